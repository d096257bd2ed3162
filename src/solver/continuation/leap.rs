//! Steps that pass over the jumps of a mesh without locating them.
//!
//! Newton's method is tried at the next place. Where it fails, all that has lost its stability relaxes together.
//! That is a slow sweep's state as long as each junction that switches changes the others' currents little. In a
//! string one switching relieves all the others, so there each jump is still located.

use super::{Event, MOST_MOTION, Path, STRETCH, Tracer};
use crate::error::Result;
use crate::solver::newton::{Descent, Guarded, Tolerance};

/// The most of the span that one step covers, however few the rows are.
const LONGEST: f64 = 0.01;

impl<P: Path> Tracer<'_, P> {
    pub(super) fn may_leap(&self) -> bool {
        self.solver.gathers_jumps() && self.solver.network().layout().folds_in_mesh
    }

    pub(super) fn leap(&mut self, target: f64, tolerance: Tolerance) -> Result<Event> {
        let (distance, longest) = (target - self.at, LONGEST * self.span);
        let at = self.at + distance / (distance.abs() / (STRETCH * longest)).ceil();
        let at = if distance.abs() <= STRETCH * longest { target } else { at };
        self.predictor.predict(self.solver, at, &mut self.state);
        self.apply(at)?;
        let outcome = self.solver.solve_near(&mut self.state, self.mode, tolerance, &self.base, MOST_MOTION);
        if outcome == Guarded::Converged {
            return Ok(self.accept(at, target));
        }
        self.state.clone_from(&self.base);
        let Some(descent) = self.solver.relax(&mut self.state, self.mode) else {
            return Err(self.failure(at, "Newton's method, and letting the circuit relax"));
        };
        self.predictor.forget();
        let event = self.accept(at, target);
        let switched = if descent == Descent::Runaway { self.switched_parts(&self.base) } else { Vec::new() };
        Ok(if switched.is_empty() { event } else { Event::Leapt(switched) })
    }
}
