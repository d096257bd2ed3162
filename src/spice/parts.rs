//! Each device as ngspice's elements: its own diodes where they have the same law, since they limit
//! Newton's steps, and behavioural sources for the rest.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::cards::Cards;
use super::names::Names;
use super::waves::{Varying, Waves};
use crate::circuit::{Circuit, Plan, PlanKind, ProbeKind};
use crate::devices::{Capacitance, Device, Exponential, Expression, Junction, Law, Wiring};

/// kT/q at 27 °C by ngspice's constants, which are those of CODATA 2014.
const THERMAL_VOLTAGE: f64 = 1.380_648_52e-23 * 300.15 / 1.602_176_620_8e-19;
/// Below −3 kT/q ngspice's diode leaves the exponential, by up to 0.4 % of its saturation current. That is
/// made good unless the saturation current is below this share of the photocurrent.
const NEGLIGIBLE: f64 = 5e-4;
/// A diode that only other runs of the sweep have stays in the deck, and carries nothing at any voltage.
const IDLE: Exponential = Exponential { amplitude: 1e-100, rate: 1e-3 };

/// What a look at every run shows: of the light, and of each junction's three exponentials.
#[derive(Default)]
pub(super) struct Survey {
    terms: Vec<[Term; 3]>,
    /// Whether each part drives a current at 0 V in any run.
    drives: Vec<bool>,
    /// The largest photocurrent of the dimmest run.
    pub photocurrent: Option<f64>,
}

#[derive(Clone, Default)]
struct Term {
    /// Of its values in all runs; terms that agree in it share a model.
    history: DefaultHasher,
    leaks: bool,
    /// The sign of its rate, if any run has this term.
    direction: Option<f64>,
}

impl Survey {
    pub(super) fn add(&mut self, devices: &[Device]) {
        self.terms.resize(devices.len().max(self.terms.len()), Default::default());
        self.drives.resize(self.terms.len(), false);
        self.drives
            .iter_mut()
            .zip(devices)
            .for_each(|(drives, device)| *drives |= device.photocurrent() != 0.0);
        let junctions = devices.iter().filter_map(Device::junction);
        let brightest = junctions.fold(0.0, |most, junction| junction.photocurrent.max(most));
        self.photocurrent = Some(self.photocurrent.map_or(brightest, |least| least.min(brightest)));
        for (terms, junction) in
            self.terms.iter_mut().zip(devices).filter_map(|(t, d)| Some((t, d.junction()?)))
        {
            let scale = if junction.photocurrent > 0.0 { junction.photocurrent } else { brightest };
            for (term, exponential) in terms.iter_mut().zip(junction.exponentials) {
                let charge = depletion(junction).into_iter().flatten().chain([junction.transit_time]);
                let values = [exponential.amplitude, exponential.rate].into_iter().chain(charge);
                values.for_each(|value| value.to_bits().hash(&mut term.history));
                term.leaks |= exponential.amplitude.abs() > NEGLIGIBLE * scale;
                if exponential.amplitude != 0.0 {
                    term.direction = Some(exponential.rate.signum());
                }
            }
        }
    }
}

/// `cj0`, `vj` and `m`, if ngspice's diode takes them as they are.
fn depletion(junction: &Junction) -> Option<[f64; 3]> {
    match junction.capacitance {
        Capacitance::None => Some([0.0, 1.0, 0.5]),
        Capacitance::Depletion { cj0, phi, gamma } if phi <= 2.0 && gamma <= 0.9 => Some([cj0, phi, gamma]),
        _ => None,
    }
}

struct Writer<'a> {
    cards: &'a mut Cards,
    names: &'a Names,
    survey: &'a Survey,
    waves: &'a Waves,
    with_charge: bool,
    emitters: HashSet<u32>,
    models: HashMap<(u64, bool), usize>,
}

