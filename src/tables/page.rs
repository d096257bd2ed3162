//! The cells of a workbook, in the form that the reader of each format gives.

use calamine::Data;

pub(super) type Placed = ((u32, u32), Data);

/// One sheet as the workbook stores it.
#[derive(Default)]
pub(super) struct Page {
    pub name: String,
    pub is_hidden: bool,
    /// Those that are not empty, by row and column.
    pub cells: Vec<Placed>,
    /// The first row with a formula that has no value.
    pub unstored: Option<usize>,
}

/// A cell that is formatted as percent holds a fraction, whatever its heading says. This is what it shows.
pub(super) fn percent(fraction: f64) -> Data {
    Data::String(format!("{:e}%", 100.0 * fraction))
}
