//! A circuit simulator for multi-junction solar and thermophotovoltaic cells and modules.
//!
//! A [`Netlist`] is loaded, given values and run. Its [`Results`] hold one [`Run`] for each point of the sweep.
//!
//! ```
//! let mut netlist = mjsim::Netlist::parse(
//!     r#"
//!     elements.cell = { type = "c3mj", nodes = ["out", "0"] }
//!     analyses.iv = { type = "iv", port = ["out", "0"] }
//!     "#,
//! )?;
//! netlist.set("suns", 555.0)?;
//! let results = netlist.run("iv")?;
//! let run = &results.runs()[0];
//! if let Some(error) = run.error() {
//!     return Err(error);
//! }
//! assert!(run.metric("voc").is_some_and(|voc| (voc - 3.169).abs() < 1e-3));
//! # Ok::<(), mjsim::Error>(())
//! ```
//!
//! Measured curves come from [`read_curves`], and go to [`fit()`] or [`fit_circuit`].

#![warn(missing_docs)]

mod analysis;
mod api;
mod circuit;
mod cli;
mod code_page;
mod constants;
mod devices;
mod error;
mod fit;
mod limits;
mod measured;
mod memory;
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
mod stored;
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
