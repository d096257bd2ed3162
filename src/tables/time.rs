//! Dates and times of day as files spell them, in seconds since 1970 on the file's own clock.

pub(crate) const HOUR: i64 = 3600;
pub(crate) const DAY: i64 = 24 * HOUR;

/// What one field says.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamp {
    /// In the order written.
    pub date: Option<[i64; 3]>,
    pub clock: Option<f64>,
    /// `31.12.2024` has the day first, while `/` and `-` before a year leave that open.
    pub is_open: bool,
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        // PVGIS: 20160101:0010.
        if let Some((date, clock)) = text
            .split_once(':')
            .filter(|(date, clock)| date.len() == 8 && clock.len() == 4 && !date.contains(['-', '/', '.']))
        {
            let (date, clock): (i64, i64) = (date.parse().ok()?, clock.parse().ok()?);
            return Some(Self::of_digits(date, clock));
        }
        let (first, rest) = text.split_once([' ', 'T', '_']).unwrap_or((text, ""));
        if first.contains(':') {
            return Some(Self { clock: Some(clock(text)?), ..Self::default() });
        }
        let mut parts = first
            .trim_end_matches(',')
            .split(['-', '/', '.'])
            .map(|part| part.parse::<u16>().ok().map(i64::from));
        let mut date = [parts.next()??, parts.next()??, parts.next()??];
        if first.contains('-') && date[0] < 100 && date[2] < 100 {
            date[0] += 2000;
        }
        let clock = if rest.is_empty() { None } else { Some(clock(rest.trim())?) };
        parts.next().is_none().then_some(Self {
            date: Some(date),
            clock,
            is_open: date[0] <= 31 && !first.contains('.'),
        })
    }

    /// YYYYMMDD and HHMM.
    pub fn of_digits(date: i64, clock: i64) -> Self {
        let clock = Some((clock / 100 * HOUR + clock % 100 * 60) as f64);
        Self { date: Some([date / 10_000, date / 100 % 100, date % 100]), clock, is_open: false }
    }

    /// `None` for a day that no calendar has.
    pub fn seconds(self, is_day_first: bool) -> Option<f64> {
        let days = match self.date {
            None => 0,
            Some([year, month, day]) if year > 31 => days(year, month, day)?,
            Some([day, month, year]) if is_day_first || !self.is_open => days(year, month, day)?,
            Some([month, day, year]) => days(year, month, day)?,
        };
        Some((days * DAY) as f64 + self.clock.unwrap_or(0.0))
    }
}

/// A zone after it is passed over.
fn clock(text: &str) -> Option<f64> {
    let (digits, rest) = text.split_at(
        text.find(|letter: char| !letter.is_ascii_digit() && !":.".contains(letter)).unwrap_or(text.len()),
    );
    let mut parts = digits.split(':').map(|part| part.parse::<f64>().ok());
    let (hour, minute, second) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0.0))?);
    let hour = match rest.trim().get(..2).map(str::to_ascii_lowercase).as_deref() {
        Some("am") => hour % 12.0,
        Some("pm") => hour % 12.0 + 12.0,
        _ => hour,
    };
    Some(60.0 * (60.0 * hour + minute) + second)
}

/// Since 1970. The year is counted from March, which puts the leap day last.
pub(super) fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    let year = if year < 100 { year + 2000 } else { year } - i64::from(month <= 2);
    let is_valid = (1..=12).contains(&month) && (1..=31).contains(&day) && year < 10_000;
    is_valid.then(|| {
        365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 9) % 12) + 2) / 5 + day - 719_469
    })
}

/// The year, the month and the day.
pub(crate) fn date(seconds: i64) -> [i64; 3] {
    let day = seconds.div_euclid(DAY);
    let has_begun = |year, month| days(year, month, 1).is_none_or(|first| first <= day);
    let year =
        (0..).map(|back| 1971 + day.div_euclid(365) - back).find(|&year| has_begun(year, 1)).unwrap_or(1970);
    let month = (1..=12).rfind(|&month| has_begun(year, month)).unwrap_or(1);
    [year, month, day - days(year, month, 1).unwrap_or(day) + 1]
}

pub(crate) fn written(seconds: i64) -> String {
    let ([year, month, day], clock) = (date(seconds), seconds.rem_euclid(DAY));
    format!("{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}", clock / HOUR, clock / 60 % 60, clock % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_the_same_moment() {
        for text in [
            "2024-02-29 13:30:00",
            "2024-02-29T13:30:00.000+01:00",
            "2024/02/29 13:30",
            "24-02-29 13:30",
            "20240229:1330",
            "29.02.2024 13:30",
            "2/29/2024 1:30 PM",
        ] {
            assert_eq!(
                Stamp::parse(text).and_then(|stamp| stamp.seconds(false)),
                Some(1_709_213_400.0),
                "{text}"
            );
        }
        assert_eq!([1_709_213_400, -1].map(written), ["2024-02-29 13:30:00", "1969-12-31 23:59:59"]);
        assert!(Stamp::parse("T2m: air temperature").is_none());
    }
}
