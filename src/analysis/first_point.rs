//! Where an analysis starts, for another solver to take as its first guess.

use super::curve::Port;
use super::wiring;
use crate::circuit::{Circuit, Plan, PlanKind, Trace};
use crate::error::Result;
use crate::solver::{Bias, Network};

/// The voltage of every node at the first row, with no initial values held.
pub(crate) fn first_voltages(circuit: &Circuit, plan: &Plan) -> Result<Vec<f64>> {
    let mut bias = Bias::NONE;
    if let PlanKind::Iv(iv) = &plan.kind {
        let port = Port::new(iv);
        let at = port.range(iv).map_or(0.0, |(from, to)| if iv.trace == Trace::Down { to } else { from });
        bias = port.bias.with(at);
    }
    let mut network = Network::new(circuit, &wiring(plan), circuit.progress())?;
    let state = network.start(bias, || "the first point".to_owned())?;
    let reading = network.read(&state);
    Ok((0..circuit.topology().node_count as u32)
        .map(|node| reading.voltage([node, plan.reference]))
        .collect())
}
