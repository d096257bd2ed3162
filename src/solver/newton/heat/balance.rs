//! Each body's balance of heat at one iterate, and its derivatives.
//!
//! A heater's power is linearised at its own voltage, as its current is. What follows a temperature in no closed
//! form is built again a little warmer, so any device and any expression has a derivative.

use super::{ClosedForms, Heat};
use crate::circuit::{BodyValues, Values};
use crate::devices::Device;
use crate::math::Tangent;
use crate::math::index::{Id, Per};
use crate::solver::network::{
    BodyPoint, Branch, Drift, HeaterPoint, Influence, Lane, Network, Stamp, State, Store, Subject,
};
use crate::solver::newton::mode::{Implicit, Mode};
use crate::solver::newton::tangents::Tangents;

/// The kelvin over which derivatives are taken. Their truncation is then 3e-7, and their rounding a tenth of that.
const NUDGE: f64 = 1.0 / (1 << 17) as f64;
/// A body that is held gets this many times its own conductance.
const HOLD: f64 = 1e30;

/// The linearised circuit, to which heat is added.
pub(in crate::solver::newton) struct Rows<'a> {
    pub packs: &'a [Tangents],
    pub voltages: &'a Per<Branch, f64>,
    pub sources: &'a mut Per<Branch, f64>,
    pub conductances: &'a mut Per<Branch, f64>,
    /// Those of the couplings are there already.
    pub gains: &'a mut Vec<f64>,
    pub shifts: &'a mut Vec<(Lane, Lane, f64)>,
}

/// What one iterate's terms are worked out from.
#[derive(Clone, Copy)]
struct Iterate<'a> {
    network: &'a Network,
    state: &'a State,
    mode: Mode<'a>,
}

impl Iterate<'_> {
    /// The kelvin by which a body is warmer than what is around it.
    fn excess(self, body: usize) -> f64 {
        let place = &self.network.layout().heat.bodies[body];
        self.state.u[place.lane] - place.parent.map_or(0.0, |parent| self.state.u[parent])
    }

    /// Between the two bodies of a link.
    fn difference(self, ambients: &[f64], link: usize) -> f64 {
        let layout = self.network.layout();
        let [one, other] = layout.topology.bodies.links[link].bodies.map(|body| body as usize);
        let rise = |body: usize| self.state.u[layout.heat.bodies[body].lane];
        rise(one) - rise(other) + (ambients[one] - ambients[other])
    }

    /// A body's dT/dt.
    fn warming(self, body: usize, temperature: f64) -> f64 {
        let (stores, part) = (self.network.charges().stores(), self.network.layout().places.len() + body);
        let rate = |implicit: Implicit| {
            let index = stores.binary_search_by_key(&part, |stored| stored.part).ok()?;
            Some(implicit.alpha * (temperature - implicit.history[index]))
        };
        self.mode.implicit.and_then(rate).unwrap_or(0.0)
    }

    /// What a body stores, less the light that it takes in.
    fn intake(self, values: &BodyValues, warming: f64) -> f64 {
        values.capacity * warming - self.mode.level * values.absorbed
    }

    /// The current of a coupling's emitter that gives off light.
    fn emitted(self, coupling: usize) -> f64 {
        let lane = self.network.layout().couplings[coupling].emitter;
        self.network.junctions().packs()[lane.pack()].term(0, lane.slot(), self.state.u[lane]).value
    }
}

impl Heat {
    /// Adds the balances to `rows`, with their derivatives if the factors are to be `fresh`.
    pub(in crate::solver::newton) fn balance(
        &mut self,
        network: &Network,
        state: &State,
        mode: Mode,
        rows: Rows,
        fresh: bool,
    ) {
        let (iterate, mut rows) = (Iterate { network, state, mode }, rows);
        self.add_flows(iterate, &mut rows);
        self.add_heaters(iterate, &mut rows, fresh);
        self.is_stale = !fresh;
        if !fresh {
            return;
        }
        self.factored.clone_from(&self.rises);
        self.find_drifts(iterate, &rows);
        let Rows { packs, conductances, gains, shifts, .. } = rows;
        gains.truncate(network.layout().couplings.len());
        shifts.clear();
        let admittance =
            |lane: Lane| [packs[lane.pack()].used[lane.slot()], packs[lane.pack()].divider[lane.slot()]];
        network.layout().heat.stamp(&self.point, mode.alpha(), admittance, |stamp| match stamp {
            Stamp::Conductance(branch, value) => conductances[branch] += value,
            Stamp::Control(_, gain) => gains.push(gain),
            Stamp::Shift { junction, body, volts } => shifts.push((junction, body, volts)),
        });
        let held = self
            .point
            .bodies
            .iter()
            .zip(&self.stiffness)
            .filter(|_| mode.holds_heat || mode.damping.is_some());
        for (lane, (at, stiffness)) in network.layout().heat.lanes().zip(held) {
            conductances[lane.branch()] += if mode.holds_heat { HOLD * stiffness } else { pull(mode, at) };
        }
        self.modes = None;
    }

