//! `transient`: the circuit through time, from its operating point.

use std::f64::consts::TAU;

use super::means::Means;
use super::rows::Rows;
use super::{Job, load, wiring};
use crate::circuit::{Circuit, ProbeKind, TransientPlan};
use crate::error::{Error, Result};
use crate::limits;
use crate::progress::Meter;
use crate::results::Label;
use crate::solver::{Bias, Instability, Mode, Snapshot, Solver, Stepper, Wiring, fewest_steps};
use crate::units::Unit;
use crate::units::format::{rounded, short};

/// A step of the solver's gets rows between its ends by at most so many halvings.
const MOST_HALVINGS: usize = 10;

/// Why the waveforms are too fast for `stop`, if they are. Without `step`, each step is a row too.
pub(super) fn excess_of_steps(circuit: &Circuit, plan: &TransientPlan) -> Option<String> {
    let (limit, of) = match plan.step {
        Some(_) => (limits::TIME_STEPS, "time steps"),
        None => (limits::SOLVED_ROWS as u64, "rows"),
    };
    let needed = fewest_steps(circuit, plan);
    (needed > limit as f64).then(|| {
        format!(
            "the waveforms need {needed:.1e} {of} up to `stop`, past the limit of {limit}: \
             shorten `stop`, or check `max_step` and their `frequency` and `period`"
        )
    })
}

pub(super) fn run(job: Job, plan: &TransientPlan) -> Result<()> {
    if let Some(message) = excess_of_steps(job.circuit, plan) {
        return Err(Error::input(message));
    }
    let mut at_rest = wiring(job.plan);
    let mut dynamic = Solver::new(job.circuit, &Wiring { dynamic: true, ..at_rest.clone() }, job.progress)?;
    for (probe, value) in &plan.initial {
        match &probe.kind {
            ProbeKind::Voltage(first, second) => at_rest.held_voltages.push(([*first, *second], *value)),
            ProbeKind::Current(terms) => at_rest.held_currents.push((terms[0].0, *value)),
            _ => unreachable!("no other probe can be held"),
        }
    }
    let solver = load(job.solver, job.circuit, &at_rest, job.progress)?;
    let mut rows = Rows::new(vec![Label::new("time", Unit::Second)], &job.plan.probes, None, 0);
    let mut means = Means::new(&job.plan.probes, plan);
    let outcome =
        solver.start(Bias::NONE, || "the operating point at 0 s".to_owned()).and_then(|mut state| {
            solver.polish(&mut state, Mode::REST);
            rows.read(&[0.0], solver.read(&state), job.circuit, 0.0);
            let stepper = Stepper::new(&mut dynamic, job.circuit, solver.read(&state), plan);
            let extremes = rows.values.iter().map(|&value| [value; 2]).collect();
            let mut recorder = Recorder {
                polished: rows.reads_currents(),
                rows: &mut rows,
                means: &mut means,
                stepper,
                plan,
                extremes,
            };
            let recorded = recorder.record(job.meter);
            job.warnings.extend(recorder.stepper.instability().map(describe));
            recorded
        });
    job.run.solver.add(dynamic.take_effort());
    job.run.metrics = means.metrics(outcome.is_ok());
    rows.finish(job.run, job.warnings);
    job.circuit.set_time(0.0)?;
    outcome
}

fn describe(Instability { time, rate, step_to_follow }: Instability) -> String {
    let digits = |value: f64| short(value, 2);
    let cause = match rate {
        None => "a junction without capacitance jumps behind an inductor".to_owned(),
        Some(rate) if rate.im == 0.0 => format!("a disturbance grows at {} /s", digits(rate.re)),
        Some(rate) => {
            format!("an oscillation of {} Hz grows at {} /s", digits(rate.im.abs() / TAU), digits(rate.re))
        }
    };
    let meaning = match step_to_follow {
        Some(step) => format!("The rows do not show that: give `max_step = {}` to follow it", digits(step)),
        None => "Noise may shift the timing of what follows in a real circuit".to_owned(),
    };
    format!("the circuit is unstable from about {} s: {cause}. {meaning}", digits(time))
}

struct Recorder<'a> {
    rows: &'a mut Rows,
    means: &'a mut Means,
    stepper: Stepper<'a>,
    plan: &'a TransientPlan,
    polished: bool,
    /// Each column's least and greatest value so far.
    extremes: Vec<[f64; 2]>,
}

