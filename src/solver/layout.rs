//! What each part is to the solver: a junction's lane, a linear branch or a short.

use std::sync::Arc;

use super::linear::{Control, Graph};
use super::shorts::{Sets, Shorts};
use crate::circuit::Topology;
use crate::devices::{Device, Kind};
use crate::error::{Error, Result};

/// Junctions are evaluated this many at a time.
pub(super) const LANES: usize = 8;

/// How a circuit is connected for an analysis.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wiring {
    pub port: Option<[u32; 2]>,
    /// The node at 0 V.
    pub reference: u32,
    /// Whether inductors are branches; at rest they are wires.
    pub dynamic: bool,
    /// Pairs of nodes held at a voltage, and inductors held at a current, for initial conditions.
    pub held_voltages: Vec<([u32; 2], f64)>,
    pub held_currents: Vec<(u32, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    /// `resistor` is the branch of a series resistance that has a node of its own. Others are folded in.
    Junction {
        lane: u32,
        resistor: Option<u32>,
    },
    Branch(u32),
    Short(u32),
}

#[derive(Debug)]
pub(super) struct Layout {
    pub topology: Arc<Topology>,
    pub wiring: Wiring,
    /// For each part.
    pub places: Vec<Place>,
    /// The part in each lane: tunnel junctions, then subcells, then Schottky diodes.
    pub lane_parts: Vec<u32>,
    pub tunnels: usize,
    /// Each branch's nodes. The lanes come first, padded with loops to a multiple of `LANES`.
    pub branch_nodes: Vec<[u32; 2]>,
    /// Each branch's unknowns.
    pub branch_ends: Vec<[u32; 2]>,
    pub short_nodes: Vec<[u32; 2]>,
    pub shorts: Shorts,
    /// Branches that give a voltage to what floats, and whether each is a part.
    pub leaks: Vec<(u32, bool)>,
    /// The lanes of each coupling's emitter and receiver.
    pub couplings: Vec<[u32; 2]>,
    /// Without a port in the wiring, a spare node and the reference.
    pub port: [u32; 2],
    pub graph: Arc<Graph>,
    /// The parts whose series resistance must have a node of its own.
    exposed: Vec<bool>,
}

impl Layout {
    pub fn new(topology: &Arc<Topology>, devices: &[Device], wiring: &Wiring) -> Result<Self> {
        let parts = &topology.parts;
        let of_kind = |kind| (0..parts.len() as u32).filter(move |&part| parts[part as usize].kind == kind);
        let lane_parts: Vec<u32> =
            [Kind::Tunnel, Kind::Subcell, Kind::Schottky].into_iter().flat_map(of_kind).collect();
        // Folding a resistance in would hide a tunnel junction's own instability, and an emitter's voltage.
        let mut exposed: Vec<bool> = parts.iter().map(|part| part.kind == Kind::Tunnel).collect();
        for coupling in &topology.couplings {
            exposed[coupling.emitter as usize] = true;
            exposed[coupling.receiver as usize] = true;
        }

        let mut node_count = topology.node_count as u32;
        let mut new_node = || {
            node_count += 1;
            node_count - 1
        };
        let mut places = vec![Place::Short(0); parts.len()];
        let mut branch_nodes = vec![[0; 2]; lane_parts.len().next_multiple_of(LANES)];
        for (lane, part) in lane_parts.iter().map(|&part| part as usize).enumerate() {
            branch_nodes[lane] = parts[part].nodes;
            let resistor = (exposed[part] && has_series_resistance(&devices[part])).then(|| {
                branch_nodes[lane][0] = new_node();
                branch_nodes.push([parts[part].nodes[0], branch_nodes[lane][0]]);
                branch_nodes.len() as u32 - 1
            });
            places[part] = Place::Junction { lane: lane as u32, resistor };
        }
        let (mut short_nodes, mut open) = (Vec::new(), Vec::new());
        // A loop of shorts is broken at its last, so a held voltage wins over an inductor.
        short_nodes.extend(wiring.held_voltages.iter().map(|held| held.0));
        for inductors in [false, true] {
            for (part, device) in devices.iter().enumerate() {
                if device.junction().is_some() || (device.kind() == Kind::Inductor) != inductors {
                    continue;
                }
                if is_short(wiring, part, device) {
                    places[part] = Place::Short(short_nodes.len() as u32);
                    short_nodes.push(parts[part].nodes);
                } else {
                    if !conducts(wiring, device) {
                        open.push(branch_nodes.len());
                    }
                    places[part] = Place::Branch(branch_nodes.len() as u32);
                    branch_nodes.push(parts[part].nodes);
                }
            }
        }
        let port = wiring.port.unwrap_or_else(|| [new_node(), wiring.reference]);

        let shorts = Shorts::new(node_count as usize, &short_nodes);
        let unknowns = |nodes: [u32; 2]| nodes.map(|node| shorts.groups[node as usize]);
        if unknowns(port)[0] == unknowns(port)[1] {
            let [plus, minus] = port.map(|node| topology.node_name(node));
            return Err(Error::input(format!(
                "the port from `{plus}` to `{minus}` is shorted by voltage sources, wires or inductors, so it \
                 cannot be driven: remove them, or put a resistance in series"
            )));
        }
        let leaks = anchor_floating(node_count, &mut branch_nodes, &open, &short_nodes, port);
        let branch_ends: Vec<[u32; 2]> = branch_nodes.iter().map(|&nodes| unknowns(nodes)).collect();
        let lane = |part: u32| match places[part as usize] {
            Place::Junction { lane, .. } => lane,
            _ => unreachable!("only subcells are coupled"),
        };
        let couplings: Vec<[u32; 2]> = topology
            .couplings
            .iter()
            .map(|coupling| [coupling.emitter, coupling.receiver].map(lane))
            .collect();
        let control = |&[emitter, receiver]: &[u32; 2]| Control {
            path: branch_ends[receiver as usize],
            sense: branch_ends[emitter as usize],
        };
        let controls: Vec<Control> = couplings.iter().map(control).collect();
        Ok(Self {
            topology: Arc::clone(topology),
            wiring: wiring.clone(),
            graph: Arc::new(Graph::new(shorts.group_count, &branch_ends, &controls, unknowns(port))),
            tunnels: of_kind(Kind::Tunnel).count(),
            places,
            lane_parts,
            branch_nodes,
            branch_ends,
            short_nodes,
            shorts,
            leaks,
            couplings,
            port,
            exposed,
        })
    }

