//! The conductance that ngspice needs across its diodes where nothing else holds a node.
//!
//! Near short circuit a cell without a shunt is a current source. The voltage between two of them hangs
//! on currents that are lost in rounding, so ngspice's Newton steps never settle.

use crate::circuit::{Circuit, Drive, Plan, PlanKind};
use crate::devices::{Device, Junction};

/// ngspice's `gmin` in S, and its `vntol` in V.
pub(super) struct Leak {
    pub gmin: f64,
    pub vntol: f64,
    /// It leaks more than the accuracy that a deck is meant to have.
    pub is_coarse: bool,
}

/// For a circuit whose nodes are all held: no conductance to speak of, and ngspice's own `vntol`.
const NONE: Leak = Leak { gmin: 1e-18, vntol: 1e-6, is_coarse: false };
/// Of the photocurrent, with the whole voltage across one diode. It is the deck's `reltol`.
const SHARE: f64 = 1e-7;
const COARSE_SHARE: f64 = 1e-5;
/// A cell dimmer than this share of the brightest is as good as dark, and does not set the scale.
const DIMMEST: f64 = 1e-3;
/// Of the largest conductance. ngspice adds the two, and this leaves three digits of the smaller.
const RESOLVED: f64 = 1e-13;
/// What rounding then still moves a loose node by. Each diode's current must settle all the same.
const JITTER: f64 = 1e-3;

impl Leak {
    pub(super) fn of(circuit: &Circuit, plan: &Plan) -> Self {
        let junctions = || circuit.devices().iter().filter_map(Device::junction);
        let lit = || junctions().filter(|junction| junction.photocurrent > 0.0);
        let brightest = lit().map(|junction| junction.photocurrent).fold(0.0, f64::max);
        let currents = lit().map(|junction| junction.photocurrent);
        let current = currents.filter(|&current| current >= DIMMEST * brightest).fold(brightest, f64::min);
        let voltage = match &plan.kind {
            PlanKind::Iv(iv) if iv.drive == Drive::Voltage => iv.range,
            _ => None,
        };
        let forced = voltage.map_or(0.0, |(from, to)| from.abs().max(to.abs()));
        let voltage = lit().map(open_circuit).sum::<f64>().max(forced).max(1.0);
        let resistances = circuit.devices().iter().map(|device| match device {
            Device::Linear(linear) => linear.resistance,
            Device::Junction(junction) => junction.rs,
        });
        let least = resistances.filter(|&ohms| ohms > 0.0).fold(f64::INFINITY, f64::min);
        let gmin = (SHARE * current / voltage).max(RESOLVED / least);
        if gmin > NONE.gmin && has_loose_node(circuit, plan, gmin) {
            Self { gmin, vntol: JITTER, is_coarse: current > 0.0 && gmin * voltage > COARSE_SHARE * current }
        } else {
            NONE
        }
    }
}

/// At most, since each forward diode is taken alone. Zero if there is none.
fn open_circuit(junction: &Junction) -> f64 {
    let forward = junction.exponentials.iter().filter(|term| term.rate > 0.0 && term.amplitude > 0.0);
    let voltages = forward.map(|term| (junction.photocurrent / term.amplitude).ln_1p() / term.rate);
    voltages.reduce(f64::min).unwrap_or(0.0)
}

/// Whether some node has no path to the reference that conducts more than `gmin` near 0 V.
fn has_loose_node(circuit: &Circuit, plan: &Plan, gmin: f64) -> bool {
    let holds = |device: &Device| match device {
        Device::Linear(linear) => linear.resistance * gmin < 1.0,
        Device::Junction(junction) => {
            junction.hump.is_some() || junction.leakage(0.0).slope + junction.terminal_shunt > gmin
        }
    };
    let topology = circuit.topology();
    let parts = topology.parts.iter().zip(circuit.devices()).filter(|(_, device)| holds(device));
    let port = match &plan.kind {
        PlanKind::Iv(iv) if iv.drive == Drive::Voltage => Some(iv.port),
        _ => None,
    };
    let mut neighbours = vec![Vec::new(); topology.node_count];
    for [a, b] in parts.map(|(part, _)| part.nodes).chain(port) {
        neighbours[a as usize].push(b);
        neighbours[b as usize].push(a);
    }
    let (mut is_held, mut next) = (vec![false; topology.node_count], vec![plan.reference]);
    while let Some(node) = next.pop() {
        is_held[node as usize] = true;
        next.append(&mut neighbours[node as usize]);
    }
    is_held.contains(&false)
}
