//! `bench`: its shape, its agreement check, and its choice of adapters. Nothing here depends on a time.

use super::{Folder, assert_has};

#[test]
fn every_kind_of_work_agrees_across_thread_counts() {
    let work = "ic,lt,ic-large,ic-indexed,lt-indexed,ic-large-indexed,evaluate,simulate,solve,laps";
    let results = Folder::new()
        .json(&format!("bench --generate 200,900 --backend cpu --threads 3 --samples 500 --repeats 1 --work {work}"));
    let rows = results["results"].as_array().unwrap();
    assert_eq!((rows.len(), &results["agree"], &results["hardware"]["threads"]), (20, &true.into(), &3.into()));
    for pair in rows.chunks(2) {
        assert_eq!((&pair[0]["device"], &pair[1]["device"]), (&"CPU, 1 thread".into(), &"CPU, 3 threads".into()));
        assert_eq!((&pair[0]["members"], &pair[0]["speed_up"]), (&pair[1]["members"], &1.0.into()));
    }
}

#[test]
fn a_software_adapter_is_labelled_and_its_counts_are_shown() {
    let folder = Folder::new();
    let text = folder.run("bench stars.txt --directed --work ic --samples 2000 --repeats 1").out;
    assert_has(&text, &["ic CPU, 1 thread 2,000", "8 nodes, 6 arcs", "medians of 1 run"]);
    let adapters = folder.json("devices")["adapters"].as_array().unwrap().clone();
    assert_eq!(text.contains("busy lanes"), !adapters.is_empty());
    assert_eq!(text.contains("software adapter)"), adapters.iter().any(|adapter| adapter["software"] == true));
}

#[test]
fn laps_on_a_campaign_file_agree_on_every_device() {
    let folder = Folder::new();
    folder.write("coupons.toml", "[[action]]\nname = 'c'\neach = 'node'\nunit_cost = 0.5\nmax_units = 2\nrate = 0.3\n");
    let results =
        folder.json("bench --generate 3000,12000 --campaign coupons.toml --work laps --samples 9000 --repeats 1");
    let rows = results["results"].as_array().unwrap();
    assert!(results["agree"] == true && rows.iter().all(|row| row["samples"] == rows[0]["samples"]), "{results}");
    let on_adapters: Vec<_> = rows.iter().filter(|row| row["backend"] == "gpu").collect();
    assert_eq!(on_adapters.len(), results["hardware"]["adapters"].as_array().unwrap().len());
    for (number, row) in (1..).zip(on_adapters) {
        assert!(
            row["adapter"] == number && row["batches"].as_u64() > Some(1) && row["waits"] == row["submissions"],
            "{row}"
        );
    }
}

#[test]
fn an_adapter_goes_by_the_number_that_devices_shows() {
    let folder = Folder::new();
    folder.refuses("devices --adapter 1", "--test");
    folder.refuses("devices --test --adapter no-such-card", "no adapter is named");
    let (listed, text) = (folder.json("devices"), folder.run("devices").out);
    for (number, adapter) in (1..).zip(listed["adapters"].as_array().unwrap()) {
        assert_has(&text, &[&format!("{number}. {}", adapter["name"].as_str().unwrap())]);
        let results = folder.json(&format!("bench stars.txt --work ic --samples 100 --repeats 1 --adapter {number}"));
        assert_eq!(results["hardware"]["adapters"], serde_json::json!([adapter]));
    }
}

#[test]
fn it_needs_exactly_one_graph() {
    let folder = Folder::new();
    folder.refuses("bench", "--generate");
    folder.refuses("bench stars.txt --generate 10,20", "cannot be used with");
    folder.refuses("bench --generate 10", "the nodes and the arcs");
    folder.refuses("bench stars.txt --adapter no-such-card", "no adapter is named");
}
