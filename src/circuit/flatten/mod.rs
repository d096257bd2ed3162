//! Writes the hierarchy out: subcircuits, arrays and devices, in netlist order.

mod array;
mod conditions;
pub(super) mod device;
mod illumination;
mod mesh;
pub(super) mod parts;
pub(super) mod photocurrent;
pub(super) mod thermal;
mod wiring;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::eval::evaluate::{Context, Evaluator};
use super::eval::observe::Observations;
use super::eval::overrides::{Cursor, Settings};
use super::eval::rebuild::Likeness;
use super::eval::tape::Number;
use super::hierarchy::{Hierarchy, NodeName, Role, TOP};
use super::plan::probe::Watchers;
use super::request::heed;
use super::suspects::Suspects;
use super::topology::{ArrayLayout, Coupling, MeshLayout};
use crate::devices;
use crate::limits;
use crate::memory;
use crate::netlist::Document;
use crate::netlist::element::{Body, Element, GROUND, Key, Type, thermal_value, value_of};
use crate::netlist::path::ANY;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::Value;
use crate::progress::Progress;
use illumination::{Patch, Resampled};
use parts::Parts;
use photocurrent::Light;
use thermal::{Extent, Thermal};

/// The memory that a part takes while the circuit is written out and checked, measured on strings and meshes.
const PART_BYTES: usize = 600;
/// So many parts are written out between two looks at the memory.
const PARTS_UNASKED: usize = memory::NEGLIGIBLE / PART_BYTES;

/// A place in the circuit being written out.
#[derive(Clone)]
pub(crate) struct Position {
    pub context: Context,
    /// In the tree of settings, and in that of probes.
    pub settings: Cursor,
    pub watchers: Cursor,
    /// How often what is here will be repeated, while the first copy is being written.
    pub repeats: usize,
    /// The share of its own map of light that falls on what is here.
    patch: Patch,
}

pub(crate) struct Expander<'a> {
    pub document: &'a Document,
    pub evaluator: Evaluator<'a>,
    pub settings: Settings,
    pub watchers: Watchers,
    pub hierarchy: Hierarchy,
    pub light: Light,
    /// Those of the conditions.
    pub suns: Number,
    pub parts: Parts,
    pub suspects: Suspects,
    pub ground: Option<u32>,
    pub couplings: Vec<Coupling>,
    pub fractions: Vec<Number>,
    pub meshes: Vec<MeshLayout>,
    /// Each before those inside it.
    pub arrays: Vec<ArrayLayout>,
    pub thermal: Thermal,
    pub maps: Resampled,
    /// Of the latest element that lies behind another: its body, its place there, and that body's position.
    pub shaded: Option<(u32, u32, Position)>,
    /// The irradiances that cells are rated at, each once.
    pub ratings: Vec<Number>,
    pub observed: Observations,
    /// Parts that wait for their emitters, with the number of the coupling and its fraction.
    pub receivers: Vec<(u32, u32, Number)>,
    /// Of the devices that are slow to build, the first part with each set of values.
    pub twins: HashMap<Likeness, u32>,
    /// A fault has been told which instance it is about.
    pub located: bool,
    pub progress: &'a Progress,
    /// The parts written, and those foreseen, when there last was memory for them.
    pub afforded: [usize; 2],
}

/// An element's values at one place, and the varied paths that name them.
pub(crate) type Values<'a> = (Cow<'a, [(Key, Value)]>, Vec<(usize, Key)>);

impl<'a> Expander<'a> {
    pub(crate) fn expand_top(&mut self, context: Context) -> Checked<Vec<u32>> {
        let position = Position {
            context,
            settings: self.settings.tree.root(),
            watchers: self.watchers.tree.root(),
            repeats: 1,
            patch: Patch::WHOLE,
        };
        let (body, mut nodes) = (self.document.bodies.len() as u32 - 1, Vec::new());
        self.expand_body(body, &mut nodes, &position)?;
        Ok(nodes)
    }

