//! Which runs of a sweep are drawn, in which panels and colours, and the key that names them.

use std::collections::HashMap;

use super::names::{self, axis};
use super::trace::{self, Member};
use super::{columns_for, suits_log};
use crate::report::figure::{Axis, Color, ColorBar, Figure, Legend, Panel, Style};
use crate::report::metrics::setting_text;
use crate::report::spread;
use crate::results::{Label, Results, Run, Setting};
use crate::units::Unit;
use crate::units::format::typeset;

pub(super) const MOST_CURVES: usize = 400;
const MOST_FACETS: usize = 9;
/// More numbers than this get a colour bar.
const MOST_NUMBERS_IN_LEGEND: usize = 10;
pub(super) const MOST_IN_LEGEND: usize = 18;

/// The runs of one panel.
pub(super) struct Facet<'a> {
    pub title: String,
    pub members: Vec<Member<'a>>,
}

pub(super) struct Family<'a> {
    pub results: &'a Results,
    pub facets: Vec<Facet<'a>>,
    pub key: Key,
    caption: String,
}

impl<'a> Family<'a> {
    /// The path with the most values sets the colours, and the others get a panel for each combination,
    /// unless the runs are few enough for one legend.
    pub(super) fn of(results: &'a Results) -> Self {
        let has_rows = |run: &&Run| run.columns().next().is_some_and(|column| !column.1.is_empty());
        let runs: Vec<&Run> = results.runs.iter().filter(has_rows).collect();
        let paths: Vec<usize> = (0..results.swept.len()).collect();
        let (colored, faceted) = match longest_path(&paths, &runs) {
            Some(path) if grouped(&runs, &paths).len() > Color::DISTINCT => {
                paths.iter().partition(|&&p| p == path)
            }
            _ => (paths, Vec::new()),
        };
        let key = Key::new(&results.swept, colored, &runs);
        let groups = spread(&grouped(&runs, &faceted), MOST_FACETS);
        let facet = |group: &Vec<&'a Run>| {
            let points =
                spread(&grouped(group, &Vec::from_iter(0..results.swept.len())), MOST_CURVES / groups.len());
            let weight = weight_among(points.len());
            let member = |runs: Vec<&'a Run>| {
                Member::new(results, Style::line(key.color(runs[0])).weight(weight), runs)
            };
            Facet {
                title: assignments(&results.swept, &faceted, group[0]),
                members: points.into_iter().map(member).collect(),
            }
        };
        let facets: Vec<Facet> = groups.iter().map(facet).collect();
        let members = facets.iter().flat_map(|facet| &facet.members);
        let (drawn, all) = (members.map(|member| member.runs.len()).sum::<usize>(), results.runs.len());
        let failed = results.runs.iter().filter(|run| run.fault().is_some()).count();
        let notes = [
            (drawn < all).then(|| format!("{drawn} of {all} runs are drawn.")),
            (failed > 0).then(|| format!("{failed} of {all} runs stopped early.")),
        ];
        Self { results, facets, key, caption: notes.into_iter().flatten().collect::<Vec<_>>().join(" ") }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.facets.is_empty()
    }

    /// The only run, if there is only one.
    pub(super) fn single(&self) -> Option<&'a Run> {
        (self.results.planned_runs == 1).then(|| self.runs().next()).flatten()
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &'a Run> {
        self.facets.iter().flat_map(|facet| &facet.members).map(Member::run)
    }

    /// Legend entries for the kinds of line that are drawn.
    pub(super) fn marks(&self) -> Vec<(String, Style)> {
        trace::marks(self.facets.iter().flat_map(|facet| &facet.members), self.single().is_some())
    }

    /// The label of a column, from the first run that has it.
    pub(super) fn label(&self, name: &str) -> Option<&'a Label> {
        self.runs().flat_map(|run| run.table()).map(|column| &column.0).find(|label| label.name == name)
    }

    /// One figure of `quantities` panels for each facet, with `marks` explained beside the colours.
    pub(super) fn figure(
        &self,
        quantities: usize,
        marks: Vec<(String, Style)>,
        panel: impl Fn(usize, &Facet) -> Panel,
    ) -> Figure {
        let facets: Vec<&Facet> = self.facets.iter().collect();
        let shown = if quantities > 1 { spread(&facets, 3) } else { facets };
        let mut panels = Vec::new();
        for (quantity, facet) in (0..quantities).flat_map(|q| shown.iter().map(move |facet| (q, facet))) {
            let drawn = panel(quantity, facet);
            panels.push(if quantity > 0 || facet.title.is_empty() {
                drawn
            } else {
                drawn.title(&facet.title)
            });
        }
        panels.chunks_mut(shown.len().max(1)).for_each(Panel::share_ranges);
        let columns = match (quantities, shown.len()) {
            (1, facets) => columns_for(facets),
            (4.., 1) => 2,
            (_, facets) => facets,
        };
        let caption =
            if shown.len() < self.facets.len() { "Part of the sweep is drawn." } else { &self.caption };
        self.key.explain(Figure::new(panels, columns).caption(caption), marks)
    }
}

