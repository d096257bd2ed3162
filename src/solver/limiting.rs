//! How far a junction may move in one step, and when it has arrived.
//!
//! A Newton step satisfies Kirchhoff's laws exactly, so all the error that is left is in each junction:
//! its true current less the linearised one. That is bounded from the second derivative, with no new
//! evaluation, and compared with the current that a tiny voltage would drive through the same junction.

use super::junctions::{Lanes, Pack};
use super::layout::LANES;
use crate::devices::Bishop;

/// The share of a junction's currents that is allowed as error at any tolerance.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// The error allowed in each junction, as a voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance {
    volts: f64,
}

impl Tolerance {
    /// For the port's current: 1e-9 V is 4e-8 of a diode's current at room temperature.
    pub const ROW: Self = Self { volts: 1e-9 };
    /// For metrics, and for inner voltages, which may answer sharply to the current.
    pub const TIGHT: Self = Self { volts: 1e-13 };
}

/// A step that has been cut down, or else the error that it leaves over the error allowed.
pub(super) enum Verdict {
    Limited(f64),
    Free(f64),
}

impl Pack {
    #[inline(always)]
    fn allowance(&self, l: usize, u: f64, du: f64, tolerance: Tolerance) -> f64 {
        // Below 10 mV the tolerance is relative, for dark curves.
        let nearness = 100.0 * (u.abs() + du.abs());
        let volts = tolerance.volts * if nearness < 1.0 { nearness } else { 1.0 };
        // At a tunnel junction's peak the slope gives no scale.
        let at_peak = if self.inverse_peak_voltage[l] > 0.0 { 1e-3 * self.bend[l] } else { 0.0 };
        volts * (self.slope[l].abs() + at_peak) + ROUNDING * self.size[l] + 1e-280
    }

    /// Whether some step needs `judge`, and whether some other step leaves too large an error.
    #[inline(always)]
    pub(super) fn screen(&self, u: &Lanes, du: &Lanes, tolerance: Tolerance) -> (bool, bool) {
        let (mut all_short, mut all_close) = (true, true);
        for l in 0..LANES {
            let length = du[l].abs();
            let error = (0.5 * self.bend[l] * length + (self.used[l] - self.slope[l]).abs()) * length;
            all_short &= length * self.steepness[l] <= 1.0;
            all_close &= error <= self.allowance(l, u[l], du[l], tolerance);
        }
        (!all_short, !all_close)
    }

    /// `headroom` is more current than the circuit is likely to drive.
    pub(super) fn judge(
        &self,
        l: usize,
        (u, du): (f64, f64),
        bishop: Option<Bishop>,
        headroom: f64,
        tolerance: Tolerance,
    ) -> Verdict {
        let mut error = (0.5 * self.bend[l] * du.abs() + (self.used[l] - self.slope[l]).abs()) * du.abs();
        if du.abs() * self.steepness[l] > 1.0 {
            // A junction that nothing holds would otherwise fly off in one step.
            let mut reach = du.abs().min(10.0 + 10.0 * u.abs());
            // Each term may take on the current that the linearised junction did.
            let gained = (self.used[l] * du).abs() + 1e-3 * self.photocurrent[l].abs();
            for (k, term) in self.terms.iter().enumerate().filter(|(_, term)| term.rate[l] * du > 0.0) {
                let boost = if self.has_extra && k < 2 { 1.0 + self.extra.diffusion[l] } else { 1.0 };
                let (amplitude, rate) = (boost * term.amplitude[l].abs(), term.rate[l]);
                if rate * du > 1.0 {
                    let now = amplitude * (rate * u).exp();
                    let most =
                        (now + gained.max(now * rate * du).min(1e3 * now + headroom)).max(7.0 * amplitude);
                    reach = reach.min(((most / amplitude).ln() - rate * u).max(1.0) / rate.abs());
                    error += amplitude * (rate * (u + du)).exp();
                }
            }
            if self.inverse_peak_voltage[l] > 0.0 {
                let vp = 1.0 / self.inverse_peak_voltage[l];
                reach = reach.min(if u <= 0.0 && du < 0.0 {
                    vp * (1.0 - du / vp).ln().clamp(0.5, 8.0)
                } else {
                    0.5 * vp + if u < 0.0 { -u } else { 0.3 * u }
                });
            }
            if let Some(bishop) = bishop.filter(|bishop| du.abs() * (bishop.m + 2.0) > u - bishop.vbr) {
                // Beside the pole even a nanovolt is a long step, and may be the first of many away from it.
                error = f64::INFINITY;
                if du < 0.0 {
                    let to_pole = u - bishop.vbr;
                    let now =
                        self.shunt[l] * bishop.a * -bishop.vbr * (to_pole / -bishop.vbr).powf(-bishop.m);
                    let left = (now / (now + gained)).powf(1.0 / bishop.m).max(0.01);
                    reach = reach.min(to_pole * (1.0 - left).max(1.0 / (bishop.m + 2.0)));
                }
            }
            if reach < du.abs() {
                return Verdict::Limited(reach.copysign(du));
            }
        }
        Verdict::Free(error / self.allowance(l, u, du, tolerance))
    }
}
