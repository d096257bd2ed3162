//! Equal copies, solved once.
//!
//! Parts in series and in parallel are merged into blocks, and blocks that are built alike get the same class.
//! Where no current falls there is one solution, so blocks of one class that share a current, or a voltage, stand
//! at the same point. Then m in series and n in parallel are one, with m times the voltage and n times the current.

use foldhash::{HashMap, HashMapExt};

use super::{Excerpt, PORT};
use crate::circuit::Circuit;
use crate::circuit::topology::Coupling;
use crate::devices::Device;

/// Fewer parts than this fill a few vectors, and are solved as fast as they are lumped.
const FEWEST_PARTS: usize = 64;
/// Levels of series within parallel. A ladder would take one for each rung.
const MOST_LEVELS: usize = 8;

/// A circuit with the same curve at `PORT`.
pub(crate) struct Lumped {
    pub circuit: Circuit,
    /// For each part of the whole.
    pub shares: Vec<Share>,
}

/// The part of the lumped circuit that stands for some copies, and how many of them are in series and in parallel.
#[derive(Clone, Copy, Default)]
pub(crate) struct Share {
    pub part: u32,
    pub series: u32,
    pub parallel: u32,
}

/// A block within a larger one. Members sort by their class, so that equal ones stand together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    class: u32,
    is_flipped: bool,
    /// A part, or after those a group.
    block: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Joint {
    Series,
    Parallel,
}

struct Group {
    joint: Joint,
    members: Vec<Member>,
}

#[derive(Clone, Copy)]
struct Edge {
    ends: [u32; 2],
    member: Member,
}

/// Each class and way among a group's members, and how many have them.
type Makeup = Vec<(u32, bool, usize)>;

struct Blocks {
    parts: usize,
    groups: Vec<Group>,
    classes: HashMap<(Joint, Makeup), u32>,
}

impl Member {
    fn is_like(&self, other: &Self) -> bool {
        (self.class, self.is_flipped) == (other.class, other.is_flipped)
    }
}

impl Edge {
    fn starting_at(self, node: u32) -> Self {
        if self.ends[0] == node {
            return self;
        }
        Self {
            ends: [node, self.ends[0]],
            member: Member { is_flipped: !self.member.is_flipped, ..self.member },
        }
    }
}

impl Blocks {
    fn join(&mut self, joint: Joint, mut members: Vec<Member>, ends: [u32; 2]) -> Edge {
        // Its first class gives the group its direction, however the nodes happen to be numbered.
        let is_flipped = members.iter().min().is_some_and(|first| first.is_flipped);
        members.iter_mut().for_each(|member| member.is_flipped ^= is_flipped);
        members.sort_unstable();
        let makeup =
            members.chunk_by(Member::is_like).map(|run| (run[0].class, run[0].is_flipped, run.len()));
        let block = (self.parts + self.groups.len()) as u32;
        let class = *self.classes.entry((joint, makeup.collect())).or_insert(block);
        self.groups.push(Group { joint, members });
        Edge { ends, member: Member { class, is_flipped, block } }
    }

    fn merge_parallel(&mut self, edges: &mut Vec<Edge>) {
        edges.iter_mut().for_each(|edge| *edge = edge.starting_at(edge.ends[0].min(edge.ends[1])));
        edges.sort_by_key(|edge| edge.ends);
        let merged = edges.chunk_by(|a, b| a.ends == b.ends).map(|side_by_side| match side_by_side {
            [alone] => *alone,
            all => self.join(Joint::Parallel, all.iter().map(|edge| edge.member).collect(), all[0].ends),
        });
        *edges = merged.collect();
    }

    fn merge_series(&mut self, edges: &mut Vec<Edge>, nodes: usize, port: [u32; 2]) {
        // With two edges at a node, the sum of their numbers leads from one to the other.
        let (mut degrees, mut sums) = (vec![0u32; nodes], vec![0usize; nodes]);
        for (index, edge) in edges.iter().enumerate() {
            for node in edge.ends.map(|node| node as usize) {
                (degrees[node], sums[node]) = (degrees[node] + 1, sums[node] + index);
            }
        }
        let is_inner = |node: u32| degrees[node as usize] == 2 && !port.contains(&node);
        let (mut merged, mut is_taken) = (Vec::new(), vec![false; edges.len()]);
        for first in 0..edges.len() {
            let [a, b] = edges[first].ends;
            if is_taken[first] || is_inner(a) == is_inner(b) {
                continue;
            }
            let start = if is_inner(a) { b } else { a };
            let (mut members, mut node, mut index) = (Vec::new(), start, first);
            loop {
                let edge = edges[index].starting_at(node);
                (is_taken[index], node) = (true, edge.ends[1]);
                members.push(edge.member);
                if !is_inner(node) {
                    break;
                }
                index = sums[node as usize] - index;
            }
            merged.push(self.join(Joint::Series, members, [start, node]));
        }
        merged.extend(edges.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken).map(|(edge, _)| *edge));
        *edges = merged;
    }

    fn group(&self, block: u32) -> Option<&Group> {
        self.groups.get((block as usize).checked_sub(self.parts)?)
    }
}

