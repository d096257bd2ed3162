//! `optimize`: the best values of some paths, at each point of the sweep.

mod goal;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::{Runs, outline, table};
use crate::circuit::{Bounds, Sweep};
use crate::error::{Error, Result};
use crate::math::search::{self, Rank};
use crate::netlist::Document;
use crate::progress::Progress;
use crate::results::study::{INCIDENT, Optimum, Slice, TOTALS, Total};
use crate::results::{AnalysisKind, Label, MARGIN, Run, Setting};
use crate::solver::Solver;
use crate::units::Unit;
use crate::units::format::quantity;
use goal::Goal;

/// A trial's rows are shared among the threads in stretches of this many.
const ROWS_PER_TASK: usize = 64;
/// Steps across each range in the plot around an optimum, which so many points of a sweep get.
const SLICE_STEPS: u32 = 100;
const MOST_SLICED: usize = 8;

/// Where a name of the goal gets its value.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    /// Its place among `TOTALS`.
    Total(usize),
    Metric,
    /// Its place among the circuit's paths.
    Path(usize),
}

/// What one run of a trial gives.
struct Row {
    /// One for each name of the goal.
    values: Vec<f64>,
    powers: [Option<f64>; 2],
    is_dark: bool,
}

pub(super) struct Problem<'a> {
    goal: Goal,
    objective: Label,
    sources: Vec<Source>,
    kind: AnalysisKind,
    sweep: &'a Sweep,
    runs: Runs<'a>,
    /// Circuits and solvers that no trial is using.
    idle: Mutex<Vec<(Runs<'a>, Option<Solver>)>>,
}

impl<'a> Problem<'a> {
    /// `None` if the analysis optimizes nothing.
    pub fn new(
        document: &Arc<Document>,
        name: &str,
        overrides: &[(String, Setting)],
        runs: &Runs<'a>,
    ) -> Result<Option<Self>> {
        let (spec, sweep) = (document.analysis(name)?, runs.sweep);
        let Some(optimize) = &spec.optimize else { return Ok(None) };
        let ([_, metrics], mut paths) = (outline::labels(runs, &runs.circuit.plan()?), spec.varied_paths());
        let totals = if sweep.duration.is_some() && spec.kind.finds_power() { &TOTALS[..] } else { &[] };
        let params = (0..document.params.len()).map(|index| document.params[index].name.as_str()).chain([
            "suns",
            "temperature",
            "irradiance",
        ]);
        let named = paths[..sweep.free_places().end].iter().map(String::as_str).chain(params);
        let known = Vec::from_iter(
            totals
                .iter()
                .map(|total| total.0)
                .chain(metrics.iter().map(|label| label.name.as_str()))
                .chain(named),
        );
        let known = Vec::from_iter(
            (0..known.len())
                .filter(|&k| k < metrics.len() || !known[..k].contains(&known[k]))
                .map(|k| known[k]),
        );
        let goal = Goal::new(optimize, &known).map_err(|fault| {
            let lacks_totals = totals.is_empty() && fault.message.contains("energy`");
            document.sources.error(if lacks_totals {
                fault.help("it needs a `table` with `time` or `duration`")
            } else {
                fault
            })
        })?;
        let metric = |name: &String| metrics.iter().find(|label| label.name == *name);
        let source = |name: &String| match totals.iter().position(|total| total.0 == name) {
            Some(place) => Source::Total(place),
            None if metric(name).is_some() => Source::Metric,
            None => Source::Path(paths.iter().position(|path| path == name).unwrap_or_else(|| {
                paths.push(name.clone());
                paths.len() - 1
            })),
        };
        let sources = Vec::from_iter(goal.names.iter().map(source));
        let runs = Runs::with_paths(document, name, overrides, sweep, &paths, runs.circuit.progress())?;
        let unit = |(name, source): (&String, &Source)| match *source {
            Source::Total(place) => TOTALS[place].1,
            Source::Metric => metric(name).map_or(Unit::One, |label| label.unit),
            Source::Path(k) => runs.circuit.label(k).unit,
        };
        let objective = goal.label(&Vec::from_iter(goal.names.iter().zip(&sources).map(unit)));
        Ok(Some(Self { goal, objective, sources, kind: spec.kind, sweep, runs, idle: Mutex::default() }))
    }

