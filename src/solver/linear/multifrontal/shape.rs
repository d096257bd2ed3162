//! Where a front's numbers lie in memory.

use std::ops::Range;

use crate::solver::linear::lanes::LANES;

/// A frontal matrix is a lower triangle by columns. Each starts with the vector that holds its diagonal, where
/// the lanes down to the diagonal mean nothing.
///
/// Its panel holds the pivots' shares block by block. Within a block, the columns' vectors of the same rows lie
/// side by side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// The number of pivots.
    pub width: usize,
    /// The vectors in the first column.
    pub vectors: usize,
}

impl Shape {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, vectors: height.div_ceil(LANES) }
    }

    /// Those that hold a pivot.
    #[inline(always)]
    pub fn blocks(self) -> usize {
        self.width.div_ceil(LANES)
    }

    #[inline(always)]
    pub fn pivots_in(self, block: usize) -> usize {
        LANES.min(self.width - LANES * block)
    }

    /// The vectors before a block, in the matrix and in the panel alike.
    #[inline(always)]
    pub fn start(self, block: usize) -> usize {
        LANES / 2 * block * (2 * self.vectors + 1 - block)
    }

    /// Where a column would start if it had all its rows.
    #[inline(always)]
    pub fn origin(self, column: usize) -> usize {
        let block = column / LANES;
        self.start(block) + column % LANES * (self.vectors - block) - block
    }

    /// A block's part of the panel.
    #[inline(always)]
    pub fn shares(self, block: usize) -> Range<usize> {
        self.start(block)..self.start(block) + self.pivots_in(block) * (self.vectors - block)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.start(self.vectors)
    }

    /// The pivots' columns. The rest of the matrix is the update.
    #[inline(always)]
    pub fn panel_len(self) -> usize {
        self.origin(self.width) + self.width / LANES
    }

    #[inline(always)]
    pub fn update_len(self) -> usize {
        self.len() - self.panel_len()
    }
}
