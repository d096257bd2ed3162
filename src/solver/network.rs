//! A circuit's values in the solver's arrays, and the buffers that a solve works in.

use std::sync::Arc;

use super::junctions::Pack;
use super::layout::{LANES, Layout, Place, Wiring};
use super::linear::Factor;
use super::newton::Step;
use super::storage::{Storage, Store};
use crate::circuit::Circuit;
use crate::devices::{Bishop, Device};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::Effort;

/// Capacitors in series share a voltage at rest as if each leaked this many siemens per farad.
const LEAK_PER_FARAD: f64 = 1e-30;
/// Any other open part on which a voltage depends. A current through it shows as a runaway.
const LEAST_LEAK: f64 = 1e-60;

/// The unknowns.
#[derive(Debug, Default)]
pub(crate) struct State {
    /// Newton's step does not depend on these; they only keep its numbers small.
    pub(super) x: Vec<f64>,
    /// The voltage of the junction in each lane.
    pub(super) u: Vec<f64>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self { x: self.x.clone(), u: self.u.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.x.clone_from(&source.x);
        self.u.clone_from(&source.u);
    }
}

/// A branch that carries `current + conductance·v`, besides what it stores.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Linear {
    pub conductance: f64,
    pub current: f64,
}

#[derive(Clone)]
pub(crate) struct Network {
    pub(super) layout: Arc<Layout>,
    pub(super) packs: Vec<Pack>,
    /// By lane; empty if no junction has one.
    pub(super) bishops: Vec<Option<Bishop>>,
    /// The branches after the lanes.
    pub(super) linear: Vec<Linear>,
    pub(super) fractions: Vec<f64>,
    pub(super) short_voltages: Vec<f64>,
    /// What the shorts add to each node's voltage, and to each branch's; the latter is empty if nothing.
    pub(super) offsets: Vec<f64>,
    pub(super) biases: Vec<f64>,
    /// The largest photocurrent or source current.
    pub(super) largest_current: f64,
    /// Scales the light and the sources, to raise them from zero.
    pub(super) level: f64,
    pub(super) storage: Storage,
    /// Each lane's area.
    pub(super) areas: Vec<f64>,
    /// A conductance per area that pulls each junction to its anchor, as a capacitance does in a time step.
    pub(super) drag: f64,
    pub(super) anchors: Vec<f64>,

    pub(super) factor: Factor<f64>,
    /// The factor belongs to the present linear parts.
    pub(super) factored: bool,
    /// By branch: the voltage, its step, and the linearised current.
    pub(super) voltages: Vec<f64>,
    pub(super) voltage_steps: Vec<f64>,
    pub(super) conductances: Vec<f64>,
    pub(super) sources: Vec<f64>,
    /// By coupling.
    pub(super) gains: Vec<f64>,
    /// By lane, if there are couplings.
    pub(super) emission_slopes: Vec<f64>,
    pub(super) step: Step,
    pub effort: Effort,
    pub progress: Arc<Progress>,
}

impl Network {
    pub fn new(circuit: &Circuit, wiring: &Wiring, progress: &Arc<Progress>) -> Result<Self> {
        let layout = Arc::new(Layout::new(circuit.topology(), circuit.devices(), wiring)?);
        let (lanes, branches) = (layout.lanes(), vec![0.0; layout.branch_ends.len()]);
        let mut short_voltages = vec![0.0; layout.short_nodes.len()];
        short_voltages.iter_mut().zip(&wiring.held_voltages).for_each(|(voltage, held)| *voltage = held.1);
        let mut network = Self {
            packs: vec![Pack::default(); lanes / LANES],
            bishops: Vec::new(),
            linear: vec![Linear::default(); branches.len() - lanes],
            fractions: Vec::new(),
            short_voltages,
            offsets: vec![0.0; layout.shorts.groups.len()],
            biases: Vec::new(),
            largest_current: 0.0,
            level: 1.0,
            storage: Storage::default(),
            areas: vec![0.0; lanes],
            drag: 0.0,
            anchors: Vec::new(),
            factor: Factor::new(&layout.graph),
            factored: false,
            voltages: branches.clone(),
            voltage_steps: branches.clone(),
            conductances: branches.clone(),
            sources: branches,
            gains: vec![0.0; layout.couplings.len()],
            emission_slopes: vec![0.0; if layout.couplings.is_empty() { 0 } else { lanes }],
            step: Step { x: vec![0.0; layout.shorts.group_count], u: vec![0.0; lanes], ..Step::default() },
            effort: Effort::default(),
            progress: Arc::clone(progress),
            layout,
        };
        for &(branch, _) in network.layout.leaks.iter().filter(|(_, is_part)| !is_part) {
            network.linear[branch as usize - lanes].conductance = 1.0;
        }
        network.load(circuit)?;
        Ok(network)
    }

