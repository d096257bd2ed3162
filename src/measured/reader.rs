//! Finds every curve in a file, and names it.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use super::columns::{self, Pairing};
use super::curve::Curve;
use super::field::{self, Field, Role};
use super::figures::{Figure, Figures};
use super::options::ReadOptions;
use super::scaling::Evidence;
use super::scans;
use super::shape::Shape;
use super::stated::{Stated, Statement, Topic};
use crate::error::{Error, Result};
use crate::limits;
use crate::tables::heading::Heading;
use crate::tables::{self, Block, Sheet};
use crate::units::constants::ZERO_CELSIUS;

/// A table with fewer rows is a summary if the file has a longer one.
const FEW_ROWS: usize = 5;
/// Columns that fall into more sweeps than this, of which hardly any is a curve, are a log of something else.
const MANY_SWEEPS: usize = 20;

/// Reads the curves in a text file or a workbook, as an instrument or a person saved it.
pub fn read_curves(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<Curve>> {
    let path = path.as_ref();
    curves(tables::read(path)?, &path.display().to_string(), options)
}

/// As [`read_curves`], for a file's contents; `file` names it in messages.
pub fn parse_curves(bytes: &[u8], file: &str, options: &ReadOptions) -> Result<Vec<Curve>> {
    curves(tables::parse(bytes, file)?, file, options)
}

/// A curve with the parts that its name may be made of: sheet, title, heading and scan.
struct Found {
    curve: Curve,
    names: [String; 4],
    shape: Shape,
    is_density: bool,
    /// The words that head its current and the width of its table, which the pixels of one device share.
    kind: (Vec<String>, usize),
    /// Where it was read.
    source: String,
}

/// A block with its sheet's number and its columns.
type Table<'a> = (usize, &'a Block<'a>, Vec<Field<'a>>);

/// What some of a file's tables give.
#[derive(Default)]
struct Reading {
    found: Vec<Found>,
    faults: Vec<Error>,
}

impl Reading {
    fn has_cell(&self) -> bool {
        self.found.iter().any(|one| one.shape == Shape::Cell)
    }

    /// Beside a cell's curve, what is no curve and is headed otherwise is a monitor or a log.
    fn drop_side_columns(&mut self) -> Vec<String> {
        let cells = self.found.iter().filter(|one| one.shape == Shape::Cell);
        let kinds: HashSet<_> = cells.map(|one| one.kind.clone()).collect();
        let is_aside =
            |one: &mut Found| one.shape == Shape::NoCurve && !kinds.is_empty() && !kinds.contains(&one.kind);
        let aside = self.found.extract_if(.., is_aside);
        let mut notes =
            Vec::from_iter(aside.map(|one| format!("passed over {}, which is no curve", one.source)));
        notes.dedup();
        notes.truncate(8);
        notes
    }
}

fn curves(sheets: Vec<Sheet>, file: &str, options: &ReadOptions) -> Result<Vec<Curve>> {
    options.check()?;
    let unstored = tables::unstored_formula(&sheets);
    let sheets = sheets.into_iter().map(Sheet::in_columns).collect::<Result<Vec<_>>>()?;
    match (checked_curves(&sheets, file, options), unstored) {
        (Ok(mut curves), Some(unstored)) if curves.iter().any(|curve| Shape::of(curve) == Shape::Cell) => {
            // A curve's own sheet has given it a warning.
            if !curves.iter().any(|curve| curve.warnings.contains(&unstored.to_string())) {
                curves[0].notes.push(format!("passed over {unstored}"));
            }
            Ok(curves)
        }
        (_, Some(unstored)) => Err(unstored),
        (outcome, None) => outcome,
    }
}

