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

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod api;
mod archive;
mod circuit;
mod cli;
mod devices;
mod error;
mod fit;
mod limits;
mod math;
mod measured;
mod memory;
mod netlist;
mod progress;
#[cfg(feature = "python")]
mod python;
mod report;
mod results;
mod solver;
mod spectrum;
mod spice;
mod tables;
mod text;
mod units;

pub use api::{Netlist, RunOptions};
pub use cli::command_line;
pub use error::{Error, ErrorKind, Result};
pub use fit::{Fit, FitOptions, Method, Model, Parameter, Weight, fit, fit_circuit};
pub use measured::{Curve, Metrics, Polarity, ReadOptions, parse_curves, read_curves};
pub use progress::Progress;
pub use report::public::Plot;
pub use results::{Results, Run, Setting, Total};
pub use units::Convention;
