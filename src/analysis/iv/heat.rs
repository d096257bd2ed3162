//! The bodies at one bias: how hot they are, and where their heat comes from and goes.

use super::metrics::Summary;
use crate::circuit::Circuit;
use crate::results::{HeatBudget, Label};
use crate::solver::Reading;
use crate::units::Unit;

/// `None` without bodies. `best` is the point of maximum power.
pub(in crate::analysis) fn max_temperature(
    circuit: &Circuit,
    best: Option<Reading>,
) -> Option<(Label, Option<f64>)> {
    let celsius = best.and_then(Reading::hottest).map(|(_, celsius)| celsius);
    circuit.has_bodies().then(|| (Label::new("max_temperature", Unit::Celsius), celsius))
}

/// `circuit` is at the temperatures of `reading`, and `power` gives what a part takes in.
pub(super) fn budget(circuit: &Circuit, reading: Reading, power: impl Fn(u32) -> f64) -> Option<HeatBudget> {
    let (topology, values, (hottest, celsius)) = (circuit.topology(), circuit.values(), reading.hottest()?);
    let mut budget = HeatBudget {
        absorbed: 0.0,
        electrical: topology.bodies.members.iter().map(|member| power(member.part)).sum(),
        conducted: 0.0,
        radiated: 0.0,
        hottest_body: (topology.body_name(hottest), celsius),
    };
    for (index, (body, &rise)) in topology.bodies.list.iter().zip(reading.rises()).enumerate() {
        let own = values.body(index);
        let [conducted, radiated] = if body.parent.is_none() { own.losses(rise) } else { [0.0; 2] };
        budget.absorbed += own.absorbed;
        budget.conducted += conducted;
        budget.radiated += radiated;
    }
    Some(budget)
}

pub(super) fn doubt_of_open_circuit(summary: &Summary) -> Option<String> {
    (summary.best.voltage.abs() > summary.open_circuit.voltage.abs()).then(|| {
        "open circuit is so much hotter than maximum power that `vmp` lies above `voc`, and `ff` means little: rows up to Voc \
         end short of that point, so give `from` and `to`, or `drive = \"current\"`"
            .to_owned()
    })
}
