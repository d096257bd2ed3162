//! Smaller circuits that answer for a large one at its port.

mod lumps;
mod strings;
mod warm_excerpt;

use std::sync::Arc;

pub(crate) use lumps::{Lumped, Share};
pub(crate) use strings::independent_strings;

use super::hierarchy::{Hierarchy, TOP};
use super::program::State;
use super::topology::{Coupling, Origins};
use super::{Circuit, Part, Topology};
use crate::devices::Device;

/// The nodes of an excerpt's port.
pub(crate) const PORT: [u32; 2] = [0, 1];

/// Collects some of a circuit's parts into a circuit of their own, which only a solver may read.
struct Excerpt<'a> {
    whole: &'a Circuit,
    parts: Vec<Part>,
    devices: Vec<Device>,
    origins: Origins,
}

impl<'a> Excerpt<'a> {
    fn new(whole: &'a Circuit, port: [u32; 2]) -> Self {
        let origins =
            Origins { whole: Arc::clone(whole.topology()), parts: Vec::new(), nodes: port.to_vec() };
        Self { whole, parts: Vec::new(), devices: Vec::new(), origins }
    }

    /// It is named like this node of the whole.
    fn add_node(&mut self, origin: u32) -> u32 {
        self.origins.nodes.push(origin);
        self.origins.nodes.len() as u32 - 1
    }

    fn add_part(&mut self, origin: u32, nodes: [u32; 2], device: Device) -> u32 {
        self.parts.push(Part { nodes, ..self.whole.topology().parts[origin as usize] });
        self.devices.push(device);
        self.origins.parts.push(origin);
        self.parts.len() as u32 - 1
    }

    /// `couplings` are between the excerpt's parts, each with its fraction.
    fn finish(self, couplings: impl IntoIterator<Item = (Coupling, f64)>) -> Circuit {
        let (whole, mut warm) = (self.whole, self.warm());
        let (couplings, fractions): (_, Vec<f64>) = couplings.into_iter().unzip();
        let topology = Arc::new(Topology {
            hierarchy: Hierarchy {
                owners: vec![TOP; self.parts.len()],
                ..Hierarchy::new(Arc::clone(&whole.document))
            },
            node_count: self.origins.nodes.len(),
            ground: None,
            parts: self.parts,
            couplings,
            meshes: Vec::new(),
            arrays: Vec::new(),
            bodies: std::mem::take(&mut warm.bodies),
            origins: Some(self.origins),
        });
        let own = whole.has_bodies().then(|| warm.into_program(whole, &topology, &fractions));
        let (program, registers) = own.map_or_else(
            || (Arc::clone(&whole.program), Vec::new()),
            |(program, registers)| (Arc::new(program), registers),
        );
        let devices = Arc::new(self.devices);
        Circuit {
            base: Arc::clone(&whole.base),
            document: Arc::clone(&whole.document),
            overrides: Arc::clone(&whole.overrides),
            varied: Vec::new(),
            inputs: Default::default(),
            topology,
            program,
            state: State { registers, devices, fractions, remarks: Vec::new() },
            changes: Default::default(),
            progress: Arc::clone(&whole.progress),
            ..*whole
        }
    }
}
