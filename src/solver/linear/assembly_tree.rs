//! The structure of the core's elimination: faer orders it and finds its supernodes.

use std::ops::Range;

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use nalgebra_sparse::{CooMatrix, CscMatrix};

/// Supernodes of up to so many columns are merged if they hold no more than this share of zeros.
const RELAXATION: &[(usize, f64)] = &[(4, 1.0), (16, 0.5), (48, 0.1), (usize::MAX, 0.05)];

/// Nodes that are eliminated together. Nodes are numbered here by their place in that order.
#[derive(Clone, Debug)]
pub(super) struct Front {
    pub pivots: Range<usize>,
    /// Its part of `Tree::rows`: the later nodes that it touches, the port's always among them.
    pub rows: Range<usize>,
    /// Where its panel starts: a column for each pivot, with a row for each pivot and each of `rows`.
    pub panel: usize,
    /// Its part of `Tree::children`.
    pub children: Range<usize>,
    /// Which of two stacks takes its update; its children's lie on the other.
    pub stack: usize,
    /// Its part of `Tree::entries`.
    pub entries: Range<usize>,
}

impl Front {
    pub fn height(&self) -> usize {
        self.pivots.len() + self.rows.len()
    }
}

/// Where an edge's weight goes in the panels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub edge: u32,
    /// Its head is eliminated before its tail.
    pub reversed: bool,
    pub offset: u32,
}

#[derive(Debug)]
pub(super) struct Tree {
    /// The caller's number for each node; the port's two come last.
    pub nodes: Vec<u32>,
    pub edges: Vec<[u32; 2]>,
    /// Children before parents. The last has the port's first node as its pivot, and is not eliminated.
    pub fronts: Vec<Front>,
    pub rows: Vec<u32>,
    /// For each of `rows`, its row in the parent's front.
    pub parent_rows: Vec<u32>,
    pub children: Vec<u32>,
    pub entries: Vec<Entry>,
    /// Side 0 holds columns; side 1, which only controls make necessary, holds rows.
    pub sides: usize,
    pub panel_len: usize,
    pub stack_len: usize,
}

impl Tree {
    pub fn new(node_count: usize, core: &[u32], port: [u32; 2], edges: &[[u32; 2]], symmetric: bool) -> Self {
        let mut place = vec![0; node_count];
        let number = |place: &mut [u32], nodes: &[u32]| {
            nodes.iter().chain(&port).zip(0..).for_each(|(&node, number)| place[node as usize] = number);
        };
        number(&mut place, core);
        let pairs = edges.iter().map(|pair| pair.map(|node| place[node as usize] as usize));
        let (order, mut supernodes) = supernodes(core.len(), pairs);
        let mut nodes: Vec<u32> = order.iter().map(|&old| core[old]).collect();
        number(&mut place, &nodes);
        nodes.extend(port);

        let (plus, minus) = (core.len() as u32, core.len() as u32 + 1);
        supernodes.iter_mut().for_each(|(_, rows)| rows.extend([plus, minus]));
        supernodes.push((core.len()..core.len() + 1, vec![minus]));
        let mut tree = Self {
            nodes,
            edges: edges.iter().map(|edge| edge.map(|node| place[node as usize])).collect(),
            fronts: Vec::new(),
            rows: Vec::new(),
            parent_rows: Vec::new(),
            children: Vec::new(),
            entries: Vec::new(),
            sides: if symmetric { 1 } else { 2 },
            panel_len: 0,
            stack_len: 0,
        };
        tree.arrange(&supernodes);
        tree.place_entries();
        tree
    }

