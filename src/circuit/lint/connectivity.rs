//! Wiring that has no solution: loose parts, loops of voltage sources, current sources with no path.

use super::MOST_WARNINGS;
use crate::circuit::hierarchy::TOP;
use crate::circuit::plan::{Drive, Plan, PlanKind};
use crate::circuit::topology::Topology;
use crate::devices::{Device, Wiring};
use crate::math::union_find::UnionFind;
use crate::netlist::AnalysisSpec;
use crate::netlist::element::{GROUND, Key, Type};
use crate::netlist::source::{Checked, Fault, Span};
use crate::results::AnalysisKind;

impl Topology {
    fn numbered_parts(&self) -> impl Iterator<Item = (u32, [u32; 2], Wiring)> {
        (0..).zip(&self.parts).map(|(number, part)| (number, part.nodes, part.kind.traits.wiring))
    }
}

pub(crate) fn check(
    topology: &Topology,
    devices: &[Device],
    analysis: Option<(&AnalysisSpec, &Plan)>,
) -> Checked<()> {
    let (ports, anchors, holds_voltage) = match analysis.map(|(_, plan)| &plan.kind) {
        Some(PlanKind::Iv(iv)) => (vec![iv.port], &[][..], iv.drive == Drive::Voltage),
        Some(PlanKind::Ac(ac)) => (vec![ac.port], &[][..], true),
        Some(PlanKind::Mpp(mpp)) => (mpp.ports.clone(), &mpp.anchors[..], true),
        _ => (Vec::new(), &[][..], false),
    };
    let span = analysis.map_or(Span::NONE, |(spec, _)| {
        spec.span_of(if spec.kind == AnalysisKind::Mpp { "ports" } else { "port" })
    });
    let reference = analysis.map(|(_, plan)| plan.reference).or(topology.ground);
    check_paths(topology, reference, [&ports, anchors], analysis.is_some())?;
    // In time, and at a frequency, an inductor is no short.
    let is_static =
        analysis.is_some_and(|(spec, _)| !matches!(spec.kind, AnalysisKind::Transient | AnalysisKind::Ac));
    check_loops(topology, devices, (if holds_voltage { &ports } else { &[] }, span), is_static)
}

fn check_paths(
    topology: &Topology,
    reference: Option<u32>,
    [ports, anchors]: [&[[u32; 2]]; 2],
    is_driven: bool,
) -> Checked<()> {
    let mut islands = UnionFind::new(topology.node_count);
    let sources = || topology.numbered_parts().filter(|(.., kind)| *kind == Wiring::FixesCurrent);
    topology
        .numbered_parts()
        .filter(|(.., kind)| *kind != Wiring::FixesCurrent)
        .for_each(|(_, nodes, _)| _ = islands.join(nodes));
    anchors.iter().for_each(|nodes| _ = islands.join(*nodes));
    let mut with_port = islands.clone();
    ports.iter().for_each(|nodes| _ = with_port.join(*nodes));
    let blocked = sources().find(|(_, nodes, _)| !with_port.are_joined(*nodes));
    sources().for_each(|(_, nodes, _)| _ = islands.join(nodes));

    let reference = reference.unwrap_or(topology.parts[0].nodes[0]);
    if let Some((part, nodes, _)) =
        topology.numbered_parts().find(|(_, nodes, _)| !islands.are_joined([nodes[0], reference]))
    {
        let ([a, b], anchor) = (nodes.map(|node| topology.node_name(node)), topology.node_name(reference));
        let message = format!(
            "`{}` is connected to nothing: no path leads from `{a}` or `{b}` to `{anchor}`",
            topology.part_name(part)
        );
        return Err(topology
            .fault_at(part, message)
            .help("check the spelling of its nodes, connect it, or remove it"));
    }
    if let Some(node) = (0..topology.node_count as u32).find(|node| !islands.are_joined([*node, reference])) {
        let (name, owner) = (topology.node_name(node), topology.hierarchy.nodes[node as usize]);
        let span = match topology.hierarchy.elements(owner.instance).next() {
            Some(element) => element.span,
            None => topology
                .hierarchy
                .document
                .top()
                .nodes
                .get(owner.index as usize)
                .map_or(Span::NONE, |node| node.span),
        };
        return Err(Fault::new(span, format!("the node `{name}` is connected to nothing"))
            .help("it meets only a port that its subcircuit does not use"));
    }
    match blocked.filter(|_| is_driven) {
        Some((part, ..)) => {
            let message = format!("the current of `{}` has no path back to it", topology.part_name(part));
            Err(topology
                .fault_at(part, message)
                .help("a current source cannot be open, or in series with only another; add a load"))
        }
        None => Ok(()),
    }
}

