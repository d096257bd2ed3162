//! Where the power goes at one bias.

use std::collections::HashSet;
use std::ops::Range;

use crate::circuit::{Circuit, Lumped, Share};
use crate::devices::Loss;
use crate::results::{ElementPower, PowerBudget};
use crate::solver::{Currents, Reading};

/// One part's share.
#[derive(Clone, Default)]
pub(super) struct Flow {
    pub voltage: f64,
    junction_voltage: f64,
    pub current: f64,
    /// A subcell's photocurrent, with the light that is coupled into it.
    light: f64,
    pub power: ElementPower,
    /// It is a subcell that serves as a bypass or blocking diode.
    pub protects: bool,
    pub is_reached: bool,
}

impl Flow {
    /// In reverse bias the photocurrent heats too.
    pub fn heat(&self) -> f64 {
        let [generated, losses @ ..] = self.power.amounts();
        losses.iter().sum::<f64>() - generated.min(0.0)
    }
}

/// `reading` is of the lumped circuit, if there is one.
pub(super) fn flows(
    circuit: &Circuit,
    lumped: Option<&Lumped>,
    reading: Reading,
    port: [u32; 2],
) -> Vec<Flow> {
    let (topology, devices) = (circuit.topology(), circuit.devices());
    let solved = lumped.map_or(circuit, |lumped| &lumped.circuit).topology();
    let mut currents = Currents::default();
    let currents = reading.currents(&mut currents);
    let flow = |part: u32| {
        let alone = Share { part, series: 1, parallel: 1 };
        let Share { part, series, parallel } = lumped.map_or(alone, |lumped| lumped.shares[part as usize]);
        Flow {
            voltage: reading.voltage(solved.parts[part as usize].nodes) / f64::from(series),
            junction_voltage: reading.junction_voltage(part) / f64::from(series),
            current: currents[part as usize] / f64::from(parallel),
            ..Flow::default()
        }
    };
    let mut flows: Vec<Flow> = (0..devices.len() as u32).map(flow).collect();
    flows
        .iter_mut()
        .zip(topology.reached_from(port))
        .for_each(|(flow, is_reached)| flow.is_reached = is_reached);
    circuit.protecting_diodes(port).into_iter().for_each(|part| flows[part as usize].protects = true);
    for (coupling, fraction) in topology.couplings.iter().zip(circuit.fractions()) {
        if let Some(emitter) = devices[coupling.emitter as usize].junction() {
            let emitted = emitter.exponentials[0].at(flows[coupling.emitter as usize].junction_voltage).value;
            flows[coupling.receiver as usize].light += fraction * emitted;
        }
    }
    // A resistor is a shunt if it lies across a cell or the port.
    let unordered = |[a, b]: [u32; 2]| [a.min(b), a.max(b)];
    let loss = |part: usize| topology.parts[part].kind.traits.loss;
    let loose_resistor = |part: usize| {
        matches!(loss(part), Loss::Ohmic | Loss::ByCurve) && topology.mesh_of(part as u32).is_none()
    };
    let cells = topology
        .parts
        .iter()
        .zip(devices)
        .filter(|(part, device)| part.kind.traits.sees_light || device.photocurrent() > 0.0);
    let cells = cells.map(|(part, _)| part.nodes);
    let shunted: HashSet<[u32; 2]> = if (0..devices.len()).any(loose_resistor) {
        cells.chain([port]).map(unordered).collect()
    } else {
        HashSet::new()
    };
    for (part, (Flow { voltage, junction_voltage, current, light, power, protects, .. }, device)) in
        flows.iter_mut().zip(devices).enumerate()
    {
        let absorbed = *voltage * *current;
        match (loss(part), device.junction()) {
            (Loss::ByTerm, _) if *protects => power.bypass = absorbed,
            (Loss::ByTerm, Some(junction)) => {
                let u = *junction_voltage;
                let [first, second, breakdown] = junction.exponentials.map(|term| term.at(u).value);
                *light += junction.photocurrent;
                power.generated = *light * u;
                power.recombination = (first + second) * u;
                power.shunt = (junction.leakage(u).value + breakdown) * u;
                power.series = junction.rs * *current * *current;
            }
            (Loss::Tunnel, _) => power.tunnel = absorbed,
            (Loss::Bypass, _) => power.bypass = absorbed,
            (Loss::ByCurve, _) if absorbed < 0.0 => power.generated = -absorbed,
            (Loss::ByCurve, _) if device.falls() => power.tunnel = absorbed,
            (Loss::Ohmic | Loss::ByCurve, _) if shunted.contains(&unordered(topology.parts[part].nodes)) => {
                power.shunt = absorbed
            }
            (Loss::Ohmic | Loss::ByCurve, _) => power.series = absorbed,
            (Loss::Source, _) if absorbed > 0.0 => power.load = absorbed,
            (Loss::Source, _) => power.generated = absorbed.abs(),
            (Loss::None | Loss::ByTerm, _) => {}
        }
    }
    flows
}

