//! Tunnel junctions past their peak.

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, iv, pairs, solve, warnings};
use crate::synthetic::{VT, bisect};

const TUNNEL: &str = "type = 'tunnel', ip = 0.02, vp = 0.1, is = 1e-15";

fn current(u: f64) -> f64 {
    0.2 * u * (1.0 - 10.0 * u).exp() + 1e-15 * (u / VT).exp_m1()
}

fn slope(u: f64) -> f64 {
    0.2 * (1.0 - 10.0 * u) * (1.0 - 10.0 * u).exp() + 1e-15 / VT * (u / VT).exp()
}

/// Behind 100 Ω, the terminal voltage of each fold.
fn folds() -> [f64; 2] {
    let upper = bisect(|u| -slope(u) - 0.01, 0.1, 0.2);
    let lower = bisect(|u| slope(u) + 0.01, 0.2, 0.7);
    [upper, lower].map(|u| u + 100.0 * current(u))
}

fn loaded() -> String {
    format!("[elements]\ntj = {{ nodes = ['out', '0'], {TUNNEL}, rs = 100 }}\n")
}

#[test]
fn jumps_are_at_the_folds_whatever_the_points() {
    for points in [2, 37] {
        let keys = format!(
            "[analyses.iv]\ntype = 'iv'\nport = ['out', '0']\nfrom = 0\nto = 3\npoints = {points}\ntrace = 'both'"
        );
        let document = Sandbox::with(&(loaded() + &keys)).json("run a.toml");
        let jumps = document["analyses"]["iv"]["runs"][0]["jumps"].as_array().unwrap();
        assert_eq!(jumps.len(), 2);
        for (jump, expected) in jumps.iter().zip(folds()) {
            assert_close(jump["before"]["voltage"].as_f64().unwrap(), expected, 1e-10);
            assert_eq!(jump["junctions"][0], "tj");
        }
    }
}

#[test]
fn a_full_trace_is_unstable_exactly_between_the_folds() {
    let run = iv(&loaded(), "from = 0; to = 3; points = 31; trace = 'full'; convention = 'load'");
    let rows = pairs(&run, "voltage", "current");
    let inner: Vec<f64> = rows.iter().map(|(volts, amperes)| volts - 100.0 * amperes).collect();
    assert!(inner.is_sorted() && rows.last().unwrap().0 == 3.0);
    for ((&u, &(_, amperes)), &stable) in inner.iter().zip(&rows).zip(run.column("stable").unwrap()) {
        assert_near(amperes, current(u), 1e-10);
        assert!((slope(u) + 0.01).abs() < 1e-7 || (stable == 1.0) == (slope(u) > -0.01), "at {u} V");
    }
    assert!(folds().iter().all(|fold| rows.iter().any(|row| (row.0 - fold).abs() < 1e-10)));
    assert_close(run.metric("peak_current").unwrap(), current(bisect(|u| -slope(u), 0.05, 0.2)), 1e-10);
    let valley = bisect(slope, 0.3, 0.9);
    assert_close(run.metric("valley_voltage").unwrap(), valley + 100.0 * current(valley), 1e-8);
}

#[test]
fn current_drive_and_dc_jump_at_the_peak_and_the_valley() {
    let alone = format!("[elements]\ntj = {{ nodes = ['out', '0'], {TUNNEL} }}");
    let driven = iv(
        &alone,
        "drive = 'current'; convention = 'load'; from = 0; to = 0.03; points = 21; trace = 'both'",
    );
    let sourced = format!("{alone}\ni = {{ type = 'isource', nodes = ['0', 'out'], i = 0 }}");
    let stepped = solve(
        &sourced,
        "type = 'dc'; vary = 'i.i'; values = { from = 0, to = 0.03, points = 21 }; trace = 'both'",
    );
    let least = current(bisect(slope, 0.3, 0.9));
    for (run, x, y) in [(driven, "current", "voltage"), (stepped, "i.i", "v(out)")] {
        for ((amperes, volts), &direction) in
            pairs(&run, x, y).into_iter().zip(run.column("direction").unwrap())
        {
            assert_close(current(volts), amperes, 1e-6);
            assert_eq!(
                volts > 0.5,
                amperes > if direction > 0.0 { 0.02 } else { least },
                "{volts} V at {amperes} A"
            );
        }
    }
}

