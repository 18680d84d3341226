use crate::{Folder, STARS, assert_has, number, revenue};
use approx::assert_abs_diff_eq;
use serde_json::json;

#[test]
fn the_json_has_the_optimum_and_every_promised_field() {
    let result = Folder::new().json(&format!("solve {STARS} --backend cpu --seed 7"));
    assert_eq!((&result["actions"], &result["plan"]), (&json!(["radio", "mail"]), &json!([3, 0])));
    assert!((number(&result["profit_low"])..=number(&result["profit_high"])).contains(&(revenue(3, 0) - 3.0)));
    assert_abs_diff_eq!(number(&result["profit"]), number(&result["revenue"]) - 3.0, epsilon = 1e-9);
    assert_eq!(result["graph"], json!({"nodes": 8, "edges": 6, "directed": true}));
    assert_eq!((&result["certificate"]["met"], &result["certificate"]["stopped_by"]), (&json!(true), &json!("gap")));
    assert_eq!(json!([result["algorithm"], result["backend"], result["seed"]]), json!(["certified", "cpu", 7]));
    for field in ["/spread", "/cost", "/certificate/ratio", "/samples/sets", "/samples/members", "/seconds/read"] {
        assert!(number(result.pointer(field).unwrap()) > 0.0, "{field}");
    }
    assert!(number(&result["seconds"]["total"]) > number(&result["seconds"]["read"]));
    assert!(result["device"].is_string() && result.get("pruning").is_none());
}

#[test]
fn the_text_has_the_plan_and_its_proof_and_a_pipe_gets_no_progress() {
    let printed = Folder::new().run(&format!("solve {STARS} --weights wc"));
    let parts = ["radio 3 4 1.00 3.00", "mail 0 2 3.00 0", "Cost 3.00", "best possible, at 99% confidence.", "RR sets"];
    assert_has(&printed.out, &parts);
    assert_eq!(printed.err, "");
}

