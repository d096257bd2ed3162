//! Finds a column by what a user calls it, and tells what its numbers mean.

use crate::tables::heading::Heading;
use crate::tables::{Block, Column};
use crate::text::listed;
use crate::units::Unit;
use crate::units::headings::{Dimension, Measure};
use crate::units::parse::parse_quantity;

/// A symbol with its subscript, as `Jtot` or `Idark`, has at most so many letters.
const SYMBOL: usize = 5;
/// Words that begin as such a symbol does.
const NO_SYMBOLS: [&str; 6] = ["index", "idx", "id", "int", "image", "value"];
/// A message lists so many columns.
const LISTED: usize = 16;

/// A column, with the unit that the user gave it.
#[derive(Clone, Copy)]
pub(super) struct Chosen<'a> {
    pub column: &'a Column,
    pub given_unit: Option<&'a str>,
}

/// What a column's numbers are multiplied by.
pub(super) struct Scale {
    pub factor: f64,
    pub is_density: bool,
    pub symbol: String,
}

impl From<Measure> for Scale {
    fn from(unit: Measure) -> Self {
        Self {
            factor: unit.scale,
            is_density: unit.dimension == Dimension::AmperePerCm2,
            symbol: unit.symbol(),
        }
    }
}

/// `wanted` is a heading or a number from 1, perhaps with a unit in brackets after it.
pub(super) fn find<'a>(block: &'a Block, wanted: &'a str) -> Option<Chosen<'a>> {
    let named = |name: &str| {
        let name = name.trim().to_lowercase();
        block.columns.iter().find(|column| match name.parse::<usize>() {
            Ok(number) => number == column.index + 1,
            Err(_) => {
                let mut texts =
                    column.headings.iter().map(|(_, text)| text.clone()).chain([column.heading().name]);
                texts.any(|text| text.to_lowercase() == name)
            }
        })
    };
    named(wanted).map(|column| Chosen { column, given_unit: None }).or_else(|| {
        let (name, unit) = bracketed(wanted)?;
        Some(Chosen { column: named(name)?, given_unit: Some(unit) })
    })
}

/// What stands before the last brackets, and within them.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    text.trim().strip_suffix([')', ']'])?.rsplit_once(['(', '[']).map(|(name, unit)| (name, unit.trim()))
}

/// Its heading, or else its number.
pub(super) fn name(column: &Column) -> String {
    Some(column.heading().name)
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| (column.index + 1).to_string())
}

pub(super) fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    listed(columns.into_iter().map(name), LISTED)
}

fn unit_of(dimension: Dimension) -> Option<Unit> {
    match dimension {
        Dimension::Volt => Some(Unit::Volt),
        Dimension::Ampere | Dimension::AmperePerCm2 => Some(Unit::Ampere),
        _ => None,
    }
}

fn is_named(heading: &Heading, stems: &[&str], symbols: [char; 2]) -> bool {
    let is_symbol = |word: &String| {
        word.starts_with(symbols) && word.len() <= SYMBOL && !NO_SYMBOLS.contains(&word.as_str())
    };
    heading.has_stem(stems) || heading.words.first().is_some_and(is_symbol)
}

impl Chosen<'_> {
    fn measure(self) -> Option<Measure> {
        self.given_unit.map_or_else(|| self.column.heading().unit, Measure::parse)
    }

    /// Volts or amperes, by its unit or else by its name.
    pub fn quantity(self) -> Option<Unit> {
        let heading = self.column.heading();
        match self.measure() {
            Some(unit) => unit_of(unit.dimension),
            None if is_named(&heading, &["curr"], ['i', 'j']) => Some(Unit::Ampere),
            None if is_named(&heading, &["volt", "bias"], ['v', 'u']) => Some(Unit::Volt),
            None => None,
        }
    }

    /// The way to `unit`; `None` if the column states no unit, and the cause if it states another.
    pub fn scale(self, unit: Unit) -> Result<Option<Scale>, String> {
        let measure = self.measure();
        if let Some(measure) = measure.filter(|measure| unit_of(measure.dimension) == Some(unit)) {
            return Ok(Some(measure.into()));
        }
        // Headings know no watts or farads, but a netlist's quantities do.
        let written = self.given_unit.or_else(|| bracketed(self.column.title()).map(|(_, unit)| unit));
        if let Some(text) = written.filter(|text| text.starts_with(char::is_alphabetic))
            && let Ok(factor) = parse_quantity(&format!("1 {text}"), unit)
        {
            return Ok(Some(Scale { factor, is_density: false, symbol: text.into() }));
        }
        if measure.is_none() && self.given_unit.is_none() {
            return Ok(None);
        }
        let (name, written) = (name(self.column), written.unwrap_or(self.column.title()));
        Err(format!("the unit of column {name}, \"{written}\", is no multiple of {}", unit.symbol()))
    }
}
