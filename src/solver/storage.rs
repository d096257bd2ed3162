//! Charges and fluxes. In an implicit step each one's rate of change is `alpha·(value − history)`.

use super::layout::LANES;
use super::network::{Network, State};
use super::reading::{Currents, Reading};
use super::vector::exp_and_expm1;
use crate::devices::Capacitance;

/// No junction's capacitance changes by more than this share of itself per volt.
const CAPACITANCE_STEEPNESS: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Store {
    /// With its transit time.
    Junction(Capacitance, f64),
    Capacitor(f64),
    Inductor(f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stored {
    pub part: usize,
    pub branch: usize,
    pub store: Store,
    /// A junction's depletion charge and capacitance at the latest iterate.
    depletion: (f64, f64),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Storage {
    /// In the order of the parts.
    pub stores: Vec<Stored>,
    /// Zero at rest.
    pub alpha: f64,
    pub history: Vec<f64>,
}

impl Storage {
    pub fn set(&mut self, part: usize, branch: usize, store: Store) {
        match self.stores.binary_search_by_key(&part, |stored| stored.part) {
            Ok(known) => self.stores[known].store = store,
            Err(place) => self.stores.insert(place, Stored { part, branch, store, depletion: (0.0, 0.0) }),
        }
    }
}

impl Network {
    /// Adds the junctions' displacement currents to their packs.
    pub(super) fn add_junction_charges(&mut self, state: &State) {
        let alpha = self.storage.alpha;
        for (stored, &history) in self.storage.stores.iter_mut().zip(&self.storage.history) {
            if let Store::Junction(capacitance, transit_time) = stored.store {
                let (pack, lane) = (&mut self.packs[stored.branch / LANES], stored.branch % LANES);
                let (charge, farads) = capacitance.at(state.u[stored.branch]);
                stored.depletion = (charge, farads);
                // The charge is a difference of terms as large as the capacitance times a volt.
                let (slope, size) = (alpha * farads, alpha * (charge.abs() + history.abs() + 0.1 * farads));
                pack.add_extra(lane, alpha * (charge - history), slope, CAPACITANCE_STEEPNESS * slope, size);
                pack.extra.diffusion[lane] = alpha * transit_time;
            }
        }
    }

    /// Adds the capacitors and inductors to the branches' sources, and to their conductances if asked.
    pub(super) fn add_linear_stores(&mut self, conductances_too: bool) {
        let alpha = self.storage.alpha;
        for (stored, &history) in self.storage.stores.iter().zip(&self.storage.history) {
            let volts = self.voltages[stored.branch];
            let (current, conductance) = match stored.store {
                Store::Junction(..) => continue,
                Store::Capacitor(farads) => (alpha * (farads * volts - history), alpha * farads),
                Store::Inductor(henries) => ((history + volts / alpha) / henries, 1.0 / (alpha * henries)),
            };
            self.sources[stored.branch] += current;
            if conductances_too {
                self.conductances[stored.branch] += conductance;
            }
        }
    }

    /// The stores' values in `state`, which is a solution at rest that another network has found.
    pub(super) fn stored_at_rest(&self, rest: Reading, state: &State) -> Vec<f64> {
        let mut currents = Currents::default();
        let currents = rest.currents(&mut currents);
        let value = |stored: &Stored| match stored.store {
            Store::Inductor(henries) => henries * currents[stored.part],
            _ => self.stored(stored, state).0,
        };
        self.storage.stores.iter().map(value).collect()
    }

    /// The size of the currents in a branch's junction; zero if it has none.
    pub(super) fn junction_size(&self, branch: usize) -> f64 {
        let lane = branch % LANES;
        self.packs.get(branch / LANES).map_or(0.0, |pack| (pack.size[lane] - pack.extra.size[lane]).max(0.0))
    }

    /// A store's charge or flux in any state, and the capacitance or inductance.
    pub(super) fn stored(&self, stored: &Stored, state: &State) -> (f64, f64) {
        match stored.store {
            Store::Junction(capacitance, transit_time) => {
                let u = state.u[stored.branch];
                self.with_diffusion(stored.branch, transit_time, u, capacitance.at(u))
            }
            Store::Capacitor(farads) => (farads * self.branch_voltage(state, stored.branch), farads),
            Store::Inductor(henries) => (henries * self.linearised_current(stored.branch), henries),
        }
    }

    /// As `stored`, after a solve. The charge is the linearised one, which is what the currents have
    /// brought, so that Newton's tolerance loses none.
    pub(super) fn stored_after_solve(&self, stored: &Stored, state: &State) -> (f64, f64) {
        let Store::Junction(_, transit_time) = stored.store else { return self.stored(stored, state) };
        let du = self.step.u[stored.branch];
        let (charge, farads) =
            self.with_diffusion(stored.branch, transit_time, state.u[stored.branch] - du, stored.depletion);
        (charge + farads * du, farads)
    }

    fn with_diffusion(
        &self,
        lane: usize,
        transit_time: f64,
        u: f64,
        (mut charge, mut farads): (f64, f64),
    ) -> (f64, f64) {
        for term in self.packs[lane / LANES].terms[..2].iter().filter(|_| transit_time > 0.0) {
            let (scale, rate) = (transit_time * term.amplitude[lane % LANES], term.rate[lane % LANES]);
            let (exp, expm1) = exp_and_expm1(rate * u);
            charge += scale * expm1;
            farads += scale * rate * exp;
        }
        (charge, farads)
    }
}
