//! Reads what is written for a key as a value, with the params that it may name.

use std::path::Path;
use std::sync::Arc;

use super::expr::{self, Name, Step};
use super::keys::{self, KeySpec};
use super::params::{Param, Params};
use super::source::{Checked, Fault, Span};
use super::tree::{self, Data, Entry, Item};
use super::value::{Form, Formula, Slot, Takes, Value, WaveformShape, WaveformSpec, is_waveform};
use crate::devices::{Domain, SWITCH};
use crate::math::function::Function;
use crate::spectrum::Spectrum;
use crate::units::Unit;
use crate::units::constants::{NM_PER_CM, ZERO_CELSIUS};
use crate::units::parse::{self, Reading};

/// What the names in a value refer to.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub globals: &'a Params,
    pub locals: Option<&'a Params>,
    /// The local param being defined, whose name still means the global one.
    pub defining: Option<u32>,
    /// Where files are looked for.
    pub dir: &'a Path,
}

impl Scope<'_> {
    /// As `value`, or a list with one for each copy.
    pub(super) fn value_or_list(&self, item: &Item, slot: &Slot) -> Checked<Value> {
        let Data::List(items) = &item.data else { return self.value(item, slot) };
        let is_list = |item: &Item| matches!(item.data, Data::List(_));
        if slot.takes == Takes::Points && !items.iter().flat_map(Item::one_or_more).any(is_list) {
            return self.value(item, slot);
        }
        let values = items.iter().map(|item| self.value(item, slot)).collect::<Checked<_>>()?;
        Ok(Value { span: item.span, form: Form::List(values) })
    }

    pub(super) fn value(&self, item: &Item, slot: &Slot) -> Checked<Value> {
        let span = item.span;
        let form = match &item.data {
            _ if slot.takes == Takes::Points => self.points(item, slot)?,
            Data::Flag(flag) if slot.domain == Some(SWITCH) => Form::Number(f64::from(*flag)),
            &Data::Integer(bit @ (0 | 1)) if slot.domain == Some(SWITCH) => Form::Number(bit as f64),
            &Data::Float(bit @ (0.0 | 1.0)) if slot.domain == Some(SWITCH) => Form::Number(bit),
            Data::Integer(number) if slot.takes == Takes::Text => Form::Text(number.to_string().into()),
            Data::Float(number) if slot.takes == Takes::Text => Form::Text(number.to_string().into()),
            _ if slot.takes == Takes::Text => Form::Text(item.text(&slot.name)?.trim().into()),
            _ if slot.is_named() && slot.takes != Takes::Formula => {
                self.named(item.text(&slot.name)?, span, slot)?
            }
            Data::Integer(number) => Form::Number(slot.check(*number as f64, span)?),
            Data::Float(number) => Form::Number(slot.check(*number, span)?),
            Data::Text(text) if slot.takes == Takes::NumberOrFile && self.is_file(text, slot) => {
                self.file(text, span)?
            }
            Data::Text(text) => self.text(text, span, slot)?,
            Data::Table(table) if slot.takes == Takes::Signal => self.waveform(table, span, slot)?,
            Data::Table(table) if is_waveform(table) => {
                let fault = Fault::new(span, format!("`{}` cannot be a waveform", slot.name));
                return Err(fault.help("waveforms go on a source's value, `suns`, `light` and params"));
            }
            _ => return Err(item.mismatch(&slot.name, "a number, a quantity or an expression")),
        };
        Ok(Value { span, form })
    }

    fn points(&self, item: &Item, slot: &Slot) -> Checked<Form> {
        let level = Slot { takes: Takes::Number, ..slot.clone() };
        let volts = Slot { unit: Some(Unit::Volt), ..level.clone() };
        let mut values = Vec::new();
        for point in item.list(&slot.name)? {
            let [x, y] = point.one_or_more() else {
                let fault =
                    Fault::new(point.span, format!("each point of `{}` is a voltage and a value", slot.name));
                return Err(fault.help(format!("write {} = [[0, 0], [0.1, 2e-3]]", slot.name)));
            };
            values.extend([self.value(x, &volts)?, self.value(y, &level)?]);
        }
        Ok(Form::Points(values.into()))
    }

    /// Tells "top.csv" from "0.9 * share", for a key that takes both.
    fn is_file(&self, text: &str, slot: &Slot) -> bool {
        let is_expression = || expr::parse(text, Span::NONE, &|_| Ok(Step::Number(0.0))).is_ok();
        let looks_like_one =
            || text.contains(['.', '/', '\\']) && !text.contains(['*', '%']) && !is_expression();
        self.text(text, Span::NONE, slot).is_err() && (looks_like_one() || self.dir.join(text).is_file())
    }

    fn file(&self, name: &str, span: Span) -> Checked<Form> {
        Ok(Form::File(super::files::locate(self.dir, name, span)?.into()))
    }

    fn named(&self, text: &str, span: Span, slot: &Slot) -> Checked<Form> {
        let place = |names: &[&str]| names.iter().position(|name| name.eq_ignore_ascii_case(text.trim()));
        let unknown = |names: &[&str]| {
            Fault::new(span, format!("`{}` cannot be `{text}`", slot.name)).suggest(text, names)
        };
        match slot.domain {
            Some(Domain::Choice(names)) => {
                Ok(Form::Number(place(names).ok_or_else(|| unknown(names))? as f64))
            }
            Some(Domain::OpenChoice(names)) => Ok(Form::Number(place(names).unwrap_or(names.len()) as f64)),
            _ if slot.takes == Takes::File => self.file(text, span),
            _ => match place(&Spectrum::BUILTIN) {
                Some(index) => Ok(Form::Spectrum(Spectrum::BUILTIN[index])),
                None if text.to_lowercase().starts_with("am") && !self.dir.join(text).exists() => {
                    Err(unknown(&Spectrum::BUILTIN).help("nor is there a file of that name"))
                }
                None => self.file(text, span),
            },
        }
    }

    fn text(&self, text: &str, span: Span, slot: &Slot) -> Checked<Form> {
        let is_param = |name: &str| {
            (name == "v" && slot.takes == Takes::Formula)
                || self.locals.and_then(|locals| locals.find(name)).or(self.globals.find(name)).is_some()
        };
        match parse::read_among(text, is_param) {
            Reading::Quantity(quantity) => {
                let number = slot.unit.map_or(Some(quantity.base_value()), |unit| quantity.value_in(unit));
                let number = number.ok_or_else(|| slot.unit_mismatch(format!("`{text}`"), span))?;
                Ok(Form::Quantity(slot.check(number, span)?))
            }
            // "2 mohm * n" is an expression with a unit in it, which the expression parser explains.
            Reading::UnknownUnit(unit) if !unit.contains(['*', '+', '=', '≤', '≥', '≠']) => {
                let fault = Fault::new(span, format!("`{unit}` in `{text}` is not a known unit"));
                Err(match slot.unit.map_or("", Unit::symbol) {
                    "" => fault.help("write a plain number, or a product with `*`"),
                    symbol => fault.help(format!(
                        "`{}` is in {symbol}; write the unit in full, with any prefix",
                        slot.name
                    )),
                })
            }
            _ => self.formula(text, span, slot),
        }
    }

    fn formula(&self, text: &str, span: Span, slot: &Slot) -> Checked<Form> {
        let parsed = expr::parse(text, span, &|name| self.bind(name, span, slot.takes == Takes::Formula))?;
        if let Some(number) = expr::constant(&parsed) {
            return Ok(Form::Number(slot.check(number, span)?));
        }
        let mut steps = Vec::with_capacity(parsed.len());
        for &step in &parsed {
            steps.push(step);
            let Some(Param { name, unit: Some(own), declared: true, .. }) = self.param(step) else {
                continue;
            };
            match (*own, slot.unit) {
                (Unit::Celsius, Some(Unit::Kelvin)) => {
                    steps.extend([Step::Number(ZERO_CELSIUS), Step::Apply(Function::Add)])
                }
                (Unit::Kelvin, Some(Unit::Celsius)) => {
                    steps.extend([Step::Number(-ZERO_CELSIUS), Step::Apply(Function::Add)])
                }
                (Unit::Cm, Some(Unit::Nanometre)) => {
                    steps.extend([Step::Number(NM_PER_CM), Step::Apply(Function::Multiply)])
                }
                (own, Some(wanted)) if parsed.len() == 1 && !parse::same_dimension(own, wanted) => {
                    return Err(slot.unit_mismatch(format!("`{name}`, which is in {},", own.symbol()), span));
                }
                _ => {}
            }
        }
        Ok(Form::Formula(Arc::new(Formula { steps, slot: slot.clone() })))
    }

    fn param(&self, step: Step) -> Option<&Param> {
        match step {
            Step::Name(Name::Global(index)) => Some(&self.globals[index]),
            Step::Name(Name::Local(index)) => Some(&self.locals?[index]),
            _ => None,
        }
    }

    fn bind(&self, name: &str, span: Span, has_voltage: bool) -> Checked<Step> {
        let (local, global) = (self.locals.and_then(|locals| locals.find(name)), self.globals.find(name));
        Ok(match (local, global, name) {
            (.., "v") if has_voltage => Step::Name(Name::Voltage),
            (Some(index), ..) if local != self.defining || global.is_none() => Step::Name(Name::Local(index)),
            (_, Some(index), _) => Step::Name(Name::Global(index)),
            (.., "suns") => Step::Name(Name::Suns),
            (.., "temperature") => Step::Name(Name::Temperature),
            (.., "index") => Step::Name(Name::Index),
            (.., "row") => Step::Name(Name::Row),
            (.., "column") => Step::Name(Name::Column),
            (.., "vt") => Step::Name(Name::ThermalVoltage),
            (.., "time") => Step::Name(Name::Time),
            (.., "pi" | "π") => Step::Number(std::f64::consts::PI),
            (.., "inf") => Step::Number(f64::INFINITY),
            (.., "v") => {
                let fault = Fault::new(span, "there is no param `v`");
                return Err(
                    fault.help("`v` is a voltage only in a device's own formula; write this out there")
                );
            }
            _ => {
                let params = self.locals.into_iter().chain([self.globals]).flat_map(Params::names);
                let fault = Fault::new(span, format!("there is no param `{name}`"));
                return Err(fault.suggest(
                    name,
                    params.chain(has_voltage.then_some("v")).chain([
                        "suns",
                        "temperature",
                        "index",
                        "row",
                        "column",
                        "vt",
                        "time",
                        "pi",
                    ]),
                ));
            }
        })
    }

    fn waveform(&self, table: &[Entry], span: Span, slot: &Slot) -> Checked<Form> {
        tree::check_keys(table, &[keys::WAVEFORMS], &slot.name, span)?;
        let [Entry { key, item, .. }] = table else {
            return Err(Fault::new(span, "a waveform is one of `pwl`, `pulse` and `sine`"));
        };
        let level = Slot { takes: Takes::Number, domain: Some(Domain::Any), ..slot.clone() };
        let members = |specs: &[KeySpec]| {
            let table = item.table(key)?;
            tree::check_keys(table, &[specs], key, item.span)?;
            let member = |spec: &KeySpec| {
                let own = Slot::of_key(spec.name, spec);
                let own = if spec.unit == Unit::One { Slot { unit: slot.unit, ..own } } else { own };
                tree::get(table, spec.name).map(|item| self.value(item, &own)).transpose()
            };
            specs.iter().map(member).collect::<Checked<Vec<_>>>()
        };
        let shape = match key.as_str() {
            "pulse" => WaveformShape::Pulse(members(keys::PULSE)?),
            "sine" => WaveformShape::Sine(members(keys::SINE)?),
            _ => {
                let time = Slot { name: "time".into(), unit: Some(Unit::Second), ..level.clone() };
                let point = |point: &Item| match point.one_or_more() {
                    [t, y] => Ok([self.value(t, &time)?, self.value(y, &level)?]),
                    _ => Err(Fault::new(point.span, "each point of `pwl` is [time, value]")
                        .help("write pwl = [[0, 0], [1e-3, 1]]")),
                };
                let points = item.list(key)?.iter().map(point).collect::<Checked<Vec<_>>>()?;
                if points.is_empty() {
                    return Err(Fault::new(item.span, "`pwl` needs at least one [time, value] point"));
                }
                WaveformShape::Pwl(points)
            }
        };
        Ok(Form::Waveform(Arc::new(WaveformSpec { shape, slot: slot.clone() })))
    }
}
