//! The probes of a netlist's fit, as tables and as a figure.

use std::path::Path;

use super::plots::{points as markers, residual_axis};
use crate::fit::Matched;
use crate::math::least_squares::extent;
use crate::report::figure::{Axis, Color, Figure, Legend, Marker, Panel, Series, Style};
use crate::report::table::{Cell, Table, plain};
use crate::results::{Label, distinct};
use crate::text::{listed, one_line};
use crate::units::Unit;
use crate::units::format::{Shown, significant};

/// Forward currents that span this factor are drawn by their logarithm.
const WIDE: f64 = 30.0;

/// A row for each probe.
pub(super) fn summary(matches: &[Matched]) -> Table {
    let mut table = Table::of_text(&["probe", "matched to", "points", "RMSE", "largest error"]);
    for matched in matches {
        let shown = Shown::suiting(matched.unit, matched.rmse());
        let [rmse, largest] = [matched.rmse(), matched.max_error()]
            .map(|error| format!("{} {}", significant(error * shown.factor, 3), shown.symbol).into());
        let [probe, place] = [&matched.probe, &matched.place()].map(|text| one_line(text).into());
        table.push([probe, place, matched.port.len().into(), rmse, largest]);
    }
    table
}

/// A row for each reading.
pub(crate) fn points(matches: &[Matched]) -> Table {
    let port = [Label::new("voltage", Unit::Volt), Label::new("current", Unit::Ampere)];
    let labels = plain(["probe", "file", "column"]).into_iter().chain(port);
    let mut table = Table::new(labels.chain(plain(["measured", "fitted", "unit"])));
    for matched in matches {
        for ((&port, &measured), &fitted) in matched.port.iter().zip(&matched.measured).zip(&matched.fitted) {
            let names =
                [&matched.probe, &matched.file, &matched.column].map(|text| Cell::from(text.as_str()));
            let port = [false, true]
                .map(|is_current| (is_current == matched.is_against_current).then_some(port).into());
            let values = [measured.into(), fitted.into(), matched.unit.symbol().into()];
            table.push(names.into_iter().chain(port).chain(values));
        }
    }
    table
}

/// Each probe's readings and its fitted line, above the residuals. Those with the same axes share a panel.
pub(crate) fn figure(matches: &[Matched]) -> Option<Figure> {
    let kind = |matched: &Matched| (matched.unit, matched.is_against_current, matched.is_relative);
    let mut groups: Vec<Vec<(usize, &Matched)>> = Vec::new();
    for (k, matched) in matches.iter().enumerate() {
        match groups.iter_mut().find(|group| kind(group[0].1) == kind(matched)) {
            Some(group) => group.push((k, matched)),
            None => groups.push(vec![(k, matched)]),
        }
    }
    let (upper, lower): (Vec<Panel>, Vec<Panel>) = groups.iter().map(|group| panels(group)).unzip();
    let name = |matched: &Matched| match matches.iter().filter(|other| other.probe == matched.probe).count() {
        1 => matched.probe.clone(),
        _ => format!("{}, {}", matched.probe, file_name(matched)),
    };
    let entries = matches.iter().enumerate().map(|(k, matched)| (name(matched), marks(k))).collect();
    let files = distinct(matches.iter().map(file_name).filter(|name| !name.is_empty()));
    (!matches.is_empty()).then(|| {
        Figure::new(upper.into_iter().chain(lower).collect(), groups.len())
            .legend(Legend { title: None, entries })
            .title(listed(files, 3))
            .caption("Marks are measured and lines fitted. Residual: measured less fitted.")
    })
}

fn file_name(matched: &Matched) -> String {
    Path::new(&matched.file).file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn marks(place: usize) -> Style {
    Style::markers(Color::nth(place), Marker::nth(place)).weight(0.9)
}

/// The port's axis, and the factor from each probe's `port` to it.
fn port_axis(group: &[(usize, &Matched)]) -> (Axis, Vec<f64>) {
    if !group[0].1.is_against_current {
        return (Axis::new("Voltage", Unit::Volt), vec![1.0; group.len()]);
    }
    let (low, high) = extent(group.iter().flat_map(|(_, matched)| matched.port.iter().copied()));
    let (is_forward, per_area) = (high <= 0.0, group.iter().all(|(_, matched)| matched.area.is_some()));
    let name = if is_forward { "Forward current" } else { "Current" };
    let axis = if per_area {
        Axis::new(format!("{name} density"), Unit::AmperePerCm2)
    } else {
        Axis::new(name, Unit::Ampere)
    };
    let sign = if is_forward { -1.0 } else { 1.0 };
    let factors = group.iter().map(|(_, matched)| sign / matched.area.filter(|_| per_area).unwrap_or(1.0));
    (if high < 0.0 && low / high > WIDE { axis.log() } else { axis }, factors.collect())
}

fn panels(group: &[(usize, &Matched)]) -> (Panel, Panel) {
    let (first, (x, factors)) = (group[0].1, port_axis(group));
    let name = match first.unit {
        Unit::Volt => "Probe's voltage",
        Unit::Ampere => "Probe's current",
        Unit::Watt => "Probe's power",
        _ => "Probe's capacitance",
    };
    let is_log =
        first.is_relative && group.iter().all(|(_, own)| own.measured.iter().all(|&value| value > 0.0));
    let y = Axis::new(name, first.unit);
    let mut upper = Panel::new(x.clone(), if is_log { y.log() } else { y });
    let (mut errors, mut residuals) = (Vec::new(), Vec::new());
    for (&(k, matched), factor) in group.iter().zip(factors) {
        let port = Vec::from_iter(matched.port.iter().map(|port| factor * port));
        let line = matched.line.iter().map(|&(port, value)| (factor * port, value));
        upper.add(Series::new(line, Style::line(Color::nth(k))).named(&matched.probe));
        upper.add(Series::new(markers(&port, &matched.measured), marks(k)).named(&matched.probe));
        let mut own = matched.residuals();
        if is_log {
            own.iter_mut().zip(&matched.measured).for_each(|(error, measured)| *error /= measured);
        }
        residuals.push(Series::new(markers(&port, &own), marks(k)).named(&matched.probe));
        errors.extend(own);
    }
    let mut lower =
        Panel::new(x, residual_axis(&errors, if is_log { Unit::Fraction } else { first.unit })).height(0.45);
    lower.extend(residuals);
    (upper, lower)
}
