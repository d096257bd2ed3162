//! Fits any values of a netlist to one curve or several, with derivatives from the solver.

use std::borrow::Cow;

use rayon::prelude::*;

use super::covariance::{Linearised, covariance};
use super::options::{FitOptions, Method};
use super::outcome::{Fit, Parameter};
use super::search::REWEIGHINGS;
use super::weights::Readings;
use super::{LINE_STEPS, contours, diagnostics, exclusion, metrics};
use crate::analysis::Response;
use crate::api::Netlist;
use crate::circuit::Circuit;
use crate::devices::Domain;
use crate::error::{Error, Result};
use crate::math::least_squares::NormalEquations;
use crate::math::levenberg_marquardt::{self, Minimum, Patience, Range};
use crate::math::simplex;
use crate::measured::{Curve, Metrics};
use crate::netlist::AnalysisSpec;
use crate::results::{AnalysisKind, Setting};

/// On some hundred points, that gain is a small part of one standard error.
const PATIENCE: Patience = Patience { first_damping: 1e-3, steps: 500, least_gain: 2e-4 };
/// The search comes close on so many points of each curve before it takes them all.
const SAMPLE: usize = 120;
/// A value moves at most so many e-folds in one step, and in all.
const E_FOLDS: (f64, f64) = (2.0, 60.0);

/// Fits the paths that `options` free, starting from their values in `netlist`.
///
/// Each curve comes with the settings that it was measured under, such as `suns`; a dark curve has no
/// light unless they say otherwise. There is one fit for each curve, and all have the same parameters.
pub fn fit_circuit(
    netlist: &Netlist,
    curves: &[(Curve, Vec<(String, Setting)>)],
    options: &FitOptions,
) -> Result<Vec<Fit>> {
    check(curves.len(), options)?;
    if let [(curve, _)] = curves {
        diagnostics::check_count(&exclusion::remainder(curve, &options.excluded), curve, options.free.len())?;
    }
    let mut parts = curves
        .iter()
        .map(|(curve, settings)| Part::new(netlist, curve, settings, options))
        .collect::<Result<Vec<_>>>()?;
    let first = &parts[0].response;
    let unknowns: Vec<Unknown> =
        first.start().iter().enumerate().map(|(k, &start)| Unknown::new(start, first.domain(k))).collect();
    if let Some(k) = unknowns.iter().position(|unknown| !unknown.start.is_finite()) {
        return Err(Error::input(format!(
            "{} needs a finite value to start from; give one with --set",
            options.free[k]
        )));
    }
    let points: usize = parts.iter().map(|part| part.readings.len()).sum();
    if points <= unknowns.len() {
        return Err(Error::input(format!("{points} points cannot determine {} values", unknowns.len())));
    }
    let ranges: Vec<Range> = unknowns.iter().map(|unknown| unknown.range).collect();
    let best = search(&mut parts, &unknowns, &ranges, options)?;
    let values = values_at(&unknowns, &best.x);
    let mut solved = linearise(&mut parts, &unknowns, &best.x, true)?;
    let covariance = covariance(&mut solved, &best.x, &ranges, options.robust);
    let parameter = |k: usize| {
        let is_at_bound = ranges[k].is_at_bound(best.x[k]);
        let error = covariance[k][k].sqrt() * unknowns[k].slope(best.x[k]).abs();
        Parameter {
            name: options.free[k].clone(),
            unit: parts[0].response.label(k).unit,
            value: values[k],
            std_error: Some(error).filter(|error| error.is_finite() && !is_at_bound),
            is_free: true,
            is_at_bound,
        }
    };
    let parameters: Vec<Parameter> = (0..unknowns.len()).map(parameter).collect();
    let idle = exclusion::idle_ranges(curves.iter().map(|curve| &curve.0), &options.excluded);
    parts.iter_mut().for_each(|part| part.warnings.extend_from_slice(&idle));
    let mut contours = Vec::new();
    for pair in &options.contours {
        let [a, b] = contours::places(pair, &parameters)?;
        let sign = (unknowns[a].slope(best.x[a]) * unknowns[b].slope(best.x[b])).signum();
        let correlation = sign * covariance[a][b] / (covariance[a][a] * covariance[b][b]).sqrt();
        let (scale, mut start) = (contours::scale(best.cost, points - unknowns.len(), None), best.x.clone());
        contours.push(contours::trace([&parameters[a], &parameters[b]], correlation, |values, is_new| {
            let (mut x, mut held) = (if is_new { &best.x } else { &start }.clone(), ranges.clone());
            for (k, value) in [a, b].into_iter().zip(values) {
                x[k] = unknowns[k].place_of(value);
                held[k] = Range::only(x[k]);
            }
            if options.progress.check().is_err() || [a, b].into_iter().any(|k| ranges[k].clamp(x[k]) != x[k])
            {
                return f64::NAN;
            }
            let cost =
                |x: &[f64], normal: Option<&mut NormalEquations>| cost(&mut parts, &unknowns, x, normal);
            let found = levenberg_marquardt::minimise(cost, x, &held, PATIENCE);
            start = found.x;
            scale * (found.cost - best.cost)
        }));
        options.progress.check()?;
    }
    let mut fits: Vec<Fit> = parts
        .into_par_iter()
        .map(|part| part.into_fit(&values, &parameters, options))
        .collect::<Result<_>>()?;
    fits[0].contours = contours;
    Ok(fits)
}

