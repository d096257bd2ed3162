//! The figures of `[plots]`.

mod lookup;
mod styles;

use super::family::{MOST_CURVES, assignments, grouped, longest_path, swept_axis};
use super::iv::{self, Curves};
use super::sweep::Points;
use super::trace::{self, Member};
use super::{columns_for, names};
use crate::report::figure::{Axis, Color, Figure, Marker, Panel, Series, Style};
use crate::report::spread;
use crate::results::chart::{Chart, ChartAxis, ChartKind, Term};
use crate::results::{AnalysisKind, Results, Run};
use crate::units::Unit;
use lookup::Lookup;
use styles::{Group, Styles};

const MOST_MAPS: usize = 9;
/// Open markers for more measured points than this would hide the line beneath them.
const SPARSE: usize = 80;

/// `all` has the results of the chart's analyses, in their order.
pub(crate) fn figure(chart: &Chart, all: &[&Results]) -> Figure {
    let totals = Vec::from_iter(
        all.iter().map(|results| results.by_point().filter(|totals| chart.reads_only(totals))),
    );
    let all = &Vec::from_iter(all.iter().zip(&totals).map(|(rows, totals)| totals.as_ref().unwrap_or(rows)));
    let figure = match chart.kind {
        ChartKind::Usual => {
            let figure = super::usual(all[0]).into_iter().next().unwrap_or_default().1;
            return if chart.title.is_some() { figure.source(None) } else { figure }.styled(chart);
        }
        ChartKind::Map => map(chart, all[0]),
        ChartKind::Rows | ChartKind::Runs => lines(chart, all),
    };
    let figure = all.iter().fold(figure, |figure, results| figure.caption(super::partial(results)));
    let heading = all.first().filter(|_| all.len() == 1).and_then(|results| results.heading.as_ref());
    figure.title(heading.map_or("", String::as_str)).styled(chart)
}

fn terms_of<'a>(axis: &'a ChartAxis, results: &Results) -> Vec<(usize, &'a Term)> {
    axis.terms.iter().enumerate().filter(|(_, term)| term.analyses.contains(&results.name)).collect()
}

fn axis_of(terms: &[&Term]) -> Axis {
    match terms {
        [only] => names::axis(&only.label),
        _ => Axis::new(names::of_unit(terms[0].unit()), terms[0].unit()),
    }
}

fn map(chart: &Chart, results: &Results) -> Figure {
    let (lookup, points, z) = (Lookup::new(results), Points::new(results), &chart.z.terms[0]);
    let paths = [&chart.x, &chart.y].map(|axis| lookup.path(&axis.terms[0].label.name).unwrap_or(0));
    let [mut x, mut y] = paths.map(|path| points.abscissa(path));
    (x.axis, y.axis) = (x.axis.styled(&chart.x), y.axis.styled(&chart.y));
    let (others, values) = (points.paths_but(&paths), lookup.of_runs(z));
    let groups = grouped(&points.firsts, &others);
    let panel =
        |runs: Vec<&Run>| {
            let mut panel = points.surface(&runs, [&x, &y], &values, names::axis(&z.label));
            panel.extend(chart.data.iter().enumerate().map(|(k, set)| {
                Series::data(set, Style::markers(Color::INK, Marker::nth(k))).label(&set.label)
            }));
            if others.is_empty() { panel } else { panel.title(assignments(&results.swept, &others, runs[0])) }
        };
    let panels = Vec::from_iter(spread(&groups, MOST_MAPS).into_iter().map(panel));
    let caption = if groups.len() > MOST_MAPS { "Part of the sweep is drawn." } else { "" };
    let columns = columns_for(panels.len());
    Figure::new(panels, columns).caption(caption).caption(if results.draws.is_some() {
        "Medians of the draws."
    } else {
        ""
    })
}

/// One analysis within a plot of lines.
struct Source<'a> {
    lookup: Lookup<'a>,
    points: Points<'a>,
    x: &'a Term,
    /// The swept path that its lines run along, if they do not run through rows.
    along: Option<usize>,
    /// Each run is a point.
    by_runs: bool,
}

impl<'a> Source<'a> {
    fn new(chart: &'a Chart, results: &'a Results) -> Option<Self> {
        let (lookup, points, x) =
            (Lookup::new(results), Points::new(results), terms_of(&chart.x, results).first()?.1);
        let named = x.names.iter().find_map(|name| lookup.path(name));
        let along = named.or_else(|| longest_path(&points.paths_but(&[]), &points.firsts));
        let by_runs = chart.has_point_for_each_run(results.kind);
        Some(Self { along: along.filter(|_| by_runs), by_runs, lookup, points, x })
    }

    /// The path that x is.
    fn path(&self) -> Option<usize> {
        self.along.filter(|_| self.lookup.path(&self.x.label.name).is_some())
    }

