//! The JSON of `inspect` and `fit`.

use std::io::{self, Write};

use serde::Serialize;

use crate::error::Error;
use crate::fit::Fit;
use crate::measured::{Curve, Metrics};
use crate::report::json::{FORMAT, Object};

type Numbers<'a> = Object<&'a str, Option<f64>>;

#[derive(Serialize)]
struct Document<T> {
    format: u32,
    #[serde(flatten)]
    body: Object<&'static str, Vec<T>>,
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

fn numbers(metrics: &Metrics) -> Numbers<'static> {
    metrics.iter().collect()
}

fn write(
    out: &mut dyn Write,
    key: &'static str,
    body: Vec<impl Serialize>,
    errors: &[Error],
) -> io::Result<()> {
    let errors = errors.iter().map(Error::to_string).collect();
    serde_json::to_writer(&mut *out, &Document { format: FORMAT, body: Object(vec![(key, body)]), errors })?;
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
    write(out, "curves", curves.iter().map(entry).collect(), errors)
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
    write(out, "fits", fits.iter().map(entry).collect(), errors)
}
