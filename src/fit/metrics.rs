//! The figures of merit of a fitted curve, solved for.

use super::law::Law;
use crate::math::roots::find_root;
use crate::measured::Metrics;
use crate::measured::signal::place_of_max;

/// Steps of the first grid that find the highest of several peaks.
const SEVERAL_PEAKS: usize = 48;
/// A peak is placed to this share of the range.
const PRECISION: f64 = 1e-6;

/// `count` steps from `low` to `high`.
pub(super) fn grid(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..=count).map(|k| low + (high - low) * k as f64 / count as f64).collect()
}

/// Of `cells` in series, whose Voc is of the order of `span`. The power of diodes in parallel has one peak.
pub(super) fn of_law(law: &Law, cells: f64, span: f64) -> Metrics {
    /// Beyond so many spans there is taken to be no Voc.
    const FURTHEST: f64 = 128.0;
    let state = |voltage: f64| law.solve(voltage / cells, 0.0);
    let isc = -state(0.0).current;
    if isc <= 0.0 {
        return Metrics::default();
    }
    let mut tries = std::iter::successors(Some(span), |voltage| {
        Some(2.0 * voltage).filter(|&next| next <= FURTHEST * span)
    });
    let Some(beyond) = tries.find(|&voltage| state(voltage).current >= 0.0) else {
        return Metrics::new(Some(isc), None, None);
    };
    let voc = find_root(|voltage| state(voltage).current, 0.0, beyond, 1e-12 * span);
    let power_slope = |voltage: f64| {
        let state = state(voltage);
        state.current + voltage / cells * law.terminal_conductance(&state)
    };
    let vmp = find_root(power_slope, 0.0, voc, 1e-10 * voc);
    Metrics::new(Some(isc), Some(voc), Some((vmp, -state(vmp).current)))
}

/// The peak and the valley that lie near the measured ones, on a curve that ends at `last`.
pub(super) fn of_tunnel_diode<E>(
    mut currents: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    measured: &Metrics,
    last: f64,
) -> Result<Metrics, E> {
    let before_valley = measured.valley.map_or(last, |valley| valley.0);
    let forward = |voltages: &[f64]| Ok(currents(voltages)?.iter().map(|i| -i).collect());
    let peak = summit(forward, (0.0, before_valley))?;
    let valley = match peak {
        Some(peak) => summit(currents, (peak.0, last))?.map(|(voltage, current)| (voltage, -current)),
        None => None,
    };
    Ok(Metrics { peak, valley, ..Metrics::default() })
}

/// The highest point between two voltages; none if it is one of them.
fn summit<E>(
    mut heights: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    (low, high): (f64, f64),
) -> Result<Option<(f64, f64)>, E> {
    let (mut voltages, mut step) = (grid(low, high, SEVERAL_PEAKS), (high - low) / SEVERAL_PEAKS as f64);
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
