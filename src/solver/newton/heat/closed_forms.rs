//! Which heated parts need not be built again at each temperature.

use crate::circuit::{BodyValues, Circuit};
use crate::devices::Warming;
use crate::math::index::Per;
use crate::solver::network::{Lane, Network, WarmPacks};

#[derive(Clone)]
pub(super) struct ClosedForms {
    pub packs: WarmPacks,
    /// Whether each lane is in them, and what it changes by per kelvin.
    pub has: Per<Lane, bool>,
    pub changes: Per<Lane, [f64; 2]>,
    /// Each body's latest temperature.
    bodies: Vec<Warming>,
    /// Nothing else follows a temperature.
    pub are_all: bool,
    /// The other heated parts, and their places among all.
    pub other_parts: Vec<u32>,
    pub other_places: Vec<usize>,
}

impl ClosedForms {
    pub fn new(circuit: &Circuit, network: &Network) -> Self {
        let (layout, mut forms) = (network.layout(), Vec::new());
        let mut has = Per::filled(layout.lane_count(), true);
        // The light of an emitter is differentiated by its device.
        layout.couplings.iter().for_each(|coupling| has[coupling.emitter] = false);
        let (mut other_parts, mut other_places) = (Vec::new(), Vec::new());
        for (place, &part) in circuit.heated_parts().iter().enumerate() {
            let lane = layout.lane_of(part).filter(|&lane| has[lane]);
            let form =
                || Some((lane?, layout.topology.bodies.member(part)?.bodies[0], circuit.closed_form(place)?));
            if let Some(form) = form() {
                forms.push(form);
            } else {
                other_parts.push(part);
                other_places.push(place);
            }
        }
        forms.sort_by_key(|form| form.0);
        let mut packs = WarmPacks::default();
        has.fill(false);
        for (lane, body, form) in &forms {
            packs.add(*lane, *body, form);
            has[*lane] = true;
        }
        let changes = Per::filled(layout.lane_count(), [0.0; 2]);
        let are_all = other_parts.is_empty() && circuit.has_only_laws_of_heat();
        Self { packs, has, changes, bodies: Vec::new(), are_all, other_parts, other_places }
    }

    pub fn load(&mut self, network: &mut Network, bodies: &[BodyValues]) {
        self.bodies.clear();
        self.bodies.extend(bodies.iter().map(|body| Warming::to(body.temperature)));
        self.packs.load(network, &self.bodies);
    }
}
