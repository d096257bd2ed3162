//! One field of a table, and numbers in the ways that locales and spreadsheets spell them.

use crate::units::headings::{Measure, plain_char};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    /// A finite number, and the unit if one was typed beside it.
    Number(f64, Option<Measure>),
    /// A stand-in for a number, such as `NaN`, `n/a` or `#DIV/0!`.
    Missing,
    Text(Box<str>),
}

/// The mark, if any, that groups thousands in a file; it decides what `1,234` and `1.234` mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grouping(pub(super) Option<char>);

const STAND_INS: [&str; 12] =
    ["nan", "inf", "infinity", "∞", "n/a", "na", "null", "none", "overflow", "ovf", "oflo", "overload"];

impl Grouping {
    /// A mark groups thousands only if the other is clearly the file's decimal mark.
    pub(crate) fn of<'a>(fields: impl Iterator<Item = &'a str>) -> Self {
        let (mut points, mut commas) = (0, 0);
        for field in fields.map(str::trim) {
            let digits = &field[..field.find(|c: char| !"+-0123456789.,".contains(c)).unwrap_or(field.len())];
            let Some(at) = digits.rfind(['.', ',']) else { continue };
            let mark = char::from(digits.as_bytes()[at]);
            if digits.matches(mark).count() == 1 && !is_grouped(digits, mark) {
                *(if mark == '.' { &mut points } else { &mut commas }) += 1;
            }
        }
        Self(if points > 20 * commas {
            Some(',')
        } else if commas > 20 * points {
            Some('.')
        } else {
            None
        })
    }
}

impl Cell {
    pub(crate) fn parse(field: &str, grouping: Grouping) -> Self {
        let field = field.trim();
        if field.is_empty() {
            return Self::Empty;
        }
        if grouping.0 != Some('.')
            && let Ok(value) = field.parse()
        {
            return Self::from_number(value);
        }
        let plain: String = field.chars().map(plain_char).collect();
        let bare = plain.trim_start_matches(['+', '-']);
        let is_error_code = plain.starts_with('#') && (plain.ends_with(['!', '?']) && !plain.contains(' '));
        if is_error_code
            || plain == "#N/A"
            || STAND_INS.iter().any(|word| bare.eq_ignore_ascii_case(word))
            || plain.chars().all(|c| "-—*=_?.~ ".contains(c))
        {
            return Self::Missing;
        }
        if let Some(value) = number(&plain, grouping) {
            return Self::from_number(value);
        }
        quantity(&plain, grouping).unwrap_or_else(|| Self::Text(field.into()))
    }

    pub(crate) fn from_number(value: f64) -> Self {
        if value.is_finite() { Self::Number(value, None) } else { Self::Missing }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Number(value, _) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The cell as a name; a column may be headed by a number, such as its concentration.
    pub(crate) fn label(&self) -> Option<String> {
        self.text().map(str::to_owned).or_else(|| self.number().map(|value| value.to_string()))
    }
}

/// Whether `mark` stands only between groups of three digits, as in `12,345`.
pub(super) fn is_grouped(digits: &str, mark: char) -> bool {
    let all_digits = |group: &str| group.bytes().all(|b| b.is_ascii_digit());
    let Some((first, rest)) = digits.trim_start_matches(['+', '-', '\u{2212}']).split_once(mark) else {
        return false;
    };
    (1..=3).contains(&first.len())
        && all_digits(first)
        && !first.starts_with('0')
        && rest.split(mark).all(|group| group.len() == 3 && all_digits(group))
}

fn number(text: &str, grouping: Grouping) -> Option<f64> {
    let accounted = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (text, sign) = accounted.or(text.strip_suffix('-')).map_or((text, 1.0), |inner| (inner, -1.0));
    if !text.chars().all(|c| "0123456789+-.,eEdD '’".contains(c)) {
        return None;
    }
    let decimal = text.rfind(['.', ',']).filter(|&at| {
        let mark = char::from(text.as_bytes()[at]);
        !((grouping.0 == Some(mark) || text.matches(mark).count() > 1) && is_grouped(text, mark))
    });
    let (whole, fraction) = text.split_at(decimal.unwrap_or(text.len()));
    let whole = match whole.chars().find(|c| ".,'’ ".contains(*c)) {
        Some(mark) if is_grouped(whole, mark) => whole.replace(mark, ""),
        Some(_) => return None,
        None => whole.to_owned(),
    };
    // Fortran writes 1.5D-3; without a fraction, `1D2` is rather a sample's name.
    let value: f64 = (whole + &fraction.replace(',', ".").replace(['d', 'D'], "e")).parse().ok()?;
    Some(sign * value)
}

/// A number with its unit, as in `12.5 mA` or `85%`.
fn quantity(text: &str, grouping: Grouping) -> Option<Cell> {
    let end = text.find(|c: char| !"0123456789+-.,eE ".contains(c))?;
    // The `e` of `eV` is no exponent.
    let digits = text[..end].trim_end_matches(['e', 'E', ' ']);
    let value = number(digits, grouping).filter(|value| value.is_finite())?;
    Some(Cell::Number(value, Some(Measure::parse(&text[digits.len()..])?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(field: &str, beside: &str) -> Option<f64> {
        Cell::parse(field, Grouping::of([field, beside].into_iter())).number()
    }

    #[test]
    fn reads_numbers_in_local_spellings() {
        for (field, value) in [
            ("-1,5E-3", -1.5e-3),
            ("\u{2212}0.25", -0.25),
            ("(0.25)", -0.25),
            ("0.25-", -0.25),
            ("1.5D-3", 1.5e-3),
            ("1 234,5", 1234.5),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1,234,567", 1_234_567.0),
            ("１２.５", 12.5),
            ("1.2 eV", 1.2),
        ] {
            assert_eq!(read(field, ""), Some(value), "{field}");
        }
    }

    #[test]
    fn the_rest_of_the_file_decides_between_thousands_and_decimals() {
        assert_eq!(read("1,200", "0.5"), Some(1200.0));
        assert_eq!(read("1,200", "0,5"), Some(1.2));
        assert_eq!(read("1.200", "0,5"), Some(1200.0));
        assert_eq!(read("1.200", "7"), Some(1.2));
    }

    #[test]
    fn dates_times_and_stand_ins_are_not_numbers() {
        for field in ["22.07.2016", "2021-10-14", "13:58:16", "NaN", "-inf", "#DIV/0!", "1e999", "1D2", "e"] {
            assert_eq!(read(field, "0,5"), None, "{field}");
        }
    }
}
