//! Seeded random devices: a least-squares fit can do no worse than the parameters that made the data.
//!
//! `MJSIM_FIT_DEVICES` sets how many there are.

use mjsim::{Curve, FitOptions, Model};
use rayon::prelude::*;

use crate::synthetic::{Cell, Dice, VT, sweep};

/// Silicon, III-V or TPV, each under any of the models.
fn device(seed: u64, dice: &mut Dice) -> (Cell, Model) {
    let (low, high) = [(0.55, 0.74), (0.9, 1.45), (0.25, 0.5)][seed as usize % 3];
    let model = [Model::Single, Model::Double, Model::Tpv][seed as usize / 3 % 3];
    let (voc, il) = (dice.uniform(low, high), dice.log_uniform(1e-3, 12.0));
    let (n1, second) =
        if model == Model::Single { (dice.uniform(1.0, 2.0), 0.0) } else { (1.0, dice.uniform(0.02, 0.9)) };
    let b = dice.uniform(0.2, 0.6);
    let cell = Cell {
        il,
        i01: (1.0 - second) * il / (voc / (n1 * VT)).exp_m1(),
        n1,
        i02: second * il / (voc / (2.0 * VT)).exp_m1(),
        rs: dice.log_uniform(1e-3, 0.25) * voc / il,
        rsh: dice.log_uniform(8.0, 1e5) * voc / il,
        ib: if model == Model::Tpv { dice.uniform(0.05, 1.0) * il * (-2.0 / b).exp() } else { 0.0 },
        b,
    };
    (cell, model)
}

/// `Ok(true)` if the fit is at least as good as the truth, and `Ok(false)` if it says that it failed.
fn trial(seed: u64) -> Result<bool, String> {
    let dice = &mut Dice::new(seed);
    let (cell, model) = device(seed, dice);
    let cells = if seed.is_multiple_of(2) { 1 } else { dice.uniform(1.0, 73.0) as usize };
    let points = dice.log_uniform(20.0, 1001.0) as usize;
    let from = if model == Model::Tpv { -2.0 } else { dice.uniform(-0.5, 0.5).min(0.0) };
    let per_cell = sweep(from, cell.voltage(cell.il * dice.uniform(-1.0, 0.5).min(0.0)), points);
    let sigma = cell.il * if seed.is_multiple_of(5) { 0.01 } else { dice.log_uniform(1e-5, 0.01) };
    let voltage: Vec<f64> = per_cell.iter().map(|v| v * cells as f64).collect();
    let current = cell.currents(&per_cell, sigma, dice);
    let squares = per_cell.iter().zip(&current).map(|(&v, i)| (cell.current(v) - i).powi(2));
    let truth = (squares.sum::<f64>() / points as f64).sqrt();
    let curve = Curve::new(&voltage, &current).map_err(|error| format!("seed {seed}: {error}"))?;
    if curve.current() != current {
        return Err(format!("seed {seed}: the readings were changed: {:?}", curve.notes()));
    }
    // Freed, the breakdown stays in the model even where it is lost in the noise.
    let options = FitOptions::default().cells(cells);
    match mjsim::fit(&curve, model, &if model == Model::Tpv { options.free("ib") } else { options }) {
        Ok(fit) if fit.rmse() <= truth => Ok(true),
        Ok(fit) => {
            Err(format!("seed {seed}: {model} ends at {} times the RMSE of {cell:?}", fit.rmse() / truth))
        }
        Err(error) => {
            println!("seed {seed}: {error}");
            Ok(false)
        }
    }
}

#[test]
fn random_devices_end_at_or_below_the_true_rmse() {
    let devices: u64 = std::env::var("MJSIM_FIT_DEVICES").map_or(500, |count| count.parse().unwrap());
    let outcomes: Vec<_> = (0..devices).into_par_iter().map(trial).collect();
    let reached = outcomes.iter().filter(|outcome| **outcome == Ok(true)).count();
    println!("{reached} of {devices} reached");
    let silent: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).collect();
    assert!(silent.is_empty(), "{silent:#?}");
    assert!(reached as f64 >= 0.995 * devices as f64);
}
