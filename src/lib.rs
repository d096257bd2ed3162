//! A circuit simulator for multi-junction solar and thermophotovoltaic cells and modules.

mod circuit;
mod constants;
mod devices;
mod error;
mod limits;
mod measured;
mod netlist;
mod numeric;
mod results;
mod spectrum;
mod text;
mod unit;

pub use error::{Error, ErrorKind, Result};
pub use results::{Results, Run, Setting};
