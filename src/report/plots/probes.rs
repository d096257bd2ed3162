//! Probes against voltage, time or the stepped path.

use super::family::{Family, nth_color, swept_axis};
use super::names::{self, axis};
use super::trace::{self, Member};
use crate::report::figure::{Axis, Color, ColorBar, Figure, Marker, Panel, Series, Style};
use crate::report::metrics::run_name;
use crate::report::spread;
use crate::results::{AnalysisKind, Label, Run};
use crate::text::starred;
use crate::units::Unit;

const MOST_PANELS: usize = 6;
const MOST_LINES: usize = 200;
/// Runs side by side, where each has too many probes to share a panel with another.
const MOST_RUNS: usize = 3;

/// The places of a run's probes. Only they have brackets in their names.
fn probes(run: &Run, first: usize) -> Vec<usize> {
    (first..run.table().len()).filter(|&place| run.table()[place].0.name.contains('(')).collect()
}

pub(super) fn against_first_column(family: &Family) -> Option<Figure> {
    let first = family.runs().next()?;
    let places = Some(probes(first, 1)).filter(|places| !places.is_empty())?;
    let (label, values) = &first.table()[0];
    let x = match family.results.kind {
        AnalysisKind::Dc | AnalysisKind::Ac => swept_axis(label, values).tight(),
        _ => axis(label).tight(),
    };
    if family.single().is_some() || places.len() > MOST_PANELS {
        return Some(by_run(family, &x));
    }
    Some(family.figure(places.len(), family.marks(), |probe, facet| {
        let label = &first.table()[places[probe]].0;
        let mut panel = Panel::new(x.clone(), axis(label));
        let pick = |run: &Run| {
            Some([trace::values(run, &first.table()[0].0.name)?, trace::values(run, &label.name)?])
        };
        panel.extend(facet.members.iter().flat_map(|member| member.lines(&pick, false)));
        panel
    }))
}

/// A column of panels for each run, with colours for the probes.
fn by_run(family: &Family, x: &Axis) -> Figure {
    let runs = spread(&family.runs().collect::<Vec<_>>(), MOST_RUNS);
    let grouped: Vec<_> = runs.iter().map(|run| groups(run, 1)).collect();
    let most = grouped.iter().flatten().map(|group| group.places.len()).max().unwrap_or(0);
    let bar = ColorBar::new(Axis::new("Copy", Unit::One).whole(), [1.0, most as f64].into_iter());
    let rows = grouped.iter().map(Vec::len).min().unwrap_or(0);
    let mut panels = Vec::new();
    for (row, (run, groups)) in
        (0..rows.min(MOST_PANELS)).flat_map(|row| runs.iter().zip(&grouped).map(move |r| (row, r)))
    {
        let panel = groups[row].panel(run, x, &bar);
        let name = run_name(family.results, run);
        panels.push(if row == 0 && !name.is_empty() { panel.title(name) } else { panel });
    }
    panels.chunks_mut(runs.len().max(1)).for_each(Panel::share_ranges);
    let complete = rows <= MOST_PANELS && most <= MOST_LINES && runs.len() == family.results.runs.len();
    let columns = if runs.len() == 1 && panels.len() > 3 { 2 } else { runs.len() };
    let figure =
        Figure::new(panels, columns).caption(if complete { "" } else { "Not every run or probe is drawn." });
    if most > Color::DISTINCT { figure.color_bar(bar) } else { figure }
}

/// Probes that share a panel.
struct Group {
    label: Label,
    places: Vec<usize>,
}

/// The copies of one array stay together; other probes of one unit do while the colours last.
fn groups(run: &Run, first: usize) -> Vec<Group> {
    let pattern = |place: usize| starred(&run.table()[place].0.name);
    let mut groups: Vec<Group> = Vec::new();
    for places in probes(run, first).chunk_by(|&a, &b| pattern(a) == pattern(b)) {
        let unit = run.table()[places[0]].0.unit;
        let fits = |group: &&mut Group| {
            group.label.unit == unit && group.places.len() + places.len() <= Color::DISTINCT
        };
        match groups.iter_mut().rev().take(MOST_PANELS).find(fits) {
            Some(group) => {
                group.places.extend(places);
                group.label.name = names::of_unit(unit).into();
            }
            None => {
                let name =
                    if let [only] = places { run.table()[*only].0.name.clone() } else { pattern(places[0]) };
                groups.push(Group { label: Label::new(name, unit), places: places.to_vec() });
            }
        }
    }
    groups
}

