//! A curve that cannot fold is the same however it is reached, so its metrics and its rows are separate tasks.
//!
//! How the work is divided follows from the circuit alone, so no result depends on the number of threads.

use rayon::prelude::*;

use super::curve::{self, Port, record};
use super::{Solved, metrics, record_beside};
use crate::analysis::rows::Rows;
use crate::analysis::trace::Recorder;
use crate::circuit::{Circuit, Drive, IvPlan, PORT, Trace, independent_strings};
use crate::error::{ErrorKind, Result};
use crate::progress::Meter;
use crate::results::Effort;
use crate::solver::{Solver, Wiring};

/// From this many parts the work is worth dividing. Past the other count, copies of the solver take too much memory.
const FEWEST_PARTS: usize = 200;
const MOST_PARTS_TO_COPY: usize = 500_000;
/// A stretch of rows starts cold, which costs as much as some twenty rows.
const ROWS_PER_STRETCH: usize = 200;
/// So many tasks' rows wait to be joined at a time.
const TASKS_AT_ONCE: usize = 256;

/// What one task has solved.
struct Done {
    rows: Rows,
    outcome: Result<()>,
    effort: Effort,
}

pub(super) fn solve(
    solver: &mut Solver,
    circuit: &Circuit,
    recorder: &mut Recorder,
    iv: &IvPlan,
    warnings: &mut Vec<String>,
) -> Solved {
    let (port, parts) = (Port::new(circuit, iv), circuit.devices().len());
    let range =
        port.range(iv).filter(|_| iv.points > 0 && (FEWEST_PARTS..=MOST_PARTS_TO_COPY).contains(&parts));
    let Some(marks) = range.map(|range| curve::marks(range, iv.points)) else {
        let summary = metrics::solve(solver, iv);
        return (record_beside(solver, recorder, port, iv, &summary, warnings), summary);
    };
    let mut second = solver.fork();
    let (recorded, summary) = rayon::join(
        || record_rows(solver, circuit, recorder, iv, &marks),
        || metrics::solve(&mut second, iv),
    );
    solver.add_effort(second.take_effort());
    (recorded, summary)
}

fn record_rows(
    solver: &mut Solver,
    circuit: &Circuit,
    recorder: &mut Recorder,
    iv: &IvPlan,
    marks: &[f64],
) -> Result<()> {
    let (port, has_mesh) = (Port::new(circuit, iv), !circuit.topology().meshes.is_empty());
    // A mesh's own factorisation keeps the threads busy.
    if iv.drive == Drive::Voltage && !recorder.rows.has_probes() && !has_mesh {
        match record_strings(solver, &independent_strings(circuit, iv.port), recorder, iv, marks) {
            // The whole circuit tells better what has failed, and how far the rows go.
            Some(Err(error)) if error.kind() != ErrorKind::Interrupted => recorder.rows.clear(),
            Some(outcome) => return outcome,
            None => {}
        }
    }
    if iv.trace == Trace::Up && !has_mesh && marks.len() >= 2 * ROWS_PER_STRETCH {
        return record_stretches(solver, port, recorder, iv, marks);
    }
    record(solver, recorder, port, iv, marks, None)
}

/// Each string is traced alone, in as few iterations as it needs. `None` if there are none.
pub(super) fn record_strings(
    solver: &mut Solver,
    strings: &[Circuit],
    recorder: &mut Recorder,
    iv: &IvPlan,
    marks: &[f64],
) -> Option<Result<()>> {
    let (wiring, blank) = (Wiring::at_port(PORT), recorder.rows.blank());
    let trace = |string: &Circuit, recorder: &mut Recorder| {
        let mut solver = match Solver::new(string, &wiring, string.progress()) {
            Ok(solver) => solver,
            Err(error) => return (Err(error), Effort::default()),
        };
        (record(&mut solver, recorder, Port::new(string, iv), iv, marks, None), solver.take_effort())
    };
    let meters = (!strings.is_empty()).then(|| recorder.meter.split(strings.len()))?;
    Some(in_parallel(strings, meters, &blank, trace).try_for_each(|done| {
        solver.add_effort(done.effort);
        match (done.outcome, recorder.rows.count()) {
            (Err(error), _) => return Err(error),
            (_, 0) => recorder.rows.append(done.rows),
            _ => recorder.rows.add(done.rows, curve::additive_columns(iv)),
        }
        Ok(())
    }))
}

fn record_stretches(
    solver: &mut Solver,
    port: Port,
    recorder: &mut Recorder,
    iv: &IvPlan,
    marks: &[f64],
) -> Result<()> {
    let stretches: Vec<&[f64]> = marks.chunks(marks.len().div_ceil(marks.len() / ROWS_PER_STRETCH)).collect();
    let (model, blank) = (solver.fork(), recorder.rows.blank());
    let trace = |marks: &&[f64], recorder: &mut Recorder| {
        let mut solver = model.fork();
        (record(&mut solver, recorder, port, iv, marks, None), solver.take_effort())
    };
    let meters = recorder.meter.split(stretches.len());
    in_parallel(&stretches, meters, &blank, trace).try_for_each(|done| {
        solver.add_effort(done.effort);
        recorder.rows.append(done.rows);
        done.outcome
    })
}

/// What each task has solved, in their order.
fn in_parallel<T: Sync>(
    tasks: &[T],
    mut meters: Vec<Meter>,
    blank: &Rows,
    trace: impl Fn(&T, &mut Recorder) -> (Result<()>, Effort) + Sync,
) -> impl Iterator<Item = Done> {
    tasks.chunks(TASKS_AT_ONCE).flat_map(move |tasks| {
        let work = |(task, mut meter): (&T, Meter)| {
            let mut recorder = Recorder::new(blank.blank(), &mut meter);
            let (outcome, effort) = trace(task, &mut recorder);
            let rows = recorder.rows;
            meter.finish();
            Done { rows, outcome, effort }
        };
        tasks.par_iter().zip(meters.par_drain(..tasks.len())).map(work).collect::<Vec<_>>()
    })
}
