//! Spreadsheet files: xlsx, xlsb, xls and ods.

use std::io::Cursor;

use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Sheets, Xlsx};

use super::cell::{Cell, Grouping};
use super::page::{Page, Placed, percent};
use super::{Sheet, ods};
use crate::error::{Error, Result};
use crate::limits;

/// Whether the bytes begin as a zip archive or an old Office file does.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0])
}

/// The sheets that a person who opens the workbook sees.
pub(super) fn parse(bytes: &[u8], file: &str) -> Result<Vec<Sheet>> {
    let pages = ods::pages(bytes).unwrap_or_else(|| Ok(excel_pages(bytes)?)).map_err(|cause| {
        Error::input(format!("{file}: cannot be read as a workbook ({cause}); save it again as xlsx or CSV"))
    })?;
    let sheet =
        |Page { name, cells, unstored, .. }| fill(Sheet { unstored, ..Sheet::new(file, Some(name)) }, cells);
    pages.into_iter().filter(|page| !page.is_hidden).map(sheet).collect()
}

fn excel_pages(bytes: &[u8]) -> Result<Vec<Page>, calamine::Error> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
    let mut pages = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ != SheetType::WorkSheet || sheet.visible != SheetVisible::Visible {
            continue;
        }
        let mut page = Page { name: sheet.name, ..Page::default() };
        if let Sheets::Xlsx(xlsx) = &mut workbook {
            page.cells = streamed_cells(xlsx, &page.name)?;
            page.unstored = first_unstored(xlsx, &page.name)?;
        } else {
            let range = workbook.worksheet_range(&page.name)?;
            let (top, left) = range.start().unwrap_or_default();
            let placed = |(row, column, data): (usize, usize, &Data)| {
                ((top + row as u32, left + column as u32), data.clone())
            };
            page.cells.extend(range.used_cells().map(placed));
        }
        pages.push(page);
    }
    Ok(pages)
}

/// One stray cell far down to the right would make a dense range enormous.
fn streamed_cells(xlsx: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Vec<Placed>, calamine::Error> {
    /// The formats `0%` and `0.00%`, which a workbook need not spell out.
    const BUILT_IN_PERCENT: [Option<u32>; 2] = [Some(9), Some(10)];
    let mut reader = xlsx.worksheet_cells_reader(name)?;
    let is_percent = Vec::from_iter(reader.styles().iter().map(|style| {
        style.number_format.as_ref().is_some_and(|format| {
            // A quoted or escaped sign is mere text, and does not multiply by 100.
            let code = format.format_code.replace("\\%", "").replace("_%", "");
            BUILT_IN_PERCENT.contains(&format.format_id)
                || code.split('"').step_by(2).any(|part| part.contains('%'))
        })
    }));
    let mut cells = Vec::new();
    while cells.len() <= limits::TABLE_CELLS
        && let Some((cell, style)) = reader.next_cell_with_style_id()?
    {
        match cell.get_value().clone().into() {
            Data::Empty => {}
            Data::Float(value) if is_percent.get(style) == Some(&true) => {
                cells.push((cell.get_position(), percent(value)))
            }
            data => cells.push((cell.get_position(), data)),
        }
    }
    cells.sort_by_key(|(position, _)| *position);
    Ok(cells)
}

/// Libraries that write formulas do not work them out: they store nothing, or zero for all.
fn first_unstored(xlsx: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Option<usize>, calamine::Error> {
    const FEW_ZEROS: usize = 3;
    let mut reader = xlsx.worksheet_cells_reader(name)?;
    let (mut first, mut zeros) = (None, 0);
    while let Some(cell) = reader.next_cell_with_formula_metadata()? {
        match cell.value {
            _ if cell.formula.is_none() => {}
            DataRef::Empty => return Ok(Some(cell.pos.0 as usize)),
            DataRef::Float(0.0) => (first, zeros) = (first.or(Some(cell.pos.0 as usize)), zeros + 1),
            _ => return Ok(None),
        }
    }
    Ok(first.filter(|_| zeros > FEW_ZEROS))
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
