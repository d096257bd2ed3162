//! The spectrum in force.

use std::sync::Arc;

use crate::circuit::eval::evaluate::{Context, Evaluator};
use crate::netlist::element::{Key, value_of};
use crate::netlist::keys::SHORTEST_NM;
use crate::netlist::source::{Checked, Fault};
use crate::netlist::value::{Form, Value};
use crate::netlist::{Document, missing};
use crate::spectrum::{Share, ShareKind, Spectrum, Table};

/// Reads the values of a light source.
pub(in crate::circuit) struct Sources<'a, 'e> {
    pub document: &'a Document,
    pub evaluator: &'a mut Evaluator<'e>,
    pub context: &'a Context,
}

impl Sources<'_, '_> {
    /// A number or a file. Also returns the reader's notes.
    pub fn share(&mut self, value: &Value, kind: ShareKind) -> Checked<(Arc<Table>, Vec<String>)> {
        let Form::File(path) = &value.form else {
            return Ok((Arc::new(Table::constant(self.evaluator.fixed(value, self.context)?)), Vec::new()));
        };
        let share = self.document.read_data(path, kind.name(), value.span, || Share::read(path, kind))?;
        Ok((Arc::clone(&share.table), share.notes.clone()))
    }

    pub fn spectrum(&mut self, conditions: &[(Key, Value)]) -> Checked<Option<Arc<Spectrum>>> {
        // A name, a file or another kind of source displaces the keys that were given before it.
        let start =
            conditions.iter().rposition(|(key, _)| *key == Key::SPECTRUM).map_or(0, |place| place + 1);
        let stray =
            conditions[start..].iter().find(|(key, _)| matches!(key, Key::Fixed("spectrum" | "filter", _)));
        let [named, kelvin, laser] =
            [Key::SPECTRUM, Key::BLACKBODY, Key::LASER].map(|key| value_of(conditions, key));
        Ok(match (named, kelvin, laser, stray) {
            (_, Some(kelvin), ..) => Some(Arc::new(self.radiator(kelvin, conditions)?)),
            (_, _, Some(laser), _) => {
                let is_idle = |key: &Key| matches!(key, Key::Fixed("spectrum", "emissivity" | "view_factor"));
                if let Some((_, idle)) = conditions[start..].iter().find(|(key, _)| is_idle(key)) {
                    return Err(Fault::new(idle.span, "a laser has no `emissivity` or `view_factor`")
                        .help("change its `irradiance`"));
                }
                let Some(power) = value_of(conditions, Key::Fixed("spectrum", "irradiance")) else {
                    return Err(missing(
                        "spectrum",
                        "irradiance",
                        "power of the laser at one sun",
                        laser.span,
                    ));
                };
                let (wavelength, power) =
                    (self.evaluator.fixed(laser, self.context)?, self.evaluator.fixed(power, self.context)?);
                Some(Arc::new(self.filtered(Spectrum::laser(wavelength, power), conditions)?))
            }
            (.., Some((_, stray))) => {
                let fault = missing("spectrum", "blackbody", "temperature of the radiator", stray.span);
                return Err(fault.help("or add `laser = …` (its wavelength)"));
            }
            (Some(Value { form: Form::File(path), span }), ..) => {
                Some(self.document.read_data(path, "", *span, || Spectrum::read(path))?)
            }
            (Some(Value { form: Form::Spectrum(name), .. }), ..) => Spectrum::builtin(name).map(Arc::new),
            (Some(Value { form: Form::Light(spectrum), .. }), ..) => Some(Arc::clone(spectrum)),
            (Some(other), ..) => return Err(Fault::new(other.span, "`spectrum` takes one name or file")),
            (None, ..) => None,
        })
    }

    fn number(&mut self, conditions: &[(Key, Value)], key: Key, default: f64) -> Checked<f64> {
        value_of(conditions, key).map_or(Ok(default), |value| self.evaluator.fixed(value, self.context))
    }

    fn radiator(&mut self, kelvin: &Value, conditions: &[(Key, Value)]) -> Checked<Spectrum> {
        let [emissivity, view, power] =
            ["emissivity", "view_factor", "irradiance"].map(|name| Key::Fixed("spectrum", name));
        if let Some(power) = value_of(conditions, power) {
            return Err(Fault::new(power.span, "a black body's power follows from its temperature")
                .help("dim it with `view_factor`; `irradiance` goes with a `laser`"));
        }
        let spectral = value_of(conditions, emissivity).filter(|value| matches!(value.form, Form::File(_)));
        let grey = if spectral.is_some() { 1.0 } else { self.number(conditions, emissivity, 1.0)? };
        let body = Spectrum::blackbody(
            self.evaluator.fixed(kelvin, self.context)?,
            grey,
            self.number(conditions, view, 1.0)?,
        );
        let body = self.times(body, spectral, ShareKind::Emissivity)?;
        self.filtered(body, conditions)
    }

    fn times(&mut self, mut spectrum: Spectrum, value: Option<&Value>, kind: ShareKind) -> Checked<Spectrum> {
        let Some((table, notes)) = value.map(|value| self.share(value, kind)).transpose()? else {
            return Ok(spectrum);
        };
        spectrum.notes.extend(notes);
        Ok(spectrum.times(table))
    }

    fn filtered(&mut self, spectrum: Spectrum, conditions: &[(Key, Value)]) -> Checked<Spectrum> {
        let Some((_, end)) = conditions.iter().find(|(key, _)| matches!(key, Key::Fixed("filter", _))) else {
            return self.times(spectrum, value_of(conditions, Key::FILTER), ShareKind::Transmittance);
        };
        let from = self.number(conditions, Key::Fixed("filter", "from"), 0.0)?;
        let to = self.number(conditions, Key::Fixed("filter", "to"), f64::MAX)?;
        if 0.0 < from && from < SHORTEST_NM {
            return Err(Fault::new(end.span, format!("this filter passes everything from {from} nm"))
                .help(format!("if you meant µm, write \"{from} um\"")));
        }
        if from >= to {
            return Err(Fault::new(end.span, "this filter passes nothing")
                .help("`from` is the shorter wavelength; a bare one is in nm"));
        }
        Ok(spectrum.times(Arc::new(Table::band(from, to, 1.0))))
    }
}
