//! The JSON of `inspect` and `fit`.

use std::io::{self, Write};

use serde::Serialize;

use crate::error::Error;
use crate::fit::{Fit, Matched};
use crate::measured::{Curve, Metrics};
use crate::report::json::{FORMAT, Object};

type Numbers<'a> = Object<&'a str, Option<f64>>;

#[derive(Serialize)]
struct Document<'a, T> {
    format: u32,
    #[serde(flatten)]
    body: Object<&'static str, Vec<T>>,
    /// `inspect` has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    matches: Option<Vec<MatchEntry<'a>>>,
    /// One for each file or curve that is missing from the body.
    errors: Vec<String>,
}

#[derive(Serialize)]
struct CurveEntry<'a> {
    file: &'a str,
    name: &'a str,
    voltage: &'a [f64],
    current: &'a [f64],
    area: Option<f64>,
    metrics: Numbers<'static>,
    notes: &'a [String],
    warnings: &'a [String],
}

#[derive(Serialize)]
struct FitEntry<'a> {
    file: &'a str,
    curve: &'a str,
    model: String,
    method: String,
    /// A netlist has its own temperatures and cells.
    temperature: Option<f64>,
    cells: Option<usize>,
    parameters: Numbers<'a>,
    std_errors: Numbers<'a>,
    rmse: f64,
    r2: f64,
    chi2: Option<f64>,
    measured: Numbers<'static>,
    fitted: Numbers<'static>,
    warnings: &'a [String],
    notes: Vec<&'a String>,
}

#[derive(Serialize)]
struct MatchEntry<'a> {
    probe: &'a str,
    unit: &'static str,
    file: &'a str,
    column: &'a str,
    /// Of the port; one of the two is `None`.
    voltage: Option<&'a [f64]>,
    current: Option<&'a [f64]>,
    measured: &'a [f64],
    fitted: &'a [f64],
    rmse: f64,
    max_error: f64,
}

impl<'a> From<&'a Matched> for MatchEntry<'a> {
    fn from(matched: &'a Matched) -> Self {
        Self {
            probe: &matched.probe,
            unit: matched.unit.symbol(),
            file: &matched.file,
            column: &matched.column,
            voltage: (!matched.is_against_current).then_some(&matched.port),
            current: matched.is_against_current.then_some(&matched.port),
            measured: &matched.measured,
            fitted: &matched.fitted,
            rmse: matched.rmse(),
            max_error: matched.max_error(),
        }
    }
}

fn numbers(metrics: &Metrics) -> Numbers<'static> {
    metrics.iter().collect()
}

fn write(
    out: &mut dyn Write,
    key: &'static str,
    body: Vec<impl Serialize>,
    matches: Option<&[Matched]>,
    errors: &[Error],
) -> io::Result<()> {
    let errors = errors.iter().map(Error::to_string).collect();
    let matches = matches.map(|all| all.iter().map(MatchEntry::from).collect());
    let body = Object(vec![(key, body)]);
    serde_json::to_writer(&mut *out, &Document { format: FORMAT, body, matches, errors })?;
    out.write_all(b"\n")
}

pub(crate) fn write_curves<'a>(out: &mut dyn Write, curves: &'a [Curve], errors: &[Error]) -> io::Result<()> {
    let entry = |curve: &'a Curve| CurveEntry {
        file: &curve.file,
        name: &curve.name,
        voltage: &curve.voltage,
        current: &curve.current,
        area: curve.area,
        metrics: numbers(&curve.metrics),
        notes: &curve.notes,
        warnings: &curve.warnings,
    };
    write(out, "curves", curves.iter().map(entry).collect(), None, errors)
}

pub(crate) fn write_fits<'a>(out: &mut dyn Write, fits: &'a [Fit], errors: &[Error]) -> io::Result<()> {
    let entry = |fit: &'a Fit| FitEntry {
        file: &fit.curve.file,
        curve: &fit.curve.name,
        model: fit.model_name(),
        method: fit.method.to_string(),
        temperature: fit.model.map(|_| fit.temperature),
        cells: fit.model.map(|_| fit.cells),
        parameters: fit.parameters.iter().map(|p| (p.name(), Some(p.value))).collect(),
        std_errors: fit.parameters.iter().filter(|p| p.is_free).map(|p| (p.name(), p.std_error)).collect(),
        rmse: fit.rmse,
        r2: fit.r2,
        chi2: fit.chi2,
        measured: numbers(&fit.curve.metrics),
        fitted: numbers(&fit.fitted),
        warnings: &fit.warnings,
        notes: fit.curve.notes.iter().chain(&fit.notes).collect(),
    };
    let matches = fits.first().map_or(&[][..], |fit| &fit.matches);
    write(out, "fits", fits.iter().map(entry).collect(), Some(matches), errors)
}
