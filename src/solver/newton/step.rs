//! Newton's step, and taking it.

use super::Solver;
use super::limiting::{Tolerance, Verdict};
use super::mode::Mode;
use crate::math::index::Per;
use crate::math::simd::{Kernel, dispatch};
use crate::solver::network::{LANES, Lane, Network, State, Unknown};

/// A circuit with a node beyond this many volts has no solution.
const RUNAWAY: f64 = 1e15;
/// A law's slope of so many siemens lies far beyond any solution, and its square would overflow.
const OVERFLOWING: f64 = 1e150;
/// A step this many times as long as the highest voltage that it reaches has lost digits on the way, unless it
/// is shorter than the second figure in volts.
const CANCELLING_STEP: f64 = 4.0;
const NEGLIGIBLE_STEP: f64 = 1e-9;
/// From this iteration on, a step within rounding error counts as converged. Testing that costs two solves.
const FIRST_ROUNDOFF_TEST: usize = 4;

/// The changes that solve the linearised circuit, and the port's voltage and current after them.
#[derive(Debug, Default)]
pub(in crate::solver) struct Step {
    pub x: Per<Unknown, f64>,
    pub u: Per<Lane, f64>,
    pub port_voltage: f64,
    pub port_current: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::solver) enum Outcome {
    Converged,
    /// The step was taken in full, and has left some junction's error too large.
    Unsettled,
    Moving,
    Diverged,
}

impl Step {
    pub(super) fn new(network: &Network) -> Self {
        let State { x, u } = network.zero_state();
        Self { x, u, ..Self::default() }
    }

    pub fn scale(&mut self, factor: f64) {
        self.x.iter_mut().chain(self.u.iter_mut()).for_each(|change| *change *= factor);
    }

    /// Becomes `own` times itself plus `factor` times `other`.
    pub fn combine(&mut self, own: f64, other: &Self, factor: f64) {
        let combine = |(value, other): (&mut f64, &f64)| *value = own * *value + factor * other;
        self.x.iter_mut().zip(other.x.iter()).for_each(combine);
        self.u.iter_mut().zip(other.u.iter()).for_each(combine);
        combine((&mut self.port_voltage, &other.port_voltage));
        combine((&mut self.port_current, &other.port_current));
    }
}

impl Clone for Step {
    fn clone(&self) -> Self {
        Self { x: self.x.clone(), u: self.u.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.x.clone_from(&source.x);
        self.u.clone_from(&source.u);
        (self.port_voltage, self.port_current) = (source.port_voltage, source.port_current);
    }
}

impl Solver {
    /// Moves by the step that was found, as far as each junction and body may.
    pub(super) fn take_step(&mut self, state: &mut State, tolerance: Tolerance) -> Outcome {
        if self.heat.is_none() {
            return dispatch(TakeStep { solver: self, state, tolerance });
        }
        let share = self.share_of_heat_step();
        if share < 1.0 {
            self.step.scale(share);
        }
        let outcome = dispatch(TakeStep { solver: self, state, tolerance });
        self.clear_thermal_nodes(state);
        match outcome {
            Outcome::Converged | Outcome::Unsettled if share < 1.0 => Outcome::Moving,
            Outcome::Converged if self.unsettled_by_heat(tolerance).next().is_some() => Outcome::Unsettled,
            outcome => outcome,
        }
    }

    /// As `take_step`, within an iteration that may end at rounding error.
    pub(in crate::solver) fn take_nth_step(
        &mut self,
        state: &mut State,
        mode: Mode,
        tolerance: Tolerance,
        iteration: usize,
    ) -> Outcome {
        let mut outcome = self.take_step(state, tolerance);
        if outcome == Outcome::Unsettled
            && iteration >= FIRST_ROUNDOFF_TEST
            && self.is_at_roundoff(state, mode.bias, tolerance)
        {
            outcome = Outcome::Converged;
        }
        log::trace!("{}", self.describe_iteration(state, mode, iteration, outcome));
        outcome
    }
}

struct TakeStep<'a> {
    solver: &'a Solver,
    state: &'a mut State,
    tolerance: Tolerance,
}

impl Kernel for TakeStep<'_> {
    type Output = Outcome;

    #[inline(always)]
    fn run(self) -> Outcome {
        let Self { solver, state, tolerance } = self;
        let (step, junctions) = (&solver.step, solver.network.junctions());
        // Magnitudes compare as their bits do, and so a NaN is the largest.
        let (mut moved, mut reached) = (0, 0);
        for (x, dx) in state.x.iter().zip(step.x.iter()) {
            (moved, reached) = (moved.max(dx.abs().to_bits()), reached.max((x + dx).abs().to_bits()));
        }
        let (moved, reached) = (f64::from_bits(moved), f64::from_bits(reached));
        if !(moved + step.port_current).is_finite() {
            return Outcome::Diverged;
        }
        let (mut limited, mut unsettled) = (false, false);
        let packs = junctions.packs().iter().zip(solver.linearisation.packs());
        let steps = state.u.as_chunks_mut::<LANES>().0.iter_mut().zip(step.u.as_chunks().0);
        for (index, ((pack, tangents), (u, &(mut du)))) in packs.zip(steps).enumerate() {
            let screening = tangents.screen(pack, u, &du, tolerance);
            unsettled |= screening.has_large_error;
            // A slope that overflows with its resistance makes a step of zero, which would pass for convergence.
            if junctions.has_law_in(index)
                && !tangents.now.slope.iter().all(|slope| slope.abs() < OVERFLOWING)
            {
                return Outcome::Diverged;
            }
            if screening.has_long_step || junctions.has_law_in(index) {
                for (l, lane) in solver.doubtful_lanes(index, du) {
                    if !du[l].is_finite() {
                        return Outcome::Diverged;
                    }
                    let Verdict { step, error } = solver.verdict(lane, u[l], du[l], tolerance);
                    du[l] = step;
                    limited |= error.is_none();
                    unsettled |= !error.is_some_and(|error| error <= 1.0);
                }
            }
            for l in 0..LANES {
                u[l] += du[l];
            }
        }
        if !limited {
            state.x.iter_mut().zip(step.x.iter()).for_each(|(x, dx)| *x += dx);
        }
        if limited || moved > CANCELLING_STEP * reached + NEGLIGIBLE_STEP {
            Outcome::Moving
        } else if reached > RUNAWAY {
            Outcome::Diverged
        } else if unsettled {
            Outcome::Unsettled
        } else {
            Outcome::Converged
        }
    }
}
