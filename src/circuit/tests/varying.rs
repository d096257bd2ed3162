//! Sweeps, fits, draws and time.

use super::*;
use crate::devices::Domain;
use crate::units::Unit;

fn axes(sweep: &str) -> Vec<(String, Vec<Setting>)> {
    let text = format!(
        "params = {{ k = 1, two = 2 }}\nelements.t = {{ type = 'tunnel', nodes = [1, 0] }}\nanalyses.a = {{ type = 'op', sweep = {sweep} }}"
    );
    let document = Arc::new(Document::parse(&text, "test.toml", Path::new("")).unwrap());
    Sweep::new(&document, "a", &[]).unwrap().axes
}

#[test]
fn axes_keep_their_order_and_land_on_round_numbers() {
    let numbers = |numbers: &[f64]| numbers.iter().copied().map(Setting::Number).collect::<Vec<_>>();
    let found = axes(
        "[{ temperature = ['273.15 K', '5 * two'] }, { t.vp = { from = 0.1, to = 0.5, points = 5 }, \
         suns = { from = 0.01, to = 1000, points = 6, scale = 'log' }, 't.material' = ['Ge'], k = { from = -0.1, to = 0.2, points = 4 } }]",
    );
    assert_eq!(found[0], ("temperature".into(), numbers(&[0.0, 10.0])));
    assert_eq!(found[1], ("t.vp".into(), numbers(&[0.1, 0.2, 0.3, 0.4, 0.5])));
    assert_eq!(found[2].1, numbers(&[0.01, 0.1, 1.0, 10.0, 100.0, 1000.0]));
    assert_eq!(found[3].1, [Setting::Text("Ge".into())]);
    assert_eq!(found[4].1, numbers(&[-0.1, 0.0, 0.1, 0.2]));
}

#[test]
fn an_axis_follows_another_swept_param_or_is_refused() {
    let text = |sweep: &str| {
        format!(
            "params = {{ a = 1, b = '2 * a' }}\nelements.r = {{ type = 'resistor', nodes = [1, 0], r = 1 }}\nanalyses.x = {{ {sweep} }}"
        )
    };
    assert_eq!(build(&text("type = 'op', sweep = { a = [5], r.r = ['b'] }")).linear("r"), 10.0);
    assert!(
        refusal(&text("type = 'op', sweep = { a = [5], r.r = { from = 1, to = 'b', points = 2 } }"))
            .contains("varies")
    );
    let stepped = build_in(Path::new(""), &text("type = 'dc', vary = 'a', values = [0, 'b']"), &[], &["a"]);
    assert!(stepped.err().unwrap().to_string().contains("varies"));
}

const MIXED: &str = r#"
    params = { doping = 3e15, n = 3, shunt = "1 kohm" }
    elements.s = { type = "cca_c3mj", nodes = ["a", 0], series = "n", light = "1 + 0.1 * sin(index)" }
    elements.t = { type = "tunnel", nodes = ["a", "out"], material = "GaAs", doping = "doping", parallel = 2 }
    elements.r = { type = "resistor", nodes = ["out", 0], r = "shunt * (temperature - 20)" }
"#;

#[test]
fn a_refreshed_circuit_equals_one_built_with_those_values() {
    let paths = ["suns", "temperature", "doping", "s[2].cell.rs", "n"];
    let mut circuit = varying(MIXED, &paths);
    let first = circuit.topology().clone();
    for values in [[5.0, 30.0, 2e15, 0.1, 3.0], [700.0, 80.0, 1e16, 0.0, 3.0], [2.0, 25.0, 5e15, 1.0, 4.0]] {
        (0..5).for_each(|k| circuit.assign(k, &Setting::Number(values[k])).unwrap());
        circuit.refresh().unwrap();
        let texts = values.map(|value| value.to_string());
        let set: Vec<_> = paths.into_iter().zip(texts.iter().map(String::as_str)).collect();
        assert_eq!(circuit.devices(), build_in(Path::new(""), MIXED, &set, &[]).unwrap().devices());
        assert_eq!(Arc::ptr_eq(circuit.topology(), &first), values[4] == 3.0);
    }
}

#[test]
fn a_bad_point_does_not_spoil_the_next() {
    let mut circuit = varying(MIXED, &["temperature", "doping"]);
    circuit.give(0, 30.0).and_then(|()| circuit.give(1, 3e15)).unwrap();
    let good = circuit.devices().to_vec();
    assert!(circuit.give(0, 10.0).unwrap_err().to_string().contains("`r` is -10000 Ω"));
    assert!(circuit.give(0, -300.0).is_err());
    circuit.give(0, 30.0).unwrap();
    assert!(circuit.give(1, 1e19).unwrap_err().to_string().contains("in `t[1]`"));
    circuit.give(1, 3e15).unwrap();
    assert_eq!(circuit.devices(), good);
}

