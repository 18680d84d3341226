use crate::{Folder, STARS};
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

fn interrupt(child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

#[test]
fn a_closed_pipe_is_success_and_the_files_are_still_saved() {
    let folder = Folder::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = folder.command("solve stars.txt --out plan.csv --report plan.html");
    let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert!(status.success() && folder.path("plan.csv").exists() && folder.path("plan.html").exists());
}

/// Interrupts a search that would go on for long, and returns its JSON.
fn interrupted(folder: &Folder, words: &str) -> Value {
    // No sample reaches this precision. With this ε₁ the schedule gives a notice, which shows that solving has begun.
    let flags = "--weights wc --eps1 5 --precision 1e-9 --time-limit 600 --backend cpu --json";
    let mut command = folder.command(&format!("{words} {STARS} {flags}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notices = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notices.next().unwrap().unwrap().contains("not positive"));
    interrupt(&child);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    assert!(notices.any(|notice| notice.unwrap().contains("Ctrl-C again")));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn ctrl_c_while_solving_prints_the_plan_so_far() {
    assert_eq!(interrupted(&Folder::new(), "solve")["certificate"]["stopped_by"], "interrupt");
}

#[test]
fn ctrl_c_while_comparing_skips_the_later_runs_and_saves_the_rest() {
    let folder = Folder::new();
    let result = interrupted(&folder, "compare --algorithms certified --out out");
    assert_eq!(result["runs"][0]["cut_short"], "interrupt");
    assert_eq!(folder.read("out/results.csv").lines().count(), 2);
}

#[test]
fn ctrl_c_while_reading_ends_the_program() {
    let folder = Folder::new();
    let mut command = folder.command("solve -");
    // A job that a shell put in the background ignores SIGINT, and its children would too.
    // SAFETY: `signal` is safe to call between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    // More than a pipe holds, so the program is reading once this returns.
    let mut input = child.stdin.take().unwrap();
    input.write_all("1 2\n".repeat(100_000).as_bytes()).unwrap();
    interrupt(&child);
    // A program that lived on would now reach the end of its input, and succeed.
    drop(input);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
}
