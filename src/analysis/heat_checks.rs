//! What is doubtful about the bodies at a solved point.

use crate::circuit::Circuit;
use crate::solver::Reading;

/// Past so many °C solder softens, and the devices' laws are far from where they were measured.
const TOO_HOT: f64 = 200.0;

type Check = fn(Reading, &Circuit) -> Option<String>;

/// Each gives a warning.
pub(super) const HEAT_CHECKS: [Check; 3] = [too_hot, too_cold, |reading, _| reading.warning_when_warm()];

fn too_hot(reading: Reading, circuit: &Circuit) -> Option<String> {
    let (body, _) = reading.hottest().filter(|(_, celsius)| *celsius > TOO_HOT)?;
    Some(format!(
        "`{}` is past {TOO_HOT} °C at some point, where a real one may not last and its models are extrapolated: check its `thermal`",
        circuit.topology().body_name(body)
    ))
}

fn too_cold(reading: Reading, circuit: &Circuit) -> Option<String> {
    Some(format!(
        "`{}` delivers more power than it absorbs, and so is colder than its ambient: give `irradiance` the power that falls on \
         the cells at one sun, and its `thermal` an `area` that covers them all",
        circuit.topology().body_name(reading.chilled()?)
    ))
}
