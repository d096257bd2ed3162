//! Curves in, models out.
//!
//! A `problem` sets a model's `law` against readings with `weights`. `search` takes starting values from the
//! papers (`start`, `trivet`) and from a `scan`, and improves them by Levenberg–Marquardt or the simplex. `circuit` does the
//! same for a netlist, from its own values, and `matches` adds measured probes to that. `covariance` gives the standard
//! errors, and `diagnostics` says what speaks against a result.

mod circuit;
pub(crate) mod contours;
mod covariance;
mod diagnostics;
mod estimate;
mod exclusion;
mod law;
mod matches;
mod metrics;
mod model;
mod netlist;
mod options;
mod outcome;
mod parameters;
mod problem;
mod scan;
mod search;
mod shape;
mod start;
mod trivet;
mod weights;

pub use circuit::fit_circuit;
pub use estimate::Parameter;
pub(crate) use matches::{Match, Matched};
pub use model::fit;
pub(crate) use netlist::{check_gap, with_fitted_values};
pub use options::{FitOptions, Method, Model, Weight};
pub use outcome::Fit;

/// Steps of the line that a plot draws.
const LINE_STEPS: usize = 200;
