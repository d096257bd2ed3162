//! Turns readings to the generator convention, from their shape alone.
//!
//! A cell's current falls as its voltage rises, which settles the convention. Swapping the leads
//! negates both and keeps that trend, so the polarity follows from where the cell generates or conducts.

use super::metrics::tunnel_peak;
use super::options::{Polarity, ReadOptions};
use super::signal::{despiked, interpolate, noise, place_of_max, starts_astray};
use crate::math::least_squares::{Polynomial, largest_magnitude, median};
use crate::units::Convention;

/// Below this share of the largest current, a current at 0 V is the meter's offset and not light.
const FAINTEST_LIGHT: f64 = 3e-4;

pub(super) const MIRRORED: &str = "forward bias is negative, as with swapped leads: both axes were turned";

/// Takes readings by rising voltage and keeps them so. Returns what it did.
pub(super) fn orient(voltage: &mut [f64], current: &mut [f64], options: &ReadOptions) -> Vec<String> {
    let mut notes = Vec::new();
    if options.convention.is_none() && restore_signs(voltage, current) {
        notes.push("the currents are magnitudes; gave them opposite signs on each side of their zero".into());
    }
    if options.convention.unwrap_or_else(|| convention(voltage, current)) == Convention::Load {
        current.iter_mut().for_each(|current| *current = -*current);
        notes.push("load convention (forward current positive): the sign was turned".into());
    } else {
        notes.push("generator convention (photocurrent positive): the sign was kept".into());
    }
    if options.polarity.unwrap_or_else(|| polarity(voltage, current)) == Polarity::Reversed {
        swap_leads(voltage);
        swap_leads(current);
        notes.push(MIRRORED.into());
    } else if options.polarity.is_none() && -voltage[0] > 4.0 * voltage[voltage.len() - 1] {
        let last = voltage.len() - 1;
        let is_forward_seen =
            voltage[last] > 0.0 && (is_lit(voltage, current) || -current[last] > current[0].abs());
        let note = "taken as a curve in reverse bias; if the leads were swapped, give --polarity reversed";
        notes.extend((!is_forward_seen).then(|| note.into()));
    }
    notes
}

/// A warning if a dark curve that was left as it is could well be a diode's with swapped leads.
pub(super) fn doubt_of_polarity(voltage: &[f64], current: &[f64], options: &ReadOptions) -> Option<String> {
    (options.polarity.is_none() && bends_early_below_zero(voltage, current)).then(|| {
        format!(
            "taken as a breakdown on the way to {:.2} V, but a diode with swapped leads is as likely; \
             --polarity reversed or --polarity normal says which",
            voltage[0]
        )
    })
}

/// A warning if a curve that is taken as lit could be a dark one.
pub(super) fn doubt_of_light(isc: f64, current: &[f64]) -> Option<String> {
    /// Meters held on the range of a sweep's largest current were seen to be off by up to 0.25 % of it.
    const LARGEST_OFFSET: f64 = 3e-3;
    (isc < LARGEST_OFFSET * largest_magnitude(current)).then(|| {
        format!(
            "taken as lit, but the current at 0 V is under {:.1} % of the largest; \
             if it is the meter's offset in the dark, the metrics mean nothing",
            100.0 * LARGEST_OFFSET
        )
    })
}

/// A warning if a curve that is taken as dark levels off in reverse bias, as a lit one with an S-shape does.
pub(super) fn doubt_of_darkness(voltage: &[f64], current: &[f64]) -> Option<String> {
    /// In V. A dark junction has over half of its saturation current here, up to an ideality of 5.
    const SATURATED: f64 = -0.1;
    /// A level below this share of the largest current is a leak or an offset.
    const LEAST_LEVEL: f64 = 0.02;
    /// The current is level if it differs by less than the first share between the next two of the lowest voltage.
    /// A shunt's differs by a third there.
    const FLATNESS: f64 = 0.1;
    const PLATEAU: [f64; 2] = [0.95, 0.65];
    let smooth = despiked(current);
    let [level, before] = PLATEAU.map(|share| interpolate(voltage, &smooth, share * voltage[0]));
    let is_level = voltage[0] < 3.0 * SATURATED
        && level > (LEAST_LEVEL * largest_magnitude(&smooth)).max(10.0 * noise(voltage, current))
        && (before / level - 1.0).abs() < FLATNESS;
    (is_level && interpolate(voltage, &smooth, SATURATED) < 0.25 * level).then(|| {
        "taken as dark, with next to no current at 0 V; but the current levels off in reverse bias, \
         as that of a lit cell with an S-shaped curve does"
            .into()
    })
}

/// Whether a dark sweep lies almost wholly below 0 V, and bends there as early as a junction in forward bias.
fn bends_early_below_zero(voltage: &[f64], current: &[f64]) -> bool {
    /// In V. A single junction conducts below this, and few break down so soon.
    const FORWARD_REACH: f64 = 2.0;
    /// Over the second half of a sweep a diode's current grows by more than this factor, a leak's by 2 to 4.
    const KNEE: f64 = 10.0;
    let (lowest, highest) = (voltage[0], voltage[voltage.len() - 1]);
    if !(4.0 * highest.abs()..FORWARD_REACH).contains(&-lowest) || is_lit(voltage, current) {
        return false;
    }
    let smooth = despiked(current);
    let others = interpolate(voltage, &smooth, 0.5 * lowest).abs().max(smooth[smooth.len() - 1].abs());
    smooth[1] > KNEE * others.max(noise(voltage, current))
}

