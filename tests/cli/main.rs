//! Drives the real binary, on files that each test writes.

mod bench;
mod compare;
mod defaults;
mod doubt;
mod errors;
mod evaluate;
mod files;
mod fit;
mod inspect;
mod lift;
mod limits;
mod seeding;
#[cfg(unix)]
mod signals;
mod solve;
mod sweep;

use serde_json::Value;
use std::path::PathBuf;
use std::process::Command;

/// Two actions on `stars.txt`, small enough to work out by hand: see [`revenue`].
const CAMPAIGN: &str = r#"
[[action]]
name = "radio"
unit_cost = 1
max_units = 4
rate = 0.2

[[action]]
name = "mail"
unit_cost = 3
max_units = 2
rate = 0.05
"#;

/// The graph and campaign of [`revenue`].
const STARS: &str = "stars.txt --directed --campaign campaign.toml";

/// The exact revenue of a plan. Each of two hubs has three leaves, which follow it for certain.
fn revenue(radio: u32, mail: u32) -> f64 {
    let missed = 0.8f64.powi(radio as i32) * 0.95f64.powi(mail as i32);
    2.0 * (1.0 - missed) + 6.0 * (1.0 - missed * missed)
}

/// A scratch folder with `stars.txt` and `campaign.toml`, in which the binary runs.
struct Folder(tempfile::TempDir);

/// What a run printed.
struct Printed {
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("stars.txt", "0 1\n0 2\n0 3\n4 5\n4 6\n4 7\n");
        folder.write("campaign.toml", CAMPAIGN);
        folder
    }

    /// Adds `wide.txt` and `wide.toml`: 60 nodes with a coupon each, and one action for all.
    fn with_wide_campaign(self) -> Self {
        self.write("wide.txt", &(0..30).map(|hub| format!("{hub} {}\n", hub + 30)).collect::<String>());
        let coupon = "[[action]]\nname = 'coupon'\neach = 'node'\nunit_cost = 1.5\nmax_units = 1\nrate = 1\n";
        self.write(
            "wide.toml",
            &format!("{coupon}[[action]]\nname = 'tv'\nunit_cost = 50\nmax_units = 2\nrate = 0.1\n"),
        );
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_profitmax"));
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    #[track_caller]
    fn exits(&self, code: i32, words: &str) -> Printed {
        let assert = assert_cmd::Command::from_std(self.command(words)).assert().code(code);
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        Printed { out: text(&assert.get_output().stdout), err: text(&assert.get_output().stderr) }
    }

    #[track_caller]
    fn run(&self, words: &str) -> Printed {
        self.exits(0, words)
    }

    #[track_caller]
    fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{words} --json")).out).unwrap()
    }

    /// Asserts that the run is refused as bad input, with no result and an error that has `reason`.
    #[track_caller]
    fn refuses(&self, words: &str, reason: &str) {
        let printed = self.exits(2, words);
        assert_eq!(printed.out, "", "{words}");
        assert_has(&printed.err, &[reason]);
    }
}

/// Asserts that `text` has each of `parts`, whatever the spacing of its columns.
#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    let spaced = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in parts {
        assert!(spaced.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// Asserts that a page shows its assumptions, names no flag, and has nothing that runs or loads.
#[track_caller]
fn assert_self_contained(page: &str) {
    assert_has(page, &["<!DOCTYPE html>", "What this rests on", "</html>"]);
    for banned in ["<script", "<link", "<img", "http:", "https:", "url(", "NaN", "inf,", "inf ", " --"] {
        assert!(!page.contains(banned), "the page has {banned:?}");
    }
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
