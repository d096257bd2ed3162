//! Bodies in Newton's method: the circuit at their temperatures, and how far a step may take them.

mod balance;
mod closed_forms;
mod runaway;

use std::ops::RangeInclusive;

pub(super) use balance::Rows;
use closed_forms::ClosedForms;

use super::limiting::Tolerance;
use super::{Reading, Solver};
use crate::circuit::{BodyValues, Circuit};
use crate::devices::Arrhenius;
use crate::error::Error;
use crate::solver::linear::Factor;
use crate::solver::network::{HeatPoint, HeaterPoint, Lane, Network, State};
use crate::units::constants::ZERO_CELSIUS;

/// An iterate may pass the hottest solution by so many kelvin.
const OVERSHOOT: f64 = 100.0;
/// Over more kelvin than this, or more than this share of the absolute temperature, no tangent holds.
const LONGEST_STEP: f64 = 25.0;
const LONGEST_SHARE: f64 = 0.25;
/// A step of so many kelvin may stem from junctions that are far from their solution.
const DOUBTFUL_STEP: f64 = 5.0;
/// A step of dT leaves about this times dT² volts of error in a diode: Vt·(0.1 dT)²/2, with room for the cold.
const VOLTS_PER_SQUARE_KELVIN: f64 = 1e-2;
/// A junction's voltage moves by this much per kelvin, or less.
const VOLTS_PER_KELVIN: f64 = 1e-2;
/// Finding the closed forms costs as much as a few iterations, so it waits until so many have kept the circuit's values.
const WORTH_CLOSED_FORMS: usize = 6;
/// Old factors serve until a body has moved by so many kelvin.
const DRIFT: f64 = 1.0;
/// With that and the drift of the junctions, they are off by less than this share.
const STALENESS: f64 = 0.1;
/// The share of a heater's power that is allowed as error at any tolerance.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

#[derive(Clone)]
pub(super) struct Heat {
    /// At the latest temperatures.
    circuit: Circuit,
    /// The rises and the level that it has been put at; no rises if it has not.
    rises: Vec<f64>,
    level: f64,
    /// The bodies there, and the ambients from which their rises count.
    bodies: Vec<BodyValues>,
    ambients: Vec<f64>,
    /// How often it has been put at others since its values were new.
    moves: usize,
    closed_forms: Option<ClosedForms>,
    /// The network has its junctions from those, and the circuit's own are out of date.
    is_closed: bool,
    /// The rises at the latest factorisation, and whether that is older than the iterate.
    factored: Vec<f64>,
    pub is_stale: bool,
    pub point: HeatPoint,
    /// Each body's W/K with all else held.
    pub stiffness: Vec<f64>,
    /// Room for the circuit's numbers at other temperatures.
    nudged: Vec<f64>,
    /// The latest rises at which the circuit could not be built, and why.
    refusal: Option<(Vec<f64>, Error)>,
    /// For the stability of the junctions alone.
    pub isothermal: Option<Factor<f64>>,
    /// The unstable modes of the latest factorisation, once they are counted, and whether a current was forced.
    pub modes: Option<(bool, usize)>,
}

impl Heat {
    pub fn new(circuit: &Circuit, network: &Network) -> Option<Box<Self>> {
        let paths = &network.layout().heat;
        circuit.has_bodies().then(|| {
            Box::new(Self {
                circuit: circuit.clone(),
                rises: Vec::new(),
                level: 1.0,
                bodies: Vec::new(),
                ambients: Vec::new(),
                moves: 0,
                closed_forms: None,
                is_closed: false,
                factored: Vec::new(),
                is_stale: false,
                point: paths.zero_point(),
                stiffness: vec![0.0; paths.bodies.len()],
                nudged: Vec::new(),
                refusal: None,
                isothermal: None,
                modes: None,
            })
        })
    }

    pub fn reload(&mut self, circuit: &Circuit) {
        self.circuit.clone_from(circuit);
        self.rises.clear();
        (self.moves, self.closed_forms) = (0, None);
    }

    pub fn has_drifted(&self) -> bool {
        self.rises.iter().zip(&self.factored).any(|(now, then)| (now - then).abs() > DRIFT)
    }

    /// Gives the network its values at the temperatures of `state`. Returns whether there are any.
    pub fn follow(&mut self, network: &mut Network, state: &State, level: f64) -> bool {
        let rises = network.layout().heat.of_bodies(&state.u);
        if rises == self.rises && level == self.level {
            return true;
        }
        let was_loaded = !self.rises.is_empty() && level == self.level;
        self.rises.clear();
        let is_loaded =
            (was_loaded && self.load_closed_forms(network, rises)) || self.rebuild(network, rises, level);
        if is_loaded {
            self.rises.extend(rises);
            self.level = level;
        }
        is_loaded
    }

    /// Where all that follows a temperature has a closed form, the circuit is not needed. Returns whether that is so.
    fn load_closed_forms(&mut self, network: &mut Network, rises: &[f64]) -> bool {
        let Some(forms) = self.closed_forms.as_mut().filter(|forms| forms.are_all && self.is_closed) else {
            return false;
        };
        let mut is_within = true;
        for (body, (ambient, rise)) in self.bodies.iter_mut().zip(self.ambients.iter().zip(rises)) {
            body.temperature = ambient + rise;
            is_within &= Arrhenius::RANGE.contains(&body.temperature);
        }
        if is_within {
            forms.load(network, &self.bodies);
        }
        is_within
    }

