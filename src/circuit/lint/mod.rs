//! Wiring that has no solution, and slips that give a believable result.

pub(super) mod areas;
mod branch;
pub(super) mod connectivity;
pub(super) mod diodes;
pub(super) mod lighting;
pub(super) mod polarity;
pub(super) mod reach;
pub(super) mod unused;

use super::topology::Topology;
use crate::devices::{Device, Wiring};
use areas::Sizing;

/// More would bury the results.
pub(super) const MOST_WARNINGS: usize = 20;

/// A circuit's parts, with one device and one sizing for each.
#[derive(Clone, Copy)]
pub(crate) struct Cells<'a> {
    pub topology: &'a Topology,
    pub devices: &'a [Device],
    pub sizings: &'a [Sizing],
}

impl Cells<'_> {
    fn wiring(self, part: u32) -> Wiring {
        self.topology.parts[part as usize].kind.traits.wiring
    }
}
