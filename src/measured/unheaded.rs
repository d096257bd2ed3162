//! Tells voltage from current by the numbers, where the headings do not.

use super::field::{Field, Role};
use super::figures::Figures;
use super::shape::{Shape, Trial};
use super::signal::{despiked, place_of_max, range};
use crate::math::least_squares::{extent, largest_magnitude, median};

/// So many rows, spread over a column, show its shape.
const SAMPLE_ROWS: usize = 2000;
/// So many columns are tried as the voltage, each with so many of its neighbours as the current.
const TRIED_COLUMNS: usize = 24;
const TRIED_NEIGHBOURS: usize = 6;

/// What speaks for two columns as a voltage and its current.
mod weight {
    pub const CELL: f64 = 4.0;
    pub const FEATURELESS: f64 = 1.0;
    /// For each of Isc, Voc and the fill factor that is as the file states.
    pub const FIGURE: f64 = 2.0;
    pub const SWEPT: f64 = 2.0;
    /// With its axes swapped a cell's curve still has a knee, but a less level plateau.
    pub const PLATEAU: f64 = 1.0;
    pub const VOLTAGE_FIRST: f64 = 0.75;
    pub const ADJACENT: f64 = 0.5;
    /// A clock rises evenly with a sweep, but never reads below zero.
    pub const COULD_BE_TIME: f64 = -1.5;
}

/// Gives roles to unknown columns if a voltage or a current is lacking, and says on what grounds.
pub(super) fn assign_roles(fields: &mut [Field], figures: &Figures) -> Result<Vec<String>, String> {
    let with_role =
        |roles: &[Role]| Vec::from_iter((0..fields.len()).filter(|&k| roles.contains(&fields[k].role)));
    let (mut voltages, currents) = (with_role(&[Role::Voltage]), with_role(&[Role::Current, Role::Density]));
    if !voltages.is_empty() && !currents.is_empty() {
        return Ok(Vec::new());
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
        return Ok(Vec::new());
    }
    let is_guess = unknown.len() > needed || needed == 2;
    let grounds = "the headings do not name both voltage and current, so the columns were told by their shape \
                   (--voltage-column and --current-column choose others)";
    let mut notes = Vec::from_iter(is_guess.then(|| grounds.to_owned()));
    if voltages.is_empty() {
        let table = Table { fields, values: &values, figures };
        voltages = match (&unknown[..], &currents[..]) {
            (&[a, b], []) => vec![table.voltage_of_two(a, b)?],
            _ => table.voltages(&unknown, if currents.is_empty() { &unknown } else { &currents }),
        };
        voltages.iter().for_each(|&k| fields[k].role = Role::Voltage);
    }
    if currents.is_empty() {
        unknown.retain(|k| !voltages.contains(k));
        let chosen = Table { fields, values: &values, figures }.currents(&unknown, &voltages);
        let others =
            Vec::from_iter(unknown.iter().filter(|k| !chosen.contains(k)).map(|&k| fields[k].describe()));
        if !others.is_empty() {
            notes.push(format!(
                "passed over {}, as no cell's current",
                others[..others.len().min(8)].join(", ")
            ));
        }
        chosen.into_iter().for_each(|k| fields[k].role = Role::Current);
    }
    Ok(notes)
}

/// A block's columns, which are known here by their places among `fields`.
struct Table<'a> {
    fields: &'a [Field<'a>],
    values: &'a [Vec<f64>],
    figures: &'a Figures<'a>,
}

