//! Ctrl-C, SIGTERM and hang-ups.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT};

use crate::sandbox::{CELL, Outcome, Sandbox};

fn start(sandbox: &Sandbox, preamble: &str) -> Child {
    // The tests may have been started with these ignored. A child inherits that, but not a handler.
    for signal in [SIGINT, SIGHUP] {
        signal_hook::flag::register_conditional_default(signal, Arc::new(true.into())).unwrap();
    }
    let mut command = sandbox.command_after(preamble, "run a.toml --out out --plot none");
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn send(signal: &str, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
}

/// A quick analysis, and then so many runs of a string.
fn study(runs: usize) -> Sandbox {
    let string = CELL.replace("1e-12", "1e-12, rsh = 100, series = 200, light = '1 + sin(index) / 9'");
    let sweep = format!("sweep = {{ suns = {{ from = 1, to = 2, points = {runs} }} }}");
    Sandbox::with(&format!("[analyses.first]\ntype = 'op'\n{string}{sweep}"))
}

/// Sends the signals some seconds after the first analysis has printed its table.
fn signalled(sandbox: &Sandbox, preamble: &str, signals: &[&str], patience: u64) -> Outcome {
    let mut child = start(sandbox, preamble);
    let mut out = BufReader::new(child.stdout.take().unwrap());
    out.read_line(&mut String::new()).unwrap();
    sleep(Duration::from_secs(patience));
    signals.iter().for_each(|signal| send(signal, &child));
    out.read_to_end(&mut Vec::new()).unwrap();
    child.wait_with_output().unwrap().into()
}

/// Returns what was said. A busy machine may need longer to finish a run.
fn stop_with_saved(sandbox: &Sandbox, signals: &[&str], file: &str) -> String {
    let mut outcomes = [1, 4, 20].into_iter().map(|patience| signalled(sandbox, ":", signals, patience));
    let outcome = outcomes.find(|_| sandbox.path(file).exists()).unwrap();
    assert_eq!(outcome.status, Some(1), "{}", outcome.err);
    outcome.err
}

#[test]
fn ctrl_c_keeps_the_finished_runs_and_an_earlier_result() {
    let sandbox = study(10_000);
    assert!(stop_with_saved(&sandbox, &["INT"], "out/iv.csv").contains("partial"));
    let earlier = sandbox.read("out/iv.metrics.csv");
    assert!((2..10_000).contains(&earlier.lines().count()));
    stop_with_saved(&sandbox, &["INT"], "out/iv.partial.csv");
    assert!(sandbox.read("out/iv.metrics.csv") == earlier);
}

#[test]
fn sigterm_and_a_hang_up_keep_the_finished_runs_even_if_repeated() {
    for signal in ["TERM", "HUP"].into_iter().filter(|&signal| signal == "TERM" || cfg!(target_os = "linux"))
    {
        assert!(stop_with_saved(&study(10_000), &[signal; 3], "out/iv.metrics.csv").contains("partial"));
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let signals: &[&str] = if cfg!(target_os = "linux") { &["HUP", "INT", "TERM"] } else { &["HUP"] };
    let sandbox = study(40);
    let outcome = signalled(&sandbox, "trap '' HUP INT TERM", signals, 0);
    assert!(outcome.status == Some(0) && !outcome.err.contains("stopping"), "{}", outcome.err);
    assert_eq!(sandbox.read("out/iv.metrics.csv").lines().count(), 41);
}

#[test]
fn a_second_ctrl_c_leaves_no_draft() {
    // A long name in every row makes a large file of little work.
    let name = format!("1{}", " + 0".repeat(500));
    let sandbox =
        Sandbox::with(&format!("params.one = 1\n{CELL}points = 200000\nsweep.suns = ['{name} * one']"));
    let mut child = start(&sandbox, "mkdir out");
    while !sandbox.path("out").exists() || sandbox.files("out").is_empty() {
        assert!(child.try_wait().unwrap().is_none());
        sleep(Duration::from_millis(1));
    }
    while child.try_wait().unwrap().is_none() {
        send("INT", &child);
    }
    let left = sandbox.files("out");
    assert!(left.iter().all(|file| !file.starts_with('.')), "{left:?}");
}
