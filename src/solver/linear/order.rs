//! The order in which the nodes with few neighbours are eliminated.

/// With no more nodes left than this, dense fronts cost more than they save.
const SMALL_CORE: usize = 48;
/// Eliminating a node with up to three neighbours adds no more edges than it takes away.
const MOST_NEIGHBOURS: usize = 3;
/// Where fewer than one node in so many has three, the rest is a mesh. Removing them would only make short cuts
/// in it, which spoil its dissection.
const RARE: usize = 3;

/// The graph while it is being eliminated. A list may repeat a node, or hold one that is gone.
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
    ///
    /// The stars of one round do not touch, so that the processor overlaps their divisions, and a path
    /// halves in each round.
    pub fn eliminate(&mut self, port: [u32; 2]) -> (Vec<u32>, Vec<u32>) {
        let free = |node: &u32| !port.contains(node);
        let mut left: Vec<u32> = (0..self.gone.len() as u32).collect();
        let mut candidates: Vec<u32> = left.iter().copied().filter(free).collect();
        let (mut order, mut touched_in) = (Vec::new(), vec![0; self.gone.len()]);
        let (mut round, mut most) = (0, 2);
        loop {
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
            if candidates.is_empty() {
                left.retain(|&node| !self.gone[node as usize]);
                candidates.extend(left.iter().copied().filter(free));
                most += 1;
                let is_mesh = left.len() > SMALL_CORE
                    && (most > MOST_NEIGHBOURS
                        || RARE * candidates.iter().filter(|&&node| self.degree(node) <= most).count()
                            < candidates.len());
                if candidates.is_empty() || is_mesh {
                    return (order, left);
                }
            }
        }
    }
}
