//! How the assembly tree is shared among threads. The shares depend on the tree alone.

use std::ops::Range;

use super::postorder::{Front, roots, updates_len};

/// A solve with fewer vectors in its factor is over before a sleeping thread has woken.
const LEAST_SHARED: usize = 24_000;
/// A task has at least so many, some ten microseconds of a solve.
const LEAST_TASK: usize = 4000;
/// Enough to balance a large machine. It also bounds the depth of the recursion.
const MOST_TASKS: usize = 256;

/// Consecutive subtrees: two halves that are independent, and then fronts that one thread takes in order.
#[derive(Debug, Default)]
pub(super) struct Task {
    pub halves: Option<Box<[Task; 2]>>,
    /// The first front, with the halves.
    pub first: usize,
    pub own: Range<usize>,
    /// The vectors of stack that it needs, on each side.
    pub stack_len: usize,
}

/// Whether a factor of so many vectors is worth more than one thread.
pub(super) fn is_worth_sharing(weight: usize) -> bool {
    weight >= LEAST_SHARED
}

impl Task {
    /// `weight` counts the vectors that a range of fronts has in the factor.
    pub fn new(tree: &[Front], weight: &impl Fn(Range<usize>) -> usize) -> Self {
        let whole = weight(0..tree.len());
        let grain = if is_worth_sharing(whole) { LEAST_TASK.max(whole / MOST_TASKS) } else { usize::MAX };
        Self::of(tree, weight, 0..tree.len(), grain)
    }

    fn of(
        tree: &[Front],
        weight: &impl Fn(Range<usize>) -> usize,
        fronts: Range<usize>,
        grain: usize,
    ) -> Self {
        let (first, mut end, mut halves) = (fronts.start, fronts.end, None);
        while end > first {
            let starts = roots(tree, first..end).map(|root| tree[root].first);
            let imbalance = |&middle: &usize| weight(first..middle).abs_diff(weight(middle..end));
            match starts.filter(|&start| start > first).min_by_key(imbalance) {
                None => end -= 1,
                Some(middle) if weight(first..middle).min(weight(middle..end)) >= grain => {
                    halves = Some(Box::new(
                        [first..middle, middle..end].map(|half| Self::of(tree, weight, half, grain)),
                    ));
                    break;
                }
                // Only the first subtree can still be large enough to share.
                Some(_) => end = roots(tree, first..end).last().unwrap_or(first),
            }
        }
        let mut top = updates_len(tree, first..end);
        let mut stack_len = top;
        for index in end..fronts.end {
            let front = tree[index];
            stack_len = stack_len.max(top + front.shape.len());
            top = top + front.shape.update_len() - updates_len(tree, front.first..index);
        }
        Self { halves, first, own: end..fronts.end, stack_len }
    }
}
