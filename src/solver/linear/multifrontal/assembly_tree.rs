//! The fronts of the core, and where each number goes in them.

use std::ops::Range;

use super::postorder::{Front, roots};
use super::shape::Shape;
use super::supernodes::{Supernode, supernodes};
use super::tasks::{Task, is_worth_sharing};
use crate::solver::linear::adjacency::{Adjacency, Lists};
use crate::solver::linear::lanes::{LANES, Mask};
use crate::solver::linear::links::Link;

/// Where a front's share of each array starts. The next front's says where it ends.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Offsets {
    /// These three count vectors: of the factor, of the inverse pivots and of the right-hand side.
    pub panel: usize,
    pub block: usize,
    pub local: usize,
    entry: usize,
    row: usize,
    run: usize,
}

/// Where a link's weight goes in a frontal matrix.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub input: u32,
    pub offset: u32,
    /// Its head is eliminated before its tail.
    pub reversed: bool,
}

/// Consecutive rows of a child that are consecutive within one vector of its parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub vector: u32,
    pub lanes: Mask,
    /// The child's row that would fall on the first lane, plus `LANES`.
    pub source: u32,
    pub last_row: u32,
}

/// One link's source for each pivot of a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    pub inputs: [u32; LANES],
    pub entering: Mask,
    pub leaving: Mask,
}

#[derive(Debug)]
pub(in crate::solver::linear) struct Tree {
    /// In postorder. The last holds the port's two nodes and eliminates neither.
    pub(super) fronts: Vec<Front>,
    pub(super) offsets: Vec<Offsets>,
    /// The caller's number for each node of the core, and its place in the right-hand sides.
    pub(super) slots: Vec<[u32; 2]>,
    /// Side 0 holds columns; side 1, which only controls make necessary, holds rows.
    pub(super) sides: usize,
    pub(super) task: Task,
    entries: Vec<Entry>,
    parent_rows: Vec<u32>,
    runs: Vec<Run>,
    terms: Vec<Terms>,
    /// By block.
    term_starts: Vec<usize>,
}

impl Tree {
    pub fn new(
        node_count: usize,
        core: &[u32],
        port: [u32; 2],
        mut links: Vec<Link>,
        symmetric: bool,
    ) -> Self {
        let size = core.len() as u32;
        let mut renumber = {
            let mut numbers = vec![0; node_count];
            move |links: &mut [Link], nodes: &[u32], port: [u32; 2]| {
                nodes
                    .iter()
                    .chain(&port)
                    .zip(0..)
                    .for_each(|(&node, number)| numbers[node as usize] = number);
                links.iter_mut().for_each(|link| link.ends = link.ends.map(|node| numbers[node as usize]));
            }
        };
        renumber(&mut links, core, port);
        let inner = links.iter().map(|link| link.ends).filter(|&[a, b]| a.max(b) < size);
        let (order, mut supernodes) = supernodes(&Adjacency::new(core.len(), inner));
        renumber(&mut links, &order, [size, size + 1]);
        supernodes.push(Supernode { width: 2, first: 0 });

        let mut tree = Self {
            fronts: Vec::with_capacity(supernodes.len()),
            offsets: vec![Offsets::default()],
            slots: order.iter().map(|&node| [core[node as usize], 0]).collect(),
            sides: if symmetric { 1 } else { 2 },
            task: Task::default(),
            entries: Vec::with_capacity(links.len()),
            parent_rows: Vec::new(),
            runs: Vec::new(),
            terms: Vec::new(),
            term_starts: vec![0],
        };
        let ends = links.iter().zip(0..).flat_map(|(link, index)| link.ends.map(|node| (node, index)));
        tree.arrange(&supernodes, &links, &Lists::grouped(core.len() + 2, ends));
        tree.find_runs();
        tree.task = Task::new(&tree.fronts, &|fronts| tree.weight(fronts));
        tree
    }

