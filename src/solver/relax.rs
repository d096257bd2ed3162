//! Lets the circuit settle as if every junction had the same capacitance per area.
//!
//! This decides where a jump lands, and it is the last resort of a solve. The steps are backward Euler's.
//! A step counts only if its matrix is positive definite, or it would converge on an unstable state too.

use super::layout::LANES;
use super::limiting::Tolerance;
use super::network::{Network, State};
use super::newton::Bias;

/// The motion of a tunnel junction in one step.
const STRIDE: f64 = 0.15;
/// A step with less motion than this may be near rest.
const SLOW: f64 = 2e-3;
/// With less than this it is at rest. Only then does an unstable state need a push: one that moves tips by itself.
const STILL: f64 = 1e-6;

impl Network {
    /// Whether the last of three states is near, and lies the way that the first two were going. Beside a
    /// fork, Newton's method can fly across to the mirrored branch.
    fn carries_on(&self, [before, last, next]: [&State; 3]) -> bool {
        let along = |lane: usize| self.lane_motion(lane, before, last) * self.lane_motion(lane, last, next);
        let motion = self.motion(last, next);
        motion < STILL || (motion <= 0.3 * STRIDE && (0..self.layout.tunnels).map(along).sum::<f64>() >= 0.0)
    }

    /// Whether a stable solution was reached.
    pub(super) fn relax(&mut self, state: &mut State, bias: Bias, tolerance: Tolerance) -> bool {
        let lanes = 0..self.layout.lane_parts.len();
        let stiffness = |lane: usize| {
            let (pack, l) = (&self.packs[lane / LANES], lane % LANES);
            (pack.peak_current[l] * pack.inverse_peak_voltage[l] + pack.photocurrent[l].abs())
                / self.areas[lane]
        };
        let mut drag = lanes.map(stiffness).fold(1e-6, f64::max);
        let (mut before, mut last, mut pace) = (state.clone(), state.clone(), f64::INFINITY);
        let (mut failures, mut settled) = (0, false);
        for _ in 0..300 + 200 * self.layout.tunnels {
            if failures > 40 || self.progress.check().is_err() || drag < 1e-250 {
                break;
            }
            self.anchors.clone_from(&last.u);
            (self.drag, self.factored) = (drag, false);
            let converged = self.solve(state, bias, Tolerance::TIGHT, 30).is_some();
            let (stable, motion) = (self.is_stable(bias), self.motion(&last, state));
            // A long step can land across a fork too. A real turn of the motion is let through on the fourth try.
            let turns = pace < SLOW
                && failures < 3
                && motion < 0.3 * STRIDE
                && !self.carries_on([&before, &last, state]);
            if !(converged && stable && motion <= STRIDE) || turns {
                state.clone_from(&last);
                if converged && !stable && pace < STILL {
                    self.push_leader(&mut last, |lane| state.u[lane] - before.u[lane], 5.0 * SLOW);
                    state.clone_from(&last);
                    pace = f64::INFINITY;
                }
                (drag, failures) = (3.0 * drag, failures + 1);
                continue;
            }
            std::mem::swap(&mut before, &mut last);
            last.clone_from(state);
            if motion < SLOW {
                (self.drag, self.factored) = (0.0, false);
                settled = self.solve(state, bias, tolerance, 30).is_some()
                    && self.is_stable(bias)
                    && self.carries_on([&before, &last, state]);
                if settled {
                    break;
                }
                state.clone_from(&last);
            }
            // Right after a refusal the limit is known to be near.
            drag *= (motion / (0.6 * STRIDE)).clamp(if failures > 0 { 0.7 } else { 0.2 }, 1.5);
            (pace, failures) = (motion, 0);
        }
        (self.drag, self.factored) = (0.0, false);
        settled
    }
}
