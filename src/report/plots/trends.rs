//! Metrics against a swept value, and their spread over Monte Carlo draws.

use super::family::{Key, assignments, grouped, longest_path};
use super::names::{self, axis};
use super::sweep::Points;
use super::{columns_for, trace};
use crate::report::figure::{Axis, Color, Figure, Panel, Series, Stroke, Style, bounds};
use crate::report::metrics::{Metrics, Statistics, sweep_points};
use crate::report::spread;
use crate::results::{AnalysisKind, Label, Results, Run};
use crate::units::Unit;
use crate::units::format::{quantity, typeset};

const MOST_PANELS: usize = 6;
const MOST_LINES: usize = 60;
/// A metric that changes by less than this share gets a word in the caption, and no panel.
const CONSTANT: f64 = 1e-3;
/// Nor does a smaller change than this fill a panel.
pub(super) const LEAST_SPAN: f64 = 0.02;
/// Over a log axis, a metric that grows by this factor gets one too.
const DECADES: f64 = 100.0;

type Column<'a> = (&'a Label, &'a [f64]);

/// The metrics that get a panel, and a sentence on those that do not change.
fn chosen<'a>(
    results: &Results,
    metrics: &'a Metrics,
    runs: std::ops::Range<usize>,
) -> (Vec<Column<'a>>, String) {
    let find = |name: &&str| metrics.defined().find(|metric| metric.0.name == *name);
    let repeats = |name, other| {
        find(&name).zip(find(&other)).is_some_and(|(a, b)| {
            a.1.iter().zip(b.1).all(|(a, b)| (a - b).is_nan() || (a - b).abs() <= CONSTANT * b.abs())
        })
    };
    // Each panel shows the first of its metrics that is defined.
    let mut panels: Vec<&[&str]> =
        vec![&["jsc", "isc"], &["voc"], &["ff"], &["vmp"], &["power_density", "pmax"], &["efficiency"]];
    match results.kind {
        AnalysisKind::Iv if find(&"voc").is_none() => {
            panels = vec![&["peak_current"], &["peak_voltage"], &["valley_current"], &["valley_voltage"]];
        }
        AnalysisKind::Iv if find(&"tpv_efficiency").is_some() => {
            panels[4..].copy_from_slice(&[&["power_density"], &["tpv_efficiency"]])
        }
        AnalysisKind::Iv => panels[4] = &["pmax"],
        _ => panels.clear(),
    }
    panels.extend(
        (results.kind == AnalysisKind::Iv && !repeats("pmax_down", "pmax")).then_some(&["pmax_down"][..]),
    );
    let all: Vec<Column> = match results.kind {
        AnalysisKind::Iv => {
            let optimized = metrics.defined().take(results.study.optimized.len());
            optimized.chain(panels.into_iter().filter_map(|names| names.iter().find_map(find))).collect()
        }
        _ => metrics.defined().take(4 * MOST_PANELS).collect(),
    };
    let level = |(_, values): &Column| {
        let (low, high) = bounds(values[runs.clone()].iter().copied())?;
        (high - low <= CONSTANT * low.abs().max(high.abs())).then_some(low.midpoint(high))
    };
    let (constant, varying): (Vec<Column>, Vec<Column>) =
        all.into_iter().partition(|column| level(column).is_some());
    let most = if results.kind == AnalysisKind::Iv { usize::MAX } else { MOST_PANELS };
    if varying.is_empty() || constant.is_empty() {
        return (varying.into_iter().chain(constant).take(most).collect(), String::new());
    }
    let told = |column: &Column| {
        Some(format!("{} {}", names::of(&column.0.name), typeset(&quantity(level(column)?, column.0.unit))))
    };
    let told = Vec::from_iter(constant.iter().take(MOST_PANELS).filter_map(told)).join("; ");
    (varying.into_iter().take(most).collect(), format!("Constant within 0.1 %: {told}."))
}

