//! Values that are allowed, but likely to be slips.

use std::collections::HashSet;

use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::Number;
use crate::circuit::hierarchy::TOP;
use crate::devices::{Param, Role};
use crate::netlist::analysis::{Axis, Spacing};
use crate::netlist::source::{Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::units::Unit;
use crate::units::constants::ZERO_CELSIUS;
use crate::units::format::rounded;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Slip {
    Kelvin,
    Celsius,
    Milliamperes,
    Percent,
    WattsPerSquareMetre,
    Fraction,
    /// An `irradiance` in this range, as the bits of its ends.
    Dimming([u64; 2]),
}

impl Slip {
    /// Whether a written unit rules it out.
    fn is_of_unit(self) -> bool {
        !matches!(self, Self::Fraction | Self::Dimming(_))
    }

    pub(crate) fn message(self, number: f64) -> Option<String> {
        let shown = || rounded(number);
        match self {
            Self::Kelvin if number >= 250.0 => Some(format!(
                "a bare temperature is in °C, so this is {0} °C; if you meant kelvin ({1} °C), write \"{0} K\", and if not, \"{0} °C\"",
                shown(),
                rounded(number - ZERO_CELSIUS)
            )),
            // "25 + rise" comes to less than this with a rise of up to 125 K.
            Self::Celsius if number < -120.0 => Some(format!(
                "the temperature comes to {} °C; in an expression, a param in K counts as its value in °C",
                shown()
            )),
            Self::Milliamperes if number >= 10.0 => Some(format!(
                "the photocurrent is {0} A/cm² at one sun; if you meant milliamperes, write \"{0} mA/cm2\"",
                shown()
            )),
            Self::Percent if number.abs() >= 0.01 => Some(format!(
                "`alpha` is {0} of the photocurrent for each kelvin; if you meant percent, write \"{0} %/K\"",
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
            Self::Dimming([low, high]) if (f64::from_bits(low)..f64::from_bits(high)).contains(&number) => Some(
                "`irradiance` does not dim or brighten the light: it is the power at which the photocurrents \
                 hold, and changes only the efficiency and the heat of bodies; to change the light, use `suns`".to_owned(),
            ),
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Suspects {
    numbers: Vec<(Slip, Number, Span, u32)>,
    remarks: Vec<(Fault, u32)>,
    /// Each line is warned of once, however many copies it has.
    seen: HashSet<(Span, Option<Slip>, String)>,
}

impl Suspects {
    pub(crate) fn consider(&mut self, slip: Slip, number: Number, value: &Value, instance: u32) {
        let may_be = match number {
            Number::Constant(number) => slip.message(number).is_some(),
            Number::Register(_) => true,
        };
        let has_unit = matches!(value.form, Form::Quantity(_)) && slip.is_of_unit();
        if may_be && !has_unit && self.seen.insert((value.span, Some(slip), String::new())) {
            self.numbers.push((slip, number, value.span, instance));
        }
    }

    pub(crate) fn consider_param(&mut self, param: &Param, number: Number, value: &Value, context: &Context) {
        match param.unit {
            Unit::Celsius => self.consider(Slip::Kelvin, number, value, context.instance),
            Unit::PerKelvin if param.replaces.is_empty() => {
                self.consider(Slip::Percent, number, value, context.instance)
            }
            Unit::WattPerCm2 => self.consider(Slip::WattsPerSquareMetre, number, value, context.instance),
            Unit::AmperePerCm2 if param.role == Some(Role::Photocurrent) => {
                self.consider(Slip::Milliamperes, number, value, context.instance)
            }
            _ => {}
        }
    }

    pub(crate) fn consider_fraction(&mut self, number: Number, value: &Value, context: &Context) {
        self.consider(Slip::Fraction, number, value, context.instance);
    }

    /// An axis gives plain numbers, so only here is it known that they were written with a unit.
    pub(crate) fn trust(&mut self, axis: &Axis) {
        let has_unit = |value: &Value| matches!(value.form, Form::Quantity(_));
        let has_units = match &axis.spacing {
            Spacing::Listed(values) => values.iter().all(|(value, _)| has_unit(value)),
            Spacing::Range { from, to, .. } => has_unit(from) && has_unit(to),
        };
        self.numbers.retain(|(slip, _, span, _)| !has_units || *span != axis.span || !slip.is_of_unit());
    }

    pub(crate) fn remark(&mut self, fault: Fault, instance: u32) {
        if self.seen.insert((fault.span, None, fault.message.clone())) {
            self.remarks.push((fault, instance));
        }
    }

    /// What a file's reader assumed.
    pub(crate) fn notes(&mut self, notes: &[String], span: Span) {
        notes.iter().for_each(|note| self.remark(Fault::new(span, note), TOP));
    }

    /// The likely slips among the numbers as they are now.
    pub(crate) fn slips(&self, registers: &[f64]) -> impl Iterator<Item = (Slip, Fault, u32)> {
        self.numbers.iter().filter_map(|&(slip, number, span, instance)| {
            Some((slip, Fault::new(span, slip.message(number.get(registers))?), instance))
        })
    }

    /// With the instance that each is about.
    pub(crate) fn warnings(&self, registers: &[f64]) -> impl Iterator<Item = (Fault, u32)> {
        let slips = self.slips(registers).map(|(_, fault, instance)| (fault, instance));
        slips.chain(self.remarks.iter().cloned())
    }
}
