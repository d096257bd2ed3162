//! Units as instruments and people write them in headings: `mA/cm²`, `mA cm-2`, `W*m^-2*nm^-1`.

use std::borrow::Cow;

use super::symbols::{self, AMPERES, VOLTS, WATTS};

/// What a unit measures. Each names the unit that `Measure::scale` leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    Volt,
    Ampere,
    AmperePerCm2,
    Cm2,
    Nanometre,
    ElectronVolt,
    Fraction,
    AmperePerWatt,
    WattPerCm2(Option<Per>),
    /// Photons per second and cm².
    PhotonFlux(Option<Per>),
    /// Time, power, temperature, resistance and the like.
    Other,
}

/// The interval that a spectral density refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Per {
    Nanometre,
    ElectronVolt,
}

/// A unit found in a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measure {
    pub dimension: Dimension,
    pub scale: f64,
}

/// The powers of ten that instruments use. Letter case is ignored, so `M` is milli: nobody measures a cell in megavolts.
const POWERS: [i32; 7] = [0, 3, -3, -6, -9, -12, -15];
const PHOTONS: [&str; 4] = ["photons", "photon", "ph", "#"];
/// A bare `cm` is a `cm²` whose superscript was lost to a code page.
const AREAS: [(&str, f64); 6] =
    [("cm2", 1.0), ("sqcm", 1.0), ("mm2", 1e-2), ("um2", 1e-8), ("m2", 1e4), ("cm", 1.0)];
/// What a wrong code page leaves of µ, the only prefix outside ASCII.
const LOST_MICRO: [&str; 5] = ["?", "\u{fffd}", "ï¿½", "Î¼", "æ"];
const OTHERS: [&str; 18] = [
    "s", "sec", "ms", "us", "min", "h", "°c", "degc", "k", "ohm", "ohms", "kohm", "ω", "kω", "ohmcm2", "%rh",
    "sun", "suns",
];

impl Measure {
    pub(crate) const fn new(dimension: Dimension, scale: f64) -> Self {
        Self { dimension, scale }
    }

    /// The unit that the whole of `text` spells, if any.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if text.len() > 60 {
            return None;
        }
        if let Some((factor, rest)) = power_of_ten(text) {
            return Self::parse(&rest).map(|unit| Self { scale: factor * unit.scale, ..unit });
        }
        let spelling = canonical(&with_micro_restored(text));
        let plain = match spelling.as_str() {
            "%" | "percent" | "pct" => Some((Dimension::Fraction, 0.01)),
            "fraction" => Some((Dimension::Fraction, 1.0)),
            "nm" | "nanometers" | "nanometres" => Some((Dimension::Nanometre, 1.0)),
            "um" | "micron" | "microns" => Some((Dimension::Nanometre, 1e3)),
            "å" | "angstrom" | "angstroms" => Some((Dimension::Nanometre, 0.1)),
            "m" => Some((Dimension::Nanometre, 1e9)),
            "ev" => Some((Dimension::ElectronVolt, 1.0)),
            "aw" => Some((Dimension::AmperePerWatt, 1.0)),
            "maw" => Some((Dimension::AmperePerWatt, 1e-3)),
            other if OTHERS.contains(&other) => Some((Dimension::Other, 1.0)),
            other => area(other).map(|scale| (Dimension::Cm2, scale)),
        };
        plain.map(|(dimension, scale)| Self::new(dimension, scale)).or_else(|| compound(&spelling))
    }

    /// The usual spelling of a voltage or current unit.
    pub(crate) fn symbol(self) -> String {
        let base = match self.dimension {
            Dimension::Volt => "V",
            Dimension::AmperePerCm2 => "A/cm²",
            _ => "A",
        };
        let power = POWERS.into_iter().find(|&power| (self.scale / 10f64.powi(power) - 1.0).abs() < 1e-9);
        power.map_or_else(
            || format!("{:.0e} {base}", self.scale),
            |power| format!("{}{base}", symbols::prefix(power)),
        )
    }
}

/// Maps full-width forms and typographic signs to their plain counterparts.
pub(crate) fn plain_char(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '\u{2212}' | '\u{2013}' | '\u{2010}' | '\u{2011}' | '⁻' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => ' ',
        _ => c,
    }
}

/// The factor before a unit, as in `×10⁻³ A` or `1e-6 A`, and the rest.
fn power_of_ten(text: &str) -> Option<(f64, String)> {
    let digit =
        |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..='9').find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
    let start = text.trim_start_matches([' ', 'x', 'X', '×', '*']);
    let after = ["10^", "1e", "1E", "10"].iter().find_map(|base| start.strip_prefix(base))?;
    let after: String = after.chars().map(plain_char).map(digit).collect();
    let after = after.strip_prefix('-')?;
    let (exponent, rest) = after.split_at(after.find(|c: char| !c.is_ascii_digit())?);
    Some((10f64.powi(-i32::from(exponent.parse::<u8>().ok().filter(|&power| power < 20)?)), rest.into()))
}

fn with_micro_restored(text: &str) -> Cow<'_, str> {
    let text = text.trim_start();
    let rest = LOST_MICRO.iter().fold(text, |rest, mark| rest.trim_start_matches(mark));
    let is_lost = rest.len() < text.len() && rest.starts_with(['A', 'V', 'W', 'm']);
    if is_lost { format!("u{rest}").into() } else { text.into() }
}

