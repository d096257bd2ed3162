//! Finds slips among parts in series: junctions that point the wrong way, or do not fit each other.
//!
//! Parts in series form a chain, which ends at a fork, at ground or at a port. Along a chain all lit
//! subcells should point one way, and tunnel junctions the other.

use std::collections::HashMap;

use super::Cells;
use super::MOST_WARNINGS;
use crate::circuit::plan::{Plan, PlanKind};
use crate::circuit::topology::Topology;
use crate::devices::Wiring;
use crate::math::union_find::UnionFind;
use crate::netlist::AnalysisSpec;
use crate::netlist::source::Fault;
use crate::units::Convention;

/// Parts in series, each with whether its first node comes first.
struct Chain {
    ends: [u32; 2],
    links: Vec<(u32, bool)>,
}

struct Checker<'a> {
    cells: Cells<'a>,
    warnings: Vec<Fault>,
}

pub(crate) fn warnings(cells: Cells, top: &[u32], analysis: Option<(&AnalysisSpec, &Plan)>) -> Vec<Fault> {
    let Cells { topology, devices, .. } = cells;
    let mut checker = Checker { cells, warnings: Vec::new() };
    let mut in_mesh = vec![false; devices.len()];
    for mesh in &topology.meshes {
        in_mesh[mesh.parts.start as usize..mesh.parts.end as usize].fill(true);
        let first_tile: Vec<u32> =
            mesh.layers.iter().flat_map(|layer| layer.tiles[0].parts.clone()).collect();
        checker.check(&first_tile, &[], "set `flip = true` on the layer, or remove that");
    }
    let ports = topology.hierarchy.document.analyses.iter().flat_map(|analysis| analysis.ports().flatten());
    let places = ports.flat_map(|named| &named.places).filter(|place| place.hops.is_empty());
    let mut stops: Vec<u32> =
        places.filter_map(|place| top.get(place.node? as usize).copied()).chain(topology.ground).collect();
    let iv = analysis
        .and_then(|(spec, plan)| if let PlanKind::Iv(iv) = &plan.kind { Some((spec, iv)) } else { None });
    stops.extend(iv.iter().flat_map(|(_, iv)| iv.port));
    let lumped: Vec<u32> = (0..devices.len() as u32).filter(|part| !in_mesh[*part as usize]).collect();
    stops.extend(checker.outlets(&lumped));
    let strings = checker.check(&lumped, &stops, "swap its nodes");

    if let Some((spec, iv)) = iv.filter(|(_, iv)| iv.convention == Convention::Generator)
        && strings.contains_key(&[iv.port[1], iv.port[0]])
        && !strings.contains_key(&iv.port)
    {
        let fault = Fault::new(
            spec.span_of("port"),
            "the cells seem wired backwards: their p side is at the port's minus node",
        );
        checker
            .warnings
            .push(fault.help("a subcell's nodes are [p, n], and a port's [plus, minus]; swap one pair"));
    }
    checker.warnings
}

