use crate::{Folder, STARS, assert_has, assert_self_contained, number, revenue};
use approx::assert_abs_diff_eq;
use serde_json::json;

/// The revenue of some units of radio on the stars, when a leaf follows its hub with this chance.
fn revenue_at(influence: f64, radio: u32) -> f64 {
    let missed = 0.8f64.powi(radio as i32);
    2.0 * (1.0 - missed) + 6.0 * (1.0 - missed * (1.0 - influence * (1.0 - missed)))
}

#[test]
fn each_budget_gets_its_own_optimum() {
    let result = Folder::new().json(&format!("sweep {STARS} --budgets 0:5:1"));
    let runs = result["runs"].as_array().unwrap();
    assert_eq!(
        (runs.len(), &result["actions"], &result["base"]["budget"]),
        (6, &json!(["radio", "mail"]), &json!(null))
    );
    for (budget, run) in (0..).zip(runs) {
        let radio = budget.min(3);
        assert_eq!((number(&run["budget"]), &run["plan"]), (f64::from(budget), &json!([radio, 0])));
        let profit = revenue(radio, 0) - f64::from(radio);
        assert!((number(&run["profit_low"])..=number(&run["profit_high"])).contains(&profit), "{run}");
        assert_eq!(run["certificate"]["met"], true);
    }
}

#[test]
fn each_influence_is_set_beside_the_base_plan() {
    let result = Folder::new().json(&format!("sweep {STARS} --influences 1,0,0.5,2 --budget 2 --cost-factor 1.35"));
    assert_eq!(result["base"]["plan"], json!([1, 0]));
    for (influence, run) in [0.0f64, 0.5, 1.0, 2.0].into_iter().zip(result["runs"].as_array().unwrap()) {
        let exact = revenue_at(influence.min(1.0), 1) - 1.35;
        assert_eq!((number(&run["influence"]), number(&run["budget"])), (influence, 2.0));
        assert_abs_diff_eq!(number(&run["base_profit"]), exact, epsilon = 0.03);
        assert_abs_diff_eq!(number(&run["profit"]), exact.max(0.0), epsilon = 0.03);
    }
}

#[test]
fn the_table_the_file_and_the_page_agree() {
    let folder = Folder::new();
    let printed =
        folder.run(&format!("sweep {STARS} --budgets 1,2,9 --influences 0,1 --out runs.csv --report runs.html"));
    let (saved, page) = (folder.read("runs.csv"), folder.read("runs.html"));
    assert_self_contained(&page);
    assert_has(&page, &["Profit against budget", "Profit against word of mouth", "base plan"]);
    assert!(saved.starts_with("budget,influence,cost,profit,") && saved.lines().count() == 7);
    for row in saved.lines().skip(1) {
        let profit: f64 = row.split(',').nth(3).unwrap().parse().unwrap();
        let shown = profitmax::report::number::amount(profit);
        assert_has(&printed.out, &[&shown]);
        assert_has(&page, &[&format!(">{shown}<")]);
    }
}

#[test]
fn influence_scales_every_model_and_refuses_sums_above_one() {
    let folder = Folder::new();
    folder.write("sets.csv", "node,probability,sources\n1,0.8,0\n");
    let spread = |flags: &str| number(&folder.json(&format!("spread stars.txt --from 0 {flags}"))["spread"]);
    for (flags, exact) in [
        ("--influence 0.5", 2.5),
        ("--influence 0", 1.0),
        ("--influence 0.5 --model lt", 2.5),
        ("--influence 3 --weights 0.5", 4.0),
        ("--influence 0.5 --triggers sets.csv", 2.4),
        ("--influence 0 --triggers sets.csv", 1.0),
    ] {
        assert_abs_diff_eq!(spread(flags), exact, epsilon = 0.011 * exact);
    }
    folder.refuses("spread stars.txt --from 0 --model lt --influence 1.5", "at an influence of 1.5, the LT weights");
    folder.refuses("spread stars.txt --from 0 --triggers sets.csv --influence 1.5", "sets of node 1 sum to 1.2");
    folder.refuses(&format!("sweep {STARS} --model lt --influences 0,1,2"), "at an influence of 2");
}

#[test]
fn a_sweep_needs_a_list_that_has_one_reading() {
    let folder = Folder::new();
    folder.refuses(&format!("sweep {STARS}"), "--budgets");
    folder.refuses(&format!("sweep {STARS} --budgets 500,1,000"), "commas part the budgets");
    folder.refuses(&format!("sweep {STARS} --budgets 1,2 --out campaign.toml"), "an input of the run");
}
