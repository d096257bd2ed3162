//! A fitted model as a netlist that runs.

use std::fmt::Write;
use std::path::Path;

use toml_edit::{Item, TableLike};

use super::options::Model;
use super::outcome::Fit;
use crate::api::Netlist;
use crate::circuit::Circuit;
use crate::error::{Error, Result};
use crate::netlist::Document;
use crate::netlist::path::ANY;
use crate::netlist::source::Span;
use crate::results::Setting;
use crate::text::one_line;
use crate::units::Unit;
use crate::units::format::{quantity, short};

pub(crate) fn check_gap(eg: Option<f64>) -> Result<()> {
    match eg.filter(|eg| !(*eg > 0.0 && *eg < 20.0)) {
        Some(eg) => Err(Error::input(format!("the band gap must lie between 0 and 20 eV, not at {eg}"))),
        None => Ok(()),
    }
}

impl Fit {
    /// A netlist that reproduces the fitted curve. The light of the measurement is its one sun.
    ///
    /// With `eg`, the band gap in eV, it predicts other temperatures too.
    pub fn netlist(&self, eg: Option<f64>) -> Result<String> {
        let model =
            self.model.ok_or_else(|| Error::input("a netlist's fit gives paths to set, not a model"))?;
        check_gap(eg)?;
        let mut text = String::new();
        self.write_netlist(&mut text, model, eg).map_err(|error| Error::other(error.to_string()))?;
        Ok(text)
    }

    fn write_netlist(&self, out: &mut String, model: Model, eg: Option<f64>) -> std::fmt::Result {
        let Self { curve, temperature, cells, .. } = self;
        writeln!(out, "# The {model} model, fitted to {}.", one_line(&curve.place()))?;
        writeln!(out, "# RMSE {}.", quantity(self.rmse, Unit::Ampere))?;
        self.warnings.iter().try_for_each(|warning| writeln!(out, "# Warning: {}.", one_line(warning)))?;
        writeln!(out, "format = 1\n\n[conditions]")?;
        if curve.is_lit {
            writeln!(out, "suns = 1  # the light of the measurement")?;
        }
        writeln!(out, "temperature = {temperature:?}\n\n[elements.cell]")?;
        writeln!(out, "type = \"{}\"", if model == Model::Tunnel { "tunnel" } else { "subcell" })?;
        writeln!(out, "nodes = [\"out\", \"0\"]")?;
        if *cells > 1 {
            writeln!(out, "series = {cells}")?;
        }
        for parameter in &self.parameters {
            let error = parameter.std_error.map(|error| format!("  # ± {}", short(error, 2)));
            writeln!(out, "{} = {:?}{}", parameter.name, parameter.value, error.unwrap_or_default())?;
        }
        writeln!(out, "t_ref = {temperature:?}")?;
        match eg {
            Some(eg) => writeln!(out, "eg = {eg:?}")?,
            None => writeln!(out, "# Other temperatures need eg, the band gap in eV.")?,
        }
        writeln!(out, "\n[analyses.iv]\ntype = \"iv\"\nport = [\"out\", \"0\"]")?;
        if let Some(area) = curve.area {
            writeln!(out, "area = {area:?}")?;
            if *cells > 1 {
                writeln!(out, "aperture = {:?}", area * *cells as f64)?;
            }
        }
        let (mut from, mut to) = (curve.voltage[0], curve.voltage[curve.voltage.len() - 1]);
        if curve.is_lit {
            (from, to) = (from.min(0.0), to.max(self.fitted.voc.unwrap_or(to)));
            writeln!(
                out,
                "# The measured range. Without these two lines, the curve runs from 0 V to Voc in any light."
            )?;
        } else {
            writeln!(out, "convention = \"load\"")?;
        }
        writeln!(out, "from = {from:?}\nto = {to:?}")
    }
}

/// The text of `netlist` with what was set on it and what was fitted in its `[set]` table, to be saved as `path`.
pub(crate) fn with_fitted_values(
    netlist: &Netlist,
    fit: &Fit,
    temperature: Option<f64>,
    path: &Path,
) -> Result<String> {
    let failed =
        |why: String| Error::input(format!("cannot put the fitted values in {}: {why}", path.display()));
    let mut document: toml_edit::DocumentMut =
        netlist.document().text().parse().map_err(|why| failed(format!("{why}")))?;
    let set = document.entry("set").or_insert(toml_edit::table()).as_table_like_mut();
    let set = set.ok_or_else(|| failed("`set` is no table".into()))?;
    let original = netlist.document();
    let mut given = netlist.overrides().to_vec();
    let fitted = fit.parameters.iter().map(|parameter| (parameter.name(), parameter.value));
    for (path, value) in temperature.map(|celsius| ("temperature", celsius)).into_iter().chain(fitted) {
        given.retain(|(other, _)| !covers(original, path, other));
        given.push((path.into(), Setting::Number(value)));
    }
    // These won over `[set]` in the fit. Within it, a path with more indices would win over them.
    remove_paths(set, "", &|old| given.iter().any(|(path, _)| covers(original, path, old)));
    for (path, setting) in &given {
        match setting {
            // Left to itself, toml_edit writes out every zero of 1e-26.
            Setting::Number(value) => {
                set.insert(path, format!("{value:?}").parse().unwrap_or_else(|_| toml_edit::value(*value)))
            }
            Setting::Text(text) => set.insert(path, toml_edit::value(text)),
        };
    }
    let (text, folder) = (document.to_string(), path.parent().unwrap_or(Path::new("")));
    // Includes and other files are named relative to the netlist.
    let written = Netlist::parse_in(&text, &path.display().to_string(), folder)
        .and_then(|new| new.circuit(None))
        .map_err(|why| failed(format!("it would not run there; write it beside the original\n{why}")))?;
    let meant = Circuit::new(original, None, &given, &[])?;
    if written.devices() != meant.devices() || written.fractions() != meant.fractions() {
        return Err(failed(
            "it would be another circuit; write it beside the original, and take out of [set] the paths that \
             overlap the fitted ones"
                .into(),
        ));
    }
    Ok(text)
}

/// Whether giving `path` a value leaves nothing for `other` to set.
fn covers(document: &Document, path: &str, other: &str) -> bool {
    let [Ok(path), Ok(other)] = [path, other].map(|path| document.target(path, Span::NONE)) else {
        return false;
    };
    (path.key == other.key || path.key.rivals(other.key, path.kind))
        && path.hops.len() == other.hops.len()
        && path.hops.iter().zip(&other.hops).all(|(hop, other)| hop == other || *hop == ANY)
}

/// A path may be one quoted key, or dotted keys, which are nested tables.
fn remove_paths(table: &mut dyn TableLike, prefix: &str, is_spent: &dyn Fn(&str) -> bool) {
    for key in Vec::from_iter(table.iter().map(|(key, _)| key.to_owned())) {
        let path = format!("{prefix}{key}");
        let is_emptied = table.get_mut(&key).and_then(Item::as_table_like_mut).is_some_and(|inner| {
            remove_paths(inner, &format!("{path}."), is_spent);
            inner.is_empty()
        });
        if is_emptied || is_spent(&path) {
            table.remove(&key);
        }
    }
}
