//! The circuit at one iterate, as a network of conductances and sources.

use super::heat::{Heat, Rows};
use super::mode::{Bias, Damping, Implicit, Mode};
use super::step::Step;
use super::tangents::{Added, Evaluate, Stamp, Tangents};
use crate::math::Tangent;
use crate::math::index::{Id, Per};
use crate::math::simd::{Kernel, dispatch, dispatch_in_parallel, one_pack_at_a_time};
use crate::solver::linear::Factor;
use crate::solver::network::{Branch, LANES, Lane, Layout, Network, Pack, State, Store, Unknown};

/// No depletion capacitance changes by more than this share of itself per volt.
const CAPACITANCE_STEEPNESS: f64 = 10.0;
/// A charge or a coupled current is a difference of terms as large as its slope times this many volts.
const CANCELLED_VOLTS: f64 = 0.1;
/// The same for a law, which may well be written as e^(U/Vt) − 1.
const CANCELLED_VOLTS_OF_LAW: f64 = 0.025;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::solver) enum Refactor {
    Always,
    IfWorthwhile,
    Never,
}

/// What the factors hold besides the junctions' slopes.
#[derive(Clone, Copy, PartialEq)]
struct Companions {
    alpha: f64,
    damping: f64,
    holds_heat: bool,
}

#[derive(Clone)]
pub(in crate::solver) struct Linearisation {
    packs: Vec<Tangents>,
    /// Empty until some pack has such terms.
    added: Vec<Added>,
    has_added: Vec<bool>,
    /// By store: a junction's depletion charge.
    depletions: Vec<Tangent>,
    /// Each branch carries `source` at `voltage`, and `conductance` times any change of that.
    voltages: Per<Branch, f64>,
    conductances: Per<Branch, f64>,
    sources: Per<Branch, f64>,
    /// Zeros, once they have been needed.
    no_sources: Vec<f64>,
    /// With bodies: sources on the drains alone.
    balances: Vec<f64>,
    /// By coupling: the slope of the emitted current.
    emission_slopes: Vec<f64>,
    /// What the factors hold for each control.
    gains: Vec<f64>,
    /// A junction, a body, and the volts that the one moves for each kelvin of the other.
    shifts: Vec<(Lane, Lane, f64)>,
    voltage_steps: Per<Lane, f64>,
    level: f64,
    alpha: f64,
    factor: Factor<f64>,
    factored: Option<Companions>,
}

impl Linearisation {
    pub(super) fn new(layout: &Layout) -> Self {
        let (packs, branches) = (layout.lane_count() / LANES, Per::filled(layout.branch_ends.len(), 0.0));
        Self {
            packs: vec![Tangents::default(); packs],
            added: Vec::new(),
            has_added: vec![false; packs],
            depletions: Vec::new(),
            voltages: branches.clone(),
            conductances: branches.clone(),
            sources: branches,
            no_sources: Vec::new(),
            balances: Vec::new(),
            emission_slopes: vec![0.0; layout.couplings.len()],
            gains: vec![0.0; layout.couplings.len()],
            shifts: Vec::new(),
            voltage_steps: Per::filled(layout.lane_count(), 0.0),
            level: 1.0,
            alpha: 0.0,
            factor: Factor::new(&layout.graph),
            factored: None,
        }
    }

    /// Returns whether it has factorised.
    pub(super) fn update(
        &mut self,
        network: &Network,
        state: &State,
        mode: Mode,
        refactor: Refactor,
        heat: Option<&mut Heat>,
    ) -> bool {
        (self.level, self.alpha) = (mode.level, mode.alpha());
        self.add_terms(network, state, mode);
        let damping = mode.damping.map_or(0.0, |damping| damping.conductance);
        let companions = Some(Companions { alpha: self.alpha, damping, holds_heat: mode.holds_heat });
        let is_reusable = self.factored == companions
            && network.layout().graph.is_costly()
            && !heat.as_ref().is_some_and(|heat| heat.has_drifted());
        let refactor =
            if refactor == Refactor::IfWorthwhile && !is_reusable { Refactor::Always } else { refactor };
        differences(&state.x, &network.layout().branch_ends, &mut self.voltages);
        let biases = network.branches().biases();
        self.voltages.iter_mut().zip(biases.iter()).for_each(|(volts, bias)| *volts += mode.level * bias);
        network.layout().heat.lanes().for_each(|lane| self.voltages[lane.branch()] = state.u[lane]);

        let is_fresh = self.evaluate(network, state, refactor);
        if let Some(implicit) = mode.implicit {
            self.add_linear_stores(network, implicit, is_fresh);
        }
        for (k, coupling) in network.layout().couplings.iter().enumerate() {
            if is_fresh {
                self.gains[k] = -network.junctions().fractions()[k] * self.emission_slopes[k];
            }
            let behind = self.voltages[coupling.emitter.branch()] - state.u[coupling.emitter];
            self.sources[coupling.receiver.branch()] += self.gains[k] * behind;
        }
        if let Some(heat) = heat {
            let Self { packs, voltages, sources, conductances, gains, shifts, .. } = self;
            heat.balance(
                network,
                state,
                mode,
                Rows { packs, voltages, sources, conductances, gains, shifts },
                is_fresh,
            );
        }
        if is_fresh {
            self.factor.factor(&self.conductances, &self.gains);
            self.factored = companions;
        }
        is_fresh
    }

