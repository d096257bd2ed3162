//! Solves f(x) + dq(x)/dt = 0 for a flat circuit.
//!
//! A `Network` holds the equations, and a `Solver` runs Newton's method on them at one point. A `Tracer`
//! follows the solutions along a path, and a `Stepper` through time. Each uses only those before it.

mod continuation;
mod linear;
mod network;
mod newton;
mod small_signal;
mod transient;

pub(crate) use continuation::{Event, FULL_ATTEMPTS, Path, PortPoint, Tracer, Visit};
pub(crate) use network::{State, Wiring};
pub(crate) use newton::{Bias, Currents, Mode, Reading, Solver, Tolerance};
pub(crate) use small_signal::SmallSignal;
pub(crate) use transient::{Instability, STAGES, Snapshot, Stepper, average, average_error, fewest_steps};
