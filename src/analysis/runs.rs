//! An analysis's circuit, which can be put at any of its runs and solved there.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Job, ac, dc, iv, loads, table, transient};
use crate::circuit::{Circuit, Plan, PlanKind, Sweep, Trace};
use crate::error::{Error, Result};
use crate::limits;
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::{Meter, Progress};
use crate::results::{Label, Record, Setting, distinct};
use crate::solver::Solver;

/// Shares of the optimized ranges at which a circuit is written out, if it cannot be as the netlist has it.
const STARTS: [f64; 5] = [0.5, 0.25, 0.75, 0.0, 1.0];

#[derive(Clone)]
pub(crate) struct Runs<'a> {
    pub circuit: Circuit,
    pub(super) sweep: &'a Sweep,
    /// By the point of the sweep: its optimized values, or why it has none. Without an entry they are the netlist's.
    pub(super) found: Arc<BTreeMap<usize, Result<Vec<f64>>>>,
}

impl<'a> Runs<'a> {
    pub fn new(
        document: &Arc<Document>,
        name: &str,
        overrides: &[(String, Setting)],
        sweep: &'a Sweep,
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        Self::with_paths(document, name, overrides, sweep, &document.analysis(name)?.varied_paths(), progress)
    }

    /// `paths` begin with the varied ones. The circuit can tell the values of any others.
    pub(super) fn with_paths(
        document: &Arc<Document>,
        name: &str,
        overrides: &[(String, Setting)],
        sweep: &'a Sweep,
        paths: &[String],
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let build = |overrides: &[(String, Setting)]| {
            Circuit::watched(document, Some(name), overrides, paths, progress)
        };
        let start_at = |share: f64| {
            let free = sweep.free.iter().map(|bounds| (bounds.path.clone(), bounds.at(share).into()));
            build(&Vec::from_iter(overrides.iter().cloned().chain(free))).ok()
        };
        let circuit = build(overrides).or_else(|error| {
            STARTS.into_iter().filter(|_| !sweep.free.is_empty()).find_map(start_at).ok_or(error)
        })?;
        Ok(Self { circuit, sweep, found: Arc::default() })
    }

    pub fn count(&self) -> usize {
        self.sweep.points() * self.sweep.runs_per_point()
    }

    fn swept(&self, index: usize) -> Vec<Setting> {
        let mut rest = index / self.sweep.runs_per_point();
        let pick = |(_, values): &(String, Vec<Setting>)| {
            let value = values[rest % values.len()].clone();
            rest /= values.len();
            value
        };
        let mut params = Vec::with_capacity(self.sweep.named());
        params.extend(self.sweep.axes.iter().rev().map(pick));
        params.reverse();
        params
    }

    /// The swept values, and those of the table.
    pub fn params(&self, index: usize) -> Vec<Setting> {
        let mut params = self.swept(index);
        params.extend(
            self.sweep.table.iter().flat_map(|table| table.values(index % table.rows())).map(Setting::Number),
        );
        params
    }

    /// The optimized paths as metrics. One that is named like a result goes by its longer path.
    pub(super) fn free_labels(&self, is_taken: impl Fn(&str) -> bool) -> impl Iterator<Item = Label> {
        let own = move |label: Label| {
            if is_taken(&label.name) {
                Label::new(format!("params.{}", label.name), label.unit)
            } else {
                label
            }
        };
        self.sweep.free_places().map(|k| self.circuit.label(k)).map(own)
    }

    pub fn select(&mut self, index: usize) -> Result<Plan> {
        let free = self.found.get(&(index / self.sweep.runs_per_point())).cloned().transpose()?;
        self.select_with(index, &free.unwrap_or_default())
    }

    fn select_with(&mut self, index: usize, free: &[f64]) -> Result<Plan> {
        self.circuit.progress().check()?;
        for (axis, setting) in self.swept(index).iter().enumerate() {
            self.circuit.assign(axis, setting)?;
        }
        if let Some(table) = &self.sweep.table {
            self.circuit.assign_row(self.sweep.axes.len(), table, index % table.rows())?;
        }
        for (k, &value) in self.sweep.free_places().zip(free) {
            self.circuit.assign(k, &Setting::Number(value))?;
        }
        if let Some(monte_carlo) = self.sweep.monte_carlo {
            // Every point of the sweep gets the same draws, so that a trend is not lost in their scatter.
            self.circuit.set_draw((index % monte_carlo.runs) as u64);
        }
        self.circuit.refresh()?;
        self.circuit.plan()
    }