#[test]
fn identical_junctions_switch_one_at_a_time_in_netlist_order() {
    let string = format!("[elements]\ntj = {{ nodes = ['out', '0'], {TUNNEL}, series = 4 }}");
    let run = iv(&string, "from = 0; to = 3.4; points = 341; convention = 'load'; probes = ['vd(tj[*])']");
    let switched_at =
        |copy| run.column(&format!("vd(tj[{copy}])")).unwrap().iter().position(|&u| u > 0.2).unwrap();
    assert!([1, 2, 3, 4].map(switched_at).is_sorted_by(|a, b| a < b));
}

#[test]
fn parallel_strings_of_identical_junctions_switch_alike_whatever_the_points() {
    let array = format!(
        "[elements]\nr = {{ type = 'resistor', nodes = ['out', 'a'], r = 10 }}\ntj = {{ nodes = ['a', '0'], {TUNNEL}, rs = 20, series = 4, parallel = 3 }}"
    );
    let inner = |points: usize| {
        let run = iv(&array, &format!("from = 0; to = 3.5; points = {points}; probes = ['vd(tj[*])']"));
        run.columns().skip(3).map(|column| column.1[points - 1]).collect::<Vec<f64>>()
    };
    let coarse = inner(2);
    assert!(coarse.chunks(4).all(|string| string.is_sorted_by(|a, b| a + 1e-9 >= *b)), "{coarse:?}");
    for points in [23, 45] {
        inner(points).iter().zip(&coarse).for_each(|(&volts, &expected)| assert_near(volts, expected, 1e-9));
    }
}

#[test]
fn thirty_overdriven_triple_junctions_sweep_both_ways() {
    let netlist = "[conditions]\nsuns = 1000\n[elements]\ns = { type = 'triple_junction', nodes = ['out', '0'], jp = 10, series = 30 }";
    let run = iv(
        netlist,
        "trace = 'both'; from = 0; to = 94; points = 189; probes = ['vd(s[*].tj1)', 'vd(s[*].tj2)']",
    );
    let junctions: Vec<&[f64]> =
        run.columns().filter(|column| column.0.starts_with("vd")).map(|column| column.1).collect();
    let count = |row: usize, within: std::ops::Range<f64>| {
        junctions.iter().filter(|u| within.contains(&u[row])).count()
    };
    assert_eq!([0, 188, 377].map(|row| count(row, 0.9..2.0)), [60, 0, 60]);
    // Two junctions in series on their falling branch are never stable.
    assert!((0..378).all(|row| count(row, 0.11..0.5) <= 1));
    let one = iv(&netlist.replace("series = 30", "series = 1"), "trace = 'down'");
    assert_close(run.metric("pmax_down").unwrap(), 30.0 * one.metric("pmax").unwrap(), 1e-8);
    assert!(run.metric("pmax").unwrap() < run.metric("pmax_down").unwrap());
}

#[test]
fn a_slow_ramp_retraces_up_and_down() {
    let rest = iv(&loaded(), "from = 0; to = 3; points = 61; trace = 'both'; convention = 'load'");
    let mut expected = rest.column("current").unwrap().to_vec();
    expected.remove(61);
    let ramp =
        "v = { type = 'vsource', nodes = ['out', '0'], v = { pwl = [[0, 0], [6e-3, 3], [12e-3, 0]] } }";
    // The jump takes picoseconds with a capacitance, and no time without one.
    for capacitance in ["cj0 = 1e-14", "cj0 = 0"] {
        let netlist = loaded().replace("rs = 100", &format!("rs = 100, {capacitance}")) + ramp;
        let run = solve(
            &netlist,
            "type = 'transient'; stop = 12e-3; step = 1e-4; reltol = 1e-6; probes = ['i(tj)']",
        );
        assert_eq!(run.column("i(tj)").unwrap().len(), expected.len());
        run.column("i(tj)")
            .unwrap()
            .iter()
            .zip(&expected)
            .for_each(|(&amperes, &expected)| assert_near(amperes, expected, 2e-8));
    }
}

