//! Numbers with units, as people type them: `13.6 mΩ`, `14mA/cm2`, `3e19 cm^-3`, `300 K`.

use std::sync::OnceLock;

use super::Unit;
use super::constants::{NM_PER_CM, ZERO_CELSIUS};
use super::symbols;

/// Powers of V, A, s, cm, K and eV.
type Dimension = [i32; 6];

const NONE: Dimension = [0; 6];
const VOLT: Dimension = [1, 0, 0, 0, 0, 0];
const AMPERE: Dimension = [0, 1, 0, 0, 0, 0];
const OHM: Dimension = [1, -1, 0, 0, 0, 0];
const FARAD: Dimension = [-1, 1, 1, 0, 0, 0];
const HENRY: Dimension = [1, -1, 1, 0, 0, 0];
const WATT: Dimension = [1, 1, 0, 0, 0, 0];
const SECOND: Dimension = [0, 0, 1, 0, 0, 0];
const HERTZ: Dimension = [0, 0, -1, 0, 0, 0];
const LENGTH: Dimension = [0, 0, 0, 1, 0, 0];
const DEGREE: Dimension = [0, 0, 0, 0, 1, 0];
const ENERGY: Dimension = [0, 0, 0, 0, 0, 1];

/// Symbols, their dimension, and their size as a power of ten of the base unit. Those of more than
/// one letter may be in any case.
const SYMBOLS: &[(&[&str], Dimension, i32)] = &[
    (symbols::VOLTS, VOLT, 0),
    (symbols::AMPERES, AMPERE, 0),
    (symbols::OHMS, OHM, 0),
    (&["F", "farad"], FARAD, 0),
    (&["H", "henry"], HENRY, 0),
    (symbols::WATTS, WATT, 0),
    (&["s", "sec"], SECOND, 0),
    (&["Hz"], HERTZ, 0),
    (&["J", "joule", "joules"], [1, 1, 1, 0, 0, 0], 0),
    // It is no power of ten of a joule, so it gets a dimension of its own.
    (&["Wh"], [1, 1, 0, 0, 0, 1], 0),
    (&["m"], LENGTH, 2),
    (&["micron", "microns"], LENGTH, -4),
    (&["eV"], ENERGY, 0),
    (KELVIN, DEGREE, 0),
    (CELSIUS, DEGREE, 0),
    (&["%", "percent"], NONE, -2),
    (&["ppm"], NONE, -6),
    (&["□", "sq", "square", "sun", "suns"], NONE, 0),
];
const KELVIN: &[&str] = &["K", "°K", "kelvin"];
const CELSIUS: &[&str] = &["°C", "C", "degC", "celsius"];

/// What word processors make of a minus sign.
pub(crate) const DASHES: [char; 3] = ['−', '–', '—'];

