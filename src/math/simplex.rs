//! Nelder and Mead's simplex, which needs no derivatives.
//!
//! A simplex can collapse short of the minimum, so it is built anew around its best corner until that stays.

use super::levenberg_marquardt::{Cost, Minimum, Range};

const TOLERANCE: f64 = 1e-10;
const RESTARTS: usize = 40;
const STEPS_PER_UNKNOWN: usize = 400;
/// Residuals are relative, so a cost below this is rounding.
const EXACT: f64 = 1e-24;

type Corner = (Vec<f64>, f64);

pub(crate) fn minimise(mut cost_of: impl Cost, start: Vec<f64>, ranges: &[Range]) -> Minimum {
    // Clamped corners would flatten the simplex against a bound. They stay outside, and pay for it.
    let clamped = |x: &[f64]| Vec::from_iter(x.iter().zip(ranges).map(|(&x, range)| range.clamp(x)));
    let mut corner = |x: Vec<f64>| {
        let inside = clamped(&x);
        let beyond: f64 = (0..x.len()).map(|k| (x[k] - inside[k]).abs() / ranges[k].typical).sum();
        (x, cost_of(&inside, None) * (1.0 + 0.01 * beyond))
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
        let found = contract(&mut corner, corners);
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

fn contract(corner: &mut impl FnMut(Vec<f64>) -> Corner, mut corners: Vec<Corner>) -> Corner {
    let size = corners.len() - 1;
    let between =
        |a: &[f64], b: &[f64], share: f64| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + share * (b - a)));
    for step in 0.. {
        corners.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (best, worst) = (corners[0].1, corners[size].1);
        if !best.is_finite() || worst - best <= TOLERANCE * best + EXACT || step >= STEPS_PER_UNKNOWN * size {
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
            Some(nearer).filter(|nearer| nearer.1 < mirrored.1.min(worst))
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
