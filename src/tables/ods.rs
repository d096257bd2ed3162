//! OpenDocument spreadsheets, cell by cell. Calamine fills the whole rectangle around a sheet's
//! cells, which one stray cell makes gigabytes.

use std::error::Error;
use std::io::{BufReader, Cursor};

use calamine::Data;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::page::{Page, Placed, percent};
use crate::limits;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let raw = tag.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
}

fn repeats(tag: &BytesStart, name: &str) -> u32 {
    attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1)
}

/// The sheets; none if the bytes are no OpenDocument file.
pub(super) fn pages(bytes: &[u8]) -> Option<Result<Vec<Page>>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let content = archive.by_name("content.xml").ok()?;
    Some(read(BufReader::new(content)))
}

fn read(content: impl std::io::BufRead) -> Result<Vec<Page>> {
    let mut xml = quick_xml::Reader::from_reader(content);
    xml.config_mut().expand_empty_elements = true;
    let (mut pages, mut hidden_styles, mut style) = (Vec::<Page>::new(), Vec::new(), None);
    let (mut buffer, mut inner) = (Vec::new(), Vec::new());
    let (mut row, mut column, mut rows, mut row_start) = (0u32, 0u32, 1, 0);
    loop {
        buffer.clear();
        match (xml.read_event_into(&mut buffer)?, pages.last_mut()) {
            (Event::Eof, _) => return Ok(pages),
            (Event::Start(tag), page) => match (tag.name().0, page) {
                ("style:style", _) => style = attribute(&tag, "style:name"),
                ("style:table-properties", _)
                    if attribute(&tag, "table:display").as_deref() == Some("false") =>
                {
                    hidden_styles.extend(style.take());
                }
                ("table:table", _) => {
                    let is_hidden =
                        attribute(&tag, "table:style-name").is_some_and(|s| hidden_styles.contains(&s));
                    let name = attribute(&tag, "table:name").unwrap_or_default();
                    pages.push(Page { name, is_hidden, ..Page::default() });
                    row = 0;
                }
                ("table:table-row", Some(page)) => {
                    (column, rows, row_start) =
                        (0, repeats(&tag, "table:number-rows-repeated"), page.cells.len());
                }
                ("table:table-cell" | "table:covered-table-cell", Some(page)) => {
                    let data = value(&tag, text(&mut xml, &mut inner, tag.name().0)?);
                    let end = column.saturating_add(repeats(&tag, "table:number-columns-repeated"));
                    if data != Data::Empty {
                        extend(page, (column..end).map(|column| ((row, column), data.clone())));
                    } else if attribute(&tag, "table:formula").is_some()
                        && attribute(&tag, "office:value-type").is_none()
                        && attribute(&tag, "calcext:value-type").is_none()
                    {
                        page.unstored.get_or_insert(row as usize);
                    }
                    column = end;
                }
                _ => {}
            },
            (Event::End(tag), Some(page)) if tag.name().0 == "table:table-row" => {
                let (cells, end) =
                    (page.cells.get(row_start..).unwrap_or_default().to_vec(), row.saturating_add(rows));
                if !cells.is_empty() {
                    let copy =
                        |row| cells.iter().map(move |((_, column), data)| ((row, *column), data.clone()));
                    extend(page, (row.saturating_add(1)..end).flat_map(copy));
                }
                row = end;
            }
            _ => {}
        }
    }
}

/// Stops just past the limit, at which the sheet is refused.
fn extend(page: &mut Page, cells: impl Iterator<Item = Placed>) {
    let room = (limits::TABLE_CELLS + 1).saturating_sub(page.cells.len());
    page.cells.extend(cells.take(room));
}

fn value(tag: &BytesStart, text: String) -> Data {
    let number = attribute(tag, "office:value").and_then(|value| value.parse().ok());
    match number {
        Some(value) if attribute(tag, "office:value-type").as_deref() == Some("percentage") => percent(value),
        Some(value) if !text.starts_with('#') => Data::Float(value),
        _ if text.trim().is_empty() => {
            attribute(tag, "office:string-value").map_or(Data::Empty, Data::String)
        }
        _ => Data::String(text.trim().to_owned()),
    }
}

/// What a cell shows, without its comment.
fn text(
    xml: &mut quick_xml::Reader<impl std::io::BufRead>,
    buffer: &mut Vec<u8>,
    cell: &str,
) -> Result<String> {
    let (mut text, mut is_comment) = (String::new(), false);
    loop {
        buffer.clear();
        match xml.read_event_into(buffer)? {
            Event::Eof => return Err("it ends within a cell".into()),
            Event::End(tag) if tag.name().0 == cell => return Ok(text),
            Event::Start(tag) if tag.name().0 == "office:annotation" => is_comment = true,
            Event::End(tag) if tag.name().0 == "office:annotation" => is_comment = false,
            _ if is_comment => {}
            Event::Start(tag) if matches!(tag.name().0, "text:p" | "text:s" | "text:tab") => text.push(' '),
            Event::Text(part) => text.push_str(&part),
            Event::GeneralRef(name) => text.push_str(&quick_xml::escape::unescape(&format!("&{};", &*name))?),
            _ => {}
        }
    }
}
