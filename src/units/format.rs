//! Numbers for people: significant digits, SI prefixes and powers of ten.

use serde::{Deserialize, Serialize};

use super::Unit;

/// From femto to tera, as powers of a thousand.
const PREFIXED: std::ops::RangeInclusive<i32> = -5..=4;

/// The unit in which a group of numbers is shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shown {
    /// What a number in the base unit is multiplied by.
    pub factor: f64,
    pub symbol: String,
}

impl Shown {
    pub(crate) fn base(unit: Unit) -> Self {
        match unit {
            Unit::Fraction => Self { factor: 100.0, symbol: "%".into() },
            _ => Self { factor: 1.0, symbol: unit.symbol().into() },
        }
    }

    /// The multiple of `unit` that suits numbers up to `magnitude`.
    pub(crate) fn suiting(unit: Unit, magnitude: f64) -> Self {
        use Unit::*;
        let magnitude = magnitude.abs();
        if !magnitude.is_normal() {
            return Self::base(unit);
        }
        match unit {
            Cm if magnitude < 0.1 => Self { factor: 1e4, symbol: "µm".into() },
            Cm if magnitude < 2.0 => Self { factor: 10.0, symbol: "mm".into() },
            // Cell voltages are read in volts well below one.
            Volt if (0.2..1.0).contains(&magnitude) => Self::base(unit),
            Volt | Ampere | AmperePerCm2 | Ohm | OhmCm2 | OhmPerCm | OhmPerSquare | Farad | FaradPerCm2
            | Henry | Second | Hertz | Watt | WattPerCm2 => {
                let thousands = (magnitude.log10() / 3.0 + 1e-9).floor() as i32;
                match PREFIXED.contains(&thousands).then(|| super::symbols::prefix(3 * thousands)) {
                    Some(prefix) => Self {
                        factor: 10f64.powi(-3 * thousands),
                        symbol: format!("{prefix}{}", unit.symbol()),
                    },
                    None => Self::base(unit),
                }
            }
            _ => Self::base(unit),
        }
    }

    /// "voc (mV)", or the bare name without a unit.
    pub(crate) fn heading(&self, name: &str) -> String {
        match (name, self.symbol.as_str()) {
            (only, "") | ("", only) => only.into(),
            (_, symbol) => format!("{name} ({symbol})"),
        }
    }
}

/// `value` to `digits` significant digits, trailing zeros kept.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if !value.is_finite() {
        return if value.is_nan() { "–".into() } else { value.to_string() };
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let exponent: i32 = scientific.rsplit('e').next().and_then(|e| e.parse().ok()).unwrap_or(0);
    if (-3..6).contains(&exponent) {
        format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
    } else {
        scientific
    }
}

/// As `significant`, without trailing zeros.
pub(crate) fn short(value: f64, digits: usize) -> String {
    let text = significant(value, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    if mantissa.contains('.') {
        format!("{}{exponent}", mantissa.trim_end_matches('0').trim_end_matches('.'))
    } else {
        text
    }
}

/// For a message: six digits tell a point from its neighbours.
pub(crate) fn rounded(value: f64) -> String {
    short(value, 6)
}

/// "13.6 mΩ": four digits, with the prefix that suits.
pub(crate) fn quantity(value: f64, unit: Unit) -> String {
    let shown = Shown::suiting(unit, value);
    format!("{} {}", short(value * shown.factor, 4), shown.symbol).trim_end().into()
}

/// "10⁻³".
pub(crate) fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize)).unwrap_or('⁻');
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

/// A number or a quantity as it stands in print: "-1.2e15 cm⁻³" becomes "−1.2×10¹⁵ cm⁻³".
pub(crate) fn typeset(text: &str) -> String {
    let (number, unit) = text.split_at(text.find(' ').unwrap_or(text.len()));
    let number = match number.split_once('e').and_then(|(m, e)| Some((m, e.parse().ok()?))) {
        Some(("1", exponent)) => power_of_ten(exponent),
        Some((mantissa, exponent)) => format!("{mantissa}×{}", power_of_ten(exponent)),
        None => number.into(),
    };
    number.replace('-', "−") + unit
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_take_the_prefix_that_suits() {
        assert_eq!(quantity(0.0136, Unit::Ohm), "13.6 mΩ");
        assert_eq!(quantity(1e-3, Unit::Second), "1 ms");
        assert_eq!(quantity(0.573, Unit::Volt), "0.573 V");
        assert_eq!(quantity(0.3812, Unit::Fraction), "38.12 %");
        assert_eq!(quantity(2e-26, Unit::AmperePerCm2), "2e-26 A/cm²");
        assert_eq!(quantity(500.0, Unit::One), "500");
    }

    #[test]
    fn rounding_up_keeps_the_number_of_digits() {
        assert_eq!(significant(9.99996, 5), "10.000");
        assert_eq!(significant(-0.0, 5), "0");
    }

    #[test]
    fn exponents_are_typeset() {
        assert_eq!(typeset("-1.2e15 cm⁻³"), "−1.2×10¹⁵ cm⁻³");
        assert_eq!(typeset("1e-9"), "10⁻⁹");
    }
}
