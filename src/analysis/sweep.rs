//! The runs of an analysis, in parallel. Each starts cold, so none depends on which came before it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::store::{Batch, CURE, Needs, Store};
use super::{Job, ac, dc, iv, transient};
use crate::circuit::{Circuit, Plan, PlanKind, Sweep, Trace, constants};
use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::memory::RAN_SHORT;
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::Progress;
use crate::results::{Record, Results, Setting, distinct};
use crate::solver::Solver;
use crate::units::Convention;

/// `check` tries this many values from each end of an axis.
const CHECKED_VALUES: usize = 50;
/// Among many runs a thread claims several at once, to spare the counter, while each still gets so many turns.
const CLAIMS_PER_THREAD: usize = 1024;
const LONGEST_CLAIM: usize = 64;

/// An analysis's circuit, which can be put at any of its runs.
#[derive(Clone)]
pub(crate) struct Runs<'a> {
    pub circuit: Circuit,
    sweep: &'a Sweep,
}

impl<'a> Runs<'a> {
    pub fn new(
        document: &Arc<Document>,
        name: &str,
        overrides: &[(String, Setting)],
        sweep: &'a Sweep,
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let varied = document.analysis(name)?.varied_paths();
        Ok(Self { circuit: Circuit::watched(document, Some(name), overrides, &varied, progress)?, sweep })
    }

    fn draws(&self) -> usize {
        self.sweep.monte_carlo.map_or(1, |monte_carlo| monte_carlo.runs)
    }

    pub fn count(&self) -> usize {
        self.sweep.axes.iter().map(|axis| axis.1.len()).product::<usize>() * self.draws()
    }

    pub fn params(&self, index: usize) -> Vec<Setting> {
        let mut rest = index / self.draws();
        let pick = |(_, values): &(String, Vec<Setting>)| {
            let value = values[rest % values.len()].clone();
            rest /= values.len();
            value
        };
        let mut params: Vec<Setting> = self.sweep.axes.iter().rev().map(pick).collect();
        params.reverse();
        params
    }

    pub fn select(&mut self, index: usize) -> Result<Plan> {
        self.circuit.progress().check()?;
        for (axis, setting) in self.params(index).iter().enumerate() {
            self.circuit.assign(axis, setting)?;
        }
        if self.sweep.monte_carlo.is_some() {
            // Every point of the sweep gets the same draws, so that a trend is not lost in their scatter.
            self.circuit.set_draw((index % self.draws()) as u64);
        }
        self.circuit.refresh()?;
        self.circuit.plan()
    }

