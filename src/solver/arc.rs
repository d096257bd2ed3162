//! Pseudo-arclength steps.
//!
//! Length is measured in the tunnel junctions' motion and in the path's variable λ. A point at length s is
//! where the curve meets the plane that is normal to the tangent there. Newton's step is linear in the
//! residual, so the step at λ + μ is that at λ plus μ times its derivative, which one more solve with the
//! same factors gives. The plane fixes μ, and no bordered matrix is needed.

use super::layout::LANES;
use super::limiting::Tolerance;
use super::network::State;
use super::newton::{Outcome, Refactor, Step};
use super::path::Path;
use super::tracer::{LONGEST, MOTION, Tracer};
use crate::error::{Error, Result};
use crate::numeric::try_find_root;

/// A fold is approached to this length, where the matrix is still regular.
const CLEARANCE: f64 = 5e-7;

#[derive(Clone, Debug, Default)]
pub(super) struct Arc {
    /// Where the present step starts.
    origin: f64,
    /// The tangent there: each junction's voltage and λ, per length.
    rates: Vec<f64>,
    pace: f64,
    climb: f64,
    /// The normal of the planes, for the tunnel junctions and λ.
    normal: Vec<f64>,
    normal_pace: f64,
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
    pub fn climb(&self) -> f64 {
        self.climb
    }

    /// Whether one curve can lead from the start of the step to `end`. Along it a mode changes its
    /// stability only where λ turns. Otherwise the step has crossed a branch point, or leapt the narrow gap
    /// that is left of one when two peaks nearly tie.
    pub fn is_connected_to(&self, end: &Point) -> bool {
        end.unstable_modes.abs_diff(self.unstable_modes) == usize::from(end.pace * self.pace < 0.0)
    }

