//! Where each junction's current falls, and a measure of its motion through that.
//!
//! Only such a junction, or a body that warms itself, can make a curve fold. *Motion* is a change of its voltage over the width of the
//! features nearby, so that one limit on it serves every law: a tunnel junction's hump is about 1 wide.

use super::ids::Lane;
use super::state::State;
use crate::devices::{Fall, Hump, Junction};
use crate::math::index::{Id, Per};

/// Below this many times `vp`, a hump's motion is counted as if the junction were there.
const FOOT: f64 = 0.3;
/// Up to this share of the way to a peak, no fold is within a step's reach.
const SAFE_ADVANCE: f64 = 0.6;
/// Solutions at one bias with less motion than this between them lie on one branch.
const SAME_BRANCH: f64 = 1e-5;
/// Junctions are alike if their curves agree to the first share, and their voltages to the second.
const SAME_CURVE: f64 = 1e-9;
const SAME_VOLTAGE: f64 = 1e-4;

/// The kelvin of a body that are one of motion. A step then covers less than the 10 to 20 K in which a diode's leak,
/// and so the heat from it, grows e-fold.
const BODY_WIDTH: f64 = 50.0;

/// A peak or a valley.
#[derive(Clone, Copy, Debug)]
struct Turn {
    at: f64,
    width: f64,
}

#[derive(Clone, Debug, Default)]
enum Shape {
    #[default]
    Rising,
    /// The closed form for the commonest case: motion is the change in the logarithm of the voltage.
    Hump { inverse_peak_voltage: f64 },
    /// In ascending order. Each adds the inverse hyperbolic sine of the distance from it.
    Turns(Vec<Turn>),
    /// It may fold anywhere, so it is never said to be near a peak.
    Body,
}

#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct Gauge {
    shape: Shape,
    /// The scale of its negative conductance.
    conductance: f64,
}

/// A gauge for each lane that may fold.
#[derive(Clone)]
pub(in crate::solver) struct Folds(Per<Lane, Gauge>);

impl Gauge {
    fn of_hump(Hump { ip, vp }: Hump) -> Self {
        Self { shape: Shape::Hump { inverse_peak_voltage: 1.0 / vp }, conductance: ip * (1.0 / vp) }
    }

    fn of_falls(falls: &[Fall]) -> Self {
        /// A current that drops at once still gets this share of its range as the width of each turn.
        const SHARPEST: f64 = 1e-3;
        let turns = |fall: &Fall| {
            let least = SHARPEST * (fall.to - fall.from).min(fall.from.abs().min(fall.to.abs()));
            [fall.from, fall.to].map(|at| Turn { at, width: (0.5 * (at - fall.middle).abs()).max(least) })
        };
        let steepness = |fall: &Fall| turns(fall).map(|turn| fall.drop / turn.width);
        let conductance = falls.iter().flat_map(steepness).fold(0.0, f64::max);
        Self {
            shape: if falls.is_empty() {
                Shape::Rising
            } else {
                Shape::Turns(falls.iter().flat_map(turns).collect())
            },
            conductance,
        }
    }

    /// Whether the junction's current falls anywhere.
    pub fn falls(&self) -> bool {
        !matches!(self.shape, Shape::Rising)
    }

    pub fn is_body(&self) -> bool {
        matches!(self.shape, Shape::Body)
    }

    pub fn conductance(&self) -> f64 {
        self.conductance
    }

    /// How far `u` has come from 0 V towards the first peak, which is at 1.
    pub fn advance(&self, u: f64) -> f64 {
        match &self.shape {
            Shape::Rising | Shape::Body => 0.0,
            Shape::Hump { inverse_peak_voltage } => u * inverse_peak_voltage,
            Shape::Turns(turns) => {
                let above = turns.partition_point(|turn| turn.at < 0.0);
                if above % 2 == 1 {
                    return f64::INFINITY;
                }
                let forward = turns.get(above).map(|turn| (u - turn.at) / turn.width);
                let reverse = turns[..above].last().map(|turn| (turn.at - u) / turn.width);
                1.0 + forward.into_iter().chain(reverse).fold(-1.0, f64::max)
            }
        }
    }

    pub fn motion_per_volt(&self, u: f64) -> f64 {
        match &self.shape {
            Shape::Rising => 0.0,
            Shape::Body => 1.0 / BODY_WIDTH,
            Shape::Hump { inverse_peak_voltage } => {
                inverse_peak_voltage / (u * inverse_peak_voltage).abs().max(FOOT)
            }
            Shape::Turns(turns) => turns.iter().map(|turn| (u - turn.at).hypot(turn.width).recip()).sum(),
        }
    }

