//! Adds one device to the circuit being written out.

use super::Expander;
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::rebuild::{Arguments, Order, Recipe, argument};
use crate::circuit::eval::tape::Number;
use crate::circuit::lint::areas::Sizing;
use crate::circuit::topology::Part;
use crate::devices::{Amount, Device, DeviceType, RESISTOR, Remark, Role, Shape, Wiring};
use crate::math::function::Function;
use crate::netlist::element::{Element, Key, value_of};
use crate::netlist::expr::{Name, Step};
use crate::netlist::missing;
use crate::netlist::source::{Checked, Fault};
use crate::netlist::value::{Form, Value};
use crate::units::Unit;

/// So many different values of `rated_irradiance` are compared.
const MOST_RATINGS: usize = 16;

/// Shows a device's remark at the key that it is about, or else at the element.
pub(crate) fn fault_of(
    remark: Remark,
    kind: &DeviceType,
    element: &Element,
    values: &[(Key, Value)],
) -> Fault {
    let given = kind.params.iter().position(|param| param.name == remark.key);
    let given = given.and_then(|place| value_of(values, Key::Param(place as u32)));
    Fault::new(given.map_or(element.span, |value| value.span), remark.message)
}

impl Expander<'_> {
    /// Returns its area, if its values rest on one.
    pub(crate) fn add_device(
        &mut self,
        kind: &'static DeviceType,
        element: &Element,
        values: &[(Key, Value)],
        varied: &[(usize, Key)],
        nodes: [u32; 2],
        context: &Context,
    ) -> Checked<Option<Number>> {
        let waiting = self.receivers.len();
        let mut arguments = std::mem::take(&mut self.parts.scratch);
        arguments.clear();
        let mut details = Vec::new();
        for (key, value) in values {
            match *key {
                Key::Param(place)
                    if !matches!(kind.params[place as usize].shape, Shape::Number | Shape::Signal) =>
                {
                    details.push((place as usize, self.evaluator.draft(value, context)?));
                }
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
                Key::Link(Role::Emitters, index) => {
                    let fraction = self
                        .evaluator
                        .number(value, &Context { site: context.site.and(index.into()), ..*context })?;
                    self.suspects.consider_fraction(fraction, value, context);
                    self.receivers.push((self.parts.count(), index, fraction));
                }
                Key::Fixed(..) | Key::Role(_) | Key::Link(..) => {}
            }
        }
        if kind.circuit_param(Role::Eqe).is_some() {
            self.add_optics(kind, element, values, &mut arguments, context)?;
        }
        let rating = argument(kind, &arguments, |param| param.role == Some(Role::Irradiance));
        self.ratings.extend(
            rating.filter(|rating| self.ratings.len() < MOST_RATINGS && !self.ratings.contains(rating)),
        );
        if let Some((_, param)) = (0..)
            .zip(kind.params)
            .find(|(place, param)| param.required && value_of(values, Key::Param(*place)).is_none())
        {
            return Err(missing(&element.name, param.name, param.meaning, element.span));
        }
        for &(k, key) in varied {
            if let (Key::Param(place), true) = (key, self.observed.wants(k, context.instance)) {
                let number = self.implied(kind, &arguments, place as usize);
                self.observed.note(k, context.instance, number);
            }
        }
        let sizing = Sizing::new(kind, &arguments, values, element, context.spread);
        let order = Order {
            kind,
            arguments: &arguments,
            details: &details,
            suns: if kind.traits.sees_light { context.suns } else { Number::ONE },
            temperature: if kind.traits.feels_heat { context.temperature } else { Number::ONE },
        };
        let is_fixed = !kind.traits.sees_light && !order.numbers().any(Number::varies);
        let made = self.add_part(order, sizing, nodes, context);
        let mut area = None;
        if context.bodies.is_some() && made.is_ok() {
            area = argument(kind, &arguments, |param| param.role == Some(Role::Area))
                .or(sizing.implies_area().then_some(Number::ONE));
            self.join_body(kind, &arguments, (element, values), area, context)?;
            let fractions = self.receivers[waiting..].iter().map(|receiver| receiver.2);
            if let Some(member) = self.thermal.bodies.members.last_mut() {
                member.coupling_follows = self.evaluator.recorder.tape.depths(fractions);
            }
        }
        self.parts.scratch = arguments;
        for remark in made.map_err(|remark| fault_of(remark, kind, element, values))? {
            self.suspects.remark(fault_of(remark, kind, element, values), context.instance);
        }
        if is_fixed {
            self.suspect_idle_light(element, values, context);
        }
        Ok(area)
    }

    /// Notes whether the latest device, which lies in a body, is one of its cells.
    fn join_body(
        &mut self,
        kind: &DeviceType,
        arguments: &Arguments,
        (element, values): (&Element, &[(Key, Value)]),
        area: Option<Number>,
        context: &Context,
    ) -> Checked<()> {
        if kind.traits.wiring == Wiring::FixesVoltage && arguments[0].1 != Number::Constant(0.0) {
            return Err(Fault::new(
                element.span,
                "a voltage source cannot lie in a body, unless it is one of 0 V",
            )
            .help("move it outside, or write it as a current source beside a resistor"));
        }
        let rated = argument(kind, arguments, |param| param.role == Some(Role::Photocurrent));
        // A formula may give no current until the light comes on.
        let follows_light = |(key, value): &(Key, Value)| {
            matches!(key, Key::Param(_)) && self.evaluator.rests_on(value, &[Key::SUNS])
        };
        let latest = self.parts.devices.last().and_then(Device::junction);
        let is_cell = match rated {
            Some(rated) => !self.evaluator.recorder.is_zero(rated),
            None => latest.is_some_and(|junction| {
                junction.photocurrent > 0.0 || (!kind.traits.feels_heat && values.iter().any(follows_light))
            }),
        };
        if is_cell {
            self.thermal.add_cell(area.unwrap_or(Number::ONE), context);
        }
        Ok(())
    }

    /// Warns if the latest device generates, and is given light of its own or a varying one that it does not see.
    fn suspect_idle_light(&mut self, element: &Element, values: &[(Key, Value)], context: &Context) {
        let generates = self.parts.devices.last().is_some_and(|device| device.photocurrent() > 0.0);
        // A subcircuit's param may have been worked out from the light.
        let may_follow = |(key, value): &(Key, Value)| {
            let is_local = |step: &Step| matches!(step, Step::Name(Name::Local(_)));
            let follows = |value: &Value| {
                self.evaluator.rests_on(value, &[Key::SUNS]) || value.steps().iter().any(is_local)
            };
            matches!(key, Key::Param(_))
                && match &value.form {
                    Form::List(members) | Form::Points(members) => members.iter().any(follows),
                    _ => follows(value),
                }
        };
        if generates && (context.suns.varies() || context.suns != self.suns) && !values.iter().any(may_follow)
        {
            let message = format!("`suns` and `light` do not change the current of `{}`", element.name);
            let fault =
                Fault::new(element.span, message).help("name `suns` in its values, where that is meant");
            self.suspects.remark(fault, context.instance);
        }
    }

    /// A parameter's value: as given, from the other half of its pair, or its default.
    fn implied(&mut self, kind: &DeviceType, arguments: &Arguments, place: usize) -> Option<Number> {
        let param = &kind.params[place];
        let named = |name: &str| argument(kind, arguments, |param| param.name == name);
        let area = argument(kind, arguments, |param| param.role == Some(Role::Area)).unwrap_or(Number::ONE);
        let mut from_twin = || {
            let (twin, grows) = match param.amount {
                Amount::Absolute { per_area } => (per_area, param.unit != Unit::Ohm),
                Amount::PerArea { absolute } => (absolute, param.unit == Unit::OhmCm2),
                Amount::Single | Amount::Whole => return None,
            };
            let function = if grows { Function::Multiply } else { Function::Divide };
            Some(self.evaluator.recorder.apply(function, named(twin)?, area))
        };
        named(param.name).or_else(&mut from_twin).or(param.default.map(Number::Constant))
    }

    /// A resistor of a mesh.
    pub(crate) fn add_resistor(
        &mut self,
        resistance: Number,
        nodes: [u32; 2],
        context: &Context,
    ) -> Result<(), Remark> {
        let order = Order {
            kind: &RESISTOR,
            arguments: &[(0, resistance)],
            details: &[],
            suns: Number::ONE,
            temperature: Number::ONE,
        };
        self.add_part(order, Sizing::default(), nodes, context).map(drop)
    }

    /// Returns the warnings that will hold for good.
    fn add_part(
        &mut self,
        order: Order,
        sizing: Sizing,
        nodes: [u32; 2],
        context: &Context,
    ) -> Result<Vec<Remark>, Remark> {
        let Order { kind, suns, temperature, .. } = order;
        let (recorder, part) = (&self.evaluator.recorder, self.parts.count());
        let twin = kind.traits.is_costly.then(|| *self.twins.entry(order.likeness()).or_insert(part));
        let twin = twin.filter(|twin| *twin != part);

        let mut remarks = Vec::new();
        let device = match twin {
            Some(twin) => self.parts.devices[twin as usize].clone(),
            None => order.build(&recorder.registers, &self.document.data, &mut remarks)?,
        };
        let follows = recorder.tape.depths(order.numbers());
        self.thermal.add_member(part, follows, context);
        if order.numbers().any(Number::varies) {
            let recipe = twin.map(Recipe::Copy).unwrap_or_else(|| {
                let start = self.parts.arguments.len() as u32;
                self.parts.arguments.extend(order.arguments);
                let arguments = start..self.parts.arguments.len() as u32;
                Recipe::Build { kind, arguments, details: order.details.into(), suns, temperature }
            });
            let (timed, place) = (
                order.numbers().filter(|&number| recorder.is_timed(number)),
                self.parts.recipes.len() as u32,
            );
            self.parts.timed_numbers.extend(timed.map(|number| (number, place)));
            if self.parts.timed_numbers.last().is_some_and(|last| last.1 == place) {
                self.parts.timed.push(part);
            }
            if follows.any() {
                self.parts.heated.push(part);
                self.parts.heated_recipes.push(place);
            }
            self.parts.recipes.push((part, recipe));
            self.parts.remarks.extend(remarks.drain(..).map(|remark| (part, remark)));
        }
        self.parts.list.push(Part { nodes, kind });
        self.parts.devices.push(device);
        self.parts.suns.push(context.suns);
        self.parts.temperatures.push(context.temperature);
        self.parts.sizings.push(sizing);
        self.hierarchy.owners.push(context.instance);
        Ok(remarks)
    }
}
