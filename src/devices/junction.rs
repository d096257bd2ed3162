//! The one law that subcells, tunnel junctions and Schottky diodes share.
//!
//! With U the voltage behind the series resistance,
//!
//! ```text
//! I(U) = Σ exponentials + hump + shunt·U·(1 + Bishop) − photocurrent
//! V    = U + rs·(I + dQ/dt)
//! ```
//!
//! and the terminals carry `I + dQ/dt + terminal_shunt·V`.

use super::Capacitance;
use crate::numeric::find_root;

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

/// Avalanche multiplication of the shunt current by `1 + a·(1 − U/vbr)^(−m)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bishop {
    pub a: f64,
    pub vbr: f64,
    pub m: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Junction {
    /// A subcell's first diode (the one that emits light), second diode and breakdown;
    /// a tunnel junction's thermal and excess currents; a Schottky diode's one term.
    pub exponentials: [Exponential; 3],
    pub hump: Option<Hump>,
    pub bishop: Option<Bishop>,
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

    /// Current and conductance.
    pub fn at(self, u: f64) -> (f64, f64) {
        let x = self.rate * u;
        (self.amplitude * x.exp_m1(), self.amplitude * self.rate * x.exp())
    }
}

impl Hump {
    /// Current and conductance.
    pub fn at(self, u: f64) -> (f64, f64) {
        let x = u / self.vp;
        let envelope = self.ip * (1.0 - x).exp();
        (envelope * x, envelope * (1.0 - x) / self.vp)
    }
}

impl Bishop {
    /// The current and conductance that multiplication adds to a shunt of one siemens.
    pub fn at(self, u: f64) -> (f64, f64) {
        let room = 1.0 - u / self.vbr;
        let gain = self.a * room.powf(-self.m);
        (u * gain, gain * (1.0 + self.m * u / (self.vbr * room)))
    }
}

impl Junction {
    /// Current and conductance at the junction voltage `u`, without coupled light.
    #[cfg(test)]
    pub fn current(&self, u: f64) -> (f64, f64) {
        let (current, conductance) = self.dark_current(u);
        (current - self.photocurrent, conductance)
    }

    pub fn dark_current(&self, u: f64) -> (f64, f64) {
        let terms = self.exponentials.iter().filter(|term| term.amplitude != 0.0).map(|term| term.at(u));
        terms
            .chain(self.hump.map(|hump| hump.at(u)))
            .fold(self.shunt_current(u), |a, b| (a.0 + b.0, a.1 + b.1))
    }

    /// The part that leaks through the shunt, avalanche included.
    pub fn shunt_current(&self, u: f64) -> (f64, f64) {
        let (current, conductance) = self.bishop.map_or((0.0, 0.0), |bishop| bishop.at(u));
        (self.shunt * (u + current), self.shunt * (1.0 + conductance))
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

    pub fn stores_charge(&self) -> bool {
        self.transit_time > 0.0 || self.capacitance != Capacitance::None
    }

    /// Charge and capacitance.
    #[cfg(test)]
    pub fn charge(&self, u: f64) -> (f64, f64) {
        let (mut charge, mut capacitance) = self.capacitance.at(u);
        if self.transit_time > 0.0 {
            for (current, conductance) in self.exponentials[..2].iter().map(|term| term.at(u)) {
                charge += self.transit_time * current;
                capacitance += self.transit_time * conductance;
            }
        }
        (charge, capacitance)
    }

    /// The voltage of the curve's real peak, a little above `vp`; none if the other terms swamp it.
    pub fn peak_voltage(&self) -> Option<f64> {
        // The hump falls fastest at 2·vp and the rest is convex, so the slope is least before there.
        let vp = self.hump?.vp;
        let slope = |u| self.dark_current(u).1;
        let falling = (1..=32).map(|k| vp * (1.0 + f64::from(k) / 32.0)).find(|&u| slope(u) < 0.0)?;
        Some(find_root(slope, 0.99 * vp, falling, 1e-12 * vp))
    }
}
