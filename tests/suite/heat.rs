//! Bodies that warm themselves, against closed forms.

use std::f64::consts::TAU;

use mjsim::{ErrorKind, Netlist};

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, attempts, iv, pairs, solve, warnings};
use crate::synthetic::bisect;

const K: f64 = 1.380_649e-23 / 1.602_176_634e-19;
const SIGMA: f64 = 5.670_374_419e-12;

/// A wire of 2 Ω at 25 °C, which gains 0.4 % per kelvin.
const WIRE: &str = "type = 'resistor', r = '2 * (1 + 0.004 * (temperature - 25))'";

/// A dark Schottky diode whose saturation current is `saturation`.
const DIODE: &str = "type = 'schottky', richardson = 100, barrier = 0.9, area = 0.1";

fn saturation(celsius: f64) -> f64 {
    let kelvin = celsius + 273.15;
    10.0 * kelvin * kelvin * (-0.9 / (K * kelvin)).exp()
}

/// The voltage at which that diode, behind `rs`, takes the power that holds it at this temperature.
fn holding_voltage(celsius: f64, rth: f64, rs: f64) -> f64 {
    let volts =
        |amperes: f64| K * (celsius + 273.15) * (amperes / saturation(celsius)).ln_1p() + rs * amperes;
    volts(bisect(|amperes| amperes * volts(amperes) - (celsius - 25.0) / rth, 0.0, 100.0))
}

/// Where that voltage turns, between two temperatures.
fn turn(rth: f64, rs: f64, from: f64, to: f64) -> f64 {
    let slope = |celsius| holding_voltage(celsius + 1e-3, rth, rs) - holding_voltage(celsius - 1e-3, rth, rs);
    holding_voltage(bisect(|celsius| -slope(celsius) * slope(from), from, to), rth, rs)
}

fn only(run: &mjsim::Run, column: &str) -> f64 {
    run.column(column).unwrap()[0]
}

#[test]
fn a_wire_warms_to_the_root_of_its_quadratic() {
    let netlist = format!("elements.w = {{ {WIRE}, nodes = ['out', '0'], thermal.rth = '10 K/W' }}");
    let run =
        iv(&netlist, "from = -4; to = 4; points = 9; convention = 'load'; probes = ['t(w)', 'value(w.r)']");
    for (row, (volts, amperes)) in pairs(&run, "voltage", "current").into_iter().enumerate() {
        let rise = ((1.0 + 4.0 * 0.004 * 10.0 * volts * volts / 2.0).sqrt() - 1.0) / (2.0 * 0.004);
        assert_near(run.column("t(w)").unwrap()[row], 25.0 + rise, 1e-9);
        assert_near(run.column("value(w.r)").unwrap()[row], 2.0 * (1.0 + 0.004 * rise), 1e-11);
        assert_near(amperes, volts / (2.0 * (1.0 + 0.004 * rise)), 1e-11);
    }
}

#[test]
fn a_warming_diode_jumps_at_its_folds_and_its_full_curve_joins_them() {
    let (rth, rs) = (150.0, 0.05);
    let netlist = format!("elements.d = {{ {DIODE}, nodes = ['out', '0'], rs = {rs}, thermal.rth = {rth} }}");
    let keys =
        "type = 'iv'\nport = ['out', '0']\nfrom = 0.1\nto = 0.51\nconvention = 'load'\nprobes = ['t(d)']";
    let folds = [turn(rth, rs, 26.0, 100.0), turn(rth, rs, 100.0, 900.0)];
    for points in [2, 41] {
        let text = format!("{netlist}\n[analyses.iv]\n{keys}\ntrace = 'both'\npoints = {points}");
        let document = Sandbox::with(&text).json("run a.toml");
        let jumps = document["analyses"]["iv"]["runs"][0]["jumps"].as_array().unwrap();
        assert_eq!(jumps.len(), 2);
        for (jump, expected) in jumps.iter().zip(folds) {
            assert_close(jump["before"]["voltage"].as_f64().unwrap(), expected, 1e-8);
            assert_eq!(jump["junctions"][0], "d");
        }
    }
    let full = solve(&netlist, &format!("{keys}\ntrace = 'full'"));
    let warm = pairs(&full, "t(d)", "voltage").into_iter().filter(|(celsius, _)| *celsius > 25.1);
    warm.for_each(|(celsius, volts)| assert_close(volts, holding_voltage(celsius, rth, rs), 1e-8));
    assert!(full.column("stable").unwrap().iter().filter(|flag| **flag == 0.0).count() > 10);
}

