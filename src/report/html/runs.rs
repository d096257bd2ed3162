//! The runs of an analysis for the report: a table of metrics, and curves to step through with sliders.
//! Both are thinned, so that the page stays quick.

use std::collections::HashMap;

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::math::thinning::telling_rows;
use crate::report::figure::bounds;
use crate::report::json::brief;
use crate::report::metrics::{Metrics, key_cells, key_labels, setting_text};
use crate::report::plots::names;
use crate::report::spread;
use crate::report::table::{Cell, Table, plain};
use crate::results::{Label, Results, Run};
use crate::text::one_line;
use crate::units::format::{Shown, typeset};

const MOST_RUNS: usize = 20_000;
const MOST_METRICS: usize = 30;
const MOST_CURVES: usize = 1_000;
const MOST_COLUMNS: usize = 16;
/// Of all curves together. Each keeps at least the first of `ROWS`, and at most the second.
const NUMBERS: usize = 400_000;
const ROWS: [usize; 2] = [40, 4_000];

pub(super) struct Runs {
    pub table: Table,
    pub explorer: Value,
    pub notes: Vec<String>,
}

/// A swept path or the draw: its values as text, and which of them each run has.
struct Slider {
    name: String,
    values: Vec<String>,
    places: Vec<usize>,
}

impl Slider {
    fn new(name: &str, values: impl Iterator<Item = (String, String)>) -> Self {
        let (mut known, mut slider) =
            (HashMap::new(), Self { name: name.into(), values: Vec::new(), places: Vec::new() });
        for (identity, text) in values {
            let place = *known.entry(identity).or_insert(slider.values.len());
            slider.values.resize(known.len(), text);
            slider.places.push(place);
        }
        slider
    }
}

fn sliders(results: &Results, runs: &[&Run]) -> Vec<Slider> {
    let counter = |name: &str, number: &dyn Fn(&Run) -> usize| {
        Slider::new(name, runs.iter().map(|run| (number(run).to_string(), (number(run) + 1).to_string())))
    };
    let of_path = |(path, label): (usize, &Label)| {
        let value = |run: &&Run| {
            (format!("{:?}", run.params()[path]), typeset(&setting_text(&run.params()[path], label.unit)))
        };
        Slider::new(&label.name, runs.iter().map(value))
    };
    let mut sliders = Vec::from_iter(results.swept[..results.axes()].iter().enumerate().map(of_path));
    sliders.extend(
        results
            .study
            .table
            .as_ref()
            .map(|_| counter("row", &|run| results.row_of(run).map_or(0, |row| row.0 - 1))),
    );
    sliders.extend(results.draws.map(|draws| counter("draw", &|run| run.index % draws)));
    sliders.retain(|slider| slider.values.len() > 1);
    sliders
}

/// The runs that keep their curves: those at evenly spaced values of every slider.
fn with_curves(sliders: &[Slider], count: usize) -> Vec<usize> {
    let mut sizes = Vec::from_iter(sliders.iter().map(|slider| slider.values.len()));
    while count > MOST_CURVES && sizes.iter().map(|&size| size as f64).product::<f64>() > MOST_CURVES as f64 {
        sizes.iter_mut().max().into_iter().for_each(|size| *size -= size.div_ceil(16));
    }
    let kept = Vec::from_iter(
        sliders.iter().zip(sizes).map(|(slider, size)| spread(&Vec::from_iter(0..slider.values.len()), size)),
    );
    let is_kept = |run: &usize| {
        sliders.iter().zip(&kept).all(|(slider, kept)| kept.binary_search(&slider.places[*run]).is_ok())
    };
    let on_lattice = Vec::from_iter((0..count).filter(is_kept));
    if on_lattice.is_empty() { spread(&Vec::from_iter(0..count), MOST_CURVES) } else { on_lattice }
}

impl Runs {
    pub(super) fn of(results: &Results) -> Self {
        let (metrics, all) = (Metrics::of(results), results.runs.len());
        let places = spread(&Vec::from_iter(0..all), MOST_RUNS);
        let runs = Vec::from_iter(places.iter().map(|&place| &results.runs[place]));
        let shown = Vec::from_iter(metrics.defined().take(MOST_METRICS));
        let labels = key_labels(results).into_iter().chain(shown.iter().map(|metric| metric.0.clone()));
        let mut table = Table::new(labels.chain(plain(["error"])));
        for (&place, run) in places.iter().zip(&runs) {
            let values = shown.iter().map(|metric| Cell::from(metric.1[place]));
            table.push(
                key_cells(results, run)
                    .into_iter()
                    .chain(values)
                    .chain([run.fault().map(|fault| one_line(&fault.1)).into()]),
            );
        }

        let sliders = sliders(results, &runs);
        let mut curves = with_curves(&sliders, runs.len());
        curves.retain(|&place| runs[place].row_count() > 1);
        let first = curves.first().map_or(&[][..], |&place| runs[place].table());
        let columns = Vec::from_iter(
            first.iter().map(|column| &column.0).filter(|label| !label.is_flag()).take(MOST_COLUMNS),
        );
        let most = (NUMBERS / (curves.len() * columns.len()).max(1)).clamp(ROWS[0], ROWS[1]);
        let curve = |&place: &usize| {
            let own = Vec::from_iter(columns.iter().map(|label| runs[place].column(&label.name)));
            let rows = telling_rows(&Vec::from_iter(own.iter().flatten().copied()), most);
            let kept = |values: &[f64]| Value::from_iter(rows.iter().map(|&row| brief(values[row])));
            json!({ "run": place, "columns": Value::from_iter(own.iter().map(|values| values.map(kept))) })
        };
        let axis = |label: &&Label| {
            let values = curves.iter().filter_map(|&place| runs[place].column(&label.name)).flatten();
            let shown = Shown::suiting(
                label.unit,
                bounds(values.map(|value| value.abs())).map_or(0.0, |range| range.1),
            );
            json!({ "name": names::of(&label.name), "symbol": shown.symbol, "factor": shown.factor })
        };
        let slider = |slider: &Slider| json!({ "name": slider.name, "values": slider.values, "places": slider.places });
        let explorer = json!({
            "sliders": Value::from_iter(sliders.iter().map(slider)),
            "columns": Value::from_iter(columns.iter().map(axis)),
            "curves": curves.par_iter().map(curve).collect::<Vec<_>>(),
        });

        let has_rows = runs.iter().filter(|run| run.row_count() > 1).count();
        let parts = [
            (runs.len() < all).then(|| format!("the table has {} of {all} runs", runs.len())),
            (shown.len() < metrics.defined().count())
                .then(|| format!("it has the first {MOST_METRICS} metrics")),
            (curves.len() < has_rows).then(|| format!("{} of {all} runs keep their curves", curves.len())),
            curves
                .iter()
                .any(|&place| runs[place].row_count() > most)
                .then(|| format!("each curve keeps {most} rows")),
            (columns.len() + 1 < first.len()).then(|| format!("it keeps its first {MOST_COLUMNS} columns")),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten()).join("; ");
        let notes = Vec::from_iter(
            (!parts.is_empty()).then(|| format!("Thinned to stay quick: {parts}. The CSV files have all.")),
        );
        Self { table: table.without_empty_columns(), explorer, notes }
    }
}
