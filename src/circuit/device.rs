//! Adds one device to the circuit being written out.

use super::evaluate::Context;
use super::expand::Expander;
use super::recipe::{self, Arguments, Recipe};
use super::sizing::Sizing;
use super::tape::Number;
use super::topology::Part;
use crate::devices::{Amount, Device, DeviceType, Kind, Remark, TYPES};
use crate::netlist::element::{Element, Key, value_of};
use crate::netlist::expr::Function;
use crate::netlist::missing;
use crate::netlist::source::{Checked, Fault};
use crate::netlist::value::Value;
use crate::unit::Unit;

pub(super) fn place_of(kind: &DeviceType, name: &str) -> Option<u8> {
    kind.params.iter().position(|param| param.name == name).map(|place| place as u8)
}

pub(super) fn argument(kind: &DeviceType, arguments: &Arguments, name: &str) -> Option<Number> {
    arguments
        .iter()
        .find(|(place, _)| kind.params[usize::from(*place)].name == name)
        .map(|(_, number)| *number)
}

/// Shows a device's remark at the key that it is about, or else at the element.
pub(super) fn fault_of(
    remark: Remark,
    kind: &DeviceType,
    element: &Element,
    values: &[(Key, Value)],
) -> Fault {
    let given = place_of(kind, remark.key).and_then(|place| value_of(values, Key::Param(place.into())));
    Fault::new(given.map_or(element.span, |value| value.span), remark.message)
}

impl Expander<'_> {
    pub(super) fn add_device(
        &mut self,
        kind: &'static DeviceType,
        element: &Element,
        values: &[(Key, Value)],
        varied: &[(usize, Key)],
        nodes: [u32; 2],
        context: &Context,
    ) -> Checked<()> {
        let mut arguments = std::mem::take(&mut self.parts.scratch);
        arguments.clear();
        for (key, value) in values {
            match *key {
                Key::Param(place) => {
                    let number = self.evaluator.number(value, context)?;
                    self.suspects.consider_param(
                        &kind.params[place as usize],
                        number,
                        self.evaluator.origin(value),
                        context,
                    );
                    arguments.push((place as u8, number));
                }
                Key::Fraction(index) => {
                    let fraction = self
                        .evaluator
                        .number(value, &Context { site: context.site.and(index.into()), ..*context })?;
                    self.suspects.consider_fraction(fraction, value, context);
                    self.receivers.push((self.parts.count(), index, fraction));
                }
                Key::Fixed(..) => {}
            }
        }
        if kind.kind == Kind::Subcell {
            let photocurrent = self.photocurrent(values, argument(kind, &arguments, "eg"), context)?;
            arguments.extend(photocurrent.and_then(|jl| Some((place_of(kind, "jl")?, Number::Constant(jl)))));
        }
        if let Some(param) = kind
            .params
            .iter()
            .find(|param| param.required && argument(kind, &arguments, param.name).is_none())
        {
            return Err(missing(&element.name, param.name, param.meaning, element.span));
        }
        for &(k, key) in varied {
            if let (Key::Param(place), None) = (key, self.observed[k]) {
                self.observed[k] = self.implied(kind, &arguments, place as usize);
            }
        }
        let sizing = Sizing::new(kind, &arguments, values, context.spread);
        let made = self.add_part(kind, &arguments, sizing, nodes, context);
        self.parts.scratch = arguments;
        for remark in made.map_err(|remark| fault_of(remark, kind, element, values))? {
            self.suspects.remark(fault_of(remark, kind, element, values), context.instance);
        }
        Ok(())
    }

    /// A parameter's value: as given, from the other half of its pair, or its default.
    fn implied(&mut self, kind: &DeviceType, arguments: &Arguments, place: usize) -> Option<Number> {
        let param = &kind.params[place];
        let area = argument(kind, arguments, "area").unwrap_or(Number::ONE);
        let mut from_twin = || {
            let (twin, grows) = match param.amount {
                Amount::Absolute { per_area } => (per_area, param.unit != Unit::Ohm),
                Amount::PerArea { absolute } => (absolute, param.unit == Unit::OhmCm2),
                Amount::Single => return None,
            };
            let function = if grows { Function::Multiply } else { Function::Divide };
            Some(self.evaluator.recorder.apply(function, argument(kind, arguments, twin)?, area))
        };
        argument(kind, arguments, param.name).or_else(&mut from_twin).or(param.default.map(Number::Constant))
    }

    /// A resistor of a mesh.
    pub(super) fn add_resistor(
        &mut self,
        resistance: Number,
        nodes: [u32; 2],
        context: &Context,
    ) -> Result<(), Remark> {
        let kind = TYPES.iter().find(|kind| kind.kind == Kind::Resistor).expect("resistors are a type");
        self.add_part(kind, &[(0, resistance)], Sizing::default(), nodes, context).map(drop)
    }

    /// Returns the warnings that will hold for good.
    fn add_part(
        &mut self,
        kind: &'static DeviceType,
        arguments: &Arguments,
        sizing: Sizing,
        nodes: [u32; 2],
        context: &Context,
    ) -> Result<Vec<Remark>, Remark> {
        let (recorder, part) = (&self.evaluator.recorder, self.parts.count());
        // Only subcells see light, and only junctions feel heat.
        let is_junction = matches!(kind.kind, Kind::Subcell | Kind::Tunnel | Kind::Schottky);
        let suns = if kind.kind == Kind::Subcell { context.suns } else { Number::ONE };
        let temperature = if is_junction { context.temperature } else { Number::ONE };
        let twin = (kind.kind == Kind::Tunnel)
            .then(|| *self.tunnels.entry((arguments.to_vec(), temperature)).or_insert(part));
        let twin = twin.filter(|twin| *twin != part);

        let mut remarks = Vec::new();
        let device: Device = match twin {
            Some(twin) => self.parts.devices[twin as usize].clone(),
            None => recipe::build(kind, arguments, [suns, temperature], &recorder.registers, &mut remarks)?,
        };
        let inputs = || arguments.iter().map(|(_, number)| *number).chain([suns, temperature]);
        if inputs().any(Number::varies) {
            let recipe = twin.map(Recipe::Copy).unwrap_or_else(|| {
                let start = self.parts.arguments.len() as u32;
                self.parts.arguments.extend(arguments);
                Recipe::Build { kind, arguments: start..self.parts.arguments.len() as u32, suns, temperature }
            });
            if inputs().any(|number| recorder.is_timed(number)) {
                self.parts.timed.push(part);
                self.parts.timed_recipes.push(self.parts.recipes.len() as u32);
            }
            self.parts.recipes.push((part, recipe));
            self.parts.remarks.extend(remarks.drain(..).map(|remark| (part, remark)));
        }
        self.parts.list.push(Part { nodes, kind: kind.kind });
        self.parts.devices.push(device);
        self.parts.suns.push(context.suns);
        self.parts.sizings.push(sizing);
        self.hierarchy.owners.push(context.instance);
        Ok(remarks)
    }
}