fn check_loops(
    topology: &Topology,
    devices: &[Device],
    (ports, span): (&[[u32; 2]], Span),
    is_static: bool,
) -> Checked<()> {
    let mut islands = UnionFind::new(topology.node_count);
    for (part, device) in topology.parts.iter().zip(devices) {
        if let wiring = part.kind.traits.wiring
            && ((wiring == Wiring::Lead && device.linear().is_some_and(|linear| linear.resistance == 0.0))
                || (is_static && wiring == Wiring::ShortAtRest))
        {
            islands.join(part.nodes);
        }
    }
    let others = if is_static { "voltage sources, wires or inductors" } else { "voltage sources or wires" };
    for (part, nodes, _) in topology.numbered_parts().filter(|(.., kind)| *kind == Wiring::FixesVoltage) {
        if islands.are_joined(nodes) {
            let message = format!(
                "`{}` closes a loop of {others}, so its current is undefined",
                topology.part_name(part)
            );
            return Err(topology
                .fault_at(part, message)
                .help("remove one of them, or put a resistor into the loop"));
        }
        islands.join(nodes);
    }
    for &port in ports {
        if islands.are_joined(port) {
            let others = if ports.len() > 1 { &format!("other ports, {others}") } else { others };
            return Err(Fault::new(
                span,
                format!("the port closes a loop of {others}, which already fix its voltage"),
            )
            .help("the analysis drives the port itself; remove the source, or put a resistor in series"));
        }
        islands.join(port);
    }
    Ok(())
}

/// Nodes with one connection that no analysis names, and elements with both ends on one node.
pub(crate) fn warnings(topology: &Topology) -> Vec<(Fault, u32)> {
    let document = &*topology.hierarchy.document;
    let places = || document.analyses.iter().flat_map(AnalysisSpec::named).flat_map(|named| &named.places);
    let mut is_named = vec![document.analyses.is_empty(); document.top().nodes.len()];
    for node in places()
        .filter(|place| place.hops.is_empty())
        .filter_map(|place| place.node)
        .filter(|node| *node != GROUND)
    {
        is_named[node as usize] = true;
    }
    // An open-circuited cell whose voltage is shown by default is no slip.
    let shows_all =
        document.analyses.iter().any(|analysis| analysis.port.is_none() && analysis.probes.is_empty());
    let mut warnings = Vec::new();
    for body in &document.bodies {
        let is_top = std::ptr::eq(body, document.top());
        for element in body.elements.iter().filter(|element| !element.span.is_in_library()) {
            if matches!(element.nodes[..], [a, b] if a == b)
                && element.values.iter().all(|(key, _)| *key != Key::SERIES)
            {
                warnings.push(Fault::new(
                    element.span,
                    format!("`{}` has both ends on the same node, which shorts it", element.name),
                ));
            }
            let is_linear = matches!(element.kind, Type::Device(device) if matches!(device.traits.wiring, Wiring::Lead | Wiring::OpenAtRest | Wiring::ShortAtRest));
            for &index in
                element.nodes.iter().filter(|node| **node != GROUND && **node as usize >= body.ports)
            {
                let node = &body.nodes[index as usize];
                let is_meant = is_top && (is_named[index as usize] || (shows_all && !is_linear));
                let is_shared = element.nodes.iter().skip(2).any(|own| *own == index)
                    && element.values.iter().any(|(key, _)| [Key::SERIES, Key::PARALLEL].contains(key));
                if node.uses == 1 && !is_meant && !is_shared && warnings.len() <= MOST_WARNINGS {
                    let fault = Fault::new(
                        node.span,
                        format!("nothing but `{}` is connected to the node `{}`", element.name, node.name),
                    );
                    warnings.push(fault.hint(&node.name, body.nodes.iter().map(|node| &node.name)));
                }
            }
        }
    }
    warnings.into_iter().map(|fault| (fault, TOP)).collect()
}
