//! Saved plans.

use crate::{Folder, assert_refused, graph, quirks::encodings};
use profitmax::{Campaign, Response, Result, read_plan};

/// Reads a plan for actions with these names and 5 units each.
fn read(file: impl AsRef<[u8]>, names: &[&str]) -> Result<Vec<u32>> {
    let mut campaign = Campaign::new(&graph());
    for &name in names {
        campaign.add_action(name, 1.0, &Response::decay(5, 1.0)?, [])?;
    }
    read_plan(&Folder::new().write("plan", file), &campaign)
}

const NAMES: [&str; 3] = ["radio", "mail", "=café"];

#[test]
fn actions_are_matched_by_name() {
    let json = r#" {"profit": 1, "plan": [2, 5], "new": {"a": []}, "actions": ["=café", "radio"]}"#;
    let csv = "action,units,unit_cost,cost\n\"'=café\",2,1.5,3\n\"radio\",5,1,5\n";
    let resaved =
        ["Plan;\nUnits;Action\n2,0;=café\n;\n5;radio\n", "action\tunits\n'=café\t2\n#mail\t1\n# ok\nradio\t5"];
    let files = resaved.map(Vec::from).into_iter().chain(encodings(json)).chain(encodings(csv));
    for file in files {
        assert_eq!(read(file, &NAMES).unwrap(), [5, 0, 2]);
    }
    assert_eq!(read("action,units,unit_cost,cost\n", &NAMES).unwrap(), [0, 0, 0]);
}

#[test]
fn every_name_comes_back_from_a_table() {
    let names = [
        "#1",
        "# of ads",
        "% off",
        "a,b",
        "a;b;c;d",
        "a|b",
        "a\tb",
        "\"x\"",
        "x",
        "two\nlines",
        "cr\r\nlf\r.",
        " padded ",
        "=1+1",
        "'=1+1",
        "-5",
        "'",
        "\tx",
        "\ry",
        "@me",
        "",
        "sep=;",
        "action",
        "units",
        "007",
        "7",
        "{",
    ];
    let units: Vec<_> = (1..=5).cycle().take(names.len()).collect();
    for (delimiter, style) in
        [(b',', csv::QuoteStyle::Always), (b',', csv::QuoteStyle::Necessary), (b';', csv::QuoteStyle::Necessary)]
    {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(style).from_writer(vec![]);
        writer.write_record(["action", "units"]).unwrap();
        for (name, units) in names.iter().zip(&units) {
            let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) { "'" } else { "" };
            writer.write_record([format!("{guard}{name}"), format!("{units}")]).unwrap();
        }
        assert_eq!(read(writer.into_inner().unwrap(), &names).unwrap(), units);
    }
}

#[test]
fn a_mistake_is_named() {
    for (file, place, words) in [
        ("action,units\nradoi,1", "plan:2", "no action \"radoi\"; did you mean \"radio\"?"),
        ("action,units\n#promo,1", "plan:2", "no action \"#promo\""),
        ("action,units\nmail,1\nmail,0", "plan:3", "lists action \"mail\" twice"),
        ("action,units\nmail,6", "plan:2", "from 0 to its max_units, 5"),
        ("action,units\nmail,1.5", "plan:2", "whole number"),
        ("action,unit\nmail,1", "plan:1", "no column \"units\""),
        ("", "plan", "empty"),
        (r#"{"actions": ["tv"], "plan": [1]}"#, "plan", "no action \"tv\""),
        (r#"{"actions": ["mail"], "plan": [-1]}"#, "plan", "gives -1 units"),
        (r#"{"actions": ["mail"], "plan": [1, 2]}"#, "plan", "\"plan\" has 2"),
        (r#"{"plan": [1, 2, 3]}"#, "plan:1", "missing field `actions`"),
        ("{\n\"actions\": [", "plan:2", "the JSON is damaged"),
    ] {
        assert_refused(read(file, &NAMES), place, words);
    }
    assert_refused(read("action,units\n\"a \",1", &["a", "a "]), "plan:2", "several actions");
}
