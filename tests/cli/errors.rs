use crate::{Folder, STARS};
use std::io::Write;

#[test]
fn bad_flags_exit_with_2_and_say_why() {
    let folder = Folder::new();
    let cases = [
        ("--cost-factor -1", "negative"),
        ("--budget nan", "finite"),
        ("--gap inf", "finite"),
        ("--confidence 1.5", "confidence"),
        ("--samples 0", "1 or more"),
        ("--samples 1.5", "whole number"),
        ("--threads -2", "negative"),
        ("--time-limit 0", "more than 0"),
        ("--memory-limit -1G", "512M"),
        ("--weights 1.5", "from 0 to 1"),
        ("--algorithm best", "certified, dg-ip"),
        ("--delta 0.1", "1 ÷ the failure probability"),
        ("--samples 10 --schedule paper", "cannot be used with"),
        ("--samples 10 --eps1 0.2", "cannot be used with"),
        ("--eps 0.2 --eps2 0.1", "cannot be used with"),
        ("--schedule adaptive --eps 0.2", "--schedule paper"),
        ("--out plan.html", "--report"),
        ("--undirected", "cannot be used with"),
        ("--backend cpu --adapter any", "uses no adapter"),
        ("--algorithm dg --budget 3", "budget"),
    ];
    for (flags, reason) in cases {
        folder.refuses(&format!("solve {STARS} {flags} --json"), reason);
    }
}

#[test]
fn bad_input_exits_with_2_and_is_named() {
    let folder = Folder::new();
    folder.write("empty.txt", "");
    folder.write("typo.toml", &crate::CAMPAIGN.replace("max_units = 4", "max_unit = 4"));
    folder.refuses("solve missing.txt", "missing.txt");
    folder.refuses("solve empty.txt", "empty.txt");
    folder.refuses("solve stars.txt --campaign typo.toml", "max_unit");
    for (plan, reason) in [("1,2,3", "3 entries"), ("9,0", "radio"), ("-1,0", "\"-1\""), ("gone.csv", "gone.csv")] {
        folder.refuses(&format!("evaluate {STARS} --plan {plan}"), reason);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_the_gpu_backend_exits_with_1_and_auto_takes_the_cpu() {
    let folder = Folder::new();
    for (backend, code) in [("gpu", 1), ("auto", 0)] {
        let mut command = folder.command(&format!("solve {STARS} --backend {backend}"));
        command.envs(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|list| (list, folder.path("no-driver.json"))));
        assert_cmd::Command::from_std(command).assert().code(code);
    }
}

#[test]
fn a_bad_destination_is_refused_before_the_graph_is_read() {
    let folder = Folder::new();
    folder.write("people.csv", "id\n0\n");
    folder.write("campaign.toml", &format!("nodes = 'people.csv'\n{}", crate::CAMPAIGN));
    let cases = [
        ("solve missing.txt --out nowhere/plan.csv", "cannot write in"),
        ("solve missing.txt --report .", "is a folder"),
        ("solve missing.txt --out same --report ./same", "another output"),
        ("solve stars.txt --out ./stars.txt", "an input"),
        ("solve missing.txt --campaign campaign.toml --report campaign.toml", "an input"),
        ("solve missing.txt --campaign campaign.toml --out people.csv", "an input"),
        ("evaluate missing.txt --plan people.csv --out people.csv", "an input"),
        ("compare missing.txt --out stars.txt", "give a folder"),
        ("compare missing.txt --out stars.txt/below", "cannot write in"),
        ("generate --nodes 5 --edges 5 --out nowhere/graph.txt", "cannot write in"),
    ];
    for (words, reason) in cases {
        folder.refuses(words, reason);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn the_node_table_is_guarded_however_the_campaign_was_saved() {
    let (folder, text) = (Folder::new(), format!("nodes = 'people.csv'\n{}", crate::CAMPAIGN));
    let mut packed = flate2::write::GzEncoder::new(vec![], flate2::Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let retyped = [text.replace('\n', "\r"), text.replace('\'', "’"), text.replace("people", ".\\people")];
    folder.write("people.csv", "id\n0\n1\n2\n3\n4\n5\n6\n7\n");
    for saved in retyped.map(String::into_bytes).into_iter().chain([utf16, packed.finish().unwrap()]) {
        std::fs::write(folder.path("campaign.toml"), saved).unwrap();
        folder.refuses(&format!("solve {STARS} --out people.csv"), "an input");
    }
}

#[test]
fn a_file_that_comes_by_standard_input_is_guarded() {
    let folder = Folder::new();
    for (file, words) in [("stars.txt", "solve -"), ("campaign.toml", "solve stars.txt --campaign -")] {
        let before = folder.read(file);
        let mut command = folder.command(&format!("{words} --out {file}"));
        let ended = command.stdin(std::fs::File::open(folder.path(file)).unwrap()).output().unwrap();
        assert_eq!((ended.status.code(), folder.read(file)), (Some(2), before));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_result_is_printed_even_if_saving_it_fails() {
    let folder = Folder::new();
    let printed = folder.exits(1, &format!("solve {STARS} --out /dev/full --report plan.html"));
    crate::assert_has(&printed.out, &["Profit"]);
    crate::assert_has(&printed.err, &["cannot write /dev/full"]);
    assert!(folder.path("plan.html").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn what_does_not_fit_in_memory_is_refused_in_one_line() {
    let folder = Folder::new();
    let matrix = |nodes| format!("%%MatrixMarket matrix coordinate pattern general\n{nodes} {nodes} 1\n1 2\n");
    folder.write("huge.mtx", &matrix(900_000_000));
    folder.write("huge.net", "*Vertices 900000000\n*Arcs\n1 2\n");
    folder.write("large.mtx", &matrix(2_000_000));
    let action = |number| format!("[[action]]\nname = 'a{number}'\nunit_cost = 1\nmax_units = 1\nrate = 0.1\n");
    folder.write("many.toml", &(0..200).map(action).collect::<String>());
    for words in ["huge.mtx", "huge.net", "large.mtx --campaign many.toml"] {
        let script = format!("ulimit -v 3000000; exec \"$0\" solve {words} --threads 2");
        let mut shell = std::process::Command::new("sh");
        let ended =
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_profitmax")]).current_dir(folder.path("")).output().unwrap();
        let error = String::from_utf8(ended.stderr).unwrap();
        assert!(
            ended.status.code() == Some(2) && error.contains("more memory") && error.lines().count() == 1,
            "{error}"
        );
    }
}

#[test]
fn a_budget_may_have_its_thousands_parted() {
    let folder = Folder::new();
    assert_eq!(folder.json(&format!("inspect {STARS} --budget 2,000"))["campaign"]["budget"], 2000.0);
    folder.refuses(&format!("inspect {STARS} --budget 2,5"), "decimal point");
}
