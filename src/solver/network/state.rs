//! The unknowns.

use super::ids::{Lane, Unknown};
use crate::math::index::Per;

#[derive(Debug, Default)]
pub(crate) struct State {
    /// Newton's step does not depend on these; they only keep its numbers small.
    pub(in crate::solver) x: Per<Unknown, f64>,
    /// The voltage of each junction, behind its series resistance.
    pub(in crate::solver) u: Per<Lane, f64>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self { x: self.x.clone(), u: self.u.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.x.clone_from(&source.x);
        self.u.clone_from(&source.u);
    }
}
