//! Newton's method at one point.
//!
//! Each junction is linearised at its own voltage U, which is an unknown beside the nodes' voltages. With
//! f and g its current and slope there, and s = 1/(1 + g·rs), its terminals at V + dV carry
//!
//! ```text
//! I = s·(f + g·(V − U)) + s·g·dV,    dU = s·(V + dV − U − rs·f)
//! ```
//!
//! so limiting or predicting a junction is only a change of U.

mod diagnosis;
mod heat;
mod limiting;
mod linearisation;
mod mode;
mod predictor;
mod pseudo_transient;
mod push;
mod roundoff;
mod solution;
mod stability;
mod step;
mod tangents;

use std::sync::Arc;

use heat::Heat;
pub(crate) use limiting::Tolerance;
use linearisation::Linearisation;
pub(super) use linearisation::Refactor;
pub(super) use mode::Implicit;
pub(crate) use mode::{Bias, Mode};
pub(super) use predictor::Predictor;
pub(super) use pseudo_transient::Descent;
pub(crate) use solution::{Currents, Reading};
pub(super) use step::{Outcome, Step};

use super::network::{Network, State, Wiring};
use crate::circuit::Circuit;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::Effort;

/// From this share of the way to a peak, stability hangs on a small difference of slopes, which old factors lack.
const EXACT_ADVANCE: f64 = 0.5;

/// From a guess that is near, more iterations than this mean that it was not.
const NEAR_ITERATIONS: usize = 30;

/// How a solve that must stay near and stable has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guarded {
    Converged,
    Unstable,
    Failed,
}

/// A network, and what Newton's method has last found out about it.
#[derive(Clone)]
pub(crate) struct Solver {
    network: Network,
    linearisation: Linearisation,
    /// With bodies.
    heat: Option<Box<Heat>>,
    step: Step,
    effort: Effort,
    progress: Arc<Progress>,
}

impl Solver {
    pub fn new(circuit: &Circuit, wiring: &Wiring, progress: &Arc<Progress>) -> Result<Self> {
        let network = Network::new(circuit, wiring)?;
        Ok(Self {
            linearisation: Linearisation::new(network.layout()),
            heat: Heat::new(circuit, &network),
            step: Step::new(&network),
            effort: Effort::default(),
            progress: Arc::clone(progress),
            network,
        })
    }

    /// Takes all of a circuit's values, and lays it out anew if its structure has changed.
    pub fn reload(&mut self, circuit: &Circuit, wiring: &Wiring) -> Result<()> {
        if self.network.layout().wiring == *wiring && self.network.suits(circuit, None) {
            return self.load(circuit, None);
        }
        *self = Self { effort: self.effort, ..Self::new(circuit, wiring, &self.progress)? };
        Ok(())
    }

    /// Takes new values for some parts, or all. If the structure has changed, `state` is carried over.
    pub fn update(&mut self, circuit: &Circuit, parts: Option<&[u32]>, state: &mut State) -> Result<()> {
        if self.network.suits(circuit, parts) {
            return self.load(circuit, parts);
        }
        let layout = self.network.layout();
        if circuit.topology().parts != layout.topology.parts
            || circuit.topology().bodies.list.len() != layout.heat.bodies.len()
        {
            let message = "the value that is varied changes the circuit's structure: use `sweep` for it";
            return Err(Error::input(message));
        }
        self.lay_out_anew(circuit, &layout.wiring.clone(), state)
    }

    /// Lays the same circuit out for another wiring, and carries `state` over. It must solve both.
    pub fn rewire(&mut self, circuit: &Circuit, wiring: &Wiring, state: &mut State) -> Result<()> {
        if self.network.layout().wiring == *wiring {
            return Ok(());
        }
        self.lay_out_anew(circuit, wiring, state)
    }

    fn lay_out_anew(&mut self, circuit: &Circuit, wiring: &Wiring, state: &mut State) -> Result<()> {
        let new = Self { effort: self.effort, ..Self::new(circuit, wiring, &self.progress)? };
        *state = new.network.adopt(&self.network, state);
        *self = new;
        Ok(())
    }

    fn load(&mut self, circuit: &Circuit, parts: Option<&[u32]>) -> Result<()> {
        self.forget_factors();
        self.heat.iter_mut().for_each(|heat| heat.reload(circuit));
        self.network.load(circuit, parts)
    }

    pub(super) fn network(&self) -> &Network {
        &self.network
    }

    pub(super) fn progress(&self) -> &Progress {
        &self.progress
    }

