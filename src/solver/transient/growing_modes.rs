//! The modes of the linearised circuit that grow, driven by a negative conductance, coupled light or heat.

use faer::c64;

use super::esdirk::Stage;
use crate::math::arnoldi::{Ritz, ritz_values};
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
/// A kelvin weighs as much as so many volts on the largest capacitance.
const VOLTS_PER_KELVIN: f64 = 0.01;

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
    let is_body = |stored: &Stored| matches!(stored.store, Store::Body { .. });
    let stores = || solver.network().charges().stores().iter().zip(slopes);
    let largest = stores().filter(|(stored, _)| !is_body(stored)).map(|(_, &slope)| slope).reduce(f64::max);
    let scale = largest.unwrap_or(1.0).sqrt();
    // In these units each store's energy is half its square. Beside each is the history that makes one of them.
    let units = |(stored, slope): (&Stored, &f64)| match scale * VOLTS_PER_KELVIN {
        weight if is_body(stored) => [weight, weight.recip()],
        _ => [slope.sqrt(); 2],
    };
    let units = Vec::from_iter(stores().map(units));
    let values = |solver: &Solver| -> Vec<f64> {
        let value = |stored: &Stored| match stored.store {
            Store::Junction { lane, .. } | Store::Body { lane, .. } => solver.step().u[lane],
            Store::Capacitor(_) => solver.voltage_step(stored.branch),
            Store::Inductor(_) => solver.linearised_current(stored.branch),
        };
        let stores = solver.network().charges().stores().iter();
        stores.zip(&units).map(|(stored, [weight, _])| weight * value(stored)).collect()
    };
    solver.find_step(state, stage.mode(), Refactor::Always);
    let (base, mut shifted) = (values(solver), stage.clone());
    let apply = |vector: &[f64]| {
        let mut answer = |solver: &mut Solver, scale: f64| {
            for (index, history) in shifted.history.iter_mut().enumerate() {
                *history = stage.history[index] + scale * units[index][1] * vector[index];
            }
            solver.find_step(state, shifted.mode(), Refactor::Never);
            values(solver)
        };
        // The heat in a series resistance goes as the square of the history, which cancels in a central difference.
        let (from, length) =
            if solver.has_bodies() { (&answer(solver, -scale), 2.0 * scale) } else { (&base, scale) };
        answer(solver, scale).iter().zip(from).map(|(value, base)| (value - base) / length).collect()
    };
    // The modes that decay map into the disc around one half.
    let is_certain = |ritz: &Ritz| {
        ritz.value.norm() > 0.1 / REACH_WHEN_EXACT && (ritz.value - 0.5).norm() - 0.5 > ritz.residual
    };
    let found = ritz_values(slopes.len(), MODES, apply).into_iter().filter(is_certain);
    let rates = found.map(|ritz| stage.alpha * (1.0 - ritz.value.inv()));
    rates.filter(|rate| rate.re > ROUNDING_OF_RATE * rate.norm() + ROUNDING_OF_SHIFT * stage.alpha).collect()
}
