//! Measures of the tunnel junctions' state. They alone can make a circuit unstable.

use super::layout::LANES;
use super::network::{Network, State};

/// Below this many times `vp`, motion is counted as if the junction were there.
const FOOT: f64 = 0.3;
/// Up to this many times `vp`, no fold is within a step's reach.
const SAFE_ADVANCE: f64 = 0.6;
/// Solutions at one bias with less motion than this between them lie on one branch.
const SAME_BRANCH: f64 = 1e-5;

impl Network {
    pub(super) fn is_near_folds(&self, state: &State) -> bool {
        self.tunnel_advance(state) >= SAFE_ADVANCE
    }

    /// Whether two solutions at the same bias are one. The tunnel junctions' voltages fix all the others.
    pub fn is_same_solution(&self, one: &State, other: &State) -> bool {
        self.motion(one, other) < SAME_BRANCH
    }

    /// A voltage of the tunnel junction in `lane`, in its own `vp`.
    pub(super) fn in_peaks(&self, lane: usize, volts: f64) -> f64 {
        volts * self.packs[lane / LANES].inverse_peak_voltage[lane % LANES]
    }

    /// The highest voltage of any tunnel junction, in its own `vp`.
    pub(super) fn tunnel_advance(&self, state: &State) -> f64 {
        (0..self.layout.tunnels).map(|lane| self.in_peaks(lane, state.u[lane])).fold(0.0, f64::max)
    }

    /// The motion that one volt means for a tunnel junction at `u`.
    pub(super) fn motion_per_volt(&self, lane: usize, u: f64) -> f64 {
        self.in_peaks(lane, 1.0) / self.in_peaks(lane, u).abs().max(FOOT)
    }

    /// How far a tunnel junction has moved: the change in the logarithm of its forward voltage.
    pub(super) fn lane_motion(&self, lane: usize, from: &State, to: &State) -> f64 {
        let [from, to] = [from, to].map(|state| self.in_peaks(lane, state.u[lane]).max(FOOT));
        if from == to { 0.0 } else { (to / from).ln() }
    }

    pub(super) fn motion(&self, from: &State, to: &State) -> f64 {
        (0..self.layout.tunnels).map(|lane| self.lane_motion(lane, from, to).abs()).fold(0.0, f64::max)
    }

    /// A tunnel junction's conductance at the latest iterate, without drag or charge.
    pub(super) fn own_slope(&self, lane: usize) -> f64 {
        let (pack, l) = (&self.packs[lane / LANES], lane % LANES);
        pack.slope[l] - pack.extra.slope[l]
    }

    pub(super) fn is_falling(&self, lane: usize) -> bool {
        self.own_slope(lane) < 0.0
    }

    /// Pushes the tunnel junction that is moving fastest a little further, so that a balance on a ridge
    /// tips. Of several that are alike, each is pushed less than the one before it in the netlist: parallel
    /// strings tip at once, and rounding error must decide in none of them.
    pub(super) fn push_leader(&self, state: &mut State, rates: impl Fn(usize) -> f64, share: f64) {
        let pace = |lane: usize| (rates(lane) * self.motion_per_volt(lane, state.u[lane])).abs();
        let near_peak = |lane: usize| (self.in_peaks(lane, state.u[lane]) - 1.0).abs() < 0.3;
        let candidates = (0..self.layout.tunnels).filter(|&lane| self.is_falling(lane) || near_peak(lane));
        let Some(fastest) = candidates.rev().max_by(|&a, &b| pace(a).total_cmp(&pace(b))) else { return };
        let traits = |lane: usize| {
            let peak_current = self.packs[lane / LANES].peak_current[lane % LANES];
            [(peak_current, 1e-9), (self.in_peaks(lane, 1.0), 1e-9), (state.u[lane], 1e-4)]
        };
        let alike = |lane: &usize| {
            traits(*lane).iter().zip(traits(fastest)).all(|(a, b)| (a.0 - b.0).abs() <= b.1 * b.0.abs())
        };
        let tied: Vec<usize> = (0..self.layout.tunnels).filter(alike).collect();
        for (place, &lane) in tied.iter().enumerate() {
            let weight = if place == 0 { 1.0 } else { 0.3 * (1.0 - place as f64 / tied.len() as f64) };
            state.u[lane] += (weight * share * state.u[lane]).copysign(rates(fastest));
        }
    }
}
