use crate::{Folder, STARS};
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

fn send(signal: &str, child: &Child) {
    let line = format!("kill -{signal} $0");
    assert!(Command::new("sh").args(["-c", &line, &child.id().to_string()]).status().unwrap().success());
}

/// Says what the program inherits for SIGINT. A job that a shell put in the background ignores it, as its children do.
fn with_sigint(mut command: Command, action: libc::sighandler_t) -> Command {
    // SAFETY: `signal` is safe to call between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGINT, action);
            Ok(())
        });
    }
    command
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

/// Sends signals to a search that would go on for long, and returns its JSON.
fn interrupted(folder: &Folder, words: &str, sigint: libc::sighandler_t, signals: &[&str]) -> Value {
    // No sample reaches this precision. With this ε₁ the schedule gives a notice, which shows that solving has begun.
    let flags = "--weights wc --eps1 5 --precision 1e-9 --time-limit 600 --backend cpu --json";
    let mut command = with_sigint(folder.command(&format!("{words} {STARS} {flags}")), sigint);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notices = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notices.next().unwrap().unwrap().contains("not positive"));
    signals.iter().for_each(|signal| send(signal, &child));
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    assert!(notices.any(|notice| notice.unwrap().contains("Ctrl-C again")));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn ctrl_c_while_solving_prints_the_plan_so_far() {
    assert_eq!(interrupted(&Folder::new(), "solve", libc::SIG_DFL, &["INT"])["certificate"]["stopped_by"], "interrupt");
}

#[test]
fn ctrl_c_ends_the_work_for_the_page_too() {
    let folder = Folder::new();
    let result = interrupted(&folder, "solve --report page.html --outcomes 100", libc::SIG_DFL, &["INT"]);
    assert!(result["outcomes"]["runs"] == 100 && folder.read("page.html").contains("leaves off"));
}

#[test]
fn a_signal_and_its_echo_are_one() {
    let result = interrupted(&Folder::new(), "solve", libc::SIG_DFL, &["INT $0; kill -TERM"]);
    assert_eq!(result["certificate"]["stopped_by"], "interrupt");
}

#[test]
fn sigterm_is_ctrl_c_and_an_ignored_sigint_stays_ignored() {
    // Had the program heard the first two, the second would have ended it without a result.
    let folder = Folder::new();
    let result = interrupted(&folder, "solve --out plan.csv", libc::SIG_IGN, &["INT", "INT", "TERM"]);
    assert!(result["certificate"]["stopped_by"] == "interrupt" && folder.path("plan.csv").exists());
}

#[test]
fn sigterm_leaves_no_draft() {
    let folder = Folder::new();
    let files = || std::fs::read_dir(folder.path("")).unwrap().count();
    let mut child = folder.command("generate --nodes 1e6 --edges 1e9 --out large.txt --threads 1").spawn().unwrap();
    while files() == 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    send("TERM", &child);
    assert_eq!((child.wait().unwrap().code(), files()), (Some(130), 2));
}

#[test]
fn an_open_file_is_added_to_and_never_replaced() {
    let folder = Folder::new();
    for (redirect, out, start) in
        [(">>", "/dev/stdout", "old\n"), (">", "/dev/stdout", ""), ("3>>", "/dev/fd/3", "old\n")]
    {
        folder.write("log", "old\n");
        let line = format!("exec \"$0\" seeds stars.txt -k 1 --out {out} {redirect} log");
        let mut shell = Command::new("sh");
        shell.args(["-c", &line, env!("CARGO_BIN_EXE_profitmax")]).current_dir(folder.path(""));
        assert!(shell.output().unwrap().status.success());
        let log = folder.read("log");
        assert!(log.starts_with(&format!("{start}rank,node,gain,spread\n1,")), "{log}");
        assert_eq!(log.contains("Spread"), out == "/dev/stdout", "{log}");
    }
}

#[test]
fn ctrl_c_while_comparing_skips_the_later_runs_and_saves_the_rest() {
    let folder = Folder::new();
    let result = interrupted(&folder, "compare --algorithms certified --out out", libc::SIG_DFL, &["INT"]);
    assert_eq!(result["runs"][0]["cut_short"], "interrupt");
    assert_eq!(folder.read("out/results.csv").lines().count(), 2);
}

#[test]
fn ctrl_c_while_reading_ends_the_program() {
    let folder = Folder::new();
    let mut command = with_sigint(folder.command("solve -"), libc::SIG_DFL);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    // More than a pipe holds, so the program is reading once this returns.
    let mut input = child.stdin.take().unwrap();
    input.write_all("1 2\n".repeat(100_000).as_bytes()).unwrap();
    send("INT", &child);
    // A program that lived on would now reach the end of its input, and succeed.
    drop(input);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
}
