//! Settles the units of a pair of columns, and the area that turns a density into a current.

use super::columns::Pairing;
use super::curve::NO_AREA;
use super::field::{Field, Role};
use super::figures::{Figure, Figures, agree};
use super::options::{ReadOptions, given_units, is_current, is_voltage};
use super::shape::Trial;
use super::signal::place_of_max;
use super::stated::{LARGEST_BARE_DENSITY, Topic};
use crate::error::Result;
use crate::math::least_squares::largest_magnitude;
use crate::tables::{Block, Pairs};
use crate::units::format::{rounded, short};
use crate::units::headings::{Dimension, Measure};

/// Bare numbers above this could be a cell's millivolts as well as a string's volts.
const LARGEST_BARE_VOLTAGE: f64 = 150.0;
const PREFIX_SCALES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
/// A/cm², mA/cm², µA/cm² and A/m².
const DENSITY_SCALES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-4];
/// In A/cm²: a cell's Jsc under one sun, the most that one sun gives, and what only a concentrator passes.
const USUAL_JSC: f64 = 0.025;
const ONE_SUN_JSC: f64 = 0.07;
const HIGH_JSC: f64 = 1.0;
/// Voc in V and the Isc in A that is seldom passed below it: old silicon cells, the largest wafers,
/// and the small cells of wider gaps.
const HIGH_ISC: [(f64, f64); 3] = [(0.58, 5.0), (0.8, 20.0), (3.5, 1.0)];
/// In V and A: below such a voltage no cell or small module is driven to such a current, lit or dark.
const HIGH_CURRENT: (f64, f64) = (20.0, 50.0);
/// In cm². Potentiostats write 0.001 for an area that was never entered, and few cells are as small.
const TINY_AREA: f64 = 0.0011;

/// What speaks for a unit. The file's own numbers outweigh its words, and those outweigh custom.
mod weight {
    pub const MEETS_ISC: f64 = 8.0;
    pub const MEETS_AREA: f64 = 8.0;
    pub const STATED: f64 = 9.0;
    pub const UNIT_OF_RESULT: f64 = 2.0;
    pub const USUAL_DENSITY: f64 = 1.5;
    pub const USUAL_CURRENT: f64 = 1.0;
    pub const TOO_BRIGHT: f64 = -3.0;
    /// For each decade between the Jsc and one sun's; it only breaks ties.
    pub const DECADE: f64 = -0.05;
}

/// What a pair of columns is multiplied by to give volts and amperes.
pub(super) struct Scaling {
    pub volts: f64,
    pub amperes: f64,
    pub area: Option<f64>,
    pub is_density: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// All that bears on the units of one block.
pub(super) struct Evidence<'a> {
    pub block: &'a Block<'a>,
    pub figures: Figures<'a>,
    pub options: &'a ReadOptions,
    /// The largest number in the block's densities, which share one unit.
    pub largest_density: f64,
    /// How many curves the sheet's tables hold before this one, in it, and in all.
    pub curves: [usize; 3],
}

/// A unit that a column could be in.
#[derive(Clone, Copy)]
struct Candidate {
    unit: Measure,
    weight: f64,
    /// Whether the file or the user speaks for it, and not custom alone.
    is_known: bool,
}

fn heaviest(candidates: impl IntoIterator<Item = Candidate>) -> Option<Candidate> {
    candidates.into_iter().reduce(|best, next| if next.weight > best.weight { next } else { best })
}

