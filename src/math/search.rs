//! The best point of a box, for functions with kinks, cliffs, several peaks and whole-number values.
//!
//! An even sample finds the basins, as in Törn's topographical method. Nelder–Mead then descends each of the best,
//! and is restarted on the winners, since a simplex collapses on a kink. Points are only ever compared, so
//! requirements need no penalty, and nothing is random.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::simplex::{self, Corner};

/// Of the sample, in one dimension; and in more, for each.
const SAMPLES: [usize; 2] = [201, 550];
/// Basins that are descended: of points that meet the requirements, and of those that come nearest.
const BASINS: [usize; 2] = [12, 4];
/// So many of them are then polished.
const FINALISTS: usize = 3;
/// A simplex ends at this share of the range: enough to rank basins, and for the answer.
const ROUGH: f64 = 1e-4;
const FINE: f64 = 1e-8;
/// A restart that moves less than this has found nothing new.
const SETTLED: f64 = 1e-6;
const MOST_RESTARTS: usize = 24;
/// Of one simplex, for each dimension.
const MOST_STEPS: usize = 200;
/// With up to so many whole-number values, they also move together.
const MOST_DIAGONAL: usize = 3;
/// Along an edge, the best pair of whole numbers may lie this many steps from the next best.
const TRADED_STEPS: isize = 8;
/// No basin is followed further than this many trials.
const MOST_TRIALS: usize = 50_000;
const PRIMES: [usize; 8] = [2, 3, 5, 7, 11, 13, 17, 19];
pub(crate) const MOST_DIMENSIONS: usize = PRIMES.len();

/// The lower, the better: first by how far the requirements are missed, then by the cost.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Rank {
    pub miss: f64,
    pub cost: f64,
}

impl Rank {
    pub const FAILED: Self = Self { miss: f64::INFINITY, cost: 0.0 };
}

/// Each coordinate lies between 0 and 1.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub at: Vec<f64>,
    pub rank: Rank,
}

fn by_rank(a: &Point, b: &Point) -> Ordering {
    a.rank.partial_cmp(&b.rank).unwrap_or(Ordering::Equal)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// An axis of the box. One of whole numbers has the coordinates of its values, in rising order.
pub(crate) type Axis<'a> = Option<&'a [f64]>;

/// `rank` must never hold a NaN. `reach` is told the share that is done.
pub(crate) fn best(
    axes: &[Axis],
    rank: &(impl Fn(&[f64]) -> Rank + Sync),
    mut reach: impl FnMut(f64),
) -> Point {
    let (places, spacing) = sample(axes, if axes.len() == 1 { SAMPLES[0] } else { SAMPLES[1] * axes.len() });
    let mut points: Vec<Point> = Vec::new();
    for batch in places.chunks(places.len().div_ceil(20)) {
        points.par_extend(batch.par_iter().map(|at| Point { rank: rank(at), at: at.clone() }));
        reach(0.5 * points.len() as f64 / places.len() as f64);
    }
    let (met, missed): (Vec<Point>, Vec<Point>) =
        basins(points, &spacing).into_iter().partition(|point| point.rank.miss == 0.0);
    let starts = Vec::from_iter(met.into_iter().take(BASINS[0]).chain(missed.into_iter().take(BASINS[1])));
    let descend = |starts: Vec<Point>, tolerance| {
        let descent = || Descent { axes, rank, spacing: &spacing, tolerance, trials: 0 };
        let mut ends: Vec<Point> = starts.into_par_iter().map(|start| descent().run(start)).collect();
        ends.sort_by(by_rank);
        ends
    };
    let mut finalists: Vec<Point> = Vec::new();
    for end in descend(starts, ROUGH) {
        if finalists.len() < FINALISTS
            && finalists.iter().all(|other| distance(&other.at, &end.at) > 10.0 * ROUGH)
        {
            finalists.push(end);
        }
    }
    reach(0.8);
    descend(finalists, FINE).swap_remove(0)
}

/// The best point that a simplex finds from `start`, on one thread. All axes are smooth.
pub(crate) fn descend(start: Point, rank: impl FnMut(&[f64]) -> Rank) -> Point {
    // The first simplex then spans much of the way from the middle to a bound.
    let (axes, spacing) = (&vec![None; start.at.len()], &vec![0.5; start.at.len()]);
    Descent { axes, rank, spacing, tolerance: FINE, trials: 0 }.settle(start)
}

/// About `count` even places, and how far they lie apart along each axis: a grid, or Halton's points past three dimensions.
pub(crate) fn sample(axes: &[Axis], count: usize) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut order = Vec::from_iter(0..axes.len());
    order.sort_by_key(|&k| axes[k].map_or(usize::MAX, <[f64]>::len));
    // What an axis of few values leaves goes to the others.
    let (mut sizes, mut left) = (vec![0; axes.len()], count as f64);
    for (done, &k) in order.iter().enumerate() {
        let even = left.powf(1.0 / (axes.len() - done) as f64).round().max(2.0) as usize;
        sizes[k] = even.min(axes[k].map_or(usize::MAX, <[f64]>::len));
        left /= sizes[k] as f64;
    }
    let place = |k: usize, share: f64| match axes[k] {
        Some(values) if values.len() == sizes[k] => {
            values[(share * (values.len() - 1) as f64).round() as usize]
        }
        Some(values) => values[nearest(values, share)],
        None => share,
    };
    let on_grid = |mut index: usize| {
        let coordinate = |(k, &size): (usize, &usize)| {
            let step = index % size;
            index /= size;
            place(k, step as f64 / (size - 1).max(1) as f64)
        };
        sizes.iter().enumerate().map(coordinate).collect()
    };
    let halton =
        |index: usize| (0..axes.len()).map(|k| place(k, radical_inverse(index + 1, PRIMES[k]))).collect();
    let places = if axes.len() > 3 {
        (0..count).map(halton).collect()
    } else {
        (0..sizes.iter().product()).map(on_grid).collect()
    };
    (places, sizes.iter().map(|&size| 1.0 / (size - 1).max(1) as f64).collect())
}

