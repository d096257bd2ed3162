//! Where heat comes from and goes, as more nodes, branches and controls of the same network.
//!
//! A body has a node whose voltage is its temperature, and a lane whose branch joins that to the reference. Currents
//! there are watts. Each derivative that ties heat to electricity is a control: a flow in one branch that follows
//! the voltage of another.

use super::ids::{Branch, Lane};
use super::place::{Coupling, Place};
use crate::circuit::{Depths, Topology};
use crate::math::Tangent;
use crate::math::index::Id;
use crate::solver::linear::Scalar;

/// Empty without bodies.
#[derive(Debug, Default)]
pub(in crate::solver) struct HeatPaths {
    pub bodies: Vec<BodyPlace>,
    pub links: Vec<Branch>,
    pub heaters: Vec<Heater>,
    /// The couplings whose receivers are heaters.
    pub lights: Vec<Light>,
    /// By depth.
    pub influences: Vec<Influence>,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct BodyPlace {
    pub lane: Lane,
    /// To the body around it, or to the reference.
    pub loss: Branch,
    pub parent: Option<Lane>,
}

/// A lane whose power warms some body. A resistor in a body is a lane too, so that its voltage is predicted.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Heater {
    pub part: u32,
    pub lane: Lane,
    /// That of a series resistance that is not folded in.
    pub resistor: Option<Branch>,
    /// The branches of the bodies that take half of its heat each, and the number of the first.
    warms: [Branch; 2],
    pub body: u32,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Light {
    pub coupling: usize,
    pub emitter: Lane,
    pub heater: usize,
}

/// Something whose values follow a body's temperature.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Influence {
    pub subject: Subject,
    /// The branch whose flow changes, and its heater if it is one.
    pub branch: Branch,
    pub heater: Option<usize>,
    pub body: Lane,
    pub depth: u8,
    /// Half, for what lies between two bodies.
    pub share: f64,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) enum Subject {
    Part(u32),
    /// Of a coupling: what its emitter gives, and the fraction that arrives.
    Emission(usize),
    Fraction(usize),
    /// Of a body: what it absorbs and stores, and what it loses.
    Intake(usize),
    Loss(usize),
    Link(usize),
}

/// A heater at the iterate. It takes in `u·at_rest + rs·current² + shunt·volts²`.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct HeaterPoint {
    pub u: f64,
    /// Its current without what it stores, and with that.
    pub at_rest: Tangent,
    pub current: f64,
    pub rs: f64,
    /// Across its terminals.
    pub shunt: f64,
    /// The watts for each volt at its junction, as the latest factors have it.
    pub factored: f64,
}

/// What an influence changes, per kelvin.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct Drift {
    pub flow: f64,
    pub charge: f64,
    pub rs: f64,
    pub shunt: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct BodyPoint {
    /// How its loss grows with its own temperature, and falls with that around it.
    pub slopes: [f64; 2],
    pub capacity: f64,
}

/// All that the derivatives are made of, in the order of `HeatPaths`.
#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct HeatPoint {
    pub bodies: Vec<BodyPoint>,
    pub links: Vec<f64>,
    pub heaters: Vec<HeaterPoint>,
    /// The receiver's current for each volt across the emitter.
    pub lights: Vec<f64>,
    pub drifts: Vec<Drift>,
}

/// One derivative.
pub(in crate::solver) enum Stamp<T> {
    Conductance(Branch, T),
    /// A flow in the first branch, for each volt across the second.
    Control([Branch; 2], T),
    /// How far a junction behind a folded resistance moves for each kelvin of a body, with its terminals held.
    Shift {
        junction: Lane,
        body: Lane,
        volts: T,
    },
}

impl HeaterPoint {
    fn volts(&self) -> f64 {
        self.u + self.rs * self.current
    }

    pub fn power(&self) -> f64 {
        self.u * self.at_rest.value + self.rs * self.current.powi(2) + self.shunt * self.volts().powi(2)
    }

    /// What its resistances take for each ampere more.
    pub fn per_ampere(&self) -> f64 {
        2.0 * self.rs * (self.current + self.shunt * self.volts())
    }

