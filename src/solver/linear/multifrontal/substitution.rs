//! Forward and back substitution. Each front has a right-hand side of its own, so subtrees write to nothing in
//! common and every sum has a fixed order.

use pulp::{Simd, WithSimd};

use super::assembly_tree::Tree;
use super::tasks::Task;
use crate::solver::linear::Scalar;
use crate::solver::linear::lanes::{LANES, Lanes, after, mask, mul_add, sum, unrolled, vectorize};
use crate::solver::linear::links::Inputs;

pub(super) struct Substitution<'a, T> {
    pub tree: &'a Tree,
    pub panels: &'a [Lanes<T>],
    pub inverse_pivots: &'a [Lanes<T>],
}

/// Takes the links' sources, and leaves the current into each pivot and into the port's first node.
pub(super) struct Forward<'a, T>(pub Substitution<'a, T>, pub Inputs<'a, T>, pub &'a mut [Lanes<T>]);

/// Takes those currents and the port's voltages, and leaves each row's voltage.
pub(super) struct Backward<'a, T>(pub Substitution<'a, T>, pub &'a mut [Lanes<T>]);

impl<T: Scalar> WithSimd for Forward<'_, T> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        self.0.forward(simd, &self.0.tree.task, self.1, self.2);
    }
}

impl<T: Scalar> WithSimd for Backward<'_, T> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        self.0.backward(simd, &self.0.tree.task, self.1, (0, &[]));
    }
}

