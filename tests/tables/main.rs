//! Campaign files, node tables, triggers files and saved plans, read through the library.

mod assets;
#[cfg(all(feature = "parquet", feature = "workbooks"))]
#[path = "../support/binary_tables.rs"]
mod binary_tables;
mod campaign;
mod customers;
mod damage;
mod large;
mod limits;
mod log;
mod log_rows;
mod log_times;
mod mistakes;
mod names;
mod node_list;
mod plan;
mod quirks;
mod sends;
mod stored;
mod triggers;

use profitmax::{Campaign, Error, Graph, Result};
use std::path::{Path, PathBuf};

/// A folder for the files of one test.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// Four nodes, with an arc from each to every other.
fn graph() -> Graph {
    Graph::from_arcs(4, (0..16).map(|pair| (pair / 4, pair % 4))).unwrap()
}

/// Reads `campaign.toml`, with `people.csv` beside it, on [`graph`].
fn read(campaign: impl AsRef<[u8]>, people: impl AsRef<[u8]>) -> Result<(Campaign, Vec<String>)> {
    let folder = Folder::new();
    folder.write("people.csv", people);
    profitmax::read_campaign(&folder.write("campaign.toml", campaign), &graph())
}

/// The seed chances under `units` of one action and none of the others.
fn chances(campaign: &Campaign, action: usize, units: u32) -> Vec<f64> {
    let mut plan = vec![0; campaign.names().len()];
    plan[action] = units;
    campaign.seed_chances(&plan).unwrap()
}

/// All that a campaign shows of itself, to the last digit.
fn describe(campaign: &Campaign) -> String {
    let reach: Vec<_> =
        campaign.max_units().iter().enumerate().map(|(action, &most)| chances(campaign, action, most)).collect();
    let money = (campaign.unit_costs(), campaign.total_value(), campaign.budget());
    format!("{:?} {:?} {money:?} {reach:?}", campaign.names(), campaign.max_units())
}

/// Checks that an input error is at `place`, such as `people.csv:3`, and that its message has `words`.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, place: &str, words: &str) {
    let Err(Error::Input(error)) = outcome else { panic!("{outcome:?} is not an input error about {words}") };
    let file = Path::new(error.file.as_ref().unwrap()).file_name().unwrap().display();
    let found = error.line.map_or_else(|| file.to_string(), |line| format!("{file}:{line}"));
    assert!(found == place && error.to_string().contains(words), "wanted {place} and {words}, got: {error}");
}
