//! Which columns of a block are voltages and currents, and which belong together.

use super::field::{Field, Role, fields};
use super::figures::Figures;
use super::options::ReadOptions;
use super::shape::{Shape, Trial};
use super::stated::Topic;
use super::unheaded;
use crate::error::Result;
use crate::math::least_squares::{largest_magnitude, median};
use crate::tables::Block;
use crate::units::headings::Dimension;

/// The columns of one curve.
pub(super) struct Pairing<'a> {
    pub voltage: Field<'a>,
    pub current: Field<'a>,
    /// The same current per area, and the first column's numbers over this one's.
    pub density: Option<(Field<'a>, f64)>,
    pub notes: Vec<String>,
}

/// Reverse scans may be listed as measured, beside the voltages of a forward scan. Only the file's own
/// figures can show it, since upside down such a scan still looks like a poor cell's.
pub(super) fn turn_reverse_scans(block: &mut Block, figures: &Figures) {
    if block.columns.len() < 3 || figures.of(Topic::OpenCircuit).nth(1).is_none() {
        return;
    }
    let fields = fields(block);
    let voltages = Vec::from_iter(fields.iter().filter(|field| field.role == Role::Voltage));
    let [voltage] = voltages[..] else { return };
    let trial = Trial::new(voltage.column);
    let turned = |field: &Field| {
        let is_whole = field.column.entries.len() == voltage.column.entries.len();
        let could_be = is_whole && (field.is_current() || field.role == Role::Unknown);
        if !could_be || figures.meets(&trial.curve(field.column)?, Topic::OpenCircuit) {
            return None;
        }
        let mirrored = field.column.mirrored();
        figures.all_met_by(&trial.curve(&mirrored)?).then_some(mirrored)
    };
    let turned = Vec::from_iter(fields.iter().enumerate().filter_map(|(k, field)| Some((k, turned(field)?))));
    for (place, column) in turned {
        block.columns[place] = column;
    }
}

/// The curves of a block; none if it lacks a column that `options` name.
pub(super) fn pair<'a>(
    block: &Block,
    mut fields: Vec<Field<'a>>,
    figures: &Figures,
    options: &ReadOptions,
) -> Result<Vec<Pairing<'a>>> {
    for (name, is_voltage) in [(&options.voltage_column, true), (&options.current_column, false)] {
        let Some(name) = name else { continue };
        if !fields.iter().any(|field| field.answers_to(name)) {
            return Ok(Vec::new());
        }
        for field in &mut fields {
            let has_role = if is_voltage { field.role == Role::Voltage } else { field.is_current() };
            match (field.answers_to(name), has_role) {
                (true, false) => field.role = if is_voltage { Role::Voltage } else { Role::Current },
                (false, true) => field.role = Role::Other,
                _ => {}
            }
        }
    }
    if options.current_column.is_none() {
        admit_results(&mut fields);
        dismiss_powers(&mut fields);
    }
    let notes = unheaded::assign_roles(&mut fields, figures)
        .map_err(|why| block.sheet.error(block.rows.start, why))?;
    let first_choice = |mut of_a_kind: Vec<Field<'a>>| {
        if !of_a_kind.iter().all(Field::is_second_choice) {
            of_a_kind.retain(|field| !field.is_second_choice());
        }
        of_a_kind
    };
    let currents = first_choice(fields.iter().filter(|field| field.is_current()).cloned().collect());
    let voltages = first_choice(fields.into_iter().filter(|field| field.role == Role::Voltage).collect());
    let (Some(first_current), Some(last_voltage)) = (currents.first(), voltages.last()) else {
        return Ok(Vec::new());
    };
    let is_in_ranks =
        voltages.len() == currents.len() && last_voltage.column.index < first_current.column.index;
    let voltage_leads = voltages[0].column.index < first_current.column.index;

    let mut pairings: Vec<Pairing> = Vec::new();
    for (place, current) in currents.into_iter().enumerate() {
        let left = voltages.partition_point(|voltage| voltage.column.index < current.column.index);
        let nearest = if voltage_leads { left.saturating_sub(1) } else { left.min(voltages.len() - 1) };
        let voltage = likeliest(&voltages, if is_in_ranks { place } else { nearest }, &current).clone();
        let same_voltage =
            pairings.iter_mut().rev().take(8).filter(|p| p.voltage.column.index == voltage.column.index);
        let twin =
            same_voltage.filter_map(|p| Some((restating_ratio(block, &p.current, &current)?, p))).next();
        match twin {
            Some((ratio, twin)) if twin.current.role == Role::Current && current.role == Role::Density => {
                twin.density = Some((current, ratio));
            }
            Some((ratio, twin)) if twin.current.role != current.role => {
                twin.density = Some((std::mem::replace(&mut twin.current, current), 1.0 / ratio));
            }
            Some(_) => {}
            None => pairings.push(Pairing { voltage, current, density: None, notes: notes.clone() }),
        }
    }
    Ok(pairings)
}

