//! Elements with their types resolved and their models' values filled in.

use std::collections::HashMap;

use super::keys::{self, KeySpec};
use super::params::Params;
use super::source::{Fault, Span};
use super::value::{Slot, Value};
use crate::devices::{DeviceType, Param, Role};

/// Stands among a body's nodes for ground.
pub(crate) const GROUND: u32 = u32::MAX;

/// The top level, the inside of a subcircuit, or the stack of a mesh.
#[derive(Debug, Default)]
pub(crate) struct Body {
    pub name: String,
    /// The ports come first.
    pub nodes: Vec<Node>,
    pub ports: usize,
    pub params: Params,
    pub elements: Vec<Element>,
    /// The fewest devices that it can flatten to.
    pub least_parts: usize,
    pub(super) depth: usize,
    pub(super) node_places: HashMap<String, u32>,
    pub(super) element_places: HashMap<String, u32>,
}

#[derive(Debug)]
pub(crate) struct Node {
    pub name: String,
    /// Where it is first named.
    pub span: Span,
    /// Terminals of this body's elements on it.
    pub uses: usize,
}

#[derive(Debug)]
pub(crate) struct Element {
    pub name: String,
    pub span: Span,
    pub kind: Type,
    /// Among its body's nodes; none for a layer.
    pub nodes: Vec<u32>,
    pub values: Vec<(Key, Value)>,
    /// The siblings that it names, each with the role of the key that does so.
    pub siblings: Vec<(Role, u32)>,
    /// A layer whose second node faces the front.
    pub flip: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Type {
    Device(&'static DeviceType),
    /// With its place among the document's bodies.
    Subcircuit(u32),
    /// With the place of its stack among them.
    Mesh(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// A parameter of the device, or a param of the subcircuit or the document.
    Param(u32),
    /// A name from the tables of `keys`, with the table that it is inside, if any.
    Fixed(&'static str, &'static str),
    /// One of the device's `circuit_params`, or a member of one.
    Role(Role),
    /// The number in the n-th link of the one that has this role.
    Link(Role, u32),
}

impl Key {
    pub(crate) const TYPE: Self = Self::plain("type");
    pub(crate) const LIGHT: Self = Self::plain("light");
    pub(crate) const SUNS: Self = Self::plain("suns");
    pub(crate) const TEMPERATURE: Self = Self::plain("temperature");
    pub(crate) const SERIES: Self = Self::plain("series");
    pub(crate) const PARALLEL: Self = Self::plain("parallel");
    pub(crate) const TIES: Self = Self::plain("ties");
    pub(crate) const LIGHT_MAP: Self = Self::Fixed("light", "map");
    pub(crate) const LIGHT_MEAN: Self = Self::Fixed("light", "mean");
    pub(crate) const LASER: Self = Self::Fixed("spectrum", "laser");
    pub(crate) const FILTER: Self = Self::Fixed("spectrum", "filter");
    pub(crate) const SHEET: Self = Self::plain("sheet");
    pub(crate) const SIGMA: Self = Self::Fixed("profile", "sigma");
    pub(crate) const MAP: Self = Self::Fixed("profile", "file");
    pub(crate) const SPECTRUM: Self = Self::plain("spectrum");
    pub(crate) const BLACKBODY: Self = Self::Fixed("spectrum", "blackbody");

    pub(crate) const fn plain(name: &'static str) -> Self {
        Self::Fixed("", name)
    }

    pub(crate) const fn thermal(name: &'static str) -> Self {
        Self::Fixed("thermal", name)
    }

    /// Looks up a key that holds a value, such as `light` or `fingers.count`.
    pub(super) fn find(table: &'static [KeySpec], name: &str) -> Option<(Self, Slot)> {
        let spec = keys::find(table, name).filter(|spec| spec.holds_value())?;
        let outer = name.rsplit_once('.').and_then(|(outer, _)| keys::find(table, outer));
        let key = Self::Fixed(outer.map_or("", |outer| outer.name), spec.name);
        Some((key, Slot::of_key(name, spec)))
    }

    /// Whether the two say the same thing in different ways, so that one displaces the other.
    pub(crate) fn rivals(self, other: Self, kind: Option<Type>) -> bool {
        let one_way = |a, b| match (a, b, kind) {
            (Self::Param(a), Self::Param(b), Some(Type::Device(device))) => {
                device.params[a as usize].displaces(&device.params[b as usize])
            }
            (Self::Role(role), Self::Param(b), Some(Type::Device(device))) => {
                device.circuit_param(role).is_some_and(|param| param.displaces(&device.params[b as usize]))
            }
            (Self::SIGMA, Self::MAP, _)
            | (Self::SPECTRUM | Self::LASER, Self::BLACKBODY, _)
            | (Self::SPECTRUM, Self::LASER, _)
            | (Self::FILTER, Self::Fixed("filter", _), _)
            | (Self::Fixed("thermal", "rth"), Self::Fixed("thermal", "rth_area"), _)
            | (Self::Fixed("thermal", "cth"), Self::Fixed("thermal", "cth_area"), _)
            | (Self::LIGHT, Self::Fixed("light", _), _) => true,
            _ => false,
        };
        one_way(self, other) || one_way(other, self)
    }
}

/// The fault of giving two rivals at once.
pub(crate) fn both_given(first: &str, second: &str, span: Span) -> Fault {
    Fault::new(span, format!("`{first}` and `{second}` are two ways to give one value"))
        .help("keep only one of them")
}

/// Gives a key its value, in place of any that it or a rival had.
pub(crate) fn displace(values: &mut Vec<(Key, Value)>, key: Key, value: Value, kind: Option<Type>) {
    values.retain(|(known, _)| *known != key && !known.rivals(key, kind));
    values.push((key, value));
}

pub(crate) fn value_of(values: &[(Key, Value)], key: Key) -> Option<&Value> {
    // Most tables are named "", and comparing empty texts with `==` is slow on some processors.
    let is_wanted = |known: Key| match (known, key) {
        (Key::Fixed(a, b), Key::Fixed(c, d)) => b == d && a.bytes().eq(c.bytes()),
        _ => known == key,
    };
    values.iter().find(|(known, _)| is_wanted(*known)).map(|(_, value)| value)
}

/// Any value of its `thermal` table, if an element is a body.
pub(crate) fn thermal_value(values: &[(Key, Value)]) -> Option<&Value> {
    values.iter().find(|(key, _)| matches!(key, Key::Fixed("thermal", _))).map(|(_, value)| value)
}

impl Element {
    /// The siblings that it names in a role; `Key::Link` counts along these.
    pub(crate) fn named(&self, role: Role) -> impl Iterator<Item = u32> {
        self.siblings.iter().filter(move |(own, _)| *own == role).map(|(_, sibling)| *sibling)
    }
}

impl Body {
    pub(crate) fn node(&self, name: &str) -> Option<u32> {
        if is_ground(name) { Some(GROUND) } else { self.node_places.get(name).copied() }
    }

    /// The sibling that an element names in a role, the one which that names, and so on.
    pub(crate) fn chain(&self, element: u32, role: Role) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(element), move |&at| self.elements[at as usize].named(role).next()).skip(1)
    }

    pub(crate) fn element(&self, name: &str) -> Option<u32> {
        self.element_places.get(name).copied()
    }
}

pub(super) fn is_ground(node: &str) -> bool {
    node == "0" || node.eq_ignore_ascii_case("gnd")
}

impl Type {
    pub(crate) fn circuit_params(self) -> &'static [Param] {
        if let Self::Device(device) = self { device.circuit_params } else { &[] }
    }

