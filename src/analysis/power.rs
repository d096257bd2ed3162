//! The highest of all the power peaks, by branch and bound.
//!
//! Between two points the power is at most the larger voltage times the larger current. A stretch that
//! could beat the best point so far is halved until no junction moves by much more than a thermal voltage
//! in it. Then it has room for one peak, which is a root of dP/dV.

use std::rc::Rc;

use super::tunnels::Highest;
use crate::error::Result;
use crate::numeric::try_find_root;
use crate::solver::{Bias, Event, Network, Reading, State, Tolerance, Tracer};

/// In a stretch with one peak at most, no exponent changes by more than this.
const RESOLUTION: f64 = 1.5;
/// Around a tunnel peak, the current between two of a tracer's points may exceed both by this share.
const TUNNEL_BULGE: f64 = 0.01;

/// A solved point, with its current in the generator convention.
#[derive(Clone)]
pub(super) struct Sample {
    pub voltage: f64,
    pub current: f64,
    pub state: State,
    /// Its place on the path.
    at: f64,
    is_fold: bool,
}

impl Sample {
    pub fn new(reading: Reading, state: &State, at: f64) -> Self {
        Self {
            voltage: reading.port_voltage(),
            current: -reading.port_current(),
            state: state.clone(),
            at,
            is_fold: false,
        }
    }

    pub fn power(&self) -> f64 {
        self.voltage * self.current
    }

    fn place(&self, drive: Bias) -> f64 {
        if matches!(drive, Bias::Voltage(_)) { self.voltage } else { -self.current }
    }
}

/// Two points of one stable branch, in the order of travel, and the most power that can lie between.
struct Stretch {
    ends: [Rc<Sample>; 2],
    bound: f64,
}

pub(super) struct Search<'a> {
    tracer: Tracer<'a, Bias>,
    stretches: Vec<Stretch>,
    /// The highest power of any sample.
    reached: f64,
    /// The highest peak, or end of a branch.
    best: Rc<Sample>,
}

impl<'a> Search<'a> {
    /// The best point of a curve without tunnel junctions.
    pub fn between(
        network: &'a mut Network,
        short_circuit: &Sample,
        open_circuit: &Sample,
    ) -> Result<Sample> {
        let drive = Bias::Voltage(0.0);
        let mut search = Self::new(network, drive, open_circuit, short_circuit);
        search.add([Rc::clone(&search.best), Rc::new(Sample { at: 0.0, ..short_circuit.clone() })]);
        search.finish()
    }

    /// The best point, and the last, of the trace from one sample to the place of another.
    pub fn along(
        network: &'a mut Network,
        drive: Bias,
        from: &Sample,
        to: &Sample,
        highest: &mut Highest,
    ) -> Result<(Sample, Sample)> {
        let mut search = Self::new(network, drive, from, to);
        let mut last = Rc::clone(&search.best);
        highest.note(search.tracer.reading());
        loop {
            let event = search.tracer.advance(to.place(drive), Tolerance::TIGHT)?;
            highest.note(search.tracer.reading());
            let sample = Rc::new(Sample { is_fold: event == Event::Fold, ..search.here() });
            if last.is_fold || matches!(event, Event::Jumped(_)) {
                search.offer(&last);
                search.offer(&sample);
            } else {
                search.add([last, Rc::clone(&sample)]);
            }
            if event == Event::Arrived {
                return Ok((search.finish()?, Rc::unwrap_or_clone(sample)));
            }
            last = sample;
        }
    }

    fn new(network: &'a mut Network, drive: Bias, from: &Sample, to: &Sample) -> Self {
        let (at, span) = (from.place(drive), (to.place(drive) - from.place(drive)).abs());
        let tracer = Tracer::new(network, drive, from.state.clone(), at, span);
        Self { tracer, stretches: Vec::new(), reached: 0.0, best: Rc::new(Sample { at, ..from.clone() }) }
    }

    fn here(&self) -> Sample {
        Sample::new(self.tracer.reading(), self.tracer.state(), self.tracer.at())
    }

    fn offer(&mut self, sample: &Rc<Sample>) {
        self.reached = self.reached.max(sample.power());
        if sample.power() > self.best.power() {
            self.best = Rc::clone(sample);
        }
    }

