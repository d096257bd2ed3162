//! The circuit linearised at a solution, for its admittance at any frequency.

use faer::c64;

use super::linear::{Factor, Scalar};
use super::network::{Branch, HeatPoint, Lane, Network, Stamp, Store};
use super::newton::{Currents, Mode, Reading, Refactor, Solver};
use crate::math::index::Per;

/// Keeps a junction whose conductance has underflowed from leaving a node with none.
const LEAST_CONDUCTANCE: f64 = 1e-290;

pub(crate) struct SmallSignal {
    network: Network,
    /// Each branch's own, without a junction's resistances.
    conductances: Vec<f64>,
    gains: Vec<c64>,
    heat: HeatPoint,
    /// Each store's capacitance or inductance.
    slopes: Vec<f64>,
    factor: Factor<c64>,
}

impl SmallSignal {
    /// Linearises at a solution at rest, which another solver of the same circuit has found.
    pub fn new(mut solver: Solver, rest: Reading) -> Self {
        let state = solver.adopt(rest);
        solver.find_step(&state, Mode::REST, Refactor::Always);
        let heat = solver.heat_point(rest.currents(&mut Currents::default()));
        let (network, linearisation) = (solver.network(), solver.linearisation());
        let junctions = state.u.numbered().map(|(lane, _)| linearisation.own_slope(lane) + LEAST_CONDUCTANCE);
        Self {
            conductances: junctions
                .chain(network.branches().nortons().iter().map(|norton| norton.conductance))
                .collect(),
            gains: linearisation.gains().iter().map(c64::from).collect(),
            heat,
            slopes: network
                .charges()
                .stores()
                .iter()
                .map(|stored| solver.read(&state).stored(stored).slope)
                .collect(),
            factor: Factor::new(&network.layout().graph),
            network: network.clone(),
        }
    }

    /// The port's admittance at an angular frequency.
    pub fn admittance(&mut self, omega: f64) -> c64 {
        let (network, s) = (&self.network, c64::new(0.0, omega));
        let mut admittances: Per<Branch, c64> = self.conductances.iter().map(c64::from).collect();
        for (stored, &slope) in network.charges().stores().iter().zip(&self.slopes) {
            match stored.store {
                Store::Inductor(_) => admittances[stored.branch] += (s * slope).inverse(),
                Store::Junction { .. } | Store::Capacitor(_) => admittances[stored.branch] += s * slope,
                Store::Body { .. } => {}
            }
        }
        self.gains.truncate(network.layout().couplings.len());
        let mut thermal = Vec::new();
        network.layout().heat.stamp(
            &self.heat,
            s,
            |lane: Lane| {
                let (own, rs) =
                    (admittances[lane.branch()], network.junctions().packs()[lane.pack()].rs[lane.slot()]);
                [own, (1.0 + own * rs).inverse()]
            },
            |stamp| match stamp {
                Stamp::Conductance(branch, value) => thermal.push((branch, value)),
                Stamp::Control(_, gain) => self.gains.push(gain),
                Stamp::Shift { .. } => {}
            },
        );
        thermal.into_iter().for_each(|(branch, value)| admittances[branch] += value);
        for lane in network.layout().lanes() {
            let (pack, l, own) =
                (&network.junctions().packs()[lane.pack()], lane.slot(), admittances[lane.branch()]);
            admittances[lane.branch()] = own * (1.0 + own * pack.rs[l]).inverse() + pack.terminal_shunt[l];
        }
        self.factor.factor(&admittances, &self.gains);
        self.factor.port_conductance
    }
}
