//! A rectangle of numbers, such as a light map.

use std::path::Path;

use super::table::{self, Cell, Sheet};
use crate::error::{Error, Result};

/// The rows of the file's first sheet, all of one length. Titles above and labels beside the
/// numbers are passed over; a hole is an error, since nothing could stand in for it.
pub(crate) fn read_grid(path: &Path) -> Result<Vec<Vec<f64>>> {
    let sheet = &table::read(path)?[0];
    let grid = grid(sheet)?;
    if grid.is_empty() {
        return Err(Error::input(format!("{}: found no rows of numbers", path.display())));
    }
    Ok(grid)
}

fn grid(sheet: &Sheet) -> Result<Vec<Vec<f64>>> {
    let first_number = |row| sheet.row(row).iter().position(|cell| cell.number().is_some());
    let whole = 0..sheet.rows();
    let rows = sheet.blocks().into_iter().map(|block| block.rows).max_by_key(|rows| rows.len());
    let rows: Vec<usize> = rows.unwrap_or(whole).filter(|&row| first_number(row).is_some()).collect();
    // Dropping a spoilt row at either edge, or taking its labels for light, would shift the whole map.
    let count = |row| sheet.row(row).iter().filter(|cell| cell.number().is_some()).count();
    if let (Some(&first), Some(&last)) = (rows.first(), rows.last())
        && let Some(row) =
            [first.wrapping_sub(1), last + 1].into_iter().find(|&row| count(row) > 1.max(count(first) / 2))
    {
        return Err(sheet.error(
            row,
            "this row mixes words and numbers; a map holds only its values, with no coordinates",
        ));
    }
    let left = rows.iter().filter_map(|&row| first_number(row)).min().unwrap_or(0);
    let last_number = |&row: &usize| sheet.row(row).iter().rposition(|cell| cell.number().is_some());
    let right = rows.iter().filter_map(last_number).max().unwrap_or(0);
    let value = |row, column| match sheet.cell(row, column) {
        Cell::Number(value, _) => Ok(*value),
        _ => Err(sheet.error(
            row,
            format!("column {} has no number; every row of a map needs {}", column + 1, right + 1 - left),
        )),
    };
    rows.into_iter().map(|row| (left..=right).map(|column| value(row, column)).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Vec<f64>>> {
        grid(&table::parse(text.as_bytes(), "map.csv")?[0])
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
}