    fn axis(&self) -> Axis {
        let results = self.lookup.results;
        let stepped = results
            .runs
            .first()
            .and_then(|run| run.table().first())
            .filter(|column| self.x.is(&column.0.name));
        match (self.path(), stepped) {
            (Some(path), _) => self.points.abscissa(path).axis,
            (_, Some(_)) if results.kind == AnalysisKind::Iv => names::axis(&self.x.label).rooted(),
            (_, Some((label, values))) if results.kind != AnalysisKind::Transient => {
                swept_axis(label, values).tight()
            }
            (_, Some(_)) => names::axis(&self.x.label).tight(),
            _ => names::axis(&self.x.label),
        }
    }

    /// The curves of a port, if that is what `y` shows.
    fn curves<'t>(&self, y: &'t Term) -> Option<Curves<'t>> {
        let is_curve =
            self.x.is("voltage") && ["current", "current_density", "power"].iter().any(|name| y.is(name));
        (self.lookup.results.kind == AnalysisKind::Iv && is_curve)
            .then(|| Curves::new(self.lookup.results, &y.label))
    }

    /// Whether each draw is a dot, as it has an x of its own.
    fn is_scattered(&self) -> bool {
        self.by_runs
            && self.points.results.draws.is_some()
            && self.x.names.iter().all(|name| self.lookup.path(name).is_none())
    }

    fn trends(&self, y: &Term, members: &[Member]) -> Vec<Series> {
        let (xs, ys, points) = (self.lookup.of_runs(self.x), self.lookup.of_runs(y), &self.points);
        let abscissa = self.path().map(|path| points.abscissa(path));
        let line = |Member { runs, style, name }: &Member| {
            let series = match &abscissa {
                Some(abscissa) => points.line(&abscissa.sorted(runs), &ys, *style),
                None if self.is_scattered() => {
                    let draws =
                        runs.iter().flat_map(|run| points.draws(run, &xs).iter().zip(points.draws(run, &ys)));
                    vec![Series::new(
                        draws.map(|(x, y)| (*x, *y)),
                        Style::markers(style.color, Marker::Dot).weight(0.45),
                    )]
                }
                None => points.line(
                    &Vec::from_iter(runs.iter().map(|&run| (points.draws(run, &xs)[0], run))),
                    &ys,
                    *style,
                ),
            };
            Vec::from_iter(series.into_iter().map(|series| series.named(name)))
        };
        members.iter().flat_map(line).collect()
    }
}

/// If a panel shows only the curves of ports, a range for those of each analysis and for the measured ones.
fn axis_of_curves<'a>(
    chart: &Chart,
    drawn: impl Iterator<Item = (&'a Group<'a>, &'a (&'a Source<'a>, usize))>,
) -> Option<Axis> {
    let (mut axes, mut terms, mut is_lit) = (Vec::new(), Vec::new(), false);
    for (group, &(source, term)) in drawn {
        let runs = group.lines.concat();
        axes.push(source.curves(&chart.y.terms[term])?.axis(&runs));
        is_lit |= runs.iter().any(|run| run.metric("pmax").is_some());
        terms.push(term);
    }
    let sets = chart.data.iter().filter(|set| terms.contains(&set.term));
    let simulated = axes.into_iter().reduce(|all, axis| all.joined(&axis))?;
    Some(sets.filter_map(|set| iv::measured_range(&set.points, is_lit)).fold(simulated, Axis::covering))
}

