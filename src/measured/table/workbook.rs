//! Spreadsheet files: xlsx, xlsb, xls and ods.

use std::io::Cursor;

use calamine::{Data, Reader, Sheets};

use super::Sheet;
use super::cell::{Cell, Grouping};
use crate::error::{Error, Result};
use crate::limits;

/// Whether the bytes begin as a zip archive or an old Office file does.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0])
}

pub(super) fn parse(bytes: &[u8], file: &str) -> Result<Vec<Sheet>> {
    let unreadable = |cause: calamine::Error| {
        Error::input(format!("{file}: cannot be read as a workbook ({cause}); save it again as xlsx or CSV"))
    };
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let is_worksheet = |sheet: &&calamine::Sheet| sheet.typ == calamine::SheetType::WorkSheet;
    let names: Vec<_> =
        workbook.sheets_metadata().iter().filter(is_worksheet).map(|s| s.name.clone()).collect();
    names
        .into_iter()
        .map(|name| {
            let cells = used_cells(&mut workbook, &name).map_err(unreadable)?;
            fill(Sheet::new(file, Some(name)), cells)
        })
        .collect()
}

type Placed = ((u32, u32), Data);

fn used_cells(workbook: &mut Sheets<Cursor<&[u8]>>, name: &str) -> Result<Vec<Placed>, calamine::Error> {
    let mut cells = Vec::new();
    if let Sheets::Xlsx(xlsx) = workbook {
        // Streamed, since one stray cell far down to the right would make a dense range enormous.
        let mut reader = xlsx.worksheet_cells_reader(name)?;
        while cells.len() <= limits::TABLE_CELLS
            && let Some(cell) = reader.next_cell()?
        {
            cells.push((cell.get_position(), cell.get_value().clone().into()));
        }
        cells.retain(|(_, data)| *data != Data::Empty);
        cells.sort_by_key(|(position, _)| *position);
    } else {
        let range = workbook.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        let placed = |(row, column, data): (usize, usize, &Data)| {
            ((top + row as u32, left + column as u32), data.clone())
        };
        cells.extend(range.used_cells().map(placed));
    }
    Ok(cells)
}

fn fill(mut sheet: Sheet, cells: Vec<Placed>) -> Result<Sheet> {
    const SAMPLE_ROWS: usize = 1000;
    let usual = Grouping::of(cells.iter().filter_map(|(_, data)| match data {
        Data::String(text) => Some(text.as_str()),
        Data::Float(value) if value.fract() != 0.0 => Some("0.5"),
        _ => None,
    }));
    let rows = || cells.chunk_by(|a, b| a.0.0 == b.0.0);
    let text = |(_, data): &Placed| match data {
        Data::Float(value) if value.fract() != 0.0 => "0.5".into(),
        other => other.to_string(),
    };
    let sample = rows().step_by(rows().count() / SAMPLE_ROWS + 1);
    let sample: Vec<Vec<String>> = sample.map(|row| row.iter().map(text).collect()).collect();
    let (grouping, note) = super::thousands::settle(&sample, usual, &[',', '.']);
    sheet.note = note;
    for row in rows() {
        while sheet.rows() < row[0].0.0 as usize {
            sheet.push_row(std::iter::empty())?;
        }
        let mut next = 0;
        sheet.push_row(row.iter().flat_map(|((_, column), data)| {
            let gap = (*column as usize).saturating_sub(next);
            next = *column as usize + 1;
            std::iter::repeat_n(Cell::Empty, gap).chain([convert(data, grouping)])
        }))?;
    }
    Ok(sheet)
}

fn convert(data: &Data, grouping: Grouping) -> Cell {
    match data {
        Data::Int(value) => Cell::from_number(*value as f64),
        Data::Float(value) => Cell::from_number(*value),
        Data::String(text) => Cell::parse(text, grouping),
        Data::Error(_) => Cell::Missing,
        Data::Empty => Cell::Empty,
        other => Cell::Text(other.to_string().into()),
    }
}
