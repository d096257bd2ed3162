//! Figures of merit from measured points, by local fits that average the noise without bending the curve.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::signal::{despiked, noise, place_of_max, strays};
use crate::math::least_squares::{Polynomial, largest_magnitude};
use crate::math::roots::find_root;
use crate::units::Unit;

/// Isc is extrapolated if the sweep starts below this share of Voc.
const NEAR_SHORT_CIRCUIT: f64 = 0.25;
/// Voc is extrapolated if the sweep ends below this share of Isc.
const NEAR_OPEN_CIRCUIT: f64 = 0.35;
/// A load that is switched off still reads a last digit, which is less than this share of Isc.
const AT_OPEN_CIRCUIT: f64 = 0.005;

/// Figures of merit in V, A, W and A/cm²; `None` where one is undefined.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metrics {
    /// Short-circuit current.
    pub isc: Option<f64>,
    /// Open-circuit voltage.
    pub voc: Option<f64>,
    /// Current at the maximum power point.
    pub imp: Option<f64>,
    /// Voltage at the maximum power point.
    pub vmp: Option<f64>,
    /// Maximum power.
    pub pmax: Option<f64>,
    /// Fill factor, as a fraction.
    pub ff: Option<f64>,
    /// Short-circuit current density, if the area is known.
    pub jsc: Option<f64>,
    /// A tunnel diode's voltage and forward current.
    pub(crate) peak: Option<(f64, f64)>,
    pub(crate) valley: Option<(f64, f64)>,
    /// The second diode's current over the first's at the maximum power point.
    pub(crate) f_factor: Option<f64>,
}

impl Metrics {
    /// `best` is the voltage and the current at the maximum power point.
    pub(crate) fn new(isc: Option<f64>, voc: Option<f64>, best: Option<(f64, f64)>) -> Self {
        let pmax = best.map(|(v, i)| v * i);
        let ff =
            pmax.zip(isc.zip(voc)).map(|(pmax, (isc, voc))| pmax / (isc * voc)).filter(|ff| ff.is_finite());
        Self { isc, voc, vmp: best.map(|at| at.0), imp: best.map(|at| at.1), pmax, ff, ..Self::default() }
    }

    pub(crate) fn with_area(self, area: Option<f64>) -> Self {
        Self { jsc: self.isc.zip(area).map(|(isc, area)| isc / area), ..self }
    }

    /// Every metric by its name in JSON. The peak and valley of a tunnel diode, and a TPV fit's
    /// `f_factor`, are there only where they apply.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        let always = self.all().into_iter().enumerate();
        always
            .filter(|(place, metric)| *place < 7 || metric.2.is_some())
            .map(|(_, metric)| (metric.0, metric.2))
    }

    pub(crate) fn all(&self) -> [(&'static str, Unit, Option<f64>); 12] {
        [
            ("isc", Unit::Ampere, self.isc),
            ("voc", Unit::Volt, self.voc),
            ("imp", Unit::Ampere, self.imp),
            ("vmp", Unit::Volt, self.vmp),
            ("pmax", Unit::Watt, self.pmax),
            ("ff", Unit::Fraction, self.ff),
            ("jsc", Unit::AmperePerCm2, self.jsc),
            ("peak_voltage", Unit::Volt, self.peak.map(|at| at.0)),
            ("peak_current", Unit::Ampere, self.peak.map(|at| at.1)),
            ("valley_voltage", Unit::Volt, self.valley.map(|at| at.0)),
            ("valley_current", Unit::Ampere, self.valley.map(|at| at.1)),
            ("f_factor", Unit::One, self.f_factor),
        ]
    }
}

