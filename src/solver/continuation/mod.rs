//! Follows a stable branch along a path, and jumps where it ends.
//!
//! While no junction is near a fall of its current, the path's own variable is stepped: natural parameter
//! continuation. Otherwise the steps are along the curve (`arclength`), so that they can pass a fold and find it.
//! Nothing tells beforehand where heat folds a curve, so with bodies they turn that way once they have shrunk.

mod arclength;
mod bifurcation;
mod full_curve;
mod jump;
mod leap;
mod parameter;
mod source_stepping;

use arclength::{Arc, Point};
pub(crate) use full_curve::{FULL_ATTEMPTS, PortPoint, Visit};
pub(crate) use parameter::Path;

use super::network::{Folds, State};
use super::newton::{Mode, Predictor, Reading, Refactor, Solver, Tolerance};
use crate::circuit::Circuit;
use crate::error::{Error, Result};

/// The motion that a step aims at, and the most that it may have. A hump is about five steps wide.
pub(super) const MOTION: f64 = 0.2;
pub(super) const MOST_MOTION: f64 = 1.5 * MOTION;
/// Where a curve can fold, the most of the span that one step covers.
const LONGEST: f64 = 1.0 / 12.0;
/// From a good guess, more iterations than this mean that a shorter step is the cheaper way.
const MOST_ITERATIONS: usize = 40;
/// The factor on a step that has failed.
const RETREAT: f64 = 0.4;
/// A step is made this much longer rather than leave a sliver before its target.
const STRETCH: f64 = 1.01;
/// A step shorter than this share of its place, or of the next share of the span, is lost in rounding.
const SHORTEST_STEP: f64 = 1e-13;
const NEAR_ZERO: f64 = 1e-20;
/// Where steps have collapsed, the circuit relaxes at most this share of the span further on.
const LONGEST_LEAP: f64 = 1e-4;
/// An arclength step has collapsed at this share of the longest.
const LEAST_SHARE: f64 = 1e-10;
/// Steps shorter than this share of the span may be closing in on a thermal fold. With the next factor they have left it.
const NEAR_THERMAL_FOLD: f64 = 1e-3;
const CLEAR_OF_FOLD: f64 = 4.0;
/// The steps allowed on the way to one target, and those for each junction that may switch.
const STEPS: usize = 3000;
const STEPS_PER_SWITCH: usize = 1000;

/// What one step has led to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    Moved,
    Arrived,
    /// The branch's last stable point.
    Fold,
    /// The landing after a fold, with the parts that switched.
    Jumped(Vec<u32>),
    /// A step with jumps somewhere within it, and the parts that switched.
    Leapt(Vec<u32>),
}

pub(crate) struct Tracer<'a, P> {
    solver: &'a mut Solver,
    path: P,
    state: State,
    at: f64,
    /// That of the path at `at`.
    mode: Mode<'static>,
    /// The latest accepted state, while another is tried.
    base: State,
    /// The length over which things happen on the path.
    span: f64,
    arc: Arc,
    predictor: Predictor,
    stride: f64,
    at_fold: bool,
    /// Heat may fold the curve here.
    is_wary: bool,
    /// Steps since the last target was reached.
    steps: usize,
}

impl<'a, P: Path> Tracer<'a, P> {
    /// `state` must be the solution at `at`.
    pub fn new(solver: &'a mut Solver, path: P, state: State, at: f64, span: f64) -> Self {
        let mut predictor = Predictor::default();
        predictor.record(at, &state);
        let (base, arc, mode) = (state.clone(), Arc::default(), Mode::REST);
        Self {
            solver,
            path,
            state,
            at,
            mode,
            base,
            span,
            arc,
            predictor,
            stride: f64::INFINITY,
            at_fold: false,
            is_wary: false,
            steps: 0,
        }
    }

    pub fn at(&self) -> f64 {
        self.at
    }

    pub fn path(&self) -> &P {
        &self.path
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn into_state(self) -> State {
        self.state
    }

    pub fn solver(&self) -> &Solver {
        self.solver
    }

    fn folds(&self) -> &Folds {
        self.solver.network().folds()
    }

    pub fn reading(&self) -> Reading<'_> {
        self.solver.read(&self.state)
    }

    /// Makes the present point's inner currents exact; see `Solver::polish`.
    pub fn polish(&mut self) {
        self.solver.polish(&mut self.state, self.mode);
    }

