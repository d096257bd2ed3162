//! The matrix product that updates a block of a frontal matrix. It reads the panel where it lies, without packing.

use std::ops::Range;

use pulp::Simd;

use super::shape::Shape;
use crate::solver::linear::Scalar;
use crate::solver::linear::lanes::{LANES, Lanes, mul_add, registers, vectorize};

/// The shares of some blocks times their transposed weights.
pub(super) struct Product<'a, T> {
    pub shape: Shape,
    pub blocks: Range<usize>,
    pub shares: &'a [Lanes<T>],
    pub weights: &'a [Lanes<T>],
}

impl<T: Scalar> Product<'_, T> {
    /// Every entry takes its terms in the pivots' order, so neither tiles nor threads change its rounding.
    pub fn add_to<S: Simd>(&self, simd: S, target: usize, columns: &mut [Lanes<T>]) {
        vectorize(
            simd,
            #[inline(always)]
            || {
                let (mut row, end) = (target, self.shape.vectors);
                // The largest tile that leaves registers for the operands.
                while registers::<S, T>() > 2 * LANES && row + 2 <= end {
                    self.add_tile::<S, 2, LANES>(simd, target, row, 0, columns);
                    row += 2;
                }
                for row in row..end {
                    if registers::<S, T>() > LANES {
                        self.add_tile::<S, 1, LANES>(simd, target, row, 0, columns);
                    } else if registers::<S, T>() > 4 {
                        for first in [0, 4] {
                            self.add_tile::<S, 1, 4>(simd, target, row, first, columns);
                        }
                    } else {
                        for first in [0, 2, 4, 6] {
                            self.add_tile::<S, 1, 2>(simd, target, row, first, columns);
                        }
                    }
                }
            },
        );
    }

    /// Keeps `ROWS` vectors of `COLUMNS` columns in registers, from vector `row` and column `first` of the block.
    #[inline(always)]
    fn add_tile<S: Simd, const ROWS: usize, const COLUMNS: usize>(
        &self,
        simd: S,
        target: usize,
        row: usize,
        first: usize,
        columns: &mut [Lanes<T>],
    ) {
        let shape = self.shape;
        let at = |column: usize| (first + column) * (shape.vectors - target) + row - target;
        let mut tile = [[[T::ZERO; LANES]; ROWS]; COLUMNS];
        for (column, vectors) in tile.iter_mut().enumerate() {
            vectors.copy_from_slice(&columns[at(column)..][..ROWS]);
        }
        for block in self.blocks.clone() {
            let (start, height, pivots) = (shape.start(block), shape.vectors - block, shape.pivots_in(block));
            let mut shares: [&[Lanes<T>]; ROWS] = [&[]; ROWS];
            for (r, shares) in shares.iter_mut().enumerate() {
                *shares = &self.shares[start + (row + r - block) * pivots..][..pivots];
            }
            for k in 0..pivots {
                let weights = &self.weights[start + k * height + target - block];
                for (column, vectors) in tile.iter_mut().enumerate() {
                    for (vector, shares) in vectors.iter_mut().zip(shares) {
                        *vector = mul_add(simd, shares[k], [weights[first + column]; LANES], *vector);
                    }
                }
            }
        }
        for (column, vectors) in tile.iter().enumerate() {
            columns[at(column)..][..ROWS].copy_from_slice(vectors);
        }
    }
}
