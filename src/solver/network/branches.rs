//! The values of the linear branches and of the shorts.

use super::ids::{Branch, Node, Short};
use super::layout::Layout;
use super::place::Place;
use crate::devices::{Device, Linear};
use crate::error::{Error, Result};
use crate::math::index::{Id, Per};

/// Capacitors in series share a voltage at rest as if each leaked this many siemens per farad.
const LEAK_PER_FARAD: f64 = 1e-30;
/// Any other open part on which a voltage depends. A current through it shows as a runaway.
const LEAST_LEAK: f64 = 1e-60;
/// Voltages around a loop of shorts may miss zero by this share, for the rounding in their sum.
const LOOP_ROUNDING: f64 = 1e-12;

/// A branch that carries `current + conductance·v`, besides what it stores.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct Norton {
    pub conductance: f64,
    pub current: f64,
}

#[derive(Clone)]
pub(in crate::solver) struct Branches {
    /// The branches after the lanes, of which there are so many.
    nortons: Vec<Norton>,
    lanes: usize,
    short_voltages: Per<Short, f64>,
    /// What the shorts add to each node's voltage, and to each branch's; the latter is empty if nothing.
    offsets: Per<Node, f64>,
    biases: Per<Branch, f64>,
}

impl Branches {
    pub(super) fn new(layout: &Layout) -> Self {
        let held = layout.wiring.held_voltages.iter().map(|held| held.1);
        let mut branches = Self {
            nortons: vec![Norton::default(); layout.branch_ends.len() - layout.lane_count()],
            lanes: layout.lane_count(),
            short_voltages: held.chain(std::iter::repeat(0.0)).take(layout.shorts.nodes.len()).collect(),
            offsets: Per::filled(layout.shorts.unknowns.len(), 0.0),
            biases: Per::default(),
        };
        layout.anchors.iter().for_each(|&anchor| branches.set_conductance(anchor, 1.0));
        branches
    }

    /// Those of the branches after the lanes.
    pub fn nortons(&self) -> &[Norton] {
        &self.nortons
    }

    pub fn norton(&self, branch: Branch) -> Norton {
        self.nortons[branch.index() - self.lanes]
    }

    pub fn biases(&self) -> &Per<Branch, f64> {
        &self.biases
    }

    pub fn offset(&self, node: Node) -> f64 {
        self.offsets[node]
    }

    pub(super) fn has_voltages(&self) -> bool {
        self.short_voltages.iter().any(|&volts| volts != 0.0)
    }

    pub(super) fn set_conductance(&mut self, branch: Branch, conductance: f64) {
        self.nortons[branch.index() - self.lanes].conductance = conductance;
    }

    pub(super) fn set_voltage(&mut self, short: Short, volts: f64) {
        self.short_voltages[short] = volts;
    }

    pub(super) fn load(&mut self, branch: Branch, linear: &Linear, current: f64, leaks: bool) {
        let leak = if leaks { LEAK_PER_FARAD * linear.capacitance.unwrap_or(0.0) + LEAST_LEAK } else { 0.0 };
        let conductance = if linear.resistance > 0.0 { 1.0 / linear.resistance } else { 0.0 };
        self.nortons[branch.index() - self.lanes] = Norton { conductance: conductance + leak, current };
    }

    /// Carries the shorts' voltages over to the nodes and the branches.
    pub(super) fn spread_voltages(&mut self, layout: &Layout, devices: &[Device]) -> Result<()> {
        if self.biases.is_empty() && !self.has_voltages() {
            return Ok(());
        }
        layout.shorts.offsets(&self.short_voltages, &mut self.offsets);
        let across = |&[from, to]: &[Node; 2]| self.offsets[from] - self.offsets[to];
        self.biases.refill(layout.branch_nodes.iter().map(across));
        for &short in &layout.shorts.spare {
            let (nodes, wanted) = (&layout.shorts.nodes[short], self.short_voltages[short]);
            if (across(nodes) - wanted).abs() > LOOP_ROUNDING * (wanted.abs() + self.offsets[nodes[0]].abs())
            {
                refuse_loop(layout, devices, short, across(nodes))?;
            }
        }
        Ok(())
    }
}

/// A short closes a loop of others that already put `volts` across it.
fn refuse_loop(layout: &Layout, devices: &[Device], short: Short, volts: f64) -> Result<()> {
    let part = layout.places.iter().position(|&place| place == Place::Short(short));
    let holds = !layout.wiring.held_voltages.is_empty();
    if holds && part.and_then(|part| devices[part].linear()?.inductance).is_some_and(|henries| henries > 0.0)
    {
        return Ok(());
    }
    let name = part.map_or("initial".to_owned(), |part| layout.topology.part_name(part as u32));
    let (others, cure) = if holds { (" and `initial`", ", or change `initial`") } else { ("", "") };
    Err(Error::input(format!(
        "`{name}` is in a loop of voltage sources, wires and inductors{others} that puts {volts} V across \
         it: add a resistance to the loop{cure}"
    )))
}