    /// Makes the present point's port conductance exact.
    pub fn sharpen(&mut self) {
        self.solver.find_step(&self.state, self.mode, Refactor::Always);
    }

    /// The port's current to first order if the values were those of `circuit`, which the solver keeps.
    pub fn current_with(&mut self, circuit: &Circuit) -> Result<f64> {
        let refactor =
            if self.solver.network().suits(circuit, None) { Refactor::Never } else { Refactor::Always };
        self.solver.update(circuit, None, &mut self.state)?;
        self.solver.find_step(&self.state, self.mode, refactor);
        Ok(self.solver.step().port_current)
    }

    /// As `current_with`, for anything that `read` finds in the solution.
    pub fn read_with<T>(&mut self, circuit: &Circuit, read: impl FnOnce(Reading) -> T) -> Result<T> {
        self.current_with(circuit)?;
        let (mut moved, step) = (self.state.clone(), self.solver.step());
        moved.x.iter_mut().zip(step.x.iter()).for_each(|(x, dx)| *x += dx);
        moved.u.iter_mut().zip(step.u.iter()).for_each(|(u, du)| *u += du);
        Ok(read(self.solver.read(&moved)))
    }

    /// The most that any junction's exponent differs between two states.
    pub fn exponent_change(&self, from: &State, to: &State) -> f64 {
        let network = self.solver.network();
        let change = |lane| network.junctions().exponent_change(lane, from.u[lane], to.u[lane]);
        network.layout().lanes().map(change).fold(0.0, f64::max)
    }

    /// After `restore`: another solution on the same branch, to interpolate towards.
    pub fn aim_at(&mut self, state: &State, at: f64) {
        self.predictor.forget();
        self.predictor.record(at, state);
        self.predictor.record(self.at, &self.state);
    }

    /// Returns to a solution that was passed before.
    pub fn restore(&mut self, state: &State, at: f64) {
        self.state.clone_from(state);
        (self.at, self.at_fold, self.stride, self.steps) = (at, false, f64::INFINITY, 0);
        self.is_wary = false;
        self.arc.forget();
        self.predictor.forget();
        self.predictor.record(at, state);
    }

    pub fn go(&mut self, target: f64, tolerance: Tolerance) -> Result<()> {
        while self.advance(target, tolerance)? != Event::Arrived {}
        Ok(())
    }

    /// Takes one step towards `target`.
    pub fn advance(&mut self, target: f64, tolerance: Tolerance) -> Result<Event> {
        self.solver.progress().step()?;
        self.base.clone_from(&self.state);
        self.steps += 1;
        self.solver.forget_refusal();
        let from = self.at;
        let event = if self.steps > STEPS + STEPS_PER_SWITCH * self.solver.network().layout().folding {
            Err(self.failure(self.at, "following the curve, in steps too short to get anywhere"))
        } else if std::mem::take(&mut self.at_fold) {
            self.jump(target)
        } else if self.is_wary {
            self.step_along_curve(target)
        } else if !self.folds().is_near(&self.state) {
            self.arc.forget();
            self.step_directly(target, tolerance)
        } else if self.may_leap() {
            self.leap(target, tolerance)
        } else {
            self.predictor.forget();
            self.step_along_curve(target)
        }?;
        log::trace!("{event:?} at {}", self.path.describe(self.at));
        let length = (self.at - from).abs();
        if self.is_wary && (event != Event::Moved || length > CLEAR_OF_FOLD * NEAR_THERMAL_FOLD * self.span) {
            (self.is_wary, self.stride) = (false, length.max(CLEAR_OF_FOLD * NEAR_THERMAL_FOLD * self.span));
        }
        self.solver.check_heat(&self.state, || self.path.describe(self.at))?;
        Ok(event)
    }

    /// Puts the solver at this place on the path.
    fn apply(&mut self, at: f64) -> Result<()> {
        self.mode = self.path.apply(self.solver, &mut self.state, at)?;
        Ok(())
    }