impl Table<'_> {
    fn trial(&self, voltage: usize) -> Trial {
        Trial::new(self.fields[voltage].column)
    }

    fn could_be_time(&self, k: usize) -> bool {
        self.values[k].first().is_some_and(|&t| t >= 0.0) && self.values[k].is_sorted()
    }

    fn has_plateau(&self, trial: &Trial, current: usize) -> bool {
        let (x, y): (Vec<f64>, Vec<f64>) = trial.points(self.fields[current].column).into_iter().unzip();
        least_slope(&x, &y) < least_slope(&y, &x)
    }

    /// The weight of a column as the voltage, with the best of `currents`.
    fn weigh(&self, voltage: usize, currents: &[usize]) -> (f64, usize) {
        let trial = self.trial(voltage);
        let sum = |grounds: &[(bool, f64)]| grounds.iter().filter(|g| g.0).map(|g| g.1).sum::<f64>();
        let weigh = |current: usize| {
            let Some(curve) = trial.curve(self.fields[current].column) else { return 0.0 };
            let shape = Shape::of(&curve);
            weight::FIGURE * self.figures.met_by(&curve) as f64
                + sum(&[
                    (shape == Shape::Cell, weight::CELL),
                    (shape == Shape::Featureless, weight::FEATURELESS),
                    (shape == Shape::Cell && self.has_plateau(&trial, current), weight::PLATEAU),
                    (voltage < current, weight::VOLTAGE_FIRST),
                    (voltage.abs_diff(current) == 1, weight::ADJACENT),
                ])
        };
        let mut nearest = Vec::from_iter(currents.iter().copied().filter(|&k| k != voltage));
        nearest.sort_by_key(|k| k.abs_diff(voltage));
        let weights = Vec::from_iter(nearest.iter().take(TRIED_NEIGHBOURS).map(|&k| weigh(k)));
        let best = place_of_max(weights.iter().copied());
        let is_swept = is_swept(&self.values[voltage]);
        let own = sum(&[
            (is_swept, weight::SWEPT),
            (is_swept && self.could_be_time(voltage), weight::COULD_BE_TIME),
        ]);
        (own + weights[best], nearest[best])
    }

    /// The file's own figures decide, or else the shape.
    fn voltage_of_two(&self, a: usize, b: usize) -> Result<usize, String> {
        let met = |voltage: usize, current: usize| {
            let curve = self.trial(voltage).curve(self.fields[current].column);
            curve.map_or(0, |curve| self.figures.met_by(&curve))
        };
        Ok(match met(a, b).cmp(&met(b, a)) {
            std::cmp::Ordering::Greater => a,
            std::cmp::Ordering::Less => b,
            _ if is_voltage_first(&self.values[a], &self.values[b])? => a,
            _ => b,
        })
    }

    /// The column with the most weight, and those that do the same for other curves beside it.
    fn voltages(&self, unknown: &[usize], currents: &[usize]) -> Vec<usize> {
        let weights = Vec::from_iter(unknown.iter().take(TRIED_COLUMNS).map(|&k| self.weigh(k, currents)));
        let place = place_of_max(weights.iter().map(|weight| weight.0));
        let (best, is_leading) = (unknown[place], unknown[place] < weights[place].1);
        let values = self.values;
        let (low, high) = extent(values[best].iter().copied());
        let is_best_swept = is_swept(&values[best]);
        let is_another = |k: usize| {
            let side = |is_right: bool| if is_right { Some(k + 1) } else { k.checked_sub(1) };
            let Some(current) = side(is_leading).filter(|k| currents.contains(k)) else { return false };
            let (from, to) = extent(values[k].iter().copied());
            let is_alike = (from - low).abs() + (to - high).abs() < 0.6 * (high - low);
            let index = |k: usize| self.fields.get(k).map(|field| field.column.index);
            let is_parted =
                side(!is_leading).and_then(index).zip(index(k)).is_some_and(|(a, b)| a.abs_diff(b) > 1);
            let is_swept_here = is_swept(&values[k]);
            let makes_cell = || {
                let trial = self.trial(k);
                trial.shape(self.fields[current].column) == Shape::Cell && self.has_plateau(&trial, current)
            };
            k.abs_diff(best) > 1
                && if is_alike && is_swept_here {
                    !is_swept(&values[current])
                } else {
                    let is_sweep = is_swept_here && (!self.could_be_time(k) || k.abs_diff(best) % 2 == 0);
                    (is_parted || is_sweep || (is_alike && !is_best_swept)) && makes_cell()
                }
        };
        unknown.iter().copied().filter(|&k| k == best || is_another(k)).collect()
    }

    /// The columns that make a cell's curve with their voltage; failing those, any curve.
    fn currents(&self, unknown: &[usize], voltages: &[usize]) -> Vec<usize> {
        let values = self.values;
        let trials = Vec::from_iter(voltages.iter().map(|&k| self.trial(k)));
        let shape = |&k: &usize| {
            let own = voltages.partition_point(|&voltage| voltage < k).saturating_sub(1);
            let mut factors = unknown.iter().filter(|&&other| other != k && other.abs_diff(k) < 4);
            let is_power =
                factors.any(|&other| is_product(&values[k], &values[voltages[own]], &values[other]));
            if is_power { Shape::NoCurve } else { trials[own].shape(self.fields[k].column) }
        };
        let shapes = Vec::from_iter(unknown.iter().map(shape));
        // Among several cells, a column without a knee is a dead one. Beside one, it is something else.
        let is_alone = shapes.iter().filter(|&&shape| shape == Shape::Cell).count() == 1;
        let is_taken = |&(&k, &shape): &(&usize, &Shape)| {
            shape == Shape::Cell || (shape == Shape::Featureless && !is_alone && !is_swept(&values[k]))
        };
        let chosen = Vec::from_iter(unknown.iter().zip(&shapes).filter(is_taken).map(|(&k, _)| k));
        if chosen.is_empty() { Vec::from_iter(unknown.first().copied()) } else { chosen }
    }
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

/// Whether `power` is `voltage` times `current`, in any unit.
pub(super) fn is_product(power: &[f64], voltage: &[f64], current: &[f64]) -> bool {
    let points = || power.iter().zip(voltage.iter().zip(current).map(|(v, i)| v * i));
    let largest = largest_magnitude(power);
    let ratio = median(points().filter(|(p, _)| p.abs() > 0.1 * largest).map(|(p, vi)| (p / vi).abs()));
    points().all(|(p, vi)| (p.abs() - ratio * vi.abs()).abs() <= 0.01 * largest)
}