    pub(crate) fn new_node(&mut self, name: NodeName) -> u32 {
        self.hierarchy.nodes.push(name);
        self.hierarchy.nodes.len() as u32 - 1
    }

    fn ground(&mut self) -> u32 {
        let ground = self.ground.unwrap_or_else(|| self.new_node(NodeName { instance: TOP, index: GROUND }));
        *self.ground.insert(ground)
    }

    pub(crate) fn step(&self, position: &Position, hop: u32) -> Position {
        let (settings, watchers) = (
            self.settings.tree.step(&position.settings, hop),
            self.watchers.tree.step(&position.watchers, hop),
        );
        Position {
            settings,
            watchers,
            context: position.context,
            repeats: position.repeats,
            patch: position.patch,
        }
    }

    pub(crate) fn values(&mut self, own: &'a [(Key, Value)], settings: &[u32]) -> Values<'a> {
        if self.settings.tree.at(settings).next().is_none() {
            return (Cow::Borrowed(own), Vec::new());
        }
        let mut values = own.to_vec();
        let varied = self.settings.apply(settings, &mut values);
        (Cow::Owned(values), varied)
    }

    /// Adds the instance to a fault, once.
    pub(crate) fn within<T>(&mut self, instance: u32, result: Checked<T>) -> Checked<T> {
        result.map_err(|fault| {
            if std::mem::replace(&mut self.located, true) {
                fault
            } else {
                self.hierarchy.locate(fault, instance)
            }
        })
    }

    /// Refuses, before it is written out, what would take the circuit past its limits or the memory.
    pub(crate) fn make_room(&mut self, parts: usize, position: &Position, span: Span) -> Checked<()> {
        heed(self.progress)?;
        let needed = parts.saturating_mul(position.repeats).saturating_add(self.parts.list.len());
        let help =
            "use fewer copies or tiles; one element with a larger `area` stands for equal ones in parallel";
        if needed > limits::PARTS {
            let message = format!(
                "the circuit would have {:.3e} devices or more, past the limit of {}",
                needed as f64,
                limits::PARTS
            );
            return Err(Fault::new(span, message).help(help));
        }
        if self.hierarchy.instances.len().max(self.hierarchy.nodes.len()) > limits::INSTANCES {
            let message =
                format!("the circuit has more than the limit of {} instances or nodes", limits::INSTANCES);
            return Err(Fault::new(span, message).help(help));
        }
        let written = self.parts.list.len();
        if written > self.afforded[0] + PARTS_UNASKED || needed > self.afforded[1] + PARTS_UNASKED {
            // Of what the parts so far take, half is still to come.
            if let Some(lack) = memory::lack((needed - written / 2) * PART_BYTES) {
                let message = format!("a circuit of {needed} devices or more needs {lack}");
                return Err(Fault::new(span, message).help(help));
            }
            self.afforded = [written, needed.max(self.afforded[1])];
        }
        Ok(())
    }

    /// `nodes` comes with the ports' nodes, and leaves with those inside as well.
    fn expand_body(&mut self, id: u32, nodes: &mut Vec<u32>, position: &Position) -> Checked<()> {
        let (body, instance) = (&self.document.bodies[id as usize], position.context.instance);
        for index in body.ports..body.nodes.len() {
            nodes.push(self.new_node(NodeName { instance, index: index as u32 }));
        }
        let (mut starts, mut terminals) = (Vec::with_capacity(body.elements.len() + 1), Vec::new());
        let waiting = self.receivers.len();
        for (index, element) in (0..).zip(&body.elements) {
            terminals.clear();
            terminals.extend(
                element
                    .nodes
                    .iter()
                    .map(|&node| if node == GROUND { self.ground() } else { nodes[node as usize] }),
            );
            starts.push(self.parts.count());
            let here = self.enter(position, id, index);
            let result = self.expand_element(element, &terminals, &here);
            self.within(here.context.instance, result)?;
        }
        starts.push(self.parts.count());
        self.couple(body, &starts, waiting)
    }

    /// The position of a body's element.
    pub(crate) fn enter(&mut self, position: &Position, body: u32, index: u32) -> Position {
        if self.document.bodies[body as usize].elements[index as usize]
            .named(devices::Role::InFront)
            .next()
            .is_some()
        {
            self.shaded = Some((body, index, position.clone()));
        }
        let mut here = self.step(position, index + 1);
        here.context.instance = self.hierarchy.add(position.context.instance, Role::Element { body, index });
        here.context.site =
            position.context.site.named(&self.document.bodies[body as usize].elements[index as usize].name);
        here
    }

    /// Pairs the receivers since `waiting` with their emitters. `starts` has each element's first part, then the end.
    pub(crate) fn couple(&mut self, body: &Body, starts: &[u32], waiting: usize) -> Checked<()> {
        let parts = |element: usize| starts[element]..starts[element + 1];
        for (receiver, number, fraction) in self.receivers.drain(waiting..) {
            let own = starts.partition_point(|start| *start <= receiver) - 1;
            let element = &body.elements[own];
            let emitter = element.named(devices::Role::Emitters).nth(number as usize);
            let emitters = parts(emitter.expect("each link names a sibling") as usize);
            if emitters.len() != parts(own).len() {
                let message = format!(
                    "`{}` and its emitter are coupled copy by copy, but differ in their number of copies",
                    element.name
                );
                return Err(Fault::new(element.span, message)
                    .help("put the two into a subcircuit, and make an array of that"));
            }
            self.couplings.push(Coupling { emitter: emitters.start + receiver - starts[own], receiver });
            self.fractions.push(fraction);
        }
        Ok(())
    }

    fn expand_element(
        &mut self,
        element: &'a Element,
        terminals: &[u32],
        position: &Position,
    ) -> Checked<()> {
        let (start, all) = (self.parts.count(), self.step(position, ANY));
        if let Some(shape) = self.shape_of(element, &all)? {
            self.expand_array(element, terminals, shape, position)?;
        } else {
            let values = self.values(&element.values, &all.settings);
            if let Some(ties) = value_of(&values.0, Key::TIES) {
                let fault = Fault::new(ties.span, "`ties` has no effect without `series` and `parallel`");
                self.suspects.remark(fault, position.context.instance);
            }
            self.make_room(element.kind.least_parts(&self.document.bodies), position, element.span)?;
            self.expand_copy(element, values, terminals, Position { patch: Patch::WHOLE, ..all })?;
        }
        self.watch(position, terminals, start..self.parts.count())
    }

    pub(crate) fn count(&mut self, value: &Value, context: &Context) -> Checked<usize> {
        Ok(self.evaluator.fixed(value, context)?.round() as usize)
    }

    /// One copy of an element, or one layer of one tile.
    pub(crate) fn expand_copy(
        &mut self,
        element: &'a Element,
        (mut values, varied): Values<'a>,
        terminals: &[u32],
        mut position: Position,
    ) -> Checked<()> {
        let (start, above) = (self.parts.count(), position.context);
        for (index, &node) in (0..).zip(terminals) {
            if self.hierarchy.nodes[node as usize] == NodeName::UNNAMED {
                self.hierarchy.nodes[node as usize] = NodeName { instance: above.instance, index };
            }
        }
        // A mesh hands its map on to its tiles.
        if !matches!(element.kind, Type::Mesh(_))
            && let Some(light) = self.mapped_light(&values, position.patch, &above)?
        {
            values.to_mut().push((Key::LIGHT, Value::number(element.span, light)));
        }
        // A mesh's bodies are its tiles.
        let thermal = thermal_value(&values).filter(|_| !matches!(element.kind, Type::Mesh(_)));
        if let Some(thermal) = thermal {
            if let Some(sheet) = value_of(&values, Key::thermal("sheet")) {
                return Err(Fault::new(sheet.span, "only the tiles of a mesh conduct heat sideways")
                    .help("remove `sheet`; cells share a heat sink by lying in one body"));
            }
            self.open_body(&values, thermal.span, &mut position.context)?;
        } else {
            self.evaluator.descend(&values, &mut position.context)?;
            self.suspect_temperature(&values, &position.context);
        }
        let (context, mut inner_nodes, mut area) = (position.context, Vec::new(), None);
        match element.kind {
            Type::Device(device) => {
                area = self.add_device(
                    device,
                    element,
                    &values,
                    &varied,
                    [terminals[0], terminals[1]],
                    &context,
                )?;
            }
            Type::Mesh(stack) => {
                self.expand_mesh(element, stack, &values, [terminals[0], terminals[1]], &position)?
            }
            Type::Subcircuit(body) => {
                position.context = self.evaluator.open_frame(
                    &self.document.bodies[body as usize].params,
                    &values,
                    &context,
                )?;
                for &(k, key) in &varied {
                    if let Key::Param(index) = key {
                        self.observed.note(
                            k,
                            context.instance,
                            Some(self.evaluator.local(index, &position.context)?),
                        );
                    }
                }
                if let Some(index) = thermal.and_then(|_| element.kind.area(&self.document.bodies)) {
                    area = Some(self.evaluator.local(index, &position.context)?);
                }
                inner_nodes.extend(terminals);
                self.expand_body(body, &mut inner_nodes, &position)?;
                self.evaluator.close_frame(&position.context);
            }
        }
        if thermal.is_some() {
            self.close_body(&values, Extent { area, pieces: 1 }, &context)?;
        }
        self.observe(&values, &varied, &above, &context)?;
        self.watch(
            &position,
            if inner_nodes.is_empty() { terminals } else { &inner_nodes },
            start..self.parts.count(),
        )
    }

    /// Notes the values of varied and probed paths.
    pub(crate) fn observe(
        &mut self,
        values: &[(Key, Value)],
        varied: &[(usize, Key)],
        above: &Context,
        own: &Context,
    ) -> Checked<()> {
        for &(k, key) in varied {
            if !self.observed.wants(k, own.instance) {
                continue;
            }
            let number = match (key, value_of(values, key)) {
                (Key::TEMPERATURE, _) if own.bodies != above.bodies && above.bodies.is_none() => {
                    own.bodies.map(|[body, _]| self.thermal.numbers[body as usize].ambient)
                }
                (Key::TEMPERATURE, _) => Some(own.temperature),
                (Key::SUNS, _) => Some(own.suns),
                (Key::LIGHT, Some(value)) => {
                    Some(self.evaluator.number(value, &Context { suns: above.suns, ..*own })?)
                }
                (Key::Link(_, index), Some(value)) => {
                    self.evaluator.number(value, &Context { site: own.site.and(index.into()), ..*own }).ok()
                }
                (_, Some(value)) => self.evaluator.number(value, own).ok(),
                (
                    Key::LIGHT
                    | Key::SERIES
                    | Key::PARALLEL
                    | Key::Fixed("spectrum", "emissivity" | "view_factor"),
                    None,
                ) => Some(Number::ONE),
                (
                    Key::Fixed("fingers", "resistance" | "contact") | Key::Fixed("thermal", "emissivity"),
                    None,
                ) => Some(Number::Constant(0.0)),
                _ => None,
            };
            self.observed.note(k, own.instance, number);
        }
        Ok(())
    }

    pub(crate) fn watch(&mut self, position: &Position, nodes: &[u32], parts: Range<u32>) -> Checked<()> {
        if position.watchers.is_empty() {
            return Ok(());
        }
        self.watchers.see(&position.watchers, position.context.instance, nodes, parts)
    }
}
