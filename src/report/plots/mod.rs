//! Which figures an analysis gets, and what is in them.

pub(crate) mod custom;
mod family;
mod impedance;
mod iv;
mod maps;
pub(super) mod names;
mod probes;
mod study;
mod sweep;
mod trace;
mod trends;

pub(crate) use maps::undrawn_maps;

use super::figure::Figure;
use super::metrics::Metrics;
use crate::results::{AnalysisKind, Results};

/// Those that an analysis gets unasked, each with its part of the file's name. The main one comes first, and its
/// part is empty.
fn usual(results: &Results) -> Vec<(String, Figure)> {
    let metrics = Metrics::of(results);
    let drawn = family::Family::of(results);
    let mut figures = match results.kind {
        _ if drawn.is_empty() => Vec::new(),
        AnalysisKind::Iv => iv::figures(&drawn),
        AnalysisKind::Ac => impedance::figures(&drawn),
        AnalysisKind::Op if results.planned_runs > 1 => Vec::new(),
        AnalysisKind::Op => vec![("", probes::operating_point(&results.runs[0]))],
        AnalysisKind::Dc | AnalysisKind::Transient | AnalysisKind::Mpp => Vec::new(),
    };
    if !matches!(results.kind, AnalysisKind::Op | AnalysisKind::Mpp) {
        figures.extend(probes::against_first_column(&drawn).map(|figure| ("probes", figure)));
    }
    if results.kind == AnalysisKind::Transient {
        figures.extend(probes::current_against_voltage(&drawn).map(|figure| ("iv", figure)));
    }
    if results.study.table.is_some() {
        figures.extend(study::of_table(results, &metrics));
    } else if results.kind != AnalysisKind::Ac {
        figures.extend(trends::against_sweep(results, &metrics).map(|figure| ("metrics", figure)));
    }
    figures.extend(study::around_optima(results).map(|figure| ("optimum", figure)));
    figures.extend(study::loads(results).map(|figure| ("loads", figure)));
    figures.extend(trends::histograms(results, &metrics).map(|figure| ("histogram", figure)));
    if let Some(main) = figures.first_mut() {
        main.0 = "";
    }
    // The netlist's title may tell what another figure shows, so it heads none.
    let titled = |figure: Figure| match &results.heading {
        Some(heading) => figure.title(heading),
        None => figure.source(results.title.clone()),
    };
    let figures =
        figures.into_iter().map(|(part, figure)| (part.to_owned(), figure)).chain(maps::figures(results));
    figures.map(|(part, figure)| (part, titled(figure).caption(partial(results)))).collect()
}

/// The usual figures, less one that a plot of the netlist replaces.
pub(crate) fn figures(results: &Results) -> Vec<(String, Figure)> {
    let is_replaced = results.charts.iter().any(|chart| chart.name == results.name);
    usual(results).into_iter().filter(|(part, _)| !(is_replaced && part.is_empty())).collect()
}

/// The usual figures, then the netlist's plots that show this analysis alone.
pub(crate) fn all(results: &Results) -> Vec<(String, Figure)> {
    let mut figures = usual(results);
    for chart in results.charts.iter().filter(|chart| chart.analyses.len() == 1) {
        let part = if chart.name == results.name { "" } else { &chart.name };
        let figure = custom::figure(chart, &[results]);
        match figures.iter_mut().find(|known| known.0 == part) {
            Some(known) => known.1 = figure,
            None => figures.push((part.to_owned(), figure)),
        }
    }
    figures
}

fn partial(results: &Results) -> String {
    let (done, planned) = (results.runs.len(), results.planned_runs);
    if results.is_partial() {
        format!("The result is partial: {done} of {planned} runs.")
    } else {
        String::new()
    }
}

/// Whether these values were spaced by equal ratios, or would crowd at one end of a linear axis.
fn suits_log(values: &[f64]) -> bool {
    /// A list of fewer, such as 1, 2 and 4, is rather a choice of round numbers.
    const FEWEST_RATIOS: usize = 5;
    const WIDE: f64 = 100.0;
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let [low, second, .., high] = sorted[..] else { return false };
    let is_geometric = sorted.len() > FEWEST_RATIOS
        && sorted.windows(2).all(|pair| (pair[1] / pair[0] * low / second - 1.0).abs() < 1e-6);
    let middle = (sorted[sorted.len() / 2] + sorted[(sorted.len() - 1) / 2]) / 2.0;
    low > 0.0
        && (is_geometric || (high >= WIDE * low && middle < ((low * high).sqrt() + (low + high) / 2.0) / 2.0))
}

/// How many panels go side by side.
pub(super) fn columns_for(panels: usize) -> usize {
    if matches!(panels, 2 | 4) { 2 } else { 3 }
}
