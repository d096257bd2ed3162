//! Readings at the ends of a sweep that show the instrument's limit and not the device.

use super::signal::{interpolate, noise};
use crate::math::least_squares::{Polynomial, extent, largest_magnitude, median, robust_deviation};

/// Takes a curve in the generator convention, and says what it removed.
pub(super) fn remove(voltage: &mut Vec<f64>, current: &mut Vec<f64>, stated: Option<f64>) -> Vec<String> {
    let mut notes = Vec::from_iter(join_open_circuit(voltage, current));
    let largest = largest_magnitude(current);
    let limit = stated.filter(|limit| (largest / limit - 1.0).abs() < 0.01);
    for is_forward in [true, false] {
        let level = current[current.len() - 1];
        let can_be_clipped = if is_forward {
            level <= 0.0
        } else {
            // The photocurrent is a plateau too, but a clipped breakdown lies well above it, and below 0 V.
            let rising = |values: &[f64]| Vec::from_iter(values.iter().rev().copied());
            let highest = voltage[0].min(0.0);
            voltage[voltage.len() - 1] < 0.0
                && level > 0.05 * largest
                && level > 1.2 * interpolate(&rising(voltage), &rising(current), highest)
        };
        let at_limit = |current: &&f64| limit.is_some_and(|limit| current.abs() > 0.999 * limit);
        let count = plateau(voltage, current).max(current.iter().rev().take_while(at_limit).count());
        let mut kept = current.len() - count;
        if can_be_clipped && count > 0 && kept >= 4 && voltage[0] != voltage[kept - 1] {
            // A tracer that cannot sink current writes zeros; the first may be all that shows Voc.
            kept += usize::from(level == 0.0 && current[kept - 1] > 0.25 * largest);
            let (count, from, level) =
                (current.len() - kept, voltage[kept.min(voltage.len() - 1)], level.abs());
            let cause = match level {
                0.0 => "zeros beyond open circuit".to_owned(),
                _ => format!("clipped at a compliance of {level:.3e} A"),
            };
            notes.push(format!(
                "left out {count} of {} readings, from {from:.4} V on, as {cause} (--keep-clipped keeps them)",
                current.len()
            ));
            voltage.truncate(kept);
            current.truncate(kept);
        }
        voltage.reverse();
        current.reverse();
    }
    notes
}

/// Until a contact closes the meter reads nothing, and then the whole photocurrent at once. Takes readings
/// of either sign, since this leap would mislead the choice of the convention.
pub(super) fn drop_dead_start(voltage: &mut Vec<f64>, current: &mut Vec<f64>) -> Option<String> {
    /// An open input reads less than this share of the photocurrent.
    const DEAD: f64 = 1e-3;
    /// So many readings after the leap stay within this share of the first, unlike a spike.
    const PLATEAU: (usize, f64) = (4, 0.2);
    /// Below this share of the largest current, a leap may be the last digit of a dark sweep.
    const FAINT: f64 = 0.01;
    let least = FAINT * largest_magnitude(current);
    let count = current.iter().position(|current| current.abs() > least)?;
    let (dead, live) = current.split_at(count);
    let is_level = live.get(..PLATEAU.0)?.iter().all(|current| (current / live[0] - 1.0).abs() < PLATEAU.1);
    // A photocurrent falls towards open circuit, while a dark current only grows.
    let falls = live[live.len() - 1] / live[0] < 1.0 - PLATEAU.1;
    let is_sweep_left = voltage[count..].chunk_by(|a, b| a == b).nth(2).is_some();
    if count < 2 || largest_magnitude(dead) > DEAD * live[0].abs() || !(is_level && falls && is_sweep_left) {
        return None;
    }
    let note = format!(
        "left out {count} of {} readings, up to {:.4} V, as taken with no contact (--keep-clipped keeps them)",
        current.len(),
        voltage[count - 1]
    );
    voltage.drain(..count);
    current.drain(..count);
    Some(note)
}

/// A tracer that rests at open circuit repeats that reading, with its voltage's noise.
fn join_open_circuit(voltage: &mut Vec<f64>, current: &mut Vec<f64>) -> Option<String> {
    /// Zeros over a wider share of the voltage are a sweep that went on.
    const AT_REST: f64 = 0.01;
    let count = current.iter().rev().take_while(|&&current| current == 0.0).count();
    let first = current.len() - count;
    if count < 2 || first < 3 || voltage[voltage.len() - 1] - voltage[first] > AT_REST * voltage[first] {
        return None;
    }
    voltage[first] = voltage[first..].iter().sum::<f64>() / count as f64;
    voltage.truncate(first + 1);
    current.truncate(first + 1);
    Some(format!("joined {count} readings at open circuit into their mean"))
}

/// How many of the last readings lie level, although the curve reached them at a slope.
fn plateau(voltage: &[f64], current: &[f64]) -> usize {
    let last = current[current.len() - 1];
    let near =
        current.iter().rev().take_while(|&current| (current - last).abs() <= 0.02 * last.abs()).count();
    let outer = &current[current.len() - near.div_ceil(2)..];
    let level = median(outer.iter().copied());
    let scatter = robust_deviation(outer.iter().map(|current| current - level));
    let is_level = |current: &f64| (current - level).abs() <= (4.0 * scatter).max(3e-4 * level.abs());
    let start =
        current.len() - near + current[current.len() - near..].iter().take_while(|i| !is_level(i)).count();
    let count = current.len() - start;
    if count < 2 || start < 4 {
        return 0;
    }
    let approach = start.saturating_sub(count.max(3).min(start / 8).max(2))..start;
    let slope = Polynomial::fit(&voltage[approach.clone()], &current[approach], 1).slope();
    // In compliance a meter that senses the voltage repeats it too.
    let step = (voltage[start - 1] - voltage[start - 2]).abs();
    let width = (voltage[voltage.len() - 1] - voltage[start]).abs().max(step * (count - 1) as f64);
    let (low, high) = extent(current[start..].iter().copied());
    // A few noisy readings may lie level by chance, but not as level as a limiter holds them.
    if count < 5 && high - low > 1e-3 * level.abs() {
        return 0;
    }
    let before = start.saturating_sub(30)..start;
    let mut along = voltage[before.clone()].to_vec();
    along.iter_mut().for_each(|v| *v = (*v - voltage[0]).abs());
    let doubt = (high - low).max(noise(&along, &current[before]).min(0.02 * level.abs()));
    if slope.abs() * width > 10.0 * doubt && slope.abs() * width > 0.005 * level.abs() { count } else { 0 }
}
