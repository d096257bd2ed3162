//! Multifrontal elimination of the core, on faer's dense products.
//!
//! Only the weights w off the diagonal are held. Eliminating node k, whose pivot is d = Σ_i w_ik, adds
//! w_ik·w_kl/d to w_il. A front does so for its own columns in its panel, and hands the sum for the later
//! ones to its parent as a lower triangle, its update.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::Scalar;
use super::assembly_tree::{Front, Tree};
use crate::math::simd::{Kernel, dispatch};

/// Columns of a panel that are brought up to date by one matrix product.
const BLOCK: usize = 12;
/// With fewer multiplications than this, plain loops beat the call.
const SMALL_PRODUCT: usize = 1000;

#[derive(Clone, Debug)]
struct Side<T> {
    panels: Vec<T>,
    /// The present panel, each column over its pivot.
    shares: Vec<T>,
    stacks: [Vec<T>; 2],
}

#[derive(Clone, Debug)]
pub(super) struct Fronts<T> {
    sides: Vec<Side<T>>,
    inverse_pivots: Vec<T>,
    /// The current into each node, and then its voltage.
    values: Vec<T>,
    /// Those of one front.
    gathered: Vec<T>,
}

impl<T: Scalar> Fronts<T> {
    pub fn new(tree: &Tree) -> Self {
        let zeros = |len: usize| vec![T::ZERO; len];
        let largest = tree.fronts.iter().map(|front| front.height() * front.pivots.len()).max().unwrap_or(0);
        let side = |_| Side {
            panels: zeros(tree.panel_len),
            shares: zeros(largest),
            stacks: [zeros(tree.stack_len), zeros(tree.stack_len)],
        };
        let nodes = zeros(tree.nodes.len());
        let sides = (0..tree.sides).map(side).collect();
        Self { sides, inverse_pivots: nodes.clone(), values: nodes.clone(), gathered: nodes }
    }

    /// Takes the weights of the edges' tails and heads. Returns the port's conductance and the number of negative pivots.
    pub fn factor(&mut self, tree: &Tree, weights: [&[T]; 2]) -> (T, usize) {
        dispatch(Factorise { fronts: self, tree, weights });
        let negative = self.inverse_pivots.iter().filter(|pivot| pivot.is_negative()).count();
        (self.sides[0].panels[tree.panel_len - 1], negative)
    }

    /// After `factor`: each weight over its pivot.
    pub fn shares(&self, tree: &Tree) -> impl Iterator<Item = T> {
        tree.fronts[..tree.fronts.len() - 1].iter().flat_map(move |front| {
            let columns = self.sides[0].panels[front.panel..].chunks(front.height()).enumerate();
            columns.zip(&self.inverse_pivots[front.pivots.clone()]).flat_map(
                |((column, weights), &inverse)| {
                    weights[column + 1..].iter().map(move |&weight| weight * inverse)
                },
            )
        })
    }

    pub fn reduce(&mut self, tree: &Tree, sources: &[T]) -> T {
        self.values.fill(T::ZERO);
        // Rounding in these sums would be a current from nowhere, which a dark junction in series cannot take.
        let lost = &mut self.gathered;
        lost.fill(T::ZERO);
        for (&[tail, head], &source) in tree.edges.iter().zip(sources) {
            for (node, current) in [(tail as usize, source.scaled(-1.0)), (head as usize, source)] {
                let (before, sum) = (self.values[node], self.values[node] + current);
                lost[node] += (before - (sum - (sum - before))) + (current - (sum - before));
                self.values[node] = sum;
            }
        }
        self.values.iter_mut().zip(&*lost).for_each(|(value, &lost)| *value += lost);
        dispatch(Forward(self, tree));
        self.values[tree.nodes.len() - 2].scaled(-1.0)
    }

    pub fn expand(&mut self, tree: &Tree, port_voltage: T, voltages: &mut [T]) {
        self.values[tree.nodes.len() - 2..].copy_from_slice(&[port_voltage, T::ZERO]);
        dispatch(Backward(self, tree));
        for (&node, &voltage) in tree.nodes.iter().zip(&self.values) {
            voltages[node as usize] = voltage;
        }
    }