    /// All but the electrical power.
    fn add_flows(&mut self, iterate: Iterate, rows: &mut Rows) {
        let (paths, mode) = (&iterate.network.layout().heat, iterate.mode);
        for (body, place) in paths.bodies.iter().enumerate() {
            let (own, excess) = (self.bodies[body], iterate.excess(body));
            let at = BodyPoint { slopes: [own.slope(0.0), own.slope(excess)], capacity: own.capacity };
            let drag =
                mode.damping.map_or(0.0, |damping| iterate.state.u[place.lane] - damping.anchors[place.lane]);
            rows.sources[place.lane.branch()] =
                iterate.intake(&own, iterate.warming(body, own.temperature)) + pull(mode, &at) * drag;
            rows.sources[place.loss] = own.losses(excess).iter().sum();
            self.stiffness[body] = at.slopes[0] + mode.alpha() * at.capacity + pull(mode, &at);
            self.point.bodies[body] = at;
        }
        for (link, &branch) in paths.links.iter().enumerate() {
            rows.sources[branch] = self.point.links[link] * iterate.difference(&self.ambients, link);
        }
    }

    fn add_heaters(
        &mut self,
        iterate @ Iterate { network, state, mode }: Iterate,
        rows: &mut Rows,
        fresh: bool,
    ) {
        let (paths, devices) = (&network.layout().heat, self.circuit.devices());
        let (packs, is_at_rest) = (network.junctions().packs(), mode.is_at_rest());
        for (heater, at) in paths.heaters.iter().zip(&mut self.point.heaters) {
            let (pack, tangents, l) =
                (&packs[heater.lane.pack()], &rows.packs[heater.lane.pack()], heater.lane.slot());
            let (u, current) = (state.u[heater.lane], tangents.now.current[l]);
            let at_rest = if is_at_rest {
                Tangent { value: current, slope: tangents.now.slope[l] }
            } else {
                network.junctions().current(heater.lane, u, mode.level)
            };
            let exposed = |_| devices[heater.part as usize].junction().map_or(0.0, |junction| junction.rs);
            let rs = heater.resistor.map_or(pack.rs[l], exposed);
            let mut point = HeaterPoint { u, at_rest, current, rs, shunt: pack.terminal_shunt[l], ..*at };
            if fresh {
                point.factored = point.per_volt(tangents.used[l]);
            }
            let behind =
                tangents.divider[l] * (rows.voltages[heater.lane.branch()] - u - pack.rs[l] * current);
            let watts = point.power() + point.factored * behind;
            paths.warm(heater, |body, share| rows.sources[body] -= share * watts);
            *at = point;
        }
        for (light, gain) in paths.lights.iter().zip(&mut self.point.lights) {
            let (heater, at) = (&paths.heaters[light.heater], &mut self.point.heaters[light.heater]);
            *gain = rows.gains[light.coupling];
            let mut watts = *gain
                * (rows.voltages[light.emitter.branch()] - state.u[light.emitter])
                * (at.u + at.per_ampere());
            if !is_at_rest {
                let amperes =
                    network.junctions().fractions()[light.coupling] * iterate.emitted(light.coupling);
                at.at_rest.value -= amperes;
                at.factored -= if fresh { amperes } else { 0.0 };
                watts -= amperes * if fresh { rows.voltages[heater.lane.branch()] } else { at.u };
            }
            paths.warm(heater, |body, share| rows.sources[body] -= share * watts);
        }
    }

    fn find_drifts(&mut self, iterate: Iterate, rows: &Rows) {
        let (influences, mut depth) = (&iterate.network.layout().heat.influences, None);
        let mut forms = self.closed_forms.as_mut().filter(|_| self.is_closed);
        if let Some(ClosedForms { packs, changes, .. }) = forms.as_deref_mut() {
            packs.differentiate(iterate.network, &iterate.state.u, iterate.mode.level, changes);
        }
        let is_dynamic = iterate.network.layout().wiring.dynamic;
        for (influence, drift) in influences.iter().zip(&mut self.point.drifts) {
            let lane = Lane::new(influence.branch.index());
            if let (Some(forms), Subject::Part(part)) = (&forms, influence.subject)
                && forms.has.get(lane) == Some(&true)
            {
                let [flow, diodes] = forms.changes[lane];
                let junction = is_dynamic.then(|| self.circuit.devices()[part as usize].junction()).flatten();
                *drift = Drift {
                    flow,
                    charge: junction.map_or(0.0, |junction| junction.transit_time * diodes),
                    rs: 0.0,
                    shunt: 0.0,
                };
                continue;
            }
            if depth.replace(influence.depth) != Some(influence.depth) {
                self.circuit.nudge(influence.depth, NUDGE, &mut self.nudged);
            }
            let both = [self.circuit.values(), self.circuit.nudged(&self.nudged)];
            // A value at the very end of its range has no warmer one.
            let Drift { flow, charge, rs, shunt } =
                change(influence, iterate, rows, (self.circuit.devices(), &self.ambients), both)
                    .unwrap_or_default();
            let [flow, charge, rs, shunt] =
                [flow, charge, rs, shunt].map(|value| value * (influence.share / NUDGE));
            *drift = Drift { flow, charge, rs, shunt };
        }
    }

