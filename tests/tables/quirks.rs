//! Files as people save them give the clean file's result.

use crate::{describe, read};

const CAMPAIGN: &str = r#"nodes = "people.csv"
value = "margin"

[[action]]
name = "café"
each = "region"
unit_cost_per_node = 0.5
rate = "coupon_rate"
curve = [0.6, 1]
"#;

const PEOPLE: &str = "\
node,region,coupon_rate,margin
0,Zürich,0.07,1250.5
1,Bern,0.125,3
2,Zürich,0,1.125
3,Bern,1,7
";

/// `text` in each encoding and with each line end.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        text.replace('\n', "\r").into(),
        marked.into(),
    ]
}

#[track_caller]
fn assert_clean(campaign: impl AsRef<[u8]>, people: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(people.as_ref()).into_owned();
    let (saved, _) = read(campaign, people).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(describe(&saved), describe(&read(CAMPAIGN, PEOPLE).unwrap().0), "{shown}");
}

/// Rewrites each line of the node table. The header is line 0.
fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    PEOPLE.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

#[test]
fn encodings_and_line_ends() {
    encodings(PEOPLE).into_iter().for_each(|people| assert_clean(CAMPAIGN, people));
    encodings(CAMPAIGN).into_iter().for_each(|campaign| assert_clean(campaign, PEOPLE));
}

#[test]
fn spreadsheet_dialects() {
    let german = PEOPLE.replace(',', ";").replace('.', ",");
    for people in [
        german.replace("1250,5", "1.250,50 €").replace("0,07", "7\u{a0}%"),
        format!("sep=;\n{german}"),
        german,
        PEOPLE.replace(',', "\t"),
        PEOPLE.replace(',', " | "),
        PEOPLE.replace(',', "   "),
        PEOPLE.replace("0.125", "12.5%").replace("1250.5", "\"$1,250.50\""),
        PEOPLE.replace("node,region,coupon_rate", "Customer,REGION,Coupon Rate"),
        PEOPLE.replace("\n1,", "\n\n,,,\n# checked\n1.0,"),
        format!("Customers, March,,\nExported by:,sales,,\n,,,\n{PEOPLE}"),
        format!("# {PEOPLE}"),
        PEOPLE.replacen('ü', "u\u{308}", 1),
        each_line(|_, line| format!(" \"{}\" ,,", line.replace(',', "\", \""))),
    ] {
        assert_clean(CAMPAIGN, people);
    }
}

#[test]
fn rows_and_columns_in_any_order() {
    let lines: Vec<_> = PEOPLE.lines().collect();
    assert_clean(CAMPAIGN, each_line(|index, _| lines[[0, 3, 1, 4, 2][index]].into()));
    let reversed = each_line(|_, line| line.rsplit(',').collect::<Vec<_>>().join(","));
    assert_clean(CAMPAIGN, reversed.replace("node", "customer"));
    assert_clean(CAMPAIGN, reversed);
}

#[test]
fn an_index_column_is_not_taken_for_the_ids() {
    let indexed =
        each_line(|index, line| if index == 0 { format!(",{line}") } else { format!("{},{line}", 4 - index) });
    assert_clean(CAMPAIGN, &indexed);
    assert_clean(CAMPAIGN, indexed.replace("node", "customer"));
    assert!(read(CAMPAIGN, indexed).unwrap().1[0].ends_with("node ids are taken from the column \"node\""));
    assert_clean(CAMPAIGN, PEOPLE.replace("node", ""));
}

#[test]
fn a_campaign_pasted_from_a_document() {
    assert_clean(CAMPAIGN.replace("\"café\"", "“café”").replace(" = ", "\u{a0}= "), PEOPLE);
    assert_clean(CAMPAIGN.replace("[0.6, 1]", "['60%', '100 %']"), PEOPLE);
    assert_clean(CAMPAIGN.replace("\"people.csv\"", "'.\\people.csv'"), PEOPLE);
}
