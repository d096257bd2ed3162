//! Takes the noise out of a measured curve, and keeps the peaks that stand above it.

use std::ops::Range;

use super::least_squares::{
    Polynomial, extent, largest_magnitude, median, robust_deviation, root_mean_square,
};

/// The noise at a point is judged from so many on each side.
const NOISE_NEIGHBOURS: usize = 15;
/// The fewest points in which noise can be told from shape. Fewer are neither fitted nor searched for spikes.
const FEWEST_POINTS: usize = 20;
/// The points on each side of the local fits that are tried.
const SIDES: [usize; 6] = [2, 4, 8, 16, 32, 64];
/// A wider fit is taken while its squared misses are within this factor of the best.
const NEARLY_AS_GOOD: f64 = 1.1;
/// A spike stands off by the first of these times the noise, and by the second times the steps beside it.
const SPIKE: (f64, f64) = (5.0, 4.0);
/// A fall is real if it is this many times the noise of one reading, of which the fits leave half or less.
const REAL_FALL: f64 = 6.0;
/// Lamps flicker, and instruments drift and switch ranges, by up to this share of the reading.
const DRIFT: f64 = 0.03;
/// Among few points the shape passes for noise. A fall must then be the first share of the reading, and the noise
/// asks for no more than the second share of the largest.
const COARSE_FALL: (f64, f64) = (0.1, 0.1);
/// A meter's last digit flickers by up to so many counts.
const FLICKER: f64 = 2.0;

/// Points with rising `x`, from readings in the order of `x`. Between its real falls the curve rises.
pub(crate) fn smoothed(readings: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let columns =
        |points: &[[f64; 2]]| -> (Vec<f64>, Vec<f64>) { points.iter().map(|&[x, y]| (x, y)).unzip() };
    let (mut x, mut y) = columns(readings);
    let (turns, noise) = if x.chunk_by(|a, b| a == b).count() < FEWEST_POINTS {
        (x, y) = columns(&merged(readings));
        let (noise, most) = (noise(&x, &y), COARSE_FALL.1 * largest_magnitude(&y));
        (turns(&y, |k| (REAL_FALL * noise[k]).min(most).max(COARSE_FALL.0 * y[k].abs())), vec![0.0; x.len()])
    } else {
        let scatter = noise(&x, &y);
        let kept = (0..x.len()).filter(|&k| !is_spike(&y, k, scatter[k])).map(|k| readings[k]);
        (x, y) = columns(&kept.collect::<Vec<_>>());
        let (noise, count) = (noise(&x, &y), resolution(&y));
        y = fitted(&x, &y);
        // What is only one or two points wide is no peak, but it hides the place of one that is.
        let broad: Vec<f64> = (0..y.len()).map(|k| running_median(&y, k)).collect();
        let mut turns = turns(&broad, |k| (REAL_FALL * noise[k]).max(FLICKER * count));
        let mut first = 0;
        for (turn, sign) in turns.iter_mut().zip([1.0, -1.0].into_iter().cycle()) {
            let near = turn.saturating_sub(2).max(first)..(*turn + 3).min(y.len());
            *turn = near.max_by(|&a, &b| (sign * y[a]).total_cmp(&(sign * y[b]))).unwrap_or(first);
            first = *turn;
        }
        (turns, noise)
    };
    let fitted: Vec<[f64; 2]> = x.iter().copied().zip(y).map(Into::into).collect();
    let (mut points, mut start, mut sign) = (Vec::new(), 0, 1.0);
    for end in turns.into_iter().chain([fitted.len()]) {
        points.extend(isotonic(&fitted[start..end], sign));
        (start, sign) = (end, -sign);
    }
    let points = merged(&points);
    let (mut curve, mut first) = (points[..points.len().min(1)].to_vec(), 0);
    let falls: Vec<bool> = points.windows(2).map(|pair| pair[1][1] < pair[0][1]).collect();
    for run in falls.chunk_by(|a, b| a == b) {
        let part = &points[first..=first + run.len()];
        let [from, to] = [part[0], part[run.len()]].map(|end| x.partition_point(|&x| x < end[0]));
        let even = run[0].then(|| without_ripple(part, median(noise[from..to].iter().copied()))).flatten();
        curve.extend(&even.as_deref().unwrap_or(part)[1..]);
        first += run.len();
    }
    curve
}