fn radical_inverse(index: usize, base: usize) -> f64 {
    if index == 0 { 0.0 } else { ((index % base) as f64 + radical_inverse(index / base, base)) / base as f64 }
}

fn nearest(values: &[f64], share: f64) -> usize {
    let above = values.partition_point(|&value| value < share).min(values.len() - 1);
    above - usize::from(above > 0 && share - values[above - 1] < values[above] - share)
}

/// The points that have no better neighbour, best first.
pub(crate) fn basins(mut points: Vec<Point>, spacing: &[f64]) -> Vec<Point> {
    points.sort_by(by_rank);
    let are_neighbours =
        |a: &Point, b: &Point| (0..spacing.len()).all(|k| (a.at[k] - b.at[k]).abs() <= 1.5 * spacing[k]);
    let is_lowest = |&k: &usize| {
        (k == 0 || points[k].rank != Rank::FAILED)
            && !points[..k].iter().rev().any(|better| are_neighbours(better, &points[k]))
    };
    (0..points.len()).filter(is_lowest).map(|k| points[k].clone()).collect()
}

struct Descent<'a, F> {
    axes: &'a [Axis<'a>],
    rank: F,
    spacing: &'a [f64],
    tolerance: f64,
    trials: usize,
}

impl<F: FnMut(&[f64]) -> Rank> Descent<'_, F> {
    fn try_at(&mut self, at: Vec<f64>) -> Point {
        self.trials += 1;
        Point { rank: if self.trials > MOST_TRIALS { Rank::FAILED } else { (self.rank)(&at) }, at }
    }

    /// Steps the whole numbers, and settles the other values anew at each step.
    fn run(mut self, start: Point) -> Point {
        let mut best = self.settle(start);
        let whole = Vec::from_iter((0..self.axes.len()).filter_map(|k| Some((k, self.axes[k]?))));
        let moves = (0..3usize.pow(whole.len() as u32)).map(|code| {
            Vec::from_iter((0..whole.len() as u32).map(|k| (code / 3usize.pow(k) % 3) as isize - 1))
        });
        let most_moving = if whole.len() > MOST_DIAGONAL { 1 } else { MOST_DIAGONAL };
        let moves =
            Vec::from_iter(moves.filter(|signs| {
                (1..=most_moving).contains(&signs.iter().filter(|sign| **sign != 0).count())
            }));
        let mut strides = Vec::from_iter(
            whole.iter().map(|&(k, values)| ((self.spacing[k] * values.len() as f64) as isize).max(1)),
        );
        let mut visited = vec![Vec::from_iter(whole.iter().map(|&(k, _)| best.at[k]))];
        loop {
            let centre = best.clone();
            for signs in &moves {
                let mut at = centre.at.clone();
                for ((&(k, values), sign), stride) in whole.iter().zip(signs).zip(&strides) {
                    at[k] = values
                        [nearest(values, at[k]).saturating_add_signed(sign * stride).min(values.len() - 1)];
                }
                let numbers = Vec::from_iter(whole.iter().map(|&(k, _)| at[k]));
                if !visited.contains(&numbers) {
                    visited.push(numbers);
                    let start = self.try_at(at);
                    best = std::cmp::min_by(best, self.settle(start), by_rank);
                }
            }
            if best.rank >= centre.rank {
                if strides.iter().all(|&stride| stride == 1) {
                    best = if self.tolerance == FINE { self.trade(best, &whole) } else { best };
                    if best.rank >= centre.rank {
                        return best;
                    }
                }
                strides.iter_mut().for_each(|stride| *stride = (*stride / 2).max(1));
            }
        }
    }

    /// Steps one whole number and searches another anew, since single steps cannot follow a slanted edge.
    fn trade(&mut self, centre: Point, whole: &[(usize, &[f64])]) -> Point {
        let moved = |mut at: Vec<f64>, (k, values): (usize, &[f64]), steps: isize| {
            at[k] = values[nearest(values, at[k]).saturating_add_signed(steps).min(values.len() - 1)];
            at
        };
        let mut best = centre.clone();
        let pairs = whole
            .iter()
            .flat_map(|one| whole.iter().map(move |other| (*one, *other)))
            .filter(|(one, other)| one.0 != other.0);
        for ((stepped, searched), steps) in
            pairs.flat_map(|pair| (1..=TRADED_STEPS).flat_map(move |steps| [(pair, steps), (pair, -steps)]))
        {
            let (mut point, mut stride) =
                (self.try_at(moved(centre.at.clone(), stepped, steps)), searched.1.len() as isize / 4 + 1);
            while stride > 0 {
                let [up, down] =
                    [stride, -stride].map(|by| self.try_at(moved(point.at.clone(), searched, by)));
                let next = std::cmp::min_by(up, down, by_rank);
                if next.rank < point.rank { point = next } else { stride /= 2 }
            }
            best = std::cmp::min_by(best, point, by_rank);
        }
        if best.rank < centre.rank { self.settle(best) } else { best }
    }

    /// Over the smooth values. Each restart turns the simplex and changes its size.
    fn settle(&mut self, mut best: Point) -> Point {
        let smooth = Vec::from_iter((0..self.axes.len()).filter(|&k| self.axes[k].is_none()));
        let mut patience = match smooth.len() {
            0 => return best,
            1 => 1,
            _ if self.tolerance == ROUGH => 1,
            _ => 3,
        };
        for restart in 0..MOST_RESTARTS {
            let size = [0.6, 0.04, 0.2, 0.003][restart % 4];
            let end = self.nelder_mead(&best, &smooth, size, restart);
            let moved = distance(&end.at, &best.at);
            best = end;
            patience -= usize::from(moved <= SETTLED.max(10.0 * self.tolerance));
            if patience == 0 {
                break;
            }
        }
        best
    }

    fn nelder_mead(&mut self, start: &Point, smooth: &[usize], size: f64, turn: usize) -> Point {
        let (origin, spacing, tolerance) =
            (Vec::from_iter(smooth.iter().map(|&k| start.at[k])), self.spacing, self.tolerance);
        let with_wholes = |shares: &[f64]| {
            let mut at = start.at.clone();
            smooth.iter().zip(shares).for_each(|(&k, &share)| at[k] = share);
            at
        };
        let mut corner = |shares: Vec<f64>| {
            // Moving a point onto the bound would flatten the simplex against it.
            let is_inside = shares.iter().all(|share| (0.0..=1.0).contains(share));
            let rank = if is_inside { self.try_at(with_wholes(&shares)).rank } else { Rank::FAILED };
            (shares, rank)
        };
        let mut corners = vec![(origin.clone(), start.rank)];
        // Householder's reflection in a direction that differs for each turn gives the edges.
        let normal = Vec::from_iter((0..smooth.len()).map(|k| radical_inverse(turn + 1, PRIMES[k]) - 0.47));
        let square: f64 = normal.iter().map(|part| part * part).sum();
        for edge in 0..smooth.len() {
            let moved = |(place, &share): (usize, &f64)| {
                let step = size
                    * spacing[smooth[place]]
                    * (f64::from(u8::from(place == edge)) - 2.0 * normal[place] * normal[edge] / square);
                share + if (0.0..=1.0).contains(&(share + step)) { step } else { -step }
            };
            corners.push(corner(origin.iter().enumerate().map(moved).collect()));
        }
        let is_small = |corners: &[Corner<Rank>]| {
            corners.iter().all(|other| distance(&other.0, &corners[0].0) <= tolerance)
        };
        let (shares, rank) = simplex::contract(corner, corners, MOST_STEPS, is_small);
        self.onto_bounds(Point { at: with_wholes(&shares), rank })
    }

    /// A simplex only ever nears a bound.
    fn onto_bounds(&mut self, point: Point) -> Point {
        let snap = |(&share, axis): (&f64, &Axis)| {
            if axis.is_none() && (share - share.round()).abs() <= 10.0 * self.tolerance {
                share.round()
            } else {
                share
            }
        };
        let at = Vec::from_iter(point.at.iter().zip(self.axes).map(snap));
        if at == point.at { point } else { std::cmp::min_by(self.try_at(at), point, by_rank) }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    fn met(cost: f64) -> Rank {
        Rank { miss: 0.0, cost }
    }

    fn found(axes: &[Axis], rank: impl Fn(&[f64]) -> Rank + Sync) -> Vec<f64> {
        best(axes, &rank, |_| {}).at
    }

    #[track_caller]
    fn assert_at(found: &[f64], expected: &[f64], tolerance: f64) {
        assert!(distance(found, expected) <= tolerance, "{found:?} is not {expected:?}");
    }

    #[test]
    fn kinks_edges_and_bounds_are_located() {
        assert_at(&found(&[None], |x| met((x[0] - 0.31234).abs())), &[0.31234], 1e-7);
        assert_at(&found(&[None], |x| Rank { miss: (0.7123 - x[0]).max(0.0), cost: x[0] }), &[0.7123], 1e-7);
        assert_at(
            &found(&[None], |x| if x[0] < 0.6543 { met(-x[0]) } else { Rank::FAILED }),
            &[0.6543],
            1e-7,
        );
        assert_eq!(found(&[None, None], |x| met(x[0] - x[1])), [0.0, 1.0]);
        let ridge = |x: &[f64]| met(30.0 * (x[1] - 0.2 - x[0] * x[0]).abs() + (x[0] - 0.6123).powi(2));
        assert_at(&found(&[None, None], ridge), &[0.6123, 0.2 + 0.6123 * 0.6123], 1e-4);
        let disc =
            |x: &[f64]| Rank { miss: (x[0].hypot(x[1]) - 0.9).max(0.0), cost: -3.0 * x[0] - 4.0 * x[1] };
        assert_at(&found(&[None, None], disc), &[0.54, 0.72], 1e-4);
    }

    #[test]
    fn a_window_narrower_than_the_sample_is_found() {
        let window =
            |x: &[f64]| Rank { miss: ((x[0] - 0.2026).abs() - 1e-4).min(0.8 - x[0]).max(0.0), cost: x[0] };
        assert_at(&found(&[None], window), &[0.2025], 1e-7);
    }

    #[test]
    fn whole_numbers_move_beside_smooth_values() {
        let whole = Vec::from_iter((0..=1000).map(|k| f64::from(k) / 1000.0));
        let valley = |x: &[f64]| met(50.0 * (x[1] - 0.8 * x[0]).powi(2) + (x[0] - 0.4172).powi(2));
        assert_at(&found(&[Some(&whole), None], valley), &[0.417, 0.8 * 0.417], 1e-6);
    }

    #[test]
    fn two_whole_numbers_follow_a_slanted_edge() {
        let whole = Vec::from_iter((0..=200).map(|k| f64::from(k) / 200.0));
        for ([a, b, most], expected) in
            [([7.0, 17.0, 1000.0], [70.0, 30.0]), ([1.0, 5.0, 203.0], [103.0, 20.0])]
        {
            let product = |at: &[f64]| {
                let [x, y] = [at[0], at[1]].map(|share| (200.0 * share).round());
                Rank { miss: (a * x + b * y - most).max(0.0), cost: -x * y }
            };
            assert_at(
                &found(&[Some(&whole), Some(&whole)], product),
                &expected.map(|number| number / 200.0),
                1e-12,
            );
        }
    }

    #[test]
    fn a_bowl_in_six_dimensions_takes_few_trials() {
        let trials = AtomicUsize::new(0);
        let bowl = |x: &[f64]| {
            trials.fetch_add(1, Relaxed);
            met((1..).zip(x).map(|(k, x)| f64::from(k) * (x - 0.13 * f64::from(k)).powi(2)).sum())
        };
        assert_at(&found(&[None; 6], bowl), &[0.13, 0.26, 0.39, 0.52, 0.65, 0.78], 1e-6);
        assert!(trials.into_inner() < 20_000);
    }
}
