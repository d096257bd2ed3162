//! Noise and spikes in readings that are sorted by voltage.

use crate::regression::{Polynomial, robust_deviation};

/// A running median of five. It removes spikes and leaves a monotonic curve exactly as it is.
pub(crate) fn despiked(values: &[f64]) -> Vec<f64> {
    let of_three = |a: f64, b: f64, c: f64| a.min(b).max(a.max(b).min(c));
    let median_at = |k: usize| {
        let reach = k.min(values.len() - 1 - k).min(2);
        match values[k - reach..=k + reach] {
            [a, b, c, d, e] => of_three(a.min(b).max(c.min(d)), a.max(b).min(c.max(d)), e),
            [a, b, c] => of_three(a, b, c),
            _ => values[k],
        }
    };
    (0..values.len()).map(median_at).collect()
}

/// The standard deviation of one reading, from how far each lies off the line between its neighbours.
pub(crate) fn noise(x: &[f64], y: &[f64]) -> f64 {
    robust_deviation(x.windows(3).zip(y.windows(3)).map(|(x, y)| {
        let share = if x[2] > x[0] { (x[1] - x[0]) / (x[2] - x[0]) } else { 0.5 };
        let spread = (1.0 + share * share + (1.0 - share) * (1.0 - share)).sqrt();
        (y[1] - y[0] - share * (y[2] - y[0])) / spread
    }))
}

/// The value at `at` of the line through the two nearest points.
pub(crate) fn interpolate(x: &[f64], y: &[f64], at: f64) -> f64 {
    let right = x.partition_point(|&x| x < at).clamp(1, x.len() - 1);
    Polynomial::fit(&x[right - 1..=right], &y[right - 1..=right], 1).at(at)
}

/// The place of the greatest value; the first of equals.
pub(crate) fn place_of_max(values: impl IntoIterator<Item = f64>) -> usize {
    let best = values.into_iter().enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best });
    best.map_or(0, |best| best.0)
}
