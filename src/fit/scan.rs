//! Starting values for any curve, lit or dark, from a coarse scan.
//!
//! Given the series resistance, each reading tells the junction's voltage; given the rates too, the law
//! is linear in all else. So a grid over those few, with one small linear fit at each node, sees every basin.

use super::law::Values;
use super::law::slot::{COUNT, IP, LIGHT, RATES, RS, SECOND_LIGHT, SHUNT, SIZES, VP};
use super::options::Model;
use super::problem::{Problem, own_light};
use super::weights::Readings;
use crate::math::least_squares::NormalEquations;

const POINTS: usize = 32;
const LINEAR: [usize; 7] = [LIGHT, SIZES[0], SIZES[1], SIZES[2], SHUNT, IP, SECOND_LIGHT];
/// Of the largest series resistance that the curve allows.
const RS_SHARES: [f64; 8] = [0.0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.82, 0.93];

/// The best values for each combination of rates, the most promising first.
pub(super) fn candidates(problem: &Problem) -> Vec<Values> {
    let problem = &problem.on(|readings| readings.without_spikes().thinned(POINTS));
    let resistances = match problem.ranges[RS] {
        range if range.is_free() => {
            let most = steepest_chord(&problem.curves[0]).min(range.high);
            RS_SHARES.iter().map(|share| share * most).collect()
        }
        range => vec![range.low],
    };
    let mut nodes = vec![problem.clamp([0.0; COUNT])];
    for slot in [RATES[0], RATES[1], RATES[2], VP] {
        let mut axis: Vec<f64> =
            axis(problem, slot).into_iter().map(|x| problem.ranges[slot].clamp(x)).collect();
        axis.dedup();
        nodes = nodes.iter().flat_map(|node| axis.iter().map(|&x| with(*node, slot, x))).collect();
    }
    let by_cost = |a: &(Values, f64), b: &(Values, f64)| a.1.total_cmp(&b.1);
    let is_distinct = |node: &&Values| node[RATES[0]] != node[RATES[1]] || nodes.len() == 1;
    let best_at = |node: &Values| {
        let fits = resistances.iter().map(|&rs| linear_fit(problem, with(*node, RS, rs)));
        fits.filter(|fit| fit.1.is_finite()).min_by(by_cost)
    };
    let mut found: Vec<_> = nodes.iter().filter(is_distinct).filter_map(best_at).collect();
    found.sort_by(by_cost);
    found.into_iter().map(|fit| fit.0).collect()
}

fn with(mut values: Values, slot: usize, value: f64) -> Values {
    values[slot] = value;
    values
}

fn axis(problem: &Problem, slot: usize) -> Vec<f64> {
    let (range, (voltage, current)) = (problem.ranges[slot], problem.knee);
    let over = |span: f64, exponents: &[f64]| exponents.iter().map(|exponent| exponent / span).collect();
    match problem.model {
        _ if !range.is_free() => vec![range.low],
        _ if slot == VP => [1.0, 0.85, 0.7, 0.5].map(|share| share * voltage).into(),
        _ if slot == RATES[2] => over(problem.anchors[2], &[2.0, 6.0, 18.0, 54.0]),
        Model::Tunnel => over(problem.anchors[0], &[1.0, 3.0, 8.0]),
        // A fixed saturation current leaves one rate that reaches the knee.
        Model::Single if problem.anchors[0] == 0.0 => {
            vec![(current / problem.ranges[SIZES[0]].low).ln_1p() / voltage]
        }
        Model::Single => over(voltage, &[3.0, 7.0, 13.0, 22.0, 36.0, 60.0]),
        _ => [1.0, 1.3, 1.6, 2.0].map(|ideality| range.high / ideality).into(),
    }
}

/// The resistance over the last fifth of the change in current, which the series resistance lies below.
fn steepest_chord(readings: &Readings) -> f64 {
    let (voltage, current, last) = (&readings.voltage, &readings.current, readings.len() - 1);
    let at_zero = current[voltage.partition_point(|&v| v < 0.0).min(last)];
    let from =
        current.iter().rposition(|i| i - current[last] > 0.2 * (at_zero - current[last]).abs()).unwrap_or(0);
    Some((voltage[last] - voltage[from]) / (current[from] - current[last]))
        .filter(|r| r.is_normal())
        .map_or(0.0, f64::abs)
}

/// The best linear values beside the others in `node`, and about the cost that they have.
fn linear_fit(problem: &Problem, mut node: Values) -> (Values, f64) {
    let slots: Vec<usize> = LINEAR.into_iter().filter(|&slot| problem.ranges[slot].is_free()).collect();
    let (mut normal, mut cost, mut row) = (NormalEquations::new(slots.len()), 0.0, [0.0; COUNT]);
    let rate = if problem.model == Model::Tunnel { 0.0 } else { node[RATES[0]] };
    for (curve, readings) in problem.curves.iter().enumerate() {
        let law = problem.law(node, curve);
        for (k, (voltage, current)) in readings.points().enumerate() {
            let state = law.at_junction(voltage + node[RS] * current);
            // An error at the junction reaches the terminals weakened by the series resistance.
            let conductance =
                if voltage > 0.0 { rate * (problem.photocurrent - current).max(0.0) } else { 0.0 };
            let weight = readings.weight(k, current) / (1.0 + node[RS] * conductance);
            let (partials, target) =
                (own_light(law.partials(&state), curve), -weight * (current + state.current));
            row.iter_mut().zip(&slots).for_each(|(entry, &slot)| *entry = weight * partials[slot]);
            normal.add(&row[..slots.len()], target);
            cost += target * target;
        }
    }
    let step = normal.solve_within(&vec![(0.0, f64::INFINITY); slots.len()], &[0.0; COUNT]);
    slots.iter().zip(&step).for_each(|(&slot, step)| node[slot] += step);
    (node, cost - normal.gain(&step))
}
