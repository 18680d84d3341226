//! What a run does when it is told nothing, or is stopped.

use crate::{Folder, STARS, assert_has, number};

const GIFT: &str = "[[action]]\nname = 'gift'\nmax_units = 1\nrate = 1\n";

#[test]
fn a_graphs_own_probabilities_are_its_weights() {
    let folder = Folder::new();
    let spread = |weights: [&str; 2], flags: &str| {
        folder.write("arcs.csv", &format!("source,target,weight\n0,1,{}\n0,2,{}\n", weights[0], weights[1]));
        let spread = number(&folder.json(&format!("spread arcs.csv --from 0 {flags}"))["spread"]);
        (10.0 * spread).round() / 10.0
    };
    assert_eq!([spread(["0.1", "0.3"], ""), spread(["1", "0"], "")], [1.4, 2.0]);
    assert_eq!([spread(["0.1", "0.3"], "--weights wc"), spread(["1", "1"], ""), spread(["0.5", "7"], "")], [3.0; 3]);
    folder.write("arcs.csv", "source,target,weight\n0,1,0.5\n0,2,\n");
    folder.refuses("spread arcs.csv --from 0", "line 3: the edge has no weight");
    folder.write("arcs.csv", "source,target,weight\n0,1,0.5\n");
    let printed = folder.run("solve arcs.csv --campaign campaign.toml --report page.html");
    assert!(folder.read("page.html").contains("the file&#x27;s weights") && !printed.err.contains("assumption"));
}

#[test]
fn what_fit_saves_runs_no_formula_and_reads_back_whole() {
    let folder = Folder::new();
    let ids = ["=1+1", "@ann", "-bo", "'cy", "-7"];
    folder.write("arcs.csv", &format!("source,target\n{}", ids.map(|id| format!("{id},hub\n")).concat()));
    let rows = (0..30).map(|product| format!("{product},{},1\n{product},hub,2\n", ids[product % 5]));
    folder.write("log.csv", &format!("product,node,time\n{}", rows.collect::<String>()));
    folder.run("fit arcs.csv --log log.csv --window 2 --out weights.csv --baselines anyway.csv");
    for table in ["weights.csv", "anyway.csv"] {
        assert_has(&folder.read(table), &["\"'=1+1\",", "\"'@ann\",", "\"'-bo\",", "\"''cy\",", " \"-7\","]);
    }
    folder.write(
        "gifts.toml",
        &format!("nodes = 'anyway.csv'\nbaseline = 'baseline'\n{GIFT}each = 'node'\nunit_cost = 9"),
    );
    for graph in ["weights.csv", "arcs.csv"] {
        let actions = &folder.json(&format!("solve {graph} --campaign gifts.toml"))["actions"];
        assert_eq!(
            *actions,
            serde_json::json!(["gift/'cy", "gift/-7", "gift/-bo", "gift/=1+1", "gift/@ann", "gift/hub"])
        );
    }
}

#[test]
fn a_time_limit_leaves_enough_simulations_and_a_shorter_page() {
    let folder = Folder::new();
    let words =
        format!("evaluate {STARS} --plan 2,0 --time-limit 1e-6 --chances chances.csv --report page.html --json");
    for (asked, made) in [(500, 500), (10_000_000, 2000)] {
        let printed = folder.run(&format!("{words} --outcomes {asked}"));
        let result: serde_json::Value = serde_json::from_str(&printed.out).unwrap();
        assert!(asked > 2000 || result["outcomes"]["runs"] == made);
        assert!(number(&result["outcomes"]["runs"]) >= made.into() && number(&result["outcomes"]["loss_chance"]) < 0.5);
        for text in [printed.err, folder.read("page.html")] {
            assert_has(&text, &["leaves off", "the gain over ignoring the network"]);
        }
    }
    let chance = folder.read("chances.csv").lines().nth(1).unwrap().split(',').nth(1).unwrap().parse::<f64>().unwrap();
    assert!((chance - 0.36).abs() < 0.05, "{chance}");
    folder.run(&format!("evaluate {STARS} --plan 2,0 --time-limit 600 --report page.html"));
    assert!(!folder.read("page.html").contains("leaves off"));
}
