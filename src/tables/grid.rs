//! A rectangle of numbers, such as a light map.

use std::collections::HashSet;
use std::path::Path;

use super::{Cell, Sheet};
use crate::error::{Error, Result};
use crate::tables;

/// So many even steps along an edge are no accident.
const COORDINATES: usize = 5;

/// The rows of the file's first sheet, all of one length. Titles above and labels beside the
/// numbers are passed over; a hole is an error, since nothing could stand in for it.
pub(crate) fn read_grid(path: &Path) -> Result<Vec<Vec<f64>>> {
    let sheets = tables::read(path)?;
    tables::unstored_formula(&sheets[..1]).map_or(Ok(()), Err)?;
    let grid = grid(&sheets[0])?;
    if grid.is_empty() {
        return Err(Error::input(format!("{}: found no rows of numbers", path.display())));
    }
    Ok(grid)
}

fn grid(sheet: &Sheet) -> Result<Vec<Vec<f64>>> {
    // A row or a column of NaN takes up room in the map.
    let is_pixel = |cell: &Cell| matches!(cell, Cell::Number(..) | Cell::Missing);
    let count = |row| sheet.row(row).iter().filter(|cell| is_pixel(cell)).count();
    let has_number = |&row: &usize| sheet.row(row).iter().any(|cell| cell.number().is_some());
    let span = sheet.blocks().into_iter().map(|block| block.rows).max_by_key(|rows| rows.len());
    let span = span.unwrap_or(0..sheet.rows());
    let Some(first) = span.clone().find(has_number) else { return Ok(Vec::new()) };
    let width = count(first);
    let rows: Vec<usize> = span.clone().filter(|row| has_number(row) || count(*row) >= width).collect();
    // Dropping a spoilt row or a part of the map would shift all the rest.
    let is_stray = |&row: &usize| {
        let is_next = row + 1 == span.start || row == span.end;
        !span.contains(&row) && (count(row) >= width.max(2) || is_next && count(row) > 1.max(width / 2))
    };
    if let Some(row) = (0..sheet.rows()).find(is_stray) {
        let cure = "a map is one rectangle of numbers, with no words, holes or coordinates in it";
        return Err(
            sheet.error(row, format!("this row is neither a title nor a whole row of the map; {cure}"))
        );
    }
    let left = rows.iter().filter_map(|&row| sheet.row(row).iter().position(is_pixel)).min().unwrap_or(0);
    let right = rows.iter().filter_map(|&row| sheet.row(row).iter().rposition(is_pixel)).max().unwrap_or(0);
    let value = |row, column| match sheet.cell(row, column) {
        Cell::Number(value, unit) => Ok(value * unit.map_or(1.0, |unit| unit.scale)),
        _ => Err(sheet.error(
            row,
            format!("column {} has no number; every row of a map needs {}", column + 1, right + 1 - left),
        )),
    };
    let line = |row| (left..=right).map(|column| value(row, column)).collect();
    let grid: Vec<Vec<f64>> = rows.into_iter().map(line).collect::<Result<_>>()?;
    match coordinates(&grid) {
        Some(which) => Err(sheet.error(
            first,
            format!("{which} coordinates, not light; a map has only its values, with a line for each row of pixels"),
        )),
        None => Ok(grid),
    }
}

/// The part of `grid` that numbers its pixels, if any does.
fn coordinates(grid: &[Vec<f64>]) -> Option<&'static str> {
    let column = |k: usize| Vec::from_iter(grid.iter().filter_map(|row| row.get(k).copied()));
    let is_stepped = |line: &[f64]| {
        // The corner may hold anything.
        let line = &line[usize::from(line.len() > COORDINATES)..];
        line.len() >= COORDINATES
            && line.windows(2).all(|pair| ((pair[1] - pair[0]) / (line[1] - line[0]) - 1.0).abs() < 1e-3)
    };
    // In a ramp of light, the next line is stepped too.
    let is_scale = |edge: &[f64], next: &[f64]| is_stepped(edge) && !next.is_empty() && !is_stepped(next);
    let distinct = |columns: &[usize]| {
        let places = grid.iter().map(|row| Vec::from_iter(columns.iter().map(|&k| row[k].to_bits())));
        places.collect::<HashSet<_>>().len()
    };
    let is_list = grid[0].len() == 3 && grid.len() > COORDINATES && {
        let (x, y) = (distinct(&[0]), distinct(&[1]));
        x.min(y) > 1 && x * y == grid.len() && distinct(&[0, 1]) == grid.len()
    };
    if is_list {
        Some("the first two columns seem to be")
    } else if grid.get(1).is_some_and(|next| is_scale(&grid[0], next)) {
        Some("the first row seems to be")
    } else {
        is_scale(&column(0), &column(1)).then_some("the first column seems to be")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Vec<f64>>> {
        grid(&tables::parse(text.as_bytes(), "map.csv")?[0])
    }

    #[test]
    fn reads_maps_of_any_shape() {
        assert_eq!(read("Spot\n1;0,5\n\n2;3\n").unwrap(), [[1.0, 0.5], [2.0, 3.0]]);
        assert_eq!(read("1,2,3\n").unwrap(), [[1.0, 2.0, 3.0]]);
        assert_eq!(read("1\n0.5\n").unwrap(), [[1.0], [0.5]]);
    }

    #[test]
    fn names_a_hole() {
        let message = read("1,2,3\n4,,6\n7,8,9\n").unwrap_err().to_string();
        assert!(message.contains("line 2") && message.contains("column 2"), "{message}");
        assert!(read("y/x,0,1\n0,5,6\n1,8,9\n").unwrap_err().to_string().contains("line 1"));
    }

    #[test]
    fn no_part_of_a_map_is_dropped() {
        for (text, line) in [
            ("1,2,3\nNaN,NaN,NaN\n7,8,9\n", "line 2"),
            ("NaN,NaN,NaN\n4,5,6\n7,8,9\n", "line 1"),
            ("NaN,2,3\nNaN,5,6\n", "line 1"),
            ("1,2\n3,4\n9,1\nsecond,map\n5,6\n7,8\n", "line 5"),
        ] {
            let message = read(text).unwrap_err().to_string();
            assert!(message.contains(line), "{message}");
        }
        assert_eq!(read("1,50%\n25%,1\n").unwrap(), [[1.0, 0.5], [0.25, 1.0]]);
    }

    #[test]
    fn coordinates_are_not_taken_for_light() {
        for text in [
            "0,1,2,3,4\n5,9,9,8,2\n4,8,9,7,1\n",
            "row,a,b\n1,5,6\n2,9,9\n3,9,8\n4,7,7\n5,2,1\n",
            "x,y,light\n0,0,5\n1,0,6\n2,0,5\n0,1,7\n1,1,9\n2,1,7\n",
        ] {
            assert!(read(text).unwrap_err().to_string().contains("coordinates, not light"), "{text}");
        }
        assert_eq!(read("1,2,3,4,5\n2,4,6,8,10\n").unwrap().len(), 2);
    }
}
