//! The highest of all the power peaks, by branch and bound.
//!
//! Between two points the power is at most the larger voltage times the larger current. A stretch that
//! could beat the best point so far is halved until no junction moves by much more than a thermal voltage
//! in it. Then it has room for one peak, which is a root of dP/dV.

use std::rc::Rc;

use crate::error::Result;
use crate::math::roots::try_find_root;
use crate::solver::{Bias, Path, Reading, Solver, State, Tolerance, Tracer};

/// In a stretch with one peak at most, no exponent changes by more than this.
const RESOLUTION: f64 = 1.5;
/// Around a tunnel peak, the current between two of a tracer's points may exceed both by this share.
pub(super) const TUNNEL_BULGE: f64 = 0.02;
/// Elsewhere it may by the rows' tolerance.
pub(super) const ROW_BULGE: f64 = 1e-7;

/// A solved point, with its current in the generator convention.
#[derive(Clone)]
pub(super) struct Sample {
    pub voltage: f64,
    pub current: f64,
    pub state: State,
    /// Its place on the path.
    pub at: f64,
    pub is_fold: bool,
    pub is_near_folds: bool,
    /// The current into the port falls as its voltage rises.
    pub is_falling: bool,
}

impl Sample {
    pub fn new(reading: Reading, at: f64) -> Self {
        Self {
            voltage: reading.port_voltage(),
            current: -reading.port_current(),
            state: reading.state().clone(),
            at,
            is_fold: false,
            is_near_folds: reading.is_near_folds(),
            is_falling: reading.port_conductance() < 0.0,
        }
    }

    pub fn of<P: Path>(tracer: &Tracer<P>) -> Self {
        Self::new(tracer.reading(), tracer.at())
    }

    pub fn power(&self) -> f64 {
        self.voltage * self.current
    }
}

/// Two points of one stable branch, in the order of travel, and the most power that can lie between.
struct Stretch {
    ends: [Rc<Sample>; 2],
    bound: f64,
    /// How often it has been halved since the trace gave it.
    depth: i32,
}

pub(super) struct Search {
    /// That of the voltage and the current where the port generates.
    sign: f64,
    stretches: Vec<Stretch>,
    /// The highest power of any sample.
    reached: f64,
    /// The highest peak, or end of a branch.
    best: Option<Rc<Sample>>,
}

impl Search {
    pub fn new(sign: f64) -> Self {
        Self { sign, stretches: Vec::new(), reached: 0.0, best: None }
    }

    /// The best point of a curve that does not fold between two others.
    pub fn between(solver: &mut Solver, short_circuit: &Sample, open_circuit: &Sample) -> Result<Sample> {
        let (volts, mut search) = (open_circuit.voltage, Self::new(open_circuit.voltage.signum()));
        let mut tracer =
            Tracer::new(solver, Bias::Voltage(0.0), open_circuit.state.clone(), volts, volts.abs());
        search
            .add([open_circuit, short_circuit].map(|end| Rc::new(Sample { at: end.voltage, ..end.clone() })));
        search.finish(&mut tracer, open_circuit)
    }

    /// Whether the current flows the way that it does at short circuit.
    pub fn delivers(&self, sample: &Sample) -> bool {
        self.sign * sample.current > 0.0
    }

    /// A point that may be the best without being a peak.
    pub fn offer(&mut self, sample: &Rc<Sample>) {
        self.reached = self.reached.max(sample.power());
        if sample.power() > self.best.as_ref().map_or(0.0, |best| best.power()) {
            self.best = Some(Rc::clone(sample));
        }
    }

    pub fn add(&mut self, ends: [Rc<Sample>; 2]) {
        self.add_at_depth(ends, 0);
    }

    fn add_at_depth(&mut self, ends: [Rc<Sample>; 2], depth: i32) {
        let [a, b] = &ends;
        let of_tunnels =
            if a.is_near_folds || b.is_near_folds { TUNNEL_BULGE * 0.5f64.powi(depth) } else { 0.0 };
        let bulge = of_tunnels.max(ROW_BULGE);
        let most = |a: f64, b: f64| (self.sign * a).max(self.sign * b).max(0.0);
        let bound = most(a.voltage, b.voltage) * most(a.current, b.current) * (1.0 + bulge);
        if bound == 0.0 {
            return;
        }
        self.reached = self.reached.max(a.power()).max(b.power());
        self.stretches.insert(
            self.stretches.partition_point(|other| other.bound < bound),
            Stretch { ends, bound, depth },
        );
        self.stretches.drain(..self.stretches.partition_point(|other| other.bound < self.reached));
    }

