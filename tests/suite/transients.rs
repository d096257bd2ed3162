//! `transient` and `ac` against closed forms and conservation.

use std::f64::consts::TAU;

use mjsim::ErrorKind;

use crate::solving::{assert_close, assert_near, attempts, pairs, solve, warnings};
use crate::synthetic::VT;

const TANK: &str = "[elements]
    c = { type = 'capacitor', nodes = ['a', '0'], c = 1e-6 }
    l = { type = 'inductor', nodes = ['a', '0'], l = 1e-6 }";

#[test]
fn the_error_falls_with_the_fourth_power_of_the_step() {
    // The corners of an idle source set the step, and a loose tolerance keeps it there.
    let error = |steps: u32| {
        let corners: String = (0..=steps)
            .map(|k| format!("[{:e}, {}], ", 1e-5 * f64::from(k) / f64::from(steps), k % 2))
            .collect();
        let clock = format!(
            "v = {{ type = 'vsource', nodes = ['k', '0'], v = {{ pwl = [{corners}] }} }}\nr = {{ type = 'resistor', nodes = ['k', '0'], r = 1 }}"
        );
        let run = solve(
            &format!("{TANK}\n{clock}"),
            "type = 'transient'; stop = 1e-5; step = 1e-5; reltol = 0.01; initial = { 'v(a)' = 1 }",
        );
        (run.column("v(a)").unwrap()[1] - 10f64.cos()).abs()
    };
    assert_near((error(80) / error(160)).log2(), 4.0, 0.15);
}

#[test]
fn a_tank_rings_for_a_hundred_periods_without_loss_or_gain() {
    let run = solve(
        TANK,
        "type = 'transient'; stop = 6.3e-4; step = 1e-6; reltol = 1e-6; initial = { 'v(a)' = 1 }; probes = ['v(a)', 'i(l)']",
    );
    for (volts, amperes) in pairs(&run, "v(a)", "i(l)") {
        assert_near(volts.hypot(amperes), 1.0, 2e-5);
    }
}

