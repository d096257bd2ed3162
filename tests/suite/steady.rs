//! `op`, `dc` and `iv` against closed forms.

use mjsim::{ErrorKind, Netlist};

use crate::solving::{assert_close, assert_near, attempts, iv, pairs, solve};
use crate::synthetic::{VT, bisect};

const IDEAL: &str = "[elements]\ncell = { type = 'subcell', nodes = ['out', '0'], il = 10, i01 = 1e-35 }";

#[test]
fn an_ideal_cell_has_its_closed_form_metrics_whatever_the_rows() {
    let voc = VT * 1e36f64.ln();
    let vmp = bisect(|v| v + VT * (v / VT).ln_1p() - voc, 0.0, voc);
    let imp = 10.0 * vmp / (vmp + VT);
    for keys in
        ["", "from = 0.1; to = 0.2; points = 2", "trace = 'down'", "drive = 'current'; from = 0; to = 9"]
    {
        let run = iv(IDEAL, keys);
        for (name, expected) in [("isc", 10.0), ("voc", voc), ("vmp", vmp), ("imp", imp), ("pmax", vmp * imp)]
        {
            assert_close(run.metric(name).unwrap(), expected, 1e-10);
        }
    }
}

#[test]
fn a_dark_curve_keeps_its_digits_over_forty_decades() {
    let netlist = "[elements]\nd = { type = 'subcell', nodes = ['out', '0'], i01 = 1e-35, series = 3 }";
    let run = iv(netlist, "from = -0.3; to = 7.2; points = 26; convention = 'load'");
    for (volts, amperes) in pairs(&run, "voltage", "current") {
        assert_close(amperes, 1e-35 * (volts / 3.0 / VT).exp_m1(), 1e-7);
    }
    assert_eq!(run.metric("voc"), None);
}

#[test]
fn a_dark_junction_without_a_shunt_passes_only_its_saturation_current() {
    let netlist = "[elements]\ns = { type = 'subcell', nodes = ['out', '0'], il = 10, i01 = 1e-20, series = 3, light = [1, 0, 1] }";
    let run = iv(netlist, "");
    assert_close(run.metric("isc").unwrap(), 1e-20, 1e-9);
    assert_close(run.metric("voc").unwrap(), 2.0 * VT * 1e21f64.ln(), 1e-10);
}

#[test]
fn pmax_is_the_highest_of_several_peaks() {
    for lights in ["[1, 1, 1, 0.76]", "[1, 1, 1, 0.68]", "[1, 0.45, 0.3, 0.2]", "[1, 0.2, 0.1, 0.05]"] {
        let netlist = format!(
            "[conditions]\nsuns = 555\n[elements]\ns = {{ type = 'cca_c3mj', nodes = ['out', '0'], series = 4, light = {lights} }}"
        );
        let dense = iv(&netlist, "from = 0; to = 13; points = 13001");
        let highest = dense.column("power").unwrap().iter().copied().fold(0.0, f64::max);
        let pmax = iv(&netlist, "points = 2").metric("pmax").unwrap();
        assert!((highest * (1.0 - 1e-7)..highest * (1.0 + 1e-6)).contains(&pmax), "{pmax} and {highest}");
    }
}

#[test]
fn sources_wires_and_floating_nodes_have_their_textbook_values() {
    let netlist = "[elements]
        v = { type = 'vsource', nodes = ['a', 'b'], v = 6 }
        wire = { type = 'resistor', nodes = ['b', 'c'], r = 0 }
        l = { type = 'inductor', nodes = ['c', '0'], l = 1 }
        r1 = { type = 'resistor', nodes = ['a', 'd'], r = 1e-6 }
        r2 = { type = 'resistor', nodes = ['d', '0'], r = 1e12 }
        c1 = { type = 'capacitor', nodes = ['a', 'e'], c = 1e-9 }
        c2 = { type = 'capacitor', nodes = ['e', '0'], c = 2e-9 }";
    let run = solve(netlist, "type = 'op'; probes = ['i(v)', 'i(wire)', 'i(l)', 'i(r1)', 'v(e)']");
    for (probe, expected) in
        [("i(v)", -6e-12), ("i(wire)", -6e-12), ("i(l)", -6e-12), ("i(r1)", 6e-12), ("v(e)", 2.0)]
    {
        assert_close(run.column(probe).unwrap()[0], expected, 1e-9);
    }
}

#[test]
fn dc_steps_any_value_even_through_a_wire() {
    let netlist = format!("{IDEAL}\nload = {{ type = 'resistor', nodes = ['out', '0'], r = 1 }}");
    let run =
        solve(&netlist, "type = 'dc'; vary = 'load.r'; values = [1, 0.2, 0, 0.1, 100]; probes = ['i(load)']");
    for (ohms, amperes) in pairs(&run, "load.r", "i(load)") {
        assert_close(amperes, bisect(|i| i + 1e-35 * (i * ohms / VT).exp_m1() - 10.0, 0.0, 11.0), 1e-10);
    }
}

