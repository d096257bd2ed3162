//! Tells voltage from current by the numbers, where the headings do not.

use super::columns::{Field, Role};
use super::signal::despiked;
use crate::regression::{extent, largest_magnitude, median};

/// So many rows, spread over a column, show its shape.
const SAMPLE_ROWS: usize = 2000;

/// Gives roles to unknown columns if a voltage or a current is lacking, and says on what grounds.
pub(super) fn assign_roles(fields: &mut [Field]) -> Result<Option<String>, String> {
    let with_role =
        |roles: &[Role]| Vec::from_iter((0..fields.len()).filter(|&k| roles.contains(&fields[k].role)));
    let (mut voltages, currents) = (with_role(&[Role::Voltage]), with_role(&[Role::Current, Role::Density]));
    if !voltages.is_empty() && !currents.is_empty() {
        return Ok(None);
    }
    let longest = fields.iter().map(|field| field.column.entries.len()).max().unwrap_or(0);
    let values: Vec<Vec<f64>> = fields.iter().map(|field| field.column.values().collect()).collect();
    let mut unknown = with_role(&[Role::Unknown]);
    let needed = usize::from(voltages.is_empty()) + usize::from(currents.is_empty());
    let filters: [&dyn Fn(usize) -> bool; 3] =
        [&|k| 3 * values[k].len() >= longest.min(60), &|k| varies(&values[k]), &|k| {
            !fields[k].column.is_counter()
        }];
    for filter in filters {
        if unknown.iter().filter(|&&k| filter(k)).count() >= needed {
            unknown.retain(|&k| filter(k));
        }
    }
    if unknown.len() < needed {
        return Ok(None);
    }
    let is_guess = unknown.len() > needed || needed == 2;
    if voltages.is_empty() {
        voltages = match (&unknown[..], currents.first()) {
            (&[a, b], None) => vec![if is_voltage_first(&values[a], &values[b])? { a } else { b }],
            _ => choose_voltages(&unknown, currents.first().copied(), &values),
        };
        voltages.iter().for_each(|&k| fields[k].role = Role::Voltage);
    }
    if currents.is_empty() {
        unknown.retain(|k| !voltages.contains(k));
        let is_power = |k: usize| {
            let mut factors = unknown.iter().filter(|&&other| other != k && other.abs_diff(k) < 4);
            factors.any(|&other| is_product(&values[k], &values[voltages[0]], &values[other]))
        };
        let is_curve = |k: &usize| !is_swept(&values[*k]) && is_smooth(&values[*k]) && !is_power(*k);
        let mut chosen: Vec<usize> = unknown.iter().copied().filter(is_curve).collect();
        if chosen.is_empty() {
            chosen.extend(unknown.first());
        }
        chosen.into_iter().for_each(|k| fields[k].role = Role::Current);
    }
    let note = "the headings do not name both voltage and current, so the columns were told by their shape \
                (--voltage-column and --current-column choose others)";
    Ok(is_guess.then(|| note.into()))
}

/// The swept column next to the first current, and any later one that repeats it for another curve.
fn choose_voltages(unknown: &[usize], first_current: Option<usize>, values: &[Vec<f64>]) -> Vec<usize> {
    let (mut swept, others): (Vec<usize>, Vec<usize>) = unknown.iter().partition(|&&k| is_swept(&values[k]));
    let could_be_time = |k: &usize| values[*k].first().is_some_and(|&t| t >= 0.0) && values[*k].is_sorted();
    if !swept.iter().all(could_be_time) {
        swept.retain(|k| !could_be_time(k));
    }
    let current = first_current.or(others.first().copied()).unwrap_or(0);
    let first = *swept.iter().rfind(|&&k| k < current).or(swept.first()).unwrap_or(&unknown[0]);
    let (low, high) = extent(values[first].iter().copied());
    let repeats = |&k: &usize| {
        let (from, to) = extent(values[k].iter().copied());
        let is_alike = (from - low).abs() + (to - high).abs() < 0.6 * (high - low);
        k > first + 1
            && k + 1 < values.len()
            && (swept.contains(&k) || is_alike && swept.is_empty())
            && !swept.contains(&(k + 1))
            && (is_alike || (k - first) % 2 == 0)
    };
    std::iter::once(first).chain(unknown.iter().copied().filter(repeats)).collect()
}

