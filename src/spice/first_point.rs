//! Where an analysis starts, for another solver to take as its first guess.

use crate::analysis::{first_bias, wiring};
use crate::circuit::{Circuit, Plan};
use crate::error::Result;
use crate::solver::Solver;

/// The voltage of every node at the first row, with no initial values held.
pub(super) fn first_voltages(circuit: &Circuit, plan: &Plan) -> Result<Vec<f64>> {
    let mut solver = Solver::new(circuit, &wiring(plan), circuit.progress())?;
    let state = solver.start(first_bias(circuit, plan), || "the first point".to_owned())?;
    let reading = solver.read(&state);
    Ok((0..circuit.topology().node_count as u32)
        .map(|node| reading.voltage([node, plan.reference]))
        .collect())
}
