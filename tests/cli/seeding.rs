//! `seeds` and `spread`.

use super::{Folder, assert_has, number};
use approx::assert_abs_diff_eq;
use serde_json::json;

/// At a weight of ½, `ann` influences 2.5 with herself, and `=dee` 1.5.
fn people() -> Folder {
    let folder = Folder::new();
    folder.write("people.csv", "source,target\nann,bo\nann,cy\nann,di\n=dee,ed\n");
    folder
}

#[test]
fn seeds_are_ranked_proven_and_saved_so_that_spread_reads_them() {
    let folder = people();
    let found = folder.json("seeds people.csv --weights 0.5 -k 2 --out seeds.csv");
    assert_eq!((&found["seeds"], &found["certificate"]["met"]), (&json!(["ann", "=dee"]), &json!(true)));
    assert_abs_diff_eq!(number(&found["gains"][0]), 2.5, epsilon = 0.1);
    assert!(folder.read("seeds.csv").starts_with("rank,node,gain,spread\n1,\"ann\","));
    let text = folder.run("seeds people.csv --weights 0.5 --count 2 --out seeds.json").out;
    assert_has(&text, &["rank node adds spread 1 ann", "of 6 nodes", "2 seeds"]);

    folder.write("lines.txt", "ann\n=dee\n");
    for from in ["seeds.csv", "seeds.json", "lines.txt", "ann,=dee,ann"] {
        let spread = folder.json(&format!("spread people.csv --weights 0.5 --from {from}"));
        assert_eq!(spread["seeds"], found["seeds"]);
        assert!((number(&spread["spread_low"])..=number(&spread["spread_high"])).contains(&4.0), "{spread}");
    }
}

#[test]
fn candidates_limit_the_choice() {
    let folder = people();
    folder.write("few.csv", "node,region\nbo,north\n=dee,south\n");
    assert_eq!(folder.json("seeds people.csv --weights 0.5 -k 1 --candidates few.csv")["seeds"], json!(["=dee"]));
    folder.refuses("seeds people.csv -k 3 --candidates few.csv", "among 2 candidates");
    folder.refuses("seeds people.csv -k 1 --candidates few.csv --out few.csv", "is an input of the run");
}

#[test]
fn spread_saves_the_chance_of_every_node_reached() {
    let folder = people();
    folder.run("spread people.csv --weights 0.5 --from =dee --out chances.csv");
    let saved = folder.read("chances.csv");
    let chance = saved.strip_prefix("node,chance\n\"'=dee\",1\n\"ed\",").unwrap_or_else(|| panic!("{saved}"));
    assert_abs_diff_eq!(chance.trim().parse::<f64>().unwrap(), 0.5, epsilon = 0.01);
    assert_eq!(folder.json("spread people.csv --from ann --simulations 70")["samples"]["simulations"], 70);
}

#[test]
fn an_unknown_id_is_named() {
    let folder = people();
    folder.write("mine.txt", "ann\nbo\nzoe\n");
    folder.refuses("spread people.csv --from ann,zoe", "no node \"zoe\"");
    folder.refuses("spread people.csv --from mine.txt", "no node \"zoe\"");
    folder.refuses("spread people.csv --from missing.txt", "there is no file \"missing.txt\"");
    folder.refuses("spread people.csv --from , ", "names no seed");
    folder.refuses("seeds people.csv -k 7", "give a --count from 1 to 6");
}

#[test]
fn a_saved_plan_is_no_list_of_seeds_but_a_shortlist() {
    let folder = Folder::new().with_wide_campaign();
    for saved in ["plan.csv", "plan.parquet", "plan.json"] {
        folder.run(&format!("solve wide.txt --campaign wide.toml --out {saved}"));
        folder.refuses(&format!("spread wide.txt --from {saved}"), "use `evaluate`");
    }
    folder.run("seeds wide.txt -k 2 --candidates plan.csv");
}

#[test]
fn given_seeds_leave_what_the_others_add() {
    let folder = people();
    let found = folder.json("seeds people.csv --weights 0.5 -k 1 --given ann");
    assert_eq!((&found["seeds"], &found["given"]), (&json!(["=dee"]), &json!(["ann"])));
    assert!((number(&found["spread_low"])..=number(&found["spread_high"])).contains(&1.5), "{found}");
    assert_has(&folder.run("seeds people.csv --weights 0.5 -k 1 --given ann").out, &["They add 1.", "Given 1 seed"]);
    folder.refuses("seeds people.csv -k 6 --given ann", "among 5 nodes that are not given");
    folder.refuses("seeds people.csv -k 1 --given zoe,ann", "--given: the graph has no node \"zoe\"");
}

#[test]
fn seed_sets_are_compared_on_the_same_sets_or_worlds() {
    let folder = people();
    folder.write("sets.csv", "set,node\n#1,ann\n=two,'=dee\n#1,bo\n#1,ann\n");
    for estimator in ["auto", "monte-carlo"] {
        let command = format!("spread people.csv --weights 0.5 --estimator {estimator}");
        let versus = &folder.json(&format!("{command} --from ann --versus =dee"))["versus"];
        assert!((number(&versus["difference_low"])..=number(&versus["difference_high"])).contains(&1.0), "{versus}");
        let each = folder.json(&format!("{command} --each sets.csv --out spreads.csv"));
        for (set, exact) in each["sets"].as_array().unwrap().iter().zip([3.0, 1.5]) {
            assert!((number(&set["spread_low"])..=number(&set["spread_high"])).contains(&exact), "{each}");
        }
        assert_has(
            &folder.read("spreads.csv"),
            &["set,seeds,spread,spread_low,spread_high", "\"#1\",2,", "\"'=two\",1,"],
        );
    }
    assert_has(&folder.run("spread people.csv --from ann --versus bo").out, &["Versus a difference of 3"]);
    folder.write("wrong.csv", "set,node\na,ann\na,zoe\n");
    folder.refuses("spread people.csv --each wrong.csv", "no node \"zoe\"");
    folder.refuses("spread people.csv --each sets.csv --out sets.csv", "is an input of the run");
}
