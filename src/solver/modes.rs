//! The modes that grow, where a negative conductance meets an inductor.

use faer::{Mat, c64};

use super::network::{Network, State};
use super::newton::{Bias, Refactor};
use super::storage::{Store, Stored};

/// The size of the Krylov space in which growing modes are sought; smaller circuits are solved exactly.
const MODES: usize = 24;

impl Network {
    /// The largest |λ| of the modes e^(λt) that grow, after a time step of this length; zero if none does.
    ///
    /// An implicit step with the rate α maps the stores' history to their new values. Its eigenvalues are
    /// α/(α − λ), and Arnoldi's method finds them.
    pub(super) fn fastest_growing_mode(&self, state: &State, length: f64) -> f64 {
        let stores = &self.storage.stores;
        let slopes: Vec<f64> = stores.iter().map(|stored| self.stored(stored, state).1).collect();
        // No mode grows faster than a junction's negative conductance can discharge its own capacitance.
        let discharge = |(stored, &farads): (&Stored, &f64)| {
            let falling = stored.branch < self.layout.tunnels && self.is_falling(stored.branch);
            falling.then(|| -2.0 * self.own_slope(stored.branch) / farads)
        };
        let alpha = stores.iter().zip(&slopes).filter_map(discharge).fold(1.0 / length, f64::max);
        let mut network = self.clone();
        network.storage.alpha = alpha;
        network.find_step(state, Bias::NONE, Refactor::Always);
        let history = network.storage.history.clone();
        // In these units each store's energy is half its square.
        let values = |network: &Network| -> Vec<f64> {
            let value = |(stored, slope): (&Stored, &f64)| {
                let [from, to] =
                    network.layout.branch_ends[stored.branch].map(|end| network.step.x[end as usize]);
                slope.sqrt()
                    * match stored.store {
                        Store::Junction(..) => network.step.u[stored.branch],
                        Store::Capacitor(_) => from - to,
                        Store::Inductor(_) => network.linearised_current(stored.branch),
                    }
            };
            stores.iter().zip(&slopes).map(value).collect()
        };
        let (base, scale) = (values(&network), slopes.iter().copied().fold(0.0, f64::max).sqrt());
        let apply = |vector: &[f64]| {
            for (index, shifted) in network.storage.history.iter_mut().enumerate() {
                *shifted = history[index] + scale * slopes[index].sqrt() * vector[index];
            }
            network.find_step(state, Bias::NONE, Refactor::Never);
            values(&network).iter().zip(&base).map(|(value, base)| (value - base) / scale).collect()
        };
        let rates = ritz_values(stores.len(), apply)
            .into_iter()
            .filter(|value| value.norm() > 1e-6)
            .map(|value| alpha * (1.0 - value.inv()));
        rates
            .filter(|rate| rate.re > 1e-6 * rate.norm() + 1e-9 * alpha)
            .map(|rate| rate.norm())
            .fold(0.0, f64::max)
    }
}

fn ritz_values(size: usize, mut apply: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<c64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let most = size.min(MODES);
    let mut hessenberg = Mat::<f64>::zeros(most + 1, most);
    // Any start will do that has no symmetry.
    let mut next: Vec<f64> = (0..size).map(|index| 1.5 + (index as f64).sin()).collect();
    let (mut basis, mut length) = (Vec::<Vec<f64>>::new(), dot(&next, &next).sqrt());
    while basis.len() < most && length > 1e-9 {
        let column = basis.len();
        basis.push(next.iter().map(|value| value / length).collect());
        next = apply(&basis[column]);
        for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let overlap = dot(vector, &next);
            hessenberg[(row, column)] += overlap;
            next.iter_mut().zip(vector).for_each(|(value, part)| *value -= overlap * part);
        }
        length = dot(&next, &next).sqrt();
        hessenberg[(column + 1, column)] = length;
    }
    let square = hessenberg.get(..basis.len(), ..basis.len());
    if square.is_all_finite() { square.eigenvalues().unwrap_or_default() } else { Vec::new() }
}
