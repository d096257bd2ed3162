//! Solves netlists through the library.

use mjsim::{Netlist, Results, Run};

#[track_caller]
pub fn results(netlist: &str, analysis: &str) -> Results {
    let text = format!("{netlist}\n[analyses.a]\n{}\n", analysis.replace("; ", "\n"));
    Netlist::parse(&text).and_then(|netlist| netlist.run("a")).unwrap_or_else(|error| panic!("{error}"))
}

/// Every run of a netlist, given the keys of its one analysis. Failed runs are included.
#[track_caller]
pub fn attempts(netlist: &str, analysis: &str) -> Vec<Run> {
    results(netlist, analysis).runs().to_vec()
}

#[track_caller]
pub fn warnings(netlist: &str, analysis: &str) -> Vec<String> {
    results(netlist, analysis).warnings().to_vec()
}

/// The one run of an analysis, whose keys are parted by "; ".
#[track_caller]
pub fn solve(netlist: &str, analysis: &str) -> Run {
    let run = attempts(netlist, analysis).remove(0);
    assert!(run.error().is_none(), "{}", run.error().unwrap());
    run
}

/// An `iv` between `out` and ground.
#[track_caller]
pub fn iv(netlist: &str, keys: &str) -> Run {
    solve(netlist, &format!("type = 'iv'; port = ['out', '0']; {keys}"))
}

#[track_caller]
pub fn pairs(run: &Run, x: &str, y: &str) -> Vec<(f64, f64)> {
    run.column(x).unwrap().iter().copied().zip(run.column(y).unwrap().iter().copied()).collect()
}

#[track_caller]
pub fn assert_close(value: f64, expected: f64, relative: f64) {
    assert!(
        (value - expected).abs() <= relative * expected.abs(),
        "{value} is not {expected} to {relative:e}"
    );
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, absolute: f64) {
    assert!((value - expected).abs() <= absolute, "{value} is not {expected} ± {absolute:e}");
}