    fn rebuild(&mut self, network: &mut Network, rises: &[f64], level: f64) -> bool {
        self.moves += 1;
        if self.moves == WORTH_CLOSED_FORMS {
            self.closed_forms = Some(ClosedForms::new(&self.circuit, network));
        }
        let others = self.closed_forms.as_ref().map(|forms| forms.other_places.iter().copied());
        let outcome = others.map(|others| self.circuit.warm(rises, level, others));
        let is_within = |circuit: &Circuit, range: RangeInclusive<f64>| {
            (0..rises.len()).all(|body| range.contains(&circuit.values().temperature(body)))
        };
        let outcome = outcome.filter(|_| is_within(&self.circuit, Arrhenius::RANGE));
        self.is_closed = outcome.is_some();
        let outcome =
            outcome.unwrap_or_else(|| self.circuit.warm(rises, level, 0..self.circuit.heated_parts().len()));
        if !(self.is_closed || is_within(&self.circuit, -ZERO_CELSIUS..=runaway::HOTTEST + OVERSHOOT)) {
            return false;
        }
        let values = self.circuit.values();
        self.bodies = (0..rises.len()).map(|body| values.body(body)).collect();
        self.ambients = (0..rises.len()).map(|body| values.ambient(body)).collect();
        (0..).zip(&mut self.point.links).for_each(|(link, conductance)| *conductance = values.link(link));
        let mut parts = Some(self.circuit.heated_parts());
        if let Some(forms) = self.closed_forms.as_mut().filter(|_| self.is_closed) {
            forms.load(network, &self.bodies);
            parts = Some(&forms.other_parts);
        }
        let outcome = outcome.and_then(|()| {
            if !network.suits(&self.circuit, parts) {
                return Err(Error::input(
                    "a resistance or an inductance comes to zero or leaves it: keep it above zero",
                ));
            }
            network.load(&self.circuit, parts)
        });
        outcome.map_err(|error| self.refusal = Some((rises.to_vec(), error))).is_ok()
    }
}

impl Solver {
    pub fn has_bodies(&self) -> bool {
        self.heat.is_some()
    }

    /// A solution of another solver of the same circuit, as a state of this one.
    pub(in crate::solver) fn adopt(&mut self, other: Reading) -> State {
        let state = self.network.adopt(&other.solver.network, other.state());
        if let Some(heat) = &mut self.heat {
            heat.follow(&mut self.network, &state, 1.0);
        }
        state
    }

    /// The latest linearisation of the heat, at rest with these currents in the parts.
    pub(in crate::solver) fn heat_point(&mut self, currents: &[f64]) -> HeatPoint {
        let Some(heat) = &mut self.heat else { return HeatPoint::default() };
        heat.set_inductor_currents(&self.network, currents);
        heat.point.clone()
    }

    /// In °C, in full light.
    pub(in crate::solver) fn temperature(&self, state: &State, body: usize) -> f64 {
        let ambient = self.heat.as_ref().map_or(f64::NAN, |heat| heat.circuit.ambient(body));
        ambient + state.u[self.network.layout().heat.bodies[body].lane]
    }

    /// A device's warning at the temperatures that were tried last.
    pub(super) fn warning_when_warm(&self) -> Option<String> {
        self.heat.as_ref()?.circuit.warning_when_warm()
    }

    pub(super) fn has_doubtful_heat_step(&self) -> bool {
        !self.network.layout().heat.lanes().all(|lane| self.step.u[lane].abs() <= DOUBTFUL_STEP)
    }

    /// The share of the latest step that takes no body too far.
    pub(super) fn share_of_heat_step(&self) -> f64 {
        let Some(heat) = &self.heat else { return 1.0 };
        let steps = self.network.layout().heat.of_bodies(&self.step.u);
        let excess = |(body, step): (&BodyValues, &f64)| {
            let longest = LONGEST_STEP.min(LONGEST_SHARE * (body.temperature + ZERO_CELSIUS));
            (step.abs() > longest).then(|| longest / step.abs())
        };
        heat.bodies.iter().zip(steps).filter_map(excess).fold(1.0, f64::min)
    }

    /// The bodies that the latest step has moved too far to have converged, and the heaters whose power it has.
    pub(super) fn unsettled_by_heat(&self, tolerance: Tolerance) -> impl Iterator<Item = Lane> {
        let (paths, du) = (&self.network.layout().heat, &self.step.u);
        // Old factors leave a share of the step as error.
        let (is_stale, kelvin) =
            (self.heat.as_ref().is_some_and(|heat| heat.is_stale), tolerance.volts() / VOLTS_PER_KELVIN);
        let longest =
            if is_stale { kelvin / STALENESS } else { (tolerance.volts() / VOLTS_PER_SQUARE_KELVIN).sqrt() };
        let heaters = self.heat.iter().flat_map(move |heat| {
            let errs = move |lane: Lane, at: &HeaterPoint, body: u32| {
                let (slope, du) = (self.linearisation.packs()[lane.pack()].used[lane.slot()], du[lane].abs());
                let of_factors =
                    if is_stale { STALENESS * (at.factored.abs() + at.current.abs()) } else { 0.0 };
                let error =
                    ((at.at_rest.slope.abs() + at.rs * slope * slope + at.shunt) * du + of_factors) * du;
                error > heat.stiffness[body as usize] * kelvin + ROUNDING * at.power().abs()
            };
            let pairs = paths.heaters.iter().zip(&heat.point.heaters);
            pairs
                .filter(move |(heater, at)| errs(heater.lane, at, heater.body))
                .map(|(heater, _)| heater.lane)
        });
        paths.lanes().filter(move |&lane| du[lane].abs() > longest).chain(heaters)
    }

    /// A body's node holds only the latest change, since its lane has the temperature.
    pub(super) fn clear_thermal_nodes(&self, state: &mut State) {
        let layout = self.network.layout();
        layout.heat.lanes().for_each(|lane| state.x[layout.branch_ends[lane.branch()][0]] = 0.0);
    }
}
