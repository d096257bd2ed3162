//! Takes a circuit through time, in steps of `esdirk`.

mod dense_output;
mod esdirk;
mod growing_modes;
mod growth;
mod step_size;

use esdirk::{GAMMA, Moment, Stage, TIMES, WEIGHTS};
pub(crate) use esdirk::{STAGES, average, average_error};
pub(crate) use growth::Instability;
use growth::Watch;
pub(crate) use step_size::fewest_steps;
use step_size::{CAUTION, Controller, Refusal, STRETCH};

use super::continuation::MOST_MOTION;
use super::network::{LANES, Lane, State, Store, Stored};
use super::newton::{Bias, Currents, Predictor, Reading, Solver, Tolerance};
use crate::circuit::{Circuit, Horizon, Lookahead, TransientPlan};
use crate::error::{Error, Result};
use crate::math::index::Per;
use crate::units::format::rounded;

/// Down to this `reltol`, Newton's error at the rows' tolerance is far below that of a step.
const LOOSE_RELTOL: f64 = 1e-6;
/// From a good guess, more iterations than this mean that a shorter step is the cheaper way.
const MOST_ITERATIONS: usize = 40;
/// The motion that tips equal junctions with a capacitance, well above rounding, and that starts a leap.
const TIE_BREAK: f64 = 1e-11;
const LEAP_PUSH: f64 = 1e-3;
/// After a corner the rates are found again by two backward Euler steps of this share of the step.
const RESTART: f64 = 1e-6;
/// An inductor that carries next to nothing is being cut off if its voltage moves by this share of its largest.
const CUTOFF: f64 = 2e-3;

/// The solution at one time, and the circuit's values then.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub reading: Reading<'a>,
    pub circuit: &'a Circuit,
}

pub(crate) struct Stepper<'a> {
    solver: &'a mut Solver,
    circuit: &'a mut Circuit,
    controller: Controller,
    lookahead: Lookahead,
    watch: Watch,
    /// That of the latest solve.
    stage: Stage,
    tolerance: Tolerance,
    /// The ends of the latest step, and its length.
    from: Moment,
    to: Moment,
    length: f64,
    /// Where the next step starts.
    now: Moment,
    /// At each stage: the stores' rates of change, and the junctions' voltages.
    rates: [Vec<f64>; STAGES],
    voltages: [Per<Lane, f64>; STAGES],
    /// Each store's capacitance or inductance at the latest stage.
    slopes: Vec<f64>,
    peak_rates: Vec<f64>,
    predictor: Predictor,
    /// The rates in `now` are those from before a corner.
    at_corner: bool,
    /// The latest step went across a jump that takes no time.
    has_leapt: bool,
    /// The solver's latest solution is not the end of the step as it is to be read.
    has_left_end: bool,
    sampled: State,
}

