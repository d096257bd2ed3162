//! Takes the noise out of a measured curve, and keeps the peaks that stand above it.

use super::least_squares::{Polynomial, robust_deviation};

/// The noise at a point is judged from so many on each side.
const NOISE_NEIGHBOURS: usize = 15;
/// The fewest points from which noise can be told from shape, and the most on each side of a local fit.
const FEWEST_POINTS: usize = 7;
const WIDEST: usize = 64;
/// A wider fit is taken while it agrees with all narrower ones within so many of their standard errors.
const CONFIDENCE: f64 = 2.0;
/// A fall is real if it is this many times the noise. The range of thousands of normal draws is about eight.
const REAL_FALL: f64 = 8.0;
/// Instruments drift, and switch ranges, by up to this share of the reading.
const DRIFT: f64 = 0.01;

/// Points with rising `x`, from readings in the order of `x`. Between its real falls the curve rises.
pub(crate) fn smoothed(readings: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let (x, y): (Vec<f64>, Vec<f64>) = readings.iter().map(|&[x, y]| (x, y)).unzip();
    if x.len() < FEWEST_POINTS {
        return readings.chunk_by(|a, b| a[0] == b[0]).map(|same| mean(same).into()).collect();
    }
    let noise = noise(&x, &y);
    let fitted: Vec<[f64; 2]> = (0..x.len()).map(|k| [x[k], local_fit(&x, &y, k, noise[k])]).collect();
    let (mut points, mut start, mut sign) = (Vec::new(), 0, 1.0);
    for end in turns(&fitted, &noise).into_iter().chain([fitted.len()]) {
        points.extend(isotonic(&fitted[start..end], sign));
        (start, sign) = (end, -sign);
    }
    points.chunk_by(|a, b| a[0] >= b[0]).map(|same| mean(same).into()).collect()
}

fn mean(points: &[[f64; 2]]) -> (f64, f64) {
    let of = |axis: usize| {
        points[0][axis]
            + points.iter().map(|point| point[axis] - points[0][axis]).sum::<f64>() / points.len() as f64
    };
    (of(0), of(1))
}

/// The standard deviation near each point, from how far points lie off the cubic through their neighbours.
fn noise(x: &[f64], y: &[f64]) -> Vec<f64> {
    /// Such a miss has this many times the deviation of one point.
    const SPREAD: f64 = 1.39;
    let miss = |k: usize| {
        let around = |values: &[f64]| [k - 2, k - 1, k + 1, k + 2].map(|other| values[other]);
        (y[k] - Polynomial::fit(&around(x), &around(y), 3).at(x[k])) / SPREAD
    };
    let misses: Vec<f64> = (2..x.len() - 2).map(miss).collect();
    let near =
        |k: usize| &misses[k.saturating_sub(NOISE_NEIGHBOURS + 2)..(k + NOISE_NEIGHBOURS).min(misses.len())];
    (0..x.len()).map(|k| robust_deviation(near(k).iter().copied())).collect()
}

/// The widest local cubic that the noise allows, by the intersection of confidence intervals (Goldenshluger and
/// Nemirovski). Where the curve bends, or has no noise, that is the reading itself.
fn local_fit(x: &[f64], y: &[f64], k: usize, noise: f64) -> f64 {
    let (mut best, mut low, mut high) = (y[k], y[k] - CONFIDENCE * noise, y[k] + CONFIDENCE * noise);
    for side in (2..=WIDEST.ilog2()).map(|power| 1 << power) {
        let window = k.saturating_sub(side)..(k + side + 1).min(x.len());
        let value = Polynomial::fit(&x[window.clone()], &y[window.clone()], 3).at(x[k]);
        if !(low..=high).contains(&value) {
            break;
        }
        // In the middle of its window, a cubic's variance is 9/4 of that of the mean.
        let error = CONFIDENCE * noise * 1.5 / (window.len() as f64).sqrt();
        (best, low, high) = (value, low.max(value - error), high.min(value + error));
    }
    best
}

/// The places of the real peaks and valleys, by turns, starting with a peak.
fn turns(points: &[[f64; 2]], noise: &[f64]) -> Vec<usize> {
    let (mut turns, mut extreme) = (Vec::new(), 0);
    for (k, &[_, y]) in points.iter().enumerate() {
        let back = if turns.len() % 2 == 0 { points[extreme][1] - y } else { y - points[extreme][1] };
        if back > REAL_FALL * noise[k].max(noise[extreme]) + DRIFT * y.abs().max(points[extreme][1].abs()) {
            turns.push(std::mem::replace(&mut extreme, k));
        } else if back < 0.0 {
            extreme = k;
        }
    }
    turns
}

/// Pools neighbours until `sign` times the values rise. Each pool becomes one point at its centre, which leaves
/// no flat step (Oron and Flournoy's centred isotonic regression). The ends stay where they are.
fn isotonic(points: &[[f64; 2]], sign: f64) -> Vec<[f64; 2]> {
    let mut pools: Vec<([f64; 2], f64)> = Vec::new();
    for &point in points {
        let (mut centre, mut weight) = (point, 1.0);
        while let Some((last, count)) = pools.pop_if(|(last, _)| sign * last[1] >= sign * centre[1]) {
            centre = [0, 1].map(|axis| last[axis] + (centre[axis] - last[axis]) * weight / (count + weight));
            weight += count;
        }
        pools.push((centre, weight));
    }
    let mut pooled: Vec<[f64; 2]> = pools.into_iter().map(|pool| pool.0).collect();
    match (&mut pooled[..], points) {
        ([first, .., last], [start, .., end]) => (first[0], last[0]) = (start[0], end[0]),
        (&mut [[_, level]], [start, .., end]) => pooled = vec![[start[0], level], [end[0], level]],
        _ => {}
    }
    pooled
}
