//! Gives each part its place: a junction's lane, a linear branch or a short.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::heat_paths::{BodyPlace, HeatPaths, Stamp};
use super::ids::{Branch, LANES, Lane, Node, Short, Unknown};
use super::place::{Coupling, Place};
use super::shorts::Shorts;
use crate::circuit::{Body, Topology};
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

#[derive(Debug)]
pub(in crate::solver) struct Layout {
    pub topology: Arc<Topology>,
    pub wiring: Wiring,
    /// For each part.
    pub places: Vec<Place>,
    /// First the junctions that may fold, then the bodies, the cells and the rest, so that a pack's lanes have the
    /// same terms. Bodies are numbered after the parts.
    pub lane_parts: Per<Lane, u32>,
    /// How many lanes may fold, with the bodies.
    pub folding: usize,
    /// The lanes are padded with loops to a multiple of `LANES`.
    pub branch_nodes: Per<Branch, [Node; 2]>,
    pub branch_ends: Per<Branch, [Unknown; 2]>,
    pub shorts: Shorts,
    /// Open parts on which some node's voltage depends, in order.
    pub leaks: Vec<Branch>,
    /// Branches that tie an island to the rest. They carry no current.
    pub anchors: Vec<Branch>,
    /// With bodies that cannot be condensed, the last branches join each unknown in turn to the reference. They conduct nothing.
    pub first_drain: usize,
    pub couplings: Vec<Coupling>,
    pub heat: HeatPaths,
    /// Each is a flow in one branch that follows the voltage of another: the couplings, then those of heat.
    pub controls: Vec<[Branch; 2]>,
    /// Current sources that lie across a junction, as the light does in a cell that is built from parts.
    pub feeds: Vec<(Branch, Lane)>,
    /// Without a port in the wiring, a spare node and the reference.
    pub port: [Node; 2],
    pub graph: Arc<Graph>,
    isothermal: OnceLock<Arc<Graph>>,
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
        let has_lane =
            |part: usize| devices.get(part).is_none_or(|device| takes_lane(topology, part, device));
        let rank = |&part: &u32| match parts.get(part as usize).map(|part| part.kind.traits) {
            Some(traits) => (if traits.may_fold { 0 } else { 2 }, !traits.sees_light),
            None => (1, false),
        };
        let mut lane_parts: Per<Lane, u32> = (0..(parts.len() + topology.bodies.list.len()) as u32)
            .filter(|&part| has_lane(part as usize))
            .collect();
        lane_parts.sort_by_key(rank);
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
            if part >= parts.len() {
                continue;
            }
            let [first, second] = nodes_of(part);
            let inner = (exposed[part] && has_series_resistance(&devices[part])).then(&mut new_node);
            branch_nodes[lane.branch()] = [inner.unwrap_or(first), second];
            places[part] =
                Place::Junction { lane, resistor: inner.map(|inner| branch_nodes.push([first, inner])) };
        }
        // A loop of shorts is broken at its last, so a held voltage wins over an inductor.
        let mut short_nodes: Per<Short, _> =
            wiring.held_voltages.iter().map(|held| held.0.map(Node::from)).collect();
        let linear = devices.iter().enumerate().filter_map(|(part, device)| Some((part, device.linear()?)));
        let (linear, mut open, mut sources) =
            (linear.filter(|(part, _)| !has_lane(*part)), Vec::new(), Vec::new());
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
        let first_body = lane_parts.partition_point(|part| rank(part).0 == 0);
        let (bodies, links) = place_bodies(topology, first_body, port[1], &mut branch_nodes, new_node);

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
        let mut branch_ends: Per<Branch, _> = branch_nodes.iter().map(|&nodes| unknowns(nodes)).collect();
        let lane = |part: u32| match places[part as usize] {
            Place::Junction { lane, .. } => lane,
            _ => unreachable!("only junctions are coupled"),
        };
        let couplings = topology.couplings.iter();
        let couplings: Vec<Coupling> = couplings
            .map(|pair| Coupling { emitter: lane(pair.emitter), receiver: lane(pair.receiver) })
            .collect();
        let heat = HeatPaths::new(topology, &places, &couplings, bodies, links);
        let mut controls =
            Vec::from_iter(couplings.iter().map(|pair| [pair.receiver.branch(), pair.emitter.branch()]));
        heat.stamp(
            &heat.zero_point(),
            0.0,
            |_| [0.0; 2],
            |stamp| {
                if let Stamp::Control(branches, _) = stamp {
                    controls.push(branches);
                }
            },
        );
        let (count, first_drain) = (shorts.unknown_count, branch_nodes.len());
        let graph =
            condensed_graph(count, &branch_ends, &controls, unknowns(port), &heat).unwrap_or_else(|| {
                if !heat.bodies.is_empty() {
                    let mut drains = Per::filled(count, port[1]);
                    shorts.unknowns.numbered().for_each(|(node, &unknown)| drains[unknown] = node);
                    for nodes in drains.iter().map(|&node| [node, port[1]]) {
                        branch_nodes.push(nodes);
                        branch_ends.push(unknowns(nodes));
                    }
                }
                graph(count, &branch_ends, &controls, unknowns(port))
            });
        Ok(Self {
            topology: Arc::clone(topology),
            wiring: wiring.clone(),
            graph: Arc::new(graph),
            isothermal: OnceLock::new(),
            feeds: feeds(&branch_ends, lane_parts.len(), &sources),
            folding: first_body + heat.bodies.len(),
            heat,
            controls,
            places,
            lane_parts,
            branch_nodes,
            branch_ends,
            shorts,
            leaks,
            anchors,
            first_drain,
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

    /// How many junctions may fold.
    pub fn folding_junctions(&self) -> usize {
        self.folding - self.heat.bodies.len()
    }

    /// The graph without the controls of heat.
    pub fn isothermal(&self) -> &Arc<Graph> {
        let (light, port) =
            (&self.controls[..self.couplings.len()], self.port.map(|node| self.shorts.unknowns[node]));
        let all: &[_] = &self.branch_ends;
        self.isothermal
            .get_or_init(|| Arc::new(graph(self.shorts.unknown_count, &all[..self.first_drain], light, port)))
    }

    /// That of a part or a body.
    pub fn lane_of(&self, part: u32) -> Option<Lane> {
        match self.places.get(part as usize) {
            Some(Place::Junction { lane, .. }) => Some(*lane),
            Some(_) => None,
            None => Some(self.heat.bodies.get(part as usize - self.places.len())?.lane),
        }
    }

    pub fn lane_name(&self, lane: Lane) -> String {
        self.topology.part_name(self.lane_parts[lane])
    }

    /// Whether a part with new values still belongs in its place.
    pub fn suits(&self, part: usize, device: &Device) -> bool {
        let linear = device.linear().filter(|_| !takes_lane(&self.topology, part, device));
        match (self.places[part], linear) {
            (Place::Junction { resistor, .. }, None) => {
                resistor.is_some() == (self.exposed[part] && has_series_resistance(device))
            }
            (Place::Branch(_), Some(linear)) => !self.wiring.is_short(part, linear),
            (Place::Short(_), Some(linear)) => self.wiring.is_short(part, linear),
            _ => false,
        }
    }
}

/// Junctions do, and the resistors and current sources that warm a body.
fn takes_lane(topology: &Topology, part: usize, device: &Device) -> bool {
    device.linear().is_none_or(|linear| {
        linear.resistance > 0.0
            && linear.capacitance.is_none()
            && topology.bodies.member(part as u32).is_some()
    })
}

/// Gives each body a node, and adds the branches that carry heat. Also returns those of the links.
fn place_bodies(
    topology: &Topology,
    first_lane: usize,
    reference: Node,
    branches: &mut Per<Branch, [Node; 2]>,
    mut new_node: impl FnMut() -> Node,
) -> (Vec<BodyPlace>, Vec<Branch>) {
    let (tree, lane) = (&topology.bodies, |body: u32| Lane::new(first_lane + body as usize));
    let nodes = Vec::from_iter(tree.list.iter().map(|_| new_node()));
    let place = |(index, body): (u32, &Body)| {
        let (own, around) =
            (nodes[index as usize], body.parent.map_or(reference, |parent| nodes[parent as usize]));
        branches[lane(index).branch()] = [own, reference];
        BodyPlace { lane: lane(index), loss: branches.push([own, around]), parent: body.parent.map(lane) }
    };
    let bodies = (0..).zip(&tree.list).map(place).collect();
    (
        bodies,
        tree.links.iter().map(|link| branches.push(link.bodies.map(|body| nodes[body as usize]))).collect(),
    )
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

/// The branches and the controls, as the linear solver takes them.
fn numbered(ends: &[[Unknown; 2]], controls: &[[Branch; 2]]) -> (Vec<[u32; 2]>, Vec<Control>) {
    let branches = Vec::from_iter(ends.iter().map(|ends| ends.map(u32::from)));
    let control = |&[path, sense]: &[Branch; 2]| Control {
        path: branches[path.index()],
        sense: branches[sense.index()],
    };
    let controls = controls.iter().map(control).collect();
    (branches, controls)
}

fn graph(unknowns: usize, ends: &[[Unknown; 2]], controls: &[[Branch; 2]], port: [Unknown; 2]) -> Graph {
    let (branches, controls) = numbered(ends, controls);
    Graph::new(unknowns, branches, controls, port.map(u32::from))
}

/// `None` unless there are bodies, and all can be condensed.
fn condensed_graph(
    unknowns: usize,
    ends: &[[Unknown; 2]],
    controls: &[[Branch; 2]],
    port: [Unknown; 2],
    heat: &HeatPaths,
) -> Option<Graph> {
    let bodies = Vec::from_iter(heat.lanes().map(|lane| u32::from(ends[lane.branch().index()][0])));
    let (branches, controls) = (!bodies.is_empty()).then(|| numbered(ends, controls))?;
    Graph::condensed(unknowns, &branches, &controls, port.map(u32::from), &bodies)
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
