//! The peak and the valley of a curve whose junctions fold.

use super::curve::Port;
use super::metrics::Summary;
use crate::circuit::{Circuit, Drive, IvPlan};
use crate::devices::{Device, Junction};
use crate::error::{ErrorKind, Result};
use crate::results::Label;
use crate::solver::{Bias, PortPoint, Solver, Tracer};
use crate::units::Unit;

/// The voltage and current of the curve's first peak and the valley after it, coming from no current.
pub(super) fn find(
    solver: &mut Solver,
    circuit: &Circuit,
    iv: &IvPlan,
    summary: Option<&Summary>,
) -> Result<Vec<[f64; 2]>> {
    let reach: f64 = circuit.devices().iter().filter_map(Device::junction).map(Junction::valley_reach).sum();
    let asked =
        iv.range.filter(|_| iv.drive == Drive::Voltage).map_or(0.0, |(from, to)| from.abs().max(to.abs()));
    let (state, origin) = match summary {
        Some(summary) => (summary.open_circuit.state.clone(), summary.open_circuit.voltage),
        None if solver.is_passive() => (solver.zero_state(), 0.0),
        None => return Ok(Vec::new()),
    };
    let limit = reach + asked + origin.abs();
    // A junction that has switched at open circuit meets its valley first.
    let starts_low = !solver.read(&state).is_past_a_peak();
    let mut tracer = Tracer::new(solver, Bias::Voltage(0.0), state.clone(), origin, limit);
    // The way that the cell's own current drives its tunnel junctions comes first.
    let towards = if origin > 0.0 { -1.0 } else { 1.0 };
    // Beyond open circuit lies a part of the curve that is shown only if the range asks for it.
    let open = if iv.drive == Drive::Voltage { origin } else { 0.0 };
    let is_beyond = |at: f64| (at - open) * towards < 0.0;
    let shows_beyond = summary.is_none()
        || Port::new(circuit, iv).range(iv).is_some_and(|(from, to)| is_beyond(from) || is_beyond(to));
    for direction in [towards].into_iter().chain(shows_beyond.then_some(-towards)) {
        tracer.restore(&state, origin);
        match tracer.current_extremes(origin + direction * limit) {
            Ok(found) if !found.is_empty() && (direction == towards || starts_low) => {
                return Ok(found
                    .into_iter()
                    .map(|PortPoint { voltage, current }| [voltage, Port::new(circuit, iv).sign * current])
                    .collect());
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            // The search goes far outside what was asked for, where the circuit may have no solution.
            _ => {}
        }
    }
    Ok(Vec::new())
}

pub(super) fn listed(extremes: &[[f64; 2]]) -> impl Iterator<Item = (Label, Option<f64>)> {
    ["peak", "valley"].into_iter().enumerate().flat_map(|(index, name)| {
        let value = |axis: usize| extremes.get(index).map(|extreme| extreme[axis]);
        [
            (Label::new(format!("{name}_voltage"), Unit::Volt), value(0)),
            (Label::new(format!("{name}_current"), Unit::Ampere), value(1)),
        ]
    })
}
