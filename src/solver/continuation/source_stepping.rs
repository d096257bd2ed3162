//! The first point of a trace, with no hints.

use super::{Path, Tracer};
use crate::error::Result;
use crate::solver::network::State;
use crate::solver::newton::{Bias, Mode, Solver, Tolerance};
use crate::units::format::rounded;

/// As a span, this makes the longest step a third of the ramp; junctions that near a fold shorten it.
const RAMP_SPAN: f64 = 4.0;
/// From a guess that knows nothing of the circuit, a step gains only a few thermal voltages.
const COLD_ITERATIONS: usize = 80;
/// The change of level that gives a derivative.
const NUDGE: f64 = 1e-7;

/// The light, the sources and the port's bias together, from none at 0 to all at 1.
struct Ramp {
    bias: Bias,
    goal: String,
    /// Heat goes as the square of the level.
    is_linear: bool,
}

impl Path for Ramp {
    fn apply(&mut self, _: &mut Solver, _: &mut State, at: f64) -> Result<Mode<'static>> {
        Ok(Mode { level: at, ..Mode::at(self.bias.with(at * self.bias.value())) })
    }

    fn nudge(&self) -> Option<f64> {
        (!self.is_linear).then_some(NUDGE)
    }

    fn is_ramp(&self) -> bool {
        true
    }

    fn describe(&self, at: f64) -> String {
        format!("{}, with the light and the drive raised to {} % of it", self.goal, rounded(100.0 * at))
    }
}

impl Solver {
    /// The state that is reached by raising the light and the drive together from zero.
    ///
    /// `goal` names the point in a message.
    pub fn start(&mut self, bias: Bias, goal: impl FnOnce() -> String) -> Result<State> {
        self.forget_factors();
        // Then there is one solution, and the way to it does not matter.
        if !self.can_fold() {
            let mut state = self.zero_state();
            for lane in self.network().layout().lanes() {
                state.u[lane] = self.network().junctions().open_circuit_bound(lane);
            }
            if self.solve(&mut state, Mode::at(bias), Tolerance::TIGHT, COLD_ITERATIONS) {
                return Ok(state);
            }
        }
        let (zero, is_linear) = (self.zero_state(), !self.has_bodies());
        let mut tracer = Tracer::new(self, Ramp { bias, goal: goal(), is_linear }, zero, 0.0, RAMP_SPAN);
        let arrived = tracer.go(1.0, Tolerance::TIGHT);
        let state = tracer.into_state();
        match (arrived, bias) {
            // Coupling is weak in dim light, so a forced current may have no path until the light is up.
            (Err(error), Bias::Current(amperes)) if amperes != 0.0 => {
                let found = self.start_from_open_circuit(amperes);
                self.progress().check()?;
                found.map_err(|_| error)
            }
            (arrived, _) => arrived.map(|()| state),
        }
    }

    fn start_from_open_circuit(&mut self, amperes: f64) -> Result<State> {
        let open = self.start(Bias::Current(0.0), String::new)?;
        let mut tracer = Tracer::new(self, Bias::Current(0.0), open, 0.0, amperes.abs());
        tracer.go(amperes, Tolerance::TIGHT)?;
        Ok(tracer.into_state())
    }
}