    /// Returns the run, and its warnings. A `trial` has its own optimized values, and needs only the metrics.
    pub(super) fn solve(
        &mut self,
        solver: &mut Option<Solver>,
        index: usize,
        trial: Option<&[f64]>,
        mut meter: Meter,
    ) -> (Record, Vec<String>) {
        let mut run = Record { index, params: self.params(index), ..Record::default() };
        let (mut warnings, progress) = (Vec::new(), &Arc::clone(self.circuit.progress()));
        let (planned_runs, plan) = match trial {
            Some(free) => (usize::MAX, self.select_with(index, free)),
            None => (self.count(), self.select(index)),
        };
        let outcome = plan.and_then(|mut plan| {
            if let (PlanKind::Iv(iv), Some(_)) = (&mut plan.kind, trial) {
                iv.points = 0;
            }
            let (circuit, meter) = (&mut self.circuit, &mut meter);
            let job = Job {
                circuit,
                plan: &plan,
                solver,
                progress,
                meter,
                planned_runs,
                run: &mut run,
                warnings: &mut warnings,
            };
            match &plan.kind {
                PlanKind::Op => dc::operating_point(job),
                PlanKind::Dc(dc) => dc::run(job, dc, self.sweep.free_places().end),
                PlanKind::Iv(iv) => iv::run(job, iv),
                PlanKind::Mpp(mpp) => loads::run(job, mpp),
                PlanKind::Transient(transient) => transient::run(job, transient),
                PlanKind::Ac(ac) => ac::run(job, ac),
            }?;
            if self.sweep.table.is_some() {
                table::finish_row(&self.circuit, &plan, &mut run, &mut warnings);
            }
            Ok(())
        });
        if let Some(Ok(found)) = self.found.get(&(index / self.sweep.runs_per_point())) {
            let labels = Vec::from_iter(
                self.free_labels(|name| run.metrics.iter().any(|metric| metric.0.name == name)),
            );
            run.metrics.splice(..0, labels.into_iter().zip(found.iter().copied().map(Some)));
        }
        if let Some(solver) = solver {
            run.solver.add(solver.take_effort());
        }
        run.error = outcome.err().map(|error: Error| (error.kind(), error.to_string()));
        meter.finish();
        (run, warnings)
    }

    /// Those of the first run and the last, and of the end of a `dc`; in a table, of its lit rows with extreme values.
    pub(super) fn warnings(&self) -> Vec<String> {
        let is_study = self.sweep.table.is_some() || !self.found.is_empty();
        let mut warnings = if is_study { Vec::new() } else { self.circuit.warnings() };
        let is_stepped = self.circuit.plan().is_ok_and(|plan| matches!(plan.kind, PlanKind::Dc(_)));
        let mut indices = Vec::from_iter((self.count() > 1 || is_stepped).then(|| self.count() - 1));
        if is_study {
            let (rows, count) = (
                self.sweep.table.as_ref().map_or(vec![0], |table| table.extremes()),
                self.sweep.runs_per_point(),
            );
            let ends = self.found.keys().next().zip(self.found.keys().next_back());
            let mut points =
                ends.map_or(vec![0, self.sweep.points() - 1], |(first, last)| vec![*first, *last]);
            points.dedup();
            indices =
                points.iter().flat_map(|point| rows.iter().map(move |row| point * count + row)).collect();
        }
        for (place, index) in indices.into_iter().enumerate() {
            let mut other = self.clone();
            let Ok(plan) = other.select(index) else { continue };
            if place > 0 && self.sweep.table.is_some() && table::is_dark(&other.circuit) {
                continue;
            }
            warnings.extend(other.circuit.warnings());
            if let PlanKind::Dc(dc) = plan.kind
                && let Some(&end) = dc.values.last()
                && other.circuit.assign(self.sweep.free_places().end, &Setting::Number(end)).is_ok()
                && other.circuit.refresh().is_ok()
            {
                warnings.extend(other.circuit.warnings());
            }
        }
        distinct(warnings)
    }

    pub(super) fn refuse_past_limits(
        &self,
        document: &Document,
        spec: &AnalysisSpec,
        plan: &Plan,
    ) -> Result<()> {
        if let PlanKind::Transient(transient) = &plan.kind
            && let Some(message) = transient::excess_of_steps(&self.circuit, transient)
        {
            return Err(document.analysis_error(spec, "stop", message));
        }
        let (runs, [rows, columns]) = (self.count(), table_size(plan));
        if runs as f64 * rows as f64 * columns as f64 <= limits::RESULT_VALUES as f64 {
            return Ok(());
        }
        let message = format!(
            "{runs} runs of {rows} rows and {columns} columns are past the limit of {} values in a result: \
             ask for fewer points, probes or runs",
            limits::RESULT_VALUES
        );
        Err(document.analysis_error(spec, "sweep", message))
    }
}

/// The rows and the columns of a run, as far as they are known beforehand.
pub(super) fn table_size(plan: &Plan) -> [usize; 2] {
    let twice = |trace| if trace == Trace::Both { 2 } else { 1 };
    let (rows, columns) = match &plan.kind {
        PlanKind::Op | PlanKind::Mpp(_) => (1, 0),
        PlanKind::Dc(dc) => (dc.values.len() * twice(dc.trace), 1),
        PlanKind::Iv(iv) if iv.points == 0 => return [0, 0],
        PlanKind::Iv(iv) => (iv.points * twice(iv.trace), 4),
        PlanKind::Transient(transient) => {
            (transient.step.map_or(1, |step| (transient.stop / step).round() as usize), 1)
        }
        PlanKind::Ac(ac) => (ac.frequencies.len(), 4),
    };
    [rows, columns + plan.probes.len()]
}
