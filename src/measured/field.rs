//! What a column's headings say that it holds.

use crate::tables::heading::Heading;
use crate::tables::{Block, Column};
use crate::units::headings::Dimension;

const VOLTAGE_STEMS: [&str; 14] = [
    "volt",
    "spannung",
    "tensi",
    "tensão",
    "bias",
    "potenti",
    "potencial",
    "napi",
    "spanning",
    "напряж",
    "电压",
    "電圧",
    "電壓",
    "전압",
];
const CURRENT_STEMS: [&str; 15] = [
    "curr",
    "photocurr",
    "strom",
    "photostrom",
    "courant",
    "corrient",
    "corrent",
    "stroom",
    "prąd",
    "intensidad",
    "amp",
    "ток",
    "电流",
    "電流",
    "전류",
];
const DENSITY_STEMS: [&str; 5] = ["densi", "stromdichte", "电流密度", "電流密度", "전류밀도"];
/// What may follow a symbol within one word, as in `Vdark`.
const SUFFIXES: [&str; 34] = [
    "", "dark", "light", "illum", "lit", "meas", "measured", "m", "set", "src", "source", "app", "appl",
    "bias", "raw", "corr", "fwd", "for", "forward", "fw", "f", "rev", "reverse", "rv", "bw", "r", "out",
    "cell", "pv", "exp", "dut", "load", "opc", "stc",
];
/// With `SUFFIXES`, the words that name a curve in brackets, where a unit could stand.
const LABEL_WORDS: [&str; 12] = [
    "illuminated",
    "backward",
    "up",
    "down",
    "scan",
    "sweep",
    "pixel",
    "sample",
    "device",
    "channel",
    "ch",
    "run",
];
/// Quantities that are no part of a curve, whatever their unit.
const ASIDE_WORDS: [&str; 26] = [
    "voc",
    "uoc",
    "isc",
    "jsc",
    "oc",
    "sc",
    "mp",
    "mpp",
    "vmp",
    "imp",
    "jmp",
    "vmpp",
    "impp",
    "jmpp",
    "umpp",
    "vmax",
    "imax",
    "jmax",
    "limit",
    "compliance",
    "range",
    "err",
    "error",
    "std",
    "stdev",
    "sigma",
];
const DEVIATION_STEMS: [&str; 4] = ["difference", "deviation", "residual", "uncertaint"];
/// A column with one of these counts only if no other could be meant.
const SECOND_CHOICE_STEMS: [&str; 16] = [
    "ref",
    "monitor",
    "illumination",
    "irradian",
    "lamp",
    "photodiode",
    "abs",
    "log",
    "ln",
    "fit",
    "set",
    "vset",
    "iset",
    "target",
    "program",
    "nominal",
];
const OTHER_STEMS: [&str; 18] = [
    "time",
    "zeit",
    "temp",
    "power",
    "leistung",
    "puissance",
    "potencia",
    "index",
    "resist",
    "irradian",
    "status",
    "wavel",
    "humid",
    "date",
    "effic",
    "conduct",
    "capacit",
    "param",
];
const OTHER_WORDS: [&str; 11] = ["t", "p", "r", "n", "no", "nr", "point", "step", "ff", "pce", "idx"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Voltage,
    Current,
    Density,
    Other,
    Unknown,
}

/// A column with what its headings make of it.
#[derive(Clone)]
pub(super) struct Field<'a> {
    pub column: &'a Column,
    pub heading: Heading,
    pub role: Role,
}

pub(super) fn role_by_name(heading: &Heading) -> Role {
    let has_symbol = |symbols: &[char]| {
        heading
            .words
            .iter()
            .any(|word| word.strip_prefix(symbols).is_some_and(|rest| SUFFIXES.contains(&rest)))
    };
    let is_current = heading.has_stem(&CURRENT_STEMS);
    let is_other = heading.has_stem(&OTHER_STEMS) && !heading.has_stem(&["potencial"]);
    if heading.has_word(&ASIDE_WORDS) || (is_other && !is_current && !heading.has_stem(&["volt"])) {
        Role::Other
    } else if heading.has_stem(&DENSITY_STEMS) {
        // A density of carriers or of defects is none of current.
        let names = heading.words.iter().filter(|word| word.starts_with(char::is_alphabetic));
        let is_qualified = names.filter(|word| !SUFFIXES.contains(&word.as_str())).count() > 1;
        let is_of_current = is_current || has_symbol(&['j', 'i']) || heading.has_stem(&["cur", "stromd"]);
        if is_qualified && !is_of_current { Role::Unknown } else { Role::Density }
    } else if is_current {
        Role::Current
    } else if heading.has_stem(&VOLTAGE_STEMS) {
        Role::Voltage
    } else if has_symbol(&['j']) {
        Role::Density
    } else if has_symbol(&['i']) || heading.name.starts_with("Id") && heading.name.len() == 2 {
        Role::Current
    } else if has_symbol(&['v', 'u']) || heading.has_word(&["ewe", "vd"]) {
        Role::Voltage
    } else if heading.words.len() == 1 && heading.has_word(&OTHER_WORDS) {
        Role::Other
    } else {
        Role::Unknown
    }
}

