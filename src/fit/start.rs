//! The starting values and first stages that Zinßer and Polman et al. publish, for lit curves.

use super::law::Values;
use super::law::slot::{COUNT, LIGHT, RATES, RS, SHUNT, SIZES};
use super::options::Method;
use super::problem::Problem;
use crate::math::least_squares::Polynomial;
use crate::measured::signal::place_of_max;

const SMOOTHING_WINDOW: usize = 9;
/// More points than this do not improve a start.
const POINTS: usize = 32;

/// Estimates from the smoothed curve, then the diode and the series resistance alone.
pub(super) fn zinsser(problem: &Problem, method: Method) -> Values {
    let problem = &problem.on(|readings| readings.thinned(POINTS));
    let voltage = &problem.curves[0].voltage;
    let current = &savitzky_golay(voltage, &problem.curves[0].current);
    let count = voltage.len();
    let best = place_of_max(voltage.iter().zip(current).map(|(v, i)| v * i));
    let voc = (best + 1..count).find(|&k| current[k] <= 0.0).map_or(1.2 * voltage[best], |k| {
        voltage[k] + (voltage[k - 1] - voltage[k]) * current[k] / (current[k] - current[k - 1])
    });
    let flat = voltage.partition_point(|&v| v < 0.2 * voc).max(2);
    let plateau = Polynomial::fit(&voltage[..flat], &current[..flat], 1);
    let last = count.saturating_sub(5);
    let mut values = [0.0; COUNT];
    values[LIGHT] = plateau.at(0.0);
    values[SHUNT] = -plateau.slope();
    values[RS] = -Polynomial::fit(&voltage[last..], &current[last..], 1).slope().recip();
    // An ideality of two for each volt of Voc, at room temperature.
    values[RATES[0]] = 19.5 / voc;
    let mut values = problem.clamp(values);
    let through_diode = (values[LIGHT] - values[SHUNT] * voc).max(0.01 * values[LIGHT]);
    values[SIZES[0]] = through_diode * (values[RATES[0]] * (problem.anchors[0] - voc)).exp();
    problem.approach(values, &[SIZES[0], RATES[0], RS], method)
}

/// A cubic through each point's neighbours, which need not be evenly spaced.
fn savitzky_golay(x: &[f64], y: &[f64]) -> Vec<f64> {
    let width = SMOOTHING_WINDOW.min(x.len());
    let smooth = |k: usize| {
        let from = k.saturating_sub(width / 2).min(x.len() - width);
        Polynomial::fit(&x[from..from + width], &y[from..from + width], 3).at(x[k])
    };
    (0..x.len()).map(smooth).collect()
}

/// The slopes at short and open circuit, then the reverse region, then the forward region.
pub(super) fn polman(problem: &Problem, method: Method) -> Values {
    let (readings, voc) = (&problem.curves[0], problem.knee.0);
    // The paper takes 20 of its 1024 points.
    let width = (readings.len() / 50).max(3).min(readings.len());
    let line_at = |voltage: f64| {
        let middle = readings.voltage.partition_point(|&v| v < voltage);
        let from = middle.saturating_sub(width / 2).min(readings.len() - width);
        Polynomial::fit(&readings.voltage[from..from + width], &readings.current[from..from + width], 1)
    };
    let (mut values, at_short_circuit) = ([0.0; COUNT], line_at(0.0));
    let light = at_short_circuit.at(0.0);
    (values[LIGHT], values[SHUNT]) = (light, -at_short_circuit.slope());
    // Two diodes of one ideality could not be told apart.
    (values[RATES[0]], values[RATES[1]]) = (problem.ranges[RATES[0]].high, problem.ranges[RATES[1]].low);
    (values[SIZES[0]], values[SIZES[1]]) = (light / 2.0, light / 2.0);
    let of_diodes = (values[RATES[0]].recip() + values[RATES[1]].recip()) / (2.0 * light);
    values[RS] = -line_at(voc).slope().recip() - of_diodes;
    let reverse = problem.on(|readings| readings.between(f64::MIN, 0.25 * voc));
    let values = reverse.approach(values, &[LIGHT, SHUNT], method);
    let forward = problem.on(|readings| readings.between(0.0, f64::MAX));
    forward.approach(values, &[SIZES[0], SIZES[1], RS], method)
}
