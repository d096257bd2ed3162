//! One column of a run against another, with its direction, its jumps and its unstable parts; or the band
//! that the draws of a Monte Carlo study fill.

use crate::measured::signal::interpolate;
use crate::report::figure::{Color, Marker, Series, Stroke, Style};
use crate::report::metrics::{Statistics, point_name};
use crate::report::spread;
use crate::results::{Results, Run};

/// What the legend calls the line in a band.
pub(super) const MEDIAN: &str = "median";
const BAND_OPACITY: f64 = 0.25;
const BAND_POINTS: usize = 300;
/// A band is worked out from so many draws. Where curves make none, fewer are drawn one by one.
const MOST_DRAWS: (usize, usize) = (2000, 30);

/// One point of a sweep.
pub(super) struct Member<'a> {
    /// Its draws, or its one run.
    pub runs: Vec<&'a Run>,
    pub style: Style,
    pub name: String,
}

/// What to draw of a run along x and y, each laid out as `values` gives it.
pub(super) type Pick<'a> = &'a dyn Fn(&Run) -> Option<[Vec<f64>; 2]>;

/// In the order in which they are drawn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stretch {
    Down,
    Up,
    Unstable,
    Jump,
}

/// A column's rows, and then its value before and after each jump.
pub(super) fn values(run: &Run, name: &str) -> Option<Vec<f64>> {
    let place = run.columns().position(|column| column.0 == name)?;
    let ends = run.jumps().iter().flat_map(|jump| [jump.before[place], jump.after[place]]);
    Some(run.table()[place].1.iter().copied().chain(ends).collect())
}

/// The run's rows and the ends of its jumps, cut wherever the kind of line changes.
fn stretches(run: &Run, [xs, ys]: &[Vec<f64>; 2]) -> Vec<(Stretch, Vec<(f64, f64)>)> {
    let (direction, stable) = (run.column("direction"), run.column("stable"));
    let mut stretches: Vec<(Stretch, Vec<(f64, f64)>)> = Vec::new();
    let mut reach = |kind: Stretch, place: usize| match stretches.last_mut() {
        Some((current, points)) if *current == kind => points.push((xs[place], ys[place])),
        last => {
            let start = last.and_then(|(_, points)| points.last().copied());
            stretches.push((kind, start.into_iter().chain([(xs[place], ys[place])]).collect()));
        }
    };
    let mut jumps = run.jumps().iter().zip((run.row_count()..).step_by(2)).peekable();
    for row in 0..run.row_count() {
        let unstable = stable.is_some_and(|stable| stable[row.saturating_sub(1)..=row].contains(&0.0));
        let kind = match direction {
            _ if unstable => Stretch::Unstable,
            Some(direction) if direction[row] < 0.0 => Stretch::Down,
            _ => Stretch::Up,
        };
        while let Some((_, before)) = jumps.next_if(|(jump, _)| jump.row <= row) {
            reach(kind, before);
            reach(Stretch::Jump, before + 1);
        }
        reach(kind, row);
    }
    stretches.sort_by_key(|stretch| stretch.0);
    stretches
}

impl Stretch {
    /// `alone` says that the colours are not needed to tell runs or probes apart.
    fn style(self, style: Style, alone: bool, has_arrows: bool) -> Style {
        match self {
            Self::Up if has_arrows => style.arrows(),
            Self::Up => style,
            Self::Down if style.is_thin() => style,
            Self::Down if alone => Style::line(Color::nth(1)).underlay(),
            Self::Down => style.underlay(),
            Self::Unstable => style.stroke(Stroke::Dashed),
            Self::Jump if alone => Style::line(Color::INK).weight(0.7).stroke(Stroke::Dotted),
            Self::Jump => style.stroke(Stroke::Dotted),
        }
    }
}

impl<'a> Member<'a> {
    pub fn new(results: &Results, style: Style, runs: Vec<&'a Run>) -> Self {
        Self { name: point_name(results, runs[0]), runs, style }
    }