    /// With the padding.
    pub fn lanes(&self) -> usize {
        self.lane_parts.len().next_multiple_of(LANES)
    }

    /// Whether a part with new values still belongs in its place.
    pub fn suits(&self, part: usize, device: &Device) -> bool {
        match self.places[part] {
            Place::Junction { resistor, .. } => {
                resistor.is_some() == (self.exposed[part] && has_series_resistance(device))
            }
            Place::Branch(_) => !is_short(&self.wiring, part, device),
            Place::Short(_) => is_short(&self.wiring, part, device),
        }
    }
}

fn has_series_resistance(device: &Device) -> bool {
    device.junction().is_some_and(|junction| junction.rs > 0.0)
}

fn is_short(wiring: &Wiring, part: usize, device: &Device) -> bool {
    match *device {
        Device::VoltageSource(_) => true,
        Device::Resistor(ohms) => ohms == 0.0,
        Device::Inductor(henries) => {
            (henries == 0.0 || !wiring.dynamic)
                && wiring.held_currents.iter().all(|held| held.0 as usize != part)
        }
        _ => false,
    }
}

fn conducts(wiring: &Wiring, device: &Device) -> bool {
    match *device {
        Device::Resistor(ohms) => ohms.is_finite(),
        Device::Inductor(_) => wiring.dynamic,
        _ => false,
    }
}

/// Finds the `open` branches on which a node's voltage depends, and adds a branch to each island.
fn anchor_floating(
    node_count: u32,
    branches: &mut Vec<[u32; 2]>,
    open: &[usize],
    shorts: &[[u32; 2]],
    port: [u32; 2],
) -> Vec<(u32, bool)> {
    let mut sets = Sets::new(node_count as usize);
    let conducting = branches.iter().enumerate().filter(|(branch, _)| open.binary_search(branch).is_err());
    for &nodes in conducting.map(|(_, nodes)| nodes).chain(shorts).chain([&port]) {
        sets.join(nodes);
    }
    let bridging =
        open.iter().filter(|&&branch| sets.find(branches[branch][0]) != sets.find(branches[branch][1]));
    let mut leaks: Vec<(u32, bool)> = bridging.map(|&branch| (branch as u32, true)).collect();
    for &(branch, _) in &leaks {
        sets.join(branches[branch as usize]);
    }
    for node in 0..node_count {
        if sets.join([node, port[1]]) {
            leaks.push((branches.len() as u32, false));
            branches.push([node, port[1]]);
        }
    }
    leaks
}
