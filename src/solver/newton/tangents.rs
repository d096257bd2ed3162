//! The junctions at one iterate, eight at a time, and on several threads where there are many.

use crate::math::simd::{Divisible, Kernel, one_pack_at_a_time};
use crate::solver::network::{Evaluation, LANES, Lanes, Pack};

/// A costly factorisation is used again while no junction's slope has changed by more than this share.
const DRIFT: f64 = 0.03;
/// The Jacobian, never the residual, gets a conductance of this many times the junction's currents per
/// volt. Where the real one underflows, their rounding error then moves it by millivolts, not without bound.
const FLOOR_PER_AMPERE: f64 = 1000.0 * f64::EPSILON;
const LEAST_CONDUCTANCE: f64 = 1e-290;
/// So many packs take some 20 µs, which pays for waking a thread.
const PACKS_PER_TASK: usize = 512;

/// Eight junctions at the iterate.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Tangents {
    pub now: Evaluation,
    /// The conductance in the factorised matrix, and 1/(1 + rs times that).
    pub used: Lanes,
    pub divider: Lanes,
}

/// The terms of eight junctions that are worked out one at a time: laws, coupled light, charge and damping.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Added {
    pub terms: Evaluation,
    /// Diffusion charge multiplies the first two exponentials by one more than this.
    pub diffusion: Lanes,
    /// The part of the slope that is there at rest.
    pub static_slope: Lanes,
}

#[inline(always)]
fn floor(size: f64) -> f64 {
    FLOOR_PER_AMPERE * size + LEAST_CONDUCTANCE
}

impl Tangents {
    /// Whether a slope has left the factorised one by more than `DRIFT`.
    #[inline(always)]
    fn has_drifted(&self) -> bool {
        let (Evaluation { slope, size, .. }, mut drifted) = (&self.now, false);
        for l in 0..LANES {
            drifted |= (slope[l] - self.used[l]).abs() > DRIFT * slope[l].abs() + 2.0 * floor(size[l]);
        }
        drifted
    }

    /// Takes the latest slopes for the next factorisation, and gives the branches' conductances.
    #[inline(always)]
    fn take_slopes(&mut self, pack: &Pack, conductances: &mut Lanes) {
        for (l, conductance) in conductances.iter_mut().enumerate() {
            self.used[l] = self.now.slope[l] + floor(self.now.size[l]);
            self.divider[l] = 1.0 / (1.0 + self.used[l] * pack.rs[l]);
            *conductance = self.used[l] * self.divider[l] + pack.terminal_shunt[l];
        }
    }

    /// Keeps the slopes, but follows a change of `rs`.
    #[inline(always)]
    fn follow_rs(&mut self, pack: &Pack) {
        for l in 0..LANES {
            self.divider[l] = 1.0 / (1.0 + self.used[l] * pack.rs[l]);
        }
    }

    /// The linearised branches' currents at the terminal voltages `v`.
    #[inline(always)]
    fn sources(&self, pack: &Pack, u: &Lanes, v: &Lanes) -> Lanes {
        let mut sources = [0.0; LANES];
        for l in 0..LANES {
            sources[l] = self.divider[l] * (self.now.current[l] + self.used[l] * (v[l] - u[l]))
                + pack.terminal_shunt[l] * v[l];
        }
        sources
    }
}

/// Evaluates the junctions. Says whether a slope has drifted, if it `looks_for_drift`.
pub(super) struct Evaluate<'a> {
    pub tangents: &'a mut [Tangents],
    pub packs: &'a [Pack],
    pub u: &'a [Lanes],
    /// Empty if no pack has any.
    pub added: &'a [Added],
    pub has_added: &'a [bool],
    pub level: f64,
    pub looks_for_drift: bool,
}

impl Kernel for Evaluate<'_> {
    type Output = bool;

    #[inline(always)]
    fn run(self) -> bool {
        let mut has_drifted = false;
        for (index, ((tangents, pack), u)) in self.tangents.iter_mut().zip(self.packs).zip(self.u).enumerate()
        {
            one_pack_at_a_time();
            let added = self.has_added[index].then(|| &self.added[index]);
            tangents.now = pack.evaluate(u, self.level, added.map(|added| (&added.terms, &added.diffusion)));
            has_drifted = has_drifted || (self.looks_for_drift && tangents.has_drifted());
        }
        has_drifted
    }
}

impl Divisible for Evaluate<'_> {
    fn is_worth_dividing(&self) -> bool {
        self.packs.len() >= 2 * PACKS_PER_TASK
    }

    fn divide(self) -> [Self; 2] {
        let half = self.packs.len() / 2;
        let (tangents, packs, u) =
            (self.tangents.split_at_mut(half), self.packs.split_at(half), self.u.split_at(half));
        let (added, has_added) =
            (self.added.split_at(half.min(self.added.len())), self.has_added.split_at(half));
        [
            Self {
                tangents: tangents.0,
                packs: packs.0,
                u: u.0,
                added: added.0,
                has_added: has_added.0,
                ..self
            },
            Self {
                tangents: tangents.1,
                packs: packs.1,
                u: u.1,
                added: added.1,
                has_added: has_added.1,
                ..self
            },
        ]
    }

    fn unite(one: bool, other: bool) -> bool {
        one || other
    }
}

/// Works out each junction's source at the voltages `v`, and its conductance if the factors are `fresh`.
pub(super) struct Stamp<'a> {
    pub tangents: &'a mut [Tangents],
    pub packs: &'a [Pack],
    pub u: &'a [Lanes],
    pub v: &'a [Lanes],
    pub conductances: &'a mut [Lanes],
    pub sources: &'a mut [Lanes],
    pub fresh: bool,
}

impl Kernel for Stamp<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let (junctions, terminals) = (self.tangents.iter_mut().zip(self.packs), self.u.iter().zip(self.v));
        let branches = self.conductances.iter_mut().zip(self.sources);
        for (((tangents, pack), (u, v)), (conductances, sources)) in junctions.zip(terminals).zip(branches) {
            one_pack_at_a_time();
            if self.fresh {
                tangents.take_slopes(pack, conductances);
            } else {
                tangents.follow_rs(pack);
            }
            *sources = tangents.sources(pack, u, v);
        }
    }
}
