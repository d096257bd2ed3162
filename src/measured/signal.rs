//! Noise and spikes in readings that are sorted by voltage.

use crate::math::least_squares::{Polynomial, extent, median, robust_deviation};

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

/// The places of readings that break the fall of a lit cell's current, alone or a few together.
pub(super) fn strays(voltage: &[f64], current: &[f64]) -> Vec<usize> {
    /// A longer run is a feature of the curve, such as the bump of a slow perovskite cell.
    const LONGEST_RUN: usize = 3;
    /// A stray reading is off by this share of the photocurrent, and by so many times the noise.
    const LEAST: (f64, f64) = (0.03, 6.0);
    let count = current.len();
    if count < 8 {
        return Vec::new();
    }
    // With a low fill factor most readings lie far below the photocurrent, so those near 0 V count too.
    let zero = voltage.partition_point(|&v| v < 0.0).clamp(LONGEST_RUN, count - LONGEST_RUN - 1);
    let at_zero = median(current[zero - LONGEST_RUN..=zero + LONGEST_RUN].iter().copied());
    let level = median(current.iter().copied().filter(|&current| current > 0.0)).max(at_zero);
    let least = (LEAST.0 * level).max(LEAST.1 * noise(voltage, current));
    let falling = longest_fall(current);
    let is_off = |&k: &usize| {
        let next = falling.partition_point(|&other| other < k);
        let above = next.checked_sub(1).is_some_and(|before| current[k] > current[falling[before]] + least);
        above || falling.get(next).is_some_and(|&after| current[k] < current[after] - least)
    };
    let off = Vec::from_iter((0..count).filter(is_off));
    let runs = off.chunk_by(|a, b| a + 1 == *b).filter(|run| run.len() <= LONGEST_RUN);
    let mut strays = Vec::from_iter(runs.flatten().copied());
    // A second reading that is too high leaves as long a fall as a first that is too low; the plateau tells.
    if strays.first() == Some(&0)
        && strays.get(1) != Some(&1)
        && starts_astray(&voltage[1..], &current[1..])
        && (current[0] - current[2]).abs() < least
    {
        strays[0] = 1;
    }
    // A first reading that is too high breaks no fall, but stands above a level plateau.
    if starts_astray(voltage, current) && current[0] > current[1] + least && strays.first() != Some(&0) {
        strays.insert(0, 0);
    }
    if 4 * strays.len() > count { Vec::new() } else { strays }
}

/// Whether the first reading stands apart from a level plateau, as when the meter has not yet settled.
pub(super) fn starts_astray(voltage: &[f64], current: &[f64]) -> bool {
    current.len() > 4
        && voltage[1] - voltage[0] < voltage[4] - voltage[1]
        && range(&current[1..5]) < 0.1 * (current[0] - current[1]).abs()
}

pub(super) fn range(values: &[f64]) -> f64 {
    let (low, high) = extent(values.iter().copied());
    high - low
}

/// The places of the longest sequence of values that never rises.
fn longest_fall(values: &[f64]) -> Vec<usize> {
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::with_capacity(values.len()));
    for (k, &value) in values.iter().enumerate() {
        let length = ends.partition_point(|&end| values[end] >= value);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = k,
            None => ends.push(k),
        }
    }
    let mut places = Vec::from_iter(std::iter::successors(ends.last().copied(), |&k| before[k]));
    places.reverse();
    places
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
