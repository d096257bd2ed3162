//! Measured curves as a plot's data.

use super::entry::Source;
use super::{Binder, quantity};
use crate::measured::{Curve, ReadOptions, choose_curve, read_curves};
use crate::netlist::query::Query;
use crate::netlist::source::{Checked, Fault};
use crate::netlist::tree;
use crate::results::chart::{Chart, DataSet, Term};
use crate::units::Unit;

/// What a measured curve has.
const OF_A_CURVE: [&str; 4] = ["voltage", "current", "current_density", "power"];
/// More curves of one file would only hide each other.
const MOST_CURVES: usize = 12;

pub(super) fn is_of_curve(term: &Term) -> bool {
    term.names.iter().all(|name| OF_A_CURVE.contains(&name.as_str()))
}

/// The reader's message, with the keys of `data` in place of the command's flags.
fn with_keys(message: &str, [voltage, current]: [&str; 2]) -> String {
    let keys = [
        ("--voltage-column", format!("`{voltage}`")),
        ("--current-column", format!("`{current}`")),
        ("--voltage-unit", format!("`{voltage}unit`")),
        ("--current-unit", format!("`{current}unit`")),
        ("--area", "`area`".into()),
    ];
    // No key stands for this one.
    let message = message.split_once("; --polarity").map_or(message, |parts| parts.0);
    keys.iter().fold(message.to_owned(), |message, (flag, key)| message.replace(flag, key))
}

impl Binder<'_> {
    /// Through the reader of measured curves, and into the analysis's convention.
    pub(super) fn curves(&mut self, source: &Source, chart: &Chart) -> Checked<Vec<DataSet>> {
        let simulated_area = self.outlines.iter().find_map(|outline| outline.area);
        let is_turned = chart.y.terms.iter().all(|term| term.names == ["voltage"]);
        let keys @ [voltage, current] = if is_turned { ["y", "x"] } else { ["x", "y"] };
        let read = |area: Option<f64>| {
            let options = ReadOptions {
                area,
                voltage_column: source.text(voltage)?,
                current_column: source.text(current)?,
                voltage_unit: source.text(&format!("{voltage}unit"))?,
                current_unit: source.text(&format!("{current}unit"))?,
                ..ReadOptions::default()
            };
            let curves =
                self.files.get(source.path, &format!("{options:?}"), || read_curves(source.path, &options));
            curves.map_err(|error| Fault::new(source.span, with_keys(&error.to_string(), keys)))
        };
        let area =
            tree::get(source.table, "area").map(|area| quantity(area, "area", Unit::Cm2)).transpose()?;
        let mut curves = read(area)?;
        // Densities without an area were taken for 1 cm², but are of the simulated cell.
        if simulated_area.is_some() && curves.iter().all(Curve::lacks_area) {
            curves = read(simulated_area)?;
        }
        let chosen: Vec<&Curve> = match source.text("curve")? {
            Some(wanted) => vec![choose_curve(&curves, &wanted).map_err(|error| source.unread(&error))?],
            None if curves.len() > MOST_CURVES => {
                return Err(source
                    .fault(format!("it has {} curves", curves.len()))
                    .help("choose one with `curve`"));
            }
            None => curves.iter().collect(),
        };
        if chosen.iter().any(|curve| curve.lacks_area()) {
            self.warnings.push(format!(
                "{}: its current densities were taken to be of 1 cm²; give `area` in `data` or in the analysis",
                source.path.display()
            ));
        }
        let sign = if self.outlines[0].load_convention { -1.0 } else { 1.0 };
        let mut sets = Vec::new();
        for curve in &chosen {
            let placed = |warning: &String| format!("{}: {}", curve.place(), with_keys(warning, keys));
            self.warnings.extend(curve.warnings.iter().map(placed));
            let values = |term: &Term| {
                let query = Query::parse(&term.label.name, source.span, &OF_A_CURVE)?;
                let value = |(&volts, &amperes): (&f64, &f64)| {
                    query.evaluate(|place| match query.names[place].as_str() {
                        "voltage" => volts,
                        "current" => sign * amperes,
                        "power" => sign * amperes * volts,
                        _ => sign * amperes / curve.area.or(simulated_area).unwrap_or(1.0),
                    })
                };
                Ok::<_, Fault>(Vec::from_iter(curve.voltage.iter().zip(&curve.current).map(value)))
            };
            let x = chart
                .x
                .terms
                .iter()
                .filter(|term| is_of_curve(term))
                .map(values)
                .next()
                .unwrap_or(Ok(Vec::new()))?;
            let label = if chosen.len() > 1 {
                format!("{}: {}", source.label, curve.name)
            } else {
                source.label.clone()
            };
            for (term, y) in chart.y.terms.iter().enumerate().filter(|(_, term)| is_of_curve(term)) {
                let points = x.iter().copied().zip(values(y)?).filter(|(x, y)| (x + y).is_finite()).collect();
                sets.push(DataSet { label: label.clone(), term, points });
            }
        }
        Ok(sets)
    }
}
