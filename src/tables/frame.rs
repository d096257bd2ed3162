//! Named columns with a row for each time: a logger's file, or weather as TMY3, EPW, NSRDB and PVGIS save it.

use std::path::Path;

use super::time::{DAY, HOUR, Stamp, days};
use super::{Cell, Sheet};
use crate::error::{Error, Result};
use crate::text::listed;

/// The headings lie within so many rows from the top.
const LONGEST_PREAMBLE: usize = 100;
/// What TMY3, NSRDB and loggers write for a reading that they lack.
const LACKING: [f64; 3] = [-9900.0, -9999.0, -999.0];
/// An EPW file has no headings. These are pvlib's, each with its field and the value from which it counts as lacking.
const EPW: [(&str, usize, f64); 18] = [
    ("year", 0, 1e4),
    ("month", 1, 99.0),
    ("day", 2, 99.0),
    ("hour", 3, 99.0),
    ("minute", 4, 99.0),
    ("temp_air", 6, 99.9),
    ("temp_dew", 7, 99.9),
    ("relative_humidity", 8, 999.0),
    ("atmospheric_pressure", 9, 999_999.0),
    ("etr", 10, 9999.0),
    ("etrn", 11, 9999.0),
    ("ghi_infrared", 12, 9999.0),
    ("ghi", 13, 9999.0),
    ("dni", 14, 9999.0),
    ("dhi", 15, 9999.0),
    ("wind_direction", 20, 999.0),
    ("wind_speed", 21, 999.0),
    ("albedo", 32, 999.0),
];
const CALENDAR: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
/// Bare times between these are a spreadsheet's days since 1899, or seconds since 1970. Both span about 1980 to 2100.
const SERIAL_DAYS: (f64, f64) = (29_000.0, 73_000.0);
const UNIX_SECONDS: (f64, f64) = (3e8, 4.1e9);
const SERIAL_DAY_OF_1970: f64 = 25_569.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub headings: Vec<String>,
    /// NaN where a value is missing.
    pub columns: Vec<Vec<f64>>,
    pub times: Option<Times>,
}

#[derive(Clone, Debug)]
pub(crate) struct Times {
    /// Since 1970, or without dates since any start. NaN where one is missing.
    pub seconds: Vec<f64>,
    pub has_dates: bool,
}

struct Field {
    heading: String,
    column: usize,
    lacking_from: f64,
}

/// Where the time stands.
enum Clock {
    /// Two, if the date and the time of day stand apart.
    Texts(Vec<usize>),
    /// Those of `CALENDAR`.
    Calendar([Option<usize>; 6]),
    /// A column, its unit in seconds, and its value in 1970 if it has dates.
    Numbers(usize, f64, Option<f64>),
}

fn same(heading: &str, wanted: &str) -> bool {
    let letters = |text: &str| String::from_iter(text.split_whitespace()).to_lowercase();
    letters(heading) == letters(wanted)
}

/// The place of `wanted`, in its own letter case if that is there. The error lists the headings.
pub(crate) fn place_of<S: AsRef<str>>(headings: &[S], wanted: &str) -> Result<usize, String> {
    const MOST_LISTED: usize = 80;
    let all = || headings.iter().map(AsRef::as_ref);
    let found = all()
        .position(|heading| heading == wanted)
        .or_else(|| all().position(|heading| same(heading, wanted)));
    found.ok_or_else(|| {
        format!(
            "no column is headed `{wanted}`; the headings are {}",
            listed(all().map(|heading| format!("`{heading}`")), MOST_LISTED)
        )
    })
}

