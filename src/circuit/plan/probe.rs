//! Probes, resolved to nodes and parts.

use std::collections::HashMap;
use std::ops::Range;

use crate::circuit::eval::observe::Observation;
use crate::circuit::eval::overrides::HopTree;
use crate::circuit::hierarchy::{NodeName, TOP};
use crate::circuit::topology::Topology;
use crate::devices::Wiring;
use crate::limits;
use crate::netlist::AnalysisSpec;
use crate::netlist::analysis::{Measure, Named, ProbeSpec};
use crate::netlist::element::GROUND;
use crate::netlist::element::{Key, Type};
use crate::netlist::path::Target;
use crate::netlist::path::{Place, too_many_probes};
use crate::netlist::source::{Checked, Fault, Span};
use crate::results::Label;
use crate::units::Unit;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub label: Label,
    pub kind: ProbeKind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ProbeKind {
    /// The first node less the second.
    Voltage(u32, u32),
    /// The sum of these parts' currents, each with its sign.
    Current(Vec<(u32, f64)>),
    /// The voltage between the nodes times such a sum.
    Power([u32; 2], Vec<(u32, f64)>),
    /// That of one part.
    Capacitance(u32),
    Value(Keyed),
    /// That of the hottest of these bodies.
    Temperature(Vec<u32>),
}

/// A key's value, by where the circuit has observed it: its number changes when that is written out anew.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Keyed {
    pub(in crate::circuit) path: usize,
    pub(in crate::circuit) place: usize,
}

/// An element or a node that a place turned out to be.
#[derive(Clone, Debug)]
struct Sighting {
    instance: u32,
    /// The element's terminals, or the one node twice.
    nodes: [u32; 2],
    parts: Range<u32>,
}

/// The places that an analysis names, and what is found at them as the circuit is written out.
#[derive(Default)]
pub(crate) struct Watchers {
    pub tree: HopTree,
    /// For each place on the tree: the node wanted, where it is written, and what was found.
    places: Vec<(Option<u32>, Span, Vec<Sighting>)>,
    numbers: HashMap<Place, u32>,
    sightings: usize,
}

impl Watchers {
    pub(crate) fn new(analysis: Option<&AnalysisSpec>) -> Self {
        let mut watchers = Self::default();
        for named in analysis.into_iter().flat_map(AnalysisSpec::named) {
            for place in named.places.iter().filter(|place| !place.hops.is_empty()) {
                let next = watchers.places.len() as u32;
                if *watchers.numbers.entry(place.clone()).or_insert(next) == next {
                    watchers.tree.hang(&place.hops, next);
                    watchers.places.push((place.node, named.span, Vec::new()));
                }
            }
        }
        watchers
    }

    pub(crate) fn see(
        &mut self,
        cursor: &[u32],
        instance: u32,
        nodes: &[u32],
        parts: Range<u32>,
    ) -> Checked<()> {
        for number in self.tree.at(cursor) {
            let (node, span, found) = &mut self.places[number as usize];
            // A tile has parts and no nodes, and its metal a node and no parts.
            let nodes = match node.map(|node| nodes.get(node as usize)) {
                Some(Some(&node)) => [node; 2],
                None if !parts.is_empty() => nodes.first_chunk().copied().unwrap_or_default(),
                _ => continue,
            };
            found.push(Sighting { instance, nodes, parts: parts.clone() });
            self.sightings += 1;
            if self.sightings > limits::PROBES {
                return Err(too_many_probes(*span));
            }
        }
        Ok(())
    }
}

/// Turns names into probes, once the circuit is written out.
pub(crate) struct Prober<'a> {
    pub topology: &'a Topology,
    pub watchers: &'a Watchers,
    /// For each `value` probe.
    pub values: &'a [Vec<Observation>],
    /// The nodes of the top level.
    pub top: &'a [u32],
    /// What `0` means. Without a ground, the port's second node.
    pub reference: Option<u32>,
}

