//! Newton's method.
//!
//! Each junction is linearised at its own voltage U, which is an unknown beside the nodes' voltages. With
//! f and g its current and slope there, and s = 1/(1 + g·rs), its terminals at V + dV carry
//!
//! ```text
//! I = s·(f + g·(V − U)) + s·g·dV,    dU = s·(V + dV − U − rs·f)
//! ```
//!
//! so limiting or predicting a junction is only a change of U.

use super::junctions::Extra;
use super::layout::LANES;
use super::limiting::{Tolerance, Verdict};
use super::network::{Network, State};
use super::vector::{Kernel, dispatch, one_pack_at_a_time};

/// A circuit with a node beyond this many volts has no solution.
const RUNAWAY: f64 = 1e15;
/// A costly factorisation is used again while no junction's slope has changed by more than this share.
const DRIFT: f64 = 0.03;

/// What is forced at the port: its voltage, or the current into its first node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bias {
    Voltage(f64),
    Current(f64),
}

impl Bias {
    /// For a circuit without a port.
    pub const NONE: Self = Self::Voltage(0.0);

    pub fn value(self) -> f64 {
        let (Self::Voltage(value) | Self::Current(value)) = self;
        value
    }

    pub fn with(self, value: f64) -> Self {
        match self {
            Self::Voltage(_) => Self::Voltage(value),
            Self::Current(_) => Self::Current(value),
        }
    }
}

/// The changes that solve the linearised circuit, and the port's voltage and current after them.
#[derive(Clone, Debug, Default)]
pub(super) struct Step {
    pub x: Vec<f64>,
    pub u: Vec<f64>,
    pub port_voltage: f64,
    pub port_current: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refactor {
    Always,
    IfWorthwhile,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    Converged,
    /// The step was taken in full, and has left some junction's error too large.
    Unsettled,
    Moving,
    Diverged,
}

impl Network {
    /// Iterates from `state`. Returns the number of iterations if it converged.
    pub(super) fn solve(
        &mut self,
        state: &mut State,
        bias: Bias,
        tolerance: Tolerance,
        most: usize,
    ) -> Option<usize> {
        if bias.value() == 0.0
            && self.drag == 0.0
            && self.storage.alpha == 0.0
            && (self.level == 0.0 || self.is_passive())
        {
            // No tolerance is relative to zero.
            state.x.fill(0.0);
            state.u.fill(0.0);
        }
        // A tunnel junction near its peak decides stability by a small difference of slopes.
        let exact = self.tunnel_advance(state) > 0.5;
        for iteration in 1..=most {
            self.find_step(state, bias, if exact { Refactor::Always } else { Refactor::IfWorthwhile });
            match self.take_nth_step(state, bias, tolerance, iteration) {
                Outcome::Converged => return Some(iteration),
                Outcome::Diverged => break,
                _ if self.progress.check().is_err() => break,
                _ => {}
            }
        }
        None
    }

    pub(super) fn find_step(&mut self, state: &State, bias: Bias, refactor: Refactor) {
        self.effort.iterations += 1;
        self.add_extras(state);
        dispatch(FindStep { network: self, state, bias, refactor });
    }

    fn add_extras(&mut self, state: &State) {
        for pack in self.packs.iter_mut().filter(|pack| pack.has_extra) {
            (pack.extra, pack.has_extra) = (Extra::default(), false);
        }
        for (lane, bishop) in self.bishops.iter().enumerate() {
            if let Some(bishop) = *bishop {
                self.packs[lane / LANES].add_avalanche(lane % LANES, bishop, state.u[lane]);
            }
        }
        for (coupling, fraction) in self.layout.couplings.iter().zip(&self.fractions) {
            let [emitter, receiver] = coupling.map(|lane| lane as usize);
            let (current, slope) = self.packs[emitter / LANES].emission(emitter % LANES, state.u[emitter]);
            // The receiver's conductance is added to the gain, so its floor must outweigh the gain's rounding.
            let size = fraction * (current.abs() + 0.1 * slope);
            self.packs[receiver / LANES].add_extra(receiver % LANES, -fraction * current, 0.0, 0.0, size);
            self.emission_slopes[emitter] = slope;
        }
        if self.storage.alpha > 0.0 {
            self.add_junction_charges(state);
        }
        if self.drag > 0.0 {
            for (lane, (&u, &anchor)) in state.u.iter().zip(&self.anchors).enumerate() {
                let pull = self.drag * self.areas[lane];
                self.packs[lane / LANES].add_extra(
                    lane % LANES,
                    pull * (u - anchor),
                    pull,
                    0.0,
                    pull * u.abs(),
                );
            }
        }
    }

