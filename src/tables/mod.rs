//! The tolerant reader under every data file: bytes become sheets of cells, and sheets yield
//! blocks of numbers with their headings. It knows nothing of what the numbers mean.

mod block;
pub(crate) mod cache;
mod cell;
mod delimited;
mod foreign;
pub(crate) mod frame;
mod grid;
pub(crate) mod heading;
mod legend;
mod ods;
mod packed;
mod page;
mod thousands;
pub(crate) mod time;
mod workbook;

use std::path::Path;

pub(crate) use block::{Block, Column, Pairs, passed_over};
pub(crate) use cell::Cell;
pub(crate) use grid::read_grid;
pub(crate) use packed::list;

use crate::error::{Error, Result};
use crate::{limits, text};

/// A tracer writes V, I and P for each sweep, as measured and perhaps again as corrected.
const MOST_QUANTITIES: usize = 6;

/// A text file, or one sheet of a workbook. Row `r` is line `r + 1`.
#[derive(Debug)]
pub(crate) struct Sheet {
    file: String,
    pub name: Option<String>,
    cells: Vec<Cell>,
    row_ends: Vec<usize>,
    transposed: bool,
    /// How numbers such as `7,010` were read, if their digits do not tell.
    note: Option<String>,
    /// The file's row behind each of these, if they differ.
    origins: Vec<usize>,
    /// The first row with a formula whose value the workbook does not hold.
    unstored: Option<usize>,
}

/// Every sheet of a file, whatever its extension says.
pub(crate) fn read(path: &Path) -> Result<Vec<Sheet>> {
    parse(&text::read_bytes(path, limits::DATA_FILE_BYTES)?, &path.display().to_string())
}

pub(crate) fn parse(bytes: &[u8], file: &str) -> Result<Vec<Sheet>> {
    let refuse = |why: Option<String>| why.map_or(Ok(()), |why| Err(Error::input(format!("{file}: {why}"))));
    refuse(foreign::binary(bytes))?;
    let mut sheets = if workbook::is_workbook(bytes) {
        workbook::parse(bytes, file)?
    } else {
        let text = text::decode(bytes);
        refuse(foreign::text(&text))?;
        vec![delimited::parse(&text, file)?]
    };
    sheets.retain(|sheet| !sheet.cells.is_empty() || sheet.unstored.is_some());
    if sheets.is_empty() {
        return Err(Error::input(format!("{file}: the file is empty")));
    }
    Ok(sheets)
}

/// Names the first formula without a value. It explains a failure better than what is then found lacking.
pub(crate) fn unstored_formula(sheets: &[Sheet]) -> Option<Error> {
    sheets.iter().find_map(Sheet::unstored_formula)
}

impl Sheet {
    fn new(file: &str, name: Option<String>) -> Self {
        Self {
            file: file.to_owned(),
            name,
            cells: Vec::new(),
            row_ends: Vec::new(),
            transposed: false,
            note: None,
            origins: Vec::new(),
            unstored: None,
        }
    }

    pub(crate) fn unstored_formula(&self) -> Option<Error> {
        let why = "formulas from here on have no stored value; open the workbook in a spreadsheet program, \
                   recalculate and save it";
        self.unstored.map(|row| self.error(row, why))
    }

    fn emptied(&self) -> Self {
        Self { note: self.note.clone(), ..Self::new(&self.file, self.name.clone()) }
    }

    fn push_row(&mut self, row: impl Iterator<Item = Cell>) -> Result<()> {
        let start = self.cells.len();
        self.cells.extend(row.take(limits::TABLE_CELLS + 1));
        if self.cells.len().max(self.rows()) > limits::TABLE_CELLS {
            return Err(Error::input(format!(
                "{}: more than the limit of {} cells in one table; split the file",
                self.file,
                limits::TABLE_CELLS
            )));
        }
        while self.cells.len() > start && self.cells.last() == Some(&Cell::Empty) {
            self.cells.pop();
        }
        self.row_ends.push(self.cells.len());
        Ok(())
    }

    pub(crate) fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// The cells of a row up to its last that is not empty; none beyond the sheet's end.
    pub(crate) fn row(&self, row: usize) -> &[Cell] {
        let Some(&end) = self.row_ends.get(row) else { return &[] };
        &self.cells[row.checked_sub(1).map_or(0, |before| self.row_ends[before])..end]
    }

    pub(crate) fn cell(&self, row: usize, column: usize) -> &Cell {
        self.row(row).get(column).unwrap_or(&Cell::Empty)
    }

    /// A row as its author would find it: `line 12`, or `sheet "dark", row 12`.
    pub(crate) fn place(&self, row: usize) -> String {
        let row = self.origins.get(row).copied().unwrap_or(row);
        match (&self.name, self.transposed) {
            (_, true) => format!("column {}", row + 1),
            (Some(name), _) => format!("sheet \"{name}\", row {}", row + 1),
            (None, _) => format!("line {}", row + 1),
        }
    }

    /// An error that names the file and the row.
    pub(crate) fn error(&self, row: usize, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{}, {}: {message}", self.file, self.place(row)))
    }

    /// The sheet with each quantity in a column, however it holds them.
    pub(crate) fn in_columns(self) -> Result<Self> {
        self.unpacked()?.upright()
    }

    /// Whether `rows` have the same few names again and again, such as V, I and P for each sweep.
    fn repeats_names(&self, rows: &[usize]) -> bool {
        let names: Option<Vec<&str>> = rows.iter().map(|&row| self.cell(row, 0).text()).collect();
        let Some(names) = names else { return false };
        let period = names.iter().skip(1).position(|name| *name == names[0]).map_or(0, |place| place + 1);
        (2..=MOST_QUANTITIES).contains(&period) && names.iter().zip(&names[period..]).all(|(a, b)| a == b)
    }

    /// Turns a sheet that holds its quantities in long rows, so that they are columns.
    fn upright(self) -> Result<Self> {
        /// A named row with fewer numbers is rather one reading of many channels than a sweep.
        const LONG_ROW: usize = 20;
        let numbers = |row| self.row(row).iter().filter(|cell| cell.number().is_some()).count();
        let rows: Vec<usize> = (0..self.rows()).filter(|&row| numbers(row) > 1).collect();
        let shortest = rows.iter().map(|&row| numbers(row)).min().unwrap_or(0);
        let is_one_sweep = (2..=4).contains(&rows.len()) && shortest >= 3 * rows.len();
        if !(is_one_sweep || (shortest >= LONG_ROW && self.repeats_names(&rows))) {
            return Ok(self);
        }
        let mut turned = Self { transposed: true, ..self.emptied() };
        for column in 0..rows.iter().map(|&row| self.row(row).len()).max().unwrap_or(0) {
            turned.push_row(rows.iter().map(|&row| self.cell(row, column).clone()))?;
        }
        Ok(turned)
    }
}
