//! The spectrum in force, and photocurrents from quantum efficiencies.

use std::collections::HashMap;
use std::sync::Arc;

use super::Expander;
use crate::circuit::eval::evaluate::{Context, Evaluator};
use crate::circuit::eval::tape::Number;
use crate::netlist::element::{Key, value_of};
use crate::netlist::source::{Checked, Fault};
use crate::netlist::value::{Form, Value};
use crate::netlist::{Document, missing};
use crate::spectrum::{self, Eqe, Spectrum};

#[derive(Default)]
pub(crate) struct Light {
    pub spectrum: Option<Arc<Spectrum>>,
    /// By the address of an EQE table, or by the bits of the gap of a perfect absorber.
    photocurrents: HashMap<(u64, u64), f64>,
}

impl Light {
    pub(crate) fn new(
        document: &Document,
        conditions: &[(Key, Value)],
        evaluator: &mut Evaluator,
        context: &Context,
    ) -> Checked<Self> {
        let [kelvin, emissivity, view] = ["blackbody", "emissivity", "view_factor"]
            .map(|name| value_of(conditions, Key::Fixed("spectrum", name)));
        // A name or a file displaces the keys of a black body that were given before it.
        let mut later = conditions.iter().rev().take_while(|(key, _)| *key != Key::SPECTRUM);
        let stray = later.find(|(key, _)| matches!(key, Key::Fixed("spectrum", _)));
        let spectrum = match (value_of(conditions, Key::SPECTRUM), kelvin, stray) {
            (_, None, Some((_, stray))) => {
                return Err(missing("spectrum", "blackbody", "temperature of the radiator", stray.span));
            }
            (Some(Value { form: Form::File(path), span }), ..) => {
                Some(document.read_data(path, "", *span, || Spectrum::read(path))?)
            }
            (Some(Value { form: Form::Spectrum(name), .. }), ..) => Spectrum::builtin(name).map(Arc::new),
            (Some(other), ..) => return Err(Fault::new(other.span, "`spectrum` takes one name or file")),
            (None, Some(kelvin), _) => {
                let mut fixed =
                    |value: Option<&Value>| value.map_or(Ok(1.0), |value| evaluator.fixed(value, context));
                Some(Arc::new(Spectrum::blackbody(fixed(Some(kelvin))?, fixed(emissivity)?, fixed(view)?)))
            }
            (None, None, None) => None,
        };
        Ok(Self { spectrum, ..Self::default() })
    }

    /// Whether some subcell has taken its photocurrent from the spectrum.
    pub(crate) fn is_absorbed(&self) -> bool {
        !self.photocurrents.is_empty()
    }
}

impl Expander<'_> {
    /// The A/cm² at one sun of a subcell that has an `eqe`.
    pub(crate) fn photocurrent(
        &mut self,
        values: &[(Key, Value)],
        gap: Option<Number>,
        context: &Context,
    ) -> Checked<Option<f64>> {
        let column = value_of(values, Key::Fixed("eqe", "column"));
        let Some(eqe) = value_of(values, Key::EQE) else {
            let is_displaced = values.iter().any(|(key, _)| {
                key.rivals(
                    Key::EQE,
                    self.hierarchy.elements(context.instance).next().map(|element| element.kind),
                )
            });
            return column.filter(|_| !is_displaced).map_or(Ok(None), |column| {
                Err(missing("eqe", "file", "table of wavelength against EQE", column.span))
            });
        };
        let eqe = self.evaluator.entry(eqe, context)?;
        let Some(spectrum) = self.light.spectrum.clone() else {
            let fault = Fault::new(eqe.span, "`eqe` needs a spectrum");
            return Err(fault.help(
                "add `spectrum = \"am1.5g\"` (or am1.5d, am0, a file or a black body) under [conditions]",
            ));
        };
        if let Form::File(path) = &eqe.form {
            let number = column.map_or(Ok(1), |column| self.count(column, context))?;
            let table =
                self.document.read_data(path, &number.to_string(), eqe.span, || Eqe::read(path, number))?;
            if column.is_none() && table.choices > 1 {
                let message = format!("this file has {} EQE columns, and the first was taken", table.choices);
                let fault =
                    Fault::new(eqe.span, message).help("choose with `eqe = { file = …, column = 1 }`");
                self.suspects.remark(fault, context.instance);
            }
            let key = (Arc::as_ptr(&table) as usize as u64, 0);
            if !self.light.photocurrents.contains_key(&key) {
                self.suspects.notes(&table.notes, eqe.span);
            }
            return Ok(Some(
                *self
                    .light
                    .photocurrents
                    .entry(key)
                    .or_insert_with(|| spectrum::photocurrent(&table, &spectrum)),
            ));
        }
        let gap = gap.ok_or_else(|| {
            Fault::new(eqe.span, "a flat `eqe` needs `eg`, the gap above which it holds")
                .help("add `eg = …` in eV")
        })?;
        let (level, gap) = (self.evaluator.fixed(eqe, context)?, self.evaluator.recorder.pin(gap));
        let flat = || spectrum::photocurrent(&Eqe::flat(1.0, gap), &spectrum);
        Ok(Some(level * *self.light.photocurrents.entry((0, gap.to_bits())).or_insert_with(flat)))
    }
}