#[test]
fn a_runaway_names_its_body_and_its_threshold_and_keeps_its_rows() {
    let netlist = format!(
        "elements.d = {{ {DIODE}, nodes = ['0', 'out'], thermal.rth = 200 }}\nconditions.temperature = 150"
    );
    let keys = "type = 'iv'; port = ['out', '0']; from = 0; to = 2000; points = 2001";
    let run = attempts(&netlist, keys).remove(0);
    let volts = |celsius: f64| (celsius - 150.0) / 200.0 / saturation(celsius);
    let threshold = volts(bisect(|celsius| volts(celsius - 1e-3) - volts(celsius + 1e-3), 151.0, 300.0));
    let error = run.error().unwrap();
    assert_eq!(error.kind(), ErrorKind::Convergence);
    let message = error.to_string();
    let stated =
        message.strip_prefix("thermal runaway of `d` at ").expect(&message).split(' ').next().unwrap();
    assert_close(stated.parse().unwrap(), threshold, 1e-5);
    assert_eq!(run.column("voltage").unwrap().last(), Some(&threshold.floor()));
}

#[test]
fn a_full_curve_that_turns_back_for_good_is_kept_beside_its_runaway() {
    let netlist = format!("elements.d = {{ {DIODE}, nodes = ['out', '0'], thermal.rth = 150 }}");
    let keys = "type = 'iv'; port = ['out', '0']; from = 0.45; to = 0.55; trace = 'full'; probes = ['t(d)']";
    let run = attempts(&netlist, keys).remove(0);
    assert!(run.error().unwrap().to_string().contains("thermal runaway of `d` at 0.48"));
    assert_eq!(run.column("stable").unwrap().last(), Some(&0.0));
    for (celsius, volts) in pairs(&run, "t(d)", "voltage") {
        assert_close(volts, holding_voltage(celsius, 150.0, 0.0), 1e-8);
    }
}