impl<'a> Field<'a> {
    /// `is_lettered`: the block has a `Cell B`, so the end of `Cell A` is no unit.
    fn new(block: &Block, column: &'a Column, is_lettered: bool) -> Self {
        let mut heading = column.heading();
        if ends_in_letter(column, 'A')
            && let Heading { unit: Some(unit), name, .. } =
                Heading::parse(&column.title()[..column.title().len() - 2])
        {
            let name = format!("{name} {}", &column.title()[column.title().len() - 1..]);
            heading =
                Heading { unit: Some(unit), words: Heading::parse(&name).words, name, unknown_unit: None };
        } else if is_lettered && ends_in_letter(column, 'A') {
            heading = Heading { unit: None, name: column.title().to_owned(), ..heading };
        }
        // A name above a lone unit may be the file's title, so the unit has the last word.
        let is_own_name = Heading::parse(column.title()).name == heading.name;
        let holds_number = |row: usize| block.sheet.row(row).iter().any(|cell| cell.number().is_some());
        let is_under_setting = column.headings.get(1).is_some_and(|above| holds_number(above.0));
        let is_short_name = heading.words.len() <= 2 && !is_under_setting;
        let role = match (heading.unit.map(|unit| unit.dimension), role_by_name(&heading)) {
            _ if heading.has_word(&ASIDE_WORDS) && (is_own_name || is_short_name) => Role::Other,
            _ if is_among_deviations(block, column) => Role::Other,
            (Some(Dimension::Volt), _) => Role::Voltage,
            (Some(Dimension::Ampere), _) => Role::Current,
            (Some(Dimension::AmperePerCm2), _) => Role::Density,
            // As in `J 10 suns` or `I (25 °C)`.
            (Some(Dimension::Other | Dimension::Fraction | Dimension::WattPerCm2(None)), role)
                if heading.name.ends_with(|c: char| c.is_ascii_digit())
                    || column.title().starts_with(|c: char| c.is_ascii_digit()) =>
            {
                heading = Heading { unit: None, name: column.title().to_owned(), ..heading };
                role
            }
            (Some(_), _) => Role::Other,
            (None, role) => role,
        };
        Self { column, heading, role }
    }

    pub(super) fn is_current(&self) -> bool {
        matches!(self.role, Role::Current | Role::Density)
    }

    pub(super) fn is_second_choice(&self) -> bool {
        self.heading.has_stem(&SECOND_CHOICE_STEMS) || self.heading.name.starts_with('|')
    }

    /// What is written as its unit but is no known one: `I (counts)` or `I, mkA`, but not `I (dark)` or `I [2]`.
    pub(super) fn unknown_unit(&self, symbol: char) -> Option<&str> {
        let is_label = |text: &str| {
            let text = text.to_lowercase();
            let name = text.trim_end_matches(|c: char| c.is_ascii_digit());
            name.split([' ', '_'])
                .all(|word| LABEL_WORDS.contains(&word) || word.len() != 1 && SUFFIXES.contains(&word))
        };
        let is_prefixed = |word: &&str| {
            let prefix = word.strip_suffix(symbol).unwrap_or("");
            (1..=2).contains(&prefix.chars().count()) && prefix.chars().all(char::is_lowercase)
        };
        let bracketed = self.heading.unknown_unit.as_deref().filter(|text| !is_label(text));
        let trailing = || self.column.title().rsplit([' ', '_', '/', ',']).next().filter(is_prefixed);
        bracketed.or_else(trailing).filter(|_| self.heading.unit.is_none())
    }

    /// `column 2 "I (mA)"`.
    pub(super) fn describe(&self) -> String {
        let name = if self.heading.name.is_empty() { self.column.title() } else { &self.heading.name };
        let number = self.column.index + 1;
        if name.is_empty() { format!("column {number}") } else { format!("column {number} \"{name}\"") }
    }

    pub(super) fn answers_to(&self, name: &str) -> bool {
        let name = name.trim().to_lowercase();
        let texts = self.column.headings.iter().map(|(_, text)| text).chain([&self.heading.name]);
        name.parse().map_or_else(
            |_| texts.into_iter().any(|text| text.to_lowercase() == name),
            |number: usize| number == self.column.index + 1,
        )
    }
}

/// Whether a title such as `Difference in percent` spans the column, beside those of the readings.
fn is_among_deviations(block: &Block, column: &Column) -> bool {
    /// A title spans at most so many columns, enough for V, I, J, P and R.
    const SPAN: usize = 5;
    let Some(row) = column.headings.first().and_then(|own| own.0.checked_sub(1)) else { return false };
    // A title above the first two columns is that of the whole table.
    let from = (column.index + 1).saturating_sub(SPAN).max(block.columns[1].index + 1);
    let title = (from..=column.index).rev().find_map(|index| block.sheet.cell(row, index).text());
    // But a `Potential difference` is a voltage.
    title
        .map(Heading::parse)
        .is_some_and(|title| title.has_stem(&DEVIATION_STEMS) && role_by_name(&title) == Role::Unknown)
}

fn ends_in_letter(column: &Column, letter: char) -> bool {
    column
        .title()
        .strip_suffix([letter, letter.to_ascii_lowercase()])
        .is_some_and(|rest| rest.ends_with([' ', '_']))
}

pub(super) fn fields<'a>(block: &'a Block) -> Vec<Field<'a>> {
    let is_lettered = block.columns.iter().any(|column| ends_in_letter(column, 'B'));
    block.columns.iter().map(|column| Field::new(block, column, is_lettered)).collect()
}

/// Whether the headings name a voltage or a current.
pub(super) fn is_named(fields: &[Field]) -> bool {
    let could_be =
        |is: fn(&Field) -> bool| fields.iter().any(|field| is(field) || field.role == Role::Unknown);
    fields.iter().any(|field| field.role == Role::Voltage || field.is_current())
        && could_be(|field| field.role == Role::Voltage)
        && could_be(|field| field.is_current())
}
