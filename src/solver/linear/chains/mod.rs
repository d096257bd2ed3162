//! Long paths of nodes with two neighbours, as sums of resistances, a vector of links at a time.
//!
//! Link k carries I = j_k + v_k/r_k. With m the link of the largest resistance, and G = 1/Σr,
//!
//! ```text
//! e_k = (j_k − j_m)·r_k,    I − j_m = G·(V + Σe),    v_k = (I − j_m)·r_k − e_k
//! ```
//!
//! Currents count from j_m, so a dark junction never turns their rounding error into volts. Voltages are summed
//! from both ends, and link m takes what is left.
//!
//! The inner nodes have as many negative pivots as there are negative links, less one if Σr is negative.

mod paths;

pub(super) use paths::Chains;
use paths::{Chain, Gather};
use pulp::{Arch, Simd, WithSimd};

use super::Scalar;
use super::lanes::{Aligned, LANES, Lanes, mask, mul_add, select, sum, unrolled};
use crate::math::simd::one_pack_at_a_time;

/// A smaller conductance counts as none. It gets the resistance of a zero pivot, which leaves room for the sums.
const LEAST_CONDUCTANCE: f64 = 1e-299;

/// The chains' numbers.
#[derive(Clone, Debug)]
pub(super) struct Series<T: Scalar> {
    /// By slot: r and e.
    resistances: Aligned<T>,
    emfs: Aligned<T>,
    /// By chain: the slot of m, and Σe.
    weakest: Vec<u32>,
    total_emfs: Vec<T>,
    /// By chain: the edge that stands for it.
    pub conductances: Vec<T>,
    pub sources: Vec<T>,
}

impl<T: Scalar> Series<T> {
    /// `None` without chains.
    pub fn new(chains: &Chains) -> Option<Self> {
        let (vectors, count) = (chains.positions.len() / LANES, chains.chains.len());
        (count > 0).then(|| Self {
            resistances: Aligned::zeros(vectors),
            emfs: Aligned::zeros(vectors),
            weakest: vec![0; count],
            total_emfs: vec![T::ZERO; count],
            conductances: vec![T::ZERO; count],
            sources: vec![T::ZERO; count],
        })
    }

    /// Returns the number of negative pivots.
    pub fn factor(&mut self, chains: &Chains, conductances: &[T]) -> usize {
        Arch::new().dispatch(SumResistances(self, chains, conductances))
    }

    /// After `factor`: each chain's largest resistance over the sum.
    pub fn shares(&self) -> impl Iterator<Item = T> {
        let resistances = self.resistances.as_flattened();
        self.weakest.iter().zip(&self.conductances).map(|(&slot, &total)| resistances[slot as usize] * total)
    }

    pub fn reduce(&mut self, chains: &Chains, sources: &[T]) {
        Arch::new().dispatch(SumEmfs(self, chains, sources));
    }

    /// Takes the voltages of the chains' ends.
    pub fn expand(&self, chains: &Chains, voltages: &mut [T]) {
        let resistances = self.resistances.as_flattened();
        let emfs = &self.emfs.as_flattened()[..resistances.len()];
        for (index, Chain { ends, steps, .. }) in chains.chains.iter().enumerate() {
            let [mut high, mut low] = ends.map(|node| voltages[node as usize]);
            let excess = self.conductances[index] * (high - low + self.total_emfs[index]);
            let across = |slot: u32| excess * resistances[slot as usize] - emfs[slot as usize];
            let (steps, weakest) =
                (&chains.steps[steps.clone()], chains.positions[self.weakest[index] as usize]);
            let (before, after) = steps.split_at(weakest as usize + 1);
            for [step, next] in before.array_windows() {
                high = high - across(step.slot);
                voltages[next.node as usize] = high;
            }
            for step in after.iter().rev() {
                low += across(step.slot);
                voltages[step.node as usize] = low;
            }
        }
    }
}

