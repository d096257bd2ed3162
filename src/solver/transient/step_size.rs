//! How long a time step may be.

use super::esdirk::Moment;
use crate::circuit::{Circuit, TransientPlan};
use crate::solver::network::{Network, Store};
use crate::solver::newton::Solver;

/// A junction's error is relative to its voltage only up to this, since its current is exponential in it.
const JUNCTION_SCALE: f64 = 0.1;
/// A body's is relative to its rise, within these kelvin. The second moves a junction by about as much.
const BODY_SCALES: [f64; 2] = [1.0, 25.0];
/// Near zero, an error is relative to this share of the largest value so far.
const SHARE_OF_PEAK: f64 = 1e-3;
/// Volts, and amperes per ampere in the circuit, that are taken for rounding error.
const NOISE: f64 = 1e-12;
/// Rows within a step are less accurate than its ends, and with this factor they too are within `reltol`.
pub(super) const CAUTION: f64 = 6.0;
/// A step is made this much longer rather than leave a sliver before a corner.
pub(super) const STRETCH: f64 = 1.05;
/// A run has at least so many steps, and its first is this share of the longest.
pub(super) const FEWEST_STEPS: f64 = 32.0;
const FIRST_STEP: f64 = 1e-2;
/// The shortest step as a share of the run. With a charge on every junction that may switch, a switching is
/// followed however fast it is; without, the steps collapse and a leap is due.
const SHORTEST_WITH_CHARGES: f64 = 1e-20;
const SHORTEST: f64 = 1e-13;
/// As shares of the run: a leap, the step after it, and a step that counts as ordinary again.
const LEAP: f64 = 1e-10;
const AFTER_LEAP: f64 = 1e-9;
const ORDINARY: f64 = 1e-8;
const MOST_LEAPS: usize = 1000;
/// Hairer and Wanner's bounds on the factor from one step to the next, and their margin on it.
const SAFETY: f64 = 0.9;
const MOST_GROWTH: f64 = 5.0;
const LEAST_AFTER_ERROR: f64 = 0.1;
const LEAST_BY_TREND: f64 = 0.2;
const AFTER_FAILURE: f64 = 0.3;
/// Smaller errors than these say nothing more about the step, and about the trend.
const LEAST_ERROR: f64 = 1e-8;
const LEAST_TREND_ERROR: f64 = 1e-2;
/// The amperes that rounding is in proportion to in a circuit with no source of current.
const LEAST_CURRENT: f64 = 1e-3;
/// The charge that this share of a junction's currents brings over the run sets the scale of its rounding.
const SHARE_OF_CURRENTS: f64 = 1e-3;

/// The steps that the waveforms and `max_step` alone take up to `stop`. A pulse has at least two corners.
pub(crate) fn fewest_steps(circuit: &Circuit, plan: &TransientPlan) -> f64 {
    (plan.stop / circuit.longest_step().min(plan.max_step)).max(2.0 * circuit.pulses_before(plan.stop))
}

/// What stands against a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Refusal {
    /// Its error over that allowed; nothing, if that is below one.
    Error(f64),
    NoConvergence,
    Unstable,
}

#[derive(Clone, Copy)]
struct Accepted {
    length: f64,
    error: f64,
}

pub(super) struct Controller {
    reltol: f64,
    stop: f64,
    next: f64,
    longest: f64,
    shortest: f64,
    last: Option<Accepted>,
    refused: bool,
    /// Leaps since the last step of an ordinary length.
    leaps: usize,
    /// Each store's voltage or current: the largest so far, and the latest.
    peaks: Vec<f64>,
    latest: Vec<f64>,
    worst: Option<usize>,
}

impl Controller {
    pub fn new(network: &Network, circuit: &Circuit, plan: &TransientPlan) -> Self {
        let TransientPlan { stop, reltol, max_step, .. } = *plan;
        let (stores, folds) = (network.charges().stores(), network.folds());
        let charged = stores.iter().filter_map(|stored| folds.gauge(stored.store.lane()?));
        let all_charged = charged.filter(|gauge| gauge.falls()).count()
            == folds.gauges().filter(|(_, gauge)| gauge.falls()).count();
        // A step may be stretched to reach a corner.
        let longest = circuit.longest_step().min(stop / FEWEST_STEPS).min(max_step / STRETCH);
        Self {
            reltol,
            stop,
            next: if stores.is_empty() { longest } else { FIRST_STEP * longest },
            longest,
            shortest: stop * if all_charged { SHORTEST_WITH_CHARGES } else { SHORTEST },
            last: None,
            refused: false,
            leaps: 0,
            peaks: vec![0.0; stores.len()],
            latest: vec![0.0; stores.len()],
            worst: None,
        }
    }

