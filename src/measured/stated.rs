//! What a file says above, beside or below its curves: the area, the units, its own results.

use std::collections::HashMap;

use super::columns::{Role, role_by_name};
use super::heading::Heading;
use super::table::{Block, Cell, Sheet};
use super::units::{Dimension, Measure};

/// Settings beside a curve stand within this many rows of its start.
const ROWS_BESIDE: usize = 200;
const AREA_STEMS: [&str; 7] = ["area", "fläche", "flaeche", "surface", "área", "面积", "面積"];
const OTHER_DEVICES: [&str; 5] = ["ref", "monitor", "lamp", "ambient", "room"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Topic {
    Area,
    Temperature,
    Compliance,
    ShortCircuit,
    OpenCircuit,
    VoltageUnit,
    CurrentUnit,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Statement {
    pub row: usize,
    /// As written; 1 for a statement of a unit.
    pub value: f64,
    pub unit: Option<Measure>,
    /// The column of its label, if the value stands to the right of that.
    pub label_column: Option<usize>,
}

impl Statement {
    /// In the base unit, which a bare number is taken to be in.
    pub(super) fn in_base_unit(self) -> f64 {
        self.value * self.unit.map_or(1.0, |unit| unit.scale)
    }
}

/// The statements of one sheet, by row.
#[derive(Default)]
pub(super) struct Stated(HashMap<Topic, Vec<Statement>>);

impl Stated {
    pub(super) fn of(sheet: &Sheet, blocks: &[Block]) -> Self {
        let mut stated = Self::default();
        let mut blocks = blocks.iter().peekable();
        for row in 0..sheet.rows() {
            while blocks.next_if(|block| block.rows.end <= row).is_some() {}
            let block = blocks.peek().filter(|block| block.rows.start <= row);
            if block.is_some_and(|block| row > block.rows.start + ROWS_BESIDE) {
                continue;
            }
            let is_heading =
                blocks.peek().is_some_and(|b| b.rows.len() > 4 && (row + 1..row + 3).contains(&b.rows.start));
            for (column, cell) in sheet.row(row).iter().enumerate().take(256) {
                let Some(text) = cell.text().filter(|text| text.len() < 500) else { continue };
                let clauses = text.split([';', '|', '\t']).flat_map(|part| part.split(", "));
                clauses.for_each(|clause| stated.read_clause(clause, row));
                stated.read_label(sheet, row, column, is_heading);
            }
        }
        stated
    }

    /// The last statement above `row`, or else the first.
    pub(super) fn nearest(&self, topic: Topic, row: usize) -> Option<Statement> {
        let all = self.0.get(&topic)?;
        let above = all.partition_point(|statement| statement.row < row);
        // Of neighbours such as the active and the total area, the first counts.
        let mut nearest = above.saturating_sub(1);
        while nearest > 0 && above - nearest < 4 && all[nearest - 1].row + 2 >= all[above - 1].row {
            nearest -= 1;
        }
        all.get(nearest).copied()
    }

    pub(super) fn all(&self, topic: Topic) -> &[Statement] {
        self.0.get(&topic).map_or(&[], Vec::as_slice)
    }

    /// Takes over the topics of a sheet of settings that this one is silent on.
    pub(super) fn complete_from(&mut self, other: &Self) {
        for (topic, statements) in &other.0 {
            let first =
                statements.iter().take(2).map(|&first| Statement { row: 0, label_column: None, ..first });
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
            return self.add_value(
                &heading,
                Statement { row, value, unit: unit.or(heading.unit), label_column: None },
            );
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
    fn read_label(&mut self, sheet: &Sheet, row: usize, column: usize, is_heading: bool) {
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
        let candidates = [beside, left, Some(sheet.cell(row + 1, column))];
        let found = candidates.iter().enumerate().find_map(|(side, cell)| match cell {
            Some(Cell::Number(value, unit)) => Some((side, *value, *unit)),
            _ => None,
        });
        if let Some((side, value, unit)) = found {
            let next = unit_first.or_else(|| right.next().and_then(unit_in)).filter(|_| side == 0);
            let (unit, label_column) = (unit.or(heading.unit).or(next), (side == 0).then_some(column));
            self.add_value(&heading, Statement { row, value, unit, label_column });
        }
    }

    fn add_unit(&mut self, unit: Measure, row: usize) {
        let topic = match unit.dimension {
            Dimension::Volt => Topic::VoltageUnit,
            Dimension::Ampere | Dimension::AmperePerCm2 => Topic::CurrentUnit,
            _ => return,
        };
        self.0.entry(topic).or_default().push(Statement {
            row,
            value: 1.0,
            unit: Some(unit),
            label_column: None,
        });
    }

    fn add_value(&mut self, heading: &Heading, statement: Statement) {
        let is = |dimension| statement.unit.map(|unit| unit.dimension) == Some(dimension);
        let is_bare = statement.unit.is_none() && heading.unknown_unit.is_none();
        let is_current = is(Dimension::Ampere) || is(Dimension::AmperePerCm2);
        let is_area =
            heading.has_stem(&AREA_STEMS) && (is(Dimension::Cm2) || (is_bare && !heading.has_stem(&["r"])));
        let topic = if heading.has_stem(&OTHER_DEVICES) {
            return;
        } else if statement.value > 0.0
            && (is_area || (is(Dimension::Cm2) && heading.has_word(&["a", "size", "mask"])))
        {
            Topic::Area
        } else if heading.has_stem(&["temp"]) && !heading.has_stem(&["coef", "tempo", "templ"]) {
            Topic::Temperature
        } else if heading.has_stem(&["complian", "limit"]) && is(Dimension::Ampere) {
            Topic::Compliance
        } else if heading.has_word(&["isc", "jsc", "sc", "short"]) && is_current {
            Topic::ShortCircuit
        } else if heading.has_word(&["voc", "uoc", "oc", "open"]) && is(Dimension::Volt) {
            Topic::OpenCircuit
        } else {
            return;
        };
        self.0.entry(topic).or_default().push(statement);
    }
}

/// `Units`, `Current unit` or just `Voltage`; not `Start voltage`.
fn is_about_units(heading: &Heading) -> bool {
    let is_plain = heading.words.len() == 1 || heading.has_word(&["density", "column", "values"]);
    heading.has_stem(&["unit", "einheit"])
        || (is_plain && matches!(role_by_name(heading), Role::Voltage | Role::Current | Role::Density))
}