fn check(curves: usize, options: &FitOptions) -> Result<()> {
    options.check_ranges()?;
    let repeated = options.free.iter().enumerate().find(|(k, path)| options.free[..*k].contains(path));
    let fault = if curves == 0 {
        "there is no curve to fit".into()
    } else if options.free.is_empty() {
        "name the values of the netlist to fit, as in --free cell.rs".into()
    } else if let Some((_, path)) = repeated {
        format!("{path} is freed twice")
    } else if let Some((path, _)) = options.fixed.iter().find(|fixed| options.free.contains(&fixed.0)) {
        format!("{path} is both fixed and free; --set gives it a value to start from")
    } else if let Some(path) = options.contours.iter().flatten().find(|path| !options.free.contains(path)) {
        format!("{path} has no contours, as it is not free")
    } else if options.method == Method::Trivet {
        "the trivet method fits the tpv model; a netlist takes lm or simplex".into()
    } else if options.cells != 1 || options.reverse.is_some() {
        "--cells and --reverse belong to the built-in models; a netlist is the whole device".into()
    } else {
        return Ok(());
    };
    Err(Error::input(fault))
}

fn search(
    parts: &mut [Part],
    unknowns: &[Unknown],
    ranges: &[Range],
    options: &FitOptions,
) -> Result<Minimum> {
    let improve = |parts: &mut [Part], x: Vec<f64>| {
        let cost = |x: &[f64], normal: Option<&mut NormalEquations>| match options.progress.check() {
            Ok(()) => cost(parts, unknowns, x, normal),
            Err(_) => f64::INFINITY,
        };
        match options.method {
            Method::Simplex => simplex::minimise(cost, x, ranges),
            _ => levenberg_marquardt::minimise(cost, x, ranges, PATIENCE),
        }
    };
    let start = vec![0.0; unknowns.len()];
    let whole: Vec<Readings> = parts.iter().map(|part| part.readings.clone()).collect();
    for part in parts.iter_mut() {
        part.readings = if options.robust { part.readings.without_spikes() } else { part.readings.clone() }
            .thinned(SAMPLE);
        // Here the solver's own message tells why there is no start.
        part.currents(&values_at(unknowns, &start))?;
    }
    let mut best = improve(parts, start);
    for _ in 0..unknowns.len() {
        let again = revived(parts, unknowns, &best.x).map(|x| improve(parts, x));
        let Some(better) = again.filter(|again| again.cost < (1.0 - PATIENCE.least_gain) * best.cost) else {
            break;
        };
        best = better;
    }
    parts.iter_mut().zip(whole).for_each(|(part, readings)| part.readings = readings);
    // Curves of different noise count by their own scatter.
    let reweighs = options.robust || parts.len() > 1;
    for _ in 0..if options.robust { REWEIGHINGS } else { parts.len().min(3) } {
        for part in parts.iter_mut().filter(|_| reweighs) {
            let currents = part.currents(&values_at(unknowns, &best.x))?;
            part.readings.reweigh(&currents, options.robust);
        }
        best = improve(parts, best.x);
    }
    options.progress.check()?;
    if !best.converged {
        let reached = options
            .free
            .iter()
            .zip(values_at(unknowns, &best.x))
            .map(|(path, value)| format!("{path}={value:.4e}"));
        return Err(Error::convergence(format!(
            "the netlist's fit did not settle; it had come to {}. Free fewer values, or start nearer with --set",
            reached.collect::<Vec<_>>().join(" ")
        )));
    }
    Ok(best)
}

