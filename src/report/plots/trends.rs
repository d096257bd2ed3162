//! Metrics against a swept value, and their spread over Monte Carlo draws.

use std::collections::HashMap;
use std::ops::Range;

use super::family::{Key, assignments, grouped, longest_path, numbers, printed, swept_axis};
use super::{axis, columns_for, suits_log};
use crate::report::figure::{Axis, Color, Figure, Marker, Panel, Series, Stroke, Style, bounds};
use crate::report::metrics::{Metrics, Statistics, sweep_points};
use crate::report::spread;
use crate::results::{AnalysisKind, Label, Results, Run};
use crate::units::Unit;

const MOST_PANELS: usize = 6;
const MOST_LINES: usize = 60;
/// Lines of more points than this get no markers.
const MOST_MARKERS: usize = 30;

/// The metrics that get a panel.
fn chosen<'a>(results: &Results, metrics: &'a Metrics) -> Vec<(&'a Label, &'a [f64])> {
    let find = |name: &&str| metrics.defined().find(|metric| metric.0.name == *name);
    let has = |name| find(&name).is_some();
    // Each panel shows the first of its metrics that is defined.
    let mut panels: Vec<&[&str]> = vec![&["jsc", "isc"], &["voc"], &["ff"], &["efficiency", "pmax"]];
    match results.kind {
        AnalysisKind::Iv if !has("voc") => {
            panels = vec![&["peak_current"], &["peak_voltage"], &["valley_current"], &["valley_voltage"]];
        }
        AnalysisKind::Iv if has("tpv_efficiency") => {
            panels.extend([&["tpv_efficiency"][..], &["power_density"]])
        }
        AnalysisKind::Iv if has("pmax_down") && has("efficiency") => {
            panels.extend([&["pmax"][..], &["pmax_down"]])
        }
        AnalysisKind::Iv => panels.push(&["pmax_down"]),
        _ => return metrics.defined().take(MOST_PANELS).collect(),
    }
    panels.into_iter().filter_map(|names| names.iter().find_map(find)).collect()
}

/// The path with the most values is the x axis. With draws, lines join the medians.
pub(super) fn against_sweep(results: &Results, metrics: &Metrics) -> Option<Figure> {
    let points: HashMap<usize, Range<usize>> =
        sweep_points(results).into_iter().map(|point| (results.runs[point.start].index, point)).collect();
    let firsts: Vec<&Run> = results.runs.iter().filter(|run| points.contains_key(&run.index)).collect();
    let mut others: Vec<usize> = (0..results.swept.len()).collect();
    let along = longest_path(&others, &firsts)?;
    others.remove(along);
    let abscissa = Abscissa::new(&results.swept[along], along, &firsts);
    let key = Key::new(&results.swept, others.clone(), &firsts);
    let lines = spread(&grouped(&firsts, &others), MOST_LINES);
    let percentiles: &[u8] = if results.draws.is_some() { &[50, 5, 95] } else { &[50] };
    let panel = |(label, values): (&Label, &[f64])| {
        let decades =
            bounds(values.iter().copied()).is_some_and(|(low, high)| low > 0.0 && high > 50.0 * low);
        let log = decades && abscissa.log && label.unit != Unit::Fraction;
        let mut panel = Panel::new(abscissa.axis.clone(), if log { axis(label).log() } else { axis(label) });
        for (line, &percent) in lines.iter().flat_map(|line| percentiles.iter().map(move |p| (line, p))) {
            let height = |run: &Run| {
                Statistics::of(&values[points[&run.index].clone()]).map(|all| all.percentile(percent))
            };
            let mut points: Vec<_> =
                line.iter().map(|run| (abscissa.of(run), height(run).unwrap_or(f64::NAN))).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let style = Style::line(key.color(line[0]));
            let style = match percent {
                50 if line.len() <= MOST_MARKERS => style.marker(Marker::Dot).weight(0.8),
                50 => style,
                _ => style.stroke(Stroke::Dashed).weight(0.6),
            };
            panel.add(Series::new(points, style));
        }
        panel
    };
    let panels: Vec<Panel> = chosen(results, metrics).into_iter().map(panel).collect();
    let (count, band) = (panels.len(), Style::line(Color::GREY).stroke(Stroke::Dashed).weight(0.6));
    let marks = results
        .draws
        .map(|_| vec![("median".into(), Style::line(Color::GREY)), ("5 % and 95 %".into(), band)]);
    (count > 0).then(|| key.explain(Figure::new(panels, columns_for(count)), marks.unwrap_or_default()))
}

/// Where each run lies along the x axis: at its number, or at the place of its text.
struct Abscissa {
    axis: Axis,
    log: bool,
    places: HashMap<usize, f64>,
}

impl Abscissa {
    fn new(label: &Label, path: usize, runs: &[&Run]) -> Self {
        if let Some(numbers) = numbers(path, runs) {
            let (axis, log) = (swept_axis(label, &numbers), suits_log(&numbers));
            return Self { axis, log, places: runs.iter().map(|run| run.index).zip(numbers).collect() };
        }
        let groups = grouped(runs, &[path]);
        let names = groups.iter().map(|group| printed(&group[0].params()[path], label)).collect();
        let places = groups
            .iter()
            .zip(0..)
            .flat_map(|(group, k)| group.iter().map(move |run| (run.index, f64::from(k))));
        Self { axis: Axis::categories(&label.name, names), log: false, places: places.collect() }
    }

    fn of(&self, run: &Run) -> f64 {
        self.places[&run.index]
    }
}

/// The draws at the first point of the sweep.
pub(super) fn histograms(results: &Results, metrics: &Metrics) -> Option<Figure> {
    results.draws?;
    let point = sweep_points(results).into_iter().next()?;
    let panel = |(label, values): (&Label, &[f64])| {
        let values = &values[point.clone()];
        let all = Statistics::of(values)?;
        let mut panel = Panel::histogram(axis(label), Axis::new("Draws", Unit::One), values);
        panel.extend(
            [5, 50, 95].map(|percent| Series::vertical(all.percentile(percent), percentile_style(percent))),
        );
        Some(panel)
    };
    let panels: Vec<Panel> = chosen(results, metrics).into_iter().filter_map(panel).collect();
    let paths: Vec<usize> = (0..results.swept.len()).collect();
    let at = assignments(&results.swept, &paths, &results.runs[0]);
    let caption = format!(
        "{} draws{}{at}. Lines: 5 %, median and 95 %.",
        point.len(),
        if at.is_empty() { "" } else { " at " }
    );
    let count = panels.len();
    (count > 0).then(|| Figure::new(panels, columns_for(count)).caption(caption))
}

fn percentile_style(percent: u8) -> Style {
    Style::line(Color::INK).weight(0.6).stroke(if percent == 50 { Stroke::Solid } else { Stroke::Dashed })
}