    /// The length that the errors so far call for.
    pub fn wanted(&self) -> f64 {
        self.next.min(self.longest)
    }

    /// `room` is the time up to the next corner; it is returned exactly if the step reaches that.
    pub fn propose(&mut self, room: f64, most: f64, at_corner: bool) -> f64 {
        if at_corner {
            self.last = None;
        }
        let length = self.wanted().min(most);
        if room <= STRETCH * length { room } else { length.min(0.5 * room) }
    }

    /// Judges a step, and chooses the next. `motion` is the junctions' over that allowed.
    pub fn accepts(&mut self, length: f64, refusal: Refusal, motion: f64) -> bool {
        let Refusal::Error(error) = refusal else {
            (self.next, self.refused) = (AFTER_FAILURE * length, true);
            return false;
        };
        let error = error.max(motion.powi(4)).max(LEAST_ERROR);
        let mut factor = SAFETY / error.sqrt().sqrt();
        if error > 1.0 {
            (self.next, self.refused) = (length * factor.max(LEAST_AFTER_ERROR), true);
            return false;
        }
        // Gustafsson's prediction sees an error that is growing from step to step.
        if let Some(last) = self.last.replace(Accepted { length, error: error.max(LEAST_TREND_ERROR) }) {
            factor = factor.min(
                factor * (length / last.length * (last.error / error).sqrt().sqrt()).max(LEAST_BY_TREND),
            );
        }
        let most = if std::mem::take(&mut self.refused) { 1.0 } else { MOST_GROWTH };
        // A step that a corner has cut short says nothing against a longer one.
        self.next = if STRETCH * length < self.next && factor > 1.0 {
            self.next.max(length * factor.min(most))
        } else {
            length * factor.min(most)
        };
        self.next = self.next.max(self.shortest);
        self.peaks.iter_mut().zip(&self.latest).for_each(|(peak, latest)| *peak = peak.max(*latest));
        if length > ORDINARY * self.stop {
            self.leaps = 0;
        }
        true
    }

    /// Whether a store is so small that its error is no longer judged against itself.
    pub fn is_near_zero(&self, index: usize, size: f64) -> bool {
        size < SHARE_OF_PEAK * self.peaks[index]
    }

    pub fn has_collapsed(&self) -> bool {
        self.next < self.shortest
    }

    /// The length of a step across a jump, unless jumps follow each other without end.
    pub fn leap(&mut self) -> Option<f64> {
        (self.next, self.refused) = (AFTER_LEAP * self.stop, false);
        self.leaps += 1;
        (self.leaps < MOST_LEAPS).then_some(LEAP * self.stop)
    }

    /// The largest of the stores' errors, each over what is allowed.
    pub fn measure(
        &mut self,
        solver: &Solver,
        Moment { state, charges, .. }: &Moment,
        slopes: &[f64],
        error: impl Fn(usize) -> f64,
    ) -> f64 {
        let (network, mut largest) = (solver.network(), 0.0);
        for (index, stored) in
            network.charges().stores().iter().enumerate().filter(|&(index, _)| slopes[index] > 0.0)
        {
            let (size, noise) = match stored.store {
                Store::Junction { lane, .. } => (state.u[lane].abs().min(JUNCTION_SCALE), NOISE),
                Store::Body { lane, .. } => {
                    (state.u[lane].abs().clamp(BODY_SCALES[0], BODY_SCALES[1]), NOISE)
                }
                Store::Capacitor(_) => ((charges[index] / slopes[index]).abs(), NOISE),
                Store::Inductor(_) => (
                    (charges[index] / slopes[index]).abs(),
                    NOISE * (LEAST_CURRENT + network.largest_current()),
                ),
            };
            self.latest[index] = size;
            let allowed = slopes[index] * (self.reltol * (size + SHARE_OF_PEAK * self.peaks[index]) + noise);
            // Diffusion charge all but vanishes in reverse bias, and cannot be followed in proportion there.
            let currents = stored.store.lane().map_or(0.0, |lane| solver.linearisation().own_size(lane));
            let negligible = NOISE * (charges[index].abs() + self.stop * currents * SHARE_OF_CURRENTS);
            let ratio = error(index).abs() / (allowed + negligible);
            if ratio > largest || ratio.is_nan() {
                (largest, self.worst) =
                    (if ratio.is_nan() { f64::INFINITY } else { ratio }, Some(stored.part));
            }
        }
        largest
    }

    pub fn worst_store(&self, network: &Network) -> Option<String> {
        self.worst.map(|part| format!("`{}`", network.layout().topology.part_name(part as u32)))
    }
}
