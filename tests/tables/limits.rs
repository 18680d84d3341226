//! `[[limit]]`, `min_units`, and the keys that say what a plan adds.

use crate::{assert_refused, graph, read};
use profitmax::{Diffusion, Model, Options, Solution, Weights};

const CAMPAIGN: &str = r#"nodes = "people.csv"
[[action]]
name = "gift"
each = "node"
unit_cost = 2
rate = "rate"
max_units = 3
[[action]]
name = "mail"
each = "region"
unit_cost_per_node = 5
rate = 0.1
max_units = 2
"#;

const PEOPLE: &str =
    "id,region,shop,rate,vip,bought\n0,east,a,0.5,2,no\n1,east,b,0.5,0,YES\n2,Köln,b,0.5,0,0\n3,Köln,,0,0,false\n";

/// What this plan comes to, with `limits` below the campaign.
fn evaluate(limits: &str, plan: [u32; 6]) -> Solution {
    let campaign = read(format!("{CAMPAIGN}{limits}"), PEOPLE).unwrap().0;
    let diffusion = Diffusion::new(&graph(), Model::IndependentCascade, Weights::Constant(0.1)).unwrap();
    profitmax::evaluate(&diffusion, &campaign, &plan, &Options::default()).unwrap()
}

#[test]
fn each_limit_counts_its_own_actions() {
    for (limit, uses) in [
        ("max_cost = 50", "cost 32/50"),
        ("max_units = 9\nactions = ['gift', 'gift']\nname = 'stock'", "stock 6/9"),
        ("max_funded = 9\nactions = 'mail'", "funded mail 1/9"),
        ("max_cost = '$30'\neach = 'region'", "cost by region/Köln 4/30, cost by region/east 28/30"),
        ("max_units = { 'Ko\u{308}ln' = 7 }\neach = 'region'", "units by region/Köln 2/7"),
        (
            "max_units = 5\neach = 'shop'\nactions = ['gift']",
            "units of gift by shop/a 3/5, units of gift by shop/b 3/5",
        ),
        ("max_units = 4\neach = 'node'\nactions = ['gift']", "units of gift by node 3/4"),
        ("max_units = { 1 = 8, 2 = 3 }\neach = 'node'\nactions = ['gift']", "units of gift by node 2/3"),
        ("max_units = {}\neach = 'node'", ""),
    ] {
        let found = evaluate(&format!("[[limit]]\n{limit}"), [3, 1, 2, 0, 0, 2]).limits;
        let found = Vec::from_iter(found.iter().map(|limit| format!("{} {}/{}", limit.name, limit.used, limit.max)));
        assert_eq!(found.join(", "), uses);
    }
}

#[test]
fn min_units_are_a_number_or_a_column() {
    let campaign = CAMPAIGN.replace("max_units = 3", "max_units = 3\nmin_units = 'vip'") + "min_units = 1";
    assert_eq!(read(&campaign, PEOPLE).unwrap().0.min_units(), [2, 0, 0, 0, 1, 1]);
    assert_eq!(read(campaign.replace("'vip'", "'bought'"), PEOPLE).unwrap().0.min_units(), [0, 1, 0, 0, 1, 1]);
}

#[test]
fn nothing_is_sent_to_those_already_won() {
    let campaign = read(format!("already_won = 'bought'\n{CAMPAIGN}"), PEOPLE).unwrap().0;
    assert_eq!(campaign.unit_costs(), [2.0, 2.0, 2.0, 2.0, 10.0, 5.0]);
}

