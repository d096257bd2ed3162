//! Follows the connected curve through its folds, stable or not.

use super::arclength::Point;
use super::{Event, LEAST_SHARE, MOTION, Path, Tracer};
use crate::error::{Error, Result};
use crate::math::roots::try_find_root;
use crate::solver::network::State;
use crate::solver::newton::{Step, Tolerance};

/// The motion between two points: small enough that straight lines between them are the curve.
const FINE_MOTION: f64 = 0.25 * MOTION;
/// Each further attempt shortens the steps by this share, which lands them elsewhere at a branch point.
const RETRY_SHORTENING: f64 = 0.17;
/// So many attempts look for a gap at each branch point. Among tied junctions those short steps may turn off into a
/// loop every time, so the later attempts stride straight across.
const WARY_ATTEMPTS: usize = 4;
pub(crate) const FULL_ATTEMPTS: usize = 2 * WARY_ATTEMPTS;
/// The steps allowed: in any case, for each mark, and for each junction that may switch.
const STEPS: usize = 100_000;
const STEPS_PER_MARK: usize = 100;
const STEPS_PER_SWITCH: usize = 2000;
const MOST_STEPS_TO_VALLEY: usize = 500;
/// A gap between two curves that is shorter than this is a branch point. Peaks that differ by the square
/// of it count as tied.
const BRANCH_POINT: f64 = 2e-5;
/// Two folds whose fingerprints are this close are one.
const SAME_FOLD: f64 = 1e-6;
/// The lengths to which a turn of the current is located, and a mark before Newton's method lands on it.
const TURN_PRECISION: f64 = 1e-10;
const MARK_PRECISION: f64 = 1e-7;
/// At a branch point a turn counts as found when the current's rate has fallen to this share.
const FLAT_ENOUGH: f64 = 1e-4;

/// A point of a full trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    pub stable: bool,
    /// It is at one of the marks.
    pub marked: bool,
    /// It is near a fall of some junction's current, where the marks alone would not show the curve.
    pub curved: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PortPoint {
    pub voltage: f64,
    /// Into the port.
    pub current: f64,
}

/// A point of the present step: how far along the curve, and where on the path.
#[derive(Clone, Copy)]
struct Station {
    length: f64,
    at: f64,
}

/// A part of a step that has no fold inside, with the state at its end.
struct Leg {
    from: Station,
    to: Station,
    stable: bool,
    state: State,
}

/// A step along the curve, with its length's share of the longest.
struct Stride {
    length: f64,
    end: Point,
    share: f64,
}

