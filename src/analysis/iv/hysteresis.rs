//! The rows and the metrics of a curve that can fold, from one trace.
//!
//! Such a curve depends on the way that it was reached. Where the rows leave part of the range from
//! short circuit to open circuit out, the same trace is continued without rows.

use super::curve::{self, Port};
use super::metrics::{self, Summary};
use super::mpp::Sample;
use super::survey::{End, Findings, Survey};
use crate::analysis::trace::{Pass, Recorder};
use crate::circuit::{Drive, IvPlan, Trace};
use crate::error::Result;
use crate::solver::{Bias, Path, Solver, Tracer};

/// Two solutions for the end of the default range are the same one if they are this close.
const SAME_END: f64 = 1e-9;
/// A dark cell in the cold of space passes fewer amperes than this, of which only underflow is left.
const LEAST_ISC: f64 = 1e-280;

pub(super) struct Hysteresis<'a> {
    solver: &'a mut Solver,
    iv: &'a IvPlan,
    port: Port<'a>,
    /// At first those that are reached from the dark; then those of the latest pass.
    open_circuit: Sample,
    short_circuit: Option<Sample>,
}

impl<'a> Hysteresis<'a> {
    /// `None` if the port generates nothing.
    pub fn new(solver: &'a mut Solver, port: Port<'a>, iv: &'a IvPlan) -> Result<Option<Self>> {
        let Some(open_circuit) = metrics::open_circuit(solver)? else { return Ok(None) };
        let mut this = Self { solver, iv, port, open_circuit, short_circuit: None };
        let is_blocked = this.solver.has_bodies() && this.short_circuit()?.current.abs() < LEAST_ISC;
        Ok((!is_blocked).then_some(this))
    }

    /// Traces `range`, or else all that generates. Without a recorder there are no rows.
    pub fn trace(
        mut self,
        range: Option<(f64, f64)>,
        mut recorder: Option<&mut Recorder>,
    ) -> Result<Summary> {
        // The trace may end on another branch than a start from the dark does. Then the range is that one's.
        if let Some(summary) = self.trace_both_ways(range, recorder.as_deref_mut(), false)? {
            return Ok(summary);
        }
        if let Some(recorder) = &mut recorder {
            recorder.rows.clear();
        }
        self.trace_both_ways(range, recorder, true).map(|summary| summary.expect("the range is final"))
    }

    /// `None` if the default range has turned out to be another, unless it `is_final`.
    fn trace_both_ways(
        &mut self,
        range: Option<(f64, f64)>,
        mut recorder: Option<&mut Recorder>,
        is_final: bool,
    ) -> Result<Option<Summary>> {
        // On the whole, more current into the port means more voltage. The plan's own range says which way the
        // curve goes, also where only the part that generates is traced.
        let rising = self
            .port
            .range(self.iv)
            .is_none_or(|(from, to)| (to >= from) == (self.open_circuit.voltage > 0.0));
        let default_range = |this: &mut Self| {
            this.generating_range().map(|(short, open)| if rising { (short, open) } else { (open, short) })
        };
        let (from, to) = range.map_or_else(|| default_range(self), Ok)?;
        let mut marks = curve::marks((from, to), if recorder.is_some() { self.iv.points } else { 2 });
        if let Some(recorder) = recorder.as_mut().filter(|_| range.is_none()) {
            recorder.frame = Some([self.open_circuit.voltage, self.short_circuit()?.current]);
        }
        let outward = rising != (self.iv.trace == Trace::Down);
        if self.iv.trace == Trace::Down {
            marks.reverse();
        }
        let passes = Pass::all(self.iv.trace);
        let start = self.start(marks[0])?;
        let (first, turn) =
            self.pass(&start, &marks, outward, recorder.as_deref_mut().zip(Some(passes[0])))?;
        if range.is_none() && !is_final {
            let found = default_range(self)?;
            if (found.0 - from).abs() + (found.1 - to).abs() > SAME_END * (to - from).abs() {
                return Ok(None);
            }
        }
        let Findings { short_circuit, open_circuit, best, at_map_bias, mut highest } = first;
        let mut best_returning = None;
        if matches!(self.iv.trace, Trace::Both | Trace::Full) {
            marks.reverse();
            let (second, _) = self.pass(&turn, &marks, !outward, recorder.zip(passes.get(1).copied()))?;
            highest.merge(&second.highest);
            best_returning = Some(second.best);
        }
        Ok(Some(Summary { short_circuit, open_circuit, best, best_returning, outward, at_map_bias, highest }))
    }

