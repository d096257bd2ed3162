//! Solves f(x) + dq(x)/dt = 0 for a flat circuit.
//!
//! A `Network` holds the circuit's values and runs Newton's method. A `Tracer` follows its solutions along
//! a path, and a `Stepper` through time.

mod arc;
mod dense;
mod esdirk;
mod full;
mod growth;
mod impedance;
mod junctions;
mod layout;
mod limiting;
mod linear;
mod modes;
mod network;
mod newton;
mod noise;
mod path;
mod predictor;
mod reading;
mod relax;
mod shorts;
mod start;
mod step_size;
mod stepper;
mod storage;
mod tracer;
mod tunnels;
mod vector;

pub(crate) use full::Visit;
pub(crate) use growth::Instability;
pub(crate) use impedance::SmallSignal;
pub(crate) use layout::Wiring;
pub(crate) use limiting::Tolerance;
pub(crate) use network::{Network, State};
pub(crate) use newton::Bias;
pub(crate) use path::Path;
pub(crate) use reading::{Currents, Reading};
pub(crate) use step_size::fewest_steps;
pub(crate) use stepper::Stepper;
pub(crate) use tracer::{Event, Tracer};
