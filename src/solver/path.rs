//! What changes along a trace.

use super::network::{Network, State};
use super::newton::Bias;
use crate::error::Result;
use crate::number::rounded;

pub(crate) trait Path {
    /// Puts the network at the place `at`, and gives the port's bias there.
    fn apply(&mut self, network: &mut Network, state: &mut State, at: f64) -> Result<Bias>;

    /// A small change of `at` for a derivative, if the circuit's equations are not linear in it.
    fn nudge(&self) -> Option<f64> {
        None
    }

    /// The place, for a message.
    fn describe(&self, at: f64) -> String;
}

/// The port's voltage or current itself.
impl Path for Bias {
    fn apply(&mut self, _: &mut Network, _: &mut State, at: f64) -> Result<Bias> {
        Ok(self.with(at))
    }

    fn describe(&self, at: f64) -> String {
        match self {
            Self::Voltage(_) => format!("{} V", rounded(at)),
            Self::Current(_) => format!("{} A into the port", rounded(at)),
        }
    }
}

/// The light, the sources and the port's bias together, from none at 0 to all at 1.
pub(super) struct Ramp {
    pub bias: Bias,
    pub goal: String,
}

impl Path for Ramp {
    fn apply(&mut self, network: &mut Network, _: &mut State, at: f64) -> Result<Bias> {
        network.level = at;
        Ok(self.bias.with(at * self.bias.value()))
    }

    fn describe(&self, at: f64) -> String {
        format!("{}, with the light and the drive raised to {} % of it", self.goal, rounded(100.0 * at))
    }
}
