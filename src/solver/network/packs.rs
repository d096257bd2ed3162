//! The exponentials and the hump of `Junction`, evaluated eight junctions at a time.

use super::ids::LANES;
use crate::devices::{Hump, Junction};
use crate::math::Tangent;
use crate::math::simd::exp_and_expm1;

pub(in crate::solver) type Lanes = [f64; LANES];

/// The parameters of eight junctions.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(in crate::solver) struct Pack {
    pub shunt: Lanes,
    pub photocurrent: Lanes,
    pub rs: Lanes,
    pub terminal_shunt: Lanes,
    /// The inverse of the voltage over which a bound on the curvature holds.
    pub steepness: Lanes,
    pub terms: [Term; 3],
    pub peak_current: Lanes,
    pub inverse_peak_voltage: Lanes,
    has_term: [bool; 3],
    has_hump: bool,
}

/// `amplitude · (exp(rate·U) − 1)`.
#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct Term {
    pub amplitude: Lanes,
    pub rate: Lanes,
}

/// Eight junctions' currents at some voltages.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(in crate::solver) struct Evaluation {
    pub current: Lanes,
    pub slope: Lanes,
    /// A bound on the second derivative.
    pub curvature: Lanes,
    /// The sum of the currents' magnitudes, to which rounding errors are in proportion.
    pub size: Lanes,
}

impl Pack {
    pub(super) fn load(&mut self, slot: usize, junction: &Junction, rs: f64) {
        let mut steepness = 0.0f64;
        for (k, exponential) in junction.exponentials.iter().enumerate() {
            self.terms[k].amplitude[slot] = exponential.amplitude;
            self.terms[k].rate[slot] = exponential.rate;
            self.has_term[k] |= exponential.amplitude != 0.0;
            steepness = steepness.max(exponential.rate.abs());
        }
        (self.peak_current[slot], self.inverse_peak_voltage[slot]) =
            junction.hump.map_or((0.0, 0.0), |hump| (hump.ip, 1.0 / hump.vp));
        self.has_hump |= junction.hump.is_some();
        self.steepness[slot] = steepness.max(2.0 * self.inverse_peak_voltage[slot]);
        self.shunt[slot] = junction.shunt;
        self.photocurrent[slot] = junction.photocurrent;
        self.rs[slot] = rs;
        self.terminal_shunt[slot] = junction.terminal_shunt;
    }

    /// `level` scales the light. `added` is put on top, and its `diffusion` multiplies the first two terms by
    /// one more than itself.
    #[inline(always)]
    pub fn evaluate(&self, u: &Lanes, level: f64, added: Option<(&Evaluation, &Lanes)>) -> Evaluation {
        let (mut current, mut slope, mut curvature, mut size) =
            ([0.0; LANES], self.shunt, [0.0; LANES], [0.0; LANES]);
        for k in 0..3 {
            if !self.has_term[k] {
                continue;
            }
            let Term { mut amplitude, rate } = self.terms[k];
            if let Some((_, diffusion)) = added.filter(|_| k < 2) {
                for (amplitude, diffusion) in amplitude.iter_mut().zip(diffusion) {
                    *amplitude *= 1.0 + diffusion;
                }
            }
            for l in 0..LANES {
                let (exp, expm1) = exp_and_expm1(rate[l] * u[l]);
                let conductance = amplitude[l] * rate[l] * exp;
                current[l] += amplitude[l] * expm1;
                size[l] += (amplitude[l] * expm1).abs();
                slope[l] += conductance;
                curvature[l] += conductance * rate[l].abs();
            }
        }
        if self.has_hump {
            for l in 0..LANES {
                let (x, per_volt) = (u[l] * self.inverse_peak_voltage[l], self.inverse_peak_voltage[l]);
                let envelope = self.peak_current[l] * exp_and_expm1(1.0 - x).0;
                current[l] += envelope * x;
                size[l] += envelope * x.abs();
                slope[l] += envelope * (1.0 - x) * per_volt;
                curvature[l] += envelope * (2.0 + x.abs()) * per_volt * per_volt;
            }
        }
        if let Some((added, _)) = added {
            for l in 0..LANES {
                current[l] += added.current[l];
                slope[l] += added.slope[l];
                curvature[l] += added.curvature[l];
                size[l] += added.size[l];
            }
        }
        for l in 0..LANES {
            let (leak, light) = (self.shunt[l] * u[l], level * self.photocurrent[l]);
            current[l] += leak - light;
            size[l] += leak.abs() + light.abs();
        }
        Evaluation { current, slope, curvature, size }
    }

    pub fn slope(&self, slot: usize, u: f64) -> f64 {
        let x = u * self.inverse_peak_voltage[slot];
        let of_hump =
            self.peak_current[slot] * self.inverse_peak_voltage[slot] * (1.0 - x) * exp_and_expm1(1.0 - x).0;
        (0..3).map(|k| self.term(k, slot, u).slope).sum::<f64>() + of_hump + self.shunt[slot]
    }

    /// Of one lane alone.
    pub fn current(&self, slot: usize, u: f64, level: f64) -> Tangent {
        let linear = Tangent {
            value: self.shunt[slot] * u - level * self.photocurrent[slot],
            slope: self.shunt[slot],
        };
        let hump = Hump { ip: self.peak_current[slot], vp: self.inverse_peak_voltage[slot].recip() };
        let terms = (0..3).filter(|&k| self.has_term[k]).map(|k| self.term(k, slot, u));
        terms.chain((hump.ip > 0.0).then(|| hump.at(u))).fold(linear, |a, b| a + b)
    }

    /// The current of one term alone. The first is the one that emits light.
    pub fn term(&self, k: usize, slot: usize, u: f64) -> Tangent {
        let (amplitude, rate) = (self.terms[k].amplitude[slot], self.terms[k].rate[slot]);
        let (exp, expm1) = exp_and_expm1(rate * u);
        Tangent { value: amplitude * expm1, slope: amplitude * rate * exp }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::Exponential;

    #[test]
    fn a_pack_has_the_devices_law_and_bounds_its_curvature() {
        let junction = Junction {
            exponentials: [(1e-20, 0.0257), (1e-10, 0.0514), (-1e-5, -0.27)]
                .map(|(a, v)| Exponential::new(a, v)),
            hump: Some(Hump { ip: 0.02, vp: 0.15 }),
            shunt: 1e-3,
            photocurrent: 0.03,
            ..Junction::default()
        };
        let voltages = [-1.4, -0.3, -0.01, 0.05, 0.15, 0.3, 0.9, 1.2];
        let mut pack = Pack::default();
        (0..LANES).for_each(|slot| pack.load(slot, &junction, 0.0));
        let found = pack.evaluate(&voltages, 1.0, None);
        for (slot, u) in voltages.into_iter().enumerate() {
            let [below, at, above] = [-1e-6, 0.0, 1e-6].map(|shift| junction.current(u + shift));
            assert!((found.current[slot] / at.value - 1.0).abs() < 1e-13, "{u}");
            assert!((found.slope[slot] * 2e-6 / (above.value - below.value) - 1.0).abs() < 1e-7, "{u}");
            assert!(found.curvature[slot] * 2.000_001e-6 >= (above.slope - below.slope).abs(), "{u}");
        }
    }
}