    /// What it takes for each volt more at a junction with this admittance.
    pub fn per_volt<T: Scalar>(&self, admittance: T) -> T {
        let own = self.at_rest.value + self.u * self.at_rest.slope + 2.0 * self.shunt * self.volts();
        T::ONE.scaled(own) + admittance.scaled(self.per_ampere())
    }
}

/// One body and all of something, or two and half each.
fn shares([one, other]: [u32; 2]) -> impl Iterator<Item = (u32, f64)> {
    let share = if one == other { 1.0 } else { 0.5 };
    [(one, share), (other, share)].into_iter().take(1 + usize::from(one != other))
}

impl HeatPaths {
    pub(super) fn new(
        topology: &Topology,
        places: &[Place],
        couplings: &[Coupling],
        bodies: Vec<BodyPlace>,
        links: Vec<Branch>,
    ) -> Self {
        let (tree, mut heaters, mut lights, mut influences) =
            (&topology.bodies, Vec::new(), Vec::new(), Vec::new());
        let mut add = |subject, branch, heater, of: [u32; 2], follows: Depths| {
            for (depth, (body, share)) in
                follows.each().flat_map(|depth| shares(of).map(move |own| (depth, own)))
            {
                let body = bodies[tree.around(body, depth) as usize].lane;
                influences.push(Influence { subject, branch, heater, body, depth, share });
            }
        };
        for member in &tree.members {
            let (branch, heater) = match places[member.part as usize] {
                Place::Junction { lane, resistor } => {
                    let warms = member.bodies.map(|body| bodies[body as usize].lane.branch());
                    heaters.push(Heater { part: member.part, lane, resistor, warms, body: member.bodies[0] });
                    (lane.branch(), Some(heaters.len() - 1))
                }
                Place::Branch(branch) => (branch, None),
                Place::Short(_) => continue,
            };
            add(Subject::Part(member.part), branch, heater, member.bodies, member.follows);
        }
        for (k, (pair, lanes)) in topology.couplings.iter().zip(couplings).enumerate() {
            let heater = heaters.binary_search_by_key(&pair.receiver, |heater: &Heater| heater.part).ok();
            lights.extend(heater.map(|heater| Light { coupling: k, emitter: lanes.emitter, heater }));
            if let Some(emitter) = tree.member(pair.emitter) {
                add(Subject::Emission(k), lanes.receiver.branch(), heater, emitter.bodies, emitter.follows);
            }
            if let Some(receiver) = tree.member(pair.receiver) {
                add(
                    Subject::Fraction(k),
                    lanes.receiver.branch(),
                    heater,
                    receiver.bodies,
                    receiver.coupling_follows,
                );
            }
        }
        for (k, (body, place)) in tree.list.iter().zip(&bodies).enumerate() {
            add(Subject::Intake(k), place.lane.branch(), None, [k as u32; 2], body.follows);
            add(Subject::Loss(k), place.loss, None, [k as u32; 2], body.follows);
        }
        for (k, (link, &branch)) in tree.links.iter().zip(&links).enumerate() {
            add(Subject::Link(k), branch, None, link.bodies, link.follows);
        }
        influences.sort_by_key(|influence| influence.depth);
        Self { bodies, links, heaters, lights, influences }
    }

    pub fn lanes(&self) -> impl Iterator<Item = Lane> + Clone {
        self.bodies.iter().map(|body| body.lane)
    }

    /// The bodies' places among the lanes.
    pub fn span(&self) -> std::ops::Range<usize> {
        let first = self.bodies.first().map_or(0, |body| body.lane.index());
        first..first + self.bodies.len()
    }

