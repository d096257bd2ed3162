//! The runs of an analysis side by side: what names each, and the few numbers that sum it up.

use std::collections::HashMap;
use std::ops::Range;

use super::figure::bounds;
use super::table::Cell;
use crate::error::Error;
use crate::results::chart::SUMS;
use crate::results::{AnalysisKind, Label, Results, Run, Setting};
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
pub(super) struct Metrics {
    pub labels: Vec<Label>,
    /// One column for each label; NaN where a run has no such number.
    pub columns: Vec<Vec<f64>>,
}

impl Metrics {
    /// A transient, and any analysis without metrics of its own, is summed up by its columns first.
    pub(super) fn of(results: &Results) -> Self {
        let own = results.kind != AnalysisKind::Transient
            && results.runs.iter().any(|run| run.metrics().next().is_some());
        let (mut union, mut columns) = (Union::default(), Vec::new());
        for (row, run) in results.runs.iter().enumerate() {
            let derived = if own { Vec::new() } else { column_metrics(results.kind, run) };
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

fn column_metrics(kind: AnalysisKind, run: &Run) -> Vec<(Label, Option<f64>)> {
    if run.fault().is_some() {
        return Vec::new();
    }
    if kind == AnalysisKind::Op {
        return run.table().iter().map(|(label, values)| (label.clone(), values.first().copied())).collect();
    }
    let measured = run.table().iter().skip(1).filter(|(label, _)| !label.is_flag());
    let extremes = |(label, values): &(Label, Vec<f64>)| {
        let (low, high) = bounds(values.iter().copied()).unzip();
        SUMS.map(|how| label.summed(how)).into_iter().zip([low, high, values.last().copied()])
    };
    measured.flat_map(extremes).collect()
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
    results.swept.iter().cloned().chain(results.draws.map(|_| Label::new("draw", Unit::One))).collect()
}

/// The Monte Carlo draw that a run is, from 1.
pub(crate) fn draw(results: &Results, run: &Run) -> Option<usize> {
    results.draws.map(|draws| run.index % draws + 1)
}

/// What tells a run from the others: its swept values and its draw.
pub(super) fn key_cells(results: &Results, run: &Run) -> Vec<Cell> {
    run.params().iter().map(Cell::from).chain(draw(results, run).map(Cell::Count)).collect()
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

/// As `point_name`, with its draw.
pub(crate) fn run_name(results: &Results, run: &Run) -> String {
    match (point_name(results, run), draw(results, run)) {
        (name, None) => name,
        (name, Some(draw)) if name.is_empty() => format!("draw {draw}"),
        (name, Some(draw)) => format!("{name}, draw {draw}"),
    }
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
