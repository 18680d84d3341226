//! Ranges of weights and rates, in outcomes and on a plan's page.

use super::{Folder, assert_has, assert_self_contained, number};

/// The factor at the 95th percentile of the range [0.5, 2]: 2 to the power of 1.645 ÷ 1.96.
const HIGH: f64 = 1.789;

/// A hub with 4,000 followers, who are the only ones worth anything.
fn with_a_hub() -> Folder {
    let folder = Folder::new();
    folder.write("hub.txt", &String::from_iter((1..=4000).map(|node| format!("0 {node}\n"))));
    let rows = String::from_iter((1..=4000).map(|node| format!("{node},1,0,0.2,{}\n", ["north", "south"][node % 2])));
    folder.write("people.csv", &format!("id,margin,gift,ads,region\n0,0,1,0,capital\n{rows}"));
    folder
}

fn campaign(top: &str, gift: &str, ads: &str) -> String {
    let action = |name: &str, more| {
        format!("[[action]]\nname = '{name}'\nrate = '{name}'\nunit_cost = 0\nmax_units = 1\n{more}\n")
    };
    format!("nodes = 'people.csv'\nvalue = 'margin'\n{top}\n{}{}", action("gift", gift), action("ads", ads))
}

#[test]
fn each_range_spreads_the_outcomes_log_normally_and_leaves_the_profit() {
    let folder = with_a_hub();
    let run = |text: String, words: &str| {
        folder.write("own.toml", &text);
        folder.json(&format!(
            "evaluate hub.txt --directed --weights 0.2 --campaign own.toml --outcomes 3000 --backend cpu {words}"
        ))
    };
    let (weights, rates) = ("influence_range = [0.5, 2]", "rate_range = [0.5, 2]");
    // Either plan wins each follower with the chance 0.2, so luck moves the profit of 800 by only 3%.
    for (text, words, factor) in [
        (campaign(weights, "", ""), "--plan 1,0", HIGH),
        (campaign(weights, "", ""), "--plan 1,0 --model lt", HIGH),
        (campaign("", "", rates), "--plan 0,1", HIGH),
        (campaign(weights, rates, ""), "--plan 0,1", 1.053),
    ] {
        let result = run(text, words);
        let found = ["p5", "p50", "p95"].map(|key| number(&result["outcomes"][key]) / 800.0);
        approx::assert_relative_eq!(found[..], [1.0 / factor, 1.0, factor][..], max_relative = 0.05);
        assert_eq!(result["profit"], run(campaign("", "", ""), words)["profit"]);
    }
    let doubtful = campaign(&format!("baseline = 0.1\n{weights}"), rates, rates);
    assert_eq!(
        run(doubtful.clone(), "--plan 1,1 --threads 1")["outcomes"],
        run(doubtful, "--plan 1,1 --threads 3")["outcomes"]
    );
}

#[test]
fn a_range_is_two_factors_around_one() {
    let folder = with_a_hub();
    for (top, ads, reason) in [
        ("influence_range = [0, 2]", "", "line 3: influence_range is [0, 2]; give the lowest"),
        ("influence_range = 0.2", "", "such as [0.8, 1.25]"),
        ("", "rate_range = [0.15, 0.25]", "on either side of 1"),
        ("rate_range = [0.5, 2]", "", "stands outside any action"),
    ] {
        folder.write("own.toml", &campaign(top, "", ads));
        folder.refuses("inspect hub.txt --campaign own.toml", reason);
    }
}

#[test]
fn the_page_leads_with_the_range_and_shows_who_is_targeted() {
    let folder = with_a_hub();
    let page = |top: &str| {
        folder.write("own.toml", &campaign(top, "", "each = 'region'"));
        folder.run("evaluate hub.txt --directed --weights 0.2 --campaign own.toml --plan 1,0,1,0 --report plan.html --backend cpu");
        folder.read("plan.html")
    };
    let doubtful = page("influence_range = [0.5, 2]");
    assert_self_contained(&doubtful);
    assert!(doubtful.find("Profit to plan for").unwrap() < doubtful.find("Expected profit added").unwrap());
    assert_has(&doubtful, &["the doubt about word of mouth", "0.5 to 2 times as strong", "Who is targeted"]);
    assert_has(
        &doubtful,
        &["customers</td><td>1</td><td>2,000</td><td>4,001<", "region: north</td><td>0%</td><td>100%</td><td>50%<"],
    );
    assert_has(&page(""), &["counting luck alone"]);
}
