//! Which parts a port reaches, and sources that none does.

use std::collections::HashSet;

use super::Cells;
use crate::circuit::plan::Plan;
use crate::circuit::topology::Topology;
use crate::devices::Wiring;
use crate::math::union_find::UnionFind;
use crate::netlist::AnalysisSpec;
use crate::netlist::element::GROUND;
use crate::netlist::path::{ANY, Place};
use crate::netlist::source::Fault;
use crate::results::AnalysisKind;

impl Topology {
    /// For each part, whether wires or coupled light join it to the port. Sharing only ground does not.
    pub(crate) fn reached_from(&self, port: [u32; 2]) -> Vec<bool> {
        let (ground, mut islands) = (self.ground.unwrap_or(port[1]), UnionFind::new(self.node_count));
        let live = |[a, b]: [u32; 2]| if a == ground { b } else { a };
        let wires = self.parts.iter().map(|part| part.nodes).chain([port]);
        let light = self
            .couplings
            .iter()
            .map(|pair| [pair.emitter, pair.receiver].map(|part| live(self.parts[part as usize].nodes)));
        wires.chain(light).filter(|nodes| !nodes.contains(&ground)).for_each(|nodes| _ = islands.join(nodes));
        self.parts.iter().map(|part| islands.are_joined([live(part.nodes), live(port)])).collect()
    }

    /// Each part outside the meshes, and each mesh as one, by its first part.
    pub(crate) fn lumps(&self) -> impl Iterator<Item = (u32, [u32; 2])> {
        (0..).zip(&self.parts).filter_map(|(number, part)| match self.mesh_of(number) {
            Some(mesh) => (number == mesh.parts.start).then_some((number, mesh.ends)),
            None => Some((number, part.nodes)),
        })
    }
}

/// A source or a lit cell that lies in no loop through a port, and that nothing else looks at.
pub(crate) fn cut_off(cells: Cells, top: &[u32], (own, plan): (&AnalysisSpec, &Plan)) -> Option<Fault> {
    let (topology, port) = (cells.topology, plan.port()?);
    let document = &*topology.hierarchy.document;
    if document.analyses.iter().any(|analysis| analysis.port.is_none() && analysis.probes.is_empty()) {
        return None;
    }
    let node_of = |place: &Place| match place.node.filter(|_| place.hops.is_empty())? {
        GROUND => topology.ground,
        node => top.get(node as usize).copied(),
    };
    let port_of = |analysis: &AnalysisSpec| {
        let [plus, minus] = analysis.port.as_ref()?;
        Some([node_of(plus.places.first()?)?, node_of(minus.places.first()?)?])
    };
    let is_steady =
        |analysis: &AnalysisSpec| !matches!(analysis.kind, AnalysisKind::Transient | AnalysisKind::Ac);
    let is_steady = document.analyses.iter().all(is_steady);
    let conducts = |part: u32| !is_steady || cells.wiring(part) != Wiring::OpenAtRest;
    let lumps: Vec<(u32, [u32; 2])> = topology.lumps().filter(|lump| conducts(lump.0)).collect();
    let is_source = |part: u32| {
        let mut all = topology.mesh_of(part).map_or(part..part + 1, |mesh| mesh.parts.clone());
        all.any(|part| cells.wiring(part).is_source() || cells.devices[part as usize].photocurrent() > 0.0)
    };
    let reached = topology.reached_from(port);
    let is_fed = lumps.iter().any(|(part, _)| reached[*part as usize] && is_source(*part));

    // A probe shows that a separate circuit is meant, unless it is this analysis's own and its port is dead.
    let looking = document.analyses.iter().flat_map(|analysis| {
        let skipped = if port_of(analysis).is_some() { 2 } else { 0 };
        analysis.named().skip(skipped).filter(move |_| is_fed || analysis.name != own.name)
    });
    let places: Vec<&Place> = looking.flat_map(|named| &named.places).collect();
    let elements: HashSet<u32> = places.iter().filter_map(|place| place.hops.first().copied()).collect();
    let lumped = |part: u32| topology.mesh_of(part).map_or(part, |mesh| mesh.parts.start);
    let pairs = topology.couplings.iter().map(|pair| [pair.emitter, pair.receiver].map(lumped));
    let emitters: HashSet<u32> = pairs.filter(|[a, b]| a != b).map(|[emitter, _]| emitter).collect();
    let is_shown = |part: u32| {
        let hop = topology.hierarchy.first_hop(topology.hierarchy.owner(part));
        emitters.contains(&part) || elements.contains(&hop) || elements.contains(&ANY)
    };
    let shown = lumps.iter().filter(|lump| is_shown(lump.0)).flat_map(|lump| lump.1);
    // What is shown counts as one more port, against ground.
    let meters =
        shown.chain(places.iter().filter_map(|place| node_of(place))).map(|node| [node, plan.reference]);
    let ports = document.analyses.iter().filter_map(port_of).chain([port]).chain(meters);
    let edges: Vec<[u32; 2]> = lumps.iter().map(|lump| lump.1).chain(ports).collect();
    let blocks = blocks(topology.node_count, &edges);
    let seen: HashSet<&u32> = blocks[lumps.len()..].iter().collect();
    let (&(part, ends), _) = lumps
        .iter()
        .zip(&blocks)
        .find(|((part, [a, b]), block)| a != b && !seen.contains(block) && is_source(*part))?;
    let name = topology.mesh_of(part).map_or_else(|| topology.part_name(part), |mesh| mesh.name.clone());
    let [a, b] = ends.map(|node| topology.node_name(node));
    let message =
        format!("`{name}` cannot reach the port: no loop leads from `{a}` through the port to `{b}`");
    Some(
        topology
            .fault_at(part, message)
            .help("check the names of the nodes on the way, or add the missing link"),
    )
}

/// Numbers each edge's biconnected component, by Hopcroft and Tarjan's search. Two edges lie in one
/// loop exactly if their numbers agree.
fn blocks(node_count: usize, edges: &[[u32; 2]]) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    // Half 2·e + k of an edge e starts at its k-th node. Each node's halves form a linked list.
    let (mut first, mut next) = (vec![NONE; node_count], Vec::with_capacity(2 * edges.len()));
    for (half, node) in (0..).zip(edges.as_flattened()) {
        next.push(std::mem::replace(&mut first[*node as usize], half));
    }
    let (mut depth, mut blocks) = (vec![NONE; node_count], vec![NONE; edges.len()]);
    let mut open: Vec<u32> = Vec::new();
    for root in edges.iter().map(|edge| edge[0] as usize) {
        if depth[root] != NONE {
            continue;
        }
        depth[root] = 0;
        // Each node on the way down, the edge that led to it, and the least depth that its subtree touches.
        let mut way = vec![(root, NONE, 0)];
        while let Some(&mut (node, entry, ref mut low)) = way.last_mut() {
            let half = first[node];
            if half == NONE {
                let low = *low;
                way.pop();
                let Some((parent, _, parent_low)) = way.last_mut() else { break };
                *parent_low = low.min(*parent_low);
                while low >= depth[*parent] && blocks[entry as usize] == NONE {
                    blocks[open.pop().expect("the entry is still open") as usize] = entry;
                }
                continue;
            }
            first[node] = next[half as usize];
            let (edge, other) = (half / 2, edges.as_flattened()[half as usize ^ 1] as usize);
            if depth[other] == NONE {
                depth[other] = depth[node] + 1;
                open.push(edge);
                way.push((other, edge, depth[other]));
            } else if edge != entry && depth[other] < depth[node] {
                *low = depth[other].min(*low);
                open.push(edge);
            }
        }
    }
    blocks
}