    pub(crate) fn name(self, bodies: &[Body]) -> &str {
        match self {
            Self::Device(device) => device.name,
            Self::Subcircuit(body) => &bodies[body as usize].name,
            Self::Mesh(_) => "mesh",
        }
    }

    pub(crate) fn terminal_count(self, bodies: &[Body]) -> usize {
        if let Self::Subcircuit(body) = self { bodies[body as usize].ports } else { 2 }
    }

    /// The names of its terminals, then of the nodes inside.
    pub(crate) fn node_names(self, bodies: &[Body]) -> impl Iterator<Item = &str> {
        let (fixed, inner): (&[&str], &[Node]) = match self {
            Self::Device(device) => (&device.nodes, &[]),
            Self::Subcircuit(body) => (&[], &bodies[body as usize].nodes),
            Self::Mesh(_) => (&keys::MESH_NODES, &[]),
        };
        fixed.iter().copied().chain(inner.iter().map(|node| node.name.as_str()))
    }

    /// The place of its device's parameter, or its subcircuit's param.
    pub(crate) fn param(self, name: &str, bodies: &[Body]) -> Option<u32> {
        match self {
            Self::Device(device) => {
                device.params.iter().position(|param| param.name == name).map(|at| at as u32)
            }
            Self::Subcircuit(body) => bodies[body as usize].params.find(name),
            Self::Mesh(_) => None,
        }
    }