impl Group {
    /// The axis says what is measured, so where it says that of all, the legend says only where.
    fn entry(&self, probe: &str) -> String {
        let inside = probe.split_once('(').and_then(|call| call.1.strip_suffix(')'));
        inside.filter(|_| self.label.name.contains('(')).map_or_else(|| names::of(probe), str::to_owned)
    }

    fn panel(&self, run: &Run, x: &Axis, bar: &ColorBar) -> Panel {
        let (count, mut panel) = (self.places.len(), Panel::new(x.clone(), axis(&self.label)));
        for (number, &y) in spread(&self.places.iter().enumerate().collect::<Vec<_>>(), MOST_LINES) {
            let style = match count {
                ..=Color::DISTINCT => Style::line(nth_color(number, count)),
                _ => Style::line(bar.color(number as f64 + 1.0)).weight(0.8),
            };
            let [x, y] = [0, y].map(|place| &run.table()[place].0.name);
            let member = Member { runs: vec![run], style, name: y.clone() };
            panel.extend(
                member.lines(&|run| Some([trace::values(run, x)?, trace::values(run, y)?]), count == 1),
            );
            if (2..=Color::DISTINCT).contains(&count) {
                panel.add(Series::new([], style).label(self.entry(y)));
            }
        }
        let style = Style::line(if count == 1 { Color::nth(0) } else { Color::GREY });
        let marks =
            trace::marks([&Member { runs: vec![run], style, name: String::new() }].into_iter(), count == 1);
        panel.extend(marks.into_iter().map(|(name, style)| Series::new([], style).label(name)));
        panel
    }
}

/// The only current probe against the first voltage probe: a flash test's curve, an oscillator's cycle.
pub(super) fn current_against_voltage(family: &Family) -> Option<Figure> {
    let first = family.runs().next()?;
    let of_unit = |unit| first.table().iter().map(|column| &column.0).filter(move |label| label.unit == unit);
    let voltage = of_unit(Unit::Volt).next()?;
    let [current] = Vec::from_iter(of_unit(Unit::Ampere))[..] else { return None };
    let figure = family.figure(1, Vec::new(), |_, facet| {
        let mut panel = Panel::new(axis(voltage), axis(current));
        for member in &facet.members {
            let style = if member.style.is_thin() { member.style } else { member.style.arrows() };
            let columns = member.run().column(&voltage.name).zip(member.run().column(&current.name));
            panel.extend(columns.map(|(x, y)| Series::of(x, y, style).named(&member.name)));
        }
        panel
    });
    Some(figure.caption(if family.results.draws.is_some() { "The first draw is shown." } else { "" }))
}

/// One marker for each probe.
pub(super) fn operating_point(run: &Run) -> Figure {
    let style = Style::markers(Color::nth(0), Marker::Dot);
    let panel = |group: &Group| {
        let columns = || group.places.iter().map(|&place| &run.table()[place]);
        let (x, first) = match group.places.len() {
            ..=Color::DISTINCT => {
                (Axis::categories("", columns().map(|column| column.0.name.clone()).collect()), 0)
            }
            _ => (Axis::new("Copy", Unit::One).whole(), 1),
        };
        let points = columns().zip(first..).map(|(column, place)| (f64::from(place), column.1[0]));
        Panel::new(x, axis(&group.label).with_zero()).with(Series::new(points, style))
    };
    let groups = groups(run, 0);
    let caption = if groups.len() > MOST_PANELS { "Not every probe is drawn." } else { "" };
    Figure::new(groups.iter().take(MOST_PANELS).map(panel).collect(), 1).caption(caption)
}
