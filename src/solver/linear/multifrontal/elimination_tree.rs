//! The order of the core: nested dissection or approximate minimum degree, whichever needs fewer operations.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::dissection;
use crate::solver::linear::adjacency::{Adjacency, ranks};

pub(super) const NO_PARENT: u32 = u32::MAX;

/// Columns are numbered by their place in `order`.
pub(super) struct EliminationTree {
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// How many later nodes each column touches.
    pub counts: Vec<u32>,
    /// The multiplications of a factorisation.
    pub operations: u64,
}

impl EliminationTree {
    pub fn new(graph: &Adjacency) -> Self {
        let by_degree = || Self::within(graph, minimum_degree(graph), u64::MAX).expect("there is no limit");
        let (by_degree, dissected) = if graph.count() >= dissection::LEAST_SHARED {
            rayon::join(by_degree, || dissection::order(graph))
        } else {
            (by_degree(), dissection::order(graph))
        };
        Self::within(graph, dissected, by_degree.operations).unwrap_or(by_degree)
    }

    /// Walks each row's subtree (Liu). Gives up beyond `limit` operations.
    fn within(graph: &Adjacency, order: Vec<u32>, limit: u64) -> Option<Self> {
        let (ranks, size) = (ranks(&order), order.len());
        let (mut parents, mut counts, mut last_rows) = (vec![NO_PARENT; size], vec![0; size], vec![0; size]);
        let mut operations = 0;
        for (&node, row) in order.iter().zip(0..) {
            last_rows[row as usize] = row;
            for &other in graph.of(node) {
                let mut column = ranks[other as usize] as usize;
                while column < row as usize && last_rows[column] != row {
                    last_rows[column] = row;
                    counts[column] += 1;
                    operations += u64::from(counts[column]);
                    if parents[column] == NO_PARENT {
                        parents[column] = row;
                    }
                    column = parents[column] as usize;
                }
            }
            if operations > limit {
                return None;
            }
        }
        Some(Self { order, parents, counts, operations })
    }
}

fn minimum_degree(graph: &Adjacency) -> Vec<u32> {
    let size = graph.count();
    let pattern =
        SymbolicSparseColMatRef::new_unsorted_checked(size, size, graph.starts(), None, graph.items());
    let (mut order, mut ranks) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_maybe_unsorted_scratch::<u32>(size, graph.items().len()));
    amd::order_maybe_unsorted(
        &mut order,
        &mut ranks,
        pattern,
        Default::default(),
        MemStack::new(&mut scratch),
    )
    .expect("the ordering needs less memory than the circuit");
    order
}