/// The parts whose current is wanted get a source of 0 V, `va_<part>`, in front of them.
pub(super) fn write(
    cards: &mut Cards,
    circuit: &Circuit,
    plan: &Plan,
    names: &Names,
    survey: &Survey,
    waves: &Waves,
) -> Result<(), String> {
    let topology = circuit.topology();
    let held: HashMap<u32, f64> = match &plan.kind {
        PlanKind::Transient(transient) => {
            let currents = transient
                .initial
                .iter()
                .flat_map(|(probe, value)| metered(&probe.kind).map(|part| (part, *value)));
            currents.collect()
        }
        _ => HashMap::new(),
    };
    let probed = plan.probes.iter().flat_map(|probe| metered(&probe.kind));
    let probed: HashSet<u32> = probed.chain(held.keys().copied()).collect();
    let emitters = topology.couplings.iter().map(|coupling| coupling.emitter).collect();
    let with_charge = matches!(plan.kind, PlanKind::Transient(_));
    let mut writer = Writer { cards, names, survey, waves, with_charge, emitters, models: HashMap::new() };
    // Where Newton's method fails, ngspice takes the end of a short transient for the operating point,
    // settled or not.
    let stored = |amount: f64| if with_charge { amount } else { 0.0 };
    let mut inner_nodes = HashMap::new();
    for ((part, wiring), device) in (0..).zip(&topology.parts).zip(circuit.devices()) {
        let name = names.part(part);
        let (mut plus, minus) = (names.node(wiring.nodes[0]).to_owned(), names.node(wiring.nodes[1]));
        if probed.contains(&part) {
            writer.cards.add(format!("va_{name} {plus} a_{name} 0"), &[]);
            plus = format!("a_{name}");
        }
        // Through the operating point, a large resistance holds an inductor's current.
        if let Some(&current) = held.get(&part) {
            writer
                .cards
                .add(format!("bl_{name} {plus} l_{name} v=time>0 ? 0 : 1e9*(i(va_{name})-(#))"), &[current]);
            plus = format!("l_{name}");
        }
        let ends = format!("{name} {plus} {minus}");
        match (device, wiring.kind.traits.wiring) {
            (Device::Junction(junction), _) => {
                let is_lit = wiring.kind.traits.sees_light
                    || survey.drives[part as usize]
                    || waves.contains_key(&(part, Varying::Drive));
                let inner = writer.junction(part, [&plus, minus], junction, is_lit);
                if let Some(law) = &junction.law {
                    let refusal =
                        || format!("SPICE has no way to write the law of {}", topology.part_name(part));
                    writer.law(name, [&inner, minus], &**law).ok_or_else(refusal)?;
                }
                inner_nodes.insert(part, inner);
            }
            (Device::Linear(linear), Wiring::FixesVoltage) => {
                writer.source(part, &format!("v_{ends}"), linear.voltage)
            }
            (Device::Linear(linear), Wiring::FixesCurrent) => {
                writer.source(part, &format!("i_{ends}"), linear.current)
            }
            (Device::Linear(linear), _) => match (linear.capacitance, linear.inductance) {
                (Some(farads), _) => writer.cards.add(format!("c_{ends} #"), &[stored(farads)]),
                (_, Some(henries)) => writer.cards.add(format!("l_{ends} #"), &[stored(henries)]),
                _ => writer.resistor(part, [&plus, minus], linear.resistance),
            },
        }
    }
    for (number, (coupling, &fraction)) in (1..).zip(topology.couplings.iter().zip(circuit.fractions())) {
        let minus = names.node(topology.parts[coupling.receiver as usize].nodes[1]);
        let (inner, emitter) = (&inner_nodes[&coupling.receiver], names.part(coupling.emitter));
        if circuit.devices()[coupling.emitter as usize]
            .junction()
            .is_some_and(|j| j.exponentials[0].amplitude != 0.0)
        {
            writer.cards.add(format!("f{number} {minus} {inner} ve_{emitter} #"), &[fraction]);
        }
    }
    Ok(())
}

fn metered(probe: &ProbeKind) -> impl Iterator<Item = u32> {
    let parts = match probe {
        ProbeKind::Current(parts) | ProbeKind::Power(_, parts) => &parts[..],
        _ => &[],
    };
    parts.iter().map(|part| part.0)
}

