//! Values that follow a waveform, as ngspice's sources. They are sampled from the circuit, so that
//! anything that depends on the light comes out right too.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::cards::Cards;
use crate::circuit::{Circuit, Plan, PlanKind};
use crate::devices::{Device, Junction, Linear};
use crate::error::Result;
use crate::limits;

/// How far a straight line may stray from a value, relative to it.
const TOLERANCE: f64 = 1e-5;
/// A step becomes a ramp of this share of the whole time.
const SHARPEST: f64 = 1e-9;
const SAMPLES_PER_PERIOD: f64 = 7.0;

pub(super) enum Wave {
    Sine { offset: f64, amplitude: f64, frequency: f64 },
    Lines(Vec<[f64; 2]>),
}

/// What may change in a part with time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Varying {
    /// A source's value or a photocurrent.
    Drive,
    /// A resistor's value or a series resistance.
    Resistance,
}

pub(super) type Waves = HashMap<(u32, Varying), Wave>;

impl Wave {
    /// Ends a source's line with this wave.
    pub(super) fn write_source(&self, cards: &mut Cards, start: &str) {
        match *self {
            Self::Sine { offset, amplitude, frequency } => {
                cards.add(format!("{start} sin(# # #)"), &[offset, amplitude, frequency]);
            }
            Self::Lines(ref points) => {
                cards.add(format!("{start} pwl("), &[]);
                points.iter().for_each(|point| cards.add("+ # #", point));
                cards.add("+ )", &[]);
            }
        }
    }

    /// Ends a behavioural source's line with this wave as an expression.
    pub(super) fn write_expression(&self, cards: &mut Cards, start: &str) {
        match *self {
            Self::Sine { offset, amplitude, frequency } => {
                cards.add(format!("{start}(#+(#)*sin(#*time))"), &[offset, amplitude, TAU * frequency]);
            }
            Self::Lines(ref points) => {
                cards.add(format!("{start}pwl(time"), &[]);
                points.iter().for_each(|point| cards.add("+ ,#,#", point));
                cards.add("+ )", &[]);
            }
        }
    }
}

/// A device's drive and resistance, and the device without them.
fn split(device: &Device) -> ([f64; 2], Device) {
    match *device {
        Device::Linear(linear) => {
            let resistance = if linear.resistance.is_finite() { linear.resistance } else { 0.0 };
            let rest =
                Linear { resistance: linear.resistance - resistance, current: 0.0, voltage: 0.0, ..linear };
            ([linear.current + linear.voltage, resistance], Device::Linear(rest))
        }
        Device::Junction(ref junction) => {
            let rest = Junction { photocurrent: 0.0, rs: 0.0, ..junction.clone() };
            ([junction.photocurrent, junction.rs], Device::Junction(rest))
        }
    }
}

/// The drive and the resistance of each timed part in turn, at one time.
#[derive(Clone)]
struct Sample {
    time: f64,
    values: Vec<f64>,
}

struct Sampler<'a> {
    circuit: &'a mut Circuit,
    parts: Vec<u32>,
    fixed: Vec<Device>,
    fractions: Vec<f64>,
    taken: usize,
    /// Why the circuit cannot be exported.
    refusal: Option<String>,
}

