//! Solver.

mod junctions;
mod layout;
mod limiting;
mod linear;
mod network;
mod newton;
mod reading;
mod shorts;
mod storage;
mod vector;
