//! The figures of a study: a table's energy and its rows, the objective around an optimum, and the shares of several loads.

use super::family::assignments;
use super::names::axis;
use super::{columns_for, trends};
use crate::report::figure::{Axis, Color, Figure, Marker, Panel, Series, Stroke, Style};
use crate::report::metrics::Metrics;
use crate::report::spread;
use crate::results::study::{Optimum, Total};
use crate::results::{AnalysisKind, Label, Results, Run};
use crate::tables::time;
use crate::units::Unit;

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// Of a table's rows, so many are drawn for each point of the sweep.
const MOST_DOTS: usize = 3000;

fn name(results: &Results, run: &Run) -> String {
    assignments(&results.swept, &Vec::from_iter(0..results.axes()), run)
}

pub(super) fn of_table(results: &Results, metrics: &Metrics) -> Vec<(&'static str, Figure)> {
    let totals = results.by_point().and_then(|totals| trends::against_sweep(&totals, &Metrics::of(&totals)));
    let all = [("months", by_month(results)), ("totals", totals), ("rows", rows(results, metrics))];
    all.into_iter().filter_map(|(part, figure)| Some((part, figure?))).collect()
}

fn thinned(drawn: usize, all: usize) -> String {
    if drawn < all { format!("{drawn} of {all} points of the sweep are drawn.") } else { String::new() }
}

/// The months of all years are added up.
fn by_month(results: &Results) -> Option<Figure> {
    let (table, totals) = (results.study.table.as_ref()?, results.totals()?);
    let (months, duration) =
        (Vec::from_iter(table.dates.iter().map(|&date| time::date(date)[1] as usize - 1)), table.duration?);
    let (first, last) = (*months.iter().min()?, *months.iter().max()?);
    let whole = Vec::from_iter(
        results.tables().zip(&totals).filter(|(_, total)| total.energy.is_some()).map(|(runs, _)| runs),
    );
    let energies = |runs: &[Run]| {
        let of_month = |month: usize| {
            let rows = runs
                .iter()
                .zip(&months)
                .filter(|row| *row.1 == month)
                .map(|(run, _)| [run.metric("pmax"), None]);
            ((month - first) as f64, Total::of(rows, duration).energy.unwrap_or_default())
        };
        Vec::from_iter((first..=last).map(of_month))
    };
    let (x, y) = (
        Axis::categories("Month", MONTHS[first..=last].iter().map(|&name| name.into()).collect()),
        Axis::new("Energy", Unit::WattHour),
    );
    let drawn = spread(&whole, Color::DISTINCT);
    let panel = match drawn[..] {
        _ if first == last || drawn.is_empty() => return None,
        [runs] if totals.len() == 1 => Panel::bars(x, y, energies(runs).into_iter(), 1.0),
        _ => {
            let mut panel = Panel::new(x, y.with_zero());
            let style = |k: usize| Style::line(Color::nth(k)).marker(Marker::Dot);
            panel.extend(
                drawn
                    .iter()
                    .enumerate()
                    .map(|(k, runs)| Series::new(energies(runs), style(k)).label(name(results, &runs[0]))),
            );
            panel
        }
    };
    Some(Figure::new(vec![panel], 1).caption(thinned(drawn.len(), totals.len())))
}

