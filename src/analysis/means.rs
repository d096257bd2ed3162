//! The mean and the root mean square of each probe over time, whatever rows are kept.
//!
//! A step's stages give its integral by the method's own weights, so a mean current is exactly the charge that
//! has moved. Where they disagree, or the circuit stores nothing, adaptive Simpson's rule takes over.

use std::sync::Arc;

use super::rows::Meters;
use crate::circuit::{Probe, TransientPlan};
use crate::error::{ErrorKind, Result};
use crate::results::Label;
use crate::solver::{STAGES, Snapshot, Stepper, average, average_error};

/// An estimate of a step's error is that of a lower order, so it may be this many times `reltol`.
const LENIENCE: f64 = 10.0;
/// A step is halved at most so often, which bounds the work on a column that is only rounding noise.
const MOST_HALVINGS: usize = 6;
/// What follows a corner is read this share of the step after it.
const PAST_CORNER: f64 = 1e-9;
/// A column is judged against at least this share of the largest one of its unit, and this absolute value.
const SHARE_OF_LARGEST: f64 = 1e-6;
const NOISE: f64 = 1e-12;

/// Every probe's value at one time.
struct Sample {
    time: f64,
    values: Vec<f64>,
}

pub(super) struct Means {
    probes: Arc<[Probe]>,
    meters: Meters,
    tolerance: f64,
    stages: [Vec<f64>; STAGES],
    /// Each probe's largest magnitude so far, and the error allowed in its mean over a step.
    peaks: Vec<f64>,
    allowed: Vec<f64>,
    /// Each probe's integral and that of its square, and the time that they cover.
    integrals: Vec<[f64; 2]>,
    duration: f64,
    is_lost: bool,
}

impl Means {
    pub fn new(probes: &Arc<[Probe]>, plan: &TransientPlan) -> Self {
        let zeros = vec![0.0; probes.len()];
        Self {
            probes: Arc::clone(probes),
            meters: Meters::new(probes),
            tolerance: LENIENCE * plan.reltol,
            stages: std::array::from_fn(|_| zeros.clone()),
            peaks: zeros.clone(),
            allowed: zeros,
            integrals: vec![[0.0; 2]; probes.len()],
            duration: 0.0,
            is_lost: false,
        }
    }

    pub fn note_stage(&mut self, stage: usize, Snapshot { reading, circuit }: Snapshot) {
        self.stages[stage].clear();
        self.meters.read(reading, circuit, &mut self.stages[stage]);
    }

    /// Passes over the latest step.
    pub fn skip(&mut self) {
        self.stages.swap(0, STAGES - 1);
    }

    /// Adds the latest step, which began at `from`, perhaps on a corner. A leap takes no time to speak of.
    pub fn add(&mut self, stepper: &mut Stepper, from: f64, from_corner: bool) -> Result<()> {
        if !stepper.has_leapt() && stepper.time() > from {
            self.raise_peaks();
            match self.integrate(stepper, from, from_corner) {
                Err(error) if error.kind() == ErrorKind::Convergence => self.is_lost = true,
                outcome => outcome?,
            }
            self.duration += stepper.time() - from;
        }
        self.skip();
        Ok(())
    }

    fn raise_peaks(&mut self) {
        let mut largest = Vec::new();
        for (column, probe) in self.probes.iter().enumerate() {
            let peak =
                self.stages.iter().fold(self.peaks[column], |peak, values| peak.max(values[column].abs()));
            let unit = probe.label.unit as usize;
            largest.resize(largest.len().max(unit + 1), 0.0f64);
            (self.peaks[column], largest[unit]) = (peak, largest[unit].max(peak));
        }
        for ((allowed, peak), probe) in self.allowed.iter_mut().zip(&self.peaks).zip(self.probes.iter()) {
            *allowed =
                self.tolerance * peak.max(SHARE_OF_LARGEST * largest[probe.label.unit as usize]) + NOISE;
        }
    }

