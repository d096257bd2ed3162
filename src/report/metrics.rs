//! The runs of an analysis side by side: what names each, and the few numbers that sum it up.

use std::collections::HashMap;
use std::ops::Range;

use super::table::Cell;
use crate::error::Error;
use crate::results::{Label, Results, Run, Setting};
use crate::tables::time;
use crate::text::one_line;
use crate::units::Unit;
use crate::units::format::quantity;

/// The percentiles that Monte Carlo results are reported at.
pub(super) const PERCENTILES: [u8; 7] = [1, 5, 25, 50, 75, 95, 99];

/// Labels in the order first seen. Runs differ in theirs when one fails or a sweep resizes an array.
#[derive(Default)]
pub(super) struct Union {
    pub labels: Vec<Label>,
    places: HashMap<String, usize>,
}

impl Union {
    /// The place of `label`, which is usually `likely`.
    pub(super) fn place(&mut self, label: &Label, likely: usize) -> usize {
        if self.labels.get(likely).is_some_and(|known| known.name == label.name) {
            return likely;
        }
        *self.places.entry(label.name.clone()).or_insert_with(|| {
            self.labels.push(label.clone());
            self.labels.len() - 1
        })
    }
}

/// A number for each run and label.
pub(crate) struct Metrics {
    pub labels: Vec<Label>,
    /// One column for each label; NaN where a run has no such number.
    pub columns: Vec<Vec<f64>>,
}

impl Metrics {
    /// An analysis that finds no power is summed up by its columns first.
    pub(crate) fn of(results: &Results) -> Self {
        let (mut union, mut columns) = (Union::default(), Vec::new());
        for (row, run) in results.runs.iter().enumerate() {
            let derived = run.column_metrics(results.kind);
            for (likely, (label, value)) in
                derived.iter().map(|(label, value)| (label, *value)).chain(run.labelled_metrics()).enumerate()
            {
                let place = union.place(label, likely);
                columns.resize_with(union.labels.len(), || vec![f64::NAN; results.runs.len()]);
                columns[place][row] = value.unwrap_or(f64::NAN);
            }
        }
        Self { labels: union.labels, columns }
    }

    /// The labels that have a value in some run, each with its column.
    pub(super) fn defined(&self) -> impl Iterator<Item = (&Label, &[f64])> {
        let all = self.labels.iter().zip(self.columns.iter().map(Vec::as_slice));
        all.filter(|(_, values)| values.iter().any(|value| !value.is_nan()))
    }
}

/// The spread of one metric over the draws in which it is defined.
pub(super) struct Statistics {
    pub count: usize,
    pub mean: f64,
    /// The sample's standard deviation; NaN for one draw.
    pub deviation: f64,
    sorted: Vec<f64>,
}

impl Statistics {
    pub(super) fn of(values: &[f64]) -> Option<Self> {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        let (count, least) = (sorted.len(), *sorted.first()?);
        // Summing differences leaves a constant exact.
        let mean = least + sorted.iter().map(|value| value - least).sum::<f64>() / count as f64;
        let squares: f64 = sorted.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self { count, mean, deviation: (squares / (count - 1) as f64).sqrt(), sorted })
    }

    /// Interpolated linearly between ranks, as NumPy does.
    pub(super) fn percentile(&self, percent: u8) -> f64 {
        let rank = f64::from(percent) / 100.0 * (self.count - 1) as f64;
        let (below, above) = (self.sorted[rank.floor() as usize], self.sorted[rank.ceil() as usize]);
        below + rank.fract() * (above - below)
    }
}

/// The places of the runs at each point of the sweep: one run, or all of its draws.
pub(super) fn sweep_points(results: &Results) -> Vec<Range<usize>> {
    let draws = results.draws.unwrap_or(1);
    let mut end = 0;
    let range = |runs: &[Run]| {
        end += runs.len();
        end - runs.len()..end
    };
    results.runs.chunk_by(|a, b| a.index / draws == b.index / draws).map(range).collect()
}

/// The headings of `key_cells`.
pub(super) fn key_labels(results: &Results) -> Vec<Label> {
    let table = results.study.table.as_ref();
    let (row, date) =
        (table.map(|_| "row"), table.filter(|table| !table.dates.is_empty()).map(|_| "timestamp"));
    let counters = [results.draws.map(|_| "draw"), row, date]
        .into_iter()
        .flatten()
        .map(|name| Label::new(name, Unit::One));
    results.swept.iter().cloned().chain(counters).collect()
}

/// The Monte Carlo draw that a run is, from 1.
pub(crate) fn draw(results: &Results, run: &Run) -> Option<usize> {
    results.draws.map(|draws| run.index % draws + 1)
}

/// What tells a run from the others: its swept values, and its draw or its row.
pub(super) fn key_cells(results: &Results, run: &Run) -> Vec<Cell> {
    let (row, date) = results.row_of(run).unzip();
    let counters = draw(results, run)
        .or(row)
        .map(Cell::Count)
        .into_iter()
        .chain(date.flatten().map(|date| time::written(date).into()));
    run.params().iter().map(Cell::from).chain(counters).collect()
}

pub(super) fn setting_text(setting: &Setting, unit: Unit) -> String {
    match setting {
        Setting::Number(value) => quantity(*value, unit),
        Setting::Text(text) => one_line(text),
    }
}

/// "suns = 500, temperature = 25 °C"; empty if there is only one run.
pub(super) fn point_name(results: &Results, run: &Run) -> String {
    let swept = results.swept.iter().zip(run.params());
    Vec::from_iter(
        swept.map(|(label, value)| format!("{} = {}", label.name, setting_text(value, label.unit))),
    )
    .join(", ")
}

/// As `point_name`, with its draw or its row.
pub(crate) fn run_name(results: &Results, run: &Run) -> String {
    let counter = draw(results, run)
        .map(|draw| format!("draw {draw}"))
        .or(results.row_of(run).map(|row| format!("row {}", row.0)));
    Vec::from_iter(Some(point_name(results, run)).filter(|name| !name.is_empty()).into_iter().chain(counter))
        .join(", ")
}

/// The run's error, with the analysis and the run named in front.
pub(crate) fn failure(results: &Results, run: &Run) -> Option<Error> {
    let (kind, message) = run.fault()?;
    let (name, which) = (one_line(&results.name), run_name(results, run));
    let at = if which.is_empty() { "" } else { " at " };
    Some(Error::new(*kind, format!("{name}{at}{which}: {}", message.trim_start_matches("error: "))))
}

#[cfg(test)]
mod tests {
    use super::Statistics;

    #[test]
    fn percentiles_interpolate_between_ranks_and_skip_failed_draws() {
        let spread = Statistics::of(&[4.0, f64::NAN, 1.0, 3.0, 2.0, 10.0]).unwrap();
        assert_eq!((spread.count, spread.mean, spread.deviation), (5, 4.0, 12.5f64.sqrt()));
        assert_eq!([0, 25, 50, 100].map(|percent| spread.percentile(percent)), [1.0, 2.0, 3.0, 10.0]);
        assert!((spread.percentile(95) - 8.8).abs() < 1e-12);
    }
}
