//! Tables of measured curves and of fits.

use std::io::{self, Write};

use crate::fit::{Fit, Parameter};
use crate::measured::{Curve, Metrics};
use crate::report::csv::{self, Block};
use crate::report::table::{Cell, Table, plain, push_cells};
use crate::results::Label;
use crate::text::{counted, one_line};
use crate::units::Unit;
use crate::units::format::{Shown, short, significant};

fn identity(curve: &Curve) -> [Cell; 2] {
    [curve.file().into(), curve.name().into()]
}

fn metric_labels(prefix: &str) -> [Label; 12] {
    Metrics::default().all().map(|(name, unit, _)| Label::new(format!("{prefix}{name}"), unit))
}

fn metric_cells(metrics: &Metrics) -> [Cell; 12] {
    metrics.all().map(|metric| metric.2.into())
}

/// A row for each curve, with the number that `--curve` knows it by.
pub(crate) fn of_curves(curves: &[Curve]) -> Table {
    let mut table =
        Table::new(plain(["file", "curve", "number", "points"]).into_iter().chain(metric_labels("")));
    for curve in curves {
        let counts = [curve.number.into(), curve.voltage.len().into()];
        table.push(identity(curve).into_iter().chain(counts).chain(metric_cells(&curve.metrics)));
    }
    table
}

/// A row for each fit; `in_full` adds what was fitted and how, the standard errors, the metrics and the warnings.
pub(crate) fn of_fits(fits: &[Fit], in_full: bool) -> Table {
    let longest = fits.iter().map(Fit::parameters).max_by_key(|all| all.len()).unwrap_or_default();
    let mut labels = Vec::from(plain(["file", "curve"]));
    // A netlist has its own temperatures and cells, and may have a free path of either name.
    let with_conditions = in_full && fits.iter().all(|fit| fit.model.is_some());
    if in_full {
        labels.extend(plain(["model", "method"]));
    }
    if with_conditions {
        labels.extend([Label::new("temperature", Unit::Celsius), Label::new("cells", Unit::One)]);
    }
    for Parameter { name, unit, .. } in longest {
        // One prefix cannot serve a column that spans decades.
        let bare = || Label::new(Shown::base(*unit).heading(name), Unit::One);
        labels.push(if in_full { Label::new(name, *unit) } else { bare() });
        labels.extend(in_full.then(|| Label::new(format!("{name}_std_error"), *unit)));
    }
    labels.push(Label::new("rmse", Unit::Ampere));
    labels.extend(plain(["r2", "chi2", "warnings"]));
    if in_full {
        labels.extend(metric_labels("measured_").into_iter().chain(metric_labels("fitted_")));
    }
    let mut table = Table::new(labels);
    for fit in fits {
        let mut row = Vec::from(identity(&fit.curve));
        if in_full {
            row.extend([fit.model_name().into(), fit.method.to_string().into()]);
        }
        if with_conditions {
            row.extend([fit.temperature.into(), fit.cells.into()]);
        }
        for own in (0..longest.len()).map(|k| fit.parameters.get(k)) {
            row.push(own.map(Parameter::value).into());
            row.extend(in_full.then(|| own.and_then(Parameter::std_error).into()));
        }
        let warnings = if in_full { fit.warnings.join(". ").into() } else { fit.warnings.len().into() };
        row.extend([fit.rmse.into(), fit.r2.into(), fit.chi2.into(), warnings]);
        table.push(row.into_iter().chain(metric_cells(&fit.curve.metrics)).chain(metric_cells(&fit.fitted)));
    }
    table
}