    /// Works out every branch's source, and its conductance if the factors are to be made anew. Says whether they are.
    fn evaluate(&mut self, network: &Network, state: &State, refactor: Refactor) -> bool {
        let (packs, u, level) = (network.junctions().packs(), state.u.as_chunks::<LANES>().0, self.level);
        let (added, has_added, looks_for_drift) =
            (&self.added, &self.has_added, refactor == Refactor::IfWorthwhile);
        let evaluate =
            Evaluate { tangents: &mut self.packs, packs, u, added, has_added, level, looks_for_drift };
        let fresh = dispatch_in_parallel(evaluate) || refactor == Refactor::Always;
        let (conductances, linear_conductances) = self.conductances.split_at_mut(state.u.len());
        let (sources, linear_sources) = self.sources.split_at_mut(state.u.len());
        let (voltages, linear_voltages) = self.voltages.split_at(state.u.len());
        let (conductances, sources) = (conductances.as_chunks_mut().0, sources.as_chunks_mut().0);
        dispatch(Stamp {
            tangents: &mut self.packs,
            packs,
            u,
            v: voltages.as_chunks().0,
            conductances,
            sources,
            fresh,
        });
        let nortons = network.branches().nortons();
        for ((norton, volts), source) in nortons.iter().zip(linear_voltages).zip(linear_sources) {
            *source = level * norton.current + norton.conductance * volts;
        }
        if fresh {
            linear_conductances.iter_mut().zip(nortons).for_each(|(to, from)| *to = from.conductance);
        }
        fresh
    }

    pub(super) fn solve(&mut self, network: &Network, state: &State, bias: Bias, step: &mut Step) {
        let layout = network.layout();
        let (entering, conductance) = (self.reduce(layout), self.factor.port_conductance);
        let now = network.voltage(state, layout.port, self.level);
        let change = match bias {
            Bias::Voltage(volts) => volts - now,
            Bias::Current(amperes) if amperes == entering => 0.0,
            Bias::Current(amperes) => (amperes - entering) / conductance,
        };
        (step.port_voltage, step.port_current) = match bias {
            Bias::Voltage(volts) => (volts, entering + conductance * change),
            Bias::Current(amperes) => (now + change, amperes),
        };
        self.factor.expand(change, &mut step.x);
        differences(&step.x, &layout.branch_ends, &mut self.voltage_steps);
        dispatch(FollowTerminals { linearisation: self, packs: network.junctions().packs(), state, step });
        self.follow_bodies(step);
    }

    /// A volt may bring a body a million times more watts than it drives amperes. The elimination would multiply
    /// a current that only passes through a node by that, and leave its rounding. So with heat, each node gets the
    /// balance of its currents in their place.
    fn reduce(&mut self, layout: &Layout) -> f64 {
        if layout.first_drain == self.sources.len() {
            return self.factor.reduce(&self.sources);
        }
        self.balances.resize(self.sources.len(), 0.0);
        let leaving = &mut self.balances[layout.first_drain..];
        leaving.fill(0.0);
        let branches = layout.branch_ends.iter().zip(self.sources.iter()).take(layout.first_drain);
        for (&[from, to], source) in branches.filter(|(ends, _)| ends[0] != ends[1]) {
            leaving[from.index()] += source;
            leaving[to.index()] -= source;
        }
        self.factor.reduce(&self.balances)
    }

    fn follow_bodies(&self, step: &mut Step) {
        for &(junction, body, volts) in &self.shifts {
            step.u[junction] += volts * step.u[body];
        }
    }