impl Checker<'_> {
    fn is_lit(&self, part: u32) -> bool {
        self.cells.wiring(part) == Wiring::Cell && self.cells.devices[part as usize].photocurrent() > 0.0
    }

    /// The nodes at which a diode or a source leads away from the cells, as a blocking diode does.
    fn outlets(&self, parts: &[u32]) -> Vec<u32> {
        let all = &self.cells.topology.parts;
        let mut at_cell = vec![false; self.cells.topology.node_count];
        let mut linked = UnionFind::new(self.cells.topology.node_count);
        for &part in parts.iter().filter(|part| self.is_link(**part)) {
            let nodes = all[part as usize].nodes;
            linked.join(nodes);
            nodes.iter().for_each(|node| at_cell[*node as usize] |= self.is_lit(part));
        }
        let others = parts.iter().filter(|part| !self.is_link(**part)).map(|part| all[*part as usize]);
        let ends = others.filter(|part| part.kind.traits.wiring != Wiring::OpenAtRest).map(|part| part.nodes);
        ends.filter(|&[a, b]| at_cell[a as usize] != at_cell[b as usize] || !linked.are_joined([a, b]))
            .flatten()
            .collect()
    }

    fn is_link(&self, part: u32) -> bool {
        self.is_lit(part)
            || matches!(self.cells.wiring(part), Wiring::Interconnect | Wiring::Lead | Wiring::ShortAtRest)
    }

    /// Says something of a part, once for its line.
    fn remark(&mut self, part: u32, predicate: impl FnOnce(&Topology) -> String, cure: &str) {
        let topology = self.cells.topology;
        let span = topology.fault_at(part, String::new()).span;
        if self.warnings.len() <= MOST_WARNINGS && self.warnings.iter().all(|fault| fault.span != span) {
            let message = format!("`{}` {}", topology.part_name(part), predicate(topology));
            self.warnings.push(Fault::new(span, message).help(cure));
        }
    }

    fn backwards(&mut self, part: u32, cause: impl FnOnce(&Topology) -> String, cure: &str) {
        self.remark(part, |topology| format!("seems wired backwards: {}", cause(topology)), cure);
    }

    fn check_sizes(&mut self, links: &[(u32, bool)]) {
        let parts = links.iter().map(|link| link.0);
        if let Some([left, other]) = self.cells.unlike_areas(parts.clone()) {
            let predicate = |topology: &Topology| {
                format!(
                    "has no `area`, so it has 1 cm², unlike `{}` in series with it",
                    topology.part_name(other)
                )
            };
            self.remark(left, predicate, "give it its `area`");
        }
        if let Some([lower, upper]) = self.cells.overlapping_eqes(parts) {
            let predicate = |topology: &Topology| {
                format!(
                    "also takes the photons of `{}`, since a flat `eqe` has no upper edge",
                    topology.part_name(upper)
                )
            };
            self.remark(lower, predicate, "if it lies beneath that subcell, name that one in `behind`");
        }
    }

    /// Returns a cell of each lit chain, under the chain's p and n end.
    fn check(&mut self, parts: &[u32], stops: &[u32], cure: &str) -> HashMap<[u32; 2], u32> {
        let topology = self.cells.topology;
        let links: Vec<u32> = parts.iter().copied().filter(|part| self.is_link(*part)).collect();
        let mut strings = HashMap::new();
        for Chain { mut ends, mut links } in chains(topology, &links, stops) {
            self.check_sizes(&links);
            let cells =
                |forward: bool| links.iter().filter(|link| link.1 == forward && self.is_lit(link.0)).count();
            if cells(false) > cells(true) {
                ends.reverse();
                links = links.into_iter().rev().map(|(part, forward)| (part, !forward)).collect();
            }
            let leader = links.iter().find(|link| link.1 && self.is_lit(link.0));
            let Some(&(cell, _)) = leader.filter(|_| ends[0] != ends[1]) else { continue };
            for &(part, forward) in &links {
                if self.is_lit(part) && !forward {
                    self.backwards(
                        part,
                        |topology| {
                            format!("it is in series with `{}`, but opposes it", topology.part_name(cell))
                        },
                        cure,
                    );
                } else if self.cells.wiring(part) == Wiring::Interconnect && forward {
                    self.backwards(
                        part,
                        |topology| {
                            format!(
                                "a tunnel junction points against the subcells, but it points like `{}`",
                                topology.part_name(cell)
                            )
                        },
                        cure,
                    );
                }
            }
            if let Some(&other) = strings.get(&[ends[1], ends[0]]) {
                self.backwards(
                    cell,
                    |topology| {
                        format!(
                            "it is in parallel with `{}`, but the other way round",
                            topology.part_name(other)
                        )
                    },
                    cure,
                );
            }
            strings.entry(ends).or_insert(cell);
        }
        strings
    }
}

fn chains(topology: &Topology, links: &[u32], stops: &[u32]) -> Vec<Chain> {
    let nodes = |part: u32| topology.parts[part as usize].nodes;
    // How many links meet at each node, and their numbers folded by xor, which gives one from the other.
    let mut meeting: HashMap<u32, (u32, u32)> = HashMap::with_capacity(links.len());
    for &part in links {
        for node in nodes(part) {
            let (count, folded) = meeting.entry(node).or_default();
            (*count, *folded) = (*count + 1, *folded ^ part);
        }
    }
    for node in stops {
        meeting.remove(node);
    }
    let onward = |node: u32, part: u32| {
        meeting.get(&node).filter(|(count, _)| *count == 2).map(|(_, folded)| folded ^ part)
    };
    let (mut chains, mut last_links) = (Vec::new(), std::collections::HashSet::new());
    for &first in links {
        let Some(start) = nodes(first).into_iter().find(|node| onward(*node, first).is_none()) else {
            continue;
        };
        if last_links.contains(&first) {
            continue;
        }
        let (mut chain, mut next) = (Chain { ends: [start; 2], links: Vec::new() }, Some(first));
        while let Some(part) = next {
            let forward = nodes(part)[0] == chain.ends[1];
            chain.links.push((part, forward));
            chain.ends[1] = nodes(part)[usize::from(forward)];
            next = onward(chain.ends[1], part);
        }
        last_links.extend(chain.links.last().map(|link| link.0).filter(|last| *last != first));
        chains.push(chain);
    }
    chains
}