#[test]
fn a_body_warns_past_200_degrees_and_ends_the_run_past_1000() {
    let netlist = "elements.r = { type = 'resistor', nodes = ['out', '0'], r = 1, thermal.rth = 100 }";
    let keys = |to: f64| format!("type = 'iv'; port = ['out', '0']; from = 0; to = {to}; points = 5");
    assert_eq!(warnings(netlist, &keys(1.3)), [""; 0]);
    assert!(warnings(netlist, &keys(1.4))[0].contains("`r` is past 200 °C"));
    let run = attempts(netlist, &keys(4.0)).remove(0);
    assert!(run.error().unwrap().to_string().contains("thermal runaway of `r`"));
    assert_eq!(run.column("voltage").unwrap(), [0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn of_equal_diodes_side_by_side_the_first_takes_the_current() {
    for count in [2, 3, 30] {
        let netlist = format!(
            "elements.d = {{ {DIODE}, nodes = ['out', '0'], parallel = {count}, thermal.rth = 100 }}\n\
             elements.s = {{ type = 'isource', nodes = ['0', 'out'], i = {} }}",
            0.6 * f64::from(count)
        );
        let run = solve(&netlist, "type = 'op'; probes = ['v(out)', 't(d[*])']");
        let celsius = |copy: i32| only(&run, &format!("t(d[{copy}])"));
        assert!(
            (2..=count).all(|copy| celsius(1) > celsius(copy) + 20.0),
            "{count}: {:?}",
            Vec::from_iter(run.columns())
        );
        (1..=count).for_each(|copy| {
            assert_close(holding_voltage(celsius(copy), 100.0, 0.0), only(&run, "v(out)"), 1e-8)
        });
    }
}

/// Near short circuit, rounding alone shares out their voltage; further on they may part.
#[test]
fn a_string_of_equal_bodies_has_the_figures_of_one() {
    for (kind, suns) in [("cca_c3mj", 555), ("c3mj", 555), ("triple_junction", 300), ("azur_3g30c", 10)] {
        for rth in [0.01, 0.5, 1.5] {
            let netlist = |count: i32| {
                format!(
                    "conditions.suns = {suns}\nelements.s = {{ type = '{kind}', nodes = ['out', '0'], series = {count}, thermal.rth = {rth} }}"
                )
            };
            let one = iv(&netlist(1), "points = 0");
            for count in [3, 10] {
                let string = iv(&netlist(count), "points = 21; probes = ['t(s)']");
                for (name, factor) in [("isc", 1), ("voc", count), ("pmax", count), ("max_temperature", 1)] {
                    assert_close(
                        string.metric(name).unwrap(),
                        f64::from(factor) * one.metric(name).unwrap(),
                        1e-9,
                    );
                }
            }
        }
    }
}

/// A probe makes the circuit be traced as a whole. Under even light the cells part, and so it is then too.
#[test]
fn strings_of_bodies_that_are_traced_alone_give_the_curve_of_the_whole() {
    for (light, is_apart) in [("0.7 + 0.3 * sin(0.37 * index^2)", true), ("1 - 0.5 * (row > 3)", false)] {
        let netlist = format!(
            "conditions.suns = 555\n\
             elements.f = {{ type = 'cca_c3mj', nodes = ['out', '0'], series = 32, parallel = 2, light = '{light}', thermal.rth = 1 }}"
        );
        let keys = "from = -1; to = 100; points = 60";
        let [apart, whole] = ["", "; probes = ['t(f)']"].map(|more| iv(&netlist, &format!("{keys}{more}")));
        let rows = || apart.column("current").unwrap().iter().zip(whole.column("current").unwrap());
        rows().for_each(|(&apart, &whole)| assert_near(apart, whole, 1e-6));
        assert!(!is_apart || rows().any(|(apart, whole)| apart != whole));
        for (name, value) in whole.metrics() {
            assert_close(apart.metric(name).unwrap_or(0.0), value.unwrap_or(0.0), 1e-8);
        }
    }
}

/// Its cells part without a jump just short of the peak.
#[test]
fn the_maximum_power_is_found_right_after_a_fork() {
    let netlist = "conditions.suns = 300\n\
        elements.s = { type = 'cca_c3mj', nodes = ['out', '0'], series = 6, parallel = 3, thermal.rth = 3.1, \
        light = [1, 1, 1, 0, 1, 0, 0.95, 0.95, 1, 1, 0.6, 1, 1, 1, 1, 1, 1, 1] }";
    let highest = iv(netlist, "from = 0; to = 10; points = 501")
        .column("power")
        .unwrap()
        .iter()
        .copied()
        .fold(0.0, f64::max);
    let pmax = iv(netlist, "").metric("pmax").unwrap();
    assert!(highest <= pmax && pmax < 1.0001 * highest, "{pmax} {highest}");
}

#[test]
fn a_dark_cell_without_a_shunt_passes_its_saturation_current() {
    let run = iv(
        "elements.s = { type = 'c3mj', nodes = ['out', '0'], series = 2, light = [1, 0], thermal.rth = 1 }",
        "",
    );
    assert_close(run.metric("isc").unwrap(), 1e-20, 1e-9);
}

#[test]
fn a_cell_that_absorbs_only_once_it_is_warm_has_its_metrics() {
    let netlist = "conditions.spectrum = { laser = 875, irradiance = 50 }\n\
        elements.c = { type = 'subcell', nodes = ['out', '0'], material = 'GaAs', eqe = 0.98, ere = 0.5, thermal.rth = 5 }";
    assert_close(iv(netlist, "").metric("isc").unwrap(), 0.98 * 50.0 * 875.0 / 1_239.841_984, 1e-8);
}

#[test]
fn a_full_curve_that_leaves_its_range_and_grows_hot_out_there_is_no_runaway() {
    let netlist = "conditions.suns = 500\n\
        elements.s = { type = 'cca_c3mj', nodes = ['out', '0'], series = 3, light = [0.5, 1, 1], thermal.rth = 2 }";
    let run = iv(netlist, "trace = 'full'");
    assert_eq!(run.column("voltage").unwrap().last().copied(), run.metric("voc"));
}

#[test]
fn a_body_that_cools_itself_or_has_its_peak_beyond_open_circuit_gets_a_warning() {
    let says = |netlist: &str| warnings(netlist, "type = 'iv'; port = ['out', '0']").concat();
    let tpv =
        "elements.c = { type = 'tpv_typical', nodes = ['out', '0'], thermal = { rth = 100, area = 0.1 } }";
    assert!(says(tpv).contains("`c` delivers more power than it absorbs"));
    assert_eq!(says(&format!("conditions.irradiance = 4\n{tpv}")), "");
    let hot =
        "conditions.suns = 1800\nelements.c = { type = 'cca_c3mj', nodes = ['out', '0'], thermal.rth = 1.9 }";
    assert!(says(hot).contains("`vmp` lies above `voc`"));
}

#[test]
fn a_tile_may_have_its_own_way_to_the_sink() {
    let netlist = "conditions.suns = 10\nset.'m[2,1].thermal.rth_area' = 30\n\
        elements.m = { type = 'mesh', nodes = ['0', 'a'], width = 2, height = 1, nx = 2, ny = 1, thermal.rth = 5, \
        stack = [{ name = 'j', type = 'subcell', jl = 0.01, j01 = 1e-19, eg = 1.4 }] }\n\
        elements.wire = { type = 'resistor', nodes = ['a', '0'], r = 0 }";
    let run = solve(netlist, "type = 'op'; probes = ['t(m[*,1])']");
    assert_close(only(&run, "t(m[1,1])"), 25.0 + 0.9 * 10.0, 1e-12);
    assert_close(only(&run, "t(m[2,1])"), 25.0 + 0.9 * 30.0, 1e-12);
}

/// On the way on to short circuit, the junctions and the heat switch each other for ever.
#[test]
fn metrics_that_cannot_be_found_on_the_curve_are_not_taken_from_the_way_back() {
    let netlist = "conditions.suns = 1000\n\
        elements.c = { type = 'triple_junction', nodes = ['out', '0'], jp = 6.5, thermal.rth = 2 }";
    let run = attempts(
        netlist,
        "type = 'iv'; port = ['out', '0']; drive = 'current'; from = 0; to = 6.4; points = 9",
    )
    .remove(0);
    let highest = run.column("power").unwrap().iter().copied().fold(0.0, f64::max);
    assert!(highest > 13.0 && run.metric("pmax").is_none_or(|pmax| pmax >= highest));
    assert!(
        run.error().is_none_or(|error| error.to_string().contains("no steady state")),
        "{:?}",
        run.error()
    );
}

#[test]
fn a_vanishing_rth_gives_the_unheated_curve() {
    let netlist = |thermal: &str| {
        format!(
            "conditions.suns = 1000\nset.'cell.tj1.jp' = 12\n\
             elements.cell = {{ type = 'triple_junction', nodes = ['out', '0'], rs_area = 0.06{thermal} }}"
        )
    };
    let keys = "from = 0; to = 3.2; points = 65; trace = 'both'";
    let plain = iv(&netlist(""), keys);
    for rth in ["1e-12", "0"] {
        let heated = iv(&netlist(&format!(", thermal.rth = {rth}")), keys);
        let rows = heated.column("current").unwrap().iter().zip(plain.column("current").unwrap());
        rows.for_each(|(&heated, &plain)| assert_near(heated, plain, 1e-6));
        for (name, value) in plain.metrics() {
            assert_close(heated.metric(name).unwrap_or(0.0), value.unwrap_or(0.0), 1e-7);
        }
        assert_near(heated.metric("max_temperature").unwrap(), 25.0, 1e-9);
    }
}

#[test]
fn bodies_inside_another_share_its_sink() {
    let netlist = "conditions = { suns = 100, temperature = 40 }\n\
        subcircuits.pair.ports = ['p', 'n']\n\
        subcircuits.pair.elements.cells = { type = 'c3mj', nodes = ['p', 'n'], series = 2, light = [1, 0.5], thermal.rth = 2 }\n\
        elements.sink = { type = 'pair', nodes = ['out', '0'], thermal.rth = 3 }";
    let run = solve(netlist, "type = 'op'; probes = ['t(sink)', 't(sink.cells[*])', 't(sink.cells)']");
    let absorbed = 0.9 * 100.0 * 0.1 * 0.989;
    assert_close(only(&run, "t(sink)"), 40.0 + 3.0 * 1.5 * absorbed, 1e-12);
    assert_close(only(&run, "t(sink.cells[2])"), 40.0 + (3.0 * 1.5 + 2.0 * 0.5) * absorbed, 1e-12);
    assert_eq!(only(&run, "t(sink.cells)"), only(&run, "t(sink.cells[1])"));
}

#[test]
fn a_cell_in_space_radiates_what_it_does_not_deliver() {
    let netlist = "conditions.temperature = -270\n\
        elements.cell = { type = 'azur_3g30c', nodes = ['out', '0'], thermal = { emissivity = 1.7, absorptance = 0.91 } }";
    let (run, area) = (iv(netlist, "points = 0"), 30.18);
    let radiated = 0.91 * 0.1367 * area - run.metric("pmax").unwrap();
    let celsius = (radiated / (1.7 * SIGMA * area) + 3.15f64.powi(4)).powf(0.25) - 273.15;
    assert_near(run.metric("max_temperature").unwrap(), celsius, 1e-7);
    assert_eq!(warnings(netlist, "type = 'iv'; port = ['out', '0']"), [""; 0]);
}

/// The cell is coolest where it delivers most, so there its voltage can pass that of open circuit.
#[test]
fn a_fold_beyond_open_circuit_is_no_runaway() {
    let netlist = "conditions.suns = 500\n\
        elements.c = { type = 'subcell', nodes = ['out', '0'], jl = 0.03, j01 = 1e-19, eg = 1.42, thermal.rth = 3 }";
    let volts = |amperes: f64, celsius: f64| {
        let kelvin = celsius + 273.15;
        let growth = (kelvin / 298.15f64).powi(3) * (1.42 / K * (1.0 / 298.15 - 1.0 / kelvin)).exp();
        K * kelvin * ((15.0 - amperes) / (1e-19 * growth)).ln_1p()
    };
    let celsius =
        |amperes: f64| bisect(|own| own - 25.0 - 3.0 * (45.0 - amperes * volts(amperes, own)), 0.0, 300.0);
    let power = |amperes: f64| amperes * volts(amperes, celsius(amperes));
    let imp = bisect(|amperes| power(amperes - 1e-5) - power(amperes + 1e-5), 1.0, 14.99);
    assert!(volts(7.0, celsius(7.0)) > volts(0.0, celsius(0.0)));
    for keys in [
        "",
        "trace = 'down'",
        "trace = 'both'",
        "drive = 'current'",
        "from = 0; to = 0.5",
        "from = 0; to = 0.5; trace = 'down'",
    ] {
        let run = iv(netlist, keys);
        assert_close(run.metric("voc").unwrap(), volts(0.0, celsius(0.0)), 1e-9);
        assert_close(run.metric("pmax").unwrap(), power(imp), 1e-9);
        assert_close(run.metric("imp").unwrap(), imp, 1e-8);
    }
    let loaded = solve(netlist, "type = 'mpp'; ports = [['out', '0']]");
    assert_close(loaded.metric("pmax").unwrap(), power(imp), 1e-9);
    assert_near(loaded.metric("max_temperature").unwrap(), celsius(imp), 1e-5);
}

#[test]
fn nanoseconds_and_minutes_meet_in_one_transient() {
    let netlist = "[elements]\n\
        s = { type = 'vsource', nodes = ['in', '0'], v = { pulse = { high = 2 } } }\n\
        r = { type = 'resistor', nodes = ['in', '0'], r = 1, thermal = { rth = 10, cth = '6 J/K' } }\n\
        lead = { type = 'resistor', nodes = ['in', 'fast'], r = 1 }\n\
        c = { type = 'capacitor', nodes = ['fast', '0'], c = '1 nF' }";
    let run = solve(netlist, "type = 'transient'; stop = 300; reltol = 1e-6; probes = ['t(r)', 'v(fast)']");
    for (time, celsius) in pairs(&run, "time", "t(r)") {
        assert_near(celsius, 65.0 - 40.0 * (-time / 60.0).exp(), 1e-4);
    }
    let fast = pairs(&run, "time", "v(fast)");
    fast.iter().for_each(|(time, volts)| assert_near(*volts, -2.0 * (-time / 1e-9).exp_m1(), 1e-5));
    assert!(fast.iter().filter(|(time, _)| *time < 5e-9).count() > 5 && fast.len() < 1000);
}

#[test]
fn a_heat_capacity_lags_behind_an_ambient_that_changes() {
    let netlist = "conditions.temperature = '20 + 2 * time'\n\
        elements.r = { type = 'resistor', nodes = ['a', '0'], r = 1, thermal = { rth = 2, cth = 1.5 } }";
    let run = solve(netlist, "type = 'transient'; stop = 10; step = 1; reltol = 1e-7; probes = ['t(r)']");
    for (time, celsius) in pairs(&run, "time", "t(r)") {
        assert_near(celsius, 20.0 + 2.0 * time + 6.0 * (-time / 3.0).exp_m1(), 1e-5);
    }
}

#[test]
fn a_runaway_in_time_is_reported_with_or_without_a_heat_capacity() {
    for cth in [0.0, 0.01] {
        let netlist = format!(
            "conditions.temperature = 150\n\
             elements.s = {{ type = 'vsource', nodes = ['k', '0'], v = '100 * time' }}\n\
             elements.d = {{ {DIODE}, nodes = ['0', 'k'], thermal = {{ rth = 200, cth = {cth} }} }}"
        );
        let run = attempts(&netlist, "type = 'transient'; stop = 100; probes = ['t(d)']").remove(0);
        let message = run.error().unwrap().to_string();
        assert!(message.contains("thermal runaway of `d`"), "{message}");
        assert!(run.column("t(d)").unwrap().len() > 3);
    }
}

#[test]
fn the_impedance_of_a_warming_wire_has_its_thermal_pole() {
    let netlist =
        format!("elements.w = {{ {WIRE}, nodes = ['out', '0'], thermal = {{ rth = 10, cth = 0.1 }} }}");
    let run = solve(
        &netlist,
        "type = 'ac'; port = ['out', '0']; bias = 4; frequencies = [1e-4, 0.1, 1, 1e4]; probes = ['t(w)']",
    );
    let ohms = 2.0 * (1.0 + 0.004 * (only(&run, "t(w)") - 25.0));
    // Z = R·(1 + a/y)/(1 − a/y), with a = I²·dR/dT and y = 1/rth + jω·cth.
    let gain = (4.0 / ohms).powi(2) * 0.008;
    for (row, frequency) in run.column("frequency").unwrap().iter().enumerate() {
        let [re, im] = [0.1 - gain, TAU * frequency * 0.1];
        let share = 2.0 * gain * ohms / (re * re + im * im);
        assert_close(run.column("z_real").unwrap()[row], ohms + share * re, 1e-7);
        assert_close(run.column("z_imag").unwrap()[row], -share * im, 1e-6);
    }
}

#[test]
fn a_mesh_balances_its_light() {
    let text = "conditions.suns = 200\n\
        [elements.cell]\ntype = 'mesh'\nnodes = ['out', '0']\nwidth = 0.9\nheight = 0.2\nnx = 9\nny = 3\n\
        light = 1\nthermal = { rth_area = 2, sheet = 40, emissivity = 0.5 }\nprofile.sigma = 0.3\n\
        fingers = { count = 3, width = 0.002, resistance = '0.5 * (1 + 0.004 * (temperature - 25))', contact = 1e-4 }\n\
        stack = [{ name = 'j', type = 'subcell', jl = 0.028, j01 = 1e-19, eg = 1.42, sheet = 'temperature / 10' }]\n\
        [analyses.iv]\ntype = 'iv'\nport = ['out', '0']\npoints = 3";
    let document = Sandbox::with(text).json("run a.toml");
    let run = &document["analyses"]["iv"]["runs"][0];
    let map = |name: &str| {
        let map = run["maps"].as_array().unwrap().iter().find(|map| map["quantity"] == name).unwrap();
        let rows = map["values"].as_array().unwrap().iter().flat_map(|row| row.as_array().unwrap());
        Vec::from_iter(rows.map(|value| value.as_f64().unwrap()))
    };
    let (tile, celsius) = (0.1 * 0.2 / 3.0, map("temperature"));
    let absorbed = 0.9 * 0.1 * tile * map("light").iter().sum::<f64>();
    let conducted = celsius.iter().map(|own| (own - 25.0) * tile / 2.0).sum::<f64>();
    let radiated = celsius
        .iter()
        .map(|own| 0.5 * SIGMA * tile * ((own + 273.15).powi(4) - 298.15f64.powi(4)))
        .sum::<f64>();
    let pmax = run["metrics"]["pmax"].as_f64().unwrap();
    assert_close(conducted + radiated + pmax, absorbed, 1e-9);
    let terms =
        [("absorbed", absorbed), ("electrical", -pmax), ("conducted", conducted), ("radiated", radiated)];
    terms
        .into_iter()
        .for_each(|(name, watts)| assert_close(run["budget"]["heat"][name].as_f64().unwrap(), watts, 1e-9));
    assert_near(
        run["metrics"]["max_temperature"].as_f64().unwrap(),
        celsius.iter().copied().fold(0.0, f64::max),
        1e-9,
    );
}

#[test]
fn a_search_finds_the_largest_rth_that_keeps_every_row_cool() {
    let netlist = "elements.cell = { type = 'c3mj', nodes = ['out', '0'], thermal.rth = 1 }";
    let keys = "table.values = { suns = [0, 500, 400], temperature = [90, 20, 35] }; \
        optimize = { maximize = 'sink', require = ['max_temperature <= 80'], vary.sink = { from = 0.1, to = 10 } }";
    let netlist = format!("params.sink = 1\n{}", netlist.replace("rth = 1", "rth = 'sink'"));
    let runs = attempts(&netlist, &format!("type = 'iv'; port = ['out', '0']; {keys}"));
    let found = runs[2].metric("sink").unwrap();
    assert_near(found, 45.0 / (0.9 * 40.0 * 0.989 - runs[2].metric("pmax").unwrap()), 1e-3);
}

#[test]
fn slips_in_a_body_are_errors_with_their_cure() {
    let cell = "type = 'subcell', nodes = ['a', '0'], i01 = 1e-19, il = 0.03";
    let inside = |part: &str| {
        format!(
            "elements.x = {{ type = 'box', nodes = ['a', '0'], thermal.rth = 1 }}\nsubcircuits.box = {{ ports = ['p', 'n'], elements.y = {{ nodes = ['p', 'n'], {part} }} }}"
        )
    };
    let alone = |keys: &str| format!("elements.x = {{ {cell}, {keys} }}");
    for (netlist, says) in [
        (alone("eg = 1.4, thermal.cth = 1"), "no way to lose heat"),
        (alone("eg = 1.4, thermal.rth = 1"), "needs an area"),
        (alone("thermal = { rth = 1, area = 1 }"), "has no `eg`"),
        (alone("thermal = { rth = 1, rth_area = 1 }"), "two ways to give one value"),
        (alone("thermal = { rth = '1 J/K' }"), "K/W"),
        (alone("thermal = { rth = 1, sheet = 1 }"), "only the tiles of a mesh"),
        (alone("thermal = {}"), "a table with some of the keys rth"),
        (alone("eg = 1.4"), "`x` is no body"),
        (inside("type = 'resistor', r = 1, temperature = 30"), "remove this `temperature`"),
        (
            inside("type = 'resistor', r = 1, series = 'floor(temperature / 10)'"),
            "cannot follow a body's temperature",
        ),
    ] {
        let text = format!("{netlist}\nanalyses.a = {{ type = 'op', probes = ['t(x)'] }}");
        let error = Netlist::parse(&text).and_then(|netlist| netlist.run("a")).map(drop).expect_err(&text);
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(says), "{text}\n{error}");
    }
}

#[test]
fn a_value_that_leaves_its_range_as_the_body_warms_is_named() {
    let netlist = "elements.r = { type = 'resistor', nodes = ['out', '0'], r = '1 + sqrt(100 - temperature)', thermal.rth = 10 }";
    let run = attempts(
        netlist,
        "type = 'iv'; port = ['out', '0']; from = 0; to = 4; points = 5; drive = 'current'",
    )
    .remove(0);
    let message = run.error().unwrap().to_string();
    assert!(message.contains("sqrt(100 - temperature)"), "{message}");
    assert!(!run.column("voltage").unwrap().is_empty());
}
