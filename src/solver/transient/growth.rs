//! Watches a transient for modes that grow.
//!
//! A long implicit step damps even a growing oscillation, and no error shows while that is still small.

use super::esdirk::Stage;
use super::growing_modes::growing_modes;
use super::step_size::FEWEST_STEPS;
use crate::solver::network::{Network, State};
use crate::solver::newton::Solver;

/// While steps are short, growing modes are looked for once in so many of them.
const WATCH_INTERVAL: usize = 12;
/// After a step longer than this share of the run, they always are.
const LONG_STEP: f64 = 1.0 / 256.0;
/// A step that covers this many radians of an oscillation lets it grow as it should.
const RADIANS_PER_STEP: f64 = 0.7;
/// A mode counts once it has grown by this exponent.
const NOTICEABLE_GROWTH: f64 = 0.1;
/// Each switching is a mode that grows for a moment. Past this exponent, the state is balancing instead.
const GROWTH_OF_A_JUMP: f64 = 10.0;
/// An oscillation that would turn one step of the slow motion into more than this many is not followed.
const MOST_STEPS_FOR_ONE: f64 = 1e5;

/// The first sign that the state shown is dynamically unstable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instability {
    pub time: f64,
    /// The λ of e^(λt); none where a junction without capacitance jumps in no time.
    pub rate: Option<faer::c64>,
    /// If the steps were too long to show it, a length that would.
    pub step_to_follow: Option<f64>,
}

pub(super) struct Watch {
    /// The longest step that lets a growing oscillation grow.
    pub longest: f64,
    pub found: Option<Instability>,
    stop: f64,
    has_inductor: bool,
    /// The present oscillation is too fast to follow.
    is_out_of_reach: bool,
    steps_to_look: usize,
    looked_at: f64,
    /// When the present growth began, and its exponent so far.
    onset: Option<f64>,
    growth: f64,
}

impl Watch {
    pub fn new(network: &Network, stop: f64) -> Self {
        let has_inductor = network.charges().stores().iter().any(|stored| stored.store.is_inductor());
        Self {
            longest: f64::INFINITY,
            found: None,
            stop,
            has_inductor,
            is_out_of_reach: false,
            steps_to_look: 0,
            looked_at: 0.0,
            onset: None,
            growth: 0.0,
        }
    }

    /// Behind an inductor, a jump in no time is the edge of a relaxation oscillation.
    pub fn note_leap(&mut self, time: f64) {
        if self.has_inductor {
            self.found.get_or_insert(Instability { time, rate: None, step_to_follow: None });
        }
    }

    /// After the step from `from` that has this length and ends in `state`.
    pub fn note_step(&mut self, solver: &Solver, stage: &Stage, state: &State, from: f64, length: f64) {
        let network = solver.network();
        let is_falling = network.layout().folding_lanes().any(|lane| solver.linearisation().is_falling(lane));
        // Following an oscillation that coupled light drives can take millions of steps, so that is left to `max_step`.
        self.is_out_of_reach &= is_falling;
        let mut follows = is_falling && self.has_inductor && !self.is_out_of_reach;
        let is_active = is_falling
            || solver.has_bodies()
            || network.junctions().fractions().iter().any(|&fraction| fraction > 0.0);
        if !follows {
            self.longest = f64::INFINITY;
        }
        if !is_active || stage.history.is_empty() || (self.found.is_some() && !follows) {
            (self.steps_to_look, self.looked_at, self.onset, self.growth) = (0, from + length, None, 0.0);
            return;
        }
        self.steps_to_look = self.steps_to_look.saturating_sub(1);
        let is_due =
            self.has_inductor && (self.steps_to_look == 0 || (follows && self.longest.is_infinite()));
        let is_last = from + length >= self.stop * (1.0 - f64::EPSILON);
        if !(is_due || from == 0.0 || is_last || length > LONG_STEP * self.stop) {
            return;
        }
        let since = if self.has_inductor { self.looked_at } else { from };
        (self.steps_to_look, self.looked_at) = (WATCH_INTERVAL, from + length);
        let modes = growing_modes(solver, stage, state, length);
        let step_to_follow = RADIANS_PER_STEP / modes.iter().map(|rate| rate.norm()).fold(0.0, f64::max);
        if follows && self.longest.is_infinite() && length > MOST_STEPS_FOR_ONE * step_to_follow {
            (self.is_out_of_reach, follows) = (true, false);
        }
        if follows {
            self.longest = step_to_follow;
        }
        let Some(&rate) = modes.iter().max_by(|a, b| a.re.total_cmp(&b.re)) else {
            (self.onset, self.growth) = (None, 0.0);
            return;
        };
        let time = *self.onset.get_or_insert(since);
        self.growth += rate.re * (self.looked_at - since);
        let counts = if from == 0.0 {
            rate.re * self.stop > NOTICEABLE_GROWTH
        } else {
            let may_be_a_jump = !(self.has_inductor || rate.im != 0.0 || is_last);
            self.growth > if may_be_a_jump { GROWTH_OF_A_JUMP } else { NOTICEABLE_GROWTH }
        };
        if counts {
            let step_to_follow =
                Some(step_to_follow).filter(|&step| !follows && step < length.min(self.stop / FEWEST_STEPS));
            self.found.get_or_insert(Instability { time, rate: Some(rate), step_to_follow });
        }
    }
}
