//! Settles the units of a pair of columns, and the area that turns a density into a current.

use super::columns::{Field, Pairing, Role};
use super::options::ReadOptions;
use super::signal::place_of_max;
use super::stated::{Stated, Statement, Topic};
use super::table::{Block, Pairs};
use super::units::{Dimension, Measure};
use crate::error::{Error, Result};
use crate::regression::largest_magnitude;

/// Bare numbers above this could be a cell's millivolts as well as a string's volts.
const LARGEST_BARE_VOLTAGE: f64 = 150.0;
/// One sun gives at most 0.07 A/cm², so a bare density above this is more likely in mA/cm².
const LARGEST_BARE_DENSITY: f64 = 0.5;
const PREFIX_SCALES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];

/// What a pair of columns is multiplied by to give volts and amperes.
pub(super) struct Scaling {
    pub volts: f64,
    pub amperes: f64,
    pub area: Option<f64>,
    pub notes: Vec<String>,
}

/// All that bears on the units of one block.
pub(super) struct Evidence<'a> {
    pub block: &'a Block<'a>,
    pub stated: &'a Stated,
    pub options: &'a ReadOptions,
    /// The largest number in the block's densities, which share one unit.
    pub largest_density: f64,
}

/// Checks the options, and returns the units that they give for the voltage and the current.
pub(super) fn given_units(options: &ReadOptions) -> Result<[Option<Measure>; 2]> {
    if let Some(area) = options.area.filter(|area| !(*area > 0.0 && area.is_finite())) {
        return Err(Error::input(format!("the area must be a positive number of cm², not {area}")));
    }
    let parse = |text: &Option<String>, fits: fn(Dimension) -> bool, advice: &str| {
        let Some(text) = text else { return Ok(None) };
        let unit = Measure::parse(text).filter(|unit| fits(unit.dimension));
        unit.map(Some).ok_or_else(|| Error::input(format!("\"{text}\" is no unit of {advice}")))
    };
    Ok([
        parse(&options.voltage_unit, is_voltage, "voltage; --voltage-unit takes V, mV or uV")?,
        parse(
            &options.current_unit,
            is_current,
            "current; --current-unit takes A, mA, uA, A/cm2, mA/cm2 and so on",
        )?,
    ])
}

fn is_voltage(dimension: Dimension) -> bool {
    dimension == Dimension::Volt
}

fn is_current(dimension: Dimension) -> bool {
    matches!(dimension, Dimension::Ampere | Dimension::AmperePerCm2)
}

