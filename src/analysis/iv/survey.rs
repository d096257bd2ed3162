//! Watches a trace go by, and keeps what its metrics need.

use std::rc::Rc;

use super::mpp::{Sample, Search};
use crate::analysis::margins::Highest;
use crate::analysis::trace::Observer;
use crate::error::{Error, ErrorKind, Result};
use crate::math::roots::try_find_root;
use crate::solver::{Bias, Event, Path, Solver, State, Tolerance, Tracer};

/// Away from folds, rows closer than this share of the generating range are kept as one stretch.
const LEAST_STRETCH: f64 = 1.0 / 24.0;
/// A forced current stops this share short of Isc, since without shunts no more can flow.
const SHORT_OF_ISC: f64 = 1e-9;
/// A branch that generates past the expected Voc is followed for at most this many times that.
const FURTHEST_VOC: f64 = 1e3;

/// A solution, and its place on the drive's path.
#[derive(Clone)]
pub(super) struct End {
    pub state: State,
    pub at: f64,
}

/// Two points between which the current changes sign.
struct Crossing {
    ends: [Rc<Sample>; 2],
    is_jump: bool,
}

/// What one direction of a trace has shown.
pub(super) struct Findings {
    pub short_circuit: Sample,
    pub open_circuit: Sample,
    pub best: Sample,
    pub at_map_bias: Option<State>,
    pub highest: Highest,
}

pub(super) struct Survey {
    drive: Bias,
    /// An open circuit that is known. The trace may meet it, or pass by on another branch.
    expected: Sample,
    /// The places that the trace must land on: short circuit, open circuit and `map_bias`.
    stops: [f64; 3],
    search: Search,
    last: Option<Rc<Sample>>,
    pub short_circuit: Option<Sample>,
    open_circuit: Option<Sample>,
    at_map_bias: Option<State>,
    crossings: Vec<Crossing>,
    highest: Highest,
}

impl Survey {
    /// `short` is the place of short circuit on the drive's path.
    pub fn new(drive: Bias, short: f64, expected: &Sample, map_bias: Option<f64>) -> Self {
        let stops = match drive {
            Bias::Voltage(_) => [0.0, expected.voltage, map_bias.unwrap_or(f64::NAN)],
            Bias::Current(_) => [short * (1.0 - SHORT_OF_ISC), 0.0, f64::NAN],
        };
        Self {
            drive,
            expected: expected.clone(),
            stops,
            search: Search::new(expected.voltage.signum()),
            last: None,
            short_circuit: None,
            open_circuit: None,
            at_map_bias: None,
            crossings: Vec::new(),
            highest: Highest::default(),
        }
    }

    fn span(&self) -> f64 {
        (self.stops[1] - self.stops[0]).abs()
    }

    fn holds_voltage(&self) -> bool {
        matches!(self.drive, Bias::Voltage(_))
    }

    /// The first stop after `from` and up to `to`.
    fn first_stop(&self, from: f64, to: f64) -> Option<f64> {
        let on_the_way = |stop: &f64| (from < *stop && *stop <= to) || (to <= *stop && *stop < from);
        let nearer = |a: &f64, b: &f64| (a - from).abs().total_cmp(&(b - from).abs());
        let next = self.stops.into_iter().filter(on_the_way).min_by(nearer);
        next.or(self.stops.contains(&to).then_some(to))
    }

    /// Takes note of the point that a step has led to.
    fn note<P: Path>(&mut self, tracer: &Tracer<P>, event: &Event) {
        let (at, reading) = (tracer.at(), tracer.reading());
        self.highest.note(reading);
        let is_like = |last: &Sample| {
            (at - last.at).abs() < LEAST_STRETCH * self.span()
                && !(last.is_fold || last.is_near_folds || reading.is_near_folds())
                && last.current * reading.port_current() < 0.0
        };
        let is_plain = matches!(event, Event::Moved | Event::Arrived) && !self.stops.contains(&at);
        if !(is_plain && self.last.as_deref().is_some_and(is_like)) {
            self.keep(tracer, event);
        }
    }

    fn keep<P: Path>(&mut self, tracer: &Tracer<P>, event: &Event) {
        let sample = Rc::new(Sample { is_fold: *event == Event::Fold, ..Sample::of(tracer) });
        let [short, open, map_bias] = self.stops.map(|stop| stop == sample.at);
        if short {
            self.short_circuit.get_or_insert_with(|| Sample::clone(&sample));
        }
        if open
            && (!self.holds_voltage()
                || tracer.solver().is_same_solution(&self.expected.state, &sample.state))
        {
            self.open_circuit = Some(if self.holds_voltage() { &self.expected } else { &*sample }.clone());
        }
        if map_bias {
            self.at_map_bias = Some(sample.state.clone());
        }
        let Some(last) = self.last.replace(Rc::clone(&sample)) else { return };
        let is_jump = last.is_fold || matches!(event, Event::Jumped(_));
        let ends = [last, sample];
        if self.search.delivers(&ends[0]) != self.search.delivers(&ends[1]) {
            self.crossings.push(Crossing { ends: ends.clone(), is_jump });
        }
        if is_jump {
            ends.iter().for_each(|end| self.search.offer(end));
        } else if ends[0].at != ends[1].at {
            self.search.add(ends);
        }
    }

    /// Ends a piece of the trace. The next may start anywhere.
    pub fn close<P: Path>(&mut self, tracer: &Tracer<P>) -> End {
        self.keep(tracer, &Event::Arrived);
        self.last = None;
        End { state: tracer.state().clone(), at: tracer.at() }
    }

