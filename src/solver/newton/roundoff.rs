//! Tells when Newton's method is only chasing rounding error.
//!
//! Equal cells without shunts share a reverse voltage in a way that the last digit of their currents
//! decides. A bypass diode across one of them then never comes to rest by its own tiny scale. So the
//! circuit is solved for currents as small as that digit, to see how far they move each junction.

use super::limiting::Tolerance;
use super::{Bias, Mode, Refactor, Solver};
use crate::math::index::{Id, Per};
use crate::solver::network::{Lane, State};

/// The rounding error of a junction's current, as a share of it, with a margin.
const ROUNDING: f64 = 30.0 * f64::EPSILON;
/// A step whose error is more than this many times the rounding of the largest current is a real one.
const REAL_ERROR: f64 = 1e3;
/// No step longer than this many volts is put down to rounding.
const MOST_JITTER: f64 = 0.1;
/// Of two patterns of errors without symmetry, since in one they might cancel.
const PATTERN_FREQUENCIES: [f64; 2] = [1.0, 2.3];
/// A step from a solution that is longer than this many volts follows rounding error.
const WANDERING: f64 = 1e-9;
/// The conductance, per ampere of its currents, that holds such a junction to about 1e-12 V.
const HOLD: f64 = 1e-4;

impl Solver {
    /// If the step from a solution at rest is long, finds it anew with the junctions held back. A long step that
    /// carries both ends of a small resistance along would drown the current through it in rounding error.
    pub(super) fn shorten_wandering_step(&mut self, state: &State, mode: Mode) {
        let (layout, areas) = (self.network.layout(), self.network.junctions().areas());
        let wandering = layout
            .lanes()
            .skip(layout.folding)
            .filter(|&lane| self.step.u[lane].abs() > WANDERING && areas[lane] > 0.0);
        let density = wandering.map(|lane| self.linearisation.size(lane) / areas[lane]).reduce(f64::max);
        if let Some(density) = density.filter(|_| mode.is_at_rest()) {
            self.find_step(state, mode.damped(HOLD * density, 0.0, &state.u), Refactor::Always);
        }
    }

    /// Whether the step that has just been taken was within rounding wherever it was not within tolerance.
    pub(super) fn is_at_roundoff(&mut self, state: &State, bias: Bias, tolerance: Tolerance) -> bool {
        let (layout, du) = (self.network.layout(), &self.step.u);
        let largest = layout.lanes().map(|lane| self.linearisation.size(lane)).fold(0.0, f64::max);
        let curvature = |lane: Lane| self.linearisation.packs()[lane.pack()].now.curvature[lane.slot()];
        if layout.lanes().any(|lane| curvature(lane) * du[lane] * du[lane] > REAL_ERROR * ROUNDING * largest)
        {
            return false;
        }
        let is_unsettled =
            |&lane: &Lane| !self.verdict(lane, state.u[lane] - du[lane], du[lane], tolerance).is_within(1.0);
        let mut unsettled: Vec<Lane> =
            layout.lanes().filter(is_unsettled).chain(self.unsettled_by_heat(tolerance)).collect();
        let (mut sources, mut x) = (Per::filled(layout.branch_ends.len(), 0.0), state.x.clone());
        for frequency in PATTERN_FREQUENCIES {
            for lane in layout.lanes() {
                let divider = self.linearisation.packs()[lane.pack()].divider[lane.slot()];
                let error = ROUNDING * self.linearisation.size(lane) * divider;
                sources[lane.branch()] = error * (frequency * (lane.index().pow(2) + 1) as f64).sin();
            }
            self.linearisation.respond(&sources, bias, &mut x);
            unsettled.retain(|&lane| {
                let [from, to] = layout.branch_ends[lane.branch()].map(|end| x[end]);
                du[lane].abs() > (from - to).abs().min(MOST_JITTER)
            });
        }
        unsettled.is_empty()
    }
}
