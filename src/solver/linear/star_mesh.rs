//! Star–mesh elimination of the nodes with few neighbours, as a flat list of operations.
//!
//! An edge points away from the end that is eliminated first. Removing a node whose edges have
//! conductances g and sources j, with shares w = g/Σg, joins each two of its neighbours a and b by
//!
//! ```text
//! g = g_a·w_b,    j = w_a·j_b − w_b·j_a
//! ```
//!
//! Sources stay on edges, so the rounding error of a large current through a small resistance never
//! reaches the small currents beside it.
//!
//! With controls an edge carries j + p·x_tail − q·x_head. Then w = p/Σp, and the new edge has p = q_a·w_b
//! and q = w_a·q_b.

use std::ops::Range;

use super::links::{Inputs, Link};
use super::order::Neighbours;
use super::{Control, Scalar};

#[derive(Clone, Copy, Debug)]
struct Star {
    node: u32,
    /// Its edges are numbered in a row from here, and so are the edges that it fills.
    first_edge: u32,
    degree: u32,
    first_fill: u32,
}

impl Star {
    fn edges(self) -> Range<usize> {
        self.first_edge as usize..(self.first_edge + self.degree) as usize
    }
}

#[derive(Debug)]
pub(super) struct Stars {
    stars: Vec<Star>,
    /// The node that each star's edge points to.
    heads: Vec<u32>,
    /// The edge between each two neighbours of a star.
    fills: Vec<u32>,
    /// With the edges that no star takes, which are numbered last.
    edge_count: usize,
    link_edges: Vec<LinkEdge>,
    control_edges: Vec<ControlEdge>,
}

#[derive(Clone, Copy, Debug)]
struct LinkEdge {
    input: u32,
    edge: u32,
    /// −1 if the link points against the edge.
    sign: f32,
}

/// One of the weights that a control's gain adds to.
#[derive(Clone, Copy, Debug)]
struct ControlEdge {
    control: u32,
    edge: u32,
    sign: f32,
    at_head: bool,
}

