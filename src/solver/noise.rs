//! Tells when Newton's method is only chasing rounding error.
//!
//! Equal cells without shunts share a reverse voltage in a way that the last digit of their currents
//! decides. A bypass diode across one of them then never comes to rest by its own tiny scale. So the
//! circuit is solved for currents as small as that digit, to see how far they move each junction.

use super::junctions::{Lanes, Pack};
use super::layout::LANES;
use super::limiting::{Tolerance, Verdict};
use super::network::{Network, State};
use super::newton::{Bias, Refactor};

/// The rounding error of a junction's current, as a share of it, with a margin.
const ROUNDING: f64 = 30.0 * f64::EPSILON;
/// A step from a solution that is longer than this many volts follows rounding error.
const WANDERING: f64 = 1e-9;
/// The conductance, per ampere of its currents, that holds such a junction to about 1e-12 V.
const HOLD: f64 = 1e-4;

impl Network {
    /// If the step from a solution at rest is long, finds it anew with the junctions held back. A long step that
    /// carries both ends of a small resistance along would drown the current through it in rounding error.
    pub(super) fn shorten_wandering_step(&mut self, state: &State, bias: Bias) {
        let lanes = self.layout.tunnels..self.layout.lane_parts.len();
        let wandering = lanes.filter(|&lane| self.step.u[lane].abs() > WANDERING);
        let density = |lane: usize| self.packs[lane / LANES].size[lane % LANES] / self.areas[lane];
        if let Some(density) = wandering.map(density).reduce(f64::max).filter(|_| self.storage.alpha == 0.0) {
            self.anchors.clone_from(&state.u);
            self.drag = HOLD * density;
            self.find_step(state, bias, Refactor::Always);
            (self.drag, self.factored) = (0.0, false);
        }
    }

    /// Whether the step that has just been taken was within rounding wherever it was not within tolerance.
    pub(super) fn is_at_noise(&mut self, state: &State, bias: Bias, tolerance: Tolerance) -> bool {
        let field = |lane: usize, of: fn(&Pack) -> &Lanes| of(&self.packs[lane / LANES])[lane % LANES];
        let (lanes, du) = (0..self.layout.lane_parts.len(), &self.step.u);
        let largest = lanes.clone().map(|lane| field(lane, |pack| &pack.size)).fold(0.0, f64::max);
        if lanes
            .clone()
            .any(|lane| field(lane, |pack| &pack.bend) * du[lane] * du[lane] > 1e3 * ROUNDING * largest)
        {
            return false;
        }
        let is_unsettled = |&lane: &usize| {
            !matches!(
                self.verdict(lane, state.u[lane] - du[lane], du[lane], tolerance),
                Verdict::Free(..=1.0)
            )
        };
        let mut unsettled: Vec<usize> = lanes.clone().filter(is_unsettled).collect();
        let (mut sources, mut x) = (vec![0.0; self.sources.len()], vec![0.0; state.x.len()]);
        // Two patterns without symmetry, since in one the errors might cancel.
        for frequency in [1.0, 2.3] {
            for lane in lanes.clone() {
                let error = ROUNDING * field(lane, |pack| &pack.size) * field(lane, |pack| &pack.divider);
                sources[lane] = error * (frequency * (lane * lane + 1) as f64).sin();
            }
            let entering = self.factor.reduce(&sources);
            let change =
                if matches!(bias, Bias::Current(_)) { -entering / self.factor.port_conductance } else { 0.0 };
            self.factor.expand(change, &mut x);
            unsettled.retain(|&lane| {
                let [from, to] = self.layout.branch_ends[lane].map(|end| x[end as usize]);
                du[lane].abs() > (from - to).abs().min(0.1)
            });
        }
        unsettled.is_empty()
    }
}
