//! Curves in, models out.
//!
//! A `problem` sets a model's `law` against weighted `readings`. `search` takes starting values from the
//! papers (`start`, `trivet`) and from a `scan`, and improves them by `lm` or `simplex`. `circuit` does the
//! same for a netlist, from its own values. `covariance` gives the standard errors, and `doubts` says what speaks
//! against a result.

mod circuit;
mod covariance;
mod doubts;
mod exclusion;
mod figures;
mod law;
mod lm;
mod model;
mod netlist;
mod options;
mod outcome;
mod parameters;
mod problem;
mod readings;
mod scan;
mod search;
mod shape;
mod simplex;
mod start;
mod trivet;

pub use circuit::fit_circuit;
pub use model::fit;
pub(crate) use netlist::{check_gap, with_fitted_values};
pub use options::{FitOptions, Method, Model, Weight};
pub use outcome::{Fit, Parameter};

/// Steps of the line that a plot draws.
const LINE_STEPS: usize = 200;
