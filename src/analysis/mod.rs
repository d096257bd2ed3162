//! Analyses: a flat circuit and its plan in, runs out.

mod response;
mod sweep;

pub(crate) use response::Response;
pub(crate) use sweep::{check, run};