impl Gather {
    /// Zero where there is no branch, whatever a run's neighbours hold.
    #[inline(always)]
    fn fetch<T: Scalar>(&self, values: &[T]) -> Lanes<T> {
        let mut lanes = [T::ZERO; LANES];
        if self.is_run {
            lanes.copy_from_slice(&values[self.branches[0] as usize..][..LANES]);
            let lanes = select(lanes, self.present);
            // Keeps the compiler from merging this load with the eight below.
            std::hint::black_box(());
            return lanes;
        }
        unrolled!(lane < LANES, { lanes[lane] = values[self.branches[lane] as usize] });
        select(lanes, self.present)
    }
}

struct SumResistances<'a, T: Scalar>(&'a mut Series<T>, &'a Chains, &'a [T]);

impl<T: Scalar> WithSimd for SumResistances<'_, T> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let Self(series, chains, conductances) = self;
        let (resistances, mut negative) = (&mut series.resistances[..], 0);
        for (index, chain) in chains.chains.iter().enumerate() {
            let mut total = [T::ZERO; LANES];
            for vector in chain.vectors.clone() {
                let (gathers, mut links) = (chains.gathers.of(vector as u32), [T::ZERO; LANES]);
                for gather in gathers {
                    links = T::add_lanes(simd, links, gather.fetch(conductances));
                }
                for link in &mut links {
                    *link = if link.size() < LEAST_CONDUCTANCE { T::ZERO } else { *link }.inverse();
                }
                resistances[vector] = select(links, gathers[0].present);
                total = T::add_lanes(simd, total, resistances[vector]);
            }
            let (weakest, negative_links) = survey(&resistances[chain.vectors.clone()]);
            let (weakest, total) = (LANES * chain.vectors.start + weakest, sum(total));
            let is_open = resistances.as_flattened()[weakest].size() > 1.0 / LEAST_CONDUCTANCE;
            series.conductances[index] =
                if is_open && total.size().is_finite() { T::ZERO } else { total.inverse() };
            series.weakest[index] = weakest as u32;
            negative += negative_links - usize::from(total.is_negative());
        }
        negative
    }
}

/// Where the largest resistance is, to six digits, and how many are negative.
#[inline(always)]
fn survey<T: Scalar>(resistances: &[Lanes<T>]) -> (usize, usize) {
    const PLACE: u64 = u32::MAX as u64;
    let (mut largest, mut negative) = ([0; LANES], [0; LANES]);
    for (vector, resistances) in resistances.iter().enumerate() {
        one_pack_at_a_time();
        for lane in 0..LANES {
            // With the place in a size's low bits, one maximum finds both.
            let keyed =
                resistances[lane].size().to_bits() & !PLACE | (PLACE - (LANES * vector + lane) as u64);
            largest[lane] = largest[lane].max(keyed);
            negative[lane] += usize::from(resistances[lane].is_negative());
        }
    }
    ((!largest.into_iter().fold(0, u64::max) & PLACE) as usize, negative.iter().sum())
}

struct SumEmfs<'a, T: Scalar>(&'a mut Series<T>, &'a Chains, &'a [T]);

impl<T: Scalar> WithSimd for SumEmfs<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(series, chains, sources) = self;
        let (resistances, emfs) = (&series.resistances[..], &mut series.emfs[..]);
        for (index, chain) in chains.chains.iter().enumerate() {
            for vector in chain.vectors.clone() {
                let mut links = [T::ZERO; LANES];
                for gather in chains.gathers.of(vector as u32) {
                    let signs = T::sub_lanes(simd, mask(!gather.reversed), mask(gather.reversed));
                    links = mul_add(simd, gather.fetch(sources), signs, links);
                }
                emfs[vector] = links;
            }
            let (reference, mut total) =
                (emfs.as_flattened()[series.weakest[index] as usize], [T::ZERO; LANES]);
            for (emfs, &resistances) in
                emfs[chain.vectors.clone()].iter_mut().zip(&resistances[chain.vectors.clone()])
            {
                *emfs = mul_add(
                    simd,
                    T::sub_lanes(simd, *emfs, [reference; LANES]),
                    resistances,
                    [T::ZERO; LANES],
                );
                total = T::add_lanes(simd, total, *emfs);
            }
            series.total_emfs[index] = sum(total);
            series.sources[index] = reference + series.conductances[index] * sum(total);
        }
    }
}
