//! The things that the solver counts.

use crate::math::index::{Id, id_type};

/// Junctions are evaluated this many at a time.
pub(in crate::solver) const LANES: usize = 8;

id_type! {
    /// The circuit's own nodes, and after them those that the solver adds.
    pub(in crate::solver) Node
}
id_type! {
    /// The voltage of a group of nodes that shorts have joined.
    pub(in crate::solver) Unknown
}
id_type! {
    /// A junction's place in the packs.
    pub(in crate::solver) Lane
}
id_type! {
    /// A path for current between two nodes. The lanes come first.
    pub(in crate::solver) Branch
}
id_type! {
    /// A part that fixes a voltage.
    pub(in crate::solver) Short
}

impl Lane {
    pub fn pack(self) -> usize {
        self.index() / LANES
    }

    /// Its place within the pack.
    pub fn slot(self) -> usize {
        self.index() % LANES
    }

    pub fn branch(self) -> Branch {
        Branch::new(self.index())
    }
}
