//! The rows of an `iv`: the port's drive, stepped through evenly spaced marks.

use std::ops::Range;
use std::sync::Arc;

use crate::analysis::rows::Rows;
use crate::analysis::trace::{self, Axis, Recorder};
use crate::circuit::{Circuit, Plan, PlanKind};
use crate::circuit::{Drive, IvPlan, Probe, Trace};
use crate::error::Result;
use crate::results::Label;
use crate::solver::Mode;
use crate::solver::{Bias, Path, Reading, Solver, State, Tracer};
use crate::units::Convention;
use crate::units::Unit;

/// The drive at the port, in volts or in amperes into it.
#[derive(Clone, Copy)]
pub(super) struct Port<'a> {
    circuit: &'a Circuit,
    pub bias: Bias,
    /// Turns a current into the port into the convention's.
    pub sign: f64,
    area: Option<f64>,
}

impl<'a> Port<'a> {
    pub fn new(circuit: &'a Circuit, iv: &IvPlan) -> Self {
        let bias = if iv.drive == Drive::Voltage { Bias::Voltage(0.0) } else { Bias::Current(0.0) };
        Self {
            circuit,
            bias,
            sign: if iv.convention == Convention::Load { 1.0 } else { -1.0 },
            area: iv.area,
        }
    }

    /// The plan's `from` and `to` as places on this path.
    pub fn range(self, iv: &IvPlan) -> Option<(f64, f64)> {
        let sign = if iv.drive == Drive::Voltage { 1.0 } else { self.sign };
        iv.range.map(|(from, to)| (sign * from, sign * to))
    }
}

impl Path for Port<'_> {
    fn apply(&mut self, solver: &mut Solver, state: &mut State, at: f64) -> Result<Mode<'static>> {
        self.bias.apply(solver, state, at)
    }

    fn is_port(&self) -> bool {
        true
    }

    fn describe(&self, at: f64) -> String {
        self.bias.describe(at)
    }
}

impl Axis for Port<'_> {
    fn circuit(&self) -> &Circuit {
        self.circuit
    }

    fn columns(&self, _: f64, reading: Reading, values: &mut Vec<f64>) {
        let (voltage, current) = (reading.port_voltage(), self.sign * reading.port_current());
        values.extend([voltage, current, voltage * current]);
        values.extend(self.area.map(|area| current / area));
    }
}

pub(super) fn rows(iv: &IvPlan, probes: &Arc<[Probe]>) -> Rows {
    let own = [("voltage", Unit::Volt), ("current", Unit::Ampere), ("power", Unit::Watt)].into_iter();
    let own = own.chain(iv.area.map(|_| ("current_density", Unit::AmperePerCm2)));
    Rows::new(
        own.map(|(name, unit)| Label::new(name, unit)).collect(),
        probes,
        trace::flag(iv.trace),
        iv.points,
    )
}

/// The columns that add up over strings in parallel: all of its own but the voltage.
pub(super) fn additive_columns(iv: &IvPlan) -> Range<usize> {
    1..3 + usize::from(iv.area.is_some())
}

pub(super) fn marks((from, to): (f64, f64), points: usize) -> Vec<f64> {
    let last = (points - 1).max(1) as f64;
    let rounding = 4.0 * f64::EPSILON * from.abs().min(to.abs());
    let mark = |index: usize| {
        let mark = if index as f64 == last { to } else { from + (to - from) * index as f64 / last };
        // A dark curve's row at 0 V must not be one at 1e-17 V.
        if mark.abs() < rounding { 0.0 } else { mark }
    };
    (0..points).map(mark).collect()
}

/// The length over which things happen among the marks.
pub(super) fn span(marks: &[f64]) -> f64 {
    let (from, to) = (marks[0], marks[marks.len() - 1]);
    if from == to { from.abs().max(1e-3) } else { (to - from).abs() }
}

/// `known` is the solution where the trace starts.
pub(super) fn record(
    solver: &mut Solver,
    recorder: &mut Recorder,
    port: Port,
    iv: &IvPlan,
    marks: &[f64],
    known: Option<&State>,
) -> Result<()> {
    let (Some(&from), Some(&to)) = (marks.first(), marks.last()) else { return Ok(()) };
    let first = if iv.trace == Trace::Down { to } else { from };
    let state = match known {
        Some(state) => state.clone(),
        None => solver.start(port.bias.with(first), || port.describe(first))?,
    };
    recorder.record(&mut Tracer::new(solver, port, state, first, span(marks)), marks, iv.trace)
}

/// What is forced at the port in an analysis's first row.
pub(crate) fn first_bias(circuit: &Circuit, plan: &Plan) -> Bias {
    let PlanKind::Iv(iv) = &plan.kind else { return Bias::NONE };
    let port = Port::new(circuit, iv);
    port.bias.with(port.range(iv).map_or(0.0, |(from, to)| if iv.trace == Trace::Down { to } else { from }))
}
