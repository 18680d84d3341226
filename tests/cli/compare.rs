use crate::{Folder, STARS, assert_has, assert_self_contained, revenue};
use serde_json::json;

fn results(folder: &Folder) -> Vec<Vec<String>> {
    let results = folder.read("new/out/results.csv");
    let (header, rows) = results.split_once('\n').unwrap();
    assert_eq!(header, "model,cost_factor,algorithm,estimator,plan,profit,seconds,corner_sum_before,corner_sum_after");
    rows.lines().map(|row| row.split(',').map(String::from).collect()).collect()
}

#[test]
fn every_algorithm_runs_at_every_cost_factor_and_is_judged_rightly() {
    let folder = Folder::new();
    let printed = folder.run(&format!("compare {STARS} --model lt --cost-factors 1:1.4:0.2 --out new/out"));
    let rows = results(&folder);
    let methods = [
        "dg,rr",
        "dg,monte-carlo",
        "dg-ip,rr",
        "dg-ip,monte-carlo",
        "greedy,rr",
        "greedy,monte-carlo",
        "random,rr",
        "certified,rr",
    ];
    let expected = ["1.0", "1.2", "1.4"].map(|factor| methods.map(|method| format!("lt,{factor},{method}"))).concat();
    assert_eq!(rows.iter().map(|row| row[..4].join(",")).collect::<Vec<_>>(), expected);
    for row in &rows {
        let number = |column: usize| row[column].parse::<f64>().unwrap();
        let plan: Vec<u32> = row[4].split('|').map(|units| units.parse().unwrap()).collect();
        let exact = revenue(plan[0], plan[1]) - number(1) * f64::from(plan[0] + 3 * plan[1]);
        assert!((number(5) - exact).abs() < 0.01 && number(6) > 0.0, "{row:?}");
        if row[2] == "dg-ip" {
            assert!((number(7) - revenue(4, 2) + 10.0 * number(1)).abs() < 0.2 && number(8) > 0.0, "{row:?}");
        } else {
            assert_eq!(row[7..], ["", ""]);
        }
    }
    assert_has(&printed.out, &["cost factor λ 1.0 1.2 1.4", "certified (rr) 100.0% 100.0% 100.0%", "B (monte-carlo)"]);
    let page = folder.read("new/out/report.html");
    assert_self_contained(&page);
    assert_has(&page, &["seconds (log scale)", "dg-ip (monte-carlo)", "A (rr)"]);
    assert_eq!(page.matches("<polyline").count(), 3 * methods.len());
}

#[test]
fn subsets_choose_the_runs() {
    let folder = Folder::new();
    let flags = "--cost-factors 50 --algorithms random,greedy --estimators monte-carlo --out new/out";
    let result = folder.json(&format!("compare {STARS} {flags}"));
    let runs =
        result["runs"].as_array().unwrap().iter().map(|run| json!([run["algorithm"], run["estimator"], run["plan"]]));
    assert_eq!(
        json!(runs.collect::<Vec<_>>()),
        json!([["greedy", "monte-carlo", [0, 0]], ["random", "monte-carlo", [0, 0]]])
    );
    assert_eq!(results(&folder).len(), 2);
    assert_self_contained(&folder.read("new/out/report.html"));
}

#[test]
fn a_run_cut_short_is_marked() {
    let folder = Folder::new();
    let flags = "--cost-factors 1 --algorithms certified --precision 1e-7 --time-limit 1e-6 --out new/out";
    let printed = folder.run(&format!("compare {STARS} {flags}"));
    assert_has(&printed.err, &["certified (rr) at cost factor 1 was cut short: the time limit passed"]);
    assert_has(&printed.out, &["certified (rr) *", "* cut short"]);
    assert_has(&folder.read("new/out/report.html"), &["class=\"cut-short\" transform"]);
}

#[test]
fn a_budget_is_refused_for_the_papers_algorithms() {
    let folder = Folder::new();
    folder.refuses(&format!("compare {STARS} --budget 1 --out new/out"), "--algorithms certified");
    assert!(!folder.path("new").exists());
}