/// A fall that only steepens and then only flattens, if these points are one but for their noise. Behind a
/// resistance, each ripple in its slope would be a fold of its own.
fn without_ripple(fall: &[[f64; 2]], noise: f64) -> Option<Vec<[f64; 2]>> {
    /// The intervals of the result, the places that are tried for its steepest, and the passes that round its corners.
    const INTERVALS: usize = 128;
    const PLACES: usize = 32;
    const PASSES: [usize; 4] = [4, 16, 64, 256];
    /// It may miss the points by this many times the noise, as a root mean square.
    const MOST_MISS: f64 = 2.0;
    let slopes: Vec<f64> = fall.windows(2).map(|pair| slope(pair[0], pair[1])).collect();
    if slopes.windows(2).skip_while(|pair| pair[1] <= pair[0]).all(|pair| pair[1] >= pair[0]) {
        return None;
    }
    let miss = |lines: &[[f64; 2]]| {
        root_mean_square(&fall.iter().map(|&[x, y]| y - along(lines, x)).collect::<Vec<_>>())
    };
    let nearer = |a: &Vec<[f64; 2]>, b: &Vec<[f64; 2]>| miss(a).total_cmp(&miss(b));
    let bent_at = |k: usize| [&hull(&fall[..=k], -1.0)[..], &hull(&fall[k..], 1.0)[1..]].concat();
    let lines = (0..fall.len()).step_by(fall.len().div_ceil(PLACES)).map(bent_at).min_by(nearer)?;
    let ([start, top], [end, bottom]) = (fall[0], fall[fall.len() - 1]);
    let place = |k: usize| start + (end - start) * k as f64 / INTERVALS as f64;
    // A binomial filter adds no turn to the slope. Mirrored ends leave it level at the peak and in the valley.
    let rounded = |passes: usize| {
        let mut y: [f64; INTERVALS + 1] = std::array::from_fn(|k| along(&lines, place(k)));
        for _ in 0..passes {
            let beside = |k: usize| y[k.abs_diff(1)].midpoint(y[INTERVALS - (k + 1).abs_diff(INTERVALS)]);
            y = std::array::from_fn(|k| y[k].midpoint(beside(k)));
        }
        let inner = |k: usize| [place(k), top + (bottom - top) * (y[k] - y[0]) / (y[INTERVALS] - y[0])];
        [[start, top]].into_iter().chain((1..INTERVALS).map(inner)).chain([[end, bottom]]).collect()
    };
    PASSES.into_iter().map(rounded).min_by(nearer).filter(|best| miss(best) <= MOST_MISS * noise)
}

fn slope(a: [f64; 2], b: [f64; 2]) -> f64 {
    (b[1] - a[1]) / (b[0] - a[0])
}

/// On the straight lines between two points or more.
fn along(points: &[[f64; 2]], x: f64) -> f64 {
    let k = points.partition_point(|point| point[0] < x).clamp(1, points.len() - 1);
    points[k][1] + (x - points[k][0]) * slope(points[k - 1], points[k])
}

/// The corners of the tightest lines around the points along which `sign` times the slope rises.
fn hull(points: &[[f64; 2]], sign: f64) -> Vec<[f64; 2]> {
    let mut corners = Vec::new();
    for &point in points {
        while matches!(corners[..], [.., a, b] if sign * slope(a, b) >= sign * slope(b, point)) {
            corners.pop();
        }
        corners.push(point);
    }
    corners
}

/// One point for each `x`.
fn merged(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mean = |same: &[[f64; 2]]| {
        let [x, y] = same[0];
        [x, y + same.iter().map(|point| point[1] - y).sum::<f64>() / same.len() as f64]
    };
    points.chunk_by(|a, b| a[0] >= b[0]).map(mean).collect()
}

/// How far a point lies off the cubic through so many of its neighbours on each side.
fn miss(x: &[f64], y: &[f64], k: usize, side: usize) -> f64 {
    let (first, end) = (k.saturating_sub(side), (k + side + 1).min(x.len()));
    let around = |values: &[f64]| [&values[first..k], &values[k + 1..end]].concat();
    y[k] - Polynomial::fit(&around(x), &around(y), 3).at(x[k])
}

/// The misses of all but the two points at each end.
fn misses(x: &[f64], y: &[f64], side: usize) -> Vec<f64> {
    (2..x.len().saturating_sub(2)).map(|k| miss(x, y, k, side)).collect()
}

/// The misses within so many points of the `k`-th.
fn near(misses: &[f64], k: usize, reach: usize) -> impl Iterator<Item = f64> {
    misses[k.saturating_sub(reach + 2)..(k + reach - 1).min(misses.len())].iter().copied()
}

/// The standard deviation near each point.
fn noise(x: &[f64], y: &[f64]) -> Vec<f64> {
    /// The miss between two neighbours on each side has this many times the deviation of one point.
    const SPREAD: f64 = 1.39;
    let misses = misses(x, y, 2);
    (0..x.len()).map(|k| robust_deviation(near(&misses, k, NOISE_NEIGHBOURS)) / SPREAD).collect()
}

/// One count of a meter so coarse that its readings repeat; else zero.
fn resolution(y: &[f64]) -> f64 {
    let steps = || y.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let least = steps().filter(|&step| step > 0.0).reduce(f64::min);
    least.filter(|_| steps().any(|step| step == 0.0)).unwrap_or(0.0)
}

/// Of five points, or as many as lie evenly around it.
fn running_median(y: &[f64], k: usize) -> f64 {
    let reach = k.min(y.len() - 1 - k).min(2);
    median(y[k - reach..=k + reach].iter().copied())
}

