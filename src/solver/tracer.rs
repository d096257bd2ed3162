//! Follows a stable branch along a path, and jumps where it ends.
//!
//! While every tunnel junction is well below its peak, the path's own variable is stepped. Otherwise the
//! steps are along the curve (`arc`), so that they can pass a fold and find it.

use super::arc::{Arc, Point};
use super::limiting::Tolerance;
use super::network::{Network, State};
use super::newton::{Bias, Refactor};
use super::path::Path;
use super::predictor::Predictor;
use super::reading::Reading;
use crate::circuit::Circuit;
use crate::error::{Error, Result};

/// The motion of a tunnel junction in one step. The hump of its curve is about five of these wide.
pub(super) const MOTION: f64 = 0.2;
/// With tunnel junctions, the most of the span that one step covers.
pub(super) const LONGEST: f64 = 1.0 / 12.0;
/// How far past the end of a branch, in spans, the circuit is let go.
const OVERSHOOT: f64 = 1e-7;
/// Less motion than this at the end of a branch is no jump, but a fork into another branch.
const LEAST_JUMP: f64 = 0.02;

/// What one step has led to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    Moved,
    Arrived,
    /// The branch's last stable point, or in a full trace a point where it turns or stability changes.
    Fold,
    /// The landing after a fold, with the tunnel junctions that switched.
    Jumped(Vec<u32>),
}

pub(crate) struct Tracer<'a, P> {
    pub(super) network: &'a mut Network,
    pub(super) path: P,
    pub(super) state: State,
    pub(super) at: f64,
    /// The latest accepted state, while another is tried.
    pub(super) base: State,
    /// The length over which things happen on the path.
    pub(super) span: f64,
    pub(super) arc: Arc,
    pub(super) bias: Bias,
    predictor: Predictor,
    stride: f64,
    at_fold: bool,
    /// Steps since the last target was reached.
    steps: usize,
}