impl Evidence<'_> {
    pub(super) fn scaling(&self, pairing: &Pairing, pairs: &Pairs) -> Result<Scaling> {
        let [given_voltage, given_current] = given_units(self.options)?;
        let mut notes = Vec::new();
        let voltage = match given_voltage {
            Some(unit) => unit,
            None => self.voltage_unit(pairing, pairs, &mut notes)?,
        };
        let at_zero = pairs.y.get(place_of_max(pairs.x.iter().map(|v| -v.abs()))).map_or(0.0, |i| i.abs());
        let stated_area = self.stated_area(&pairing.current);
        let mut area = self.options.area.or(stated_area.map(Statement::in_base_unit));
        let density = pairing.density.as_ref().and_then(|(field, ratio)| {
            Some((self.known_unit(field, at_zero / ratio.abs())?.scale, ratio.abs()))
        });
        let through_density = || {
            let (scale, ratio) = density?;
            let expected = scale * stated_area?.in_base_unit() / ratio;
            Some(Measure::new(Dimension::Ampere, nearest_scale(expected, 1.0)?))
        };
        let current = match given_current
            .or_else(|| self.known_unit(&pairing.current, at_zero))
            .or_else(through_density)
        {
            Some(unit) => unit,
            None => self.assumed_unit(pairing, &mut notes)?,
        };
        let mut amperes = current.scale;
        if current.dimension == Dimension::AmperePerCm2 {
            let source = match (self.options.area, stated_area) {
                (Some(_), _) => "as given".into(),
                (None, Some(Statement { unit: None, row, .. })) => {
                    format!("from {}, taken as cm²", self.block.sheet.place(row))
                }
                (None, Some(_)) => "as the file states".into(),
                (None, None) => "since the file states no area; --area gives it".into(),
            };
            let area = *area.get_or_insert(1.0);
            notes.push(format!("the current density was multiplied by {} cm², {source}", area as f32));
            amperes *= area;
        } else if let (None, Some((scale, ratio))) = (area, density) {
            area = Some(ratio * current.scale / scale);
        }
        let (v, i) = (pairing.voltage.describe(), pairing.current.describe());
        notes.insert(
            0,
            format!("voltage from {v} in {}, current from {i} in {}", voltage.symbol(), current.symbol()),
        );
        Ok(Scaling { volts: voltage.scale, amperes, area, notes })
    }

    /// A row of areas may have one above each curve.
    fn stated_area(&self, current: &Field) -> Option<Statement> {
        let statement = self.stated.nearest(Topic::Area, self.block.rows.start)?;
        let is_row = statement.label_column.is_some_and(|label| label < current.column.index);
        let own = self.block.sheet.cell(statement.row, current.column.index).number();
        let own = own.filter(|&area| is_row && area > 0.0 && !self.block.rows.contains(&statement.row));
        Some(Statement { value: own.unwrap_or(statement.value), ..statement })
    }

    fn voltage_unit(&self, pairing: &Pairing, pairs: &Pairs, notes: &mut Vec<String>) -> Result<Measure> {
        let field = &pairing.voltage;
        let headed = field.heading.unit.filter(|unit| is_voltage(unit.dimension));
        // Beside a bare `I`, a `V` is the quantity's symbol and not its unit.
        let is_symbol =
            pairing.current.heading.unit.is_none() && !field.column.title().contains(['(', '[', '/']);
        if let Some(unit) = headed.filter(|unit| !(is_symbol && unit.scale == 1.0)) {
            return Ok(unit);
        }
        let crossing = pairs.y.windows(2).position(|pair| pair[0] * pair[1] <= 0.0).map(|k| pairs.x[k].abs());
        let by_voc = |voc: &Statement| nearest_scale(voc.in_base_unit().abs(), crossing?);
        let stated = self.stated.nearest(Topic::VoltageUnit, self.block.rows.start).and_then(|s| s.unit);
        let scale = stated
            .map(|unit| unit.scale)
            .or_else(|| self.stated.all(Topic::OpenCircuit).iter().take(8).find_map(by_voc));
        if scale.is_none() {
            self.refuse_unknown_unit(field, "voltage", 'V')?;
        }
        let largest = largest_magnitude(&pairs.x);
        if scale.is_none() && largest > LARGEST_BARE_VOLTAGE {
            let cause = format!(
                "{} has no unit and runs up to {largest}, which could be mV or V; give --voltage-unit mV or \
                 --voltage-unit V, and --current-unit if the current has none",
                field.describe()
            );
            return Err(self.block.sheet.error(self.block.rows.start, cause));
        }
        if scale.is_none() && headed.is_none() {
            notes.push("the voltage has no unit and was taken as V (--voltage-unit gives another)".into());
        }
        Ok(Measure::new(Dimension::Volt, scale.unwrap_or(1.0)))
    }

    /// The unit from the heading, from a statement, or from the file's own short-circuit current.
    fn known_unit(&self, field: &Field, at_zero: f64) -> Option<Measure> {
        let suits = |unit: &Measure| field.role != Role::Density || unit.dimension == Dimension::AmperePerCm2;
        let stated = || {
            let nearest = self.stated.nearest(Topic::CurrentUnit, self.block.rows.start)?;
            let all =
                self.stated.all(Topic::CurrentUnit).iter().take(8).filter_map(|statement| statement.unit);
            let same_kind =
                |unit: &Measure| (unit.dimension == Dimension::Ampere) == (field.role == Role::Current);
            nearest.unit.into_iter().chain(all).find(same_kind).or(nearest.unit.filter(suits))
        };
        let by_result = || {
            let results = || self.stated.all(Topic::ShortCircuit).iter().take(8);
            let matching = |result: &Statement| {
                let scale = nearest_scale(result.in_base_unit().abs(), at_zero)?;
                Some(Measure::new(result.unit.filter(suits)?.dimension, scale))
            };
            results().find_map(matching)
        };
        field.heading.unit.filter(|unit| is_current(unit.dimension)).or_else(stated).or_else(by_result)
    }

    /// A unit that is written but not known is most likely not the base unit, `symbol`.
    fn refuse_unknown_unit(&self, field: &Field, quantity: &str, symbol: char) -> Result<()> {
        let Some(unknown) = field.unknown_unit(symbol) else { return Ok(()) };
        let cause = format!(
            "\"{unknown}\" above {} is no known unit of {quantity}; give the unit, as in --{quantity}-unit m{symbol}",
            field.describe()
        );
        Err(self.block.sheet.error(self.block.rows.start, cause))
    }

    fn assumed_unit(&self, pairing: &Pairing, notes: &mut Vec<String>) -> Result<Measure> {
        let field = &pairing.current;
        self.refuse_unknown_unit(field, "current", 'A')?;
        let unit = match field.role {
            Role::Density if self.largest_density > LARGEST_BARE_DENSITY => {
                Measure::new(Dimension::AmperePerCm2, 1e-3)
            }
            Role::Density => Measure::new(Dimension::AmperePerCm2, 1.0),
            _ => Measure::new(Dimension::Ampere, 1.0),
        };
        notes.push(format!(
            "the current has no unit and was taken as {} (--current-unit gives another)",
            unit.symbol()
        ));
        Ok(unit)
    }
}

/// The prefix under which `written` is about `actual`.
fn nearest_scale(actual: f64, written: f64) -> Option<f64> {
    PREFIX_SCALES.into_iter().find(|scale| (written * scale / actual).ln().abs() < 0.15)
}
