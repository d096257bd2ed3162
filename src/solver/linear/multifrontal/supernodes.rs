//! Relaxed supernodes (Ashcraft and Grimes): a child joins its parent where zeros cost less than a front.

use super::elimination_tree::{EliminationTree, NO_PARENT};
use crate::solver::linear::adjacency::{Adjacency, Lists, ranks};

// Rough costs, in nanoseconds for a factorisation and a few solves.
const PER_FRONT: f64 = 250.0;
const PER_UPDATE_ROW: f64 = 4.0;
const PER_UPDATE_ENTRY: f64 = 0.25;
const PER_FACTOR_ENTRY: f64 = 1.4;
const PER_MULTIPLICATION: f64 = 0.035;

#[derive(Clone, Copy)]
pub(super) struct Supernode {
    pub width: usize,
    /// The first supernode of its subtree.
    pub first: usize,
}

#[derive(Clone, Copy)]
struct Shape {
    width: u32,
    rows: u32,
}

impl Shape {
    fn entries(self) -> f64 {
        let (width, rows) = (f64::from(self.width), f64::from(self.rows));
        width * (rows + width / 2.0)
    }

    fn cost(self) -> f64 {
        let (height, rows) = (f64::from(self.width + self.rows), f64::from(self.rows));
        PER_FRONT
            + rows * (PER_UPDATE_ROW + PER_UPDATE_ENTRY * rows / 2.0)
            + PER_FACTOR_ENTRY * self.entries()
            + PER_MULTIPLICATION * (height.powi(3) - rows.powi(3)) / 6.0
    }
}

/// The nodes in their final order, and the supernodes in postorder with the largest subtrees first.
pub(super) fn supernodes(graph: &Adjacency) -> (Vec<u32>, Vec<Supernode>) {
    let tree = EliminationTree::new(graph);
    let size = tree.order.len() as u32;
    let (tops, weights) = amalgamate(&tree);
    let members = Lists::grouped(size as usize, tops.iter().copied().zip(tree.order.iter().copied()));
    let mut by_weight: Vec<u32> = (0..size).filter(|&column| tops[column as usize] == column).collect();
    by_weight.sort_by(|&a, &b| weights[b as usize].total_cmp(&weights[a as usize]));
    // The roots hang from one more, numbered `size`.
    let parent = |top: u32| tops.get(tree.parents[top as usize] as usize).copied().unwrap_or(size);
    let children = Lists::grouped(size as usize + 1, by_weight.iter().map(|&top| (parent(top), top)));

    let (mut order, mut supernodes) = (Vec::with_capacity(size as usize), Vec::new());
    let mut path = vec![(size, 0, 0)];
    while let Some((top, visited, first)) = path.pop() {
        if let Some(&child) = children.of(top).get(visited) {
            path.extend([(top, visited + 1, first), (child, 0, supernodes.len())]);
        } else if top < size {
            order.extend(members.of(top));
            supernodes.push(Supernode { width: members.of(top).len(), first });
        }
    }
    sort_pivots(graph, &mut order, &supernodes);
    (order, supernodes)
}

/// For each column, the last of its supernode and the entries of its subtree.
fn amalgamate(tree: &EliminationTree) -> (Vec<u32>, Vec<f64>) {
    let size = tree.order.len();
    let links = tree.parents.iter().copied().zip(0..).filter(|&(parent, _)| parent != NO_PARENT);
    let children = Lists::grouped(size, links);
    let mut shapes: Vec<Shape> = tree.counts.iter().map(|&rows| Shape { width: 1, rows }).collect();
    let mut weights: Vec<f64> = shapes.iter().map(|shape| shape.entries()).collect();
    let (mut tops, mut tallest_first): (Vec<u32>, _) = ((0..size as u32).collect(), Vec::new());
    for parent in 0..size {
        children.of(parent as u32).clone_into(&mut tallest_first);
        tallest_first.sort_by_key(|&child: &u32| std::cmp::Reverse(tree.counts[child as usize]));
        for child in tallest_first.iter().map(|&child| child as usize) {
            weights[parent] += weights[child];
            let merged = Shape { width: shapes[parent].width + shapes[child].width, ..shapes[parent] };
            if merged.cost() <= shapes[parent].cost() + shapes[child].cost() {
                (shapes[parent], tops[child]) = (merged, parent as u32);
            }
        }
    }
    (0..size).rev().for_each(|column| tops[column] = tops[tops[column] as usize]);
    (tops, weights)
}

/// Puts each supernode's pivots in the order of their earliest neighbours. The rows that a subtree touches then
/// form long runs, which are added a vector at a time.
fn sort_pivots(graph: &Adjacency, mut order: &mut [u32], supernodes: &[Supernode]) {
    let mut ranks = ranks(order);
    let mut next = 0;
    for supernode in supernodes {
        let pivots = order.split_off_mut(..supernode.width).expect("the supernodes cover the order");
        pivots.sort_by_cached_key(|&node| graph.of(node).iter().map(|&other| ranks[other as usize]).min());
        pivots.iter().zip(next..).for_each(|(&node, rank)| ranks[node as usize] = rank);
        next += supernode.width as u32;
    }
}
