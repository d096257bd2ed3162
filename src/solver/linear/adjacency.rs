//! Lists that are stored end to end, and a graph as such lists.

#[derive(Clone, Debug, Default)]
pub(super) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

/// Each node's neighbours.
pub(super) type Adjacency = Lists<u32>;

impl<T: Copy + Default> Lists<T> {
    /// Puts each item on the list that it names, in order.
    pub fn grouped(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        items.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut placed = vec![T::default(); starts[count + 1] as usize];
        items.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            placed[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items: placed }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    #[inline(always)]
    pub fn of(&self, list: u32) -> &[T] {
        &self.items[self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize]
    }
}

impl Adjacency {
    pub fn new(nodes: usize, pairs: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        let repeating = Self::grouped(nodes, pairs.flat_map(|[a, b]| [(a, b), (b, a)]));
        let mut graph = Self { starts: vec![0], items: Vec::with_capacity(repeating.items.len()) };
        let mut seen_by = vec![u32::MAX; nodes];
        for node in 0..nodes as u32 {
            let is_new = |other: &&u32| std::mem::replace(&mut seen_by[**other as usize], node) != node;
            graph.items.extend(repeating.of(node).iter().filter(is_new));
            graph.starts.push(graph.items.len() as u32);
        }
        graph
    }

    /// The graph on `nodes` alone. `number` gives a neighbour's place among them.
    pub fn subgraph(&self, nodes: &[u32], number: impl Fn(u32) -> Option<u32>) -> Self {
        let mut starts = Vec::with_capacity(nodes.len() + 1);
        let mut items = Vec::with_capacity(nodes.iter().map(|&node| self.of(node).len()).sum());
        starts.push(0);
        for &node in nodes {
            items.extend(self.of(node).iter().filter_map(|&other| number(other)));
            starts.push(items.len() as u32);
        }
        Self { starts, items }
    }
}

/// Each node's place in `order`, which holds them all.
pub(super) fn ranks(order: &[u32]) -> Vec<u32> {
    let mut ranks = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&node, rank)| ranks[node as usize] = rank);
    ranks
}
