//! What a plan adds, and what may really happen.

use crate::{Folder, STARS, assert_has, assert_self_contained, number, revenue};
use approx::assert_abs_diff_eq;

const CHAIN: &str = "chain.txt --directed --weights 1 --campaign gift.toml --precision 0.003";

/// Three customers worth 10, of whom each wins the next for certain. A gift wins its holder half the time.
fn chain(top: &str, cost: &str) -> Folder {
    let folder = Folder::new();
    folder.write("chain.txt", "1 2\n2 3\n");
    folder.write("people.csv", "node,anyway,bought\n1,0.2,no\n2,0,no\n3,0,yes\n");
    let gift = "[[action]]\nname = 'gift'\neach = 'node'\nrate = 0.5\nmax_units = 1";
    folder.write("gift.toml", &format!("nodes = 'people.csv'\nvalue = 10\n{top}\n{gift}\n{cost}\n"));
    folder
}

#[test]
fn each_key_reaches_the_estimate() {
    for (top, cost, flags, exact) in [
        ("", "unit_cost = 4", "--hops 1", [10.0, 4.0, 0.0, 0.0]),
        ("baseline = 'anyway'", "unit_cost = 4", "", [12.0, 4.0, 6.0, 0.0]),
        ("already_won = 'bought'", "unit_cost = 4", "", [10.0, 4.0, 0.0, 0.0]),
        ("baseline = 'anyway'", "unit_discount = 5", "", [12.0, 3.0, 6.0, 3.0]),
    ] {
        let result = chain(top, cost).json(&format!("evaluate {CHAIN} --plan 1,0,0 {flags}"));
        let found = ["revenue", "cost", "revenue_baseline", "discounts"].map(|field| number(&result[field]));
        assert_abs_diff_eq!(found[..], exact[..], epsilon = 0.25);
    }
}

#[test]
fn hops_hold_on_every_command_with_a_model() {
    let folder = chain("", "unit_cost = 4");
    for command in ["spread --from 1", "seeds -k 1"] {
        let result = folder.json(&format!("{command} chain.txt --weights 1 --hops 1"));
        assert_abs_diff_eq!(number(&result["spread"]), 2.0, epsilon = 0.05);
    }
    // At twice the influence of 0.5, a gift to the first and to the second customer win 0.5, 0.75 and 0.5.
    let sweep = folder.json("sweep chain.txt --weights 0.5 --campaign gift.toml --hops 1 --influences 2");
    assert_abs_diff_eq!(number(&sweep["runs"][0]["profit"]), 9.5, epsilon = 0.25);
    assert_has(&folder.run("inspect chain.txt --hops 2").out, &["for at most 2 hops"]);
    folder.refuses("inspect chain.txt --hops 1e10", "too large");
}

#[test]
fn the_text_and_the_page_say_what_is_added_and_what_is_paid_later() {
    let folder = chain("baseline = 'anyway'\nalready_won = 'bought'", "unit_discount = 5");
    let text = folder.run(&format!("evaluate {CHAIN} --plan 1,0,0 --hops 4 --report plan.html")).out;
    assert_has(&text, &["cost up front", "in expected discounts", "of revenue with no marketing"]);
    let page = folder.read("plan.html");
    assert_self_contained(&page);
    assert_has(&page, &["that comes with no marketing", "a chance of 0% to 20%", "Already won", "at most 4 links"]);
    assert!(!page.contains("Nobody buys unprompted"));
    folder.refuses(&format!("compare {CHAIN} --algorithms certified --out results"), "knows no discounts");
}

#[test]
fn versus_gives_the_difference_to_a_list_or_a_saved_plan() {
    let folder = Folder::new();
    folder.write("today.csv", "action,units\nmail,1\n");
    let exact = revenue(2, 0) - 2.0 - (revenue(0, 1) - 3.0);
    for other in ["0,1", "today.csv"] {
        let versus = &folder.json(&format!("evaluate {STARS} --plan 2,0 --versus {other}"))["versus"];
        assert!((number(&versus["difference_low"])..number(&versus["difference_high"])).contains(&exact), "{versus}");
    }
    let text = folder.run(&format!("solve {STARS} --versus today.csv --report plan.html")).out;
    assert_has(&text, &["more than the other plan, which loses"]);
    assert_has(
        &folder.read("plan.html"),
        &["more than the plan given", "the same as the best plan that ignores the network"],
    );
    folder.refuses(&format!("solve {STARS} --versus 1,2,3"), "--versus: the plan has 3 entries");
    folder.refuses(&format!("solve {STARS} --versus today.csv --out today.csv"), "this file is an input");
}

#[test]
fn outcomes_are_kept_apart_from_the_mean() {
    let folder = chain("", "unit_cost = 4");
    assert!(folder.json(&format!("evaluate {CHAIN} --plan 1,0,0")).get("outcomes").is_none());
    let words = format!("evaluate {CHAIN} --plan 1,0,0 --outcomes 5000 --report plan.html");
    let outcomes = &folder.json(&words)["outcomes"];
    assert_eq!(["runs", "p5", "p95"].map(|field| number(&outcomes[field])), [5000.0, -4.0, 26.0]);
    assert_abs_diff_eq!(number(&outcomes["loss_chance"]), 0.5, epsilon = 0.03);
    assert_has(&folder.run(&words).out, &["Outcomes -4.00 to 26.00 in 90% of 5,000 simulations"]);
    assert_has(&folder.read("plan.html"), &["5,000 times", "from -4.0 to 26", "orange area", "99% sure to lie from"]);
}

#[test]
fn chances_are_saved_for_every_node() {
    let folder = chain("baseline = 'anyway'\nalready_won = 'bought'", "unit_cost = 4");
    folder.run(&format!("evaluate {CHAIN} --plan 0,1,0 --chances chances.csv"));
    let saved = folder.read("chances.csv").replace('"', "");
    let (header, rows) = saved.split_once('\n').unwrap();
    let cells: Vec<f64> = rows.trim().split([',', '\n']).map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(header, "node,chance,chance_baseline");
    assert_abs_diff_eq!(cells[..], [1.0, 0.2, 0.2, 2.0, 0.6, 0.2, 3.0, 0.0, 0.0][..], epsilon = 0.03);
    folder.refuses(&format!("solve {CHAIN} --chances people.csv"), "this file is an input");
}

#[test]
fn the_page_says_when_other_plans_are_about_as_good() {
    let folder = Folder::new();
    // Any 100 of these 300 pairs earn the same.
    folder.write("pairs.txt", &(0..300).map(|first| format!("{first} {}\n", first + 300)).collect::<String>());
    folder.write("gift.toml", "[[action]]\nname = 'gift'\neach = 'node'\nrate = 1\nmax_units = 1\nunit_cost = 1.2\n");
    folder.run("solve pairs.txt --campaign gift.toml --budget 120 --gap 0.05 --report plan.html");
    assert_has(
        &folder.read("plan.html"),
        &["Other plans are about as good", "more than the best plan that ignores the network, which earns nothing"],
    );
}
