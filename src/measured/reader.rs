//! Finds every curve in a file, and names it.

use std::collections::HashSet;
use std::path::Path;

use super::columns::{self, Field, Pairing, Role};
use super::curve::Curve;
use super::heading::Heading;
use super::options::ReadOptions;
use super::scaling::Evidence;
use super::scans;
use super::stated::{Stated, Statement, Topic};
use super::table::{self, Block, Sheet};
use crate::constants::ZERO_CELSIUS;
use crate::error::{Error, Result};
use crate::limits;

/// A table with fewer rows is a summary if the file has a longer one.
const FEW_ROWS: usize = 5;

/// Reads the curves in a text file or a workbook, as an instrument or a person saved it.
pub fn read_curves(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<Curve>> {
    let path = path.as_ref();
    curves(table::read(path)?, &path.display().to_string(), options)
}

/// As [`read_curves`], for a file's contents; `file` names it in messages.
pub fn parse_curves(bytes: &[u8], file: &str, options: &ReadOptions) -> Result<Vec<Curve>> {
    curves(table::parse(bytes, file)?, file, options)
}

/// A curve with the parts that its name may be made of: sheet, title, heading and scan.
struct Found {
    curve: Curve,
    names: [String; 4],
}

fn curves(sheets: Vec<Sheet>, file: &str, options: &ReadOptions) -> Result<Vec<Curve>> {
    options.check()?;
    let sheets = sheets.into_iter().map(Sheet::upright).collect::<Result<Vec<_>>>()?;
    let blocks: Vec<Vec<Block>> = sheets.iter().map(Sheet::blocks).collect();
    let mut stated: Vec<Stated> =
        sheets.iter().zip(&blocks).map(|(s, blocks)| Stated::of(s, blocks)).collect();
    let tables = tables(&blocks, options);
    for settings in (0..sheets.len()).filter(|&k| tables.iter().all(|table| table.0 != k)).take(8) {
        let settings = std::mem::take(&mut stated[settings]);
        stated.iter_mut().for_each(|own| own.complete_from(&settings));
    }

    let (mut found, mut faults) = (Vec::new(), Vec::new());
    for (sheet, block, fields) in &tables {
        block.check_commas()?;
        let densities = fields.iter().filter(|field| field.role == Role::Density);
        let largest_density =
            densities.flat_map(|field| field.column.values()).fold(0.0, |most, j| j.abs().max(most));
        let evidence = Evidence { block, stated: &stated[*sheet], options, largest_density };
        for pairing in columns::pair(block, fields.clone(), options)? {
            read_pairing(&evidence, &pairing, &mut found, &mut faults)?;
        }
    }
    let Some(first) = found.first_mut() else {
        return Err(faults.into_iter().next().unwrap_or_else(|| no_curve(&blocks, file, options)));
    };
    first.curve.notes.extend(faults.iter().take(8).map(|fault| format!("passed over {fault}")));
    let taken: HashSet<_> = tables.iter().map(|(sheet, block, _)| (*sheet, block.rows.start)).collect();
    for (sheet, blocks) in blocks.iter().enumerate() {
        first
            .curve
            .notes
            .extend(table::passed_over(blocks, |block| taken.contains(&(sheet, block.rows.start))));
    }
    Ok(named(found, file))
}

/// The blocks that hold curves, each with its sheet's number and its columns.
fn tables<'a>(
    blocks: &'a [Vec<Block>],
    options: &ReadOptions,
) -> Vec<(usize, &'a Block<'a>, Vec<Field<'a>>)> {
    let mut tables: Vec<(usize, &Block, Vec<Field>)> = Vec::new();
    for (sheet, block) in blocks.iter().enumerate().flat_map(|(k, blocks)| blocks.iter().map(move |b| (k, b)))
    {
        let mut fields = columns::fields(block);
        let places = |fields: &[Field]| Vec::from_iter(fields.iter().map(|field| field.column.index));
        // A second scan may follow the first under a mere title.
        if let Some((_, before, earlier)) = tables.last().filter(|table| table.0 == sheet)
            && fields.iter().all(|field| {
                field
                    .column
                    .headings
                    .first()
                    .is_none_or(|own| own.0 < before.rows.end || field.column.index == 0)
            })
            && columns::is_named(earlier)
            && places(earlier) == places(&fields)
        {
            for (field, earlier) in fields.iter_mut().zip(earlier) {
                (field.heading, field.role) = (earlier.heading.clone(), earlier.role);
            }
        }
        tables.push((sheet, block, fields));
    }
    let longest =
        |tables: &[(usize, &Block, Vec<Field>)]| tables.iter().map(|t| t.1.rows.len()).max().unwrap_or(0);
    if longest(&tables) >= 2 * FEW_ROWS {
        tables.retain(|table| table.1.rows.len() >= FEW_ROWS);
    }
    let is_chosen = options.voltage_column.is_some() && options.current_column.is_some();
    if tables.iter().any(|table| columns::is_named(&table.2)) && !is_chosen {
        tables.retain(|table| columns::is_named(&table.2));
    } else {
        let least = longest(&tables) / 4;
        tables.retain(|table| table.1.rows.len() > least);
    }
    tables
}

