//! Each mistake in a campaign or its node table is named with its file and line.

use crate::{Folder, assert_refused, read};
use profitmax::{Graph, read_campaign};

const CAMPAIGN: &str = r#"nodes = "people.csv"
value = "margin"
[[action]]
name = "ad"
each = "region"
unit_cost = 2
rate = "response"
max_units = 3
"#;

const PEOPLE: &str = "id,region,response,margin\n0,a,0.1,1\n1,a,0.2,2\n2,b,0.3,3\n3,b,0.4,4\n";

#[test]
fn in_the_campaign_file() {
    for (right, wrong, line, words) in [
        ("unit_cost", "unit_cots", 6, "unknown key \"unit_cots\"; did you mean \"unit_cost\"?"),
        ("value", "colour", 2, "the keys here are nodes, value"),
        ("[[action]]", "[[actions]]", 3, "did you mean \"action\"?"),
        ("[[action]]", "[action]", 3, "start each action with the line [[action]]"),
        ("[[action]]", "", 4, "name stands outside any action"),
        ("max_units = 3", "max_units = 3\nbudget = 5", 9, "move it above the first [[action]]"),
        ("\"response\"", "\"respones\"", 7, "people.csv has no column \"respones\"; did you mean \"response\"?"),
        ("\"region\"", "\"town\"", 5, "the header has \"id\", \"region\""),
        ("nodes = \"people.csv\"", "", 2, "the campaign has no node table"),
        ("people.csv", "persons.csv", 1, "persons.csv does not exist"),
        ("max_units = 3", "curve = [0.2, 0.6]", 8, "not concave"),
        ("max_units = 3", "curve = [0.6, 0.2]", 8, "falls"),
        ("max_units = 3", "curve = [1]\nmax_units = 1", 9, "both a curve and max_units"),
        ("max_units = 3", "curve = [1]\ndecay = 1", 9, "both a curve and decay"),
        ("max_units = 3", "", 3, "no max_units"),
        ("= 3", "= 2.5", 8, "max_units cannot be 2.5"),
        ("= 3", "= -1", 8, "give a whole number"),
        ("= 3", "= 2000000", 8, "past the limit"),
        ("= 3", "= 3\ndecay = 1.5", 9, "decay is 1.5"),
        ("= 2", "= -2", 6, "unit_cost is negative"),
        ("= 2", "= nan", 6, "unit_cost cannot be nan"),
        ("= 2", "= 'margin'", 6, "name a column in unit_cost_per_node"),
        ("= 2", "= 2,5", 6, "decimal point"),
        ("= 2", "= 2\nunit_cost = 3", 7, "give each key once"),
        ("unit_cost = 2", "", 3, "action \"ad\" has no cost"),
        ("name = \"ad\"", "", 3, "no name"),
        ("\"ad\"", "ad", 4, "put text in quotes"),
        ("rate = \"response\"", "", 3, "no rate"),
        ("\"response\"", "1.5", 7, "rate is 1.5"),
        ("\"response\"", "5%", 7, "put a percentage in quotes"),
        ("\"response\"", "[0, 0.1]", 7, "{ uniform = [0, 0.1] }"),
        ("\"response\"", "{ uniform = [0.2, 0.1] }", 7, "the lowest and then the highest"),
        ("\"response\"", "{ uniform = [0, 2] }", 7, "a rate is a probability"),
        ("\"response\"", "{ unifrom = [0, 1] }", 7, "did you mean \"uniform\"?"),
        ("value = \"margin\"", "value = -1", 2, "value is negative"),
        ("value = \"margin\"", "budget = -1", 2, "budget is negative"),
    ] {
        assert_refused(read(CAMPAIGN.replace(right, wrong), PEOPLE), &format!("campaign.toml:{line}"), words);
    }
    assert_refused(read("budget = 5", ""), "campaign.toml", "no action");
}

#[test]
fn a_name_may_not_repeat_even_after_expansion() {
    for name in ["ad", "ad/b"] {
        let second = format!("[[action]]\nname = '{name}'\nunit_cost = 1\nrate = 1\nmax_units = 1");
        let words = format!("duplicate action name {name:?}, first on line 3");
        assert_refused(read(CAMPAIGN.to_owned() + &second, PEOPLE), "campaign.toml:9", &words);
    }
}

#[test]
fn in_the_node_table() {
    for (right, wrong, place, words) in [
        ("2,b", "1,b", ":4", "duplicate id \"1\", first on line 3"),
        ("2,b,0.3,3\n", "", "", "node \"2\" of the graph is missing"),
        ("2,b", "two,b", "", "1 row is not in the graph (\"two\" on line 4)"),
        ("0.3", "30", ":4", "column \"response\" of node \"2\" is 30"),
        ("0.3", "", ":4", "column \"response\" is empty"),
        ("0.3", "#DIV/0!", ":4", "in column \"response\", \"#DIV/0!\" is not a number"),
        ("0.3", "0,3", ":4", "the row has 5 cells"),
        (",4\n", ",-4\n", ":5", "column \"margin\" of node \"3\" is negative"),
        ("id,", "margin,", ":1", "two columns are named \"margin\""),
        (PEOPLE, "id;region;response;margin\n0;a;0,5;1.250\n", ":2", "decimal mark or a thousands separator"),
        (PEOPLE, "", "", "the table is empty"),
    ] {
        assert_refused(read(CAMPAIGN, PEOPLE.replace(right, wrong)), &format!("people.csv{place}"), words);
    }
}

#[test]
fn a_damaged_workbook_or_an_archive_of_several_files_is_no_node_table() {
    for (other, words) in [("[Content_Types].xml", "as CSV"), ("edges.csv", "holds several files")] {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(vec![]));
        for name in ["people.csv", other] {
            archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        }
        assert_refused(read(CAMPAIGN, archive.finish().unwrap().into_inner()), "people.csv", words);
    }
}

#[test]
fn a_campaign_past_a_limit_is_refused_before_it_is_built() {
    let (graph, folder) = (Graph::from_arcs(1_000_000, [(0, 1)]).unwrap(), Folder::new());
    for (count, each, words) in [(101, "each = 'node'", "100000000 actions"), (2001, "", "2000000000 rates")] {
        let action = |name| format!("[[action]]\nname = '{name}'\n{each}\nunit_cost = 1\nmax_units = 1\nrate = 1\n");
        let path = folder.write("huge.toml", (0..count).map(action).collect::<String>());
        assert_refused(read_campaign(&path, &graph), &format!("huge.toml:{}", 6 * count - 5), words);
    }
}
