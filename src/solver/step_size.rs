//! How long a time step may be.

use super::esdirk::Moment;
use super::network::Network;
use super::storage::Store;
use crate::circuit::{Circuit, TransientPlan};

/// A junction's error is relative to its voltage only up to this, since its current is exponential in it.
const JUNCTION_SCALE: f64 = 0.1;
/// Near zero, an error is relative to this share of the largest value so far.
const SHARE_OF_PEAK: f64 = 1e-3;
/// Volts, and amperes per ampere in the circuit, that are taken for rounding error.
const NOISE: f64 = 1e-12;
/// Rows within a step are less accurate than its ends, and with this factor they too are within `reltol`.
pub(super) const CAUTION: f64 = 6.0;
/// A step is made this much longer rather than leave a sliver before a corner.
pub(super) const STRETCH: f64 = 1.05;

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

pub(super) struct Controller {
    reltol: f64,
    stop: f64,
    next: f64,
    longest: f64,
    shortest: f64,
    /// The latest accepted step's length and error.
    last: Option<(f64, f64)>,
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
        let stores = &network.storage.stores;
        let all_charged = stores.iter().filter(|stored| stored.branch < network.layout.tunnels).count()
            == network.layout.tunnels;
        // A step may be stretched to reach a corner.
        let longest = circuit.longest_step().min(stop / 32.0).min(max_step / STRETCH);
        Self {
            reltol,
            stop,
            next: if stores.is_empty() { longest } else { 1e-2 * longest },
            longest,
            shortest: stop * if all_charged { 1e-20 } else { 1e-13 },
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

    /// Judges a step, and chooses the next. `motion` is the tunnel junctions' over that allowed.
    pub fn accepts(&mut self, length: f64, refusal: Refusal, motion: f64) -> bool {
        let Refusal::Error(error) = refusal else {
            (self.next, self.refused) = (0.3 * length, true);
            return false;
        };
        let error = error.max(motion.powi(4)).max(1e-8);
        let mut factor = 0.9 / error.sqrt().sqrt();
        if error > 1.0 {
            (self.next, self.refused) = (length * factor.max(0.1), true);
            return false;
        }
        // Gustafsson's prediction sees an error that is growing from step to step.
        if let Some((last_length, last_error)) = self.last.replace((length, error.max(1e-2))) {
            factor =
                factor.min(factor * (length / last_length * (last_error / error).sqrt().sqrt()).max(0.2));
        }
        let most = if std::mem::take(&mut self.refused) { 1.0 } else { 5.0 };
        // A step that a corner has cut short says nothing against a longer one.
        self.next = if length < 0.99 * self.next && factor > 1.0 {
            self.next.max(length * factor.min(most))
        } else {
            length * factor.min(most)
        };
        self.next = self.next.max(self.shortest);
        self.peaks.iter_mut().zip(&self.latest).for_each(|(peak, latest)| *peak = peak.max(*latest));
        if length > 1e-8 * self.stop {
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
        (self.next, self.refused) = (1e-9 * self.stop, false);
        self.leaps += 1;
        (self.leaps < 1000).then_some(1e-10 * self.stop)
    }

    /// The largest of the stores' errors, each over what is allowed.
    pub fn measure(
        &mut self,
        network: &Network,
        Moment { state, charges, .. }: &Moment,
        slopes: &[f64],
        error: impl Fn(usize) -> f64,
    ) -> f64 {
        let mut largest = 0.0;
        for (index, stored) in
            network.storage.stores.iter().enumerate().filter(|&(index, _)| slopes[index] > 0.0)
        {
            let (size, noise) = match stored.store {
                Store::Junction(..) => (state.u[stored.branch].abs().min(JUNCTION_SCALE), NOISE),
                Store::Capacitor(_) => ((charges[index] / slopes[index]).abs(), NOISE),
                Store::Inductor(_) => {
                    ((charges[index] / slopes[index]).abs(), NOISE * (1e-3 + network.largest_current))
                }
            };
            self.latest[index] = size;
            let allowed = slopes[index] * (self.reltol * (size + SHARE_OF_PEAK * self.peaks[index]) + noise);
            // Diffusion charge all but vanishes in reverse bias, and cannot be followed in proportion there.
            let negligible =
                NOISE * (charges[index].abs() + self.stop * network.junction_size(stored.branch) * 1e-3);
            let ratio = error(index).abs() / (allowed + negligible);
            if ratio > largest || ratio.is_nan() {
                (largest, self.worst) =
                    (if ratio.is_nan() { f64::INFINITY } else { ratio }, Some(stored.part));
            }
        }
        largest
    }

    pub fn worst_store(&self, network: &Network) -> Option<String> {
        self.worst.map(|part| format!("`{}`", network.layout.topology.part_name(part as u32)))
    }
}
