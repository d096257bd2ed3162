//! A circuit at the temperatures of its bodies.

use super::Circuit;
use super::eval::rebuild::{Order, Recipe};
use super::eval::tape::Number;
use super::eval::warmth::Depths;
use crate::devices::{Arrhenius, Device};
use crate::error::Result;
use crate::units::constants::{STEFAN_BOLTZMANN, ZERO_CELSIUS};

/// Stands in for a thermal resistance of zero, in K/W.
const LEAST_RESISTANCE: f64 = 1e-15;

/// A body's values, on the tape.
#[derive(Clone, Copy, Debug)]
pub(super) struct BodyNumbers {
    pub temperature: Number,
    /// That of the outermost body that it lies in.
    pub ambient: Number,
    pub resistance: Number,
    pub capacity: Number,
    /// Absorptance times suns times area, and emissivity times area.
    pub absorbing: Number,
    pub emitting: Number,
}

/// A body's values at present.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BodyValues {
    /// °C.
    pub temperature: f64,
    /// W/K, J/K, and W of light.
    pub conductance: f64,
    pub capacity: f64,
    pub absorbed: f64,
    /// W/K⁴.
    emission: f64,
}

/// The circuit's numbers, as they are or with some bodies a little warmer.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    circuit: &'a Circuit,
    registers: &'a [f64],
}

impl BodyValues {
    pub fn at(self, temperature: f64) -> Self {
        Self { temperature, ..self }
    }

    /// The watts that it conducts and radiates to surroundings which are `excess` kelvin cooler.
    pub fn losses(&self, excess: f64) -> [f64; 2] {
        let own = self.temperature + ZERO_CELSIUS;
        let around = own - excess;
        [self.conductance * excess, self.emission * excess * (own + around) * (own * own + around * around)]
    }

    /// How the sum of those grows with the temperature of a side that is `excess` kelvin cooler than the body.
    pub fn slope(&self, excess: f64) -> f64 {
        self.conductance + 4.0 * self.emission * (self.temperature + ZERO_CELSIUS - excess).powi(3)
    }
}

impl Values<'_> {
    pub fn temperature(self, body: usize) -> f64 {
        self.circuit.program.bodies[body].temperature.get(self.registers)
    }

    pub fn body(self, body: usize) -> BodyValues {
        let (program, get) = (&*self.circuit.program, |number: Number| number.get(self.registers));
        let numbers = &program.bodies[body];
        BodyValues {
            temperature: get(numbers.temperature),
            conductance: get(numbers.resistance).max(LEAST_RESISTANCE).recip(),
            capacity: get(numbers.capacity),
            absorbed: get(numbers.absorbing) * get(program.irradiance),
            emission: STEFAN_BOLTZMANN * get(numbers.emitting),
        }
    }

    /// That from which a body's rise counts at the present level of light, in °C.
    pub fn ambient(self, body: usize) -> f64 {
        self.circuit.inputs.warmth.ambient(self.circuit.ambient(body))
    }

    /// W/K.
    pub fn link(self, link: usize) -> f64 {
        self.circuit.program.links[link].get(self.registers).max(LEAST_RESISTANCE).recip()
    }

    pub fn fraction(self, coupling: usize) -> f64 {
        self.circuit.program.fractions[coupling].get(self.registers)
    }

    /// A part that follows some temperature. `None` if it cannot be built from these numbers.
    pub fn device(self, part: u32) -> Option<Device> {
        let program = &*self.circuit.program;
        let recipes = &program.parts.recipes;
        match &recipes[recipes.binary_search_by_key(&part, |recipe| recipe.0).ok()?].1 {
            Recipe::Copy(twin) => self.device(*twin),
            recipe => program
                .order(recipe)?
                .build(self.registers, &self.circuit.document.data, &mut Vec::new())
                .ok(),
        }
    }
}

impl Circuit {
    pub(crate) fn has_bodies(&self) -> bool {
        !self.topology.bodies.is_empty()
    }

    pub(crate) fn values(&self) -> Values<'_> {
        Values { circuit: self, registers: &self.state.registers }
    }

    /// That from which a body's rise counts in full light, in °C.
    pub(crate) fn ambient(&self, body: usize) -> f64 {
        self.program.bodies[body].ambient.get(&self.state.registers)
    }

    /// Whether a body may have a heat capacity during a run.
    pub(crate) fn stores_heat(&self, body: usize) -> bool {
        let (tape, capacity) = (&self.program.tape, self.program.bodies[body].capacity);
        capacity.get(&self.state.registers) > 0.0 || tape.is_timed(capacity) || tape.depths([capacity]).any()
    }

    /// Whether no expression names a body's temperature, and no EQE moves with it.
    pub(crate) fn has_only_laws_of_heat(&self) -> bool {
        self.program.tape.heated_count() == self.program.bodies.len()
    }

    /// The parts that follow some body's temperature, in order.
    pub(crate) fn heated_parts(&self) -> &[u32] {
        &self.program.parts.heated
    }

    /// Puts the bodies so many kelvin above their ambients, with the light raised to `level`. Of `heated_parts`,
    /// those with the places `wanted` are built again. After an error they mean nothing until this succeeds.
    pub(crate) fn warm(
        &mut self,
        rises: &[f64],
        level: f64,
        wanted: impl ExactSizeIterator<Item = usize>,
    ) -> Result<()> {
        rises.clone_into(&mut self.inputs.warmth.rises);
        self.inputs.warmth.level = level;
        let program = &*self.program;
        program.tape.run_heated(&mut self.state.registers, &self.inputs, Depths::ALL);
        self.state.remarks.clear();
        let checks = program.heated_checks.iter().map(|&index| &program.checks[index as usize]);
        let recipes =
            wanted.map(|place| &program.parts.recipes[program.parts.heated_recipes[place] as usize]);
        self.state.follow(program, checks, recipes, true).map_err(|fault| self.error(fault))
    }

    /// How the heated part with this place follows its body, if none of its values does and it has no warning.
    pub(crate) fn closed_form(&self, place: usize) -> Option<Arrhenius> {
        let (program, registers) = (&*self.program, &self.state.registers);
        let order =
            |celsius| Some(Order { temperature: Number::Constant(celsius), ..program.heated_order(place)? });
        // A costly device may be the twin of others, and seldom has the form.
        order(0.0)
            .filter(|order| !order.kind.traits.is_costly && !program.tape.depths(order.numbers()).any())?;
        Arrhenius::fit(|celsius| {
            let mut remarks = Vec::new();
            match order(celsius)?.build(registers, &self.document.data, &mut remarks) {
                Ok(Device::Junction(junction)) if remarks.is_empty() => Some(junction),
                _ => None,
            }
        })
    }

    /// Works the numbers out into `registers`, with the bodies at one depth so many kelvin warmer.
    pub(crate) fn nudge(&mut self, depth: u8, kelvin: f64, registers: &mut Vec<f64>) {
        registers.clone_from(&self.state.registers);
        self.inputs.warmth.nudge = Some((depth, kelvin));
        self.program.tape.run_heated(registers, &self.inputs, Depths::only(depth));
        self.inputs.warmth.nudge = None;
    }

    /// `registers` come from `nudge`.
    pub(crate) fn nudged<'a>(&'a self, registers: &'a [f64]) -> Values<'a> {
        Values { circuit: self, registers }
    }

    /// The first warning of a device at the latest temperatures.
    pub(crate) fn warning_when_warm(&self) -> Option<String> {
        let (part, remark) = self.state.remarks.first()?;
        Some(self.document.sources.warning(&self.program.fault_of(*part, remark.clone())))
    }
}
