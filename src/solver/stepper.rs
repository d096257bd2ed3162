//! Takes a circuit through time, in steps of `esdirk`.

use super::esdirk::{GAMMA, Moment, STAGES, TIMES, WEIGHTS, error_rate};
use super::growth::{Instability, Watch};
use super::layout::LANES;
use super::limiting::Tolerance;
use super::network::{Network, State};
use super::newton::Bias;
use super::predictor::Predictor;
use super::reading::Reading;
use super::step_size::{CAUTION, Controller, Refusal, STRETCH};
use super::storage::Store;
use super::tracer::MOTION;
use crate::circuit::{Circuit, Horizon, Lookahead, TransientPlan};
use crate::error::{Error, Result};
use crate::number::rounded;

/// After a corner the rates are found again by two backward Euler steps of this share of the step.
const RESTART: f64 = 1e-6;
/// An inductor that carries next to nothing is being cut off if its voltage moves by this share of its largest.
const CUTOFF: f64 = 2e-3;

pub(crate) struct Stepper<'a> {
    pub(super) network: &'a mut Network,
    pub(super) circuit: &'a mut Circuit,
    pub(super) controller: Controller,
    lookahead: Lookahead,
    watch: Watch,
    pub(super) tolerance: Tolerance,
    /// The ends of the latest step, and its length.
    pub(super) from: Moment,
    pub(super) to: Moment,
    pub(super) length: f64,
    /// Where the next step starts.
    pub(super) now: Moment,
    /// At each stage: the stores' rates of change, and the junctions' voltages.
    rates: [Vec<f64>; STAGES],
    pub(super) voltages: [Vec<f64>; STAGES],
    /// Each store's capacitance or inductance at the latest stage.
    pub(super) slopes: Vec<f64>,
    peak_rates: Vec<f64>,
    predictor: Predictor,
    /// The rates in `now` are those from before a corner.
    at_corner: bool,
    /// The latest step went across a jump that takes no time.
    pub(super) has_leapt: bool,
    /// The network's latest solution is not the end of the step as it is to be read.
    pub(super) has_left_end: bool,
    pub(super) sampled: State,
}

impl<'a> Stepper<'a> {
    /// Starts from a solution at rest, which another network of the same circuit has found.
    pub fn new(
        network: &'a mut Network,
        circuit: &'a mut Circuit,
        rest: Reading,
        plan: &TransientPlan,
    ) -> Self {
        let state = network.adopt(rest.network, rest.state);
        let charges = network.stored_at_rest(rest, &state);
        let zeros = vec![0.0; charges.len()];
        let now = Moment { time: 0.0, remainder: 0.0, state, charges, rates: zeros.clone() };
        Self {
            controller: Controller::new(network, circuit, plan),
            lookahead: circuit.lookahead(),
            watch: Watch::new(network, plan.stop),
            tolerance: if plan.reltol >= 1e-6 && !zeros.is_empty() {
                Tolerance::ROW
            } else {
                Tolerance::TIGHT
            },
            from: now.clone(),
            to: now.clone(),
            length: 0.0,
            sampled: now.state.clone(),
            now,
            rates: std::array::from_fn(|_| zeros.clone()),
            peak_rates: zeros.clone(),
            slopes: zeros,
            predictor: Predictor::default(),
            at_corner: true,
            has_leapt: false,
            has_left_end: false,
            voltages: Default::default(),
            network,
            circuit,
        }
    }

    pub fn time(&self) -> f64 {
        self.now.time
    }

    /// Whether the circuit only follows its sources.
    pub fn is_memoryless(&self) -> bool {
        self.now.charges.is_empty()
    }

    pub fn has_leapt(&self) -> bool {
        self.has_leapt
    }

    pub fn instability(&self) -> Option<Instability> {
        self.watch.found
    }

