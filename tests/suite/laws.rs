//! Devices by table and by formula, against closed forms, SciPy and the built-in devices.

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, attempts, iv, pairs, solve, warnings};
use crate::synthetic::{Dice, ESAKI, SILICON, VT, bisect, esaki, seeds, sweep};

const ESAKI_FORMULA: &str = "type = 'custom', current = \
    '0.02 * v / 0.09 * exp(1 - v / 0.09) + 1e-3 * exp(-2.4) * (exp(6 * v) - 1) + 1e-11 * (exp(v / vt) - 1)'";

/// The device `d` between `out` and ground.
fn device(keys: &str) -> String {
    format!("elements.d = {{ nodes = ['out', 0], {keys} }}\n")
}

fn custom(current: &str, keys: &str) -> String {
    device(&format!("type = 'custom', current = '{current}', {keys}"))
}

fn tabulated(keys: &str) -> String {
    device(&format!("type = 'tabulated', {keys}"))
}

fn built_in_esaki() -> String {
    format!("type = 'tunnel', {}", ESAKI.map(|(key, value)| format!("{key} = {value:e}")).join(", "))
}

fn esaki_table(points: usize) -> String {
    let points: Vec<[f64; 2]> = sweep(0.0, 0.6, points).into_iter().map(|v| [v, esaki(v)]).collect();
    format!("type = 'tabulated', points = {points:?}")
}

