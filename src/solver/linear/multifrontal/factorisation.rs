//! The walk up the assembly tree that factorises. Each front takes its children's updates off a stack, and leaves
//! its own there.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pulp::{Simd, WithSimd};

use super::assembly_tree::Tree;
use super::frontal::Frontal;
use super::postorder::updates_len;
use super::shape::Shape;
use super::tasks::Task;
use crate::solver::linear::Scalar;
use crate::solver::linear::lanes::{Aligned, LANES, Lanes, mask, mul_add, unrolled, vectorize};
use crate::solver::linear::links::Inputs;

/// A run is read as a whole vector, which may reach beyond an update. So zeros lie on both sides of the updates.
const GUARD: usize = 1;

/// Stacks that are not in use. Fresh memory would cost a page fault for every 512 entries.
#[derive(Debug)]
pub(super) struct Spares<T>(Mutex<Vec<Aligned<T>>>);

impl<T> Default for Spares<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Clone for Spares<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T: Scalar> Spares<T> {
    fn lock(&self) -> MutexGuard<'_, Vec<Aligned<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, len: usize) -> Aligned<T> {
        let mut spares = self.lock();
        let best =
            (0..spares.len()).rev().filter(|&at| spares[at].len() >= len).min_by_key(|&at| spares[at].len());
        // Tasks of about the same size can then use each other's.
        best.map_or_else(|| Aligned::zeros(len.next_power_of_two()), |at| spares.remove(at))
    }
}

pub(super) struct Factorisation<'a, T> {
    pub tree: &'a Tree,
    /// Of the links' tails and of their heads.
    pub weights: [Inputs<'a, T>; 2],
    pub spares: &'a Spares<T>,
}

/// Consecutive fronts' part of the factor.
pub(super) struct Output<'a, T> {
    pub panels: &'a mut [Lanes<T>],
    pub inverse_pivots: &'a mut [Lanes<T>],
}

impl<T> Output<'_, T> {
    /// Splits off the part of the first fronts, `from..to`.
    #[inline(always)]
    fn take(&mut self, tree: &Tree, from: usize, to: usize) -> Self {
        let (from, to) = (&tree.offsets[from], &tree.offsets[to]);
        let (panels, inverse_pivots);
        (panels, self.panels) = std::mem::take(&mut self.panels).split_at_mut(to.panel - from.panel);
        (inverse_pivots, self.inverse_pivots) =
            std::mem::take(&mut self.inverse_pivots).split_at_mut(to.block - from.block);
        Self { panels, inverse_pivots }
    }
}

/// Gives the port's conductance.
pub(super) struct Factorise<'a, T>(pub Factorisation<'a, T>, pub Output<'a, T>);

impl<T: Scalar> WithSimd for Factorise<'_, T> {
    type Output = T;

    fn with_simd<S: Simd>(self, simd: S) -> T {
        let Self(this, output) = self;
        if this.tree.sides == 1 { this.run::<S, 1>(simd, output) } else { this.run::<S, 2>(simd, output) }
    }
}

