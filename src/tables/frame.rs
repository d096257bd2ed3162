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
/// YYYYMMDDHH from 1950 to 2100. As seconds since 1970, these would lie in the 2030s.
const DIGITS: (f64, f64) = (1.95e9, 2.1e9);
const SERIAL_DAY_OF_1970: f64 = 25_569.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub headings: Vec<String>,
    /// NaN where a value is missing.
    pub columns: Vec<Vec<f64>>,
    pub times: Option<Times>,
    /// Readings that may be wrong.
    pub doubts: Vec<String>,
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
    /// Two, if the date and the time of day stand apart. Beside a date alone, the columns of the hour and the minute.
    Texts(Vec<usize>, [Option<usize>; 2]),
    /// YYYYMMDDHH, with this factor to YYYYMMDDHHMM.
    Digits(usize, i64),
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
        let Some((top, fields)) = fields(sheet, &Vec::from_iter(wanted.iter().copied().chain(time))) else {
            return Err(Error::input(format!(
                "{}: found no row of headings above rows of numbers",
                path.display()
            )));
        };
        let headings = Vec::from_iter(fields.iter().map(|field| field.heading.as_str()));
        let find = |name: &str| {
            place_of(&headings, name).map(|place| &fields[place]).map_err(|why| sheet.error(top, why))
        };
        // Rows of units and remarks have none of these.
        let is_data = |cell: &Cell| {
            cell.number().is_some() || cell.text().is_some_and(|text| Stamp::parse(text).is_some())
        };
        let is_row =
            |&row: &usize| sheet.row(row).iter().any(is_data) || sheet.cell(row, 0) == &Cell::Missing;
        let is_sum = |row: usize| {
            sheet
                .cell(row, 0)
                .text()
                .is_some_and(|text| ["sum", "total", "mean", "average"].iter().any(|word| same(text, word)))
        };
        let first = (top + 1..sheet.rows()).find(|&row| sheet.row(row).iter().any(is_data));
        let rows =
            Vec::from_iter((first.unwrap_or(0)..sheet.rows()).filter(|row| is_row(row) && !is_sum(*row)));
        let Some(first) = first else {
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
        let mut doubts = Vec::from_iter(sheet.note.clone());
        let times = clock.map(|clock| clock.read(sheet, &rows, &mut doubts));
        Ok(Self {
            doubts: doubts.into_iter().map(|doubt| format!("{}: {doubt}", path.display())).collect(),
            headings: chosen.iter().map(|field| field.heading.clone()).collect(),
            columns: chosen.iter().map(column).collect(),
            times,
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
    let widest = preamble().min_by_key(|&row| std::cmp::Reverse(sheet.row(row).len()))?;
    let is_wide = |row: usize| 2 * sheet.row(row).len() > sheet.row(widest).len();
    let above_numbers =
        || preamble().rfind(|row| has_word(row) && !has_number(*row) && has_number(row + 1) && is_wide(*row));
    // Spectra are headed by numbers.
    let top = named.or_else(above_numbers).or(has_number(widest + 1).then_some(widest))?;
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
            let other = [column + 1].into_iter().chain(0..sheet.row(first).len()).find(completes);
            let hours =
                if own.clock.is_none() && other.is_none() { [calendar[3], calendar[4]] } else { [None; 2] };
            return Ok(Some(Self::Texts([column].into_iter().chain(other).collect(), hours)));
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
            _ if lies(DIGITS) => Self::Digits(column, 100),
            _ if lies((100.0 * DIGITS.0, 100.0 * DIGITS.1)) => Self::Digits(column, 1),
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
            Self::Texts(columns, hours) => columns.contains(&column) || hours.contains(&Some(column)),
            Self::Calendar(columns) => columns.contains(&Some(column)),
            Self::Numbers(own, ..) | Self::Digits(own, _) => *own == column,
        }
    }

    fn read(&self, sheet: &Sheet, rows: &[usize], doubts: &mut Vec<String>) -> Times {
        let each = |time: &dyn Fn(usize) -> Option<f64>| {
            rows.iter().map(|&row| time(row).unwrap_or(f64::NAN)).collect()
        };
        let part = |row: usize, column: Option<usize>, default: f64| {
            column.map_or(Some(default), |column| sheet.cell(row, column).number())
        };
        // An hour past 24 is written as HHMM.
        let of_day = |row: usize, [hour, minute]: [Option<usize>; 2]| {
            let hour = part(row, hour, 0.0)?;
            let minutes =
                if hour > 24.0 { 60.0 * (hour / 100.0).floor() + hour % 100.0 } else { 60.0 * hour };
            Some(60.0 * (minutes + part(row, minute, 0.0)?))
        };
        match *self {
            Self::Texts(ref columns, hours) => {
                let stamp = |row: usize| {
                    let mut stamps =
                        columns.iter().map(|&column| Stamp::parse(sheet.cell(row, column).text()?));
                    let (own, other) = (stamps.next()??, stamps.next().unwrap_or(Some(Stamp::default()))?);
                    Some(Stamp {
                        date: own.date.or(other.date),
                        clock: own.clock.or(other.clock),
                        is_open: own.is_open || other.is_open,
                    })
                };
                let read = |is_day_first: bool| {
                    each(&|row| Some(stamp(row)?.seconds(is_day_first)? + of_day(row, hours)?))
                };
                let first = stamp(rows[0]).unwrap_or_default();
                let seconds =
                    if first.is_open { likelier([false, true].map(read), doubts) } else { read(false) };
                Times { seconds, has_dates: first.date.is_some() }
            }
            Self::Digits(column, factor) => {
                let time = |row: usize| {
                    let digits = (sheet.cell(row, column).number()? as i64).checked_mul(factor)?;
                    Stamp::of_digits(digits / 10_000, digits % 10_000).seconds(false)
                };
                Times { seconds: each(&time), has_dates: true }
            }
            Self::Calendar([year, month, day, hour, minute, second]) => {
                let time = |row: usize| {
                    let date = [part(row, year, 2001.0)?, part(row, month, 1.0)?, part(row, day, 1.0)?];
                    let [year, month, day] = date.map(|part| part.clamp(0.0, 1e5) as i64);
                    // An EPW's hour 1 ends at one o'clock.
                    let midnight = days(year, month, day)? * DAY - i64::from(is_epw(sheet)) * HOUR;
                    Some(midnight as f64 + of_day(row, [hour, minute])? + part(row, second, 0.0)?)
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

/// Of times read with the month first and with the day first: those with more valid dates, or else with the shorter span.
fn likelier(readings: [Vec<f64>; 2], doubts: &mut Vec<String>) -> Vec<f64> {
    let steps = |times: &Vec<f64>| {
        Vec::from_iter(times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|step| !step.is_nan()))
    };
    let [a, b] = readings
        .each_ref()
        .map(|times| (times.iter().filter(|time| time.is_nan()).count(), steps(times).iter().sum::<f64>()));
    let (is_day_first, [month_first, day_first]) = (b < a, readings);
    let chosen = if is_day_first { day_first } else { month_first };
    // Within a day, the order changes no step.
    if a.0 == b.0 && a != b && steps(&chosen).iter().all(|step| *step >= DAY as f64) {
        let first = if is_day_first { "day" } else { "month" };
        doubts.push(format!("its dates may have the day or the month first, and were read with the {first} first; write them as 2024-06-01"));
    }
    chosen
}
