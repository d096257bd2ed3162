//! The circuit linearised at a solution, for its admittance at any frequency.

use faer::c64;

use super::layout::LANES;
use super::linear::{Factor, Scalar};
use super::network::Network;
use super::newton::{Bias, Refactor};
use super::reading::Reading;
use super::storage::Store;

pub(crate) struct SmallSignal {
    network: Network,
    /// Each store's capacitance or inductance.
    slopes: Vec<f64>,
    factor: Factor<c64>,
}

impl SmallSignal {
    /// Linearises at a solution at rest, which another network of the same circuit has found.
    pub fn new(mut network: Network, rest: Reading) -> Self {
        let state = network.adopt(rest.network, rest.state);
        network.find_step(&state, Bias::NONE, Refactor::Always);
        let slopes = network.storage.stores.iter().map(|stored| network.stored(stored, &state).1).collect();
        Self { factor: Factor::new(&network.layout.graph), network, slopes }
    }

    /// The port's admittance at an angular frequency.
    pub fn admittance(&mut self, omega: f64) -> c64 {
        let (network, s) = (&self.network, c64::new(0.0, omega));
        let junctions = network.packs.iter().flat_map(|pack| pack.slope).map(|slope| slope + 1e-290);
        let linear = network.linear.iter().map(|linear| linear.conductance);
        let mut admittances: Vec<c64> = junctions.chain(linear).map(c64::from).collect();
        for (stored, &slope) in network.storage.stores.iter().zip(&self.slopes) {
            let is_inductor = matches!(stored.store, Store::Inductor(_));
            admittances[stored.branch] += if is_inductor { (s * slope).inverse() } else { s * slope };
        }
        for (lane, admittance) in admittances[..network.layout.lanes()].iter_mut().enumerate() {
            let (pack, l) = (&network.packs[lane / LANES], lane % LANES);
            *admittance = *admittance * (1.0 + *admittance * pack.rs[l]).inverse() + pack.terminal_shunt[l];
        }
        let gains: Vec<c64> = network.gains.iter().map(c64::from).collect();
        self.factor.factor(&admittances, &gains);
        self.factor.port_conductance
    }
}
