//! The built-in models, on curves whose parameters are known.

use mjsim::{Curve, ErrorKind, Fit, FitOptions, Method, Model, fit};

use crate::synthetic::{Cell, Dice, ONE_DIODE, SILICON, TPV, VT, bisect, esaki, sweep};

fn usual() -> FitOptions {
    FitOptions::default().temperature(25.0)
}

#[track_caller]
fn assert_near(fit: &Fit, expected: &[(&str, f64)], tolerance: f64) {
    let compared = expected.iter().filter_map(|&(name, value)| Some((name, value, fit.value(name)?)));
    assert!(compared.clone().count() >= expected.len().min(5));
    for (name, value, found) in compared {
        assert!((found - value).abs() <= tolerance * value, "{name} is {found}, not {value}");
    }
}

#[track_caller]
fn assert_warns(fit: &Fit, words: &str) {
    assert!(fit.warnings().iter().any(|warning| warning.contains(words)), "{:?}", fit.warnings());
}

#[test]
fn exact_curves_give_their_parameters_back_by_either_search() {
    let cases = [
        (ONE_DIODE, Model::Single, 0.0, 0.62),
        (SILICON, Model::Double, -1.0, 0.66),
        (TPV, Model::Tpv, -2.0, 0.45),
    ];
    for (cell, model, from, to) in cases {
        for (method, tolerance) in [(Method::Lm, 1e-7), (Method::Simplex, 1e-4)] {
            let fit =
                fit(&cell.curve(&sweep(from, to, 150), 0.0, 0), model, &usual().method(method)).unwrap();
            assert_near(&fit, &cell.values(), tolerance);
            assert_eq!(fit.warnings(), [""; 0]);
            assert!((fit.metrics().voc.unwrap() / cell.voltage(0.0) - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn trivet_reproduces_the_fit_that_its_paper_prints() {
    let fit = fit(&TPV.curve(&sweep(-2.0, 0.45, 491), 0.0, 0), Model::Tpv, &usual().method(Method::Trivet))
        .unwrap();
    assert_near(
        &fit,
        &[("il", 0.256), ("i01", 4.94e-8), ("i02", 1.52e-5), ("rs", 0.0404), ("rsh", 117.0)],
        0.015,
    );
    let f_factor = fit.metrics().iter().find(|metric| metric.0 == "f_factor").unwrap().1.unwrap();
    let u = fit.metrics().vmp.unwrap() + TPV.rs * fit.metrics().imp.unwrap();
    let expected = TPV.i02 * (u / (2.0 * VT)).exp_m1() / (TPV.i01 * (u / VT).exp_m1());
    assert!((f_factor / expected - 1.0).abs() < 0.05, "{f_factor}, not {expected}");
}

#[test]
fn a_second_curve_dark_or_lit_gives_the_reverse_part() {
    let forward = TPV.curve(&sweep(0.0, 0.45, 90), 0.0, 0);
    for il in [0.0, 0.1] {
        let reverse = Cell { il, ..TPV }.curve(&sweep(-2.0, 0.0, 80), 0.0, 0);
        let options = usual().reverse(reverse);
        assert_near(&fit(&forward, Model::Tpv, &options).unwrap(), &TPV.values(), 1e-6);
        let by_steps = fit(&forward, Model::Tpv, &options.method(Method::Trivet)).unwrap();
        assert_near(&by_steps, &[("b", TPV.b), ("rs", TPV.rs)], 0.07);
    }
}

#[test]
fn a_breakdown_that_the_data_do_not_show_is_left_out() {
    let fit =
        fit(&Cell { ib: 0.0, ..TPV }.curve(&sweep(-1.0, 0.45, 200), 1e-4, 1), Model::Tpv, &usual()).unwrap();
    assert_eq!((fit.value("ib"), fit.notes().len()), (None, 1));
}

#[test]
fn every_decade_of_a_dark_curve_counts() {
    let cell = Cell { il: 0.0, i01: 1e-19, i02: 1e-11, rs: 0.5, rsh: 1e8, ..SILICON };
    let (voltage, dice) = (sweep(-0.3, 1.2, 301), &mut Dice::new(2));
    let noisy = |&v: &f64| -cell.current(v) * (1.0 + 0.01 * dice.normal()) + 1e-11 * dice.normal();
    let current: Vec<f64> = voltage.iter().map(noisy).collect();
    let fit = fit(&Curve::new(&voltage, &current).unwrap(), Model::Double, &usual()).unwrap();
    assert_near(&fit, &cell.values(), 0.02);
    assert_eq!(fit.warnings(), [""; 0]);
}

#[test]
fn a_tunnel_diode_is_fitted_with_and_without_series_resistance() {
    for (rs, options) in [(0.0, usual()), (2.5, usual().free("rs"))] {
        let voltage = sweep(-0.02, 0.6, 125);
        let current =
            Vec::from_iter(voltage.iter().map(|v| esaki(bisect(|u| u + rs * esaki(u) - v, -1.0, 1.0))));
        let fit =
            fit(&Curve::new(&voltage, &current).unwrap(), Model::Tunnel, &options.fix("vv", 0.4)).unwrap();
        assert_near(
            &fit,
            &[("ip", 0.02), ("vp", 0.09), ("iv", 1e-3), ("a2", 6.0), ("is", 1e-11), ("rs", rs)],
            1e-6,
        );
    }
}

#[test]
fn standard_errors_match_the_scatter_of_repeated_fits() {
    let voltage = sweep(-0.2, 0.62, 80);
    let fit_one =
        |seed| fit(&ONE_DIODE.curve(&voltage, 1e-4, seed), Model::Single, &usual().sigma(1e-4)).unwrap();
    let fits: Vec<Fit> = (0..200).map(fit_one).collect();
    for (name, truth) in ONE_DIODE.values().into_iter().filter(|(name, _)| fits[0].value(name).is_some()) {
        let of_name = fits.iter().flat_map(Fit::parameters).filter(|parameter| parameter.name() == name);
        let variance =
            of_name.map(|p| ((p.value() - truth) / p.std_error().unwrap()).powi(2)).sum::<f64>() / 200.0;
        assert!(
            (0.85..1.15).contains(&variance.sqrt()),
            "{name} scatters by {} standard errors",
            variance.sqrt()
        );
    }
    assert!((fits.iter().filter_map(Fit::chi2).sum::<f64>() / 200.0 - 1.0).abs() < 0.04);
    assert!(fits.iter().all(|fit| fit.warnings().is_empty()));
}

#[test]
fn each_parameter_can_be_fixed_and_idealities_freed() {
    let curve = ONE_DIODE.curve(&sweep(0.0, 0.62, 60), 0.0, 0);
    for (name, value) in ONE_DIODE.values().into_iter().filter(|(name, _)| !["i02", "ib", "b"].contains(name))
    {
        assert_near(
            &fit(&curve, Model::Single, &usual().fix(name, value)).unwrap(),
            &ONE_DIODE.values(),
            1e-6,
        );
        let moved = fit(&curve, Model::Single, &usual().fix(name, 1.02 * value)).unwrap();
        assert!(moved.value(name) == Some(1.02 * value) && moved.rmse() > 1e-7);
    }
    let cell = Cell { n1: 1.2, i01: 4e-10, ..SILICON };
    let fit = fit(&cell.curve(&sweep(0.0, 0.66, 99), 0.0, 0), Model::Double, &usual().free("n1")).unwrap();
    assert_near(&fit, &cell.values(), 1e-5);
}

#[test]
fn outliers_are_named_and_can_be_resisted() {
    let voltage = sweep(-0.2, 0.62, 120);
    let mut current = ONE_DIODE.currents(&voltage, 2e-5, &mut Dice::new(3));
    [7, 40, 77, 101, 113].into_iter().for_each(|k| current[k] -= 0.03);
    let curve = Curve::new(&voltage, &current).unwrap();
    assert_warns(&fit(&curve, Model::Single, &usual()).unwrap(), "--robust");
    assert_near(&fit(&curve, Model::Single, &usual().robust(true)).unwrap(), &ONE_DIODE.values(), 0.03);
}

#[test]
fn doubtful_fits_say_so() {
    let voltage = sweep(0.0, 0.62, 100);
    let single = |voltage: &[f64], current: &[f64]| {
        fit(&Curve::new(voltage, current).unwrap(), Model::Single, &usual()).unwrap()
    };
    let module: Vec<f64> = voltage.iter().map(|v| 36.0 * v).collect();
    let current = ONE_DIODE.currents(&voltage, 1e-4, &mut Dice::new(4));
    assert_warns(&single(&module, &current), "--cells");

    let tilted = |slope: f64| Vec::from_iter(voltage.iter().zip(&current).map(|(v, i)| i + slope * v));
    assert_warns(&single(&voltage, &tilted(0.016)), "rsh sits on its upper bound");
    assert_warns(&single(&voltage, &tilted(0.01365)), "do not determine");

    // A second diode against the first, as at a blocking contact.
    let currents = sweep(0.118, -0.1, 150);
    let barrier = |i: f64| 0.06 * ((i - 0.05) / 0.01).tanh();
    let voltages = Vec::from_iter(currents.iter().map(|&i| ONE_DIODE.voltage(i) - barrier(i) - 0.06));
    assert_warns(&single(&voltages, &currents), "S shape");
}

#[test]
fn an_idle_first_diode_goes_to_zero_and_leaves_the_rest_determined() {
    let curve = Cell { i01: 2e-5, n1: 2.6, ..ONE_DIODE }.curve(&sweep(0.0, 0.66, 100), 1e-4, 7);
    let fit = fit(&curve, Model::Double, &usual()).unwrap();
    assert_warns(&fit, "i01 sits on its bound");
    assert!(
        fit.warnings().iter().all(|warning| !warning.contains("do not determine")),
        "{:?}",
        fit.warnings()
    );
}

#[test]
fn noise_a_resistor_and_a_leak_are_not_fitted() {
    let (voltage, dice) = (sweep(-0.4, 1.4, 60), &mut Dice::new(5));
    let dead: [&mut dyn FnMut(f64) -> f64; 4] = [
        &mut |_| 1e-9 * dice.normal(),
        &mut |v| v / 50.0,
        &mut |v| 3e-8 - 8e-8 * v - 2e-8 * v.powi(3),
        &mut |_| 0.0,
    ];
    for current in dead {
        let curve = Curve::new(&voltage, &Vec::from_iter(voltage.iter().map(|&v| current(v)))).unwrap();
        let error = fit(&curve, Model::Single, &usual()).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains("no working cell"), "{error}");
    }
}

#[test]
fn a_fit_survives_serialisation() {
    let options = usual().fix("rsh", f64::INFINITY);
    let before = fit(&ONE_DIODE.curve(&sweep(0.0, 0.62, 30), 1e-4, 6), Model::Single, &options).unwrap();
    let after: Fit = serde_json::from_str(&serde_json::to_string(&before).unwrap()).unwrap();
    assert_eq!(format!("{before:?}"), format!("{after:?}"));
}