    /// As `take_step`, but from the fourth iteration on, rounding error counts as converged.
    pub(super) fn take_nth_step(
        &mut self,
        state: &mut State,
        bias: Bias,
        tolerance: Tolerance,
        iteration: usize,
    ) -> Outcome {
        match self.take_step(state, tolerance) {
            Outcome::Unsettled if iteration >= 4 && self.is_at_noise(state, bias, tolerance) => {
                Outcome::Converged
            }
            outcome => outcome,
        }
    }

    /// Moves by the step that was found, as far as each junction may.
    pub(super) fn take_step(&mut self, state: &mut State, tolerance: Tolerance) -> Outcome {
        let mut outcome = Outcome::Diverged;
        dispatch(TakeStep { network: self, state, tolerance, outcome: &mut outcome });
        outcome
    }

    pub(super) fn verdict(&self, lane: usize, u: f64, du: f64, tolerance: Tolerance) -> Verdict {
        let headroom = 1.0 + 10.0 * (self.largest_current + self.step.port_current.abs().min(1e6));
        let bishop = self.bishops.get(lane).copied().flatten();
        self.packs[lane / LANES].judge(lane % LANES, (u, du), bishop, headroom, tolerance)
    }

    /// Whether the latest factorisation shows no unstable mode with this drive held.
    pub(super) fn is_stable(&self, bias: Bias) -> bool {
        self.unstable_modes(bias) == 0
    }

    pub(super) fn unstable_modes(&self, bias: Bias) -> usize {
        let at_port = matches!(bias, Bias::Current(_)) && self.factor.port_conductance < 0.0;
        self.factor.negative_pivots + usize::from(at_port)
    }
}

struct FindStep<'a> {
    network: &'a mut Network,
    state: &'a State,
    bias: Bias,
    refactor: Refactor,
}