    fn add(&mut self, ends: [Rc<Sample>; 2]) {
        let [a, b] = &ends;
        let bulge = if self.tracer.is_near_folds(&a.state) || self.tracer.is_near_folds(&b.state) {
            TUNNEL_BULGE
        } else {
            1e-7
        };
        let bound =
            a.voltage.abs().max(b.voltage.abs()) * a.current.abs().max(b.current.abs()) * (1.0 + bulge);
        self.reached = self.reached.max(a.power()).max(b.power());
        self.stretches
            .insert(self.stretches.partition_point(|other| other.bound < bound), Stretch { ends, bound });
        self.stretches.drain(..self.stretches.partition_point(|other| other.bound < self.reached));
    }

    /// Moves to a place within a stretch.
    fn visit(&mut self, ends: &[Rc<Sample>; 2], at: f64, tolerance: Tolerance) -> Result<()> {
        let within = (self.tracer.at() - ends[0].at) * (ends[1].at - self.tracer.at()) > 0.0;
        if !within
            || self.tracer.is_near_folds(self.tracer.state())
            || self.tracer.is_near_folds(&ends[0].state)
        {
            self.tracer.restore(&ends[0].state, ends[0].at);
            if !self.tracer.is_near_folds(&ends[0].state) && !self.tracer.is_near_folds(&ends[1].state) {
                self.tracer.aim_at(&ends[1].state, ends[1].at);
            }
        }
        self.tracer.go(at, tolerance)
    }

    /// dP/dV at a place within a stretch.
    fn slope(&mut self, ends: &[Rc<Sample>; 2], at: f64) -> Result<f64> {
        self.visit(ends, at, Tolerance::TIGHT)?;
        self.tracer.sharpen();
        let reading = self.tracer.reading();
        Ok(-reading.port_current() - reading.port_voltage() * reading.port_conductance())
    }

    fn finish(&mut self) -> Result<Sample> {
        let mut highest_sample = Rc::clone(&self.best);
        while let Some(Stretch { ends, bound }) = self.stretches.pop() {
            if bound < self.reached {
                break;
            }
            let [a, b] = &ends;
            let narrow = (b.at - a.at).abs() <= 1e-9 * a.at.abs().max(b.at.abs());
            let straight = (b.voltage - a.voltage).abs() <= 0.25 * a.voltage.abs().max(b.voltage.abs());
            if !(narrow || (straight && self.tracer.exponent_change(&a.state, &b.state) <= RESOLUTION)) {
                self.visit(&ends, 0.5 * (a.at + b.at), Tolerance::ROW)?;
                let middle = Rc::new(self.here());
                self.add([Rc::clone(a), Rc::clone(&middle)]);
                self.add([middle, Rc::clone(b)]);
                continue;
            }
            // The slope at a fold is infinite, and of either sign.
            let end = if b.is_fold { b.at + 1e-4 * (a.at - b.at) } else { b.at };
            let travel = b.voltage - a.voltage;
            let first = (a.at, self.slope(&ends, a.at)?);
            if first.1 * travel >= 0.0 {
                let second = (end, self.slope(&ends, end)?);
                if second.1 * travel <= 0.0 {
                    let peak = try_find_root(|at| self.slope(&ends, at), first, second, 1e-11 * end.abs())?;
                    if peak != self.tracer.at() {
                        self.visit(&ends, peak, Tolerance::TIGHT)?;
                    }
                    self.offer(&Rc::new(self.here()));
                }
            }
            highest_sample = [highest_sample, Rc::clone(a), Rc::clone(b)]
                .into_iter()
                .reduce(higher)
                .unwrap_or(Rc::clone(a));
        }
        // A peak at a corner, too sharp for a root, is closed in by the samples.
        let at_corner = highest_sample.power() > self.best.power() * (1.0 + 1e-6);
        Ok(Sample::clone(if at_corner { &highest_sample } else { &self.best }))
    }
}

fn higher(a: Rc<Sample>, b: Rc<Sample>) -> Rc<Sample> {
    if b.power() > a.power() { b } else { a }
}
