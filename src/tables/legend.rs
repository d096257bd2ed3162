//! Headings that are listed above a table, one to a line: `Label2: Current [A]` or `[1] Wavelength [nm]`.

use super::heading::Heading;
use super::{Block, Cell};

/// The list ends within so many rows of the table.
const REACH: usize = 100;

impl Block<'_> {
    /// The row and the heading of each of the sheet's columns, if a list names them all.
    pub(super) fn legend(&self) -> Option<Vec<(usize, String)>> {
        let width = self.sheet.row(self.rows.start).len();
        let line = |row: usize| Vec::from_iter(self.sheet.row(row).iter().filter_map(Cell::label)).join(" ");
        let is_reading =
            |row: &usize| self.columns[..2].iter().all(|c| self.sheet.cell(*row, c.index).number().is_some());
        let above = (self.rows.start.saturating_sub(REACH + width)..self.rows.start).rev();
        let mut lines = Vec::from_iter(above.filter(|row| !is_reading(row)).map(|row| (row, line(row))));
        lines.retain(|(_, line)| !line.is_empty());
        lines.reverse();
        let has_unit = |text: &str| text.ends_with([')', ']']) && Heading::parse(text).unit.is_some();

        let entries = Vec::from_iter(lines.iter().filter_map(|(row, line)| Some((*row, numbered(line)?))));
        let lists = entries.chunk_by(|(_, a), (_, b)| a.0 == b.0 && a.1 + 1 == b.1);
        let is_column = |key: &str| key.to_lowercase().contains("col");
        let mut lists = lists.filter(|list| {
            let (key, first, _) = list[0].1;
            list.len() >= width && first <= 1 && (is_column(key) || list.iter().any(|e| has_unit(e.1.2)))
        });
        if let Some(list) = lists.next_back() {
            return Some(list.iter().map(|(row, entry)| (*row, entry.2.to_owned())).collect());
        }
        let heading = |index| self.sheet.cell(self.rows.start.wrapping_sub(1), index).text();
        let is_list_end = lines.last().is_some_and(|line| Heading::parse(&line.1).unit.is_some());
        if !is_list_end && self.columns.iter().all(|column| heading(column.index).is_some()) {
            return None;
        }
        // Without numbers, every line needs its unit and no value, and the table no headings of its own.
        let is_name = |line: &str| has_unit(line) && !line.split(' ').any(|word| word.parse::<f64>().is_ok());
        let runs = lines.chunk_by(|a, b| a.0 + 1 == b.0 && is_name(&a.1) && is_name(&b.1));
        runs.rev().find(|run| run.len() == width).map(<[_]>::to_vec)
    }
}

/// The word before a line's first number, the number, and the name after it.
fn numbered(line: &str) -> Option<(&str, usize, &str)> {
    let (key, rest) = line.split_at(line.find(|c: char| c.is_ascii_digit())?);
    let (number, name) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
    let name = name.strip_prefix([' ', ':', '=', '.', ')', ']'])?.trim_start_matches([' ', ':', '=', '-']);
    let name = name.trim_matches('"');
    name.starts_with(char::is_alphabetic).then_some((key, number.parse().ok()?, name))
}
