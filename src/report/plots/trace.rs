//! One column of a run against another, with its direction, its jumps and its unstable parts.

use crate::report::figure::{Color, Series, Stroke, Style};
use crate::results::Run;

#[derive(Clone, Copy, PartialEq)]
enum Stretch {
    Up,
    Down,
    Unstable,
    Jump,
}

/// The run's rows and the ends of its jumps, cut wherever the kind of line changes.
fn stretches(run: &Run, [x, y]: [usize; 2]) -> Vec<(Stretch, Vec<(f64, f64)>)> {
    let (xs, ys) = (&run.table()[x].1, &run.table()[y].1);
    let (direction, stable) = (run.column("direction"), run.column("stable"));
    let mut stretches: Vec<(Stretch, Vec<(f64, f64)>)> = Vec::new();
    let mut reach = |kind: Stretch, point: (f64, f64)| match stretches.last_mut() {
        Some((current, points)) if *current == kind => points.push(point),
        last => {
            let start = last.and_then(|(_, points)| points.last().copied());
            stretches.push((kind, start.into_iter().chain([point]).collect()));
        }
    };
    let mut jumps = run.jumps().iter().peekable();
    for row in 0..xs.len() {
        let unstable = stable.is_some_and(|stable| stable[row.saturating_sub(1)..=row].contains(&0.0));
        let kind = match direction {
            _ if unstable => Stretch::Unstable,
            Some(direction) if direction[row] < 0.0 => Stretch::Down,
            _ => Stretch::Up,
        };
        while let Some(jump) = jumps.next_if(|jump| jump.row <= row) {
            reach(kind, (jump.before[x], jump.before[y]));
            reach(Stretch::Jump, (jump.after[x], jump.after[y]));
        }
        reach(kind, (xs[row], ys[row]));
    }
    stretches
}

/// Whether the order of the rows matters to the reader.
fn has_history(run: &Run) -> bool {
    !run.jumps().is_empty() || run.column("direction").is_some()
}

impl Stretch {
    /// `alone` says that the colours are not needed to tell runs or probes apart.
    fn style(self, style: Style, alone: bool) -> Style {
        match self {
            Self::Up => style.arrows(),
            Self::Down if alone => Style::line(Color::nth(1)).weight(0.7).arrows(),
            Self::Down => style.arrows(),
            Self::Unstable => style.stroke(Stroke::Dashed),
            Self::Jump if alone => Style::line(Color::INK).weight(0.7).stroke(Stroke::Dotted),
            Self::Jump => style.stroke(Stroke::Dotted),
        }
    }
}

/// The lines of one run. `shape` turns each value of the second column into what is drawn.
pub(super) fn lines(
    run: &Run,
    columns: [usize; 2],
    style: Style,
    alone: bool,
    shape: fn(f64) -> f64,
) -> Vec<Series> {
    let series = |(kind, points): (Stretch, Vec<(f64, f64)>)| {
        let style = match kind {
            _ if run.table()[0].1.len() == 1 => style.marker(crate::report::figure::Marker::Dot),
            Stretch::Up | Stretch::Down if !has_history(run) || style.is_thin() => style,
            _ => kind.style(style, alone),
        };
        Series::new(points.into_iter().map(|(x, y)| (x, shape(y))), style)
    };
    stretches(run, columns).into_iter().map(series).collect()
}

/// Legend entries for the kinds of line that these runs have.
pub(super) fn marks(runs: &[&Run], alone: bool, has_arrows: bool) -> Vec<(String, Style)> {
    let base = Style::line(if alone { Color::nth(0) } else { Color::GREY });
    let both = alone && runs.iter().any(|run| run.column("direction").is_some());
    let unstable = runs.iter().any(|run| run.column("stable").is_some_and(|stable| stable.contains(&0.0)));
    let all = [
        (both, "up", Stretch::Up),
        (both, "down", Stretch::Down),
        (has_arrows && !both && runs.iter().any(|run| has_history(run)), "direction", Stretch::Up),
        (unstable, "unstable", Stretch::Unstable),
        (runs.iter().any(|run| !run.jumps().is_empty()), "jump", Stretch::Jump),
    ];
    all.into_iter()
        .filter(|mark| mark.0)
        .map(|(_, name, kind)| (name.into(), kind.style(base, alone)))
        .collect()
}