    /// What has been spent since the last call.
    pub fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut self.effort)
    }

    pub fn add_effort(&mut self, effort: Effort) {
        self.effort.add(effort);
    }

    /// A copy for another thread, which has spent nothing yet.
    pub fn fork(&self) -> Self {
        Self { effort: Effort::default(), ..self.clone() }
    }

    /// Whether some junction's current falls somewhere or a body warms, so that a solution may depend on the way to it.
    pub fn can_fold(&self) -> bool {
        self.network.folds().any()
    }

    pub fn gathers_jumps(&self) -> bool {
        self.network.layout().wiring.gathers_jumps
    }

    /// Whether nothing in the circuit drives it.
    pub fn is_passive(&self) -> bool {
        self.network.is_passive()
    }

    /// The solution without light or sources.
    pub fn zero_state(&self) -> State {
        self.network.zero_state()
    }

    /// Whether two solutions at the same bias are one.
    pub fn is_same_solution(&self, one: &State, other: &State) -> bool {
        self.network.folds().is_same_solution(one, other)
    }

    /// Iterates from `state`, at most so often. Returns whether it has converged.
    pub(super) fn solve(&mut self, state: &mut State, mode: Mode, tolerance: Tolerance, most: usize) -> bool {
        if mode.is_at_rest() && mode.bias.value() == 0.0 && (mode.level == 0.0 || self.is_passive()) {
            // No tolerance is relative to zero.
            state.x.fill(0.0);
            let bodies = self.network.layout().heat.span();
            state
                .u
                .iter_mut()
                .enumerate()
                .filter(|(lane, _)| !bodies.contains(lane))
                .for_each(|(_, u)| *u = 0.0);
        }
        let is_exact = self.network.folds().advance(state) > EXACT_ADVANCE;
        // The power of junctions that are far from their solution misleads the bodies, which then wait for them.
        let (mut mode, mut is_guided) = (mode, false);
        for iteration in 1..=most {
            // With heat, old factors get one try.
            let is_exact =
                is_exact || (iteration > 1 && self.heat.as_ref().is_some_and(|heat| heat.is_stale));
            self.find_step(state, mode, if is_exact { Refactor::Always } else { Refactor::IfWorthwhile });
            if !(mode.holds_heat || std::mem::take(&mut is_guided)) && self.has_doubtful_heat_step() {
                mode.holds_heat = true;
                continue;
            }
            let tolerance = if mode.holds_heat { Tolerance::GUIDING } else { tolerance };
            match self.take_nth_step(state, mode, tolerance, iteration) {
                Outcome::Converged if mode.holds_heat => (mode.holds_heat, is_guided) = (false, true),
                Outcome::Converged => return true,
                Outcome::Diverged => break,
                _ if self.progress.check().is_err() => break,
                _ => {}
            }
        }
        false
    }

    /// As `solve`, but gives up at the first iterate that is unstable, or more than `motion` from `anchor`.
    pub(super) fn solve_near(
        &mut self,
        state: &mut State,
        mode: Mode,
        tolerance: Tolerance,
        anchor: &State,
        motion: f64,
    ) -> Guarded {
        for iteration in 1..=NEAR_ITERATIONS {
            self.find_step(state, mode, Refactor::Always);
            let outcome = self.take_nth_step(state, mode, tolerance, iteration);
            if !self.is_stable(mode.bias) {
                return Guarded::Unstable;
            }
            if outcome == Outcome::Diverged || self.network.folds().motion(anchor, state) > motion {
                break;
            }
            if outcome == Outcome::Converged {
                return Guarded::Converged;
            }
        }
        Guarded::Failed
    }

    /// Linearises the circuit at `state`, and solves that.
    pub(super) fn find_step(&mut self, state: &State, mode: Mode, refactor: Refactor) {
        self.effort.iterations += 1;
        if self.heat.as_mut().is_some_and(|heat| !heat.follow(&mut self.network, state, mode.level)) {
            // This counts as a divergence.
            self.step.scale(0.0);
            self.step.port_current = f64::NAN;
            return;
        }
        let has_factored =
            self.linearisation.update(&self.network, state, mode, refactor, self.heat.as_deref_mut());
        self.linearisation.solve(&self.network, state, mode.bias, &mut self.step);
        self.effort.factorizations += u64::from(has_factored);
    }

    /// The change of the latest linearised solution for each volt or ampere of the drive.
    pub(super) fn find_port_derivative(&mut self, bias: Bias, derivative: &mut Step) {
        if derivative.u.len() != self.step.u.len() || derivative.x.len() != self.step.x.len() {
            derivative.clone_from(&self.step);
        }
        self.linearisation.differentiate(self.network.layout(), bias, derivative);
    }

    /// The step that was found last.
    pub(super) fn step(&self) -> &Step {
        &self.step
    }

    /// For a method that corrects Newton's step before it is taken.
    pub(super) fn step_mut(&mut self) -> &mut Step {
        &mut self.step
    }

    pub(super) fn linearisation(&self) -> &Linearisation {
        &self.linearisation
    }

    /// The next iteration factorises, however little the slopes have changed.
    pub(super) fn forget_factors(&mut self) {
        self.linearisation.forget_factors();
    }
}
