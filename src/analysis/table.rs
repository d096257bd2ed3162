//! What a run gains by being a table's row, and what is said of the table.

use super::Runs;
use crate::circuit::{Circuit, Plan, PlanKind};
use crate::netlist::element::{Key, value_of};
use crate::netlist::source::Fault;
use crate::netlist::table::TableSpec;
use crate::netlist::{AnalysisSpec, Document};
use crate::results::study::{INCIDENT, Study, TableRows};
use crate::results::{Label, Record, Setting};
use crate::units::Unit;
use crate::units::format::{rounded, short};

/// Spectra may lack this share of the sun's power without a warning.
const NEGLIGIBLE_POWER: f64 = 0.01;
/// More W/cm² than this in a table of weather were meant as W/m².
const BRIGHTEST_SUN: f64 = 10.0;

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
        notes: table.iter().flat_map(|table| &table.notes).cloned().collect(),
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
    // Power from no light has no efficiency.
    let incident = |aperture: f64| {
        Some(circuit.incident_power(aperture)).filter(|light| *light > 0.0 || run.metric("pmax") == Some(0.0))
    };
    let incident = aperture.map(|aperture| (Label::new(INCIDENT, Unit::Watt), incident(aperture)));
    run.metrics.extend(incident);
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
    let paths = spec.varied_paths();
    let unused = overrides
        .iter()
        .filter(|set| paths[spec.sweep.len()..paths.len() - spec.vary.iter().len()].contains(&set.0));
    let unused = unused.map(|(path, _)| {
        Fault::new(
            spec.span,
            format!("this analysis varies `{path}`, so the value that was set for it is not used"),
        )
    });
    let of_table = spec.table.iter().flat_map(|table| doubts(document, spec, table, overrides));
    of_table.chain(unused).map(|fault| document.sources.warning(&fault)).collect()
}

fn doubts(
    document: &Document,
    spec: &AnalysisSpec,
    table: &TableSpec,
    overrides: &[(String, Setting)],
) -> Vec<Fault> {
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
        Fault::new(table.span, message).help("give `irradiance` the whole power in W/cm², as in \"ghi * 1e-4\" with a column for the param `ghi`")
    });
    let mut typical = table.paths.iter().zip(table.values(table.typical));
    let in_square_metres =
        typical.find(|(path, value)| path.0 == "irradiance" && *value > BRIGHTEST_SUN).map(|(_, value)| {
            let fault = Fault::new(
                table.span,
                format!("the table gives `irradiance` {} W/cm² at one sun", rounded(value)),
            );
            fault.help("if that is W/m², give the column to a param, and write irradiance = \"ghi * 1e-4\"")
        });
    table.warnings.iter().cloned().chain(cut_short).chain(in_square_metres).collect()
}
