//! The params of a document or a subcircuit, and the units that they turn out to have.

use std::collections::HashMap;

use super::expr::{self, Name, Step};
use super::source::{Checked, Fault, Span};
use super::tree::Entry;
use super::value::{Form, Slot, Takes, Value};
use crate::devices::Domain;
use crate::units::Unit;
use crate::units::parse::{self, Reading};

#[derive(Debug)]
pub(crate) struct Param {
    pub name: String,
    pub value: Value,
    /// That of its quantity, or else of the keys that it is given to.
    pub unit: Option<Unit>,
    /// The unit comes from its quantity.
    pub declared: bool,
    /// The range of the first key that it is given to.
    pub domain: Option<Domain>,
}

#[derive(Debug, Default)]
pub(crate) struct Params {
    list: Vec<Param>,
    places: HashMap<String, u32>,
}

impl Param {
    pub(crate) fn slot(&self) -> Slot {
        Slot { name: self.name.clone(), unit: self.unit, domain: None, takes: Takes::Signal }
    }

    fn learn(&mut self, slot: &Slot) {
        if self.domain.is_none() {
            self.domain = slot.domain;
            self.unit = self.unit.or(slot.unit);
        } else if let (Some(own), Some(wanted), false) = (self.unit, slot.unit, self.declared)
            && !parse::same_dimension(own, wanted)
        {
            self.unit = None;
        }
    }
}

impl std::ops::Index<u32> for Params {
    type Output = Param;

    fn index(&self, index: u32) -> &Param {
        &self.list[index as usize]
    }
}

impl Params {
    /// Takes the names. The values come later, once their uses have told their units.
    /// `outer` are those that the values may name besides.
    pub(super) fn declare<'a>(
        entries: impl Iterator<Item = &'a Entry> + Clone,
        reserved: &[&str],
        outer: &Self,
    ) -> Checked<Self> {
        let places = entries.clone().map(|entry| entry.key.clone()).zip(0..).collect();
        let mut params = Self { list: Vec::new(), places };
        for Entry { key, span, item } in entries {
            if !expr::is_identifier(key) {
                let fault = Fault::new(*span, format!("`{key}` cannot name a param"));
                return Err(fault.help("start with a letter, and go on with letters, digits and _"));
            }
            if ["suns", "temperature", "index"].iter().chain(reserved).any(|name| name == key) {
                let fault = Fault::new(*span, format!("`{key}` is built in, so it cannot name a param"));
                return Err(fault.help("rename it; `suns` and `temperature` are set under [conditions]"));
            }
            let is_param = |name: &str| params.find(name).or(outer.find(name)).is_some();
            let unit = match item.as_text().map(|text| parse::read_among(text, is_param)) {
                Some(Reading::Quantity(quantity)) => quantity.unit(),
                _ => None,
            };
            let value = Value::number(Span::NONE, 0.0);
            params.list.push(Param {
                name: key.clone(),
                value,
                unit,
                declared: unit.is_some(),
                domain: None,
            });
        }
        Ok(params)
    }

    pub(super) fn define(&mut self, index: u32, value: Value) {
        self.list[index as usize].value = value;
    }

    /// Holds the temperatures that an expression names in kelvin, so that numbers given to them are too.
    pub(super) fn hold_in_kelvin(&mut self, expression: &str) {
        let bind = |name: &str| {
            Ok(self.find(name).map_or(Step::Number(0.0), |index| Step::Name(Name::Global(index))))
        };
        for step in expr::parse(expression, Span::NONE, &bind).unwrap_or_default() {
            if let Step::Name(Name::Global(index)) = step
                && self[index].unit == Some(Unit::Celsius)
            {
                self.list[index as usize].unit = Some(Unit::Kelvin);
            }
        }
    }

    pub(crate) fn len(&self) -> u32 {
        self.list.len() as u32
    }

    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        self.places.get(name).copied()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(|param| param.name.as_str())
    }
}

/// A param that is the whole of a value takes the unit and the range of that value's key.
pub(super) fn learn(value: &Value, globals: &mut Params, locals: &mut Params) {
    match &value.form {
        Form::Formula(formula) => match formula.steps[..] {
            [Step::Name(Name::Global(index))] => globals.list[index as usize].learn(&formula.slot),
            [Step::Name(Name::Local(index))] => locals.list[index as usize].learn(&formula.slot),
            _ => {}
        },
        Form::List(values) | Form::Points(values) => {
            values.iter().for_each(|value| learn(value, globals, locals))
        }
        Form::Waveform(waveform) => waveform.values().for_each(|value| learn(value, globals, locals)),
        _ => {}
    }
}
