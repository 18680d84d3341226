//! What users stored must open in every later release, with the same meaning.
//!
//! The files in `stored/` are synthetic and frozen: add to them, and never change one.

use crate::{chances, graph};
use approx::assert_relative_eq;
use profitmax::{Campaign, Triggers, read_campaign, read_plan, read_triggers};
use std::path::{Path, PathBuf};

pub fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tables/stored").join(name)
}

pub fn campaign() -> Campaign {
    read_campaign(&stored("campaign.toml"), &graph()).unwrap().0
}

#[test]
fn a_campaign() {
    let campaign = campaign();
    assert_eq!(campaign.names(), ["-10%, \"today\"/north", "-10%, \"today\"/south", "search-ads"]);
    assert_eq!((campaign.unit_costs(), campaign.max_units()), (&[2.25, 1.5, 15.2][..], &[4, 4, 5][..]));
    assert_eq!((campaign.total_value(), campaign.budget()), (100.0, Some(500.0)));
    assert_relative_eq!(chances(&campaign, 0, 2)[..], [0.0, 0.375, 0.0, 0.75], epsilon = 1e-9);
}

/// The numbers come from a separate implementation of SplitMix64 and xoshiro256++.
#[test]
fn random_rates() {
    assert_relative_eq!(
        chances(&campaign(), 2, 1)[..],
        [0.0648682163, 0.0615787184, 0.0694718714, 0.0503089358],
        epsilon = 1e-9
    );
    assert_relative_eq!(
        chances(&Campaign::try_paper(&graph()).unwrap(), 0, 1)[..],
        [0.0324575268, 0.0382239297, 0.0359617208, 0.0011455509],
        epsilon = 1e-9
    );
}

#[test]
fn plans() {
    for name in ["plan.json", "plan.csv"] {
        assert_eq!(read_plan(&stored(name), &campaign()).unwrap(), [3, 0, 1]);
    }
}

#[test]
fn triggers() {
    let mut expected = Triggers::default();
    expected.add(&graph(), 2, 0.5, &[0, 1]).unwrap();
    expected.add(&graph(), 2, 0.25, &[3]).unwrap();
    assert_eq!(read_triggers(&stored("triggers.csv"), &graph()).unwrap(), expected);
}