/// In its logarithm, a value so small or large that it has no effect lies on a plain, and is never moved.
/// Brings such values to where the data would want them; none if there are none.
fn revived(parts: &mut [Part], unknowns: &[Unknown], x: &[f64]) -> Option<Vec<f64>> {
    let mut normal = NormalEquations::new(x.len());
    cost(parts, unknowns, x, Some(&mut normal));
    let moved = |(k, unknown): (usize, &Unknown)| match normal.step_alone(k) {
        // The step is linear in the value or in its reciprocal, so it is the factor that is wanted.
        factor if unknown.is_logarithmic && factor.is_finite() && factor.abs() > 10.0 => {
            unknown.range.clamp(x[k] + factor.abs().ln().copysign(factor))
        }
        _ => x[k],
    };
    Some(Vec::from_iter(unknowns.iter().enumerate().map(moved))).filter(|moved| moved != x)
}

/// Each curve's currents at `x`, and `with_rows` their derivatives too.
fn linearise<'a>(
    parts: &'a mut [Part],
    unknowns: &[Unknown],
    x: &[f64],
    with_rows: bool,
) -> Result<Vec<Linearised<'a>>> {
    let values = values_at(unknowns, x);
    let slopes: Vec<f64> = unknowns.iter().zip(x).map(|(unknown, &x)| unknown.slope(x)).collect();
    let solve = |Part { readings, response, .. }: &'a mut Part| {
        let mut rows = vec![0.0; if with_rows { x.len() * readings.len() } else { 0 }];
        let currents = response.currents(&values, &readings.voltage, with_rows.then_some(&mut rows[..]))?;
        for (k, row) in rows.chunks_mut(x.len()).enumerate() {
            let weight = readings.weight(k, currents[k]);
            row.iter_mut().zip(&slopes).for_each(|(entry, slope)| *entry *= slope * weight);
        }
        Ok(Linearised { readings, currents, rows })
    };
    parts.par_iter_mut().map(solve).collect()
}

/// Infinite where the circuit cannot be built or solved, so that the search steps back.
fn cost(
    parts: &mut [Part],
    unknowns: &[Unknown],
    x: &[f64],
    mut normal: Option<&mut NormalEquations>,
) -> f64 {
    let Ok(solved) = linearise(parts, unknowns, x, normal.is_some()) else { return f64::INFINITY };
    let mut cost = 0.0;
    for Linearised { readings, currents, rows } in solved {
        for (k, current) in currents.into_iter().enumerate() {
            let residual = readings.residual(k, current);
            cost += residual * residual;
            if let Some(normal) = &mut normal {
                normal.add(&rows[k * x.len()..][..x.len()], -residual);
            }
        }
    }
    cost
}

/// A free value, searched from zero: by its logarithm if it keeps its sign, since it may be decades off.
struct Unknown {
    start: f64,
    is_logarithmic: bool,
    range: Range,
}

