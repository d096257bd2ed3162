//! Nelder and Mead's simplex, which needs no derivatives.
//!
//! A simplex can collapse short of the minimum, so it is built anew around its best corner until that stays.

use std::cmp::Ordering;

use super::levenberg_marquardt::{Cost, Minimum, Range};

const TOLERANCE: f64 = 1e-10;
const RESTARTS: usize = 40;
const STEPS_PER_UNKNOWN: usize = 400;
/// Residuals are relative, so a cost below this is rounding.
const EXACT: f64 = 1e-24;

/// A place and its cost, which is only ever compared.
pub(super) type Corner<C> = (Vec<f64>, C);

pub(crate) fn minimise(mut cost_of: impl Cost, start: Vec<f64>, ranges: &[Range]) -> Minimum {
    // Clamped corners would flatten the simplex against a bound. They stay outside, and pay for it.
    let clamped = |x: &[f64]| Vec::from_iter(x.iter().zip(ranges).map(|(&x, range)| range.clamp(x)));
    let mut corner = |x: Vec<f64>| {
        let inside = clamped(&x);
        let beyond: f64 = (0..x.len()).map(|k| (x[k] - inside[k]).abs() / ranges[k].typical).sum();
        let cost = cost_of(&inside, None) * (1.0 + 0.01 * beyond);
        (x, if cost.is_nan() { f64::INFINITY } else { cost })
    };
    let mut best = corner(start);
    for _ in 0..RESTARTS {
        let mut corners = vec![best.clone()];
        for (k, range) in ranges.iter().enumerate() {
            let mut x = best.0.clone();
            let step = 0.05 * x[k].abs().max(0.1 * range.typical);
            x[k] += if x[k] + step <= range.high { step } else { -step };
            corners.push(corner(x));
        }
        let found = contract(&mut corner, corners, STEPS_PER_UNKNOWN, is_level);
        if !found.1.is_finite() {
            return Minimum { x: best.0, cost: found.1, converged: false };
        }
        let has_stayed = best.1 - found.1 <= 10.0 * TOLERANCE * found.1 + EXACT;
        best = corner(clamped(&found.0));
        if has_stayed {
            return Minimum { x: best.0, cost: best.1, converged: true };
        }
    }
    Minimum { x: best.0, cost: best.1, converged: false }
}

fn is_level(corners: &[Corner<f64>]) -> bool {
    let (best, worst) = (corners[0].1, corners[corners.len() - 1].1);
    !best.is_finite() || worst - best <= TOLERANCE * best + EXACT
}

/// The best corner once `is_done`, which sees them best first. No cost may be NaN.
pub(super) fn contract<C: PartialOrd + Copy>(
    mut corner: impl FnMut(Vec<f64>) -> Corner<C>,
    mut corners: Vec<Corner<C>>,
    steps_per_unknown: usize,
    is_done: impl Fn(&[Corner<C>]) -> bool,
) -> Corner<C> {
    let size = corners.len() - 1;
    let between =
        |a: &[f64], b: &[f64], share: f64| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + share * (b - a)));
    for step in 0.. {
        corners.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(Ordering::Equal));
        let (best, worst) = (corners[0].1, corners[size].1);
        if is_done(&corners) || step >= steps_per_unknown * size {
            break;
        }
        let mean = |k: usize| corners[..size].iter().map(|corner| corner.0[k]).sum::<f64>() / size as f64;
        let centre: Vec<f64> = (0..size).map(mean).collect();
        let mut toward_worst = |share: f64| corner(between(&centre, &corners[size].0, share));
        let mirrored = toward_worst(-1.0);
        let next = if mirrored.1 < best {
            Some(toward_worst(-2.0)).filter(|further| further.1 < mirrored.1).or(Some(mirrored))
        } else if mirrored.1 < corners[size - 1].1 {
            Some(mirrored)
        } else {
            let nearer = toward_worst(if mirrored.1 < worst { -0.5 } else { 0.5 });
            Some(nearer).filter(|nearer| nearer.1 < mirrored.1 && nearer.1 < worst)
        };
        match next {
            Some(next) => corners[size] = next,
            None => (1..=size).for_each(|k| corners[k] = corner(between(&corners[0].0, &corners[k].0, 0.5))),
        }
    }
    corners.swap_remove(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::levenberg_marquardt::tests::rosenbrock;

    #[test]
    fn a_curved_valley_is_followed_to_a_bound() {
        let ranges = [Range::new(-5.0, 0.5, 1.0), Range::new(-5.0, 5.0, 1.0)];
        let Minimum { x, converged, .. } = minimise(rosenbrock, vec![-1.2, 1.0], &ranges);
        assert!(converged && (x[0] - 0.5).abs() < 1e-8 && (x[1] - 0.25).abs() < 1e-5, "{x:?}");
    }
}