fn checked_curves(sheets: &[Sheet], file: &str, options: &ReadOptions) -> Result<Vec<Curve>> {
    let mut blocks: Vec<Vec<Block>> = sheets.iter().map(Sheet::blocks).collect();
    let mut stated: Vec<Stated> =
        sheets.iter().zip(&blocks).map(|(s, blocks)| Stated::of(s, blocks)).collect();
    for (blocks, stated) in blocks.iter_mut().zip(&stated) {
        let figures = Figures { stated, rows: 0..usize::MAX };
        blocks.iter_mut().for_each(|block| columns::turn_reverse_scans(block, &figures));
    }
    let (mut tables, others) = tables(&blocks, options);
    for settings in (0..sheets.len()).filter(|&k| tables.iter().all(|table| table.0 != k)).take(8) {
        let settings = stated[settings].clone();
        stated.iter_mut().for_each(|own| own.complete_from(&settings));
    }

    let mut reading = read_tables(&tables, &stated, options)?;
    if !reading.has_cell()
        && let Ok(second) = read_tables(&others, &stated, options)
        && second.has_cell()
    {
        (reading, tables) = (second, others);
    }
    let mut notes = if options.current_column.is_none() { reading.drop_side_columns() } else { Vec::new() };
    if !reading.has_cell() {
        let warning = "no curve in the file looks like a cell's; if one should, choose its columns with \
                       --voltage-column and --current-column";
        reading.found.iter_mut().for_each(|one| one.curve.warnings.push(warning.into()));
    }
    let Reading { mut found, faults } = reading;
    let Some(first) = found.first_mut() else {
        return Err(faults.into_iter().next().unwrap_or_else(|| no_curve(&blocks, file, options)));
    };
    notes.extend(faults.iter().take(8).map(|fault| format!("passed over {fault}")));
    let taken: HashSet<_> = tables.iter().map(|(sheet, block, _)| (*sheet, block.rows.start)).collect();
    for (sheet, blocks) in blocks.iter().enumerate() {
        notes.extend(tables::passed_over(blocks, |block| taken.contains(&(sheet, block.rows.start))));
    }
    first.curve.notes.extend(notes);
    Ok(named(found, file))
}

/// Reads each table, and then sets its curves against the figures that stand around it.
fn read_tables(tables: &[Table], stated: &[Stated], options: &ReadOptions) -> Result<Reading> {
    let mut reading = Reading::default();
    for tables in tables.chunk_by(|a, b| a.0 == b.0) {
        let figures = |k: usize| {
            let from = k.checked_sub(1).map_or(0, |before| tables[before].1.rows.end);
            let to = tables.get(k + 1).map_or(usize::MAX, |after| after.1.rows.start);
            Figures { stated: &stated[tables[k].0], rows: from..to }
        };
        let mut pairings = Vec::new();
        for (k, (_, block, fields)) in tables.iter().enumerate() {
            block.check_commas()?;
            pairings.push(columns::pair(block, fields.clone(), &figures(k), options)?);
        }
        let (mut before, all) = (0, pairings.iter().map(Vec::len).sum());
        let mut starts = vec![reading.found.len()];
        for (k, ((_, block, fields), pairings)) in tables.iter().zip(&pairings).enumerate() {
            let densities = fields.iter().filter(|field| field.role == Role::Density);
            let currents =
                pairings.iter().map(|pairing| &pairing.current).filter(|f| f.role == Role::Density);
            let values = densities.chain(currents).flat_map(|field| field.column.values());
            let largest_density = values.fold(0.0, |most, j| j.abs().max(most));
            let curves = [before, pairings.len(), all];
            let evidence = Evidence { block, figures: figures(k), options, largest_density, curves };
            for (place, pairing) in pairings.iter().enumerate() {
                read_pairing(&evidence, pairing, place, &mut reading)?;
            }
            before += pairings.len();
            starts.push(reading.found.len());
        }
        for k in 0..tables.len() {
            let (own, around) =
                (starts[k]..starts[k + 1], starts[k.saturating_sub(1)]..starts[tables.len().min(k + 2)]);
            let curves =
                |range: Range<usize>| Vec::from_iter(reading.found[range].iter().map(|one| &one.curve));
            let Some(is_density) = reading.found[own.clone()].first().map(|one| one.is_density) else {
                continue;
            };
            // Only the file's own area leads from its densities to its currents.
            let has_area = options.area.is_none() && !stated[tables[k].0].all(Topic::Area).is_empty();
            let is_comparable = |figure: Figure| has_area || figure.is_density() == is_density;
            let warning = figures(k).contradiction(&curves(own.clone()), &curves(around), is_comparable);
            let count = own.len();
            for (place, Found { curve, .. }) in reading.found[own].iter_mut().enumerate() {
                let warning = warning.clone().or_else(|| figures(k).lone_contradiction(curve, place, count));
                curve.warnings.extend(warning);
            }
        }
    }
    Ok(reading)
}

