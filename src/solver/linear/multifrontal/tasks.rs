//! How the assembly tree is shared among threads. The shares depend on the tree alone.

use std::ops::Range;

use super::assembly_tree::Tree;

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

impl Tree {
    /// Whether it is worth more than one thread.
    pub fn is_shared(&self) -> bool {
        self.weight(0..self.fronts.len()) >= LEAST_SHARED
    }

    fn weight(&self, fronts: Range<usize>) -> usize {
        self.offsets[fronts.end].panel - self.offsets[fronts.start].panel
    }

    /// The vectors that these subtrees leave on the stack.
    pub(super) fn updates_len(&self, fronts: Range<usize>) -> usize {
        self.roots(fronts).map(|root| self.fronts[root].shape.update_len()).sum()
    }
}

impl Task {
    pub fn new(tree: &Tree) -> Self {
        let all = 0..tree.fronts.len();
        let grain =
            if tree.is_shared() { LEAST_TASK.max(tree.weight(all.clone()) / MOST_TASKS) } else { usize::MAX };
        Self::of(tree, all, grain)
    }

    fn of(tree: &Tree, fronts: Range<usize>, grain: usize) -> Self {
        let (first, mut end, mut halves) = (fronts.start, fronts.end, None);
        while end > first {
            let starts = tree.roots(first..end).map(|root| tree.fronts[root].first);
            let imbalance = |&middle: &usize| tree.weight(first..middle).abs_diff(tree.weight(middle..end));
            match starts.filter(|&start| start > first).min_by_key(imbalance) {
                None => end -= 1,
                Some(middle) if tree.weight(first..middle).min(tree.weight(middle..end)) >= grain => {
                    halves =
                        Some(Box::new([first..middle, middle..end].map(|half| Self::of(tree, half, grain))));
                    break;
                }
                // Only the first subtree can still be large enough to share.
                Some(_) => end = tree.roots(first..end).last().unwrap_or(first),
            }
        }
        let mut top = tree.updates_len(first..end);
        let mut stack_len = top;
        for index in end..fronts.end {
            let front = tree.fronts[index];
            stack_len = stack_len.max(top + front.shape.len());
            top = top + front.shape.update_len() - tree.updates_len(front.first..index);
        }
        Self { halves, first, own: end..fronts.end, stack_len }
    }
}
