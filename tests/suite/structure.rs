//! The shortcuts that a circuit's structure allows, against the same circuit solved whole. A probe turns them off.

use serde_json::Value;

use crate::sandbox::{CELL, Sandbox};
use crate::solving::{assert_close, assert_near, iv};
use crate::synthetic::{Dice, seeds};

fn run(netlist: &str, keys: &str, flags: &str) -> Value {
    let text =
        format!("{netlist}\n[analyses.iv]\ntype = 'iv'\nport = ['out', '0']\n{}", keys.replace("; ", "\n"));
    Sandbox::with(&text).json(&format!("run a.toml{flags}"))["analyses"]["iv"]["runs"][0].take()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// Returns both runs.
#[track_caller]
fn assert_same_as_whole(netlist: &str, keys: &str) -> [Value; 2] {
    let [short, whole] = [keys, &format!("{keys}; probes = ['v(out)']")].map(|keys| run(netlist, keys, ""));
    let [isc, pmax] = ["isc", "pmax"].map(|name| whole["metrics"][name].as_f64().unwrap());
    for name in ["isc", "voc", "pmax", "vmp"] {
        assert_close(
            short["metrics"][name].as_f64().unwrap(),
            whole["metrics"][name].as_f64().unwrap(),
            1e-8,
        );
    }
    let currents = [&short, &whole].map(|run| numbers(&run["columns"]["current"]));
    assert_eq!(currents[0].len(), currents[1].len());
    currents[0].iter().zip(&currents[1]).for_each(|(&a, &b)| assert_near(a, b, 1e-7 * (isc + b.abs())));
    let elements = [&short, &whole].map(|run| run["budget"]["elements"].as_array().unwrap());
    for (a, b) in elements[0].iter().zip(elements[1]) {
        assert_eq!(a["name"], b["name"]);
        for kind in ["generated", "recombination", "series", "shunt", "bypass"] {
            assert_near(a[kind].as_f64().unwrap(), b[kind].as_f64().unwrap(), 1e-8 * pmax);
        }
    }
    [short, whole]
}

/// Modules of cells with a bypass diode each, in strings with a blocking diode, and a few in the shade.
fn field(dice: &mut Dice) -> (String, f64) {
    let [cells, series, parallel] = [4.0, 12.0, 9.0].map(|most| dice.uniform(2.0, most) as usize);
    let (nodes, lead) =
        if dice.uniform(0.0, 1.0) < 0.5 { ("'out', 'x'", "'0', 'x'") } else { ("'x', '0'", "'x', 'out'") };
    let mut netlist = format!(
        "conditions.suns = 300
        [subcircuits.module]\nports = ['p', 'n']\n[subcircuits.module.elements]
        wire = {{ type = 'resistor', nodes = ['a', 'p'], r = 0.01 }}
        cell = {{ type = 'c3mj', nodes = ['a', 'n'], series = {cells}, rsh = 300 }}
        bypass = {{ type = 'cca_bypass', nodes = ['n', 'p'] }}
        [subcircuits.string]\nports = ['p', 'n']\n[subcircuits.string.elements]
        m = {{ type = 'module', nodes = ['a', 'n'], series = {series} }}
        block = {{ type = 'cca_bypass', nodes = ['a', 'p'] }}
        [elements]
        s = {{ type = 'string', nodes = [{nodes}], parallel = {parallel} }}
        lead = {{ type = 'resistor', nodes = [{lead}], r = 0.003 }}\n[set]\n"
    );
    for string in 1..=dice.uniform(0.0, 3.0) as usize {
        let module = dice.uniform(1.0, series as f64) as usize;
        netlist +=
            &format!("'s[{string}].m[{module}].cell[1].light' = {}\n", dice.uniform(-0.3, 1.0).max(0.0));
    }
    (netlist, 3.2 * (cells * series) as f64)
}

#[test]
fn equal_copies_solved_once_give_the_whole_circuits_curve_and_budget() {
    for seed in seeds(0..12) {
        let (netlist, volts) = field(&mut Dice::new(seed));
        assert_same_as_whole(&netlist, &format!("from = -1; to = {volts}; points = 41"));
    }
}

#[test]
fn a_uniform_field_is_one_cell_times_its_count() {
    let cell = "conditions.suns = 555\nelements.f = { type = 'cca_c3mj', nodes = ['out', '0'], series = 1 }";
    let (one, all) = (iv(cell, ""), iv(&cell.replace("= 1 ", "= 250, parallel = 40 "), ""));
    for (name, count) in [("voc", 250.0), ("isc", 40.0), ("pmax", 1e4)] {
        assert_close(all.metric(name).unwrap(), count * one.metric(name).unwrap(), 1e-10);
    }
}

const STRINGS: &str = "conditions.suns = 555
    elements.f = { type = 'cca_c3mj', nodes = ['out', '0'], series = 20, parallel = 9, light = '1 + 0.3 * sin(index^2)' }";

#[test]
fn strings_traced_apart_add_up_to_the_field() {
    for keys in ["points = 451; area = 180", "points = 31; trace = 'both'; convention = 'load'"] {
        let [apart, whole] = assert_same_as_whole(STRINGS, &format!("from = -5; to = 66; {keys}"));
        for (name, column) in apart["columns"].as_object().unwrap() {
            let both = numbers(column).into_iter().zip(numbers(&whole["columns"][name]));
            both.for_each(|(a, b)| assert_near(a, b, 1e-6 * (1.0 + b.abs())));
        }
    }
}

#[test]
fn no_result_depends_on_the_number_of_threads() {
    let mesh =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/netlists/mesh.toml")).unwrap();
    let mesh = mesh.split("[analyses").next().unwrap();
    for (netlist, keys) in [
        (STRINGS, "from = 0; to = 66; points = 451"),
        (STRINGS, "from = 0; to = 66; points = 451; probes = ['i(f[3])']"),
        (mesh, "from = 0; to = 3.3; points = 4"),
    ] {
        let [one, more] = [1, 5].map(|threads| run(netlist, keys, &format!(" --threads {threads}")));
        assert!(one == more, "{keys}");
    }
}

#[test]
fn a_run_without_rows_has_the_same_metrics() {
    let folding =
        "conditions.suns = 1000\nelements.c = { type = 'triple_junction', nodes = ['out', '0'], jp = 10 }";
    for netlist in [STRINGS, folding] {
        for trace in ["up", "both", "full"] {
            let [bare, whole] =
                [0, 101].map(|points| iv(netlist, &format!("points = {points}; trace = '{trace}'")));
            assert_eq!(bare.column("voltage").unwrap(), [0.0; 0]);
            whole.metrics().filter_map(|(name, value)| Some((name, value?))).for_each(|(name, value)| {
                assert_close(bare.metric(name).unwrap(), value, 1e-7);
            });
        }
    }
    let sandbox = Sandbox::with(&format!("{CELL}points = 0\nsweep.suns = [1, 2, 3]"));
    assert!(sandbox.prints("run a.toml --out r").contains("voc"));
    assert_eq!(sandbox.read("r/iv.metrics.csv").lines().count(), 4);
}

#[test]
fn a_single_diode_without_rows_has_the_metrics_of_its_curve() {
    for seed in seeds(0..300) {
        let mut dice = Dice::new(seed);
        let [il, i01, rs, rsh] = [(1e-9, 100.0), (1e-30, 1e-5), (1e-9, 100.0), (0.1, 1e12)]
            .map(|(low, high)| dice.log_uniform(low, high));
        let (rs, series) = (if seed % 5 == 0 { 0.0 } else { rs }, 1 + seed % 3);
        let netlist = format!(
            "elements.c = {{ type = 'subcell', nodes = ['out', '0'], il = {il:e}, i01 = {i01:e}, rs = {rs:e}, rsh = {rsh:e}, series = {series} }}"
        );
        let (bare, whole) = (
            iv(&netlist, "points = 0; trace = 'both'; sweep = { suns = [1, 2] }"),
            iv(&netlist, "trace = 'both'"),
        );
        assert!(bare.metrics().map(|metric| metric.0).eq(whole.metrics().map(|metric| metric.0)));
        for (name, value) in whole.metrics().filter_map(|(name, value)| Some((name, value?))) {
            assert_close(bare.metric(name).unwrap(), value, 1e-9);
        }
    }
}
