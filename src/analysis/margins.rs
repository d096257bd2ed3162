//! How near each tunnel junction comes to its peak. Any junction whose current falls counts as one.

use std::borrow::Cow;

use crate::circuit::Circuit;
use crate::devices::Junction;
use crate::results::TunnelMargin;
use crate::solver::Reading;

/// The highest voltage that each junction that may fold has had, in the order of the parts.
#[derive(Clone, Default)]
pub(super) struct Highest(Vec<f64>);

impl Highest {
    pub fn note(&mut self, reading: Reading) {
        self.raise(reading.folding_voltages());
    }

    pub fn merge(&mut self, other: &Self) {
        self.raise(&other.0);
    }

    fn raise(&mut self, voltages: &[f64]) {
        self.0.resize(self.0.len().max(voltages.len()), 0.0);
        self.0.iter_mut().zip(voltages).for_each(|(highest, &volts)| *highest = highest.max(volts));
    }
}

/// One entry for each tunnel junction; for a layer of a mesh, that of its worst tile.
pub(super) fn at(circuit: &Circuit, short_circuit: Option<Reading>, highest: &Highest) -> Vec<TunnelMargin> {
    let circuit = short_circuit.map_or(Cow::Borrowed(circuit), |reading| reading.warmed(circuit));
    let at_short_circuit = short_circuit.map_or(&[][..], Reading::folding_voltages);
    let topology = circuit.topology();
    let mut worst: Vec<(u32, Option<f64>, bool)> = Vec::new();
    // By mesh and place within a tile, the entry in `worst`.
    let mut layers = std::collections::HashMap::new();
    let mut known: Option<(&Junction, Option<f64>)> = None;
    let folding =
        (0..).zip(circuit.devices()).filter(|(part, _)| topology.parts[*part as usize].kind.traits.may_fold);
    let junctions =
        folding.enumerate().filter_map(|(index, (part, device))| Some((index, part, device.junction()?)));
    for (index, part, junction) in junctions.filter(|(.., junction)| junction.falls()) {
        let peak = known
            .filter(|known| known.0 == junction)
            .map_or_else(|| junction.peak_voltage(), |known| known.1);
        known = Some((junction, peak));
        let current = |volts: f64| junction.current(volts).value;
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

/// Leaves only the junction that is nearest to its peak, or furthest past it.
pub(super) fn keep_worst(junctions: &mut Vec<TunnelMargin>) {
    let rank = |junction: &TunnelMargin| (junction.passed_peak, junction.margin);
    let worse = |worst, other| if rank(&other) > rank(&worst) { other } else { worst };
    *junctions = Vec::from_iter(std::mem::take(junctions).into_iter().reduce(worse));
    junctions.shrink_to_fit();
}
