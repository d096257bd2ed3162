//! The measured points that a plot lays over a simulation.

use std::path::Path;

use super::axes::{Conversion, split_unit};
use super::{Binder, bare, pair, quantity};
use crate::error::Error;
use crate::measured::{Curve, ReadOptions, choose_curve, read_curves};
use crate::netlist::query::Query;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::tree::{self, Entry, Item};
use crate::netlist::{files, keys};
use crate::results::chart::{Chart, ChartAxis, DataSet, Term};
use crate::tables::{self, Block, Column, Sheet};
use crate::units::Unit;

/// What a measured curve has.
const OF_A_CURVE: [&str; 4] = ["voltage", "current", "current_density", "power"];
/// More curves of one file would only hide each other.
const MOST_CURVES: usize = 12;
/// A bare efficiency or fill factor above this is a percentage.
const LARGEST_FRACTION: f64 = 1.5;

/// One entry of `data` that names a file.
struct Source<'a> {
    table: &'a [Entry],
    path: &'a Path,
    span: Span,
    label: String,
}

impl Source<'_> {
    fn text(&self, key: &str) -> Checked<Option<String>> {
        let name = |item: &Item| item.as_text().map(str::to_owned).or_else(|| Some(bare(item)?.to_string()));
        tree::get(self.table, key)
            .map(|item| name(item).ok_or_else(|| item.mismatch(key, "a name")))
            .transpose()
    }

    fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.span, format!("{}: {message}", self.path.display()))
    }

    fn unread(&self, error: &Error) -> Fault {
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
                let number = |item, axis: &ChartAxis| quantity(item, "points", axis.terms[0].unit());
                let point = |item| {
                    let [x, y] = pair(item, "each of points", "[x, y]")?;
                    Ok((number(x, &chart.x)?, number(y, &chart.y)?))
                };
                let points = points.list("points")?.iter().map(point).collect::<Checked<_>>()?;
                return Ok(vec![DataSet { label: label.unwrap_or("measured".into()), term: 0, points }]);
            }
            _ => return Err(Fault::new(item.span, "each entry of `data` has either `file` or `points`")),
        };
        let path = &files::locate(self.dir, file.text("file")?, file.span)?;
        let label =
            label.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        let source = Source { table, path, span: file.span, label };
        let is_of_curve = |term: &Term| term.names.iter().all(|name| OF_A_CURVE.contains(&name.as_str()));
        if chart.x.terms.iter().any(is_of_curve) && chart.y.terms.iter().any(is_of_curve) {
            self.curves(&source, chart, is_of_curve)
        } else {
            self.columns(&source, chart)
        }
    }

    /// Through the reader of measured curves, and into the analysis's convention.
    fn curves(
        &mut self,
        source: &Source,
        chart: &Chart,
        is_of_curve: fn(&Term) -> bool,
    ) -> Checked<Vec<DataSet>> {
        let outline =
            self.outlines.iter().find(|outline| outline.area.is_some()).unwrap_or(&self.outlines[0]);
        let read = |area: Option<f64>| {
            let options = ReadOptions {
                area,
                voltage_column: source.text("x")?,
                current_column: source.text("y")?,
                voltage_unit: source.text("xunit")?,
                current_unit: source.text("yunit")?,
                ..ReadOptions::default()
            };
            let curves =
                self.files.get(source.path, &format!("{options:?}"), || read_curves(source.path, &options));
            curves.map_err(|error| source.unread(&error))
        };
        let area =
            tree::get(source.table, "area").map(|area| quantity(area, "area", Unit::Cm2)).transpose()?;
        let mut curves = read(area)?;
        // Densities without an area were taken for 1 cm², but are of the simulated cell.
        if area.is_none() && outline.area.is_some() && curves.iter().all(|curve| curve.area == Some(1.0)) {
            curves = read(outline.area)?;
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
        let sign = if outline.load_convention { -1.0 } else { 1.0 };
        let mut sets = Vec::new();
        for curve in &chosen {
            self.warnings
                .extend(curve.warnings.iter().map(|warning| format!("{}: {warning}", curve.place())));
            let values = |term: &Term| {
                let query = Query::parse(&term.label.name, source.span, &OF_A_CURVE)?;
                let value = |(&volts, &amperes): (&f64, &f64)| {
                    query.evaluate(|place| match query.names[place].as_str() {
                        "voltage" => volts,
                        "current" => sign * amperes,
                        "power" => sign * amperes * volts,
                        _ => sign * amperes / curve.area.or(outline.area).unwrap_or(1.0),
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

    /// From a table whose headings are the plot's names, or else whose columns are in their order.
    fn columns(&mut self, source: &Source, chart: &Chart) -> Checked<Vec<DataSet>> {
        let read = || tables::read(source.path)?.into_iter().map(Sheet::in_columns).collect();
        let sheets =
            self.files.get::<Vec<Sheet>>(source.path, "", read).map_err(|error| source.unread(&error))?;
        let blocks = sheets.iter().flat_map(Sheet::blocks).filter(|block| block.columns.len() > 1);
        let Some(block) = blocks.max_by_key(|block| block.rows.len()) else {
            return Err(source
                .fault("it has no table of two rows and two columns")
                .help("give single points as `points`"));
        };
        let lacking = |name: &str, key: &str| {
            let headings =
                block.columns.iter().map(|column| column.heading().name).filter(|name| !name.is_empty());
            let fault = source.fault(format!("it has no column `{name}`")).suggest(name, headings);
            fault.help(format!("say which column is meant with `{key}`, by its heading or its number"))
        };
        let named = |key: &str| {
            source.text(key)?.map(|name| find(&block, &name).ok_or_else(|| lacking(&name, key))).transpose()
        };
        let (x_term, y_terms) = (&chart.x.terms[0], &chart.y.terms);
        let mut x = named("x")?.or_else(|| find(&block, &x_term.label.name));
        let mut ys: Vec<(usize, &Column)> = match named("y")? {
            Some(column) => {
                let is_it =
                    |term: &Term| find(&block, &term.label.name).is_some_and(|own| own.index == column.index);
                vec![(y_terms.iter().position(is_it).unwrap_or(0), column)]
            }
            None => {
                (0..y_terms.len()).filter_map(|k| Some((k, find(&block, &y_terms[k].label.name)?))).collect()
            }
        };
        let is_taken =
            |column: &Column| x.iter().chain(ys.iter().map(|y| &y.1)).any(|own| own.index == column.index);
        let rest = Vec::from_iter(block.columns.iter().filter(|column| !is_taken(column)));
        let wanted = usize::from(x.is_none()) + if ys.is_empty() { y_terms.len() } else { 0 };
        if wanted > 0 && rest.len() == wanted {
            let headings =
                Vec::from_iter(rest.iter().map(|column| column.title()).filter(|title| !title.is_empty()));
            self.warnings.extend((!headings.is_empty()).then(|| {
                let file = source.path.display();
                format!(
                    "{file}: the columns {} were taken in their order; name them with `x` and `y` in `data`",
                    headings.join(", ")
                )
            }));
            let mut rest = rest.into_iter();
            x = x.or_else(|| rest.next());
            ys.extend(rest.enumerate());
        }
        let x = x.ok_or_else(|| lacking(&x_term.label.name, "x"))?;
        if ys.is_empty() {
            return Err(lacking(&y_terms[0].label.name, "y"));
        }
        let set = |(term, y): (usize, &Column)| {
            let pairs = block.pairs(x, y);
            let xs = in_base_units(source, "xunit", x, x_term.unit(), pairs.x)?;
            let ys = in_base_units(source, "yunit", y, y_terms[term].unit(), pairs.y)?;
            Ok(DataSet { label: source.label.clone(), term, points: xs.into_iter().zip(ys).collect() })
        };
        ys.into_iter().map(set).collect()
    }
}

/// By its heading in any letter case, with or without its unit, or by its number from 1.
fn find<'a>(block: &'a Block, wanted: &str) -> Option<&'a Column> {
    let is_named = |column: &&Column| {
        let texts = column.headings.iter().map(|heading| heading.1.trim());
        let names = texts.flat_map(|text| [text, split_unit(text).map_or(text, |parts| parts.0)]);
        names.chain([column.heading().name.as_str()]).any(|name| name.eq_ignore_ascii_case(wanted.trim()))
    };
    let is_numbered = |column: &&Column| wanted.parse() == Ok(column.index + 1);
    block.columns.iter().find(is_named).or_else(|| block.columns.iter().find(is_numbered))
}

fn in_base_units(
    source: &Source,
    key: &str,
    column: &Column,
    unit: Unit,
    values: Vec<f64>,
) -> Checked<Vec<f64>> {
    let texts = column.headings.iter().take(2).map(|heading| heading.1.as_str());
    let mut written = texts.map(|text| split_unit(text).map_or(text, |parts| parts.1).to_owned());
    let known = || column.heading().unit.map(|measure| measure.symbol());
    let symbol = source
        .text(key)?
        .or_else(|| written.find(|text| Conversion::new(text, None).is_some()))
        .or_else(known);
    let is_percent = unit == Unit::Fraction && values.iter().any(|value| *value > LARGEST_FRACTION);
    let Some(symbol) = symbol.or(is_percent.then(|| "%".to_owned())) else { return Ok(values) };
    let Some(conversion) = Conversion::new(&symbol, Some(unit)) else {
        let wanted = if unit.symbol().is_empty() { "plain numbers" } else { unit.symbol() };
        let fault = source
            .fault(format!("the column `{}` is in {symbol}, but its axis has {wanted}", column.title()));
        return Err(fault
            .help(format!("choose another column with `{}`, or correct its unit with `{key}`", &key[..1])));
    };
    Ok(values.into_iter().map(|value| conversion.to_base(value)).collect())
}