impl<P: Path> Tracer<'_, P> {
    /// Visits points of the curve, among them each crossing of the ascending `marks`, for as long as
    /// `visit` returns true. The present point, which is stable, is not visited.
    ///
    /// A closed loop is an error. Each `attempt` takes steps of another length.
    pub fn follow(
        &mut self,
        direction: f64,
        marks: &[f64],
        attempt: usize,
        mut visit: impl FnMut(&mut Self, Visit) -> Result<bool>,
    ) -> Result<()> {
        let mut last = Point { unstable_modes: 0, path_rate: direction, current_rate: 0.0 };
        let (mut oriented, mut folds) = (false, Vec::new());
        let motion = FINE_MOTION / (1.0 + RETRY_SHORTENING * (attempt % WARY_ATTEMPTS) as f64);
        let gap = if attempt < WARY_ATTEMPTS { BRANCH_POINT } else { f64::INFINITY };
        for _ in 0..STEPS
            + STEPS_PER_MARK * marks.len()
            + STEPS_PER_SWITCH * self.solver.network().layout().folding
        {
            self.solver.progress().check()?;
            let direction = last.path_rate.signum();
            self.solver.check_heat(&self.state, || self.path.describe(self.at))?;
            if !(self.folds().is_near(&self.state) || self.solver.has_bodies()) {
                let reach = self.at + direction * self.span;
                let next = crossed(marks, self.at, reach).next();
                let marked = self.advance(next.unwrap_or(reach), Tolerance::TIGHT)? == Event::Arrived
                    && next.is_some();
                if !visit(self, Visit { stable: true, marked, curved: false })? {
                    return Ok(());
                }
                (last.unstable_modes, oriented) = (0, false);
                continue;
            }
            let from = Station { length: 0.0, at: self.at };
            let Stride { length, end, share } =
                self.stride_along((!oriented).then_some(direction), motion, gap)?;
            let to = Station { length, at: self.at };
            let mut legs = vec![Leg { from, to, stable: end.is_stable(), state: self.state.clone() }];
            if end.is_stable() != last.is_stable() || end.path_rate * last.path_rate < 0.0 {
                let same = |point: &Point| {
                    point.is_stable() == last.is_stable() && point.path_rate * last.path_rate > 0.0
                };
                let fold = Station { length: self.locate(length, end, same)?, at: self.at };
                let place = self.fingerprint();
                let is_here =
                    |other: &&[f64; 2]| (other[0] - place[0]).hypot(other[1] - place[1]) < SAME_FOLD;
                // A curve may cross itself at a branch point, but not twice.
                if folds.iter().filter(is_here).count() >= 2 {
                    break;
                }
                folds.push(place);
                legs[0].from = fold;
                legs.insert(0, Leg { from, to: fold, stable: last.is_stable(), state: self.state.clone() });
            }
            for leg in &legs {
                for mark in crossed(marks, leg.from.at, leg.to.at) {
                    if self.find_mark(leg, mark).is_none() {
                        continue;
                    }
                    self.end_arc(1.0)?;
                    if !visit(self, Visit { stable: leg.stable, marked: true, curved: true })? {
                        return Ok(());
                    }
                }
                self.return_to(&leg.state, leg.to.at)?;
                self.end_arc(share)?;
                // A fold belongs to its stable side.
                if !visit(self, Visit { stable: leg.stable || end.is_stable(), marked: false, curved: true })?
                {
                    return Ok(());
                }
            }
            (last, oriented) = (end, true);
        }
        Err(Error::convergence(format!(
            "the full curve has come to no end at {}. Its folds double with each tunnel junction that is past its \
             peak: use `trace = \"both\"` for the stable parts.",
            self.path.describe(self.at)
        )))
    }

    /// The place, and a sum of the voltages with weights that tell mirrored states apart.
    fn fingerprint(&self) -> [f64; 2] {
        let voltages = self.reading().folding_voltages().iter().zip(2..);
        [self.at / self.span, voltages.map(|(volts, weight)| volts * f64::from(weight).sqrt()).sum()]
    }

    /// The first two turns of the port's current, on the way to `limit`.
    pub fn current_extremes(&mut self, limit: f64) -> Result<Vec<PortPoint>> {
        let (origin, mut found) = (self.at, Vec::new());
        while !self.folds().is_near(&self.state) {
            if self.advance(limit, Tolerance::TIGHT)? == Event::Arrived {
                return Ok(found);
            }
        }
        let mut direction = Some((limit - origin).signum());
        for _ in 0..MOST_STEPS_TO_VALLEY {
            let Stride { length, end, share } = self.stride_along(direction.take(), MOTION, BRANCH_POINT)?;
            if end.current_rate * self.arc.current_rate() < 0.0 {
                let (state, at) = (self.state.clone(), self.at);
                let Some(turn) = self.locate_turn(length, end) else { break };
                found.push(turn);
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

    /// The peak of identical junctions is a branch point, where the last tries may fail.
    fn locate_turn(&mut self, length: f64, end: Point) -> Option<PortPoint> {
        let port = |step: &Step| PortPoint { voltage: step.port_voltage, current: step.port_current };
        let (first, mut flattest, mut turn) =
            (self.arc.current_rate(), end.current_rate.abs(), port(self.solver.step()));
        let rate_at = |length: f64| {
            let rate = self.arc_point(length).ok_or(())?.current_rate;
            if rate.abs() < flattest {
                (flattest, turn) = (rate.abs(), port(self.solver.step()));
            }
            Ok::<_, ()>(rate)
        };
        let located =
            try_find_root(rate_at, (0.0, first), (length, end.current_rate), TURN_PRECISION).is_ok();
        (located || length < BRANCH_POINT || flattest <= FLAT_ENOUGH * (first - end.current_rate).abs())
            .then_some(turn)
    }

    /// Moves as far along the curve as is safe. Only a step shorter than `gap` may end on another curve.
    fn stride_along(&mut self, direction: Option<f64>, motion: f64, gap: f64) -> Result<Stride> {
        let (from, mut share) = (self.at, self.begin_arc(direction)?);
        while share > LEAST_SHARE {
            self.solver.progress().check()?;
            let length = share * self.longest_arc(motion);
            let point = self.arc_point(length);
            if let Some(end) = point.filter(|end| length < gap || self.arc.is_connected_to(end)) {
                self.arc.spanned = length;
                return Ok(Stride { length, end, share });
            }
            share *= 0.5;
        }
        Err(self.failure(from, "following the curve with ever shorter steps"))
    }

    /// Moves to `mark`. This fails only where the mark is all but on a fold or a branch point, which has a
    /// row of its own.
    fn find_mark(&mut self, &Leg { from, to, .. }: &Leg, mark: f64) -> Option<Point> {
        let miss = |length: f64| self.arc_point(length).map(|_| self.at - mark).ok_or(());
        let [from, to] = [from, to].map(|end| (end.length, end.at - mark));
        let length = try_find_root(miss, from, to, MARK_PRECISION).ok()?;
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