/// The flows of an element, of a mesh's layer or of its fingers.
struct Group {
    power: ElementPower,
    /// Of its subcells: the current that they deliver, and their photocurrent.
    delivered: f64,
    light: f64,
}

impl Group {
    fn new(name: String, circuit: &Circuit, flows: &[Flow], parts: impl Iterator<Item = u32>) -> Self {
        let mut group =
            Self { power: ElementPower { name, ..ElementPower::default() }, delivered: 0.0, light: 0.0 };
        for part in parts.map(|part| part as usize) {
            let (sum, flow) = (&mut group.power, &flows[part]);
            sum.generated += flow.power.generated;
            sum.recombination += flow.power.recombination;
            sum.series += flow.power.series;
            sum.shunt += flow.power.shunt;
            sum.tunnel += flow.power.tunnel;
            sum.bypass += flow.power.bypass;
            sum.load += flow.power.load;
            if circuit.topology().parts[part].kind.traits.sees_light && !flow.protects {
                group.delivered -= flow.current;
                group.light += flow.light;
            }
        }
        group
    }
}

pub(super) fn sum(circuit: &Circuit, reading: Reading, flows: &[Flow]) -> PowerBudget {
    let topology = circuit.topology();
    let absorbed = |part: u32| flows[part as usize].voltage * flows[part as usize].current;
    let total = |parts: &Range<u32>| parts.clone().map(absorbed).sum::<f64>();
    let mut groups = Vec::new();
    let reached = || (0..flows.len() as u32).filter(|part| flows[*part as usize].is_reached);
    for part in reached() {
        match topology.mesh_of(part) {
            Some(mesh) if part == mesh.parts.start => {
                for layer in &mesh.layers {
                    let parts = layer.tiles.iter().flat_map(|tile| tile.parts.clone());
                    let mut group =
                        Group::new(format!("{}.{}", mesh.name, layer.name), circuit, flows, parts);
                    group.power.sheet = total(&layer.sheet);
                    groups.push(group);
                }
                if !mesh.fingers.is_empty() {
                    let parts = mesh.contacts.clone().chain(mesh.fingers.clone());
                    groups.push(Group::new(format!("{}.fingers", mesh.name), circuit, flows, parts));
                }
            }
            None if topology.parts[part as usize].kind.traits.loss != Loss::None => {
                groups.push(Group::new(topology.part_name(part), circuit, flows, [part].into_iter()));
            }
            _ => {}
        }
    }
    // The subcell with the least light to spare limits; one that carries next to nothing, as a blocking diode, does not.
    let most = groups.iter().map(|group| group.delivered).fold(0.0, f64::max);
    let working = groups.iter().filter(|group| group.delivered > 1e-3 * most);
    // Single precision leaves equals in their order.
    let spare = |group: &Group| (group.light / group.delivered) as f32;
    let limiting = working.min_by(|a, b| spare(a).total_cmp(&spare(b)));
    let reversed = |&part: &u32| {
        (topology.parts[part as usize].kind.traits.sees_light
            || circuit.devices()[part as usize].photocurrent() > 0.0)
            && !flows[part as usize].protects
            && flows[part as usize].voltage < 0.0
            && absorbed(part) > 0.0
    };
    let hottest = reached().rev().filter(reversed).max_by(|&a, &b| absorbed(a).total_cmp(&absorbed(b)));
    let (voltage, current) = (reading.port_voltage(), -reading.port_current());
    PowerBudget {
        voltage,
        current,
        generated: groups.iter().map(|group| group.power.generated).sum(),
        delivered: voltage * current,
        limiting_subcell: limiting.map(|group| group.power.name.clone()),
        hottest_reverse_cell: hottest.map(|part| (topology.part_name(part), absorbed(part))),
        heat: super::heat::budget(circuit, reading, absorbed),
        elements: groups.into_iter().map(|group| group.power).collect(),
    }
}
