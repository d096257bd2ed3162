//! Pseudo-transient continuation: the circuit settles as if every junction had the same capacitance per area.
//!
//! This decides where a jump lands, and it is the last resort of a solve. The steps are backward Euler's, and
//! most take one iteration, which makes them linearly implicit. A step counts only if its matrix is positive definite, or
//! it would converge on an unstable state too.
//!
//! Heat is far slower than charge, so junctions switch with the temperatures held, and the bodies follow after that.
//!
//! With the damping α, a step's motion m gives the speed s = α·m, and the change of speed gives the rate of growth
//! λ = Δs/m. The next step will move by about s/(α − λ), which sets its α.

use super::limiting::Tolerance;
use super::{Guarded, Mode, Outcome, Refactor, Solver};
use crate::solver::network::{Gauge, Lane, State};

/// The most motion in one step, and that which is aimed at.
const STRIDE: f64 = 0.4;
const AIM: f64 = 0.3;
/// A step with less motion than this may be near rest.
const SLOW: f64 = 2e-3;
/// With less than this it is at rest. Only then does an unstable state need a push: one that moves tips by itself.
const STILL: f64 = 1e-6;
/// Less motion than this from a state that is slowing down stays within its basin.
const NEAR: f64 = 0.045;
/// The damping in S/cm² to begin with in the dark, and that at which nothing is left of it.
const LEAST_FIRST_DAMPING: f64 = 1e-6;
const VANISHED_DAMPING: f64 = 1e-250;
/// The factor on the damping after a refused step, and its range after a good one. Right after a refusal the
/// limit is known to be near.
const AFTER_REFUSAL: f64 = 3.0;
const FASTEST_RELEASE: f64 = 0.15;
const CAREFUL_RELEASE: f64 = 0.7;
const MOST_TIGHTENING: f64 = 4.0;
/// The damping is kept this many times above the rate of growth, which itself grows on the way out of a fold.
const ABOVE_GROWTH: f64 = 2.8;
/// Beside a fold all is slow, so the damping starts at this share of the usual.
const BESIDE_FOLD: f64 = 0.01;
/// After Newton's method has failed to find rest, it is not tried again until the speed has fallen to this share.
const RETRY_SPEED: f64 = 0.03;
/// So many refusals in a row have raised the damping by 1e19.
const MOST_REFUSALS: usize = 40;
/// A turn of the motion that outlasts so many shorter steps is real.
const DOUBTED_TURNS: usize = 3;
/// A step that gains more speed than this factor had a matrix that was all but singular, and has magnified rounding
/// error as much. It is taken again with more damping, once.
const MOST_SPEEDUP: f64 = 10.0;
/// Bodies settle this many times more slowly than the junctions.
const BODY_SLOWNESS: f64 = 1e3;
/// Junctions that the heat has tipped so often will go on switching for ever.
const MOST_TIPPINGS: usize = 3;
/// After so many steps that run into the end of a model's range, there is no way on.
const MOST_DEAD_ENDS: usize = 12;
/// The steps allowed, and those for each junction that may switch.
const STEPS: usize = 300;
const STEPS_PER_SWITCH: usize = 200;

/// How a stable solution was reached.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::solver) enum Descent {
    Steady,
    /// It has gathered speed on the way, as it does only where it is unstable.
    Runaway,
}

impl Solver {
    /// Whether the last of three states is near, and lies the way that the first two were going. Beside a
    /// fork, Newton's method can fly across to the mirrored branch.
    fn carries_on(&self, [before, last, next]: [&State; 3]) -> bool {
        let folds = self.network.folds();
        let along = |lane: Lane| folds.lane_motion(lane, before, last) * folds.lane_motion(lane, last, next);
        let motion = folds.motion(last, next);
        motion < STILL
            || (motion <= NEAR && self.network.layout().folding_lanes().map(along).sum::<f64>() >= 0.0)
    }

    /// A damping that outweighs any negative conductance.
    fn first_damping(&self) -> f64 {
        let (folds, junctions) = (self.network.folds(), self.network.junctions());
        let stiffness = |lane: Lane| {
            let falling = folds.gauge(lane).map_or(0.0, |gauge| gauge.conductance());
            (falling + junctions.photocurrent(lane).abs()) / junctions.areas()[lane]
        };
        let lanes = self.network.layout().lanes().filter(|&lane| junctions.areas()[lane] > 0.0);
        lanes.map(stiffness).fold(LEAST_FIRST_DAMPING, f64::max)
    }

    /// `None` if no stable solution was reached.
    pub(in crate::solver) fn relax(&mut self, state: &mut State, mode: Mode) -> Option<Descent> {
        self.relax_in_turn(1.0, state, mode)
    }

    /// As `relax`, from just past the end of a branch.
    pub(in crate::solver) fn leave_fold(&mut self, state: &mut State, mode: Mode) -> Option<Descent> {
        self.relax_in_turn(BESIDE_FOLD, state, mode)
    }