#[test]
fn the_way_down_starts_where_the_way_up_has_ended() {
    // The dark cell draws enough at open circuit to keep the other string's junction switched.
    let netlist = "[conditions]\nsuns = 1000\n[elements]
        a = { type = 'triple_junction', nodes = ['out', '0'], series = 2, rs_area = 0.1 }
        b = { type = 'triple_junction', nodes = ['out', '0'], series = 2, rs_area = 0.1 }
        [set]\n'a[1].tj1.jp' = 10\n'b[1].light' = 0\n'b[1].top.rsh_area' = 0.01";
    let run = iv(netlist, "trace = 'both'; points = 1001");
    let returning = pairs(&run, "direction", "power").into_iter().filter(|row| row.0 < 0.0);
    assert_close(run.metric("pmax_down").unwrap(), returning.map(|row| row.1).fold(0.0, f64::max), 1e-5);
    assert_close(run.metric("pmax_down").unwrap(), 30.7563, 1e-5);
}

#[test]
fn a_full_trace_has_the_metrics_of_a_sweep_both_ways() {
    let netlist = "[conditions]\nsuns = 1000\n[elements]
        a = { type = 'triple_junction', nodes = ['out', '0'], rs_area = 0.1, jp = 8 }
        b = { type = 'triple_junction', nodes = ['out', '0'], rs_area = 0.1, light = 0 }
        [set]\n'b.top.rsh_area' = 0.01";
    let [full, both] =
        ["full", "both"].map(|trace| iv(netlist, &format!("trace = '{trace}'; points = 1001")));
    let returning = pairs(&both, "direction", "power").into_iter().filter(|row| row.0 < 0.0);
    assert_close(full.metric("pmax_down").unwrap(), returning.map(|row| row.1).fold(0.0, f64::max), 1e-5);
    // The junctions have switched before any current leaves, so the curve shows no peak.
    assert!(both.metric("peak_voltage").is_none_or(|volts| volts < both.metric("voc").unwrap()));
}

#[test]
fn a_full_trace_says_when_the_best_point_is_on_another_branch() {
    let cell = "[conditions]\nsuns = 1000\n[elements]\nc = { type = 'triple_junction', nodes = ['out', '0'], jp = 10 }";
    for netlist in [
        cell.to_owned(),
        cell.replace("jp = 10", "jp = 10, series = 2"),
        format!("{cell}\n[set]\n'c.tj2.jp' = 99"),
    ] {
        let run = iv(&netlist, "trace = 'full'");
        let highest = run.column("power").unwrap().iter().copied().fold(0.0, f64::max);
        let said = warnings(&netlist, "type = 'iv'; port = ['out', '0']; trace = 'full'");
        let is_warned = said.iter().any(|line| line.contains("not joined"));
        assert!(is_warned || run.metric("pmax_down").unwrap() < 1.02 * highest, "{netlist}");
        assert!(!(is_warned && netlist.contains("99")));
    }
}

