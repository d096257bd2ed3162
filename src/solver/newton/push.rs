//! Tips a circuit that balances at the end of a branch, so that rounding error does not decide how it falls.

use super::{Bias, Solver};
use crate::math::index::Per;
use crate::solver::network::{Lane, State};

/// A junction within this motion of its peak may lead a jump, though it does not fall yet.
const NEAR_PEAK: f64 = 0.3;
/// So may one whose slope is below this share of its steepest fall, as at a valley.
const FLAT: f64 = 1e-5;
/// Of junctions that are alike, the others get at most this share of the first one's push.
const FOLLOWERS_PUSH: f64 = 0.3;
/// Junctions with less than this share of the largest motion in a mode only look on, and a push on them dies away.
const ONLOOKER: f64 = 0.01;
/// Slopes this motion apart show which way a fall lies.
const GLANCE: f64 = 1e-3;

impl Solver {
    /// Pushes the junction that is moving fastest on by this motion.
    pub(in crate::solver) fn push_leader(&self, state: &mut State, rates: impl Fn(Lane) -> f64, motion: f64) {
        if let Some(fastest) = self.leader(state, &rates) {
            self.push(state, fastest, motion.copysign(rates(fastest)));
        }
    }

    /// As `push_leader`, at the end of a branch. At a branch point the fastest junction may have no part in the mode
    /// that gives way, and then the mode's own leader is pushed.
    pub(in crate::solver) fn push_over_edge(
        &mut self,
        state: &mut State,
        bias: Bias,
        rates: impl Fn(Lane) -> f64,
        motion: f64,
    ) {
        let Some(fastest) = self.leader(state, &rates) else { return };
        let (mode, folds) = (self.softest_mode(bias), self.network.folds());
        let part = |lane: Lane| (mode[lane] * folds.motion_per_volt(lane, state)).abs();
        let own_part = folds.alike(fastest, state).map(part).fold(0.0, f64::max);
        let leader = self.leader(state, |lane| mode[lane]).filter(|&lane| own_part < ONLOOKER * part(lane));
        let leader = leader.unwrap_or(fastest);
        self.push(state, leader, motion.copysign(rates(leader)));
    }

    /// Pushes the leader of the unstable mode towards its fall. At rest the rates are only rounding error.
    pub(super) fn push_off_ridge(&mut self, state: &mut State, bias: Bias, motion: f64) {
        let mode = self.softest_mode(bias);
        let Some(leader) = self.leader(state, |lane| mode[lane]) else { return };
        // A body's lane has no slope, and so it is warmed.
        let volts = GLANCE / self.network.folds().motion_per_volt(leader, state);
        let [below, above] =
            [-volts, volts].map(|shift| self.network.junctions().slope(leader, state.u[leader] + shift));
        self.push(state, leader, motion.copysign(below - above));
    }

    /// Each junction's voltage in the mode that is nearest to neutral, by the latest factorisation.
    fn softest_mode(&mut self, bias: Bias) -> Per<Lane, f64> {
        let mut mode = Per::default();
        self.least_stiffness(bias, &mut mode);
        self.network.layout().folding_lanes().map(|lane| mode[lane.branch()]).collect()
    }

    /// The fastest of the junctions that may lead a jump; or of the bodies, if the junctions only look on.
    fn leader(&self, state: &State, rates: impl Fn(Lane) -> f64) -> Option<Lane> {
        let folds = self.network.folds();
        let speed = |lane: Lane| (rates(lane) * folds.motion_per_volt(lane, state)).abs();
        let candidates = folds.gauges().filter(|(lane, gauge)| {
            self.linearisation.own_slope(*lane) < FLAT * gauge.conductance()
                || gauge.is_near_peak(state.u[*lane], NEAR_PEAK)
        });
        let faster = |a: Lane, b: Lane| if speed(b) > speed(a) { b } else { a };
        let fastest = candidates.map(|(lane, _)| lane).reduce(faster);
        let body = self.network.layout().heat.lanes().reduce(faster);
        let junction = fastest.filter(|&lane| body.is_none_or(|body| speed(lane) >= ONLOOKER * speed(body)));
        junction.filter(|&lane| folds.motion_per_volt(lane, state) > 0.0).or(body)
    }

    /// Of the junctions that are like `leader`, each is pushed less than the one before it in the netlist: parallel
    /// strings tip at once, and rounding error must decide in none of them.
    fn push(&self, state: &mut State, leader: Lane, motion: f64) {
        let folds = self.network.folds();
        let tied: Vec<Lane> = folds.alike(leader, state).collect();
        for (place, &lane) in tied.iter().enumerate() {
            let weight =
                if place == 0 { 1.0 } else { FOLLOWERS_PUSH * (1.0 - place as f64 / tied.len() as f64) };
            state.u[lane] += weight * motion / folds.motion_per_volt(lane, state);
        }
    }
}