/// The one run of an `iv` in the load convention, as the command gives it.
fn run_in(sandbox: &Sandbox, netlist: &str, keys: &str) -> (Value, String) {
    let analysis = format!("analyses.a = {{ type = 'iv', port = ['out', 0], convention = 'load', {keys} }}");
    sandbox.write("a.toml", format!("{netlist}{analysis}"));
    let outcome = sandbox.ends_with(0, "run a.toml --json");
    (serde_json::from_str::<Value>(&outcome.out).unwrap()["analyses"]["a"]["runs"][0].take(), outcome.err)
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn csv(voltage: &[f64], current: &[f64]) -> String {
    let rows = voltage.iter().zip(current).map(|(v, i)| format!("{v:.6},{i:e}\n"));
    format!("Voltage (V),Current (A)\n{}", rows.collect::<String>())
}

/// The currents from p to n that a file of these readings gives at 401 voltages, and how often they turn.
fn read_back(voltage: &[f64], current: &[f64]) -> (Vec<f64>, usize) {
    let sandbox = Sandbox::with("");
    sandbox.write("d.csv", csv(voltage, current));
    let range = format!("from = {}, to = {}, points = 401", voltage[0], voltage[voltage.len() - 1]);
    let current = numbers(&run_in(&sandbox, &tabulated("file = 'd.csv'"), &range).0["columns"]["current"]);
    let falls = current.windows(2).map(|pair| pair[1] < pair[0] - 1e-12);
    let falls: Vec<bool> = [false].into_iter().chain(falls).collect();
    (current, falls.windows(2).filter(|pair| pair[0] != pair[1]).count())
}

#[track_caller]
fn assert_columns_agree(one: &mjsim::Run, other: &mjsim::Run, share: f64) {
    for (name, values) in other.columns() {
        let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
        assert_eq!(one.column(name).unwrap().len(), values.len());
        for (found, expected) in one.column(name).unwrap().iter().zip(values) {
            assert!((found - expected).abs() <= share * largest, "{name}: {found} is not {expected}");
        }
    }
}

#[test]
fn a_table_is_scipys_monotone_cubic() {
    let table = tabulated(
        "points = [[-0.5, -0.2], [0, -0.05], [0.1, 1], [0.3, 0.3], [0.45, 0.35], [0.6, 2]], scale = 2",
    );
    // PchipInterpolator at −0.43, −0.33 and so on.
    let scipy = [
        -0.198225434375,
        -0.187935153125,
        -0.165534246875,
        -0.127703965625,
        -0.071125559375,
        0.777851171875,
        0.802775,
        0.342525,
        0.3112305010893246,
        0.4021498910675382,
        1.5179058823529423,
    ];
    let run = iv(&table, "from = -0.43; to = 0.57; points = 11; convention = 'load'");
    for (k, expected) in scipy.into_iter().enumerate() {
        assert_close(run.column("current").unwrap()[k], 2.0 * expected, 1e-9);
    }
}

#[test]
fn beyond_its_ends_a_table_is_a_line_and_says_so() {
    let table = tabulated("points = [[0, 0], ['1 V', '1000 mA'], [2, 4]]");
    let run = iv(&table, "from = -1; to = 3; points = 5; convention = 'load'");
    for (k, expected) in [-1.0, 0.0, 1.0, 4.0, 7.0].into_iter().enumerate() {
        assert_near(run.column("current").unwrap()[k], expected, 1e-9);
    }
    let said = |analysis: &str| warnings(&table, &format!("port = ['out', 0]; {analysis}")).concat();
    assert_eq!(said("type = 'iv'; from = 0; to = 2"), "");
    for beyond in [
        "type = 'iv'; from = 0; to = 2.01",
        "type = 'iv'; from = -0.01; to = 2",
        "type = 'ac'; bias = 3; frequencies = [1]",
    ] {
        assert!(said(beyond).contains("`d` is driven beyond the ends of its table"), "{beyond}");
    }
    // Only the search for Voc leaves this one.
    let short = tabulated("points = [[0, -1], [0.5, -0.95], [0.6, -0.5]]");
    assert!(
        warnings(&short, "type = 'iv'; port = ['out', 0]; from = 0; to = 0.5")
            .concat()
            .contains("beyond the ends")
    );
}

#[test]
fn a_table_and_a_formula_jump_where_the_built_in_junction_does() {
    const RS: f64 = 40.0;
    // A fold is where the terminal voltage U + rs·I stands still.
    let slope = |u: f64| 1.0 + RS * (esaki(u + 1e-6) - esaki(u - 1e-6)) / 2e-6;
    let folds = [bisect(|u| -slope(u), 0.09, 0.18), bisect(slope, 0.18, 0.45)].map(|u| u + RS * esaki(u));
    let sandbox = Sandbox::with("");
    for (keys, volts) in [
        (built_in_esaki(), 1e-7),
        (ESAKI_FORMULA.to_owned(), 1e-7),
        (esaki_table(121), 1e-4),
        (esaki_table(61), 1e-3),
    ] {
        let netlist = device(&format!("{keys}, rs = {RS}"));
        let (run, _) = run_in(&sandbox, &netlist, "from = 0, to = 1.2, trace = 'both'");
        assert_eq!(run["jumps"].as_array().unwrap().len(), 2);
        for (k, fold) in folds.into_iter().enumerate() {
            let jump = &run["jumps"][k];
            assert_near(jump["before"]["voltage"].as_f64().unwrap(), fold, volts);
            assert_eq!(jump["junctions"][0], "d");
            let [voltage, current] = ["voltage", "current"].map(|name| jump["after"][name].as_f64().unwrap());
            assert_close(esaki(voltage - RS * current), current, 1e-2);
        }
    }
}

#[test]
fn a_formula_of_a_diode_with_its_charge_is_the_built_in_diode() {
    let built_in =
        device("type = 'subcell', i01 = 1e-12, n1 = 1.2, rsh = 1e4, rs = 2, tt = 1e-6, cj0 = 1e-8, phi = 2");
    let diode = "1e-12 * (exp(v / (1.2 * vt)) - 1)";
    let charge = format!("rs = 2, charge = '1e-6 * {diode} + 4e-8 * (1 - sqrt(1 - v / 2))'");
    let copy = custom(&format!("{diode} + v / 1e4"), &charge);
    let drive = "elements.s = { type = 'vsource', nodes = ['in', 0], v = { sine = { amplitude = 2, frequency = 2e5 } } }\n\
                 elements.r = { type = 'resistor', nodes = ['in', 'out'], r = 50 }";
    for (more, analysis, share) in [
        ("", "type = 'iv'; port = ['out', 0]; from = -3; to = 1.5; probes = ['c(d)']", 1e-7),
        ("", "type = 'ac'; port = ['out', 0]; bias = 0.6; frequencies = [1e2, 1e5, 1e7]", 1e-7),
        (
            drive,
            "type = 'transient'; stop = 1e-5; step = 1e-7; reltol = 1e-7; probes = ['v(out)', 'i(d)']",
            1e-4,
        ),
    ] {
        let [one, other] = [&copy, &built_in].map(|netlist| solve(&format!("{netlist}{more}"), analysis));
        assert_columns_agree(&one, &other, share);
    }
}

#[test]
fn a_formula_and_a_table_of_a_tunnel_junction_respond_and_oscillate_as_it_does() {
    let capacitor = "elements.c = { type = 'capacitor', nodes = ['out', 0], c = 2e-11 }\n";
    let built_in = device(&built_in_esaki()) + capacitor;
    let tank = "elements.s = { type = 'vsource', nodes = ['in', 0], v = { pwl = [[0, 0], [1e-9, 0.2]] } }\n\
                elements.l = { type = 'inductor', nodes = ['in', 'out'], l = 2e-7 }";
    let in_time = "type = 'transient'; stop = 3e-7; step = 1e-9; reltol = 1e-7; probes = ['i(l)']";
    let expected = solve(&format!("{built_in}{tank}"), in_time);
    assert!(expected.column("i(l)").unwrap().windows(3).filter(|i| i[0] < i[1] && i[1] > i[2]).count() >= 3);
    for (keys, share) in [
        (format!("{ESAKI_FORMULA}, charge = '2e-11 * v'"), 1e-5),
        (esaki_table(1201) + ", cj0 = 2e-11", 1e-3),
    ] {
        let copy = device(&keys);
        let curve = "from = 0; to = 0.55; trace = 'up'";
        assert_columns_agree(&iv(&copy, curve), &iv(&built_in, curve), share);
        assert_columns_agree(&solve(&format!("{copy}{tank}"), in_time), &expected, 10.0 * share);
        let run = solve(&copy, "type = 'ac'; port = ['out', 0]; bias = 0.2; frequencies = [1e8]");
        let [real, imaginary, farads] =
            ["z_real", "z_imag", "capacitance"].map(|name| run.column(name).unwrap()[0]);
        let conductance = (esaki(0.2 + 1e-6) - esaki(0.2 - 1e-6)) / 2e-6;
        assert_close(real / (real * real + imaginary * imaginary), conductance, share);
        assert_close(farads, 2e-11, 1e-9);
    }
}

#[test]
fn the_derivative_of_each_function_is_that_of_finite_differences() {
    type Truth = fn(f64) -> f64;
    let terms: [(&str, Truth); 9] = [
        ("exp(v) * sin(3 * v) / (2 + cos(v))", |v| v.exp() * (3.0 * v).sin() / (2.0 + v.cos())),
        ("ln(2 + v) - log10(3 - v) + sqrt(1 + v^2)", |v| (2.0 + v).ln() - (3.0 - v).log10() + v.hypot(1.0)),
        ("tanh(2 * v) - abs(v)", |v| (2.0 * v).tanh() - v.abs()),
        ("(2 + v)^(1 + v) + v^3 + 2^-v", |v| (2.0 + v).powf(1.0 + v) + v.powi(3) + (-v).exp2()),
        ("min(v, v^2, 0.3) + max(-v, 2 * v)", |v| v.min(v * v).min(0.3) + (-v).max(2.0 * v)),
        ("if(v > 0, v^1.5, 0)", |v| v.max(0.0).powf(1.5)),
        ("interp(v, -1, 2, 0.5, -1, 1, 3)", |v| if v < 0.5 { -2.0 * v } else { 8.0 * v - 5.0 }),
        ("mod(v + 9, 2 + v / 9)", |v| (v + 9.0) % (2.0 + v / 9.0)),
        ("v * floor(v + 1.2) + v * (v >= -9)", |v| v * (v + 1.2).floor() + v),
    ];
    for (term, truth) in terms {
        let netlist = custom("v", &format!("charge = '20 * v + {term}'"));
        let run = iv(&netlist, "from = -0.7; to = 0.7; points = 4; probes = ['c(d)']");
        for (v, slope) in pairs(&run, "voltage", "c(d)") {
            assert_close(slope, 20.0 + (truth(v + 1e-6) - truth(v - 1e-6)) / 2e-6, 1e-8);
        }
    }
}

#[test]
fn a_solution_stays_on_the_near_side_of_a_pole() {
    for sign in [1.0, -1.0] {
        let netlist = custom(&format!("v / (1 - {sign} * v)"), "rs = 1");
        let run = iv(&netlist, &format!("from = 0; to = {}; points = 3; convention = 'load'", 1e3 * sign));
        for (v, current) in pairs(&run, "voltage", "current") {
            // The smaller root of U² − (2 + V)·U + V = 0.
            let u = 0.5 * (2.0 + v.abs() - v.hypot(2.0));
            assert_close(current, v - sign * u, 1e-9);
        }
    }
}

#[test]
fn where_a_formula_is_not_finite_the_error_names_the_element_and_the_voltage() {
    for (current, to, place) in [
        ("v / (1 - v)", 1.0, "1 V"),
        ("v / (1 - v)^2", 2.0, "1 V"),
        ("sqrt(0.25 + v) - 0.5", -1.0, "-0.25 V"),
    ] {
        let analysis = format!("type = 'iv'; port = ['out', 0]; from = 0; to = {to}; points = 5");
        let run = attempts(&custom(current, "area = 1"), &analysis).remove(0);
        let message = run.error().unwrap_or_else(|| panic!("{current}")).to_string();
        assert!(
            message.contains(&format!("`d` is driven to {place}, and its law is not finite")),
            "{message}"
        );
        assert!(run.column("current").unwrap().iter().all(|current| current.abs() < 10.0));
    }
}

#[test]
fn in_a_formula_v_is_the_voltage_and_the_other_names_are_the_elements() {
    let keys = "series = 2, light = 0.5, temperature = '400 K'";
    let netlist = format!("params.v = 7\nconditions.suns = 6\n{}", custom("v * suns * index * vt", keys));
    let current =
        iv(&netlist, "from = 0; to = 1; points = 2; convention = 'load'").column("current").unwrap()[1];
    assert_close(current, 3.0 * VT * 400.0 / 298.15 / 1.5, 1e-9);
}

#[test]
fn a_law_may_change_in_time() {
    let netlist = custom("v * time", "charge = '0.5 * v * (1 + time^2)'")
        + "elements.s = { type = 'vsource', nodes = ['out', 0], v = 3 }";
    let run = solve(&netlist, "type = 'transient'; stop = 1; step = 0.25; probes = ['i(d)']");
    pairs(&run, "time", "i(d)")
        .into_iter()
        .for_each(|(time, current)| assert_near(current, 6.0 * time, 1e-6));
}

#[test]
fn a_wrong_table_or_formula_gets_its_line_its_cause_and_a_cure() {
    for (netlist, cause, cure) in [
        (tabulated("points = [[0, 0], [2, 1], [1, 2]]"), "1 V follows 2 V", "sort them"),
        (tabulated("points = [[0, 0], [1, 1], [1, 2]]"), "1 V is repeated", "keep one"),
        (tabulated("points = [[0, 0]]"), "`points` needs two", "or more"),
        (tabulated("points = [0, 0, 1, 1]"), "each point", "write points = [[0, 0]"),
        (tabulated("points = [[0, 1], [0.2, 1.01], [0.6, 0]]"), "as a cell's output does", "turn its sign"),
        (tabulated("rs = 1"), "needs `points", "or a `file`"),
        (tabulated("file = 'd.csv', curve = 3"), "has no curve `3`", "give 1 to 1"),
        (tabulated("file = 'counts.csv'"), "counts", "A netlist takes no such flag"),
        (custom("2 * V", "rs = 1"), "there is no param `V`", "did you mean `v`"),
        (custom("sinh(v)", "rs = 1"), "there is no function `sinh`", "help"),
        (custom("v", "rs = 'v'"), "there is no param `v`", "only in a device's own formula"),
        (custom("ln(v)", "rs = 1"), "not finite at 0 V", "`if` or `max`"),
        (custom("v", "charge = '-v'"), "negative capacitance", "turn its sign"),
        (custom("v", "charge = '2 pF'"), "wrong unit", "an expression in `v`"),
        (custom("normal(v, 1)", "rs = 1"), "cannot depend on `v`", "multiply"),
    ] {
        let sandbox = Sandbox::with(&format!("title = 'a'\n{netlist}"));
        let voltage = sweep(0.0, 0.6, 30);
        let file = csv(&voltage, &SILICON.currents(&voltage, 0.0, &mut Dice::new(0)));
        sandbox.write("counts.csv", file.replace("(A)", "(counts)"));
        sandbox.write("d.csv", file);
        let message = sandbox.ends_with(2, "check a.toml").err;
        assert!(["a.toml:2:", cause, cure].iter().all(|words| message.contains(words)), "{message}");
    }
}

#[test]
fn slips_that_give_a_believable_curve_get_a_warning() {
    let sandbox = Sandbox::with("");
    let voltage = sweep(-0.1, 0.62, 60);
    let cell = csv(&voltage, &SILICON.currents(&voltage, 0.0, &mut Dice::new(0)));
    sandbox.write("density.csv", cell.replace("Current (A)", "J (A/cm2)"));
    let voltage = sweep(-0.5, 0.5, 60);
    let backward: Vec<f64> = voltage.iter().map(|v| -1e-5 * (-v / 0.06).exp_m1()).collect();
    sandbox.write("backward.csv", csv(&voltage, &backward));
    let (lit, dark) = ("points = [[0, -1], [0.5, -0.9], [0.7, 1]]", "points = [[0, 0], [1, 1]]");
    let swept = ", sweep.suns = [1, 2]";
    for (netlist, more, words) in [
        (tabulated(&format!("{lit}, light = 0.5")), "", "do not change the current of `d`"),
        (tabulated(lit), swept, "do not change the current of `d`"),
        (custom("v - 1", "rs = 1"), swept, "do not change the current of `d`"),
        (tabulated(&format!("{lit}, light = 0.5, scale = 'suns'")), "", ""),
        (tabulated(&format!("{lit}, scale = 'suns'")), swept, ""),
        (format!("conditions.suns = 500\n{}", tabulated(lit)), "", ""),
        (tabulated(dark), swept, ""),
        (tabulated("file = 'density.csv', area = 0.25"), "", "give `scale = 0.25`"),
        (tabulated("file = 'density.csv', area = 0.25, scale = 0.25"), "", ""),
        (tabulated("file = 'backward.csv'"), "", "swap the nodes"),
        (custom("v", "charge = 2e-12"), "", "gives no capacitance"),
        (custom("v", "charge = 0"), "", ""),
    ] {
        let (_, said) = run_in(&sandbox, &netlist, &format!("from = 0, to = 0.4{more}"));
        assert!(said.contains(words) && said.contains("warning") != words.is_empty(), "{netlist}{said}");
    }
    sandbox.write("a.toml", custom("0.03 - 1e-12 * (exp(v / vt) - 1)", "rs = 1"));
    assert!(sandbox.ends_with(0, "check a.toml").err.contains("turn its sign"));
}

#[test]
fn a_noisy_file_of_a_tunnel_junction_keeps_its_peak_and_gains_no_other() {
    let peak = sweep(0.08, 0.1, 201).into_iter().map(esaki).fold(0.0, f64::max);
    for seed in seeds(0..4) {
        let mut dice = Dice::new(seed);
        // The noise is a share of the peak.
        for (points, noise, share) in
            [(8, 0.0, 0.01), (12, 0.002, 0.02), (60, 0.01, 0.03), (200, 0.02, 0.04), (2000, 0.02, 0.01)]
        {
            let voltage = sweep(0.0, 0.56, points);
            let readings: Vec<f64> =
                voltage.iter().map(|&v| esaki(v) + noise * peak * dice.normal()).collect();
            let (current, turns) = read_back(&voltage, &readings);
            assert_eq!(turns, 2, "seed {seed}, {points} points");
            assert_close(current[..200].iter().copied().fold(0.0, f64::max), peak, share);
        }
    }
}

#[test]
fn behind_a_resistance_a_noisy_file_jumps_once_each_way() {
    let (sandbox, voltage) = (Sandbox::with(""), sweep(0.0, 0.6, 200));
    let fold = sweep(0.09, 0.18, 901).into_iter().map(|u| u + 40.0 * esaki(u)).fold(0.0, f64::max);
    // The noise of 0.1 mA moves a fold by 4 mV.
    for seed in seeds(0..10) {
        let mut dice = Dice::new(seed);
        let readings: Vec<f64> = voltage.iter().map(|&v| esaki(v) + 1e-4 * dice.normal()).collect();
        sandbox.write("d.csv", csv(&voltage, &readings));
        let (run, _) =
            run_in(&sandbox, &tabulated("file = 'd.csv', rs = 40"), "from = 0, to = 1.2, trace = 'both'");
        assert_eq!(run["jumps"].as_array().unwrap().len(), 2, "seed {seed}");
        assert_near(run["jumps"][0]["before"]["voltage"].as_f64().unwrap(), fold, 0.016);
    }
}

#[test]
fn a_dark_file_loses_its_meters_offset() {
    let (voltage, mut dice) = (sweep(-0.5, 0.5, 101), Dice::new(0));
    let diode = |v: f64| 1e-9 * (v / 0.05).exp_m1() + 1e-8 * v;
    let readings: Vec<f64> = voltage.iter().map(|&v| diode(v) + 2e-9 + 1e-12 * dice.normal()).collect();
    let (current, _) = read_back(&voltage, &readings);
    assert_near(current[200], 0.0, 1e-18);
    assert_close(current[0], diode(-0.5), 0.01);
}

#[test]
fn noise_spikes_flicker_and_a_coarse_meter_make_no_fold_in_a_cell() {
    let voltage = sweep(-0.1, 0.62, 181);
    let spoilers: [fn(usize, f64) -> f64; 6] = [
        |_, current| current,
        |k, current| current + if k == 60 { 0.03 } else { 0.0 },
        |k, current| current - if k == 60 || k == 61 { 0.03 } else { 0.0 },
        |k, current| current - if k == 0 { 0.03 } else { 0.0 },
        |k, current| current * (1.0 + 0.01 * (0.4 * k as f64).sin()),
        |_, current| (current / 0.005).round() * 0.005,
    ];
    for seed in seeds(0..3) {
        for (case, spoil) in spoilers.iter().enumerate() {
            let readings =
                SILICON.currents(&voltage, if case == 0 { 1.5e-3 } else { 2e-4 }, &mut Dice::new(seed));
            let readings: Vec<f64> =
                readings.into_iter().enumerate().map(|(k, current)| spoil(k, current)).collect();
            let (current, turns) = read_back(&voltage, &readings);
            assert_eq!(turns, 0, "seed {seed}, case {case}");
            for (v, current) in sweep(-0.1, 0.62, 401).into_iter().zip(current).skip(3) {
                assert_near(-current, SILICON.current(v), 0.04 * SILICON.il);
            }
        }
    }
}

#[test]
fn a_short_file_keeps_its_plateau() {
    let (current, turns) = read_back(&sweep(0.0, 0.6, 7), &[0.03, 0.03, 0.03, 0.03, 0.03, 0.025, -0.005]);
    assert_eq!(turns, 0);
    current[..266].iter().for_each(|&current| assert_close(current, -0.03, 1e-6));
}

#[test]
fn the_budget_sorts_laws_by_their_curves_and_balances() {
    let netlist = format!(
        "elements.cell = {{ type = 'custom', nodes = ['a', 0], current = '1e-15 * (exp(v / vt) - 1) - 0.01' }}\n\
         elements.leak = {{ type = 'tabulated', nodes = ['a', 0], points = [[-1, -1e-3], [1, 1e-3]] }}\n\
         elements.tj = {{ nodes = ['a', 'b'], {ESAKI_FORMULA} }}\n\
         elements.lead = {{ type = 'custom', nodes = ['b', 'out'], current = 'v / 2' }}\n"
    );
    let budget = run_in(&Sandbox::with(""), &netlist, "points = 5").0["budget"].take();
    let power = |name: &str, column: &str| {
        let rows = budget["elements"].as_array().unwrap();
        rows.iter().find(|row| row["name"] == name).unwrap()[column].as_f64().unwrap()
    };
    let [voltage, current] = ["voltage", "current"].map(|name| budget[name].as_f64().unwrap().abs());
    let across = bisect(|u| esaki(u) - current, 0.0, 0.09);
    assert_close(power("lead", "series"), 2.0 * current * current, 1e-7);
    assert_close(power("tj", "tunnel"), across * current, 1e-7);
    assert_close(power("leak", "shunt"), 1e-3 * (voltage + 2.0 * current + across).powi(2), 1e-7);
    let lost = power("lead", "series") + power("tj", "tunnel") + power("leak", "shunt");
    assert_close(power("cell", "generated"), voltage * current + lost, 1e-7);
}

#[test]
fn tables_and_formulas_can_be_set_swept_drawn_and_sharded() {
    let analysis = "analyses.a = { type = 'iv', port = ['out', 0], from = 0, to = 1, points = 2, convention = 'load' }\n";
    let sandbox = Sandbox::with(&(custom("v", "rs = 0") + analysis));
    let currents = |arguments: &str| -> Vec<f64> {
        let runs = sandbox.json(arguments)["analyses"]["a"]["runs"].take();
        runs.as_array()
            .unwrap()
            .iter()
            .map(|run| (1e6 * numbers(&run["columns"]["current"])[1]).round() / 1e6)
            .collect()
    };
    assert_eq!(currents("run a.toml --set d.current=3*v"), [3.0]);
    assert_eq!(
        currents("run a.toml --sweep d.current=2*v,max(v,5*v) --sweep d.rs=0,0.3"),
        [2.0, 1.25, 5.0, 2.0]
    );
    sandbox
        .write("a.toml", format!("params.top = 1\n{}{analysis}", tabulated("points = [[0, 0], [1, 'top']]")));
    assert_eq!(currents("run a.toml --set d.points=[[0,0],[2,1]]"), [0.5]);
    assert_eq!(currents("run a.toml --sweep top=1:3:3"), [1.0, 2.0, 3.0]);

    // A draw in a param is made once in a run, so the probe shows the one that the law got.
    let drawn = analysis.replace(" }", ", probes = ['value(g)'], monte_carlo.runs = 4 }");
    sandbox.write("a.toml", format!("params.g = 'uniform(1, 2)'\n{}{drawn}", custom("g * v", "rs = 0")));
    let whole = sandbox.json("run a.toml");
    let runs = whole["analyses"]["a"]["runs"].as_array().unwrap();
    assert_ne!(runs[0]["columns"], runs[1]["columns"]);
    for columns in runs.iter().map(|run| &run["columns"]) {
        assert_close(numbers(&columns["current"])[1], numbers(&columns["value(g)"])[1], 1e-12);
    }
    (1..=2).for_each(|shard| drop(sandbox.prints(&format!("run a.toml --shard {shard}/2 --out shards"))));
    assert_eq!(sandbox.json("merge shards"), whole);
}

#[test]
fn a_fit_finds_the_params_of_a_formula() {
    let sandbox = Sandbox::with(&format!(
        "params = {{ il = 0.1, i0 = 2e-11 }}\n{}analyses.a = {{ type = 'iv', port = ['out', 0] }}",
        custom("i0 * (exp(v / vt) - 1) + 4e-7 * (exp(v / vt / 2) - 1) + v / 73.2 - il", "rs = 0.1")
    ));
    let voltage = sweep(0.0, 0.62, 63);
    sandbox.write("d.csv", csv(&voltage, &SILICON.currents(&voltage, 0.0, &mut Dice::new(0))));
    sandbox.prints("fit d.csv --circuit a.toml --free il --free i0 --free d.rs --netlist b.toml --plot none");
    let run = sandbox.json("run b.toml")["analyses"]["a"]["runs"][0].take();
    for (v, current) in
        numbers(&run["columns"]["voltage"]).into_iter().zip(numbers(&run["columns"]["current"]))
    {
        assert_near(current, SILICON.current(v), 1e-6);
    }
}

#[test]
fn a_law_that_changes_in_time_is_not_exported() {
    let source = "elements.s = { type = 'vsource', nodes = ['out', 0], v = 1 }\nanalyses.a = { type = 'transient', stop = 1 }";
    Sandbox::with(&(custom("v * time", "rs = 1") + source))
        .refuses("export a.toml --spice", "in d, more than a source");
}

/// The corner is at 0.16287 V behind 1.1791 Ω, and its exponential overflows a millivolt beyond.
#[test]
fn a_law_that_overflows_does_not_pass_for_solved() {
    let steep = "elements.c = { type = 'custom', nodes = ['out', '0'], current = '0.0687386 * (exp((v - 0.162871) / 1.38e-6) - 1)', rs = 1.1791 }";
    let run = crate::solving::iv(steep, "points = 2001");
    let highest = run.column("power").unwrap().iter().copied().fold(0.0, f64::max);
    assert!((highest..1.0001 * highest).contains(&(run.metric("pmax").unwrap() * (1.0 + 1e-9))));
}
