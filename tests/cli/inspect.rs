use crate::{Folder, assert_has};
use serde_json::json;

#[test]
fn the_reading_and_the_degrees_are_shown() {
    let folder = Folder::new();
    folder.write("talk.csv", "Target,Source,Weight\nbo,ann,2\ncy,ann,1\nbo,ann,4\ncy,cy,1\ncy,bo,1\ndi,ann,3\n");
    let graph = &folder.json("inspect talk.csv --threads 3")["graph"];
    let fields = ["nodes", "edges", "format", "rows", "loops_dropped", "repeats_merged"].map(|field| &graph[field]);
    assert_eq!(json!(fields), json!([4, 4, "csv", 6, 1, 1]));
    assert_eq!(graph["in_degree"], json!({"min": 0, "median": 1, "mean": 1.0, "max": 2, "none": 1}));
    assert_eq!(graph["out_degree"], json!({"min": 0, "median": 0, "mean": 1.0, "max": 3, "none": 2}));

    let printed = folder.run("inspect talk.csv");
    assert_has(&printed.out, &["4 nodes, 4 arcs, directed", "1 loop dropped and 1 repeat merged", "out 0 0 1.00 3 2"]);
    assert_has(&printed.err, &["direction assumed", "not used"]);
}

#[test]
fn messages_name_flags_wherever_they_are_shown() {
    let folder = Folder::new();
    let notices = folder.json("inspect stars.txt")["graph"]["notices"].to_string();
    let told = folder.run("solve stars.txt --report plan.html").err;
    for shown in [&notices, &told] {
        assert_has(shown, &["pass --directed or --undirected"]);
    }
    assert!(!folder.read("plan.html").contains('`'));
    folder.refuses(
        "inspect stars.txt --weights file",
        "name it with --columns SOURCE,TARGET,WEIGHT, or pass --weights wc",
    );
}

#[test]
fn the_graph_flags_reach_the_reader() {
    let folder = Folder::new();
    folder.write("rows.txt", "a b x\nb c x\nc a x\nd a x\n");
    let cases = [
        ("--no-header --columns 1,2", [4, 4, 2]),
        ("--no-header --columns 1,2 --reverse", [4, 4, 1]),
        ("--no-header --columns 1,2 --undirected", [4, 8, 3]),
        ("--no-header --columns 1,3 --format edge-list", [5, 4, 4]),
        ("--header --columns a,b", [4, 3, 2]),
    ];
    for (flags, expected) in cases {
        let graph = &folder.json(&format!("inspect rows.txt {flags}"))["graph"];
        assert_eq!(json!([graph["nodes"], graph["edges"], graph["in_degree"]["max"]]), json!(expected), "{flags}");
    }
}

#[test]
fn a_campaign_is_summed_up_by_family() {
    let (folder, words) = (Folder::new().with_wide_campaign(), "inspect wide.txt --campaign wide.toml --budget 9");
    let families = json!([
        {"name": "coupon", "actions": 60, "max_units": 60, "max_cost": 90.0},
        {"name": "tv", "actions": 1, "max_units": 2, "max_cost": 100.0},
    ]);
    assert_eq!(
        folder.json(words)["campaign"],
        json!({"actions": 61, "total_value": 60.0, "budget": 9.0, "limits": 0, "families": families})
    );
    assert_has(&folder.run(words).out, &["wide.toml: 61 actions", "coupon 60 60 90.00"]);
}

#[test]
fn weights_that_do_not_suit_the_model_are_reported() {
    let folder = Folder::new();
    folder.write("heavy.txt", "0 2 0.7\n1 2 0.7\n");
    assert_has(&folder.run("inspect heavy.txt --weights file").out, &["0.7 to 0.7"]);
    assert_has(&folder.exits(2, "inspect heavy.txt --weights file --model lt").err, &["error:", "1.4"]);
}

#[test]
fn a_generated_graph_has_the_size_asked_for_and_follows_its_seed() {
    let folder = Folder::new();
    let written = folder.json("generate --nodes 200 --edges 1e3 --out first.txt");
    let read = &folder.json("inspect first.txt")["graph"];
    assert_eq!(written["graph"], json!({"nodes": read["nodes"], "edges": 1000, "directed": true}));
    assert_eq!(json!([read["nodes"], read["edges"], read["rows"]]), json!([200, 1000, 1000]));
    assert_has(&folder.run("generate --nodes 200 --edges 1000 --out again.txt").out, &["synthetic"]);
    folder.run("generate --nodes 200 --edges 1000 --out other.txt --seed 1");
    assert!(
        folder.read("first.txt") == folder.read("again.txt") && folder.read("first.txt") != folder.read("other.txt")
    );
    folder.refuses("generate --nodes 3 --edges 7 --out dense.txt", "6");
}

#[test]
fn auto_never_takes_a_software_adapter() {
    let folder = Folder::new();
    let devices = folder.json("devices --threads 3");
    let hardware = devices["adapters"].as_array().unwrap().iter().find(|adapter| adapter["software"] == false);
    assert_eq!(devices["auto"], hardware.map_or(json!(null), |adapter| adapter["name"].clone()));
    assert_has(&folder.run("devices --threads 3").out, &["--backend auto takes", "runs on 3 threads"]);
}
