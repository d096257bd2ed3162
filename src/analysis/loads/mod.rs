//! `mpp`: the voltages at which several ports together deliver the most.
//!
//! `ports` brings the circuit to trial voltages, `search` finds the peaks of the power, and `climb` their summits.

mod climb;
mod ports;
mod search;

use ports::{Loaded, Ports};

use super::iv::max_temperature;
use super::margins::{self, Highest};
use super::rows::Rows;
use super::{Job, wiring};
use crate::circuit::{Circuit, MppPlan, Plan};
use crate::devices::Device;
use crate::error::Result;
use crate::results::{Label, MARGIN};
use crate::units::Unit;

/// With less open-circuit voltage than this, the ports show only rounding.
const LEAST_VOC: f64 = 1e-13;
/// Two ways that end in one state give the same power to far less than this share.
const SAME_POWER: f64 = 1e-6;

pub(super) fn run(job: Job, mpp: &MppPlan) -> Result<()> {
    let circuit = &*job.circuit;
    job.run.metrics = metrics(circuit, mpp, None);
    let (mut ports, open) = Ports::open(circuit, &mpp.ports, wiring(job.plan), job.solver, job.progress)?;
    let zeros = vec![0.0; mpp.ports.len()];
    let generates = open.volts.iter().any(|volts| volts.abs() >= LEAST_VOC);
    let mut best = if generates { search::best(&mut ports, &open)? } else { ports.light_up(&zeros)? };
    let shorted = ports.can_fold.then(|| ports.light_up(&zeros)).transpose()?;
    if let Some(shorted) = shorted.as_ref().filter(|_| generates) {
        job.warnings.extend(doubt_of_way(&mut ports, &best, &open, shorted));
        job.progress.check()?;
    }
    let solver = ports.revisit(&mut best)?;
    job.run.metrics = metrics(circuit, mpp, Some([&best.volts, &best.currents]));
    let (reading, mut highest) = (solver.read(&best.state), Highest::default());
    job.run.metrics.extend(max_temperature(circuit, Some(reading)));
    let shorted = shorted.as_ref().map(|shorted| solver.read(&shorted.state));
    shorted.into_iter().chain([reading]).for_each(|reading| highest.note(reading));
    job.run.tunnel_junctions = margins::at(circuit, shorted, &highest);
    job.warnings.extend(super::iv::doubt_of_efficiency(job.run));
    let mut rows = Rows::new(Vec::new(), &job.plan.probes, None, 1);
    rows.read(&[], reading, circuit, 0.0);
    let outcome = rows.keep();
    rows.finish(job.run, job.warnings);
    job.run
        .metrics
        .extend(job.run.columns.iter().map(|(label, values)| (label.clone(), values.first().copied())));
    outcome
}

/// A warning if a plain way to the best voltages ends in a poorer state, or with heat in none.
fn doubt_of_way(ports: &mut Ports, best: &Loaded, open: &Loaded, shorted: &Loaded) -> Option<String> {
    let ways = [
        ("from the dark", ports.light_up(&best.volts)),
        ("from short circuit", ports.go(shorted, &best.volts)),
        ("from open circuit", ports.go(open, &best.volts)),
    ];
    let has_bodies = ports.circuit.has_bodies();
    let is_poorer = |other: &Loaded| other.power() < (1.0 - SAME_POWER) * best.power();
    let poorer = Vec::from_iter(
        ways.iter().filter(|way| way.1.as_ref().map_or(has_bodies, is_poorer)).map(|way| way.0),
    );
    (!poorer.is_empty()).then(|| {
        format!(
            "a tunnel junction or heat makes the power depend on the way there: this is the best state, and the same \
             voltages give less, or no steady state, when they are reached {}",
            poorer.join(" or ")
        )
    })
}

/// `found` has the voltages and the currents.
fn metrics(circuit: &Circuit, mpp: &MppPlan, found: Option<[&[f64]; 2]>) -> Vec<(Label, Option<f64>)> {
    let of_port =
        |k: usize| found.map(|[volts, amperes]| [volts[k], amperes[k] + 0.0, volts[k] * amperes[k] + 0.0]);
    let pmax: Option<f64> = (0..mpp.ports.len()).map(|k| Some(of_port(k)?[2])).sum();
    let incident = mpp.aperture.map(|aperture| circuit.incident_power(aperture));
    let efficiency =
        pmax.zip(incident).map(|(pmax, incident)| pmax / incident).filter(|share| share.is_finite());
    let own = |k: usize| {
        let names =
            [("vmp", Unit::Volt), ("imp", Unit::Ampere), ("pmax", Unit::Watt)].into_iter().enumerate();
        names.map(move |(place, (name, unit))| {
            (Label::new(format!("{name}_{}", k + 1), unit), of_port(k).map(|values| values[place]))
        })
    };
    let whole =
        [(Label::new("pmax", Unit::Watt), pmax), (Label::new("efficiency", Unit::Fraction), efficiency)];
    whole.into_iter().chain((0..mpp.ports.len()).flat_map(own)).collect()
}

/// The metrics that `run` gives.
pub(super) fn labels(circuit: &Circuit, plan: &Plan, mpp: &MppPlan) -> Vec<Label> {
    let margin = circuit.devices().iter().any(Device::falls).then(|| Label::new(MARGIN, Unit::One));
    let probes = plan.probes.iter().map(|probe| probe.label.clone());
    metrics(circuit, mpp, None)
        .into_iter()
        .chain(max_temperature(circuit, None))
        .map(|metric| metric.0)
        .chain(probes)
        .chain(margin)
        .collect()
}
