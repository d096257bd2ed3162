//! Finds the runs of numbers in a sheet among titles, settings and summaries, and their headings.

use std::ops::Range;

use super::heading::Heading;
use super::{Cell, Sheet, delimited};
use crate::error::Result;
use crate::units::headings::{Dimension, Measure};

/// How many rows above a column may belong to its heading: a group, a name, a unit, a comment.
const HEADING_ROWS: usize = 4;
/// So many rows of remarks may stand under the headings, or between two readings.
const REMARK_ROWS: usize = 12;
/// So many readings show whether a column moves in even steps.
const STRIDE_ROWS: usize = 8;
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

#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// Its place in the sheet, from 0.
    pub index: usize,
    /// The cells above it with their rows, the nearest first.
    pub headings: Vec<(usize, String)>,
    /// The unit typed with each number, or in the next column.
    pub unit: Option<Measure>,
    /// Its numbers with their rows, in order.
    pub entries: Vec<(usize, f64)>,
    /// Whether its numbers were turned upside down.
    is_mirrored: bool,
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
        let (mut start, mut counts, mut most, mut resumes) = (0, Vec::<usize>::new(), 0, 0);
        for row in 0..=self.rows() {
            let cells = self.row(row);
            // The columns that have carried the block so far.
            let carrying = || (0..counts.len()).filter(|&k| counts[k] > 0 && 2 * counts[k] >= most);
            let carried = || carrying().map_while(|k| cells.get(k));
            let mut interrupts = row >= resumes
                && carried().any(|cell| cell.text().is_some())
                && carried().all(|cell| cell.number().is_none())
                && !(most > 2 && self.is_remark(row));
            if interrupts && let Some(next) = self.resumption(start..row, &Vec::from_iter(carrying())) {
                (interrupts, resumes) = (false, next);
            }
            // A matrix may be headed by numbers, such as the hour of each sweep, beside its axis's name.
            let axis = || carried().next().and_then(Cell::text).and_then(heading_unit);
            interrupts |= row >= resumes && self.has_number(row) && axis().is_some();
            interrupts |= most > 0 && self.starts_another_table(start..row);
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

    /// The row in which the sweep of `rows` goes on in its stride, after remarks or a page break.
    fn resumption(&self, rows: Range<usize>, columns: &[usize]) -> Option<usize> {
        let next = (rows.end..rows.end + REMARK_ROWS).find(|&row| self.has_number(row))?;
        let is_repeated = |row: usize| {
            (rows.start.saturating_sub(HEADING_ROWS)..rows.start)
                .any(|above| self.row(above) == self.row(row))
        };
        if columns.len() < 2 || (rows.end..next).any(|row| self.is_heading(row, columns) && !is_repeated(row))
        {
            return None;
        }
        let mut is_swept = false;
        for &column in columns {
            let after = self.cell(next, column).number()?;
            let before =
                rows.clone().rev().take(3 * STRIDE_ROWS).filter_map(|row| self.cell(row, column).number());
            let before: Vec<f64> = before.take(STRIDE_ROWS).collect();
            let [last, second, ..] = before[..] else { return None };
            let in_steps = |change: f64| change / (last - second);
            let is_even = before.windows(2).all(|pair| (in_steps(pair[0] - pair[1]) - 1.0).abs() < 0.2);
            if is_even && (before.len() == STRIDE_ROWS || column == columns[0]) {
                // Each row between may stand for a reading that failed.
                if !(0.5..1.5 + (next - rows.end) as f64).contains(&in_steps(after - last)) {
                    return None;
                }
                is_swept = true;
            }
        }
        is_swept.then_some(next)
    }

    /// Whether the rows after `rows` stand apart and are of another width, as a matrix under its summary.
    fn starts_another_table(&self, rows: Range<usize>) -> bool {
        /// A longer table may lose columns as the shorter of its curves end.
        const SUMMARY_ROWS: usize = 5;
        let width = |row: usize| self.row(row).len();
        let row = rows.end;
        if width(row - 1) > 0 || width(row) < 2 || width(row + 1) != width(row) || !self.has_number(row) {
            return false;
        }
        let Some(last) = rows.clone().rfind(|&row| width(row) > 0) else { return false };
        let is_short = last - rows.start < SUMMARY_ROWS;
        let is_even = (rows.start..last).rev().take(SUMMARY_ROWS).all(|other| width(other) == width(last));
        let is_new = (width(last)..width(row)).any(|column| self.cell(row, column).number().is_some());
        let is_narrower = (width(row)..width(last)).any(|column| self.cell(last, column).number().is_some());
        is_even && (is_new || (is_short && is_narrower)) && !self.continues(last, row)
    }

    /// Whether the first cell of `row` takes the same step from `last` as the next row takes from it.
    fn continues(&self, last: usize, row: usize) -> bool {
        let [Some(a), Some(b), Some(c)] = [last, row, row + 1].map(|row| self.cell(row, 0).number()) else {
            return false;
        };
        ((b - a) - (c - b)).abs() < 0.2 * (c - b).abs()
    }

    fn has_number(&self, row: usize) -> bool {
        self.row(row).iter().any(|cell| cell.number().is_some())
    }

    /// Whether a row names `columns`, unlike `ERR, ERR` or a sentence with a comma in it.
    fn is_heading(&self, row: usize, columns: &[usize]) -> bool {
        let texts: Option<Vec<&str>> = columns.iter().map(|&column| self.cell(row, column).text()).collect();
        let is_name = |text: &&str| Heading::parse(text).words.len() == 1 || heading_unit(text).is_some();
        texts.is_some_and(|texts| texts.iter().any(|text| *text != texts[0]) && texts.iter().any(is_name))
    }

    /// Whether a row has units of two kinds and no number, as only headings do.
    fn gives_units(&self, row: usize) -> bool {
        let mut kinds = self.row(row).iter().filter_map(|cell| Some(heading_unit(cell.text()?)?.dimension));
        kinds.next().is_some_and(|first| kinds.any(|other| other != first)) && !self.has_number(row)
    }

    /// A row such as `about 4.2, 870` directly under a full row of headings.
    fn is_spoilt_first_row(&self, row: usize, lead: usize) -> bool {
        let (above, cells) = (self.row(row.wrapping_sub(1)), self.row(row));
        let last_word = cells[lead].text().and_then(|text| text.rsplit(' ').next());
        let ends_in_number =
            last_word.is_some_and(|word| Cell::parse(word, Default::default()).number().is_some());
        cells.iter().filter(|cell| cell.number().is_some()).count() + 1 == cells.len()
            && above.len() == cells.len()
            && above.iter().all(|cell| cell.text().is_some())
            && (ends_in_number || self.gives_units(row - 1))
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
                || !sheet.has_number(row)
        };
        // A numbered list of the columns has names and units where the readings begin.
        let is_listed = |row: usize| {
            let mut rest = sheet.row(row).iter().skip(lead + 1);
            rest.clone().all(|cell| cell.number().is_none())
                && rest.any(|cell| cell.text().and_then(heading_unit).is_some())
                && sheet.cell(row, lead + 1).text().is_some_and(|name| Measure::parse(name).is_none())
        };
        let listed =
            rows.clone().take_while(|&row| is_listed(row) || sheet.cell(row, lead + 1).number().is_none());
        let first = listed.filter(|&row| is_listed(row)).last().map_or(rows.start, |row| row + 1);
        let is_name = |row: usize| first > rows.start && sheet.cell(row, lead + 1).text().is_some();
        rows.start = (first..rows.end).find(|&row| !is_outside(row) && !is_name(row))?;
        rows.end = rows.clone().rfind(|&row| !is_outside(row))? + 1;

        let empty = |index| Column {
            index,
            headings: Vec::new(),
            unit: None,
            entries: Vec::new(),
            is_mirrored: false,
        };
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
        block.columns.iter_mut().for_each(|column| column.settle_unit(sheet));
        Some(block)
    }

    fn find_headings(&mut self) {
        for row in self.heading_rows() {
            let labels = self.labels(row);
            for (column, label) in self.columns.iter_mut().zip(labels) {
                column.headings.extend(label.map(|label| (row, label)));
            }
        }
        let is_headed = self.columns.iter().all(|column| heading_unit(column.title()).is_some());
        if !is_headed && let Some(legend) = self.legend() {
            for column in &mut self.columns {
                let is_listed = |row: &usize| legend.iter().any(|entry| entry.0 == *row);
                column.headings.retain(|(row, _)| !is_listed(row));
                if heading_unit(column.title()).is_none() {
                    column.headings.splice(..0, legend.get(column.index).cloned());
                }
            }
        }
        let (sheet, top) = (self.sheet, self.rows.start);
        for column in &mut self.columns {
            // Results in other columns may part a column from its heading.
            let is_filled = |row: &usize| *sheet.cell(*row, column.index) != Cell::Empty;
            if column.headings.is_empty()
                && let Some(row) = (top.saturating_sub(2 * REMARK_ROWS)..top).rfind(is_filled)
                && sheet.gives_units(row)
            {
                column.headings.extend(sheet.cell(row, column.index).label().map(|label| (row, label)));
            }
            // A table beside another may begin further down than the block does.
            let first = column.entries[0].0;
            let inside = (first.saturating_sub(HEADING_ROWS).max(top)..first).rev();
            let text = |row| Some((row, sheet.cell(row, column.index).text()?.to_owned()));
            let inside: Vec<(usize, String)> = inside.filter_map(text).collect();
            // But under a heading of its own, `OVERRANGE` is a reading that failed.
            let is_failed = |(row, text): &(usize, String)| {
                let is_alone = sheet.row(*row).iter().filter_map(Cell::text).count() == 1;
                let is_headed = |(_, above): &(usize, String)| is_alone || heading_unit(above).is_some();
                heading_unit(text).is_none() && column.headings.first().is_some_and(is_headed)
            };
            if !inside.iter().all(is_failed) {
                column.headings.splice(..0, inside);
            }
        }
    }

    /// The rows of text above the block, the nearest first, but remarks under the headings last.
    fn heading_rows(&self) -> Vec<usize> {
        let (sheet, top) = (self.sheet, self.rows.start);
        let is_filled = |row: &usize| sheet.row(*row).iter().any(|cell| cell.text().is_some());
        // What stands above a wider table heads that one.
        let is_wider = |row: &usize| {
            let cells = sheet.row(*row);
            cells.len() > sheet.row(top).len() && cells.iter().all(|cell| cell.number().is_some())
        };
        let rows = (top.saturating_sub(REMARK_ROWS)..top).rev().take_while(|row| !is_wider(row));
        let mut above: Vec<usize> = rows.filter(is_filled).collect();
        let is_full =
            |row: usize| self.columns.iter().all(|column| sheet.cell(row, column.index).text().is_some());
        let has_unit = |&row: &usize| {
            is_full(row)
                && sheet.row(row).iter().filter_map(Cell::text).any(|text| heading_unit(text).is_some())
        };
        let is_heading =
            |row: usize| sheet.gives_units(row) && !(row..top).any(|between| sheet.has_number(between));
        // Origin writes names, units and then comments, which may end in what looks like a unit: `cell A`.
        let bare_units = |row: usize| {
            let unit = |column: &Column| Measure::parse(sheet.cell(row, column.index).text()?);
            self.columns.iter().filter_map(unit).count()
        };
        let remarks = match above[..] {
            [comments, middle, names, ..]
                if names + 2 == comments
                    && (bare_units(middle), bare_units(comments)) == (self.columns.len(), 0)
                    && self.labels(names).iter().all(Option::is_some) =>
            {
                1
            }
            _ => above.iter().position(has_unit).filter(|&place| is_heading(above[place])).unwrap_or(0),
        };
        above.truncate(remarks + HEADING_ROWS);
        let headings = above.len().min(remarks + 2);
        above[..headings].rotate_left(remarks);
        above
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
            // Spaces may stand for one of the separators, which shifts every name after them.
            [_, _, ..] if is_data_only && !self.sheet.has_number(row) => {
                let parts = texts.iter().flat_map(|text| text.split("  ")).map(str::trim);
                let parts = Vec::from_iter(parts.filter(|part| !part.is_empty()).map(str::to_owned));
                (parts.len() == self.columns.len()).then_some(parts)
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
        let mut pairs = Pairs { notes: Vec::from_iter(self.sheet.note.clone()), ..Pairs::default() };
        if y.is_mirrored {
            let note = "the currents were read from the last row up, since only then do they give the file's figures";
            pairs.notes.push(note.into());
        }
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
        // A program that is stopped early leaves the rest of its array at zero.
        let zeros = pairs.x.iter().zip(&pairs.y).rev().take_while(|&(&x, &y)| x == 0.0 && y == 0.0).count();
        let kept = pairs.rows.len() - if zeros > 1 { zeros } else { 0 };
        let padding = pairs.rows.split_off(kept);
        pairs.x.truncate(kept);
        pairs.y.truncate(kept);
        let is_broken = |row: &usize| {
            let [a, b] = [x, y].map(|column| self.sheet.cell(*row, column.index));
            a.number().is_some() != b.number().is_some()
        };
        let span = pairs.rows.first().zip(pairs.rows.last()).map_or(0..0, |(&first, &last)| first..last);
        let is_spoilt = |&row: &usize| {
            [x, y].iter().any(|c| matches!(self.sheet.cell(row, c.index), Cell::Missing | Cell::Text(_)))
        };
        let broken = self.rows.clone().filter(|row| is_broken(row) && (span.contains(row) || is_spoilt(row)));
        let left_out = [
            (overflows, "with an overflow reading (9.9e37)"),
            (broken.collect(), "without a number"),
            (padding, "of zeros at the end"),
        ];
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

/// The unit of `I (mA)`, but not that of a remark such as `range set to 100 mA`.
fn heading_unit(text: &str) -> Option<Measure> {
    let Heading { name, unit, .. } = Heading::parse(text);
    let ends_in_number = name.rsplit([' ', ':', '=']).next().is_some_and(|word| word.parse::<f64>().is_ok());
    unit.filter(|_| !ends_in_number || text.ends_with([')', ']']))
}

/// A note for each of a sheet's `blocks` that was left out, though it could be a part of its neighbour.
pub(crate) fn passed_over(blocks: &[Block], is_taken: impl Fn(&Block) -> bool) -> Vec<String> {
    let places = |block: &Block| Vec::from_iter(block.columns.iter().map(|column| column.index));
    let is_split =
        |pair: &&[Block]| is_taken(&pair[0]) != is_taken(&pair[1]) && places(&pair[0]) == places(&pair[1]);
    let note = |pair: &[Block]| {
        let Block { sheet, rows, .. } = &pair[usize::from(is_taken(&pair[0]))];
        format!(
            "passed over {} rows from {} on, which text parts from the table",
            rows.len(),
            sheet.place(rows.start)
        )
    };
    let mut notes: Vec<String> = blocks.windows(2).filter(is_split).take(8).map(note).collect();
    notes.dedup();
    notes
}

impl Column {
    fn push(&mut self, row: usize, cell: &Cell) {
        let Cell::Number(value, unit) = *cell else { return };
        // A meter's display may change from mA to µA down the column.
        let factor = unit.map_or(1.0, |unit| unit.scale / self.unit.get_or_insert(unit).scale);
        self.entries.push((row, value * factor));
    }

    /// Brings to one unit the numbers that have none of their own.
    fn settle_unit(&mut self, sheet: &Sheet) {
        let index = self.index;
        let Some(typed) = self.unit.take() else { return self.take_units_beside(sheet) };
        let is_bare = |row: usize| matches!(sheet.cell(row, index), Cell::Number(_, None));
        let headed = self.heading().unit.filter(|unit| unit.dimension == typed.dimension);
        // A spreadsheet writes 0.85 and 85% for the same number.
        let are_fractions = typed.dimension == Dimension::Fraction
            && self.entries.iter().all(|&(row, value)| !is_bare(row) || value.abs() <= 1.0);
        if let Some(scale) = headed.map(|unit| unit.scale).or(are_fractions.then_some(1.0)) {
            let bare = self.entries.iter_mut().filter(|entry| is_bare(entry.0));
            bare.for_each(|entry| entry.1 *= scale / typed.scale);
        }
        // A unit on the first number may speak for those below it; a stray one further down does not.
        if headed.is_none() && typed.dimension != Dimension::Fraction && is_bare(self.entries[0].0) {
            self.entries
                .iter_mut()
                .filter(|entry| !is_bare(entry.0))
                .for_each(|entry| entry.1 *= typed.scale);
        } else {
            self.unit = Some(typed);
        }
    }

    /// A meter's log has the unit in the next column, and changes it with the range.
    fn take_units_beside(&mut self, sheet: &Sheet) {
        let index = self.index + 1;
        let unit = |row: usize| Measure::parse(sheet.cell(row, index).text()?);
        let (first, last) = (self.entries[0].0, self.entries[self.entries.len() - 1].0);
        let Some(usual) = unit(first) else { return };
        let alike = |row: usize| unit(row).filter(|unit| unit.dimension == usual.dimension);
        if alike(last).is_none() {
            return;
        }
        self.unit = Some(usual);
        for (row, value) in &mut self.entries {
            if sheet.cell(*row, index) != sheet.cell(first, index) {
                *value *= alike(*row).map_or(1.0, |unit| unit.scale / usual.scale);
            }
        }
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

    /// The same rows with their numbers in reverse order.
    pub(crate) fn mirrored(&self) -> Self {
        let entries = self.entries.iter().zip(self.entries.iter().rev()).map(|(own, other)| (own.0, other.1));
        Self { entries: entries.collect(), is_mirrored: true, ..self.clone() }
    }

    /// The cell directly above it, as written.
    pub(crate) fn title(&self) -> &str {
        self.headings.first().map_or("", |(_, text)| text)
    }

    /// Its numbers, without overflow readings.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + Clone {
        self.readings().map(|entry| entry.1)
    }

    /// The same with their rows.
    pub(crate) fn readings(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.entries.iter().copied().filter(|entry| entry.1.abs() < OVERFLOW)
    }

    pub(crate) fn reading(&self, row: usize) -> Option<f64> {
        let place = self.entries.binary_search_by_key(&row, |entry| entry.0).ok()?;
        Some(self.entries[place].1).filter(|value| value.abs() < OVERFLOW)
    }

    /// Whether it merely numbers the rows, from 0 or from 1.
    pub(crate) fn is_counter(&self) -> bool {
        let first = self.entries[0].1;
        (first == 0.0 || first == 1.0)
            && self.values().enumerate().all(|(k, value)| value == first + k as f64)
    }
}
