//! The junction law of `devices`, evaluated eight junctions at a time.

use super::layout::LANES;
use super::vector::exp_and_expm1;
use crate::devices::{Bishop, Junction};

pub(super) type Lanes = [f64; LANES];

/// The Jacobian, never the residual, gets a conductance of this many times the junction's currents per
/// volt. Where the real one underflows, their rounding error then moves it by millivolts, not without bound.
const FLOOR_PER_AMPERE: f64 = 1000.0 * f64::EPSILON;
const LEAST_CONDUCTANCE: f64 = 1e-290;

/// Eight junctions: their parameters, and their law at the latest voltages.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Pack {
    pub current: Lanes,
    pub slope: Lanes,
    /// A bound on the second derivative.
    pub bend: Lanes,
    /// The sum of the currents' magnitudes, to which rounding errors are in proportion.
    pub size: Lanes,
    /// The conductance in the factorised matrix, and 1/(1 + rs times that).
    pub used: Lanes,
    pub divider: Lanes,
    pub shunt: Lanes,
    pub photocurrent: Lanes,
    pub rs: Lanes,
    pub terminal_shunt: Lanes,
    /// The inverse of the voltage over which `bend` holds.
    pub steepness: Lanes,
    pub terms: [Term; 3],
    pub peak_current: Lanes,
    pub inverse_peak_voltage: Lanes,
    /// The terms that are added one junction at a time: avalanche, coupled light, charge and drag.
    pub extra: Extra,
    pub has_term: [bool; 3],
    pub has_hump: bool,
    pub has_extra: bool,
}

/// `amplitude · (exp(rate·U) − 1)`.
#[derive(Clone, Debug, Default)]
pub(super) struct Term {
    pub amplitude: Lanes,
    pub rate: Lanes,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Extra {
    pub current: Lanes,
    pub slope: Lanes,
    pub bend: Lanes,
    pub size: Lanes,
    /// Diffusion charge multiplies the first two terms by one more than this.
    pub diffusion: Lanes,
}

impl Pack {
    pub fn load(&mut self, lane: usize, junction: &Junction, rs: f64) {
        let mut steepness = 0.0f64;
        for (k, exponential) in junction.exponentials.iter().enumerate() {
            self.terms[k].amplitude[lane] = exponential.amplitude;
            self.terms[k].rate[lane] = exponential.rate;
            self.has_term[k] |= exponential.amplitude != 0.0;
            steepness = steepness.max(exponential.rate.abs());
        }
        (self.peak_current[lane], self.inverse_peak_voltage[lane]) =
            junction.hump.map_or((0.0, 0.0), |hump| (hump.ip, 1.0 / hump.vp));
        self.has_hump |= junction.hump.is_some();
        self.steepness[lane] = steepness.max(2.0 * self.inverse_peak_voltage[lane]);
        self.shunt[lane] = junction.shunt;
        self.photocurrent[lane] = junction.photocurrent;
        self.rs[lane] = rs;
        self.terminal_shunt[lane] = junction.terminal_shunt;
    }

    pub fn add_extra(&mut self, lane: usize, current: f64, slope: f64, bend: f64, size: f64) {
        self.has_extra = true;
        self.extra.current[lane] += current;
        self.extra.slope[lane] += slope;
        self.extra.bend[lane] += bend;
        self.extra.size[lane] += size;
    }

    pub fn add_avalanche(&mut self, lane: usize, bishop: Bishop, u: f64) {
        let (current, slope) = bishop.at(u);
        let (shunt, to_pole) = (self.shunt[lane], u - bishop.vbr);
        let gain = bishop.a * (to_pole / -bishop.vbr).powf(-bishop.m);
        let bend = gain * bishop.m / to_pole * (2.0 + (bishop.m + 1.0) * u.abs() / to_pole);
        self.add_extra(
            lane,
            shunt * current,
            shunt * slope,
            shunt * bend,
            shunt * (current.abs() + slope * u.abs()),
        );
        let own = self.terms.iter().fold(0.0f64, |most, term| most.max(term.rate[lane].abs()));
        self.steepness[lane] = own.max((bishop.m + 2.0) / to_pole);
    }