    /// Traces a piece that has no rows, up to `target` or until `is_done`.
    fn trace_until(
        &mut self,
        solver: &mut Solver,
        from: &End,
        target: f64,
        is_done: impl Fn(&Self, &Sample) -> bool,
    ) -> Result<End> {
        let mut tracer = Tracer::new(solver, self.drive, from.state.clone(), from.at, self.span());
        // The first step only makes the start readable.
        let mut goal = from.at;
        loop {
            let event = tracer.advance(goal, Tolerance::TIGHT)?;
            self.note(&tracer, &event);
            let has_arrived = event == Event::Arrived && goal == target;
            if has_arrived || self.last.as_ref().is_some_and(|last| !last.is_fold && is_done(self, last)) {
                return Ok(self.close(&tracer));
            }
            goal = self.first_stop(tracer.at(), target).unwrap_or(target);
        }
    }

    pub fn trace(&mut self, solver: &mut Solver, from: &End, target: f64) -> Result<End> {
        self.trace_until(solver, from, target, |_, _| false)
    }

    /// Continues the curve from one of its ends to short circuit, unless it has been there.
    pub fn reach_short_circuit(&mut self, solver: &mut Solver, from: &End) -> Result<()> {
        if self.short_circuit.is_some() {
            return Ok(());
        }
        let traced = self.trace(solver, from, self.stops[0]).map(drop);
        match (traced, self.last.take()) {
            // This branch carries less current than the one that was expected.
            (Err(error), Some(last)) if error.kind() == ErrorKind::Convergence && !self.holds_voltage() => {
                self.short_circuit = Some(Sample::clone(&last));
                Ok(())
            }
            (traced, _) => traced,
        }
    }

    /// Continues the curve from one of its ends for as long as it generates.
    pub fn reach_open_circuit(&mut self, solver: &mut Solver, from: &End) -> Result<()> {
        if !self.holds_voltage() {
            return if self.open_circuit.is_some() {
                Ok(())
            } else {
                self.trace(solver, from, 0.0).map(drop)
            };
        }
        let is_open = |survey: &Self, last: &Sample| {
            let is_expected = survey.open_circuit.is_some() && last.at == survey.stops[1];
            is_expected || (last.at * survey.stops[1] > 0.0 && !survey.search.delivers(last))
        };
        let traced = self.trace_until(solver, from, FURTHEST_VOC * self.stops[1], is_open).map(drop);
        let is_beyond = self.last.take().is_some_and(|last| last.at / self.stops[1] >= 1.0);
        if traced.as_ref().is_err_and(Error::is_runaway) && is_beyond || self.turns_back(solver) {
            self.open_circuit = Some(self.expected.clone());
        }
        traced.or_else(|error| if error.is_runaway() && is_beyond { Ok(()) } else { Err(error) })
    }

    /// Whether the curve passes Voc while it still generates, and comes back to open circuit as the cells warm.
    /// A held voltage cannot follow it there.
    pub fn turns_back(&self, solver: &Solver) -> bool {
        solver.has_bodies() && self.holds_voltage() && self.expected.is_falling
    }

    pub fn finish(mut self, solver: &mut Solver) -> Result<Findings> {
        let (span, state) = (self.span(), self.expected.state.clone());
        // No search may set out from a state that it cannot hold, so that one is at no place.
        let at = if solver.has_bodies() { f64::NAN } else { self.stops[1] };
        let mut tracer = Tracer::new(solver, self.drive, state, at, span);
        let open_circuit = match self.open_circuit.take() {
            Some(open_circuit) => open_circuit,
            None => self.nearest_crossing(&mut tracer)?,
        };
        let best = self.search.finish(&mut tracer, &open_circuit)?;
        let mut short_circuit = self.short_circuit.ok_or_else(|| never_reached("short circuit"))?;
        // A forced current has only come near it.
        if short_circuit.voltage != 0.0 {
            let (volts, span) = (short_circuit.voltage, open_circuit.voltage.abs());
            let mut tracer = Tracer::new(solver, Bias::Voltage(0.0), short_circuit.state, volts, span);
            tracer.go(0.0, Tolerance::TIGHT)?;
            short_circuit = Sample::of(&tracer);
        }
        Ok(Findings {
            short_circuit,
            open_circuit,
            best,
            at_map_bias: self.at_map_bias,
            highest: self.highest,
        })
    }

    /// Where the trace's own current passes zero. If it does so in a jump, that is the end of the branch.
    fn nearest_crossing(&self, tracer: &mut Tracer<Bias>) -> Result<Sample> {
        let distance = |crossing: &&Crossing| (crossing.ends[1].at - self.stops[1]).abs();
        let nearest = self.crossings.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Crossing { ends: [a, b], is_jump } = nearest.ok_or_else(|| never_reached("open circuit"))?;
        if *is_jump {
            return Ok(Sample::clone(a));
        }
        let mut current = |at: f64| {
            tracer.restore(&a.state, a.at);
            tracer.go(at, Tolerance::TIGHT).map(|()| -tracer.reading().port_current())
        };
        let root = try_find_root(&mut current, (a.at, a.current), (b.at, b.current), 1e-13 * b.at.abs())?;
        current(root)?;
        Ok(Sample::of(tracer))
    }
}

fn never_reached(place: &str) -> Error {
    Error::convergence(format!("the curve never reaches {place}, so it has no metrics: check the sources"))
}

impl<P: Path> Observer<P> for Survey {
    fn next_stop(&self, from: f64, to: f64) -> Option<f64> {
        self.first_stop(from, to)
    }

    fn observe(&mut self, tracer: &Tracer<P>, event: &Event) {
        self.note(tracer, event);
    }
}
