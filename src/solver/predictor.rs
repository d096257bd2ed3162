//! Extrapolates the junctions' voltages from the latest points, so that most points need one iteration.

use super::layout::LANES;
use super::limiting::{Tolerance, Verdict};
use super::network::{Network, State};
use super::vector::{Kernel, dispatch, one_pack_at_a_time};

const POINTS: usize = 5;

/// Newton's divided differences of every junction's voltage, the latest point first.
#[derive(Clone, Debug, Default)]
pub(super) struct Predictor {
    places: [f64; POINTS],
    known: usize,
    differences: Vec<[[f64; LANES]; POINTS]>,
}

impl Predictor {
    pub fn forget(&mut self) {
        self.known = 0;
    }

    pub fn record(&mut self, at: f64, state: &State) {
        let turns = self.known > 1 && (at - self.places[0]) * (self.places[0] - self.places[1]) <= 0.0;
        if turns || at == self.places[0] {
            self.known = usize::from(self.known > 0 && at != self.places[0]);
        }
        self.differences.resize(state.u.len() / LANES, Default::default());
        dispatch(Record(self, at, state));
        self.places.rotate_right(1);
        self.places[0] = at;
        self.known = POINTS.min(self.known + 1);
    }

    /// A junction's slope between the latest two points.
    pub fn trend(&self, lane: usize) -> f64 {
        if self.known > 1 { self.differences[lane / LANES][1][lane % LANES] } else { 1.0 }
    }

    /// Moves `state`, which is at the latest point, to its likely value at `at`.
    pub fn predict(&self, network: &Network, at: f64, state: &mut State) {
        // Far beyond close points, their differences are noise.
        if self.known > 1 && (at - self.places[0]).abs() < 1e3 * (self.places[0] - self.places[1]).abs() {
            dispatch(Predict(self, network, at, state));
        }
    }
}

struct Record<'a>(&'a mut Predictor, f64, &'a State);

impl Kernel for Record<'_> {
    #[inline(always)]
    fn run(self) {
        let Self(predictor, at, state) = self;
        let inverse: [f64; POINTS] =
            std::array::from_fn(|k| if k < predictor.known { 1.0 / (at - predictor.places[k]) } else { 0.0 });
        for (differences, &(mut new)) in predictor.differences.iter_mut().zip(state.u.as_chunks::<LANES>().0)
        {
            one_pack_at_a_time();
            for k in 0..POINTS {
                let old = std::mem::replace(&mut differences[k], new);
                for l in 0..LANES {
                    new[l] = (new[l] - old[l]) * inverse[k];
                }
            }
        }
    }
}

struct Predict<'a>(&'a Predictor, &'a Network, f64, &'a mut State);

impl Kernel for Predict<'_> {
    #[inline(always)]
    fn run(self) {
        let Self(predictor, network, at, state) = self;
        let mut factors = [1.0; POINTS];
        for k in 1..POINTS {
            factors[k] = factors[k - 1] * (at - predictor.places[k - 1]);
        }
        let lanes = predictor.differences.iter().zip(state.u.as_chunks_mut::<LANES>().0);
        for (index, (differences, u)) in lanes.enumerate() {
            let (mut du, mut bound) = ([0.0; LANES], [0.0; LANES]);
            for l in 0..LANES {
                du[l] = differences[1][l] * factors[1];
                bound[l] = 0.7 * du[l].abs();
            }
            // Past a kink the terms stop shrinking, and the series ends there.
            for k in 2..POINTS {
                for l in 0..LANES {
                    let term = differences[k][l] * factors[k];
                    du[l] += if term.abs() <= bound[l] { term } else { 0.0 };
                    bound[l] = if term.abs() <= bound[l] { 0.6 * bound[l] } else { 0.0 };
                }
            }
            network.shift(index, u, du);
        }
    }
}

impl Network {
    /// Moves one pack's junctions by a guess, as far as a Newton step would be allowed to.
    #[inline(always)]
    pub(super) fn shift(&self, pack: usize, u: &mut [f64; LANES], mut du: [f64; LANES]) {
        let (steepness, mut long) = (&self.packs[pack].steepness, false);
        for l in 0..LANES {
            long |= du[l].abs() * steepness[l] > 1.0;
        }
        // The steepness of an avalanche is that of the latest iterate, which may have been elsewhere.
        if long || !self.bishops.is_empty() {
            for l in 0..LANES {
                let lane = pack * LANES + l;
                if let Verdict::Limited(shorter) = self.verdict(lane, u[l], du[l], Tolerance::ROW) {
                    du[l] = shorter;
                }
                if let Some(Some(bishop)) = self.bishops.get(lane) {
                    du[l] = du[l].max(0.99 * (bishop.vbr - u[l]));
                }
            }
        }
        for l in 0..LANES {
            u[l] += du[l];
        }
    }
}
