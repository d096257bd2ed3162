//! The units that a user writes for a plot: in its keys, its labels and the headings of its data.

use super::{bare, quantity};
use crate::netlist::source::{Checked, Fault};
use crate::netlist::tree::Item;
use crate::results::chart::{ChartAxis, Term};
use crate::units::Unit;
use crate::units::parse::{Quantity, Reading, number_length, plain, read_among};

/// A unit that a user has named, as `shown = (base + offset) · factor`.
#[derive(Clone, Copy)]
pub(super) struct Conversion {
    pub factor: f64,
    pub offset: f64,
}

fn read(number: u8, symbol: &str) -> Option<Quantity> {
    match read_among(&format!("{number} {}", symbol.trim().trim_start_matches('1')), |_| false) {
        Reading::Quantity(quantity) => Some(quantity),
        _ => None,
    }
}

impl Conversion {
    pub const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    /// `None` if `text` is no unit, or one of another dimension than `unit`.
    pub fn new(text: &str, unit: Option<Unit>) -> Option<Self> {
        let unit = unit.or_else(|| read(1, text)?.unit())?;
        let (zero, one) = (read(0, text)?.value_in(unit)?, read(1, text)?.value_in(unit)?);
        Some(Self { factor: if zero == 0.0 { one.recip() } else { 1.0 }, offset: -zero })
    }

    /// From `symbol` to the numbers that `term` gives. Those of an open term are in the unit that its axis names.
    pub fn onto(axis: &ChartAxis, term: &Term, symbol: &str) -> Option<Self> {
        if !term.is_open {
            return Self::new(symbol, Some(term.unit()));
        }
        let Some(named) = axis.shown.as_ref().and_then(|shown| read(1, &shown.symbol)) else {
            return Some(Self::NONE);
        };
        Some(Self { factor: named.ratio_to(read(1, symbol)?)?, ..Self::NONE })
    }

    pub fn to_base(self, shown: f64) -> f64 {
        shown / self.factor - self.offset
    }
}

/// "Name (unit)", "Name [unit]" or "Name / unit".
pub(super) fn split_unit(label: &str) -> Option<(&str, &str)> {
    let label = label.trim();
    let bracketed = |[open, close]: [char; 2]| label.strip_suffix(close)?.rsplit_once(open);
    let (name, unit) =
        bracketed(['(', ')']).or_else(|| bracketed(['[', ']'])).or_else(|| label.split_once(" / "))?;
    Some((name.trim_end_matches(['/', ' ']), unit.trim()))
}

/// "Name/unit", which could as well be a quotient unless the unit suits the quantity.
pub(super) fn split_at_slash(label: &str, unit: Unit) -> Option<(&str, &str)> {
    let mut parts = label.match_indices('/').map(|(at, _)| (label[..at].trim(), label[at + 1..].trim()));
    parts.find(|(_, own)| Conversion::new(own, Some(unit)).is_some())
}

pub(super) fn is_unit(text: &str) -> bool {
    read(1, text).is_some()
}

/// As in "FF (-)".
pub(super) fn is_dash(text: &str) -> bool {
    plain(text) == "-"
}

pub(super) fn typeset(unit: &str) -> String {
    let pairs = [
        ("^", ""),
        ("m-2", "m⁻²"),
        ("m-3", "m⁻³"),
        ("m2", "m²"),
        ("m3", "m³"),
        ("ohm", "Ω"),
        ("Ohm", "Ω"),
        ("*", "·"),
        ("degC", "°C"),
    ];
    let unit =
        pairs.into_iter().fold(unit.trim().to_owned(), |unit, (typed, printed)| unit.replace(typed, printed));
    match unit.strip_prefix('u') {
        Some(rest) => format!("µ{rest}"),
        None if unit == "C" => "°C".into(),
        None => unit,
    }
}

/// Whether the unit has a prefix, or is a percentage.
pub(super) fn is_multiple(symbol: &str) -> bool {
    let sizes = read(1, symbol).zip(read(0, symbol));
    sizes.is_some_and(|(one, zero)| (one.base_value() - zero.base_value() - 1.0).abs() > 1e-9)
}

/// A bare number as it is, and one with a unit as the axis holds it.
pub(super) fn number_along(axis: &ChartAxis, item: &Item, key: &str) -> Checked<f64> {
    let term = &axis.terms[0];
    let Some(named) = axis.shown.as_ref().filter(|_| term.is_open && bare(item).is_none()) else {
        return quantity(item, key, term.unit());
    };
    let text = plain(item.text(key)?);
    let (number, symbol) = text.split_at(number_length(&text));
    let conversion = Conversion::onto(axis, term, symbol).filter(|_| is_unit(symbol));
    let value = conversion.zip(number.parse().ok()).map(|(conversion, number)| conversion.to_base(number));
    value.filter(|value| value.is_finite()).ok_or_else(|| {
        Fault::new(item.span, format!("`{text}` is neither a number nor a quantity in {}", named.symbol))
    })
}

/// Ends a sentence on numbers that `Conversion::onto` has refused.
pub(super) fn mismatch(axis: &ChartAxis, term: &Term, symbol: &str) -> String {
    let named = axis.shown.as_ref().filter(|_| term.is_open);
    match named.map_or(term.unit().symbol(), |shown| &shown.symbol) {
        "" => format!("is in {symbol}, but its axis has plain numbers"),
        wanted => format!("is in {symbol}, but its axis has {wanted}"),
    }
}
