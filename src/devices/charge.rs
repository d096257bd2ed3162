//! Junction capacitances, each with the charge that is its exact integral.

use std::f64::consts::PI;

use crate::math::Tangent;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Capacitance {
    #[default]
    None,
    /// `cj0/(1 − U/phi)^gamma`, along its tangent above `phi/2`.
    Depletion { cj0: f64, phi: f64, gamma: f64 },
    /// Depletion in reverse; in forward bias a parabola that blends into a constant around `0.8·phi`.
    /// `origin` is the forward law's antiderivative at 0 V, and `plateau` that constant, both over `cj0`.
    Esaki { cj0: f64, phi: f64, gamma: f64, plateau: f64, origin: f64 },
}

/// How sharply the Esaki law blends, per volt.
const BLEND_RATE: f64 = 10.0;

impl Capacitance {
    pub fn depletion(cj0: f64, phi: f64, gamma: f64) -> Self {
        if cj0 == 0.0 { Self::None } else { Self::Depletion { cj0, phi, gamma } }
    }

    pub fn esaki(cj0: f64, phi: f64, gamma: f64) -> Self {
        if cj0 == 0.0 {
            return Self::None;
        }
        let plateau = 0.2f64.powf(-gamma);
        Self::Esaki { cj0, phi, gamma, plateau, origin: esaki_forward(0.0, phi, gamma, plateau).0 }
    }

    /// Charge and capacitance.
    pub fn at(&self, u: f64) -> Tangent {
        let (cj0, (charge, capacitance)) = match *self {
            Self::None => return Tangent::default(),
            Self::Depletion { cj0, phi, gamma } if u > 0.5 * phi => {
                let (charge, capacitance) = depletion(0.5 * phi, phi, gamma);
                let (beyond, slope) = (u - 0.5 * phi, 2.0 * gamma * capacitance / phi);
                (cj0, (charge + beyond * (capacitance + 0.5 * slope * beyond), capacitance + slope * beyond))
            }
            Self::Esaki { cj0, phi, gamma, plateau, origin } if u >= 0.0 => {
                let (integral, capacitance) = esaki_forward(u, phi, gamma, plateau);
                (cj0, (integral - origin, capacitance))
            }
            Self::Depletion { cj0, phi, gamma } | Self::Esaki { cj0, phi, gamma, .. } => {
                (cj0, depletion(u, phi, gamma))
            }
        };
        Tangent { value: charge, slope: capacitance }.scaled(cj0)
    }
}

fn depletion(u: f64, phi: f64, gamma: f64) -> (f64, f64) {
    let room = 1.0 - u / phi;
    let capacitance = if gamma == 0.5 { 1.0 / room.sqrt() } else { room.powf(-gamma) };
    (phi * (1.0 - room * capacitance) / (1.0 - gamma), capacitance)
}

/// The forward law is `plateau + (parabola − plateau)·logistic(y)`. Integrating by parts turns the
/// logistic function into the Fermi–Dirac integrals of orders 0, 1 and 2.
fn esaki_forward(u: f64, phi: f64, gamma: f64, plateau: f64) -> (f64, f64) {
    let y = BLEND_RATE * (0.8 * phi - u);
    let excess = 1.0 + gamma * u / phi + u * u - plateau;
    let slope = gamma / phi + 2.0 * u;
    let [logistic, f0, f1, f2] = fermi_dirac(y);
    let by_parts = (excess * f0 + (slope * f1 + 2.0 * f2 / BLEND_RATE) / BLEND_RATE) / BLEND_RATE;
    (plateau * u - by_parts, plateau + excess * logistic)
}

/// The complete Fermi–Dirac integrals of orders −1 to 2; each is the derivative of the next.
fn fermi_dirac(y: f64) -> [f64; 4] {
    let x = (-y.abs()).exp();
    let [f1, f2] =
        SERIES.iter().rev().fold([0.0; 2], |sum, term| [(sum[0] + term[0]) * x, (sum[1] + term[1]) * x]);
    if y <= 0.0 {
        [x / (1.0 + x), x.ln_1p(), f1, f2]
    } else {
        let zeta2 = PI * PI / 6.0;
        [1.0 / (1.0 + x), y + x.ln_1p(), 0.5 * y * y + zeta2 - f1, y * (y * y / 6.0 + zeta2) + f2]
    }
}

const TERMS: usize = 20;

/// The coefficients of Σ(−1)^k·x^(k+1)/(k+1)^s for s = 2 and 3, weighted to converge as 5.8^(−terms) on
/// all of 0 ≤ x ≤ 1 (the acceleration of Cohen, Rodriguez Villegas and Zagier).
const SERIES: [[f64; 2]; TERMS] = {
    let n = TERMS as f64;
    // The Chebyshev polynomial T_n(3).
    let (mut before, mut chebyshev, mut k) = (1.0, 3.0, 1);
    while k < TERMS {
        (before, chebyshev, k) = (chebyshev, 6.0 * chebyshev - before, k + 1);
    }
    let mut series = [[0.0; 2]; TERMS];
    let (mut b, mut c, mut k) = (-1.0, -chebyshev, 0);
    while k < TERMS {
        let (index, power) = (k as f64, k as f64 + 1.0);
        c = b - c;
        series[k] = [c / (chebyshev * power * power), c / (chebyshev * power * power * power)];
        b *= (index + n) * (index - n) / ((index + 0.5) * power);
        k += 1;
    }
    series
};