pub(super) fn of_readings(voltage: &[f64], raw: &[f64], is_lit: bool, notes: &mut Vec<String>) -> Metrics {
    if !is_lit {
        let forward: Vec<f64> = raw.iter().map(|current| -current).collect();
        let Some((peak, valley)) = tunnel_peak(voltage, raw) else { return Metrics::default() };
        let valley = summit(voltage, raw, valley).map(|(v, i)| (v, -i));
        return Metrics { peak: summit(voltage, &forward, peak), valley, ..Metrics::default() };
    }
    let strays = strays(voltage, raw);
    if let Some(&first) = strays.first() {
        let (count, at) = (strays.len(), voltage[first]);
        notes.push(format!(
            "the metrics leave out {count} of {} readings as stray, the first at {at:.4} V",
            raw.len()
        ));
    }
    let kept = (0..raw.len()).filter(|k| strays.binary_search(k).is_err());
    let (voltage, raw): (Vec<f64>, Vec<f64>) = kept.map(|k| (voltage[k], raw[k])).unzip();
    let (voltage, raw) = (&voltage[..], &raw[..]);
    let current = &despiked(raw);
    let last = voltage.len() - 1;
    let power: Vec<f64> = voltage.iter().zip(current).map(|(v, i)| v.max(0.0) * i).collect();
    let best = place_of_max(power.iter().copied());
    let crossing = (best + 1..=last).find(|&k| current[k] <= 0.0 && current[k - 1] > 0.0);
    let span = voltage[crossing.unwrap_or(last)].abs().max(-voltage[0] / 10.0);

    let gap = voltage[0].max(-voltage[last]);
    let isc = (gap <= NEAR_SHORT_CIRCUIT * span).then(|| short_circuit(voltage, current, span));
    if isc.is_none() {
        notes.push(format!("the curve stops {gap:.4} V short of 0 V, too far to tell Isc"));
    } else if gap > 1e-4 * span {
        notes.push(format!("the curve stops {gap:.4} V short of 0 V; Isc is extrapolated"));
    }
    let photocurrent = isc.unwrap_or(current[0]);
    let voc = match crossing {
        Some(k) => Some(open_circuit(voltage, current, k, noise(voltage, raw))),
        None => {
            let share = current[last] / photocurrent;
            let voc = beyond_the_end(voltage, current, photocurrent).filter(|_| share <= NEAR_OPEN_CIRCUIT);
            let voc = voc.or((share < AT_OPEN_CIRCUIT && voltage[last] > 0.0).then_some(voltage[last]));
            let outcome = if voc.is_some() { "Voc is extrapolated" } else { "that is too far to tell Voc" };
            let note = format!("the curve stops at {:.2} % of Isc; {outcome}", 100.0 * share);
            notes.extend((voltage[last] > 0.0 && share > 1e-6).then_some(note));
            voc
        }
    };
    let best = summit(voltage, &power, best).filter(|&(v, power)| v > 0.0 && power > 0.0);
    Metrics::new(isc, voc, best.map(|(v, power)| (v, power / v)))
}

fn short_circuit(voltage: &[f64], current: &[f64], span: f64) -> f64 {
    let right = voltage.partition_point(|&v| v < 0.0).clamp(1, voltage.len() - 1);
    let is_one_sided = voltage[0] > -0.02 * span || voltage[voltage.len() - 1] < 0.02 * span;
    let reach = if is_one_sided { 0.1 * span + 2.0 * voltage[0].max(0.0) } else { 0.05 * span };
    let mut window = widened(right - 1..right + 1, voltage.len(), |k| voltage[k].abs() <= reach);
    // A line through rows that lie closer to each other than to 0 V would magnify their noise.
    while window.end < voltage.len()
        && voltage[window.end - 1] - voltage[window.start] < 0.5 * voltage[window.start]
        && current[window.end] > 0.8 * current[window.start]
    {
        window.end += 1;
    }
    if voltage[window.end - 1] - voltage[window.start] < 0.5 * voltage[window.start] {
        return current[window.clone()].iter().sum::<f64>() / window.len() as f64;
    }
    let degree = if is_one_sided || window.len() < 5 { 1 } else { 2 };
    Polynomial::fit(&voltage[window.clone()], &current[window], degree).at(0.0)
}