impl Frame {
    pub(crate) fn rows(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// The `wanted` columns, or without any all but those of the time. That is looked for, if `time` does not name it.
    pub(crate) fn read(path: &Path, wanted: &[&str], time: Option<&str>) -> Result<Self> {
        let sheets = super::read(path)?;
        let has_wanted = |sheet: &&Sheet| {
            fields(sheet, wanted).is_some_and(|(_, fields)| {
                wanted.iter().all(|name| fields.iter().any(|field| same(&field.heading, name)))
            })
        };
        let sheet = sheets.iter().find(has_wanted).unwrap_or(&sheets[0]);
        sheet.unstored_formula().map_or(Ok(()), Err)?;
        let Some((top, fields)) = fields(sheet, wanted) else {
            return Err(Error::input(format!(
                "{}: found no row of headings above rows of numbers",
                path.display()
            )));
        };
        let headings = Vec::from_iter(fields.iter().map(|field| field.heading.as_str()));
        let find = |name: &str| {
            place_of(&headings, name).map(|place| &fields[place]).map_err(|why| sheet.error(top, why))
        };
        // Rows of units and remarks have neither.
        let is_data = |cell: &Cell| {
            cell.number().is_some() || cell.text().is_some_and(|text| Stamp::parse(text).is_some())
        };
        let rows = Vec::from_iter((top + 1..sheet.rows()).filter(|&row| sheet.row(row).iter().any(is_data)));
        let Some(&first) = rows.first() else {
            return Err(sheet.error(top, "no rows of numbers follow these headings"));
        };
        let clock = Clock::find(sheet, &fields, first, time.map(find).transpose()?)?;
        let chosen = match wanted {
            [] => fields
                .iter()
                .filter(|field| !clock.as_ref().is_some_and(|clock| clock.takes(field.column)))
                .collect(),
            _ => wanted.iter().map(|name| find(name)).collect::<Result<Vec<_>>>()?,
        };
        let column = |field: &&Field| {
            let value = |&row: &usize| {
                sheet
                    .cell(row, field.column)
                    .number()
                    .filter(|value| *value < field.lacking_from && !LACKING.contains(value))
            };
            rows.iter().map(|row| value(row).unwrap_or(f64::NAN)).collect()
        };
        Ok(Self {
            headings: chosen.iter().map(|field| field.heading.clone()).collect(),
            columns: chosen.iter().map(column).collect(),
            times: clock.map(|clock| clock.read(sheet, &rows)),
        })
    }
}

fn is_epw(sheet: &Sheet) -> bool {
    sheet.cell(0, 0).text() == Some("LOCATION")
}

/// The row of headings, and those.
fn fields(sheet: &Sheet, wanted: &[&str]) -> Option<(usize, Vec<Field>)> {
    let preamble = || 0..sheet.rows().min(LONGEST_PREAMBLE);
    if let Some(top) =
        preamble().find(|&row| is_epw(sheet) && sheet.cell(row, 0).text() == Some("DATA PERIODS"))
    {
        return Some((
            top,
            EPW.map(|(name, column, lacking_from)| Field { heading: name.into(), column, lacking_from })
                .into(),
        ));
    }
    let of_row = |row: usize| {
        let field = |(column, cell): (usize, &Cell)| {
            // A wavelength may have its unit beside it.
            let heading = match cell {
                Cell::Number(value, Some(unit)) => Some((value * unit.scale).to_string()),
                cell => cell.label(),
            };
            Some(Field { heading: heading?, column, lacking_from: f64::INFINITY })
        };
        Vec::from_iter(sheet.row(row).iter().enumerate().filter_map(field))
    };
    let has_word =
        |&row: &usize| sheet.row(row).iter().filter_map(Cell::text).any(|text| Stamp::parse(text).is_none());
    let has_number = |row: usize| sheet.row(row).iter().any(|cell| cell.number().is_some());
    let hits = |&row: &usize| {
        wanted
            .iter()
            .filter(|name| sheet.row(row).iter().filter_map(Cell::text).any(|text| same(text, name)))
            .count()
    };
    let named = preamble().filter(|row| hits(row) > 0).min_by_key(|row| std::cmp::Reverse(hits(row)));
    let above_numbers = || preamble().rfind(|row| has_word(row) && !has_number(*row) && has_number(row + 1));
    // Spectra are headed by numbers.
    let widest = || {
        preamble()
            .min_by_key(|&row| std::cmp::Reverse(sheet.row(row).len()))
            .filter(|&row| has_number(row + 1))
    };
    let top = named.or_else(above_numbers).or_else(widest)?;
    Some((top, of_row(top)))
}

impl Clock {
    fn find(sheet: &Sheet, fields: &[Field], first: usize, named: Option<&Field>) -> Result<Option<Self>> {
        let stamp = |column: usize| sheet.cell(first, column).text().and_then(Stamp::parse);
        let calendar = CALENDAR
            .map(|name| fields.iter().find(|field| same(&field.heading, name)).map(|field| field.column));
        let has_calendar = calendar[1..4].iter().all(Option::is_some);
        let dated = (0..sheet.row(first).len())
            .find(|&column| stamp(column).is_some_and(|stamp| stamp.date.is_some()));
        let Some(column) = named.map(|field| field.column).or(dated) else {
            return Ok(has_calendar.then_some(Self::Calendar(calendar)));
        };
        if let Some(own) = stamp(column) {
            let completes = |other: &usize| {
                stamp(*other).is_some_and(|other| {
                    other.date.is_some() != own.date.is_some() && other.clock.is_some() != own.clock.is_some()
                })
            };
            let other = [column + 1, column.saturating_sub(1)].into_iter().find(completes);
            return Ok(Some(Self::Texts([column].into_iter().chain(other).collect())));
        }
        if has_calendar && calendar.contains(&Some(column)) {
            return Ok(Some(Self::Calendar(calendar)));
        }
        let heading = named.map_or(String::new(), |field| field.heading.to_lowercase());
        let unit = heading
            .rsplit(|letter: char| !letter.is_alphabetic())
            .find(|word| !word.is_empty())
            .unwrap_or_default();
        let lies = |(low, high): (f64, f64)| {
            sheet.cell(first, column).number().is_some_and(|value| low < value && value < high)
        };
        Ok(Some(match unit {
            _ if lies(UNIX_SECONDS) => Self::Numbers(column, 1.0, Some(0.0)),
            "s" | "sec" | "second" | "seconds" => Self::Numbers(column, 1.0, None),
            "min" | "minute" | "minutes" => Self::Numbers(column, 60.0, None),
            "h" | "hr" | "hour" | "hours" => Self::Numbers(column, HOUR as f64, None),
            _ if lies(SERIAL_DAYS) && sheet.name.is_some() => {
                Self::Numbers(column, DAY as f64, Some(SERIAL_DAY_OF_1970))
            }
            "d" | "day" | "days" => Self::Numbers(column, DAY as f64, None),
            _ => {
                let cure = "write dates as 2024-06-01 12:30, end the heading of plain numbers with (s), (min) or (h), or give `duration` in place of `time`";
                return Err(sheet.error(first, format!("column {} holds no time; {cure}", column + 1)));
            }
        }))
    }

