//! The runs of an analysis, in parallel. Each starts cold, so none depends on which came before it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::optimize::Problem;
use super::runs::{Runs, table_size};
use super::store::{Batch, CURE, Needs, Store};
use super::table;
use crate::circuit::{PlanKind, Sweep, constants};
use crate::error::{ErrorKind, Result};
use crate::memory::RAN_SHORT;
use crate::netlist::Document;
use crate::progress::Progress;
use crate::results::{Results, Setting, distinct};
use crate::solver::Solver;
use crate::units::Convention;

/// `check` tries this many values from each end of an axis.
const CHECKED_VALUES: usize = 50;
/// Among many runs a thread claims several at once, to spare the counter, while each still gets so many turns.
const CLAIMS_PER_THREAD: usize = 1024;
const LONGEST_CLAIM: usize = 64;

/// Solves every `shard.1`-th run, starting with run `shard.0`. A search is shared out by the points of the sweep.
pub(crate) fn run(
    document: &Arc<Document>,
    name: &str,
    overrides: &[(String, Setting)],
    shard: (usize, usize),
    progress: &Arc<Progress>,
) -> Result<Results> {
    progress.begin(0);
    let (spec, sweep) = (document.analysis(name)?, Sweep::new(document, name, overrides)?);
    let mut runs = Runs::new(document, name, overrides, &sweep, progress)?;
    let (plan, planned_runs) = (runs.circuit.plan()?, runs.count());
    runs.refuse_past_limits(document, spec, &plan)?;
    let block = if sweep.free.is_empty() { 1 } else { sweep.runs_per_point() };
    let blocks = (shard.0..planned_runs / block).step_by(shard.1);
    let count = blocks.len() * block;
    let needs = Needs::new(&plan, runs.circuit.devices().len(), count, table_size(&plan));
    let threads = needs.threads(rayon::current_num_threads());
    let threads = threads.map_err(|message| document.analysis_error(spec, "sweep", message))?;
    let mut results = Results {
        name: name.to_owned(),
        kind: spec.kind,
        title: document.title.clone(),
        swept: (0..sweep.named()).map(|axis| runs.circuit.label(axis)).collect(),
        draws: sweep.monte_carlo.map(|monte_carlo| monte_carlo.runs),
        planned_runs,
        interrupted: false,
        load_convention: matches!(&plan.kind, PlanKind::Iv(iv) if iv.convention == Convention::Load),
        runs: Vec::new(),
        warnings: Vec::new(),
        heading: spec.title.clone(),
        constants: constants(document, name, overrides)?,
        charts: Vec::new(),
        study: table::study(&runs),
    };
    if let Some(problem) = Problem::new(document, name, overrides, &runs)? {
        let (found, optima) =
            problem.search(&Vec::from_iter(blocks), threads == count.min(rayon::current_num_threads()));
        (runs.found, results.study.optima) = (Arc::new(found), optima);
    }

    progress.begin(count);
    let (next, store) = (AtomicUsize::new(0), Store::new(count, threads));
    let stride = (count / (CLAIMS_PER_THREAD * threads)).clamp(1, LONGEST_CLAIM);
    let work = |mut runs: Runs| {
        let (mut solver, mut batch, mut lowest_suns) = (None, Batch::default(), 0.0);
        let claim = || next.fetch_add(stride, Ordering::Relaxed);
        let turns = std::iter::repeat_with(claim).flat_map(|first| first..first + stride);
        for turn in turns.take_while(|&turn| turn < count && progress.check().is_ok() && !store.is_full()) {
            let (run, warnings) = runs.solve(
                &mut solver,
                (shard.0 + turn / block * shard.1) * block + turn % block,
                None,
                progress.meter(),
            );
            if run.error.is_none() {
                lowest_suns = runs.circuit.unfloored_suns().min(lowest_suns);
            }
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
        lowest_suns
    };
    let solve_all = |runs| match threads {
        1 => work(runs),
        _ => vec![runs; threads].into_par_iter().map(work).reduce(|| 0.0, f64::min),
    };
    let first = runs.clone();
    let (lowest_suns, doubts) = rayon::join(|| solve_all(runs), move || first.warnings());
    results.warnings = [doubts, table::warnings(document, spec, overrides)].concat();
    results.study.notes.extend(table::note_on_night(lowest_suns));
    let (is_full, (solved, warnings)) = (store.is_full(), store.finish());
    results.interrupted = solved.len() < count;
    let stop = (is_full && results.interrupted)
        .then(|| format!("{RAN_SHORT}, so `{name}` stopped after {} of {count} runs: {CURE}", solved.len()));
    results.warnings = distinct(results.warnings.into_iter().chain(warnings).chain(stop));
    results.runs = solved;
    Ok(results)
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
    let warnings = [runs.warnings(), table::warnings(document, document.analysis(name)?, overrides)].concat();
    Problem::new(document, name, overrides, &runs)?;
    progress.check()?;
    Solver::new(&runs.circuit, &super::wiring(&plan), progress)?;
    let (mut stride, typical) =
        (sweep.runs_per_point(), sweep.table.as_ref().map_or(0, |table| table.typical));
    for row in sweep.table.iter().flat_map(|table| table.extremes()) {
        runs.select(row)?;
    }
    for (_, values) in sweep.axes.iter().rev() {
        for place in (1..values.len()).filter(|&place| place.min(values.len() - place) <= CHECKED_VALUES) {
            runs.select(place * stride + typical)?;
        }
        stride *= values.len();
    }
    Ok(warnings)
}
