//! The structure of a flat circuit: what a sweep leaves alone.

use std::ops::Range;
use std::sync::Arc;

use super::bodies::Bodies;
use super::hierarchy::Hierarchy;
use crate::devices::DeviceType;
use crate::netlist::source::{Fault, Span};

#[derive(Debug)]
pub(crate) struct Topology {
    pub node_count: usize,
    /// `None` if the netlist has no ground node; `Plan::reference` then stands in.
    pub ground: Option<u32>,
    /// In netlist order.
    pub parts: Vec<Part>,
    pub couplings: Vec<Coupling>,
    pub meshes: Vec<MeshLayout>,
    /// Those that hold cells.
    pub arrays: Vec<ArrayLayout>,
    pub bodies: Bodies,
    pub(super) hierarchy: Hierarchy,
    /// An excerpt of another circuit has its names from there.
    pub(super) origins: Option<Origins>,
}

/// The part and the node of the whole circuit that each of an excerpt's stands for.
#[derive(Debug)]
pub(super) struct Origins {
    pub whole: Arc<Topology>,
    pub parts: Vec<u32>,
    pub nodes: Vec<u32>,
}

/// One device and the nodes that it joins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Part {
    pub nodes: [u32; 2],
    pub kind: &'static DeviceType,
}

/// Two subcells, by their places among the parts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Coupling {
    pub emitter: u32,
    pub receiver: u32,
}

/// Which parts a mesh became.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeshLayout {
    pub name: String,
    /// Its front and back terminals.
    pub ends: [u32; 2],
    pub nx: usize,
    pub ny: usize,
    pub width: f64,
    pub height: f64,
    /// All of its parts: the tiles, then the sheets, the contacts and the fingers.
    pub parts: Range<u32>,
    /// From front to back.
    pub layers: Vec<LayerLayout>,
    /// The columns that carry metal, counted from 0.
    pub finger_columns: Vec<usize>,
    /// Resistors from metal to the front plane: `ny` for each of `finger_columns` in turn.
    pub contacts: Range<u32>,
    /// Resistors along the metal, each ending at its tile, in the order of `contacts`.
    pub fingers: Range<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LayerLayout {
    pub name: String,
    /// Tile (i, j), counted from 0, is at `j * nx + i`.
    pub tiles: Vec<LayerTile>,
    /// The resistors in the plane on its front side: those along x row by row, then those along y.
    /// Empty if the plane does not conduct, or is one node.
    pub sheet: Range<u32>,
}

/// Which parts the copies of an array became.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArrayLayout {
    pub name: String,
    pub rows: usize,
    /// String after string.
    pub copies: Vec<LayerTile>,
}

/// One layer of one tile, or one copy in an array.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LayerTile {
    /// One part, unless the layer is a subcircuit.
    pub parts: Range<u32>,
    /// The layer's first and second node; the first faces the front unless it is flipped.
    pub nodes: [u32; 2],
}

impl MeshLayout {
    /// The two tiles, as indices into `LayerLayout::tiles`, that a sheet's n-th resistor joins.
    pub(crate) fn sheet_tiles(&self, n: usize) -> [usize; 2] {
        let along_x = (self.nx - 1) * self.ny;
        if n < along_x {
            let tile = n + n / (self.nx - 1);
            [tile, tile + 1]
        } else {
            [n - along_x, n - along_x + self.nx]
        }
    }

    /// The tile of the n-th contact or finger resistor.
    pub(crate) fn metal_tile(&self, n: usize) -> usize {
        n % self.ny * self.nx + self.finger_columns[n / self.ny]
    }

    /// The name of a sheet, contact or finger resistor.
    fn wiring_name(&self, part: u32) -> Option<String> {
        let place = |range: &Range<u32>| range.contains(&part).then(|| (part - range.start) as usize);
        let tile = |tile: usize| format!("{}[{},{}]", self.name, tile % self.nx + 1, tile / self.nx + 1);
        for (range, what) in [(&self.contacts, "contact"), (&self.fingers, "finger")] {
            if let Some(n) = place(range) {
                return Some(format!("{}.{what}", tile(self.metal_tile(n))));
            }
        }
        let (layer, n) = self.layers.iter().find_map(|layer| Some((layer, place(&layer.sheet)?)))?;
        let axis = if n < (self.nx - 1) * self.ny { 'x' } else { 'y' };
        Some(format!("{}.{}.sheet_{axis}", tile(self.sheet_tiles(n)[0]), layer.name))
    }
}

impl Topology {
    /// The node's name as a probe would write it.
    pub(crate) fn node_name(&self, node: u32) -> String {
        match &self.origins {
            Some(Origins { whole, nodes, .. }) => whole.node_name(nodes[node as usize]),
            None => self.hierarchy.node_name(node),
        }
    }

    pub(crate) fn body_name(&self, body: usize) -> String {
        self.hierarchy.name(self.bodies.list[body].instance)
    }

    /// The part's name as a probe would write it. The bodies are numbered after the parts.
    pub(crate) fn part_name(&self, part: u32) -> String {
        if let Some(body) = (part as usize).checked_sub(self.parts.len()) {
            return self.body_name(body);
        }
        if let Some(Origins { whole, parts, .. }) = &self.origins {
            return whole.part_name(parts[part as usize]);
        }
        let wiring = self.hierarchy.is_mesh_wiring(part).then(|| {
            self.meshes
                .iter()
                .filter(|mesh| mesh.parts.contains(&part))
                .find_map(|mesh| mesh.wiring_name(part))
        });
        wiring.flatten().unwrap_or_else(|| self.hierarchy.name(self.hierarchy.owner(part)))
    }

    /// A fault at the user's line that a part comes from.
    pub(crate) fn fault_at(&self, part: u32, message: String) -> Fault {
        let own =
            self.hierarchy.elements(self.hierarchy.owner(part)).find(|element| !element.span.is_in_library());
        Fault::new(own.map_or(Span::NONE, |element| element.span), message)
    }

    /// Says how far the indices along some hops can go.
    pub(super) fn index_help(&self, hops: &[u32]) -> String {
        self.hierarchy.index_help(hops)
    }

    pub(crate) fn mesh_of(&self, part: u32) -> Option<&MeshLayout> {
        let mesh = self.meshes.get(self.meshes.partition_point(|mesh| mesh.parts.end <= part))?;
        mesh.parts.contains(&part).then_some(mesh)
    }

    /// Whether a solver prepared for one serves the other.
    pub(super) fn same_as(&self, other: &Self) -> bool {
        (self.node_count, self.ground) == (other.node_count, other.ground)
            && self.parts == other.parts
            && self.couplings == other.couplings
            && self.meshes == other.meshes
            && self.arrays == other.arrays
            && self.bodies == other.bodies
    }
}