    pub(super) fn differentiate(&mut self, layout: &Layout, bias: Bias, derivative: &mut Step) {
        self.no_sources.resize(self.sources.len(), 0.0);
        self.factor.reduce(&self.no_sources);
        let conductance = self.factor.port_conductance;
        (derivative.port_voltage, derivative.port_current) = match bias {
            Bias::Voltage(_) => (1.0, conductance),
            Bias::Current(_) => (conductance.recip(), 1.0),
        };
        self.factor.expand(derivative.port_voltage, &mut derivative.x);
        differences(&derivative.x, &layout.branch_ends, &mut derivative.u);
        for (du, tangents) in derivative.u.as_chunks_mut::<LANES>().0.iter_mut().zip(&self.packs) {
            du.iter_mut().zip(tangents.divider).for_each(|(du, divider)| *du *= divider);
        }
        self.follow_bodies(derivative);
    }

    /// How the nodes answer to these currents through the branches, with the drive held.
    pub(super) fn respond(&mut self, sources: &Per<Branch, f64>, bias: Bias, x: &mut Per<Unknown, f64>) {
        let entering = self.factor.reduce(sources);
        let is_forced = matches!(bias, Bias::Current(_));
        self.factor.expand(if is_forced { -entering / self.factor.port_conductance } else { 0.0 }, x);
    }

    fn added_to(&mut self, pack: usize) -> &mut Added {
        if self.added.is_empty() {
            self.added.resize(self.packs.len(), Added::default());
        }
        if !std::mem::replace(&mut self.has_added[pack], true) {
            self.added[pack] = Added::default();
        }
        &mut self.added[pack]
    }

    fn add(&mut self, lane: Lane, term: Tangent, curvature: f64, size: f64) -> &mut Added {
        let (added, l) = (self.added_to(lane.pack()), lane.slot());
        added.terms.current[l] += term.value;
        added.terms.slope[l] += term.slope;
        added.terms.curvature[l] += curvature;
        added.terms.size[l] += size;
        added
    }

    fn add_terms(&mut self, network: &Network, state: &State, mode: Mode) {
        if !self.added.is_empty() {
            self.has_added.fill(false);
        }
        let junctions = network.junctions();
        for (lane, law) in junctions.laws() {
            let (u, current) = (state.u[lane], law.current(state.u[lane]));
            let size = current.value.abs() + current.slope.abs() * (u.abs() + CANCELLED_VOLTS_OF_LAW);
            self.add(lane, current, 0.0, size).static_slope[lane.slot()] = current.slope;
        }
        for (k, (coupling, fraction)) in
            network.layout().couplings.iter().zip(junctions.fractions()).enumerate()
        {
            let emitter = coupling.emitter;
            let emitted = junctions.packs()[emitter.pack()].term(0, emitter.slot(), state.u[emitter]);
            // The receiver's conductance is added to the gain, so its floor must outweigh the gain's rounding.
            let size = fraction * (emitted.value.abs() + CANCELLED_VOLTS * emitted.slope);
            self.add(coupling.receiver, Tangent { value: -fraction * emitted.value, slope: 0.0 }, 0.0, size);
            self.emission_slopes[k] = emitted.slope;
        }
        for &(source, lane) in &network.layout().feeds {
            let size = (mode.level * network.branches().norton(source).current).abs();
            self.add(lane, Tangent::default(), 0.0, size);
        }
        if let Some(implicit) = mode.implicit {
            self.add_junction_charges(network, state, implicit);
        }
        if let Some(Damping { conductance, anchors, .. }) = mode.damping {
            let [u, anchors, areas] =
                [&state.u, anchors, junctions.areas()].map(|values| values.as_chunks::<LANES>().0);
            for (pack, ((u, anchors), areas)) in u.iter().zip(anchors).zip(areas).enumerate() {
                let terms = &mut self.added_to(pack).terms;
                for l in 0..LANES {
                    let pull = conductance * areas[l];
                    terms.current[l] += pull * (u[l] - anchors[l]);
                    terms.slope[l] += pull;
                    terms.size[l] += pull * u[l].abs();
                }
            }
        }
    }

    fn add_junction_charges(
        &mut self,
        network: &Network,
        state: &State,
        Implicit { alpha, history }: Implicit,
    ) {
        self.depletions.resize(history.len(), Tangent::default());
        for (index, (stored, &history)) in network.charges().stores().iter().zip(history).enumerate() {
            let Store::Junction { lane, depletion, transit_time } = stored.store else { continue };
            let own = depletion.at(state.u[lane]);
            let of_law = network.junctions().law(lane).and_then(|law| law.charge(state.u[lane]));
            let charge = of_law.map_or(own, |of_law| own + of_law);
            let size = alpha * (charge.value.abs() + history.abs() + CANCELLED_VOLTS * charge.slope.abs());
            let current = Tangent { value: charge.value - history, ..charge }.scaled(alpha);
            let curvature = CAPACITANCE_STEEPNESS * (alpha * own.slope);
            self.add(lane, current, curvature, size).diffusion[lane.slot()] = alpha * transit_time;
            self.depletions[index] = own;
        }
    }