#[test]
fn the_default_campaign_is_announced_as_random() {
    let printed = Folder::new().run("solve stars.txt --json");
    assert_has(&printed.err, &["rates are random"]);
    assert!(printed.out.starts_with(r#"{"actions":["m1","m2","m3","m4","m5"]"#));
}

#[test]
fn the_empty_plan_is_said_plainly() {
    assert_has(&Folder::new().run(&format!("solve {STARS} --cost-factor 50")).out, &["Nothing pays", "Cost 0"]);
}

#[test]
fn the_budget_flag_overrides_the_campaigns() {
    let folder = Folder::new();
    folder.write("campaign.toml", &format!("budget = 0\n{}", crate::CAMPAIGN));
    assert_eq!(folder.json(&format!("solve {STARS}"))["plan"], json!([0, 0]));
    assert_eq!(folder.json(&format!("solve {STARS} --budget 1.5"))["plan"], json!([1, 0]));
}

#[test]
fn pruning_reports_its_corner_sums_and_the_papers_condition() {
    let (folder, words) = (Folder::new(), format!("solve {STARS} --algorithm dg-ip --samples 1e5"));
    let result = folder.json(&words);
    assert_abs_diff_eq!(number(&result["pruning"]["corner_sum_before"]), revenue(4, 2) - 10.0, epsilon = 0.05);
    assert_eq!(result["samples"]["sets"], 200_000);
    assert_has(&folder.run(&words).out, &["[3, 0] to [3, 0]", "A = -3.", "B ≥ 0 held"]);
}

#[test]
fn an_eps_flag_selects_the_papers_schedule() {
    let (folder, words) = (Folder::new(), format!("solve {STARS} --algorithm dg --eps2 0.25"));
    assert_eq!(folder.json(&words)["schedule"]["eps2"], 0.25);
    assert_has(&folder.run(&words).out, &["θ₁", "ε₂ = 0.25"]);
}

#[test]
fn a_missed_target_says_why_and_what_to_do() {
    let folder = Folder::new();
    assert_has(&folder.run(&format!("solve {STARS} --samples 20")).out, &["was not reached", "Raise --samples"]);
    let result = folder.json(&format!("solve {STARS} --precision 1e-7 --time-limit 0.001"));
    assert_eq!(
        (&result["certificate"]["met"], &result["certificate"]["stopped_by"]),
        (&json!(false), &json!("time-limit"))
    );
}

#[test]
fn many_actions_are_summed_up_by_family_and_saved_in_full() {
    let folder = Folder::new().with_wide_campaign();
    let printed = folder.run("solve wide.txt --campaign wide.toml --samples 50000 --out plan.csv");
    assert_has(&printed.out, &["coupon 60 30 30 45.00", "tv 1 0 0 0", "The 10 worth most of 30 funded"]);
    let saved = folder.read("plan.csv");
    assert!(saved.starts_with("action,units,unit_cost,cost,worth,node,segment\n") && saved.lines().count() == 31);
    for hub in 0..30 {
        assert_has(&saved, &[&format!("\"coupon/{hub}\",1,1.5,1.5,0."), &format!(",\"{hub}\",")]);
    }
}

#[test]
fn actions_are_ranked_by_the_profit_lost_without_them_and_join_to_the_table() {
    let folder = Folder::new();
    // Three hubs win one, three and two others for certain.
    folder.write("hubs.txt", "1 2\n3 4\n3 5\n3 6\n-7 8\n-7 9\n");
    folder
        .write("people.csv", "id,town,rate\n1,a,0\n2,a,0\n3,b,0\n4,b,0\n5,b,0\n6,b,0\n-7,c,0\n8,c,0\n9,c,0\n10,d,1\n");
    let gift = "[[action]]\nname = 'gift'\neach = 'node'\nunit_cost = 1.5\nmax_units = 1\nrate = 1\n";
    let call = "[[action]]\nname = 'call'\neach = 'town'\nunit_cost = 0.2\nmax_units = 1\nrate = 'rate'\n";
    folder.write("hubs.toml", &format!("nodes = 'people.csv'\nkeep_unlinked = true\n{gift}{call}"));
    let printed = folder.run("solve hubs.txt --directed --campaign hubs.toml --out plan.csv");
    assert_has(&printed.err, &["default weights", "an assumption", "make 6 of 6 arcs certain", "--weights"]);
    let rows: Vec<_> = csv::Reader::from_path(folder.path("plan.csv")).unwrap().into_records().flatten().collect();
    let expected =
        [("gift/3", 2.5, "3", ""), ("gift/-7", 1.5, "-7", ""), ("call/d", 0.8, "", "d"), ("gift/1", 0.5, "1", "")];
    assert_eq!(rows.len(), expected.len());
    for (row, (action, worth, node, segment)) in rows.iter().zip(expected) {
        assert_eq!((&row[0], &row[5], &row[6]), (action, node, segment));
        assert_abs_diff_eq!(row[4].parse::<f64>().unwrap(), worth, epsilon = 0.05);
    }
}

#[test]
fn revenue_is_split_into_won_directly_and_by_word_of_mouth() {
    let folder = Folder::new();
    let result = folder.json(&format!("solve {STARS}"));
    let direct = 8.0 * (1.0 - 0.8f64.powi(3));
    assert_abs_diff_eq!(number(&result["revenue_direct"]), direct, epsilon = 1e-9);
    assert_abs_diff_eq!(number(&result["revenue_word_of_mouth"]), revenue(3, 0) - direct, epsilon = 0.06);
    assert_eq!(folder.json(&format!("solve {STARS} --influence 0"))["revenue_word_of_mouth"], 0.0);
}

#[test]
fn the_seed_changes_the_estimate_and_the_thread_count_does_not() {
    let folder = Folder::new();
    let profit = |flags: &str| number(&folder.json(&format!("solve {STARS} --backend cpu {flags}"))["profit"]);
    assert_eq!(profit("--threads 1"), profit("--threads 3"));
    assert_ne!(profit("--seed 1"), profit("--seed 2"));
}
