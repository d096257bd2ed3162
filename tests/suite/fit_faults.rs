//! Curves that cannot be fitted as they are, points that are left out, and fits that are stopped.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mjsim::{Curve, ErrorKind, Fit, FitOptions, Method, Model, Netlist, Progress, fit, fit_circuit};

use crate::sandbox::Sandbox;
use crate::synthetic::{Cell, Dice, ONE_DIODE, TPV, esaki, sweep};

const NETLIST: &str = r#"[elements]
cell = { type = "subcell", nodes = ["out", "0"], il = 0.12, i01 = 2e-9, n1 = 1.3, rs = 0.1, rsh = 73.2 }

[analyses.iv]
type = "iv"
port = ["out", "0"]
"#;

fn curve(voltage: &[f64], current: impl FnMut(f64) -> f64) -> Curve {
    Curve::new(voltage, &Vec::from_iter(voltage.iter().copied().map(current))).unwrap()
}

fn csv(curve: &Curve) -> String {
    let rows = curve.voltage().iter().zip(curve.current()).map(|(v, i)| format!("{v},{i}\n"));
    "V (V),I (A)\n".to_owned() + &String::from_iter(rows)
}

#[track_caller]
fn assert_refused(outcome: mjsim::Result<Fit>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error}");
}

#[test]
fn a_curve_with_no_knee_is_refused_by_its_shape() {
    let (voltage, dice) = (sweep(-0.6, 0.7, 66), &mut Dice::new(1));
    for (curve, shape) in [
        (curve(&voltage, |v| v / 50.0), "a resistor of 50"),
        (curve(&voltage, |v| (v - 0.1 * v.max(0.0).powi(2)) / 4e3), "close to a straight line"),
        (curve(&voltage, |v| 7e-5 * (-2.5 * v).exp() - 1.5e-5), "bends the other way"),
        (curve(&voltage, |_| 1e-9 * dice.normal()), "only noise"),
        (curve(&sweep(0.0, 0.2, 20), |v| ONE_DIODE.current(v)), "it is flat"),
    ] {
        for model in [Model::Single, Model::Double] {
            assert_refused(fit(&curve, model, &FitOptions::default()), shape);
        }
    }
}

#[test]
fn too_few_points_are_counted() {
    let (three, usual) = (Curve::new(&[0.0, 37.6, 45.8], &[6.0, 5.58, 0.0]).unwrap(), FitOptions::default());
    assert_refused(fit(&three, Model::Single, &usual), "too few points: it has 3 points");
    assert_refused(fit(&three, Model::Tunnel, &usual), "3 points");
    let five = ONE_DIODE.curve(&[0.0, 0.1, 0.2, 0.5, 0.6], 0.0, 0);
    assert_refused(fit(&five, Model::Single, &usual), "5 points, and 5 parameters need 6");
    let repeated = ONE_DIODE.curve(&[0.0, 0.3, 0.5, 0.6].repeat(3), 1e-5, 1);
    assert_refused(fit(&repeated, Model::Single, &usual), "12 points at 4 voltages");
    let whole = ONE_DIODE.curve(&sweep(0.0, 0.62, 63), 0.0, 0);
    assert_refused(
        fit(&whole, Model::Single, &usual.clone().exclude(0.02, 0.6)),
        "--exclude leaves 4 points",
    );
    assert_refused(fit(&whole, Model::Single, &usual.exclude(-1.0, 1.0)), "--exclude leaves 0 points");
}

#[test]
fn the_plateau_of_an_oscillating_tunnel_diode_is_named_and_the_hint_cures_it() {
    for (from, to, level, tilt) in
        [(0.11, 0.36, 0.010, 0.0), (0.14, 0.3, 0.012, -0.01), (0.1, 0.4, 0.007, 0.01)]
    {
        let dice = &mut Dice::new(2);
        let bench = |v: f64| if (from..to).contains(&v) { level + tilt * (v - from) } else { esaki(v) };
        let curve = curve(&sweep(0.0, 0.55, 111), |v| bench(v) + 1e-5 * dice.normal());
        let spoilt = fit(&curve, Model::Tunnel, &FitOptions::default()).unwrap();
        let hint = spoilt.warnings().iter().find(|warning| warning.contains("plateau")).unwrap();
        let range = hint.split("--exclude ").nth(1).unwrap().split([':', ' ']);
        let ends: Vec<f64> = range.take(2).map(|end| end.parse().unwrap()).collect();
        let cured = fit(&curve, Model::Tunnel, &FitOptions::default().exclude(ends[0], ends[1])).unwrap();
        assert!((spoilt.value("ip").unwrap() / 0.02 - 1.0).abs() > 0.02);
        assert!((cured.value("ip").unwrap() / 0.02 - 1.0).abs() < 0.005, "{:?}", cured.parameters());
        assert!(cured.rmse() < 2e-5 && cured.warnings().is_empty(), "{:?}", cured.warnings());
    }
}

