//! How far a junction may move in one step, and when it has arrived.
//!
//! A Newton step satisfies Kirchhoff's laws exactly, so all the error that is left is in each junction:
//! its true current less the linearised one. For exponentials that is bounded from the second derivative,
//! with no new evaluation; any other law is evaluated again. The error is compared with the current that a
//! tiny voltage would drive through the same junction.

use super::Solver;
use super::tangents::Tangents;
use crate::devices::Law;
use crate::math::Tangent;
use crate::math::index::Id;
use crate::solver::network::{LANES, Lane, Lanes, Pack, State};

/// The share of a junction's currents that is allowed as error at any tolerance, and the amperes that always are.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
const UNDERFLOW: f64 = 1e-280;
/// Below this many volts the tolerance is relative, for dark curves.
const RELATIVE_BELOW: f64 = 0.01;
/// At a hump's peak the slope gives no scale, so the slope this many volts away does.
const BESIDE_PEAK: f64 = 1e-3;
/// A junction that nothing holds would fly off in one step. It moves by this times a volt and its own voltage.
const LONGEST_STEP: f64 = 10.0;
/// A term may always take on this share of the photocurrent, so that a lit junction leaves reverse bias at once.
const SHARE_OF_LIGHT: f64 = 1e-3;
/// Past the circuit's headroom, a current grows by at most this factor in a step.
const MOST_GROWTH: f64 = 1e3;
/// From reverse bias, an exponential may rise to this many times its amplitude: two thermal voltages forward.
const ONSET: f64 = 7.0;
/// The headroom is an ampere and this many times the circuit's currents, of which the port's counts up to a bound.
const HEADROOM: f64 = 10.0;
const MOST_PORT_CURRENT: f64 = 1e6;
/// A step over a hump is half of `vp` and this share of the voltage; in reverse it is up to so many `vp`.
const HUMP_STRIDE: f64 = 0.3;
const MOST_REVERSE_PEAKS: f64 = 8.0;
/// A law's motion in one step, which is too little to pass over a fall.
const LAW_MOTION: f64 = 0.5;
/// A law may bring this many times the current that was foreseen, as an exponential does over 2 Vt.
const LAW_OVERSHOOT: f64 = 3.0;
/// A law with no slope may still move so many volts, or this share of the way to where it ends.
const LAW_LEAST_STEP: f64 = 1e-3;
const LAW_LEAST_APPROACH: f64 = 0.1;
/// A step that leaves more than this share of its own effect as error is not yet in Newton's range. Beside a
/// pole even a nanovolt is such a step, and the first of many away from it.
const NONLINEAR_SHARE: f64 = 0.25;
/// A solution at the very end of a law's domain is overshot by rounding, by up to so many volts.
const EDGE_ROUNDING: f64 = 1e-15;

/// The error allowed in each junction, as a voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance {
    volts: f64,
}

impl Tolerance {
    /// For a step in pseudo-time, whose own error is larger.
    pub(super) const ROUGH: Self = Self { volts: 0.025 };
    /// For the port's current: 1e-9 V is 4e-8 of a diode's current at room temperature.
    pub const ROW: Self = Self { volts: 1e-9 };
    /// For metrics, and for inner voltages, which may answer sharply to the current.
    pub const TIGHT: Self = Self { volts: 1e-13 };
    /// For junctions whose power is to show which way a body goes.
    pub(super) const GUIDING: Self = Self { volts: 1e-4 };

    pub(super) fn volts(self) -> f64 {
        self.volts
    }
}

pub(super) struct Verdict {
    /// As much of the step as may be taken.
    pub step: f64,
    /// The error that it leaves, over that allowed; none if it was cut down.
    pub error: Option<f64>,
}

/// What a quick look at a pack's steps shows.
pub(super) struct Screening {
    /// The bound on the curvature does not hold over it, so it needs a `Verdict`.
    pub has_long_step: bool,
    pub has_large_error: bool,
}

impl Verdict {
    pub fn is_within(&self, factor: f64) -> bool {
        self.error.is_some_and(|error| error <= factor)
    }
}

