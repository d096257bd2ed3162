//! What is said of an iteration: in the trace, and when it has failed.

use super::limiting::Tolerance;
use super::stability::negative_pivots;
use super::{Mode, Outcome, Solver};
use crate::circuit::Part;
use crate::math::index::Id;
use crate::solver::network::{Lane, Node, State};
use crate::units::format::{rounded, short};

/// A step that was cut down ranks above any error below this.
const CUT_DOWN: f64 = 1e100;
/// No junction, and no node, has this many volts in a circuit that has a solution.
const RUNAWAY_JUNCTION: f64 = 1e5;
const RUNAWAY_NODE: f64 = 1e9;
/// A junction this close to the end of its law, as a share of a volt and that voltage, is pressed against it.
const AT_EDGE: f64 = 1e-3;

impl Solver {
    /// The junction that the latest step left furthest from converged, if any is not.
    fn worst_lane(&self, state: &State) -> Option<Lane> {
        let badness = |lane: Lane| {
            let du = self.step.u[lane];
            let error = self.verdict(lane, state.u[lane], du, Tolerance::ROW).error;
            let exponent = (du * self.network.junctions().steepness(lane)).abs().min(CUT_DOWN);
            error.filter(|&error| error < CUT_DOWN).unwrap_or(CUT_DOWN * (1.0 + exponent))
        };
        let worst = self.network.layout().lanes().max_by(|&a, &b| badness(a).total_cmp(&badness(b)));
        worst.filter(|&lane| badness(lane) > 1.0)
    }

    /// Where the latest step was furthest from converged.
    pub(in crate::solver) fn worst_place(&self, state: &State) -> String {
        let layout = self.network.layout();
        let (topology, reference) = (&*layout.topology, layout.wiring.reference);
        if let Some(part) = self.worst_lane(state).map(|lane| layout.lane_parts[lane]) {
            let Some(&Part { nodes, .. }) = topology.parts.get(part as usize) else {
                return format!("the body `{}`", topology.part_name(part));
            };
            let node = if nodes[0] == reference { nodes[1] } else { nodes[0] };
            return format!("node `{}`, at `{}`", topology.node_name(node), topology.part_name(part));
        }
        let height = |node: Node| self.read(state).voltage([node.into(), reference]).abs();
        let highest = Node::first(topology.node_count).max_by(|&a, &b| height(a).total_cmp(&height(b)));
        format!("node `{}`", topology.node_name(highest.unwrap_or_default().into()))
    }

    /// A sentence on a junction that the latest step would take past the end of its law.
    pub(in crate::solver) fn blocked_law(&self, state: &State) -> Option<String> {
        self.network.junctions().laws().find_map(|(lane, law)| {
            let (u, domain) = (state.u[lane], law.domain());
            let edge = if u - domain.start < domain.end - u { domain.start } else { domain.end };
            let name = self.network.layout().lane_name(lane);
            ((u - edge).abs() <= AT_EDGE * (1.0 + edge.abs()) && edge.is_finite()).then(|| {
                format!(
                    "`{name}` is driven to {} V, and its law is not finite beyond that: keep its voltage short of \
                     there, by the range or a series resistance",
                    rounded(edge)
                )
            })
        })
    }

    /// Why plain Newton's method may have ended in `state`, as a sentence.
    pub(in crate::solver) fn likely_cause(&self, state: &State) -> String {
        let runs_away = state.u.iter().any(|volts| volts.abs() > RUNAWAY_JUNCTION)
            || state.x.iter().any(|volts| volts.abs() > RUNAWAY_NODE);
        let usual = if runs_away {
            "Its voltage grows without bound: a current has no path, as when a cell without `rsh` is forced past \
             its photocurrent"
        } else if self.has_bodies() {
            "A value that steps with a body's temperature may leave no balance: make it smooth, as `tanh` does. A junction \
             driven far forward with no series resistance is a common cause too"
        } else {
            "A junction driven far forward with no series resistance is a common cause"
        };
        let layout = self.network.layout();
        let has_own_law =
            |lane: &Lane| lane.index() < layout.folding && self.network.junctions().law(*lane).is_some();
        let suspect = self.worst_lane(state).map_or_else(|| layout.folding_lanes().find(has_own_law), Some);
        let of_law = suspect.filter(has_own_law).map(|lane| {
            format!(
                "The law of `{}` may leave no solution there: see that it does not step, is finite, and rises at both ends",
                layout.lane_name(lane)
            )
        });
        self.blocked_law(state).or(of_law).unwrap_or_else(|| usual.to_owned())
    }

    pub(super) fn describe_iteration(
        &self,
        state: &State,
        mode: Mode,
        iteration: usize,
        outcome: Outcome,
    ) -> String {
        let (layout, du) = (self.network.layout(), &self.step.u);
        let longest = layout.lanes().max_by(|&a, &b| du[a].abs().total_cmp(&du[b].abs()));
        let longest = longest.map_or_else(String::new, |lane| {
            let unit = if layout.heat.span().contains(&lane.index()) { "K" } else { "V" };
            format!(
                "; `{}` steps {} {unit} to {} {unit}",
                layout.lane_name(lane),
                short(du[lane], 3),
                short(state.u[lane], 9)
            )
        });
        let damping = mode.damping.map_or_else(String::new, |damping| {
            format!("; damped by {} S/cm²", short(damping.conductance, 3))
        });
        format!(
            "  iteration {iteration}: {outcome:?}; port {} V, {} A; {} unstable{longest}{damping}",
            short(self.step.port_voltage, 9),
            short(self.step.port_current, 9),
            negative_pivots(self.linearisation.factor(), mode.bias)
        )
    }
}
