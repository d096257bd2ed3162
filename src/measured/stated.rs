//! What a file says above, beside or below its curves: the area, the units, its own results.

use std::collections::HashMap;
use std::ops::Range;

use super::field::{Role, role_by_name};
use crate::limits;
use crate::tables::heading::Heading;
use crate::tables::{Block, Cell, Sheet, list};
use crate::units::headings::{Dimension, Measure};

/// Settings beside a curve stand within this many rows of its start.
const ROWS_BESIDE: usize = 200;
const AREA_STEMS: [&str; 7] = ["area", "fläche", "flaeche", "surface", "área", "面积", "面積"];
const OTHER_DEVICES: [&str; 5] = ["ref", "monitor", "lamp", "ambient", "room"];
/// Results that are not those of the sweep as it was measured.
const OTHER_RESULTS: [&str; 10] =
    ["coef", "nominal", "stc", "rated", "target", "calib", "pseudo", "delta", "start", "stop"];
/// One sun gives at most 0.07 A/cm², so a bare density above this is more likely in mA/cm².
pub(super) const LARGEST_BARE_DENSITY: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Topic {
    Area,
    Temperature,
    Compliance,
    ShortCircuit,
    OpenCircuit,
    FillFactor,
    VoltageUnit,
    CurrentUnit,
}

#[derive(Clone, Debug)]
pub(super) struct Statement {
    pub row: usize,
    label: String,
    /// As written, each with its column if they stand in a row; there may be one for each curve.
    /// 1 for a statement of a unit.
    pub values: Vec<(Option<usize>, f64)>,
    pub unit: Option<Measure>,
    /// Whether the file gives no unit, so that any in `unit` is only likely.
    pub is_bare: bool,
}

impl Statement {
    fn new(row: usize, values: Vec<(Option<usize>, f64)>, unit: Option<Measure>) -> Self {
        Self { row, label: String::new(), values, unit, is_bare: unit.is_none() }
    }

    pub(super) fn scale(&self) -> f64 {
        self.unit.map_or(1.0, |unit| unit.scale)
    }

    /// The first value in the base unit, which a bare number is taken to be in.
    pub(super) fn in_base_unit(&self) -> f64 {
        self.values[0].1 * self.scale()
    }
}

/// The statements of one sheet, by row.
#[derive(Clone, Default)]
pub(super) struct Stated(HashMap<Topic, Vec<Statement>>);

impl Stated {
    pub(super) fn of(sheet: &Sheet, blocks: &[Block]) -> Self {
        let (mut stated, mut mentioned) = (Self::default(), None);
        let mut blocks = blocks.iter().peekable();
        for row in 0..sheet.rows() {
            while blocks.next_if(|block| block.rows.end <= row).is_some() {}
            let block = blocks.peek().copied().filter(|block| block.rows.start <= row);
            if block.is_some_and(|block| row > block.rows.start + ROWS_BESIDE) {
                continue;
            }
            let is_heading =
                blocks.peek().is_some_and(|b| b.rows.len() > 4 && (row + 1..row + 3).contains(&b.rows.start));
            for (column, cell) in sheet.row(row).iter().enumerate().take(256) {
                let Some(text) = cell.text().filter(|text| text.len() < 500) else { continue };
                if let Some((label, values)) =
                    text.split_once([':', '=']).and_then(|(a, b)| Some((a, listed(b)?)))
                {
                    let heading = Heading::parse(label);
                    stated.add_value(&heading, Statement::new(row, values, heading.unit));
                    continue;
                }
                mentioned = mentioned.or_else(|| area_in_sentence(text, row));
                let clauses = text.split([';', '|', '\t']).flat_map(|part| part.split(", "));
                clauses.for_each(|clause| stated.read_clause(clause, row));
                stated.read_label(sheet, row, column, is_heading, block);
            }
        }
        if let Some(area) = mentioned {
            stated.0.entry(Topic::Area).or_insert_with(|| vec![area]);
        }
        stated
    }

    /// The last statement above `row`, or else the first.
    pub(super) fn nearest(&self, topic: Topic, row: usize) -> Option<&Statement> {
        let all = self.0.get(&topic)?;
        let above = all.partition_point(|statement| statement.row < row);
        // Of neighbours such as the active and the total area, the first counts.
        let mut nearest = above.saturating_sub(1);
        while nearest > 0 && above - nearest < 4 && all[nearest - 1].row + 2 >= all[above - 1].row {
            nearest -= 1;
        }
        all.get(nearest)
    }

    pub(super) fn all(&self, topic: Topic) -> &[Statement] {
        self.0.get(&topic).map_or(&[], Vec::as_slice)
    }

    pub(super) fn within(&self, topic: Topic, rows: Range<usize>) -> &[Statement] {
        let all = self.all(topic);
        let [from, to] =
            [rows.start, rows.end].map(|row| all.partition_point(|statement| statement.row < row));
        &all[from..to.max(from)]
    }