    /// At rest an inductor is no branch, so it is told its current. That changes with its inductance, as its flux holds.
    pub(in crate::solver) fn set_inductor_currents(&mut self, network: &Network, currents: &[f64]) {
        for (influence, drift) in network.layout().heat.influences.iter().zip(&mut self.point.drifts) {
            if let Subject::Part(part) = influence.subject
                && self.circuit.devices()[part as usize]
                    .linear()
                    .is_some_and(|linear| linear.inductance.is_some())
            {
                drift.flow = -currents[part as usize] * drift.rs;
            }
        }
    }
}

/// The W/K that hold a body back in a step of pseudo-time.
fn pull(mode: Mode, at: &BodyPoint) -> f64 {
    mode.damping.map_or(0.0, |damping| damping.of_bodies * at.slopes[0])
}

/// From the values `now` to the `warmer` ones.
fn change(
    influence: &Influence,
    iterate: Iterate,
    rows: &Rows,
    (devices, ambients): (&[Device], &[f64]),
    [now, warmer]: [Values; 2],
) -> Option<Drift> {
    let (layout, state) = (iterate.network.layout(), iterate.state);
    let flow = match influence.subject {
        Subject::Part(part) => {
            let (before, after) = (&devices[part as usize], &warmer.device(part)?);
            return Some(match influence.heater {
                Some(heater) => {
                    change_of_junction([before, after], state.u[layout.heat.heaters[heater].lane], iterate)
                }
                None => change_of_store([before, after], influence.branch, rows)?,
            });
        }
        Subject::Emission(k) => {
            let (part, u) = (layout.topology.couplings[k].emitter, state.u[layout.couplings[k].emitter]);
            let emitted = |device: &Device| Some(device.junction()?.exponentials[0].at(u).value);
            now.fraction(k) * (emitted(&devices[part as usize])? - emitted(&warmer.device(part)?)?)
        }
        Subject::Fraction(k) => (now.fraction(k) - warmer.fraction(k)) * iterate.emitted(k),
        Subject::Intake(body) => {
            let warming = iterate.warming(body, now.body(body).temperature);
            iterate.intake(&warmer.body(body), warming) - iterate.intake(&now.body(body), warming)
        }
        Subject::Loss(body) => {
            let (before, excess) = (now.body(body), iterate.excess(body));
            let loss = |values: BodyValues| values.losses(excess).iter().sum::<f64>();
            loss(warmer.body(body).at(before.temperature)) - loss(before)
        }
        Subject::Link(link) => (warmer.link(link) - now.link(link)) * iterate.difference(ambients, link),
    };
    Some(Drift { flow, ..Drift::default() })
}

fn change_of_junction(devices: [&Device; 2], u: f64, iterate: Iterate) -> Drift {
    let [before, after] = devices.map(Device::as_junction);
    // The photocurrent's rounding would drown a small dark current.
    let light = iterate.mode.level * (after.photocurrent - before.photocurrent);
    let is_dynamic = iterate.network.layout().wiring.dynamic && before.stores_charge();
    Drift {
        flow: after.dark_current(u).value - before.dark_current(u).value - light,
        charge: if is_dynamic { after.charge(u).value - before.charge(u).value } else { 0.0 },
        rs: after.rs - before.rs,
        shunt: after.terminal_shunt - before.terminal_shunt,
    }
}

/// An inductor's `rs` is the relative change of its inductance.
fn change_of_store(devices: [&Device; 2], branch: Branch, rows: &Rows) -> Option<Drift> {
    let [before, after] = devices.map(|device| Store::of_linear(device.linear()?));
    match (before?, after?) {
        (Store::Capacitor(before), Store::Capacitor(after)) => {
            Some(Drift { charge: (after - before) * rows.voltages[branch], ..Drift::default() })
        }
        (Store::Inductor(before), Store::Inductor(after)) => {
            let share = after / before - 1.0;
            Some(Drift { flow: -share * rows.sources[branch], rs: share, ..Drift::default() })
        }
        _ => None,
    }
}