    /// The end of the latest step.
    pub fn reading(&mut self, polished: bool) -> Result<Reading<'_>> {
        if self.has_left_end {
            return self.sample(self.to.time, polished);
        }
        if polished {
            self.network.polish(&mut self.to.state, Bias::NONE);
        }
        Ok(self.network.read(&self.to.state))
    }

    /// Takes one step, which ends at `limit` or before.
    pub fn step(&mut self, limit: f64) -> Result<()> {
        let (corner, smooth) = self.look_ahead(limit);
        let (goal, mut rescued) = (corner.unwrap_or(limit), false);
        let room = goal - self.now.time - self.now.remainder;
        self.has_leapt = false;
        let length = loop {
            self.network.progress.check()?;
            let length = self.controller.propose(room, smooth.min(self.watch.longest), self.at_corner);
            (self.length, self.has_left_end) = (length, false);
            let refusal = match self.attempt(length, goal, length == room)? {
                Some(refusal) => refusal,
                None if self.is_memoryless() => Refusal::Error(0.0),
                None => Refusal::Error(self.error()?),
            };
            let motion = self.network.motion(&self.now.state, &self.to.state) / (1.5 * MOTION);
            if self.controller.accepts(length, refusal, motion) {
                break length;
            }
            if refusal == Refusal::Unstable {
                self.break_tie();
            }
            if self.controller.has_collapsed() {
                rescued = true;
                break self.rescue(goal, room, refusal)?;
            }
        };
        let from = self.now.time;
        (self.length, self.has_leapt) = (length, rescued);
        self.now.copy(&self.to);
        let cut_off = !rescued && self.straighten_cutoffs();
        self.has_left_end = !rescued && (cut_off || self.has_left_end);
        self.at_corner = rescued || cut_off || (corner.is_some() && length == room);
        if rescued {
            self.predictor.forget();
            self.watch.note_leap(from);
        }
        self.predictor.record(self.now.time, &self.now.state);
        self.watch.note_step(self.network, &self.now.state, from, length);
        Ok(())
    }

    /// The next corner up to `limit` that a step might reach, and the length over which the inputs are smooth.
    fn look_ahead(&mut self, limit: f64) -> (Option<f64>, f64) {
        let corner = self.circuit.next_corner(self.now.time).filter(|&corner| corner <= limit);
        let room = corner.unwrap_or(limit) - self.now.time;
        // A step must not end on a corner without knowing it, so the view goes past the step.
        let view = room.min(STRETCH * STRETCH * self.controller.wanted());
        let Horizon { length, corner: nearer } =
            self.circuit.horizon(&mut self.lookahead, self.now.time, view);
        (nearer.or(corner), if length < view { length / (STRETCH * STRETCH) } else { f64::INFINITY })
    }

    /// Fills `from` and `to`, or says why it cannot.
    fn attempt(&mut self, length: f64, goal: f64, arrives: bool) -> Result<Option<Refusal>> {
        self.from.copy(&self.now);
        self.to.state.clone_from(&self.now.state);
        let mut length = length;
        if self.at_corner && !self.is_memoryless() {
            for _ in 0..2 {
                self.network.storage.history.clone_from(&self.from.charges);
                self.from.advance(RESTART * length);
                // A waveform has its old value at the corner itself.
                let time = self.from.time.max(self.now.time.next_up());
                if let Some(refusal) = self.solve_stage(time, 1.0 / (RESTART * length))? {
                    return Ok(Some(refusal));
                }
                self.from.charges.clone_from(&self.to.charges);
            }
            self.from.rates.clone_from(&self.to.rates);
            self.from.state.clone_from(&self.to.state);
            length *= 1.0 - 2.0 * RESTART;
        }
        (self.to.time, self.to.remainder) = (self.from.time, self.from.remainder);
        self.to.advance(length);
        if arrives || self.to.time >= goal {
            (self.to.time, self.to.remainder) = (goal, 0.0);
        }
        self.rates[0].clone_from(&self.from.rates);
        self.voltages[0].clone_from(&self.from.state.u);
        let first = if self.is_memoryless() { STAGES - 1 } else { 1 };
        for stage in first..STAGES {
            let time =
                if stage == STAGES - 1 { self.to.time } else { self.from.time + TIMES[stage] * length };
            let time = if self.at_corner { time.max(self.now.time.next_up()) } else { time };
            if stage > first {
                self.stretch(TIMES[stage] / TIMES[stage - 1]);
            } else {
                self.predictor.predict(self.network, time, &mut self.to.state);
            }
            let history = &mut self.network.storage.history;
            history.clone_from(&self.from.charges);
            for (weight, rates) in WEIGHTS[stage].iter().zip(&self.rates) {
                history.iter_mut().zip(rates).for_each(|(charge, rate)| *charge += length * weight * rate);
            }
            if let Some(refusal) = self.solve_stage(time, 1.0 / (GAMMA * length))? {
                return Ok(Some(refusal));
            }
            self.rates[stage].clone_from(&self.to.rates);
            self.voltages[stage].clone_from(&self.to.state.u);
        }
        Ok(None)
    }

    /// Scales how far the junctions have come since the step began.
    fn stretch(&mut self, factor: f64) {
        let packs = self
            .to
            .state
            .u
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .zip(self.from.state.u.as_chunks::<LANES>().0);
        for (index, (u, start)) in packs.enumerate() {
            self.network.shift(index, u, std::array::from_fn(|l| (factor - 1.0) * (u[l] - start[l])));
        }
    }

    /// Puts the network at a time, keeping its history.
    pub(super) fn prepare(
        network: &mut Network,
        circuit: &mut Circuit,
        state: &mut State,
        time: f64,
        alpha: f64,
    ) -> Result<()> {
        if !circuit.timed_parts().is_empty() {
            let history = std::mem::take(&mut network.storage.history);
            circuit.set_time(time)?;
            network.update(circuit, Some(circuit.timed_parts()), state)?;
            if history.len() != network.storage.stores.len() {
                return Err(Error::input(format!(
                    "a capacitance or inductance comes or goes at {} s: keep it above zero",
                    rounded(time)
                )));
            }
            network.storage.history = history;
        }
        network.factored &= network.storage.alpha == alpha;
        network.storage.alpha = if network.storage.stores.is_empty() { 0.0 } else { alpha };
        Ok(())
    }

    /// Solves into `to`.
    fn solve_stage(&mut self, time: f64, alpha: f64) -> Result<Option<Refusal>> {
        Self::prepare(self.network, self.circuit, &mut self.to.state, time, alpha)?;
        if self.network.solve(&mut self.to.state, Bias::NONE, self.tolerance, 40).is_none() {
            return Ok(Some(Refusal::NoConvergence));
        }
        self.read_stores();
        // A mode that grows faster than the step would be turned into one that decays.
        Ok((!self.network.is_stable(Bias::NONE)).then_some(Refusal::Unstable))
    }

    fn read_stores(&mut self) {
        let storage = &self.network.storage;
        for (index, stored) in storage.stores.iter().enumerate() {
            (self.to.charges[index], self.slopes[index]) =
                self.network.stored_after_solve(stored, &self.to.state);
            self.to.rates[index] = storage.alpha * (self.to.charges[index] - storage.history[index]);
        }
    }

    /// The step's error over that allowed.
    fn error(&mut self) -> Result<f64> {
        let error = |index: usize| self.length * error_rate(self.rates.each_ref().map(|rates| rates[index]));
        let embedded = CAUTION * self.controller.measure(self.network, &self.to, &self.slopes, error);
        Ok(if embedded > 1.0 { embedded } else { embedded.max(self.defect()?) })
    }

    /// When a diode cuts an inductor off, the inductor's voltage jumps within a step, and the stages
    /// overshoot that. Such an inductor gets its mean voltage at both ends. Returns whether there was one.
    fn straighten_cutoffs(&mut self) -> bool {
        let mut found = false;
        for (index, stored) in self.network.storage.stores.iter().enumerate() {
            let rates = self.rates.each_ref().map(|rates| rates[index]);
            let spread = rates.iter().map(|rate| (rate - rates[0]).abs()).fold(0.0, f64::max);
            let flux = self.from.charges[index].abs().max(self.to.charges[index].abs());
            let is_idle = matches!(stored.store, Store::Inductor(henries) if self.controller.is_near_zero(index, flux / henries));
            self.peak_rates[index] = self.peak_rates[index].max(rates[0].abs());
            if is_idle && spread > CUTOFF * self.peak_rates[index] {
                let mean = (self.to.charges[index] - self.from.charges[index]) / self.length;
                (self.from.rates[index], self.to.rates[index], found) = (mean, mean, true);
            }
        }
        found
    }

    /// Identical tunnel junctions that lose their balance need a first one to switch.
    fn break_tie(&mut self) {
        self.sampled.clone_from(&self.now.state);
        self.network.push_leader(
            &mut self.sampled,
            |lane| self.to.state.u[lane] - self.now.state.u[lane],
            1e-11,
        );
        for (index, stored) in self.network.storage.stores.iter().enumerate() {
            if stored.branch < self.network.layout.tunnels {
                self.now.charges[index] +=
                    self.slopes[index] * (self.sampled.u[stored.branch] - self.now.state.u[stored.branch]);
            }
        }
    }

    /// A tunnel junction without capacitance jumps in no time. Returns the length of the step across that.
    fn rescue(&mut self, goal: f64, room: f64, refusal: Refusal) -> Result<f64> {
        let place = match refusal {
            Refusal::Error(_) => self.controller.worst_store(self.network),
            _ => None,
        };
        let place = place.unwrap_or_else(|| self.network.worst_place(&self.to.state));
        if let Some(length) = self.controller.leap().filter(|_| self.network.layout.tunnels > 0) {
            let length = length.min(room);
            self.to.copy(&self.now);
            self.to.advance(length);
            if length == room {
                (self.to.time, self.to.remainder) = (goal, 0.0);
            }
            self.network.storage.history.clone_from(&self.now.charges);
            Self::prepare(self.network, self.circuit, &mut self.to.state, self.to.time, 1.0 / length)?;
            self.network.push_leader(&mut self.to.state, |lane| self.predictor.trend(lane), 1e-3);
            if self.network.relax(&mut self.to.state, Bias::NONE, Tolerance::TIGHT) {
                self.read_stores();
                self.from.copy(&self.now);
                self.from.rates.clone_from(&self.to.rates);
                return Ok(length);
            }
        }
        self.network.progress.check()?;
        Err(Error::convergence(format!(
            "no time step can be taken at {} s. The worst is {place}. Likely a current is forced with no path, a \
             junction is driven far forward with no series resistance, or a switching junction has no capacitance. \
             Tried: ever shorter steps, and letting the circuit relax.",
            rounded(self.now.time)
        )))
    }
}
