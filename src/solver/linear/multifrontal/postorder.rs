//! Fronts in postorder, where each subtree is a range that ends with its root.

use std::ops::Range;

use super::shape::Shape;

/// Nodes that are eliminated together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Front {
    pub shape: Shape,
    /// The first front of its subtree.
    pub first: usize,
    pub parent: usize,
}

/// The roots of consecutive subtrees that fill `range`, the last first.
pub(super) fn roots(fronts: &[Front], range: Range<usize>) -> impl Iterator<Item = usize> {
    let before = move |end: usize| (end > range.start).then(|| end - 1);
    std::iter::successors(before(range.end), move |&root| before(fronts[root].first))
}

/// The vectors that these subtrees leave on the stack.
pub(super) fn updates_len(fronts: &[Front], range: Range<usize>) -> usize {
    roots(fronts, range).map(|root| fronts[root].shape.update_len()).sum()
}