#[test]
fn coupled_light_adds_its_share_of_the_emitters_current() {
    let netlist = "[elements]
        top = { type = 'subcell', nodes = ['out', 'a'], il = 2, i01 = 1e-25, rs = 0.01 }
        bottom = { type = 'subcell', nodes = ['a', '0'], il = 1, i01 = 1e-18, coupling = { from = 'top', fraction = 0.5 } }";
    // I = 1 + 0.5·(2 − I) while the bottom subcell is reversed.
    assert_close(iv(netlist, "").metric("isc").unwrap(), 4.0 / 3.0, 1e-10);
}

#[test]
fn a_current_with_no_path_fails_its_own_run_and_keeps_the_rows_before() {
    let keys = "type = 'iv'; port = ['out', '0']; drive = 'current'; from = 0; to = 12; points = 5; sweep = { suns = [1, 2] }";
    let runs = attempts(IDEAL, keys);
    let error = runs[0].error().unwrap();
    assert_eq!(error.kind(), ErrorKind::Convergence);
    assert!(
        ["-10 A", "`out`", "no path", "Tried"].iter().all(|words| error.to_string().contains(words)),
        "{error}"
    );
    assert_eq!(runs[0].column("current").unwrap(), [0.0, 3.0, 6.0, 9.0]);
    assert!(runs[1].error().is_none());
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let netlist = Netlist::parse(include_str!("../../netlists/tunnel_doping.toml")).unwrap();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!("{:?}", pool.install(|| netlist.run("iv")).unwrap())
    };
    assert!(on(1) == on(3));
}

#[test]
fn a_large_circuits_rows_are_whole_and_in_order() {
    let run = iv(&IDEAL.replace(" }", ", series = 300 }"), "from = 600; to = 640; points = 41");
    for (row, (volts, amperes)) in pairs(&run, "voltage", "current").into_iter().enumerate() {
        assert_eq!(volts, 600.0 + row as f64);
        assert_near(amperes, 10.0 - 1e-35 * (volts / 300.0 / VT).exp_m1(), 1e-6);
    }
    assert_eq!(run.column("voltage").unwrap().len(), 41);
}

#[test]
fn added_rows_follow_the_knee() {
    let rows = pairs(&iv(IDEAL, "points = 11"), "voltage", "current");
    for pair in rows.windows(2) {
        let [(v0, i0), (v1, i1)] = [pair[0], pair[1]];
        let off = 10.0 - 1e-35 * (0.5 * (v0 + v1) / VT).exp_m1() - 0.5 * (i0 + i1);
        // The distance is across the line, in a plot of Voc by Isc.
        assert_near(off / 10.0 * ((i1 - i0) / 10.0).atan2((v1 - v0) / 2.13).cos(), 0.0, 2e-4);
    }
}

#[test]
fn a_cell_microvolts_from_its_avalanches_pole_has_the_right_current() {
    let netlist = "[elements]
        d = { type = 'subcell', nodes = ['a', '0'], rsh = 1e12, bishop_a = 0.004, bishop_vbr = -3.5, bishop_m = 2.5 }
        r = { type = 'resistor', nodes = ['out', 'a'], r = 100 }";
    let law = |u: f64| u / 1e12 * (1.0 + 0.004 * (1.0 + u / 3.5).powf(-2.5));
    let run = iv(netlist, "from = 0; to = -20; points = 5; trace = 'both'; convention = 'load'");
    for (volts, amperes) in pairs(&run, "voltage", "current").into_iter().filter(|row| row.0 < 0.0) {
        let junction = bisect(|u| u + 100.0 * law(u) - volts, -3.5 + 1e-12, 0.0);
        assert_close(amperes, (volts - junction) / 100.0, 1e-8);
    }
}

#[test]
fn the_inner_currents_of_a_blocked_string_are_not_rounding_error() {
    let netlist = "[subcircuits.cell]
        ports = ['p', 'n']
        elements.d = { type = 'subcell', nodes = ['p', 'a'], il = 1e-5, i01 = 7e-34 }
        elements.r = { type = 'resistor', nodes = ['a', 'n'], r = 0.3 }
        [elements]
        s = { type = 'cell', nodes = ['out', '0'], series = 6, light = [0, 1, 0, 0, 1, 1] }";
    let run = iv(netlist, "from = 0; to = 3; points = 23; probes = ['i(s[*].r)']");
    for copy in 1..=6 {
        let currents = run.column(&format!("i(s[{copy}].r)")).unwrap();
        currents.iter().for_each(|&amperes| assert_near(amperes, -7e-34, 1e-24));
    }
}

#[test]
fn cells_that_are_built_from_a_source_and_a_diode_solve_in_series() {
    let cell = "[subcircuits.cell]\nports = ['p', 'n']\n[subcircuits.cell.elements]
        light = { type = 'isource', nodes = ['n', 'j'], i = 5 }
        d = { type = 'diode', nodes = ['j', 'n'] }
        r = { type = 'resistor', nodes = ['j', 'p'], r = 0.01 }";
    let whole = iv(
        "elements.c = { type = 'subcell', nodes = ['out', '0'], il = 5, i01 = 1e-14, rs = 0.01 }",
        "points = 2",
    );
    for copies in 2..=10 {
        let string =
            format!("{cell}\n[elements]\ns = {{ type = 'cell', nodes = ['out', '0'], series = {copies} }}");
        let pmax = iv(&string, "points = 201").metric("pmax").unwrap();
        assert_close(pmax, f64::from(copies) * whole.metric("pmax").unwrap(), 1e-9);
    }
}
