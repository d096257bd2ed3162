//! Which figures an analysis gets, and what is in them.

mod family;
mod impedance;
mod iv;
mod maps;
mod probes;
mod trace;
mod trends;

pub(crate) use maps::undrawn_maps;

use super::figure::{Axis, Figure};
use super::metrics::{Metrics, SUMS};
use crate::results::{AnalysisKind, Label, Results, Run};

/// Each figure with its part of the file's name; the main one comes first, and its part is empty.
pub(crate) fn figures(results: &Results) -> Vec<(String, Figure)> {
    let metrics = Metrics::of(results);
    let drawn = family::Family::of(results);
    let mut figures = match results.kind {
        _ if drawn.is_empty() => Vec::new(),
        AnalysisKind::Iv => iv::figures(&drawn),
        AnalysisKind::Ac => impedance::figures(&drawn),
        AnalysisKind::Op if results.planned_runs > 1 => Vec::new(),
        AnalysisKind::Op => vec![("", probes::operating_point(&results.runs[0]))],
        AnalysisKind::Dc | AnalysisKind::Transient => Vec::new(),
    };
    if results.kind != AnalysisKind::Op {
        figures.extend(probes::against_first_column(&drawn).map(|figure| ("probes", figure)));
    }
    if results.kind == AnalysisKind::Transient {
        figures.extend(probes::current_against_voltage(&drawn).map(|figure| ("iv", figure)));
    }
    if results.kind != AnalysisKind::Ac {
        figures.extend(trends::against_sweep(results, &metrics).map(|figure| ("metrics", figure)));
    }
    figures.extend(trends::histograms(results, &metrics).map(|figure| ("histogram", figure)));
    if let Some(main) = figures.first_mut() {
        main.0 = "";
    }
    let mut title = results.title.clone().unwrap_or_default();
    if results.is_partial() {
        title += &format!(" (partial: {} of {} runs)", results.runs.len(), results.planned_runs);
    }
    let figures = figures.into_iter().map(|(part, figure)| (part.to_owned(), figure));
    figures.chain(maps::figures(results)).map(|(part, figure)| (part, figure.title(title.trim()))).collect()
}

/// An axis for a column or a metric, under the name that papers give it.
fn axis(label: &Label) -> Axis {
    let name = match label.name.as_str() {
        "voltage" => "Voltage",
        "current" => "Current",
        "current_density" => "Current density",
        "power" => "Power",
        "power_density" => "Power density",
        "time" => "Time",
        "frequency" => "Frequency",
        "capacitance" => "Capacitance",
        "temperature" => "Temperature",
        "spectrum.blackbody" => "Radiator temperature",
        "suns" => "Concentration (suns)",
        "light" => "Light (suns)",
        "dissipation" => "Dissipation",
        "past_peak" => "Past its peak (1 = yes)",
        "isc" => "Isc",
        "jsc" => "Jsc",
        "voc" => "Voc",
        "ff" => "Fill factor",
        "pmax" => "Maximum power",
        "pmax_down" => "Maximum power, down",
        "efficiency" => "Efficiency",
        "tpv_efficiency" => "TPV efficiency",
        "peak_voltage" => "Peak voltage",
        "peak_current" => "Peak current",
        "valley_voltage" => "Valley voltage",
        "valley_current" => "Valley current",
        other => match other.split_once('_') {
            Some((what, probe)) if SUMS.contains(&what) && probe.contains('(') => {
                return Axis::new(format!("{what} {probe}"), label.unit);
            }
            _ => other,
        },
    };
    Axis::new(name, label.unit)
}

/// The place of a column in a run.
fn place(run: &Run, name: &str) -> Option<usize> {
    run.columns().position(|column| column.0 == name)
}

/// Whether these values are spaced more evenly on a logarithmic axis than on a linear one.
fn suits_log(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let [low, .., high] = sorted[..] else { return false };
    let middle = (sorted[sorted.len() / 2] + sorted[(sorted.len() - 1) / 2]) / 2.0;
    low > 0.0 && high >= 8.0 * low && middle < ((low * high).sqrt() + (low + high) / 2.0) / 2.0
}

/// How many panels go side by side.
fn columns_for(panels: usize) -> usize {
    if matches!(panels, 2 | 4) { 2 } else { 3 }
}
