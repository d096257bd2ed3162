//! Voltages, currents and charges, read after a solve.

use std::borrow::Cow;

use super::limiting::Tolerance;
use super::{Bias, Mode, Refactor, Solver};
use crate::circuit::Circuit;
use crate::math::Tangent;
use crate::math::index::{Id, Per};
use crate::solver::network::{Branch, Lane, Node, Place, Short, State, Store, Stored};

/// A step from a solution with more than this many times the allowed error is rounding, blown up by a fold.
const BLOWN_UP: f64 = 1e3;

/// A solved point. It lasts until the solver goes on to another.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub(in crate::solver) solver: &'a Solver,
    state: &'a State,
}

/// The current through each part, and room to work it out in.
#[derive(Clone, Default)]
pub(crate) struct Currents {
    parts: Vec<f64>,
    branches: Per<Branch, f64>,
    leaving: Per<Node, f64>,
    shorts: Per<Short, f64>,
}

impl<'a> Reading<'a> {
    pub fn state(self) -> &'a State {
        self.state
    }

    pub fn is_near_folds(self) -> bool {
        self.solver.network.folds().is_near(self.state)
    }

    pub fn is_past_a_peak(self) -> bool {
        self.solver.network.folds().advance(self.state) > 1.0
    }

    pub fn port_voltage(self) -> f64 {
        self.solver.step.port_voltage
    }

    /// Into the port's first node.
    pub fn port_current(self) -> f64 {
        self.solver.step.port_current
    }

    /// dI/dV at the port, as of the latest factorisation.
    pub fn port_conductance(self) -> f64 {
        self.solver.linearisation.factor().port_conductance
    }

    /// Between two nodes of the circuit.
    pub fn voltage(self, nodes: [u32; 2]) -> f64 {
        self.between(nodes.map(Node::from))
    }

    fn between(self, nodes: [Node; 2]) -> f64 {
        self.solver.network.voltage(self.state, nodes, self.solver.linearisation.level())
    }

    /// Of the parts that may fold, in their order.
    pub fn folding_voltages(self) -> &'a [f64] {
        let all: &[f64] = &self.state.u;
        &all[..self.solver.network.layout().folding_junctions()]
    }

    /// Each body's kelvin above the ambient of the outermost one that it lies in.
    pub fn rises(self) -> &'a [f64] {
        self.solver.network.layout().heat.of_bodies(&self.state.u)
    }

    /// In °C.
    pub fn temperature(self, body: usize) -> f64 {
        self.solver.temperature(self.state, body)
    }

    /// The body, and its temperature.
    pub fn hottest(self) -> Option<(usize, f64)> {
        self.solver.hottest(self.state)
    }

    /// At rest, a body that is colder than every ambient.
    pub fn chilled(self) -> Option<usize> {
        self.solver.chilled(self.state)
    }

    /// The solved circuit with its bodies at this point's temperatures.
    pub fn warmed(self, circuit: &Circuit) -> Cow<'_, Circuit> {
        let mut circuit = Cow::Borrowed(circuit);
        if circuit.has_bodies() {
            // The solver has built it within rounding of these, so only the very end of a range can fail, and harmlessly.
            let all = 0..circuit.heated_parts().len();
            circuit.to_mut().warm(self.rises(), 1.0, all).ok();
        }
        circuit
    }

    /// That of a device at the latest temperatures.
    pub fn warning_when_warm(self) -> Option<String> {
        self.solver.warning_when_warm()
    }

    /// The voltage behind a junction's series resistance; zero for other parts.
    pub fn junction_voltage(self, part: u32) -> f64 {
        match self.solver.network.layout().places[part as usize] {
            Place::Junction { lane, .. } => self.state.u[lane],
            _ => 0.0,
        }
    }

    /// A part at a voltage where its law is only extrapolated.
    pub fn extrapolated(self) -> Option<u32> {
        let network = &self.solver.network;
        let (lane, _) =
            network.junctions().laws().find(|(lane, law)| !law.is_known_at(self.state.u[*lane]))?;
        Some(network.layout().lane_parts[lane])
    }

    pub fn currents(self, currents: &mut Currents) -> &[f64] {
        let (solver, layout) = (self.solver, self.solver.network.layout());
        let Currents { parts, branches, leaving, shorts } = currents;
        branches
            .refill(Branch::first(layout.branch_ends.len()).map(|branch| solver.linearised_current(branch)));
        for (&[path, sense], gain) in layout.controls.iter().zip(solver.linearisation.gains()) {
            branches[path] += gain * solver.voltage_step(sense);
        }
        layout.heat.branches().for_each(|branch| branches[branch] = 0.0);
        if !layout.shorts.nodes.is_empty() {
            leaving.refill(layout.shorts.unknowns.iter().map(|_| 0.0));
            let driven = (&layout.port, -self.port_current());
            for (&[from, to], current) in
                layout.branch_nodes.iter().zip(branches.iter().copied()).chain([driven])
            {
                leaving[from] += current;
                leaving[to] -= current;
            }
            layout.shorts.currents(leaving, shorts);
        }
        parts.clear();
        parts.extend(layout.places.iter().map(|&place| match place {
            Place::Junction { lane, .. } => branches[lane.branch()],
            Place::Branch(branch) => branches[branch],
            Place::Short(short) => shorts[short],
        }));
        parts
    }

    /// A store's charge or flux, and its capacitance or inductance.
    pub(in crate::solver) fn stored(self, stored: &Stored) -> Tangent {
        let network = &self.solver.network;
        match stored.store {
            Store::Junction { lane, depletion, transit_time } => {
                let u = self.state.u[lane];
                depletion.at(u) + network.junctions().further_charge(lane, transit_time, u)
            }
            Store::Body { body, .. } => Tangent { value: self.temperature(body), slope: 1.0 },
            Store::Capacitor(farads) => Tangent {
                value: farads * self.between(network.layout().branch_nodes[stored.branch]),
                slope: farads,
            },
            Store::Inductor(henries) => {
                Tangent { value: henries * self.solver.linearised_current(stored.branch), slope: henries }
            }
        }
    }

    /// As `stored`, for the store with this number after an implicit solve. The charge is the linearised one,
    /// which is what the currents have brought, so that Newton's tolerance loses none.
    pub(in crate::solver) fn stored_after_solve(self, index: usize) -> Tangent {
        let (solver, stored) = (self.solver, &self.solver.network.charges().stores()[index]);
        let Store::Junction { lane, transit_time, .. } = stored.store else { return self.stored(stored) };
        let du = solver.step.u[lane];
        let further = solver.network.junctions().further_charge(lane, transit_time, self.state.u[lane] - du);
        let before = solver.linearisation.depletion(index) + further;
        Tangent { value: before.value + before.slope * du, ..before }
    }
}

