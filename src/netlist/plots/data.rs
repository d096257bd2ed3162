//! The measured points that a plot lays over a simulation.

use std::path::Path;

use super::curves::is_of_curve;
use super::units::{Conversion, mismatch, number_along};
use super::{Binder, bare, pair};
use crate::error::Error;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::tree::{self, Entry, Item};
use crate::netlist::{files, keys};
use crate::results::chart::{Chart, ChartAxis, DataSet};
use crate::units::Unit;

/// One entry of `data` that names a file.
pub(super) struct Source<'a> {
    pub table: &'a [Entry],
    pub path: &'a Path,
    pub span: Span,
    pub label: String,
}

impl Source<'_> {
    pub fn text(&self, key: &str) -> Checked<Option<String>> {
        let name = |item: &Item| item.as_text().map(str::to_owned).or_else(|| Some(bare(item)?.to_string()));
        tree::get(self.table, key)
            .map(|item| name(item).ok_or_else(|| item.mismatch(key, "a name")))
            .transpose()
    }

    pub fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.span, format!("{}: {message}", self.path.display()))
    }

    pub fn unread(&self, error: &Error) -> Fault {
        Fault::new(self.span, error.to_string())
    }
}

impl Binder<'_> {
    pub(super) fn data(&mut self, item: &Item, chart: &Chart) -> Checked<Vec<DataSet>> {
        let table =
            item.table("data").map_err(|fault| fault.help("write data = [{ file = \"measured.csv\" }]"))?;
        tree::check_keys(table, &[keys::PLOT_DATA], "data", item.span)?;
        let label =
            tree::get(table, "label").map(|label| label.text("label").map(str::to_owned)).transpose()?;
        let file = match (tree::get(table, "file"), tree::get(table, "points")) {
            (Some(file), None) => file,
            (None, Some(points)) => {
                let points = listed(table, points, chart)?;
                return Ok(vec![DataSet { label: label.unwrap_or("measured".into()), term: 0, points }]);
            }
            _ => return Err(Fault::new(item.span, "each entry of `data` has either `file` or `points`")),
        };
        let path = &files::locate(self.dir, file.text("file")?, file.span)?;
        let label =
            label.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        let source = Source { table, path, span: file.span, label };
        if !(chart.x.terms.iter().any(is_of_curve) && chart.y.terms.iter().any(is_of_curve)) {
            return self.columns(&source, chart);
        }
        if !self.holds_power(&source)? {
            return self.curves(&source, chart);
        }
        if chart.y.terms.iter().all(|term| term.unit() != Unit::Watt && !term.is_open) {
            let fault = source.fault("it gives a power, which this plot does not show");
            return Err(fault.help("plot `power`, or choose the column of the current with `y`"));
        }
        self.columns(&source, chart)
    }
}

/// Keys that would be passed over are a slip.
pub(super) fn refuse_keys(table: &[Entry], keys: &[&str], when: &str) -> Checked<()> {
    match table.iter().find(|entry| keys.contains(&entry.key.as_str())) {
        Some(entry) => Err(Fault::new(entry.span, format!("`{}` has no effect {when}", entry.key))),
        None => Ok(()),
    }
}

/// `xunit` and `yunit` are those of the bare numbers.
fn listed(table: &[Entry], points: &Item, chart: &Chart) -> Checked<Vec<(f64, f64)>> {
    refuse_keys(table, &["x", "y", "area", "curve"], "beside `points`")?;
    let conversion = |key: &str, axis: &ChartAxis| {
        let Some(item) = tree::get(table, key) else { return Ok(Conversion::NONE) };
        let (symbol, term) = (item.text(key)?, &axis.terms[0]);
        let fault = || Fault::new(item.span, format!("`points` {}", mismatch(axis, term, symbol)));
        Conversion::onto(axis, term, symbol).ok_or_else(fault)
    };
    let (across, upward) = (conversion("xunit", &chart.x)?, conversion("yunit", &chart.y)?);
    let number = |item, axis, conversion: Conversion| {
        let number = number_along(axis, item, "points")?;
        Ok::<_, Fault>(if bare(item).is_some() { conversion.to_base(number) } else { number })
    };
    let point = |item| {
        let [x, y] = pair(item, "each of points", "[x, y]")?;
        Ok((number(x, &chart.x, across)?, number(y, &chart.y, upward)?))
    };
    points.list("points")?.iter().map(point).collect()
}