/// Whether a reading stands off the curve, alone or with one other. At an end, only one that makes a fall counts.
fn is_spike(y: &[f64], k: usize, noise: f64) -> bool {
    /// The steps that are looked at. A spike makes two of them large.
    const STEPS: usize = 6;
    let off = match k {
        0 => y[0] - y[1],
        _ if k == y.len() - 1 => y[k - 1] - y[k],
        _ => (y[k] - running_median(y, k)).abs(),
    };
    let first = k.saturating_sub(STEPS / 2).min(y.len() - 1 - STEPS);
    let mut steps: [f64; STEPS] = std::array::from_fn(|n| (y[first + n + 1] - y[first + n]).abs());
    steps.sort_by(f64::total_cmp);
    off > (SPIKE.0 * noise).max(SPIKE.1 * steps[STEPS - 3])
}

/// Local cubics, each as wide as best foretells the readings near it from their neighbours (cross-validation, as
/// in Friedman's supersmoother). Where the curve bends, or has no noise, that leaves the readings as they are.
fn fitted(x: &[f64], y: &[f64]) -> Vec<f64> {
    let misses = SIDES.map(|side| misses(x, y, side));
    let at = |k: usize| {
        let score = |n: usize, reach| near(&misses[n], k, reach).map(|miss| miss * miss).sum::<f64>();
        let is_good = |&n: &usize| {
            let reach = SIDES[n].max(NOISE_NEIGHBOURS);
            (0..n).all(|narrower| score(n, reach) < NEARLY_AS_GOOD * score(narrower, reach))
        };
        (1..SIDES.len()).rfind(is_good).map_or(y[k], |n| {
            let window = k.saturating_sub(SIDES[n])..(k + SIDES[n] + 1).min(x.len());
            Polynomial::fit(&x[window.clone()], &y[window], 3).at(x[k])
        })
    };
    (0..x.len()).map(at).collect()
}

/// The places of the real peaks and valleys, by turns, starting with a peak. `doubt` is what noise may do at a place.
fn turns(y: &[f64], doubt: impl Fn(usize) -> f64) -> Vec<usize> {
    let (mut turns, mut extreme) = (Vec::new(), 0);
    for k in 0..y.len() {
        let back = if turns.len() % 2 == 0 { y[extreme] - y[k] } else { y[k] - y[extreme] };
        if back > doubt(k).max(doubt(extreme)) + DRIFT * y[k].abs().max(y[extreme].abs()) {
            turns.push(std::mem::replace(&mut extreme, k));
        } else if back < 0.0 {
            extreme = k;
        }
    }
    turns
}

/// Neighbours that share one value.
struct Pool {
    centre: [f64; 2],
    places: Range<usize>,
}

/// Pools neighbours until `sign` times the values rise. Each pool becomes one point at its centre, which leaves
/// no flat step (Oron and Flournoy's centred isotonic regression). The ends stay where they are, and so does the
/// edge of a plateau.
fn isotonic(points: &[[f64; 2]], sign: f64) -> Vec<[f64; 2]> {
    /// A pool is a plateau if the step to the next is this many times its own range.
    const CLIFF: f64 = 4.0;
    /// Up to its edge a plateau rises by at least this share of that step.
    const LEAST_RISE: f64 = 1e-6;
    let mut pools: Vec<Pool> = Vec::new();
    for (k, &point) in points.iter().enumerate() {
        let mut pool = Pool { centre: point, places: k..k + 1 };
        while let Some(last) = pools.pop_if(|last| sign * last.centre[1] >= sign * pool.centre[1]) {
            let places = last.places.start..pool.places.end;
            let share = pool.places.len() as f64 / places.len() as f64;
            let centre =
                [0, 1].map(|axis| last.centre[axis] + (pool.centre[axis] - last.centre[axis]) * share);
            pool = Pool { centre, places };
        }
        pools.push(pool);
    }
    match (&mut pools[..], points) {
        ([first, .., last], [start, .., end]) => (first.centre[0], last.centre[0]) = (start[0], end[0]),
        ([only], [start, .., end]) => return vec![[start[0], only.centre[1]], [end[0], only.centre[1]]],
        _ => {}
    }
    let mut pooled = Vec::new();
    for (n, Pool { centre, places }) in pools.iter().enumerate() {
        let (low, high) = extent(points[places.clone()].iter().map(|point| point[1]));
        let edge = |place: usize, neighbour: usize| {
            let step = pools.get(neighbour)?.centre[1] - centre[1];
            let rise = ((high - low) / CLIFF).max(LEAST_RISE * step.abs()).copysign(step);
            let is_plateau = points[place][0] != centre[0] && step.abs() > CLIFF * (high - low);
            is_plateau.then_some([points[place][0], centre[1] + rise])
        };
        pooled.extend(edge(places.start, n.wrapping_sub(1)));
        pooled.push(*centre);
        pooled.extend(edge(places.end - 1, n + 1));
    }
    pooled
}
