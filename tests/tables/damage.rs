//! Damaged bytes give a result or an input error that names its file, and never a panic or a hang.

use crate::stored::{campaign, stored};
use crate::{Folder, graph, quirks::encodings, read};
use profitmax::{Error, Result, read_plan, read_triggers};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn intact(name: &str) -> String {
    std::fs::read_to_string(stored(name)).unwrap()
}

/// A stored file, in some encoding, with a few stretches replaced by noise or by bytes that have a meaning.
fn damaged(name: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
    let tokens =
        ["\"", "\n", "\r", ",", ";", "\t", "|", " ", "#", "%", "é", "\u{a0}", "sep=", "[", "{", "=", "-", "1e400", ""];
    let patch =
        prop_oneof![4 => select(tokens.to_vec()).prop_map(Vec::from), 1 => prop::collection::vec(any::<u8>(), 0..4)];
    let edits = prop::collection::vec((any::<Index>(), prop_oneof![9 => 0..4usize, 1 => 0..400usize], patch), 1..5);
    let file = prop_oneof![3 => Just(intact(name).into_bytes()), 1 => select(encodings(&intact(name)))];
    (file, edits).prop_map(|(mut file, edits)| {
        for (place, length, patch) in edits {
            let start = place.index(file.len() + 1);
            file.splice(start..file.len().min(start + length), patch);
        }
        file
    })
}

fn is_orderly<T>(outcome: Result<T>) -> bool {
    outcome.err().is_none_or(|error| matches!(error, Error::Input(error) if error.file.is_some()))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn in_a_campaign(file in damaged("campaign.toml")) {
        prop_assert!(is_orderly(read(file, intact("people.csv"))));
    }

    #[test]
    fn in_a_node_table(file in damaged("people.csv")) {
        prop_assert!(is_orderly(read(intact("campaign.toml"), file)));
    }

    #[test]
    fn in_a_triggers_file(file in damaged("triggers.csv")) {
        prop_assert!(is_orderly(read_triggers(&Folder::new().write("triggers", file), &graph())));
    }

    #[test]
    fn in_a_plan(file in prop_oneof![damaged("plan.csv"), damaged("plan.json")]) {
        prop_assert!(is_orderly(read_plan(&Folder::new().write("plan", file), &campaign())));
    }
}