/// The units that a param's quantity can turn out to have.
const PARAM_UNITS: &[Unit] = {
    use Unit::*;
    &[
        One,
        Volt,
        PerVolt,
        Ampere,
        AmperePerCm2,
        Ohm,
        OhmCm2,
        OhmPerCm,
        Farad,
        FaradPerCm2,
        Henry,
        Second,
        Hertz,
        Watt,
        WattPerCm2,
        ElectronVolt,
        ElectronVoltPerKelvin,
        Celsius,
        PerKelvin,
        Cm,
        Cm2,
        PerCm3,
        Richardson,
        PerCm2,
        VoltPerKelvin,
        AmperePerKelvin,
        AmperePerCm2Kelvin,
        KelvinPerWatt,
        KelvinCm2PerWatt,
        JoulePerKelvin,
        JoulePerCm2Kelvin,
    ]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantity {
    value: f64,
    dimension: Dimension,
    /// That of a temperature. A rate such as K/sun has none, and takes no offset.
    scale: Option<Unit>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Reading {
    Quantity(Quantity),
    /// A number followed by something that is neither a unit nor an operator.
    UnknownUnit(String),
    /// A bare number, an expression or a name.
    Other,
}

impl Quantity {
    /// The value in a unit of the same dimension.
    pub(crate) fn value_in(self, unit: Unit) -> Option<f64> {
        let offset = match (unit, self.scale) {
            (Unit::Celsius, Some(Unit::Kelvin)) => -ZERO_CELSIUS,
            (Unit::Kelvin, Some(Unit::Celsius)) => ZERO_CELSIUS,
            (Unit::Celsius | Unit::Kelvin, None) => return None,
            _ => 0.0,
        };
        let factor = if unit == Unit::Nanometre { NM_PER_CM } else { 1.0 };
        (dimension(unit) == self.dimension).then_some(factor * self.value + offset)
    }

    /// `None` for another dimension, and between °C and K, where it depends on whether they are differences.
    pub(crate) fn ratio_to(self, other: Self) -> Option<f64> {
        ((self.dimension, self.scale) == (other.dimension, other.scale)).then(|| self.value / other.value)
    }

    /// The base unit of its dimension, if that has a name.
    pub(crate) fn unit(self) -> Option<Unit> {
        PARAM_UNITS.iter().copied().find(|unit| self.value_in(*unit).is_some())
    }

    pub(crate) fn base_value(self) -> f64 {
        self.unit().and_then(|unit| self.value_in(unit)).unwrap_or(self.value)
    }
}

pub(crate) fn same_dimension(a: Unit, b: Unit) -> bool {
    dimension(a) == dimension(b)
}

fn dimension(unit: Unit) -> Dimension {
    static KNOWN: [OnceLock<Dimension>; 64] = [const { OnceLock::new() }; 64];
    let parse = || parse_unit(&plain(unit.symbol())).map_or(NONE, |(dimension, _)| dimension);
    *KNOWN[unit as usize].get_or_init(parse)
}

/// A bare number or a quantity, in `unit`. The error says why the text is neither.
pub(crate) fn parse_quantity(text: &str, unit: Unit) -> Result<f64, String> {
    let number = match read(text) {
        Reading::Quantity(quantity) => quantity.value_in(unit),
        _ => plain(text).parse().ok().filter(|number: &f64| !number.is_nan()),
    };
    number.ok_or_else(|| match unit.symbol() {
        "" => format!("`{text}` is not a number"),
        symbol => format!("`{text}` is neither a number nor a quantity in {symbol}"),
    })
}

/// As `read`, but "1/C" divides by the param `C` if there is one.
pub(crate) fn read_among(text: &str, is_param: impl Fn(&str) -> bool) -> Reading {
    let divisor = text.split_once('/').filter(|(number, _)| plain(number).parse::<f64>().is_ok());
    let mut words = divisor
        .into_iter()
        .flat_map(|(_, divisor)| divisor.split(|c: char| !c.is_alphanumeric() && c != '°'));
    if words.any(is_param) { Reading::Other } else { read(text) }
}

fn read(text: &str) -> Reading {
    let text = plain(text);
    let (number, unit) = text.split_at(number_length(&text));
    let unit = unit.trim();
    if number.is_empty() || unit.is_empty() {
        return Reading::Other;
    }
    // A fluence counts electrons.
    let unit = unit.strip_prefix('e').filter(|rest| rest.starts_with("/cm")).unwrap_or(unit);
    let is_quotient = unit.starts_with('/');
    let Some((dimension, power)) = parse_unit(unit).filter(|_| !unit.starts_with(['*', '^', '-'])) else {
        let is_expression = unit.starts_with(['+', '-', '*', '/', '^', ',', '<', '>']);
        return if is_expression { Reading::Other } else { Reading::UnknownUnit(unit.to_owned()) };
    };
    // Shifting the decimal exponent, unlike multiplying, makes "14 mA" exactly 0.014.
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent = exponent.parse::<i32>().unwrap_or(i32::MAX).saturating_add(power);
    let Ok(value) = format!("{mantissa}e{exponent}").parse() else { return Reading::Other };
    let word = unit.replace([' ', '.', '(', ')'], "");
    let scale = [(KELVIN, Unit::Kelvin), (CELSIUS, Unit::Celsius)]
        .into_iter()
        .find_map(|(names, scale)| names.iter().any(|name| matches(&word, name)).then_some(scale));
    let quantity = Quantity { value, dimension, scale };
    // "40/suns" and "1/A" divide by a name; only "5/V", "1e-3/K" and "1e19/cm3" are quantities.
    let is_reciprocal =
        matches!(quantity.unit(), Some(Unit::PerVolt | Unit::PerKelvin | Unit::PerCm2 | Unit::PerCm3));
    if is_quotient && !is_reciprocal { Reading::Other } else { Reading::Quantity(quantity) }
}

/// One spelling for each look-alike, and `^` before superscripts.
pub(crate) fn plain(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    let mut raised = false;
    for letter in text.trim().chars() {
        let superscript = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().position(|raised| raised == letter);
        if superscript.is_some() && !raised {
            result.push('^');
        }
        raised = superscript.is_some();
        match (superscript, letter) {
            (Some(place), _) => result.push(char::from(b"0123456789-"[place])),
            (_, '·' | '⋅' | '×' | '∙') => result.push('*'),
            (_, '\u{2126}') => result.push('Ω'),
            (_, 'º' | '˚') => result.push('°'),
            (_, '℃') => result.push_str("°C"),
            (_, '\u{212a}') => result.push('K'),
            _ if DASHES.contains(&letter) => result.push('-'),
            _ if letter.is_whitespace() => result.push(' '),
            _ => result.push(letter),
        }
    }
    result
}

/// The bytes of the decimal number, perhaps signed, that a text starts with.
pub(crate) fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let signed = |from: usize| from + usize::from(matches!(bytes.get(from), Some(b'+' | b'-')));
    let mut end = digits(signed(0));
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if !bytes[..end].iter().any(u8::is_ascii_digit) {
        return 0;
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) && digits(signed(end + 1)) > signed(end + 1) {
        end = digits(signed(end + 1));
    }
    end
}

/// The dimension and the power of ten of a product such as `mA/cm2`, `ohm-cm^2` or `A/(cm2 K2)`.
/// All that follows a `/` divides.
fn parse_unit(text: &str) -> Option<(Dimension, i32)> {
    let text = text.replace("° ", "°").replace("deg ", "deg");
    let mut rest = text.strip_prefix("1/").map_or(text.as_str(), |_| &text[1..]);
    let (mut dimension, mut power, mut sign) = (NONE, 0, 1);
    let is_letter = |letter: char| letter.is_alphabetic() || "°%□".contains(letter);
    while let Some(first) = rest.chars().next() {
        if !is_letter(first) {
            match first {
                '/' => sign = -1,
                ' ' | '*' | '.' | '-' | '(' | ')' => {}
                _ => return None,
            }
            rest = &rest[1..];
            continue;
        }
        let (word, tail) = rest.split_at(rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len()));
        let tail = tail.strip_prefix("**").or(tail.strip_prefix('^')).unwrap_or(tail);
        let length = usize::from(tail.starts_with('-')) + 1;
        let written = tail.get(..length).and_then(|digit| digit.parse::<i32>().ok());
        rest = if written.is_some() { &tail[length..] } else { tail };
        // In "ohmcm2" the exponent belongs to the centimetres alone.
        let (lead, last) = match word.strip_suffix("cm") {
            Some(lead) if !lead.is_empty() => (Some(lead), "cm"),
            _ => (None, word),
        };
        for (word, exponent) in lead.map(|lead| (lead, 1)).into_iter().chain([(last, written.unwrap_or(1))]) {
            let (factor, size) = symbol(word)?;
            dimension.iter_mut().zip(factor).for_each(|(total, factor)| *total += sign * exponent * factor);
            power += sign * exponent * size;
        }
    }
    text.contains(is_letter).then_some((dimension, power))
}

