//! Instrument files in, curves out.

mod grid;
pub(crate) mod heading;
pub(crate) mod table;
pub(crate) mod units;

pub(crate) use grid::read_grid;
