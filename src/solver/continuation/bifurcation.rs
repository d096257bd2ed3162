//! Locates the end of a branch within a step, as the root of a test function.

use super::arclength::Point;
use super::{Path, Tracer};
use crate::error::{Error, Result};
use crate::math::index::Per;
use crate::math::roots::try_find_root_by_secant;
use crate::solver::network::{Branch, Lane};

/// The tracer stops about this length short of the end, where the matrix is still regular; within the next factor
/// of it is near enough. From there the end itself is extrapolated.
const CLEARANCE: f64 = 5e-7;
const LEEWAY: f64 = 3.0;
/// Where the test function steps and has no root, the end is bisected to this length.
const PRECISION: f64 = 1e-9;
/// A try starts from the one before if they are this share of its length apart. Others start from the step's own
/// tangent, since its end may have strayed to another branch.
const NEAR: f64 = 0.3;

/// What passes through zero there. Any of them will do for a bisection; the right one takes a few tries.
enum Test {
    /// At a simple fold: dλ/ds.
    PathRate,
    /// Where equal junctions in series part: their mean slope. Rounding moves them apart, and cancels in that.
    Slope(Vec<Lane>),
    /// At any other branch point: the least eigenvalue, with its mode as far as it is known.
    Stiffness(Per<Branch, f64>),
}

/// A point of the step, with the test function there: positive before the end.
#[derive(Clone, Copy)]
struct Trial {
    length: f64,
    at: f64,
    value: f64,
}

impl<P: Path> Tracer<'_, P> {
    fn choose_test(&self, end: &Point) -> Test {
        let (network, turns) = (self.solver.network(), end.path_rate * self.arc.path_rate < 0.0);
        let has_turned = |&lane: &Lane| {
            let [from, to] =
                [&self.base, &self.state].map(|state| network.junctions().slope(lane, state.u[lane]));
            from > 0.0 && to < 0.0
        };
        let twins = |lane: Lane| network.folds().alike(lane, &self.base).collect::<Vec<_>>();
        match self.fastest_junction().filter(has_turned).map(twins).filter(|twins| twins.len() > 1) {
            _ if turns && end.unstable_modes.abs_diff(self.arc.unstable_modes) == 1 => Test::PathRate,
            Some(twins) => Test::Slope(twins),
            None => Test::Stiffness(Per::default()),
        }
    }

    /// Its magnitude at the present point.
    fn measure(&mut self, test: &mut Test, path_rate: f64) -> f64 {
        let value = match test {
            Test::PathRate => path_rate,
            Test::Slope(twins) => {
                let slope = |&lane: &Lane| self.solver.network().junctions().slope(lane, self.state.u[lane]);
                twins.iter().map(slope).sum::<f64>() / twins.len() as f64
            }
            Test::Stiffness(mode) => self.solver.least_stiffness(self.mode.bias, mode),
        };
        value.abs().max(f64::MIN_POSITIVE)
    }

    /// Moves to the last point of the step for which `before` holds. The tracer is at the step's `end`.
    pub(super) fn locate(&mut self, length: f64, end: Point, before: impl Fn(&Point) -> bool) -> Result<f64> {
        self.arc.spanned = length;
        let mut test = self.choose_test(&end);
        let at_end = self.measure(&mut test, end.path_rate);
        let is_fold = matches!(test, Test::PathRate);
        if !is_fold {
            self.return_to_origin()?;
        }
        let at_start = self.measure(&mut test, self.arc.path_rate);
        let aim = CLEARANCE * (at_start + at_end) / length;
        let (start, value) = if is_fold { (length, -at_end) } else { (0.0, at_start) };
        let mut latest = Trial { length: start, at: self.at, value };
        let (mut last, mut edge, mut is_on_curve, mut has_hit) = (0.0, self.arc.origin, true, false);
        let miss = |length: f64| {
            self.solver.progress().check()?;
            let is_near = is_on_curve && (length - latest.length).abs() < NEAR * length;
            let point = if is_near { self.slide_to(length) } else { self.arc_point(length) };
            is_on_curve = point.is_some();
            let Some(point) = point else { return Ok(-at_start) };
            let value = self.measure(&mut test, point.path_rate) * if before(&point) { 1.0 } else { -1.0 };
            let other = std::mem::replace(&mut latest, Trial { length, at: self.at, value });
            let onward = value / (other.value - value);
            let left = onward * (length - other.length);
            has_hit =
                (aim / LEEWAY..aim * LEEWAY).contains(&value) && (0.0..self.arc.spanned).contains(&left);
            if has_hit {
                // So near a branch point, rounding error has a share in the tangent, but none in the secant.
                let rest = if is_fold { 0.5 * point.path_rate * left } else { onward * (self.at - other.at) };
                (last, edge) = (length, self.at + rest);
                return Ok(0.0);
            }
            if value > 0.0 && length > last {
                (last, edge) = (length, self.at);
            }
            Ok(value - aim)
        };
        if at_start > aim {
            try_find_root_by_secant::<Error>(
                miss,
                (0.0, at_start - aim),
                (length, -at_end - aim),
                PRECISION,
            )?;
        } else {
            edge += self.arc.path_rate * CLEARANCE * at_start / aim * if is_fold { 0.5 } else { 1.0 };
        }
        self.arc.edge = Some(edge);
        if has_hit {
            return Ok(last);
        }
        let mut clearance = CLEARANCE;
        while clearance < last {
            let length = last - clearance;
            // A point that is refused may be on the branch that crosses, so no other starts from it.
            let point =
                if std::mem::take(&mut is_on_curve) { self.slide_to(length) } else { self.arc_point(length) };
            // Its stability is that of the last iterate but one, which may have been too far off so near the end.
            let point =
                point.and_then(|point| if before(&point) { Some(point) } else { self.slide_to(length) });
            if point.is_some_and(|point| before(&point)) {
                return Ok(length);
            }
            clearance *= 4.0;
        }
        self.return_to_origin().map(|()| 0.0)
    }
}
