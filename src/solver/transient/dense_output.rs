//! The circuit between the ends of a time step: for rows, and as a second test of the step.

use super::esdirk::{GAMMA, STAGES, TIMES};
use super::{Snapshot, Stepper};
use crate::error::{Error, Result};
use crate::math::Tangent;
use crate::solver::continuation::MOTION;
use crate::units::format::rounded;

/// A row has no shorter step to fall back on, so it gets more iterations than a stage.
const MOST_ITERATIONS: usize = 100;
/// The stages in the order of their times.
const IN_TIME: [usize; STAGES] = [0, 2, 1, 3, 4, 5];
/// A junction whose exponent changes by more than this between two stages may be switching on or off.
const SWITCHING_EXPONENT: f64 = 2.0;
/// A crest between the stages counts if it adds this much to a junction's exponent.
const HIDDEN_EXPONENT: f64 = 0.3;

/// How the stores are taken to move within the step.
#[derive(Clone, Copy, PartialEq)]
enum Interpolant {
    Cubic,
    /// A cubic can overshoot a fold that the step ends just short of.
    Line,
}

impl Stepper<'_> {
    /// The circuit at a time within the latest step.
    ///
    /// The stores follow a cubic, and the rest is solved for, so that each row obeys the circuit's laws.
    pub fn sample(&mut self, time: f64, polished: bool) -> Result<Snapshot<'_>> {
        let share = (1.0 - (self.to.time - time + self.to.remainder) / self.length).clamp(0.0, 1.0);
        for interpolant in [Interpolant::Cubic, Interpolant::Line] {
            for guess in [share, 0.0, 1.0] {
                if self.solve_within(time, share, guess, interpolant)? {
                    if polished {
                        self.solver.polish(&mut self.sampled, self.stage.mode());
                    }
                    return Ok(self.snapshot(&self.sampled));
                }
            }
        }
        self.solver.progress().check()?;
        let place = self.solver.worst_place(&self.sampled);
        Err(Error::convergence(format!(
            "no convergence at {} s. The worst is {place}: try a smaller `reltol`.",
            rounded(time)
        )))
    }

    /// Solves into `sampled` at this share of the step, starting from the junctions' voltages at the share
    /// `guess`. Returns whether it has found the branch that the step is on.
    fn solve_within(&mut self, time: f64, share: f64, guess: f64, interpolant: Interpolant) -> Result<bool> {
        let (from, to, h) = (&self.from, &self.to, self.length);
        let history = (0..to.charges.len()).map(|index| {
            let along = |from: &[f64], to: &[f64]| from[index] + share * (to[index] - from[index]);
            let Tangent { value: charge, slope: rate } = match interpolant {
                Interpolant::Cubic => from.interpolate(to, index, h, share),
                Interpolant::Line => {
                    Tangent { value: along(&from.charges, &to.charges), slope: along(&from.rates, &to.rates) }
                }
            };
            charge - GAMMA * h * rate
        });
        self.stage.history.clear();
        self.stage.history.extend(history);
        self.sampled.clone_from(&to.state);
        self.sampled
            .u
            .iter_mut()
            .zip(from.state.u.iter())
            .for_each(|(u, start)| *u = start + guess * (*u - start));
        self.has_left_end = true;
        self.stage.alpha = 1.0 / (GAMMA * h);
        Self::set_time(self.solver, self.circuit, &mut self.sampled, time)?;
        let converged =
            self.solver.solve(&mut self.sampled, self.stage.mode(), self.tolerance, MOST_ITERATIONS);
        let is_near = |end| self.solver.network().folds().motion(end, &self.sampled) <= 2.0 * MOTION;
        Ok(converged && (self.has_leapt || is_near(&self.from.state) || is_near(&self.to.state)))
    }

    /// The error over that allowed where junctions switch within the step, as the defect of its cubic.
    ///
    /// The embedded estimate assumes smoothness. Across a switching it is one number of either sign, which
    /// now and then is small by chance.
    pub(super) fn defect(&mut self) -> Result<f64> {
        let mut largest = 0.0f64;
        for share in self.doubtful_shares().into_iter().flatten() {
            let time = self.from.time + share * self.length;
            if !self.solve_within(time.max(self.now.time.next_up()), share, share, Interpolant::Cubic)? {
                return Ok(f64::INFINITY);
            }
            let defect = |index: usize| {
                let solved = self.solver.read(&self.sampled).stored_after_solve(index).value;
                // The solve shows the defect over γ of the step.
                (solved - self.from.interpolate(&self.to, index, self.length, share).value) / GAMMA
            };
            largest = largest.max(self.controller.measure(self.solver, &self.to, &self.slopes, defect));
        }
        Ok(largest)
    }

    /// Where in the step a junction switches hardest, and where one has the highest crest between stages.
    fn doubtful_shares(&self) -> [Option<f64>; 2] {
        let (mut switching, mut crest) = ((SWITCHING_EXPONENT, None), (HIDDEN_EXPONENT, None));
        let times = IN_TIME.map(|stage| TIMES[stage]);
        let junctions = self.solver.network().junctions();
        for lane in self.solver.network().layout().lanes() {
            let steepness = junctions.likely_steepness(lane);
            let u = IN_TIME.map(|stage| self.voltages[stage][lane]);
            if (u[1..].iter()).all(|other| (other - u[0]).abs() * steepness < HIDDEN_EXPONENT) {
                continue;
            }
            let rises: [f64; STAGES - 1] =
                std::array::from_fn(|k| (u[k + 1] - u[k]) / (times[k + 1] - times[k]));
            let middle = |k: usize| times[k].midpoint(times[k + 1]);
            for k in 0..STAGES - 1 {
                // In reverse only breakdown switches, and that shows as a bend.
                let bend =
                    if k > 0 { (rises[k] - rises[k - 1]).abs() * (middle(k) - middle(k - 1)) } else { 0.0 };
                let breaks_down = junctions.conducts_in_reverse(lane);
                let change =
                    (u[k + 1].max(0.0) - u[k].max(0.0)).abs().max(if breaks_down { bend } else { 0.0 });
                if change * steepness > switching.0 {
                    switching = (change * steepness, Some(middle(k)));
                }
                if k > 0 {
                    // The vertex of the parabola through three stages.
                    let curvature = (rises[k] - rises[k - 1]) / (middle(k) - middle(k - 1));
                    let vertex = middle(k) - rises[k] / curvature;
                    let nearest =
                        times[k - 1..=k + 1].iter().map(|time| (time - vertex).abs()).fold(1.0, f64::min);
                    let height = 0.5 * curvature.abs() * nearest * nearest;
                    let conducts = if curvature < 0.0 {
                        u[k - 1..=k + 1].iter().any(|u| u + height > 0.0)
                    } else {
                        breaks_down
                    };
                    if conducts
                        && times[k - 1] < vertex
                        && vertex < times[k + 1]
                        && height * steepness > crest.0
                    {
                        crest = (height * steepness, Some(vertex));
                    }
                }
            }
        }
        [switching.1, crest.1]
    }
}