#[test]
fn jumps_by_rows_leave_the_rows_and_the_metrics_of_a_slow_sweep() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/netlists/hot_spot.toml");
    let mesh = std::fs::read_to_string(file).unwrap().replace("tiles = 15", "tiles = 10");
    let mesh = mesh.split("[analyses").next().unwrap();
    let string = "[conditions]\nsuns = 1000\n[elements]
        s = { type = 'triple_junction', nodes = ['out', '0'], jp = '10 + sin(index)', series = 6 }";
    for (netlist, to, points) in [(mesh, 2.75, 56), (mesh, 2.75, 4), (string, 19.0, 12)] {
        let [exact, rows] = ["exact", "rows"].map(|jumps| {
            let keys = format!("from = 0\nto = {to}\npoints = {points}\ntrace = 'both'\njumps = '{jumps}'");
            let text = format!("{netlist}\n[analyses.iv]\ntype = 'iv'\nport = ['out', '0']\n{keys}");
            Sandbox::with(&text).json("run a.toml")["analyses"]["iv"]["runs"][0].take()
        });
        let currents = [&exact, &rows].map(|run| run["columns"]["current"].as_array().unwrap());
        for (a, b) in currents[0].iter().zip(currents[1]) {
            assert_close(b.as_f64().unwrap(), a.as_f64().unwrap(), 1e-6);
        }
        for name in ["isc", "voc", "pmax", "pmax_down"] {
            assert_close(
                rows["metrics"][name].as_f64().unwrap(),
                exact["metrics"][name].as_f64().unwrap(),
                1e-6,
            );
        }
        let (volts, jumps) =
            (rows["columns"]["voltage"].as_array().unwrap(), rows["jumps"].as_array().unwrap());
        let ends = |jump: &serde_json::Value| ["before", "after"].map(|side| jump[side]["voltage"].clone());
        assert!(jumps.iter().all(|jump| volts.windows(2).any(|pair| *pair == ends(jump))));
        let switched = |run: &serde_json::Value| -> std::collections::BTreeSet<String> {
            let jumps = run["jumps"].as_array().unwrap().iter();
            jumps
                .flat_map(|jump| jump["junctions"].as_array().unwrap().iter().map(|name| name.to_string()))
                .collect()
        };
        assert!(!jumps.is_empty() && switched(&rows).is_superset(&switched(&exact)), "{points} points");
    }
}

/// Two subcells and a tunnel junction of this peak between `out` and ground, with more keys for the mesh.
fn mesh(jp: f64, keys: &str) -> String {
    format!(
        "[conditions]\nsuns = 500\n[elements.cell]\ntype = 'mesh'\nnodes = ['out', '0']\nwidth = 0.1\nheight = 0.1
        fingers = {{ count = 1, width = 0.0006, resistance = 1.2, contact = 1e-5 }}\n{keys}
        stack = [
          {{ name = 'top', type = 'subcell', sheet = 150, jl = 0.0141, j01 = 5e-26, j02 = 5e-15, rsh_area = 1e5 }},
          {{ name = 'tj', type = 'tunnel', flip = true, sheet = 8000, jp = {jp}, vp = 0.1, ratio = 12, vf = 1.1 }},
          {{ name = 'low', type = 'subcell', sheet = 8000, jl = 0.0144, j01 = 8e-20, j02 = 2e-11, rsh_area = 1e5 }},
        ]"
    )
}

fn assert_gathering_changes_nothing(netlist: &str, keys: &str) {
    let [exact, rows] = ["exact", "rows"].map(|jumps| iv(netlist, &format!("{keys}; jumps = '{jumps}'")));
    let isc = exact.metric("isc").unwrap();
    for (&found, &expected) in rows.column("current").unwrap().iter().zip(exact.column("current").unwrap()) {
        assert_near(found, expected, 1e-6 * isc);
    }
    assert_close(rows.metric("pmax").unwrap(), exact.metric("pmax").unwrap(), 1e-6);
}

#[test]
fn a_string_beside_a_mesh_has_its_jumps_located() {
    let netlist = "[conditions]\nsuns = 500\n[elements]
        s = { type = 'triple_junction', nodes = ['out', 'm'], series = 20, area = 0.01, jp = '5 + 0.3*sin(index)' }
        [elements.c]\ntype = 'mesh'\nnodes = ['m', '0']\nwidth = 0.1\nheight = 0.1\nnx = 1\nny = 1
        stack = [{ name = 'tj', type = 'tunnel', flip = true, jp = 1000, vp = 0.1, ratio = 12, vf = 1.1 }]";
    assert_gathering_changes_nothing(netlist, "from = 0; to = 60; points = 21");
}

#[test]
fn meshes_in_series_have_their_jumps_located() {
    let netlist = mesh(5.0, "nx = 3\nny = 3\nseries = 10");
    assert_gathering_changes_nothing(&netlist, "from = 0; to = 27; points = 45; trace = 'both'");
}

#[test]
fn gathered_jumps_start_on_the_branch_that_a_slow_ramp_reaches() {
    let netlist = mesh(14.0, "nx = 5\nny = 5\nprofile = { sigma = 0.025 }");
    assert_gathering_changes_nothing(&netlist, "from = -5; to = 2.75; points = 41");
}