    /// How fast a junction's voltage was changing along the latest step.
    pub fn rate(&self, lane: usize) -> f64 {
        self.rates.get(lane).copied().unwrap_or(1.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub stable: bool,
    pub unstable_modes: usize,
    /// dλ/ds in the step's direction; it changes sign at a fold.
    pub pace: f64,
    /// The same for the current into the port.
    pub climb: f64,
}

impl<P: Path> Tracer<'_, P> {
    /// The change of λ that counts as a length of one.
    fn unit(&self) -> f64 {
        self.span * LONGEST / MOTION
    }

    /// Finds Newton's step and its derivative at the present state.
    fn linearise(&mut self) -> Result<()> {
        self.bias = self.path.apply(self.network, &mut self.state, self.at)?;
        self.network.find_step(&self.state, self.bias, Refactor::Always);
        self.arc.held.clone_from(&self.network.step);
        // A path may have a corner here, so the derivative looks the way that the trace goes.
        let nudge = self.path.nudge().unwrap_or(0.01 * self.span).copysign(self.arc.heading);
        let nudged = self.path.apply(self.network, &mut self.state, self.at + nudge)?;
        self.network.find_step(&self.state, nudged, Refactor::Never);
        self.arc.derivative.clone_from(&self.network.step);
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
        let (size, unit, network) = (self.derivative_size(), self.unit(), &*self.network);
        let arc = &mut self.arc;
        (arc.origin, arc.pace, arc.is_current) = (self.at, direction / size, false);
        arc.climb = arc.pace * arc.derivative.port_current;
        (arc.spanned, arc.edge) = (0.0, None);
        arc.rates.clear();
        arc.rates.extend(arc.derivative.u.iter().map(|rate| rate * arc.pace));
        arc.normal.clear();
        let weight =
            |lane: usize| arc.rates[lane] * network.motion_per_volt(lane, self.state.u[lane]).powi(2);
        arc.normal.extend((0..network.layout.tunnels).map(weight));
        arc.normal_pace = arc.pace / (unit * unit);
        arc.any_falling = (0..network.layout.tunnels).any(|lane| network.is_falling(lane));
        arc.unstable_modes = network.unstable_modes(self.bias);
        self.base.clone_from(&self.state);
        Ok(arc.share)
    }

    /// The length per unit of λ.
    fn derivative_size(&self) -> f64 {
        let motion = |lane: usize| {
            self.arc.derivative.u[lane] * self.network.motion_per_volt(lane, self.state.u[lane])
        };
        (0..self.network.layout.tunnels).map(|lane| motion(lane).abs()).fold(1.0 / self.unit(), f64::max)
    }

    /// The latest derivative along the planes' normal.
    fn onward(&self) -> f64 {
        let arc = &self.arc;
        arc.normal_pace
            + arc.normal.iter().zip(&arc.derivative.u).map(|(weight, rate)| weight * rate).sum::<f64>()
    }

    /// Where a conductance is negative, two folds may lie close together.
    pub(super) fn longest_arc(&self, motion: f64) -> f64 {
        let of_path = self.arc.pace.abs() / self.unit();
        let of_junctions = (0..self.network.layout.tunnels)
            .map(|lane| (self.arc.rates[lane] * self.network.motion_per_volt(lane, self.base.u[lane])).abs())
            .fold(0.0, f64::max);
        let motion = if self.arc.any_falling { motion.min(0.3 * MOTION) } else { motion };
        (MOTION / of_path).min(motion / of_junctions)
    }

    /// The length at which the tangent reaches `at`.
    pub(super) fn arc_to(&self, at: f64) -> f64 {
        (at - self.arc.origin) / self.arc.pace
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
        self.at = self.arc.origin + length * self.arc.pace;
        let packs =
            self.state.u.as_chunks_mut::<LANES>().0.iter_mut().zip(self.arc.rates.as_chunks::<LANES>().0);
        for (index, (u, rates)) in packs.enumerate() {
            self.network.shift(index, u, rates.map(|rate| rate * length));
        }
    }

    /// How far the tunnel junction in `lane` is from the tangent's point at `length`.
    fn departure(&self, lane: usize, length: f64) -> f64 {
        self.state.u[lane] - self.base.u[lane] - length * self.arc.rates[lane]
    }

    fn correct(&mut self, length: f64, along_curve: bool) -> Option<Point> {
        let expected = self.arc.origin + length * self.arc.pace;
        for iteration in 1..=25 {
            self.linearise().ok()?;
            let mut shift = 0.0;
            if along_curve {
                let off = |(lane, weight): (usize, &f64)| {
                    weight * (self.departure(lane, length) + self.arc.held.u[lane])
                };
                let off: f64 = self.arc.normal.iter().enumerate().map(off).sum();
                shift = -(off + self.arc.normal_pace * (self.at - expected)) / self.onward();
            }
            self.network.step.clone_from(&self.arc.held);
            self.network.step.combine(1.0, &self.arc.derivative, shift);
            self.at += shift;
            let outcome = self.network.take_nth_step(&mut self.state, self.bias, Tolerance::TIGHT, iteration);
            let distance = (0..self.arc.normal.len())
                .map(|lane| {
                    self.departure(lane, length).abs() * self.network.motion_per_volt(lane, self.base.u[lane])
                })
                .fold((self.at - expected).abs() / self.unit(), f64::max);
            if outcome == Outcome::Diverged || distance > 2.0 * MOTION || distance.is_nan() {
                break;
            }
            if outcome == Outcome::Converged
                && (self.path.nudge().is_none() || shift.abs() < 1e-8 * self.span)
            {
                let pace = self.onward().signum() / self.derivative_size();
                let climb = pace * self.arc.derivative.port_current;
                let unstable_modes = self.network.unstable_modes(self.bias);
                let point = Point { stable: unstable_modes == 0, unstable_modes, pace, climb };
                return (distance <= 0.5 * length.max(self.arc.spanned) + 1e-6).then_some(point);
            }
        }
        None
    }

    /// Moves to the last point of the step, which ends in `end`, for which `before` holds.
    pub(super) fn locate(&mut self, length: f64, end: Point, before: impl Fn(&Point) -> bool) -> Result<f64> {
        let (start, mut last, mut edge) = ((0.0, self.arc.pace.abs()), 0.0, self.arc.origin);
        self.arc.spanned = length;
        // At a fold this passes through zero. At a branch point it only changes sign, and is bisected.
        let signed_pace = |length: f64| {
            self.network.progress.check()?;
            let Some(point) = self.arc_point(length) else { return Ok(-start.1) };
            if before(&point) && length > last {
                (last, edge) = (length, self.at);
            }
            Ok(point.pace.abs().max(f64::MIN_POSITIVE) * if before(&point) { 1.0 } else { -1.0 })
        };
        let end = (length, -end.pace.abs().max(f64::MIN_POSITIVE));
        try_find_root::<Error>(signed_pace, start, end, 1e-10)?;
        self.arc.edge = Some(edge);
        let mut clearance = CLEARANCE;
        while clearance < last {
            if self.arc_point(last - clearance).is_some_and(|point| before(&point)) {
                return Ok(last - clearance);
            }
            clearance *= 4.0;
        }
        self.state.clone_from(&self.base);
        self.at = self.arc.origin;
        self.linearise().map(|()| 0.0)
    }

    /// Accepts the latest point, and makes it readable.
    pub(super) fn end_arc(&mut self, share: f64) -> Result<()> {
        (self.arc.is_current, self.arc.share) = (true, (2.0 * share).min(1.0));
        self.bias = self.path.apply(self.network, &mut self.state, self.at)?;
        self.network.polish(&mut self.state, self.bias);
        Ok(())
    }
}

impl Step {
    /// Becomes `own` times itself plus `factor` times `other`.
    fn combine(&mut self, own: f64, other: &Self, factor: f64) {
        let ports =
            [(&mut self.port_voltage, &other.port_voltage), (&mut self.port_current, &other.port_current)];
        for (value, other) in
            self.x.iter_mut().zip(&other.x).chain(self.u.iter_mut().zip(&other.u)).chain(ports)
        {
            *value = own * *value + factor * other;
        }
    }
}
