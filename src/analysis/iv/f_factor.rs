//! Danielson and Depoy's f-factor: the second diodes' current over the first diodes', at maximum power.

use crate::circuit::{Circuit, Lumped};
use crate::results::Label;
use crate::solver::Reading;
use crate::units::Unit;

/// `None` unless every cell has both diodes. `best` is of the lumped circuit, if there is one.
pub(super) fn metric(
    circuit: &Circuit,
    lumped: Option<&Lumped>,
    best: Option<Reading>,
) -> Option<(Label, Option<f64>)> {
    let parts = (0..).zip(circuit.topology().parts.iter().zip(circuit.devices()));
    let cells = parts.filter(|(_, (part, _))| part.kind.traits.sees_light);
    let mut cells = cells.filter_map(|(place, (_, device))| Some((place, device.junction()?))).peekable();
    cells.peek()?;
    let mut sums = [0.0; 2];
    for (part, junction) in cells {
        let diodes = [junction.exponentials[0], junction.exponentials[1]];
        if diodes.iter().any(|diode| diode.amplitude == 0.0) {
            return None;
        }
        let Some(best) = best else { continue };
        let share = lumped.map(|lumped| lumped.shares[part as usize]);
        let volts = share.map_or_else(
            || best.junction_voltage(part),
            |share| best.junction_voltage(share.part) / f64::from(share.series),
        );
        sums = [0, 1].map(|k| sums[k] + diodes[k].amplitude * (diodes[k].rate * volts).exp_m1());
    }
    Some((
        Label::new("f_factor", Unit::One),
        Some(sums[1] / sums[0]).filter(|ratio| ratio.is_finite() && *ratio >= 0.0),
    ))
}
