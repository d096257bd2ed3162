//! What the targets share. They go through the public interface, as a user's text does.

use std::sync::{Arc, LazyLock};

use mjsim::{ErrorKind, Netlist, Progress, Result, RunOptions, Setting};

/// Has params, an array, a subcircuit and a mesh for paths to reach.
pub const CIRCUIT: &str = r#"
    params = { a = 2, lead = "1 mohm", hot = "1300 K" }
    conditions.spectrum = { blackbody = "hot" }
    elements.s = { type = "cca_c3mj", nodes = ["x", 0], series = 2, parallel = 2 }
    elements.v = { type = "vsource", nodes = ["x", "y"], v = 0 }
    elements.r = { type = "resistor", nodes = ["y", "out"], r = "lead" }
    [elements.m]
    type = "mesh"
    nodes = ["out", 0]
    width = 1
    height = 1
    nx = 2
    ny = 2
    fingers = { count = 1, width = 0.01 }
    stack = [
        { name = "top", type = "subcell", sheet = 10, jl = 0.01 },
        { name = "low", type = "subcell", coupling = { from = "top", fraction = 0.1 } },
    ]
"#;

/// Any text is either taken, or refused as bad input with a message.
pub fn judge<T>(result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.kind() == ErrorKind::Input && !error.to_string().is_empty()))
        .ok()
}

/// Parses a netlist and builds its circuit, unless it might name a file outside the working directory.
pub fn build(text: &str) {
    if ["\"/", "'/", "\n/", "\r/", "\\", ".."].iter().any(|start| text.contains(start)) {
        return;
    }
    if let Some(netlist) = judge(Netlist::parse(text)) {
        prepare(&netlist);
    }
}

/// Gives a path of `CIRCUIT` a value, and builds the circuit with it.
pub fn set(path: &str, value: impl Into<Setting>) {
    static PARSED: LazyLock<Netlist> =
        LazyLock::new(|| Netlist::parse(&format!("{CIRCUIT}\n[analyses.op]\ntype = 'op'")).unwrap());
    let mut netlist = PARSED.clone();
    if judge(netlist.set(path, value)).is_some() {
        prepare(&netlist);
    }
}

/// A cancelled analysis evaluates its circuit, its sweep and its plan, and solves nothing.
fn prepare(netlist: &Netlist) {
    let progress = Arc::new(Progress::default());
    progress.cancel();
    let options = RunOptions::default().progress(progress);
    for name in netlist.analyses() {
        judge(netlist.run_with(name, &options));
    }
}
