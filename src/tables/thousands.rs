//! Tables in which every mark stands before three digits, so that `7,010` may be 7010 or 7.01.

use super::cell::{Grouping, is_grouped};
use crate::math::least_squares::extent;

const MOST_COLUMNS: usize = 64;

/// The grouping of a table, and a note if its digits alone do not tell. `usual` is what the whole file
/// suggests, and `marks` are those that could group thousands in it.
pub(super) fn settle(
    rows: &[Vec<impl AsRef<str>>],
    usual: Grouping,
    marks: &[char],
) -> (Grouping, Option<String>) {
    // A setting above the table has one number, and is no part of the column below it.
    let rows: Vec<Vec<Option<&str>>> = rows
        .iter()
        .map(|row| Vec::from_iter(row.iter().map(|field| digits(field.as_ref()))))
        .filter(|row| row.iter().flatten().count() > 1)
        .collect();
    let mut marked = rows.iter().flatten().flatten().filter(|digits| digits.contains(['.', ',']));
    let Some(&example) = marked.next() else { return (usual, None) };
    let mark = marks.iter().copied().find(|&mark| is_grouped(example, mark));
    let Some(mark) = mark.filter(|&mark| marked.all(|digits| is_grouped(digits, mark))) else {
        return (usual, None);
    };
    let width = rows.iter().map(Vec::len).max().unwrap_or(0).min(MOST_COLUMNS);
    let column = |place: usize| Vec::from_iter(rows.iter().filter_map(|row| *row.get(place)?));
    let verdicts = Vec::from_iter((0..width).filter_map(|place| groups_thousands(&column(place), mark)));
    let shown = verdicts.first().copied().filter(|first| verdicts.iter().all(|other| other == first));
    let (grouping, value) = if shown.unwrap_or(usual == Grouping(Some(mark))) {
        (Grouping(Some(mark)), example.replace(mark, ""))
    } else {
        (Grouping(None), example.replace(mark, "."))
    };
    let note = match shown {
        Some(false) => return (grouping, None),
        Some(true) => {
            format!("\"{mark}\" groups thousands, as the steps between rows show: {example} is {value}")
        }
        None => format!(
            "\"{mark}\" could mark decimals or thousands, and {example} was taken as {}; if that is wrong, save \
             the file with decimal points and no thousands separators",
            value.parse::<f64>().map_or(value, |number| number.to_string())
        ),
    };
    (grouping, Some(note))
}

/// The number that starts a field, without any unit. A date or a time has none.
fn digits(field: &str) -> Option<&str> {
    let field = field.trim();
    let end = field.find(|c: char| !"+-\u{2212}0123456789.,eE".contains(c)).unwrap_or(field.len());
    let digits = field[..end].trim_end_matches(['e', 'E']);
    let bare = digits.trim_start_matches(['+', '-', '\u{2212}']);
    let is_date = bare.matches('.').count() > 1 && !bare.contains(',') && !is_grouped(bare, '.');
    (bare.contains(|c: char| c.is_ascii_digit()) && !is_date && !field.contains(':')).then_some(digits)
}

/// Read wrongly, a column leaps where numbers with the mark meet numbers without it.
fn groups_thousands(column: &[&str], mark: char) -> Option<bool> {
    if column.iter().any(|digits| digits.matches(mark).count() > 1) {
        return Some(true);
    }
    let largest_step = |instead: &str| {
        let value = |digits: &&str| digits.replace(mark, instead).replace('\u{2212}', "-").parse().ok();
        let values: Vec<f64> = column.iter().filter_map(value).collect();
        let (low, high) = extent(values.iter().copied());
        values.windows(2).fold(0.0, |most, pair| (pair[1] - pair[0]).abs().max(most)) / (high - low)
    };
    let (grouped, decimal) = (largest_step(""), largest_step("."));
    (2.0 * grouped.min(decimal) < grouped.max(decimal)).then_some(grouped < decimal)
}
