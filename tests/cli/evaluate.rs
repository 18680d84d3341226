use crate::{Folder, STARS, assert_has, number, revenue};
use approx::assert_abs_diff_eq;

#[test]
fn both_estimators_find_the_exact_revenue() {
    let folder = Folder::new();
    for (flags, drawn) in [("--samples 100_000", "sets"), ("--estimator monte-carlo --simulations 1e5", "simulations")]
    {
        let result = folder.json(&format!("evaluate {STARS} --plan 1,2 --cost-factor 0.5 {flags}"));
        assert_abs_diff_eq!(number(&result["revenue"]), revenue(1, 2), epsilon = 0.05);
        assert_eq!((number(&result["cost"]), number(&result["samples"][drawn])), (3.5, 1e5));
        assert!(result.get("certificate").is_none());
    }
}

#[test]
fn gamma_and_delta_give_the_runs_of_theorem_3() {
    let printed =
        Folder::new().run(&format!("evaluate {STARS} --plan 1,0 --estimator monte-carlo --gamma 0.1 --delta 20"));
    // n² ln(2 × 20) ÷ (2 (γ Σh)²) with n = 8 and Σh = 1.6 is 4611.1.
    assert_has(&printed.err, &["4,612 simulations"]);
    assert_has(&printed.out, &["4,612 simulations"]);
}

#[test]
fn the_model_flags_reach_the_model() {
    let folder = Folder::new();
    folder.write("fork.txt", "0 2 0.5\n1 2 0.25\n");
    folder.write("people.csv", "id,rate\n0,1\n1,1\n2,0\n");
    folder.write(
        "both.toml",
        "nodes = 'people.csv'\n[[action]]\nname = 'a'\nunit_cost = 1\nmax_units = 1\nrate = 'rate'\n",
    );
    folder.write("triggers.csv", "node,probability,sources\n2,0.1,0|1\n");
    let cases = [
        ("--weights wc", 0.75),
        ("--weights wc --model lt", 1.0),
        ("", 0.625),
        ("--weights file --model lt", 0.75),
        ("--weights proportional", 7.0 / 9.0),
        ("--weights 0.2", 0.36),
        ("--triggers triggers.csv", 0.1),
        ("--reverse", 0.0),
    ];
    for (flags, third_node) in cases {
        let result = folder.json(&format!("evaluate fork.txt --campaign both.toml --plan 1 --samples 500000 {flags}"));
        assert!((number(&result["spread"]) - 2.0 - third_node).abs() < 0.01, "{flags}: {}", result["spread"]);
    }
}

#[test]
fn a_plan_over_the_budget_and_an_idle_flag_get_notices() {
    let folder = Folder::new();
    let cases = [
        ("--budget 5", "over the budget of 5.00"),
        ("--simulations 10", "--simulations has no effect"),
        ("--gamma 0.1", "--gamma has no effect"),
        ("--estimator monte-carlo --samples 10", "--samples has no effect"),
        ("--samples 10 --precision 0.1", "--precision has no effect"),
    ];
    for (flags, notice) in cases {
        assert_has(&folder.run(&format!("evaluate {STARS} --plan 4,2 {flags}")).err, &[notice]);
    }
    assert_eq!(folder.run(&format!("evaluate {STARS} --plan 4,2 --budget 10 --weights wc")).err, "");
}
