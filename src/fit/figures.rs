//! The figures of merit of a fitted curve, solved for.

use std::convert::Infallible;

use super::law::Law;
use crate::measured::Metrics;
use crate::measured::signal::place_of_max;
use crate::numeric::try_find_root;

/// Steps of the first grid that find the highest of several peaks.
pub(super) const SEVERAL_PEAKS: usize = 48;
/// The power of diodes in parallel has only one.
const ONE_PEAK: usize = 6;
/// A peak is placed to this share of the range.
const PRECISION: f64 = 1e-6;

/// `count` steps from `low` to `high`.
pub(super) fn grid(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..=count).map(|k| low + (high - low) * k as f64 / count as f64).collect()
}

/// Of a device that gives `currents` at voltages, and whose Voc is of the order of `span`. The search for
/// its best power starts from so many `steps`.
pub(super) fn of_generator<E>(
    mut currents: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    span: f64,
    steps: usize,
) -> Result<Metrics, E> {
    let mut current = |voltage: f64| Ok(currents(&[voltage])?[0]);
    let short = (0.0, current(0.0)?);
    if short.1 <= 0.0 {
        return Ok(Metrics::default());
    }
    let (mut before, mut beyond) = (short, (span, current(span)?));
    while beyond.1 > 0.0 {
        if beyond.0 > 100.0 * span {
            return Ok(Metrics::new(Some(short.1), None, None));
        }
        (before, beyond) = (beyond, (1.1 * beyond.0, current(1.1 * beyond.0)?));
    }
    let voc = try_find_root(current, before, beyond, 1e-12 * span)?;
    let powers =
        |voltages: &[f64]| Ok(currents(voltages)?.iter().zip(voltages).map(|(i, v)| i * v).collect());
    let best = summit(powers, (0.0, voc), steps)?.map(|(voltage, power)| (voltage, power / voltage));
    Ok(Metrics::new(Some(short.1), Some(voc), best))
}

/// Of `cells` in series.
pub(super) fn of_law(law: &Law, cells: f64, span: f64) -> Metrics {
    let mut last = 0.0;
    let mut current = |voltage: &f64| {
        last = law.current(voltage / cells, last);
        last
    };
    let currents = |voltages: &[f64]| Ok::<_, Infallible>(voltages.iter().map(&mut current).collect());
    let Ok(metrics) = of_generator(currents, span, ONE_PEAK);
    metrics
}

/// The peak and the valley that lie near the measured ones, on a curve that ends at `last`.
pub(super) fn of_tunnel_diode<E>(
    mut currents: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    measured: &Metrics,
    last: f64,
) -> Result<Metrics, E> {
    let before_valley = measured.valley.map_or(last, |valley| valley.0);
    let forward = |voltages: &[f64]| Ok(currents(voltages)?.iter().map(|i| -i).collect());
    let peak = summit(forward, (0.0, before_valley), SEVERAL_PEAKS)?;
    let valley = match peak {
        Some(peak) => {
            summit(currents, (peak.0, last), SEVERAL_PEAKS)?.map(|(voltage, current)| (voltage, -current))
        }
        None => None,
    };
    Ok(Metrics { peak, valley, ..Metrics::default() })
}

/// The highest point between two voltages; none if it is one of them.
fn summit<E>(
    mut heights: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    (low, high): (f64, f64),
    steps: usize,
) -> Result<Option<(f64, f64)>, E> {
    let (mut voltages, mut step) = (grid(low, high, steps), (high - low) / steps as f64);
    let mut top = (low, f64::NEG_INFINITY);
    loop {
        let heights = heights(&voltages)?;
        let k = place_of_max(heights.iter().copied());
        top = if heights[k] > top.1 { (voltages[k], heights[k]) } else { top };
        let margin = PRECISION * (high - low);
        if step <= 2.0 * margin || high <= low {
            return Ok((top.0 - low > margin && high - top.0 > margin).then_some(top));
        }
        step /= 3.0;
        voltages.clear();
        voltages.extend([-2.0, -1.0, 1.0, 2.0].map(|steps| top.0 + steps * step));
        voltages.retain(|voltage| (low..=high).contains(voltage));
    }
}