impl Stars {
    /// Inputs from `branch_count` on are chains, whose inner nodes are `eliminated`.
    /// Also returns the nodes that are left, the port's apart, and the links among them.
    pub fn new(
        nodes: usize,
        mut links: Vec<Link>,
        branch_count: usize,
        eliminated: impl Iterator<Item = u32>,
        controls: &[Control],
        port: [u32; 2],
    ) -> (Self, Vec<u32>, Vec<Link>) {
        let controlled = || {
            controls
                .iter()
                .zip(0..)
                .flat_map(|(control, index)| control.weights().map(move |weight| (index, weight)))
        };
        let mut neighbours = Neighbours::new(
            nodes,
            links.iter().map(|link| link.ends).chain(controlled().map(|(_, (_, pair))| pair)),
            eliminated,
        );
        let (mut order, left) = neighbours.eliminate(port);
        let star_count = order.len();
        let core: Vec<u32> = left.into_iter().filter(|node| !port.contains(node)).collect();
        order.extend(core.iter().chain(&port));
        let mut rank = vec![0; nodes];
        for (place, &node) in order.iter().enumerate() {
            rank[node as usize] = place;
        }

        // A branch within the core goes straight to the fronts.
        let is_direct =
            |ends: &[u32; 2]| !core.is_empty() && ends.iter().all(|&node| rank[node as usize] >= star_count);
        let is_branch = |link: &Link| (link.input as usize) < branch_count;
        let mut lists = neighbours.lists;
        if !core.is_empty() {
            order[star_count..].iter().for_each(|&node| lists[node as usize] = Vec::new());
            let mut joined: Vec<[u32; 2]> = controlled().map(|(_, (_, pair))| pair).collect();
            for around in order[..star_count].iter().map(|&node| &lists[node as usize]) {
                for (k, &a) in around.iter().enumerate() {
                    joined.extend(around[k + 1..].iter().map(|&b| [a, b]));
                }
            }
            joined.extend(links.iter().filter(|link| !is_branch(link)).map(|link| link.ends));
            for [a, b] in joined.into_iter().filter(is_direct) {
                lists[a as usize].push(b);
                lists[b as usize].push(a);
            }
        }

        // Each node's edges to later nodes, in the order of those.
        let (mut starts, mut heads) = (vec![0], Vec::new());
        for &node in &order {
            let list = &mut lists[node as usize];
            list.retain(|&other| rank[other as usize] > rank[node as usize]);
            list.sort_unstable_by_key(|&other| rank[other as usize]);
            list.dedup();
            heads.extend_from_slice(list);
            starts.push(heads.len());
        }
        let edge = |tail: u32, head: u32| {
            let (start, end) = (starts[rank[tail as usize]], starts[rank[tail as usize] + 1]);
            (start + heads[start..end].partition_point(|&other| rank[other as usize] < rank[head as usize]))
                as u32
        };
        let mut fills = Vec::new();
        let star = |place: usize| {
            let (around, first_fill) = (&heads[starts[place]..starts[place + 1]], fills.len() as u32);
            for (k, &tail) in around.iter().enumerate() {
                fills.extend(around[k + 1..].iter().map(|&head| edge(tail, head)));
            }
            Star {
                node: order[place],
                first_edge: starts[place] as u32,
                degree: around.len() as u32,
                first_fill,
            }
        };
        let stars = (0..star_count).map(star).collect();
        let directed = |[from, to]: [u32; 2]| {
            if rank[from as usize] < rank[to as usize] {
                (edge(from, to), 1.0)
            } else {
                (edge(to, from), -1.0)
            }
        };
        let mut link_edges = Vec::new();
        links.retain(|link| {
            let stays = is_branch(link) && is_direct(&link.ends);
            if !stays && link.ends[0] != link.ends[1] {
                let (edge, sign) = directed(link.ends);
                link_edges.push(LinkEdge { input: link.input, edge, sign });
            }
            stays
        });
        let control_edge = |(control, (sign, [row, column])): (u32, (f32, [u32; 2]))| {
            let (edge, direction) = directed([column, row]);
            ControlEdge { control, edge, sign, at_head: direction < 0.0 }
        };
        let control_edges = controlled().map(control_edge).collect();
        let edges_from = |place: usize| {
            let tail = order[place];
            heads[starts[place]..starts[place + 1]].iter().map(move |&head| [tail, head])
        };
        let core_edges = (star_count..order.len()).flat_map(edges_from).zip(branch_count as u32..);
        links.extend(core_edges.map(|(ends, input)| Link { input, ends }));
        let edge_count = heads.len();
        heads.truncate(starts[star_count]);
        (Self { stars, heads, fills, edge_count, link_edges, control_edges }, core, links)
    }

    pub fn count(&self) -> usize {
        self.stars.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edge_count
    }