impl<'a, P: Path> Tracer<'a, P> {
    /// `state` must be the solution at `at`.
    pub fn new(network: &'a mut Network, path: P, state: State, at: f64, span: f64) -> Self {
        let mut predictor = Predictor::default();
        predictor.record(at, &state);
        let (base, arc, bias) = (state.clone(), Arc::default(), Bias::NONE);
        Self {
            network,
            path,
            state,
            at,
            base,
            span,
            arc,
            bias,
            predictor,
            stride: f64::INFINITY,
            at_fold: false,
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

    pub fn reading(&self) -> Reading<'_> {
        self.network.read(&self.state)
    }

    /// Makes the present point's inner currents exact; see `Network::polish`.
    pub fn polish(&mut self) {
        self.network.polish(&mut self.state, self.bias);
    }

    /// Makes the present point's port conductance exact.
    pub fn sharpen(&mut self) {
        self.network.find_step(&self.state, self.bias, Refactor::Always);
    }

    /// The port's current to first order if the values were those of `circuit`, which the network keeps.
    pub fn current_with(&mut self, circuit: &Circuit) -> Result<f64> {
        let layout = std::sync::Arc::clone(&self.network.layout);
        self.network.update(circuit, None, &mut self.state)?;
        let same = std::sync::Arc::ptr_eq(&layout, &self.network.layout);
        self.network.find_step(&self.state, self.bias, if same { Refactor::Never } else { Refactor::Always });
        Ok(self.network.step.port_current)
    }

    pub fn has_tunnels(&self) -> bool {
        self.network.layout.tunnels > 0
    }

    pub fn is_same_solution(&self, one: &State, other: &State) -> bool {
        self.network.is_same_solution(one, other)
    }

    /// The most that any junction's exponent differs between two states.
    pub fn exponent_change(&self, from: &State, to: &State) -> f64 {
        let steepness = self.network.packs.iter().flat_map(|pack| pack.steepness);
        from.u
            .iter()
            .zip(&to.u)
            .zip(steepness)
            .map(|((from, to), steepness)| (to - from).abs() * steepness)
            .fold(0.0, f64::max)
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
        self.network.progress.step()?;
        self.base.clone_from(&self.state);
        self.steps += 1;
        if self.steps > 3000 + 1000 * self.network.layout.tunnels {
            Err(self.failure(self.at, "following the curve, in steps too short to get anywhere"))
        } else if std::mem::take(&mut self.at_fold) {
            self.jump(target)
        } else if !self.network.is_near_folds(&self.state) {
            self.arc.forget();
            self.step_directly(target, tolerance)
        } else {
            self.predictor.forget();
            self.step_along_curve(target)
        }
    }

    fn step_directly(&mut self, target: f64, tolerance: Tolerance) -> Result<Event> {
        let (distance, tunnels) = ((target - self.at).abs(), self.network.layout.tunnels > 0);
        if tunnels {
            self.stride = self.stride.min(LONGEST * self.span);
        }
        let first = self.stride.min(distance);
        loop {
            let (length, arrives) = (self.stride.min(distance), distance <= 1.01 * self.stride);
            let at = if arrives { target } else { self.at + length.copysign(target - self.at) };
            self.predictor.predict(self.network, at, &mut self.state);
            self.bias = self.path.apply(self.network, &mut self.state, at)?;
            let tolerance = if arrives { tolerance } else { Tolerance::ROW };
            let converged = self.network.solve(&mut self.state, self.bias, tolerance, 40).is_some();
            let motion = if tunnels { self.network.motion(&self.base, &self.state) } else { 0.0 };
            if converged && motion <= 1.5 * MOTION {
                if !arrives {
                    self.stride *= if motion < 0.5 * MOTION { 2.0 } else { 1.0 };
                } else if motion < 0.5 * MOTION {
                    self.stride = self.stride.max(2.0 * length);
                }
                return Ok(self.accept(at, target));
            }
            self.network.progress.check()?;
            self.state.clone_from(&self.base);
            self.network.factored = false;
            self.stride = 0.4 * length;
            if self.stride <= 1e-13 * self.at.abs().max(1e-20 * self.span) {
                let length = first.max(OVERSHOOT * self.span).min(1e-4 * self.span);
                return self.settle_ahead(target, length, "Newton's method with limiting, shorter steps");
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
        let goes_on = |point: &Point| point.stable && point.pace * direction > 0.0;
        while share > 1e-10 {
            let (length, to_target) = (share * self.longest_arc(MOTION), self.arc_to(target));
            let lands = to_target <= length;
            let (length, point) = if lands {
                (to_target, self.land(to_target, target))
            } else {
                (length, self.arc_point(length))
            };
            match point {
                Some(point)
                    if goes_on(&point)
                        && (lands
                            || ((self.at - from) * direction > 0.0
                                && (target - self.at) * direction > 0.0)) =>
                {
                    self.end_arc(share)?;
                    return Ok(self.accept(self.at, target));
                }
                Some(point) if !goes_on(&point) && !lands => {
                    self.locate(length, point, goes_on)?;
                    if (target - self.at) * direction > 0.0 {
                        self.end_arc(1.0)?;
                        self.at_fold = true;
                        return Ok(Event::Fold);
                    }
                }
                _ => {}
            }
            self.network.progress.check()?;
            share = 0.5 * length / self.longest_arc(MOTION);
        }
        self.state.clone_from(&self.base);
        (self.at, self.arc.edge) = (from, None);
        self.jump(target)
    }

    fn jump(&mut self, target: f64) -> Result<Event> {
        let edge = self.arc.edge.take().filter(|edge| (target - edge) * (target - self.at) > 0.0);
        let (fold, at) = (self.state.clone(), edge.unwrap_or(self.at));
        self.at = at;
        self.network.push_leader(&mut self.state, |lane| self.arc.rate(lane), 1e-3);
        let event = self.settle_ahead(target, OVERSHOOT * self.span, "following the curve")?;
        if self.network.motion(&fold, &self.state) < LEAST_JUMP {
            return Ok(event);
        }
        // The landing belongs at the fold's own place, if its branch reaches back there.
        self.base.clone_from(&self.state);
        let ahead = self.at;
        let returned = self.solve_at(at)? && self.network.motion(&self.base, &self.state) < 0.1 * LEAST_JUMP;
        if !returned {
            self.state.clone_from(&self.base);
            if !self.solve_at(ahead)? {
                return Err(self.failure(ahead, "following the curve, letting the circuit relax"));
            }
        }
        let motion = self.network.motion(&fold, &self.state);
        if !returned && motion < MOTION {
            return Ok(event);
        }
        let switched = |&(lane, _): &(usize, &u32)| {
            let higher = self.network.in_peaks(lane, fold.u[lane].max(self.state.u[lane]));
            higher > 1.2 && self.network.lane_motion(lane, &fold, &self.state).abs() >= 0.3 * motion
        };
        let parts = self.network.tunnel_parts().iter().enumerate().filter(switched);
        let parts = parts.map(|(_, &part)| part).collect();
        self.predictor.forget();
        self.predictor.record(self.at, &self.state);
        Ok(Event::Jumped(parts))
    }

    /// Whether Newton's method finds a stable solution at `at`.
    fn solve_at(&mut self, at: f64) -> Result<bool> {
        (self.at, self.bias) = (at, self.path.apply(self.network, &mut self.state, at)?);
        let converged = self.network.solve(&mut self.state, self.bias, Tolerance::TIGHT, 12).is_some();
        Ok(converged && self.network.is_stable(self.bias))
    }

    /// Lets the circuit relax a little further along the path.
    fn settle_ahead(&mut self, target: f64, length: f64, tried: &str) -> Result<Event> {
        let at = if (target - self.at).abs() <= length {
            target
        } else {
            self.at + length.copysign(target - self.at)
        };
        self.bias = self.path.apply(self.network, &mut self.state, at)?;
        if !self.network.relax(&mut self.state, self.bias, Tolerance::TIGHT) {
            return Err(self.failure(at, &format!("{tried}, and letting the circuit relax")));
        }
        self.stride = length;
        self.arc.forget();
        self.predictor.forget();
        Ok(self.accept(at, target))
    }

    pub(super) fn failure(&mut self, at: f64, tried: &str) -> Error {
        if let Err(interrupted) = self.network.progress.check() {
            return interrupted;
        }
        // The step that plain Newton wants shows where the trouble is.
        self.state.clone_from(&self.base);
        self.network.solve(&mut self.state, self.bias, Tolerance::ROW, 40);
        let runs_away = self.state.u.iter().any(|volts| volts.abs() > 1e5)
            || self.state.x.iter().any(|volts| volts.abs() > 1e9);
        let cause = if runs_away {
            "Its voltage grows without bound: a current has no path, as when a cell without `rsh` is forced past \
             its photocurrent"
        } else {
            "A junction driven far forward with no series resistance is a common cause"
        };
        let (place, worst) = (self.path.describe(at), self.network.worst_place(&self.state));
        Error::convergence(format!(
            "no convergence at {place}. The worst is {worst}. {cause}. Tried: {tried}."
        ))
    }
}