    /// Eliminates a front's pivots within its panel.
    #[inline(always)]
    fn eliminate(&mut self, front: &Front) {
        let (height, width, sides) = (front.height(), front.pivots.len(), self.sides.len());
        for block in (0..width).step_by(BLOCK) {
            let end = width.min(block + BLOCK);
            for side in (0..sides).filter(|_| block > 0) {
                let shares = std::mem::take(&mut self.sides[sides - 1 - side].shares);
                let panel = &mut self.sides[side].panels[front.panel..][..height * width];
                let (done, rest) =
                    MatMut::from_column_major_slice_mut(panel, height, width).split_at_col_mut(block);
                let shared = MatRef::from_column_major_slice(&shares[..height * block], height, block);
                let (target, left) = (rest.get_mut(block.., ..end - block), done.get(block.., ..));
                matmul(target, Accum::Add, left, shared.get(block..end, ..).transpose(), T::ONE, Par::Seq);
                self.sides[sides - 1 - side].shares = shares;
            }
            for column in block..end {
                let below = column * height + column + 1..(column + 1) * height;
                for side in 0..sides {
                    let shares = std::mem::take(&mut self.sides[sides - 1 - side].shares);
                    let (done, rest) = self.sides[side].panels[front.panel..].split_at_mut(below.start);
                    for earlier in (block..column).map(|earlier| earlier * height + column) {
                        add_multiple(&mut rest[..below.len()], shares[earlier], &done[earlier + 1..]);
                    }
                    self.sides[sides - 1 - side].shares = shares;
                }
                let weights = &self.sides[0].panels[front.panel..][below.clone()];
                let inverse = sum_of_products(weights, weights, |weight, _| weight).inverse();
                self.inverse_pivots[front.pivots.start + column] = inverse;
                for Side { panels, shares, .. } in &mut self.sides {
                    let weights = &panels[front.panel..][below.clone()];
                    shares[below.clone()]
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(share, &weight)| *share = weight * inverse);
                }
            }
        }
    }

    /// Writes what the eliminated panel adds to the later nodes as the front's update.
    #[inline(always)]
    fn start_update(&mut self, front: &Front, side: usize, top: usize) {
        let (height, width, size) = (front.height(), front.pivots.len(), front.rows.len());
        let other = self.sides.len() - 1 - side;
        let shares = std::mem::take(&mut self.sides[other].shares);
        let Side { panels, stacks, .. } = &mut self.sides[side];
        let (panel, update) =
            (&panels[front.panel..][..height * width], &mut stacks[front.stack][top..][..size * size]);
        if size * size * width < SMALL_PRODUCT {
            for column in 0..size {
                let target = &mut update[column * size + column + 1..(column + 1) * size];
                target.fill(T::ZERO);
                for at in (0..width).map(|pivot| pivot * height + width + column) {
                    add_multiple(target, shares[at], &panel[at + 1..]);
                }
            }
        } else {
            let lower = |values| MatRef::from_column_major_slice(values, height, width).get(width.., ..);
            let (target, full) =
                (MatMut::from_column_major_slice_mut(update, size, size), BlockStructure::Rectangular);
            let (left, right) = (lower(panel), lower(&shares[..height * width]).transpose());
            let structure = BlockStructure::TriangularLower;
            triangular::matmul(target, structure, Accum::Replace, left, full, right, full, T::ONE, Par::Seq);
        }
        self.sides[other].shares = shares;
    }

    /// Adds the children's updates, which start at `base`: to the panel, or to the update at `top`.
    #[inline(always)]
    fn add_children(&mut self, tree: &Tree, front: &Front, mut base: usize, top: Option<usize>) {
        let (height, width, size) = (front.height(), front.pivots.len(), front.rows.len());
        for &child in &tree.children[front.children.clone()] {
            let rows = &tree.parent_rows[tree.fronts[child as usize].rows.clone()];
            let split = rows.partition_point(|&row| (row as usize) < width);
            for Side { panels, stacks: [even, odd], .. } in &mut self.sides {
                let (own, children) = if front.stack == 0 { (even, odd) } else { (odd, even) };
                let (target, columns, stride, first) = match top {
                    None => (&mut panels[front.panel..], 0..split, height, 0),
                    Some(top) => (&mut own[top..], split..rows.len(), size, width),
                };
                for column in columns {
                    let target = &mut target[(rows[column] as usize - first) * stride..][..stride];
                    let values = &children[base + column * rows.len() + column + 1..];
                    for (&row, &value) in rows[column + 1..].iter().zip(values) {
                        target[row as usize - first] += value;
                    }
                }
            }
            base += rows.len().pow(2);
        }
    }
}