    pub fn run(&self) -> &'a Run {
        self.runs[0]
    }

    /// Whether the order of the rows matters to the reader.
    fn has_arrows(&self) -> bool {
        let has_history = !self.run().jumps().is_empty() || self.run().column("direction").is_some();
        has_history && self.runs.len() == 1 && !self.style.is_thin()
    }

    pub fn lines(&self, pick: Pick, alone: bool) -> Vec<Series> {
        let of_run = |run: &Run, style: Style| {
            let series = move |(kind, points): (Stretch, Vec<(f64, f64)>)| match run.row_count() {
                1 => Series::new(points, style.marker(Marker::Dot)),
                _ => Series::new(points, kind.style(style, alone, self.has_arrows())),
            };
            Vec::from_iter(pick(run).into_iter().flat_map(|columns| stretches(run, &columns)).map(series))
        };
        let lines = match self.runs[..] {
            [run] => of_run(run, self.style),
            _ => self.band(pick).unwrap_or_else(|| {
                spread(&self.runs, MOST_DRAWS.1)
                    .into_iter()
                    .flat_map(|run| of_run(run, self.style.weight(0.4)))
                    .collect()
            }),
        };
        lines.into_iter().map(|series| series.named(&self.name)).collect()
    }

    /// `None` unless each draw has one y for each x.
    fn band(&self, pick: Pick) -> Option<Vec<Series>> {
        let curve = |run: &Run| {
            let [mut x, mut y] = pick(run).filter(|_| run.row_count() > 1)?;
            x.truncate(run.row_count());
            y.truncate(run.row_count());
            if x[0] > x[x.len() - 1] {
                x.reverse();
                y.reverse();
            }
            x.is_sorted().then_some((x, y))
        };
        let whole = spread(&self.runs, MOST_DRAWS.0).into_iter().filter(|run| run.fault().is_none());
        let curves: Vec<_> = whole.map(curve).collect::<Option<_>>()?;
        let ends = |end: fn(&[f64]) -> f64| {
            Statistics::of(&Vec::from_iter(curves.iter().map(|curve| end(&curve.0))))
        };
        let (from, to) = (ends(|x| x[0])?.percentile(5), ends(|x| x[x.len() - 1])?.percentile(95));
        let places = if curves.iter().all(|curve| curve.0 == curves[0].0) {
            spread(&curves[0].0, 4 * BAND_POINTS)
        } else {
            (0..=BAND_POINTS).map(|k| from + (to - from) * k as f64 / BAND_POINTS as f64).collect()
        };
        // A curve that ends early, as at its own Voc, goes on straight.
        let height = |(x, y): &(Vec<f64>, Vec<f64>), at: f64| match x.len() - 1 {
            last if at > x[last] => {
                y[last] + (at - x[last]) * (y[last] - y[last - 1]) / (x[last] - x[last - 1])
            }
            _ => interpolate(x, y, at),
        };
        let spreads = places
            .into_iter()
            .map(|at| (at, Statistics::of(&Vec::from_iter(curves.iter().map(|curve| height(curve, at))))));
        Some(band(&Vec::from_iter(spreads), self.style))
    }
}

/// The median, in a band from 5 % to 95 %.
pub(super) fn band(spreads: &[(f64, Option<Statistics>)], style: Style) -> Vec<Series> {
    let line = |percent| {
        spreads.iter().map(move |(x, all)| (*x, all.as_ref().map_or(f64::NAN, |all| all.percentile(percent))))
    };
    vec![
        Series::new(line(5).chain(line(95).rev()), Style::area(style.color, BAND_OPACITY)),
        Series::new(line(50), style),
    ]
}

pub(super) fn band_marks(color: Color) -> Vec<(String, Style)> {
    vec![(MEDIAN.into(), Style::line(color)), ("5 % to 95 %".into(), Style::area(color, BAND_OPACITY))]
}

/// Legend entries for the kinds of line that these members have.
pub(super) fn marks<'a>(
    members: impl Iterator<Item = &'a Member<'a>> + Clone,
    alone: bool,
) -> Vec<(String, Style)> {
    let any = |has: &dyn Fn(&Member) -> bool| members.clone().any(has);
    let is_one_color = members.clone().count() == 1;
    let base =
        Style::line(members.clone().find(|_| is_one_color).map_or(Color::GREY, |member| member.style.color));
    let both = any(&|member| member.has_arrows() && member.run().column("direction").is_some());
    if any(&|member| {
        member.runs.len() > 1 && member.run().column("direction").or(member.run().column("stable")).is_none()
    }) {
        return band_marks(base.color);
    }
    let all = [
        (both, "up", Stretch::Up),
        (both, "down", Stretch::Down),
        (
            any(&|member| member.run().column("stable").is_some_and(|stable| stable.contains(&0.0))),
            "unstable",
            Stretch::Unstable,
        ),
        (any(&|member| !member.run().jumps().is_empty()), "jump", Stretch::Jump),
    ];
    all.into_iter()
        .filter(|mark| mark.0)
        .map(|(_, name, kind)| (name.into(), kind.style(base, alone, true)))
        .collect()
}