    /// Lays the supernodes out as fronts, depth first.
    fn arrange(&mut self, supernodes: &[(Range<usize>, Vec<u32>)]) {
        let root = supernodes.len() - 1;
        let mut below = vec![Vec::new(); supernodes.len()];
        for (index, (_, rows)) in supernodes[..root].iter().enumerate() {
            below[supernodes.partition_point(|(pivots, _)| pivots.end <= rows[0] as usize)].push(index);
        }
        let (mut path, mut waiting, mut heights) = (vec![(root, 0)], Vec::new(), [0; 2]);
        while let Some((index, visited)) = path.pop() {
            if let Some(&child) = below[index].get(visited) {
                path.extend([(index, visited + 1), (child, 0)]);
                continue;
            }
            let (pivots, rows) = &supernodes[index];
            let front = Front {
                pivots: pivots.clone(),
                rows: self.rows.len()..self.rows.len() + rows.len(),
                panel: self.panel_len,
                children: self.children.len()..self.children.len() + visited,
                stack: path.len() % 2,
                entries: 0..0,
            };
            self.rows.extend(rows);
            self.parent_rows.resize(self.rows.len(), 0);
            self.panel_len += front.height() * pivots.len();
            heights[front.stack] += rows.len().pow(2);
            self.stack_len = self.stack_len.max(heights[front.stack]);
            for child in waiting.drain(waiting.len() - visited..) {
                self.children.push(child);
                let rows = self.fronts[child as usize].rows.clone();
                heights[1 - front.stack] -= rows.len().pow(2);
                for row in rows {
                    self.parent_rows[row] = self.row_in(&front, self.rows[row]) as u32;
                }
            }
            waiting.push(self.fronts.len() as u32);
            self.fronts.push(front);
        }
    }

    fn row_in(&self, front: &Front, node: u32) -> usize {
        if front.pivots.contains(&(node as usize)) {
            node as usize - front.pivots.start
        } else {
            front.pivots.len() + self.rows[front.rows.clone()].partition_point(|&row| row < node)
        }
    }

    fn place_entries(&mut self) {
        let mut owner = vec![0; self.nodes.len()];
        for (index, front) in self.fronts.iter().enumerate() {
            owner[front.pivots.clone()].fill(index);
        }
        let entry = |(&[tail, head], edge): (&[u32; 2], u32)| {
            let (first, second) = (tail.min(head) as usize, tail.max(head));
            let front = &self.fronts[owner[first]];
            let offset = ((first - front.pivots.start) * front.height() + self.row_in(front, second)) as u32;
            (owner[first], Entry { edge, reversed: head < tail, offset })
        };
        let mut entries: Vec<(usize, Entry)> = self.edges.iter().zip(0..).map(entry).collect();
        entries.sort_by_key(|(front, _)| *front);
        for group in entries.chunk_by(|a, b| a.0 == b.0) {
            self.fronts[group[0].0].entries = self.entries.len()..self.entries.len() + group.len();
            self.entries.extend(group.iter().map(|(_, entry)| *entry));
        }
    }
}

/// Each supernode's pivots and the rows below them.
type Supernodes = Vec<(Range<usize>, Vec<u32>)>;

/// A minimum-degree order of `size` nodes, and its supernodes. Pairs with a node beyond those are ignored.
fn supernodes(size: usize, pairs: impl Iterator<Item = [usize; 2]>) -> (Vec<usize>, Supernodes) {
    let mut pattern = CooMatrix::<f32>::new(size, size);
    (0..size).for_each(|node| pattern.push(node, node, 1.0));
    pairs.filter(|&[a, b]| a.max(b) < size).for_each(|[a, b]| pattern.push(a.max(b), a.min(b), 1.0));
    let pattern = CscMatrix::from(&pattern);
    let matrix =
        SymbolicSparseColMatRef::new_checked(size, size, pattern.col_offsets(), None, pattern.row_indices());
    let params = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold(f64::NEG_INFINITY),
        supernodal_params: SymbolicSupernodalParams { relax: Some(RELAXATION) },
        ..Default::default()
    };
    let symbolic = factorize_symbolic_cholesky(matrix, Side::Lower, SymmetricOrdering::Amd, params)
        .expect("the ordering needs less memory than the circuit");
    let order = symbolic.perm().map_or_else(|| (0..size).collect(), |order| order.arrays().0.to_vec());
    let SymbolicCholeskyRaw::Supernodal(structure) = symbolic.raw() else {
        unreachable!("the threshold forces supernodes")
    };
    let supernode = |index: usize| {
        let rows = structure.supernode(index).pattern().iter().map(|&row| row as u32).collect();
        (structure.supernode_begin()[index]..structure.supernode_end()[index], rows)
    };
    (order, (0..structure.n_supernodes()).map(supernode).collect())
}
