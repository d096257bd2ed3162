//! Fits any values of a netlist to curves and to measured probes, with derivatives from the solver.

mod curve;
mod probe;
mod search;
mod term;
mod unknown;

use rayon::prelude::*;

use super::covariance::covariance;
use super::estimate::Parameter;
use super::options::{FitOptions, Method};
use super::outcome::Fit;
use super::{contours, diagnostics, exclusion};
use crate::api::Netlist;
use crate::error::{Error, Result};
use crate::math::least_squares::NormalEquations;
use crate::math::levenberg_marquardt::{self, Range};
use crate::measured::Curve;
use crate::results::{Setting, distinct};
use curve::Part;
use probe::Probed;
use search::{PATIENCE, cost, linearise, search};
use term::Term;
use unknown::{Unknown, values_at};

/// Beyond these weights, the lighter side would be lost in the rounding of the normal equations.
const MATCH_WEIGHTS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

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
    if let ([(curve, _)], []) = (curves, &options.matches[..]) {
        diagnostics::check_count(&exclusion::remainder(curve, &options.excluded), curve, options.free.len())?;
    }
    let (parts, mut terms): (Vec<Part>, Vec<Term>) = curves
        .iter()
        .map(|(curve, settings)| Part::new(netlist, curve, settings, options))
        .collect::<Result<_>>()?;
    let area = curves.iter().find_map(|(curve, _)| curve.area);
    let (probes, probe_terms): (Vec<Probed>, Vec<Term>) = options
        .matches
        .iter()
        .map(|wanted| Probed::new(netlist, wanted, area, options))
        .collect::<Result<_>>()?;
    terms.extend(probe_terms);
    let first = &terms[0].response;
    let unknowns: Vec<Unknown> =
        first.start().iter().enumerate().map(|(k, &start)| Unknown::new(start, first.domain(k))).collect();
    if let Some(k) = unknowns.iter().position(|unknown| !unknown.start.is_finite()) {
        return Err(Error::input(format!(
            "{} needs a finite value to start from; give one with --set",
            options.free[k]
        )));
    }
    let points: usize = terms.iter().map(|term| term.readings.len()).sum();
    if points <= unknowns.len() {
        return Err(Error::input(format!("{points} points cannot determine {} values", unknowns.len())));
    }
    let ranges: Vec<Range> = unknowns.iter().map(|unknown| unknown.range).collect();
    let best = search(&mut terms, &unknowns, &ranges, options)?;
    let values = values_at(&unknowns, &best.x);
    let mut solved = linearise(&mut terms, &unknowns, &best.x, true)?;
    let covariance = covariance(&mut solved, &best.x, &ranges, options.robust);
    let parameter = |k: usize| {
        let is_at_bound = ranges[k].is_at_bound(best.x[k]);
        let error = covariance[k][k].sqrt() * unknowns[k].slope(best.x[k]).abs();
        Parameter {
            name: options.free[k].clone(),
            unit: terms[0].response.label(k).unit,
            value: values[k],
            std_error: Some(error).filter(|error| error.is_finite() && !is_at_bound),
            is_free: true,
            is_at_bound,
        }
    };
    let parameters: Vec<Parameter> = (0..unknowns.len()).map(parameter).collect();
    let mut warnings = exclusion::idle_ranges(curves.iter().map(|curve| &curve.0), &options.excluded);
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
                |x: &[f64], normal: Option<&mut NormalEquations>| cost(&mut terms, &unknowns, x, normal);
            let found = levenberg_marquardt::minimise(cost, x, &held, PATIENCE);
            start = found.x;
            scale * (found.cost - best.cost)
        }));
        options.progress.check()?;
    }
    let (mut matches, mut notes) = (Vec::new(), Vec::new());
    for (probe, mut term) in probes.into_iter().zip(terms.split_off(parts.len())) {
        let matched = probe.outcome(&mut term, &values)?;
        warnings.extend(diagnostics::about_match(&matched, &term.readings));
        notes.extend(probe.notes);
        matches.push(matched);
    }
    let mut fits: Vec<Fit> = parts
        .into_par_iter()
        .zip(terms)
        .map(|(part, term)| part.into_fit(term, &values, &parameters, options))
        .collect::<Result<_>>()?;
    let notes = distinct(notes);
    for fit in &mut fits {
        fit.warnings.extend_from_slice(&warnings);
        fit.notes.extend_from_slice(&notes);
        fit.matches.clone_from(&matches);
    }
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
    } else if !MATCH_WEIGHTS.contains(&options.match_weight) {
        let (least, most) = (MATCH_WEIGHTS.start(), MATCH_WEIGHTS.end());
        format!("--match-weight must lie between {least:e} and {most:e}, not at {}", options.match_weight)
    } else if options.match_weight != 1.0 && !options.contours.is_empty() {
        "contours need every reading to count by its noise alone; leave out --match-weight".into()
    } else if options.method == Method::Trivet {
        "the trivet method fits the tpv model; a netlist takes lm or simplex".into()
    } else if options.cells != 1 || options.reverse.is_some() {
        "--cells and --reverse belong to the built-in models; a netlist is the whole device".into()
    } else {
        return Ok(());
    };
    Err(Error::input(fault))
}
