//! The closed form in which most junctions follow their temperature. It is far quicker than building them again.
//!
//! With x = ln(T/T0) and y = 1/T0 − 1/T, each exponential has the amplitude A·e^(a·x + b·y) and a rate that is linear
//! in y, and the photocurrent is linear in T. No device declares this: it is fitted to three temperatures and tested
//! at others, so a device that follows any other law is simply not taken for it.

use std::ops::RangeInclusive;

use super::{Exponential, Junction};
use crate::units::constants::ZERO_CELSIUS;

/// In °C. The first is T0; with the next two it gives the form, which the rest test.
const SAMPLES: [f64; 5] = [60.0, -80.0, 260.0, -15.0, 150.0];
/// The rounding in an amplitude is about 1e-14.
const AGREEMENT: f64 = 1e-12;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Arrhenius {
    pub terms: [WarmTerm; 3],
    /// At T0, and per kelvin.
    pub photocurrent: [f64; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WarmTerm {
    /// At T0.
    pub at_reference: Exponential,
    /// a and b.
    pub power: f64,
    pub activation: f64,
    pub rate_per_y: f64,
}

/// A temperature, as the form takes it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Warming {
    pub x: f64,
    pub y: f64,
    /// T − T0, and 1/T.
    pub kelvin: f64,
    pub inverse: f64,
}

impl Warming {
    pub fn to(celsius: f64) -> Self {
        let (reference, kelvin) = (SAMPLES[0] + ZERO_CELSIUS, celsius - SAMPLES[0]);
        let (share, inverse) = (kelvin * reference.recip(), (celsius + ZERO_CELSIUS).recip());
        Self { x: (1.0 + share).ln(), y: share * inverse, kelvin, inverse }
    }
}

impl Arrhenius {
    /// The °C over which it has been tested.
    pub const RANGE: RangeInclusive<f64> = SAMPLES[1]..=SAMPLES[2];

    /// `None` if the junction that `build` gives for each temperature follows any other law.
    pub fn fit(build: impl Fn(f64) -> Option<Junction>) -> Option<Self> {
        let [reference, cold, hot] = [build(SAMPLES[0])?, build(SAMPLES[1])?, build(SAMPLES[2])?];
        let [low, high] = [SAMPLES[1], SAMPLES[2]].map(Warming::to);
        let term = |k: usize| {
            let at_reference = reference.exponentials[k];
            if at_reference.amplitude == 0.0 {
                return WarmTerm::default();
            }
            let [below, above] =
                [&cold, &hot].map(|other| (other.exponentials[k].amplitude / at_reference.amplitude).ln());
            let determinant = low.x * high.y - high.x * low.y;
            WarmTerm {
                at_reference,
                power: (below * high.y - above * low.y) / determinant,
                activation: (low.x * above - high.x * below) / determinant,
                rate_per_y: (hot.exponentials[k].rate - cold.exponentials[k].rate) / (high.y - low.y),
            }
        };
        let per_kelvin = (hot.photocurrent - cold.photocurrent) / (high.kelvin - low.kelvin);
        let form = Self { terms: [0, 1, 2].map(term), photocurrent: [reference.photocurrent, per_kelvin] };
        let holds = |celsius: f64, built: &Junction| {
            let Junction { exponentials, photocurrent, band_gap, .. } = *built;
            *built == Junction { exponentials, photocurrent, band_gap, ..reference.clone() }
                && form.gives(built, Warming::to(celsius))
        };
        let holds_between =
            SAMPLES[3..].iter().all(|&celsius| build(celsius).is_some_and(|built| holds(celsius, &built)));
        (holds_between && holds(SAMPLES[1], &cold) && holds(SAMPLES[2], &hot)).then_some(form)
    }

    fn gives(&self, junction: &Junction, at: Warming) -> bool {
        let agree = |own: f64, built: f64| (own - built).abs() <= AGREEMENT * built.abs();
        let agrees = |(own, built): (&WarmTerm, &Exponential)| {
            agree(
                own.at_reference.amplitude * (own.power * at.x + own.activation * at.y).exp(),
                built.amplitude,
            ) && agree(own.at_reference.rate + own.rate_per_y * at.y, built.rate)
        };
        self.terms.iter().zip(&junction.exponentials).all(agrees)
            && agree(self.photocurrent[0] + self.photocurrent[1] * at.kelvin, junction.photocurrent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn diode(gap: impl Fn(f64) -> f64) -> Option<Arrhenius> {
        Arrhenius::fit(|celsius| {
            let kelvin = celsius + ZERO_CELSIUS;
            let first = Exponential::new(
                kelvin.powi(3) * (-11_600.0 * gap(kelvin) / kelvin).exp(),
                kelvin / 11_600.0,
            );
            Some(Junction {
                exponentials: [first, Exponential::default(), Exponential::new(-1e-6, -0.3)],
                ..Junction::default()
            })
        })
    }

    #[test]
    fn a_straight_gap_has_the_form_and_a_bent_one_has_not() {
        let term = diode(|kelvin| 1.5 - 4e-4 * kelvin).unwrap().terms[0];
        assert!((term.power - 3.0).abs() < 1e-11 && (term.activation / 17_400.0 - 1.0).abs() < 1e-12);
        assert!(diode(|kelvin| 1.5 - 4e-4 * kelvin - 1e-14 * kelvin * kelvin).is_none());
    }
}
