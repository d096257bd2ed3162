//! The values of the nonlinear parts: their exponentials in packs, and any other law beside them.

use super::ids::{LANES, Lane};
use super::layout::Layout;
use super::packs::Pack;
use crate::devices::{Junction, Law, SharedLaw};
use crate::math::Tangent;
use crate::math::index::{Id, Per};

/// q/kT at room temperature.
const DIODE_STEEPNESS: f64 = 40.0;

#[derive(Clone)]
pub(in crate::solver) struct Junctions {
    packs: Vec<Pack>,
    /// Empty if no junction has one.
    laws: Per<Lane, Option<SharedLaw>>,
    areas: Per<Lane, f64>,
    /// For each coupling.
    fractions: Vec<f64>,
}

impl Junctions {
    pub(super) fn new(layout: &Layout) -> Self {
        let lanes = layout.lane_count();
        let (packs, areas) = (vec![Pack::default(); lanes / LANES], Per::filled(lanes, 0.0));
        Self { packs, laws: Per::default(), areas, fractions: Vec::new() }
    }

    /// `rs` is the series resistance that is folded into the lane.
    pub(super) fn load(&mut self, lane: Lane, junction: &Junction, rs: f64) {
        self.packs[lane.pack()].load(lane.slot(), junction, rs);
        self.areas[lane] = junction.area;
        if junction.law.is_some() && self.laws.is_empty() {
            self.laws.refill(self.areas.iter().map(|_| None));
        }
        if !self.laws.is_empty() {
            self.laws[lane].clone_from(&junction.law);
        }
    }

    pub(super) fn clear_laws(&mut self) {
        self.laws.refill([]);
    }

    pub(super) fn set_fractions(&mut self, fractions: &[f64]) {
        fractions.clone_into(&mut self.fractions);
    }

    pub fn packs(&self) -> &[Pack] {
        &self.packs
    }

    pub(super) fn packs_mut(&mut self) -> &mut [Pack] {
        &mut self.packs
    }

    /// A junction's current at rest, without coupled light.
    pub fn current(&self, lane: Lane, u: f64, level: f64) -> Tangent {
        let of_law = self.law(lane).map(|law| law.current(u)).unwrap_or_default();
        self.packs[lane.pack()].current(lane.slot(), u, level) + of_law
    }

    pub fn fractions(&self) -> &[f64] {
        &self.fractions
    }

    pub fn areas(&self) -> &Per<Lane, f64> {
        &self.areas
    }

    pub fn law(&self, lane: Lane) -> Option<&dyn Law> {
        self.laws.get(lane)?.as_deref()
    }

    pub fn laws(&self) -> impl Iterator<Item = (Lane, &dyn Law)> {
        self.laws.numbered().filter_map(|(lane, law)| Some((lane, law.as_deref()?)))
    }

    #[inline(always)]
    pub fn has_law_in(&self, pack: usize) -> bool {
        !self.laws.is_empty()
            && (pack * LANES..(pack + 1) * LANES).any(|lane| self.laws[Lane::new(lane)].is_some())
    }

    /// The inverse of the voltage over which the lane's exponentials change e-fold.
    pub fn steepness(&self, lane: Lane) -> f64 {
        self.packs[lane.pack()].steepness[lane.slot()]
    }

    /// As `steepness`, with a law taken to be as steep as an ideal diode.
    pub fn likely_steepness(&self, lane: Lane) -> f64 {
        self.steepness(lane).max(if self.law(lane).is_some() { DIODE_STEEPNESS } else { 0.0 })
    }

    /// A junction's conductance at rest.
    pub fn slope(&self, lane: Lane, u: f64) -> f64 {
        let of_law = self.law(lane).map_or(0.0, |law| law.current(u).slope);
        self.packs[lane.pack()].slope(lane.slot(), u) + of_law
    }

    pub fn photocurrent(&self, lane: Lane) -> f64 {
        self.packs[lane.pack()].photocurrent[lane.slot()]
    }

    /// Whether its current may grow steeply below 0 V.
    pub fn conducts_in_reverse(&self, lane: Lane) -> bool {
        let (pack, slot) = (&self.packs[lane.pack()], lane.slot());
        pack.terms.iter().any(|term| term.rate[slot] < 0.0)
            || pack.peak_current[slot] > 0.0
            || self.law(lane).is_some()
    }

    /// How far the junction's curve bends between two voltages, as the change of an exponent.
    pub fn exponent_change(&self, lane: Lane, from: f64, to: f64) -> f64 {
        let of_law =
            self.law(lane).filter(|_| from != to).map_or(0.0, |law| law_exponent_change(law, from, to));
        ((to - from).abs() * self.steepness(lane)).max(of_law)
    }

    /// The voltage at which any one of a junction's terms would take its whole photocurrent.
    pub fn open_circuit_bound(&self, lane: Lane) -> f64 {
        let (pack, l) = (&self.packs[lane.pack()], lane.slot());
        let light = pack.photocurrent[l];
        let forward = pack.terms.iter().filter(|term| term.rate[l] > 0.0);
        let bound = forward
            .map(|term| (light / term.amplitude[l]).ln_1p() / term.rate[l])
            .fold(light / pack.shunt[l], f64::min);
        let bound = if light > 0.0 && bound.is_finite() { bound } else { 0.0 };
        self.law(lane).map_or(bound, |law| law.safe_step(0.0, bound))
    }
}

/// How far the slopes at the ends depart from the secant. For an exponential this is its exponent's change.
fn law_exponent_change(law: &dyn Law, from: f64, to: f64) -> f64 {
    /// A slope below this share of current over voltage is as good as flat.
    const FLAT: f64 = 1e-3;
    let [a, b] = [from, to].map(|u| law.current(u));
    let secant = (b.value - a.value) / (to - from);
    let flat = FLAT * (a.value.abs() + b.value.abs()) / (from.abs() + to.abs());
    ((a.slope - secant).abs() + (b.slope - secant).abs()) / (secant.abs() + flat + f64::MIN_POSITIVE)
}
