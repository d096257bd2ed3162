//! Nested dissection by level structures (George and Liu).
//!
//! The nodes at one distance from a root separate the nearer from the farther, and do so in every subgraph too.
//! So a part inherits its parent's level structures as coordinates. From the corners of a grid they give
//! diagonal cuts, which enclose twice as many nodes as straight ones of the same size.

use rayon::prelude::*;

use crate::solver::linear::adjacency::{Adjacency, Lists};

/// A part this small ends up in one front, whatever its order.
const LEAF: usize = 6;
/// A smaller part makes do with the level structures that it inherits.
const LEAST_SEARCHED: usize = 40;
/// Two for each direction of a sheet.
const MOST_STRUCTURES: usize = 4;
/// Each side of a cut holds at least one in so many nodes, which bounds the depth.
const WORST_BALANCE: usize = 8;
/// A node with this many times the mean degree, such as a common contact, would bring all others close together.
const HUB_DEGREE: usize = 3;
/// A part this large takes about a millisecond, which is worth another thread.
pub(super) const LEAST_SHARED: usize = 4000;
const UNREACHED: u32 = u32::MAX;

/// Each node's distance from a root.
type Levels = Vec<u32>;

struct Part {
    /// The nodes' numbers in the whole graph.
    names: Vec<u32>,
    graph: Adjacency,
    structures: Vec<Levels>,
}

#[derive(Clone, Copy)]
struct Cut {
    level: u32,
    /// The separator's size over the product of the sides' sizes.
    ratio: f64,
}

/// The nodes in their order of elimination.
pub(super) fn order(graph: &Adjacency) -> Vec<u32> {
    let count = graph.count();
    let most = HUB_DEGREE * graph.items().len().div_ceil(count);
    let is_hub: Vec<u32> = (0..count as u32).map(|node| u32::from(graph.of(node).len() > most)).collect();
    Part { names: (0..count as u32).collect(), graph: graph.clone(), structures: Vec::new() }
        .split(&is_hub, 1)
}

impl Part {
    fn dissect(mut self) -> Vec<u32> {
        if self.names.len() <= LEAF {
            return self.names;
        }
        let mut cuts: Vec<Option<Cut>> = self.structures.iter().map(|levels| best_cut(levels)).collect();
        let ratio = |cut: &Option<Cut>| cut.map_or(f64::INFINITY, |cut| cut.ratio);
        if self.names.len() >= LEAST_SEARCHED || cuts.iter().all(Option::is_none) {
            let (levels, farthest) = self.search(0);
            if levels.contains(&UNREACHED) {
                let (components, count) = self.components();
                return self.split(&components, count);
            }
            let to_beat = cuts.iter().map(ratio).fold(f64::INFINITY, f64::min);
            for levels in self.crossing_structures(farthest) {
                let cut = best_cut(&levels);
                if ratio(&cut) < to_beat {
                    if cuts.len() == MOST_STRUCTURES {
                        cuts.remove(0);
                        self.structures.remove(0);
                    }
                    cuts.push(cut);
                    self.structures.push(levels);
                }
            }
        }
        let best = cuts.iter().zip(&self.structures).min_by(|a, b| ratio(a.0).total_cmp(&ratio(b.0)));
        let Some((&Some(Cut { level, .. }), levels)) = best else { return self.names };
        let separates = |node| self.graph.of(node).iter().any(|&other| levels[other as usize] > level);
        let side = |(&own, node)| if own == level && separates(node) { 2 } else { u32::from(own > level) };
        let sides: Vec<u32> = levels.iter().zip(0..).map(side).collect();
        self.split(&sides, 2)
    }

    /// Orders each of `count` groups by itself. Those whose group is `count` separate them, and go last.
    fn split(self, groups: &[u32], count: u32) -> Vec<u32> {
        let members = Lists::grouped(count as usize + 1, groups.iter().copied().zip(0..));
        let mut places = vec![0; groups.len()];
        for group in 0..count {
            members.of(group).iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);
        }
        let pick = |values: &[u32], group| -> Vec<u32> {
            members.of(group).iter().map(|&node| values[node as usize]).collect()
        };
        let part = |group| {
            let place = |node: u32| (groups[node as usize] == group).then(|| places[node as usize]);
            Self {
                names: pick(&self.names, group),
                graph: self.graph.subgraph(members.of(group), place),
                structures: self.structures.iter().map(|levels| pick(levels, group)).collect(),
            }
        };
        let (parts, separator): (Vec<Self>, _) = ((0..count).map(part).collect(), pick(&self.names, count));
        drop(self);
        let mut orders: Vec<Vec<u32>> = if groups.len() >= LEAST_SHARED {
            parts.into_par_iter().map(Self::dissect).collect()
        } else {
            parts.into_iter().map(Self::dissect).collect()
        };
        orders.push(separator);
        orders.concat()
    }

    /// Two level structures that cross: from `corner`, and from the node farthest from an end of its middle level.
    fn crossing_structures(&self, corner: u32) -> [Levels; 2] {
        let (first, opposite) = self.search(corner);
        let middle = || (0..first.len()).filter(|&node| first[node] == first[opposite as usize] / 2);
        let (from_middle, _) = self.search(middle().next().unwrap_or(0) as u32);
        let end = middle().max_by_key(|&node| from_middle[node]).unwrap_or(0);
        let (second, _) = self.search(self.search(end as u32).1);
        [first, second]
    }

    /// The level structure from `root`, and a node of its last level.
    fn search(&self, root: u32) -> (Levels, u32) {
        let mut levels = vec![UNREACHED; self.names.len()];
        let mut queue = Vec::with_capacity(levels.len());
        self.flood(root, 0, 1, &mut levels, &mut queue);
        (levels, queue[queue.len() - 1])
    }

    /// Each node's connected component, and their number.
    fn components(&self) -> (Vec<u32>, u32) {
        let (mut components, mut count, mut queue) = (vec![UNREACHED; self.names.len()], 0, Vec::new());
        for root in 0..components.len() {
            if components[root] == UNREACHED {
                self.flood(root as u32, count, 0, &mut components, &mut queue);
                count += 1;
            }
        }
        (components, count)
    }

    /// Breadth-first search. Labels start at `first` and grow by `step` along each edge.
    fn flood(&self, root: u32, first: u32, step: u32, labels: &mut [u32], queue: &mut Vec<u32>) {
        labels[root as usize] = first;
        queue.clear();
        queue.push(root);
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            let label = labels[node as usize] + step;
            for &other in self.graph.of(node) {
                if labels[other as usize] == UNREACHED {
                    labels[other as usize] = label;
                    queue.push(other);
                }
            }
            next += 1;
        }
    }
}

fn best_cut(levels: &[u32]) -> Option<Cut> {
    let (first, last) = (*levels.iter().min()?, *levels.iter().max()?);
    let mut sizes = vec![0; (last - first) as usize + 1];
    levels.iter().for_each(|&level| sizes[(level - first) as usize] += 1);
    let mut passed = 0;
    let cut = |(size, level): (usize, u32)| {
        let (below, above) = (passed, levels.len() - passed - size);
        passed += size;
        let is_balanced = below.min(above) * WORST_BALANCE >= levels.len();
        is_balanced.then(|| Cut { level, ratio: size as f64 / (below as f64 * above as f64) })
    };
    sizes.into_iter().zip(first..).filter_map(cut).min_by(|a, b| a.ratio.total_cmp(&b.ratio))
}
