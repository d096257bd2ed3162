//! A job past a limit is refused by name, before it has taken much memory or time.

use std::fs::File;

use crate::sandbox::{CELL, Outcome, Sandbox};

/// Each job would need many times the gigabyte of address space, or the minute of processor time, that it gets.
#[track_caller]
fn assert_refused(sandbox: &Sandbox, arguments: &str, limit: &str) {
    // Not every system can cap the address space.
    let mut shell = sandbox
        .command_after("ulimit -v 1000000 2>/dev/null; ulimit -t 60", &format!("{arguments} --threads 1"));
    let Outcome { status, err, .. } = shell.output().unwrap().into();
    assert!(status == Some(2) && err.contains("limit") && err.contains(limit), "{limit}: {status:?}, {err}");
}

fn cell_with(keys: &str) -> String {
    CELL.replace("1e-12", &format!("1e-12, {keys}"))
}

fn mesh_with(keys: &str) -> String {
    let mesh = format!(
        "type = 'mesh', width = 1, height = 1, stack = [{{ name = 'a', type = 'subcell', sheet = 1 }}], {keys}"
    );
    CELL.replace("type = \"subcell\"", &mesh).replace(", il = 0.03, i01 = 1e-12", "")
}

#[test]
fn circuits_and_analyses() {
    let axis =
        |path: &str, points: &str| format!("\nsweep.{path} = {{ from = 1, to = 2, points = {points} }}");
    let transient = |suns: &str, keys: &str| {
        format!("conditions.suns = {suns}\n{CELL}[analyses.t]\ntype = 'transient'\nstop = 1\n{keys}")
    };
    let sine = "{ sine = { offset = 2, amplitude = 1, frequency = '1 GHz' } }";
    let pulse = "{ pulse = { high = 1, width = '1 ns', period = '2 ns' } }";
    for (netlist, limit) in [
        (cell_with("series = 1e5, parallel = 1e5"), "5000000"),
        (mesh_with("nx = 1e5, ny = 1e5"), "5000000"),
        (mesh_with("nx = 2, ny = 2, fingers = { count = 1e12, width = 1e-13 }"), "5000000"),
        (cell_with(&format!("rs = '{}1'", "1 + ".repeat(100_000))), "4096 bytes"),
        (cell_with("series = 1001e3") + "probes = ['i(cell[*])']", "1000000 columns"),
        (format!("{CELL}points = 1e12"), "10000000"),
        (format!("{CELL}{}", axis("suns", "1e12")), "10000000"),
        (format!("{CELL}{}{}", axis("suns", "1e6"), axis("temperature", "1e6")), "10000000"),
        (format!("{CELL}monte_carlo = {{ runs = 1e12 }}"), "10000000"),
        (format!("{CELL}points = 1e6{}", axis("suns", "1e6")), "500000000 values"),
        (transient("1", "step = 1e-12"), "10000000"),
        (transient(sine, ""), "20000000"),
        (transient(sine, "step = 0.1"), "100000000"),
        (transient(pulse, "step = 0.1"), "100000000"),
    ] {
        assert_refused(&Sandbox::with(&netlist), "run a.toml", limit);
    }
}

#[test]
fn includes() {
    let sandbox = Sandbox::with(&format!("include = ['0.toml']{CELL}"));
    (0..300).for_each(|k| sandbox.write(&format!("{k}.toml"), format!("include = ['{}.toml']", k + 1)));
    assert_refused(&sandbox, "run a.toml", "32 levels");

    let names: Vec<String> = (0..300).map(|k| format!("{k}.toml")).collect();
    names.iter().for_each(|name| sandbox.write(name, ""));
    sandbox.write("a.toml", format!("include = {names:?}{CELL}"));
    assert_refused(&sandbox, "run a.toml", "256 included files");
}

#[test]
fn files() {
    let sandbox = Sandbox::with(&mesh_with("nx = 2, ny = 2, profile = { file = 'huge' }"));
    // Its zeros take no room on the disk.
    File::create(sandbox.path("huge")).unwrap().set_len(2_000_000_000).unwrap();
    sandbox.write("b.toml", format!("include = ['huge']{CELL}"));
    sandbox.write("c.toml", format!("conditions.spectrum = 'huge'\n{CELL}"));
    for (arguments, limit) in [
        ("run huge", "64 MB"),
        ("run /dev/zero", "64 MB"),
        ("run b.toml", "64 MB"),
        ("run a.toml", "256 MB"),
        ("run c.toml", "1000 MB"),
        ("inspect huge", "1000 MB"),
    ] {
        assert_refused(&sandbox, arguments, limit);
    }
}
