//! Fits one of the built-in models to a curve.

use std::convert::Infallible;

use super::contours::{self, Contours};
use super::estimate::Parameter;
use super::law::Values;
use super::law::slot::{IP, RATES, SIZES};
use super::options::{FitOptions, Method, Model};
use super::outcome::Fit;
use super::parameters::{Entry, Form};
use super::problem::Problem;
use super::{LINE_STEPS, diagnostics, exclusion, metrics, search, shape};
use crate::error::{Error, Result};
use crate::measured::signal::interpolate;
use crate::measured::{Curve, Metrics};
use crate::units::format::short;

/// Fits `model` to `curve`, with no starting values.
///
/// A curve with no working cell or too few points is an input error, and a search that does not settle is a convergence error.
///
/// ```
/// use mjsim::{Curve, FitOptions, Model};
///
/// let voltage: Vec<f64> = (0..=60).map(|k| 0.01 * f64::from(k)).collect();
/// let current: Vec<f64> = voltage.iter().map(|v| 0.04 - 1e-8 * (v / 0.0385).exp_m1() - v / 900.0).collect();
/// let fit = mjsim::fit(&Curve::new(&voltage, &current)?, Model::Single, &FitOptions::default())?;
/// assert!((fit.value("rsh").unwrap() - 900.0).abs() < 1e-3);
/// # Ok::<(), mjsim::Error>(())
/// ```
pub fn fit(curve: &Curve, model: Model, options: &FitOptions) -> Result<Fit> {
    model.check(options)?;
    let mut rest = exclusion::remainder(curve, &options.excluded);
    if model == Model::Tunnel && rest.metrics.peak.is_none() {
        // All of the fall is excluded.
        rest.to_mut().metrics = curve.metrics.clone();
    }
    let mut problem = pose(&rest, curve, model, options)?;
    let mut fit = solve(&mut problem, &rest, options)?;
    exclusion::record(&mut fit, curve, &options.excluded);
    fit.warnings
        .extend(exclusion::idle_ranges([curve].into_iter().chain(&options.reverse), &options.excluded));
    Ok(fit)
}

fn refusal(curve: &Curve) -> impl Fn(String) -> Error {
    |why| Error::input(format!("{}: {why}", curve.place()))
}

/// Of several faults the plainest is named: the count of points, then the shape, then what the model needs.
fn pose(curve: &Curve, whole: &Curve, model: Model, options: &FitOptions) -> Result<Problem> {
    diagnostics::check_count(curve, whole, 0)?;
    let problem = Problem::new(curve, model, options);
    diagnostics::check_count(curve, whole, problem.as_ref().map_or(0, |problem| problem.free().len()))?;
    diagnostics::check_working(curve)?;
    let problem = problem.map_err(refusal(curve))?;
    problem.check_voltages(options.cells).map_err(refusal(curve))?;
    Ok(problem)
}

fn solve(problem: &mut Problem, curve: &Curve, options: &FitOptions) -> Result<Fit> {
    let solution = search::solve(problem, curve, options).map_err(refusal(curve))?;
    options.progress.check()?;
    let (model, values) = (problem.model, solution.values);
    let (currents, covariance) = problem.assess(values, options.robust);
    let mut fit = Fit::new(curve, &problem.curves[0], currents, problem.free().len(), options);
    fit.model = Some(model);
    fit.parameters = parameters(problem, values, &covariance, options);
    let has_knee = curve.metrics.peak.is_some() || shape::steepens(curve);
    let has_junction = [SIZES[0], SIZES[1], IP].iter().any(|&size| values[size] > 0.0);
    let is_finite = fit.r2.is_finite() && fit.parameters.iter().all(|p| p.value.is_finite() || !p.is_free);
    if !(solution.converged && is_finite && has_junction) {
        if !has_knee || solution.converged && !has_junction && options.fixed.is_empty() {
            return Err(diagnostics::no_working_cell(curve));
        }
        return Err(Error::convergence(format!(
            "{}: the {model} model found no fit by {}; check the curve with `mjsim inspect` and the number of \
             --cells, or hold a parameter with --fix",
            curve.place(),
            options.method
        )));
    }
    trace(&mut fit, problem, values);
    fit.contours = options
        .contours
        .iter()
        .map(|pair| contours_of(pair, &fit, problem, values, &covariance))
        .collect::<Result<_>>()?;
    options.progress.check()?;
    fit.warnings.extend((!has_knee).then(|| shape::without_knee(curve)));
    fit.warnings.extend(diagnostics::about_temperature(fit.temperature));
    fit.warnings.extend(diagnostics::about_cells(&fit, problem.knee.0));
    diagnostics::judge_residuals(&mut fit, &problem.curves[0], options);
    fit.warnings.extend(diagnostics::about_parameters(&fit.parameters, options.method));
    if options.temperature.is_none() {
        let stated = curve.temperature.filter(|celsius| (celsius - 25.0).abs() > 0.5);
        let stated = stated.map(|celsius| format!(", though the file mentions {} °C", short(celsius, 4)));
        fit.notes.push(format!(
            "the temperature was taken as 25 °C{}; --temperature gives it",
            stated.unwrap_or_default()
        ));
    }
    if model == Model::Tpv && fit.value("ib").is_none() {
        fit.notes.push(
            "no reverse breakdown shows, so ib and b are left out; --reverse takes a second curve".into(),
        );
    }
    Ok(fit)
}

