//! What a curve looks like when it is not a diode's.

use super::weights::Readings;
use crate::math::least_squares::{Polynomial, extent, largest_magnitude};
use crate::measured::Curve;
use crate::measured::signal::{despiked, noise};
use crate::units::Unit;
use crate::units::format::{quantity, short};

/// Slopes are taken between the means of so many groups of points, which averages the noise.
const GROUPS: usize = 12;
/// A slope that changes by less than this factor may be a resistor's that warms or drifts.
const BEND: f64 = 1.4;
/// The extremes of pure noise lie fewer standard deviations apart, once spikes are gone.
const NOISE_BAND: f64 = 6.0;
/// A photocurrent that changes by less than this share has not begun to fall.
const FLAT: f64 = 0.1;
/// Between these shares of its fall from peak to valley, a tunnel diode's current falls steeply.
const MID_FALL: std::ops::Range<f64> = 0.1..0.9;
/// There Esaki's law keeps over half of its mean slope, and a plateau has less than this share.
const PLATEAU_SLOPE: f64 = 0.4;

/// The mean voltage and forward current of each group of points.
fn outline(voltage: &[f64], current: &[f64]) -> Vec<(f64, f64)> {
    let (count, groups) = (voltage.len(), GROUPS.min(voltage.len()));
    let mean = |values: &[f64], k: usize| {
        let group = &values[k * count / groups..(k + 1) * count / groups];
        group.iter().sum::<f64>() / group.len() as f64
    };
    (0..groups).map(|k| (mean(voltage, k), -mean(current, k))).collect()
}

fn conductances(curve: &Curve) -> Vec<f64> {
    let outline = outline(&curve.voltage, &curve.current);
    let chords = outline.windows(2).map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0));
    chords.filter(|slope| slope.is_finite()).collect()
}

/// Whether the curve anywhere gets clearly steeper toward forward bias.
pub(super) fn steepens(curve: &Curve) -> bool {
    let mut least = f64::INFINITY;
    conductances(curve).into_iter().any(|slope| {
        least = least.min(slope);
        slope > BEND * least.max(0.0)
    })
}

/// The shape of a curve that has no knee, and what to look for.
pub(super) fn without_knee(curve: &Curve) -> String {
    let smooth = despiked(&curve.current);
    let ((low, high), largest) = (extent(smooth.iter().copied()), largest_magnitude(&curve.current));
    let (amperes, ohms) = (quantity(largest, Unit::Ampere), |slope: f64| quantity(slope.recip(), Unit::Ohm));
    let (slopes, overall) = (conductances(curve), -Polynomial::fit(&curve.voltage, &smooth, 1).slope());
    let third = slopes.len().div_ceil(3);
    let mean = |part: &[f64]| part.iter().sum::<f64>() / third as f64;
    let (first, last) = (mean(&slopes[..third]), mean(&slopes[slopes.len() - third..]));
    let scatter = noise(&curve.voltage, &curve.current);
    let shape = if curve.is_lit && high - low < FLAT * high {
        format!("it is flat, at about {amperes}; sweep further into forward bias")
    } else if high - low <= NOISE_BAND * scatter {
        format!("it is only noise or an offset, of at most {amperes}; look for an open contact")
    } else if overall <= 0.0 {
        "its forward current does not grow with the voltage; check the columns, --convention and --polarity"
            .into()
    } else if first > BEND * last.max(0.0) && (first - last) / overall * (high - low) > NOISE_BAND * scatter {
        format!(
            "it bends the other way, from a slope of {} to {} toward forward bias; look for a blocking contact, or \
             for swapped leads (--polarity)",
            ohms(first),
            if last > 0.0 { ohms(last) } else { "none".into() }
        )
    } else {
        format!(
            "it is close to a straight line, as of a resistor of {}; look for a short or a leak, or sweep further \
             into forward bias",
            ohms(overall)
        )
    };
    format!("the curve has no diode's knee: {shape}")
}

/// A diode's curve only ever gets steeper in forward bias.
pub(super) fn has_s_shape(readings: &Readings) -> bool {
    let forward = readings.between(0.0, f64::MAX);
    let width = (forward.len() / 16).max(3);
    let parts = forward.voltage.windows(width).zip(forward.current.windows(width)).step_by(width / 2);
    let scatter = noise(&forward.voltage, &forward.current);
    let mut steepest: f64 = 0.0;
    parts.into_iter().any(|(voltage, current)| {
        let slope = -Polynomial::fit(voltage, current, 1).slope();
        let doubt = 20.0 * scatter / (width as f64).sqrt() + 0.01 * readings.scale;
        steepest = steepest.max(slope);
        slope < 0.75 * steepest && (steepest - slope) * (voltage[width - 1] - voltage[0]) > doubt
    })
}

/// Whether a tunnel diode's current halts on its way from the peak to the valley. The meter then shows the
/// mean of an oscillation, and not the diode's law.
pub(super) fn has_plateau(curve: &Curve) -> bool {
    let Some((peak, valley)) = curve.metrics.peak.zip(curve.metrics.valley) else { return false };
    let [from, to] = [peak.0, valley.0].map(|end| curve.voltage.partition_point(|&v| v < end));
    let outline = outline(&curve.voltage[from..to.max(from)], &curve.current[from..to.max(from)]);
    let (fall, in_group) = (peak.1 - valley.1, (to.saturating_sub(from) / GROUPS).max(1) as f64);
    let doubt = 2.0 * noise(&curve.voltage, &curve.current) * (2.0 / in_group).sqrt();
    outline.windows(3).any(|part| {
        let usual = fall * (part[2].0 - part[0].0) / (valley.0 - peak.0);
        part.iter().all(|point| MID_FALL.contains(&((point.1 - valley.1) / fall)))
            && part[0].1 - part[2].1 + doubt < PLATEAU_SLOPE * usual
    })
}

/// The flag that leaves out all from a tunnel diode's peak to its valley.
pub(super) fn excluding_the_fall(curve: &Curve) -> Option<String> {
    let (peak, valley) = curve.metrics.peak.zip(curve.metrics.valley)?;
    Some(format!("--exclude {}:{}", short(peak.0, 3), short(valley.0, 3)))
}