    /// The best point; `otherwise` if none gives power.
    pub fn finish(&mut self, tracer: &mut Tracer<Bias>, otherwise: &Sample) -> Result<Sample> {
        let mut highest_sample = Rc::new(otherwise.clone());
        self.best.get_or_insert_with(|| Rc::clone(&highest_sample));
        while let Some(Stretch { ends, bound, depth }) = self.stretches.pop() {
            if bound < self.reached {
                break;
            }
            let [a, b] = &ends;
            let narrow = (b.at - a.at).abs() <= 1e-9 * a.at.abs().max(b.at.abs());
            let straight = (b.voltage - a.voltage).abs() <= 0.25 * a.voltage.abs().max(b.voltage.abs());
            if !(narrow || (straight && tracer.exponent_change(&a.state, &b.state) <= RESOLUTION)) {
                visit(tracer, &ends, 0.5 * (a.at + b.at), Tolerance::ROW)?;
                let middle = Rc::new(Sample::of(tracer));
                self.add_at_depth([Rc::clone(a), Rc::clone(&middle)], depth + 1);
                self.add_at_depth([middle, Rc::clone(b)], depth + 1);
                continue;
            }
            if let Some(peak) = peak_within(tracer, &ends)? {
                self.offer(&Rc::new(peak));
            }
            highest_sample = ends.into_iter().fold(highest_sample, higher);
        }
        // A peak at a corner, too sharp for a root, is closed in by the samples.
        let best = self.best.take().filter(|best| highest_sample.power() <= best.power() * (1.0 + 1e-6));
        Ok(Rc::unwrap_or_clone(best.unwrap_or(highest_sample)))
    }
}

/// Moves to a place within a stretch.
fn visit(tracer: &mut Tracer<Bias>, [a, b]: &[Rc<Sample>; 2], at: f64, tolerance: Tolerance) -> Result<()> {
    let within = (tracer.at() - a.at) * (b.at - tracer.at()) > 0.0;
    if !within || tracer.reading().is_near_folds() || a.is_near_folds {
        tracer.restore(&a.state, a.at);
        if !a.is_near_folds && !b.is_near_folds {
            tracer.aim_at(&b.state, b.at);
        }
    }
    tracer.go(at, tolerance)
}

/// dP/dV at a place within a stretch.
fn slope(tracer: &mut Tracer<Bias>, ends: &[Rc<Sample>; 2], at: f64) -> Result<f64> {
    visit(tracer, ends, at, Tolerance::TIGHT)?;
    tracer.sharpen();
    let reading = tracer.reading();
    Ok(-reading.port_current() - reading.port_voltage() * reading.port_conductance())
}

/// The root of dP/dV in a stretch that has room for one.
fn peak_within(tracer: &mut Tracer<Bias>, ends: &[Rc<Sample>; 2]) -> Result<Option<Sample>> {
    let [a, b] = ends;
    // The slope at a fold is infinite, and of either sign.
    let end = if b.is_fold { b.at + 1e-4 * (a.at - b.at) } else { b.at };
    let travel = b.voltage - a.voltage;
    let first = (a.at, slope(tracer, ends, a.at)?);
    if first.1 * travel < 0.0 {
        return Ok(None);
    }
    let second = (end, slope(tracer, ends, end)?);
    if second.1 * travel > 0.0 {
        return Ok(None);
    }
    let peak = try_find_root(|at| slope(tracer, ends, at), first, second, 1e-11 * end.abs())?;
    if peak != tracer.at() {
        visit(tracer, ends, peak, Tolerance::TIGHT)?;
    }
    Ok(Some(Sample::of(tracer)))
}

fn higher(a: Rc<Sample>, b: Rc<Sample>) -> Rc<Sample> {
    if b.power() > a.power() { b } else { a }
}
