//! `iv`: the curve at a port, and everything that is said about it.

use super::metrics::{self, Summary};
use super::rows::Rows;
use super::trace::{self, Axis, Recorder};
use super::{Job, budget, load, maps, tunnels, wiring};
use crate::circuit::{Circuit, Convention, Drive, IvPlan, Trace};
use crate::error::Result;
use crate::results::{Label, Run};
use crate::solver::{Bias, Network, Path, Reading, State, Tolerance, Tracer};
use crate::unit::Unit;

/// Budgets and maps are kept while all runs together have no more parts than this, and for a single run.
const DETAILED_PARTS: usize = 2_000_000;
/// From this many parts, a lone run's rows and metrics are worth a thread each.
const PARTS_FOR_TWO_THREADS: usize = 200;

/// The drive at the port, in volts or in amperes into it.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub bias: Bias,
    /// Turns a current into the port into the convention's.
    pub sign: f64,
    area: Option<f64>,
}

impl Port {
    pub fn new(iv: &IvPlan) -> Self {
        let bias = if iv.drive == Drive::Voltage { Bias::Voltage(0.0) } else { Bias::Current(0.0) };
        Self { bias, sign: if iv.convention == Convention::Load { 1.0 } else { -1.0 }, area: iv.area }
    }

    /// The plan's `from` and `to` as places on this path.
    pub fn range(self, iv: &IvPlan) -> Option<(f64, f64)> {
        let sign = if iv.drive == Drive::Voltage { 1.0 } else { self.sign };
        iv.range.map(|(from, to)| (sign * from, sign * to))
    }
}

impl Path for Port {
    fn apply(&mut self, network: &mut Network, state: &mut State, at: f64) -> Result<Bias> {
        self.bias.apply(network, state, at)
    }

    fn describe(&self, at: f64) -> String {
        self.bias.describe(at)
    }
}

impl Axis for Port {
    fn columns(&self, _: f64, reading: Reading, values: &mut Vec<f64>) {
        let (voltage, current) = (reading.port_voltage(), self.sign * reading.port_current());
        values.extend([voltage, current, voltage * current]);
        values.extend(self.area.map(|area| current / area));
    }
}

pub(super) fn run(job: Job, iv: &IvPlan) -> Result<()> {
    let (circuit, port) = (&*job.circuit, Port::new(iv));
    let network = load(job.network, circuit, &wiring(job.plan), job.progress)?;
    let own = [("voltage", Unit::Volt), ("current", Unit::Ampere), ("power", Unit::Watt)].into_iter();
    let own = own.chain(iv.area.map(|_| ("current_density", Unit::AmperePerCm2)));
    let own = own.map(|(name, unit)| Label::new(name, unit)).collect();
    let rows = Rows::new(own, &job.plan.probes, trace::flag(iv.trace), iv.points);
    let mut recorder = Recorder::new(rows, circuit.topology(), job.meter);

    let parts = circuit.devices().len();
    let (recorded, summary) = match port.range(iv) {
        Some(range) if job.planned_runs == 1 && parts >= PARTS_FOR_TWO_THREADS => {
            let mut second = network.clone();
            let outcomes = rayon::join(
                || record(network, &mut recorder, iv, range, None),
                || metrics::solve(&mut second, circuit, iv),
            );
            network.effort.add(second.effort);
            outcomes
        }
        Some(range) => {
            (record(network, &mut recorder, iv, range, None), metrics::solve(network, circuit, iv))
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

/// `known` is the solution where the trace starts.
fn record(
    network: &mut Network,
    recorder: &mut Recorder,
    iv: &IvPlan,
    (from, to): (f64, f64),
    known: Option<&State>,
) -> Result<()> {
    let (port, last) = (Port::new(iv), (iv.points - 1).max(1) as f64);
    let mark = |index: usize| {
        let mark = if index as f64 == last { to } else { from + (to - from) * index as f64 / last };
        // A dark curve's row at 0 V must not be one at 1e-17 V.
        if mark.abs() < 4.0 * f64::EPSILON * from.abs().min(to.abs()).max(0.1 * (to - from).abs()) {
            0.0
        } else {
            mark
        }
    };
    let marks: Vec<f64> = (0..iv.points).map(mark).collect();
    let first = if iv.trace == Trace::Down { marks[marks.len() - 1] } else { marks[0] };
    let state = match known {
        Some(state) => state.clone(),
        None => network.start(port.bias.with(first), || port.describe(first))?,
    };
    let span = if from == to { from.abs().max(1e-3) } else { (to - from).abs() };
    recorder.record(&mut Tracer::new(network, port, state, first, span), &marks, iv.trace)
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
        return record(network, recorder, &IvPlan { points: 1, ..iv.clone() }, (0.0, 0.0), None);
    };
    recorder.frame = Some([open_circuit.voltage, short_circuit.current]);
    let range =
        if iv.drive == Drive::Voltage { (0.0, open_circuit.voltage) } else { (-short_circuit.current, 0.0) };
    let start = if iv.trace == Trace::Down { open_circuit } else { short_circuit };
    record(network, recorder, iv, range, Some(&start.state))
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
