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
fn flags_say_which_rows_count_and_how_they_are_written() {
    let folder = with_assets();
    let orders = folder.read("orders.csv");
    let mut lines = orders.lines().skip(1);
    let mut export = format!("{},status\n", lines.next().unwrap());
    for (number, line) in lines.enumerate() {
        let [product, _, date] = line.split(',').collect::<Vec<_>>()[..] else { panic!("{line}") };
        export += &format!("{line},paid\n{product},{},{date},refunded\n", number % 600).replace(['-', ' '], "_");
    }
    std::fs::write(folder.path("export.csv"), Vec::from_iter(export.encode_utf16().flat_map(u16::to_le_bytes)))
        .unwrap();
    let mut command = FIT.replace("orders", "export");
    for (hint, flags) in [
        ("--encoding utf-16le", "--encoding utf-16le"),
        ("--where 'status=paid'", "--where status=paid"),
        ("--time-format", "--time-format %Y_%m_%d_%H:%M"),
    ] {
        folder.refuses(&command, hint);
        command += &format!(" {flags}");
    }
    let [clean, saved] = [FIT, &command].map(|command| folder.json(command));
    for key in ["adoptions", "mean_weight", "mean_delay"] {
        assert_eq!(number(&saved[key]), number(&clean[key]), "{key}");
    }
}

#[test]
fn the_readme_goes_from_logs_to_a_plan() {
    let (folder, assets) = (Folder::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("assets"));
    std::fs::create_dir_all(folder.path("assets/shop")).unwrap();
    for name in ["network.txt", "shop/orders.csv", "shop/sends.csv", "shop/customers.csv"] {
        std::fs::copy(assets.join(name), folder.path("assets").join(name)).unwrap();
    }
    let section = include_str!("../../README.md").split("## From logs to a plan").nth(1).unwrap().replace("\r", "");
    let block = |start: &str| section.split(start).nth(1).unwrap().split("```").next().unwrap().replace("\\\n", "");
    let words = format!("fit{}", block("```sh\nprofitmax fit"));
    let (text, fit) = (folder.run(&words), folder.json(&words));
    assert_eq!(text.err, "");
    let truth = |name: &str| -> f64 {
        let remark = folder.read(&format!("assets/shop/{name}.csv"));
        remark.lines().next().unwrap().trim_end_matches('.').rsplit(' ').next().unwrap().parse().unwrap()
    };
    let offer = &fit["offers"][0];
    assert!((number(&offer["rate_low"])..number(&offer["rate_high"])).contains(&truth("sends")), "{fit}");
    assert!((number(&fit["mean_weight_low"])..number(&fit["mean_weight_high"])).contains(&truth("orders")), "{fit}");
    approx::assert_relative_eq!(number(&fit["mean_baseline"]), truth("customers"), max_relative = 0.15);
    assert_has(&folder.read("fit.html"), &["What the offers do", "causal if that was drawn at random"]);

    // The lines that the fit prints take the place of those in the README.
    let printed =
        |line: &str| text.out.lines().find(|own| own.split(" = ").next() == line.split(" = ").next()).map(String::from);
    let pasted = |line: &str| {
        if line.starts_with("rate") || line.contains("_range") { printed(line).unwrap() } else { line.into() }
    };
    folder.write("next.toml", &Vec::from_iter(block("```toml\n").lines().map(pasted)).join("\n"));
    let solved = folder.run(&format!("solve{}", block("```sh\nprofitmax solve")));
    assert_eq!(solved.err, "");
    assert_has(&solved.out, &["they include the doubt about word of mouth and the rates"]);
    assert_has(&folder.read("plan.html"), &["Profit to plan for", "deal_share, on average"]);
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
    folder.refuses(&format!("{FIT} --features age"), "--features names columns of a node table, and there is none");
    folder.write("orders.csv", "customer,date\n1,01/02/2025\n2,03/02/2025\n");
    folder.refuses(FIT, "orders.csv, line 2: \"01/02/2025\" may have the day first or the month first");
    folder.refuses(FIT, "--date-order dmy");
    assert_has(&folder.run(&format!("{FIT} --date-order dmy")).out, &["stamps of 2 days"]);
}

#[test]
fn the_notice_about_default_weights_points_here() {
    assert_has(&Folder::new().run(&format!("solve {}", super::STARS)).err, &["from a log with `fit`"]);
}
