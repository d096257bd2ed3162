//! What a part or a coupling is to the solver.

use super::ids::{Branch, Lane, Short};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::solver) enum Place {
    /// `resistor` is the branch of a series resistance that has a node of its own. Others are folded in.
    Junction {
        lane: Lane,
        resistor: Option<Branch>,
    },
    Branch(Branch),
    Short(Short),
}

/// The light of one junction, which another turns into current.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Coupling {
    pub emitter: Lane,
    pub receiver: Lane,
}
