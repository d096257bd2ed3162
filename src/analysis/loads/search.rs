//! The highest of all peaks of the power.
//!
//! An even sample, reached from the dark, finds the peaks. Where the circuit can fold, other states have the same
//! voltages. Then each port in turn is swept both ways from the best state so far, until none finds a better one.

use super::climb::{Summit, climb, scramble};
use super::ports::{Loaded, Ports};
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::math::least_squares::largest_magnitude;
use crate::math::search::{self, Point, Rank};
use crate::solver::Event;

/// A port is searched this share of its scale beyond 0 V and open circuit, since the others shift it.
const OVERREACH: f64 = 0.15;
/// The sample has so many voltages of each port for each junction, which may each make a peak, and at most so many points.
const SAMPLES_PER_JUNCTION: usize = 4;
const MOST_SAMPLES: usize = 4000;
/// A sweep stops at as many voltages, but at most at these: its own steps find the peaks that folds make.
const MOST_MARKS: usize = 400;
/// So many are climbed, of the sample and of each sweep.
const MOST_PEAKS: usize = 12;
/// A peak that is higher by less than this share is the same one, found again.
const LEAST_GAIN: f64 = 1e-10;
/// Ports that do not interact need one round of sweeps, and a second to show it. This bounds the others.
const MOST_ROUNDS: usize = 6;

pub(super) fn best(ports: &mut Ports, open: &Loaded) -> Result<Loaded> {
    let junctions = ports.circuit.devices().iter().filter_map(Device::junction).count();
    let per_port = SAMPLES_PER_JUNCTION * junctions.max(2);
    let (peaks, spacing) = sampled_peaks(ports, open, per_port);
    let best = highest(ports, peaks, spacing);
    ports.progress.check()?;
    let mut best = best.ok_or_else(|| Error::convergence("no voltages of the ports have a solution"))?;
    let count = open.volts.len();
    let mut unswept = if ports.can_fold { count } else { 0 };
    for port in (0..count).cycle().take(MOST_ROUNDS * count) {
        if unswept == 0 {
            break;
        }
        let far = open.volts[port] + (OVERREACH * ports.scales[port]).copysign(open.volts[port]);
        let peaks = swept_peaks(ports, [&best.loaded, open], port, far, per_port.min(MOST_MARKS));
        let least = best.loaded.power() + LEAST_GAIN * best.loaded.power().abs();
        if let Some(better) = highest(ports, peaks, spacing).filter(|other| other.loaded.power() > least) {
            (best, unswept) = (better, count);
        }
        unswept -= 1;
    }
    let best = if best.is_level { best.loaded } else { scramble(ports, best.loaded, spacing) };
    ports.progress.check()?;
    Ok(best)
}

fn highest(ports: &mut Ports, peaks: Vec<Loaded>, reach: f64) -> Option<Summit> {
    let summits = peaks.into_iter().map(|peak| climb(ports, peak, reach));
    summits.max_by(|a, b| a.loaded.power().total_cmp(&b.loaded.power()))
}

/// The points of the sample that have no better neighbour, and the share of the range between two points.
fn sampled_peaks(ports: &mut Ports, open: &Loaded, per_port: usize) -> (Vec<Loaded>, f64) {
    let (count, is_coupled) = (open.volts.len(), !ports.circuit.topology().couplings.is_empty());
    let highest = largest_magnitude(&open.volts);
    let mut trial = |shares: &[f64]| {
        let volts = |k: usize| {
            // A dark subcell may be worth driving, for the light that it gives to others.
            let beyond = if is_coupled && open.volts[k].abs() < OVERREACH * ports.scales[k] {
                highest
            } else {
                OVERREACH * ports.scales[k]
            };
            open.volts[k].min(0.0) - beyond + shares[k] * (open.volts[k].abs() + 2.0 * beyond)
        };
        let volts = Vec::from_iter((0..count).map(volts));
        ports.light_up(&volts).ok().filter(|loaded| loaded.power().is_finite())
    };
    let (places, spacing) =
        search::sample(&vec![None; count], per_port.saturating_pow(count as u32).min(MOST_SAMPLES));

    let points = places
        .into_iter()
        .map(|at| Point { rank: trial(&at).as_ref().map_or(Rank::FAILED, Loaded::rank), at });
    let peaks = search::basins(points.collect(), &spacing);
    // They are solved again, since the states of a whole sample could fill the memory.
    (peaks.iter().take(MOST_PEAKS).filter_map(|peak| trial(&peak.at)).collect(), spacing[0])
}

/// The peaks that one port passes from `far`, beyond open circuit, to 0 V and back, and on the way out from a
/// short circuit that is reached from the dark.
fn swept_peaks(
    ports: &mut Ports,
    [from, open]: [&Loaded; 2],
    port: usize,
    far: f64,
    marks: usize,
) -> Vec<Loaded> {
    let mut peaks = Vec::new();
    let mut sweep = |ports: &mut Ports, from: &Loaded, to: f64| {
        let (found, end) = peaks_on_way(ports, from, port, to, marks);
        peaks.extend(found);
        end
    };
    let opened = sweep(ports, from, far);
    // With heat there may be no steady state on a part of the way, and another branch behind that.
    if opened.volts[port] != far {
        let mut volts = from.volts.clone();
        volts[port] = open.volts[port];
        if let Ok(beyond) = ports.go(open, &volts) {
            sweep(ports, &beyond, 0.0);
        }
    }
    let shorted = sweep(ports, &opened, 0.0);
    sweep(ports, &shorted, far);
    if let Some(lit) = ports.light_up(&shorted.volts).ok().filter(|lit| !are_alike(lit, &shorted)) {
        sweep(ports, &lit, far);
    }
    peaks.sort_by(|a, b| b.power().total_cmp(&a.power()));
    peaks.dedup_by(|a, b| are_alike(a, b));
    peaks
}

/// Whether the ports can hardly tell two states apart.
fn are_alike(a: &Loaded, b: &Loaded) -> bool {
    let agree = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= LEAST_GAIN * a.abs());
    agree(&a.volts, &b.volts) && agree(&a.currents, &b.currents)
}

/// The highest points that have no better neighbour on their own branch, and the last point.
fn peaks_on_way(
    ports: &mut Ports,
    from: &Loaded,
    port: usize,
    to: f64,
    marks: usize,
) -> (Vec<Loaded>, Loaded) {
    let start = from.volts[port];
    let marks = (0..marks).rev().map(|left| to + (start - to) * left as f64 / marks as f64);
    let (mut peaks, mut last, mut is_rising) = (Vec::<Loaded>::new(), from.clone(), false);
    let mut keep = |peak: Loaded| {
        peaks.insert(peaks.partition_point(|other| other.power() >= peak.power()), peak);
        peaks.truncate(MOST_PEAKS);
    };
    // A failure only ends the way early, as where a bare diode is driven far forward.
    _ = ports.sweep(from, port, marks, |event, next| {
        // No slope can be taken at the very end of a branch, so a climb sets out from the point before.
        if event == Event::Fold {
            return;
        }
        let (has_jumped, rises) =
            (matches!(event, Event::Jumped(_) | Event::Leapt(_)), next.power() >= last.power());
        let before = std::mem::replace(&mut last, next);
        if is_rising && (has_jumped || !rises) {
            keep(before);
        }
        is_rising = has_jumped || rises;
    });
    if is_rising {
        keep(last.clone());
    }
    (peaks, last)
}
