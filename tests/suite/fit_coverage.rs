//! One standard error covers the true value in 68 % of fits, whatever the instrument's noise.
//!
//! `MJSIM_FIT_REPEATS` sets how many seeded curves there are of each kind.

use mjsim::{Curve, Fit, FitOptions, Model, fit};
use rayon::prelude::*;

use crate::synthetic::{Cell, Dice, ESAKI, ONE_DIODE, SILICON, esaki, sweep};

const NORMAL_SHARE: f64 = 0.683;
const DARK: Cell = Cell { il: 0.0, i01: 1e-19, i02: 1e-11, rs: 0.5, rsh: 1e7, ..SILICON };

/// Standard deviations: in amperes, as a share of the reading, and in volts.
type Noise = [f64; 3];

struct Bench {
    model: Model,
    voltage: Vec<f64>,
    law: fn(f64) -> f64,
    truth: fn(&Fit, &str) -> f64,
    noise: Noise,
}

fn named(values: &[(&str, f64)], name: &str) -> f64 {
    values.iter().find(|value| value.0 == name).unwrap().1
}

fn lit(points: usize) -> Bench {
    Bench {
        model: Model::Single,
        voltage: sweep(-0.2, 0.62, points),
        law: |v| ONE_DIODE.current(v),
        truth: |_, name| named(&ONE_DIODE.values(), name),
        noise: [1e-4, 2e-3, 1e-4],
    }
}

impl Bench {
    /// For each free parameter, the share of fits that have the truth within a standard error.
    fn coverage(&self, [constant, share, volts]: Noise, options: &FitOptions, repeats: u64) -> Vec<f64> {
        let slope = |v: f64| ((self.law)(v + 1e-6) - (self.law)(v - 1e-6)) / 2e-6;
        let exact: Vec<(f64, f64)> = self.voltage.iter().map(|&v| ((self.law)(v), slope(v))).collect();
        let trial = |seed| {
            let dice = &mut Dice::new(seed);
            let read =
                |&(i, slope): &(f64, f64)| i + constant.hypot(share * i).hypot(volts * slope) * dice.normal();
            let curve = Curve::new(&self.voltage, &Vec::from_iter(exact.iter().map(read))).unwrap();
            let fit = fit(&curve, self.model, options).unwrap();
            assert!(
                fit.warnings().iter().all(|w| !w.contains("plateau") && !w.contains("knee")),
                "seed {seed}"
            );
            let covers = |p: &mjsim::Parameter| {
                let error = p.std_error()?;
                Some((p.name().to_owned(), (p.value() - (self.truth)(&fit, p.name())).abs() <= error))
            };
            Vec::from_iter(fit.parameters().iter().filter_map(covers))
        };
        let trials: Vec<_> = (0..repeats).into_par_iter().map(trial).collect();
        let names = trials.iter().max_by_key(|trial| trial.len()).unwrap().iter().map(|entry| &entry.0);
        let share_of = |name: &String| {
            trials.iter().flatten().filter(|entry| entry.0 == *name && entry.1).count() as f64
        };
        names.map(|name| share_of(name) / repeats as f64).collect()
    }

    /// A share may be off by 0.03, as variances are estimated too, and by three deviations of the count.
    fn assert_covers(&self, title: &str, options: &FitOptions) {
        let repeats: u64 = std::env::var("MJSIM_FIT_REPEATS").map_or(300, |count| count.parse().unwrap());
        let slack = 0.03 + 3.0 * (NORMAL_SHARE * (1.0 - NORMAL_SHARE) / repeats as f64).sqrt();
        let [constant, share, volts] = self.noise;
        let kinds = [
            ("constant", [constant, 0.0, 0.0]),
            ("proportional", [0.0, share, 0.0]),
            ("mixed", [constant, share, 0.0]),
            ("mixed, and in the voltage", [constant, share, volts]),
        ];
        let found = kinds.map(|(kind, noise)| (kind, self.coverage(noise, options, repeats)));
        found.iter().for_each(|(kind, shares)| println!("{title}, {kind}: {shares:.3?}"));
        for (kind, shares) in found {
            assert!(
                shares.len() >= 4 && shares.iter().all(|share| (share - NORMAL_SHARE).abs() < slack),
                "{kind}"
            );
        }
    }
}

#[test]
fn of_lit_curves() {
    lit(80).assert_covers("lit", &FitOptions::default());
}

#[test]
fn of_short_curves() {
    lit(26).assert_covers("short", &FitOptions::default());
}

#[test]
fn of_robust_fits() {
    lit(80).assert_covers("robust", &FitOptions::default().robust(true));
}

#[test]
fn of_dark_curves() {
    let bench = Bench {
        model: Model::Double,
        voltage: sweep(-0.3, 1.2, 101),
        law: |v| DARK.current(v),
        truth: |_, name| named(&DARK.values(), name),
        noise: [1e-9, 5e-3, 3e-4],
    };
    bench.assert_covers("dark", &FitOptions::default());
}

#[test]
fn of_tunnel_curves() {
    let truth = |fit: &Fit, name: &str| {
        // `iv` is stated at the measured valley.
        let moved = named(&ESAKI, "a2") * (fit.value("vv").unwrap() - named(&ESAKI, "vv"));
        named(&ESAKI, name) * if name == "iv" { moved.exp() } else { 1.0 }
    };
    let voltage = sweep(0.0, 0.55, 111);
    let bench = Bench { model: Model::Tunnel, voltage, law: |v| -esaki(v), truth, noise: [2e-5, 5e-3, 2e-4] };
    bench.assert_covers("tunnel", &FitOptions::default());
}
