//! Finds the best values of a model: several starts on a sample of the points, then the best on all.

use super::law::Values;
use super::law::slot::{RATES, SIZES};
use super::options::{FitOptions, Method, Model};
use super::problem::{Problem, Solution};
use super::weights::Readings;
use super::{scan, start, trivet};
use crate::measured::Curve;

/// Starts are compared on so many points.
const SAMPLE: usize = 400;
const SCANNED_STARTS: usize = 4;
/// The breakdown is kept if it lowers the sum of squares by so many variances.
const SIGNIFICANT: f64 = 14.0;
pub(super) const REWEIGHINGS: usize = 8;

/// `problem` is left as it was finally solved: weighed, and without a breakdown that the data do not show.
pub(super) fn solve(problem: &mut Problem, curve: &Curve, options: &FitOptions) -> Result<Solution, String> {
    let is_asked = |name: &String| name == "ib" || name == "b";
    let is_optional = problem.ranges[SIZES[2]].is_free()
        && !options.free.iter().chain(options.fixed.iter().map(|fixed| &fixed.0)).any(is_asked);
    let mut plain = is_optional.then(|| problem.without_breakdown());
    if options.method == Method::Trivet {
        let values = trivet::steps(problem, &curve.metrics, options.cells as f64)?;
        if let Some(plain) = plain.filter(|_| values[SIZES[2]] == 0.0) {
            *problem = plain;
        }
        return Ok(Solution { converged: true, ..problem.minimise(values, &[], Method::Lm) });
    }
    let mut best = least_squares(problem, curve, options);
    if let Some(mut plain) = plain.take() {
        // Both are judged under the same weights.
        plain.curves.clone_from(&problem.curves);
        let simpler = least_squares(&mut plain, curve, &options.clone().robust(false));
        if simpler.converged
            && simpler.cost - best.cost <= SIGNIFICANT * best.cost / problem.points() as f64 + 1e-20
        {
            (*problem, best) = (plain, simpler);
        }
    }
    let best = without_idle_diode(problem, best, options.method);
    Ok(Solution { values: in_order(problem, best.values), ..best })
}

fn least_squares(problem: &mut Problem, curve: &Curve, options: &FitOptions) -> Solution {
    let (method, free) = (options.method, problem.free());
    let prepare = |readings: &Readings| {
        if options.robust { readings.without_spikes().thinned(SAMPLE) } else { readings.thinned(SAMPLE) }
    };
    let sample = problem.on(prepare);
    let published = match problem.model {
        _ if !curve.is_lit => None,
        Model::Single => Some(start::zinsser(&sample, method)),
        Model::Tpv => trivet::steps(&sample, &curve.metrics, options.cells as f64).ok(),
        Model::Double => Some(start::polman(&sample, method)),
        Model::Tunnel => None,
    };
    let mut found = Vec::from_iter(published.map(|start| sample.minimise(start, &free, method)));
    // One diode that leaves nothing but noise has no better basin to find.
    if !(problem.model == Model::Single && found.iter().any(|solution| leaves_noise(&sample, solution))) {
        let starts = scan::candidates(&sample).into_iter().take(SCANNED_STARTS);
        found.extend(starts.map(|start| sample.minimise(start, &free, method)));
    }
    let rank = |solution: &Solution| solution.cost * if solution.converged { 1.0 } else { 1.0 + 1e-4 };
    let Some(mut best) = found.into_iter().min_by(|a, b| rank(a).total_cmp(&rank(b))) else {
        return Solution { values: Values::default(), cost: f64::INFINITY, converged: false };
    };
    for _ in 0..if options.robust { REWEIGHINGS } else { 0 } {
        if problem.progress.check().is_err() {
            break;
        }
        for curve in 0..problem.curves.len() {
            let currents = problem.currents(best.values, curve);
            problem.curves[curve].reweigh(&currents, true);
        }
        best = problem.minimise(best.values, &free, method);
    }
    if sample.points() < problem.points() { problem.minimise(best.values, &free, method) } else { best }
}

/// Whether neighbouring errors differ as much as independent ones would (Durbin and Watson's statistic).
fn leaves_noise(problem: &Problem, solution: &Solution) -> bool {
    let errors = problem.curves[0].errors(&problem.currents(solution.values, 0));
    let changes: f64 = errors.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    solution.converged && errors.len() >= 40 && changes > 1.5 * solution.cost
}

/// To first order, a trace of a diode of half the other's ideality acts just as series resistance does.
/// The standard errors of both then mean nothing, so a trace worth under half of its own is dropped.
fn without_idle_diode(problem: &Problem, best: Solution, method: Method) -> Solution {
    let [first, second] = [SIZES[0], SIZES[1]];
    let is_trace = best.values[first] > 0.0 && best.values[first] < 0.05 * best.values[second];
    if !(is_trace && problem.ranges[first].is_free() && problem.model != Model::Tunnel) {
        return best;
    }
    let (mut values, mut others) = (best.values, problem.free());
    values[first] = 0.0;
    others.retain(|&slot| slot != first);
    let simpler = problem.minimise(values, &others, method);
    if simpler.converged && simpler.cost - best.cost <= 0.25 * best.cost / problem.points() as f64 {
        simpler
    } else {
        best
    }
}

/// Of two diodes that are free alike, the first is the one of lower ideality.
fn in_order(problem: &Problem, mut values: Values) -> Values {
    let are_alike =
        [SIZES, RATES].iter().all(|slots| slots[..2].iter().all(|&slot| problem.ranges[slot].is_free()));
    if are_alike && problem.model != Model::Tunnel && values[RATES[0]] < values[RATES[1]] {
        values.swap(SIZES[0], SIZES[1]);
        values.swap(RATES[0], RATES[1]);
    }
    values
}
