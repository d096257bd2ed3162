//! `iv`: the curve at a port, and everything that is said about it.

use super::curve::{self, Port, record};
use super::metrics::{self, Summary};
use super::trace::Recorder;
use super::{Job, budget, load, maps, tunnels, wiring};
use crate::circuit::{Circuit, Drive, IvPlan, Trace};
use crate::error::Result;
use crate::progress::Progress;
use crate::results::Run;
use crate::solver::{Bias, Network, Path, Tolerance, Tracer};

/// Budgets and maps are kept while all runs together have no more parts than this, and for a single run.
const DETAILED_PARTS: usize = 2_000_000;
/// From this many parts, a lone run's rows and metrics are worth a thread each.
const PARTS_FOR_TWO_THREADS: usize = 200;

pub(super) fn run(job: Job, iv: &IvPlan) -> Result<()> {
    let (circuit, port) = (&*job.circuit, Port::new(iv));
    let network = load(job.network, circuit, &wiring(job.plan), job.progress)?;
    let mut recorder = Recorder::new(curve::rows(iv, &job.plan.probes), circuit.topology(), job.meter);

    let parts = circuit.devices().len();
    let (recorded, summary) = match port.range(iv).map(|range| curve::marks(range, iv.points)) {
        Some(marks) if job.planned_runs == 1 && parts >= PARTS_FOR_TWO_THREADS => {
            // A mesh's metrics take about as long as its rows. A string's do not, so they get some rows too.
            let divisible = iv.trace == Trace::Up
                && network.tunnel_parts().is_empty()
                && circuit.topology().meshes.is_empty();
            let (early, late) =
                marks.split_at(if divisible { marks.len() - marks.len() * 4 / 9 } else { marks.len() });
            let (mut second, unwatched) = (network.clone(), Progress::default());
            let mut meter = unwatched.meter();
            let mut rest = Recorder::new(curve::rows(iv, &job.plan.probes), circuit.topology(), &mut meter);
            let (recorded, (recorded_rest, summary)) = rayon::join(
                || record(network, &mut recorder, iv, early, None),
                || (record(&mut second, &mut rest, iv, late, None), metrics::solve(&mut second, circuit, iv)),
            );
            network.effort.add(second.effort);
            (recorded.map(|()| recorder.rows.append(rest.rows)).and(recorded_rest), summary)
        }
        Some(marks) => {
            (record(network, &mut recorder, iv, &marks, None), metrics::solve(network, circuit, iv))
        }
        None => {
            let summary = metrics::solve(network, circuit, iv);
            let recorded = match &summary {
                Ok(summary) => {
                    record_to_open_circuit(network, &mut recorder, iv, summary.as_ref(), job.warnings)
                }
                Err(_) => Ok(()),
            };
            (recorded, summary)
        }
    };
    recorder.rows.finish(job.run);
    let mut highest = recorder.highest;
    let known = summary.as_ref().ok().and_then(Option::as_ref);
    job.run.metrics = metrics::listed(known, circuit, iv);
    if ["efficiency", "tpv_efficiency"].into_iter().any(|name| job.run.metric(name) > Some(1.0)) {
        let checks = "the photocurrent's unit, `irradiance`, and that `aperture` is the whole lit area";
        job.warnings.push(format!("an efficiency is above 100 %: check {checks}"));
    }
    if let Some(summary) = known {
        highest.merge(&summary.highest);
    }
    let at_short_circuit =
        known.map_or(&[][..], |summary| network.read(&summary.short_circuit.state).tunnel_voltages());
    job.run.tunnel_junctions = tunnels::margins(circuit, at_short_circuit, &highest);
    if !job.run.tunnel_junctions.is_empty() {
        let passed = job.run.tunnel_junctions.iter().any(|junction| junction.passed_peak);
        let extremes = if passed || known.is_none() {
            tunnels::extremes(network, circuit, iv, known)?
        } else {
            Vec::new()
        };
        job.run.metrics.extend(tunnels::listed(&extremes));
    }
    recorded?;
    let summary = summary?;
    if job.planned_runs == 1 || job.planned_runs.saturating_mul(parts) <= DETAILED_PARTS {
        add_details(network, circuit, iv, summary.as_ref(), job.run)?;
    } else if !circuit.topology().meshes.is_empty() {
        job.warnings.push(
            "a sweep this large keeps no maps or power budgets: run one point of it for those".to_owned(),
        );
    }
    Ok(())
}

fn record_to_open_circuit(
    network: &mut Network,
    recorder: &mut Recorder,
    iv: &IvPlan,
    summary: Option<&Summary>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let Some(Summary { short_circuit, open_circuit, .. }) = summary else {
        warnings
            .push("the port generates nothing, so its curve has one row: give `from` and `to`".to_owned());
        return record(network, recorder, iv, &[0.0], None);
    };
    recorder.frame = Some([open_circuit.voltage, short_circuit.current]);
    let range =
        if iv.drive == Drive::Voltage { (0.0, open_circuit.voltage) } else { (-short_circuit.current, 0.0) };
    let start = if iv.trace == Trace::Down { open_circuit } else { short_circuit };
    record(network, recorder, iv, &curve::marks(range, iv.points), Some(&start.state))
}

/// The power budget and the maps, at `map_bias` or else at the maximum power point.
fn add_details(
    network: &mut Network,
    circuit: &Circuit,
    iv: &IvPlan,
    summary: Option<&Summary>,
    run: &mut Run,
) -> Result<()> {
    let mut state = match (iv.map_bias, summary) {
        (None, None) => return Ok(()),
        (None, Some(summary)) => summary.best.state.clone(),
        // With tunnel junctions the state depends on the way there.
        (Some(volts), Some(summary)) if !network.tunnel_parts().is_empty() => {
            let (origin, span) = (summary.origin(), summary.open_circuit.voltage.abs());
            let mut tracer =
                Tracer::new(network, Bias::Voltage(0.0), origin.state.clone(), origin.voltage, span);
            tracer.go(volts, Tolerance::TIGHT)?;
            tracer.into_state()
        }
        (Some(volts), _) => network.start(Bias::Voltage(volts), || Bias::Voltage(volts).describe(volts))?,
    };
    let reading = network.revisit(&mut state, iv.map_bias);
    let flows = budget::flows(circuit, reading, iv.port);
    (run.budget, run.maps) =
        (Some(budget::sum(circuit, reading, &flows)), maps::of(circuit, reading, &flows));
    Ok(())
}
