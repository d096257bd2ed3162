//! Parts that fix a voltage: sources, wires, and inductors at rest.
//!
//! The nodes that they join become one unknown with known offsets, which keeps the matrix symmetric.
//! Their currents follow afterwards, from the conservation of current.

/// Sets of nodes that grow by joining.
pub(super) struct Sets(Vec<u32>);

impl Sets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn find(&mut self, mut node: u32) -> u32 {
        while self.0[node as usize] != node {
            self.0[node as usize] = self.0[self.0[node as usize] as usize];
            node = self.0[node as usize];
        }
        node
    }

    /// Whether they were apart.
    pub fn join(&mut self, [a, b]: [u32; 2]) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}

/// A short that hangs a node from one nearer to the root of its group.
#[derive(Clone, Copy, Debug)]
struct Link {
    short: u32,
    parent: u32,
    child: u32,
    /// 1 if the child is the short's first node, else −1.
    sign: f64,
}

#[derive(Debug)]
pub(super) struct Shorts {
    /// The unknown that each node belongs to.
    pub groups: Vec<u32>,
    pub group_count: usize,
    /// Parents first.
    links: Vec<Link>,
    /// The shorts that close a loop of earlier ones. They carry no current.
    pub spare: Vec<u32>,
}

impl Shorts {
    pub fn new(node_count: usize, shorts: &[[u32; 2]]) -> Self {
        let (mut sets, mut spare, mut ends) = (Sets::new(node_count), Vec::new(), Vec::new());
        for (&[first, second], short) in shorts.iter().zip(0..) {
            if sets.join([first, second]) {
                ends.push(Link { short, parent: second, child: first, sign: 1.0 });
                ends.push(Link { short, parent: first, child: second, sign: -1.0 });
            } else {
                spare.push(short);
            }
        }
        ends.sort_by_key(|link| link.parent);
        let (mut groups, mut group_count, mut links) = (vec![u32::MAX; node_count], 0, Vec::new());
        let mut pending = Vec::new();
        for root in 0..node_count {
            if groups[root] == u32::MAX {
                groups[root] = group_count;
                pending.push(root as u32);
                while let Some(parent) = pending.pop() {
                    let from = ends.partition_point(|link| link.parent < parent);
                    for link in ends[from..].iter().take_while(|link| link.parent == parent) {
                        if std::mem::replace(&mut groups[link.child as usize], group_count) == u32::MAX {
                            links.push(*link);
                            pending.push(link.child);
                        }
                    }
                }
                group_count += 1;
            }
        }
        Self { groups, group_count: group_count as usize, links, spare }
    }

    /// Each node's voltage above its group's root, given the voltage across each short.
    pub fn offsets(&self, voltages: &[f64], offsets: &mut [f64]) {
        for link in &self.links {
            offsets[link.child as usize] =
                offsets[link.parent as usize] + link.sign * voltages[link.short as usize];
        }
    }

    /// Each short's current, given what leaves each node by other ways.
    pub fn currents(&self, leaving: &mut [f64], currents: &mut [f64]) {
        for link in self.links.iter().rev() {
            currents[link.short as usize] = -link.sign * leaving[link.child as usize];
            leaving[link.parent as usize] += leaving[link.child as usize];
        }
    }
}
