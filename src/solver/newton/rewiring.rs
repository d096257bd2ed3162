//! A solution that stays while the circuit is connected in another way.

use super::Solver;
use crate::circuit::Circuit;
use crate::error::Result;
use crate::solver::network::{State, Wiring};

impl Solver {
    /// Lays the same circuit out for another wiring, and carries `state` over. It must solve both.
    pub fn rewire(&mut self, circuit: &Circuit, wiring: &Wiring, state: &mut State) -> Result<()> {
        if self.network.layout().wiring != *wiring {
            let new = Self { effort: self.effort, ..Self::new(circuit, wiring, &self.progress)? };
            *state = new.network.adopt(&self.network, state);
            *self = new;
        }
        Ok(())
    }
}
