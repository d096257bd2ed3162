//! Reads a probe's column, and the port's beside it, from any file that holds a table.

use std::path::PathBuf;

use super::Points;
use super::columns::{self, Chosen, Scale};
use crate::error::{Error, Result};
use crate::measured::{Polarity, ReadOptions};
use crate::tables::{self, Block, Sheet};
use crate::text::one_line;
use crate::units::Unit;
use crate::units::format::short;
use crate::units::headings::Measure;

#[derive(Clone, Debug)]
pub(super) struct InFile {
    pub path: PathBuf,
    pub column: String,
    /// The port's column, if the headings are not to tell it.
    pub against: Option<String>,
    /// Those of the curves. Their units serve the columns that state none.
    pub reading: ReadOptions,
}

impl InFile {
    /// `matched` are the columns that probes take.
    pub fn read(&self, probe: &str, unit: Unit, area: Option<f64>, matched: &[&str]) -> Result<Points> {
        let sheets: Vec<Sheet> =
            tables::read(&self.path)?.into_iter().map(Sheet::in_columns).collect::<Result<_>>()?;
        let blocks: Vec<Block> = sheets.iter().flat_map(Sheet::blocks).collect();
        let holding = Vec::from_iter(
            blocks.iter().filter_map(|block| Some((block, columns::find(block, &self.column)?))),
        );
        // Of equals, `max_by_key` gives the last.
        let Some(&(block, own)) = holding.iter().rev().max_by_key(|(block, _)| block.rows.len()) else {
            return Err(
                tables::unstored_formula(&sheets).unwrap_or_else(|| self.missing(&self.column, &blocks))
            );
        };
        block.check_commas()?;
        let (file, mut notes) = (self.path.display().to_string(), Vec::new());
        if holding.len() > 1 {
            let first = block.sheet.place(block.rows.start);
            notes.push(format!(
                "of {} tables with that column, the longest was taken, from {first}",
                holding.len()
            ));
        }
        let y = self.scale(own, unit, &mut notes)?;
        let (port, drive) = self.port(block, own, unit, matched)?;
        let x = self.scale(port, drive, &mut notes)?;
        let area = self.reading.area.or(area).unwrap_or(1.0);
        if x.is_density || y.is_density {
            notes.push(format!(
                "the current density was multiplied by {} cm²; --area gives another",
                short(area, 5)
            ));
        }
        let [of_x, of_y] = [&x, &y].map(|scale| scale.factor * if scale.is_density { area } else { 1.0 });
        // Swapped leads turn the port's voltage and its current alike.
        let of_x = if self.reading.polarity == Some(Polarity::Reversed) { -of_x } else { of_x };
        let (column, against) = (columns::name(own.column), columns::name(port.column));
        let found = block.pairs(port.column, own.column);
        notes.insert(
            0,
            format!("{probe} from column {column} in {}, against column {against} in {}", y.symbol, x.symbol),
        );
        notes.extend(found.notes.iter().map(|note| format!("column {column}: {note}")));
        Ok(Points {
            is_against_current: drive == Unit::Ampere,
            convention: self.reading.convention,
            area: x.is_density.then_some(area),
            pairs: found.x.iter().zip(&found.y).map(|(x, y)| (of_x * x, of_y * y)).collect(),
            notes: notes.iter().map(|note| format!("{file}: {note}")).collect(),
            file,
            column,
        })
    }

    fn error(&self, message: &str) -> Error {
        Error::input(one_line(&format!("{}: {message}", self.path.display())))
    }

    fn missing(&self, wanted: &str, blocks: &[Block]) -> Error {
        self.error(&match blocks.iter().max_by_key(|block| block.rows.len()) {
            Some(block) => format!(
                "there is no column \"{wanted}\" with numbers; give a number from 1, or one of {}",
                columns::names(&block.columns)
            ),
            None => {
                "there is no table of two columns or more: one for the probe, and one for the port".into()
            }
        })
    }

    /// The port's column, and whether that holds volts or amperes.
    fn port<'a>(
        &'a self,
        block: &'a Block,
        own: Chosen,
        unit: Unit,
        matched: &[&str],
    ) -> Result<(Chosen<'a>, Unit)> {
        if let Some(wanted) = &self.against {
            let port = columns::find(block, wanted)
                .ok_or_else(|| self.missing(wanted, std::slice::from_ref(block)))?;
            let name = columns::name(port.column);
            return match port.quantity() {
                _ if port.column.index == own.column.index => {
                    Err(self.error(&format!("column {name} cannot be both the probe's and the port's; see --against")))
                }
                Some(drive) => Ok((port, drive)),
                None => Err(self.error(&format!(
                    "column {name} is not known as a current or a voltage; give its unit, as in --against \"{name} (mA)\""
                ))),
            };
        }
        let taken =
            Vec::from_iter(matched.iter().filter_map(|name| Some(columns::find(block, name)?.column.index)));
        let others = || block.columns.iter().filter(|column| !taken.contains(&column.index));
        // Voltages within a stack follow its current, whatever the leads' resistance.
        for drive in if unit == Unit::Volt { [Unit::Ampere, Unit::Volt] } else { [Unit::Volt, Unit::Ampere] }
        {
            let candidates = others().map(|column| Chosen { column, given_unit: None });
            match Vec::from_iter(candidates.filter(|port| port.quantity() == Some(drive)))[..] {
                [] => {}
                [port] => return Ok((port, drive)),
                ref several => {
                    let names = columns::names(several.iter().map(|port| port.column));
                    return Err(self.error(&format!(
                        "several columns may be the port's; choose one of {names} with --against"
                    )));
                }
            }
        }
        Err(self.error("no heading names the port's current or voltage; give its column and unit, as in --against \"1 (mA)\""))
    }

    fn scale(&self, chosen: Chosen, unit: Unit, notes: &mut Vec<String>) -> Result<Scale> {
        if let Some(scale) = chosen.scale(unit).map_err(|why| self.error(&why))? {
            return Ok(scale);
        }
        let usual = match unit {
            Unit::Volt => self.reading.voltage_unit.as_deref().or(Some("V")),
            // Amperes and milliamperes are both common, and a wrong guess would still be fitted.
            Unit::Ampere => self.reading.current_unit.as_deref(),
            _ => None,
        };
        let Some(scale) = usual.and_then(Measure::parse).map(Scale::from) else {
            let (name, symbol) = (columns::name(chosen.column), unit.symbol());
            return Err(self.error(&format!(
                "column {name} has no unit; add it in brackets, as in \"{name} (m{symbol})\""
            )));
        };
        notes.push(format!(
            "a column without a unit was taken as {}; brackets after its name give another",
            scale.symbol
        ));
        Ok(scale)
    }
}
