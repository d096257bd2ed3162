//! A circuit simulator for multi-junction solar and thermophotovoltaic cells and modules.

mod constants;
mod devices;
mod error;
mod limits;
mod results;
mod text;
mod unit;

pub use error::{Error, ErrorKind, Result};
pub use results::{Results, Run, Setting};
