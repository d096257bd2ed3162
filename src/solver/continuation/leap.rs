//! Steps that pass over the jumps of a mesh without locating them.
//!
//! Newton's method is tried at the next place. Where it fails, all that has lost its stability relaxes together.
//! That is a slow sweep's state as long as each junction that switches changes the others' currents little. In a
//! string, of cells or of meshes, one switching relieves all the others, so there each jump is still located.

use super::{Event, MOST_MOTION, Path, STRETCH, Tracer};
use crate::error::Result;
use crate::solver::network::State;
use crate::solver::newton::{Descent, Guarded, Tolerance};

/// The most of the span, or of the ramp, that one step covers, however few the rows are.
const LONGEST: f64 = 0.01;
/// The ramp to the first point decides the branch of every row. With so few junctions each counts, and its jumps
/// cost little, so they are located.
const FEW_JUNCTIONS: usize = 100;

impl<P: Path> Tracer<'_, P> {
    pub(super) fn may_leap(&self) -> bool {
        let is_cheap = self.solver.network().layout().folding <= FEW_JUNCTIONS;
        self.solver.gathers_jumps()
            && !(self.path.is_ramp() && is_cheap)
            && self.are_side_by_side(&[&self.state])
    }

    /// Whether all junctions that are near a fold in any of these states are tiles between the same two nodes.
    pub(super) fn are_side_by_side(&self, states: &[&State]) -> bool {
        let layout = self.solver.network().layout();
        let mut terminals = states.iter().flat_map(|state| self.folds().near(state)).map(|lane| {
            let mut meshes = layout.topology.meshes.iter();
            let [front, back] = meshes.find(|mesh| mesh.parts.contains(&layout.lane_parts[lane]))?.ends;
            Some([front.min(back), front.max(back)])
        });
        terminals.next().flatten().is_some_and(|first| terminals.all(|other| other == Some(first)))
    }

    pub(super) fn leap(&mut self, target: f64, tolerance: Tolerance) -> Result<Event> {
        let distance = target - self.at;
        let longest = LONGEST * if self.path.is_ramp() { 1.0 } else { self.span };
        let at = self.at + distance / (distance.abs() / (STRETCH * longest)).ceil();
        let at = if distance.abs() <= STRETCH * longest { target } else { at };
        self.arc.forget();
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
        // The step has brought a junction in series near its fold too, and may have taken it over.
        if !self.are_side_by_side(&[&self.base, &self.state]) {
            self.state.clone_from(&self.base);
            return self.step_along_curve(target);
        }
        let event = self.accept(at, target);
        let switched = if descent == Descent::Runaway { self.switched_parts(&self.base) } else { Vec::new() };
        Ok(if switched.is_empty() { event } else { Event::Leapt(switched) })
    }
}