impl<'a> Stepper<'a> {
    /// Starts from a solution at rest, which another solver of the same circuit has found.
    pub fn new(
        solver: &'a mut Solver,
        circuit: &'a mut Circuit,
        rest: Reading,
        plan: &TransientPlan,
    ) -> Self {
        let state = solver.adopt(rest);
        let mut currents = Currents::default();
        let currents = rest.currents(&mut currents);
        let at_rest = |stored: &Stored| match stored.store {
            Store::Inductor(henries) => henries * currents[stored.part],
            _ => solver.read(&state).stored(stored).value,
        };
        let charges: Vec<f64> = solver.network().charges().stores().iter().map(at_rest).collect();
        let zeros = vec![0.0; charges.len()];
        let now = Moment { time: 0.0, remainder: 0.0, state, charges, rates: zeros.clone() };
        Self {
            controller: Controller::new(solver.network(), circuit, plan),
            lookahead: circuit.lookahead(),
            watch: Watch::new(solver.network(), plan.stop),
            stage: Stage::default(),
            tolerance: if plan.reltol >= LOOSE_RELTOL && !zeros.is_empty() && !solver.has_bodies() {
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
            solver,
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
    pub fn reading(&mut self, polished: bool) -> Result<Snapshot<'_>> {
        if self.has_left_end {
            return self.sample(self.to.time, polished);
        }
        if polished {
            self.solver.polish(&mut self.to.state, self.stage.mode());
        }
        Ok(self.snapshot(&self.to.state))
    }

    fn snapshot<'s>(&'s self, state: &'s State) -> Snapshot<'s> {
        Snapshot { reading: self.solver.read(state), circuit: self.circuit }
    }

    /// Whether values may step at the present time.
    pub fn is_at_corner(&self) -> bool {
        self.at_corner
    }

    /// Takes one step, which ends at `limit` or before. `visit` sees each stage that is solved, with its number.
    /// The first is solved only after a corner, and without stores only the last ever is.
    pub fn step(&mut self, limit: f64, visit: &mut dyn FnMut(usize, Snapshot)) -> Result<()> {
        let (corner, smooth) = self.look_ahead(limit);
        let (goal, mut rescued) = (corner.unwrap_or(limit), false);
        let room = goal - self.now.time - self.now.remainder;
        self.has_leapt = false;
        self.solver.forget_refusal();
        let length = loop {
            self.solver.progress().step()?;
            let length = self.controller.propose(room, smooth.min(self.watch.longest), self.at_corner);
            (self.length, self.has_left_end) = (length, false);
            let refusal = match self.attempt(length, goal, length == room, visit)? {
                Some(refusal) => refusal,
                None if self.is_memoryless() => Refusal::Error(0.0),
                None => Refusal::Error(self.error()?),
            };
            let motion = self.solver.network().folds().motion(&self.now.state, &self.to.state) / MOST_MOTION;
            log::trace!("step of {length:e} s from {:e} s: {refusal:?}, motion {motion:.2}", self.now.time);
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
        self.watch.note_step(self.solver, &self.stage, &self.now.state, from, length);
        self.solver.check_heat(&self.now.state, || format!("{} s", rounded(self.now.time)))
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
    fn attempt(
        &mut self,
        length: f64,
        goal: f64,
        arrives: bool,
        visit: &mut dyn FnMut(usize, Snapshot),
    ) -> Result<Option<Refusal>> {
        self.from.copy(&self.now);
        self.to.state.clone_from(&self.now.state);
        let mut length = length;
        if self.at_corner && !self.is_memoryless() {
            for _ in 0..2 {
                self.stage.history.clone_from(&self.from.charges);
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
            visit(0, self.snapshot(&self.to.state));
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
                self.predictor.predict(self.solver, time, &mut self.to.state);
            }
            let history = &mut self.stage.history;
            history.clone_from(&self.from.charges);
            for (weight, rates) in WEIGHTS[stage].iter().zip(&self.rates) {
                history.iter_mut().zip(rates).for_each(|(charge, rate)| *charge += length * weight * rate);
            }
            if let Some(refusal) = self.solve_stage(time, 1.0 / (GAMMA * length))? {
                return Ok(Some(refusal));
            }
            visit(stage, self.snapshot(&self.to.state));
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
            self.solver.shift(index, u, std::array::from_fn(|l| (factor - 1.0) * (u[l] - start[l])));
        }
    }

    /// Gives the solver the circuit's values at a time.
    fn set_time(solver: &mut Solver, circuit: &mut Circuit, state: &mut State, time: f64) -> Result<()> {
        if !circuit.follows_time() {
            return Ok(());
        }
        let stores = solver.network().charges().stores().len();
        circuit.set_time(time)?;
        if circuit.changed_parts().is_empty()
            && !circuit.has_bodies()
            && circuit.fractions() == solver.network().junctions().fractions()
        {
            return Ok(());
        }
        solver.update(circuit, Some(circuit.changed_parts()), state)?;
        if stores != solver.network().charges().stores().len() {
            let time = rounded(time);
            return Err(Error::input(format!(
                "a capacitance or inductance comes or goes at {time} s: keep it above zero"
            )));
        }
        Ok(())
    }

    /// Solves into `to`, from the history in `stage`.
    fn solve_stage(&mut self, time: f64, alpha: f64) -> Result<Option<Refusal>> {
        self.stage.alpha = alpha;
        Self::set_time(self.solver, self.circuit, &mut self.to.state, time)?;
        if !self.solver.solve(&mut self.to.state, self.stage.mode(), self.tolerance, MOST_ITERATIONS) {
            return Ok(Some(Refusal::NoConvergence));
        }
        self.read_stores();
        // A mode that grows faster than the step would be turned into one that decays.
        Ok((!self.solver.is_stable(Bias::NONE)).then_some(Refusal::Unstable))
    }

    fn read_stores(&mut self) {
        for (index, history) in self.stage.history.iter().enumerate() {
            let stored = self.solver.read(&self.to.state).stored_after_solve(index);
            (self.to.charges[index], self.slopes[index]) = (stored.value, stored.slope);
            self.to.rates[index] = self.stage.alpha * (stored.value - history);
        }
    }

    /// The step's error over that allowed.
    fn error(&mut self) -> Result<f64> {
        let error =
            |index: usize| self.length * average_error(self.rates.each_ref().map(|rates| rates[index]));
        let embedded = CAUTION * self.controller.measure(self.solver, &self.to, &self.slopes, error);
        Ok(if embedded > 1.0 { embedded } else { embedded.max(self.defect()?) })
    }

    /// When a diode cuts an inductor off, the inductor's voltage jumps within a step, and the stages
    /// overshoot that. Such an inductor gets its mean voltage at both ends. Returns whether there was one.
    fn straighten_cutoffs(&mut self) -> bool {
        let mut found = false;
        for (index, stored) in self.solver.network().charges().stores().iter().enumerate() {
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
        self.solver.push_leader(
            &mut self.sampled,
            |lane| self.to.state.u[lane] - self.now.state.u[lane],
            TIE_BREAK,
        );
        for (index, stored) in self.solver.network().charges().stores().iter().enumerate() {
            if let Some(lane) = stored.store.lane() {
                self.now.charges[index] +=
                    self.slopes[index] * (self.sampled.u[lane] - self.now.state.u[lane]);
            }
        }
    }

    /// A tunnel junction without capacitance jumps in no time. Returns the length of the step across that.
    fn rescue(&mut self, goal: f64, room: f64, refusal: Refusal) -> Result<f64> {
        let place = match refusal {
            Refusal::Error(_) => self.controller.worst_store(self.solver.network()),
            _ => None,
        };
        let place = place.unwrap_or_else(|| self.solver.worst_place(&self.to.state));
        if let Some(length) = self.controller.leap().filter(|_| self.solver.can_fold()) {
            let length = length.min(room);
            self.to.copy(&self.now);
            self.to.advance(length);
            if length == room {
                (self.to.time, self.to.remainder) = (goal, 0.0);
            }
            self.stage.history.clone_from(&self.now.charges);
            self.stage.alpha = 1.0 / length;
            Self::set_time(self.solver, self.circuit, &mut self.to.state, self.to.time)?;
            self.solver.push_leader(&mut self.to.state, |lane| self.predictor.trend(lane), LEAP_PUSH);
            if self.solver.relax(&mut self.to.state, self.stage.mode()).is_some() {
                self.read_stores();
                self.from.copy(&self.now);
                self.from.rates.clone_from(&self.to.rates);
                return Ok(length);
            }
        }
        self.solver.progress().check()?;
        let time = format!("{} s", rounded(self.now.time));
        if let Some(error) = self.solver.heat_failure(&self.now.state, &self.to.state, &time) {
            return Err(error);
        }
        let cause = self.solver.blocked_law(&self.now.state).unwrap_or_else(|| {
            "Likely a current is forced with no path, a junction is driven far forward with no series resistance, or \
             a switching junction has no capacitance"
                .to_owned()
        });
        Err(Error::convergence(format!(
            "no time step can be taken at {time}. The worst is {place}. {cause}. Tried: ever shorter steps, and letting \
             the circuit relax."
        )))
    }
}
