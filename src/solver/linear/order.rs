//! The order in which the nodes with few neighbours are eliminated.

/// With no more nodes left than this, dense fronts cost more than they save.
const SMALL_CORE: usize = 48;
/// Eliminating a node with up to three neighbours adds no more edges than it takes away.
const MOST_NEIGHBOURS: usize = 3;
/// Where fewer than one node in so many would go that way, the rest is a mesh. Removing them would only make short
/// cuts in it, which spoil its dissection.
const RARE: usize = 3;
/// With no more nodes than this the dissection matters little, and stars lose fewer digits of a dark cell's current.
const SMALL_MESH: usize = 200;

/// The graph while it is being eliminated. A list may repeat a node, or hold one that is gone.
#[derive(Clone)]
pub(super) struct Neighbours {
    pub lists: Vec<Vec<u32>>,
    gone: Vec<bool>,
}

impl Neighbours {
    pub fn new(
        nodes: usize,
        pairs: impl Iterator<Item = [u32; 2]>,
        eliminated: impl Iterator<Item = u32>,
    ) -> Self {
        let mut lists = vec![Vec::new(); nodes];
        for [from, to] in pairs.filter(|[from, to]| from != to) {
            lists[from as usize].push(to);
            lists[to as usize].push(from);
        }
        let mut gone = vec![false; nodes];
        eliminated.for_each(|node| gone[node as usize] = true);
        Self { lists, gone }
    }

    fn degree(&mut self, node: u32) -> usize {
        let list = &mut self.lists[node as usize];
        list.retain(|&other| !self.gone[other as usize]);
        list.sort_unstable();
        list.dedup();
        list.len()
    }

    /// The nodes eliminated, in order, and those left.
    pub fn eliminate(&mut self, port: [u32; 2]) -> (Vec<u32>, Vec<u32>) {
        let (mut order, mut left) = (Vec::new(), (0..self.gone.len() as u32).collect());
        self.remove(2, port, &mut order, &mut left);
        if left.len() > SMALL_CORE {
            // Only a trial tells: a string with coupling has few such nodes, but each that goes makes another.
            // Stars keep its sources on edges, which the fronts do not.
            let (mut trial, mut removed, mut rest) = (self.clone(), Vec::new(), left.clone());
            trial.remove(MOST_NEIGHBOURS, port, &mut removed, &mut rest);
            if rest.len() > SMALL_MESH && RARE * removed.len() < left.len() {
                return (order, left);
            }
            (*self, left) = (trial, rest);
            order.extend(removed);
        }
        let mut most = MOST_NEIGHBOURS;
        while left.len() <= SMALL_CORE && left.iter().any(|node| !port.contains(node)) {
            self.remove(most, port, &mut order, &mut left);
            most += 1;
        }
        (order, left)
    }

    /// Moves nodes from `left` to `order`, for as long as one has at most so many neighbours.
    ///
    /// The stars of one round do not touch, so that the processor overlaps their divisions, and a path
    /// halves in each round.
    fn remove(&mut self, most: usize, port: [u32; 2], order: &mut Vec<u32>, left: &mut Vec<u32>) {
        let free = |node: &u32| !port.contains(node);
        let mut candidates: Vec<u32> = left.iter().copied().filter(free).collect();
        let (mut touched_in, mut round) = (vec![0; self.gone.len()], 0);
        while !candidates.is_empty() {
            round += 1;
            for node in std::mem::take(&mut candidates) {
                if self.gone[node as usize] || touched_in[node as usize] == round || self.degree(node) > most
                {
                    continue;
                }
                let around = self.lists[node as usize].clone();
                for &other in &around {
                    self.lists[other as usize].extend(around.iter().filter(|&&third| third != other));
                    if std::mem::replace(&mut touched_in[other as usize], round) != round && free(&other) {
                        candidates.push(other);
                    }
                }
                self.gone[node as usize] = true;
                order.push(node);
            }
        }
        left.retain(|&node| !self.gone[node as usize]);
    }
}
