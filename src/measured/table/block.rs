//! Finds the runs of numbers in a sheet among titles, settings and summaries, and their headings.

use std::ops::Range;

use super::{Cell, Sheet, delimited};
use crate::error::Result;
use crate::measured::heading::Heading;
use crate::measured::units::Measure;

/// How many rows above a column may belong to its heading: a group, a name, a unit, a comment.
const HEADING_ROWS: usize = 4;
/// Source meters write ±9.9e37 or ±9.91e37 for a reading that they could not take.
const OVERFLOW: f64 = 9e37;
const SUMMARY_WORDS: [&str; 9] = ["total", "totals", "sum", "mean", "average", "median", "min", "max", "std"];

/// Rows of numbers under one set of headings.
#[derive(Debug)]
pub(crate) struct Block<'a> {
    pub sheet: &'a Sheet,
    pub rows: Range<usize>,
    /// Those that hold at least two numbers, from left to right.
    pub columns: Vec<Column>,
}

#[derive(Debug)]
pub(crate) struct Column {
    /// Its place in the sheet, from 0.
    pub index: usize,
    /// The cells above it with their rows, the nearest first.
    pub headings: Vec<(usize, String)>,
    /// The unit typed with each number, or in the next column.
    pub unit: Option<Measure>,
    /// Its numbers with their rows, in order.
    pub entries: Vec<(usize, f64)>,
}

/// The rows in which two columns both have a reading.
#[derive(Debug, Default)]
pub(crate) struct Pairs {
    pub rows: Vec<usize>,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// What was left out, and where.
    pub notes: Vec<String>,
}

impl Sheet {
    pub(crate) fn blocks(&self) -> Vec<Block<'_>> {
        let mut blocks = Vec::new();
        let (mut start, mut counts, mut most) = (0, Vec::<usize>::new(), 0);
        for row in 0..=self.rows() {
            let cells = self.row(row);
            // The cells of this row in the columns that have carried the block so far.
            let carried = || cells.iter().zip(&counts).filter(|&(_, &n)| n > 0 && 2 * n >= most).map(|c| c.0);
            let interrupts = carried().any(|cell| cell.text().is_some())
                && carried().all(|cell| cell.number().is_none())
                && !(most > 2 && (self.is_remark(row) || self.is_page_break(row, start)));
            if (interrupts || row == self.rows()) && most > 0 {
                blocks.extend(Block::new(self, start..row, &counts));
                counts.clear();
                most = 0;
            }
            for (column, _) in cells.iter().enumerate().filter(|(_, cell)| cell.number().is_some()) {
                if most == 0 {
                    start = row;
                }
                counts.resize(counts.len().max(column + 1), 0);
                counts[column] += 1;
                most = most.max(counts[column]);
            }
        }
        blocks
    }

    /// The headings again, while the first column goes on in its stride.
    fn is_page_break(&self, row: usize, start: usize) -> bool {
        let [Some(a), Some(b), Some(c)] = [row - 2, row - 1, row + 1].map(|row| self.cell(row, 0).number())
        else {
            return false;
        };
        start > 0 && self.row(row) == self.row(start - 1) && ((c - b) / (b - a) - 1.0).abs() < 0.5
    }

    /// A row such as `about 4.2, 870` directly under a full row of headings.
    fn is_spoilt_first_row(&self, row: usize, lead: usize) -> bool {
        let (above, cells) = (self.row(row.wrapping_sub(1)), self.row(row));
        let last_word = cells[lead].text().and_then(|text| text.rsplit(' ').next());
        last_word.is_some_and(|word| Cell::parse(word, Default::default()).number().is_some())
            && cells.iter().filter(|cell| cell.number().is_some()).count() + 1 == cells.len()
            && above.len() == cells.len()
            && above.iter().all(|cell| cell.text().is_some())
    }

    /// A lone comment between two rows of numbers that look alike.
    fn is_remark(&self, row: usize) -> bool {
        let is_alone = self.row(row).iter().filter(|cell| **cell != Cell::Empty).count() == 1;
        let shape = |row: usize| self.row(row).iter().map(|cell| cell.number().is_some());
        is_alone && row > 0 && shape(row + 1).any(|is| is) && shape(row - 1).eq(shape(row + 1))
    }
}