/// A voltage is usually the first column and the evenly stepped one, and a cell's current is flatter
/// along its plateau than its voltage is anywhere.
fn is_voltage_first(a: &[f64], b: &[f64]) -> Result<bool, String> {
    let (as_written, swapped) = (least_slope(a, b), least_slope(b, a));
    match (is_swept(a), is_swept(b)) {
        (true, false) if 30.0 * swapped < as_written && is_monotonic(a, b) => {
            Err("no heading says which column is the voltage: the first is swept, but the second has a \
                 voltage's shape; give --voltage-column 1 or --voltage-column 2"
                .into())
        }
        (true, _) => Ok(true),
        (false, true) => Ok(3.0 * as_written < swapped),
        (false, false) => Ok(as_written <= 3.0 * swapped),
    }
}

/// Points by rising `x`, with the spikes taken out of `y`.
fn sorted(x: &[f64], y: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut points: Vec<_> =
        x.iter().copied().zip(y.iter().copied()).step_by(x.len() / SAMPLE_ROWS + 1).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (x, y): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    (x, despiked(&y))
}

fn is_monotonic(x: &[f64], y: &[f64]) -> bool {
    let y = sorted(x, y).1;
    y.is_sorted() || y.iter().rev().is_sorted()
}

/// The least change of `y` over a fifth of the range of `x`, both as shares of their ranges.
fn least_slope(x: &[f64], y: &[f64]) -> f64 {
    let (x, y) = sorted(x, y);
    let (width, height) = (range(&x), range(&y));
    let slope_from = |k: usize| {
        let end = x.partition_point(|&other| other < x[k] + 0.2 * width);
        Some(range(y.get(k..=end)?) / height * width / (x[end] - x[k]))
    };
    (0..x.len()).filter_map(slope_from).fold(f64::INFINITY, f64::min)
}

fn range(values: &[f64]) -> f64 {
    let (low, high) = extent(values.iter().copied());
    high - low
}

/// A temperature or a lamp's monitor stays near one value.
fn varies(values: &[f64]) -> bool {
    values.len() > 2 && range(values) > 0.1 * largest_magnitude(values)
}

/// Whether it moves in even steps, in the order of the rows or once sorted.
fn is_swept(values: &[f64]) -> bool {
    let is_even = |values: &[f64]| {
        let steps = || values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let usual = median(steps());
        let even = steps().filter(|step| (step - usual).abs() <= 0.25 * usual).count();
        usual > 0.0 && 10 * even >= 8 * values.len() && usual * values.len() as f64 > 0.5 * range(values)
    };
    let mut ordered = values.to_vec();
    ordered.sort_by(f64::total_cmp);
    is_even(values) || is_even(&ordered)
}

fn is_smooth(values: &[f64]) -> bool {
    median(values.windows(2).map(|pair| (pair[1] - pair[0]).abs())) < 0.12 * range(values)
}

/// Whether `power` is `voltage` times `current`, in any unit.
fn is_product(power: &[f64], voltage: &[f64], current: &[f64]) -> bool {
    let points = || power.iter().zip(voltage.iter().zip(current).map(|(v, i)| v * i));
    let largest = largest_magnitude(power);
    let ratio = median(points().filter(|(p, _)| p.abs() > 0.1 * largest).map(|(p, vi)| (p / vi).abs()));
    points().all(|(p, vi)| (p.abs() - ratio * vi.abs()).abs() <= 0.01 * largest)
}
