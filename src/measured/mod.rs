//! Instrument files in, curves out.
//!
//! `table` finds blocks of numbers in any file. `columns` pairs voltages with currents, `scaling`
//! settles their units, `scans` parts the sweeps, and `curve` turns each to the generator convention.
//! Where the file leaves a choice, the candidates are weighed by their `shape` and by the `figures` that it states.

pub(crate) mod choice;
mod clipping;
mod columns;
mod curve;
mod figures;
mod grid;
pub(crate) mod heading;
mod metrics;
mod options;
mod reader;
mod scaling;
mod scans;
mod shape;
mod sign;
pub(crate) mod signal;
mod stated;
pub(crate) mod table;
#[cfg(test)]
mod tests;
mod unheaded;
pub(crate) mod units;

pub use curve::Curve;
pub(crate) use grid::read_grid;
pub use metrics::Metrics;
pub use options::{Convention, Polarity, ReadOptions};
pub use reader::{parse_curves, read_curves};
pub(crate) use scans::sweeps;
