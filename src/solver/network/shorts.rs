//! Parts that fix a voltage: sources, wires, and inductors at rest.
//!
//! The nodes that they join become one unknown with known offsets, which keeps the matrix symmetric.
//! Their currents follow afterwards, from the conservation of current.

use super::ids::{Node, Short, Unknown};
use crate::math::index::{Id, Per};
use crate::math::union_find::UnionFind;

/// A short that hangs a node from one nearer to the root of its group.
#[derive(Clone, Copy, Debug)]
struct Link {
    short: Short,
    parent: Node,
    child: Node,
    /// 1 if the child is the short's first node, else −1.
    sign: f64,
}

#[derive(Debug)]
pub(in crate::solver) struct Shorts {
    pub nodes: Per<Short, [Node; 2]>,
    pub unknowns: Per<Node, Unknown>,
    pub unknown_count: usize,
    /// Parents first.
    links: Vec<Link>,
    /// The shorts that close a loop of earlier ones. They carry no current.
    pub spare: Vec<Short>,
}

impl Shorts {
    pub fn new(node_count: usize, nodes: Per<Short, [Node; 2]>) -> Self {
        let (mut sets, mut spare, mut ends) = (UnionFind::new(node_count), Vec::new(), Vec::new());
        for (short, &[first, second]) in nodes.numbered() {
            if sets.join([first, second]) {
                ends.push(Link { short, parent: second, child: first, sign: 1.0 });
                ends.push(Link { short, parent: first, child: second, sign: -1.0 });
            } else {
                spare.push(short);
            }
        }
        ends.sort_by_key(|link| link.parent);
        let mut unknowns: Per<Node, Option<Unknown>> = Per::filled(node_count, None);
        let (mut unknown_count, mut links, mut pending) = (0, Vec::new(), Vec::new());
        for root in Node::first(node_count) {
            if unknowns[root].is_some() {
                continue;
            }
            let unknown = *unknowns[root].insert(Unknown::new(unknown_count));
            pending.push(root);
            while let Some(parent) = pending.pop() {
                let from = ends.partition_point(|link| link.parent < parent);
                for link in ends[from..].iter().take_while(|link| link.parent == parent) {
                    if unknowns[link.child].replace(unknown).is_none() {
                        links.push(*link);
                        pending.push(link.child);
                    }
                }
            }
            unknown_count += 1;
        }
        Self { nodes, unknowns: unknowns.iter().flatten().copied().collect(), unknown_count, links, spare }
    }

    /// Each node's voltage above its group's root, given the voltage across each short.
    pub fn offsets(&self, voltages: &Per<Short, f64>, offsets: &mut Per<Node, f64>) {
        for link in &self.links {
            offsets[link.child] = offsets[link.parent] + link.sign * voltages[link.short];
        }
    }

    /// Each short's current, given what leaves each node by other ways.
    pub fn currents(&self, leaving: &mut Per<Node, f64>, currents: &mut Per<Short, f64>) {
        currents.refill(self.nodes.iter().map(|_| 0.0));
        for link in self.links.iter().rev() {
            currents[link.short] = -link.sign * leaving[link.child];
            leaving[link.parent] += leaving[link.child];
        }
    }
}