/// The voltage at `place`, unless the current does not follow it and is a cell's against another nearby.
fn likeliest<'a, 'b>(voltages: &'b [Field<'a>], place: usize, current: &Field) -> &'b Field<'a> {
    let shape = |voltage: &Field| Trial::new(voltage.column).shape(current.column);
    let is_doubtful = voltages.len() > 1 && shape(&voltages[place]) == Shape::NoCurve;
    let nearby = voltages.iter().skip(place.saturating_sub(3)).take(7);
    nearby.filter(|_| is_doubtful).find(|voltage| shape(voltage) == Shape::Cell).unwrap_or(&voltages[place])
}

/// A column headed `Jsc` is the current itself, if there is no other and it makes a cell's curve.
fn admit_results(fields: &mut [Field]) {
    let Some(voltage) = fields.iter().find(|field| field.role == Role::Voltage) else { return };
    if fields.iter().any(Field::is_current) {
        return;
    }
    let trial = Trial::new(voltage.column);
    for field in fields.iter_mut().filter(|field| field.heading.has_word(&["isc", "jsc", "sc"])) {
        if trial.shape(field.column) == Shape::Cell {
            let per_area = field.heading.unit.map(|unit| unit.dimension == Dimension::AmperePerCm2);
            let is_density = per_area.unwrap_or_else(|| field.heading.has_word(&["j", "jsc"]));
            field.role = if is_density { Role::Density } else { Role::Current };
        }
    }
}

/// A column headed like `P (A)` is a power with a mistyped unit, if it is a nearby voltage times a current.
fn dismiss_powers(fields: &mut [Field]) {
    /// The factors stand within so many columns of their product.
    const REACH: usize = 3;
    for k in 0..fields.len() {
        let Field { heading, column, .. } = &fields[k];
        if !fields[k].is_current() || !(heading.has_word(&["p"]) || heading.has_stem(&["power"])) {
            continue;
        }
        let nearby = || fields.iter().take(k + REACH + 1).skip(k.saturating_sub(REACH));
        let is_product = |voltage: &Field, current: &Field| {
            let [p, v, i] = [*column, voltage.column, current.column].map(|c| Vec::from_iter(c.values()));
            unheaded::is_product(&p, &v, &i)
        };
        let currents = || nearby().filter(|other| other.is_current() && other.column.index != column.index);
        if nearby().any(|v| v.role == Role::Voltage && currents().any(|i| is_product(v, i))) {
            fields[k].role = Role::Other;
        }
    }
}

/// `a` over `b`, if `b` is the same current in another unit, per area or with the other sign.
fn restating_ratio(block: &Block, a: &Field, b: &Field) -> Option<f64> {
    let pairs = block.pairs(a.column, b.column);
    let largest = largest_magnitude(&pairs.x);
    let points = || pairs.x.iter().zip(&pairs.y);
    let ratio = median(points().filter(|(a, _)| a.abs() > 0.3 * largest).map(|(a, b)| a / b));
    let is_proportional = ratio.is_normal() && points().all(|(a, b)| (a - ratio * b).abs() <= 5e-3 * largest);
    let decades = ratio.abs().log10();
    let is_other_unit =
        (decades / 3.0 - (decades / 3.0).round()).abs() < 1e-3 && (ratio < 0.0 || decades.abs() > 1.0);
    (is_proportional && (a.role != b.role || is_other_unit)).then_some(ratio)
}