    fn step_directly(&mut self, target: f64, tolerance: Tolerance) -> Result<Event> {
        let distance = (target - self.at).abs();
        if self.solver.can_fold() {
            self.stride = self.stride.min(LONGEST * self.span);
        }
        let first = self.stride.min(distance);
        loop {
            let (length, arrives) = (self.stride.min(distance), distance <= STRETCH * self.stride);
            let at = if arrives { target } else { self.at + length.copysign(target - self.at) };
            self.predictor.predict(self.solver, at, &mut self.state);
            self.apply(at)?;
            let tolerance = if arrives { tolerance } else { Tolerance::ROW };
            let converged = self.solver.solve(&mut self.state, self.mode, tolerance, MOST_ITERATIONS);
            let motion = self.folds().motion(&self.base, &self.state);
            let has_bodies = self.solver.has_bodies();
            if converged && motion <= MOST_MOTION && (!has_bodies || self.solver.is_stable(self.mode.bias)) {
                if motion < 0.5 * MOTION {
                    self.stride = self.stride.max(2.0 * length);
                }
                return Ok(self.accept(at, target));
            }
            self.solver.progress().check()?;
            self.state.clone_from(&self.base);
            self.solver.forget_factors();
            self.stride = RETREAT * length;
            // In the dark a ramp has no tangent.
            if has_bodies
                && self.stride < NEAR_THERMAL_FOLD * self.span
                && !(self.path.is_ramp() && self.at == 0.0)
            {
                self.is_wary = true;
                self.predictor.forget();
                return self.step_along_curve(target);
            }
            if self.stride <= SHORTEST_STEP * self.at.abs().max(NEAR_ZERO * self.span) {
                let length = first.max(jump::OVERSHOOT * self.span).min(LONGEST_LEAP * self.span);
                return self.settle_ahead(
                    target,
                    length,
                    Solver::relax,
                    "Newton's method with limiting, shorter steps",
                );
            }
        }
    }

    fn accept(&mut self, at: f64, target: f64) -> Event {
        self.at = at;
        self.predictor.record(at, &self.state);
        if at != target {
            return Event::Moved;
        }
        self.steps = 0;
        Event::Arrived
    }

    fn step_along_curve(&mut self, target: f64) -> Result<Event> {
        let (from, direction) = (self.at, if target < self.at { -1.0 } else { 1.0 });
        let mut share = self.begin_arc(Some(direction))?;
        // Where two mirrored branches meet, the curve turns back and stays stable.
        let goes_on = |point: &Point| point.is_stable() && point.path_rate * direction > 0.0;
        let (longest, to_target) = (self.arc_past_turn(self.longest_arc(MOTION)), self.arc_to(target));
        while share > LEAST_SHARE {
            let length = share * longest;
            let lands = to_target <= length;
            let (length, point) = if lands {
                (to_target, self.land(to_target, target))
            } else {
                (length, self.arc_point(length))
            };
            let is_between = (self.at - from) * direction > 0.0 && (target - self.at) * direction > 0.0;
            match point {
                Some(point) if goes_on(&point) && (lands || is_between) => {
                    self.end_arc(share)?;
                    return Ok(self.accept(self.at, target));
                }
                Some(point) if !goes_on(&point) && !lands => {
                    self.locate(length, point, goes_on)?;
                    if (target - self.at) * direction > 0.0 {
                        return self.stop_at_fold();
                    }
                }
                _ => {}
            }
            self.solver.progress().check()?;
            share = 0.5 * length / longest;
        }
        // The curve turns back in a corner, as it can where a law has one.
        self.return_to_origin()?;
        self.arc.edge = None;
        self.stop_at_fold()
    }

    fn stop_at_fold(&mut self) -> Result<Event> {
        self.end_arc(1.0)?;
        self.at_fold = true;
        Ok(Event::Fold)
    }

    fn failure(&mut self, at: f64, tried: &str) -> Error {
        if let Err(interrupted) = self.solver.progress().check() {
            return interrupted;
        }
        let place = self.path.describe(at);
        if let Some(error) = self.solver.heat_failure(&self.base, &self.state, &place) {
            return error;
        }
        // The step that plain Newton wants shows where the trouble is.
        self.state.clone_from(&self.base);
        self.solver.solve(&mut self.state, self.mode, Tolerance::ROW, MOST_ITERATIONS);
        let (worst, cause) = (self.solver.worst_place(&self.state), self.solver.likely_cause(&self.state));
        Error::convergence(format!(
            "no convergence at {place}. The worst is {worst}. {cause}. Tried: {tried}."
        ))
    }
}
