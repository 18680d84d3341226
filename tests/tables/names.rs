//! Tables about a graph whose ids are names.

use crate::Folder;
use flate2::{Compression, write::GzEncoder};
use profitmax::{Graph, ReadOptions, Triggers, read_campaign, read_graph, read_triggers};
use std::io::Write;

/// Its nodes are, in order, `#rust`, `Café, Inc.` and `a|b`.
fn named_graph(folder: &Folder) -> Graph {
    let edges = "source,target\n\"Café, Inc.\",#rust\na|b,#rust\n";
    read_graph(&folder.write("edges.csv", edges), &ReadOptions::default()).unwrap().0
}

#[test]
fn a_packed_node_table_in_another_encoding_finds_its_nodes() {
    let (folder, mut packed) = (Folder::new(), GzEncoder::new(vec![], Compression::fast()));
    packed.write_all(b"shop;fee\n# a remark\na|b;3\n#rust;1\nCaf\xe9, Inc.;2,5\n").unwrap();
    folder.write("shops.csv.gz", packed.finish().unwrap());
    let keys = "name = 'a'\neach = 'node'\nunit_cost_per_node = 'fee'\nmax_units = 1\nrate = 1";
    let path = folder.write("campaign.toml", format!("nodes = 'shops.csv.gz'\n[[action]]\n{keys}"));
    let (campaign, notices) = read_campaign(&path, &named_graph(&folder)).unwrap();
    assert_eq!(campaign.names(), ["a/#rust", "a/Café, Inc.", "a/a|b"]);
    assert_eq!((campaign.unit_costs(), notices.len()), (&[1.0, 2.5, 3.0][..], 1));
    assert!(notices[0].contains("shops.csv.gz: not UTF-8, so read as Windows-1252"));
}

#[test]
fn triggers_may_name_a_hashtag_and_a_source_with_a_bar() {
    let folder = Folder::new();
    let (graph, mut expected) = (named_graph(&folder), Triggers::default());
    expected.add(&graph, 0, 0.5, &[1]).unwrap();
    expected.add(&graph, 0, 0.25, &[2]).unwrap();
    let path = folder.write("triggers.csv", "node,probability,sources\n#rust,0.5,\"Café, Inc.\"\n#rust,0.25,a|b\n");
    assert_eq!(read_triggers(&path, &graph).unwrap(), expected);
}
