//! Finds the chains, and lays their links out in vectors.

use std::ops::Range;

use crate::solver::linear::Control;
use crate::solver::linear::adjacency::Lists;
use crate::solver::linear::lanes::{LANES, Mask};
use crate::solver::linear::links::Link;

/// With fewer links than fill a vector, star–mesh steps are as quick.
const SHORTEST: usize = LANES;
const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Chain {
    pub ends: [u32; 2],
    /// Its links lie in the order of their branches' numbers, since a sum does not care.
    pub vectors: Range<usize>,
    /// Its part of `Chains::steps`.
    pub steps: Range<usize>,
}

/// A link, in order from the chain's first end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The node that it starts from.
    pub node: u32,
    pub slot: u32,
}

/// One branch for each link of a vector.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gather {
    pub branches: [u32; LANES],
    /// The branches are consecutive, so one load fetches them.
    pub is_run: bool,
    pub present: Mask,
    /// Those that point against the chain.
    pub reversed: Mask,
}

#[derive(Debug, Default)]
pub(in crate::solver::linear) struct Chains {
    pub(super) chains: Vec<Chain>,
    pub(super) steps: Vec<Step>,
    /// For each slot, its step within its chain.
    pub(super) positions: Vec<u32>,
    /// By vector; the first has a branch for every link.
    pub(super) gathers: Lists<Gather>,
}

impl Chains {
    /// Also returns the links that are left: the other branches, and an edge for each chain.
    pub fn new(
        nodes: usize,
        branches: &[[u32; 2]],
        controls: &[Control],
        port: [u32; 2],
    ) -> (Self, Vec<Link>) {
        let links = branches.iter().zip(0..).map(|(&ends, input)| Link { input, ends });
        let links = links.filter(|link| link.ends[0] != link.ends[1]);
        let mut this = Self::default();
        if nodes >= SHORTEST {
            let kept =
                controls.iter().flat_map(|control| [control.path, control.sense]).chain([port]).flatten();
            this.trace(two_neighbours(nodes, links.clone(), kept));
        }
        if this.chains.is_empty() {
            return (this, links.collect());
        }
        let mut step_from = vec![NONE; nodes];
        this.inner_steps().for_each(|step| step_from[this.steps[step].node as usize] = step as u32);
        let (mut left, mut members) = (Vec::new(), Vec::new());
        for link @ Link { input, ends: [from, to] } in links {
            let (step, other, is_outward) = match [from, to].map(|node| step_from[node as usize]) {
                [NONE, NONE] => {
                    left.push(link);
                    continue;
                }
                [NONE, step] => (step, from, false),
                [step, _] => (step, to, true),
            };
            let is_behind = this.steps[step as usize - 1].node == other;
            members.push((step - u32::from(is_behind), (input, is_behind == is_outward)));
        }
        this.pack(&Lists::grouped(this.steps.len(), members.into_iter()), branches.len());
        let edges = this.chains.iter().zip(branches.len() as u32..);
        left.extend(edges.map(|(chain, input)| Link { input, ends: chain.ends }));
        (this, left)
    }

    fn inner_steps(&self) -> impl Iterator<Item = usize> {
        self.chains.iter().flat_map(|chain| chain.steps.clone().skip(1))
    }

    /// The nodes that the chains eliminate.
    pub fn inner_nodes(&self) -> impl Iterator<Item = u32> {
        self.inner_steps().map(|step| self.steps[step].node)
    }

    /// Follows each path from an inner node next to one of its ends.
    fn trace(&mut self, mut neighbours: Vec<Option<[u32; 2]>>) {
        let is_inner: Vec<bool> = neighbours.iter().map(Option::is_some).collect();
        for start in 0..neighbours.len() {
            let end = neighbours[start].into_iter().flatten().find(|&node| !is_inner[node as usize]);
            let Some(end) = end else { continue };
            let (first, mut previous, mut node) = (self.steps.len(), end, start as u32);
            self.steps.push(Step { node: end, slot: 0 });
            while let Some([a, b]) = neighbours[node as usize].take() {
                self.steps.push(Step { node, slot: 0 });
                (previous, node) = (node, if a == previous { b } else { a });
            }
            if self.steps.len() - first < SHORTEST {
                self.steps.truncate(first);
            } else {
                self.chains.push(Chain { ends: [end, node], vectors: 0..0, steps: first..self.steps.len() });
            }
        }
    }

    /// Takes each step's branches, and whether they are reversed.
    fn pack(&mut self, members: &Lists<(u32, bool)>, branch_count: usize) {
        let mut gathers = Vec::new();
        for chain in &mut self.chains {
            let mut steps: Vec<u32> = chain.steps.clone().map(|step| step as u32).collect();
            steps.sort_unstable_by_key(|&step| members.of(step)[0]);
            let start = self.positions.len() / LANES;
            chain.vectors = start..start + steps.len().div_ceil(LANES);
            for &step in &steps {
                self.steps[step as usize].slot = self.positions.len() as u32;
                self.positions.push(step - chain.steps.start as u32);
            }
            self.positions.resize(LANES * chain.vectors.end, 0);
            for (steps, vector) in steps.chunks(LANES).zip(start as u32..) {
                let at_depth = |depth| {
                    let lanes = steps.iter().enumerate();
                    Gather::new(
                        lanes.filter_map(|(lane, &step)| Some((lane, *members.of(step).get(depth)?))),
                        branch_count,
                    )
                };
                gathers.extend((0..).map_while(at_depth).map(|gather| (vector, gather)));
            }
        }
        self.gathers = Lists::grouped(self.positions.len() / LANES, gathers.into_iter());
    }
}

impl Gather {
    fn new(lanes: impl Iterator<Item = (usize, (u32, bool))>, branch_count: usize) -> Option<Self> {
        let mut lanes = lanes.peekable();
        let &(_, (first, _)) = lanes.peek()?;
        let is_run = first as usize + LANES <= branch_count;
        let mut gather = Self { branches: [first; LANES], is_run, present: 0, reversed: 0 };
        for (lane, (branch, is_reversed)) in lanes {
            gather.branches[lane] = branch;
            gather.is_run &= branch == first + lane as u32;
            gather.present |= 1 << lane;
            gather.reversed |= Mask::from(is_reversed) << lane;
        }
        Some(gather)
    }
}

/// The neighbours of each node that has exactly two and need not be `kept`.
fn two_neighbours(
    nodes: usize,
    links: impl Iterator<Item = Link>,
    kept: impl Iterator<Item = u32>,
) -> Vec<Option<[u32; 2]>> {
    let mut neighbours = vec![Some([NONE; 2]); nodes];
    for Link { ends: [a, b], .. } in links {
        for (node, other) in [(a, b), (b, a)] {
            let known = &mut neighbours[node as usize];
            *known = match *known {
                Some(pair) if pair.contains(&other) => Some(pair),
                Some([first, NONE]) if first != NONE => Some([first, other]),
                Some([NONE, _]) => Some([other, NONE]),
                _ => None,
            };
        }
    }
    kept.for_each(|node| neighbours[node as usize] = None);
    neighbours.into_iter().map(|pair| pair.filter(|pair| pair[1] != NONE)).collect()
}
