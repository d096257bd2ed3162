//! Planck's law, integrated over x = hc/(λkT), where it is smooth at every temperature.

use super::EV_NM;
use crate::units::constants::{BOLTZMANN, CHARGE, LIGHT_SPEED, PLANCK};

/// Five-point Gauss–Legendre nodes and weights on [−1, 1].
const GAUSS: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 0.568_888_888_888_888_9),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];
/// This far above its lower end in x, the integrand has fallen below rounding.
const TAIL: f64 = 50.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct BlackBody {
    pub kelvin: f64,
    /// Emissivity times view factor.
    pub dilution: f64,
}

impl BlackBody {
    /// That of a photon of kT, in nm.
    pub(super) fn thermal_wavelength(&self) -> f64 {
        EV_NM * CHARGE / (BOLTZMANN * self.kelvin)
    }

    /// ∫ weight(λ)·M(λ) dλ between two wavelengths in nm, with M in W/(cm²·nm).
    pub(super) fn integral(&self, shortest: f64, longest: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let kt = BOLTZMANN * self.kelvin;
        let thermal_wavelength = self.thermal_wavelength();
        let from = thermal_wavelength / longest;
        let to = (thermal_wavelength / shortest).min(from + TAIL);
        if !from.is_finite() || to <= from {
            return 0.0;
        }
        let panels = (to - from).ceil();
        let half = (to - from) / panels / 2.0;
        let mut sum = 0.0;
        for panel in 0..panels as usize {
            for (node, share) in GAUSS {
                let x = from + half * (2.0 * panel as f64 + 1.0 + node);
                sum += share * half * weight(thermal_wavelength / x) * x.powi(3) / x.exp_m1();
            }
        }
        let watts_per_m2 = std::f64::consts::TAU * kt.powi(4) / (PLANCK.powi(3) * LIGHT_SPEED.powi(2));
        self.dilution * watts_per_m2 * 1e-4 * sum
    }
}
