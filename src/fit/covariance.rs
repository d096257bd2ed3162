//! The covariance of fitted values, when the noise differs from point to point.
//!
//! No weighting suits every instrument, so the covariance is the sandwich (JᵀJ)⁻¹ JᵀΣJ (JᵀJ)⁻¹, with each
//! reading's variance in Σ. One squared residual is a poor measure of that where a few points decide a value,
//! as the last ones decide `rs`. So the variances follow a law of noise that is fitted to all residuals, and
//! is scaled to those of each stretch of the curve.

use super::weights::{CAUCHY_SHORTFALL, Readings};
use crate::math::least_squares::NormalEquations;
use crate::math::levenberg_marquardt::Range;

/// Noise that is constant, in proportion to the current, and in the voltage.
const SOURCES: usize = 3;
/// The law of noise is weighed by its own last estimate, and has about settled after so many passes.
const PASSES: usize = 4;
/// A variance from so many points costs one percent of coverage, and still follows a meter's changes of range.
const STRETCH: usize = 24;
/// With more points each value rests on so many that their own residuals will do.
const PLENTY: usize = 2000;

/// A model near its best values, at the points of one curve.
pub(super) struct Linearised<'a> {
    pub readings: &'a Readings,
    pub currents: Vec<f64>,
    /// For each point, how its weighted residual moves with each unknown.
    pub rows: Vec<f64>,
}

/// Of the unknowns `x` at a minimum: zero for those on a bound, and infinite for those with no effect.
/// The curves' rows are used up.
pub(super) fn covariance(
    curves: &mut [Linearised],
    x: &[f64],
    ranges: &[Range],
    robust: bool,
) -> Vec<Vec<f64>> {
    let mut covariance = vec![vec![0.0; x.len()]; x.len()];
    let mut normal = NormalEquations::new(x.len());
    curves.iter().flat_map(|curve| curve.rows.chunks(x.len().max(1))).for_each(|row| normal.add(row, 0.0));
    let inside = (0..x.len()).filter(|&k| !ranges[k].is_at_bound(x[k]));
    let (live, idle): (Vec<usize>, Vec<usize>) = inside.partition(|&k| normal.entry(k, k) > 0.0);
    idle.into_iter().for_each(|k| covariance[k][k] = f64::INFINITY);
    if live.is_empty() {
        return covariance;
    }
    // In the coordinates of this root JᵀJ is the identity, and the sandwich is its filling alone.
    let (root, size) = (normal.inverse_root(&live), live.len());
    let (mut filling, mut seen) = (NormalEquations::new(size), vec![0.0; size]);
    let (mut sum, mut points) = (0.0, 0.0);
    for curve in curves {
        let (mut rows, mut own) = (std::mem::take(&mut curve.rows), vec![0.0; size]);
        for point in 0..curve.currents.len() {
            own.iter_mut().zip(&live).for_each(|(entry, k)| *entry = rows[point * x.len() + k]);
            for (entry, line) in rows[point * size..].iter_mut().zip(&root) {
                *entry = line.iter().zip(&own).map(|(a, b)| a * b).sum();
            }
        }
        rows.truncate(size * curve.currents.len());
        for (row, variance) in rows.chunks(size).zip(variances(curve, &rows, size)) {
            filling.add_weighted(row, 0.0, variance);
            seen.iter_mut().zip(row).for_each(|(seen, entry)| *seen += entry * entry);
            (sum, points) = (sum + variance, points + 1.0);
        }
    }
    // No point sees a direction that rounding has lost, which must not pass for one without noise.
    for lost in (0..size).filter(|&k| seen[k] < 0.5) {
        filling.add_weighted(&Vec::from_iter((0..size).map(|k| f64::from(k == lost))), 0.0, sum / points);
    }
    let factor = if robust { CAUCHY_SHORTFALL } else { 1.0 };
    for (a, &row) in live.iter().enumerate() {
        for (b, &column) in live.iter().enumerate() {
            let through = |j: usize| (b..size).map(|k| filling.entry(j, k) * root[k][b]).sum::<f64>();
            covariance[row][column] = factor * (a..size).map(|j| root[j][a] * through(j)).sum::<f64>();
        }
    }
    covariance
}