#[test]
fn a_fit_starts_from_what_the_netlist_has() {
    let paths = ["s.cell.rs", "s[2].light", "s.cell.n2", "doping", "shunt", "s.area", "s.cell.rsh"];
    let circuit = varying(MIXED, &paths);
    assert_close(circuit.value(0).unwrap(), 40.0 / (1.0 + 0.1 * 1f64.sin()).powf(1.75) + 0.0136);
    assert_close(circuit.value(1).unwrap(), 1.0 + 0.1 * 2f64.sin());
    assert_eq!([2, 3, 4, 5].map(|k| circuit.value(k).unwrap()), [2.0, 3e15, 1000.0, 0.989]);
    assert!(circuit.value(6).unwrap_err().to_string().contains("no number to start from"));
    assert_eq!((circuit.label(3).unit, circuit.domain(3)), (Unit::PerCm3, Domain::Positive));
    assert_eq!(circuit.devices(), build(MIXED).devices());
}

#[test]
fn values_that_depend_on_suns_follow_a_waveform() {
    let mut circuit = build(
        r#"conditions.suns = { pwl = [[0, 0], ["1 ms", 100]] }
        elements.c = { type = "cca_c3mj", nodes = [1, 0], light = { pulse = { low = 1, high = 0.5, delay = 2e-3 } } }
        elements.v = { type = "vsource", nodes = [1, 0], v = { sine = { offset = 1, amplitude = "20 mV", frequency = "1 kHz" } } }"#,
    );
    assert_eq!((circuit.timed_parts(), circuit.shortest_period()), (&[0, 2][..], Some(1e-3)));
    assert_eq!([0.0, 1e-3, 2e-3].map(|time| circuit.next_corner(time)), [Some(1e-3), Some(2e-3), None]);
    circuit.set_time(0.25e-3).unwrap();
    assert_close(circuit.junction("c.cell").rs, 40.0 / 25f64.powf(1.75) + 0.0136);
    assert_close(circuit.linear("v"), 1.02);
    for (time, suns) in [(2e-3, 100.0), (2.000001e-3, 50.0)] {
        circuit.set_time(time).unwrap();
        assert_eq!(circuit.part_suns(0), suns);
    }
    circuit.refresh().unwrap();
    assert_eq!(circuit.junction("c.cell").photocurrent, 0.0);
}

fn drawn(expression: &str, seed: u32, run: Option<u64>) -> Vec<f64> {
    let mut circuit = build(&format!(
        "params.shared = 'normal(100, 1)'\nelements.r = {{ type = 'resistor', nodes = [1, 0], parallel = 20000, r = '{expression}' }}
        analyses.a = {{ type = 'op', monte_carlo = {{ runs = 9, seed = {seed} }} }}"
    ));
    run.into_iter().for_each(|run| circuit.set_draw(run));
    circuit.refresh().unwrap();
    circuit.devices().iter().map(|device| device.linear().unwrap().resistance).collect()
}

#[test]
fn draws_have_their_moments_and_are_fresh_for_each_copy() {
    for (expression, mean, sigma) in [
        ("normal(50, 2)", 50.0, 2.0),
        ("ln(lognormal(exp(7), 0.5))", 7.0, 0.5),
        ("uniform(1, 4)", 2.5, 0.75f64.sqrt()),
        ("30 + normal(0, 3) - normal(0, 4)", 30.0, 5.0),
    ] {
        let values = drawn(expression, 1, Some(0));
        let average = |of: &dyn Fn(f64) -> f64| {
            values.iter().map(|value| of((value - mean) / sigma)).sum::<f64>() / 2e4
        };
        let neighbours = values.windows(2).map(|pair| (pair[0] - mean) * (pair[1] - mean)).sum::<f64>()
            / (2e4 * sigma * sigma);
        // Four standard errors.
        assert!(
            average(&|z| z).abs() < 0.028
                && (average(&|z| z * z) - 1.0).abs() < 0.04
                && neighbours.abs() < 0.028,
            "{expression}"
        );
        assert_close(drawn(expression, 1, None)[7], mean);
    }
}

#[test]
fn a_draw_depends_on_the_seed_and_the_run_alone() {
    let [a, again, other_run, other_seed] =
        [(1, 5), (1, 5), (1, 6), (2, 5)].map(|(seed, run)| drawn("uniform(1, 2)", seed, Some(run)));
    assert!(a == again && a[0] != other_run[0] && a[0] != other_seed[0]);
    let shared = drawn("shared", 1, Some(5));
    assert!(shared[0] != 100.0 && shared.iter().all(|value| *value == shared[0]));
}
