//! What a run gains by being a table's row, and what is said of the table.

use super::Runs;
use crate::circuit::{Circuit, Plan, PlanKind};
use crate::netlist::element::{Key, value_of};
use crate::netlist::source::Fault;
use crate::netlist::{AnalysisSpec, Document};
use crate::results::study::{INCIDENT, Study, TableRows};
use crate::results::{Label, Record, Setting};
use crate::units::Unit;
use crate::units::format::{rounded, short};

/// Spectra may lack this share of the sun's power without a warning.
const NEGLIGIBLE_POWER: f64 = 0.01;

pub(super) fn study(runs: &Runs) -> Study {
    let table = runs.sweep.table.as_deref();
    Study {
        table: table.map(|table| TableRows {
            paths: table.paths.len(),
            places: table.kept.clone(),
            dates: table.dates.clone(),
            duration: runs.sweep.duration,
        }),
        optimized: runs.free_labels(|_| false).collect(),
        optima: Vec::new(),
        notes: table.map_or(Vec::new(), |table| table.notes.clone()),
    }
}

pub(super) fn is_dark(circuit: &Circuit) -> bool {
    circuit.suns() * circuit.irradiance() == 0.0
}

/// A row that generates nothing counts as no power, and a dark one is no cause for a warning.
pub(super) fn finish_row(circuit: &Circuit, plan: &Plan, run: &mut Record, warnings: &mut Vec<String>) {
    let aperture = match &plan.kind {
        PlanKind::Iv(iv) => iv.aperture,
        PlanKind::Mpp(mpp) => mpp.aperture,
        _ => return,
    };
    if run.metric("pmax").is_none() {
        let is_amount = |label: &Label| {
            ["isc", "voc", "imp", "vmp", "pmax", "jsc", "power_density"].contains(&label.name.as_str())
        };
        run.metrics.iter_mut().filter(|metric| is_amount(&metric.0)).for_each(|metric| metric.1 = Some(0.0));
    }
    run.metrics.extend(aperture.map(|aperture| {
        (Label::new(INCIDENT, Unit::Watt), Some(circuit.suns() * circuit.irradiance() * aperture))
    }));
    if is_dark(circuit) {
        warnings.clear();
    }
}

pub(super) fn note_on_night(lowest_suns: f64) -> Option<String> {
    (lowest_suns < 0.0).then(|| {
        format!("`suns` is negative in some rows, down to {}; they count as dark", short(lowest_suns, 4))
    })
}

pub(super) fn warnings(
    document: &Document,
    spec: &AnalysisSpec,
    overrides: &[(String, Setting)],
) -> Vec<String> {
    let Some(table) = &spec.table else { return Vec::new() };
    let paths = spec.varied_paths();
    let mut set = paths
        .iter()
        .chain(overrides.iter().map(|set| &set.0))
        .chain(document.set.iter().map(|set| &set.path));
    let has_irradiance = set.any(|path| path == "irradiance")
        || value_of(&document.conditions, Key::plain("irradiance")).is_some();
    let has_efficiency = spec.value("area").or(spec.value("aperture")).is_some();
    let coverage = table
        .spectra
        .as_ref()
        .filter(|_| has_efficiency && !has_irradiance)
        .map(|spectra| spectra.coverage());
    let cut_short = coverage.filter(|coverage| coverage[2] > NEGLIGIBLE_POWER).map(|[from, to, lacking]| {
        let (from, to, percent) = (rounded(from), rounded(to), short(100.0 * lacking, 2));
        let message = format!("the spectra span only {from} to {to} nm, and {percent} % of sunlight lies outside, so the efficiencies are too high");
        Fault::new(table.span, message).help("give `irradiance` a column with the whole power")
    });
    let unused =
        overrides.iter().filter(|set| paths[spec.sweep.len()..].contains(&set.0)).map(|(path, _)| {
            Fault::new(
                table.span,
                format!("this analysis varies `{path}`, so the value that was set for it is not used"),
            )
        });
    table
        .warnings
        .iter()
        .cloned()
        .chain(cut_short)
        .chain(unused)
        .map(|fault| document.sources.warning(&fault))
        .collect()
}
