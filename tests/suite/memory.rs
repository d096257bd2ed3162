//! A job too large for the memory is refused, gets fewer threads, or stops with its finished runs written.

use crate::sandbox::{Outcome, Sandbox};

/// A string of cells with these further keys, and an analysis `a` with those.
fn string(cells: &str, analysis: &str) -> Sandbox {
    let cell = "type = 'subcell', nodes = ['out', '0'], il = 0.03, i01 = 1e-12, rsh = 100";
    Sandbox::with(&format!("[elements]\ncell = {{ {cell}, {cells} }}\n[analyses.a]\n{analysis}"))
}

#[track_caller]
fn ends_with(status: i32, sandbox: &Sandbox, limit: &str, threads: usize) -> String {
    let arguments = format!("run a.toml --out out --threads {threads}");
    let outcome =
        Outcome::from(sandbox.command_after(&format!("ulimit {limit}"), &arguments).output().unwrap());
    assert_eq!(outcome.status, Some(status), "{}", outcome.err);
    outcome.err
}

#[test]
fn what_cannot_fit_is_refused_at_once() {
    let runs = "type = 'op'\nprobes = ['i(cell[*])']\nmonte_carlo.runs = 1e7";
    for limit in ["-v 1000000", "-d 1000000"] {
        let said = ends_with(2, &string("series = 40", runs), limit, 2);
        assert!(
            said.contains("the results need") && said.contains(&format!("ulimit {}", &limit[..2])),
            "{said}"
        );
        let said = ends_with(2, &string("series = 4e6", "type = 'op'"), limit, 2);
        assert!(said.contains("4000000 devices") && said.contains("memory"), "{said}");
    }
}

#[test]
fn threads_are_as_many_as_there_is_room_for() {
    let sandbox = string("series = 20000, light = 'uniform(0.9, 1)'", "type = 'op'\nmonte_carlo.runs = 32");
    for limit in ["-v 600000", "-d 200000"] {
        ends_with(0, &sandbox, limit, 32);
        assert_eq!(sandbox.read("out/a.metrics.csv").lines().count(), 33);
    }
}

/// Each period adds rows of 200 columns, and how many is not known beforehand.
fn transient(keys: &str) -> Sandbox {
    let sine = "{ sine = { offset = 1, amplitude = 0.5, frequency = 1 } }";
    let cells = format!("parallel = 200, light = {sine}");
    string(&cells, &format!("type = 'transient'\nprobes = ['v(out)', 'i(cell[*])']\n{keys}"))
}

#[test]
fn draws_of_unknown_length_stop_with_the_finished_ones_written() {
    let sandbox = transient("stop = 2\nmonte_carlo.runs = 300");
    let said = ends_with(1, &sandbox, "-d 50000", 2);
    let runs = sandbox.read("out/a.metrics.csv").lines().count() - 1;
    assert!(runs > 1 && said.contains(&format!("stopped after {runs} of 300 runs")), "{said}");
}

#[test]
fn a_lone_run_stops_with_its_rows_written() {
    let sandbox = transient("stop = 1e4");
    let said = ends_with(1, &sandbox, "-d 50000", 1);
    let rows = sandbox.read("out/a.csv").lines().count() - 1;
    assert!(rows > 1000 && said.contains(&format!("after {rows} rows")), "{said}");
}

#[test]
fn json_of_a_large_budget_takes_little_more_than_the_run() {
    let sandbox = string("series = 20000", "type = 'iv'\nport = ['out', '0']\nfrom = 0\nto = 0\npoints = 1");
    let mut command = sandbox.command_after("ulimit -d 60000", "run a.toml --json --threads 2");
    let outcome = Outcome::from(command.output().unwrap());
    assert!(outcome.status == Some(0) && outcome.out.contains("cell[20000]"), "{}", outcome.err);
}
