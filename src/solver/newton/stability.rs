//! What the latest factorisation says of stability, with one drive held.

use super::{Bias, Solver};
use crate::math::arnoldi::ritz_values;
use crate::math::index::{Id, Per};
use crate::solver::linear::Factor;
use crate::solver::network::Branch;

/// A mode that has just given way answers to heat far more than any other, so a small Krylov space shows it.
const THERMAL_MODES: usize = 12;
/// A body that its circuit holds fast answers with less than this, in rounding of either sign.
const NEUTRAL: f64 = 1e-6;

pub(super) fn negative_pivots(factor: &Factor<f64>, bias: Bias) -> usize {
    factor.negative_pivots + usize::from(matches!(bias, Bias::Current(_)) && factor.port_conductance < 0.0)
}

impl Solver {
    /// Heat is slow. So the modes are those of the junctions with the temperatures held, and those of the bodies
    /// with the junctions following. The pivots of the whole tell only whether their sum is odd.
    pub(in crate::solver) fn unstable_modes(&mut self, bias: Bias) -> usize {
        let (pivots, is_forced) =
            (negative_pivots(self.linearisation.factor(), bias), matches!(bias, Bias::Current(_)));
        let Some(heat) = &self.heat else { return pivots };
        if let Some((_, known)) = heat.modes.filter(|known| known.0 == is_forced) {
            return known;
        }
        let mut modes = self.isothermal_modes(bias);
        if modes != pivots {
            modes += self.thermal_modes(bias);
            modes += (modes + pivots) % 2;
        }
        self.heat.iter_mut().for_each(|heat| heat.modes = Some((is_forced, modes)));
        modes
    }

    /// Zero without bodies.
    pub(super) fn isothermal_modes(&mut self, bias: Bias) -> usize {
        let (layout, linearisation) = (self.network.layout(), &self.linearisation);
        let falls = |branch: Branch| linearisation.conductances()[branch] < 0.0;
        let Some(heat) = self.heat.as_mut().filter(|_| Branch::first(layout.folding_junctions()).any(falls))
        else {
            return 0;
        };
        let mut conductances = linearisation.conductances().clone();
        layout.heat.branches().for_each(|branch| conductances[branch] = 1.0);
        let factor = heat.isothermal.get_or_insert_with(|| Factor::new(layout.isothermal()));
        factor.factor(&conductances, linearisation.gains());
        negative_pivots(factor, bias)
    }

    /// The patterns of heating that lower the temperature. Equal ones count once, and a lone body's not at all.
    fn thermal_modes(&mut self, bias: Bias) -> usize {
        let layout = self.network.layout();
        let Some(heat) = self.heat.as_ref().filter(|_| layout.heat.bodies.len() > 1) else { return 0 };
        let (mut sources, mut x) = (Per::filled(layout.branch_ends.len(), 0.0), self.step.x.clone());
        let bodies =
            || layout.heat.lanes().map(|lane| lane.branch()).zip(heat.stiffness.iter().map(|own| own.sqrt()));
        let answer = |pattern: &[f64]| {
            bodies().zip(pattern).for_each(|((branch, weight), heat)| sources[branch] = -weight * heat);
            self.linearisation.respond(&sources, bias, &mut x);
            bodies().map(|(branch, weight)| weight * x[layout.branch_ends[branch][0]]).collect()
        };
        let found = ritz_values(layout.heat.bodies.len(), THERMAL_MODES, answer);
        found
            .iter()
            .filter(|ritz| ritz.value.im == 0.0 && -ritz.value.re > ritz.residual.max(NEUTRAL))
            .count()
    }

    pub(in crate::solver) fn is_stable(&mut self, bias: Bias) -> bool {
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