fn read_pairing(
    evidence: &Evidence,
    pairing: &Pairing,
    found: &mut Vec<Found>,
    faults: &mut Vec<Error>,
) -> Result<()> {
    let Evidence { block, stated, options, .. } = *evidence;
    let pairs = block.pairs(pairing.voltage.column, pairing.current.column);
    let scaling = evidence.scaling(pairing, &pairs)?;
    let statement = |topic| stated.nearest(topic, block.rows.start).map(Statement::in_base_unit);
    let celsius = |value: f64| if value > 200.0 { value - ZERO_CELSIUS } else { value };
    for scan in scans::split(block, &pairs) {
        let points = scan.points.iter().map(|&k| (pairs.x[k] * scaling.volts, pairs.y[k] * scaling.amperes));
        match Curve::from_points(points.collect(), scaling.area, statement(Topic::Compliance), options) {
            Ok(mut curve) => {
                curve
                    .notes
                    .splice(0..0, scaling.notes.iter().chain(&pairing.note).chain(&pairs.notes).cloned());
                curve.temperature = statement(Topic::Temperature).map(celsius);
                let sheet = block.sheet.name.clone().unwrap_or_default();
                let names = [sheet, title(block, pairing), pairing.current.heading.name.clone(), scan.name];
                found.push(Found { curve, names });
            }
            Err(why) => faults
                .push(block.sheet.error(block.rows.start, format!("{}: {why}", pairing.current.describe()))),
        }
        if found.len() + faults.len() > limits::CURVES {
            let message = format!("more than the limit of {} curves in one file; split it", limits::CURVES);
            return Err(block.sheet.error(block.rows.start, message));
        }
    }
    Ok(())
}

/// The nearest text above the pair that is neither a quantity's name nor a unit, such as `Pixel 2`.
fn title(block: &Block, pairing: &Pairing) -> String {
    let is_title = |text: &str| {
        let heading = Heading::parse(text);
        !heading.words.is_empty()
            && (heading.words.len() > 1 || columns::role_by_name(&heading) == Role::Unknown)
    };
    let own = [&pairing.current, &pairing.voltage].map(|field| &field.heading.name);
    let above = [&pairing.current, &pairing.voltage].into_iter().flat_map(|field| &field.column.headings);
    let is_near = |row: usize| {
        (row + 1..block.rows.start)
            .all(|between| block.sheet.row(between).iter().all(|c| c.number().is_none()))
    };
    let titles = above
        .filter(|(row, text)| is_title(text) && !own.contains(&&Heading::parse(text).name) && is_near(*row));
    titles.min_by_key(|(row, _)| std::cmp::Reverse(*row)).map(|(_, text)| text.clone()).unwrap_or_default()
}

/// Names each curve by the parts that tell it from the others.
fn named(found: Vec<Found>, file: &str) -> Vec<Curve> {
    let differs = |part: usize| found.iter().any(|other| other.names[part] != found[0].names[part]);
    let mut parts: Vec<usize> = Vec::new();
    let count_names = |parts: &[usize]| {
        let names = found.iter().map(|one| Vec::from_iter(parts.iter().map(|&part| &one.names[part])));
        names.collect::<HashSet<_>>().len()
    };
    for part in [0, 2, 3, 1].into_iter().filter(|&part| differs(part)) {
        let before = count_names(&parts);
        parts.push(part);
        if count_names(&parts) == before {
            parts.pop();
        }
    }
    parts.sort_unstable();
    let mut seen = HashSet::new();
    let is_alone = found.len() == 1;
    let name = |(place, Found { curve, names }): (usize, Found)| {
        let words = parts.iter().map(|&part| names[part].as_str()).filter(|word| !word.is_empty());
        let mut name = if is_alone { names[2].clone() } else { words.collect::<Vec<_>>().join(" ") };
        if name.is_empty() {
            name = format!("curve {}", place + 1);
        } else if !seen.insert(name.to_lowercase()) {
            name = format!("{name} (curve {})", place + 1);
        }
        Curve { file: file.to_owned(), name, number: place + 1, ..curve }
    };
    found.into_iter().enumerate().map(name).collect()
}

fn no_curve(blocks: &[Vec<Block>], file: &str, options: &ReadOptions) -> Error {
    let Some(block) = blocks.iter().flatten().max_by_key(|block| block.rows.len()) else {
        return Error::input(format!("{file}: found no table with a voltage and a current in each row"));
    };
    let columns: Vec<String> = columns::fields(block).iter().take(12).map(Field::describe).collect();
    let asked: Vec<&str> = [&options.voltage_column, &options.current_column]
        .into_iter()
        .flatten()
        .map(String::as_str)
        .collect();
    let lack = match asked[..] {
        [] => "found no voltage and current".into(),
        _ => format!("found no curve with the column \"{}\"", asked.join("\" and \"")),
    };
    let cure = "choose them with --voltage-column and --current-column";
    block.sheet.error(block.rows.start, format!("{lack} among {}; {cure}", columns.join(", ")))
}
