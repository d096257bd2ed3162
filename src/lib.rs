//! A circuit simulator for multi-junction solar and thermophotovoltaic cells and modules.

mod analysis;
mod api;
mod circuit;
mod cli;
mod constants;
mod devices;
mod error;
mod fit;
mod limits;
mod measured;
mod netlist;
mod number;
mod numeric;
mod progress;
#[cfg(feature = "python")]
mod python;
mod regression;
mod report;
mod results;
mod shard;
mod shipped;
mod solver;
mod spectrum;
mod text;
mod unit;

pub use api::{Netlist, RunOptions};
pub use cli::command_line;
pub use error::{Error, ErrorKind, Result};
pub use fit::{Fit, FitOptions, Method, Model, Parameter, Weight, fit, fit_circuit};
pub use measured::{Convention, Curve, Metrics, Polarity, ReadOptions, parse_curves, read_curves};
pub use progress::Progress;
pub use report::public::Plot;
pub use results::{Results, Run, Setting};