#[test]
fn excluded_points_have_no_part_in_the_fit_of_a_model_or_a_netlist() {
    let sandbox = Sandbox::with(NETLIST);
    let is_spoilt = |v: f64| v < -0.105 || (0.295..0.405).contains(&v);
    let spoilt = curve(&sweep(-0.2, 0.62, 83), |v| ONE_DIODE.current(v) + 0.02 * f64::from(is_spoilt(v)));
    sandbox.write("lit.csv", csv(&spoilt));
    for (subject, name) in [("--model single", "rs"), ("--circuit a.toml --free cell.rs", "cell.rs")] {
        for ranges in ["--exclude -0.2:-0.11 --exclude 0.3:0.4", "--exclude :-110mV --exclude=0.4:0.3"] {
            let fit = sandbox.json(&format!("fit lit.csv {subject} {ranges} --out o"))["fits"][0].take();
            assert!((fit["parameters"][name].as_f64().unwrap() / ONE_DIODE.rs - 1.0).abs() < 1e-6, "{fit}");
            assert!(fit["rmse"].as_f64().unwrap() < 1e-8 && fit["notes"].to_string().contains("21 of 83"));
            assert!(sandbox.read("o/fit.svg").contains("excluded"));
        }
        let said = sandbox.ends_with(0, &format!("fit lit.csv {subject} --exclude 300:400")).err;
        assert!(said.contains("300:400 holds no point"), "{said}");
    }
    sandbox.refuses("fit lit.csv --model single --exclude 0.3", "two voltages");
    sandbox.refuses("fit lit.csv --model single --exclude 1mA:2mA", "--exclude");
}

#[test]
fn a_range_is_excluded_from_the_reverse_curve_too() {
    let dark = Cell { il: 0.0, ..TPV };
    let reverse = curve(&sweep(-2.0, 0.0, 81), |v| dark.current(v) * if v < -1.8 { 1.5 } else { 1.0 });
    let options = FitOptions::default().reverse(reverse).exclude(-2.0, -1.8);
    let fit = fit(&TPV.curve(&sweep(0.0, 0.45, 90), 0.0, 0), Model::Tpv, &options).unwrap();
    assert!((fit.value("b").unwrap() / TPV.b - 1.0).abs() < 1e-6 && fit.warnings().is_empty());
}

#[test]
fn values_that_only_act_together_are_not_given_small_errors() {
    let leads = "a = { type = 'resistor', nodes = ['p', 'q'], r = 0.1 }\n\
                 b = { type = 'resistor', nodes = ['q', 'out'], r = 0.1 }\n[analyses";
    let sandbox = Sandbox::with(&NETLIST.replacen("out", "p", 1).replace("[analyses", leads));
    sandbox.write("lit.csv", csv(&ONE_DIODE.curve(&sweep(0.0, 0.62, 60), 1e-4, 3)));
    let said = sandbox.ends_with(0, "fit lit.csv --circuit a.toml --free a.r b.r").err;
    assert!(said.contains("do not determine a.r") && said.contains("do not determine b.r"), "{said}");
}

#[test]
fn a_long_simplex_fit_stops_when_it_is_cancelled() {
    let long = ONE_DIODE.curve(&sweep(-0.2, 0.62, 50_000), 1e-4, 4);
    let sandbox = Sandbox::with(&NETLIST.replace("rs = 0.1", "series = 200, rs = 0.1"));
    let netlist = Netlist::load(sandbox.path("a.toml")).unwrap();
    let fits: [&(dyn Fn(FitOptions) -> mjsim::Result<()> + Sync); 2] =
        [&|options| fit(&long, Model::Double, &options.robust(true)).map(drop), &|options| {
            fit_circuit(&netlist, &[(long.clone(), Vec::new())], &options.free("cell.rs")).map(drop)
        }];
    for work in fits {
        let progress = Arc::new(Progress::default());
        let options = FitOptions::default().method(Method::Simplex).progress(Arc::clone(&progress));
        std::thread::scope(|scope| {
            let worker = scope.spawn(|| work(options));
            std::thread::sleep(Duration::from_millis(300));
            progress.cancel();
            let cancelled = Instant::now();
            assert_eq!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::Interrupted);
            assert!(cancelled.elapsed() < Duration::from_secs(2));
        });
    }
}