    /// For each of these points the values found, or why there are none; and the optima.
    pub fn search(
        &self,
        points: &[usize],
        has_room_for_threads: bool,
    ) -> (BTreeMap<usize, Result<Vec<f64>>>, Vec<Optimum>) {
        self.runs.circuit.progress().begin(points.len());
        let all = || Vec::from_par_iter(points.par_iter().map(|&point| self.best_at(point)));
        let alone = (!has_room_for_threads)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().ok())
            .flatten();
        let outcomes = alone.map_or_else(all, |pool| pool.install(all));
        let found = outcomes
            .iter()
            .map(|outcome| outcome.as_ref().map(|optimum| optimum.found.clone()).map_err(Error::clone));
        (points.iter().copied().zip(found).collect(), outcomes.into_iter().flatten().collect())
    }

    fn values_at(&self, shares: &[f64]) -> Vec<f64> {
        self.sweep.free.iter().zip(shares).map(|(bounds, &share)| bounds.at(share)).collect()
    }

    fn best_at(&self, point: usize) -> Result<Optimum> {
        let (free, progress, evaluations) =
            (&self.sweep.free, self.runs.circuit.progress(), AtomicUsize::new(0));
        let whole = |bounds: &Bounds| {
            Vec::from_iter(
                (bounds.ends[0] as i64..=bounds.ends[1] as i64).map(|value| bounds.share_of(value as f64)),
            )
        };
        let wholes = Vec::from_iter(free.iter().map(|bounds| bounds.is_integer.then(|| whole(bounds))));
        let rank = |shares: &[f64]| {
            evaluations.fetch_add(1, Relaxed);
            self.trial(point, &self.values_at(shares)).map_or(Rank::FAILED, |rows| self.goal.rank(&rows))
        };
        let mut meter = progress.meter();
        let best = search::best(&Vec::from_iter(wholes.iter().map(Option::as_deref)), &rank, |share| {
            meter.reach(share)
        });
        progress.check()?;
        if best.rank.miss > 0.0 {
            let middle = vec![0.5; free.len()];
            return Err(self.refusal(
                point,
                best.rank,
                if best.rank == Rank::FAILED { &middle } else { &best.at },
            ));
        }
        let (evaluations, found) = (evaluations.load(Relaxed), self.values_at(&best.at));
        let slice = |(k, bounds): (usize, &Bounds)| {
            let mut shares = Vec::from_iter(
                (0..=SLICE_STEPS).map(|step| f64::from(step) / f64::from(SLICE_STEPS)).chain([best.at[k]]),
            );
            shares.sort_by(f64::total_cmp);
            shares.dedup_by_key(|share| bounds.at(*share));
            let trial = |share: f64| {
                let mut at = best.at.clone();
                at[k] = share;
                Some(rank(&at))
                    .filter(|rank| *rank != Rank::FAILED)
                    .map(|rank| (bounds.at(share), self.goal.signed(rank.cost), rank.miss == 0.0))
            };
            Slice { is_log: bounds.is_log, trials: shares.into_par_iter().filter_map(trial).collect() }
        };
        let is_sliced = point.is_multiple_of(self.sweep.points().div_ceil(MOST_SLICED));
        let slices = free.iter().enumerate().filter(|_| is_sliced).map(slice).collect();
        meter.finish();
        Ok(Optimum {
            point,
            objective: self.objective.clone(),
            is_maximum: self.goal.is_maximum,
            value: self.goal.signed(best.rank.cost),
            on_bounds: free
                .iter()
                .zip(&found)
                .filter(|(bounds, value)| bounds.ends.contains(value))
                .map(|(bounds, _)| bounds.path.clone())
                .collect(),
            found,
            evaluations,
            slices,
        })
    }

    fn refusal(&self, point: usize, rank: Rank, shares: &[f64]) -> Error {
        let values = self.values_at(shares);
        let named = self
            .runs
            .free_labels(|_| false)
            .zip(&values)
            .map(|(label, value)| format!("{} = {}", label.name, quantity(*value, label.unit)));
        let at = Vec::from_iter(named).join(", ");
        let why = self
            .trial(point, &values)
            .map_or_else(|error| error.to_string(), |rows| self.goal.shortfall(&rows));
        Error::convergence(if rank == Rank::FAILED {
            format!("no trial has a result; at {at}, {}", why.trim_start_matches("error: "))
        } else {
            format!(
                "no values within the bounds meet the requirements; the nearest miss is at {at}, where {why}"
            )
        })
    }

    /// The values of the goal's names in each row that counts.
    fn trial(&self, point: usize, free: &[f64]) -> Result<Vec<Vec<f64>>> {
        let count = self.sweep.runs_per_point();
        let stretch = |task: usize| {
            let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
            let spare = idle().pop();
            let (mut runs, mut solver) = spare.unwrap_or_else(|| (self.runs.clone(), None));
            let rows = task * ROWS_PER_TASK..count.min((task + 1) * ROWS_PER_TASK);
            let rows: Result<Vec<Row>> =
                rows.map(|row| self.row(&mut runs, &mut solver, point * count + row, free)).collect();
            idle().push((runs, solver));
            rows
        };
        let stretches = Vec::from_par_iter((0..count.div_ceil(ROWS_PER_TASK)).into_par_iter().map(stretch));
        let rows = Vec::from_iter(stretches.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten());
        let totals =
            Total::of(rows.iter().map(|row| row.powers), self.sweep.duration.unwrap_or(0.0)).values();
        let has_light = rows.iter().any(|row| !row.is_dark);
        let with_totals = |Row { mut values, .. }: Row| {
            for (value, source) in values.iter_mut().zip(&self.sources) {
                if let Source::Total(place) = *source {
                    *value = totals[place].unwrap_or(f64::NAN);
                }
            }
            values
        };
        Ok(rows.into_iter().filter(|row| !(row.is_dark && has_light)).map(with_totals).collect())
    }

    fn row(&self, runs: &mut Runs, solver: &mut Option<Solver>, index: usize, free: &[f64]) -> Result<Row> {
        let run = Run::from(runs.solve(solver, index, Some(free), Progress::default().meter()).0);
        run.error().map_or(Ok(()), Err)?;
        let sums = run.column_metrics(self.kind);
        let value = |(name, source): (&String, &Source)| match *source {
            Source::Total(_) => None,
            Source::Metric if name == MARGIN => run.margin(),
            Source::Metric => run.metric(name).or_else(|| sums.iter().find(|sum| sum.0.name == *name)?.1),
            Source::Path(k) => runs.circuit.value(k).ok(),
        };
        Ok(Row {
            values: self
                .goal
                .names
                .iter()
                .zip(&self.sources)
                .map(|name| value(name).unwrap_or(f64::NAN))
                .collect(),
            powers: ["pmax", INCIDENT].map(|name| run.metric(name)),
            is_dark: self.kind.finds_power() && table::is_dark(&runs.circuit),
        })
    }
}