impl Tangents {
    #[inline(always)]
    fn allowance(&self, pack: &Pack, l: usize, u: f64, du: f64, tolerance: Tolerance) -> f64 {
        let nearness = (1.0 / RELATIVE_BELOW) * (u.abs() + du.abs());
        let volts = tolerance.volts * if nearness < 1.0 { nearness } else { 1.0 };
        let at_peak =
            if pack.inverse_peak_voltage[l] > 0.0 { BESIDE_PEAK * self.now.curvature[l] } else { 0.0 };
        volts * (self.now.slope[l].abs() + at_peak) + ROUNDING * self.now.size[l] + UNDERFLOW
    }

    /// From the curvature, and from what the factorised slope is off by.
    #[inline(always)]
    fn error_bound(&self, l: usize, du: f64) -> f64 {
        (0.5 * self.now.curvature[l] * du.abs() + (self.used[l] - self.now.slope[l]).abs()) * du.abs()
    }

    #[inline(always)]
    pub(super) fn screen(&self, pack: &Pack, u: &Lanes, du: &Lanes, tolerance: Tolerance) -> Screening {
        let (mut all_short, mut all_close) = (true, true);
        for l in 0..LANES {
            all_short &= du[l].abs() * pack.steepness[l] <= 1.0;
            all_close &= self.error_bound(l, du[l]) <= self.allowance(pack, l, u[l], du[l], tolerance);
        }
        Screening { has_long_step: !all_short, has_large_error: !all_close }
    }
}

/// One junction's step, while it is being judged.
struct Trial {
    u: f64,
    du: f64,
    /// The current that the linearised junction takes on. Each of its terms may take on as much.
    foreseen: f64,
    /// More current than the circuit is likely to drive.
    headroom: f64,
    /// The longest step so far that nothing speaks against, and the error that the whole one would leave.
    reach: f64,
    error: f64,
}

impl Trial {
    fn limit_exponential(&mut self, amplitude: f64, rate: f64) {
        let Self { u, du, .. } = *self;
        if rate * du > 1.0 {
            let now = amplitude * (rate * u).exp();
            let gained = self.foreseen.max(now * rate * du).min(MOST_GROWTH * now + self.headroom);
            let most = (now + gained).max(ONSET * amplitude);
            self.reach = self.reach.min(((most / amplitude).ln() - rate * u).max(1.0) / rate.abs());
            self.error += amplitude * (rate * (u + du)).exp();
        }
    }

    fn limit_hump(&mut self, vp: f64) {
        let Self { u, du, .. } = *self;
        self.reach = self.reach.min(if u <= 0.0 && du < 0.0 {
            vp * (1.0 - du / vp).ln().clamp(0.5, MOST_REVERSE_PEAKS)
        } else {
            0.5 * vp + if u < 0.0 { -u } else { HUMP_STRIDE * u }
        });
    }

    /// `current` is the law's with its charge's, and `noise` the rounding error of the junction's currents.
    fn limit_law(&mut self, law: &dyn Law, current: impl Fn(f64) -> Tangent, noise: f64) {
        let Self { u, du, .. } = *self;
        self.reach = law.safe_step(u, self.reach.copysign(du)).abs();
        let now = current(u);
        let change = |length: f64| current(u + length.copysign(du)).value - now.value;
        let gained = change(self.reach);
        let allowed =
            self.foreseen.max((now.slope * du).abs()).min(MOST_GROWTH * now.value.abs() + self.headroom)
                + noise;
        let is_allowed = |gained: f64| gained.abs() <= LAW_OVERSHOOT * allowed;
        if is_allowed(gained) {
            let remainder = (gained - now.slope * self.reach.copysign(du)).abs();
            let is_linear = remainder <= NONLINEAR_SHARE * self.foreseen + noise;
            self.error += if is_linear { remainder } else { f64::INFINITY };
            return;
        }
        let to_edge = law.safe_step(u, f64::MAX.copysign(du)).abs();
        let mut short = LAW_LEAST_STEP.min(LAW_LEAST_APPROACH * to_edge).min(self.reach);
        // Bisection on a logarithmic scale, until the current is about that foreseen.
        while self.reach - short > f64::EPSILON.sqrt() * self.reach {
            let middle = (short * self.reach).sqrt();
            match change(middle) {
                gained if !is_allowed(gained) => self.reach = middle,
                gained if gained.abs() < allowed => short = middle,
                _ => (short, self.reach) = (middle, middle),
            }
        }
        (self.reach, self.error) = (short, f64::INFINITY);
    }
}

