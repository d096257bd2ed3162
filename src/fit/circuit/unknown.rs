//! How a netlist's free values are searched.

use crate::devices::Domain;
use crate::math::levenberg_marquardt::Range;

/// A value moves at most so many e-folds in one step, and in all.
const E_FOLDS: (f64, f64) = (2.0, 60.0);

/// A free value, searched from zero: by its logarithm if it keeps its sign, since it may be decades off.
pub(super) struct Unknown {
    pub start: f64,
    pub is_logarithmic: bool,
    pub range: Range,
}

impl Unknown {
    pub fn new(start: f64, domain: Domain) -> Self {
        let (low, high) = match domain {
            Domain::Positive | Domain::NonNegative | Domain::PositiveOrInfinite => (0.0, f64::INFINITY),
            Domain::Negative => (f64::NEG_INFINITY, 0.0),
            Domain::Above(low) => (low + 1e-9 * (start - low), f64::INFINITY),
            Domain::Within(low, high) => (low, high - 1e-9 * (high - start)),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let is_logarithmic = start != 0.0 && (low == 0.0 || high == 0.0) && (high - low).is_infinite();
        let range = match is_logarithmic {
            true => Range { stride: E_FOLDS.0, ..Range::new(-E_FOLDS.1, E_FOLDS.1, 20.0) },
            false => {
                Range::new(low - start, high - start, if start == 0.0 { 1.0 } else { 10.0 * start.abs() })
            }
        };
        Self { start, is_logarithmic, range }
    }

    pub fn value(&self, x: f64) -> f64 {
        if self.is_logarithmic { self.start * x.exp() } else { self.start + x }
    }

    pub fn place_of(&self, value: f64) -> f64 {
        if self.is_logarithmic { (value / self.start).ln() } else { value - self.start }
    }

    pub fn slope(&self, x: f64) -> f64 {
        if self.is_logarithmic { self.value(x) } else { 1.0 }
    }
}

pub(super) fn values_at(unknowns: &[Unknown], x: &[f64]) -> Vec<f64> {
    unknowns.iter().zip(x).map(|(unknown, &x)| unknown.value(x)).collect()
}