impl<T: Scalar> Factorisation<'_, T> {
    fn run<S: Simd, const SIDES: usize>(&self, simd: S, output: Output<T>) -> T {
        let stacks = self.task::<S, SIDES>(simd, &self.tree.task, output);
        let conductance = stacks[0][GUARD][1];
        self.spares.lock().extend(stacks);
        conductance
    }

    /// Returns the stacks, with the updates of the task's roots.
    fn task<S: Simd, const SIDES: usize>(
        &self,
        simd: S,
        task: &Task,
        mut output: Output<T>,
    ) -> [Aligned<T>; SIDES] {
        let tree = self.tree;
        let below = task.halves.as_deref().map(|halves| {
            let [left, right] = halves.each_ref().map(|half| {
                let output = output.take(tree, half.first, half.own.end);
                move || (half, self.task::<S, SIDES>(simd, half, output))
            });
            <[_; 2]>::from(rayon::join(left, right))
        });
        let mut stacks = std::array::from_fn(|_| self.spares.take(task.stack_len + 2 * GUARD));
        let mut top = GUARD;
        for (half, updates) in below.into_iter().flatten() {
            let len = updates_len(&tree.fronts, half.first..half.own.end);
            for (stack, updates) in stacks.iter_mut().zip(&updates) {
                stack[top..][..len].copy_from_slice(&updates[GUARD..][..len]);
            }
            top += len;
            self.spares.lock().extend(updates);
        }
        let mut views = stacks.each_mut().map(|stack| &mut stack[..]);
        vectorize(
            simd,
            #[inline(always)]
            || {
                for front in task.own.clone() {
                    top = self.front(simd, front, &mut views, top, output.take(tree, front, front + 1));
                }
            },
        );
        stacks
    }

    /// Returns the new top of the stacks.
    #[inline(always)]
    fn front<S: Simd, const SIDES: usize>(
        &self,
        simd: S,
        front: usize,
        stacks: &mut [&mut [Lanes<T>]; SIDES],
        top: usize,
        Output { mut panels, inverse_pivots }: Output<T>,
    ) -> usize {
        let (tree, shape) = (self.tree, self.tree.fronts[front].shape);
        let (start, end, mut base) = (top + GUARD, top + GUARD + shape.len(), top);
        for (side, stack) in stacks.iter_mut().enumerate() {
            stack[top..end].as_flattened_mut().fill(T::ZERO);
            let (updates, matrix) = stack[..end].split_at_mut(start);
            for entry in tree.entries(front) {
                let weights = &self.weights[if SIDES == 1 { 0 } else { side ^ usize::from(entry.reversed) }];
                matrix.as_flattened_mut()[entry.offset as usize] += weights.get(entry.input);
            }
            base = top;
            for child in tree.children(front) {
                base -= tree.fronts[child].shape.update_len();
                self.extend_add(simd, child, &updates[base - GUARD..], shape, matrix);
            }
        }
        let matrices = stacks.each_mut().map(|stack| &mut stack[start..end]);
        let panels = std::array::from_fn(|_| panels.split_off_mut(..shape.panel_len()).unwrap_or_default());
        Frontal { shape, matrices, panels, inverse_pivots }.eliminate(simd, tree.is_shared());
        for stack in stacks {
            stack.copy_within(start + shape.panel_len()..end, base);
        }
        base + shape.update_len()
    }

    /// Adds a child's `update`, which starts one vector in, to its parent's matrix.
    #[inline(always)]
    fn extend_add<S: Simd>(
        &self,
        simd: S,
        child: usize,
        update: &[Lanes<T>],
        parent: Shape,
        matrix: &mut [Lanes<T>],
    ) {
        let (shape, mut runs) = (self.tree.fronts[child].shape, self.tree.runs(child));
        let (update, skipped) = (update.as_flattened(), LANES * shape.panel_len());
        // Several columns at a time, so that no addition waits for the store of the one before.
        for (columns, first) in self.tree.parent_rows(child).chunks(LANES).zip((shape.width..).step_by(LANES))
        {
            let (mut sources, mut targets) = ([0; LANES], [0; LANES]);
            unrolled!(k < columns.len(), {
                (sources[k], targets[k]) =
                    (LANES * shape.origin(first + k), parent.origin(columns[k] as usize));
            });
            while runs.first().is_some_and(|run| run.last_row as usize <= first) {
                runs = &runs[1..];
            }
            for run in runs {
                let (lanes, below_diagonal) = (mask(run.lanes), run.last_row as usize - first);
                unrolled!(k < below_diagonal, {
                    let values = update[sources[k] + run.source as usize - skipped..].first_chunk();
                    let vector = &mut matrix[targets[k] + run.vector as usize];
                    *vector = mul_add(simd, *values.expect("a guard follows"), lanes, *vector);
                });
            }
        }
    }
}