struct Factorise<'a, T> {
    fronts: &'a mut Fronts<T>,
    tree: &'a Tree,
    weights: [&'a [T]; 2],
}

impl<T: Scalar> Kernel for Factorise<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self { fronts, tree, weights } = self;
        let mut tops = [0; 2];
        for (index, front) in tree.fronts.iter().enumerate() {
            for (side, Side { panels, .. }) in fronts.sides.iter_mut().enumerate() {
                let panel = &mut panels[front.panel..][..front.height() * front.pivots.len()];
                panel.fill(T::ZERO);
                for entry in &tree.entries[front.entries.clone()] {
                    panel[entry.offset as usize] =
                        weights[side ^ usize::from(entry.reversed)][entry.edge as usize];
                }
            }
            for &child in &tree.children[front.children.clone()] {
                tops[1 - front.stack] -= tree.fronts[child as usize].rows.len().pow(2);
            }
            let (base, top) = (tops[1 - front.stack], tops[front.stack]);
            fronts.add_children(tree, front, base, None);
            if index + 1 < tree.fronts.len() {
                fronts.eliminate(front);
                for side in 0..tree.sides {
                    fronts.start_update(front, side, top);
                }
                fronts.add_children(tree, front, base, Some(top));
                tops[front.stack] += front.rows.len().pow(2);
            }
        }
    }
}

struct Forward<'a, T>(&'a mut Fronts<T>, &'a Tree);

impl<T: Scalar> Kernel for Forward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self(Fronts { sides, inverse_pivots, values, gathered }, tree) = self;
        for front in &tree.fronts[..tree.fronts.len() - 1] {
            let (height, width) = (front.height(), front.pivots.len());
            let local = &mut gathered[..height];
            local[..width].copy_from_slice(&values[front.pivots.clone()]);
            local[width..].fill(T::ZERO);
            for (column, pivot) in front.pivots.clone().enumerate() {
                values[pivot] = local[column] * inverse_pivots[pivot];
                let weights = &sides[0].panels[front.panel + column * height + column + 1..];
                add_multiple(&mut local[column + 1..], values[pivot], weights);
            }
            for (&row, &value) in tree.rows[front.rows.clone()].iter().zip(&local[width..]) {
                values[row as usize] += value;
            }
        }
    }
}

struct Backward<'a, T>(&'a mut Fronts<T>, &'a Tree);

impl<T: Scalar> Kernel for Backward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self(Fronts { sides, inverse_pivots, values, gathered }, tree) = self;
        let panels = &sides[sides.len() - 1].panels;
        for front in tree.fronts.iter().rev().skip(1) {
            let (height, width) = (front.height(), front.pivots.len());
            let local = &mut gathered[..height];
            for (&row, value) in tree.rows[front.rows.clone()].iter().zip(&mut local[width..]) {
                *value = values[row as usize];
            }
            for (column, pivot) in front.pivots.clone().enumerate().rev() {
                let weights = &panels[front.panel + column * height..][column + 1..height];
                values[pivot] +=
                    inverse_pivots[pivot] * sum_of_products(weights, &local[column + 1..], |a, b| a * b);
                local[column] = values[pivot];
            }
        }
    }
}

#[inline(always)]
fn add_multiple<T: Scalar>(target: &mut [T], factor: T, values: &[T]) {
    for (target, &value) in target.iter_mut().zip(values) {
        *target += factor * value;
    }
}

/// Sums in eight lanes, which the compiler can keep in a vector.
#[inline(always)]
fn sum_of_products<T: Scalar>(left: &[T], right: &[T], product: impl Fn(T, T) -> T) -> T {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut lanes = [T::ZERO; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            lanes[lane] += product(left[lane], right[lane]);
        }
    }
    let rest = left_rest.iter().zip(right_rest).fold(T::ZERO, |sum, (&a, &b)| sum + product(a, b));
    let half = |at: usize| (lanes[at] + lanes[at + 4]) + (lanes[at + 2] + lanes[at + 6]);
    half(0) + half(1) + rest
}
