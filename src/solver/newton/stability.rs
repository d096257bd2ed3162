//! What the latest factorisation says of stability, with one drive held.

use super::{Bias, Solver};
use crate::math::index::{Id, Per};
use crate::solver::network::Branch;

impl Solver {
    pub(in crate::solver) fn unstable_modes(&self, bias: Bias) -> usize {
        let factor = self.linearisation.factor();
        let at_port = matches!(bias, Bias::Current(_)) && factor.port_conductance < 0.0;
        factor.negative_pivots + usize::from(at_port)
    }

    pub(in crate::solver) fn is_stable(&self, bias: Bias) -> bool {
        self.unstable_modes(bias) == 0
    }

    /// The magnitude of the least conductance that the junctions that may fold see, by inverse iteration. `mode`
    /// is the pattern of currents that meets it; it starts empty, and gets better from call to call.
    pub(in crate::solver) fn least_stiffness(&mut self, bias: Bias, mode: &mut Per<Branch, f64>) -> f64 {
        let (layout, mut x, mut size) = (self.network.layout(), self.step.x.clone(), 0.0);
        let rounds = if mode.is_empty() { 3 } else { 1 };
        if mode.is_empty() {
            // Any start will do that has no symmetry.
            let start =
                |index: usize| if index < layout.folding { ((index * index + 1) as f64).sin() } else { 0.0 };
            mode.refill((0..layout.branch_ends.len()).map(start));
        }
        for _ in 0..rounds {
            self.linearisation.respond(mode, bias, &mut x);
            let branches = layout.folding_lanes().map(|lane| Branch::new(lane.index()));
            for branch in branches.clone() {
                mode[branch] = x[layout.branch_ends[branch][0]] - x[layout.branch_ends[branch][1]];
            }
            size = branches.clone().map(|branch| mode[branch].powi(2)).sum::<f64>().sqrt();
            branches.for_each(|branch| mode[branch] /= size);
        }
        size.recip()
    }
}
