//! Reasons not to fit a curve, and reasons to doubt a fit.

use super::estimate::Parameter;
use super::matches::Matched;
use super::options::{FitOptions, Method, Model};
use super::outcome::Fit;
use super::shape;
use super::weights::Readings;
use crate::error::{Error, Result};
use crate::math::least_squares::{robust_deviation, root_mean_square};
use crate::measured::Curve;
use crate::measured::signal::{despiked, noise};
use crate::units::Unit;
use crate::units::constants::{ZERO_CELSIUS, thermal_voltage};
use crate::units::format::{quantity, short};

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
/// With fewer points a knee cannot be told from noise.
const FEW_POINTS: usize = 8;

/// Refuses a curve that has no more voltages than there are `free` values. `whole` is the curve before exclusion.
pub(super) fn check_count(curve: &Curve, whole: &Curve, free: usize) -> Result<()> {
    let (points, voltages) = (curve.voltage.len(), curve.voltage.chunk_by(|a, b| a == b).count());
    let least = (free + 1).max(3);
    if voltages >= least {
        return Ok(());
    }
    let mut count = format!("{points} point{}", if points == 1 { "" } else { "s" });
    if voltages < points {
        count += &format!(" at {voltages} voltages");
    }
    let is_cut = points < whole.voltage.len();
    let (has, cure) = if is_cut { ("--exclude leaves", "exclude less") } else { ("it has", "measure more") };
    let need = match free {
        0..2 => format!("a curve needs {least} or more; {cure}"),
        _ => format!("{free} parameters need {least} or more; {cure}, or hold some with --fix"),
    };
    Err(Error::input(format!("{}: too few points: {has} {count}, and {need}", curve.place())))
}

/// Refuses an open contact, a short and a resistor, which any model would "fit".
pub(super) fn check_working(curve: &Curve) -> Result<()> {
    match curve.voltage.len() {
        _ if curve.shows_a_junction() => Ok(()),
        points @ ..FEW_POINTS => Err(Error::input(format!(
            "{}: too few points: {points} points cannot tell a diode's knee from noise; measure more",
            curve.place()
        ))),
        _ => Err(no_working_cell(curve)),
    }
}

pub(super) fn no_working_cell(curve: &Curve) -> Error {
    Error::input(format!("{}: no working cell: {}", curve.place(), shape::without_knee(curve)))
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
    let is_misfit = size > least && size > 2.0 * scatter;
    if is_misfit {
        let of = if readings.is_relative {
            "the reading"
        } else if fit.curve.is_lit {
            "Isc"
        } else {
            "the largest current"
        };
        let cause = match fit.model {
            _ if fit.curve.is_lit && shape::has_s_shape(readings) => {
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
    fit.warnings.extend(about_oscillation(&fit.curve, is_misfit));
}

/// Whether a probe's errors follow a trend, by the same measure as a curve's.
pub(super) fn about_match(matched: &Matched, readings: &Readings) -> Option<String> {
    let errors = readings.errors(&matched.fitted);
    // Currents often rise by decades, so the points count as evenly spaced.
    let places = Vec::from_iter((0..errors.len()).map(|k| k as f64));
    let least = if readings.is_relative { MISFIT.1 } else { MISFIT.0 };
    let size = root_mean_square(&despiked(&errors));
    (size > least && size > 2.0 * noise(&places, &errors)).then(|| {
        format!(
            "the model does not describe {} of {}: it is off by {} (RMS), well above the noise; check the \
             column, its unit and its light, free more values, or raise --match-weight",
            matched.probe,
            matched.place(),
            quantity(matched.rmse(), matched.unit)
        )
    })
}

fn about_oscillation(curve: &Curve, is_misfit: bool) -> Option<String> {
    let flag = shape::excluding_the_fall(curve)?;
    if shape::has_plateau(curve) {
        return Some(format!(
            "the current has a plateau between peak and valley, as when the diode oscillates on the bench, and \
             that spoils the fit; {flag} leaves it out"
        ));
    }
    is_misfit.then(|| format!("if the diode oscillated between peak and valley, {flag} leaves that part out"))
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