fn lines(chart: &Chart, all: &[&Results]) -> Figure {
    let sources = Vec::from_iter(all.iter().filter_map(|results| Source::new(chart, results)));
    let mut units: Vec<Unit> = Vec::new();
    chart
        .y
        .terms
        .iter()
        .for_each(|term| units.extend((!units.contains(&term.unit())).then_some(term.unit())));
    let panel_of = |term: &Term| units.iter().position(|unit| *unit == term.unit()).unwrap_or(0);
    let (mut groups, mut owners, mut is_thinned) = (Vec::new(), Vec::new(), false);
    for source in &sources {
        let (results, paths) = (source.lookup.results, source.points.paths_but(source.along.as_slice()));
        let runs = if source.by_runs { source.points.firsts.clone() } else { Vec::from_iter(&results.runs) };
        let lines = grouped(&runs, &paths);
        is_thinned |= lines.len() > MOST_CURVES;
        let (lines, terms) = (spread(&lines, MOST_CURVES), terms_of(&chart.y, results));
        for &(place, term) in &terms {
            let analysis = (all.len() > 1).then(|| results.heading.clone().unwrap_or(results.name.clone()));
            let name = Vec::from_iter(
                analysis.into_iter().chain((terms.len() > 1).then(|| names::of(&term.label.name))),
            );
            let names = lines.iter().map(|runs| assignments(&results.swept, &paths, runs[0])).collect();
            let (swept, paths, lines) = (&results.swept[..], paths.clone(), lines.clone());
            groups.push(Group { name: name.join(": "), swept, paths, lines, names, panel: panel_of(term) });
            owners.push((source, place));
        }
    }
    let Some(first) = sources.first() else { return Figure::default() };
    let styles = Styles::new(&groups, &chart.labels);
    let members =
        Vec::from_iter(groups.iter().zip(&styles.of_lines).map(|(group, styles)| group.members(styles)));
    let alone = members.iter().flatten().count() == 1 && members[0][0].runs.len() == 1;

    let panel = |(place, unit): (usize, &Unit)| {
        let terms = Vec::from_iter(chart.y.terms.iter().filter(|term| term.unit() == *unit));
        let drawn = groups.iter().zip(&owners).filter(|(group, _)| group.panel == place);
        let y = match axis_of_curves(chart, drawn) {
            Some(axis) => axis,
            None if chart.kind == ChartKind::Runs => axis_of(&terms).least_span(super::trends::LEAST_SPAN),
            None => axis_of(&terms),
        };
        let x = if chart.x.terms.len() > 1 { axis_of(&Vec::from_iter(&chart.x.terms)) } else { first.axis() };
        let panel = Panel::new(x, y);
        if first.x.is("z_real") && terms[0].is("-z_imag") { panel.equal_scales() } else { panel }
    };
    let mut panels = Vec::from_iter(units.iter().enumerate().map(panel));
    let mut marks = Vec::new();
    let only_color =
        members.iter().flatten().next().filter(|_| styles.is_silent()).map(|member| member.style.color);
    for ((group, members), &(source, term)) in groups.iter().zip(&members).zip(&owners) {
        let (panel, y) = (&mut panels[group.panel], &chart.y.terms[term]);
        if source.by_runs {
            panel.extend(source.trends(y, members));
            let has_band = source.lookup.results.draws.is_some() && !source.is_scattered();
            marks.extend(
                trace::band_marks(only_color.unwrap_or(Color::GREY)).into_iter().filter(|_| has_band),
            );
            continue;
        }
        let (xs, ys) = (source.lookup.of_rows(source.x), source.lookup.of_rows(y));
        panel
            .extend(members.iter().flat_map(|member| member.lines(&|run| Some([xs(run)?, ys(run)?]), alone)));
        marks.extend(trace::marks(members.iter(), alone));
        if let Some(curves) = source.curves(y).filter(|_| iv::is_marked(members)) {
            panel.extend(members.iter().flat_map(|member| curves.peaks(member, alone)));
            // A paper has the values in its text.
            let is_brief = !chart.data.is_empty() || chart.paper.millimetres.is_some();
            let brief = |(name, style): (String, Style)| {
                (name.split(':').take(if is_brief { 1 } else { 2 }).collect::<Vec<_>>().join(":"), style)
            };
            marks.extend(curves.marks(&Vec::from_iter(members), alone).into_iter().map(brief));
        }
    }
    if let Some(color) = only_color.filter(|_| !chart.data.is_empty()) {
        let style =
            if first.is_scattered() { Style::markers(color, Marker::Dot) } else { Style::line(color) };
        let name = marks.extract_if(.., |mark| mark.0 == trace::MEDIAN).last();
        marks
            .insert(0, (name.map_or("simulated".into(), |median| format!("simulated, {}", median.0)), style));
    }
    for (place, set) in chart.data.iter().enumerate() {
        // Data take the colours of the lines of their term, if they pair off with them.
        let lines = Vec::from_iter(
            members.iter().zip(&owners).filter(|pair| pair.1.1 == set.term).flat_map(|pair| pair.0),
        );
        let rank = |count: usize| chart.data[..count].iter().filter(|other| other.term == set.term).count();
        let color = match rank(chart.data.len()) {
            sets if sets == lines.len() && !alone => lines[rank(place)].style.color,
            1 => Color::INK,
            _ => Color::nth(lines.len() + rank(place)),
        };
        let style = match set.points.len() {
            ..=SPARSE => Style::markers(color, Marker::nth(rank(place))).weight(0.85),
            _ => Style::markers(color, Marker::Dot).weight(0.35),
        };
        panels[panel_of(&chart.y.terms[set.term])].add(Series::data(set, style));
        let is_of_several = chart.data.iter().any(|other| other.label == set.label && other.term != set.term);
        marks.push((set.label.clone(), if is_of_several { style.colored(Color::GREY) } else { style }));
    }
    let mut seen = std::collections::HashSet::new();
    marks.retain(|mark| seen.insert(mark.0.clone()));
    let caption =
        if is_thinned { format!("At most {MOST_CURVES} lines of a sweep are drawn.") } else { String::new() };
    let failed = all.iter().flat_map(|results| &results.runs).filter(|run| run.fault().is_some()).count();
    let failed = if failed > 0 {
        format!("{} stopped early.", crate::text::counted(failed, "run"))
    } else {
        String::new()
    };
    styles.explain(Figure::new(panels, 1).caption(caption).caption(failed), marks)
}
