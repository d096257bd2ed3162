//! `iv`: the curve at a port, and everything that is said about it.

mod apart;
mod budget;
mod curve;
mod extremes;
mod f_factor;
mod heat;
mod hysteresis;
mod maps;
mod metrics;
mod mpp;
mod single_diode;
mod survey;
mod warm_strings;

pub(crate) use curve::first_bias;
use curve::{Port, record};
pub(super) use heat::max_temperature;
use hysteresis::Hysteresis;
use metrics::Summary;

use std::borrow::Cow;

use super::trace::Recorder;
use super::{Job, load, margins, wiring};
use crate::circuit::{Circuit, Drive, IvPlan, Lumped, PORT, Plan, Trace};
use crate::devices::Device;
use crate::error::{ErrorKind, Result};
use crate::measured::Metrics;
use crate::results::{Label, MARGIN, Record};
use crate::solver::{Bias, Path, Solver, Tolerance, Tracer, Wiring};
use crate::units::Unit;

/// Budgets and maps are kept while all runs together have no more parts than this, and for a single run.
const DETAILED_PARTS: usize = 2_000_000;

pub(super) fn run(job: Job, iv: &IvPlan) -> Result<()> {
    let circuit = &*job.circuit;
    let lumped = job.plan.probes.is_empty().then(|| Lumped::new(circuit, iv.port)).flatten();
    let (solved, wiring) = match &lumped {
        Some(lumped) => (&lumped.circuit, Wiring::at_port(PORT)),
        None => (circuit, wiring(job.plan)),
    };
    let is_bare = job.planned_runs > 1 && iv.points == 0;
    if is_bare
        && let Some(figures @ [.., imp, vmp]) = single_diode::figures(solved, wiring.port.unwrap_or(iv.port))
    {
        job.run.metrics = metrics::from_figures(Some(figures), Some([imp, vmp]), circuit, iv);
        job.warnings.extend(doubt_of_efficiency(job.run));
        return Ok(());
    }
    let solver = load(job.solver, solved, &wiring, job.progress)?;
    let mut recorder = Recorder::new(curve::rows(iv, &job.plan.probes), job.meter);

    let parts = circuit.devices().len();
    let (recorded, summary) = if let Some(summary) = warm_strings::solve(solver, circuit, &mut recorder, iv) {
        (Ok(()), Ok(Some(summary)))
    } else if solver.can_fold() {
        solve_together(solver, Port::new(circuit, iv), &mut recorder, iv, job.warnings)
    } else {
        let iv = &IvPlan { port: wiring.port.unwrap_or(iv.port), ..iv.clone() };
        apart::solve(solver, solved, &mut recorder, iv, job.warnings)
    };
    let known = summary.as_ref().ok().and_then(Option::as_ref);
    for sample in
        known.into_iter().flat_map(|summary| [&summary.short_circuit, &summary.open_circuit, &summary.best])
    {
        recorder.rows.check_range(solver.read(&sample.state), solved);
    }
    recorder.rows.finish(job.run, job.warnings);
    if iv.trace == Trace::Full
        && known.is_some_and(|summary| summary.lies_off(job.run, Port::new(circuit, iv)))
    {
        job.warnings.push(
            "a sweep has its maximum power on a branch that is not joined to this curve, as when tunnel peaks tie: \
             use `trace = \"both\"` to see it"
                .to_owned(),
        );
    }
    let mut highest = recorder.highest;
    let best = known.map(|summary| solver.read(&summary.best.state));
    let at_best = best.map_or(Cow::Borrowed(circuit), |best| best.warmed(circuit));
    job.run.metrics = metrics::listed(known, &at_best, iv);
    job.run.metrics.extend(max_temperature(circuit, best));
    job.warnings.extend(known.and_then(heat::doubt_of_open_circuit).filter(|_| circuit.has_bodies()));
    let f_factor = f_factor::metric(&at_best, lumped.as_ref(), best);
    job.warnings.extend(doubt_of_efficiency(job.run));
    if let Some(summary) = known {
        highest.merge(&summary.highest);
    }
    let shorted = known.map(|summary| solver.read(&summary.short_circuit.state));
    job.run.tunnel_junctions = margins::at(circuit, shorted, &highest);
    if !job.run.tunnel_junctions.is_empty() {
        let passed = job.run.tunnel_junctions.iter().any(|junction| junction.passed_peak);
        let extremes =
            if passed || known.is_none() { extremes::find(solver, circuit, iv, known)? } else { Vec::new() };
        job.run.metrics.extend(extremes::listed(&extremes));
    }
    job.run.metrics.extend(f_factor);
    if is_bare {
        job.run.columns = Vec::new();
        margins::keep_worst(&mut job.run.tunnel_junctions);
    }
    recorded?;
    let summary = summary?;
    if is_bare {
        return Ok(());
    }
    if job.planned_runs == 1 || job.planned_runs.saturating_mul(parts) <= DETAILED_PARTS {
        add_details(solver, circuit, lumped.as_ref(), iv, summary.as_ref(), job.run)?;
    } else if !circuit.topology().meshes.is_empty() {
        job.warnings.push(
            "a sweep this large keeps no maps or power budgets: run one point of it for those".to_owned(),
        );
    }
    Ok(())
}

pub(super) fn doubt_of_efficiency(run: &Record) -> Option<String> {
    let checks = "the photocurrent's unit, `irradiance`, and that `aperture` is the whole lit area";
    let is_impossible = ["efficiency", "tpv_efficiency"].into_iter().any(|name| run.metric(name) > Some(1.0));
    is_impossible.then(|| format!("an efficiency is above 100 %: check {checks}"))
}

