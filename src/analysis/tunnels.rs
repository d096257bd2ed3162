//! What is said about tunnel junctions: their margins, and the curve's peak and valley.

use super::curve::Port;
use super::metrics::Summary;
use crate::circuit::{Circuit, Drive, IvPlan};
use crate::devices::{Device, Junction};
use crate::error::{ErrorKind, Result};
use crate::results::{Label, TunnelMargin};
use crate::solver::{Bias, Network, Reading, Tracer};
use crate::unit::Unit;

/// A valley lies within this many times `vp`.
const VALLEY_REACH: f64 = 25.0;

/// The highest voltage that each tunnel junction has had, in the order of the parts.
#[derive(Clone, Default)]
pub(super) struct Highest(Vec<f64>);

impl Highest {
    pub fn note(&mut self, reading: Reading) {
        self.raise(reading.tunnel_voltages());
    }

    pub fn merge(&mut self, other: &Self) {
        self.raise(&other.0);
    }

    fn raise(&mut self, voltages: &[f64]) {
        self.0.resize(self.0.len().max(voltages.len()), 0.0);
        self.0.iter_mut().zip(voltages).for_each(|(highest, &volts)| *highest = highest.max(volts));
    }
}

fn junctions(circuit: &Circuit) -> impl Iterator<Item = (u32, &Junction)> {
    (0..).zip(circuit.devices()).filter_map(|(part, device)| match device {
        Device::Tunnel(junction) => Some((part, junction)),
        _ => None,
    })
}

pub(super) fn is_past_peak(junction: &Junction, volts: f64) -> bool {
    junction.hump.is_some_and(|hump| volts > hump.vp)
        && junction.peak_voltage().is_some_and(|peak| volts > peak)
}

/// One entry for each tunnel junction; for a layer of a mesh, that of its worst tile.
pub(super) fn margins(circuit: &Circuit, at_short_circuit: &[f64], highest: &Highest) -> Vec<TunnelMargin> {
    let topology = circuit.topology();
    let mut worst: Vec<(u32, Option<f64>, bool)> = Vec::new();
    // By mesh and place within a tile, the entry in `worst`.
    let mut layers = std::collections::HashMap::new();
    let mut known: Option<(&Junction, Option<f64>)> = None;
    for (index, (part, junction)) in junctions(circuit).enumerate() {
        let peak = known
            .filter(|known| known.0 == junction)
            .map_or_else(|| junction.peak_voltage(), |known| known.1);
        known = Some((junction, peak));
        let current = |volts: f64| junction.dark_current(volts).0;
        let margin =
            peak.zip(at_short_circuit.get(index)).map(|(peak, &volts)| current(volts) / current(peak));
        let passed = peak.zip(highest.0.get(index)).is_some_and(|(peak, &volts)| volts > peak);
        let entry = topology.mesh_of(part).map_or(worst.len(), |mesh| {
            let tile_parts = mesh.layers.iter().map(|layer| layer.tiles[0].parts.len() as u32).sum::<u32>();
            *layers.entry((mesh.parts.start, (part - mesh.parts.start) % tile_parts)).or_insert(worst.len())
        });
        match worst.get_mut(entry) {
            None => worst.push((part, margin, passed)),
            Some(other) if (passed, margin) > (other.2, other.1) => *other = (part, margin, passed),
            Some(_) => {}
        }
    }
    let named =
        |(part, margin, passed_peak)| TunnelMargin { name: topology.part_name(part), margin, passed_peak };
    worst.into_iter().map(named).collect()
}

/// The voltage and current of the curve's first peak and the valley after it, coming from no current.
pub(super) fn extremes(
    network: &mut Network,
    circuit: &Circuit,
    iv: &IvPlan,
    summary: Option<&Summary>,
) -> Result<Vec<[f64; 2]>> {
    let reach: f64 = junctions(circuit)
        .filter_map(|(_, junction)| {
            Some(junction.hump?.vp * VALLEY_REACH + 2.0 * junction.hump?.ip * junction.rs)
        })
        .sum();
    let asked =
        iv.range.filter(|_| iv.drive == Drive::Voltage).map_or(0.0, |(from, to)| from.abs().max(to.abs()));
    let (state, origin) = match summary {
        Some(summary) => (summary.open_circuit.state.clone(), summary.open_circuit.voltage),
        None if network.is_passive() => (network.zero_state(), 0.0),
        None => return Ok(Vec::new()),
    };
    let limit = reach + asked + origin.abs();
    let mut tracer = Tracer::new(network, Bias::Voltage(0.0), state.clone(), origin, limit);
    // The way that the cell's own current drives its tunnel junctions comes first.
    let towards = if origin > 0.0 { -1.0 } else { 1.0 };
    for direction in [towards, -towards] {
        tracer.restore(&state, origin);
        match tracer.current_extremes(origin + direction * limit) {
            Ok(found) if !found.is_empty() => {
                return Ok(found
                    .into_iter()
                    .map(|[volts, amperes]| [volts, Port::new(iv).sign * amperes])
                    .collect());
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            // The search goes far outside what was asked for, where the circuit may have no solution.
            _ => {}
        }
    }
    Ok(Vec::new())
}

pub(super) fn listed(extremes: &[[f64; 2]]) -> impl Iterator<Item = (Label, Option<f64>)> {
    ["peak", "valley"].into_iter().enumerate().flat_map(|(index, name)| {
        let value = |axis: usize| extremes.get(index).map(|extreme| extreme[axis]);
        [
            (Label::new(format!("{name}_voltage"), Unit::Volt), value(0)),
            (Label::new(format!("{name}_current"), Unit::Ampere), value(1)),
        ]
    })
}
