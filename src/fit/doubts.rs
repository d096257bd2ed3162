//! Reasons not to fit a curve, and reasons to doubt a fit.

use super::options::{FitOptions, Method, Model};
use super::outcome::{Fit, Parameter};
use super::readings::Readings;
use crate::constants::{ZERO_CELSIUS, thermal_voltage};
use crate::error::{Error, Result};
use crate::measured::Curve;
use crate::measured::signal::{despiked, noise};
use crate::number::{quantity, short};
use crate::regression::{Polynomial, largest_magnitude, robust_deviation, root_mean_square};
use crate::unit::Unit;

/// A standard error above this share of the value leaves it undetermined.
const UNDETERMINED: f64 = 0.5;
/// Errors that follow the curve are a misfit from this share of Isc on, or of the reading if they are relative.
const MISFIT: (f64, f64) = (0.004, 0.04);
/// One junction seldom has a higher ideality, or more volts at open circuit.
const ONE_JUNCTION: (f64, f64) = (3.0, 2.0);
/// A cell is seldom measured at so many °C, but often at so many kelvin.
const LIKE_KELVIN: f64 = 250.0;
/// In standard deviations.
const OUTLIER: f64 = 6.0;

/// Refuses an open contact, a short and a resistor, which any model would "fit".
pub(super) fn check_working(curve: &Curve) -> Result<()> {
    if curve.shows_a_junction() {
        return Ok(());
    }
    Err(Error::input(format!(
        "{}: no working cell: the current, at most {}, is a straight line or noise, with no diode's knee; look for \
         an open or shorted contact, or sweep further into forward bias",
        curve.place(),
        quantity(largest_magnitude(&curve.current), Unit::Ampere)
    )))
}

pub(super) fn about_parameters(parameters: &[Parameter], method: Method) -> Vec<String> {
    let doubt = |parameter: &Parameter| {
        let Parameter { name, value, unit, .. } = parameter;
        let shown = quantity(*value, *unit);
        match parameter.std_error {
            _ if !parameter.is_free => None,
            _ if parameter.is_at_bound && name == "rsh" => {
                Some("rsh sits on its upper bound: the data show no shunt, and do not determine it".into())
            }
            _ if parameter.is_at_bound => Some(format!("{name} sits on its bound, {shown}")),
            _ if method == Method::Trivet => None,
            Some(error) if error <= UNDETERMINED * value.abs() => None,
            Some(error) => {
                let error = quantity(error, *unit);
                Some(format!(
                    "the data do not determine {name}: it is {shown} with a standard error of {error}"
                ))
            }
            None => Some(format!("the data do not determine {name}: it has no effect on the curve")),
        }
    };
    parameters.iter().filter_map(doubt).collect()
}

/// Adds what the residuals say against `fit`.
pub(super) fn judge_residuals(fit: &mut Fit, readings: &Readings, options: &FitOptions) {
    let errors = readings.errors(&fit.current);
    let trend = despiked(&errors);
    let scatter = noise(&readings.voltage, &errors);
    // The noise may grow along the curve, as it does where the curve is steep.
    let least = (OUTLIER * robust_deviation(errors.iter().copied())).max(MISFIT.0);
    let nearby =
        |k: usize| robust_deviation(errors[k.saturating_sub(8)..errors.len().min(k + 9)].iter().copied());
    let is_outlier =
        |&k: &usize| (errors[k] - trend[k]).abs() > least && errors[k].abs() > OUTLIER * nearby(k);
    let outliers = (0..errors.len()).filter(is_outlier).count();
    if outliers > 0 {
        let count = format!("{outliers} of {} points", errors.len());
        match options.robust {
            true => fit.notes.push(format!("{count} are outliers and had little weight; rmse includes them")),
            false => {
                fit.warnings.push(format!("{count} seem to be outliers; --robust gives them little weight"))
            }
        }
    }
    let size =
        if options.robust { robust_deviation(trend.iter().copied()) } else { root_mean_square(&trend) };
    let least = if readings.is_relative { MISFIT.1 } else { MISFIT.0 };
    if size > least && size > 2.0 * scatter {
        let of = if readings.is_relative {
            "the reading"
        } else if fit.curve.is_lit {
            "Isc"
        } else {
            "the largest current"
        };
        let cause = match fit.model {
            _ if fit.curve.is_lit && has_s_shape(readings) => {
                "; the curve has an S shape or a step, as from a barrier at a contact or from mismatched cells"
            }
            Some(Model::Single) => "; --model double or --circuit may describe it",
            Some(Model::Tunnel) if fit.value("rs") == Some(0.0) => "; --free rs may help",
            _ => "",
        };
        let share = short(100.0 * size, 2);
        fit.warnings.push(format!(
            "the model does not describe the curve: it is off by {share} % of {of}, well above the noise{cause}"
        ));
    } else if let Some(chi2) = fit.chi2.filter(|&chi2| chi2 > 2.0 + 20.0 / errors.len() as f64) {
        let chi2 = short(chi2, 3);
        fit.warnings
            .push(format!("χ² is {chi2}: the model misses the curve by more than the noise that was given"));
    }
}

/// A diode's curve only ever gets steeper in forward bias.
fn has_s_shape(readings: &Readings) -> bool {
    let forward = readings.between(0.0, f64::MAX);
    let width = (forward.len() / 16).max(3);
    let parts = forward.voltage.windows(width).zip(forward.current.windows(width)).step_by(width / 2);
    let scatter = noise(&forward.voltage, &forward.current);
    let mut steepest: f64 = 0.0;
    parts.into_iter().any(|(voltage, current)| {
        let slope = -Polynomial::fit(voltage, current, 1).slope();
        let doubt = 20.0 * scatter / (width as f64).sqrt() + 0.01 * readings.scale;
        steepest = steepest.max(slope);
        slope < 0.75 * steepest && (steepest - slope) * (voltage[width - 1] - voltage[0]) > doubt
    })
}

/// `knee` is the voltage at which one cell, as counted, conducts.
pub(super) fn about_cells(fit: &Fit, knee: f64) -> Option<String> {
    let (cells, ideality) = (fit.cells, fit.value("n1")?);
    let sign = if ideality > ONE_JUNCTION.0 {
        format!("n1 is {}, too high for one junction", short(ideality, 3))
    } else if knee > ONE_JUNCTION.1 {
        format!("{} is much for one junction", quantity(knee, Unit::Volt))
    } else if cells > 1 && (ideality < 0.7 || knee < 2.0 * thermal_voltage(fit.temperature)) {
        return Some(format!(
            "with --cells {cells} each cell has too low an ideality or voltage; are there fewer in series?"
        ));
    } else {
        return None;
    };
    Some(format!(
        "{sign}; if the device has several cells in series, give their number with --cells (now {cells})"
    ))
}

pub(super) fn about_temperature(celsius: f64) -> Option<String> {
    (celsius >= LIKE_KELVIN).then(|| {
        let (given, meant) = (short(celsius, 5), short(celsius - ZERO_CELSIUS, 5));
        format!("the temperature is {given} °C; if you meant kelvin, give {meant}")
    })
}
