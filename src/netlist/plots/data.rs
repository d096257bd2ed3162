//! The measured points that a plot lays over a simulation.

use super::curves::is_of_curve;
use super::entry::{Source, refuse_keys};
use super::units::{Conversion, mismatch, number_along};
use super::{Binder, bare, pair};
use crate::netlist::source::{Checked, Fault};
use crate::netlist::tree::{self, Entry, Item};
use crate::netlist::{files, keys};
use crate::results::chart::{Chart, ChartAxis, DataSet};
use crate::units::Unit;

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
