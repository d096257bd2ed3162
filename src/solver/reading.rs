//! Voltages and currents, read after a solve.

use super::layout::{LANES, Place};
use super::limiting::{Tolerance, Verdict};
use super::network::{Network, State};
use super::newton::{Bias, Refactor};

/// A solved point. It lasts until the network solves another.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub(super) network: &'a Network,
    pub(super) state: &'a State,
}

/// The current through each part, and room to work it out in.
#[derive(Clone, Default)]
pub(crate) struct Currents {
    pub parts: Vec<f64>,
    branches: Vec<f64>,
    leaving: Vec<f64>,
    shorts: Vec<f64>,
}

impl<'a> Reading<'a> {
    pub fn state(self) -> &'a State {
        self.state
    }

    pub fn is_near_folds(self) -> bool {
        self.network.is_near_folds(self.state)
    }

    pub fn port_voltage(self) -> f64 {
        self.network.step.port_voltage
    }

    /// Into the port's first node.
    pub fn port_current(self) -> f64 {
        self.network.step.port_current
    }

    /// dI/dV at the port, as of the latest factorisation.
    pub fn port_conductance(self) -> f64 {
        self.network.factor.port_conductance
    }

    pub fn voltage(self, nodes: [u32; 2]) -> f64 {
        self.network.voltage(self.state, nodes)
    }

    /// In the order of the parts.
    pub fn tunnel_voltages(self) -> &'a [f64] {
        &self.state.u[..self.network.layout.tunnels]
    }

    /// The voltage behind a junction's series resistance; zero for other parts.
    pub fn junction_voltage(self, part: u32) -> f64 {
        match self.network.layout.places[part as usize] {
            Place::Junction { lane, .. } => self.state.u[lane as usize],
            _ => 0.0,
        }
    }

    pub fn currents(self, currents: &mut Currents) -> &[f64] {
        let (network, layout) = (self.network, &*self.network.layout);
        let Currents { parts, branches, leaving, shorts } = currents;
        branches.clear();
        branches.extend((0..layout.branch_ends.len()).map(|branch| network.linearised_current(branch)));
        for (&[emitter, receiver], gain) in layout.couplings.iter().zip(&network.gains) {
            branches[receiver as usize] += gain * network.voltage_steps[emitter as usize];
        }
        if !layout.short_nodes.is_empty() {
            leaving.clear();
            leaving.resize(network.offsets.len(), 0.0);
            let driven = (&layout.port, -self.port_current());
            for (&[from, to], current) in
                layout.branch_nodes.iter().zip(branches.iter().copied()).chain([driven])
            {
                leaving[from as usize] += current;
                leaving[to as usize] -= current;
            }
            shorts.resize(layout.short_nodes.len(), 0.0);
            layout.shorts.currents(leaving, shorts);
        }
        parts.clear();
        parts.extend(layout.places.iter().map(|&place| match place {
            Place::Junction { lane: branch, .. } | Place::Branch(branch) => branches[branch as usize],
            Place::Short(short) => shorts[short as usize],
        }));
        parts
    }
}

impl Network {
    pub fn read<'a>(&'a self, state: &'a State) -> Reading<'a> {
        Reading { network: self, state }
    }

    /// Reads a solution that was found earlier, at the port's voltage if that is known exactly.
    pub fn revisit<'a>(&'a mut self, state: &'a mut State, volts: Option<f64>) -> Reading<'a> {
        let bias = Bias::Voltage(volts.unwrap_or(self.voltage(state, self.layout.port)));
        self.find_step(state, bias, Refactor::Always);
        self.take_last_step(state);
        self.read(state)
    }

    /// One more step from a solution. It is so short that currents through small resistances lose no digits.
    pub fn polish(&mut self, state: &mut State, bias: Bias) {
        self.find_step(state, bias, Refactor::Never);
        self.shorten_wandering_step(state, bias);
        self.take_last_step(state);
    }

    /// Takes the step, unless a matrix that is all but singular has blown rounding error up into it.
    fn take_last_step(&mut self, state: &mut State) {
        let is_small = |lane: usize| {
            matches!(
                self.verdict(lane, state.u[lane], self.step.u[lane], Tolerance::TIGHT),
                Verdict::Free(..=1e3)
            )
        };
        if (0..self.layout.tunnels).all(is_small) {
            self.take_step(state, Tolerance::TIGHT);
            return;
        }
        self.step.x.fill(0.0);
        self.voltage_steps.fill(0.0);
        let plus = self.layout.shorts.groups[self.layout.port[0] as usize];
        let leaving = |(&[from, to], current): (&[u32; 2], &f64)| {
            f64::from(i8::from(from == plus) - i8::from(to == plus)) * current
        };
        self.step.port_current = self.layout.branch_ends.iter().zip(&self.sources).map(leaving).sum();
        self.step.port_voltage = self.voltage(state, self.layout.port);
    }

    pub(super) fn potential(&self, state: &State, node: u32) -> f64 {
        state.x[self.layout.shorts.groups[node as usize] as usize] + self.level * self.offsets[node as usize]
    }

    pub(super) fn voltage(&self, state: &State, nodes: [u32; 2]) -> f64 {
        let [from, to] = nodes.map(|node| node as usize);
        let x = |node: usize| state.x[self.layout.shorts.groups[node] as usize];
        x(from) - x(to) + self.level * (self.offsets[from] - self.offsets[to])
    }

    pub(super) fn branch_voltage(&self, state: &State, branch: usize) -> f64 {
        self.voltage(state, self.layout.branch_nodes[branch])
    }

    /// A branch's current after the latest step, without the change in the light coupled into it.
    pub(super) fn linearised_current(&self, branch: usize) -> f64 {
        let [from, to] = self.layout.branch_ends[branch].map(|end| self.step.x[end as usize]);
        self.sources[branch] + self.conductances[branch] * (from - to)
    }

    /// Where the latest step was furthest from converged, for a message.
    pub(super) fn worst_place(&self, state: &State) -> String {
        let (layout, topology) = (&*self.layout, &*self.layout.topology);
        let badness = |lane: usize| match self.verdict(lane, state.u[lane], self.step.u[lane], Tolerance::ROW)
        {
            Verdict::Free(error) if error < 1e100 => error,
            _ => {
                1e100
                    * (1.0
                        + (self.step.u[lane] * self.packs[lane / LANES].steepness[lane % LANES])
                            .abs()
                            .min(1e100))
            }
        };
        let worst = (0..layout.lane_parts.len()).max_by(|&a, &b| badness(a).total_cmp(&badness(b)));
        if let Some(part) = worst.filter(|&lane| badness(lane) > 1.0).map(|lane| layout.lane_parts[lane]) {
            let nodes = topology.parts[part as usize].nodes;
            let node = if nodes[0] == layout.wiring.reference { nodes[1] } else { nodes[0] };
            return format!("node `{}`, at `{}`", topology.node_name(node), topology.part_name(part));
        }
        let height = |node: u32| self.voltage(state, [node, layout.wiring.reference]).abs();
        let highest = (0..topology.node_count as u32).max_by(|&a, &b| height(a).total_cmp(&height(b)));
        format!("node `{}`", topology.node_name(highest.unwrap_or(0)))
    }
}
