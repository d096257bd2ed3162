//! Root finding in one variable.

use std::convert::Infallible;

/// A root of `f` between `a` and `b`, where it has opposite signs, to within `tolerance`.
pub(crate) fn find_root(mut f: impl FnMut(f64) -> f64, a: f64, b: f64, tolerance: f64) -> f64 {
    let (a, b) = ((a, f(a)), (b, f(b)));
    let Ok(root) = try_find_root(|x| Ok::<_, Infallible>(f(x)), a, b, tolerance);
    root
}

/// As `find_root`, for a function that can fail and ends whose values are known.
///
/// Chandrupatla's method: inverse quadratic interpolation where it is safe, bisection elsewhere.
pub(crate) fn try_find_root<E>(
    f: impl FnMut(f64) -> Result<f64, E>,
    a: (f64, f64),
    b: (f64, f64),
    tolerance: f64,
) -> Result<f64, E> {
    chandrupatla(f, a, b, tolerance, 0.5)
}

/// As `try_find_root`, for a function that is nearly straight.
pub(crate) fn try_find_root_by_secant<E>(
    f: impl FnMut(f64) -> Result<f64, E>,
    a: (f64, f64),
    b: (f64, f64),
    tolerance: f64,
) -> Result<f64, E> {
    let secant = a.1 / (a.1 - b.1);
    chandrupatla(f, a, b, tolerance, if secant.is_finite() { secant } else { 0.5 })
}

/// The first try is at the share `t` of the way from `a` to `b`.
fn chandrupatla<E>(
    mut f: impl FnMut(f64) -> Result<f64, E>,
    mut a: (f64, f64),
    mut b: (f64, f64),
    tolerance: f64,
    mut t: f64,
) -> Result<f64, E> {
    loop {
        let best = if a.1.abs() < b.1.abs() { a } else { b };
        let least = (0.5 * tolerance + 2.0 * f64::EPSILON * best.0.abs()) / (b.0 - a.0).abs();
        if best.1 == 0.0 || least >= 0.5 || least.is_nan() {
            return Ok(best.0);
        }
        let x = a.0 + f64::clamp(t, least, 1.0 - least) * (b.0 - a.0);
        let new = (x, f(x)?);
        let dropped = if (new.1 > 0.0) == (a.1 > 0.0) { a } else { std::mem::replace(&mut b, a) };
        a = new;
        let (place, rise) = ((a.0 - b.0) / (dropped.0 - b.0), (a.1 - b.1) / (dropped.1 - b.1));
        t = if rise * rise < place && (1.0 - rise) * (1.0 - rise) < 1.0 - place {
            a.1 / (b.1 - a.1) * dropped.1 / (b.1 - dropped.1)
                + (dropped.0 - a.0) / (b.0 - a.0) * a.1 / (dropped.1 - a.1) * b.1 / (dropped.1 - b.1)
        } else {
            0.5
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smooth_roots_take_few_steps_and_steps_are_bracketed() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            x.exp() - 2.0
        };
        assert!((find_root(counted, 0.0, 5.0, 1e-14) - 2f64.ln()).abs() < 1e-14);
        assert!(calls <= 14, "{calls}");
        assert!((find_root(|x| (x - 0.3).signum(), 0.0, 1.0, 1e-10) - 0.3).abs() < 1e-10);
    }
}
