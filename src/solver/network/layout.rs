//! What each part is to the solver: a junction's lane, a linear branch or a short.

use std::collections::HashMap;
use std::sync::Arc;

use super::ids::{Branch, LANES, Lane, Node, Short, Unknown};
use super::shorts::Shorts;
use crate::circuit::Topology;
use crate::devices::{self, Device, Linear};
use crate::error::{Error, Result};
use crate::math::index::{Id, Per};
use crate::math::union_find::UnionFind;
use crate::solver::linear::{Control, Graph};

/// How a circuit is connected for an analysis.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wiring {
    pub port: Option<[u32; 2]>,
    /// The node at 0 V.
    pub reference: u32,
    /// Whether inductors are branches; at rest they are wires.
    pub dynamic: bool,
    /// Whether the jumps between two rows count as one.
    pub gathers_jumps: bool,
    /// Pairs of nodes held at a voltage, and inductors held at a current, for initial conditions.
    pub held_voltages: Vec<([u32; 2], f64)>,
    pub held_currents: Vec<(u32, f64)>,
}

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

#[derive(Debug)]
pub(in crate::solver) struct Layout {
    pub topology: Arc<Topology>,
    pub wiring: Wiring,
    /// For each part.
    pub places: Vec<Place>,
    /// First those that may fold, then the cells, then the rest, so that a pack's lanes have the same terms.
    pub lane_parts: Per<Lane, u32>,
    /// How many lanes may fold.
    pub folding: usize,
    /// The lanes are padded with loops to a multiple of `LANES`.
    pub branch_nodes: Per<Branch, [Node; 2]>,
    pub branch_ends: Per<Branch, [Unknown; 2]>,
    pub shorts: Shorts,
    /// Open parts on which some node's voltage depends, in order.
    pub leaks: Vec<Branch>,
    /// Branches that tie an island to the rest. They carry no current.
    pub anchors: Vec<Branch>,
    pub couplings: Vec<Coupling>,
    /// Current sources that lie across a junction, as the light does in a cell that is built from parts.
    pub feeds: Vec<(Branch, Lane)>,
    /// Without a port in the wiring, a spare node and the reference.
    pub port: [Node; 2],
    pub graph: Arc<Graph>,
    /// The parts whose series resistance must have a node of its own.
    exposed: Vec<bool>,
}

impl Wiring {
    /// At rest, with the port's second node at 0 V.
    pub fn at_port(port: [u32; 2]) -> Self {
        Self { port: Some(port), reference: port[1], ..Self::default() }
    }

    pub(super) fn held_current(&self, part: usize) -> Option<f64> {
        self.held_currents.iter().find(|held| held.0 as usize == part).map(|held| held.1)
    }

    fn is_short(&self, part: usize, linear: &Linear) -> bool {
        let resists_change = self.dynamic && linear.inductance.is_some_and(|henries| henries > 0.0);
        linear.resistance == 0.0 && !resists_change && self.held_current(part).is_none()
    }

    fn conducts(&self, linear: &Linear) -> bool {
        if linear.inductance.is_some() { self.dynamic } else { linear.resistance.is_finite() }
    }
}

impl Layout {
    pub fn new(topology: &Arc<Topology>, devices: &[Device], wiring: &Wiring) -> Result<Self> {
        let parts = &topology.parts;
        let nodes_of = |part: usize| parts[part].nodes.map(Node::from);
        let mut lane_parts: Per<Lane, u32> =
            (0..parts.len() as u32).filter(|&part| devices[part as usize].junction().is_some()).collect();
        lane_parts.sort_by_key(|&part| {
            (!parts[part as usize].kind.traits.may_fold, !parts[part as usize].kind.traits.sees_light)
        });
        // Folding a resistance in would hide a junction's own instability, and an emitter's voltage.
        let mut exposed: Vec<bool> = parts.iter().map(|part| part.kind.traits.may_fold).collect();
        for coupling in &topology.couplings {
            exposed[coupling.emitter as usize] = true;
            exposed[coupling.receiver as usize] = true;
        }

        let mut node_count = topology.node_count;
        let mut new_node = || {
            node_count += 1;
            Node::new(node_count - 1)
        };
        let mut places = vec![Place::Short(Short::default()); parts.len()];
        let mut branch_nodes = Per::filled(lane_parts.len().next_multiple_of(LANES), [Node::default(); 2]);
        for (lane, part) in lane_parts.numbered().map(|(lane, &part)| (lane, part as usize)) {
            let [first, second] = nodes_of(part);
            let inner = (exposed[part] && has_series_resistance(&devices[part])).then(&mut new_node);
            branch_nodes[lane.branch()] = [inner.unwrap_or(first), second];
            places[part] =
                Place::Junction { lane, resistor: inner.map(|inner| branch_nodes.push([first, inner])) };
        }
        // A loop of shorts is broken at its last, so a held voltage wins over an inductor.
        let mut short_nodes: Per<Short, _> =
            wiring.held_voltages.iter().map(|held| held.0.map(Node::from)).collect();
        let (linear, mut open) = (
            devices.iter().enumerate().filter_map(|(part, device)| Some((part, device.linear()?))),
            Vec::new(),
        );
        let mut sources = Vec::new();
        let of_inductors =
            |wanted| linear.clone().filter(move |(_, linear)| linear.inductance.is_some() == wanted);
        for (part, linear) in of_inductors(false).chain(of_inductors(true)) {
            places[part] = if wiring.is_short(part, linear) {
                Place::Short(short_nodes.push(nodes_of(part)))
            } else {
                let branch = branch_nodes.push(nodes_of(part));
                open.extend((!wiring.conducts(linear)).then_some(branch));
                sources.extend(
                    (parts[part].kind.traits.wiring == devices::Wiring::FixesCurrent).then_some(branch),
                );
                Place::Branch(branch)
            };
        }
        let port =
            wiring.port.map_or_else(|| [new_node(), wiring.reference.into()], |port| port.map(Node::from));

        let shorts = Shorts::new(node_count, short_nodes);
        let unknowns = |nodes: [Node; 2]| nodes.map(|node| shorts.unknowns[node]);
        if unknowns(port)[0] == unknowns(port)[1] {
            let [plus, minus] = port.map(|node| topology.node_name(node.into()));
            return Err(Error::input(format!(
                "the port from `{plus}` to `{minus}` is shorted by voltage sources, wires or inductors, so it \
                 cannot be driven: remove them, or put a resistance in series"
            )));
        }
        let [leaks, anchors] = anchor_floating(&mut branch_nodes, &open, &shorts, port);
        let branch_ends: Per<Branch, _> = branch_nodes.iter().map(|&nodes| unknowns(nodes)).collect();
        let lane = |part: u32| match places[part as usize] {
            Place::Junction { lane, .. } => lane,
            _ => unreachable!("only junctions are coupled"),
        };
        let couplings = topology.couplings.iter();
        let couplings: Vec<Coupling> = couplings
            .map(|pair| Coupling { emitter: lane(pair.emitter), receiver: lane(pair.receiver) })
            .collect();
        Ok(Self {
            topology: Arc::clone(topology),
            wiring: wiring.clone(),
            graph: Arc::new(graph(shorts.unknown_count, &branch_ends, &couplings, unknowns(port))),
            feeds: feeds(&branch_ends, lane_parts.len(), &sources),
            folding: lane_parts.partition_point(|&part| parts[part as usize].kind.traits.may_fold),
            places,
            lane_parts,
            branch_nodes,
            branch_ends,
            shorts,
            leaks,
            anchors,
            couplings,
            port,
            exposed,
        })
    }