/// The variance of each weighted reading. `rows` are orthonormal over all curves.
fn variances(curve: &Linearised, rows: &[f64], size: usize) -> Vec<f64> {
    let Linearised { readings, currents, .. } = curve;
    let count = currents.len();
    let squares = (0..count).map(|k| readings.residual(k, currents[k]).powi(2));
    // One less the leverage: the share of its own error that the fit leaves in a residual.
    let left = |row: &[f64]| (1.0 - row.iter().map(|entry| entry * entry).sum::<f64>()).max(1e-6);
    let left = rows.chunks(size).map(left);
    if count > PLENTY {
        return squares.zip(left).map(|(square, left)| square / left).collect();
    }
    let (squares, left) = (Vec::from_iter(squares), Vec::from_iter(left));
    let sources = sources(readings, currents);
    let traces = traces(&sources, rows, &left);
    let strengths = strengths(&traces, &squares, &left);
    let stretches = (count / STRETCH).max(1);
    let mut variances = Vec::with_capacity(count);
    for stretch in (0..stretches).map(|k| k * count / stretches..(k + 1) * count / stretches) {
        let ratio = |k: usize| left[k] * squares[k] / dot(&traces[k], &strengths);
        let found: f64 = stretch.clone().map(ratio).filter(|ratio| ratio.is_finite()).sum();
        let scale = found / left[stretch.clone()].iter().sum::<f64>();
        variances.extend(sources[stretch].iter().map(|source| scale * dot(source, &strengths)));
    }
    variances
}

fn dot(a: &[f64; SOURCES], b: &[f64; SOURCES]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The variance that each source of unit strength gives each weighted reading.
fn sources(readings: &Readings, currents: &[f64]) -> Vec<[f64; SOURCES]> {
    let (voltage, last) = (&readings.voltage, currents.len() - 1);
    let mut sources = Vec::with_capacity(currents.len());
    for repeats in voltage.chunk_by(|a, b| a == b) {
        let first = sources.len();
        let (before, after) = (first.saturating_sub(1), last.min(first + repeats.len()));
        let run = voltage[after] - voltage[before];
        let slope = if run > 0.0 { (currents[after] - currents[before]) / run } else { 0.0 };
        let weight = readings.per_ampere(currents[first]);
        let source = [1.0, currents[first], slope].map(|size| (weight * size).powi(2));
        sources.extend(repeats.iter().map(|_| source));
    }
    sources
}

/// The square that each source is expected to leave in each residual: the fit takes up part of a point's own
/// error, and brings in those of the other points.
fn traces(sources: &[[f64; SOURCES]], rows: &[f64], left: &[f64]) -> Vec<[f64; SOURCES]> {
    let size = rows.len() / sources.len();
    let mut spreads = vec![[0.0; SOURCES]; size * (size + 1) / 2];
    let add = |sums: &mut [f64; SOURCES], factor: f64, terms: &[f64; SOURCES]| {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    };
    let mut products = Vec::with_capacity(sources.len() * spreads.len());
    for row in rows.chunks(size) {
        for (k, &entry) in row.iter().enumerate() {
            products.extend(row[..k].iter().map(|other| std::f64::consts::SQRT_2 * entry * other));
            products.push(entry * entry);
        }
    }
    for (products, source) in products.chunks(spreads.len()).zip(sources) {
        spreads.iter_mut().zip(products).for_each(|(spread, &product)| add(spread, product, source));
    }
    let trace = |((products, source), left): ((&[f64], &[f64; SOURCES]), &f64)| {
        let mut trace = source.map(|own| own * (2.0 * left - 1.0));
        spreads.iter().zip(products).for_each(|(spread, &product)| add(&mut trace, product, spread));
        std::array::from_fn(|k| trace[k].max(source[k] * left * left))
    };
    products.chunks(spreads.len()).zip(sources).zip(left).map(trace).collect()
}

/// The mixture of sources that best explains the squared residuals, each of which scatters as much as it is large.
fn strengths(traces: &[[f64; SOURCES]], squares: &[f64], left: &[f64]) -> [f64; SOURCES] {
    let mut strengths = [0.0; SOURCES];
    for pass in 0..PASSES {
        let mut normal = NormalEquations::new(SOURCES);
        for ((trace, &square), &left) in traces.iter().zip(squares).zip(left) {
            let weight = if pass == 0 { left } else { left / dot(trace, &strengths).powi(2) };
            if weight.is_finite() {
                normal.add_weighted(trace, square, weight);
            }
        }
        let found = normal.solve_within(&[(0.0, f64::INFINITY); SOURCES], &[0.0; SOURCES]);
        strengths.copy_from_slice(&found);
    }
    strengths
}