fn swap_leads(values: &mut [f64]) {
    values.reverse();
    values.iter_mut().for_each(|value| *value = 0.0 - *value);
}

fn convention(voltage: &[f64], current: &[f64]) -> Convention {
    let mut smooth = despiked(current);
    if starts_astray(voltage, current) {
        smooth[0] = smooth[1];
    }
    // The ends of a running median are raw readings.
    let skipped = if smooth.len() > 20 { 2 } else { 0 };
    let inner = &smooth[skipped..smooth.len() - skipped];
    // A current far above that at 0 V is one that the device absorbs, even if it falls again after a peak.
    let most = skipped + place_of_max(inner.iter().map(|current| current.abs()));
    if smooth[place_of_max(voltage.iter().map(|v| -v.abs()))].abs() < 0.5 * smooth[most].abs() {
        return if voltage[most] * smooth[most] > 0.0 { Convention::Load } else { Convention::Generator };
    }
    let first = inner[0];
    let rise = inner[place_of_max(inner.iter().map(|value| (value - first).abs()))] - first;
    // A sweep that stops before the knee has no trend to speak of, only a photocurrent.
    let is_load = if rise.abs() < 0.05 * first.abs() { first < 0.0 } else { rise > 0.0 };
    if is_load { Convention::Load } else { Convention::Generator }
}

fn polarity(voltage: &[f64], current: &[f64]) -> Polarity {
    let (mut other_voltage, mut other_current) = (voltage.to_vec(), current.to_vec());
    swap_leads(&mut other_voltage);
    swap_leads(&mut other_current);
    let shows_forward = |v: &[f64], i: &[f64]| is_lit(v, i) || tunnel_peak(v, i).is_some();
    // A knee in forward bias outweighs the few small readings on the other side.
    if shows_forward(voltage, current) || bends_early_below_zero(&other_voltage, &other_current) {
        return Polarity::Normal;
    }
    let reach = (-voltage[0]).min(voltage[voltage.len() - 1]);
    let conducts_backwards = reach > 0.0 && {
        let smooth = despiked(current);
        let [backward, forward] = [-reach, reach].map(|at| interpolate(voltage, &smooth, at).abs());
        backward > 3.0 * forward + 6.0 * noise(voltage, current)
    };
    let is_reversed =
        conducts_backwards || (voltage[0] < 0.0 && shows_forward(&other_voltage, &other_current));
    if is_reversed { Polarity::Reversed } else { Polarity::Normal }
}

/// Whether a curve in the generator convention has a photocurrent.
pub(super) fn is_lit(voltage: &[f64], current: &[f64]) -> bool {
    let first = voltage.partition_point(|&v| v < 0.0);
    let count = (voltage.len() / 12).max(3);
    let (level, around) = if first + count <= voltage.len() {
        (
            median(current[first..first + count].iter().copied()),
            first..voltage.len().min(first + count.max(6)),
        )
    } else {
        let around = voltage.len().saturating_sub(count)..voltage.len();
        let (v, i) = (&voltage[around.clone()], &current[around.clone()]);
        let level = Polynomial::fit(v, i, 1).at(0.0);
        // In the dark, a shunt's current in reverse bias heads for the origin.
        (if level > 0.7 * i[i.len() - 1] { level } else { 0.0 }, around)
    };
    let noise = noise(&voltage[around.clone()], &current[around]).min(4.0 * noise(voltage, current));
    level > 3.0 * noise && level > FAINTEST_LIGHT * largest_magnitude(current)
}

/// Files made for a logarithmic plot hold |I|, which falls to a sharp zero and rises again.
fn restore_signs(voltage: &[f64], current: &mut [f64]) -> bool {
    let zero = place_of_max(current.iter().map(|current| -current));
    if current[zero] < 0.0 || zero < 3 || zero + 3 > current.len() {
        return false;
    }
    let (before, after) = (&current[..zero], &current[zero + 1..]);
    let is_sharp = current[zero] <= 0.5 * current[zero - 1].max(current[zero + 1]);
    // The valley of a tunnel diode follows a peak instead.
    let falls = before[0] >= 0.5 * largest_magnitude(before);
    let level = median(before.iter().copied());
    let scatter = noise(&voltage[..zero], before);
    let is_signal =
        level > (5.0 * scatter).max(2.0 * current[zero]) && largest_magnitude(after) > 10.0 * scatter;
    if !(is_sharp && falls && is_signal && after[1] > after[0] && after[0] > current[zero]) {
        return false;
    }
    let is_before_zero =
        current[zero - 1] * current[zero - 1] * after[1] > after[0] * after[0] * before[zero - 2];
    current[..zero + usize::from(is_before_zero)].iter_mut().for_each(|current| *current = -*current);
    true
}
