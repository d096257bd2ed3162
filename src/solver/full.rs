//! Follows the connected curve through its folds, stable or not.

use super::arc::Point;
use super::limiting::Tolerance;
use super::path::Path;
use super::tracer::{Event, MOTION, Tracer};
use crate::error::Result;
use crate::numeric::try_find_root;

/// The motion between two points: small enough that straight lines between them are the curve.
const FINE_MOTION: f64 = 0.25 * MOTION;

/// A point of a full trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    pub stable: bool,
    /// It is at one of the marks.
    pub marked: bool,
    /// The curve turns back here, or its stability changes.
    pub fold: bool,
}

impl<P: Path> Tracer<'_, P> {
    /// Visits points of the curve, among them each crossing of the ascending `marks`, for as long as
    /// `visit` returns true. The present point, which is stable, is not visited.
    pub fn follow(
        &mut self,
        mut direction: f64,
        marks: &[f64],
        mut visit: impl FnMut(&mut Self, Visit) -> Result<bool>,
    ) -> Result<()> {
        let mut last = Point { stable: true, pace: direction };
        let mut oriented = false;
        for _ in 0..100_000 + 100 * marks.len() + 2000 * self.network.layout.tunnels {
            self.network.progress.check()?;
            if self.is_far_from_folds() {
                let reach = self.at + direction * self.span;
                let next = crossed(marks, self.at, reach).next();
                let marked = self.advance(next.unwrap_or(reach), Tolerance::TIGHT)? == Event::Arrived && next.is_some();
                if !visit(self, Visit { stable: true, marked, fold: false })? {
                    return Ok(());
                }
                (last, oriented) = (Point { stable: true, pace: direction }, false);
                continue;
            }
            let from = self.at;
            let mut share = self.begin_arc((!oriented).then_some(direction))?;
            let (length, end) = loop {
                let length = share * self.longest_arc(FINE_MOTION);
                match self.arc_point(length) {
                    Some(end) => break (length, end),
                    None if share > 1e-10 => share *= 0.5,
                    None => return Err(self.failure(from, "following the curve with ever shorter steps")),
                }
            };
            let mut stretches = vec![((0.0, from), (length, self.at), end.stable)];
            if end.stable != last.stable || end.pace * last.pace < 0.0 {
                let same = |point: &Point| point.stable == last.stable && point.pace * last.pace > 0.0;
                let to = stretches[0].1;
                let fold = (self.locate(length, end, same)?, self.at);
                stretches = vec![((0.0, from), fold, last.stable), (fold, to, end.stable)];
            }
            for (index, &(start, stop, stable)) in stretches.iter().enumerate() {
                for mark in crossed(marks, start.1, stop.1) {
                    self.find_mark(start, stop, mark)?;
                    if !visit(self, Visit { stable, marked: true, fold: false })? {
                        return Ok(());
                    }
                }
                let fold = index + 1 < stretches.len();
                if self.arc_point(stop.0).is_none() {
                    // Exactly at a branch point the plane does not single out one curve.
                    if fold {
                        continue;
                    }
                    return Err(self.failure(stop.1, "following the curve"));
                }
                self.end_arc(share)?;
                if !visit(self, Visit { stable: stable || (fold && end.stable), marked: false, fold })? {
                    return Ok(());
                }
            }
            (last, direction, oriented) = (end, end.pace.signum(), true);
        }
        Err(self.failure(self.at, "following the curve, which does not come to an end"))
    }

    /// Moves to `mark`, between two points of the present step given as length and place.
    fn find_mark(&mut self, start: (f64, f64), stop: (f64, f64), mark: f64) -> Result<()> {
        let miss = |length: f64| self.arc_point(length).map(|_| self.at - mark).ok_or(());
        let found = try_find_root(miss, (start.0, start.1 - mark), (stop.0, stop.1 - mark), 1e-7);
        match found.ok().and_then(|length| self.arc_point(length).and_then(|_| self.land_from_here(length, mark))) {
            Some(_) => self.end_arc(1.0),
            None => Err(self.failure(mark, "following the curve")),
        }
    }
}

/// The marks after `from` and up to `to`, in that direction.
fn crossed(marks: &[f64], from: f64, to: f64) -> Box<dyn Iterator<Item = f64> + '_> {
    if from <= to {
        Box::new(marks[marks.partition_point(|&mark| mark <= from)..].iter().copied().take_while(move |&mark| mark <= to))
    } else {
        let before = &marks[..marks.partition_point(|&mark| mark < from)];
        Box::new(before.iter().rev().copied().take_while(move |&mark| mark >= to))
    }
}