impl Evidence<'_> {
    /// `place` is that of the pairing among the block's.
    pub(super) fn scaling(&self, pairing: &Pairing, place: usize, pairs: &Pairs) -> Result<Scaling> {
        let (mut notes, mut warnings) = (Vec::new(), Vec::new());
        let voltage = match given_units(self.options)?[0] {
            Some(unit) => unit,
            None => self.voltage_unit(pairing, pairs, &mut notes)?,
        };
        let stated_area = self.stated_area(pairing, place, &mut warnings);
        let mut area = self.options.area.or(stated_area);
        let (current, density) = self.current_units(pairing, pairs, stated_area)?;
        if !current.is_known {
            self.refuse_unknown_unit(&pairing.current, "current", 'A')?;
            let taken = format!("the current has no unit and was taken as {}", current.unit.symbol());
            match doubt(pairing, current.unit, voltage.scale, area) {
                Some(why) => warnings.push(format!("{taken}, {why}; --current-unit gives the unit")),
                None => notes.push(format!("{taken} (--current-unit gives another)")),
            }
        }
        let (mut amperes, is_density) =
            (current.unit.scale, current.unit.dimension == Dimension::AmperePerCm2);
        if is_density {
            let source =
                match (self.options.area, self.figures.stated.nearest(Topic::Area, self.block.rows.start)) {
                    (Some(_), _) => "as given".into(),
                    (None, Some(stated)) if stated.is_bare => {
                        format!("from {}, taken as cm²", self.block.sheet.place(stated.row))
                    }
                    (None, Some(_)) => "as the file states".into(),
                    (None, None) => NO_AREA.into(),
                };
            let area = *area.get_or_insert(1.0);
            notes.push(format!("the current density was multiplied by {} cm², {source}", area as f32));
            amperes *= area;
        } else if let Some(((field, ratio), density)) = pairing.density.as_ref().zip(density) {
            let implied = ratio.abs() * amperes / density.unit.scale;
            match stated_area {
                Some(stated) if !agree(stated, implied) => warnings.push(format!(
                    "the reading contradicts the file: the current and {} imply {} cm², but the file states {}; \
                     check the units and the area",
                    field.describe(),
                    rounded(implied),
                    rounded(stated)
                )),
                None if density.is_known => area = area.or(Some(implied)),
                _ => {}
            }
        }
        if let Some(area) = stated_area.filter(|&area| area < TINY_AREA && self.options.area.is_none())
            && let Some(curve) = Trial::new(pairing.voltage.column).curve(pairing.current.column)
            && let Some(jsc) = curve.metrics.isc.map(|isc| isc * amperes / area)
            && jsc > ONE_SUN_JSC
            && !is_density
            && pairing.density.is_none()
            && !self.figures.of(Topic::ShortCircuit).any(Figure::is_density)
        {
            warnings.push(format!(
                "the file's area of {} cm² may be the instrument's default, since it makes Jsc {} mA/cm², more \
                 than one sun gives; --area gives the area",
                rounded(area),
                short(1e3 * jsc, 3)
            ));
        }
        let (v, i) = (pairing.voltage.describe(), pairing.current.describe());
        notes.insert(
            0,
            format!(
                "voltage from {v} in {}, current from {i} in {}",
                voltage.symbol(),
                current.unit.symbol()
            ),
        );
        Ok(Scaling { volts: voltage.scale, amperes, area, is_density, notes, warnings })
    }

    /// There may be an area above each curve, or a list of them in the curves' order.
    fn stated_area(&self, pairing: &Pairing, place: usize, warnings: &mut Vec<String>) -> Option<f64> {
        let statement = self.figures.stated.nearest(Topic::Area, self.block.rows.start)?;
        let values = &statement.values;
        if self.block.rows.contains(&statement.row) && values[0].0.is_some() {
            return Some(statement.in_base_unit());
        }
        let above = |field: &Field| values.iter().find(|value| value.0 == Some(field.column.index));
        let [before, here, all] = self.curves;
        let own = match values.len() {
            count if count == here => values.get(place),
            count if count == all => values.get(before + place),
            _ => above(&pairing.current).or_else(|| above(&pairing.voltage)),
        };
        if own.is_none() && self.options.area.is_none() && values.iter().any(|value| value.1 != values[0].1) {
            warnings.push(format!(
                "{} states several areas, but not one for each curve, so the first was taken; --area gives another",
                self.block.sheet.place(statement.row)
            ));
        }
        Some(own.filter(|own| own.1 > 0.0).unwrap_or(&values[0]).1 * statement.scale())
    }

    /// The units of the current, and of the density beside it, that have the most weight together.
    fn current_units(
        &self,
        pairing: &Pairing,
        pairs: &Pairs,
        area: Option<f64>,
    ) -> Result<(Candidate, Option<Candidate>)> {
        let nearest = || pairs.y.get(place_of_max(pairs.x.iter().map(|v| -v.abs()))).map(|i| i.abs());
        let is_headed = pairing.current.heading.unit.is_some() && pairing.density.is_none();
        let trial = (!is_headed).then(|| Trial::new(pairing.voltage.column).curve(pairing.current.column));
        let isc =
            trial.flatten().filter(|curve| curve.is_lit).and_then(|curve| curve.metrics.isc.or_else(nearest));
        let currents = match given_units(self.options)?[1] {
            Some(unit) => vec![Candidate { unit, weight: 0.0, is_known: true }],
            None => self.candidates(&pairing.current, isc, area),
        };
        let densities = pairing.density.as_ref().map(|(field, ratio)| {
            (self.candidates(field, isc.map(|isc| isc / ratio.abs()), area), ratio.abs())
        });
        let with_density = |current: Candidate| {
            let Some((densities, ratio)) = &densities else { return (current, None) };
            let meets_area = |density: &Candidate| {
                current.unit.dimension == Dimension::Ampere
                    && area.is_some_and(|area| agree(ratio * current.unit.scale / density.unit.scale, area))
            };
            let bonus = |density: &Candidate| if meets_area(density) { weight::MEETS_AREA } else { 0.0 };
            let best = heaviest(densities.iter().map(|d| Candidate { weight: d.weight + bonus(d), ..*d }));
            let is_known = current.is_known || best.is_some_and(|best| best.is_known && meets_area(&best));
            (
                Candidate {
                    weight: current.weight + best.map_or(0.0, |best| best.weight),
                    is_known,
                    ..current
                },
                best,
            )
        };
        let all = Vec::from_iter(currents.into_iter().map(with_density));
        Ok(all[place_of_max(all.iter().map(|(current, _)| current.weight))])
    }

    /// The heading's unit, or else all that the column could have. `isc` is in the column's own numbers.
    fn candidates(&self, field: &Field, isc: Option<f64>, area: Option<f64>) -> Vec<Candidate> {
        if let Some(unit) = field.heading.unit.filter(|unit| is_current(unit.dimension)) {
            return vec![Candidate { unit, weight: 0.0, is_known: true }];
        }
        let is_density = field.role == Role::Density;
        let stated = self.stated_unit(field);
        let currents = PREFIX_SCALES.map(|scale| Measure::new(Dimension::Ampere, scale));
        let densities = DENSITY_SCALES.map(|scale| Measure::new(Dimension::AmperePerCm2, scale));
        let usual = match is_density {
            true => densities[usize::from(self.largest_density > LARGEST_BARE_DENSITY)],
            false => currents[0],
        };
        let results = self.figures.stated.all(Topic::ShortCircuit);
        let weigh = |unit: Measure| {
            let per_area = unit.dimension == Dimension::AmperePerCm2;
            let own = isc.map(|isc| isc * unit.scale);
            let jsc = if per_area { own } else { own.zip(area).map(|(isc, area)| isc / area) };
            let isc = if per_area { own.zip(area).map(|(jsc, area)| jsc * area) } else { own };
            let meets = |figure: Figure| {
                let own = if figure.is_density() { jsc } else { isc };
                figure.statement.unit.is_some() && own.is_some_and(|own| agree(own, figure.value))
            };
            let meets_isc = self.figures.of(Topic::ShortCircuit).any(meets);
            let is_of_result =
                is_density && results.iter().take(8).any(|r| !r.is_bare && r.unit == Some(unit));
            let grounds = [
                (stated == Some(unit), weight::STATED),
                (meets_isc, weight::MEETS_ISC),
                (is_of_result && unit == usual, weight::UNIT_OF_RESULT),
                (unit == usual, if is_density { weight::USUAL_DENSITY } else { weight::USUAL_CURRENT }),
                (!is_density && !meets_isc && jsc.is_some_and(|jsc| jsc > HIGH_JSC), weight::TOO_BRIGHT),
            ];
            let decades =
                jsc.filter(|_| area.is_some()).map_or(0.0, |jsc| (jsc / USUAL_JSC).log10().abs().min(9.0));
            let weight = grounds.iter().filter(|ground| ground.0).map(|ground| ground.1).sum::<f64>();
            Candidate {
                unit,
                weight: weight + weight::DECADE * decades,
                is_known: grounds[..3].iter().any(|g| g.0),
            }
        };
        let units = stated.into_iter().chain(currents.into_iter().filter(|_| !is_density)).chain(densities);
        units.map(weigh).collect()
    }

    /// The unit that a setting gives for currents or densities.
    fn stated_unit(&self, field: &Field) -> Option<Measure> {
        let suits = |unit: &Measure| field.role != Role::Density || unit.dimension == Dimension::AmperePerCm2;
        let nearest = self.figures.stated.nearest(Topic::CurrentUnit, self.block.rows.start)?;
        let all =
            self.figures.stated.all(Topic::CurrentUnit).iter().take(8).filter_map(|statement| statement.unit);
        let same_kind =
            |unit: &Measure| (unit.dimension == Dimension::Ampere) == (field.role == Role::Current);
        nearest.unit.into_iter().chain(all).find(same_kind).or(nearest.unit.filter(suits))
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
        let crossing =
            Trial::new(field.column).curve(pairing.current.column).and_then(|curve| curve.metrics.voc);
        let by_voc = |voc: Figure| {
            let is_likely = !voc.statement.is_bare || voc.value < LARGEST_BARE_VOLTAGE;
            PREFIX_SCALES
                .into_iter()
                .find(|scale| is_likely && crossing.is_some_and(|at| agree(at * scale, voc.value)))
        };
        let stated =
            self.figures.stated.nearest(Topic::VoltageUnit, self.block.rows.start).and_then(|s| s.unit);
        let scale =
            stated.map(|unit| unit.scale).or_else(|| self.figures.of(Topic::OpenCircuit).find_map(by_voc));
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

    /// A unit that is written but not known is most likely not the base unit, `symbol`.
    fn refuse_unknown_unit(&self, field: &Field, quantity: &str, symbol: char) -> Result<()> {
        let Some(unknown) = field.unknown_unit(symbol) else { return Ok(()) };
        let cause = format!(
            "\"{unknown}\" above {} is no known unit of {quantity}; give the unit, as in --{quantity}-unit m{symbol}",
            field.describe()
        );
        Err(self.block.sheet.error(self.block.rows.start, cause))
    }
}

