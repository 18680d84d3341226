//! From a log to a plan.

use super::{Folder, assert_has, assert_self_contained, number};

const FIT: &str = "fit network.txt --log orders.csv --window 14d";

fn with_assets() -> Folder {
    let folder = Folder::new();
    folder.write("network.txt", include_str!("../../assets/network.txt"));
    folder.write("orders.csv", include_str!("../../assets/orders.csv"));
    folder
}

#[test]
fn the_example_finds_its_true_mean_weight_and_feeds_solve() {
    let folder = with_assets();
    let fit = folder.json(&format!("{FIT} --out weights.csv --baselines anyway.csv --report fit.html --horizon 4w"));
    let orders = folder.read("orders.csv");
    let truth: f64 = orders.lines().next().unwrap().trim_end_matches('.').rsplit(' ').next().unwrap().parse().unwrap();
    assert!((number(&fit["mean_weight_low"])..number(&fit["mean_weight_high"])).contains(&truth), "{fit}");
    assert_eq!((number(&fit["campaigns"]), number(&fit["adoptions"])), (30.0, orders.lines().count() as f64 - 2.0));
    assert_eq!(number(&fit["hops"]), (28.0 / number(&fit["mean_delay"])).floor());
    assert!(number(&fit["held_out_gain"]) > 0.0 && fit["warnings"].as_array().unwrap().is_empty());

    let weights = folder.read("weights.csv");
    let weights = Vec::from_iter(weights.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()));
    assert_eq!(weights.len() as f64, number(&fit["graph"]["edges"]));
    approx::assert_relative_eq!(weights.iter().sum::<f64>() / weights.len() as f64, number(&fit["mean_weight"]));
    folder.write(
        "own.toml",
        "nodes = 'anyway.csv'\nbaseline = 'baseline'\n[[action]]\nname = 'a'\nunit_cost = 1\nmax_units = 1\nrate = 0.05\n",
    );
    let solved = folder.run("solve weights.csv --weights file --campaign own.toml --json");
    assert_eq!(solved.err, "");
    // Those who buy anyway pass the word on, which adds about half as many again.
    let anyway = number(&serde_json::from_str::<serde_json::Value>(&solved.out).unwrap()["revenue_baseline"]);
    assert!((1.2..2.2).contains(&(anyway / (600.0 * number(&fit["mean_baseline"])))), "{anyway}");

    let page = folder.read("fit.html");
    assert_self_contained(&page);
    assert_has(&page, &["cannot prove why", "How soon word of mouth arrives", "Who influences the most", "of 28 days"]);
}

#[test]
fn the_text_says_how_far_to_trust_it_on_any_number_of_threads() {
    let folder = with_assets();
    let [one, three] = [1, 3].map(|threads| folder.run(&format!("{FIT} --threads {threads}")).out);
    assert_eq!(one, three);
    assert_has(
        &one,
        &["at 95% confidence", "at half the window", "Held-out gain +", "--influences 0.", "stamps of 1 minute"],
    );
}

#[test]
fn a_thin_log_is_warned_of_and_odd_ids_come_back() {
    let folder = Folder::new();
    folder.write("odd.csv", "source,target\n@ann,\"Lee, Bo\"\n\"#cy\",-5\n-5,<b>\n");
    folder.write("log.csv", "customer,week\n@ann,1\n-5,2\n<b>,4\nnobody,4\n");
    let printed = folder.run("fit odd.csv --log log.csv --window 2 --out weights.csv --report fit.html --json");
    assert_has(&printed.err, &["not in the graph", "one campaign", "coarse", "no sign of influence", "--influence 0"]);
    assert_has(&printed.out, &["\"held_out_gain\":null"]);
    assert_self_contained(&folder.read("fit.html"));
    folder.write("seeds.csv", "node\n@ann\n\"Lee, Bo\"\n\"#cy\"\n-5\n<b>\n");
    let spread = folder.json("spread weights.csv --weights file --from seeds.csv");
    assert_eq!([&spread["spread"], &spread["graph"]["nodes"], &spread["graph"]["edges"]].map(number), [5.0, 5.0, 3.0]);
}

#[test]
fn only_the_arcs_that_it_saved_need_no_direction() {
    let folder = Folder::new();
    folder.write("ties.csv", "source,target,weight\n1,2,0.5\n2,3,0.5\n");
    folder.write("log.csv", "customer,week\n1,1\n2,2\n3,4\n");
    assert_has(&folder.run("inspect ties.csv --weights file").err, &["direction assumed"]);
    for saved in ["weights.csv", "weights.parquet"] {
        assert!(!folder.run(&format!("fit ties.csv --log log.csv --window 2 --out {saved}")).err.contains("not used"));
        assert_eq!(folder.run(&format!("inspect {saved} --weights file")).err, "");
    }
}

#[test]
fn mistakes_are_refused_in_the_words_of_the_command() {
    let folder = with_assets();
    folder.refuses("fit network.txt --log orders.csv --window 14", "--window \"14\" has no unit");
    folder.refuses(&format!("{FIT} --end 2020-01-01"), "up to --end, no campaign");
    folder.refuses(&format!("{FIT} --baselines orders.csv"), "this file is an input");
    folder.write("orders.csv", "customer,date\n1,01/02/2025\n2,03/02/2025\n");
    folder.refuses(FIT, "orders.csv, line 2: \"01/02/2025\" may have the day first or the month first");
    folder.refuses(FIT, "--date-order dmy");
    assert_has(&folder.run(&format!("{FIT} --date-order dmy")).out, &["stamps of 2 days"]);
}

#[test]
fn the_notice_about_default_weights_points_here() {
    assert_has(&Folder::new().run(&format!("solve {}", super::STARS)).err, &["from a log with `fit`"]);
}