/// The blocks that are headed as curves, or else the longest; and those to try if they hold none.
fn tables<'a>(blocks: &'a [Vec<Block>], options: &ReadOptions) -> (Vec<Table<'a>>, Vec<Table<'a>>) {
    let mut tables: Vec<Table> = Vec::new();
    for (sheet, block) in blocks.iter().enumerate().flat_map(|(k, blocks)| blocks.iter().map(move |b| (k, b)))
    {
        let mut fields = field::fields(block);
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
            && field::is_named(earlier)
            && places(earlier) == places(&fields)
        {
            for (field, earlier) in fields.iter_mut().zip(earlier) {
                (field.heading, field.role) = (earlier.heading.clone(), earlier.role);
            }
        }
        tables.push((sheet, block, fields));
    }
    let longest = |tables: &[Table]| tables.iter().map(|t| t.1.rows.len()).max().unwrap_or(0);
    if longest(&tables) >= 2 * FEW_ROWS {
        tables.retain(|table| table.1.rows.len() >= FEW_ROWS);
    }
    let is_chosen = options.voltage_column.is_some() && options.current_column.is_some();
    let by_name = tables.iter().any(|table| field::is_named(&table.2)) && !is_chosen;
    let least = longest(&tables) / 4;
    let is_first =
        |table: &Table| if by_name { field::is_named(&table.2) } else { table.1.rows.len() > least };
    let (first, mut others): (Vec<_>, Vec<_>) = tables.into_iter().partition(is_first);
    others.retain(|table| table.1.rows.len() >= 2 * FEW_ROWS);
    (first, others)
}

fn read_pairing(evidence: &Evidence, pairing: &Pairing, place: usize, reading: &mut Reading) -> Result<()> {
    let Evidence { block, options, figures: Figures { stated, .. }, .. } = *evidence;
    let Reading { found, faults } = reading;
    let pairs = block.pairs(pairing.voltage.column, pairing.current.column);
    let scaling = evidence.scaling(pairing, place, &pairs)?;
    let (first, source) = (
        found.len(),
        format!("{} from {} on", pairing.current.describe(), block.sheet.place(block.rows.start)),
    );
    let kind = Vec::from_iter(
        pairing
            .current
            .heading
            .words
            .iter()
            .filter(|word| word.len() > 1 && word.starts_with(char::is_alphabetic))
            .cloned(),
    );
    let statement = |topic| stated.nearest(topic, block.rows.start).map(Statement::in_base_unit);
    let celsius = |value: f64| if value > 200.0 { value - ZERO_CELSIUS } else { value };
    for scan in scans::split(block, &pairs) {
        let points = scan.points.iter().map(|&k| (pairs.x[k] * scaling.volts, pairs.y[k] * scaling.amperes));
        match Curve::from_points(points.collect(), scaling.area, statement(Topic::Compliance), options) {
            Ok(mut curve) => {
                curve
                    .notes
                    .splice(0..0, scaling.notes.iter().chain(&pairing.notes).chain(&pairs.notes).cloned());
                curve.temperature = statement(Topic::Temperature).map(celsius);
                let sheet = block.sheet.name.clone().unwrap_or_default();
                let names = [sheet, title(block, pairing), pairing.current.heading.name.clone(), scan.name];
                curve.warnings.extend_from_slice(&scaling.warnings);
                curve.warnings.extend(block.sheet.unstored_formula().map(|why| why.to_string()));
                let (shape, is_density) = (Shape::of(&curve), scaling.is_density);
                found.push(Found {
                    curve,
                    names,
                    shape,
                    is_density,
                    kind: (kind.clone(), block.columns.len()),
                    source: source.clone(),
                });
            }
            Err(why) => faults
                .push(block.sheet.error(block.rows.start, format!("{}: {why}", pairing.current.describe()))),
        }
        if found.len() + faults.len() > limits::CURVES {
            let message = format!("more than the limit of {} curves in one file; split it", limits::CURVES);
            return Err(block.sheet.error(block.rows.start, message));
        }
    }
    let (count, cells) =
        (found.len() - first, found[first..].iter().filter(|one| one.shape == Shape::Cell).count());
    if count > MANY_SWEEPS
        && 4 * cells < count
        && (options.voltage_column.is_none() || options.current_column.is_none())
    {
        found.truncate(first);
        let why = format!(
            "{} against {} goes back and forth {count} times with hardly a cell's curve, as a log over time \
             does; to read it anyway, give --voltage-column and --current-column",
            pairing.current.describe(),
            pairing.voltage.describe()
        );
        faults.push(block.sheet.error(block.rows.start, why));
    }
    Ok(())
}

/// The nearest text above the pair that is neither a quantity's name nor a unit, such as `Pixel 2`.
fn title(block: &Block, pairing: &Pairing) -> String {
    let is_title = |text: &str| {
        let heading = Heading::parse(text);
        !heading.words.is_empty()
            && (heading.words.len() > 1 || field::role_by_name(&heading) == Role::Unknown)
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
    let name = |(place, Found { curve, names, .. }): (usize, Found)| {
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
    let columns: Vec<String> = field::fields(block).iter().take(12).map(Field::describe).collect();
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
