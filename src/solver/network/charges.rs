//! The parts that store a charge or a flux, and the bodies that store heat.

use super::ids::{Branch, Lane};
use super::junctions::Junctions;
use crate::devices::{Capacitance, Junction, Linear};
use crate::math::Tangent;

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) enum Store {
    Junction {
        lane: Lane,
        depletion: Capacitance,
        transit_time: f64,
    },
    Capacitor(f64),
    Inductor(f64),
    /// Its value is the temperature itself, since the capacity may change.
    Body {
        lane: Lane,
        body: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Stored {
    pub part: usize,
    pub branch: Branch,
    pub store: Store,
}

/// In the order of the parts. A network at rest has none.
#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct Charges(Vec<Stored>);

impl Store {
    pub(super) fn of_junction(lane: Lane, junction: &Junction) -> Self {
        Self::Junction { lane, depletion: junction.capacitance, transit_time: junction.transit_time }
    }

    pub fn of_linear(linear: &Linear) -> Option<Self> {
        linear.capacitance.map(Self::Capacitor).or(linear.inductance.map(Self::Inductor))
    }

    pub fn lane(self) -> Option<Lane> {
        if let Self::Junction { lane, .. } | Self::Body { lane, .. } = self { Some(lane) } else { None }
    }

    pub fn is_inductor(self) -> bool {
        matches!(self, Self::Inductor(_))
    }
}

impl Charges {
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn set(&mut self, part: usize, branch: Branch, store: Store) {
        match self.0.binary_search_by_key(&part, |stored| stored.part) {
            Ok(known) => self.0[known].store = store,
            Err(place) => self.0.insert(place, Stored { part, branch, store }),
        }
    }

    pub fn stores(&self) -> &[Stored] {
        &self.0
    }
}

impl Junctions {
    /// A junction's charge besides that of its depletion: diffusion, and what its law stores.
    pub fn further_charge(&self, lane: Lane, transit_time: f64, u: f64) -> Tangent {
        let terms = (0..2).filter(|_| transit_time > 0.0);
        let diffusion = terms.map(|k| self.packs()[lane.pack()].term(k, lane.slot(), u).scaled(transit_time));
        diffusion.chain(self.law(lane).and_then(|law| law.charge(u))).fold(Tangent::default(), |a, b| a + b)
    }
}
