//! Extrapolates the junctions' voltages from the latest points, so that most points need one iteration.

use super::Solver;
use crate::math::simd::{Kernel, dispatch, one_pack_at_a_time};
use crate::solver::network::{LANES, Lane, State};

/// A sixth point would gain less than the rounding in its differences loses.
const POINTS: usize = 5;
/// Further beyond two points than this many times their distance, their difference is noise.
const FURTHEST: f64 = 1e3;
/// Past a kink the terms of the series stop shrinking. It ends at the first that is more than the one share of
/// the linear term, or for later ones, times the other share for each order.
const SECOND_TERM: f64 = 0.7;
const LATER_TERMS: f64 = 0.6;

/// Newton's divided differences of every junction's voltage, the latest point first.
#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct Predictor {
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
    pub fn trend(&self, lane: Lane) -> f64 {
        if self.known > 1 { self.differences[lane.pack()][1][lane.slot()] } else { 1.0 }
    }

    /// Moves `state`, which is at the latest point, to its likely value at `at`.
    pub fn predict(&self, solver: &Solver, at: f64, state: &mut State) {
        if self.known > 1 && (at - self.places[0]).abs() < FURTHEST * (self.places[0] - self.places[1]).abs()
        {
            dispatch(Predict(self, solver, at, state));
        }
    }
}

struct Record<'a>(&'a mut Predictor, f64, &'a State);

impl Kernel for Record<'_> {
    type Output = ();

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

struct Predict<'a>(&'a Predictor, &'a Solver, f64, &'a mut State);

impl Kernel for Predict<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self(predictor, solver, at, state) = self;
        let mut factors = [1.0; POINTS];
        for k in 1..POINTS {
            factors[k] = factors[k - 1] * (at - predictor.places[k - 1]);
        }
        let lanes = predictor.differences.iter().zip(state.u.as_chunks_mut::<LANES>().0);
        for (index, (differences, u)) in lanes.enumerate() {
            let (mut du, mut bound) = ([0.0; LANES], [0.0; LANES]);
            for l in 0..LANES {
                du[l] = differences[1][l] * factors[1];
                bound[l] = SECOND_TERM * du[l].abs();
            }
            for k in 2..POINTS {
                for l in 0..LANES {
                    let term = differences[k][l] * factors[k];
                    du[l] += if term.abs() <= bound[l] { term } else { 0.0 };
                    bound[l] = if term.abs() <= bound[l] { LATER_TERMS * bound[l] } else { 0.0 };
                }
            }
            solver.shift(index, u, du);
        }
    }
}