    fn short_circuit(&mut self) -> Result<&Sample> {
        let known = self.short_circuit.take();
        Ok(self.short_circuit.insert(known.map_or_else(|| metrics::short_circuit(self.solver), Ok)?))
    }

    /// The places of short circuit and of open circuit on the drive's path.
    fn generating_range(&mut self) -> Result<(f64, f64)> {
        Ok(match self.iv.drive {
            Drive::Voltage => (0.0, self.open_circuit.voltage),
            Drive::Current => (-self.short_circuit()?.current, 0.0),
        })
    }

    /// The state from which the trace sets out at `at`.
    fn start(&mut self, at: f64) -> Result<End> {
        let (short, open) = self.generating_range()?;
        let state = if at == short {
            self.short_circuit()?.state.clone()
        } else if at == open && !self.survey(short).turns_back(self.solver) {
            self.open_circuit.state.clone()
        } else {
            self.solver.start(self.port.bias.with(at), || self.port.describe(at))?
        };
        Ok(End { state, at })
    }

    /// Goes once through `marks`. Returns the findings, and the state at the last mark.
    fn pass(
        &mut self,
        start: &End,
        marks: &[f64],
        outward: bool,
        rows: Option<(&mut Recorder, Pass)>,
    ) -> Result<(Findings, End)> {
        let (mut survey, head) = self.lead_in(start, outward)?;
        let tail = match rows {
            Some((recorder, pass)) => {
                let mut tracer =
                    Tracer::new(self.solver, self.port, start.state.clone(), start.at, curve::span(marks));
                recorder.pass(&mut tracer, marks.iter().copied(), pass, Some(&mut survey))?;
                survey.close(&tracer)
            }
            None => survey.trace(self.solver, start, marks[marks.len() - 1])?,
        };
        if outward {
            survey.reach_open_circuit(self.solver, &tail)?;
            survey.reach_short_circuit(self.solver, &head)?;
        } else {
            survey.reach_short_circuit(self.solver, &tail)?;
            survey.reach_open_circuit(self.solver, &head)?;
        }
        let findings = survey.finish(self.solver)?;
        self.open_circuit = findings.open_circuit.clone();
        self.short_circuit = Some(findings.short_circuit.clone());
        Ok((findings, tail))
    }

    /// `short` is the place of short circuit.
    fn survey(&self, short: f64) -> Survey {
        Survey::new(self.port.bias, short, &self.open_circuit, self.iv.map_bias)
    }

    /// A survey of what comes before `start`, and where that begins. A sweep from the end of the generating
    /// range counts if it arrives at `start`; if it passes on another branch, it is not this curve.
    fn lead_in(&mut self, start: &End, outward: bool) -> Result<(Survey, End)> {
        let (short, open) = self.generating_range()?;
        let [near, far] = if outward { [short, open] } else { [open, short] };
        let mut survey = self.survey(short);
        if (start.at - near) * (far - near) < 0.0 || (!outward && survey.turns_back(self.solver)) {
            return Ok((survey, start.clone()));
        }
        let entry = if outward { self.short_circuit()?.clone() } else { self.open_circuit.clone() };
        let head = End { state: entry.state.clone(), at: near };
        let arrived =
            if start.at == near { head.clone() } else { survey.trace(self.solver, &head, start.at)? };
        if !self.solver.is_same_solution(&arrived.state, &start.state) {
            return Ok((self.survey(short), start.clone()));
        }
        if outward && matches!(self.port.bias, Bias::Current(_)) {
            survey.short_circuit = Some(entry);
        }
        Ok((survey, head))
    }
}
