//! One table, as aligned text for people or as CSV for programs.

use std::fmt;
use std::io::{self, Write};

use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::csv;
use crate::results::{Label, Setting};
use crate::text::one_line;
use crate::units::Unit;
use crate::units::format::{Shown, short, significant};

const DIGITS: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Text(String),
    /// A computed number in its column's base unit.
    Number(f64),
    /// A number that the user gave; it is shown without trailing zeros.
    Given(f64),
    /// A number with so many decimals, to be added up by eye; its column has no unit.
    Fixed(f64, usize),
    Count(usize),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        if value.is_nan() { Self::Empty } else { Self::Number(value) }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&Setting> for Cell {
    fn from(setting: &Setting) -> Self {
        match setting {
            Setting::Number(value) => Self::Given(*value),
            Setting::Text(text) => Self::Text(text.clone()),
        }
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    fn number(&self) -> Option<f64> {
        match self {
            Self::Number(value) | Self::Given(value) => Some(*value),
            _ => None,
        }
    }

    fn push_csv(&self, line: &mut Vec<u8>) {
        match self {
            Self::Empty => {}
            Self::Text(text) => csv::push_text(line, text),
            Self::Number(value) | Self::Given(value) | Self::Fixed(value, _) => {
                csv::push_number(line, *value)
            }
            Self::Count(count) => line.extend_from_slice(count.to_string().as_bytes()),
        }
    }
}

/// `Display` gives each column the prefix that suits it; `write_csv` keeps base units and every digit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    labels: Vec<Label>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(labels: impl IntoIterator<Item = Label>) -> Self {
        Self { labels: labels.into_iter().collect(), rows: Vec::new() }
    }

    /// A table whose columns have no units.
    pub(crate) fn of_text(headings: &[&str]) -> Self {
        Self::new(headings.iter().map(|&heading| Label::new(heading, Unit::One)))
    }

    /// Adds a row; cells that it lacks are empty.
    pub(crate) fn push(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let mut row: Vec<Cell> = cells.into_iter().collect();
        row.resize(self.labels.len(), Cell::Empty);
        self.rows.push(row);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty() || self.labels.is_empty()
    }

    /// Drops the columns that hold nothing.
    pub(crate) fn without_empty_columns(mut self) -> Self {
        for place in (0..self.labels.len()).rev() {
            if self.rows.iter().all(|row| row[place] == Cell::Empty) {
                self.labels.remove(place);
                self.rows.iter_mut().for_each(|row| drop(row.remove(place)));
            }
        }
        self
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_rows(out, &self.labels, &self.rows)
    }

    fn shown(&self, place: usize) -> Shown {
        let finite = self.rows.iter().filter_map(|row| row[place].number()).filter(|value| value.is_finite());
        Shown::suiting(self.labels[place].unit, finite.fold(0.0, |most, v| v.abs().max(most)))
    }

    /// For the report's script: the headings, and the rows in the units of those.
    pub(crate) fn describe(&self) -> Value {
        let shown = Vec::from_iter((0..self.labels.len()).map(|place| self.shown(place)));
        let cell = |(cell, shown): (&Cell, &Shown)| match cell {
            Cell::Empty => Value::Null,
            Cell::Text(text) => text.as_str().into(),
            Cell::Number(value) | Cell::Given(value) | Cell::Fixed(value, _) => {
                super::json::brief(value * shown.factor)
            }
            Cell::Count(count) => (*count).into(),
        };
        json!({
            "columns": Value::from_iter(self.labels.iter().zip(&shown).map(|(label, shown)| shown.heading(&label.name))),
            "rows": Value::from_iter(self.rows.iter().map(|row| Value::from_iter(row.iter().zip(&shown).map(cell)))),
        })
    }

    /// The heading and the cells of one column, padded to one width.
    fn padded_column(&self, place: usize) -> Vec<String> {
        let (cells, shown) = (|| self.rows.iter().map(|row| &row[place]), self.shown(place));
        let numeric = cells().any(|cell| !matches!(cell, Cell::Text(_) | Cell::Empty));
        let texts = cells().map(|cell| match cell {
            Cell::Empty => if numeric { "–" } else { "" }.into(),
            Cell::Text(text) => one_line(text),
            Cell::Number(value) => significant(value * shown.factor, DIGITS),
            Cell::Given(value) => short(value * shown.factor, DIGITS + 1),
            Cell::Fixed(value, decimals) => format!("{value:.decimals$}"),
            Cell::Count(count) => count.to_string(),
        });
        let heading = shown.heading(&one_line(&self.labels[place].name));
        let texts: Vec<String> = std::iter::once(heading).chain(texts).collect();
        let width = texts.iter().map(|text| text.width()).max().unwrap_or(0);
        let pad = |text: String| {
            let gap = " ".repeat(width - text.width());
            if numeric { gap + &text } else { text + &gap }
        };
        texts.into_iter().map(pad).collect()
    }
}

/// Headings without units.
pub(super) fn plain<const N: usize>(names: [&str; N]) -> [Label; N] {
    names.map(|name| Label::new(name, Unit::One))
}

/// CSV of rows that are made as they are written.
pub(crate) fn write_rows(
    out: &mut dyn Write,
    labels: &[Label],
    rows: impl IntoIterator<Item = impl AsRef<[Cell]>>,
) -> io::Result<()> {
    csv::write_header(out, labels)?;
    let mut line = Vec::new();
    for row in rows {
        line.clear();
        push_cells(&mut line, row.as_ref());
        line.pop();
        line.push(b'\n');
        out.write_all(&line)?;
    }
    Ok(())
}

/// CSV fields, each followed by a comma.
pub(crate) fn push_cells(line: &mut Vec<u8>, cells: &[Cell]) {
    for cell in cells {
        cell.push_csv(line);
        line.push(b',');
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<_> = (0..self.labels.len()).map(|place| self.padded_column(place)).collect();
        for row in 0..=self.rows.len() {
            let cells: Vec<&str> = columns.iter().map(|column| column[row].as_str()).collect();
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table() -> Table {
        let mut table = Table::new([Label::new("name", Unit::One), Label::new("jsc", Unit::AmperePerCm2)]);
        table.push(["太陽".into(), 0.014.into()]);
        table.push(["=b".into(), f64::NAN.into()]);
        table
    }

    #[test]
    fn text_is_aligned_and_prefixed() {
        assert_eq!(table().to_string(), "name  jsc (mA/cm²)\n太陽        14.000\n=b               –\n");
    }

    #[test]
    fn csv_keeps_base_units() {
        let mut text = Vec::new();
        table().write_csv(&mut text).unwrap();
        assert_eq!(String::from_utf8(text).unwrap(), "name,jsc (A/cm2)\n太陽,0.014\n'=b,\n");
    }
}