    /// Takes all of a circuit's values, and lays it out anew if its structure has changed.
    pub fn reload(&mut self, circuit: &Circuit, wiring: &Wiring) -> Result<()> {
        (self.level, self.drag, self.storage.alpha) = (1.0, 0.0, 0.0);
        if self.layout.wiring == *wiring && self.suits(circuit, 0..circuit.devices().len()) {
            return self.load(circuit);
        }
        *self = Self { effort: self.effort, ..Self::new(circuit, wiring, &self.progress)? };
        Ok(())
    }

    /// Takes new values for some parts, or all. If the structure has changed, `state` is carried over.
    pub fn update(&mut self, circuit: &Circuit, parts: Option<&[u32]>, state: &mut State) -> Result<()> {
        match parts {
            Some(parts) if self.suits(circuit, parts.iter().map(|&part| part as usize)) => {
                parts
                    .iter()
                    .for_each(|&part| self.load_part(part as usize, &circuit.devices()[part as usize]));
                self.finish_loading(circuit)
            }
            None if self.suits(circuit, 0..circuit.devices().len()) => self.load(circuit),
            _ if circuit.topology().parts != self.layout.topology.parts => Err(Error::input(
                "the value that is varied changes the circuit's structure: use `sweep` for it",
            )),
            _ => {
                let mut new = Self::new(circuit, &self.layout.wiring, &self.progress)?;
                *state = new.adopt(self, state);
                (new.effort, new.level, new.drag) = (self.effort, self.level, self.drag);
                new.anchors = std::mem::take(&mut self.anchors);
                *self = new;
                Ok(())
            }
        }
    }

    fn suits(&self, circuit: &Circuit, mut parts: impl Iterator<Item = usize>) -> bool {
        Arc::ptr_eq(&self.layout.topology, circuit.topology())
            && parts.all(|part| self.layout.suits(part, &circuit.devices()[part]))
    }

    fn load(&mut self, circuit: &Circuit) -> Result<()> {
        self.largest_current = 0.0;
        self.bishops.clear();
        self.storage.stores.clear();
        for (part, device) in circuit.devices().iter().enumerate() {
            self.load_part(part, device);
        }
        self.finish_loading(circuit)
    }

    fn load_part(&mut self, part: usize, device: &Device) {
        let lanes = self.layout.lanes();
        match (self.layout.places[part], device.junction()) {
            (Place::Junction { lane, resistor }, Some(junction)) => {
                let lane = lane as usize;
                self.packs[lane / LANES].load(lane % LANES, junction, resistor.map_or(junction.rs, |_| 0.0));
                if let Some(branch) = resistor {
                    self.linear[branch as usize - lanes].conductance = 1.0 / junction.rs;
                }
                let bishop = junction.bishop.filter(|bishop| junction.shunt * bishop.a > 0.0);
                if bishop.is_some() || !self.bishops.is_empty() {
                    self.bishops.resize(lanes, None);
                    self.bishops[lane] = bishop;
                }
                self.areas[lane] = junction.area;
                self.largest_current = self.largest_current.max(junction.photocurrent.abs());
                if self.layout.wiring.dynamic && junction.stores_charge() {
                    self.storage.set(
                        part,
                        lane,
                        Store::Junction(junction.capacitance, junction.transit_time),
                    );
                }
            }
            (Place::Branch(branch), _) => {
                let held = self.layout.wiring.held_currents.iter().find(|held| held.0 as usize == part);
                let (conductance, current, store) = match *device {
                    Device::Resistor(ohms) => (1.0 / ohms, 0.0, None),
                    Device::CurrentSource(amperes) => (0.0, amperes, None),
                    Device::Capacitor(farads) => (0.0, 0.0, Some(Store::Capacitor(farads))),
                    Device::Inductor(henries) => {
                        (0.0, held.map_or(0.0, |held| held.1), Some(Store::Inductor(henries)))
                    }
                    _ => unreachable!("the layout makes branches of no others"),
                };
                let leaks = self.layout.leaks.binary_search_by_key(&branch, |leak| leak.0).is_ok();
                let leak = match store {
                    _ if !leaks => 0.0,
                    Some(Store::Capacitor(farads)) => LEAK_PER_FARAD * farads + LEAST_LEAK,
                    _ => LEAST_LEAK,
                };
                self.linear[branch as usize - lanes] = Linear { conductance: conductance + leak, current };
                self.largest_current = self.largest_current.max(current.abs());
                if let Some(store) = store.filter(|_| self.layout.wiring.dynamic) {
                    self.storage.set(part, branch as usize, store);
                }
            }
            (Place::Short(short), _) => {
                self.short_voltages[short as usize] =
                    if let Device::VoltageSource(volts) = *device { volts } else { 0.0 };
            }
            (Place::Junction { .. }, None) => unreachable!("lanes hold junctions"),
        }
    }

