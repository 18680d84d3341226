//! Triggers files.

use crate::{Folder, assert_refused, graph, quirks::encodings};
use profitmax::{Result, Triggers, read_triggers};

const TRIGGERS: &str = "node,probability,sources\n2,0.5,1|0|3\n2,0.125,1\n3,0.25,\n3,0.5,0|2\n";

fn read(file: impl AsRef<[u8]>) -> Result<Triggers> {
    read_triggers(&Folder::new().write("triggers.csv", file), &graph())
}

#[test]
fn each_row_is_one_set_however_it_was_saved() {
    let mut expected = Triggers::default();
    for (node, probability, sources) in [(2, 0.5, &[1, 0, 3][..]), (2, 0.125, &[1]), (3, 0.25, &[]), (3, 0.5, &[0, 2])]
    {
        expected.add(&graph(), node, probability, sources).unwrap();
    }
    let dialects = [
        TRIGGERS.into(),
        TRIGGERS.replace(',', ";").replace('.', ","),
        TRIGGERS.replace(',', "\t").replace('|', " | ").replace("0.125", "12.5%"),
        "Triggers\n\nSources,Node,Probability\n1|0|3,2,0.5\n1,2,0.125\n,3,0.25\n\"0|2\",3,0.5".into(),
    ];
    for file in dialects.map(String::into_bytes).into_iter().chain(encodings(TRIGGERS)) {
        assert_eq!(read(file).unwrap(), expected);
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, line, words) in [
        ("sources", "source", 1, "no column \"sources\"; did you mean \"source\"?"),
        ("3,0.25", "9,0.25", 4, "the graph has no node \"9\""),
        ("0|2", "0 2", 5, "join sources with |"),
        ("0|2", "0,2", 5, "the row has 4 cells"),
        ("0.125", "1.5", 3, "outside [0, 1]"),
        ("0.125", "0.75", 3, "sum to 1.25"),
        ("0|2", "0|3", 5, "node 3"),
        ("0.125", "often", 3, "not a number"),
    ] {
        assert_refused(read(TRIGGERS.replace(right, wrong)), &format!("triggers.csv:{line}"), words);
    }
}