/// That of two parameters, from how each moves with the law's values.
fn covariance_of(gradients: [&Values; 2], free: &[usize], covariance: &[Vec<f64>]) -> f64 {
    let moved =
        |k: usize| free.iter().map(move |&slot| gradients[k][slot]).enumerate().filter(|term| term.1 != 0.0);
    moved(0).flat_map(|a| moved(1).map(move |b| a.1 * covariance[a.0][b.0] * b.1)).sum()
}

fn contours_of(
    pair: &[String; 2],
    fit: &Fit,
    problem: &Problem,
    best: Values,
    covariance: &[Vec<f64>],
) -> Result<Contours> {
    let parameters = contours::places(pair, &fit.parameters)?.map(|place| &fit.parameters[place]);
    let (forms, free) =
        ([problem.model.entry(&pair[0])?.form, problem.model.entry(&pair[1])?.form], problem.free());
    let gradients = forms.map(|form| form.of_law(&best, problem.anchors, fit.temperature).1);
    let errors: f64 = parameters.iter().filter_map(|parameter| parameter.std_error).product();
    let least = problem.minimise(best, &free, Method::Lm).cost;
    let scale = contours::scale(
        least,
        problem.points() - free.len(),
        fit.chi2.filter(|_| fit.relative_above.is_none()),
    );
    let (mut held, mut start) = (problem.clone(), best);
    Ok(contours::trace(
        parameters,
        covariance_of(gradients.each_ref(), &free, covariance) / errors,
        |values, is_new| {
            if values.iter().any(|value| *value <= 0.0) {
                return f64::NAN;
            }
            forms.into_iter().zip(values).for_each(|(form, value)| held.fix(form, value, fit.temperature));
            let solution = held.minimise(if is_new { best } else { start }, &free, Method::Lm);
            start = solution.values;
            scale * (solution.cost - least)
        },
    ))
}

fn parameters(
    problem: &Problem,
    values: Values,
    covariance: &[Vec<f64>],
    options: &FitOptions,
) -> Vec<Parameter> {
    let free = problem.free();
    let has_breakdown = values[RATES[2]] > 0.0;
    let parameter = |entry: &Entry| {
        let (value, gradient) = entry.form.of_law(&values, problem.anchors, options.celsius());
        let slot = entry.form.slot().filter(|slot| free.contains(slot));
        let is_at_bound = slot.is_some_and(|slot| problem.ranges[slot].is_at_bound(values[slot]));
        let variance = covariance_of([&gradient; 2], &free, covariance);
        let has_error = slot.is_some() && !is_at_bound && options.method != Method::Trivet;
        // The round trip through the rate must not turn an ideality of 2 into 1.9999999999999998.
        let value =
            if matches!(entry.form, Form::Ideality(_)) { (value * 1e14).round() / 1e14 } else { value };
        let given = options.fixed.iter().rfind(|fixed| fixed.0 == entry.name).map(|fixed| fixed.1);
        Parameter {
            name: entry.name.into(),
            unit: entry.unit,
            value: given.unwrap_or(value),
            std_error: Some(variance.sqrt()).filter(|error| has_error && error.is_finite()),
            is_free: slot.is_some(),
            is_at_bound,
        }
    };
    let is_present = |entry: &&Entry| has_breakdown || !matches!(entry.name, "ib" | "b");
    problem.model.entries().iter().filter(is_present).map(parameter).collect()
}

/// Adds the fitted curve's line and its figures of merit.
fn trace(fit: &mut Fit, problem: &Problem, values: Values) {
    let (law, cells, curve) = (problem.law(values, 0), fit.cells as f64, &fit.curve);
    let is_tunnel = problem.model == Model::Tunnel;
    // Only a tunnel diode has branches for the readings to choose among.
    let near =
        |voltage: f64| if is_tunnel { interpolate(&curve.voltage, &curve.current, voltage) } else { 0.0 };
    let current = |voltage: f64| law.current(voltage / cells, near(voltage));
    let (first, last) = (curve.voltage[0], curve.voltage[curve.voltage.len() - 1]);
    let [from, to] = [first, last].map(|voltage| law.solve(voltage / cells, near(voltage)).u);
    let line = metrics::grid(from, to, LINE_STEPS).into_iter().map(|u| law.terminals(u));
    fit.line = line.map(|(voltage, current)| (cells * voltage, current)).collect();
    fit.fitted = if is_tunnel {
        let currents =
            |voltages: &[f64]| Ok::<_, Infallible>(voltages.iter().copied().map(current).collect());
        let Ok(metrics) = metrics::of_tunnel_diode(currents, &curve.metrics, last);
        metrics
    } else if curve.is_lit {
        let metrics = metrics::of_law(&law, cells, cells * problem.knee.0).with_area(curve.area);
        let best = metrics.vmp.filter(|_| problem.model == Model::Tpv);
        Metrics { f_factor: best.and_then(|vmp| law.f_factor(vmp / cells)), ..metrics }
    } else {
        Metrics::default()
    };
}
