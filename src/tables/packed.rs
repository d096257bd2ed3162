//! Lists of numbers within one cell, as loggers and databases store a whole sweep.

use super::{Cell, Sheet};
use crate::error::Result;

/// A shorter list is a setting, such as a range, and not a sweep.
const SHORTEST: usize = 5;

/// The numbers of `0.1;0.2;0.3` or `[0.1, 0.2, 0.3]`.
pub(crate) fn list(text: &str) -> Option<Vec<f64>> {
    let inner = text.trim().trim_start_matches(['[', '(', '{']).trim_end_matches([']', ')', '}']);
    let mark = [';', '|', ','].into_iter().find(|&mark| inner.contains(mark)).unwrap_or(' ');
    let items = inner.split(mark).map(str::trim).filter(|item| !item.is_empty());
    items.map(|item| item.replace(',', ".").parse().ok()).collect()
}

/// Both halves of `0.1:3.2;0.2:3.1`, `V*I#0.1*3.2#0.2*3.1` or `[[0.1, 3.2], [0.2, 3.1]]`.
fn points(text: &str) -> Option<Vec<Vec<f64>>> {
    let mark = ['#', ';', '|', ']', ')'].into_iter().find(|&mark| text.contains(mark))?;
    let items =
        text.split(mark).map(|item| item.trim_matches([' ', ',', '[', '('])).filter(|item| !item.is_empty());
    let mut halves = vec![Vec::new(), Vec::new()];
    for (place, item) in items.enumerate() {
        let (a, b) = item.split_once(['*', ':', ',', ' '])?;
        if place > 0 || !a.chars().chain(b.chars()).all(char::is_alphabetic) {
            halves[0].push(a.trim().parse().ok()?);
            halves[1].push(b.trim().parse().ok()?);
        }
    }
    Some(halves)
}

/// The quantities that a cell holds: none, one, or two in pairs.
fn sweeps(text: &str) -> Vec<Vec<f64>> {
    let sweeps = list(text).map(|values| vec![values]).or_else(|| points(text));
    sweeps.filter(|sweeps| sweeps[0].len() >= SHORTEST).unwrap_or_default()
}

/// Whether the fields hold two sweeps of one length.
pub(super) fn holds_curve<'a>(fields: impl Iterator<Item = &'a str>) -> bool {
    let lengths = Vec::from_iter(fields.take(256).flat_map(sweeps).map(|values| values.len()));
    (1..lengths.len()).any(|k| lengths[..k].contains(&lengths[k]))
}

impl Sheet {
    /// Writes out each row that holds a curve as a table of its own, under the row's other values.
    pub(super) fn unpacked(self) -> Result<Self> {
        let is_packed = |row: &usize| holds_curve(self.row(*row).iter().filter_map(Cell::text));
        let Some(first) = (0..self.rows()).find(is_packed) else { return Ok(self) };
        let is_filled = |row: &usize| self.row(*row).iter().filter_map(Cell::text).count() > 1;
        let headings = (0..first).rfind(is_filled);
        let heading = |column: usize| headings.map_or(Cell::Empty, |row| self.cell(row, column).clone());
        let mut sheet = self.emptied();
        for row in (0..self.rows()).filter(|row| *row < headings.unwrap_or(first) || is_packed(row)) {
            let cells = self.row(row);
            let mut lists = Vec::new();
            for (k, own) in cells.iter().map(|cell| cell.text().map(sweeps).unwrap_or_default()).enumerate() {
                // One heading over pairs names neither half.
                let name = heading(k).label().filter(|_| own.len() == 1);
                for values in own {
                    lists.push((name.clone().unwrap_or_else(|| format!("list {}", lists.len() + 1)), values));
                }
            }
            if row < first {
                sheet.push_row(cells.iter().cloned())?;
            } else {
                let settings = (0..cells.len()).filter(|&k| cells[k].number().is_some());
                let setting = |k: usize| {
                    Some(Cell::Text(format!("{} = {}", heading(k).text()?, cells[k].label()?).into()))
                };
                sheet.push_row(settings.filter_map(setting))?;
                let label = cells.iter().filter_map(Cell::text).find(|text| sweeps(text).is_empty());
                let title = label.map_or_else(|| self.place(row), str::to_owned);
                sheet.push_row(std::iter::repeat_n(Cell::Text(title.into()), lists.len()))?;
                sheet.push_row(lists.iter().map(|(name, _)| Cell::Text(name.as_str().into())))?;
                for k in 0..lists.iter().map(|(_, values)| values.len()).max().unwrap_or(0) {
                    let cell = |values: &[f64]| values.get(k).map_or(Cell::Empty, |&v| Cell::from_number(v));
                    sheet.push_row(lists.iter().map(|(_, values)| cell(values)))?;
                }
            }
            sheet.origins.resize(sheet.rows(), row);
        }
        Ok(sheet)
    }
}
