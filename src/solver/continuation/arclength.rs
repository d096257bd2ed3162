//! Pseudo-arclength steps.
//!
//! Length is measured in the junctions' motion and in the path's variable λ. A point at length s is
//! where the curve meets the plane that is normal to the tangent there. Newton's step is linear in the
//! residual, so the step at λ + μ is that at λ plus μ times its derivative, which one more solve with the
//! same factors gives. The plane fixes μ, and no bordered matrix is needed.

use super::{LONGEST, MOTION, Path, Tracer};
use crate::error::{Error, Result};
use crate::math::index::Per;
use crate::math::roots::try_find_root;
use crate::solver::network::{LANES, Lane, State};
use crate::solver::newton::{Outcome, Refactor, Step, Tolerance};

/// A fold is located to the first length, and approached to the second, where the matrix is still regular.
const FOLD_PRECISION: f64 = 1e-10;
const CLEARANCE: f64 = 5e-7;
/// Where a conductance is negative, two folds may lie this close together.
const FALLING_MOTION: f64 = 0.3 * MOTION;
/// The share of the span that gives a derivative, on a path that the equations are linear in.
const LINEAR_NUDGE: f64 = 0.01;
/// On any other path, the corrector has converged when it moves by less than this share of the span.
const SETTLED_PLACE: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 25;
/// An iterate this far from the tangent is on its way to another part of the curve.
const ASTRAY: f64 = 2.0 * MOTION;
/// So is a point that is further from it than this share of the step, unless the step is as short as the
/// next length. Such a step turns the corner of a law.
const MOST_DEPARTURE: f64 = 0.5;
const CORNER: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct Arc {
    /// Where the present step starts.
    origin: f64,
    /// The tangent there: each junction's voltage and λ, per length.
    rates: Per<Lane, f64>,
    path_rate: f64,
    current_rate: f64,
    /// The motion per volt of each junction that may fold.
    scales: Per<Lane, f64>,
    /// The normal of the planes, for those junctions and λ.
    normal: Per<Lane, f64>,
    normal_path_rate: f64,
    any_falling: bool,
    unstable_modes: usize,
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
        let (size, unit, solver) = (self.derivative_size(), self.unit(), &*self.solver);
        let (arc, folds) = (&mut self.arc, solver.network().folds());
        (arc.origin, arc.path_rate, arc.is_current) = (self.at, direction / size, false);
        arc.current_rate = arc.path_rate * arc.derivative.port_current;
        (arc.spanned, arc.edge) = (0.0, None);
        arc.rates.refill(arc.derivative.u.iter().map(|rate| rate * arc.path_rate));
        arc.scales.refill(folds.gauges().map(|(lane, gauge)| gauge.motion_per_volt(self.state.u[lane])));
        arc.normal.refill(arc.scales.numbered().map(|(lane, scale)| arc.rates[lane] * scale.powi(2)));
        arc.normal_path_rate = arc.path_rate / (unit * unit);
        arc.any_falling = folds.gauges().any(|(lane, _)| solver.linearisation().is_falling(lane));
        arc.unstable_modes = solver.unstable_modes(self.mode.bias);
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

    /// The length at which the tangent reaches `at`.
    pub(super) fn arc_to(&self, at: f64) -> f64 {
        (at - self.arc.origin) / self.arc.path_rate
    }

    /// The point at this length along the step, if it is found near the tangent.
    pub(super) fn arc_point(&mut self, length: f64) -> Option<Point> {
        self.follow_tangent(length);
        self.correct(length, true)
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
        let packs =
            self.state.u.as_chunks_mut::<LANES>().0.iter_mut().zip(self.arc.rates.as_chunks::<LANES>().0);
        for (index, (u, rates)) in packs.enumerate() {
            self.solver.shift(index, u, rates.map(|rate| rate * length));
        }
    }

    /// How far a junction is from the tangent's point at `length`.
    fn departure(&self, lane: Lane, length: f64) -> f64 {
        self.state.u[lane] - self.base.u[lane] - length * self.arc.rates[lane]
    }

    fn correct(&mut self, length: f64, along_curve: bool) -> Option<Point> {
        let expected = self.arc.origin + length * self.arc.path_rate;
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
            if outcome == Outcome::Diverged || distance > ASTRAY || distance.is_nan() {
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

    /// Moves to the last point of the step, which ends in `end`, for which `before` holds.
    pub(super) fn locate(&mut self, length: f64, end: Point, before: impl Fn(&Point) -> bool) -> Result<f64> {
        let (start, mut last, mut edge) = ((0.0, self.arc.path_rate.abs()), 0.0, self.arc.origin);
        self.arc.spanned = length;
        // At a fold this passes through zero. At a branch point it only changes sign, and is bisected.
        let signed_rate = |length: f64| {
            self.solver.progress().check()?;
            let Some(point) = self.arc_point(length) else { return Ok(-start.1) };
            if before(&point) && length > last {
                (last, edge) = (length, self.at);
            }
            Ok(point.path_rate.abs().max(f64::MIN_POSITIVE) * if before(&point) { 1.0 } else { -1.0 })
        };
        let end = (length, -end.path_rate.abs().max(f64::MIN_POSITIVE));
        try_find_root::<Error>(signed_rate, start, end, FOLD_PRECISION)?;
        self.arc.edge = Some(edge);
        let mut clearance = CLEARANCE;
        while clearance < last {
            if self.arc_point(last - clearance).is_some_and(|point| before(&point)) {
                return Ok(last - clearance);
            }
            clearance *= 4.0;
        }
        self.return_to_origin().map(|()| 0.0)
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