    /// Of the weights after `factor`, the stars' shares of their pivots.
    pub fn shares_of<'a, T>(&self, weights: &'a [T]) -> &'a [T] {
        &weights[..self.heads.len()]
    }

    /// Of a value for each edge, those that no star takes.
    pub fn core_of<'a, T>(&self, values: &'a [T]) -> &'a [T] {
        &values[self.heads.len()..]
    }

    /// Returns the number of negative pivots.
    pub fn factor<T: Scalar>(
        &self,
        conductances: Inputs<T>,
        weights: &mut [T],
        inverse_pivots: &mut [T],
    ) -> usize {
        self.assemble(conductances, weights);
        let mut negative = 0;
        for (star, inverse) in self.stars.iter().zip(inverse_pivots) {
            let (edges, mut fill) = (star.edges(), star.first_fill as usize);
            if star.degree == 2 {
                let (a, b) = (weights[edges.start], weights[edges.start + 1]);
                *inverse = (a + b).inverse();
                weights[edges.start] = a * *inverse;
                weights[edges.start + 1] = b * *inverse;
                weights[self.fills[fill] as usize] += a * (b * *inverse);
            } else {
                *inverse = weights[edges.clone()].iter().fold(T::ZERO, |sum, &weight| sum + weight).inverse();
                for a in edges.clone() {
                    let share = weights[a] * *inverse;
                    weights[a] = share;
                    for b in a + 1..edges.end {
                        let joined = share * weights[b];
                        weights[self.fills[fill] as usize] += joined;
                        fill += 1;
                    }
                }
            }
            negative += usize::from(inverse.is_negative());
        }
        negative
    }

    /// As `factor`, with the weights of the edges' tails and of their heads apart.
    pub fn factor_unsymmetric<T: Scalar>(
        &self,
        conductances: Inputs<T>,
        gains: &[T],
        [tails, heads]: [&mut [T]; 2],
        inverse_pivots: &mut [T],
    ) -> usize {
        self.assemble(conductances, tails);
        heads.copy_from_slice(tails);
        for &ControlEdge { control, edge, sign, at_head } in &self.control_edges {
            (if at_head { &mut *heads } else { &mut *tails })[edge as usize] +=
                gains[control as usize].scaled(sign.into());
        }
        let mut negative = 0;
        for (star, inverse) in self.stars.iter().zip(inverse_pivots) {
            let (edges, mut fills) = (star.edges(), self.fills[star.first_fill as usize..].iter());
            *inverse = tails[edges.clone()].iter().fold(T::ZERO, |sum, &weight| sum + weight).inverse();
            for a in edges.clone() {
                (tails[a], heads[a]) = (tails[a] * *inverse, heads[a] * *inverse);
                for (b, &fill) in (a + 1..edges.end).zip(&mut fills) {
                    let joined = (heads[a] * tails[b], tails[a] * heads[b]);
                    tails[fill as usize] += joined.0;
                    heads[fill as usize] += joined.1;
                }
            }
            negative += usize::from(inverse.is_negative());
        }
        negative
    }

    fn assemble<T: Scalar>(&self, conductances: Inputs<T>, weights: &mut [T]) {
        weights.fill(T::ZERO);
        for &LinkEdge { input, edge, .. } in &self.link_edges {
            weights[edge as usize] += conductances.get(input);
        }
    }

    pub fn reduce<T: Scalar>(&self, link_sources: Inputs<T>, shares: &[T], sources: &mut [T]) {
        sources.fill(T::ZERO);
        for &LinkEdge { input, edge, sign } in &self.link_edges {
            sources[edge as usize] += link_sources.get(input).scaled(sign.into());
        }
        for star in &self.stars {
            let (edges, mut fill) = (star.edges(), star.first_fill as usize);
            let mut join = |a: usize, b: usize| {
                let joined = shares[a] * sources[b] - shares[b] * sources[a];
                sources[self.fills[fill] as usize] += joined;
                fill += 1;
            };
            if star.degree == 2 {
                join(edges.start, edges.start + 1);
            } else {
                edges.clone().for_each(|a| (a + 1..edges.end).for_each(|b| join(a, b)));
            }
        }
    }

    pub fn expand<T: Scalar>(&self, shares: &[T], sources: &[T], inverse_pivots: &[T], voltages: &mut [T]) {
        for (star, &inverse) in self.stars.iter().zip(inverse_pivots).rev() {
            let term = |edge: usize| (shares[edge] * voltages[self.heads[edge] as usize], sources[edge]);
            let add = |a: (T, T), b: (T, T)| (a.0 + b.0, a.1 + b.1);
            let edges = star.edges();
            let (mean, leaving) = if star.degree == 2 {
                add(term(edges.start), term(edges.start + 1))
            } else {
                edges.map(term).fold((T::ZERO, T::ZERO), add)
            };
            voltages[star.node as usize] = mean - leaving * inverse;
        }
    }
}