/// Everything about one fit, or about the fits of one netlist, which share their parameters.
pub(crate) fn in_detail(fits: &[Fit]) -> String {
    let Some(first) = fits.first() else { return String::new() };
    let mut text = format!("{}, by {}", first.model_name(), first.method);
    if first.model.is_some() {
        text += &format!(", at {} °C", short(first.temperature, 5));
    }
    if first.cells > 1 {
        text += &format!(", for one of {} cells in series", first.cells);
    }
    text += &format!("\n\n{}", parameters(&first.parameters));
    for fit in fits {
        let (place, points) = (one_line(&fit.curve.place()), counted(fit.current.len(), "point"));
        let shown = Shown::suiting(Unit::Ampere, fit.rmse);
        let rmse = significant(fit.rmse * shown.factor, 5);
        let chi2 = fit.chi2.map(|chi2| format!(", χ² {}", significant(chi2, 3))).unwrap_or_default();
        text += &format!("\n{place}: {points}, RMSE {rmse} {}, R² {:.6}{chi2}\n", shown.symbol, fit.r2);
        let comparison = comparison(&fit.curve.metrics, &fit.fitted);
        if !comparison.is_empty() {
            text += &format!("\n{comparison}");
        }
    }
    if !first.matches.is_empty() {
        text += &format!("\n{}", super::matches::summary(&first.matches));
    }
    text
}

fn parameters(parameters: &[Parameter]) -> Table {
    let mut table = Table::of_text(&["parameter", "value", "standard error"]);
    for Parameter { name, unit, value, std_error, is_free, is_at_bound } in parameters {
        let shown = Shown::suiting(*unit, *value);
        let error = match std_error {
            Some(error) => format!("± {}", significant(error * shown.factor, 2)),
            None if !is_free => "held".into(),
            None if *is_at_bound => "on a bound".into(),
            None => "–".into(),
        };
        table.push([shown.heading(name).into(), (value * shown.factor).into(), error.into()]);
    }
    table
}

fn comparison(measured: &Metrics, fitted: &Metrics) -> Table {
    let mut table = Table::of_text(&["metric", "measured", "fitted", "difference (%)"]);
    for ((name, unit, measured), (.., fitted)) in measured.all().into_iter().zip(fitted.all()) {
        let Some(size) = measured.or(fitted) else { continue };
        let shown = Shown::suiting(unit, size);
        let [a, b] = [measured, fitted].map(|value| value.map(|value| value * shown.factor).into());
        let difference =
            measured.zip(fitted).map(|(measured, fitted)| (1e5 * (fitted / measured - 1.0)).round() / 1e3);
        table.push([shown.heading(name).into(), a, b, difference.map_or(Cell::Empty, Cell::Given)]);
    }
    table
}

/// CSV with a row for each reading, and the fitted current beside it where there is one.
pub(crate) fn write_points<'a>(
    out: &mut dyn Write,
    curves: impl Iterator<Item = (&'a Curve, Option<&'a [f64]>)>,
) -> io::Result<()> {
    let block = |(curve, fitted): (&'a Curve, Option<&'a [f64]>)| {
        let mut prefix = Vec::new();
        push_cells(&mut prefix, &identity(curve));
        Block { prefix, columns: [curve.voltage(), curve.current()].into_iter().chain(fitted).collect() }
    };
    let blocks: Vec<Block> = curves.map(block).collect();
    let columns = [("voltage", Unit::Volt), ("current", Unit::Ampere), ("fitted_current", Unit::Ampere)];
    let columns = columns.into_iter().take(blocks.first().map_or(2, |block| block.columns.len()));
    let labels =
        plain(["file", "curve"]).into_iter().chain(columns.map(|(name, unit)| Label::new(name, unit)));
    csv::write_header(out, &Vec::from_iter(labels))?;
    csv::write_blocks(out, &blocks)
}

/// One row for each point of each contour.
pub(crate) fn of_contours(fits: &[Fit]) -> Table {
    let mut table = Table::of_text(&["fit", "x_name", "y_name", "delta_chi2", "piece", "x", "y"]);
    for (number, contours) in
        (1usize..).zip(fits).flat_map(|(number, fit)| fit.contours.iter().map(move |own| (number, own)))
    {
        let [x_name, y_name] = contours.parameters.each_ref().map(Parameter::name);
        for ((_, rise), pieces) in crate::fit::contours::LEVELS.into_iter().zip(&contours.lines) {
            for (piece, &(x, y)) in
                (1usize..).zip(pieces).flat_map(|(piece, points)| points.iter().map(move |at| (piece, at)))
            {
                table.push([
                    number.into(),
                    x_name.into(),
                    y_name.into(),
                    rise.into(),
                    piece.into(),
                    x.into(),
                    y.into(),
                ]);
            }
        }
    }
    table
}
