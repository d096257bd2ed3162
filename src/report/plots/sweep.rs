//! One number for each run, along one swept path or over two. With draws, that is their median.

use std::collections::HashMap;
use std::ops::Range;

use super::family::{grouped, numbers, printed, swept_axis};
use super::{names, trace};
use crate::report::figure::{Axis, Marker, Panel, Series, Style};
use crate::report::metrics::{Statistics, sweep_points};
use crate::results::{Results, Run};

/// Lines of more points than this get no markers.
const MOST_MARKERS: usize = 30;

/// The points of a sweep.
pub(super) struct Points<'a> {
    pub results: &'a Results,
    /// The first run of each.
    pub firsts: Vec<&'a Run>,
    /// By the index of that run, the places of all its draws.
    draws: HashMap<usize, Range<usize>>,
}

/// Where each point lies along an axis: at its number, or at the place of its text.
pub(super) struct Abscissa {
    pub axis: Axis,
    places: HashMap<usize, f64>,
}

impl<'a> Points<'a> {
    pub fn new(results: &'a Results) -> Self {
        let points = sweep_points(results);
        let firsts = Vec::from_iter(points.iter().map(|point| &results.runs[point.start]));
        Self { results, draws: firsts.iter().map(|run| run.index).zip(points).collect(), firsts }
    }

    /// The paths of a table tell no lines apart.
    pub fn paths_but(&self, taken: &[usize]) -> Vec<usize> {
        (0..self.results.axes()).filter(|path| !taken.contains(path)).collect()
    }

    /// Of `values`, which has one for each run, those of a point.
    pub fn draws<'v>(&self, first: &Run, values: &'v [f64]) -> &'v [f64] {
        &values[self.draws[&first.index].clone()]
    }

    fn median(&self, first: &Run, values: &[f64]) -> f64 {
        Statistics::of(self.draws(first, values)).map_or(f64::NAN, |all| all.percentile(50))
    }

    pub fn abscissa(&self, path: usize) -> Abscissa {
        let (label, runs) = (&self.results.swept[path], &self.firsts);
        if let Some(numbers) = numbers(path, runs) {
            return Abscissa {
                axis: swept_axis(label, &numbers),
                places: runs.iter().map(|run| run.index).zip(numbers).collect(),
            };
        }
        let groups = grouped(runs, &[path]);
        let texts = groups.iter().map(|group| printed(&group[0].params()[path], label)).collect();
        let places = groups
            .iter()
            .zip(0..)
            .flat_map(|(group, k)| group.iter().map(move |run| (run.index, f64::from(k))));
        Abscissa { axis: Axis::categories(names::of(&label.name), texts), places: places.collect() }
    }

    /// Through these points, in their order.
    pub fn line(&self, places: &[(f64, &Run)], values: &[f64], style: Style) -> Vec<Series> {
        let style = if places.len() <= MOST_MARKERS { style.marker(Marker::Dot).weight(0.8) } else { style };
        let style = if self.results.study.table.is_some() {
            Style::markers(style.color, Marker::Dot).weight(0.45)
        } else {
            style
        };
        if self.results.draws.is_none() {
            return vec![Series::new(places.iter().map(|&(x, run)| (x, self.median(run, values))), style)];
        }
        trace::band(
            &Vec::from_iter(places.iter().map(|&(x, run)| (x, Statistics::of(self.draws(run, values))))),
            style,
        )
    }

    pub fn surface(&self, runs: &[&Run], [x, y]: [&Abscissa; 2], values: &[f64], quantity: Axis) -> Panel {
        let [xs, ys] = [x, y].map(|along| {
            let mut places = Vec::from_iter(along.sorted(runs).into_iter().map(|place| place.0));
            places.dedup();
            places
        });
        let mut grid = vec![f64::NAN; xs.len() * ys.len()];
        for run in runs {
            let (column, row) =
                (xs.partition_point(|&at| at < x.of(run)), ys.partition_point(|&at| at < y.of(run)));
            grid[row * xs.len() + column] = self.median(run, values);
        }
        Panel::surface([x.axis.clone(), y.axis.clone(), quantity], [xs, ys, grid])
    }
}

impl Abscissa {
    fn of(&self, run: &Run) -> f64 {
        self.places[&run.index]
    }

    pub fn sorted<'a>(&self, runs: &[&'a Run]) -> Vec<(f64, &'a Run)> {
        let mut places = Vec::from_iter(runs.iter().map(|&run| (self.of(run), run)));
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        places
    }
}