/// Lower case without the marks of products and quotients, since every unit here has a single
/// factor above the line: `mA/cm^2` and `mA·cm⁻²` both become `macm2`.
fn canonical(text: &str) -> String {
    let letters = text.chars().map(plain_char).flat_map(char::to_lowercase).filter_map(|c| match c {
        'µ' | 'μ' => Some('u'),
        '²' => Some('2'),
        '¹' => Some('1'),
        // What is left of UTF-8's ² and µ when it is read as a Western code page.
        'â' => None,
        // Cyrillic, as in мА/см².
        'в' => Some('v'),
        'а' => Some('a'),
        'м' => Some('m'),
        'с' => Some('c'),
        ' ' | '^' | '*' | '·' | '⋅' | '.' | '/' | '_' | '(' | ')' | '[' | ']' | '{' | '}' | '$' | '\\'
        | '+' | '?' | '\u{fffd}' => None,
        _ => Some(c),
    });
    let joined = letters.collect::<String>().replace("-1", "").replace("-2", "2").replace("mк", "u");
    if joined == "percent" || joined.contains("ampere") { joined } else { joined.replace("per", "") }
}

fn area(spelling: &str) -> Option<f64> {
    AREAS.iter().find(|(name, _)| *name == spelling).map(|(_, scale)| *scale)
}

fn compound(spelling: &str) -> Option<Measure> {
    if let Some(rest) = PHOTONS.iter().find_map(|name| spelling.strip_prefix(name)) {
        let (per, scale) = spectral_density(&rest.replacen("sec", "", 1).replacen('s', "", 1))?;
        return Some(Measure::new(Dimension::PhotonFlux(per), scale));
    }
    let prefixes = symbols::prefixes().filter(|prefix| POWERS.contains(&prefix.1));
    [("", 0)].into_iter().chain(prefixes).find_map(|(prefix, power)| {
        let (rest, scale) = (spelling.strip_prefix(prefix)?, 10f64.powi(power));
        let is = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(rest));
        let after =
            |names: &[&str]| names.iter().find_map(|name| rest.strip_prefix(&name.to_ascii_lowercase()));
        if is(VOLTS) {
            Some(Measure::new(Dimension::Volt, scale))
        } else if is(AMPERES) {
            Some(Measure::new(Dimension::Ampere, scale))
        } else if is(WATTS) {
            Some(Measure::new(Dimension::Other, scale))
        } else if let Some(per_area) = after(AMPERES).and_then(area) {
            Some(Measure::new(Dimension::AmperePerCm2, scale / per_area))
        } else {
            let (per, density) = spectral_density(after(WATTS)?)?;
            Some(Measure::new(Dimension::WattPerCm2(per), scale * density))
        }
    })
}

/// An area and perhaps an interval, in either order.
fn spectral_density(below: &str) -> Option<(Option<Per>, f64)> {
    let intervals = [
        ("", None, 1.0),
        ("nm", Some(Per::Nanometre), 1.0),
        ("um", Some(Per::Nanometre), 1e3),
        ("micron", Some(Per::Nanometre), 1e3),
        ("ev", Some(Per::ElectronVolt), 1.0),
    ];
    intervals.into_iter().find_map(|(name, per, width)| {
        let rest = below.strip_suffix(name).and_then(area).or_else(|| area(below.strip_prefix(name)?))?;
        Some((per, 1.0 / (rest * width)))
    })
}

#[cfg(test)]
mod tests {
    use super::Dimension::*;
    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        let spectral = WattPerCm2(Some(Per::Nanometre));
        for (text, dimension, scale) in [
            ("mV", Volt, 1e-3),
            ("Volt DC", Volt, 1.0),
            ("µA", Ampere, 1e-6),
            ("?A", Ampere, 1e-6),
            ("Î¼A", Ampere, 1e-6),
            ("\u{fffd}m", Nanometre, 1e3),
            ("?W/cm?/nm", spectral, 1e-6),
            ("Amperes", Ampere, 1.0),
            ("MA/CM^2", AmperePerCm2, 1e-3),
            ("mA·cm⁻²", AmperePerCm2, 1e-3),
            ("mA cm-2", AmperePerCm2, 1e-3),
            ("mA_per_cm2", AmperePerCm2, 1e-3),
            ("A/m2", AmperePerCm2, 1e-4),
            ("mm²", Cm2, 1e-2),
            ("W*m-2*nm-1", spectral, 1e-4),
            ("W/(m² µm)", spectral, 1e-7),
            ("uW/nm/cm2", spectral, 1e-6),
            ("W/cm2/eV", WattPerCm2(Some(Per::ElectronVolt)), 1.0),
            ("photons/s/m2/nm", PhotonFlux(Some(Per::Nanometre)), 1e-4),
            ("mW", Other, 1e-3),
        ] {
            let found = Measure::parse(text).unwrap_or_else(|| panic!("{text}"));
            assert_eq!(found.dimension, dimension, "{text}");
            assert!((found.scale / scale - 1.0).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn words_and_labels_are_not_units() {
        for text in ["", "AM1.5", "V1", "a2", "average", "dark", "1", "value"] {
            assert_eq!(Measure::parse(text), None, "{text}");
        }
    }
}