/// Writes one block of each run of equal ones.
struct Writer<'a> {
    blocks: &'a Blocks,
    excerpt: Excerpt<'a>,
    shares: Vec<Share>,
}

impl Writer<'_> {
    fn write(&mut self, member: Member, mut ends: [u32; 2], copies: Share) {
        if member.is_flipped {
            ends.reverse();
        }
        let Some(Group { joint, members }) = self.blocks.group(member.block) else {
            let device =
                self.excerpt.whole.devices()[member.block as usize].array(copies.series, copies.parallel);
            let part = self.excerpt.add_part(member.block, ends, device);
            self.shares[member.block as usize] = Share { part, ..copies };
            return;
        };
        let mut runs = members.chunk_by(Member::is_like).peekable();
        while let Some(run) = runs.next() {
            let (count, mut own) = (run.len() as u32, ends);
            if *joint == Joint::Series && runs.peek().is_some() {
                own[1] = self.excerpt.add_node(self.a_node_of(run[0].block));
                ends[0] = own[1];
            }
            let copies = match joint {
                Joint::Series => Share { series: copies.series * count, ..copies },
                Joint::Parallel => Share { parallel: copies.parallel * count, ..copies },
            };
            self.write(run[0], own, copies);
            run[1..].iter().for_each(|other| self.share(other.block, run[0].block));
        }
    }

    fn a_node_of(&self, block: u32) -> u32 {
        match self.blocks.group(block) {
            Some(group) => self.a_node_of(group.members[0].block),
            None => self.excerpt.whole.topology().parts[block as usize].nodes[0],
        }
    }

    /// `block` is of the class of `written`.
    fn share(&mut self, block: u32, written: u32) {
        match self.blocks.group(block).zip(self.blocks.group(written)) {
            Some((a, b)) => a.members.iter().zip(&b.members).for_each(|(a, b)| self.share(a.block, b.block)),
            None => self.shares[block as usize] = self.shares[written as usize],
        }
    }
}

impl Lumped {
    /// `None` unless that at least halves the circuit.
    pub(crate) fn new(circuit: &Circuit, port: [u32; 2]) -> Option<Self> {
        let (topology, parts) = (circuit.topology(), circuit.devices().len());
        if parts < FEWEST_PARTS
            || !topology.meshes.is_empty()
            || circuit.has_bodies()
            || circuit.devices().iter().any(Device::falls)
        {
            return None;
        }
        let edge = |((block, part), class): ((u32, &crate::circuit::Part), u32)| Edge {
            ends: part.nodes,
            member: Member { class, is_flipped: false, block },
        };
        let mut edges: Vec<Edge> = (0..).zip(&topology.parts).zip(classes(circuit)?).map(edge).collect();
        let mut blocks = Blocks { parts, groups: Vec::new(), classes: HashMap::new() };
        for _ in 0..MOST_LEVELS {
            let before = edges.len();
            blocks.merge_parallel(&mut edges);
            blocks.merge_series(&mut edges, topology.node_count, port);
            if edges.len() == before {
                break;
            }
        }
        let excerpt = Excerpt::new(circuit, port);
        let mut writer = Writer { blocks: &blocks, excerpt, shares: vec![Share::default(); parts] };
        let mut nodes: HashMap<u32, u32> = port.into_iter().zip(PORT).collect();
        for Edge { ends, member } in edges {
            let ends = ends.map(|node| *nodes.entry(node).or_insert_with(|| writer.excerpt.add_node(node)));
            writer.write(member, ends, Share { part: 0, series: 1, parallel: 1 });
        }
        let Writer { excerpt, shares, .. } = writer;
        let own = |part: u32| shares[part as usize].part;
        let couplings = topology.couplings.iter();
        let couplings =
            couplings.map(|pair| Coupling { emitter: own(pair.emitter), receiver: own(pair.receiver) });
        let circuit = excerpt.finish(couplings.zip(circuit.fractions().iter().copied()));
        (2 * circuit.devices().len() <= parts).then_some(Self { circuit, shares })
    }
}

/// For each part, the first that is equal to it. `None` if more than half of them differ.
fn classes(circuit: &Circuit) -> Option<Vec<u32>> {
    let (topology, devices) = (circuit.topology(), circuit.devices());
    let mut is_coupled = vec![false; devices.len()];
    for pair in &topology.couplings {
        (is_coupled[pair.emitter as usize], is_coupled[pair.receiver as usize]) = (true, true);
    }
    let (mut first_with, mut classes, mut distinct) = (HashMap::new(), Vec::with_capacity(devices.len()), 0);
    for (part, device) in devices.iter().enumerate() {
        let first = device
            .digest()
            .filter(|_| !is_coupled[part])
            .map(|digest| *first_with.entry(digest).or_insert(part));
        let is_equal = |&first: &usize| {
            devices[first] == *device && topology.parts[first].kind == topology.parts[part].kind
        };
        let class = first.filter(is_equal).unwrap_or(part);
        distinct += usize::from(class == part);
        if 2 * distinct > devices.len() {
            return None;
        }
        classes.push(class as u32);
    }
    Some(classes)
}