    /// With the padding.
    pub fn lane_count(&self) -> usize {
        self.lane_parts.len().next_multiple_of(LANES)
    }

    /// Those that hold a junction.
    pub fn lanes(&self) -> impl DoubleEndedIterator<Item = Lane> + Clone + use<> {
        Lane::first(self.lane_parts.len())
    }

    pub fn folding_lanes(&self) -> impl DoubleEndedIterator<Item = Lane> + Clone + use<> {
        Lane::first(self.folding)
    }

    pub fn lane_name(&self, lane: Lane) -> String {
        self.topology.part_name(self.lane_parts[lane])
    }

    /// Whether a part with new values still belongs in its place.
    pub fn suits(&self, part: usize, device: &Device) -> bool {
        match (self.places[part], device.linear()) {
            (Place::Junction { resistor, .. }, None) => {
                resistor.is_some() == (self.exposed[part] && has_series_resistance(device))
            }
            (Place::Branch(_), Some(linear)) => !self.wiring.is_short(part, linear),
            (Place::Short(_), Some(linear)) => self.wiring.is_short(part, linear),
            _ => false,
        }
    }
}

fn has_series_resistance(device: &Device) -> bool {
    device.junction().is_some_and(|junction| junction.rs > 0.0)
}

fn feeds(ends: &Per<Branch, [Unknown; 2]>, lanes: usize, sources: &[Branch]) -> Vec<(Branch, Lane)> {
    if sources.is_empty() {
        return Vec::new();
    }
    let unordered =
        |branch: Branch| [ends[branch][0].min(ends[branch][1]), ends[branch][0].max(ends[branch][1])];
    let across: HashMap<_, _> = sources.iter().map(|&source| (unordered(source), source)).collect();
    Lane::first(lanes).filter_map(|lane| Some((*across.get(&unordered(lane.branch()))?, lane))).collect()
}

fn graph(
    unknowns: usize,
    ends: &Per<Branch, [Unknown; 2]>,
    couplings: &[Coupling],
    port: [Unknown; 2],
) -> Graph {
    let numbers = |ends: [Unknown; 2]| ends.map(u32::from);
    let control = |coupling: &Coupling| Control {
        path: numbers(ends[coupling.receiver.branch()]),
        sense: numbers(ends[coupling.emitter.branch()]),
    };
    let branches = ends.iter().copied().map(numbers).collect();
    Graph::new(unknowns, branches, couplings.iter().map(control).collect(), numbers(port))
}

/// Finds the `open` branches on which a node's voltage depends, and adds a branch to each island.
fn anchor_floating(
    branches: &mut Per<Branch, [Node; 2]>,
    open: &[Branch],
    shorts: &Shorts,
    port: [Node; 2],
) -> [Vec<Branch>; 2] {
    let mut sets = UnionFind::new(shorts.unknowns.len());
    let conducting = branches.numbered().filter(|(branch, _)| open.binary_search(branch).is_err());
    for &nodes in conducting.map(|(_, nodes)| nodes).chain(shorts.nodes.iter()).chain([&port]) {
        sets.join(nodes);
    }
    let leaks: Vec<Branch> =
        open.iter().copied().filter(|&branch| !sets.are_joined(branches[branch])).collect();
    for &branch in &leaks {
        sets.join(branches[branch]);
    }
    let islands = Node::first(shorts.unknowns.len()).filter(|&node| sets.join([node, port[1]]));
    [leaks, islands.map(|node| branches.push([node, port[1]])).collect()]
}