/// Why a `unit` that nothing in the file confirms may well be wrong.
fn doubt(pairing: &Pairing, unit: Measure, volts: f64, area: Option<f64>) -> Option<String> {
    let metrics = || Some(Trial::new(pairing.voltage.column).curve(pairing.current.column)?.metrics);
    if pairing.current.role == Role::Density {
        let is_high = metrics()?.isc? * unit.scale > ONE_SUN_JSC;
        return is_high.then(|| "which is more than one sun gives, so A/m² is as likely".into());
    }
    if unit != Measure::new(Dimension::Ampere, 1.0) {
        return Some("which suits the area and the other columns better than A".into());
    }
    let is_bright = || {
        let metrics = metrics()?;
        let (isc, voc) = (metrics.isc?, metrics.voc? * volts);
        Some(match area {
            Some(area) => isc / area > ONE_SUN_JSC,
            None => isc > HIGH_ISC.iter().find(|limit| voc < limit.0)?.1,
        })
    };
    let largest = |field: &Field| largest_magnitude(&Vec::from_iter(field.column.values()));
    let is_high = is_bright() == Some(true)
        || (largest(&pairing.voltage) * volts < HIGH_CURRENT.0 && largest(&pairing.current) > HIGH_CURRENT.1);
    is_high.then(|| "although such a cell seldom gives so much, and mA or mA/cm² is as likely".into())
}