impl<'a> Block<'a> {
    fn new(sheet: &'a Sheet, mut rows: Range<usize>, counts: &[usize]) -> Option<Self> {
        let most = *counts.iter().max()?;
        let lead = counts.iter().position(|&count| 2 * count >= most)?;
        // Settings directly above and summaries directly below have words where the numbers begin.
        let is_outside = |row: usize| {
            let is_summary = |text: &str| Heading::parse(text).has_word(&SUMMARY_WORDS) && text.len() < 12;
            (sheet.cell(row, lead).text().is_some() && !sheet.is_spoilt_first_row(row, lead))
                || sheet.cell(row, 0).text().is_some_and(is_summary)
                || sheet.row(row).iter().all(|cell| cell.number().is_none())
        };
        rows.start = rows.clone().find(|&row| !is_outside(row))?;
        rows.end = rows.clone().rfind(|&row| !is_outside(row))? + 1;

        let empty = |index| Column { index, headings: Vec::new(), unit: None, entries: Vec::new() };
        let mut columns: Vec<Column> = (0..counts.len()).map(empty).collect();
        for row in rows.clone() {
            for (column, cell) in columns.iter_mut().zip(sheet.row(row)) {
                column.push(row, cell);
            }
        }
        columns.retain(|column| column.entries.len() >= 2);
        if columns.len() < 2 {
            return None;
        }
        let mut block = Self { sheet, rows, columns };
        block.find_headings();
        Some(block)
    }

    fn find_headings(&mut self) {
        let (sheet, top) = (self.sheet, self.rows.start);
        let is_filled = |row: &usize| sheet.row(*row).iter().any(|cell| cell.text().is_some());
        let mut above: Vec<usize> =
            (top.saturating_sub(12)..top).rev().filter(is_filled).take(HEADING_ROWS).collect();
        for column in &mut self.columns {
            // A table beside another may begin further down than the block does.
            let first = column.entries[0].0;
            let inside = (first.saturating_sub(HEADING_ROWS).max(top)..first).rev();
            let text = |row| Some((row, sheet.cell(row, column.index).text()?.to_owned()));
            column.headings = inside.filter_map(text).collect();
            let beside = |&(row, _): &(usize, f64)| Measure::parse(sheet.cell(row, column.index + 1).text()?);
            let units = [column.entries.first(), column.entries.last()].map(|entry| entry.and_then(beside));
            if column.unit.is_none() && units[0] == units[1] {
                column.unit = units[0];
            }
        }
        // Origin writes names, units and then comments.
        let units = |row: usize| {
            let is_unit = move |column: &Column| {
                sheet.cell(row, column.index).text().and_then(Measure::parse).is_some()
            };
            self.columns.iter().filter(|column| is_unit(column)).count()
        };
        if let [comments, middle, names, ..] = above[..]
            && names + 2 == comments
            && (units(middle), units(comments)) == (self.columns.len(), 0)
            && self.labels(names).iter().all(Option::is_some)
        {
            above[..3].rotate_left(1);
        }
        for row in above {
            let labels = self.labels(row);
            for (column, label) in self.columns.iter_mut().zip(labels) {
                column.headings.extend(label.map(|label| (row, label)));
            }
        }
    }

    /// One label for each column. Headings aligned by eye, or with another separator, count in order.
    fn labels(&self, row: usize) -> Vec<Option<String>> {
        let in_place: Vec<_> = self.columns.iter().map(|c| self.sheet.cell(row, c.index).label()).collect();
        if in_place.iter().all(Option::is_some) {
            return in_place;
        }
        let texts: Vec<&str> = self.sheet.row(row).iter().filter_map(Cell::text).collect();
        let is_data_only = self.sheet.row(self.rows.start).iter().all(|cell| cell.text().is_none());
        let in_order = match texts[..] {
            [line] => delimited::split_headings(line, self.columns.len()),
            _ if is_data_only && texts.len() == self.columns.len() => {
                Some(texts.iter().map(|&text| text.to_owned()).collect())
            }
            _ => None,
        };
        // Split like that, a title would pass for headings, unless units or symbols mark it as such.
        let is_heading = |label: &String| label.len() <= 2 || Heading::parse(label).unit.is_some();
        match in_order {
            Some(labels) if texts.len() > 1 || labels.iter().any(is_heading) => {
                labels.into_iter().map(Some).collect()
            }
            _ => in_place,
        }
    }