#[test]
fn a_mistake_in_a_limit_names_its_line() {
    for (limit, line, words) in [
        ("name = 'cap'", 14, "give max_cost, max_units or max_funded"),
        ("max_cost = 1\nmax_funded = 1", 16, "both max_cost and max_funded"),
        ("max_cost = 1\nactions = ['gift',\n'mial']", 17, "no action \"mial\"; did you mean \"mail\"?"),
        ("max_cost = 1\nactions = ['tv']", 16, "give one of \"gift\", \"mail\""),
        ("max_cost = 1\nactions = []", 16, "lists no action"),
        ("max_cost = 1\nactions = [1]", 16, "actions cannot be 1"),
        ("max_cost = { east = 1 }", 15, "the limit has no each"),
        ("each = 'region'\n[limit.max_cost]\neast = 1\neats = 2", 18, "segment \"eats\"; did you mean \"east\"?"),
        ("each = 'region'\nmax_cost = { east = 1, ' east' = 2 }", 16, "two numbers"),
        ("each = 'node'\nmax_cost = { 7 = 1 }", 16, "the graph has no node \"7\""),
        ("each = 'town'\nmax_cost = 1", 15, "no column \"town\""),
        ("each = 'shop'\nmax_cost = 1", 14, "\"mail/Köln\" reaches both \"b\" and nodes in no segment"),
        ("each = 'node'\nmax_funded = 1", 14, "\"mail/Köln\" reaches several"),
        ("max_cost = -1", 15, "max_cost is negative"),
        ("max_funded = 1.5", 15, "give a whole number"),
        ("budget = 5", 15, "write max_cost"),
        ("max_cots = 5", 15, "did you mean \"max_cost\"?"),
        ("name = 'a'\nmax_cost = 1\n[[limit]]\nname = 'a'\nmax_cost = 2", 17, "duplicate limit name"),
    ] {
        assert_refused(read(format!("{CAMPAIGN}[[limit]]\n{limit}"), PEOPLE), &format!("campaign.toml:{line}"), words);
    }
}

#[test]
fn a_mistake_in_the_other_keys_names_its_line() {
    for (top, last, place, words) in [
        ("", "budget = 5", "campaign.toml:15", "add a [[limit]]"),
        ("", "max_cost = 5", "campaign.toml:15", "put it in a [[limit]]"),
        ("", "min_units = 3", "campaign.toml:15", "give at most its max_units, 2"),
        ("", "min_units = 'vip'", "campaign.toml:15", "only an action with each = \"node\""),
        ("", "min_units = -1", "campaign.toml:15", "give a whole number"),
        ("", "unit_discount = -1", "campaign.toml:15", "unit_discount is negative"),
        (
            "",
            "min_units = 2\n[[limit]]\nmax_units = 4\n[[limit]]\nname = 'cap'\neach = 'region'\nmax_cost = 19",
            "campaign.toml:18",
            "use 20, and limit \"cap/Köln\" allows 19 (they also break \"cap/east\")",
        ),
        ("baseline = 2", "", "campaign.toml:1", "a baseline is a probability"),
        ("baseline = 'vip'", "", "people.csv:2", "a baseline is a probability"),
        ("already_won = true", "", "campaign.toml:1", "name a column of yes or no"),
        ("already_won = 'vip'", "", "people.csv:2", "is 2; give yes or no"),
        ("already_won = 'shop'", "", "people.csv:2", "is \"a\"; give yes or no"),
    ] {
        assert_refused(read(format!("{top}\n{CAMPAIGN}{last}"), PEOPLE), place, words);
    }
}

#[test]
fn two_discounts_for_one_customer_need_a_limit() {
    let offer =
        |name| format!("[[action]]\nname = '{name}'\neach = 'node'\nunit_discount = 1\nrate = 1\nmax_units = 1\n");
    let offers = ["small", "large", "huge"].map(offer).concat();
    assert_refused(read(&offers, ""), "campaign.toml:7", "\"small/0\" and \"large/0\"");
    let limited = offers + "[[limit]]\neach = 'node'\nmax_funded = 1\n";
    assert_refused(read(limited.clone() + "actions = ['small', 'large']", ""), "campaign.toml:13", "\"huge/0\"");
    assert_eq!(read(limited, "").unwrap().0.unit_costs(), [0.0; 12]);
}