impl Prober<'_> {
    /// All that a name matches, each under its own full name.
    fn find(&self, named: &Named) -> Checked<Vec<(String, Sighting)>> {
        let (hierarchy, mut all) = (&self.topology.hierarchy, Vec::new());
        for place in &named.places {
            if let (true, Some(index)) = (place.hops.is_empty(), place.node) {
                let node = if index == GROUND { self.reference } else { Some(self.top[index as usize]) };
                let node = node.ok_or_else(|| {
                    Fault::new(named.span, "no element is connected to ground")
                        .help("name one of the circuit's nodes")
                })?;
                all.push((
                    hierarchy.name_of(NodeName { instance: TOP, index }),
                    Sighting { instance: TOP, nodes: [node; 2], parts: 0..0 },
                ));
                continue;
            }
            for found in &self.watchers.places[self.watchers.numbers[place] as usize].2 {
                let instance = found.instance;
                let name = place.node.map_or_else(
                    || hierarchy.name(instance),
                    |index| hierarchy.name_of(NodeName { instance, index }),
                );
                all.push((name, found.clone()));
            }
        }
        if all.is_empty() {
            let fault = Fault::new(named.span, format!("`{}` matches nothing", named.text));
            return Err(match named.text.ends_with(".metal") {
                true => fault.help("only tiles under a finger have metal"),
                false => fault.help(self.topology.index_help(&named.places[0].hops)),
            });
        }
        Ok(all)
    }

    pub(crate) fn node(&self, named: &Named) -> Checked<u32> {
        match &self.find(named)?[..] {
            [(_, found)] => Ok(found.nodes[0]),
            all => Err(Fault::new(named.span, format!("`{}` is {} nodes, not one", named.text, all.len()))
                .help(format!("pick one, such as `{}`", all[0].0))),
        }
    }

    pub(crate) fn top_level_voltages(&self, reference: u32) -> Vec<Probe> {
        let probe = |node: &u32| Probe {
            label: Label::new(format!("v({})", self.topology.node_name(*node)), Unit::Volt),
            kind: ProbeKind::Voltage(*node, reference),
        };
        self.top.iter().map(probe).collect()
    }

    pub(crate) fn probes(&self, spec: &ProbeSpec, reference: u32) -> Checked<Vec<Probe>> {
        let first = self.find(&spec.arguments[0])?;
        let second = spec.arguments.get(1).map(|named| self.find(named)).transpose()?.unwrap_or_default();
        let count = first.len().max(second.len());
        if first.len().min(second.len()) > 1 && first.len() != second.len() {
            let message = format!("`{}` pairs {} nodes with {}", spec.text, first.len(), second.len());
            return Err(Fault::new(spec.arguments[0].span, message)
                .help("make them equal in number, or one of them single"));
        }
        let is_expanded = count > 1 || spec.text.contains('*');
        let probe = |n: usize| {
            let ((name, found), other) = (&first[n.min(first.len() - 1)], second.get(n).or(second.last()));
            let kind = match spec.measure {
                Measure::Voltage => {
                    ProbeKind::Voltage(found.nodes[0], other.map_or(reference, |(_, other)| other.nodes[0]))
                }
                Measure::Drop => ProbeKind::Voltage(found.nodes[0], found.nodes[1]),
                Measure::Current => ProbeKind::Current(self.current(found)),
                Measure::Power => ProbeKind::Power(found.nodes, self.current(found)),
                Measure::Temperature => ProbeKind::Temperature(self.bodies(spec, name, found)?),
                Measure::Capacitance | Measure::Value => {
                    ProbeKind::Capacitance(self.lone_part(spec, name, found)?)
                }
            };
            let other = other.map(|(name, _)| format!(",{name}")).unwrap_or_default();
            let name = if is_expanded {
                format!("{}({name}{other})", spec.measure.name())
            } else {
                spec.text.clone()
            };
            Ok(Probe { label: Label::new(name, spec.measure.unit()), kind })
        };
        (0..count).map(probe).collect()
    }

    /// The body that an element is; else those that it holds; else the one that it lies in.
    fn bodies(&self, spec: &ProbeSpec, name: &str, found: &Sighting) -> Checked<Vec<u32>> {
        let Topology { bodies, hierarchy, .. } = self.topology;
        let first = bodies.list.partition_point(|body| body.instance < found.instance) as u32;
        let is_held = |body: &u32| hierarchy.lies_in(bodies.list[*body as usize].instance, found.instance);
        let mut held = Vec::from_iter((first..bodies.list.len() as u32).take_while(is_held));
        // Those inside another have probes of their own.
        held.retain(|&body| bodies.list[body as usize].parent.is_none_or(|parent| parent < first));
        held.extend(
            bodies.member(found.parts.start).map(|member| member.bodies[0]).filter(|_| held.is_empty()),
        );
        if held.is_empty() {
            return Err(Fault::new(spec.arguments[0].span, format!("`{name}` is no body, and lies in none"))
                .help(format!(
                    "give it `thermal = {{ rth = … }}`; a fixed temperature is value({name}.temperature)"
                )));
        }
        Ok(held)
    }

    /// The junction or capacitor that an element is.
    fn lone_part(&self, spec: &ProbeSpec, name: &str, found: &Sighting) -> Checked<u32> {
        let wiring = self.topology.parts[found.parts.start as usize].kind.traits.wiring;
        if found.parts.len() == 1
            && !(wiring.is_source() || matches!(wiring, Wiring::Lead | Wiring::ShortAtRest))
        {
            return Ok(found.parts.start);
        }
        Err(Fault::new(
            spec.arguments[0].span,
            format!("`{name}` is not one junction, so it has no capacitance of its own"),
        )
        .help("name a junction or a copy inside it; an `ac` analysis gives the capacitance of a whole"))
    }

    /// The probes of a `value`: one for each place that its path names.
    pub(crate) fn keys(
        &self,
        spec: &ProbeSpec,
        target: &Target,
        (probed, seen): (usize, &Vec<Observation>),
    ) -> Checked<Vec<Probe>> {
        let Named { text: path, span, .. } = &spec.arguments[0];
        if seen.is_empty() {
            return Err(Fault::new(
                *span,
                format!("`{path}` has no value: it is not given, and has no default"),
            )
            .help("give it, or probe another key"));
        }
        let is_of_whole = [Key::SERIES, Key::PARALLEL, Key::SHEET, Key::SIGMA].contains(&target.key);
        let seen = if is_of_whole && !path.contains('*') { &seen[..1] } else { &seen[..] };
        let key = if let (Key::Link(role, index), Some(Type::Device(device))) = (target.key, target.kind)
            && let Some(links) = device.circuit_param(role)
        {
            &format!("{}[{}].{}", links.name, index + 1, target.slot.name)
        } else {
            &target.slot.name
        };
        let probe = |(place, found): (usize, &Observation)| {
            let name = if seen.len() > 1 || path.contains('*') {
                format!("value({}.{key})", self.topology.hierarchy.name(found.instance))
            } else {
                spec.text.clone()
            };
            Probe {
                label: Label::new(name, target.slot.unit.unwrap_or(Unit::One)),
                kind: ProbeKind::Value(Keyed { path: probed, place }),
            }
        };
        Ok(seen.iter().enumerate().map(probe).collect())
    }

    /// What enters the first terminal. If that is ground, which parts inside may touch too, what leaves the second.
    fn current(&self, found: &Sighting) -> Vec<(u32, f64)> {
        let parts = &self.topology.parts;
        if found.parts.len() == 1 && parts[found.parts.start as usize].nodes == found.nodes {
            return vec![(found.parts.start, 1.0)];
        }
        let (node, sign) = if Some(found.nodes[0]) == self.topology.ground {
            (found.nodes[1], -1.0)
        } else {
            (found.nodes[0], 1.0)
        };
        let share = |part: u32| match parts[part as usize].nodes.map(|end| end == node) {
            [true, false] => Some((part, sign)),
            [false, true] => Some((part, -sign)),
            _ => None,
        };
        found.parts.clone().filter_map(share).collect()
    }
}
