//! From the end of a branch to where the circuit comes to rest.

use super::{Event, MOTION, Path, Tracer};
use crate::error::Result;
use crate::solver::network::{Lane, State};
use crate::solver::newton::{Descent, Mode, Solver, Tolerance};

/// How far past the end of a branch, in spans, the circuit is let go.
pub(super) const OVERSHOOT: f64 = 1e-7;
/// The motion by which the leading junction is pushed over the edge, where it would otherwise creep.
const PUSH: f64 = 1e-3;
/// Less motion than this at the end of a branch is no jump, but a fork into another branch.
const LEAST_JUMP: f64 = 0.02;
/// Over the overshoot, a landing's own branch moves by less than this.
const SAME_LANDING: f64 = 0.1 * LEAST_JUMP;
/// From so near, Newton's method needs a few iterations, or the branch is not there.
const LANDING_ITERATIONS: usize = 12;
/// A junction has switched if it was, or is, this many times as far as its peak, and has made this share of
/// the largest motion. The others only follow the current.
const PAST_PEAK: f64 = 1.2;
const SHARE_OF_JUMP: f64 = 0.3;

impl<P: Path> Tracer<'_, P> {
    pub(super) fn jump(&mut self, target: f64) -> Result<Event> {
        let edge = self.arc.edge.take().filter(|edge| (target - edge) * (target - self.at) > 0.0);
        let (fold, at) = (self.state.clone(), edge.unwrap_or(self.at));
        self.at = at;
        // Only jumps that could have been leapt over are a reason to suggest that.
        if !self.solver.gathers_jumps() && self.are_side_by_side(&[&fold]) {
            self.solver.progress().count_jump();
        }
        self.solver.push_over_edge(&mut self.state, self.mode.bias, |lane| self.arc.rate(lane), PUSH);
        let event =
            self.settle_ahead(target, OVERSHOOT * self.span, Solver::leave_fold, "following the curve")?;
        if self.folds().motion(&fold, &self.state) < LEAST_JUMP {
            return Ok(event);
        }
        // The landing belongs at the fold's own place, if its branch reaches back there.
        self.base.clone_from(&self.state);
        let ahead = self.at;
        let returned = self.solve_at(at)? && self.folds().motion(&self.base, &self.state) < SAME_LANDING;
        if !returned {
            self.state.clone_from(&self.base);
            if !self.solve_at(ahead)? {
                return Err(self.failure(ahead, "following the curve, letting the circuit relax"));
            }
            if self.folds().motion(&fold, &self.state) < MOTION {
                return Ok(event);
            }
        }
        self.predictor.forget();
        self.predictor.record(self.at, &self.state);
        Ok(Event::Jumped(self.switched_parts(&fold)))
    }

    /// If no junction has switched, the bodies that have.
    pub(super) fn switched_parts(&self, before: &State) -> Vec<u32> {
        let motion = |lane: Lane| self.folds().lane_motion(lane, before, &self.state).abs();
        let switched = |of_bodies: bool| {
            let gauges = || self.folds().gauges().filter(move |(_, gauge)| gauge.is_body() == of_bodies);
            let least = (SHARE_OF_JUMP * gauges().map(|(lane, _)| motion(lane)).fold(0.0, f64::max))
                .max(f64::MIN_POSITIVE);
            let switched = gauges().filter(|&(lane, gauge)| {
                let furthest = gauge.advance(before.u[lane]).max(gauge.advance(self.state.u[lane]));
                (of_bodies || furthest > PAST_PEAK) && motion(lane) >= least
            });
            Vec::from_iter(switched.map(|(lane, _)| self.solver.network().layout().lane_parts[lane]))
        };
        Some(switched(false)).filter(|parts| !parts.is_empty()).unwrap_or_else(|| switched(true))
    }

    /// Whether Newton's method finds a stable solution at `at`.
    fn solve_at(&mut self, at: f64) -> Result<bool> {
        self.at = at;
        self.apply(at)?;
        let converged = self.solver.solve(&mut self.state, self.mode, Tolerance::TIGHT, LANDING_ITERATIONS);
        Ok(converged && self.solver.is_stable(self.mode.bias))
    }

    /// Lets the circuit relax a little further along the path.
    pub(super) fn settle_ahead(
        &mut self,
        target: f64,
        length: f64,
        relax: fn(&mut Solver, &mut State, Mode) -> Option<Descent>,
        tried: &str,
    ) -> Result<Event> {
        let at = if (target - self.at).abs() <= length {
            target
        } else {
            self.at + length.copysign(target - self.at)
        };
        self.apply(at)?;
        if relax(self.solver, &mut self.state, self.mode).is_none() {
            return Err(self.failure(at, &format!("{tried}, and letting the circuit relax")));
        }
        self.stride = length;
        self.arc.forget();
        self.predictor.forget();
        Ok(self.accept(at, target))
    }
}
