//! The columns of a table as a plot's data.

use std::sync::Arc;

use super::Binder;
use super::entry::{Source, refuse_keys};
use super::units::{Conversion, is_unit, mismatch, split_unit};
use crate::netlist::source::Checked;
use crate::results::chart::{Chart, ChartAxis, DataSet, Term};
use crate::tables::{self, Block, Column, Sheet};
use crate::units::Unit;
use crate::units::headings::{Dimension, Measure};

/// A bare efficiency or fill factor above this is a percentage.
const LARGEST_FRACTION: f64 = 1.5;

impl Binder<'_> {
    fn sheets(&self, source: &Source) -> Checked<Arc<Vec<Sheet>>> {
        let read = || tables::read(source.path)?.into_iter().map(Sheet::in_columns).collect();
        self.files.get::<Vec<Sheet>>(source.path, "", read).map_err(|error| source.unread(&error))
    }

    /// Whether the file has a power where a curve has its current.
    pub(super) fn holds_power(&self, source: &Source) -> Checked<bool> {
        const POWERS: [Unit; 2] = [Unit::Watt, Unit::WattPerCm2];
        const CURRENTS: [Unit; 2] = [Unit::Ampere, Unit::AmperePerCm2];
        let is_in = |symbol: &str, units: [Unit; 2]| {
            units.into_iter().any(|unit| Conversion::new(symbol, Some(unit)).is_some())
        };
        let is = |column: &Column, units, words: &[&str]| match written_unit(column, |_| false) {
            Some(symbol) => is_in(&symbol, units),
            None => column.heading().has_word(words),
        };
        let is_power = |column: &Column| is(column, POWERS, &["power", "p"]);
        let is_current = |column: &Column| is(column, CURRENTS, &["current", "i", "j"]);
        if let Some(symbol) =
            source.text("yunit")?.filter(|symbol| is_in(symbol, POWERS) || is_in(symbol, CURRENTS))
        {
            return Ok(is_in(&symbol, POWERS));
        }
        let sheets = self.sheets(source)?;
        let Some(block) = longest(&sheets) else { return Ok(false) };
        Ok(match source.text("y")? {
            Some(name) => find(&block, &name).is_some_and(is_power),
            None => block.columns.iter().any(is_power) && !block.columns.iter().any(is_current),
        })
    }

    /// From a table whose headings are the plot's names, or else whose columns are in their order.
    pub(super) fn columns(&mut self, source: &Source, chart: &Chart) -> Checked<Vec<DataSet>> {
        refuse_keys(source.table, &["curve", "area"], "for a table that is no I–V curve")?;
        let sheets = self.sheets(source)?;
        let Some(block) = longest(&sheets) else {
            return Err(source
                .fault("it has no table of two rows and two columns")
                .help("give single points as `points`"));
        };
        block.check_commas().map_err(|error| source.unread(&error))?;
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
                let symbol = source.text("yunit")?.or_else(|| written_unit(column, |_| false));
                let suits =
                    |term| symbol.iter().any(|symbol| Conversion::onto(&chart.y, term, symbol).is_some());
                let term = y_terms.iter().position(is_it).or_else(|| y_terms.iter().position(suits));
                vec![(term.unwrap_or(0), column)]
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
            let losses = pairs.notes.iter().filter(|note| note.starts_with("left out"));
            self.warnings.extend(losses.map(|note| format!("{}: {note}", source.path.display())));
            let xs = along(source, "x", x, (&chart.x, x_term), pairs.x)?;
            let ys = along(source, "y", y, (&chart.y, &y_terms[term]), pairs.y)?;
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

fn longest(sheets: &[Sheet]) -> Option<Block<'_>> {
    let blocks = sheets.iter().flat_map(Sheet::blocks).filter(|block| block.columns.len() > 1);
    blocks.max_by_key(|block| block.rows.len())
}

/// `is_name` tells a heading that only looks like a unit, as `ff` looks like femtofarads.
fn written_unit(column: &Column, is_name: impl Fn(&str) -> bool) -> Option<String> {
    let heading = column.heading();
    let texts = || column.headings.iter().take(2).map(|heading| heading.1.trim());
    let ending = |text: &'_ str| {
        let rest = text.strip_prefix(&heading.name).filter(|_| heading.unit.is_some())?;
        Some(rest.trim_start_matches([' ', '_', ',', '/']).trim_start_matches("in ").to_owned())
    };
    let whole = |text: &str| split_unit(text).map_or(text, |parts| parts.1).to_owned();
    let mut written =
        texts().filter(|text| !is_name(text)).flat_map(|text| [Some(whole(text)), ending(text)]).flatten();
    let is_of_name = |unit: &Measure| {
        column.unit.is_none() && texts().any(|text| is_name(text) && Measure::parse(text) == Some(*unit))
    };
    let symbol = match heading.unit.filter(|unit| !is_of_name(unit)) {
        // As for a curve, letter case does not count, so `MV` is no megavolt.
        Some(
            unit @ Measure {
                dimension: Dimension::Volt | Dimension::Ampere | Dimension::AmperePerCm2, ..
            },
        ) if is_unit(&unit.symbol()) => {
            return Some(unit.symbol());
        }
        Some(Measure { dimension: Dimension::Fraction, scale }) => (scale < 1.0).then_some("%"),
        Some(_) => Some("a unit that cannot be told"),
        None => None,
    };
    written.find(|text| is_unit(text)).or(symbol.map(str::to_owned))
}

/// `letter` is x or y.
fn along(
    source: &Source,
    letter: &str,
    column: &Column,
    (axis, term): (&ChartAxis, &Term),
    values: Vec<f64>,
) -> Checked<Vec<f64>> {
    let (key, chosen) = (format!("{letter}unit"), source.text(letter)?);
    let is_name = |text: &str| {
        term.names.iter().chain(&chosen).any(|name| name.eq_ignore_ascii_case(text))
            && Conversion::onto(axis, term, text).is_none()
    };
    let symbol = source.text(&key)?.or_else(|| written_unit(column, is_name));
    let is_percent = term.unit() == Unit::Fraction && values.iter().any(|value| *value > LARGEST_FRACTION);
    let Some(symbol) = symbol.or(is_percent.then(|| "%".to_owned())) else { return Ok(values) };
    let Some(conversion) = Conversion::onto(axis, term, &symbol) else {
        let fault =
            source.fault(format!("the column `{}` {}", column.title(), mismatch(axis, term, &symbol)));
        return Err(
            fault.help(format!("choose another column with `{letter}`, or correct its unit with `{key}`"))
        );
    };
    Ok(values.into_iter().map(|value| conversion.to_base(value)).collect())
}
