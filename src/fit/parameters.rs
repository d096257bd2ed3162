//! Each model's parameters under their names in a netlist, and the values of the law that they stand for.

use super::law::slot::{COUNT, IP, LIGHT, RATES, RS, SHUNT, SIZES, VP};
use super::law::{Law, Values};
use super::options::{FitOptions, Method, Model};
use crate::error::{Error, Result};
use crate::units::Unit::{self, Ampere, Ohm, One, PerVolt, Volt};
use crate::units::constants::thermal_voltage;

/// How a parameter follows from the law.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Plain(usize),
    Reciprocal(usize),
    /// Of the first, second or third exponential.
    Saturation(usize),
    Ideality(usize),
    /// Where the excess current is stated. Any voltage would do, so it cannot be fitted.
    Anchor,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub name: &'static str,
    pub unit: Unit,
    pub form: Form,
}

const fn entry(name: &'static str, unit: Unit, form: Form) -> Entry {
    Entry { name, unit, form }
}

const DIODES: [Entry; 9] = [
    entry("il", Ampere, Form::Plain(LIGHT)),
    entry("i01", Ampere, Form::Saturation(0)),
    entry("n1", One, Form::Ideality(0)),
    entry("i02", Ampere, Form::Saturation(1)),
    entry("n2", One, Form::Ideality(1)),
    entry("rs", Ohm, Form::Plain(RS)),
    entry("rsh", Ohm, Form::Reciprocal(SHUNT)),
    entry("ib", Ampere, Form::Saturation(2)),
    entry("b", Volt, Form::Reciprocal(RATES[2])),
];
const ONE_DIODE: [Entry; 5] = [DIODES[0], DIODES[1], DIODES[2], DIODES[5], DIODES[6]];
const TUNNEL: [Entry; 7] = [
    entry("ip", Ampere, Form::Plain(IP)),
    entry("vp", Volt, Form::Plain(VP)),
    entry("iv", Ampere, Form::Plain(SIZES[1])),
    entry("vv", Volt, Form::Anchor),
    entry("a2", PerVolt, Form::Plain(RATES[1])),
    entry("is", Ampere, Form::Saturation(0)),
    entry("rs", Ohm, Form::Plain(RS)),
];

impl Model {
    pub(super) fn entries(self) -> &'static [Entry] {
        match self {
            Self::Single => &ONE_DIODE,
            Self::Double => &DIODES[..7],
            Self::Tpv => &DIODES,
            Self::Tunnel => &TUNNEL,
        }
    }

    pub(super) fn entry(self, name: &str) -> Result<&'static Entry> {
        self.entries().iter().find(|entry| entry.name == name).ok_or_else(|| {
            let known: Vec<&str> = self.entries().iter().map(|entry| entry.name).collect();
            Error::input(format!("the {self} model has no parameter \"{name}\"; it has {}", known.join(", ")))
        })
    }

    /// The unit of a parameter.
    pub(crate) fn unit(self, name: &str) -> Result<Unit> {
        self.entry(name).map(|entry| entry.unit)
    }

    /// Refuses options that no curve could be fitted with.
    pub(crate) fn check(self, options: &FitOptions) -> Result<()> {
        options.check_ranges()?;
        let refuse = |message: String| Err(Error::input(message));
        for (name, value) in &options.fixed {
            let may_be_zero =
                matches!(name.as_str(), "il" | "i01" | "i02" | "ib" | "rs" | "iv" | "is" | "vv");
            let may_be_infinite = self.entry(name)?.form == Form::Reciprocal(SHUNT);
            if !(*value > 0.0 || may_be_zero && *value == 0.0) || value.is_infinite() && !may_be_infinite {
                let least = if may_be_zero { "zero or more" } else { "more than zero" };
                return refuse(format!("{name} cannot be fixed at {value}; it must be finite and {least}"));
            }
            if options.free.contains(name) {
                return refuse(format!("{name} is both fixed and free; choose one"));
            }
        }
        options.contours.iter().flatten().try_for_each(|name| self.entry(name).map(drop))?;
        for name in &options.free {
            if self.entry(name)?.form == Form::Anchor {
                return refuse(
                    "vv only says at which voltage iv is stated, so no curve can determine it".into(),
                );
            }
        }
        let frees_ideality = options.free.iter().any(|name| name.starts_with('n'));
        let weighs = options.robust || options.weight.is_some();
        if options.method == Method::Trivet && !matches!(self, Self::Tpv | Self::Double) {
            refuse(format!("the trivet method fits the tpv and double models, not {self}"))
        } else if options.method == Method::Trivet && (frees_ideality || weighs) {
            refuse("the trivet method neither fits idealities nor weighs points; use --method lm".into())
        } else if options.reverse.is_some() && self != Self::Tpv {
            refuse(format!("a second curve for the reverse part needs the tpv model, not {self}"))
        } else if options.analysis.is_some() {
            refuse(format!("an analysis belongs to a netlist's fit, not to the {self} model"))
        } else {
            Ok(())
        }
    }
}

impl Form {
    pub fn slot(self) -> Option<usize> {
        match self {
            Self::Plain(slot) | Self::Reciprocal(slot) => Some(slot),
            Self::Saturation(term) => Some(SIZES[term]),
            Self::Ideality(term) => Some(RATES[term]),
            Self::Anchor => None,
        }
    }

    /// The law's value for a parameter's. A saturation current's exponential must be anchored at 0 V.
    pub fn to_law(self, value: f64, celsius: f64) -> f64 {
        match self {
            Self::Reciprocal(_) => value.recip(),
            Self::Ideality(_) => (value * thermal_voltage(celsius)).recip(),
            _ => value,
        }
    }

    /// The parameter, and how it moves with the law's values.
    pub fn of_law(self, values: &Values, anchors: [f64; 3], celsius: f64) -> (f64, Values) {
        let mut gradient = [0.0; COUNT];
        let Some(slot) = self.slot() else { return (anchors[1], gradient) };
        let (value, slope) = match self {
            Self::Saturation(term) => {
                let value = Law::new(*values, anchors).saturation_current(term);
                gradient[RATES[term]] = -anchors[term] * value;
                (value, (-values[RATES[term]] * anchors[term]).exp())
            }
            Self::Plain(_) | Self::Anchor => (values[slot], 1.0),
            // Both are their own inverses.
            Self::Reciprocal(_) | Self::Ideality(_) => {
                let value = self.to_law(values[slot], celsius);
                (value, -value / values[slot])
            }
        };
        gradient[slot] = slope;
        (value, gradient)
    }
}