impl Writer<'_> {
    fn source(&mut self, part: u32, start: &str, value: f64) {
        match self.waves.get(&(part, Varying::Drive)) {
            Some(wave) => wave.write_source(self.cards, start),
            None => self.cards.add(format!("{start} #"), &[value]),
        }
    }

    fn resistor(&mut self, part: u32, [plus, minus]: [&str; 2], ohms: f64) {
        let ends = format!("{} {plus} {minus}", self.names.part(part));
        match self.waves.get(&(part, Varying::Resistance)) {
            Some(wave) => wave.write_expression(self.cards, &format!("br_{ends} i=v({plus},{minus})/")),
            // ngspice would make a milliohm of it.
            None if ohms == 0.0 => self.cards.add(format!("vr_{ends} 0"), &[]),
            None if ohms.is_infinite() => self.cards.add(format!("ir_{ends} 0"), &[]),
            None => self.cards.add(format!("r_{ends} #"), &[ohms]),
        }
    }

    /// Returns the node behind the series resistance.
    fn junction(&mut self, part: u32, [plus, minus]: [&str; 2], junction: &Junction, lit: bool) -> String {
        let name = self.names.part(part);
        if junction.terminal_shunt > 0.0 {
            self.cards.add(format!("rt_{name} {plus} {minus} #"), &[junction.terminal_shunt.recip()]);
        }
        let inner = if junction.rs > 0.0 { format!("j_{name}") } else { plus.to_owned() };
        if junction.rs > 0.0 {
            self.resistor(part, [plus, &inner], junction.rs);
        }
        let (ends, u) = (format!("{name} {inner} {minus}"), format!("v({inner},{minus})"));
        if lit {
            self.source(part, &format!("il_{name} {minus} {inner}"), junction.photocurrent);
        }
        if junction.shunt > 0.0 {
            self.cards.add(format!("rp_{ends} #"), &[junction.shunt.recip()]);
        }
        // An emitter's first diode is metered, and the current that charges it gives no light.
        let own_charge = depletion(junction).is_some() && junction.exponentials[0].amplitude > 0.0;
        let own_charge =
            self.with_charge && junction.stores_charge() && own_charge && !self.emitters.contains(&part);
        let surveyed = &self.survey.terms[part as usize];
        for term in (0..3).filter(|&term| surveyed[term].direction.is_some()) {
            self.diode(part, term, [&inner, minus], junction, own_charge && term < 2);
        }
        if let Some(hump) = junction.hump {
            // Nothing limits Newton's steps here, so the exponential ends at 1e5 times the peak current.
            let line = format!("bt_{ends} i=#*{u}*exp(min(1-{u}/#,10))");
            self.cards.add(line, &[hump.ip / hump.vp, hump.vp]);
        }
        let has_own = junction.transit_time > 0.0 || junction.capacitance != Capacitance::None;
        if self.with_charge && has_own && !own_charge {
            self.capacitor(&ends, &u, junction);
        }
        inner
    }

    fn diode(
        &mut self,
        part: u32,
        term: usize,
        [plus, minus]: [&str; 2],
        junction: &Junction,
        with_charge: bool,
    ) {
        let (name, number) = (self.names.part(part), term + 1);
        let (known, surveyed) = (self.models.len(), &self.survey.terms[part as usize][term]);
        let Exponential { amplitude, rate } = match surveyed.direction {
            Some(sign) if junction.exponentials[term].amplitude == 0.0 => {
                Exponential { rate: sign * IDLE.rate, ..IDLE }
            }
            _ => junction.exponentials[term],
        };
        let (mut anode, cathode) =
            if rate > 0.0 { (plus.to_owned(), minus) } else { (minus.to_owned(), plus) };
        if term == 0 && self.emitters.contains(&part) {
            self.cards.add(format!("ve_{name} {anode} e_{name} 0"), &[]);
            anode = format!("e_{name}");
        }
        let kind = surveyed.history.finish().wrapping_add(term as u64);
        let model = *self.models.entry((kind, with_charge)).or_insert(known + 1);
        if model > known {
            let mut numbers = vec![amplitude.abs(), 1.0 / (rate.abs() * THERMAL_VOLTAGE)];
            let mut keys = String::from("is=# n=#");
            if with_charge {
                keys += " tt=#";
                numbers.push(junction.transit_time);
            }
            if let Some(depletion) = depletion(junction).filter(|_| with_charge && term == 0) {
                keys += " cj0=# vj=# m=# fc=0.5";
                numbers.extend(depletion);
            }
            self.cards.add(format!(".model m{model} d({keys})"), &numbers);
        }
        self.cards.add(format!("d{number}_{name} {anode} {cathode} m{model}"), &[]);
        if surveyed.leaks {
            let x = format!("max(min(#*v({anode},{cathode}),-3),-1e4)");
            let line = format!("b{number}_{name} {anode} {cathode} i=#*(exp({x})-pow(-3/(exp(1)*{x}),3))");
            self.cards.add(line, &[amplitude.abs(), rate.abs(), rate.abs()]);
        }
    }

    fn law(&mut self, name: &str, [plus, minus]: [&str; 2], law: &dyn Law) -> Option<()> {
        /// A charge is a voltage on a capacitor of so many farads, whose current is copied.
        const FARADS: f64 = 1e-9;
        let law = law.behavioural()?;
        let text = |expression: &Expression| expression.text.replace('U', &format!("v({plus},{minus})"));
        self.cards.add(format!("ba_{name} {plus} {minus} i={}", text(&law.current)), &law.current.numbers);
        if let Some(charge) = law.charge.filter(|_| self.with_charge) {
            self.cards.add(format!("bq_{name} q_{name} 0 v=({})/{FARADS:e}", text(&charge)), &charge.numbers);
            self.cards.add(format!("cq_{name} q_{name} m_{name} {FARADS:e}\nvq_{name} m_{name} 0 0"), &[]);
            self.cards.add(format!("fq_{name} {plus} {minus} vq_{name} 1"), &[]);
        }
        Some(())
    }

    fn capacitor(&mut self, ends: &str, u: &str, junction: &Junction) {
        let (mut law, mut numbers) = match junction.capacitance {
            Capacitance::None => ("0".to_owned(), Vec::new()),
            Capacitance::Depletion { cj0, phi, gamma } => (
                "#*pow(1-min(U/#,0.5),-#)*(1+#*max(U/#-0.5,0))".into(),
                vec![cj0, phi, gamma, 2.0 * gamma, phi],
            ),
            Capacitance::Esaki { cj0, phi, gamma, plateau, .. } => (
                "#*(U<0 ? pow(1-min(U,0)/#,-#) : #+(1+#*U+U*U-#)/(1+exp(10*(U-#))))".into(),
                vec![cj0, phi, gamma, plateau, gamma / phi, plateau, 0.8 * phi],
            ),
        };
        for term in
            junction.exponentials[..2].iter().filter(|term| term.amplitude * junction.transit_time > 0.0)
        {
            law += "+exp(#*U+(#))";
            numbers.extend([term.rate, (junction.transit_time * term.amplitude * term.rate).ln()]);
        }
        self.cards.add(format!("cj_{ends} c='{}'", law.replace('U', u)), &numbers);
    }
}