#[test]
fn a_step_gives_an_exponential_with_no_ringing_however_stiff() {
    for farads in [1e-4, 1e-12] {
        let netlist = format!("[elements]
            v = {{ type = 'vsource', nodes = ['in', '0'], v = {{ pulse = {{ low = 0, high = 1, delay = 2e-4, rise = 0, fall = 0, width = 1, period = 2 }} }} }}
            r = {{ type = 'resistor', nodes = ['in', 'a'], r = 1 }}
            c = {{ type = 'capacitor', nodes = ['a', '0'], c = {farads:e} }}");
        let run =
            solve(&netlist, "type = 'transient'; stop = 1e-3; step = 1e-5; reltol = 1e-7; probes = ['v(a)']");
        for (time, volts) in pairs(&run, "time", "v(a)") {
            assert_near(volts, -(-(time - 2e-4).max(0.0) / farads).exp_m1(), 3e-7);
        }
    }
}

#[test]
fn an_inductor_that_a_diode_cuts_off_does_not_overshoot() {
    let netlist = "[elements]
        v = { type = 'vsource', nodes = ['in', '0'], v = { sine = { amplitude = 10, frequency = 50 } } }
        d = { type = 'schottky', nodes = ['in', 'a'], is = 1e-14 }
        l = { type = 'inductor', nodes = ['a', 'b'], l = 1e-2 }
        c = { type = 'capacitor', nodes = ['b', '0'], c = 1e-4 }
        r = { type = 'resistor', nodes = ['b', '0'], r = 100 }";
    let run = solve(netlist, "type = 'transient'; stop = 0.1; probes = ['v(a,b)', 'i(l)', 'v(in,b)']");
    // Its voltage is what the source leaves over the diode, or nothing.
    for (across, available) in pairs(&run, "v(a,b)", "v(in,b)") {
        assert!(across < available.max(0.0) + 0.05, "{across} V of {available} V");
    }
}

#[test]
fn charge_is_conserved_around_a_cycle() {
    // The junction's nonlinear charge passes through the capacitor, and all of it must come back.
    let netlist = "[elements]
        v = { type = 'vsource', nodes = ['in', '0'], v = { sine = { offset = 0, amplitude = 2, frequency = 1e6 } } }
        c = { type = 'capacitor', nodes = ['in', 'a'], c = 1e-9 }
        d = { type = 'subcell', nodes = ['a', '0'], i01 = 1e-60, cj0 = 1e-9 }";
    let run =
        solve(netlist, "type = 'transient'; stop = 2e-5; step = 1e-6; reltol = 1e-3; probes = ['v(a)']");
    run.column("v(a)").unwrap().iter().for_each(|&volts| assert_near(volts, 0.0, 1e-9));
}

#[test]
fn open_circuit_voltage_decays_at_the_thermal_voltage_per_lifetime() {
    let netlist = "[conditions]\nsuns = { pwl = [[0, 1], [1e-15, 0]] }
        [elements]\ncell = { type = 'subcell', nodes = ['out', '0'], il = 1, i01 = 1e-20, tt = 1e-6 }";
    let run = solve(netlist, "type = 'transient'; stop = 1e-5; step = 1e-6; reltol = 1e-7");
    for (time, volts) in pairs(&run, "time", "v(out)") {
        assert_near(volts, VT * (1e20f64.ln() - time / 1e-6), 1e-7);
    }
}

#[test]
fn initial_conditions_set_the_first_rows_currents() {
    let netlist = format!("{TANK}\nr = {{ type = 'resistor', nodes = ['a', '0'], r = 2 }}");
    let run = solve(
        &netlist,
        "type = 'transient'; stop = 1e-6; initial = { 'v(a)' = 1, 'i(l)' = 0.25 }; probes = ['i(c)', 'i(l)']",
    );
    assert_close(run.column("i(l)").unwrap()[0], 0.25, 1e-7);
    assert_close(run.column("i(c)").unwrap()[0], -0.75, 1e-6);
}

#[test]
fn an_oscillation_starts_from_an_unstable_rest_even_under_long_steps() {
    let netlist = |ohms: f64| {
        format!(
            "[elements]
        v = {{ type = 'vsource', nodes = ['in', '0'], v = {{ pwl = [[0, 0], [1e-5, 0.35]] }} }}
        r = {{ type = 'resistor', nodes = ['in', 'b'], r = {ohms} }}
        l = {{ type = 'inductor', nodes = ['b', 'a'], l = 1e-7 }}
        tj = {{ type = 'tunnel', nodes = ['a', '0'], ip = 0.002, vp = 0.1, ratio = 12, vf = 1.1 }}
        c = {{ type = 'capacitor', nodes = ['a', '0'], c = 2e-10 }}"
        )
    };
    let swing = |ohms: f64| {
        let run = solve(&netlist(ohms), "type = 'transient'; stop = 2e-5; step = 1e-9; probes = ['v(a)']");
        let late = &run.column("v(a)").unwrap()[19_000..];
        late.iter().copied().fold(0.0, f64::max) - late.iter().copied().fold(1.0, f64::min)
    };
    // It grows where R·C/L is less than the negative conductance, here about 1.1 mS.
    assert!(swing(0.1) > 0.1 && swing(5.0) < 1e-6, "{} and {}", swing(0.1), swing(5.0));
}

#[test]
fn a_step_that_cannot_be_taken_names_the_time_and_keeps_the_rows() {
    let netlist = "[elements]
        cell = { type = 'subcell', nodes = ['out', '0'], il = 1, i01 = 1e-20 }
        sink = { type = 'isource', nodes = ['out', '0'], i = { pwl = [[0, 0], [1, 1.6]] } }";
    let run = attempts(netlist, "type = 'transient'; stop = 1; step = 0.25").remove(0);
    let error = run.error().unwrap();
    assert_eq!(error.kind(), ErrorKind::Convergence);
    assert!(error.to_string().contains("0.625 s") && error.to_string().contains("`cell`"), "{error}");
    assert_eq!(run.column("time").unwrap(), [0.0, 0.25, 0.5]);
}

#[test]
fn a_lossy_tank_has_its_closed_form_impedance() {
    let netlist = format!("{TANK}\nr = {{ type = 'resistor', nodes = ['a', '0'], r = 50 }}");
    let run = solve(&netlist, "type = 'ac'; port = ['a', '0']; bias = 0; frequencies = [1e3, 1.6e5, 1e8]");
    for ((hertz, real), &imaginary) in
        pairs(&run, "frequency", "z_real").into_iter().zip(run.column("z_imag").unwrap())
    {
        let susceptance = TAU * hertz * 1e-6 - 1.0 / (TAU * hertz * 1e-6);
        let square = 0.02 * 0.02 + susceptance * susceptance;
        assert_close(real, 0.02 / square, 1e-9);
        assert_close(imaginary, -susceptance / square, 1e-9);
    }
}

fn highest(run: &mjsim::Run, name: &str) -> f64 {
    run.column(name).unwrap().iter().copied().fold(f64::MIN, f64::max)
}

#[test]
fn a_rectifier_charges_to_its_source_less_the_diode() {
    let netlist = "[elements]
        v = { type = 'vsource', nodes = ['in', '0'], v = { sine = { amplitude = 325, frequency = 50 } } }
        d = { type = 'schottky', nodes = ['in', 'out'], rs = 0.1, is = 1e-12 }
        c = { type = 'capacitor', nodes = ['out', '0'], c = 1e-6 }
        r = { type = 'resistor', nodes = ['out', '0'], r = 1e6 }";
    assert_close(highest(&solve(netlist, "type = 'transient'; stop = 0.5"), "v(out)"), 324.478, 1e-4);
}

#[test]
fn a_pulse_written_as_an_expression_brings_its_whole_charge() {
    let root_pi = std::f64::consts::PI.sqrt();
    for (shape, area) in [
        ("exp(-x^2)", root_pi),
        ("2^(-x*x)", root_pi / 2f64.ln().sqrt()),
        ("1 / (1 + x^2)^2", 0.25 * TAU),
        ("max(0, 1 - abs(x))", 1.0),
        ("(sqrt((x - 1)^2) + ((x + 1)^2)^0.5) / 2 - sqrt(x * x)", 1.0),
        ("max(1 - x^2, 0)", 4.0 / 3.0),
        ("1 / (1 + exp(-x)) - 1 / (1 + exp(3 - x))", 3.0),
    ] {
        let netlist = format!(
            "[params]\nt = {{ pwl = [[0, 0], [1, 1]] }}\nx = '(t - 0.37e-3) / 5e-9'\n[elements]
            i = {{ type = 'isource', nodes = ['0', 'a'], i = '{shape}' }}
            r = {{ type = 'resistor', nodes = ['a', '0'], r = 1e13 }}
            c = {{ type = 'capacitor', nodes = ['a', '0'], c = 5e-9 }}"
        );
        let run = solve(&netlist, "type = 'transient'; stop = 1e-3; step = 1e-3; initial = { 'v(a)' = 0 }");
        assert_close(run.column("v(a)").unwrap()[1], area, 2e-4);
    }
}

#[test]
fn no_step_is_longer_than_max_step() {
    let run = solve(TANK, "type = 'transient'; stop = 1e-3; max_step = '3 us'");
    assert!(run.column("time").unwrap().windows(2).all(|pair| pair[1] - pair[0] <= 3e-6 * (1.0 + 1e-9)));
}

fn tunnel_behind_inductor(volts: &str, keys: &str) -> String {
    format!(
        "[elements]
        supply = {{ type = 'vsource', nodes = ['s', '0'], v = {volts} }}
        r = {{ type = 'resistor', nodes = ['s', 'a'], r = 10 }}
        l = {{ type = 'inductor', nodes = ['a', 'd'], l = 1e-4 }}
        td = {{ type = 'tunnel', nodes = ['d', '0'], ip = 0.0047, vp = 0.1, is = 1e-12{keys} }}"
    )
}

#[test]
fn without_capacitance_each_jump_is_made_once() {
    let netlist = tunnel_behind_inductor("{ pwl = [[0, 0], [1e-7, 0.25]] }", "");
    let rows = pairs(&solve(&netlist, "type = 'transient'; stop = 5e-5"), "time", "v(d)");
    let edges: Vec<f64> = rows
        .windows(2)
        .filter(|pair| (pair[0].1 < 0.35) != (pair[1].1 < 0.35))
        .map(|pair| pair[1].0)
        .collect();
    assert!(edges.len() == 28 && edges.windows(2).all(|pair| pair[1] - pair[0] > 1e-7), "{edges:?}");
}

#[test]
fn a_state_that_is_unstable_is_called_so() {
    let coupled = |henries: f64, copies: usize| {
        format!(
            "[conditions]\nsuns = {{ pwl = [[0, 5], [1e-2, 20]] }}
            [subcircuits.tandem]\nports = ['p', 'n']\n[subcircuits.tandem.elements]
            top = {{ type = 'subcell', nodes = ['p', 'm'], il = 0.014, i01 = 1e-26, rsh = 1e5, cj0 = '2e-8 * (1 + index / 100)', phi = 1.8 }}
            low = {{ type = 'subcell', nodes = ['m', 'n'], il = 0.012, i01 = 1e-20, rsh = 1e5, cj0 = 2e-8, phi = 1.3, coupling = {{ from = 'top', fraction = 0.5 }} }}
            [elements]\ns = {{ type = 'tandem', nodes = ['out', '0'], series = {copies} }}
            l = {{ type = 'inductor', nodes = ['out', 'x'], l = {:e} }}
            r = {{ type = 'resistor', nodes = ['x', '0'], r = {:e} }}",
            henries * copies as f64,
            0.1 * copies as f64
        )
    };
    let is_unstable = |netlist: &str, stop: f64| {
        warnings(netlist, &format!("type = 'transient'; stop = {stop:e}"))
            .iter()
            .any(|line| line.contains("unstable"))
    };
    for copies in [1, 20] {
        assert!(is_unstable(&coupled(1e-6, copies), 1e-2) && !is_unstable(&coupled(1e-12, copies), 1e-2));
    }
    // At rest on the falling part of the curve, and below the peak.
    for keys in ["", ", cj0 = 1e-9"] {
        assert!(is_unstable(&tunnel_behind_inductor("0.25", keys), 1e-5), "{keys}");
        assert!(!is_unstable(&tunnel_behind_inductor("0.1", keys), 1e-5), "{keys}");
    }
}

#[test]
fn a_growth_that_is_still_under_way_at_the_end_is_called_unstable() {
    let netlist = "[elements]
        v = { type = 'vsource', nodes = ['a', '0'], v = { pwl = [[0, 0], [1e-9, 0.4]] } }
        t = { type = 'tunnel', nodes = ['a', '0'], series = 2, ip = 0.004, vp = 0.1, is = 1e-15, cj0 = 1e-9 }";
    let said = warnings(netlist, "type = 'transient'; stop = 3e-7");
    assert!(said.iter().any(|line| line.contains("unstable")), "{said:?}");
}

#[test]
fn an_oscillation_that_is_far_too_fast_for_the_run_is_named_and_not_followed() {
    let netlist =
        tunnel_behind_inductor("{ pwl = [[0, 0], [1, 1]] }", ", cj0 = 1e-11").replace("1e-4", "1e-7");
    let said = warnings(&netlist, "type = 'transient'; stop = 1");
    assert!(said.iter().any(|line| line.contains("unstable") && line.contains("max_step")), "{said:?}");
}
