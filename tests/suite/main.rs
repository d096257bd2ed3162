//! The integration tests, in one binary.

mod commands;
mod fit_command;
mod fit_models;
mod fit_random;
mod safety;
mod sandbox;
mod shards;
mod synthetic;
mod random_circuits;
mod folds;
mod meshes;
mod solving;
mod steady;
mod transients;
mod sandbox;
mod examples;