/// A colour for each combination of some swept paths.
pub(super) struct Key {
    paths: Vec<usize>,
    colors: HashMap<String, Color>,
    pub legend: Legend,
    bar: Option<ColorBar>,
}

impl Key {
    pub(super) fn new(swept: &[Label], paths: Vec<usize>, runs: &[&Run]) -> Self {
        let firsts: Vec<&Run> = grouped(runs, &paths).iter().map(|group| group[0]).collect();
        let numbers = match paths[..] {
            [path] if firsts.len() > MOST_NUMBERS_IN_LEGEND => numbers(path, &firsts),
            _ => None,
        };
        let bar = numbers
            .as_ref()
            .map(|numbers| ColorBar::new(swept_axis(&swept[paths[0]], numbers), numbers.iter().copied()));
        let color = |place: usize| match bar.as_ref().zip(numbers.as_ref()) {
            Some((bar, numbers)) => bar.color(numbers[place]),
            None => nth_color(place, firsts.len()),
        };
        let colors = firsts.iter().enumerate().map(|(place, run)| (identity(run, &paths), color(place)));
        let mut key = Self { colors: colors.collect(), legend: Legend::default(), bar, paths };
        if key.bar.is_none() && !key.paths.is_empty() {
            let joined = |text: &dyn Fn(usize) -> String| {
                key.paths.iter().map(|&path| text(path)).collect::<Vec<_>>().join(", ")
            };
            let entry = |run: &Run| {
                (joined(&|path| printed(&run.params()[path], &swept[path])), Style::line(key.color(run)))
            };
            let entries = spread(&firsts, MOST_IN_LEGEND).into_iter().map(entry).collect();
            key.legend = Legend { title: Some(joined(&|path| names::of(&swept[path].name))), entries };
        }
        key
    }

    pub(super) fn color(&self, run: &Run) -> Color {
        self.colors[&identity(run, &self.paths)]
    }

    pub(super) fn explain(&self, figure: Figure, marks: Vec<(String, Style)>) -> Figure {
        let mut legend = self.legend.clone();
        legend.entries.extend(marks);
        self.bar.iter().cloned().fold(figure.legend(legend), Figure::color_bar)
    }
}

/// Of each of so many lines.
pub(super) fn weight_among(count: usize) -> f64 {
    if count > MOST_IN_LEGEND { 0.55 } else { 1.0 }
}

/// Distinct colours while they last, and else a ramp that stops short of its faint end.
pub(super) fn nth_color(place: usize, count: usize) -> Color {
    if count <= Color::DISTINCT {
        Color::nth(place)
    } else {
        Color::ramp(Color::LAST_FOR_LINES * place as f64 / (count - 1) as f64)
    }
}

fn identity(run: &Run, paths: &[usize]) -> String {
    paths.iter().map(|&path| format!("{:?}", run.params()[path])).collect()
}

/// The runs, in groups that agree in these paths.
pub(super) fn grouped<'a>(runs: &[&'a Run], paths: &[usize]) -> Vec<Vec<&'a Run>> {
    let (mut groups, mut places) = (Vec::<Vec<&Run>>::new(), HashMap::new());
    for run in runs {
        let place = *places.entry(identity(run, paths)).or_insert(groups.len());
        groups.resize_with(places.len(), Vec::new);
        groups[place].push(run);
    }
    groups
}

/// The path that takes the most values; of equals, the last.
pub(super) fn longest_path(paths: &[usize], runs: &[&Run]) -> Option<usize> {
    paths.iter().copied().max_by_key(|&path| grouped(runs, &[path]).len())
}

/// A path's value in each run, if all are finite numbers.
pub(super) fn numbers(path: usize, runs: &[&Run]) -> Option<Vec<f64>> {
    let number = |run: &&Run| match run.params()[path] {
        Setting::Number(value) if value.is_finite() => Some(value),
        _ => None,
    };
    runs.iter().map(number).collect()
}

pub(super) fn swept_axis(label: &Label, values: &[f64]) -> Axis {
    let counts = label.unit == Unit::One && values.iter().all(|value| value.fract() == 0.0);
    match axis(label) {
        axis if suits_log(values) => axis.log(),
        axis if counts => axis.whole(),
        axis => axis,
    }
}

pub(super) fn printed(setting: &Setting, label: &Label) -> String {
    let text = setting_text(setting, label.unit);
    if matches!(setting, Setting::Number(_)) { typeset(&text) } else { text }
}

/// "suns = 500, temperature = 25 °C".
pub(super) fn assignments(swept: &[Label], paths: &[usize], run: &Run) -> String {
    let one =
        |&path: &usize| format!("{} = {}", swept[path].name, printed(&run.params()[path], &swept[path]));
    paths.iter().map(one).collect::<Vec<_>>().join(", ")
}