    fn relax_in_turn(&mut self, share: f64, state: &mut State, mode: Mode) -> Option<Descent> {
        if !(self.has_bodies() && self.network.folds().is_near(state)) {
            return self.relax_from(share, state, mode);
        }
        let of_junctions = self.relax_from(share, state, Mode { holds_heat: true, ..mode })?;
        let of_all = self.relax_from(BESIDE_FOLD, state, mode)?;
        Some(if of_junctions == Descent::Runaway { of_junctions } else { of_all })
    }

    /// Starts with this share of the usual damping.
    fn relax_from(&mut self, share: f64, state: &mut State, mode: Mode) -> Option<Descent> {
        let usual = self.first_damping();
        let (mut damping, mut dead_ends, mut tippings) = (share * usual, 0, 0);
        let (mut before, mut last, mut descent) = (state.clone(), state.clone(), Descent::Steady);
        let (mut refusals, mut retry_speed, mut has_lurched) = (0, f64::INFINITY, false);
        // Of the latest step that was taken.
        let (mut moved, mut speed) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..STEPS + STEPS_PER_SWITCH * self.network.layout().folding {
            if refusals > MOST_REFUSALS || self.progress.check().is_err() || damping < VANISHED_DAMPING {
                break;
            }
            if dead_ends > MOST_DEAD_ENDS || tippings > MOST_TIPPINGS || self.overheated(state).is_some() {
                break;
            }
            let damped = mode.damped(damping, BODY_SLOWNESS * damping / usual, &last.u);
            let outcome = self.take_damped_step(state, damped, &last);
            dead_ends += usize::from(outcome == Guarded::Failed && self.refusal_near(&last).is_some());
            let motion = self.network.folds().motion(&last, state);
            // A long step can land across a fork too.
            let turns = moved < SLOW
                && refusals < DOUBTED_TURNS
                && motion < NEAR
                && !self.carries_on([&before, &last, state]);
            let lurches = outcome == Guarded::Converged
                && motion > STILL
                && damping * motion > MOST_SPEEDUP * speed
                && !std::mem::replace(&mut has_lurched, true);
            if outcome != Guarded::Converged || turns || lurches {
                if outcome == Guarded::Unstable && moved < STILL {
                    if !mode.holds_heat && self.isothermal_modes(mode.bias) > 0 {
                        self.relax_from(BESIDE_FOLD, &mut last, Mode { holds_heat: true, ..mode })?;
                        (damping, tippings, descent) = (share * usual, tippings + 1, Descent::Runaway);
                    } else {
                        self.push_off_ridge(&mut last, mode.bias, 5.0 * SLOW);
                    }
                    (moved, speed) = (f64::INFINITY, f64::INFINITY);
                }
                state.clone_from(&last);
                (damping, refusals) = (AFTER_REFUSAL * damping, refusals + 1);
                continue;
            }
            let is_past = |state: &State| self.network.folds().advance(state) > 1.0;
            tippings +=
                usize::from(self.has_bodies() && !mode.holds_heat && is_past(state) && !is_past(&last));
            std::mem::swap(&mut before, &mut last);
            last.clone_from(state);
            let growth = if motion > 0.0 { (damping * motion - speed) / motion } else { f64::NEG_INFINITY };
            (moved, speed) = (motion, damping * motion);
            if growth > 0.0 && motion > SLOW {
                (descent, retry_speed) = (Descent::Runaway, f64::INFINITY);
            }
            if motion < STILL || (growth.is_finite() && speed < retry_speed.min(-growth * NEAR)) {
                if self.solve_near(state, mode, Tolerance::TIGHT, &last, NEAR) == Guarded::Converged
                    && self.carries_on([&before, &last, state])
                {
                    return Some(descent);
                }
                retry_speed = RETRY_SPEED * speed;
                state.clone_from(&last);
            }
            let wanted = speed / AIM + if growth.is_finite() { growth } else { 0.0 };
            let release = if refusals > 0 { CAREFUL_RELEASE } else { FASTEST_RELEASE };
            damping = wanted.max(ABOVE_GROWTH * growth).clamp(release * damping, MOST_TIGHTENING * damping);
            (refusals, has_lurched) = (0, false);
        }
        None
    }

    /// A first iteration that would go too far shows the way all the same, so a part of it is the step.
    fn take_damped_step(&mut self, state: &mut State, mode: Mode, last: &State) -> Guarded {
        self.find_step(state, mode, Refactor::Always);
        let (folds, du) = (self.network.folds(), &self.step.u);
        let share = |(lane, gauge): (Lane, &Gauge)| gauge.reach(state.u[lane], du[lane], STRIDE) / du[lane];
        let is_long = |&(lane, _): &(Lane, &Gauge)| du[lane].abs() * folds.motion_per_volt(lane, state) > AIM;
        let share = folds
            .gauges()
            .filter(|pair| du[pair.0].is_finite())
            .filter(is_long)
            .map(share)
            .fold(1.0, f64::min);
        self.step.scale(share);
        match self.take_nth_step(state, mode, Tolerance::ROUGH, 1) {
            _ if !self.is_stable(mode.bias) => Guarded::Unstable,
            Outcome::Diverged => Guarded::Failed,
            Outcome::Converged => Guarded::Converged,
            _ => self.solve_near(state, mode, Tolerance::ROUGH, last, STRIDE),
        }
    }
}
