//! The integration tests, in one binary.

mod fit_models;
mod fit_random;
mod synthetic;
