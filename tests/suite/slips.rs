//! Slips in sweeps, the light that efficiencies count, and whose power the budget counts.

use serde_json::Value;

use crate::sandbox::{CELL, Sandbox};

fn run(netlist: &str, flags: &str) -> Value {
    Sandbox::with(netlist).json(format!("run a.toml {flags}").trim())["analyses"]["iv"]["runs"][0].take()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= 1e-7 * expected.abs(), "{found} is not {expected}");
}

/// The budget's rows by name, once it is seen to balance.
fn rows(run: &Value) -> serde_json::Map<String, Value> {
    let (budget, elements) = (&run["budget"], run["budget"]["elements"].as_array().unwrap());
    let kinds = ["recombination", "series", "sheet", "shunt", "tunnel", "bypass", "load"];
    let taken: f64 = elements.iter().flat_map(|row| kinds.map(|kind| row[kind].as_f64().unwrap())).sum();
    assert_near(&budget["generated"], budget["delivered"].as_f64().unwrap() + taken);
    elements.iter().map(|row| (row["name"].as_str().unwrap().to_owned(), row.clone())).collect()
}

#[test]
fn a_slip_is_found_in_a_sweep_that_starts_without_it() {
    for (diode, sweep, words) in [
        ("['out', 0]", "suns = [0, 500]", "shorts"),
        ("[0, 'out']", "'c[2].light' = [0, 1, 50]", "`light` of 50"),
        ("[0, 'out']", "temperature = [25, 60], 'c.eg' = [1.4]", "sum of their gaps"),
    ] {
        let sandbox = Sandbox::with(&format!(
            "elements.c = {{ type = 'c3mj', nodes = ['out', 0], series = 3 }}
             elements.d = {{ type = 'diode', nodes = {diode} }}
             analyses.iv = {{ type = 'iv', port = ['out', 0], points = 3, sweep = {{ {sweep} }} }}"
        ));
        let said = sandbox.ends_with(0, "run a.toml --json").err;
        assert_eq!(said.matches(words).count(), 1, "{said}");
    }
    Sandbox::with(CELL).refuses("run a.toml --set suns=1,10,100", "sweep = { suns = [1, 10, 100] }");
}

#[test]
fn the_efficiency_under_am0_is_taken_over_the_solar_constant() {
    let netlist =
        format!("conditions.spectrum = 'am0'\n{CELL}area = 1").replace("il = 0.03", "eqe = 0.9, eg = 1.4");
    let metrics = &run(&netlist, "")["metrics"];
    assert_near(&metrics["efficiency"], metrics["pmax"].as_f64().unwrap() / 0.13661);
}

#[test]
fn the_tpv_efficiency_counts_light_as_it_does_the_view_factor() {
    let junction = "type = 'subcell', eg = 0.6, eqe = 0.8, j01 = 3e-7";
    let mesh = format!(
        "type = 'mesh', width = 1, height = 1, nx = 3, ny = 2, profile = {{ sigma = 0.4 }}, \
         fingers = {{ count = 1, width = 0.1 }}, stack = [{{ name = 'j', sheet = 0.1, {junction} }}]"
    );
    // With no reflector, the cell absorbs all of σT⁴.
    let radiated = 5.670_374_419e-12 * 1300f64.powi(4);
    for (element, mean) in [
        (format!("{junction}, series = 2, area = 0.5, light = 0.5"), 0.5),
        (format!("{junction}, parallel = 4, area = 0.25, light = [1, 0, 0.6, 0.8]"), 0.6),
        (format!("{junction}, parallel = 2, area = [0.75, 0.25], light = [1, 0.2]"), 0.8),
        (format!("{mesh}, light = 0.3"), 0.3),
    ] {
        let netlist = format!(
            "conditions.spectrum = {{ blackbody = 1300 }}
             elements.c = {{ nodes = ['out', 0], {element} }}
             elements.bypass = {{ type = 'diode', nodes = [0, 'out'] }}
             elements.apart = {{ nodes = ['x', 0], {junction} }}
             analyses.iv = {{ type = 'iv', port = ['out', 0], points = 3, aperture = 1, subgap_reflectance = 0 }}"
        );
        let metrics = &run(&netlist, "")["metrics"];
        assert_near(&metrics["tpv_efficiency"], metrics["pmax"].as_f64().unwrap() / (mean * radiated));
    }
}

#[test]
fn a_source_that_takes_power_is_a_load() {
    let netlist =
        CELL.replace("[elements]", "[elements]\nsink = { type = 'isource', nodes = ['out', 0], i = 0.01 }");
    let netlist = netlist + "map_bias = 0.4";
    let sink = &rows(&run(&netlist, ""))["sink"];
    assert_near(&sink["load"], 0.004);
    assert_eq!(sink["generated"], 0.0);
    assert_near(&rows(&run(&netlist, "--set sink.i=-0.01"))["sink"]["generated"], 0.004);
    assert!(Sandbox::with(&netlist).prints("run a.toml --plot none").contains("mW to loads"));
}

#[test]
fn only_a_diode_that_points_like_its_cell_recombines() {
    let found = run(
        "[elements]
         lit = { type = 'c3mj', nodes = ['a', 'b'], series = 3 }
         edge = { type = 'subcell', nodes = ['a', 'b'], i01 = 1e-20, n1 = 7.7 }
         shaded = { type = 'c3mj', nodes = ['b', 0], light = 0 }
         bypass = { type = 'diode', nodes = [0, 'b'] }
         blocking = { type = 'diode', nodes = ['a', 'out'] }
         [analyses.iv]
         type = 'iv'
         port = ['out', 0]",
        "",
    );
    let (rows, current) = (rows(&found), found["metrics"]["imp"].as_f64().unwrap());
    let drop = 1.380649e-23 * 298.15 / 1.602176634e-19 * (current / 1e-14).ln_1p();
    for name in ["bypass", "blocking"] {
        assert_near(&rows[name]["bypass"], current * drop);
        assert_eq!(rows[name]["recombination"], 0.0);
    }
    assert!(rows["edge"]["recombination"].as_f64() > Some(0.0) && rows["edge"]["bypass"] == 0.0);
}

#[test]
fn a_circuit_that_shares_only_ground_is_not_in_the_budget() {
    let beside = "[elements]\nother = { type = 'c3mj', nodes = ['x', 0] }\nr = { type = 'resistor', nodes = ['x', 0], r = 9 }";
    let (alone, both) = (run(CELL, ""), run(&CELL.replace("[elements]", beside), ""));
    assert_eq!(rows(&both).keys().collect::<Vec<_>>(), ["cell"]);
    assert_near(&both["budget"]["generated"], alone["budget"]["generated"].as_f64().unwrap());
    assert_eq!(both["budget"]["limiting_subcell"], "cell");
}

#[test]
fn a_slip_is_found_at_the_end_of_a_dc() {
    let sandbox = Sandbox::with(
        "elements.m = { type = 'subcell', nodes = ['out', 0], il = 5, i01 = 1e-10, n1 = 66, eg = 1.12 }
         analyses.a = { type = 'dc', vary = 'temperature', values = [25, 60] }",
    );
    assert!(sandbox.ends_with(0, "run a.toml --json").err.contains("sum of their gaps"));
}
