//! The parameter that changes along a trace.

use crate::error::Result;
use crate::solver::network::State;
use crate::solver::newton::{Bias, Mode, Solver};
use crate::units::format::rounded;

pub(crate) trait Path {
    /// Gives the solver the circuit's values at the place `at`, and returns the mode to solve in there.
    fn apply(&mut self, solver: &mut Solver, state: &mut State, at: f64) -> Result<Mode<'static>>;

    /// A small change of `at` for a derivative, if the circuit's equations are not linear in it.
    fn nudge(&self) -> Option<f64> {
        None
    }

    /// Whether it is the port's drive, and nothing else changes.
    fn is_port(&self) -> bool {
        false
    }

    /// Whether it raises the light and the drive, from 0 to 1, to reach the first point of a trace.
    fn is_ramp(&self) -> bool {
        false
    }

    /// The place, for a message.
    fn describe(&self, at: f64) -> String;
}

/// The port's voltage or current itself.
impl Path for Bias {
    fn apply(&mut self, _: &mut Solver, _: &mut State, at: f64) -> Result<Mode<'static>> {
        Ok(Mode::at(self.with(at)))
    }

    fn is_port(&self) -> bool {
        true
    }

    fn describe(&self, at: f64) -> String {
        match self {
            Self::Voltage(_) => format!("{} V", rounded(at)),
            Self::Current(_) => format!("{} A into the port", rounded(at)),
        }
    }
}
