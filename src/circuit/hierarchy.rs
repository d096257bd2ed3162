//! Where each part and node of the flat circuit came from, for names and messages.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use crate::netlist::Document;
use crate::netlist::element::{Element, Type};
use crate::netlist::path::ANY;
use crate::netlist::source::Fault;

/// The instance that stands for the top level.
pub(super) const TOP: u32 = 0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Instance {
    pub parent: u32,
    pub role: Role,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Top,
    /// A body's element. An array's copies are below it.
    Element {
        body: u32,
        index: u32,
    },
    Copy(u32),
    Tile([u32; 2]),
}

/// A node is named after the outermost instance that has it: its n-th node, or a tile's metal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct NodeName {
    pub instance: u32,
    pub index: u32,
}

impl NodeName {
    pub(super) const UNNAMED: Self = Self { instance: u32::MAX, index: 0 };
}

#[derive(Debug)]
pub(super) struct Hierarchy {
    pub document: Arc<Document>,
    pub instances: Vec<Instance>,
    pub nodes: Vec<NodeName>,
    /// The instance of each part; for a mesh's resistors, the mesh.
    pub owners: Vec<u32>,
    /// The rows and the columns of each instance that is an array.
    pub shapes: HashMap<u32, [usize; 2]>,
}

impl Hierarchy {
    pub(super) fn new(document: Arc<Document>) -> Self {
        Self {
            document,
            instances: vec![Instance { parent: TOP, role: Role::Top }],
            nodes: Vec::new(),
            owners: Vec::new(),
            shapes: HashMap::new(),
        }
    }

    pub(super) fn add(&mut self, parent: u32, role: Role) -> u32 {
        self.instances.push(Instance { parent, role });
        self.instances.len() as u32 - 1
    }

    /// The shape of the array that an instance is a copy in.
    pub(super) fn array_of(&self, instance: u32) -> Option<[usize; 2]> {
        self.shapes.get(&self.instances[instance as usize].parent).copied()
    }

    /// An instance and those above it, without the top level.
    fn lineage(&self, instance: u32) -> impl Iterator<Item = Role> {
        std::iter::successors(Some(self.instances[instance as usize]), |at| {
            Some(self.instances[at.parent as usize])
        })
        .map(|instance| instance.role)
        .take_while(|role| !matches!(role, Role::Top))
    }

    /// Whether an instance is another, or lies in it.
    pub(super) fn lies_in(&self, mut instance: u32, other: u32) -> bool {
        // Each comes after its parent.
        while instance > other {
            instance = self.instances[instance as usize].parent;
        }
        instance == other
    }

    /// The elements that an instance is or lies in, the innermost first.
    pub(super) fn elements(&self, instance: u32) -> impl Iterator<Item = &Element> {
        self.lineage(instance).filter_map(|role| match role {
            Role::Element { body, index } => {
                Some(&self.document.bodies[body as usize].elements[index as usize])
            }
            _ => None,
        })
    }

    /// The hop to the top-level element that an instance is or lies in.
    pub(super) fn first_hop(&self, instance: u32) -> u32 {
        match self.lineage(instance).last() {
            Some(Role::Element { index, .. }) => index + 1,
            _ => ANY,
        }
    }

    pub(super) fn name(&self, instance: u32) -> String {
        let mut name = String::new();
        for role in self.lineage(instance).collect::<Vec<_>>().into_iter().rev() {
            let dot = if name.is_empty() { "" } else { "." };
            let _ = match role {
                Role::Top => Ok(()),
                Role::Element { body, index } => {
                    write!(name, "{dot}{}", self.document.bodies[body as usize].elements[index as usize].name)
                }
                Role::Copy(number) => write!(name, "[{number}]"),
                Role::Tile([i, j]) => write!(name, "[{i},{j}]"),
            };
        }
        name
    }

    pub(super) fn node_name(&self, node: u32) -> String {
        self.name_of(self.nodes[node as usize])
    }

    pub(super) fn name_of(&self, NodeName { instance, index }: NodeName) -> String {
        let local = match self.instances.get(instance as usize).map(|instance| instance.role) {
            None => return "0".to_owned(),
            Some(Role::Top) => {
                return self
                    .document
                    .top()
                    .nodes
                    .get(index as usize)
                    .map_or("0", |node| &node.name)
                    .to_owned();
            }
            Some(Role::Tile(_)) => Some("metal"),
            Some(_) => self
                .elements(instance)
                .next()
                .and_then(|element| element.kind.node_names(&self.document.bodies).nth(index as usize)),
        };
        format!("{}.{}", self.name(instance), local.unwrap_or_default())
    }

    pub(super) fn owner(&self, part: u32) -> u32 {
        self.owners[part as usize]
    }

    pub(super) fn is_mesh_wiring(&self, part: u32) -> bool {
        self.elements(self.owner(part)).next().is_some_and(|element| matches!(element.kind, Type::Mesh(_)))
    }

    /// Says which index along some hops is past its end.
    pub(super) fn index_help(&self, hops: &[u32]) -> String {
        let children =
            |parent: u32| (0..).zip(&self.instances).skip(1).filter(move |(_, child)| child.parent == parent);
        let (mut at, mut rest) = (TOP, hops);
        while let [hop, more @ ..] = rest {
            if let Some(Role::Tile([nx, ny])) = children(at).last().map(|(_, child)| child.role) {
                let wanted = [*hop, more.first().copied().unwrap_or(ANY)].map(|hop| hop.max(1));
                match children(at).find(|(_, child)| matches!(child.role, Role::Tile(tile) if tile == wanted))
                {
                    Some((tile, _)) => (at, rest) = (tile, &more[more.len().min(1)..]),
                    None => return format!("`{0}` has the tiles {0}[1,1] to {0}[{nx},{ny}]", self.name(at)),
                }
                continue;
            }
            let Some((element, _)) = children(at).nth(*hop as usize - 1) else { break };
            let copies: Vec<u32> = children(element)
                .filter(|(_, child)| matches!(child.role, Role::Copy(_)))
                .map(|(copy, _)| copy)
                .collect();
            at = match (more.first().copied().unwrap_or(ANY), copies.len()) {
                (ANY, _) => copies.first().copied().unwrap_or(element),
                (_, 0) => return format!("`{}` is not an array; leave out its index", self.name(element)),
                (copy, count) if copy as usize > count => {
                    let [rows, columns] = self.shapes[&element];
                    return format!(
                        "`{0}` has the copies {0}[1] to {0}[{count}], or {0}[1,1] to {0}[{rows},{columns}]",
                        self.name(element)
                    );
                }
                (copy, _) => copies[copy as usize - 1],
            };
            rest = &more[more.len().min(1)..];
        }
        "check its indices".to_owned()
    }

    /// Says which instance a fault is about. One that lies in the library moves to the user's line that led there.
    pub(super) fn locate(&self, mut fault: Fault, instance: u32) -> Fault {
        if instance == TOP {
            return fault;
        }
        if fault.span.is_in_library() || !fault.span.is_in_a_file() {
            let own = self.elements(instance).find(|element| !element.span.is_in_library());
            fault.span = own.map_or(fault.span, |element| element.span);
        }
        let name = format!("`{}`", self.name(instance));
        if !fault.message.starts_with(&name) {
            fault.message = format!("in {name}: {}", fault.message);
        }
        fault
    }
}