impl Sampler<'_> {
    fn at(&mut self, time: f64) -> Result<Sample> {
        self.circuit.set_time(time)?;
        let mut values = Vec::with_capacity(2 * self.parts.len());
        for (&part, fixed) in self.parts.iter().zip(&self.fixed) {
            let (varying, rest) = split(&self.circuit.devices()[part as usize]);
            if rest != *fixed {
                let name = self.circuit.topology().part_name(part);
                self.refusal = Some(format!(
                    "in {name}, more than a source, photocurrent or series resistance changes with time"
                ));
            }
            values.extend(varying);
        }
        self.taken += values.len() + 1;
        if self.circuit.fractions() != self.fractions {
            self.refusal = Some("the fraction of a coupling changes with time".into());
        } else if self.taken > limits::DECK_NUMBERS {
            self.refusal =
                Some(format!("its waveforms need more than the limit of {} numbers", limits::DECK_NUMBERS));
        }
        Ok(Sample { time, values })
    }

    /// Every corner, and several samples in each period and in each pulse that an expression makes.
    fn coarse(&mut self, stop: f64) -> Result<Vec<Sample>> {
        let longest =
            self.circuit.shortest_period().map_or(stop, |period| period.min(stop)) / SAMPLES_PER_PERIOD;
        let (mut samples, mut time) = (vec![self.at(0.0)?], 0.0);
        let mut lookahead = self.circuit.lookahead();
        while time < stop && self.refusal.is_none() {
            let corner = self.circuit.next_corner(time).unwrap_or(stop).min(stop);
            let end = if corner - time < 1.5 * longest { corner } else { time + longest };
            let smooth = self.circuit.horizon(&mut lookahead, time, end - time);
            time =
                smooth.corner.unwrap_or(if smooth.length < end - time { time + smooth.length } else { end });
            samples.push(self.at(time)?);
        }
        Ok(samples)
    }

    /// Halves the intervals until each signal that is not a sine is straight in them.
    fn refined(&mut self, mut ahead: Vec<Sample>, sines: &[Option<Wave>], stop: f64) -> Result<Vec<Sample>> {
        let floor = |k: usize| 1e-3 * ahead.iter().fold(0.0, |most, sample| sample.values[k].abs().max(most));
        let signals: Vec<(usize, f64)> =
            (0..sines.len()).filter(|&k| sines[k].is_none()).map(|k| (k, floor(k))).collect();
        ahead.reverse();
        let mut done: Vec<Sample> = ahead.pop().into_iter().collect();
        while let (Some(left), Some(right), None) = (done.last(), ahead.last(), &self.refusal) {
            let middle = self.at(0.5 * (left.time + right.time))?;
            let bent = |&(k, floor): &(usize, f64)| {
                let straight = 0.5 * (left.values[k] + right.values[k]);
                let size = if k % 2 == 0 { straight.abs().max(floor) } else { straight.abs() };
                (middle.values[k] - straight).abs() > TOLERANCE * size
            };
            if right.time - left.time > SHARPEST * stop && signals.iter().any(bent) {
                ahead.push(middle);
            } else {
                done.extend(ahead.pop());
            }
        }
        Ok(done)
    }
}

/// The waves of a transient, or why there can be none. The circuit is left at t = 0.
pub(super) fn sample(circuit: &mut Circuit, plan: &Plan) -> Result<Result<Waves, String>> {
    let PlanKind::Transient(transient) = &plan.kind else { return Ok(Ok(Waves::new())) };
    let (parts, period) = (circuit.timed_parts().to_vec(), circuit.shortest_period());
    let fixed = parts.iter().map(|&part| split(&circuit.devices()[part as usize]).1).collect();
    let fractions = circuit.fractions().to_vec();
    let mut sampler = Sampler { circuit, parts, fixed, fractions, taken: 0, refusal: None };
    let coarse = sampler.coarse(transient.stop)?;
    let crest = sampler.at(period.unwrap_or(0.0) / 4.0)?;
    let sines: Vec<Option<Wave>> = (0..crest.values.len()).map(|k| sine(&coarse, &crest, k)).collect();
    let samples = sampler.refined(coarse, &sines, transient.stop)?;
    sampler.at(0.0)?;
    let mut waves = Waves::new();
    for (k, sine) in sines.into_iter().enumerate() {
        let (part, what) = (sampler.parts[k / 2], [Varying::Drive, Varying::Resistance][k % 2]);
        let values = || samples.iter().map(|sample| sample.values[k]);
        if values().all(|value| value == samples[0].values[k]) {
            continue;
        }
        if what == Varying::Resistance && values().any(|ohms| ohms == 0.0 || ohms.is_infinite()) {
            let name = sampler.circuit.topology().part_name(part);
            return Ok(Err(format!("the resistance of {name} is zero or infinite for a part of the time")));
        }
        waves.insert((part, what), sine.unwrap_or_else(|| lines(&samples, k)));
    }
    Ok(sampler.refusal.map_or(Ok(waves), Err))
}

/// Signal `k` as a sine with its first crest at `crest`, if it is one.
fn sine(samples: &[Sample], crest: &Sample, k: usize) -> Option<Wave> {
    let offset = samples[0].values[k];
    let (amplitude, frequency) = (crest.values[k] - offset, 0.25 / crest.time);
    let fits = |sample: &Sample| {
        let expected = offset + amplitude * (TAU * frequency * sample.time).sin();
        (sample.values[k] - expected).abs() < 1e-7 * amplitude.abs()
    };
    samples.iter().all(fits).then_some(Wave::Sine { offset, amplitude, frequency })
}

/// Signal `k` without the points that lie on a line with their neighbours.
fn lines(samples: &[Sample], k: usize) -> Wave {
    let mut points: Vec<[f64; 2]> = Vec::new();
    for [t, y] in samples.iter().map(|sample| [sample.time, sample.values[k]]) {
        if let [.., [t0, y0], [t1, y1]] = points[..]
            && (y0 + (y - y0) * (t1 - t0) / (t - t0) - y1).abs() <= 1e-11 * y.abs().max(y0.abs())
        {
            points.pop();
        }
        points.push([t, y]);
    }
    Wave::Lines(points)
}
