//! Turns the tables of models, subcircuits and elements into bodies of resolved elements.

use std::collections::HashMap;
use std::rc::Rc;

use super::edits::Retype;
use super::element::{self, Body, Element, GROUND, Key, Node, Type};
use super::keys::{self, KeySpec};
use super::params::{self, Params};
use super::scope::Scope;
use super::siblings::{self, Siblings};
use super::source::{self, Checked, Fault, Sources, Span};
use super::stack::{check_layer, layer_area};
use super::tree::{self, Data, Entry, Item};
use super::value::{self, Slot, Value};
use crate::devices::{self, Shape};
use crate::limits;

/// A type with the values that its models fill in.
#[derive(Clone)]
struct Filled {
    kind: Type,
    values: Vec<(Key, Value)>,
    siblings: Siblings,
}

/// A model or a subcircuit as written.
#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    pub entry: &'a Entry,
    pub is_model: bool,
}

/// Stands for the stack of a mesh until one is given.
const NO_STACK: u32 = u32::MAX;

pub(super) struct Resolver<'a> {
    sources: &'a Sources,
    pub globals: Params,
    pub bodies: Vec<Body>,
    own: HashMap<&'a str, Definition<'a>>,
    own_in_lower_case: HashMap<String, Definition<'a>>,
    library: &'a [Definition<'a>],
    done: HashMap<Span, Rc<Filled>>,
    open: Vec<&'a Entry>,
    pub retypes: &'a [Retype],
    /// The names of the elements that lead to what is being read.
    place: Vec<String>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        sources: &'a Sources,
        globals: Params,
        own: &[Definition<'a>],
        library: &'a [Definition<'a>],
    ) -> Self {
        let own_in_lower_case = own.iter().rev().map(|own| (own.entry.key.to_lowercase(), *own)).collect();
        let own = own.iter().map(|definition| (definition.entry.key.as_str(), *definition)).collect();
        Self {
            sources,
            globals,
            bodies: Vec::new(),
            own,
            own_in_lower_case,
            library,
            done: HashMap::new(),
            open: Vec::new(),
            retypes: &[],
            place: Vec::new(),
        }
    }

    /// Checks a value, and lets the params in it learn their units.
    pub(super) fn value(
        &mut self,
        item: &Item,
        slot: &Slot,
        locals: &mut Params,
        lists: bool,
    ) -> Checked<Value> {
        let scope = Scope {
            globals: &self.globals,
            locals: Some(locals),
            defining: None,
            dir: self.sources.dir(item.span),
        };
        let value = if lists { scope.value_or_list(item, slot)? } else { scope.value(item, slot)? };
        params::learn(&value, &mut self.globals, locals);
        Ok(value)
    }

    /// Checks a definition even if nothing uses it.
    pub(super) fn check(&mut self, definition: Definition<'a>) -> Checked<()> {
        self.define(definition, definition.entry.span).map(drop)
    }

    /// The user's names win, but not inside the library, and a model may refine the entry whose name it takes.
    fn find_type(&mut self, item: &Item) -> Checked<Rc<Filled>> {
        let name = item.text("type")?.trim();
        let plain = |kind| Ok(Rc::new(Filled { kind, values: Vec::new(), siblings: Siblings::default() }));
        let lower = name.to_lowercase();
        let device = devices::TYPES.iter().find(|device| device.name == lower);
        let entry = self.library.iter().find(|definition| definition.entry.key == lower).copied();
        let is_built_in = device.is_some() || entry.is_some() || lower == "mesh";
        let visible = |definition: &&Definition| {
            let is_open = self.open.last().is_some_and(|open| open.span == definition.entry.span);
            !(item.span.is_in_library() || (is_open && is_built_in))
        };
        let own = self.own.get(name).or(self.own_in_lower_case.get(&lower)).filter(visible);
        match (own.copied().or(entry), device) {
            (Some(definition), _) => self.define(definition, item.span),
            (None, Some(device)) => plain(Type::Device(device)),
            (None, None) if lower == "mesh" => plain(Type::Mesh(NO_STACK)),
            (None, None) => {
                let mut own: Vec<&str> = self.own.keys().copied().collect();
                own.sort_unstable();
                let built_in = devices::TYPES.iter().map(|device| device.name).chain(["mesh"]);
                let library = self.library.iter().map(|definition| definition.entry.key.as_str());
                let known = own.into_iter().chain(built_in).chain(library);
                Err(Fault::new(item.span, format!("there is no type `{name}`")).suggest(name, known))
            }
        }
    }

    fn define(
        &mut self,
        Definition { entry, is_model }: Definition<'a>,
        used_at: Span,
    ) -> Checked<Rc<Filled>> {
        // A type that is changed inside, for one element, must not be that of any other.
        let is_changed = self
            .retypes
            .iter()
            .any(|retype| retype.element.len() > self.place.len() && retype.element.starts_with(&self.place));
        if let Some(filled) = self.done.get(&entry.span).filter(|_| !is_changed) {
            return Ok(filled.clone());
        }
        if let Some(start) = self.open.iter().position(|open| open.span == entry.span) {
            let names = source::cycle(self.open[start..].iter().map(|open| &open.key));
            return Err(Fault::new(used_at, format!("these types form a cycle: {names}"))
                .help("a type cannot contain itself"));
        }
        if self.open.len() > limits::NESTING {
            return Err(too_deep(used_at));
        }
        self.open.push(entry);
        let table = entry.item.table(&entry.key)?;
        let filled = if is_model {
            self.fill(&entry.key, entry.span, table, Role::Model, &mut Params::default())?
        } else {
            Filled { kind: self.subcircuit(entry, table)?, values: Vec::new(), siblings: Siblings::default() }
        };
        self.open.pop();
        let filled = Rc::new(filled);
        Ok(if is_changed { filled } else { self.done.entry(entry.span).or_insert(filled).clone() })
    }

    fn subcircuit(&mut self, entry: &Entry, table: &[Entry]) -> Checked<Type> {
        tree::check_keys(table, &[keys::SUBCIRCUIT], &entry.key, entry.span)?;
        let defaults = tree::section(table, "params")?;
        let mut body = Body {
            name: entry.key.clone(),
            params: Params::declare(defaults.iter(), keys::RESERVED, &self.globals)?,
            ..Body::default()
        };
        for port in tree::get(table, "ports").map_or(Ok(&[][..]), |ports| ports.list("ports"))? {
            let name = port.node_name()?;
            if body.node(&name).is_some() {
                let cause =
                    if element::is_ground(&name) { "is ground everywhere" } else { "is listed twice" };
                return Err(
                    Fault::new(port.span, format!("the port `{name}` {cause}")).help("give it another name")
                );
            }
            add_node(&mut body, name, port.span);
        }
        body.ports = body.nodes.len();
        self.add_elements(&mut body, tree::section(table, "elements")?)?;
        if body.elements.is_empty() {
            return Err(Fault::new(entry.span, format!("`{}` has no elements", entry.key)));
        }
        for (index, default) in (0..).zip(defaults) {
            let dir = self.sources.dir(default.span);
            let scope =
                Scope { globals: &self.globals, locals: Some(&body.params), defining: Some(index), dir };
            let value = scope.value(&default.item, &body.params[index].slot())?;
            params::learn(&value, &mut self.globals, &mut body.params);
            body.params.define(index, value);
        }
        self.keep(body, entry.span).map(Type::Subcircuit)
    }

    pub(super) fn keep(&mut self, mut body: Body, span: Span) -> Checked<u32> {
        for element in &body.elements {
            body.least_parts = body.least_parts.saturating_add(element.kind.least_parts(&self.bodies));
            if let Type::Subcircuit(inner) | Type::Mesh(inner) = element.kind {
                body.depth = body.depth.max(self.bodies[inner as usize].depth + 1);
            }
        }
        if body.depth > limits::NESTING {
            return Err(too_deep(span));
        }
        self.bodies.push(body);
        Ok(self.bodies.len() as u32 - 1)
    }

    pub(super) fn add_elements(&mut self, body: &mut Body, entries: &[Entry]) -> Checked<()> {
        let mut siblings = Vec::new();
        for Entry { key: name, span, item } in entries {
            let table =
                item.table(name).map_err(|fault| fault.help("write `name = { type = …, nodes = […] }`"))?;
            let filled = self.fill(name, *span, table, Role::Element, &mut body.params)?;
            let spec = keys::find(keys::ELEMENT, "nodes").expect("elements have nodes");
            let nodes = self.connect(body, filled.kind, tree::require(table, spec, name, *span)?)?;
            let element = Element { nodes, ..new_element(name, *span, filled, &mut siblings)? };
            add_element(body, element)?;
        }
        siblings::link(body, &siblings)
    }

    /// Reads the layers of a mesh, and returns their place among the bodies.
    fn stack(&mut self, item: &Item, locals: &mut Params) -> Checked<u32> {
        let (mut stack, mut siblings) = (Body::default(), Vec::new());
        for layer in item.list("stack")? {
            let table = layer.table("stack")?;
            let name = tree::require(table, &keys::LAYER[0], "layer", layer.span)?;
            let (name, span) = (name.text("name")?, name.span);
            let filled = self.fill(name, span, table, Role::Layer, locals)?;
            let flip = match tree::get(table, "flip") {
                None => false,
                Some(Item { data: Data::Flag(flip), .. }) => *flip,
                Some(other) => return Err(other.mismatch("flip", "true or false")),
            };
            let layer = Element { flip, ..new_element(name, span, filled, &mut siblings)? };
            check_layer(&layer, &self.bodies)?;
            add_element(&mut stack, layer)?;
        }
        if stack.elements.is_empty() {
            return Err(Fault::new(item.span, "`stack` needs at least one layer"));
        }
        siblings::link(&mut stack, &siblings)?;
        self.keep(stack, item.span)
    }

    fn connect(&self, body: &mut Body, kind: Type, nodes: &Item) -> Checked<Vec<u32>> {
        let (listed, wanted) = (nodes.list("nodes")?, kind.terminal_count(&self.bodies));
        if listed.len() != wanted {
            let terminals: Vec<&str> = kind.node_names(&self.bodies).take(wanted).collect();
            let message = format!("`{}` takes {wanted} nodes, not {}", kind.name(&self.bodies), listed.len());
            return Err(Fault::new(nodes.span, message)
                .help(format!("list them in the order [{}]", terminals.join(", "))));
        }
        let node = |item: &Item| {
            let name = item.node_name()?;
            let node = body.node(&name).unwrap_or_else(|| add_node(body, name, item.span));
            if node != GROUND {
                body.nodes[node as usize].uses += 1;
            }
            Ok(node)
        };
        listed.iter().map(node).collect()
    }

    /// Lays a table's keys over those of the type that it names.
    fn fill(
        &mut self,
        name: &str,
        span: Span,
        table: &[Entry],
        role: Role,
        locals: &mut Params,
    ) -> Checked<Filled> {
        if role == Role::Model || self.retypes.is_empty() {
            return self.fill_as(tree::get(table, "type"), name, span, table, role, locals);
        }
        self.place.push(name.to_owned());
        let retype = self.retypes.iter().rfind(|retype| retype.element == self.place).map(Retype::item);
        let filled =
            self.fill_as(retype.as_ref().or(tree::get(table, "type")), name, span, table, role, locals);
        self.place.pop();
        filled
    }

    fn fill_as(
        &mut self,
        type_name: Option<&Item>,
        name: &str,
        span: Span,
        table: &[Entry],
        role: Role,
        locals: &mut Params,
    ) -> Checked<Filled> {
        let Some(type_name) = type_name else {
            let fault = tree::missing(name, "type", keys::MODEL[0].meaning, span);
            let is_nested = table.first().is_some_and(|entry| entry.item.as_table().is_some());
            return Err(if is_nested {
                fault.help("a dot in a name starts a table; use _ in its place")
            } else {
                fault
            });
        };
        let mut filled = Filled::clone(&*self.find_type(type_name)?);
        if role == Role::Layer && matches!(filled.kind, Type::Mesh(_)) {
            return Err(Fault::new(type_name.span, "a mesh cannot be a layer of a mesh"));
        }
        let mut given: Vec<(Key, String)> = Vec::new();
        for entry in table {
            match (entry.key.as_str(), role, filled.kind) {
                (key, ..) if filled.kind.param(key, &self.bodies).is_some() && !role.claims(key) => {}
                (key, ..) if role.claims(key) => continue,
                ("stack", _, Type::Mesh(_)) => {
                    filled.kind = Type::Mesh(self.stack(&entry.item, locals)?);
                    continue;
                }
                _ => {}
            }
            if self.read_siblings(entry, &mut filled, locals)? {
                continue;
            }
            let is_param = filled.kind.param(&entry.key, &self.bodies).is_some();
            let is_value = if is_param { |_: &[Entry]| true } else { value::is_waveform };
            tree::visit_dotted(&entry.key, entry.span, &entry.item, is_value, &mut |written, span, item| {
                let (key, slot) = self.key(filled.kind, role, name, written, span, item)?;
                if let Some((_, other)) = given.iter().find(|(known, _)| known.rivals(key, Some(filled.kind)))
                {
                    return Err(element::both_given(other, written, span));
                }
                let value = self.value(item, &slot, locals, true)?;
                element::displace(&mut filled.values, key, value, Some(filled.kind));
                given.push((key, slot.name));
                Ok(())
            })?;
        }
        for links in filled.kind.circuit_params().iter().filter(|param| param.shape == Shape::Links) {
            filled.siblings.settle_number(links, &mut filled.values, span)?;
        }
        Ok(filled)
    }

    /// Returns whether the key is one that names siblings.
    fn read_siblings(&mut self, entry: &Entry, filled: &mut Filled, locals: &mut Params) -> Checked<bool> {
        let Filled { kind, values, siblings } = filled;
        let Some(param) = kind.circuit_params().iter().find(|param| param.name == entry.key) else {
            return Ok(false);
        };
        match param.shape {
            Shape::Sibling { .. } => siblings.read_name(param, &entry.item)?,
            Shape::Links => siblings
                .read_links(param, &entry.item, values, |item, slot| self.value(item, slot, locals, true))?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn key(
        &self,
        kind: Type,
        role: Role,
        owner: &str,
        name: &str,
        span: Span,
        item: &Item,
    ) -> Checked<(Key, Slot)> {
        let found = kind.key(name, role.keys(), &self.bodies);
        let found = found.or_else(|| (role == Role::Model).then(|| Key::find(keys::LAYER, name)).flatten());
        if role == Role::Layer && name == kind.area_name(&self.bodies) {
            return Err(layer_area(name, span));
        }
        found.ok_or_else(|| {
            let mut known = kind.key_names(role.keys(), &self.bodies);
            let inner: Vec<&str> =
                known.iter().filter_map(|known| known.strip_prefix(name)?.strip_prefix('.')).collect();
            if !inner.is_empty() {
                return item.mismatch(name, &format!("a table with some of the keys {}", inner.join(", ")));
            }
            known.retain(|known| role != Role::Model || known != "nodes");
            let message = format!("`{owner}`, of type `{}`, has no key `{name}`", kind.name(&self.bodies));
            let fault = Fault::new(span, message).suggest(name, known);
            match (kind, name) {
                (_, "suns") => {
                    fault.help("`suns` goes under [conditions]; an element takes the factor `light`")
                }
                (Type::Subcircuit(_), _) => {
                    fault.help(format!("reach an element inside under [set]: \"{owner}.<element>.{name}\""))
                }
                _ => fault,
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Model,
    Element,
    Layer,
}

impl Role {
    fn keys(self) -> &'static [KeySpec] {
        if self == Self::Layer { keys::LAYER } else { keys::ELEMENT }
    }

    /// Whether a key is about the table itself, and holds no value.
    fn claims(self, key: &str) -> bool {
        matches!(
            (self, key),
            (_, "type")
                | (Self::Model, "description")
                | (Self::Element, "nodes")
                | (Self::Layer, "name" | "flip")
        )
    }
}

fn too_deep(span: Span) -> Fault {
    Fault::new(span, format!("types are nested past the limit of {} levels", limits::NESTING))
}

fn add_node(body: &mut Body, name: String, span: Span) -> u32 {
    body.node_places.insert(name.clone(), body.nodes.len() as u32);
    body.nodes.push(Node { name, span, uses: 0 });
    body.nodes.len() as u32 - 1
}

fn new_element(name: &str, span: Span, filled: Filled, siblings: &mut Vec<Siblings>) -> Checked<Element> {
    if name.is_empty()
        || name != name.trim()
        || name.contains(['.', '[', ']', '*'])
        || name.contains(char::is_control)
    {
        let fault = Fault::new(span, format!("`{name}` cannot name an element, as no path could reach it"));
        return Err(fault.help("leave out . [ ] * and spaces at its ends"));
    }
    if matches!(filled.kind, Type::Mesh(NO_STACK)) {
        return Err(tree::missing(name, "stack", "the layers, from front to back", span));
    }
    siblings.push(filled.siblings);
    let Filled { kind, values, .. } = filled;
    Ok(Element {
        name: name.to_owned(),
        span,
        kind,
        nodes: Vec::new(),
        values,
        siblings: Vec::new(),
        flip: false,
    })
}

fn add_element(body: &mut Body, element: Element) -> Checked<()> {
    if body.element_places.insert(element.name.clone(), body.elements.len() as u32).is_some() {
        return Err(
            Fault::new(element.span, format!("two layers are named `{}`", element.name)).help("rename one")
        );
    }
    body.elements.push(element);
    Ok(())
}
