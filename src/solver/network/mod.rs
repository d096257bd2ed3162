//! A circuit's equations, in the solver's arrays. A solve reads them and changes nothing.

mod branches;
mod charges;
mod folds;
mod heat_paths;
mod ids;
mod junctions;
mod layout;
mod packs;
mod place;
mod shorts;
mod state;
mod warm_packs;

use std::sync::Arc;

pub(super) use branches::Branches;
pub(super) use charges::{Charges, Store, Stored};
pub(super) use folds::{Folds, Gauge};
pub(super) use heat_paths::{BodyPoint, Drift, HeatPoint, HeaterPoint, Influence, Stamp, Subject};
pub(super) use ids::{Branch, LANES, Lane, Node, Short, Unknown};
pub(super) use junctions::Junctions;
pub(super) use layout::Layout;
pub(crate) use layout::Wiring;
pub(super) use packs::{Evaluation, Lanes, Pack};
pub(super) use place::Place;
pub(crate) use state::State;
pub(super) use warm_packs::WarmPacks;

use crate::circuit::Circuit;
use crate::devices::Device;
use crate::error::Result;
use crate::math::index::{Id, Per};

#[derive(Clone)]
pub(super) struct Network {
    layout: Arc<Layout>,
    junctions: Junctions,
    folds: Folds,
    branches: Branches,
    charges: Charges,
    largest_current: f64,
}

impl Network {
    pub fn new(circuit: &Circuit, wiring: &Wiring) -> Result<Self> {
        let layout = Arc::new(Layout::new(circuit.topology(), circuit.devices(), wiring)?);
        let mut network = Self {
            junctions: Junctions::new(&layout),
            folds: Folds::new(layout.folding_junctions(), layout.heat.bodies.len()),
            branches: Branches::new(&layout),
            charges: Charges::default(),
            largest_current: 0.0,
            layout,
        };
        network.load(circuit, None)?;
        Ok(network)
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn junctions(&self) -> &Junctions {
        &self.junctions
    }

    pub fn folds(&self) -> &Folds {
        &self.folds
    }

    pub fn branches(&self) -> &Branches {
        &self.branches
    }

    pub fn charges(&self) -> &Charges {
        &self.charges
    }

    /// The largest photocurrent or source current.
    pub fn largest_current(&self) -> f64 {
        self.largest_current
    }

    /// Whether these parts of the circuit, or all, still fit the layout.
    pub fn suits(&self, circuit: &Circuit, parts: Option<&[u32]>) -> bool {
        let suits = |part: usize| self.layout.suits(part, &circuit.devices()[part]);
        Arc::ptr_eq(&self.layout.topology, circuit.topology())
            && match parts {
                Some(parts) => parts.iter().all(|&part| suits(part as usize)),
                None => (0..circuit.devices().len()).all(suits),
            }
    }

    /// Takes the values of some parts, or all. They must suit the layout.
    pub fn load(&mut self, circuit: &Circuit, parts: Option<&[u32]>) -> Result<()> {
        let devices = circuit.devices();
        if let Some(parts) = parts {
            parts.iter().for_each(|&part| self.load_part(part as usize, &devices[part as usize]));
        } else {
            self.largest_current = 0.0;
            self.junctions.clear_laws();
            self.charges.clear();
            devices.iter().enumerate().for_each(|(part, device)| self.load_part(part, device));
            let bodies = self.layout.heat.lanes().enumerate().filter(|_| self.layout.wiring.dynamic);
            for (body, lane) in bodies.filter(|(body, _)| circuit.stores_heat(*body)) {
                self.charges.set(devices.len() + body, lane.branch(), Store::Body { lane, body });
            }
        }
        self.junctions.set_fractions(circuit.fractions());
        self.branches.spread_voltages(&self.layout, devices)
    }

    fn load_part(&mut self, part: usize, device: &Device) {
        let (place, dynamic) = (self.layout.places[part], self.layout.wiring.dynamic);
        if let Place::Junction { lane, resistor } = place {
            let junction = &*device.as_junction();
            self.junctions.load(lane, junction, resistor.map_or(junction.rs, |_| 0.0));
            self.folds.load(lane, junction);
            if let Some(branch) = resistor {
                self.branches.set_conductance(branch, 1.0 / junction.rs);
            }
            if dynamic && junction.stores_charge() {
                self.charges.set(part, lane.branch(), Store::of_junction(lane, junction));
            }
            self.largest_current = self.largest_current.max(junction.photocurrent.abs());
        } else if let (Place::Branch(branch), Some(linear)) = (place, device.linear()) {
            let current = self.layout.wiring.held_current(part).unwrap_or(linear.current);
            self.branches.load(branch, linear, current, self.layout.leaks.binary_search(&branch).is_ok());
            if let Some(store) = Store::of_linear(linear).filter(|_| dynamic) {
                self.charges.set(part, branch, store);
            }
            self.largest_current = self.largest_current.max(current.abs());
        } else if let (Place::Short(short), Some(linear)) = (place, device.linear()) {
            self.branches.set_voltage(short, linear.voltage);
        }
    }

    /// All at zero: the solution without light or sources.
    pub fn zero_state(&self) -> State {
        State {
            x: Per::filled(self.layout.shorts.unknown_count, 0.0),
            u: Per::filled(self.layout.lane_count(), 0.0),
        }
    }

    /// The state of another layout of the same circuit, in this one.
    pub fn adopt(&self, other: &Self, state: &State) -> State {
        let (layout, mut x) = (&*self.layout, self.zero_state().x);
        for node in Node::first(layout.topology.node_count) {
            let potential = state.x[other.layout.shorts.unknowns[node]] + other.branches.offset(node);
            x[layout.shorts.unknowns[node]] = potential - self.branches.offset(node);
        }
        let mut u = self.zero_state().u;
        for (lane, &part) in layout.lane_parts.numbered() {
            // A resistor in a body may have been a wire.
            let Some(theirs) = other.layout.lane_of(part) else { continue };
            let [first, second] = layout.branch_ends[lane.branch()];
            u[lane] = state.u[theirs];
            if let Some(Place::Junction { resistor: Some(_), .. }) = layout.places.get(part as usize) {
                x[first] = x[second] + u[lane] - self.branches.biases().get(lane.branch()).unwrap_or(&0.0);
            }
        }
        State { x, u }
    }

    /// The voltage between two nodes, with the sources at this `level` of their values.
    pub fn voltage(&self, state: &State, [from, to]: [Node; 2], level: f64) -> f64 {
        let x = |node: Node| state.x[self.layout.shorts.unknowns[node]];
        x(from) - x(to) + level * (self.branches.offset(from) - self.branches.offset(to))
    }

    /// Whether nothing in the circuit drives it.
    pub fn is_passive(&self) -> bool {
        self.largest_current == 0.0 && !self.branches.has_voltages()
    }
}
