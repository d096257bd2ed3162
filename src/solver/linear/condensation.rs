//! Static condensation of nodes that only controls tie to the rest, each to one pair of nodes.
//!
//! The temperature of a body with two terminals and no inner nodes is such a node. With K its conductance to the
//! reference, R its source, W what it takes for each volt across the pair and S what the pair carries for each of
//! its own, it comes to one branch across the pair, with the conductance −S·W/K and the source −S·R/K. What is left
//! is symmetric, and a string is a chain again.

use super::{Control, Scalar};

const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Condensation {
    nodes: Vec<Condensed>,
    /// The branches to the reference that do not stand for their node, each with that node's place.
    others: Vec<[u32; 2]>,
    /// For each control.
    ties: Vec<Tie>,
}

#[derive(Clone, Copy, Debug)]
struct Condensed {
    node: u32,
    pair: [u32; 2],
    /// The first of its branches, which stands for it across the pair.
    branch: u32,
}

#[derive(Clone, Copy, Debug)]
struct Tie {
    place: u32,
    /// The control's current flows through the pair.
    drives_pair: bool,
    /// −1 if it runs against the pair, and 0 if it is a loop.
    sign: f32,
}

/// For each node: 1/K, W, S and R. Also the values of the branches that are left.
#[derive(Clone, Debug)]
pub(super) struct Remainder<T> {
    terms: Vec<[T; 4]>,
    pub values: Vec<T>,
}

impl Condensation {
    /// Also returns the branches that are left. `None` unless all of `wanted` can go, and all controls with them.
    /// Their branches and controls must start at them, and end at `reference`.
    pub fn new(
        count: usize,
        branches: &[[u32; 2]],
        controls: &[Control],
        wanted: &[u32],
        reference: u32,
    ) -> Option<(Self, Vec<[u32; 2]>)> {
        let mut places = vec![NONE; count];
        wanted.iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);
        let place_of = |[node, _]: [u32; 2]| Some(places[node as usize]).filter(|place| *place != NONE);
        let mut nodes =
            Vec::from_iter(wanted.iter().map(|&node| Condensed { node, pair: [reference; 2], branch: NONE }));
        let mut ties = Vec::with_capacity(controls.len());
        for &Control { path, sense } in controls {
            let (place, drives_pair, ends @ [from, to]) = match (place_of(path), place_of(sense)) {
                (Some(place), None) => (place, false, sense),
                (None, Some(place)) => (place, true, path),
                _ => return None,
            };
            let pair = &mut nodes[place as usize].pair;
            if pair[0] == pair[1] && from != to {
                *pair = ends;
            }
            let sign = [(from == to, 0.0), (ends == *pair, 1.0), ([to, from] == *pair, -1.0)]
                .into_iter()
                .find(|way| way.0)?
                .1;
            ties.push(Tie { place, drives_pair, sign });
        }
        let (mut left, mut others) = (branches.to_vec(), Vec::new());
        for (ends, branch) in left.iter_mut().zip(0..) {
            let Some(place) = place_of(*ends) else { continue };
            let own = &mut nodes[place as usize];
            if ends[1] != reference {
                return None;
            } else if own.branch == NONE {
                (own.branch, *ends) = (branch, own.pair);
            } else {
                others.push([branch, place]);
                *ends = [reference; 2];
            }
        }
        Some((Self { nodes, others, ties }, left))
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.nodes.iter().map(|condensed| condensed.node)
    }
}

impl<T: Scalar> Remainder<T> {
    pub fn new(of: &Condensation) -> Self {
        Self { terms: vec![[T::ZERO; 4]; of.nodes.len()], values: Vec::new() }
    }

    /// Copies the branches' values, with those of each node summed in the one that stands for it.
    fn gather(&mut self, of: &Condensation, values: &[T]) {
        values.clone_into(&mut self.values);
        for &[branch, place] in &of.others {
            self.values[of.nodes[place as usize].branch as usize] += values[branch as usize];
        }
    }

    /// Leaves the conductances in `values`. Returns the number of negative pivots.
    pub fn factor(&mut self, of: &Condensation, conductances: &[T], gains: &[T]) -> usize {
        self.gather(of, conductances);
        self.terms.fill([T::ZERO; 4]);
        for (tie, gain) in of.ties.iter().zip(gains) {
            self.terms[tie.place as usize][1 + usize::from(tie.drives_pair)] += gain.scaled(tie.sign.into());
        }
        let mut negative = 0;
        for (node, [inverse, w, s, _]) in of.nodes.iter().zip(&mut self.terms) {
            let value = &mut self.values[node.branch as usize];
            *inverse = value.inverse();
            *value = (*s * *inverse * *w).scaled(-1.0);
            negative += usize::from(inverse.is_negative());
        }
        negative
    }

    /// Leaves the sources in `values`.
    pub fn reduce(&mut self, of: &Condensation, sources: &[T]) {
        self.gather(of, sources);
        for (node, [inverse, _, s, r]) in of.nodes.iter().zip(&mut self.terms) {
            let value = &mut self.values[node.branch as usize];
            (*r, *value) = (*value, (*s * *inverse * *value).scaled(-1.0));
        }
    }

    pub fn expand(&self, of: &Condensation, voltages: &mut [T]) {
        for (&Condensed { node, pair: [from, to], .. }, &[inverse, w, _, r]) in
            of.nodes.iter().zip(&self.terms)
        {
            voltages[node as usize] =
                (inverse * (r + w * (voltages[from as usize] - voltages[to as usize]))).scaled(-1.0);
        }
    }
}
