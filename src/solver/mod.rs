//! Solver.

mod linear;
mod vector;
