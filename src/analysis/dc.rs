//! `op`, and `dc`: the circuit at rest while one value is stepped.

use super::rows::Rows;
use super::trace::{self, Axis, Recorder};
use super::{Job, load, margins, wiring};
use crate::circuit::{Circuit, DcPlan, Trace};
use crate::error::Result;
use crate::results::Setting;
use crate::solver::{Bias, Mode, Path, Reading, Solver, State, Tracer};
use crate::units::format::rounded;

pub(super) fn operating_point(job: Job) -> Result<()> {
    let solver = load(job.solver, job.circuit, &wiring(job.plan), job.progress)?;
    let mut rows = Rows::new(Vec::new(), &job.plan.probes, None, 1);
    let outcome = solver.start(Bias::NONE, || "the operating point".to_owned()).and_then(|mut state| {
        solver.polish(&mut state, Mode::REST);
        rows.read(&[], solver.read(&state), job.circuit, 0.0);
        rows.keep()
    });
    rows.finish(job.run, job.warnings);
    outcome
}

/// `varied` is the stepped path's place among the circuit's varied ones.
pub(super) fn run(job: Job, dc: &DcPlan, varied: usize) -> Result<()> {
    let label = job.circuit.label(varied);
    let rows = Rows::new(vec![label], &job.plan.probes, trace::flag(dc.trace), dc.values.len());
    let mut recorder = Recorder::new(rows, job.meter);
    let marks: Vec<f64> = (0..dc.values.len()).map(|index| index as f64).collect();
    let last = marks[marks.len() - 1];
    let first = if dc.trace == Trace::Down { last } else { 0.0 };

    let path = &mut Values { circuit: job.circuit, varied, values: &dc.values };
    let outcome = path.set(first).and_then(|()| {
        let solver = load(job.solver, path.circuit, &wiring(job.plan), job.progress)?;
        let state = solver.start(Bias::NONE, || path.describe(first))?;
        recorder.record(&mut Tracer::new(solver, &mut *path, state, first, last.max(1.0)), &marks, dc.trace)
    });
    // The next run's plan must see the circuit as this one's did.
    if path.set(0.0).is_ok() {
        job.run.tunnel_junctions = margins::at(job.circuit, None, &recorder.highest);
    }
    recorder.rows.finish(job.run, job.warnings);
    outcome
}

/// A list of values, joined by straight lines. A place on it is a fractional index, since the list need
/// not be even or in order.
struct Values<'a> {
    circuit: &'a mut Circuit,
    varied: usize,
    values: &'a [f64],
}

impl Values<'_> {
    fn value(&self, at: f64) -> f64 {
        let below = (at.max(0.0) as usize).min(self.values.len().saturating_sub(2));
        let (share, next) = (at - below as f64, self.values[(below + 1).min(self.values.len() - 1)]);
        (1.0 - share) * self.values[below] + share * next
    }

    fn set(&mut self, at: f64) -> Result<()> {
        let value = Setting::Number(self.value(at));
        self.circuit.assign(self.varied, &value)?;
        self.circuit.refresh()
    }
}

impl Path for &mut Values<'_> {
    fn apply(&mut self, solver: &mut Solver, state: &mut State, at: f64) -> Result<Mode<'static>> {
        // A step may look past an end of the list, where the value need not be allowed.
        let inside = at.clamp(0.0, (self.values.len() - 1) as f64);
        self.set(at).or_else(|error| if at == inside { Err(error) } else { self.set(inside) })?;
        solver.update(self.circuit, None, state)?;
        Ok(Mode::REST)
    }

    fn nudge(&self) -> Option<f64> {
        Some(1e-6)
    }

    fn describe(&self, at: f64) -> String {
        let label = self.circuit.label(self.varied);
        format!("{} = {} {}", label.name, rounded(self.value(at)), label.unit.symbol()).trim_end().to_owned()
    }
}

impl Axis for &mut Values<'_> {
    fn circuit(&self) -> &Circuit {
        self.circuit
    }

    fn columns(&self, at: f64, _: Reading, values: &mut Vec<f64>) {
        values.push(self.value(at));
    }
}