    fn integrate(&mut self, stepper: &mut Stepper, from: f64, from_corner: bool) -> Result<()> {
        let (to, stages) = (stepper.time(), &self.stages);
        let values = |column: usize| stages.each_ref().map(|values| values[column]);
        let is_smooth = |(column, allowed): (usize, &f64)| average_error(values(column)).abs() <= *allowed;
        if !stepper.is_memoryless() && self.allowed.iter().enumerate().all(is_smooth) {
            for (column, [sum, squares]) in self.integrals.iter_mut().enumerate() {
                *sum += (to - from) * average(values(column));
                *squares += (to - from) * average(values(column).map(|value| value * value));
            }
            return Ok(());
        }
        let end = Sample { time: to, values: stages[STAGES - 1].clone() };
        let mut start = Sample { time: from, values: stages[0].clone() };
        let middle = self.sample(stepper, from.midpoint(to))?;
        // A row's time may also fall on a step of an expression, give or take rounding.
        if stepper.is_memoryless()
            && (from_corner || !self.vanishes([&start, &middle, &end], [0.5, -1.0, 0.5]))
        {
            start.values =
                self.sample(stepper, (from + PAST_CORNER * (to - from)).max(from.next_up()))?.values;
        }
        self.simpson(stepper, [&start, &middle, &end], MOST_HALVINGS)
    }

    fn sample(&mut self, stepper: &mut Stepper, time: f64) -> Result<Sample> {
        let (Snapshot { reading, circuit }, mut values) = (stepper.sample(time, false)?, Vec::new());
        self.meters.read(reading, circuit, &mut values);
        Ok(Sample { time, values })
    }

    /// Whether these weights on evenly spaced samples give next to nothing, for every probe.
    fn vanishes<const N: usize>(&self, samples: [&Sample; N], weights: [f64; N]) -> bool {
        let sum = |column: usize| {
            samples.iter().zip(weights).map(|(sample, weight)| weight * sample.values[column]).sum::<f64>()
        };
        self.allowed.iter().enumerate().all(|(column, allowed)| sum(column).abs() <= *allowed)
    }

    fn simpson(
        &mut self,
        stepper: &mut Stepper,
        samples @ [a, m, b]: [&Sample; 3],
        halvings: usize,
    ) -> Result<()> {
        if halvings == 0 || self.vanishes(samples, [0.5, -1.0, 0.5]) {
            for (column, [sum, squares]) in self.integrals.iter_mut().enumerate() {
                for (sample, weight) in samples.iter().zip([1.0, 4.0, 1.0]) {
                    let part = (b.time - a.time) * weight / 6.0 * sample.values[column];
                    (*sum, *squares) = (*sum + part, *squares + part * sample.values[column]);
                }
            }
            return Ok(());
        }
        let (left, right) =
            (self.sample(stepper, a.time.midpoint(m.time))?, self.sample(stepper, m.time.midpoint(b.time))?);
        let is_cubic = self.vanishes([a, &left, m, &right, b], [0.5, -2.0, 3.0, -2.0, 0.5]);
        let halvings = if is_cubic { 0 } else { halvings - 1 };
        self.simpson(stepper, [a, &left, m], halvings)?;
        self.simpson(stepper, [m, &right, b], halvings)
    }

    /// Undefined unless the run `is_complete`.
    pub fn metrics(&self, is_complete: bool) -> Vec<(Label, Option<f64>)> {
        let of_probe = |(Probe { label, .. }, [sum, squares]): (&Probe, &[f64; 2])| {
            [("mean", sum / self.duration), ("rms", (squares.max(0.0) / self.duration).sqrt())].map(
                |(what, value)| {
                    let value =
                        Some(value + 0.0).filter(|value| is_complete && !self.is_lost && value.is_finite());
                    (Label::new(format!("{what}_{}", label.name), label.unit), value)
                },
            )
        };
        self.probes.iter().zip(&self.integrals).flat_map(of_probe).collect()
    }
}
