//! What every nonlinear device is to the solver. All but `law` is evaluated in vectors, so it is the fast case.
//!
//! With U the voltage behind the series resistance,
//!
//! ```text
//! I(U) = Σ exponentials + hump + shunt·U + law − photocurrent
//! V    = U + rs·(I + dQ/dt)
//! ```
//!
//! and the terminals carry `I + dQ/dt + terminal_shunt·V`.

use super::{Capacitance, SharedLaw};
use crate::math::Tangent;
use crate::math::roots::find_root;

/// `amplitude · (exp(rate·U) − 1)`. Both are negative for reverse breakdown; both are zero if absent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Exponential {
    pub amplitude: f64,
    pub rate: f64,
}

/// Band-to-band tunnelling, `ip·(U/vp)·exp(1 − U/vp)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hump {
    pub ip: f64,
    pub vp: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Junction {
    /// A subcell's first diode (the one that emits light), second diode and breakdown;
    /// a tunnel junction's thermal and excess currents; a Schottky diode's one term.
    pub exponentials: [Exponential; 3],
    pub hump: Option<Hump>,
    /// Any other current and charge. A junction whose law falls has no `hump`.
    pub law: Option<SharedLaw>,
    /// Conductance across the junction.
    pub shunt: f64,
    /// Conductance across the terminals, outside `rs`.
    pub terminal_shunt: f64,
    pub photocurrent: f64,
    pub rs: f64,
    pub capacitance: Capacitance,
    /// The diffusion charge is this times the first two exponentials.
    pub transit_time: f64,
    pub area: f64,
    /// eV at the device's temperature; zero if not given.
    pub band_gap: f64,
}

impl Exponential {
    pub fn new(amplitude: f64, scale_voltage: f64) -> Self {
        if amplitude == 0.0 { Self::default() } else { Self { amplitude, rate: 1.0 / scale_voltage } }
    }

    pub fn at(self, u: f64) -> Tangent {
        let x = self.rate * u;
        Tangent { value: self.amplitude * x.exp_m1(), slope: self.amplitude * self.rate * x.exp() }
    }
}

impl Hump {
    pub fn at(self, u: f64) -> Tangent {
        let x = u / self.vp;
        let envelope = self.ip * (1.0 - x).exp();
        Tangent { value: envelope * x, slope: envelope * (1.0 - x) / self.vp }
    }
}

impl Junction {
    /// At the junction voltage `u`, without coupled light.
    pub fn current(&self, u: f64) -> Tangent {
        self.dark_current(u) + Tangent { value: -self.photocurrent, slope: 0.0 }
    }

    pub fn dark_current(&self, u: f64) -> Tangent {
        let terms = self.exponentials.iter().filter(|term| term.amplitude != 0.0).map(|term| term.at(u));
        terms.chain(self.hump.map(|hump| hump.at(u))).fold(self.leakage(u), |a, b| a + b)
    }

    /// The part that goes through the shunt and the law.
    pub fn leakage(&self, u: f64) -> Tangent {
        let of_law = self.law.as_ref().map(|law| law.current(u));
        Tangent { value: self.shunt * u, slope: self.shunt } + of_law.unwrap_or_default()
    }

    /// A subcell's or a Schottky diode's forward terms.
    pub fn diodes(&self) -> impl Iterator<Item = Exponential> {
        self.exponentials.into_iter().filter(|term| term.amplitude > 0.0)
    }

    /// The least voltage at which a diode or the shunt alone carries `current`: a little above the real one.
    pub fn voltage_for(&self, current: f64) -> f64 {
        self.diodes()
            .map(|term| (current / term.amplitude).ln_1p() / term.rate)
            .fold(current / self.shunt, f64::min)
    }

    fn charge_of_law(&self, u: f64) -> Option<Tangent> {
        self.law.as_ref()?.charge(u)
    }

    pub fn stores_charge(&self) -> bool {
        self.transit_time > 0.0 || self.capacitance != Capacitance::None || self.charge_of_law(0.0).is_some()
    }

    pub fn charge(&self, u: f64) -> Tangent {
        let diodes = self.exponentials[..2].iter().filter(|_| self.transit_time > 0.0);
        let diffusion = diodes.map(|term| term.at(u).scaled(self.transit_time));
        diffusion.chain(self.charge_of_law(u)).fold(self.capacitance.at(u), |a, b| a + b)
    }

    /// Whether its current falls anywhere, unless other terms swamp that.
    pub fn falls(&self) -> bool {
        self.hump.is_some() || self.law.as_ref().is_some_and(|law| !law.falls().is_empty())
    }

    /// The voltage of the curve's first peak in forward bias. A hump's is a little above `vp`.
    pub fn peak_voltage(&self) -> Option<f64> {
        let Some(Hump { vp, .. }) = self.hump else { return self.first_fall().map(|fall| fall.from) };
        // The hump falls fastest at 2·vp and the rest is convex, so the slope is least before there.
        let slope = |u| self.dark_current(u).slope;
        let falling = (1..=32).map(|k| vp * (1.0 + f64::from(k) / 32.0)).find(|&u| slope(u) < 0.0)?;
        Some(find_root(slope, 0.99 * vp, falling, 1e-12 * vp))
    }

    fn first_fall(&self) -> Option<&super::Fall> {
        self.law.as_ref()?.falls().iter().find(|fall| fall.from > 0.0)
    }

    pub fn is_past_peak(&self, u: f64) -> bool {
        self.hump.is_none_or(|hump| u > hump.vp) && self.peak_voltage().is_some_and(|peak| u > peak)
    }

    /// A voltage across its terminals that takes it well past its first valley; zero without a peak.
    pub fn valley_reach(&self) -> f64 {
        /// A hump's valley lies within this many times `vp`.
        const PEAKS: f64 = 25.0;
        let of_law = || {
            self.first_fall()
                .map(|fall| (2.0 * fall.to.min(PEAKS * fall.middle), self.current(fall.from).value))
        };
        let reach = self.hump.map(|hump| (PEAKS * hump.vp, hump.ip)).or_else(of_law);
        reach.map_or(0.0, |(volts, amperes)| volts + 2.0 * amperes.abs() * self.rs)
    }

    /// Whether no product of its values has overflowed.
    pub(super) fn is_finite(&self) -> bool {
        let diodes: f64 = self.exponentials.iter().map(|term| term.amplitude * term.rate).sum();
        let peak = self.hump.map_or(0.0, |hump| hump.ip / hump.vp);
        (self.photocurrent + self.shunt + self.terminal_shunt + self.rs + diodes + peak).is_finite()
    }
}
