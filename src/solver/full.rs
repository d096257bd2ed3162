//! Follows the connected curve through its folds, stable or not.

use super::arc::Point;
use super::limiting::Tolerance;
use super::path::Path;
use super::tracer::{Event, MOTION, Tracer};
use crate::error::{Error, Result};
use crate::numeric::try_find_root;

/// The motion between two points: small enough that straight lines between them are the curve.
const FINE_MOTION: f64 = 0.25 * MOTION;

/// A gap between two curves that is shorter than this is a branch point. Peaks that differ by the square
/// of it count as tied.
const BRANCH_POINT: f64 = 2e-5;
const MOST_STEPS_TO_VALLEY: usize = 500;

/// A point of a full trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    pub stable: bool,
    /// It is at one of the marks.
    pub marked: bool,
    /// It is near a tunnel junction's hump, where the marks alone would not show the curve.
    pub curved: bool,
}

impl<P: Path> Tracer<'_, P> {
    /// Visits points of the curve, among them each crossing of the ascending `marks`, for as long as
    /// `visit` returns true. The present point, which is stable, is not visited.
    ///
    /// A closed loop is an error. Each `attempt` takes steps of another length.
    pub fn follow(
        &mut self,
        mut direction: f64,
        marks: &[f64],
        attempt: usize,
        mut visit: impl FnMut(&mut Self, Visit) -> Result<bool>,
    ) -> Result<()> {
        let mut last = Point { stable: true, unstable_modes: 0, pace: direction, climb: 0.0 };
        let (mut oriented, mut folds, motion) =
            (false, Vec::new(), FINE_MOTION / (1.0 + 0.17 * attempt as f64));
        for _ in 0..100_000 + 100 * marks.len() + 2000 * self.network.layout.tunnels {
            self.network.progress.check()?;
            if !self.network.is_near_folds(&self.state) {
                let reach = self.at + direction * self.span;
                let next = crossed(marks, self.at, reach).next();
                let marked = self.advance(next.unwrap_or(reach), Tolerance::TIGHT)? == Event::Arrived
                    && next.is_some();
                if !visit(self, Visit { stable: true, marked, curved: false })? {
                    return Ok(());
                }
                (last, oriented) =
                    (Point { stable: true, unstable_modes: 0, pace: direction, climb: 0.0 }, false);
                continue;
            }
            let from = self.at;
            let (length, end, share) = self.stride_along((!oriented).then_some(direction), motion)?;
            let mut stretches = vec![((0.0, from), (length, self.at), end.stable, self.state.clone())];
            if end.stable != last.stable || end.pace * last.pace < 0.0 {
                let same = |point: &Point| point.stable == last.stable && point.pace * last.pace > 0.0;
                let (_, to, _, state) = stretches.remove(0);
                let fold = (self.locate(length, end, same)?, self.at);
                let tunnels = self.reading().tunnel_voltages().iter().zip(2..);
                let place = [
                    self.at / self.span,
                    tunnels.map(|(volts, weight)| volts * f64::from(weight).sqrt()).sum(),
                ];
                let is_here = |other: &&[f64; 2]| (other[0] - place[0]).hypot(other[1] - place[1]) < 1e-6;
                // A curve may cross itself at a branch point, but not twice.
                if folds.iter().filter(is_here).count() >= 2 {
                    break;
                }
                folds.push(place);
                stretches =
                    vec![((0.0, from), fold, last.stable, self.state.clone()), (fold, to, end.stable, state)];
            }
            for (index, &(start, stop, stable, ref state)) in stretches.iter().enumerate() {
                for mark in crossed(marks, start.1, stop.1) {
                    if self.find_mark(start, stop, mark).is_none() {
                        continue;
                    }
                    self.end_arc(1.0)?;
                    if !visit(self, Visit { stable, marked: true, curved: true })? {
                        return Ok(());
                    }
                }
                let fold = index + 1 < stretches.len();
                self.return_to(state, stop.1)?;
                self.end_arc(share)?;
                if !visit(
                    self,
                    Visit { stable: stable || (fold && end.stable), marked: false, curved: true },
                )? {
                    return Ok(());
                }
            }
            (last, direction, oriented) = (end, end.pace.signum(), true);
        }
        Err(Error::convergence(format!(
            "the full curve has come to no end at {}. Its folds double with each tunnel junction that is past its \
             peak: use `trace = \"both\"` for the stable parts.",
            self.path.describe(self.at)
        )))
    }

    /// The port's voltage and current at the first two turns of the current, on the way to `limit`.
    pub fn current_extremes(&mut self, limit: f64) -> Result<Vec<[f64; 2]>> {
        let (origin, mut found) = (self.at, Vec::new());
        while !self.network.is_near_folds(&self.state) {
            if self.advance(limit, Tolerance::TIGHT)? == Event::Arrived {
                return Ok(found);
            }
        }
        let mut direction = Some((limit - origin).signum());
        for _ in 0..MOST_STEPS_TO_VALLEY {
            let (length, end, share) = self.stride_along(direction.take(), MOTION)?;
            let climb = self.arc.climb();
            if end.climb * climb < 0.0 {
                // The peak of identical junctions is a branch point, where the last tries may fail.
                let (state, at) = (self.state.clone(), self.at);
                let mut closest = (f64::INFINITY, [0.0; 2]);
                let climb_at = |length: f64| {
                    let climb = self.arc_point(length).ok_or(())?.climb;
                    if climb.abs() < closest.0 {
                        closest =
                            (climb.abs(), [self.network.step.port_voltage, self.network.step.port_current]);
                    }
                    Ok::<_, ()>(climb)
                };
                let located = try_find_root(climb_at, (0.0, climb), (length, end.climb), 1e-10).is_ok();
                if !located && closest.0 > 1e-4 * (climb - end.climb).abs() {
                    break;
                }
                found.push(closest.1);
                if found.len() == 2 {
                    break;
                }
                self.return_to(&state, at)?;
            }
            self.end_arc(share)?;
            if (self.at - origin).abs() > (limit - origin).abs() {
                break;
            }
        }
        Ok(found)
    }

    /// Moves as far along the curve as is safe. Returns the length, the point, and its share of the longest.
    fn stride_along(&mut self, direction: Option<f64>, motion: f64) -> Result<(f64, Point, f64)> {
        let (from, mut share) = (self.at, self.begin_arc(direction)?);
        while share > 1e-10 {
            self.network.progress.check()?;
            let length = share * self.longest_arc(motion);
            let point = self.arc_point(length);
            let is_sound = |end: &Point| length < BRANCH_POINT || self.arc.is_connected_to(end);
            if let Some(end) = point.filter(is_sound) {
                self.arc.spanned = length;
                return Ok((length, end, share));
            }
            share *= 0.5;
        }
        Err(self.failure(from, "following the curve with ever shorter steps"))
    }

    /// Moves to `mark`, between two points of the present step given as length and place. This fails only
    /// where the mark is all but on a fold or a branch point, which has a row of its own.
    fn find_mark(&mut self, start: (f64, f64), stop: (f64, f64), mark: f64) -> Option<Point> {
        let miss = |length: f64| self.arc_point(length).map(|_| self.at - mark).ok_or(());
        let length = try_find_root(miss, (start.0, start.1 - mark), (stop.0, stop.1 - mark), 1e-7).ok()?;
        self.arc_point(length)?;
        self.land_from_here(length, mark)
    }
}

/// The marks after `from` and up to `to`, in that direction.
fn crossed(marks: &[f64], from: f64, to: f64) -> Box<dyn Iterator<Item = f64> + '_> {
    if from <= to {
        Box::new(
            marks[marks.partition_point(|&mark| mark <= from)..]
                .iter()
                .copied()
                .take_while(move |&mark| mark <= to),
        )
    } else {
        let before = &marks[..marks.partition_point(|&mark| mark < from)];
        Box::new(before.iter().rev().copied().take_while(move |&mark| mark >= to))
    }
}