/// The main metrics against the table's first path, or else against the row.
fn rows(results: &Results, metrics: &Metrics) -> Option<Figure> {
    let is_main =
        |label: &Label| !results.kind.finds_power() || ["pmax", "efficiency"].contains(&label.name.as_str());
    let (path, mut start) = (results.swept.get(results.axes()), 0);
    let tables = Vec::from_iter(results.tables().map(|runs| {
        start += runs.len();
        (start - runs.len(), runs)
    }));
    let drawn = spread(&tables, Color::DISTINCT);
    let x_of = |run: &Run| match run.params().get(results.axes()) {
        Some(crate::results::Setting::Number(value)) => *value,
        _ => results.row_of(run).map_or(0.0, |row| row.0 as f64),
    };
    let panel = |(place, (label, values)): (usize, (&Label, &[f64]))| {
        let mut panel = Panel::new(path.map_or(Axis::new("Row", Unit::One).whole(), axis), axis(label));
        for (k, &(start, runs)) in drawn.iter().enumerate() {
            let dots = runs
                .iter()
                .zip(&values[start..])
                .step_by(runs.len().div_ceil(MOST_DOTS))
                .map(|(run, value)| (x_of(run), *value));
            let series = Series::new(dots, Style::markers(Color::nth(k), Marker::Dot).weight(0.45));
            panel.add(if place == 0 && drawn.len() > 1 {
                series.label(name(results, &runs[0]))
            } else {
                series
            });
        }
        panel
    };
    let panels =
        Vec::from_iter(metrics.defined().filter(|metric| is_main(metric.0)).take(4).enumerate().map(panel));
    let columns = columns_for(panels.len()).min(panels.len());
    (columns > 0).then(|| Figure::new(panels, columns).caption(thinned(drawn.len(), tables.len())))
}

pub(super) fn around_optima(results: &Results) -> Option<Figure> {
    let drawn = spread(
        &Vec::from_iter(results.optima().filter(|(_, optimum)| !optimum.slices.is_empty())),
        Color::DISTINCT,
    );
    let (_, first) = drawn.first()?;
    let panel = |(path, label): (usize, &Label)| {
        let x = if first.slices[path].is_log && first.found[path] > 0.0 {
            axis(label).log()
        } else {
            axis(label)
        };
        let y = if first.objective.name == label.name { x.clone() } else { axis(&first.objective) };
        let mut panel = Panel::new(x.tight(), y);
        for (k, &(run, Optimum { slices, found, value, .. })) in drawn.iter().enumerate() {
            let (trials, style) = (&slices[path].trials, Style::line(Color::nth(k)));
            if trials.iter().any(|trial| !trial.2) {
                panel.add(Series::new(
                    trials.iter().map(|trial| (trial.0, trial.1)),
                    style.weight(0.6).stroke(Stroke::Dashed),
                ));
            }
            let met = Series::new(
                trials.iter().map(|&(x, y, is_met)| (x, if is_met { y } else { f64::NAN })),
                style,
            );
            panel.add(if path == 0 && drawn.len() > 1 { met.label(name(results, run)) } else { met });
            panel.add(Series::new(
                [(found[path], *value)],
                Style::markers(Color::nth(k), Marker::Dot).weight(1.3),
            ));
        }
        panel
    };
    let panels = Vec::from_iter(results.study.optimized.iter().enumerate().map(panel));
    let is_missed = drawn
        .iter()
        .flat_map(|(_, optimum)| &optimum.slices)
        .flat_map(|slice| &slice.trials)
        .any(|trial| !trial.2);
    let (others, columns) = (
        if panels.len() > 1 { "The other values are at the optimum." } else { "" },
        columns_for(panels.len()).min(panels.len()),
    );
    Some(Figure::new(panels, columns).caption("Dots: the optimum.").caption(others).caption(if is_missed {
        "Dashed: a requirement is missed."
    } else {
        ""
    }))
}

/// The power of each port of an `mpp` that has one run.
pub(super) fn loads(results: &Results) -> Option<Figure> {
    let run =
        results.runs.first().filter(|_| results.kind == AnalysisKind::Mpp && results.planned_runs == 1)?;
    let powers = Vec::from_iter((1..).map_while(|port| run.metric(&format!("pmax_{port}"))));
    let ports = Axis::categories("Port", (1..=powers.len()).map(|port| port.to_string()).collect());
    let bars = powers.iter().enumerate().map(|(port, power)| (port as f64, *power));
    (!powers.is_empty())
        .then(|| Figure::new(vec![Panel::bars(ports, Axis::new("Power", Unit::Watt), bars, 1.0)], 1))
}
