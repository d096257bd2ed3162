//! Ranges of voltage that a fit leaves out.

use std::borrow::Cow;

use super::outcome::Fit;
use crate::measured::{Curve, Polarity, ReadOptions};
use crate::units::Convention;
use crate::units::format::short;

/// A reading of 150 mV is within a range that ends at 0.15 V, however each was rounded.
const ROUNDING: f64 = 1e-9;

fn holds((from, to): (f64, f64), voltage: f64) -> bool {
    let slack = ROUNDING * voltage.abs();
    (from - slack..=to + slack).contains(&voltage)
}

/// The points of `curve` outside the `ranges`, with figures of their own for a search to start from.
pub(super) fn remainder<'a>(curve: &'a Curve, ranges: &[(f64, f64)]) -> Cow<'a, Curve> {
    if ranges.is_empty() {
        return Cow::Borrowed(curve);
    }
    let mut rest = curve.clone();
    (rest.voltage, rest.current) = points(curve, ranges, false).unzip();
    let as_they_are = ReadOptions {
        area: curve.area,
        convention: Some(Convention::Generator),
        polarity: Some(Polarity::Normal),
        keep_clipped: true,
        ..ReadOptions::default()
    };
    match Curve::with_options(&rest.voltage, &rest.current, &as_they_are) {
        Ok(alone) if alone.is_lit == curve.is_lit => rest.metrics = alone.metrics,
        _ => {}
    }
    Cow::Owned(rest)
}

fn points(curve: &Curve, ranges: &[(f64, f64)], excluded: bool) -> impl Iterator<Item = (f64, f64)> {
    let all = curve.voltage.iter().copied().zip(curve.current.iter().copied());
    all.filter(move |point| ranges.iter().any(|&range| holds(range, point.0)) == excluded)
}

/// Gives the fit of a remainder what was left out of `whole`.
pub(super) fn record(fit: &mut Fit, whole: &Curve, ranges: &[(f64, f64)]) {
    fit.excluded = points(whole, ranges, true).collect();
    // Figures read across a gap would be believable and wrong.
    fit.curve.metrics = whole.metrics.clone();
    if !fit.excluded.is_empty() {
        let (count, all) = (fit.excluded.len(), whole.voltage.len());
        fit.notes.push(format!("--exclude left {count} of {all} points out of the fit"));
    }
}

/// A range that holds no point of any curve is a slip, such as millivolts or the other sign.
pub(super) fn idle_ranges<'a>(
    curves: impl Iterator<Item = &'a Curve> + Clone,
    ranges: &[(f64, f64)],
) -> Vec<String> {
    let is_idle = |range: &&(f64, f64)| !curves.clone().flat_map(Curve::voltage).any(|&v| holds(**range, v));
    let warning = |&(from, to): &(f64, f64)| {
        let [from, to] = [from, to].map(|end| if end.is_finite() { short(end, 5) } else { String::new() });
        format!("--exclude {from}:{to} holds no point; give volts, with forward bias positive")
    };
    ranges.iter().filter(is_idle).map(warning).collect()
}