    /// Symbolic factorisation. A front's rows are kept as nodes until its parent turns them into its own rows.
    fn arrange(&mut self, supernodes: &[Supernode], links: &[Link], incident: &Lists<u32>) {
        let links_at = |node: u32| incident.of(node).iter().map(|&link| links[link as usize]);
        let (mut rows, mut places) = (Vec::new(), vec![0; incident.count()]);
        let (mut seen_in, mut start) = (vec![usize::MAX; incident.count()], 0);
        for (index, &Supernode { width, first }) in supernodes.iter().enumerate() {
            let (pivots, is_port) = (start..start + width as u32, index + 1 == supernodes.len());
            start = pivots.end;
            self.fronts.push(Front { shape: Shape::new(0, 0), first, parent: index });
            let children: Vec<usize> = self.children(index).collect();
            let inherited = children.iter().flat_map(|&child| self.parent_rows(child)).copied();
            let touched = pivots.clone().flat_map(links_at).flat_map(|link| link.ends).chain(inherited);
            rows.clear();
            touched.for_each(|node| {
                if node >= pivots.end && std::mem::replace(&mut seen_in[node as usize], index) != index {
                    rows.push(node);
                }
            });
            rows.sort_unstable();
            pivots
                .clone()
                .chain(rows.iter().copied())
                .zip(0..)
                .for_each(|(node, at)| places[node as usize] = at);
            for child in children {
                self.fronts[child].parent = index;
                let inherited = &mut self.parent_rows[self.offsets[child].row..self.offsets[child + 1].row];
                inherited.iter_mut().for_each(|row| *row = places[*row as usize]);
            }
            self.parent_rows.extend(&rows);

            let (shape, at) =
                (Shape::new(if is_port { 0 } else { width }, width + rows.len()), self.offsets[index]);
            self.fronts[index].shape = shape;
            for (column, node) in pivots.clone().enumerate() {
                for Link { input, ends: [tail, head] } in
                    links_at(node).filter(|link| link.ends[0].min(link.ends[1]) == node)
                {
                    let offset = LANES * shape.origin(column) + places[tail.max(head) as usize] as usize;
                    self.entries.push(Entry { input, offset: offset as u32, reversed: head < tail });
                }
                if !is_port {
                    self.slots[node as usize][1] = (LANES * at.local + column) as u32;
                }
            }
            // The current into the port's second node is never needed.
            let summed = pivots.start..pivots.end - u32::from(is_port);
            for block in summed.clone().step_by(LANES) {
                self.add_terms(block..summed.end.min(block + LANES as u32), links, incident);
            }
            self.offsets.push(Offsets {
                panel: at.panel + self.sides * shape.panel_len(),
                block: self.term_starts.len() - 1,
                local: at.local + shape.vectors,
                entry: self.entries.len(),
                row: self.parent_rows.len(),
                run: 0,
            });
        }
    }

    fn add_terms(&mut self, nodes: Range<u32>, links: &[Link], incident: &Lists<u32>) {
        let start = self.terms.len();
        for (lane, node) in nodes.enumerate() {
            for (depth, &link) in incident.of(node).iter().enumerate() {
                let Link { input, ends: [tail, _] } = links[link as usize];
                if start + depth == self.terms.len() {
                    self.terms.push(Terms { inputs: [input; LANES], entering: 0, leaving: 0 });
                }
                let terms = &mut self.terms[start + depth];
                terms.inputs[lane] = input;
                *(if node == tail { &mut terms.leaving } else { &mut terms.entering }) |= 1 << lane;
            }
        }
        self.term_starts.push(self.terms.len());
    }

    fn find_runs(&mut self) {
        let mut runs = Vec::new();
        for index in 0..self.fronts.len() {
            let (mut row, lanes) = (self.fronts[index].shape.width as u32, LANES as u32);
            for run in self.parent_rows(index).chunk_by(|&a, &b| b == a + 1 && b % lanes != 0) {
                let (lane, len) = (run[0] % lanes, run.len() as u32);
                runs.push(Run {
                    vector: run[0] / lanes,
                    lanes: Mask::MAX >> (lanes - len) << lane,
                    source: row + lanes - lane,
                    last_row: row + len - 1,
                });
                row += len;
            }
            self.offsets[index + 1].run = runs.len();
        }
        self.runs = runs;
    }

    /// How many nodes the fronts eliminate.
    pub fn size(&self) -> usize {
        self.slots.len()
    }

    /// Whether it is worth more than one thread.
    pub fn is_shared(&self) -> bool {
        is_worth_sharing(self.weight(0..self.fronts.len()))
    }

    /// The vectors that these fronts have in the factor.
    fn weight(&self, fronts: Range<usize>) -> usize {
        self.offsets[fronts.end].panel - self.offsets[fronts.start].panel
    }

    pub(super) fn children(&self, front: usize) -> impl Iterator<Item = usize> {
        roots(&self.fronts, self.fronts[front].first..front)
    }

    pub(super) fn entries(&self, front: usize) -> &[Entry] {
        &self.entries[self.offsets[front].entry..self.offsets[front + 1].entry]
    }

    /// For each row below the pivots, its row in the parent.
    pub(super) fn parent_rows(&self, front: usize) -> &[u32] {
        &self.parent_rows[self.offsets[front].row..self.offsets[front + 1].row]
    }

    pub(super) fn runs(&self, front: usize) -> &[Run] {
        &self.runs[self.offsets[front].run..self.offsets[front + 1].run]
    }

    pub(super) fn terms(&self, block: usize) -> &[Terms] {
        &self.terms[self.term_starts[block]..self.term_starts[block + 1]]
    }
}
