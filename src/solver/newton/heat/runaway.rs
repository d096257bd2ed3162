//! What is said when a body grows too hot for a solution, or for its models.

use super::Heat;
use crate::error::{Error, Result};
use crate::solver::network::{Lane, State};
use crate::solver::newton::Solver;
use crate::units::format::short;

/// No solution is hotter than this, in °C.
pub(super) const HOTTEST: f64 = 1000.0;
/// A state within so many kelvin of one that cannot be built is pressed against that.
const PRESSED: f64 = 1.0;
/// A body is colder than every ambient if it is so by these kelvin.
const CHILL: f64 = 1e-3;
/// A model that fails below so many °C does so for the cold.
const FROZEN: f64 = -200.0;
/// A junction whose slope is below this share of its steepest fall is about to switch.
const FLAT: f64 = 0.01;
const CURE: &str = "Cool it better, or lower its ambient or the power in it";

impl Solver {
    /// The body, and its temperature.
    pub(in crate::solver) fn hottest(&self, state: &State) -> Option<(usize, f64)> {
        let bodies = (0..self.network.layout().heat.bodies.len()).rev();
        bodies.map(|body| (body, self.temperature(state, body))).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// At rest, a body that is colder than every ambient. It gives out more power than it takes in.
    pub(in crate::solver) fn chilled(&self, state: &State) -> Option<usize> {
        let heat = self.heat.as_ref().filter(|_| !self.network.layout().wiring.dynamic)?;
        let bodies = || 0..self.network.layout().heat.bodies.len();
        let coldest = bodies().map(|body| heat.circuit.ambient(body)).fold(f64::INFINITY, f64::min);
        bodies().find(|&body| self.temperature(state, body) < coldest - CHILL)
    }

    /// The hottest body, if it is past `HOTTEST`.
    pub(in crate::solver) fn overheated(&self, state: &State) -> Option<usize> {
        self.hottest(state).filter(|(_, celsius)| *celsius > HOTTEST).map(|(body, _)| body)
    }

    /// Refuses a solution that has grown too hot without a fold.
    pub(in crate::solver) fn check_heat(&self, state: &State, place: impl FnOnce() -> String) -> Result<()> {
        let Some(body) = self.overheated(state) else {
            return Ok(());
        };
        let (name, place) = (self.network.layout().topology.body_name(body), place());
        Err(Error::runaway(format!(
            "thermal runaway of `{name}`: it has passed {HOTTEST} °C at {place}. {CURE}."
        )))
    }

    /// Whether a junction that may fold is at a peak or a valley, or between them.
    fn is_at_turn(&self, lane: Lane, state: &State) -> bool {
        let slope = self.network.junctions().slope(lane, state.u[lane]);
        self.network.folds().gauge(lane).is_some_and(|gauge| slope < FLAT * gauge.conductance())
    }

    pub(in crate::solver) fn forget_refusal(&mut self) {
        self.heat.iter_mut().for_each(|heat| heat.refusal = None);
    }

    /// Why the circuit could not be built right beside this state, if that has been tried.
    pub(in crate::solver) fn refusal_near(&self, state: &State) -> Option<&Error> {
        let Heat { refusal: Some((rises, error)), .. } = self.heat.as_deref()? else { return None };
        let mut pairs = self.network.layout().heat.lanes().zip(rises);
        pairs.all(|(lane, rise)| (state.u[lane] - rise).abs() < PRESSED).then_some(error)
    }

    /// If heat is why no solution was found on the way from the solution `from` to `to`, the error that says so.
    pub(in crate::solver) fn heat_failure(&self, from: &State, to: &State, place: &str) -> Option<Error> {
        let layout = self.network.layout();
        let gain = |body: usize| self.temperature(to, body) - self.temperature(from, body);
        let leader = (0..layout.heat.bodies.len()).rev().max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
        let runaway = |body: usize, end: String| {
            let (name, before) = (layout.topology.body_name(body), short(self.temperature(from, body), 4));
            Error::runaway(format!(
                "thermal runaway of `{name}` at {place}, from {before} °C: no stable state is left {end}"
            ))
        };
        if let Some(hottest) = self.overheated(to) {
            return Some(runaway(hottest, format!("below {HOTTEST} °C. {CURE}.")));
        }
        match self.refusal_near(to) {
            Some(error) if gain(leader) > PRESSED => {
                let end = short(self.temperature(to, leader), 4);
                Some(runaway(leader, format!("below {end} °C, where a model ends. {CURE}.\n{error}")))
            }
            Some(error) => {
                let coldest = (0..layout.heat.bodies.len()).map(|body| self.temperature(to, body)).fold(f64::INFINITY, f64::min);
                let cure = if coldest < FROZEN {
                    " With no light and no power, a body that only radiates cools to its ambient: put it into a body \
                     that stays warm, such as its panel."
                } else {
                    ""
                };
                Some(Error::input(format!("{error}\nThe bodies reach that temperature at {place}.{cure}")))
            }
            None => self.network.folds().near(from).find(|&lane| self.is_at_turn(lane, from)).map(|lane| {
                Error::convergence(format!(
                    "no steady state at {place}: it seems that `{}` switches, and the heat then switches it back, without \
                     end. A `transient` with heat capacities shows that.",
                    layout.lane_name(lane)
                ))
            }),
        }
    }
}
