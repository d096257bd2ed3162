//! Pseudo-arclength steps.
//!
//! Length is measured in the junctions' motion and in the path's variable λ. A point at length s is
//! where the curve meets the plane through the tangent there, across the coordinates that change fastest. Newton's step is linear in the
//! residual, so the step at λ + μ is that at λ plus μ times its derivative, which one more solve with the
//! same factors gives. The plane fixes μ, and no bordered matrix is needed.

use super::{LONGEST, MOTION, Path, Tracer};
use crate::error::Result;
use crate::math::index::Per;
use crate::math::roots::find_root;
use crate::solver::network::{Lane, State};
use crate::solver::newton::{Outcome, Refactor, Step, Tolerance};

/// Where a conductance is negative, two folds may lie this close together.
const FALLING_MOTION: f64 = 0.3 * MOTION;
/// The share of the span that gives a derivative, on a path that the equations are linear in.
const LINEAR_NUDGE: f64 = 0.01;
/// On any other path, the corrector has converged when it moves by less than this share of the span.
const SETTLED_PLACE: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 25;
/// A corrector is given up once its iterates, further apart than the one length, close in by less than the other share.
const WANDERING: f64 = 1e-3;
const LEAST_CONTRACTION: f64 = 0.8;
/// A step goes this share of the way, and this length more, past the peak or valley of its fastest junction.
const PAST_TURN: [f64; 2] = [0.05, 2e-3];
/// The power of its relative speed by which a coordinate counts in the planes' normal. A sum over hundreds of slow
/// junctions would drown the one that folds, and the fastest alone would break a tie.
const LOCALITY: i32 = 8;
/// An iterate this far from the tangent is on its way to another part of the curve.
const ASTRAY: f64 = 2.0 * MOTION;
/// So is a point that is further from it than this share of the step, unless the step is as short as the
/// next length. Such a step turns the corner of a law.
const MOST_DEPARTURE: f64 = 0.5;
const CORNER: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct Arc {
    /// Where the present step starts.
    pub origin: f64,
    /// The tangent there: each junction's voltage and λ, per length.
    rates: Per<Lane, f64>,
    pub path_rate: f64,
    current_rate: f64,
    /// The motion per volt of each junction that may fold.
    scales: Per<Lane, f64>,
    /// The normal of the planes, for those junctions and λ.
    normal: Per<Lane, f64>,
    normal_path_rate: f64,
    any_falling: bool,
    pub unstable_modes: usize,
    heading: f64,
    /// The length of the step, once its end has been found.
    pub spanned: f64,
    /// The place of the latest fold; the tracer stops a little short of it.
    pub edge: Option<f64>,
    /// The latest step at fixed λ, and its derivative with respect to λ.
    held: Step,
    derivative: Step,
    /// `derivative` belongs to the tracer's state.
    is_current: bool,
    /// The share of the longest step to try next.
    share: f64,
}

impl Arc {
    pub fn forget(&mut self) {
        (self.is_current, self.share) = (false, 1.0);
    }

    /// dI/ds at the start of the present step.
    pub fn current_rate(&self) -> f64 {
        self.current_rate
    }

    /// Whether one curve can lead from the start of the step to `end`. Along it a mode changes its
    /// stability only where λ turns. Otherwise the step has crossed a branch point, or leapt the narrow gap
    /// that is left of one when two peaks nearly tie.
    pub fn is_connected_to(&self, end: &Point) -> bool {
        end.unstable_modes.abs_diff(self.unstable_modes) == usize::from(end.path_rate * self.path_rate < 0.0)
    }