    /// Takes over the topics of a sheet of settings that this one is silent on.
    pub(super) fn complete_from(&mut self, other: &Self) {
        for (topic, statements) in &other.0 {
            let first = statements.iter().take(2).map(|first| Statement {
                row: 0,
                values: first.values.iter().map(|&(_, value)| (None, value)).collect(),
                ..first.clone()
            });
            self.0.entry(*topic).or_insert_with(|| first.collect());
        }
    }

    /// `Area = 0.16 cm2`, `Current in mA` or `Units: mV mA`, within one cell.
    fn read_clause(&mut self, clause: &str, row: usize) {
        let before_number =
            |&(at, _): &(usize, &str)| clause[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let cut =
            clause.find([':', '=']).or_else(|| clause.match_indices(' ').find(before_number).map(|at| at.0));
        let (label, rest) = cut.map_or((clause, ""), |at| (&clause[..at], clause[at + 1..].trim()));
        let heading = Heading::parse(label);
        if let Cell::Number(value, unit) = Cell::parse(rest, Default::default()) {
            return self.add_value(&heading, Statement::new(row, vec![(None, value)], unit.or(heading.unit)));
        }
        let is_sentence = label.contains(" in ") || heading.has_stem(&["unit", "einheit"]);
        let named =
            Measure::parse(rest).or(Heading::parse(rest).unit).or(heading.unit.filter(|_| is_sentence));
        let has_units = self.0.get(&Topic::VoltageUnit).or(self.0.get(&Topic::CurrentUnit));
        // The second of `Units: mV, mA`.
        let continues =
            heading.words.is_empty() && has_units.and_then(|all| all.last()).is_some_and(|s| s.row == row);
        if heading.has_stem(&["unit", "einheit"]) && Measure::parse(rest).is_none() {
            rest.split([' ', ',']).filter_map(Measure::parse).for_each(|unit| self.add_unit(unit, row));
        }
        if let Some(unit) = named.filter(|_| is_about_units(&heading)).or(heading.unit.filter(|_| continues))
        {
            self.add_unit(unit, row);
        }
    }

    /// A label with its value to the right of it, to the left or below.
    fn read_label(
        &mut self,
        sheet: &Sheet,
        row: usize,
        column: usize,
        is_heading: bool,
        block: Option<&Block>,
    ) {
        let heading = Heading::parse(sheet.cell(row, column).text().unwrap_or_default());
        let unit_in = |cell: &Cell| Measure::parse(cell.text()?);
        let mut right =
            sheet.row(row)[column + 1..].iter().take(4).filter(|c| !matches!(c, Cell::Empty | Cell::Missing));
        if is_about_units(&heading) && heading.unit.is_none() && (!is_heading || heading.has_stem(&["unit"]))
        {
            let units = right.clone().filter(|cell| cell.text() != Some("in")).map_while(unit_in);
            units.for_each(|unit| self.add_unit(unit, row));
        }
        let first = right.next();
        let unit_first = first.and_then(unit_in);
        let beside = if unit_first.is_some() { right.next() } else { first };
        let left = column.checked_sub(1).map(|left| sheet.cell(row, left)).filter(|_| unit_first.is_none());
        if let Some(values) = beside.and_then(Cell::text).and_then(listed) {
            return self.add_value(&heading, Statement::new(row, values, heading.unit.or(unit_first)));
        }
        // Settings between two curves have their values on the side that is no column of readings.
        let length = |index: usize| {
            block?.columns.iter().find(|other| other.index == index).map(|other| other.entries.len())
        };
        let lengths = column.checked_sub(1).and_then(length).zip(length(column + 1));
        let beside = beside.filter(|_| lengths.is_none_or(|(left, right)| left >= right));
        let candidates = [beside, left, Some(sheet.cell(row + 1, column))];
        let found = candidates.iter().enumerate().find_map(|(side, cell)| match cell {
            Some(Cell::Number(value, unit)) => Some((side, *value, *unit)),
            _ => None,
        });
        let Some((side, value, unit)) = found else { return };
        let next = unit_first.or_else(|| right.next().and_then(unit_in)).filter(|_| side == 0);
        let mut statement = Statement::new(row, vec![(None, value)], unit.or(heading.unit).or(next));
        if topic(&heading, &statement).is_none_or(|topic| topic == Topic::Temperature) {
            return self.add_value(&heading, statement);
        }
        if side == 0 {
            let cells = sheet.row(row).iter().enumerate().skip(column + 1);
            let cells = cells.take_while(|(_, cell)| cell.text().is_none() || unit_in(cell).is_some());
            statement.values = cells.filter_map(|(k, cell)| Some((Some(k), cell.number()?))).collect();
        } else if side == 2 {
            let below = (row + 1..).map_while(|row| sheet.cell(row, column).number());
            statement.values = below.take(limits::CURVES).map(|value| (None, value)).collect();
        }
        if !statement.values.is_empty() {
            self.add_value(&heading, statement);
        }
    }

    fn add_unit(&mut self, unit: Measure, row: usize) {
        let topic = match unit.dimension {
            Dimension::Volt => Topic::VoltageUnit,
            Dimension::Ampere | Dimension::AmperePerCm2 => Topic::CurrentUnit,
            _ => return,
        };
        self.0.entry(topic).or_default().push(Statement::new(row, vec![(None, 1.0)], Some(unit)));
    }

    fn add_value(&mut self, heading: &Heading, mut statement: Statement) {
        let Some(topic) = topic(heading, &statement) else { return };
        if topic == Topic::ShortCircuit
            && statement.is_bare
            && heading.words.iter().any(|w| w == "j" || w == "jsc")
        {
            let scale = if statement.values[0].1.abs() > LARGEST_BARE_DENSITY { 1e-3 } else { 1.0 };
            statement.unit = Some(Measure::new(Dimension::AmperePerCm2, scale));
        }
        statement.label.clone_from(&heading.name);
        let all = self.0.entry(topic).or_default();
        match all.last_mut() {
            // Each of the curves that stand side by side may have its own settings.
            Some(last)
                if (last.row, &last.label, last.unit)
                    == (statement.row, &statement.label, statement.unit) =>
            {
                last.values.extend(statement.values);
            }
            _ => all.push(statement),
        }
    }
}

/// `Measured the cell of 0.16 cm2 at noon`. It counts only if no label gives an area.
fn area_in_sentence(text: &str, row: usize) -> Option<Statement> {
    let words = Vec::from_iter(text.split_whitespace().map(|word| word.trim_matches(['(', ')', ',', ';'])));
    let (value, unit) = words.windows(2).find_map(|pair| {
        let unit = Measure::parse(pair[1]).filter(|unit| unit.dimension == Dimension::Cm2)?;
        let value = Cell::parse(pair[0], Default::default()).number().filter(|&value| value > 0.0)?;
        pair[1].trim_end_matches('.').ends_with(['2', '²']).then_some((value, unit))
    })?;
    let heading = Heading::parse(text);
    let is_of_cell = heading.has_stem(&["cell", "device", "pixel", "mask", "area"]);
    (is_of_cell && !heading.has_stem(&OTHER_DEVICES))
        .then(|| Statement::new(row, vec![(None, value)], Some(unit)))
}

/// The values of `[0.1, 0.1]` or `0.1; 0.1`. Without brackets, a comma may mark decimals.
fn listed(text: &str) -> Option<Vec<(Option<usize>, f64)>> {
    let is_list = text.trim_start().starts_with(['[', '(', '{']) || text.contains(';') || text.contains(", ");
    let values =
        list(text).filter(|values| is_list && !values.is_empty() && values.iter().all(|v| v.is_finite()))?;
    Some(values.into_iter().map(|value| (None, value)).collect())
}

fn topic(heading: &Heading, statement: &Statement) -> Option<Topic> {
    let is = |dimension| statement.unit.map(|unit| unit.dimension) == Some(dimension);
    let is_bare = statement.unit.is_none() && heading.unknown_unit.is_none();
    let is_current = is(Dimension::Ampere) || is(Dimension::AmperePerCm2);
    let is_area =
        heading.has_stem(&AREA_STEMS) && (is(Dimension::Cm2) || (is_bare && !heading.has_stem(&["r"])));
    // Without a unit, only the symbol alone is surely the result.
    let is_just = |symbols: &[&str]| is_bare && symbols.contains(&heading.words.concat().as_str());
    let is_fill_factor = heading.has_word(&["ff", "fillfactor", "füllfaktor"]) || heading.has_word(&["fill"]);
    Some(if heading.has_stem(&OTHER_DEVICES) {
        return None;
    } else if statement.values[0].1 > 0.0
        && (is_area || (is(Dimension::Cm2) && heading.has_word(&["a", "size", "mask"])))
    {
        Topic::Area
    } else if heading.has_stem(&["temp"]) && !heading.has_stem(&["coef", "tempo", "templ"]) {
        Topic::Temperature
    } else if heading.has_stem(&["complian", "limit"]) && is(Dimension::Ampere) {
        Topic::Compliance
    } else if heading.has_stem(&OTHER_RESULTS) {
        return None;
    } else if (heading.has_word(&["isc", "jsc", "sc", "short"]) && is_current) || is_just(&["isc", "jsc"]) {
        Topic::ShortCircuit
    } else if (heading.has_word(&["voc", "uoc", "oc", "open"]) && is(Dimension::Volt))
        || is_just(&["voc", "uoc"])
    {
        Topic::OpenCircuit
    } else if is_fill_factor && (statement.unit.is_none() || is(Dimension::Fraction)) {
        Topic::FillFactor
    } else {
        return None;
    })
}

/// `Units`, `Current unit` or just `Voltage`; not `Start voltage`.
fn is_about_units(heading: &Heading) -> bool {
    let is_plain = heading.words.len() == 1 || heading.has_word(&["density", "column", "values"]);
    heading.has_stem(&["unit", "einheit"])
        || (is_plain && matches!(role_by_name(heading), Role::Voltage | Role::Current | Role::Density))
}
