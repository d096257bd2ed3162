//! From a state to the nearest peak of the power. Each trial sets out from the state before, and so keeps its branch.
//!
//! Lengths are shares of each port's scale.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::ports::{Loaded, Ports};
use crate::math::search::{self, Point, Rank};

/// Differences are taken over this length: their rounding and their truncation are then both near 1e-9.
const DIFFERENCE: f64 = 1e-5;
/// A step of this length is the last.
const CONVERGED: f64 = 1e-8;
const MOST_STEPS: usize = 60;
/// The rounding of a power, as a share of it.
const ROUNDING: f64 = 1e-13;

pub(super) struct Summit {
    pub loaded: Loaded,
    /// Whether the slope vanishes there. If not, a kink, a cliff or a failure has stopped the climb.
    pub is_level: bool,
}

/// `by` gets a port's place among the `free` ones. `None` where there is no solution.
fn moved(ports: &mut Ports, from: &Loaded, free: Range<usize>, by: impl Fn(usize) -> f64) -> Option<Loaded> {
    let mut volts = from.volts.clone();
    free.enumerate().for_each(|(place, port)| volts[port] += by(place) * ports.scales[port]);
    ports.go(from, &volts).ok()
}

/// The gradient, and minus the Hessian.
fn slopes(ports: &mut Ports, at: &Loaded, free: Range<usize>) -> Option<(Mat<f64>, Mat<f64>)> {
    let count = free.len();
    let (mut gradient, mut bend) = (Mat::zeros(count, 1), Mat::zeros(count, count));
    for a in 0..count {
        for b in (0..=a).rev() {
            let mut power = |by: f64| {
                Some(moved(ports, at, free.clone(), |k| if k == a || k == b { by } else { 0.0 })?.power())
            };
            let (above, below) = (power(DIFFERENCE)?, power(-DIFFERENCE)?);
            let along = (2.0 * at.power() - above - below) / (DIFFERENCE * DIFFERENCE);
            if a == b {
                (gradient[(a, 0)], bend[(a, a)]) = ((above - below) / (2.0 * DIFFERENCE), along);
            } else {
                bend[(a, b)] = 0.5 * (along - bend[(a, a)] - bend[(b, b)]);
            }
        }
    }
    (gradient.is_all_finite() && bend.is_all_finite()).then_some((gradient, bend))
}

/// Newton's step, damped as in Levenberg's method until it is no longer than `reach`.
fn step_within(gradient: &Mat<f64>, bend: &Mat<f64>, reach: f64) -> Option<Mat<f64>> {
    let damped = |damping: f64| {
        let matrix = Mat::from_fn(bend.nrows(), bend.ncols(), |a, b| {
            bend[(a, b)] + if a == b { damping } else { 0.0 }
        });
        Some(matrix.llt(Side::Lower).ok()?.solve(gradient))
    };
    // The least damping keeps a port that carries nothing from making the matrix singular.
    let dampings = (0..40).map(|k| {
        gradient.norm_max().max(f64::MIN_POSITIVE) / reach * if k == 0 { 1e-6 } else { 4f64.powi(k - 2) }
    });
    dampings.filter_map(damped).find(|step| step.norm_max() <= reach)
}

/// By Newton's method on differences of the power, in steps no longer than `longest`.
fn newton(ports: &mut Ports, mut at: Loaded, free: Range<usize>, longest: f64) -> Summit {
    let mut reach = longest;
    'steps: for _ in 0..MOST_STEPS {
        let Some((gradient, bend)) = slopes(ports, &at, free.clone()) else { break };
        loop {
            let Some(step) = step_within(&gradient, &bend, reach) else { break 'steps };
            let (least, length) = (at.power() - ROUNDING * at.power().abs(), step.norm_max());
            let next = moved(ports, &at, free.clone(), |k| step[(k, 0)]).filter(|next| next.power() >= least);
            if length <= CONVERGED {
                return Summit { loaded: next.unwrap_or(at), is_level: reach >= DIFFERENCE };
            }
            if let Some(next) = next {
                (at, reach) = (next, reach.max(2.0 * length).min(longest));
                break;
            }
            reach = 0.25 * length;
        }
    }
    Summit { loaded: at, is_level: false }
}

/// The best state within `reach`, by a simplex, which needs no slope.
fn simplex(ports: &mut Ports, from: Loaded, free: Range<usize>, reach: f64) -> Loaded {
    let mut trial = |shares: &[f64]| moved(ports, &from, free.clone(), |k| reach * (2.0 * shares[k] - 1.0));
    let middle = Point { at: vec![0.5; free.len()], rank: from.rank() };
    let found = search::descend(middle, |shares| trial(shares).as_ref().map_or(Rank::FAILED, Loaded::rank));
    let found = trial(&found.at).unwrap_or(from);
    // On a smooth peak, slopes resolve more digits of the voltages than comparisons do.
    newton(ports, found, free, DIFFERENCE).loaded
}

/// Each port alone, if there are several. One that stands at a cliff stops any move of them all.
fn singly(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).filter(move |_| count > 1).map(|port| port..port + 1)
}

pub(super) fn climb(ports: &mut Ports, from: Loaded, reach: f64) -> Summit {
    let count = from.volts.len();
    let mut summit = newton(ports, from, 0..count, reach);
    if !summit.is_level {
        summit.loaded = singly(count).fold(summit.loaded, |at, free| newton(ports, at, free, reach).loaded);
    }
    summit
}

/// Locates a summit that is not level. A climb ends a difference short of it, or more.
pub(super) fn scramble(ports: &mut Ports, from: Loaded, reach: f64) -> Loaded {
    let count = from.volts.len();
    std::iter::once(0..count).chain(singly(count)).fold(from, |at, free| simplex(ports, at, free, reach))
}
