//! The pieces of a circuit that meet only at its port. While the port's voltage is held, none feels another.

use super::warm_excerpt::can_be_cut;
use super::{Excerpt, PORT};
use crate::circuit::Circuit;
use crate::circuit::topology::Coupling;
use crate::math::union_find::UnionFind;

/// Short strings are taken together up to this many parts, to fill the solver's vectors.
const FEWEST_PARTS: usize = 64;

/// Circuits whose currents at `PORT` add up to this one's; none if it does not fall apart.
pub(crate) fn independent_strings(circuit: &Circuit, port: [u32; 2]) -> Vec<Circuit> {
    let topology = circuit.topology();
    let groups = groups(circuit, port);
    let count = groups.iter().max().map_or(0, |last| last + 1);
    if count < 2 || !can_be_cut(circuit) {
        return Vec::new();
    }
    let mut excerpts: Vec<Excerpt> = (0..count).map(|_| Excerpt::new(circuit, port)).collect();
    let mut nodes = vec![None; topology.node_count];
    port.into_iter().zip(PORT).for_each(|(node, own)| nodes[node as usize] = Some(own));
    let place = |(part, &group): (usize, &usize)| {
        let excerpt = &mut excerpts[group];
        let ends = topology.parts[part].nodes;
        let ends = ends.map(|node| *nodes[node as usize].get_or_insert_with(|| excerpt.add_node(node)));
        excerpt.add_part(part as u32, ends, circuit.devices()[part].clone())
    };
    let places: Vec<u32> = groups.iter().enumerate().map(place).collect();
    let mut couplings = vec![Vec::new(); count];
    for (pair, &fraction) in topology.couplings.iter().zip(circuit.fractions()) {
        let [emitter, receiver] = [pair.emitter, pair.receiver].map(|part| places[part as usize]);
        couplings[groups[pair.emitter as usize]].push((Coupling { emitter, receiver }, fraction));
    }
    excerpts.into_iter().zip(couplings).map(|(excerpt, couplings)| excerpt.finish(couplings)).collect()
}

/// For each part, the number of its group.
fn groups(circuit: &Circuit, port: [u32; 2]) -> Vec<usize> {
    let topology = circuit.topology();
    let parts = topology.parts.len();
    let (mut sets, mut first_at) = (UnionFind::new(parts), vec![None; topology.node_count]);
    for (index, part) in (0u32..).zip(&topology.parts) {
        for node in part.nodes.into_iter().filter(|node| !port.contains(node)) {
            sets.join([index, *first_at[node as usize].get_or_insert(index)]);
        }
    }
    for pair in &topology.couplings {
        sets.join([pair.emitter, pair.receiver]);
    }
    for pair in topology.bodies.members.windows(2).filter(|pair| pair[0].bodies == pair[1].bodies) {
        sets.join([pair[0].part, pair[1].part]);
    }
    let roots: Vec<usize> = (0..parts as u32).map(|part| sets.find(part) as usize).collect();
    let mut sizes = vec![0; parts];
    roots.iter().for_each(|&root| sizes[root] += 1);
    let (mut of_root, mut group, mut filled) = (vec![None; parts], 0, 0);
    let join = |&root: &usize| {
        *of_root[root].get_or_insert_with(|| {
            if filled >= FEWEST_PARTS {
                (group, filled) = (group + 1, 0);
            }
            filled += sizes[root];
            group
        })
    };
    roots.iter().map(join).collect()
}