impl Unknown {
    fn new(start: f64, domain: Domain) -> Self {
        let (low, high) = match domain {
            Domain::Positive | Domain::NonNegative | Domain::PositiveOrInfinite => (0.0, f64::INFINITY),
            Domain::Negative => (f64::NEG_INFINITY, 0.0),
            Domain::Above(low) => (low + 1e-9 * (start - low), f64::INFINITY),
            Domain::Within(low, high) => (low, high - 1e-9 * (high - start)),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let is_logarithmic = start != 0.0 && (low == 0.0 || high == 0.0) && (high - low).is_infinite();
        let range = match is_logarithmic {
            true => Range { stride: E_FOLDS.0, ..Range::new(-E_FOLDS.1, E_FOLDS.1, 20.0) },
            false => {
                Range::new(low - start, high - start, if start == 0.0 { 1.0 } else { 10.0 * start.abs() })
            }
        };
        Self { start, is_logarithmic, range }
    }

    fn value(&self, x: f64) -> f64 {
        if self.is_logarithmic { self.start * x.exp() } else { self.start + x }
    }

    fn place_of(&self, value: f64) -> f64 {
        if self.is_logarithmic { (value / self.start).ln() } else { value - self.start }
    }

    fn slope(&self, x: f64) -> f64 {
        if self.is_logarithmic { self.value(x) } else { 1.0 }
    }
}

fn values_at(unknowns: &[Unknown], x: &[f64]) -> Vec<f64> {
    unknowns.iter().zip(x).map(|(unknown, &x)| unknown.value(x)).collect()
}

/// Only the analysis's port is used, though `run` would follow its sweep too.
fn about_sweep(netlist: &Netlist, options: &FitOptions) -> Option<String> {
    let is_fitted = |analysis: &&AnalysisSpec| match &options.analysis {
        Some(name) => analysis.name == *name,
        None => analysis.kind == AnalysisKind::Iv,
    };
    let swept = netlist.document().analyses.iter().find(is_fitted)?.varied_paths().join(", ");
    (!swept.is_empty()).then(|| {
        format!(
            "the analysis's sweep of {swept} has no part in the fit; --each gives each curve its own value"
        )
    })
}

/// One curve, and the netlist under its settings.
struct Part<'a> {
    whole: &'a Curve,
    /// Without the excluded points.
    curve: Cow<'a, Curve>,
    readings: Readings,
    response: Response,
    /// What `run` would warn of.
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl<'a> Part<'a> {
    fn new(
        netlist: &Netlist,
        whole: &'a Curve,
        own: &[(String, Setting)],
        options: &FitOptions,
    ) -> Result<Self> {
        options.progress.check()?;
        let curve = exclusion::remainder(whole, &options.excluded);
        diagnostics::check_count(&curve, whole, 0)?;
        diagnostics::check_working(&curve)?;
        if let Some((path, _)) = own.iter().find(|setting| options.free.contains(&setting.0)) {
            return Err(Error::input(format!("{path} cannot be free and have its own value for each curve")));
        }
        let shared = options
            .fixed
            .iter()
            .cloned()
            .chain(options.temperature.map(|celsius| ("temperature".into(), celsius)));
        let mut settings: Vec<_> = shared.map(|(path, value)| (path, Setting::Number(value))).collect();
        let is_darkened = !curve.is_lit && own.iter().all(|setting| setting.0 != "suns");
        if is_darkened && options.free.iter().any(|path| path == "suns") {
            let cure = "so suns cannot be free; free an element's `light` instead";
            return Err(Error::input(format!("{} is dark, {cure}", curve.place())));
        }
        settings.extend(is_darkened.then(|| ("suns".into(), Setting::Number(0.0))));
        settings.extend_from_slice(own);
        let mut netlist = netlist.clone();
        netlist.set_all(settings);
        let response = Response::new(
            netlist.document(),
            netlist.overrides(),
            options.analysis.as_deref(),
            &options.free,
            &options.progress,
        )?;
        let mut notes =
            Vec::from_iter(is_darkened.then(|| "the curve is dark, so it was fitted with suns = 0".into()));
        notes.extend(about_sweep(&netlist, options));
        let warnings = Circuit::new(netlist.document(), None, netlist.overrides(), &options.free)?.warnings();
        Ok(Self { whole, readings: Readings::new(&curve, options), curve, response, warnings, notes })
    }

    fn currents(&mut self, values: &[f64]) -> Result<Vec<f64>> {
        self.response.currents(values, &self.readings.voltage, None)
    }

    fn into_fit(mut self, values: &[f64], parameters: &[Parameter], options: &FitOptions) -> Result<Fit> {
        let (currents, curve, area) = (self.currents(values)?, &self.curve, self.response.area());
        let mut fit = Fit::new(curve, &self.readings, currents, values.len(), options);
        let mut currents = |voltages: &[f64]| self.response.currents(values, voltages, None);
        let last = curve.voltage[curve.voltage.len() - 1];
        let voltages = metrics::grid(curve.voltage[0], last, LINE_STEPS);
        fit.line = voltages.iter().copied().zip(currents(&voltages)?).collect();
        fit.fitted = match curve.metrics.voc.unwrap_or(last) {
            _ if curve.metrics.peak.is_some() => metrics::of_tunnel_diode(currents, &curve.metrics, last)?,
            span if curve.is_lit && span > 0.0 => self.response.metrics()?.with_area(curve.area.or(area)),
            _ => Metrics::default(),
        };
        if let Some((own, netlist)) =
            curve.area.zip(area).filter(|(own, netlist)| (own / netlist - 1.0).abs() > 0.01)
        {
            fit.warnings.push(format!(
                "the curve is that of {own} cm² but the netlist has {netlist} cm²; see --area"
            ));
        }
        fit.warnings.extend(self.warnings);
        diagnostics::judge_residuals(&mut fit, &self.readings, options);
        fit.warnings.extend(diagnostics::about_parameters(parameters, options.method));
        fit.parameters = parameters.to_vec();
        fit.notes.extend(self.notes);
        exclusion::record(&mut fit, self.whole, &options.excluded);
        Ok(fit)
    }
}
