//! The modes of the linearised circuit that grow, driven by a negative conductance or by coupled light.

use faer::{Mat, c64};

use super::esdirk::Stage;
use crate::solver::network::{State, Store, Stored};
use crate::solver::newton::{Refactor, Solver};

/// The size of the Krylov space in which growing modes are sought; smaller circuits are solved exactly.
const MODES: usize = 24;
/// One shift shows the modes within about this factor of it, if the space holds them all, and if not.
const REACH_WHEN_EXACT: f64 = 1e4;
const REACH_WHEN_CUT: f64 = 10.0;
const MOST_SHIFTS: usize = 10;
/// Rounding alone can give a mode a growth of this share of its own rate, and of this share of the shift.
const ROUNDING_OF_RATE: f64 = 1e-6;
const ROUNDING_OF_SHIFT: f64 = 1e-9;
/// A Krylov vector shorter than this has nothing new in it.
const EXHAUSTED: f64 = 1e-9;

/// The λ of the modes e^(λt) that grow, after a time step of this length.
pub(super) fn growing_modes(solver: &Solver, stage: &Stage, state: &State, length: f64) -> Vec<c64> {
    let stores = solver.network().charges().stores();
    let slopes: Vec<f64> = stores.iter().map(|stored| solver.read(state).stored(stored).slope).collect();
    let least = |of_inductors: bool| {
        let of_kind =
            stores.iter().zip(&slopes).filter(|(stored, _)| stored.store.is_inductor() == of_inductors);
        of_kind.map(|(_, &value)| value).filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min)
    };
    // No mode grows faster than a junction's negative conductance can discharge its own capacitance,
    // or rings faster than the least inductance with the least capacitance.
    let discharge = |(stored, &farads): (&Stored, &f64)| {
        Some(-2.0 * solver.linearisation().own_slope(stored.store.lane()?) / farads)
            .filter(|rate| rate.is_finite())
    };
    let ringing = (least(true) * least(false)).sqrt().recip();
    let fastest = stores.iter().zip(&slopes).filter_map(discharge).fold(ringing, f64::max);
    let reach = if stores.len() <= MODES { REACH_WHEN_EXACT } else { REACH_WHEN_CUT };
    let next = |alpha: &f64| Some(alpha * reach).filter(|&next| next < fastest * REACH_WHEN_CUT);
    let mut solver = solver.clone();
    let shifts = std::iter::successors(Some(length.recip()), next).take(MOST_SHIFTS);
    shifts
        .flat_map(|alpha| near_shift(&mut solver, &Stage { alpha, ..stage.clone() }, state, &slopes))
        .collect()
}

/// An implicit step with the rate α maps the stores' history to their new values. Its eigenvalues are
/// α/(α − λ), and Arnoldi's method finds them.
fn near_shift(solver: &mut Solver, stage: &Stage, state: &State, slopes: &[f64]) -> Vec<c64> {
    // In these units each store's energy is half its square.
    let values = |solver: &Solver| -> Vec<f64> {
        let value = |stored: &Stored| match stored.store {
            Store::Junction { lane, .. } => solver.step().u[lane],
            Store::Capacitor(_) => solver.voltage_step(stored.branch),
            Store::Inductor(_) => solver.linearised_current(stored.branch),
        };
        let stores = solver.network().charges().stores().iter();
        stores.zip(slopes).map(|(stored, slope)| slope.sqrt() * value(stored)).collect()
    };
    solver.find_step(state, stage.mode(), Refactor::Always);
    let (base, scale) = (values(solver), slopes.iter().copied().fold(0.0, f64::max).sqrt());
    let mut shifted = stage.clone();
    let apply = |vector: &[f64]| {
        for (index, history) in shifted.history.iter_mut().enumerate() {
            *history = stage.history[index] + scale * slopes[index].sqrt() * vector[index];
        }
        solver.find_step(state, shifted.mode(), Refactor::Never);
        values(solver).iter().zip(&base).map(|(value, base)| (value - base) / scale).collect()
    };
    // The modes that decay map into the disc around one half.
    let is_certain = |ritz: &Ritz| {
        ritz.value.norm() > 0.1 / REACH_WHEN_EXACT && (ritz.value - 0.5).norm() - 0.5 > ritz.residual
    };
    let found = ritz_values(slopes.len(), apply).into_iter().filter(is_certain);
    let rates = found.map(|ritz| stage.alpha * (1.0 - ritz.value.inv()));
    rates.filter(|rate| rate.re > ROUNDING_OF_RATE * rate.norm() + ROUNDING_OF_SHIFT * stage.alpha).collect()
}

/// An estimate of an eigenvalue, and about how far off it may be.
struct Ritz {
    value: c64,
    residual: f64,
}

fn ritz_values(size: usize, mut apply: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<Ritz> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let most = size.min(MODES);
    let mut hessenberg = Mat::<f64>::zeros(most + 1, most);
    // Any start will do that has no symmetry.
    let mut next: Vec<f64> = (0..size).map(|index| 1.5 + (index as f64).sin()).collect();
    let (mut basis, mut length) = (Vec::<Vec<f64>>::new(), dot(&next, &next).sqrt());
    while basis.len() < most && length > EXHAUSTED {
        let column = basis.len();
        basis.push(next.iter().map(|value| value / length).collect());
        next = apply(&basis[column]);
        for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let overlap = dot(vector, &next);
            hessenberg[(row, column)] += overlap;
            next.iter_mut().zip(vector).for_each(|(value, part)| *value -= overlap * part);
        }
        length = dot(&next, &next).sqrt();
        hessenberg[(column + 1, column)] = length;
    }
    let square = hessenberg.get(..basis.len(), ..basis.len());
    let Some(Ok(eigen)) = square.is_all_finite().then(|| square.eigen()) else { return Vec::new() };
    let left_out = if basis.len() == size { 0.0 } else { length };
    let ritz = |(&value, vector): (&c64, faer::ColRef<c64>)| Ritz {
        value,
        residual: left_out * vector[basis.len() - 1].norm() / vector.norm_l2(),
    };
    eigen.S().column_vector().iter().zip(eigen.U().col_iter()).map(ritz).collect()
}
