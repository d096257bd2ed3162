//! Levenberg–Marquardt within bounds.

use super::least_squares::NormalEquations;

/// A step that promises less than this share of the cost is not worth taking.
const TOLERANCE: f64 = 1e-10;
const LEAST_DAMPING: f64 = 1e-13;
/// Residuals are relative, so a cost below this is rounding.
const EXACT: f64 = 1e-27;

/// The sum of squared residuals, infinite where there is none. If asked, it also adds each residual's
/// gradient and its negative to the normal equations.
pub(crate) trait Cost: FnMut(&[f64], Option<&mut NormalEquations>) -> f64 {}
impl<F: FnMut(&[f64], Option<&mut NormalEquations>) -> f64> Cost for F {}

/// Where an unknown may go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
    /// The longest step.
    pub stride: f64,
    /// A change that matters.
    pub typical: f64,
}

impl Range {
    pub fn new(low: f64, high: f64, typical: f64) -> Self {
        Self { low, high, stride: f64::INFINITY, typical }
    }

    pub fn only(value: f64) -> Self {
        Self::new(value, value, 0.0)
    }

    pub fn is_free(self) -> bool {
        self.low < self.high
    }

    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    pub fn is_at_bound(self, value: f64) -> bool {
        [self.low, self.high].iter().any(|bound| (value - bound).abs() <= 1e-10 * value.abs())
    }
}

/// How a search sets out, and when it ends if not at a plain minimum.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// More, the further off the start is.
    pub first_damping: f64,
    /// After so many it has failed.
    pub steps: usize,
    /// It has arrived if 25 steps gain less than this share of the cost, as along a valley with no slope.
    pub least_gain: f64,
}

pub(crate) struct Minimum {
    pub x: Vec<f64>,
    pub cost: f64,
    pub converged: bool,
}

pub(crate) fn minimise(
    mut cost_of: impl Cost,
    start: Vec<f64>,
    ranges: &[Range],
    patience: Patience,
) -> Minimum {
    let size = start.len();
    let mut linearise = |x: &[f64]| {
        let mut normal = NormalEquations::new(size);
        (cost_of(x, Some(&mut normal)), normal)
    };
    let mut x = start;
    let (mut cost, mut normal) = linearise(&x);
    let mut scales = vec![0.0; size];
    let (mut damping, mut growth, mut checkpoint) = (patience.first_damping, 2.0, f64::INFINITY);
    for count in 1..=if cost.is_finite() { patience.steps } else { 0 } {
        // The memory keeps an unknown that has just lost its effect from running off.
        scales.iter_mut().enumerate().for_each(|(k, scale)| *scale = normal.entry(k, k).max(0.5 * *scale));
        let room = |(x, range): (&f64, &Range)| {
            ((range.low - x).max(-range.stride), (range.high - x).min(range.stride))
        };
        let bounds: Vec<_> = x.iter().zip(ranges).map(room).collect();
        let step_with =
            |damping: f64| normal.solve_within(&bounds, &Vec::from_iter(scales.iter().map(|s| s * damping)));
        let step = step_with(damping);
        let promise = normal.gain(&step);
        let is_spent = |gain: f64| gain <= TOLERANCE * cost + EXACT;
        if is_spent(promise) && is_spent(normal.gain(&step_with(LEAST_DAMPING))) {
            return Minimum { x, cost, converged: true };
        }
        if count % 25 == 0 {
            if checkpoint - cost <= patience.least_gain * cost {
                return Minimum { x, cost, converged: promise.is_finite() };
            }
            checkpoint = cost;
        }
        let moved = |k: usize| match step[k] {
            step if step <= ranges[k].low - x[k] => ranges[k].low,
            step => ranges[k].clamp(x[k] + step),
        };
        let trial: Vec<f64> = (0..size).map(moved).collect();
        let (trial_cost, trial_normal) = linearise(&trial);
        if trial_cost < cost {
            // Nielsen's rule.
            let agreement = (cost - trial_cost) / promise;
            damping = LEAST_DAMPING.max(damping * (1.0 - (2.0 * agreement - 1.0).powi(3)).clamp(0.1, 2.0));
            (x, cost, normal, growth) = (trial, trial_cost, trial_normal, 2.0);
        } else if is_spent(promise) {
            return Minimum { x, cost, converged: trial_cost.is_finite() };
        } else {
            damping *= growth;
            growth *= 2.0;
        }
    }
    Minimum { x, cost, converged: false }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn rosenbrock(x: &[f64], normal: Option<&mut NormalEquations>) -> f64 {
        let residuals = [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]];
        if let Some(normal) = normal {
            normal.add(&[-20.0 * x[0], 10.0], -residuals[0]);
            normal.add(&[-1.0, 0.0], -residuals[1]);
        }
        residuals[0].powi(2) + residuals[1].powi(2)
    }

    #[test]
    fn a_curved_valley_is_followed_to_its_end_or_to_a_bound() {
        let steps = |steps| Patience { first_damping: 1e-3, steps, least_gain: 0.0 };
        for high in [5.0, 0.5] {
            let ranges = [Range::new(-5.0, high, 1.0), Range::new(-5.0, 5.0, 1.0)];
            let Minimum { x, converged, .. } = minimise(rosenbrock, vec![-1.2, 1.0], &ranges, steps(100));
            let end = high.min(1.0);
            assert!(converged && (x[0] - end).abs() < 1e-9 && (x[1] - end * end).abs() < 1e-6, "{x:?}");
        }
        assert!(!minimise(rosenbrock, vec![-1.2, 1.0], &[Range::new(-5.0, 5.0, 1.0); 2], steps(3)).converged);
    }
}