    /// Those of the first run and the last, and of the end of a `dc`.
    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.circuit.warnings();
        let is_stepped = self.circuit.plan().is_ok_and(|plan| matches!(plan.kind, PlanKind::Dc(_)));
        if self.count() > 1 || is_stepped {
            let mut last = self.clone();
            let plan = last.select(self.count() - 1);
            warnings.extend(plan.is_ok().then(|| last.circuit.warnings()).into_iter().flatten());
            if let Ok(Plan { kind: PlanKind::Dc(dc), .. }) = plan
                && let Some(&end) = dc.values.last()
                && last.circuit.assign(self.sweep.axes.len(), &Setting::Number(end)).is_ok()
                && last.circuit.refresh().is_ok()
            {
                warnings.extend(last.circuit.warnings());
            }
        }
        distinct(warnings)
    }

    fn refuse_past_limits(&self, document: &Document, spec: &AnalysisSpec, plan: &Plan) -> Result<()> {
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
fn table_size(plan: &Plan) -> [usize; 2] {
    let twice = |trace| if trace == Trace::Both { 2 } else { 1 };
    let (rows, columns) = match &plan.kind {
        PlanKind::Op => (1, 0),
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

/// Solves every `shard.1`-th run, starting with run `shard.0`.
pub(crate) fn run(
    document: &Arc<Document>,
    name: &str,
    overrides: &[(String, Setting)],
    shard: (usize, usize),
    progress: &Arc<Progress>,
) -> Result<Results> {
    progress.begin(0);
    let (spec, sweep) = (document.analysis(name)?, Sweep::new(document, name, overrides)?);
    let runs = Runs::new(document, name, overrides, &sweep, progress)?;
    let (plan, planned_runs) = (runs.circuit.plan()?, runs.count());
    runs.refuse_past_limits(document, spec, &plan)?;
    let count = (shard.0..planned_runs).step_by(shard.1).len();
    let needs = Needs::new(&plan, runs.circuit.devices().len(), count, table_size(&plan));
    let threads = needs.threads(rayon::current_num_threads());
    let threads = threads.map_err(|message| document.analysis_error(spec, "sweep", message))?;
    let mut results = Results {
        name: name.to_owned(),
        kind: spec.kind,
        title: document.title.clone(),
        swept: (0..sweep.axes.len()).map(|axis| runs.circuit.label(axis)).collect(),
        draws: sweep.monte_carlo.map(|monte_carlo| monte_carlo.runs),
        planned_runs,
        interrupted: false,
        load_convention: matches!(&plan.kind, PlanKind::Iv(iv) if iv.convention == Convention::Load),
        runs: Vec::new(),
        warnings: Vec::new(),
        heading: spec.title.clone(),
        constants: constants(document, name, overrides)?,
        charts: Vec::new(),
    };

    progress.begin(count);
    let (next, store) = (AtomicUsize::new(0), Store::new(count, threads));
    let stride = (count / (CLAIMS_PER_THREAD * threads)).clamp(1, LONGEST_CLAIM);
    let work = |mut runs: Runs| {
        let (mut solver, mut batch) = (None, Batch::default());
        let claim = || next.fetch_add(stride, Ordering::Relaxed);
        let turns = std::iter::repeat_with(claim).flat_map(|first| first..first + stride);
        for turn in turns.take_while(|&turn| turn < count && progress.check().is_ok() && !store.is_full()) {
            let (run, warnings) = solve(&mut runs, &mut solver, shard.0 + turn * shard.1, progress);
            match run.error {
                Some((ErrorKind::Interrupted, _)) => {}
                // Its rows give way, so that the finished runs can be written. A lone run keeps them.
                Some((ErrorKind::Other, _)) if count > 1 => store.close(),
                _ => {
                    if batch.add(run, warnings) {
                        store.take(std::mem::take(&mut batch));
                    }
                }
            }
        }
        store.take(batch);
    };
    let solve_all = |runs| match threads {
        1 => work(runs),
        _ => vec![runs; threads].into_par_iter().for_each(work),
    };
    let first = runs.clone();
    ((), results.warnings) = rayon::join(|| solve_all(runs), move || first.warnings());
    let (is_full, (solved, warnings)) = (store.is_full(), store.finish());
    results.interrupted = solved.len() < count;
    let stop = (is_full && results.interrupted)
        .then(|| format!("{RAN_SHORT}, so `{name}` stopped after {} of {count} runs: {CURE}", solved.len()));
    results.warnings = distinct(results.warnings.into_iter().chain(warnings).chain(stop));
    results.runs = solved;
    Ok(results)
}

/// Returns the run, and its warnings.
fn solve(
    runs: &mut Runs,
    solver: &mut Option<Solver>,
    index: usize,
    progress: &Arc<Progress>,
) -> (Record, Vec<String>) {
    let mut run = Record { index, params: runs.params(index), ..Record::default() };
    let (mut meter, mut warnings, planned_runs) = (progress.meter(), Vec::new(), runs.count());
    let outcome = runs.select(index).and_then(|plan| {
        let (circuit, meter, warnings) = (&mut runs.circuit, &mut meter, &mut warnings);
        let job =
            Job { circuit, plan: &plan, solver, progress, meter, planned_runs, run: &mut run, warnings };
        match &plan.kind {
            PlanKind::Op => dc::operating_point(job),
            PlanKind::Dc(dc) => dc::run(job, dc, runs.sweep.axes.len()),
            PlanKind::Iv(iv) => iv::run(job, iv),
            PlanKind::Transient(transient) => transient::run(job, transient),
            PlanKind::Ac(ac) => ac::run(job, ac),
        }
    });
    if let Some(solver) = solver {
        run.solver.add(solver.take_effort());
    }
    run.error = outcome.err().map(|error: Error| (error.kind(), error.to_string()));
    meter.finish();
    (run, warnings)
}

/// Finds what the runs would refuse, as far as one axis at a time shows it. Returns the warnings.
pub(crate) fn check(
    document: &Arc<Document>,
    name: &str,
    overrides: &[(String, Setting)],
    sweep: &Sweep,
    progress: &Arc<Progress>,
) -> Result<Vec<String>> {
    let mut runs = Runs::new(document, name, overrides, sweep, progress)?;
    let plan = runs.circuit.plan()?;
    runs.refuse_past_limits(document, document.analysis(name)?, &plan)?;
    let warnings = runs.warnings();
    progress.check()?;
    Solver::new(&runs.circuit, &super::wiring(&plan), progress)?;
    let mut stride = runs.draws();
    for (_, values) in sweep.axes.iter().rev() {
        for place in (1..values.len()).filter(|&place| place.min(values.len() - place) <= CHECKED_VALUES) {
            runs.select(place * stride)?;
        }
        stride *= values.len();
    }
    Ok(warnings)
}