impl Kernel for FindStep<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { network: net, state, bias, refactor } = self;
        let (lanes, level, u) = (state.u.len(), net.level, state.u.as_chunks::<LANES>().0);
        differences(&state.x, &net.layout.branch_ends, &mut net.voltages);
        net.voltages.iter_mut().zip(&net.biases).for_each(|(volts, bias)| *volts += level * bias);
        let mut fresh = match refactor {
            Refactor::Always => true,
            Refactor::IfWorthwhile => !net.factored || !net.layout.graph.is_costly(),
            Refactor::Never => false,
        };
        for (pack, u) in net.packs.iter_mut().zip(u) {
            one_pack_at_a_time();
            pack.evaluate(u, level);
            fresh = fresh || (refactor == Refactor::IfWorthwhile && pack.has_drifted(DRIFT));
        }
        let (conductances, sources) = (net.conductances.as_chunks_mut().0, net.sources.as_chunks_mut().0);
        let terminals = u.iter().zip(net.voltages.as_chunks().0);
        for ((pack, (u, v)), (conductances, sources)) in
            net.packs.iter_mut().zip(terminals).zip(conductances.iter_mut().zip(sources))
        {
            one_pack_at_a_time();
            if fresh {
                pack.linearise(conductances);
            } else {
                pack.follow_rs();
            }
            *sources = pack.sources(u, v);
        }
        for ((linear, volts), source) in
            net.linear.iter().zip(&net.voltages[lanes..]).zip(&mut net.sources[lanes..])
        {
            *source = level * linear.current + linear.conductance * volts;
        }
        if fresh {
            net.conductances[lanes..]
                .iter_mut()
                .zip(&net.linear)
                .for_each(|(to, from)| *to = from.conductance);
        }
        if net.storage.alpha > 0.0 {
            net.add_linear_stores(fresh);
        }
        for ((coupling, gain), fraction) in
            net.layout.couplings.iter().zip(&mut net.gains).zip(&net.fractions)
        {
            let [emitter, receiver] = coupling.map(|lane| lane as usize);
            if fresh {
                *gain = -fraction * net.emission_slopes[emitter];
            }
            net.sources[receiver] += *gain * (net.voltages[emitter] - state.u[emitter]);
        }
        if fresh {
            net.factor.factor(&net.conductances, &net.gains);
            net.factored = true;
            net.effort.factorizations += 1;
        }

        let (entering, conductance) = (net.factor.reduce(&net.sources), net.factor.port_conductance);
        let now = net.voltage(state, net.layout.port);
        let (change, port_voltage, port_current) = match bias {
            Bias::Voltage(volts) => (volts - now, volts, entering + conductance * (volts - now)),
            Bias::Current(amperes) => {
                let change = if amperes == entering { 0.0 } else { (amperes - entering) / conductance };
                (change, now + change, amperes)
            }
        };
        (net.step.port_voltage, net.step.port_current) = (port_voltage, port_current);
        net.factor.expand(change, &mut net.step.x);
        differences(&net.step.x, &net.layout.branch_ends[..lanes], &mut net.voltage_steps);
        let terminals = net.voltages.as_chunks().0.iter().zip(net.voltage_steps.as_chunks().0);
        for (((pack, u), (v, dv)), du) in
            net.packs.iter().zip(u).zip(terminals).zip(net.step.u.as_chunks_mut().0)
        {
            one_pack_at_a_time();
            *du = pack.steps(u, v, dv);
        }
    }
}

/// Not inlined, because plain loads beat vector gathers.
#[inline(never)]
fn differences(values: &[f64], ends: &[[u32; 2]], differences: &mut [f64]) {
    for (difference, &[from, to]) in differences.iter_mut().zip(ends) {
        *difference = values[from as usize] - values[to as usize];
    }
}

struct TakeStep<'a> {
    network: &'a Network,
    state: &'a mut State,
    tolerance: Tolerance,
    outcome: &'a mut Outcome,
}

impl Kernel for TakeStep<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { network: net, state, tolerance, outcome } = self;
        // Magnitudes compare as their bits do, and so a NaN is the largest.
        let (mut moved, mut reached) = (0, 0);
        for (x, dx) in state.x.iter().zip(&net.step.x) {
            (moved, reached) = (moved.max(dx.abs().to_bits()), reached.max((x + dx).abs().to_bits()));
        }
        let (moved, reached) = (f64::from_bits(moved), f64::from_bits(reached));
        if !(moved + net.step.port_current).is_finite() {
            return;
        }
        let (mut limited, mut unsettled) = (false, false);
        let steps = state.u.as_chunks_mut::<LANES>().0.iter_mut().zip(net.step.u.as_chunks().0);
        for (index, (pack, (u, &(mut du)))) in net.packs.iter().zip(steps).enumerate() {
            let (long, inexact) = pack.screen(u, &du, tolerance);
            if long {
                for l in 0..LANES {
                    match net.verdict(index * LANES + l, u[l], du[l], tolerance) {
                        _ if !du[l].is_finite() => return,
                        Verdict::Limited(shorter) => (du[l], limited) = (shorter, true),
                        Verdict::Free(error) => unsettled |= error > 1.0 || error.is_nan(),
                    }
                }
            } else {
                unsettled |= inexact;
            }
            for l in 0..LANES {
                u[l] += du[l];
            }
        }
        if !limited {
            state.x.iter_mut().zip(&net.step.x).for_each(|(x, dx)| *x += dx);
        }
        // A step much longer than what it reaches has lost digits on the way.
        *outcome = if limited || moved > 4.0 * reached + 1e-9 {
            Outcome::Moving
        } else if reached > RUNAWAY {
            Outcome::Diverged
        } else if unsettled {
            Outcome::Unsettled
        } else {
            Outcome::Converged
        };
    }
}