impl Recorder<'_> {
    /// The first row has been read, and not yet kept.
    fn record(&mut self, meter: &mut Meter) -> Result<()> {
        let stop = self.plan.stop;
        // What held the initial conditions carried the currents that now charge the capacitors.
        let reread = self.polished && !self.plan.initial.is_empty() && !self.stepper.is_memoryless();
        let mut last = self.rows.values.clone();
        if !reread {
            self.rows.keep()?;
        }
        for steps in 0..limits::TIME_STEPS {
            let due = self.row_time(self.rows.count().max(1));
            let (from, from_corner) = (self.stepper.time(), self.stepper.is_at_corner());
            let limit = due.filter(|_| self.stepper.is_memoryless()).unwrap_or(stop);
            let limit = if from < self.plan.settle { limit.min(self.plan.settle) } else { limit };
            self.stepper.step(limit, &mut |stage, snapshot| self.means.note_stage(stage, snapshot))?;
            let time = self.stepper.time();
            let mut end = Vec::new();
            if self.plan.step.is_none() || due.is_some_and(|due| due <= time * (1.0 + 4.0 * f64::EPSILON)) {
                let Snapshot { reading, circuit } = self.stepper.reading(self.polished)?;
                self.rows.read(&[time], reading, circuit, 0.0);
                end.clone_from(&self.rows.values);
            }
            if reread && steps == 0 {
                self.sample(0.0)?;
                last.clone_from(&self.rows.values);
                self.rows.keep()?;
            }
            if self.plan.step.is_some() {
                self.keep_due_rows(time, &end)?;
            } else if time > last[0] {
                self.keep_up_to(&last, &end, if self.stepper.has_leapt() { 0 } else { MOST_HALVINGS })?;
                last = end;
            }
            if from < self.plan.settle {
                self.means.skip();
            } else {
                self.means.add(&mut self.stepper, from, from_corner)?;
            }
            meter.reach(time / stop);
            if time >= stop {
                return Ok(());
            }
        }
        Err(Error::convergence(format!(
            "the transient is past the limit of {} time steps at {} s: shorten `stop`, or loosen `reltol`",
            limits::TIME_STEPS,
            rounded(self.stepper.time())
        )))
    }

    /// With `step`, the time of a row, unless it is beyond the end.
    fn row_time(&self, row: usize) -> Option<f64> {
        let (step, stop) = (self.plan.step?, self.plan.stop);
        // Dividing by a whole rate gives the times as people write them.
        let rate = (1.0 / step).round();
        let time = if (rate * step - 1.0).abs() < 4.0 * f64::EPSILON {
            row as f64 / rate
        } else {
            row as f64 * step
        };
        (time <= stop + 1e-9 * step).then_some(time.min(stop))
    }

    fn sample(&mut self, time: f64) -> Result<()> {
        let Snapshot { reading, circuit } = self.stepper.sample(time, self.polished)?;
        self.rows.read(&[time], reading, circuit, 0.0);
        Ok(())
    }

    /// `end` is the row at `time`, if one is due.
    fn keep_due_rows(&mut self, time: f64, end: &[f64]) -> Result<()> {
        let slack = 4.0 * f64::EPSILON * time;
        while let Some(due) = self.row_time(self.rows.count()).filter(|&due| due <= time + slack) {
            if due < time - slack {
                self.sample(due)?;
            } else {
                self.rows.values.copy_from_slice(end);
                self.rows.values[0] = due;
            }
            self.rows.keep()?;
        }
        Ok(())
    }

    /// Keeps the row `to`, and before it as many as straight lines from the row `from` need.
    fn keep_up_to(&mut self, from: &[f64], to: &[f64], halvings: usize) -> Result<()> {
        for (extremes, &value) in self.extremes.iter_mut().zip(to) {
            *extremes = [extremes[0].min(value), extremes[1].max(value)];
        }
        let middle = 0.5 * (from[0] + to[0]);
        if halvings > 0 && from[0] < middle && middle < to[0] {
            self.sample(middle)?;
            let share = (100.0 * self.plan.reltol).min(1e-3);
            let strays = (1..to.len()).any(|column| {
                let [least, greatest] = self.extremes[column];
                let allowed =
                    share * (greatest - least) + self.plan.reltol * greatest.abs().max(least.abs()) + 1e-12;
                (self.rows.values[column] - 0.5 * (from[column] + to[column])).abs() > allowed
            });
            if strays {
                let middle = self.rows.values.clone();
                self.keep_up_to(from, &middle, halvings - 1)?;
                return self.keep_up_to(&middle, to, halvings - 1);
            }
        }
        self.rows.values.copy_from_slice(to);
        self.rows.keep()
    }
}
