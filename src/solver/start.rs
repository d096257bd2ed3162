//! The first point of a trace, with no hints.

use super::layout::LANES;
use super::limiting::Tolerance;
use super::network::{Network, State};
use super::newton::Bias;
use super::path::Ramp;
use super::tracer::Tracer;
use crate::error::Result;

/// As a span, this makes the longest step a third of the ramp; tunnel junctions that move shorten it.
const RAMP_SPAN: f64 = 4.0;

impl Network {
    /// The state that is reached by raising the light and the drive together from zero.
    ///
    /// `goal` names the point in a message.
    pub fn start(&mut self, bias: Bias, goal: impl FnOnce() -> String) -> Result<State> {
        self.factored = false;
        // Without tunnel junctions there is one solution, and the way to it does not matter.
        if self.layout.tunnels == 0 {
            let mut state = self.zero_state();
            state.u.iter_mut().enumerate().for_each(|(lane, u)| *u = self.open_circuit_bound(lane));
            if self.solve(&mut state, bias, Tolerance::TIGHT, 80).is_some() {
                return Ok(state);
            }
        }
        let zero = self.zero_state();
        let mut tracer = Tracer::new(self, Ramp { bias, goal: goal() }, zero, 0.0, RAMP_SPAN);
        let arrived = tracer.go(1.0, Tolerance::TIGHT);
        let state = tracer.into_state();
        self.level = 1.0;
        match (arrived, bias) {
            // Coupling is weak in dim light, so a forced current may have no path until the light is up.
            (Err(error), Bias::Current(amperes)) if amperes != 0.0 => {
                let found = self.start_from_open_circuit(amperes);
                self.progress.check()?;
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

    /// The voltage at which any one of a junction's terms would take its whole photocurrent.
    fn open_circuit_bound(&self, lane: usize) -> f64 {
        let (pack, l) = (&self.packs[lane / LANES], lane % LANES);
        let light = pack.photocurrent[l];
        let forward = pack.terms.iter().filter(|term| term.rate[l] > 0.0);
        let bound = forward
            .map(|term| (light / term.amplitude[l]).ln_1p() / term.rate[l])
            .fold(light / pack.shunt[l], f64::min);
        if light > 0.0 && bound.is_finite() { bound } else { 0.0 }
    }
}
