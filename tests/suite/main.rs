//! The integration tests, in one binary.

mod arrays;
mod commands;
mod data_sheets;
mod effort;
mod examples;
mod expressions;
mod figure_faults;
mod figures;
mod fit_command;
mod fit_coverage;
mod fit_faults;
mod fit_models;
mod fit_probes;
mod fit_random;
mod folds;
mod format;
mod gaps;
mod heat;
mod laws;
#[cfg(unix)]
mod limits;
mod loads;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod meshes;
mod optima;
mod random_bodies;
mod random_circuits;
mod random_transients;
mod reading;
mod safety;
mod sandbox;
mod shards;
#[cfg(unix)]
mod signals;
mod slips;
mod solving;
mod steady;
mod structure;
mod synthetic;
mod tables;
mod transients;
