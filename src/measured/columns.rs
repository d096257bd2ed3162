//! Which columns of a block are voltages and currents, and which belong together.

use super::figures::Figures;
use super::options::ReadOptions;
use super::shape::{Shape, Trial};
use super::stated::Topic;
use super::unheaded;
use crate::error::Result;
use crate::math::least_squares::{largest_magnitude, median};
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

/// The columns of one curve.
pub(super) struct Pairing<'a> {
    pub voltage: Field<'a>,
    pub current: Field<'a>,
    /// The same current per area, and the first column's numbers over this one's.
    pub density: Option<(Field<'a>, f64)>,
    pub notes: Vec<String>,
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

    fn is_current(&self) -> bool {
        matches!(self.role, Role::Current | Role::Density)
    }

    fn is_second_choice(&self) -> bool {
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

    fn answers_to(&self, name: &str) -> bool {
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