impl Solver {
    /// Judges the step `du` of a junction at `u`, by the latest linearisation.
    pub(super) fn verdict(&self, lane: Lane, u: f64, du: f64, tolerance: Tolerance) -> Verdict {
        let (junctions, l) = (self.network.junctions(), lane.slot());
        let (pack, tangents) = (&junctions.packs()[lane.pack()], &self.linearisation.packs()[lane.pack()]);
        let currents = self.network.largest_current() + self.step.port_current.abs().min(MOST_PORT_CURRENT);
        let mut trial = Trial {
            u,
            du,
            foreseen: (tangents.used[l] * du).abs() + SHARE_OF_LIGHT * pack.photocurrent[l].abs(),
            headroom: 1.0 + HEADROOM * currents,
            reach: du.abs().min(LONGEST_STEP + LONGEST_STEP * u.abs()),
            error: tangents.error_bound(l, du),
        };
        if du.abs() * pack.steepness[l] > 1.0 {
            for (k, term) in pack.terms.iter().enumerate() {
                let factor = if k < 2 { self.linearisation.diffusion_factor(lane) } else { 1.0 };
                trial.limit_exponential(factor * term.amplitude[l].abs(), term.rate[l]);
            }
            if pack.inverse_peak_voltage[l] > 0.0 {
                trial.limit_hump(1.0 / pack.inverse_peak_voltage[l]);
            }
        } else if junctions.law(lane).is_none() {
            trial.reach = du.abs();
        }
        if let Some(law) = junctions.law(lane).filter(|_| du != 0.0 && du.is_finite()) {
            if let Some(gauge) = self.network.folds().gauge(lane) {
                trial.reach = gauge.reach(u, trial.reach.copysign(du), LAW_MOTION).abs();
            }
            let alpha = self.linearisation.alpha();
            let charge =
                |u: f64| if alpha > 0.0 { law.charge(u).unwrap_or_default() } else { Tangent::default() };
            let noise = ROUNDING * tangents.now.size[l] + UNDERFLOW;
            trial.limit_law(law, |u| law.current(u) + charge(u).scaled(alpha), noise);
        }
        let is_cut = trial.reach < du.abs() - EDGE_ROUNDING;
        let error = (!is_cut).then(|| trial.error / tangents.allowance(pack, l, u, du, tolerance));
        Verdict { step: trial.reach.copysign(du), error }
    }

    /// Those of a pack whose steps the bound on the curvature does not cover, with their places in it.
    #[inline(always)]
    pub(super) fn doubtful_lanes(&self, pack: usize, du: Lanes) -> impl Iterator<Item = (usize, Lane)> {
        let junctions = self.network.junctions();
        let is_covered = move |&(l, lane): &(usize, Lane)| {
            du[l].abs() * junctions.steepness(lane) <= 1.0 && junctions.law(lane).is_none()
        };
        (0..LANES).map(move |l| (l, Lane::new(pack * LANES + l))).filter(move |pair| !is_covered(pair))
    }

    /// Moves every junction by a guess: its rate times `length`.
    pub(in crate::solver) fn shift_all(&self, state: &mut State, rates: &[f64], length: f64) {
        let packs = state.u.as_chunks_mut::<LANES>().0.iter_mut().zip(rates.as_chunks::<LANES>().0);
        for (index, (u, rates)) in packs.enumerate() {
            self.shift(index, u, rates.map(|rate| rate * length));
        }
    }

    /// Moves one pack's junctions by a guess, as far as a Newton step would be allowed to.
    #[inline(always)]
    pub(in crate::solver) fn shift(&self, pack: usize, u: &mut Lanes, mut du: Lanes) {
        let junctions = self.network.junctions();
        let (steepness, mut is_long) = (&junctions.packs()[pack].steepness, false);
        for l in 0..LANES {
            is_long |= du[l].abs() * steepness[l] > 1.0;
        }
        if is_long || junctions.has_law_in(pack) {
            for (l, lane) in self.doubtful_lanes(pack, du) {
                du[l] = self.verdict(lane, u[l], du[l], Tolerance::ROW).step;
            }
        }
        for l in 0..LANES {
            u[l] += du[l];
        }
    }
}