    /// Refuses rows such as `0,5,1,25` under two headings, where the comma has two meanings.
    pub(crate) fn check_commas(&self) -> Result<()> {
        let is_whole = |column: &Column| column.entries.iter().all(|(_, value)| value.fract() == 0.0);
        let headed = self.rows.start.checked_sub(1).map_or(0, |row| self.sheet.row(row).len());
        let whole = self.columns.iter().filter(|column| is_whole(column)).count();
        let is_split = self.columns.len() > headed && whole >= (headed + 1).max(self.columns.len() - 1);
        if self.sheet.name.is_none() && headed >= 2 && is_split {
            return Err(self.sheet.error(
                self.rows.start,
                format!(
                    "{} whole numbers stand under {headed} headings, as if commas marked both columns and \
                     decimals; save the file with semicolons or tabs between the columns",
                    self.columns.len()
                ),
            ));
        }
        Ok(())
    }

    pub(crate) fn pairs(&self, x: &Column, y: &Column) -> Pairs {
        let mut pairs = Pairs::default();
        let mut overflows = Vec::new();
        let mut others = y.entries.iter().peekable();
        for &(row, x) in &x.entries {
            while others.next_if(|other| other.0 < row).is_some() {}
            let Some(&(_, y)) = others.next_if(|other| other.0 == row) else { continue };
            if x.abs().max(y.abs()) >= OVERFLOW {
                overflows.push(row);
            } else {
                pairs.rows.push(row);
                pairs.x.push(x);
                pairs.y.push(y);
            }
        }
        let is_broken = |row: &usize| {
            let [a, b] = [x, y].map(|column| self.sheet.cell(*row, column.index));
            a.number().is_some() != b.number().is_some()
        };
        let span = pairs.rows.first().zip(pairs.rows.last()).map_or(0..0, |(&first, &last)| first..last);
        let is_spoilt = |&row: &usize| {
            [x, y].iter().any(|c| matches!(self.sheet.cell(row, c.index), Cell::Missing | Cell::Text(_)))
        };
        let broken = self.rows.clone().filter(|row| is_broken(row) && (span.contains(row) || is_spoilt(row)));
        let left_out =
            [(overflows, "with an overflow reading (9.9e37)"), (broken.collect(), "without a number")];
        for (rows, why) in left_out {
            if let Some(&first) = rows.first() {
                let (count, first) = (rows.len(), self.sheet.place(first));
                pairs.notes.push(match count {
                    1 => format!("left out 1 row {why}: {first}"),
                    _ => format!("left out {count} rows {why}, the first at {first}"),
                });
            }
        }
        pairs
    }
}

impl Column {
    fn push(&mut self, row: usize, cell: &Cell) {
        let Cell::Number(value, unit) = *cell else { return };
        // A meter's display may change from mA to µA down the column.
        let factor = unit.map_or(1.0, |unit| unit.scale / self.unit.get_or_insert(unit).scale);
        self.entries.push((row, value * factor));
    }

    /// The nearest heading that has words, joined with a unit from it or from a row below it.
    pub(crate) fn heading(&self) -> Heading {
        let mut unit = self.unit;
        let mut heading = Heading::default();
        for (place, (row, text)) in self.headings.iter().enumerate() {
            // Beyond an empty row stands a title or a setting, not the name that goes with a unit.
            if unit.is_some() && place > 0 && row + 1 < self.headings[place - 1].0 {
                break;
            }
            heading = Heading::parse(text);
            unit = unit.or(heading.unit);
            if !heading.words.is_empty() {
                break;
            }
        }
        let unknown_unit = heading.unknown_unit.filter(|_| unit.is_none());
        Heading { unit, unknown_unit, ..heading }
    }

    /// The cell directly above it, as written.
    pub(crate) fn title(&self) -> &str {
        self.headings.first().map_or("", |(_, text)| text)
    }

    /// Its numbers, without overflow readings.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + Clone {
        self.entries.iter().map(|entry| entry.1).filter(|value| value.abs() < OVERFLOW)
    }

    /// Whether it merely numbers the rows, from 0 or from 1.
    pub(crate) fn is_counter(&self) -> bool {
        let first = self.entries[0].1;
        (first == 0.0 || first == 1.0)
            && self.values().enumerate().all(|(k, value)| value == first + k as f64)
    }
}
