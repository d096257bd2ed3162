//! The bodies of an excerpt. It gets a program of its own, in which all is constant but their temperatures.

use std::sync::Arc;

use super::Excerpt;
use crate::circuit::bodies::{Bodies, Body, Member};
use crate::circuit::eval::observe::Observations;
use crate::circuit::eval::rebuild::{Order, Recipe};
use crate::circuit::eval::tape::{Number, Operation, Recorder};
use crate::circuit::flatten::parts::Parts;
use crate::circuit::heat::BodyNumbers;
use crate::circuit::hierarchy::TOP;
use crate::circuit::program::Program;
use crate::circuit::{Circuit, Topology};

/// Whether its bodies stand apart, and its devices follow their temperatures by their own laws alone.
pub(super) fn can_be_cut(circuit: &Circuit) -> bool {
    let (bodies, program) = (&circuit.topology.bodies, &*circuit.program);
    let is_plain = |place: usize| {
        let order = program.heated_order(place).map(|order| Order { temperature: Number::ONE, ..order });
        order.is_some_and(|order| order.details.is_empty() && !program.tape.depths(order.numbers()).any())
    };
    bodies.links.is_empty()
        && bodies.list.iter().all(|body| body.parent.is_none() && !body.follows.any())
        && bodies
            .members
            .iter()
            .all(|member| member.bodies[0] == member.bodies[1] && !member.coupling_follows.any())
        && (0..program.parts.heated.len()).all(is_plain)
}

/// What is made for an excerpt's bodies.
#[derive(Default)]
pub(super) struct Warm {
    pub bodies: Bodies,
    recorder: Recorder,
    numbers: Vec<BodyNumbers>,
    parts: Parts,
}

impl Excerpt<'_> {
    /// The whole `can_be_cut`, and each of its bodies lies in one excerpt.
    pub(super) fn warm(&self) -> Warm {
        let (whole, mut warm, mut latest) = (self.whole, Warm::default(), None);
        let now = |number: Number| Number::Constant(number.get(&whole.state.registers));
        for (part, &origin) in (0..).zip(&self.origins.parts) {
            let Some(member) = whole.topology.bodies.member(origin) else { continue };
            if latest.replace(member.bodies) != Some(member.bodies) {
                let (own, body) =
                    (whole.program.bodies[member.bodies[0] as usize], warm.numbers.len() as u32);
                let [ambient, resistance, capacity, absorbing, emitting] =
                    [own.ambient, own.resistance, own.capacity, own.absorbing, own.emitting].map(now);
                let temperature = warm.recorder.record(Operation::Temperature(body, 0, ambient));
                warm.numbers.push(BodyNumbers {
                    temperature,
                    ambient,
                    resistance,
                    capacity,
                    absorbing,
                    emitting,
                });
                warm.bodies.list.push(Body {
                    instance: TOP,
                    ..whole.topology.bodies.list[member.bodies[0] as usize].clone()
                });
            }
            let (body, parts) = (warm.numbers.len() - 1, &mut warm.parts);
            warm.bodies.members.push(Member { part, bodies: [body as u32; 2], ..*member });
            let place = whole.heated_parts().binary_search(&origin).ok();
            let Some(order) = place.and_then(|place| whole.program.heated_order(place)) else { continue };
            let start = parts.arguments.len() as u32;
            parts.arguments.extend(order.arguments.iter().map(|&(key, number)| (key, now(number))));
            let (arguments, temperature) =
                (start..parts.arguments.len() as u32, warm.numbers[body].temperature);
            parts.heated.push(part);
            parts.heated_recipes.push(parts.recipes.len() as u32);
            let recipe = Recipe::Build {
                kind: order.kind,
                arguments,
                details: Box::default(),
                suns: now(order.suns),
                temperature,
            };
            parts.recipes.push((part, recipe));
        }
        warm
    }
}

impl Warm {
    /// The excerpt's program, and its registers.
    pub fn into_program(
        self,
        whole: &Circuit,
        topology: &Arc<Topology>,
        fractions: &[f64],
    ) -> (Program, Vec<f64>) {
        let program = Program {
            topology: Arc::clone(topology),
            top: Vec::new(),
            tape: self.recorder.tape,
            checks: Vec::new(),
            timed_checks: Vec::new(),
            heated_checks: Vec::new(),
            bodies: self.numbers,
            links: Vec::new(),
            parts: self.parts,
            fractions: fractions.iter().copied().map(Number::Constant).collect(),
            suns: Number::Constant(whole.suns()),
            unfloored_suns: Number::Constant(whole.unfloored_suns()),
            irradiance: Number::Constant(whole.irradiance()),
            spectrum: None,
            observed: Observations::new(0, 0),
            suspects: Default::default(),
            plan: None,
        };
        (program, self.recorder.registers)
    }
}
