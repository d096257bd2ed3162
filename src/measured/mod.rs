//! Instrument files in, curves out.
//!
//! `tables` finds blocks of numbers in any file. `field` reads their headings, `columns` pairs voltages with currents,
//! `scaling` settles their units, `scans` parts the sweeps, and `curve` turns each to the generator convention.
//! Where the file leaves a choice, the candidates are weighed by their `shape` and by the `figures` that it states.

mod clipping;
mod columns;
mod curve;
mod field;
mod figures;
mod metrics;
mod options;
mod reader;
mod scaling;
mod scans;
mod shape;
mod sign;
pub(crate) mod signal;
mod stated;
#[cfg(test)]
mod tests;
mod unheaded;

pub use curve::Curve;
pub(crate) use curve::{choose_curve, curve_names};
pub use metrics::Metrics;
pub use options::{Polarity, ReadOptions};
pub use reader::{parse_curves, read_curves};
pub(crate) use scans::sweeps;