/// The zero near the change of sign between points `k − 1` and `k`.
fn open_circuit(voltage: &[f64], current: &[f64], k: usize, noise: f64) -> f64 {
    let nearest = k.saturating_sub(2)..voltage.len().min(k + 2);
    let window = widened(nearest, voltage.len(), |k| current[k].abs() <= 10.0 * noise);
    let (v, i) = (&voltage[window.clone()], &current[window.clone()]);
    let local = Polynomial::fit(v, i, if v.len() == 4 { 3 } else { 2 });
    let brackets = |&(a, b): &(f64, f64)| current[k] != 0.0 && local.at(a) > 0.0 && local.at(b) < 0.0;
    match [(voltage[k - 1], voltage[k]), (v[0], v[v.len() - 1])].into_iter().find(brackets) {
        Some((a, b)) => find_root(|v| local.at(v), a, b, 1e-12 * (b - a)),
        None => voltage[k] + (voltage[k - 1] - voltage[k]) * current[k] / (current[k] - current[k - 1]),
    }
}

/// Near Voc a diode's voltage is linear in ln(1 − I/Isc).
fn beyond_the_end(voltage: &[f64], current: &[f64], isc: f64) -> Option<f64> {
    let (count, last) = (voltage.len(), current[voltage.len() - 1]);
    let window = widened(count - 2..count, count, |k| current[k] < last + 0.15 * isc);
    let x: Vec<f64> = current[window.clone()].iter().map(|current| (1.0 - current / isc).ln()).collect();
    let line = Polynomial::fit(&x, &voltage[window], 1);
    Some(line.at(0.0)).filter(|voc| line.slope() > 0.0 && voc.is_finite() && *voc > 0.0)
}

/// The top of `y` near its greatest point `k`, from a quartic; none if that is an end of the curve.
fn summit(x: &[f64], y: &[f64], k: usize) -> Option<(f64, f64)> {
    if k == 0 || k + 1 == x.len() {
        return None;
    }
    let nearest = k.saturating_sub(2)..x.len().min(k + 3);
    let window = widened(nearest, x.len(), |other| (y[other] - y[k]).abs() <= 0.04 * y[k].abs());
    let (low, high) = (x[window.start + 1].min(x[k - 1]), x[window.end - 2].max(x[k + 1]));
    let quartic = Polynomial::fit(&x[window.clone()], &y[window], 4);
    let sample = |step: usize| low + (high - low) * step as f64 / 400.0;
    let top = sample(place_of_max((0..=400).map(|step| quartic.at(sample(step)))));
    // A quartic overshoots at a kink.
    let is_plausible = (quartic.at(top) - y[k]).abs() <= 0.05 * y[k].abs();
    Some(if is_plausible { (top, quartic.at(top)) } else { (x[k], y[k]) })
}

fn widened(mut window: Range<usize>, count: usize, belongs: impl Fn(usize) -> bool) -> Range<usize> {
    while window.start > 0 && belongs(window.start - 1) {
        window.start -= 1;
    }
    while window.end < count && belongs(window.end) {
        window.end += 1;
    }
    window
}

/// The places of the peak and the valley, if the forward current of a dark curve clearly falls somewhere.
pub(super) fn tunnel_peak(voltage: &[f64], current: &[f64]) -> Option<(usize, usize)> {
    let smooth = despiked(current);
    let first = voltage.partition_point(|&v| v <= 0.0);
    let (mut peak, mut found, mut deepest) = (first, None, 0.0);
    for k in first..voltage.len() {
        if smooth[k] < smooth[peak] {
            peak = k;
        } else if smooth[k] - smooth[peak] > deepest {
            (found, deepest) = (Some((peak, k)), smooth[k] - smooth[peak]);
        }
    }
    let (peak, valley) = found?;
    let least = (8.0 * noise(voltage, current)).max(1e-3 * largest_magnitude(&smooth[first..]));
    // The running median flattens both turns.
    let around = |k: usize| k.saturating_sub(2)..current.len().min(k + 3);
    let turn =
        |k: usize, sign: f64| around(k).start + place_of_max(current[around(k)].iter().map(|i| sign * i));
    (smooth[valley] < 0.0 && deepest > least.max(-0.1 * smooth[peak]))
        .then(|| (turn(peak, -1.0), turn(valley, 1.0)))
}
