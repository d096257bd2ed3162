//! Synthetic curves with known parameters, solved by bisection and with none of the product's code.

use mjsim::Curve;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// kT/q at 25 °C.
pub const VT: f64 = 1.380_649e-23 * 298.15 / 1.602_176_634e-19;

/// The seeds that `SEEDS=from..to` asks for, or else these.
pub fn seeds(otherwise: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let Ok(asked) = std::env::var("SEEDS") else { return otherwise };
    let (from, to) = asked.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (f64::from(self.0.next_u32()) + 0.5) / 2f64.powi(32)
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform(0.0, 1.0).ln()).sqrt() * self.uniform(0.0, std::f64::consts::TAU).cos()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub il: f64,
    pub i01: f64,
    pub n1: f64,
    pub i02: f64,
    pub rs: f64,
    pub rsh: f64,
    pub ib: f64,
    pub b: f64,
}

pub const SILICON: Cell =
    Cell { il: 0.12, i01: 8e-12, n1: 1.0, i02: 4e-7, rs: 0.25, rsh: 73.2, ib: 0.0, b: 1.0 };
pub const ONE_DIODE: Cell = Cell { i01: 2e-9, n1: 1.3, i02: 0.0, ..SILICON };
/// Table 1 of Danielson and Depoy.
pub const TPV: Cell =
    Cell { il: 0.256, i01: 4.92e-8, n1: 1.0, i02: 1.59e-5, rs: 0.04, rsh: 129.0, ib: 5.7e-5, b: 0.27 };

pub const ESAKI: [(&str, f64); 6] =
    [("ip", 0.02), ("vp", 0.09), ("iv", 1e-3), ("vv", 0.4), ("a2", 6.0), ("is", 1e-11)];

/// The forward current of a tunnel diode with the values of `ESAKI`.
pub fn esaki(u: f64) -> f64 {
    let [ip, vp, iv, vv, a2, is] = ESAKI.map(|parameter| parameter.1);
    ip * u / vp * (1.0 - u / vp).exp() + iv * (-a2 * vv).exp() * (a2 * u).exp_m1() + is * (u / VT).exp_m1()
}

/// Where a rising function crosses zero.
pub fn bisect(rising: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..64 {
        let middle = low.midpoint(high);
        *(if rising(middle) > 0.0 { &mut high } else { &mut low }) = middle;
    }
    low
}

pub fn sweep(from: f64, to: f64, points: usize) -> Vec<f64> {
    (0..points).map(|k| from + (to - from) * k as f64 / (points - 1) as f64).collect()
}

impl Cell {
    fn at_junction(&self, u: f64) -> f64 {
        let diodes = self.i01 * (u / (self.n1 * VT)).exp_m1() + self.i02 * (u / (2.0 * VT)).exp_m1();
        self.il - diodes - u / self.rsh + self.ib * (-u / self.b).exp_m1()
    }

    pub fn current(&self, voltage: f64) -> f64 {
        self.at_junction(bisect(|u| u - self.rs * self.at_junction(u) - voltage, -8.0, 5.0))
    }

    pub fn voltage(&self, current: f64) -> f64 {
        bisect(|u| current - self.at_junction(u), -8.0, 5.0) - self.rs * current
    }

    /// With normal noise of `sigma` amperes.
    pub fn currents(&self, voltage: &[f64], sigma: f64, dice: &mut Dice) -> Vec<f64> {
        voltage.iter().map(|&v| self.current(v) + sigma * dice.normal()).collect()
    }

    pub fn curve(&self, voltage: &[f64], sigma: f64, seed: u64) -> Curve {
        Curve::new(voltage, &self.currents(voltage, sigma, &mut Dice::new(seed))).unwrap()
    }

    pub fn values(&self) -> [(&'static str, f64); 8] {
        let Self { il, i01, n1, i02, rs, rsh, ib, b } = *self;
        [("il", il), ("i01", i01), ("n1", n1), ("i02", i02), ("rs", rs), ("rsh", rsh), ("ib", ib), ("b", b)]
    }
}