    /// Adds the capacitors and inductors to the branches' sources, and to their conductances if asked.
    fn add_linear_stores(
        &mut self,
        network: &Network,
        Implicit { alpha, history }: Implicit,
        conductances_too: bool,
    ) {
        for (stored, &history) in network.charges().stores().iter().zip(history) {
            let volts = self.voltages[stored.branch];
            let (current, conductance) = match stored.store {
                Store::Junction { .. } | Store::Body { .. } => continue,
                Store::Capacitor(farads) => (alpha * (farads * volts - history), alpha * farads),
                Store::Inductor(henries) => ((history + volts / alpha) / henries, 1.0 / (alpha * henries)),
            };
            self.sources[stored.branch] += current;
            if conductances_too {
                self.conductances[stored.branch] += conductance;
            }
        }
    }

    pub(super) fn forget_factors(&mut self) {
        self.factored = None;
    }

    pub(super) fn factor(&self) -> &Factor<f64> {
        &self.factor
    }

    pub(super) fn packs(&self) -> &[Tangents] {
        &self.packs
    }

    pub(super) fn level(&self) -> f64 {
        self.level
    }

    pub(super) fn alpha(&self) -> f64 {
        self.alpha
    }

    pub(super) fn sources(&self) -> &Per<Branch, f64> {
        &self.sources
    }

    pub(super) fn depletion(&self, store: usize) -> Tangent {
        self.depletions[store]
    }

    /// A branch's current after this change of its voltage.
    pub(super) fn current(&self, branch: Branch, change: f64) -> f64 {
        self.sources[branch] + self.conductances[branch] * change
    }

    pub(super) fn conductances(&self) -> &Per<Branch, f64> {
        &self.conductances
    }

    /// By control. A coupling's is the receiver's current for each volt across the emitter.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    fn added(&self, lane: Lane, value: impl Fn(&Added, usize) -> f64) -> f64 {
        if self.has_added[lane.pack()] { value(&self.added[lane.pack()], lane.slot()) } else { 0.0 }
    }

    /// What diffusion charge multiplies a junction's first two exponentials by.
    pub(super) fn diffusion_factor(&self, lane: Lane) -> f64 {
        1.0 + self.added(lane, |added, l| added.diffusion[l])
    }

    /// A junction's conductance without damping or depletion charge.
    pub fn own_slope(&self, lane: Lane) -> f64 {
        let dynamic = self.added(lane, |added, l| added.terms.slope[l] - added.static_slope[l]);
        self.packs[lane.pack()].now.slope[lane.slot()] - dynamic
    }

    pub fn is_falling(&self, lane: Lane) -> bool {
        self.own_slope(lane) < 0.0
    }

    /// The sum of the magnitudes of a junction's currents, to which their rounding error is in proportion.
    pub(super) fn size(&self, lane: Lane) -> f64 {
        self.packs[lane.pack()].now.size[lane.slot()]
    }

    /// The same for its exponentials, its shunt and its light alone.
    pub fn own_size(&self, lane: Lane) -> f64 {
        (self.size(lane) - self.added(lane, |added, l| added.terms.size[l])).max(0.0)
    }
}

/// Not inlined, because plain loads beat vector gathers.
#[inline(never)]
fn differences(values: &Per<Unknown, f64>, ends: &[[Unknown; 2]], differences: &mut [f64]) {
    let values: &[f64] = values;
    for (difference, &[from, to]) in differences.iter_mut().zip(ends) {
        *difference = values[from.index()] - values[to.index()];
    }
}

/// Works out how far the junctions move with their terminals.
struct FollowTerminals<'a> {
    linearisation: &'a Linearisation,
    packs: &'a [Pack],
    state: &'a State,
    step: &'a mut Step,
}

impl Kernel for FollowTerminals<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self { linearisation: this, packs, state, step } = self;
        let terminals =
            this.voltages.as_chunks::<LANES>().0.iter().zip(this.voltage_steps.as_chunks::<LANES>().0);
        let junctions = state.u.as_chunks::<LANES>().0.iter().zip(step.u.as_chunks_mut::<LANES>().0);
        for (((tangents, pack), (v, dv)), (u, du)) in
            this.packs.iter().zip(packs).zip(terminals).zip(junctions)
        {
            one_pack_at_a_time();
            let mut steps = [0.0; LANES];
            for l in 0..LANES {
                steps[l] = tangents.divider[l] * (v[l] - u[l] - pack.rs[l] * tangents.now.current[l] + dv[l]);
            }
            *du = steps;
        }
    }
}
