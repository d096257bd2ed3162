//! Time steps, by Kennedy and Carpenter's ESDIRK4(3)6L[2]SA.
//!
//! The method is of fourth order, L-stable and stiffly accurate, and it needs nothing from before a
//! corner. It is applied to the charges and fluxes q, so it conserves them. Stage i solves
//!
//! ```text
//! f(x_i) + k_i = 0,    k_i = (q(x_i) − q_0 − h·Σ_{j<i} a_ij·k_j) / (γ·h)
//! ```
//!
//! which to Newton's method is one more conductance and source on each store.

use crate::math::Tangent;
use crate::solver::network::State;
use crate::solver::newton::{Implicit, Mode};

pub(super) const GAMMA: f64 = 0.25;
pub(crate) const STAGES: usize = 6;
pub(super) const TIMES: [f64; STAGES] = [0.0, 0.5, 83.0 / 250.0, 31.0 / 50.0, 17.0 / 20.0, 1.0];
pub(super) const WEIGHTS: [&[f64]; STAGES] = [
    &[],
    &[0.25],
    &[8611.0 / 62500.0, -1743.0 / 31250.0],
    &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0],
    &[
        15267082809.0 / 155376265600.0,
        -71443401.0 / 120774400.0,
        730878875.0 / 902184768.0,
        2285395.0 / 8070912.0,
    ],
    &[82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0],
];
/// The weights of the embedded third-order solution.
const EMBEDDED: [f64; STAGES] = [
    4586570599.0 / 29645900160.0,
    0.0,
    178811875.0 / 945068544.0,
    814220225.0 / 1159782912.0,
    -3700637.0 / 11593932.0,
    61727.0 / 225920.0,
];

/// The mean over a step of what has these values at its stages.
pub(crate) fn average(values: [f64; STAGES]) -> f64 {
    WEIGHTS[STAGES - 1].iter().chain([&GAMMA]).zip(values).map(|(weight, value)| weight * value).sum()
}

/// About how far off that is.
pub(crate) fn average_error(rates: [f64; STAGES]) -> f64 {
    (0..STAGES).map(|k| (WEIGHTS[STAGES - 1].get(k).unwrap_or(&GAMMA) - EMBEDDED[k]) * rates[k]).sum()
}

/// The equations of one implicit solve: each store's rate of change is `alpha·(value − history)`.
#[derive(Clone, Default)]
pub(super) struct Stage {
    pub alpha: f64,
    pub history: Vec<f64>,
}

impl Stage {
    pub fn mode(&self) -> Mode<'_> {
        let implicit = Implicit { alpha: self.alpha, history: &self.history };
        Mode { implicit: (!self.history.is_empty()).then_some(implicit), ..Mode::REST }
    }
}

/// The circuit at one end of a step.
#[derive(Clone, Default)]
pub(super) struct Moment {
    pub time: f64,
    /// What rounding has left out of `time`; a switching may be faster than its last digit.
    pub remainder: f64,
    pub state: State,
    pub charges: Vec<f64>,
    pub rates: Vec<f64>,
}

impl Moment {
    pub fn advance(&mut self, length: f64) {
        let (before, added) = (self.time, length + self.remainder);
        self.time += added;
        self.remainder = added - (self.time - before);
    }

    /// As `clone_from`, without allocating.
    pub fn copy(&mut self, other: &Self) {
        (self.time, self.remainder) = (other.time, other.remainder);
        self.state.clone_from(&other.state);
        self.charges.clone_from(&other.charges);
        self.rates.clone_from(&other.rates);
    }

    /// A store's value and rate on the cubic to `to`, which is `h` later, at the share `s` of the way.
    pub fn interpolate(&self, to: &Self, index: usize, h: f64, s: f64) -> Tangent {
        let mean = (to.charges[index] - self.charges[index]) / h;
        let (start, end) = (self.rates[index] - mean, to.rates[index] - mean);
        let charge = self.charges[index] + h * s * (mean + (1.0 - s) * (start * (1.0 - s) - end * s));
        Tangent {
            value: charge,
            slope: mean + start * (1.0 - s) * (1.0 - 3.0 * s) + end * s * (3.0 * s - 2.0),
        }
    }
}