    /// It has the sign of the change of voltage.
    pub fn motion(&self, from: f64, to: f64) -> f64 {
        match &self.shape {
            Shape::Rising => 0.0,
            Shape::Body => (to - from) / BODY_WIDTH,
            Shape::Hump { inverse_peak_voltage } => {
                let [from, to] = [from, to].map(|u| (u * inverse_peak_voltage).max(FOOT));
                if from == to { 0.0 } else { (to / from).ln() }
            }
            Shape::Turns(turns) => {
                let place = |u: f64, turn: &Turn| ((u - turn.at) / turn.width).asinh();
                turns.iter().map(|turn| place(to, turn) - place(from, turn)).sum()
            }
        }
    }

    /// As much of the step `du` as takes no more than this motion.
    pub fn reach(&self, u: f64, mut du: f64, motion: f64) -> f64 {
        while self.motion(u, u + du).abs() > motion {
            du *= 0.5;
        }
        du
    }

    /// Whether a peak is less than `motion` away.
    pub fn is_near_peak(&self, u: f64, motion: f64) -> bool {
        match &self.shape {
            Shape::Turns(turns) => turns.iter().any(|turn| (u - turn.at).abs() < motion * turn.width),
            _ => (self.advance(u) - 1.0).abs() < motion,
        }
    }
}

impl Folds {
    pub(super) fn new(junctions: usize, bodies: usize) -> Self {
        let body = Gauge { shape: Shape::Body, conductance: 0.0 };
        Self(
            std::iter::repeat_n(Gauge::default(), junctions)
                .chain(std::iter::repeat_n(body, bodies))
                .collect(),
        )
    }

    pub(super) fn load(&mut self, lane: Lane, junction: &Junction) {
        if lane.index() < self.0.len() {
            let falls = junction.law.as_ref().map_or(&[][..], |law| law.falls());
            self.0[lane] = junction.hump.map_or_else(|| Gauge::of_falls(falls), Gauge::of_hump);
        }
    }

    pub fn gauge(&self, lane: Lane) -> Option<&Gauge> {
        self.0.get(lane)
    }

    pub fn gauges(&self) -> impl Iterator<Item = (Lane, &Gauge)> {
        self.0.numbered()
    }

    /// Whether any junction's current falls anywhere.
    pub fn any(&self) -> bool {
        self.0.iter().any(Gauge::falls)
    }

    /// The furthest that any junction has come towards its first peak.
    pub fn advance(&self, state: &State) -> f64 {
        self.0.iter().zip(state.u.iter()).map(|(gauge, &u)| gauge.advance(u)).fold(0.0, f64::max)
    }

    pub fn is_near(&self, state: &State) -> bool {
        self.advance(state) >= SAFE_ADVANCE
    }

    /// The junctions that make `is_near` true.
    pub fn near(&self, state: &State) -> impl Iterator<Item = Lane> {
        self.gauges().filter(|&(lane, gauge)| gauge.advance(state.u[lane]) >= SAFE_ADVANCE).map(|pair| pair.0)
    }

    pub fn motion_per_volt(&self, lane: Lane, state: &State) -> f64 {
        self.0[lane].motion_per_volt(state.u[lane])
    }

    pub fn lane_motion(&self, lane: Lane, from: &State, to: &State) -> f64 {
        self.0[lane].motion(from.u[lane], to.u[lane])
    }

    /// The most of any junction.
    pub fn motion(&self, from: &State, to: &State) -> f64 {
        // The humps share one logarithm, that of their greatest ratio.
        let (mut ratio, mut most) = (1.0, 0.0f64);
        for (gauge, (&from, &to)) in self.0.iter().zip(from.u.iter().zip(to.u.iter())) {
            if let Shape::Hump { inverse_peak_voltage } = gauge.shape {
                let [from, to] = [from, to].map(|u| (u * inverse_peak_voltage).max(FOOT));
                if from > ratio * to || to > ratio * from {
                    ratio = (from / to).max(to / from);
                }
            } else {
                most = most.max(gauge.motion(from, to).abs());
            }
        }
        most.max(f64::ln(ratio))
    }

    /// Whether two solutions at the same bias are one. The voltages of these junctions fix all the others.
    pub fn is_same_solution(&self, one: &State, other: &State) -> bool {
        self.motion(one, other) < SAME_BRANCH
    }

    /// The junctions that have the same curve as this one, and stand at the same place on it. It is among them.
    pub fn alike(&self, lane: Lane, state: &State) -> impl Iterator<Item = Lane> {
        self.gauges().map(|(other, _)| other).filter(move |&other| self.are_alike([other, lane], state))
    }

    fn are_alike(&self, lanes: [Lane; 2], state: &State) -> bool {
        let agree = |[a, b]: [f64; 2], share: f64| (a - b).abs() <= share * b.abs();
        agree(lanes.map(|lane| self.0[lane].conductance), SAME_CURVE)
            && agree(lanes.map(|lane| self.0[lane].motion_per_volt(0.0)), SAME_CURVE)
            && agree(lanes.map(|lane| state.u[lane]), SAME_VOLTAGE)
    }
}