/// The columns and the metrics that `run` gives.
pub(super) fn labels(circuit: &Circuit, plan: &Plan, iv: &IvPlan) -> [Vec<Label>; 2] {
    let mut metrics = metrics::listed(None, circuit, iv);
    metrics.extend(max_temperature(circuit, None));
    if circuit.devices().iter().any(Device::falls) {
        metrics.extend(extremes::listed(&[]).chain([(Label::new(MARGIN, Unit::One), None)]));
    }
    metrics.extend(f_factor::metric(circuit, None, None));
    let columns = if iv.points == 0 { Vec::new() } else { curve::rows(iv, &plan.probes).labels() };
    [columns, metrics.into_iter().map(|metric| metric.0).collect()]
}

/// The figures of merit alone, of a sweep of the voltage in the plan's direction.
pub(super) fn merit(solver: &mut Solver, circuit: &Circuit, iv: &IvPlan) -> Result<Metrics> {
    let is_down = iv.range.is_some_and(|(from, to)| from > to) != (iv.trace == Trace::Down);
    let iv = &IvPlan {
        drive: Drive::Voltage,
        trace: if is_down { Trace::Down } else { Trace::Up },
        range: None,
        ..iv.clone()
    };
    let summary = if solver.can_fold() {
        Hysteresis::new(solver, Port::new(circuit, iv), iv)?
            .map(|hysteresis| hysteresis.trace(None, None))
            .transpose()?
    } else {
        metrics::solve(solver, iv)?
    };
    let generating = summary.filter(|summary| summary.short_circuit.current > 0.0);
    Ok(generating.map_or_else(Metrics::default, |Summary { short_circuit, open_circuit, best, .. }| {
        Metrics::new(
            Some(short_circuit.current),
            Some(open_circuit.voltage),
            Some((best.voltage, best.current)),
        )
    }))
}

/// How the rows have ended, and the metrics. Either may fail without the other.
type Solved = (Result<()>, Result<Option<Summary>>);

/// A curve that can fold has its metrics taken from the trace that gives its rows.
fn solve_together(
    solver: &mut Solver,
    port: Port,
    recorder: &mut Recorder,
    iv: &IvPlan,
    warnings: &mut Vec<String>,
) -> Solved {
    let trace = |solver: &mut Solver, range, recorder: Option<&mut Recorder>| {
        Hysteresis::new(solver, port, iv)?.map(|hysteresis| hysteresis.trace(range, recorder)).transpose()
    };
    // The rows of a full trace are not those of a sweep.
    let has_rows = iv.trace != Trace::Full && iv.points > 0;
    let summary = match trace(solver, port.range(iv), has_rows.then_some(&mut *recorder)) {
        Ok(Some(summary)) if has_rows => return (Ok(()), Ok(Some(summary))),
        Err(error) if error.kind() == ErrorKind::Interrupted => return (Ok(()), Err(error)),
        // The fault may lie outside the rows, or outside the part that generates.
        Err(_) if iv.range.is_some() || has_rows => trace(solver, None, None),
        summary => summary,
    };
    recorder.rows.clear();
    (record_beside(solver, recorder, port, iv, &summary, warnings), summary)
}

/// The rows, after the metrics have been solved for without them.
fn record_beside(
    solver: &mut Solver,
    recorder: &mut Recorder,
    port: Port,
    iv: &IvPlan,
    summary: &Result<Option<Summary>>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    if iv.points == 0 {
        return Ok(());
    }
    if let Some(range) = port.range(iv) {
        return record(solver, recorder, port, iv, &curve::marks(range, iv.points), None);
    }
    let Ok(summary) = summary else { return Ok(()) };
    let Some(Summary { short_circuit, open_circuit, .. }) = summary else {
        warnings
            .push("the port generates nothing, so its curve has one row: give `from` and `to`".to_owned());
        return record(solver, recorder, port, iv, &[0.0], None);
    };
    recorder.frame = Some([open_circuit.voltage, short_circuit.current]);
    let range =
        if iv.drive == Drive::Voltage { (0.0, open_circuit.voltage) } else { (-short_circuit.current, 0.0) };
    let start = if iv.trace == Trace::Down { open_circuit } else { short_circuit };
    record(solver, recorder, port, iv, &curve::marks(range, iv.points), Some(&start.state))
}

/// The power budget and the maps, at `map_bias` or else at the maximum power point.
fn add_details(
    solver: &mut Solver,
    circuit: &Circuit,
    lumped: Option<&Lumped>,
    iv: &IvPlan,
    summary: Option<&Summary>,
    run: &mut Record,
) -> Result<()> {
    let mut state = match (iv.map_bias, summary) {
        (None, None) => return Ok(()),
        (Some(_), Some(Summary { at_map_bias: Some(state), .. })) => state.clone(),
        (None, Some(summary)) => summary.best.state.clone(),
        // With tunnel junctions the state depends on the way there.
        (Some(volts), Some(summary)) if solver.can_fold() => {
            let (origin, span) = (summary.origin(), summary.open_circuit.voltage.abs());
            let mut tracer =
                Tracer::new(solver, Bias::Voltage(0.0), origin.state.clone(), origin.voltage, span);
            tracer.go(volts, Tolerance::TIGHT)?;
            tracer.into_state()
        }
        (Some(volts), _) => solver.start(Bias::Voltage(volts), || Bias::Voltage(volts).describe(volts))?,
    };
    let reading = solver.revisit(&mut state, iv.map_bias);
    let circuit = &reading.warmed(circuit);
    let flows = budget::flows(circuit, lumped, reading, iv.port);
    (run.budget, run.maps) =
        (Some(budget::sum(circuit, reading, &flows)), maps::of(circuit, reading, &flows));
    Ok(())
}