    /// The bodies' part of what is given for every lane.
    pub fn of_bodies<'a>(&self, lanes: &'a [f64]) -> &'a [f64] {
        &lanes[self.span()]
    }

    /// Those that carry heat.
    pub fn branches(&self) -> impl Iterator<Item = Branch> {
        self.bodies.iter().flat_map(|body| [body.lane.branch(), body.loss]).chain(self.links.iter().copied())
    }

    /// Visits the branches of the bodies that a heater warms, each with its share.
    #[inline(always)]
    pub fn warm(&self, heater: &Heater, mut visit: impl FnMut(Branch, f64)) {
        let [one, other] = heater.warms;
        if one == other {
            visit(one, 1.0);
        } else {
            visit(one, 0.5);
            visit(other, 0.5);
        }
    }

    pub fn zero_point(&self) -> HeatPoint {
        HeatPoint {
            bodies: vec![BodyPoint::default(); self.bodies.len()],
            links: vec![0.0; self.links.len()],
            heaters: vec![HeaterPoint::default(); self.heaters.len()],
            lights: vec![0.0; self.lights.len()],
            drifts: vec![Drift::default(); self.influences.len()],
        }
    }

    /// Gives every derivative, always the same ones in the same order. `rate` is what d/dt comes to, and
    /// `admittance` gives that of a lane's junction alone, and the share of its terminals' voltage that reaches it.
    #[inline(always)]
    pub fn stamp<T: Scalar>(
        &self,
        point: &HeatPoint,
        rate: T,
        admittance: impl Fn(Lane) -> [T; 2],
        mut take: impl FnMut(Stamp<T>),
    ) {
        let real = |value: f64| T::ONE.scaled(value);
        let flow = |path: Branch, sense: Branch, gain: T| {
            if path == sense { Stamp::Conductance(path, gain) } else { Stamp::Control([path, sense], gain) }
        };
        for (body, at) in self.bodies.iter().zip(&point.bodies) {
            take(Stamp::Conductance(body.lane.branch(), rate.scaled(at.capacity)));
            take(Stamp::Conductance(body.loss, real(at.slopes[0])));
            if let Some(parent) = body.parent {
                take(flow(body.loss, parent.branch(), real(at.slopes[0] - at.slopes[1])));
            }
        }
        self.links
            .iter()
            .zip(&point.links)
            .for_each(|(&link, &value)| take(Stamp::Conductance(link, real(value))));
        for (heater, at) in self.heaters.iter().zip(&point.heaters) {
            let [own, divider] = admittance(heater.lane);
            let watts = at.per_volt(own) * divider;
            self.warm(heater, |body, share| take(flow(body, heater.lane.branch(), watts.scaled(-share))));
        }
        for (light, gain) in self.lights.iter().zip(&point.lights) {
            let at = &point.heaters[light.heater];
            self.warm(&self.heaters[light.heater], |body, share| {
                take(flow(body, light.emitter.branch(), real(-share * gain * (at.u + at.per_ampere()))))
            });
        }
        for (influence, drift) in self.influences.iter().zip(&point.drifts) {
            let (sense, amperes) = (influence.body.branch(), real(drift.flow) + rate.scaled(drift.charge));
            let Some(index) = influence.heater else {
                take(flow(influence.branch, sense, amperes));
                continue;
            };
            let (heater, at) = (&self.heaters[index], &point.heaters[index]);
            let ([own, divider], volts, drop) = (admittance(heater.lane), at.volts(), at.current * drift.rs);
            let held = at.u * drift.flow
                + (at.current + 2.0 * at.shunt * volts) * drop
                + drift.shunt * volts * volts;
            let mut watts = real(held) + amperes.scaled(at.per_ampere());
            if let Some(resistor) = heater.resistor {
                take(flow(influence.branch, sense, amperes + real(drift.shunt * volts)));
                take(flow(resistor, sense, real(-drop / at.rs)));
            } else {
                let shift = (divider * (amperes.scaled(at.rs) + real(drop))).scaled(-1.0);
                take(flow(
                    influence.branch,
                    sense,
                    divider * (amperes - own.scaled(drop)) + real(drift.shunt * volts),
                ));
                take(Stamp::Shift { junction: heater.lane, body: influence.body, volts: shift });
                watts += at.per_volt(own) * shift;
            }
            self.warm(heater, |body, share| take(flow(body, sense, watts.scaled(-share))));
        }
    }
}