impl<T: Scalar> Substitution<'_, T> {
    /// Where a front's right-hand side starts among those of `task`.
    #[inline(always)]
    fn local(&self, task: &Task, front: usize) -> usize {
        self.tree.offsets[front].local - self.tree.offsets[task.first].local
    }

    fn forward<S: Simd>(&self, simd: S, task: &Task, sources: Inputs<T>, locals: &mut [Lanes<T>]) {
        if let Some([left, right]) = task.halves.as_deref() {
            let (first, second) = locals.split_at_mut(self.local(task, right.first));
            rayon::join(
                || self.forward(simd, left, sources, first),
                || self.forward(simd, right, sources, second),
            );
        }
        let tree = self.tree;
        vectorize(
            simd,
            #[inline(always)]
            || {
                for front in task.own.clone() {
                    let (below, local) = locals.split_at_mut(self.local(task, front));
                    let local = &mut local[..tree.fronts[front].shape.vectors];
                    let blocks = tree.offsets[front].block..tree.offsets[front + 1].block;
                    for (vector, block) in local.iter_mut().zip(blocks.start..) {
                        *vector = if block < blocks.end {
                            self.currents(simd, block, sources)
                        } else {
                            [T::ZERO; LANES]
                        };
                    }
                    for child in tree.children(front) {
                        let start = LANES * self.local(task, child) + tree.fronts[child].shape.width;
                        for (&row, &current) in
                            tree.parent_rows(child).iter().zip(&below.as_flattened()[start..])
                        {
                            local.as_flattened_mut()[row as usize] += current;
                        }
                    }
                    self.pass_on(simd, front, local);
                }
            },
        );
    }

    /// The sources' sum at each pivot of a block. Rounding here would be a current from nowhere, which a dark
    /// junction in series cannot take, so the sum is compensated.
    #[inline(always)]
    fn currents<S: Simd>(&self, simd: S, block: usize, sources: Inputs<T>) -> Lanes<T> {
        let (mut total, mut lost) = ([T::ZERO; LANES], [T::ZERO; LANES]);
        for terms in self.tree.terms(block) {
            let mut values = [T::ZERO; LANES];
            unrolled!(lane < LANES, { values[lane] = sources.get(terms.inputs[lane]) });
            let signs = T::sub_lanes(simd, mask(terms.entering), mask(terms.leaving));
            let error;
            (total, error) = two_sum(simd, total, mul_add(simd, values, signs, [T::ZERO; LANES]));
            lost = T::add_lanes(simd, lost, error);
        }
        T::add_lanes(simd, total, lost)
    }

    /// Shares each pivot's current among the later rows.
    #[inline(always)]
    fn pass_on<S: Simd>(&self, simd: S, front: usize, local: &mut [Lanes<T>]) {
        let (shape, panel) = (self.tree.fronts[front].shape, &self.panels[self.tree.offsets[front].panel..]);
        for block in 0..shape.blocks() {
            let pivots = shape.pivots_in(block);
            let (diagonal, mut rest) = panel[shape.shares(block)].split_at(pivots);
            let mut own = local[block];
            unrolled!(k < pivots, { own = mul_add(simd, diagonal[k], [own[k]; LANES], own) });
            local[block] = own;
            for vector in &mut local[block + 1..] {
                let (shares, mut total);
                ((shares, rest), total) = (rest.split_at(pivots), *vector);
                unrolled!(k < pivots, { total = mul_add(simd, shares[k], [own[k]; LANES], total) });
                *vector = total;
            }
        }
    }

    /// `above` holds the right-hand side of the roots' parent, and says at which vector of all it starts.
    fn backward<S: Simd>(&self, simd: S, task: &Task, locals: &mut [Lanes<T>], above: (usize, &[Lanes<T>])) {
        let tree = self.tree;
        let locals = &mut locals[..self.local(task, task.own.end)];
        vectorize(
            simd,
            #[inline(always)]
            || {
                for front in task.own.clone().rev().filter(|&front| front + 1 < tree.fronts.len()) {
                    let (local, later) = locals.split_at_mut(self.local(task, front + 1));
                    let (local, parent) = (&mut local[self.local(task, front)..], tree.fronts[front].parent);
                    let (start, known) =
                        if parent < task.own.end { (tree.offsets[front + 1].local, &*later) } else { above };
                    let known = known[tree.offsets[parent].local - start..].as_flattened();
                    let rows = &mut local.as_flattened_mut()[tree.fronts[front].shape.width..];
                    for (voltage, &row) in rows.iter_mut().zip(tree.parent_rows(front)) {
                        *voltage = known[row as usize];
                    }
                    self.average(simd, front, local);
                }
            },
        );
        if let Some([left, right]) = task.halves.as_deref() {
            let (below, own) = locals.split_at_mut(self.local(task, task.own.start));
            let above = if own.is_empty() { above } else { (tree.offsets[task.own.start].local, &*own) };
            let (first, second) = below.split_at_mut(self.local(task, right.first));
            rayon::join(
                || self.backward(simd, left, first, above),
                || self.backward(simd, right, second, above),
            );
        }
    }

    /// A pivot's voltage is the mean of the later rows' by their shares, plus its current over the pivot.
    #[inline(always)]
    fn average<S: Simd>(&self, simd: S, front: usize, local: &mut [Lanes<T>]) {
        let (shape, offsets) = (self.tree.fronts[front].shape, &self.tree.offsets);
        let panel = &self.panels[offsets[front + 1].panel - shape.panel_len()..];
        for block in (0..shape.blocks()).rev() {
            let pivots = shape.pivots_in(block);
            let (diagonal, mut rest) = panel[shape.shares(block)].split_at(pivots);
            let mut means = [[T::ZERO; LANES]; LANES];
            for &voltages in local[block + 1..].iter().rev() {
                let shares;
                (rest, shares) = rest.split_at(rest.len() - pivots);
                unrolled!(k < pivots, { means[k] = mul_add(simd, shares[k], voltages, means[k]) });
            }
            let (own, inverses) = (&mut local[block], &self.inverse_pivots[offsets[front].block + block]);
            let known = mul_add(simd, *own, after(pivots - 1), [T::ZERO; LANES]);
            let mut voltages = [T::ZERO; LANES];
            unrolled!(back < LANES, {
                let k = LANES - 1 - back;
                if k < pivots {
                    let mut voltage = sum(mul_add(simd, diagonal[k], known, means[k])) + own[k] * inverses[k];
                    for j in (k + 1..LANES).rev() {
                        voltage += diagonal[k][j] * voltages[j];
                    }
                    (voltages[k], own[k]) = (voltage, voltage);
                }
            });
        }
    }
}

/// The rounded sum and its error (Knuth).
#[inline(always)]
fn two_sum<S: Simd, T: Scalar>(simd: S, a: Lanes<T>, b: Lanes<T>) -> (Lanes<T>, Lanes<T>) {
    let total = T::add_lanes(simd, a, b);
    let of_b = T::sub_lanes(simd, total, a);
    let of_a = T::sub_lanes(simd, total, of_b);
    (total, T::add_lanes(simd, T::sub_lanes(simd, a, of_a), T::sub_lanes(simd, b, of_b)))
}