    /// How fast a junction's voltage was changing along the latest step.
    pub fn rate(&self, lane: Lane) -> f64 {
        self.rates.get(lane).copied().unwrap_or(1.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub unstable_modes: usize,
    /// dλ/ds in the step's direction; it changes sign at a fold.
    pub path_rate: f64,
    /// The same for the current into the port.
    pub current_rate: f64,
}

impl Point {
    pub fn is_stable(&self) -> bool {
        self.unstable_modes == 0
    }
}

impl<P: Path> Tracer<'_, P> {
    /// The change of λ that counts as a length of one.
    fn unit(&self) -> f64 {
        self.span * LONGEST / MOTION
    }

    /// Finds Newton's step and its derivative at the present state.
    fn linearise(&mut self) -> Result<()> {
        self.apply(self.at)?;
        self.solver.find_step(&self.state, self.mode, Refactor::Always);
        self.arc.held.clone_from(self.solver.step());
        if self.path.is_port() {
            self.solver.find_port_derivative(self.mode.bias, &mut self.arc.derivative);
            return Ok(());
        }
        // A path may have a corner here, so the derivative looks the way that the trace goes.
        let nudge = self.path.nudge().unwrap_or(LINEAR_NUDGE * self.span).copysign(self.arc.heading);
        let nudged = self.path.apply(self.solver, &mut self.state, self.at + nudge)?;
        self.solver.find_step(&self.state, nudged, Refactor::Never);
        self.arc.derivative.clone_from(self.solver.step());
        self.arc.derivative.combine(1.0 / nudge, &self.arc.held, -1.0 / nudge);
        Ok(())
    }

    /// Starts a step at the present state, with λ moving in `direction`. Returns the share of the longest
    /// step to try.
    pub(super) fn begin_arc(&mut self, direction: Option<f64>) -> Result<f64> {
        let heading = direction.unwrap_or(self.arc.heading);
        let turned = std::mem::replace(&mut self.arc.heading, heading) != heading;
        if !self.arc.is_current || turned {
            self.linearise()?;
            self.arc.share = 1.0;
        }
        let direction = direction.unwrap_or_else(|| self.onward().signum());
        self.arc.unstable_modes = self.solver.unstable_modes(self.mode.bias);
        let (size, unit, solver) = (self.derivative_size(), self.unit(), &*self.solver);
        let (arc, folds) = (&mut self.arc, solver.network().folds());
        (arc.origin, arc.path_rate, arc.is_current) = (self.at, direction / size, false);
        arc.current_rate = arc.path_rate * arc.derivative.port_current;
        (arc.spanned, arc.edge) = (0.0, None);
        arc.rates.refill(arc.derivative.u.iter().map(|rate| rate * arc.path_rate));
        arc.scales.refill(folds.gauges().map(|(lane, gauge)| gauge.motion_per_volt(self.state.u[lane])));
        let weight = |rate: f64, scale: f64| (rate * scale).powi(LOCALITY + 1) * scale;
        arc.normal.refill(arc.scales.numbered().map(|(lane, &scale)| weight(arc.rates[lane], scale)));
        arc.normal_path_rate = weight(arc.path_rate, 1.0 / unit);
        arc.any_falling = folds.gauges().any(|(lane, _)| solver.linearisation().is_falling(lane));
        self.base.clone_from(&self.state);
        Ok(arc.share)
    }

    /// The length per unit of λ.
    fn derivative_size(&self) -> f64 {
        let motions = self
            .folds()
            .gauges()
            .map(|(lane, gauge)| self.arc.derivative.u[lane] * gauge.motion_per_volt(self.state.u[lane]));
        motions.map(f64::abs).fold(1.0 / self.unit(), f64::max)
    }

    /// The latest derivative along the planes' normal.
    fn onward(&self) -> f64 {
        let arc = &self.arc;
        arc.normal_path_rate
            + arc.normal.iter().zip(arc.derivative.u.iter()).map(|(weight, rate)| weight * rate).sum::<f64>()
    }

    /// The length within which no junction has more than this motion.
    pub(super) fn longest_arc(&self, motion: f64) -> f64 {
        let of_path = self.arc.path_rate.abs() / self.unit();
        let of_junctions =
            self.arc.scales.numbered().map(|(lane, scale)| (self.arc.rates[lane] * scale).abs());
        let motion = if self.arc.any_falling { motion.min(FALLING_MOTION) } else { motion };
        (MOTION / of_path).min(motion / of_junctions.fold(0.0, f64::max))
    }

    pub(super) fn fastest_junction(&self) -> Option<Lane> {
        let speed = |lane: &Lane| (self.arc.rates[*lane] * self.arc.scales[*lane]).abs();
        self.solver.network().layout().folding_lanes().max_by(|a, b| speed(a).total_cmp(&speed(b)))
    }

    /// As much of `length` as takes the fastest junction just past a peak or a valley. There a string folds, and
    /// beyond it all the other junctions turn back, which the tangent does not foresee.
    pub(super) fn arc_past_turn(&self, length: f64) -> f64 {
        let Some(lane) = self.fastest_junction() else { return length };
        let junctions = self.solver.network().junctions();
        let slope = |length: f64| junctions.slope(lane, self.base.u[lane] + length * self.arc.rates[lane]);
        if !(slope(0.0) > 0.0 && slope(length) < 0.0) {
            return length;
        }
        let [share, more] = PAST_TURN;
        length.min((1.0 + share) * find_root(slope, 0.0, length, 0.1 * more) + more)
    }

    /// The length at which the tangent reaches `at`.
    pub(super) fn arc_to(&self, at: f64) -> f64 {
        (at - self.arc.origin) / self.arc.path_rate
    }

    /// The point at this length along the step, if it is found near the tangent.
    pub(super) fn arc_point(&mut self, length: f64) -> Option<Point> {
        self.follow_tangent(length);
        self.correct(length, true)
    }

    /// As `arc_point`, starting along the tangent at the present point, which is one of this step.
    pub(super) fn slide_to(&mut self, length: f64) -> Option<Point> {
        let off = |(lane, weight): (Lane, &f64)| weight * self.departure(lane, length);
        let off: f64 = self.arc.normal.numbered().map(off).sum();
        let expected = self.arc.origin + length * self.arc.path_rate;
        let shift = -(off + self.arc.normal_path_rate * (self.at - expected)) / self.onward();
        self.at += shift;
        self.solver.shift_all(&mut self.state, &self.arc.derivative.u, shift);
        self.correct(length, true).or_else(|| self.arc_point(length))
    }

    /// The point at `at`, which the tangent reaches at this length.
    pub(super) fn land(&mut self, length: f64, at: f64) -> Option<Point> {
        self.follow_tangent(length);
        self.land_from_here(length, at)
    }

    /// As `land`, from the present state.
    pub(super) fn land_from_here(&mut self, length: f64, at: f64) -> Option<Point> {
        self.at = at;
        self.correct(length, false)
    }

    /// Returns to a point of this step that was found before.
    pub(super) fn return_to(&mut self, state: &State, at: f64) -> Result<()> {
        self.state.clone_from(state);
        self.at = at;
        self.linearise()
    }

    fn follow_tangent(&mut self, length: f64) {
        self.state.clone_from(&self.base);
        self.at = self.arc.origin + length * self.arc.path_rate;
        self.solver.shift_all(&mut self.state, &self.arc.rates, length);
    }

    /// How far a junction is from the tangent's point at `length`.
    fn departure(&self, lane: Lane, length: f64) -> f64 {
        self.state.u[lane] - self.base.u[lane] - length * self.arc.rates[lane]
    }

    fn correct(&mut self, length: f64, along_curve: bool) -> Option<Point> {
        let (expected, mut last_change) = (self.arc.origin + length * self.arc.path_rate, f64::INFINITY);
        for iteration in 1..=MOST_CORRECTIONS {
            self.linearise().ok()?;
            let mut shift = 0.0;
            if along_curve {
                let off = |(lane, weight): (Lane, &f64)| {
                    weight * (self.departure(lane, length) + self.arc.held.u[lane])
                };
                let off: f64 = self.arc.normal.numbered().map(off).sum();
                shift = -(off + self.arc.normal_path_rate * (self.at - expected)) / self.onward();
            }
            let step = self.solver.step_mut();
            step.clone_from(&self.arc.held);
            step.combine(1.0, &self.arc.derivative, shift);
            self.at += shift;
            let outcome = self.solver.take_nth_step(&mut self.state, self.mode, Tolerance::TIGHT, iteration);
            let distances =
                self.arc.scales.numbered().map(|(lane, scale)| self.departure(lane, length).abs() * scale);
            let distance = distances.fold((self.at - expected).abs() / self.unit(), f64::max);
            let changes =
                self.arc.scales.numbered().map(|(lane, scale)| self.solver.step().u[lane].abs() * scale);
            let change = changes.fold(0.0, f64::max);
            let wanders =
                change > WANDERING.max(LEAST_CONTRACTION * std::mem::replace(&mut last_change, change));
            if outcome == Outcome::Diverged || distance > ASTRAY || distance.is_nan() || wanders {
                break;
            }
            if outcome == Outcome::Converged
                && (self.path.nudge().is_none() || shift.abs() < SETTLED_PLACE * self.span)
            {
                let path_rate = self.onward().signum() / self.derivative_size();
                let current_rate = path_rate * self.arc.derivative.port_current;
                let point = Point {
                    unstable_modes: self.solver.unstable_modes(self.mode.bias),
                    path_rate,
                    current_rate,
                };
                return (distance <= MOST_DEPARTURE * length.max(self.arc.spanned) + CORNER).then_some(point);
            }
        }
        None
    }

    pub(super) fn return_to_origin(&mut self) -> Result<()> {
        self.state.clone_from(&self.base);
        self.at = self.arc.origin;
        self.linearise()
    }

    /// Accepts the latest point, and makes it readable.
    pub(super) fn end_arc(&mut self, share: f64) -> Result<()> {
        (self.arc.is_current, self.arc.share) = (true, (2.0 * share).min(1.0));
        self.apply(self.at)?;
        self.polish();
        Ok(())
    }
}
