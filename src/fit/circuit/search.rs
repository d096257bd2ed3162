//! The least squares of a netlist against all that was measured.

use rayon::prelude::*;

use super::term::Term;
use super::unknown::{Unknown, values_at};
use crate::error::{Error, Result};
use crate::fit::covariance::Linearised;
use crate::fit::options::{FitOptions, Method};
use crate::fit::search::REWEIGHINGS;
use crate::fit::weights::Readings;
use crate::math::least_squares::NormalEquations;
use crate::math::levenberg_marquardt::{self, Minimum, Patience, Range};
use crate::math::simplex;

/// On some hundred points, that gain is a small part of one standard error.
pub(super) const PATIENCE: Patience = Patience { first_damping: 1e-3, steps: 500, least_gain: 2e-4 };
/// The search comes close on so many points of each curve before it takes them all.
const SAMPLE: usize = 120;

pub(super) fn search(
    terms: &mut [Term],
    unknowns: &[Unknown],
    ranges: &[Range],
    options: &FitOptions,
) -> Result<Minimum> {
    let improve = |terms: &mut [Term], x: Vec<f64>| {
        let cost = |x: &[f64], normal: Option<&mut NormalEquations>| match options.progress.check() {
            Ok(()) => cost(terms, unknowns, x, normal),
            Err(_) => f64::INFINITY,
        };
        match options.method {
            Method::Simplex => simplex::minimise(cost, x, ranges),
            _ => levenberg_marquardt::minimise(cost, x, ranges, PATIENCE),
        }
    };
    let start = vec![0.0; unknowns.len()];
    let whole: Vec<Readings> = terms.iter().map(|term| term.readings.clone()).collect();
    for term in terms.iter_mut() {
        term.readings = if options.robust { term.readings.without_spikes() } else { term.readings.clone() }
            .thinned(SAMPLE);
        // Here the solver's own message tells why there is no start.
        term.model(&values_at(unknowns, &start))?;
    }
    let mut best = improve(terms, start);
    for _ in 0..unknowns.len() {
        let again = revived(terms, unknowns, &best.x).map(|x| improve(terms, x));
        let Some(better) = again.filter(|again| again.cost < (1.0 - PATIENCE.least_gain) * best.cost) else {
            break;
        };
        best = better;
    }
    terms.iter_mut().zip(whole).for_each(|(term, readings)| term.readings = readings);
    // Curves and probes of different noise count by their own scatter.
    let reweighs = options.robust || terms.len() > 1;
    for _ in 0..if options.robust { REWEIGHINGS } else { terms.len().min(3) } {
        for term in terms.iter_mut().filter(|_| reweighs) {
            let currents = term.model(&values_at(unknowns, &best.x))?;
            term.readings.reweigh(&currents, options.robust);
        }
        best = improve(terms, best.x);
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
fn revived(terms: &mut [Term], unknowns: &[Unknown], x: &[f64]) -> Option<Vec<f64>> {
    let mut normal = NormalEquations::new(x.len());
    cost(terms, unknowns, x, Some(&mut normal));
    let moved = |(k, unknown): (usize, &Unknown)| match normal.step_alone(k) {
        // The step is linear in the value or in its reciprocal, so it is the factor that is wanted.
        factor if unknown.is_logarithmic && factor.is_finite() && factor.abs() > 10.0 => {
            unknown.range.clamp(x[k] + factor.abs().ln().copysign(factor))
        }
        _ => x[k],
    };
    Some(Vec::from_iter(unknowns.iter().enumerate().map(moved))).filter(|moved| moved != x)
}

/// Each term's model at `x`, and `with_rows` their derivatives too.
pub(super) fn linearise<'a>(
    terms: &'a mut [Term],
    unknowns: &[Unknown],
    x: &[f64],
    with_rows: bool,
) -> Result<Vec<Linearised<'a>>> {
    let values = values_at(unknowns, x);
    let slopes: Vec<f64> = unknowns.iter().zip(x).map(|(unknown, &x)| unknown.slope(x)).collect();
    let solve = |Term { readings, response }: &'a mut Term| {
        let mut rows = vec![0.0; if with_rows { x.len() * readings.len() } else { 0 }];
        let currents = response.at(&values, &readings.voltage, with_rows.then_some(&mut rows[..]))?;
        for (k, row) in rows.chunks_mut(x.len()).enumerate() {
            let weight = readings.weight(k, currents[k]);
            row.iter_mut().zip(&slopes).for_each(|(entry, slope)| *entry *= slope * weight);
        }
        Ok(Linearised { readings, currents, rows })
    };
    terms.par_iter_mut().map(solve).collect()
}

/// Infinite where the circuit cannot be built or solved, so that the search steps back.
pub(super) fn cost(
    terms: &mut [Term],
    unknowns: &[Unknown],
    x: &[f64],
    mut normal: Option<&mut NormalEquations>,
) -> f64 {
    let Ok(solved) = linearise(terms, unknowns, x, normal.is_some()) else { return f64::INFINITY };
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