    /// The place of the parameter that is its area.
    pub(crate) fn area(self, bodies: &[Body]) -> Option<u32> {
        let Self::Device(device) = self else { return self.param(keys::AREA_PARAM, bodies) };
        device.params.iter().position(|param| param.role == Some(Role::Area)).map(|at| at as u32)
    }

    /// The name of that parameter, or else the usual one.
    pub(super) fn area_name(self, bodies: &[Body]) -> &'static str {
        match (self, self.area(bodies)) {
            (Self::Device(device), Some(place)) => device.params[place as usize].name,
            _ => keys::AREA_PARAM,
        }
    }

    fn own_keys(self) -> &'static [KeySpec] {
        if let Self::Mesh(_) = self { keys::MESH } else { &[] }
    }

    /// Looks up one of its `circuit_params` that holds a value, or with a dot a member of one.
    fn circuit_key(self, name: &str) -> Option<(Key, Slot)> {
        let named = |table: &'static [Param], name| table.iter().find(|param| param.name == name);
        let (whole, member) = match name.split_once('.') {
            None => (named(self.circuit_params(), name)?, None),
            Some((outer, inner)) => {
                let whole = named(self.circuit_params(), outer)?;
                (whole, Some(named(whole.members, inner)?))
            }
        };
        let param = member.unwrap_or(whole);
        let role = param.role.or(whole.role).filter(|_| whole.holds_value(member))?;
        Some((Key::Role(role), Slot { name: name.to_owned(), ..Slot::of_device(param) }))
    }

    /// What a name means on an element of this type. `common` is `keys::ELEMENT` or `keys::LAYER`.
    pub(super) fn key(self, name: &str, common: &'static [KeySpec], bodies: &[Body]) -> Option<(Key, Slot)> {
        let Some(index) = self.param(name, bodies) else {
            return Key::find(common, name)
                .or_else(|| Key::find(self.own_keys(), name))
                .or_else(|| self.circuit_key(name));
        };
        let slot = match self {
            Self::Device(device) => Slot::of_device(&device.params[index as usize]),
            Self::Subcircuit(body) | Self::Mesh(body) => bodies[body as usize].params[index].slot(),
        };
        Some((Key::Param(index), slot))
    }

    pub(super) fn key_names(self, common: &'static [KeySpec], bodies: &[Body]) -> Vec<String> {
        let mut names: Vec<String> = match self {
            Self::Device(device) => device.params.iter().map(|param| param.name.to_owned()).collect(),
            Self::Subcircuit(body) => bodies[body as usize].params.names().map(str::to_owned).collect(),
            Self::Mesh(_) => Vec::new(),
        };
        for param in self.circuit_params() {
            names.push(param.name.to_owned());
            names.extend(param.members.iter().map(|member| format!("{}.{}", param.name, member.name)));
        }
        names.extend(keys::names(self.own_keys()).chain(keys::names(common)));
        names
    }

    pub(crate) fn least_parts(self, bodies: &[Body]) -> usize {
        match self {
            Self::Device(_) => 1,
            Self::Subcircuit(body) | Self::Mesh(body) => bodies[body as usize].least_parts,
        }
    }
}