    fn takes(&self, column: usize) -> bool {
        match self {
            Self::Texts(columns) => columns.contains(&column),
            Self::Calendar(columns) => columns.contains(&Some(column)),
            Self::Numbers(own, ..) => *own == column,
        }
    }

    fn read(&self, sheet: &Sheet, rows: &[usize]) -> Times {
        let each = |time: &dyn Fn(usize) -> Option<f64>| {
            rows.iter().map(|&row| time(row).unwrap_or(f64::NAN)).collect()
        };
        match *self {
            Self::Texts(ref columns) => {
                let stamp = |row: usize| {
                    let mut stamps =
                        columns.iter().map(|&column| Stamp::parse(sheet.cell(row, column).text()?));
                    let (own, other) = (stamps.next()??, stamps.next().unwrap_or(Some(Stamp::default()))?);
                    Some(Stamp {
                        date: own.date.or(other.date),
                        clock: own.clock.or(other.clock),
                        has_slashes: own.has_slashes || other.has_slashes,
                    })
                };
                let dates =
                    || rows.iter().filter_map(|&row| stamp(row).filter(|stamp| stamp.has_slashes)?.date);
                let has_slashes = stamp(rows[0]).is_some_and(|stamp| stamp.has_slashes);
                let is_day_first = has_slashes && dates().any(|date| (13..=31).contains(&date[0]));
                let has_dates = stamp(rows[0]).is_some_and(|stamp| stamp.date.is_some());
                Times { seconds: each(&|row| Some(stamp(row)?.seconds(is_day_first)? as f64)), has_dates }
            }
            Self::Calendar(columns) => {
                let time = |row: usize| {
                    let part = |k: usize, default: f64| {
                        columns[k].map_or(Some(default), |column| sheet.cell(row, column).number())
                    };
                    let [year, month, day] = [part(0, 2001.0)?, part(1, 1.0)?, part(2, 1.0)?]
                        .map(|part| part.clamp(0.0, 1e5) as i64);
                    // An EPW's hour 1 ends at one o'clock.
                    let hour = part(3, 0.0)? - f64::from(u8::from(is_epw(sheet)));
                    Some(
                        (days(year, month, day)? * DAY) as f64
                            + 60.0 * (60.0 * hour + part(4, 0.0)?)
                            + part(5, 0.0)?,
                    )
                };
                Times { seconds: each(&time), has_dates: true }
            }
            Self::Numbers(column, unit, origin) => {
                let seconds = |value: f64| (1e3 * (value - origin.unwrap_or(0.0)) * unit).round() / 1e3;
                Times {
                    seconds: each(&|row| sheet.cell(row, column).number().map(seconds)),
                    has_dates: origin.is_some(),
                }
            }
        }
    }
}