impl Solver {
    pub fn read<'a>(&'a self, state: &'a State) -> Reading<'a> {
        Reading { solver: self, state }
    }

    /// Reads a solution that was found earlier, at the port's voltage if that is known exactly.
    pub fn revisit<'a>(&'a mut self, state: &'a mut State, volts: Option<f64>) -> Reading<'a> {
        let volts = volts.unwrap_or(self.network.voltage(state, self.network.layout().port, 1.0));
        self.find_step(state, Mode::at(Bias::Voltage(volts)), Refactor::Always);
        self.take_last_step(state);
        self.read(state)
    }

    /// One more step from a solution. It is so short that currents through small resistances lose no digits.
    pub fn polish(&mut self, state: &mut State, mode: Mode) {
        self.find_step(state, mode, Refactor::Never);
        self.shorten_wandering_step(state, mode);
        self.take_last_step(state);
    }

    /// Takes the step, unless a matrix that is all but singular has blown rounding error up into it.
    fn take_last_step(&mut self, state: &mut State) {
        let layout = self.network.layout();
        let is_small = |lane: Lane| {
            self.verdict(lane, state.u[lane], self.step.u[lane], Tolerance::TIGHT).is_within(BLOWN_UP)
        };
        if layout.folding_lanes().all(is_small) {
            self.take_step(state, Tolerance::TIGHT);
            return;
        }
        let plus = layout.shorts.unknowns[layout.port[0]];
        let branches = layout.branch_ends.iter().zip(self.linearisation.sources().iter());
        let leaving = branches
            .map(|(&[from, to], current)| f64::from(i8::from(from == plus) - i8::from(to == plus)) * current);
        self.step.x.fill(0.0);
        self.step.port_current = leaving.sum();
        self.step.port_voltage = self.network.voltage(state, layout.port, self.linearisation.level());
    }

    /// How far the latest step changes a branch's voltage.
    pub(in crate::solver) fn voltage_step(&self, branch: Branch) -> f64 {
        let [from, to] = self.network.layout().branch_ends[branch];
        self.step.x[from] - self.step.x[to]
    }

    /// A branch's current after the latest step, without the change that controls bring.
    pub(in crate::solver) fn linearised_current(&self, branch: Branch) -> f64 {
        self.linearisation.current(branch, self.voltage_step(branch))
    }
}