    /// `level` scales the light.
    #[inline(always)]
    pub fn evaluate(&mut self, u: &Lanes, level: f64) {
        let (mut current, mut slope, mut bend, mut size) =
            ([0.0; LANES], self.shunt, [0.0; LANES], [0.0; LANES]);
        for k in 0..3 {
            if !self.has_term[k] {
                continue;
            }
            let Term { mut amplitude, rate } = self.terms[k];
            if self.has_extra && k < 2 {
                for (amplitude, diffusion) in amplitude.iter_mut().zip(self.extra.diffusion) {
                    *amplitude *= 1.0 + diffusion;
                }
            }
            for l in 0..LANES {
                let (exp, expm1) = exp_and_expm1(rate[l] * u[l]);
                let conductance = amplitude[l] * rate[l] * exp;
                current[l] += amplitude[l] * expm1;
                size[l] += (amplitude[l] * expm1).abs();
                slope[l] += conductance;
                bend[l] += conductance * rate[l].abs();
            }
        }
        if self.has_hump {
            for l in 0..LANES {
                let (x, per_volt) = (u[l] * self.inverse_peak_voltage[l], self.inverse_peak_voltage[l]);
                let envelope = self.peak_current[l] * exp_and_expm1(1.0 - x).0;
                current[l] += envelope * x;
                size[l] += envelope * x.abs();
                slope[l] += envelope * (1.0 - x) * per_volt;
                bend[l] += envelope * (2.0 + x.abs()) * per_volt * per_volt;
            }
        }
        if self.has_extra {
            for l in 0..LANES {
                current[l] += self.extra.current[l];
                slope[l] += self.extra.slope[l];
                bend[l] += self.extra.bend[l];
                size[l] += self.extra.size[l];
            }
        }
        for l in 0..LANES {
            let (leak, light) = (self.shunt[l] * u[l], level * self.photocurrent[l]);
            current[l] += leak - light;
            size[l] += leak.abs() + light.abs();
        }
        (self.current, self.slope, self.bend, self.size) = (current, slope, bend, size);
    }

    /// Takes the latest slopes for the next factorisation, and gives the branches' conductances.
    #[inline(always)]
    pub fn linearise(&mut self, conductances: &mut Lanes) {
        for (l, conductance) in conductances.iter_mut().enumerate() {
            self.used[l] = self.slope[l] + (FLOOR_PER_AMPERE * self.size[l] + LEAST_CONDUCTANCE);
            self.divider[l] = 1.0 / (1.0 + self.used[l] * self.rs[l]);
            *conductance = self.used[l] * self.divider[l] + self.terminal_shunt[l];
        }
    }

    /// Keeps the slopes, but follows a change of `rs`.
    #[inline(always)]
    pub fn follow_rs(&mut self) {
        for l in 0..LANES {
            self.divider[l] = 1.0 / (1.0 + self.used[l] * self.rs[l]);
        }
    }

    /// Whether a slope has left the factorised one by more than this share.
    #[inline(always)]
    pub fn has_drifted(&self, share: f64) -> bool {
        let mut drifted = false;
        for l in 0..LANES {
            let floor = 2.0 * (FLOOR_PER_AMPERE * self.size[l] + LEAST_CONDUCTANCE);
            drifted |= (self.slope[l] - self.used[l]).abs() > share * self.slope[l].abs() + floor;
        }
        drifted
    }

    /// The linearised branches' currents at the terminal voltages `v`.
    #[inline(always)]
    pub fn sources(&self, u: &Lanes, v: &Lanes) -> Lanes {
        let mut sources = [0.0; LANES];
        for l in 0..LANES {
            sources[l] = self.divider[l] * (self.current[l] + self.used[l] * (v[l] - u[l]))
                + self.terminal_shunt[l] * v[l];
        }
        sources
    }

    /// How far the junctions move when the terminals go from `v` by `dv`.
    #[inline(always)]
    pub fn steps(&self, u: &Lanes, v: &Lanes, dv: &Lanes) -> Lanes {
        let mut steps = [0.0; LANES];
        for l in 0..LANES {
            steps[l] = self.divider[l] * (v[l] - u[l] - self.rs[l] * self.current[l] + dv[l]);
        }
        steps
    }

    /// The current and conductance of the term that emits light.
    pub fn emission(&self, lane: usize, u: f64) -> (f64, f64) {
        let (amplitude, rate) = (self.terms[0].amplitude[lane], self.terms[0].rate[lane]);
        let (exp, expm1) = exp_and_expm1(rate * u);
        (amplitude * expm1, amplitude * rate * exp)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::{Exponential, Hump};

    #[test]
    fn a_pack_has_the_devices_law_and_bounds_its_curvature() {
        let bishop = Bishop { a: 0.01, vbr: -1.5, m: 3.28 };
        let junction = Junction {
            exponentials: [(1e-20, 0.0257), (1e-10, 0.0514), (-1e-5, -0.27)]
                .map(|(a, v)| Exponential::new(a, v)),
            hump: Some(Hump { ip: 0.02, vp: 0.15 }),
            bishop: Some(bishop),
            shunt: 1e-3,
            photocurrent: 0.03,
            ..Junction::default()
        };
        let voltages = [-1.4, -0.3, -0.01, 0.05, 0.15, 0.3, 0.9, 1.2];
        let mut pack = Pack::default();
        for (lane, u) in voltages.into_iter().enumerate() {
            pack.load(lane, &junction, 0.0);
            pack.add_avalanche(lane, bishop, u);
        }
        pack.evaluate(&voltages, 1.0);
        for (lane, u) in voltages.into_iter().enumerate() {
            let [below, at, above] = [-1e-6, 0.0, 1e-6].map(|shift| junction.current(u + shift));
            assert!((pack.current[lane] / at.0 - 1.0).abs() < 1e-13, "{u}");
            assert!((pack.slope[lane] * 2e-6 / (above.0 - below.0) - 1.0).abs() < 1e-7, "{u}");
            assert!(pack.bend[lane] * 2.000_001e-6 >= (above.1 - below.1).abs(), "{u}");
        }
    }
}