/// The path with the most values is the x axis. A second with more values than there are colours makes heat maps.
pub(super) fn against_sweep(results: &Results, metrics: &Metrics) -> Option<Figure> {
    let points = Points::new(results);
    let along = longest_path(&points.paths_but(&[]), &points.firsts)?;
    let (abscissa, others) = (points.abscissa(along), points.paths_but(&[along]));
    let (columns, caption) = chosen(results, metrics, 0..results.runs.len());
    let count = Some(columns.len()).filter(|count| *count > 0)?;
    let lines = grouped(&points.firsts, &others);
    let height = |(label, values): Column| {
        let decades =
            bounds(values.iter().copied()).is_some_and(|(low, high)| low > 0.0 && high > DECADES * low);
        let log = decades && abscissa.axis.is_log() && label.unit != Unit::Fraction;
        if log { axis(label).log() } else { axis(label).least_span(LEAST_SPAN) }
    };
    if let (&[across], true) = (&others[..], lines.len() > Color::DISTINCT) {
        let ordinate = points.abscissa(across);
        let panel =
            |column: Column| points.surface(&points.firsts, [&abscissa, &ordinate], column.1, height(column));
        let figure = Figure::new(columns.into_iter().map(panel).collect(), if count > 4 { 3 } else { 2 });
        return Some(figure.caption(caption).caption(if results.draws.is_some() {
            "Medians of the draws."
        } else {
            ""
        }));
    }
    let (key, drawn) = (Key::new(&results.swept, others.clone(), &points.firsts), spread(&lines, MOST_LINES));
    let panel = |column: Column| {
        let mut panel = Panel::new(abscissa.axis.clone(), height(column));
        let line = |runs: &Vec<&Run>| {
            let name = assignments(&results.swept, &others, runs[0]);
            let series = points.line(&abscissa.sorted(runs), column.1, Style::line(key.color(runs[0])));
            series.into_iter().map(move |series| series.named(&name))
        };
        panel.extend(drawn.iter().flat_map(line));
        panel
    };
    let marks =
        results.draws.map(|_| trace::band_marks(if lines.len() == 1 { Color::nth(0) } else { Color::GREY }));
    let thinned =
        (drawn.len() < lines.len()).then(|| format!("{} of {} lines are drawn.", drawn.len(), lines.len()));
    let figure = Figure::new(columns.into_iter().map(panel).collect(), columns_for(count));
    Some(key.explain(figure.caption(caption).caption(thinned.unwrap_or_default()), marks.unwrap_or_default()))
}

/// The draws at the first point of the sweep.
pub(super) fn histograms(results: &Results, metrics: &Metrics) -> Option<Figure> {
    results.draws?;
    let point = sweep_points(results).into_iter().next()?;
    let panel = |(label, values): (&Label, &[f64])| {
        let values = &values[point.clone()];
        let all = Statistics::of(values)?;
        let mut panel = Panel::histogram(axis(label), Axis::new("Draws", Unit::One).whole(), values);
        panel.extend(
            [5, 50, 95].map(|percent| Series::vertical(all.percentile(percent), percentile_style(percent))),
        );
        Some(panel)
    };
    let (columns, constants) = chosen(results, metrics, point.clone());
    let panels: Vec<Panel> = columns.into_iter().filter_map(panel).collect();
    let paths: Vec<usize> = (0..results.swept.len()).collect();
    let at = assignments(&results.swept, &paths, &results.runs[0]);
    let caption = format!(
        "{} draws{}{at}. Lines: 5 %, median and 95 %.",
        point.len(),
        if at.is_empty() { "" } else { " at " }
    );
    let count = panels.len();
    (count > 0).then(|| Figure::new(panels, columns_for(count)).caption(caption).caption(constants))
}

fn percentile_style(percent: u8) -> Style {
    Style::line(Color::INK).weight(0.6).stroke(if percent == 50 { Stroke::Solid } else { Stroke::Dashed })
}
