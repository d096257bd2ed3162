//! TRIVET, the eight steps of Danielson and Depoy: each parameter from the part of the curve that shows it.

use super::law::Values;
use super::law::slot::{COUNT, LIGHT, RATES, RS, SECOND_LIGHT, SHUNT, SIZES};
use super::metrics;
use super::problem::Problem;
use super::weights::Readings;
use crate::math::least_squares::Polynomial;
use crate::math::roots::find_root;
use crate::measured::Metrics;
use crate::measured::signal::interpolate;

/// Volts of reverse bias between which neither the diodes nor the breakdown bend the curve.
const SHUNT_REGION: (f64, f64) = (-0.6, -0.1);
/// The share of the largest forward current at which the series resistance is read.
const FORWARD_SHARE: f64 = 0.9;
/// The shares of the largest reverse voltage at which the breakdown is read.
const BREAKDOWN_SHARES: [f64; 2] = [0.76, 0.84];
const MOST_PASSES: usize = 200;

/// `measured` are the figures of the whole device, which has `cells` in series.
pub(super) fn steps(problem: &Problem, measured: &Metrics, cells: f64) -> Result<Values, String> {
    let (Some(isc), Some(voc), Some(vmp), Some(imp)) =
        (measured.isc, measured.voc, measured.vmp, measured.imp)
    else {
        return Err("the trivet method needs a lit curve from short to open circuit; use --method lm".into());
    };
    let (voc, vmp) = (voc / cells, vmp / cells);
    let measured = Metrics::new(Some(isc), Some(voc), Some((vmp, imp)));
    let forward = problem.curves[0].without_spikes();
    let reverse = &problem.curves[problem.curves.len() - 1];
    let probe = FORWARD_SHARE * -forward.current[forward.len() - 1];
    if probe < 0.02 * isc && problem.ranges[RS].is_free() {
        return Err(
            "the trivet method reads rs beyond Voc, where this curve has no points; use --method lm".into()
        );
    }
    let falling: Vec<f64> = forward.current.iter().map(|current| -current).collect();
    let probe_voltage = interpolate(&falling, &forward.voltage, probe);
    let slope = shunt_slope(reverse, voc);

    let (mut values, mut best) = (problem.clamp([0.0; COUNT]), None::<(Values, f64)>);
    for _ in 0..MOST_PASSES {
        // Steps 1 to 3.
        values[SHUNT] = problem.ranges[SHUNT].clamp(slope / (1.0 - slope * values[RS]));
        values[LIGHT] = problem.ranges[LIGHT].clamp(isc * (1.0 + values[RS] * values[SHUNT]));
        set_diodes(problem, &mut values, [(vmp, imp), (voc, 0.0)]);
        // Step 4.
        let law = problem.law(values, 0);
        let reach = 4.0 * probe_voltage.max(voc);
        let junction = find_root(|u| law.at_junction(u).current - probe, 0.0, reach, 1e-13);
        values[RS] = problem.ranges[RS].clamp((probe_voltage - junction) / probe);
        // Steps 5 and 6.
        let misfit = fit_parameter(&metrics::of_law(&problem.law(values, 0), 1.0, voc), &measured);
        if best.is_some_and(|best| misfit >= best.1) {
            break;
        }
        best = Some((values, misfit));
    }
    let mut values = best.map_or(values, |best| best.0);
    set_breakdown(problem, &mut values, reverse);
    Ok(values)
}

/// A curve with no reverse part gives the slope near short circuit instead.
fn shunt_slope(readings: &Readings, voc: f64) -> f64 {
    let regions = [SHUNT_REGION, (SHUNT_REGION.0, 0.2 * voc), (f64::MIN, 0.5 * voc)];
    let region =
        regions.into_iter().map(|(low, high)| readings.between(low, high)).find(|part| part.len() >= 3);
    region.map_or(0.0, |part| -Polynomial::fit(&part.voltage, &part.current, 1).slope())
}

/// Lays the two diodes through two points; or one of them through the second, if the other is fixed or negative.
fn set_diodes(problem: &Problem, values: &mut Values, points: [(f64, f64); 2]) {
    let sizes = [SIZES[0], SIZES[1]];
    sizes.iter().for_each(|&size| values[size] = problem.ranges[size].low);
    let law = problem.law(*values, 0);
    let [(a, b, first), (c, d, second)] = points.map(|(voltage, current)| {
        let state = law.at_junction(voltage + values[RS] * current);
        let partials = law.partials(&state);
        (partials[sizes[0]], partials[sizes[1]], -current - state.current)
    });
    let both = [(first * d - b * second) / (a * d - b * c), (a * second - first * c) / (a * d - b * c)];
    let added = match sizes.map(|size| problem.ranges[size].is_free()) {
        [true, true] if both[0] >= 0.0 && both[1] >= 0.0 => both,
        [true, is_free] if !is_free || both[0] >= 0.0 => [second / c, 0.0],
        _ => [0.0, second / d],
    };
    sizes
        .iter()
        .zip(added)
        .for_each(|(&size, added)| values[size] = problem.ranges[size].clamp(values[size] + added));
}

/// Eq. 8.
fn fit_parameter(fitted: &Metrics, measured: &Metrics) -> f64 {
    let figures = |of: &Metrics| [of.voc, of.isc, of.ff, of.pmax];
    let pairs = figures(fitted).into_iter().zip(figures(measured));
    pairs.map(|(a, b)| a.zip(b).map_or(f64::INFINITY, |(a, b)| (a - b).powi(2))).sum::<f64>().sqrt()
}

/// Step 7. A curve that does not bend in reverse bias is left with no breakdown.
fn set_breakdown(problem: &Problem, values: &mut Values, reverse: &Readings) {
    let light = match problem.ranges[SECOND_LIGHT] {
        _ if problem.curves.len() == 1 => values[LIGHT],
        range => range.clamp(interpolate(&reverse.voltage, &reverse.current, 0.0)),
    };
    values[SECOND_LIGHT] = problem.ranges[SECOND_LIGHT].clamp(light);
    let [(near, less), (far, more)] = BREAKDOWN_SHARES.map(|share| {
        let voltage = share * reverse.voltage[0];
        let current = interpolate(&reverse.voltage, &reverse.current, voltage);
        let junction = voltage + values[RS] * current;
        (-junction, current - light + values[SHUNT] * junction)
    });
    if less > 0.0 && more > less {
        let rate = problem.ranges[RATES[2]].clamp((more / less).ln() / (far - near));
        values[RATES[2]] = rate;
        values[SIZES[2]] = problem.ranges[SIZES[2]].clamp(more * (rate * (problem.anchors[2] - far)).exp());
    }
}
