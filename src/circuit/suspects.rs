//! Values that are allowed, but likely to be slips.

use std::collections::HashSet;

use super::evaluate::Context;
use super::expand::Expander;
use super::hierarchy::TOP;
use super::tape::Number;
use crate::constants::ZERO_CELSIUS;
use crate::devices::Param;
use crate::netlist::element::{Key, value_of};
use crate::netlist::source::{Fault, Span};
use crate::netlist::value::{Form, Value, show};
use crate::unit::Unit;

/// More would bury the results.
pub(super) const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slip {
    Kelvin,
    Celsius,
    Milliamperes,
    WattsPerSquareMetre,
    Fraction,
}

impl Slip {
    pub(super) fn message(self, number: f64) -> Option<String> {
        let shown = || show(number);
        match self {
            Self::Kelvin if number >= 250.0 => Some(format!(
                "a bare temperature is in °C, so this is {0} °C; if you meant kelvin ({1} °C), write \"{0} K\", and if not, \"{0} °C\"",
                shown(),
                show(number - ZERO_CELSIUS)
            )),
            Self::Celsius if number < -230.0 => Some(format!(
                "the temperature comes to {} °C; in an expression, a param in K counts as its value in °C",
                shown()
            )),
            Self::Milliamperes if number >= 10.0 => Some(format!(
                "`jl` is {0} A/cm² at one sun; if you meant milliamperes, write \"{0} mA/cm2\"",
                shown()
            )),
            Self::WattsPerSquareMetre if number >= 50.0 => Some(format!(
                "`irradiance` is {0} W/cm² at one sun; if you meant another unit, write \"{0} W/m2\" or \"{0} mW/cm2\"",
                shown()
            )),
            Self::Fraction if number > 1.0 => Some(format!(
                "a coupling `fraction` of {} gives more current than the emitter's first diode carries",
                shown()
            )),
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Suspects {
    numbers: Vec<(Slip, Number, Span, u32)>,
    remarks: Vec<(Fault, u32)>,
    /// Each line is warned of once, however many copies it has.
    seen: HashSet<(Span, Option<Slip>, String)>,
}

impl Suspects {
    pub(super) fn consider(&mut self, slip: Slip, number: Number, value: &Value, instance: u32) {
        let may_be = match number {
            Number::Constant(number) => slip.message(number).is_some(),
            Number::Register(_) => true,
        };
        let has_unit = matches!(value.form, Form::Quantity(_)) && slip != Slip::Fraction;
        if may_be && !has_unit && self.seen.insert((value.span, Some(slip), String::new())) {
            self.numbers.push((slip, number, value.span, instance));
        }
    }

    pub(super) fn consider_param(&mut self, param: &Param, number: Number, value: &Value, context: &Context) {
        match param.unit {
            Unit::Celsius => self.consider(Slip::Kelvin, number, value, context.instance),
            Unit::AmperePerCm2 if param.name == "jl" => {
                self.consider(Slip::Milliamperes, number, value, context.instance)
            }
            _ => {}
        }
    }

    pub(super) fn consider_fraction(&mut self, number: Number, value: &Value, context: &Context) {
        self.consider(Slip::Fraction, number, value, context.instance);
    }

    pub(super) fn remark(&mut self, fault: Fault, instance: u32) {
        if self.seen.insert((fault.span, None, fault.message.clone())) {
            self.remarks.push((fault, instance));
        }
    }

    /// What a file's reader assumed.
    pub(super) fn notes(&mut self, notes: &[String], span: Span) {
        notes.iter().for_each(|note| self.remark(Fault::new(span, note), TOP));
    }

    /// The likely slips among the numbers as they are now.
    pub(super) fn slips(&self, registers: &[f64]) -> impl Iterator<Item = (Slip, Fault, u32)> {
        self.numbers.iter().filter_map(|&(slip, number, span, instance)| {
            Some((slip, Fault::new(span, slip.message(number.get(registers))?), instance))
        })
    }

    /// With the instance that each is about.
    pub(super) fn warnings(&self, registers: &[f64]) -> impl Iterator<Item = (Fault, u32)> {
        let slips = self.slips(registers).map(|(_, fault, instance)| (fault, instance));
        slips.chain(self.remarks.iter().cloned())
    }
}

impl Expander<'_> {
    pub(super) fn suspect_temperature(&mut self, values: &[(Key, Value)], context: &Context) {
        if let Some(value) = value_of(values, Key::TEMPERATURE) {
            self.suspects.consider(Slip::Kelvin, context.temperature, value, context.instance);
            if matches!(value.form, Form::Formula(_)) {
                self.suspects.consider(Slip::Celsius, context.temperature, value, context.instance);
            }
        }
    }
}