    fn finish_loading(&mut self, circuit: &Circuit) -> Result<()> {
        self.factored = false;
        self.fractions.clear();
        self.fractions.extend(circuit.fractions());
        if self.biases.is_empty() && self.short_voltages.iter().all(|&volts| volts == 0.0) {
            return Ok(());
        }
        let layout = &*self.layout;
        layout.shorts.offsets(&self.short_voltages, &mut self.offsets);
        let across = |&[from, to]: &[u32; 2]| self.offsets[from as usize] - self.offsets[to as usize];
        self.biases.clear();
        self.biases.extend(layout.branch_nodes.iter().map(across));
        for &short in &layout.shorts.spare {
            let (nodes, wanted) = (&layout.short_nodes[short as usize], self.short_voltages[short as usize]);
            if (across(nodes) - wanted).abs() > 1e-12 * (wanted.abs() + self.offsets[nodes[0] as usize].abs())
            {
                self.refuse_loop(circuit, short, across(nodes))?;
            }
        }
        Ok(())
    }

    /// A short closes a loop of others that already put `volts` across it.
    fn refuse_loop(&self, circuit: &Circuit, short: u32, volts: f64) -> Result<()> {
        let part = self.layout.places.iter().position(|&place| place == Place::Short(short));
        let holds = !self.layout.wiring.held_voltages.is_empty();
        if holds
            && part.is_some_and(
                |part| matches!(circuit.devices()[part], Device::Inductor(henries) if henries > 0.0),
            )
        {
            return Ok(());
        }
        let name = part.map_or("initial".to_owned(), |part| self.layout.topology.part_name(part as u32));
        let (others, cure) = if holds { (" and `initial`", ", or change `initial`") } else { ("", "") };
        Err(Error::input(format!(
            "`{name}` is in a loop of voltage sources, wires and inductors{others} that puts {volts} V across \
             it: add a resistance to the loop{cure}"
        )))
    }

    /// All at zero: the solution without light or sources.
    pub fn zero_state(&self) -> State {
        State { x: vec![0.0; self.step.x.len()], u: vec![0.0; self.step.u.len()] }
    }

    /// The state of another layout of the same circuit, in this one.
    pub fn adopt(&self, other: &Self, state: &State) -> State {
        let mut x = vec![0.0; self.step.x.len()];
        for node in 0..self.layout.topology.node_count {
            let voltage = other.potential(state, node as u32);
            x[self.layout.shorts.groups[node] as usize] = voltage - self.offsets[node];
        }
        for (lane, &[first, second]) in self.layout.branch_ends[..self.layout.lanes()].iter().enumerate() {
            if self.layout.branch_nodes[lane][0] as usize >= self.layout.topology.node_count {
                x[first as usize] =
                    x[second as usize] + state.u[lane] - self.biases.get(lane).unwrap_or(&0.0);
            }
        }
        State { x, u: state.u.clone() }
    }

    /// Whether nothing in the circuit drives it.
    pub fn is_passive(&self) -> bool {
        self.largest_current == 0.0 && self.short_voltages.iter().all(|&volts| volts == 0.0)
    }

    pub(super) fn conducts_in_reverse(&self, lane: usize) -> bool {
        let breaks_down = self.packs[lane / LANES].terms.iter().any(|term| term.rate[lane % LANES] < 0.0);
        breaks_down || lane < self.layout.tunnels || self.bishops.get(lane).is_some_and(Option::is_some)
    }

    pub fn tunnel_parts(&self) -> &[u32] {
        &self.layout.lane_parts[..self.layout.tunnels]
    }
}
