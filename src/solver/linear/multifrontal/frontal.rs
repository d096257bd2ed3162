//! Dense elimination within one frontal matrix, in blocks of `LANES` columns.
//!
//! Only the weights w off the diagonal count. Eliminating node k, whose pivot is d = Σ_i w_ik, adds l_ik·w_jk to
//! w_ij, where l_ik = w_ik/d is a share. With two sides, w_jk comes from the other one.

use std::ops::Range;

use pulp::Simd;
use rayon::prelude::*;

use super::product::Product;
use super::shape::Shape;
use crate::solver::linear::Scalar;
use crate::solver::linear::lanes::{LANES, Lanes, after, mul_add, scaled, sum, unrolled, vectorize};

/// Blocks that are eliminated before the rest of the matrix is updated. Their shares stay in the level 2 cache.
const PANEL: usize = 6;
/// With fewer blocks left, that update is over before another thread could help.
const LEAST_SHARED: usize = 20;

pub(super) struct Frontal<'a, T, const SIDES: usize> {
    pub shape: Shape,
    pub matrices: [&'a mut [Lanes<T>]; SIDES],
    pub panels: [&'a mut [Lanes<T>]; SIDES],
    pub inverse_pivots: &'a mut [Lanes<T>],
}

impl<T: Scalar, const SIDES: usize> Frontal<'_, T, SIDES> {
    /// Fills the panels, and leaves the update in the matrices.
    #[inline(always)]
    pub fn eliminate<S: Simd>(&mut self, simd: S, may_share: bool) {
        let shape = self.shape;
        for first in (0..shape.blocks()).step_by(PANEL) {
            let end = shape.blocks().min(first + PANEL);
            for block in first..end {
                if block > first {
                    self.update(simd, first..block, block..block + 1, false);
                }
                vectorize(
                    simd,
                    #[inline(always)]
                    || self.eliminate_block(simd, block),
                );
            }
            self.update(
                simd,
                first..end,
                end..shape.vectors,
                may_share && shape.vectors - end >= LEAST_SHARED,
            );
        }
    }

    /// Adds what the pivots of `blocks` give to the blocks `targets`.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, blocks: Range<usize>, targets: Range<usize>, is_shared: bool) {
        let shape = self.shape;
        let halves = self.matrices.each_mut().map(|matrix| matrix.split_at_mut(shape.start(targets.start)));
        let mut done: [&[Lanes<T>]; SIDES] = [&[]; SIDES];
        let mut side = 0;
        let rests = halves.map(|(before, rest)| {
            done[side] = before;
            side += 1;
            rest
        });
        for (side, mut rest) in rests.into_iter().enumerate() {
            let product = Product {
                shape,
                blocks: blocks.clone(),
                shares: self.panels[side],
                weights: done[SIDES - 1 - side],
            };
            let columns = targets
                .clone()
                .map_while(|target| Some((target, rest.split_off_mut(..LANES * (shape.vectors - target))?)));
            if is_shared {
                let columns: Vec<_> = columns.collect();
                columns
                    .into_par_iter()
                    .with_max_len(1)
                    .for_each(|(target, columns)| product.add_to(simd, target, columns));
            } else {
                columns.for_each(|(target, columns)| product.add_to(simd, target, columns));
            }
        }
    }

    #[inline(always)]
    fn eliminate_block<S: Simd>(&mut self, simd: S, block: usize) {
        let shape = self.shape;
        let (start, height, pivots) = (shape.start(block), shape.vectors - block, shape.pivots_in(block));
        let zeros = [T::ZERO; LANES];

        // The rows below the diagonal block enter the pivots only by their sum, which is updated like one more row.
        let mut below = zeros;
        for (k, column) in self.matrices[0][start..].chunks_exact(height).take(pivots).enumerate() {
            let mut total = zeros;
            for &weights in &column[1..] {
                total = mul_add(simd, weights, [T::ONE; LANES], total);
            }
            below[k] = sum(total);
        }
        let (mut diagonal, mut shares, mut inverses) =
            ([[zeros; LANES]; SIDES], [[zeros; LANES]; SIDES], zeros);
        for (diagonal, matrix) in diagonal.iter_mut().zip(&self.matrices) {
            unrolled!(k < LANES, { diagonal[k] = matrix[start + k * height] });
        }
        unrolled!(k < pivots, {
            let mut weights = [zeros; SIDES];
            for side in 0..SIDES {
                weights[side] = mul_add(simd, diagonal[side][k], after(k), zeros);
            }
            inverses[k] = (sum(weights[0]) + below[k]).inverse();
            for side in 0..SIDES {
                shares[side][k] = scaled(simd, weights[side], inverses[k]);
                for j in k + 1..LANES {
                    let across = [weights[SIDES - 1 - side][j]; LANES];
                    diagonal[side][j] = mul_add(simd, shares[side][k], across, diagonal[side][j]);
                }
            }
            below = mul_add(simd, shares[SIDES - 1][k], [below[k]; LANES], below);
        });
        self.inverse_pivots[block] = inverses;

        for side in 0..SIDES {
            let (matrix, panel) =
                (&mut self.matrices[side][start..], &mut self.panels[side][shape.shares(block)]);
            for k in 0..LANES {
                matrix[k * height] = diagonal[side][k];
            }
            unrolled!(k < pivots, { panel[k] = shares[side][k] });
            let across = &shares[SIDES - 1 - side];
            for row in 1..height {
                let (mut tile, panel) = ([zeros; LANES], &mut panel[row * pivots..][..pivots]);
                for k in 0..LANES {
                    tile[k] = matrix[k * height + row];
                }
                unrolled!(k < pivots, {
                    panel[k] = scaled(simd, tile[k], inverses[k]);
                    for j in k + 1..LANES {
                        tile[j] = mul_add(simd, tile[k], [across[k][j]; LANES], tile[j]);
                    }
                });
                for k in 1..LANES {
                    matrix[k * height + row] = tile[k];
                }
            }
        }
    }
}