fn matches(word: &str, name: &str) -> bool {
    if name.len() > 1 { word.eq_ignore_ascii_case(name) } else { word == name }
}

fn symbol(word: &str) -> Option<(Dimension, i32)> {
    let word = word.replace(['µ', 'μ'], "u");
    let bare = |word: &str| {
        let found = SYMBOLS.iter().find(|(names, ..)| names.iter().any(|name| matches(word, name)));
        found.map(|(_, dimension, size)| (*dimension, *size))
    };
    // Milli and mega differ only by case, so a word all in one case is no guide.
    if ["mhz", "MHZ", "MOHM", "MOHMS"].contains(&word.as_str()) {
        return None;
    }
    bare(&word).or_else(|| {
        symbols::prefixes().find_map(|(prefix, power)| {
            let rest = word.strip_prefix(prefix)?;
            let in_capitals =
                || matches!(rest, "a" | "f" | "h" | "w").then(|| bare(&rest.to_uppercase())).flatten();
            let (dimension, size) = bare(rest).or_else(in_capitals)?;
            (dimension != NONE && dimension != DEGREE).then_some((dimension, size + power))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str, unit: Unit) -> Option<f64> {
        if let Reading::Quantity(quantity) = read(text) { quantity.value_in(unit) } else { None }
    }

    #[test]
    fn units_are_read_as_they_are_typed() {
        let cases: &[(&[&str], Unit, f64)] = &[
            (&["13.6 mΩ", "13.6m\u{2126}", "13.6 mohm", "13.6\u{a0}mOhm", "1.36e-2 Ohms"], Unit::Ohm, 0.0136),
            (
                &["14 mA/cm2", "14 mA/cm^2", "14mA/cm²", "14 mA cm-2", "14 mA·cm⁻²", "140 A/m2"],
                Unit::AmperePerCm2,
                0.014,
            ),
            (
                &["2 kΩ·cm²", "2 kohm cm2", "2 kohm*cm^2", "2 kohm-cm2", "2 kΩcm2", "2 kohm.cm2"],
                Unit::OhmCm2,
                2e3,
            ),
            (&["6 um", "6 µm", "6μm", "0.006 mm", "6 microns"], Unit::Cm, 6e-4),
            (&["3e19 cm-3", "3e19 cm^-3", "3e19/cm3", "3e19 1/cm³", "3E25 m^-3"], Unit::PerCm3, 3e19),
            (&["79.2 A/(cm²·K²)", "79.2 A/cm2/K2", "79.2 A cm-2 K-2"], Unit::Richardson, 79.2),
            (&["−40 °C", "-40 C", "-40℃", "-40 deg C", "-40 ° C"], Unit::Celsius, -40.0),
            (&["300 ohm/sq", "300 Ω/□", "300 ohm"], Unit::OhmPerSquare, 300.0),
            (&["0.05 %/K", "500 ppm/°C", "5e-4 /K"], Unit::PerKelvin, 5e-4),
            (&["-0.31 meV/K"], Unit::ElectronVoltPerKelvin, -0.00031),
            (&["5.5 mm2"], Unit::Cm2, 0.055),
            (&["20pF", "20 pf", ".02 nF"], Unit::Farad, 20e-12),
            (&["1.42eV"], Unit::ElectronVolt, 1.42),
            (&["1000 W/m2"], Unit::WattPerCm2, 0.1),
            (&["50 %", "0.5 suns"], Unit::One, 0.5),
            (&["1312 K"], Unit::Kelvin, 1312.0),
        ];
        for (texts, unit, expected) in cases {
            for text in *texts {
                assert_eq!(value(text, *unit), Some(*expected), "{text}");
            }
        }
    }

    #[test]
    fn temperatures_convert_both_ways() {
        assert_eq!(value("273.15 K", Unit::Celsius), Some(0.0));
        assert_eq!(value("0 °C", Unit::Kelvin), Some(273.15));
        assert_eq!(value("300 ° K", Unit::Kelvin), Some(300.0));
    }

    #[test]
    fn expressions_and_wrong_units_are_told_apart() {
        for text in ["2 * m", "40/suns", "1/A", "2 - V", "3", "x", "2^s"] {
            assert_eq!(read(text), Reading::Other, "{text}");
        }
        assert_eq!(read("10k"), Reading::UnknownUnit("k".into()));
        assert_eq!(read("1 mhz"), Reading::UnknownUnit("mhz".into()));
        assert_eq!(value("3 pF", Unit::Ohm), None);
    }
}
