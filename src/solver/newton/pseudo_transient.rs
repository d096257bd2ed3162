//! Pseudo-transient continuation: the circuit settles as if every junction had the same capacitance per area.
//!
//! This decides where a jump lands, and it is the last resort of a solve. The steps are backward Euler's.
//! A step counts only if its matrix is positive definite, or it would converge on an unstable state too.

use super::limiting::Tolerance;
use super::{Mode, Solver};
use crate::solver::network::{Lane, State};

/// The most motion in one step, and the share of that which is aimed at.
const STRIDE: f64 = 0.15;
const AIM: f64 = 0.6;
/// A step with less motion than this may be near rest.
const SLOW: f64 = 2e-3;
/// With less than this it is at rest. Only then does an unstable state need a push: one that moves tips by itself.
const STILL: f64 = 1e-6;
/// Less motion than this from a slow state stays within its basin.
const NEAR: f64 = 0.3 * STRIDE;
/// The damping in S/cm² to begin with in the dark, and that at which nothing is left of it.
const LEAST_FIRST_DAMPING: f64 = 1e-6;
const VANISHED_DAMPING: f64 = 1e-250;
/// The factor on the damping after a refused step, and its range after a good one. Right after a refusal the
/// limit is known to be near.
const AFTER_REFUSAL: f64 = 3.0;
const FASTEST_RELEASE: f64 = 0.2;
const CAREFUL_RELEASE: f64 = 0.7;
const MOST_TIGHTENING: f64 = 1.5;
/// So many refusals in a row have raised the damping by 1e19.
const MOST_REFUSALS: usize = 40;
/// A turn of the motion that outlasts so many shorter steps is real.
const DOUBTED_TURNS: usize = 3;
/// The steps allowed, and those for each junction that may switch.
const STEPS: usize = 300;
const STEPS_PER_SWITCH: usize = 200;
const MOST_ITERATIONS: usize = 30;
/// A junction within this motion of its peak may lead a jump, though it does not fall yet.
const NEAR_PEAK: f64 = 0.3;
/// Of junctions that are alike, the others get at most this share of the first one's push.
const FOLLOWERS_PUSH: f64 = 0.3;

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
        self.network.layout().lanes().map(stiffness).fold(LEAST_FIRST_DAMPING, f64::max)
    }

    /// Returns whether a stable solution was reached.
    pub(in crate::solver) fn relax(&mut self, state: &mut State, mode: Mode, tolerance: Tolerance) -> bool {
        let (mut before, mut last, mut speed) = (state.clone(), state.clone(), f64::INFINITY);
        let (mut damping, mut refusals) = (self.first_damping(), 0);
        for _ in 0..STEPS + STEPS_PER_SWITCH * self.network.layout().folding {
            if refusals > MOST_REFUSALS || self.progress.check().is_err() || damping < VANISHED_DAMPING {
                break;
            }
            let converged =
                self.solve(state, mode.damped(damping, &last.u), Tolerance::TIGHT, MOST_ITERATIONS);
            let (stable, motion) = (self.is_stable(mode.bias), self.network.folds().motion(&last, state));
            // A long step can land across a fork too.
            let turns = speed < SLOW
                && refusals < DOUBTED_TURNS
                && motion < NEAR
                && !self.carries_on([&before, &last, state]);
            if !(converged && stable && motion <= STRIDE) || turns {
                state.clone_from(&last);
                if converged && !stable && speed < STILL {
                    self.push_leader(&mut last, |lane| state.u[lane] - before.u[lane], 5.0 * SLOW);
                    state.clone_from(&last);
                    speed = f64::INFINITY;
                }
                (damping, refusals) = (AFTER_REFUSAL * damping, refusals + 1);
                continue;
            }
            std::mem::swap(&mut before, &mut last);
            last.clone_from(state);
            if motion < SLOW {
                if self.solve(state, mode, tolerance, MOST_ITERATIONS)
                    && self.is_stable(mode.bias)
                    && self.carries_on([&before, &last, state])
                {
                    return true;
                }
                state.clone_from(&last);
            }
            let release = if refusals > 0 { CAREFUL_RELEASE } else { FASTEST_RELEASE };
            damping *= (motion / (AIM * STRIDE)).clamp(release, MOST_TIGHTENING);
            (speed, refusals) = (motion, 0);
        }
        false
    }

    /// Pushes the junction that is moving fastest on by this motion, so that a balance on a ridge tips. Of
    /// several that are alike, each is pushed less than the one before it in the netlist: parallel strings tip
    /// at once, and rounding error must decide in none of them.
    pub(in crate::solver) fn push_leader(&self, state: &mut State, rates: impl Fn(Lane) -> f64, motion: f64) {
        let folds = self.network.folds();
        let speed = |lane: Lane| (rates(lane) * folds.motion_per_volt(lane, state)).abs();
        let candidates = folds.gauges().filter(|(lane, gauge)| {
            self.linearisation.is_falling(*lane) || gauge.is_near_peak(state.u[*lane], NEAR_PEAK)
        });
        let fastest = candidates.map(|(lane, _)| lane).reduce(|a, b| if speed(b) > speed(a) { b } else { a });
        let Some(fastest) = fastest.filter(|&lane| folds.motion_per_volt(lane, state) > 0.0) else { return };
        let lanes = self.network.layout().folding_lanes();
        let tied: Vec<Lane> = lanes.filter(|&lane| folds.are_alike([lane, fastest], state)).collect();
        for (place, &lane) in tied.iter().enumerate() {
            let weight =
                if place == 0 { 1.0 } else { FOLLOWERS_PUSH * (1.0 - place as f64 / tied.len() as f64) };
            state.u[lane] += (weight * motion / folds.motion_per_volt(lane, state)).copysign(rates(fastest));
        }
    }
}
