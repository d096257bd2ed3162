//! Text files: finds the separator from the numbers themselves, and splits each line by it.

use std::borrow::Cow;

use super::cell::{Cell, Grouping};
use super::time::Stamp;
use super::{Sheet, packed, thousands};
use crate::error::Result;
use crate::units::headings::Measure;

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];
/// About this many lines, spread over the file, decide its separator and decimal mark.
const SAMPLE_LINES: usize = 1000;

pub(super) fn parse(text: &str, file: &str) -> Result<Sheet> {
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    let lines = || text.split(line_end).map(|line| line.trim_end_matches(['\r', '\0', '\u{1a}']));
    let stride = lines().count() / SAMPLE_LINES + 1;
    let is_wrapped = is_wrapped(&Vec::from_iter(lines().step_by(stride)));
    let lines = || lines().map(|line| if is_wrapped { unwrapped(line) } else { line });
    let sample: Vec<&str> = lines().step_by(stride).collect();
    let count = |test: fn(&str, char) -> bool| {
        SEPARATORS.map(|mark| sample.iter().filter(|line| test(line, mark)).count())
    };
    let clean = count(splits_cleanly);
    // The mark within packed cells is far more frequent than the one between them.
    let packing = count(|line, mark| packed::holds_curve(split(line, mark).iter().map(AsRef::as_ref)));
    let is_packed = packing.iter().any(|&lines| lines > 0 && clean.iter().all(|&other| 2 * lines > other));
    let scores = match clean {
        _ if is_packed => packing,
        [0, 0, 0, 0, 0] => count(parts_time_from_number),
        _ => clean,
    };
    let best = scores.into_iter().max().unwrap_or(0);
    let separator = SEPARATORS[scores.iter().position(|&score| 10 * score >= 9 * best).unwrap_or(0)];
    let rows: Vec<_> = sample.iter().map(|line| split(line, separator)).collect();
    let usual = Grouping::of(rows.iter().flatten().map(AsRef::as_ref));
    // Where points group thousands, commas mark decimals and do not part columns.
    let marks: &[char] = if separator == ',' { &[','] } else { &[',', '.'] };
    let (grouping, note) = thousands::settle(&rows, usual, marks);

    let mut sheet = Sheet { note, ..Sheet::new(file, None) };
    for line in lines() {
        let fields = split(without_comment_mark(line), separator);
        sheet.push_row(fields.iter().map(|field| Cell::parse(field, grouping)))?;
    }
    Ok(sheet)
}

/// A spreadsheet that missed the separator saves each line as one field, in quotes or padded with commas.
fn unwrapped(line: &str) -> &str {
    let line = line.trim_end_matches(',');
    let inner = line.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(line)
}

/// Whether most lines show their numbers only once they are unwrapped.
fn is_wrapped(sample: &[&str]) -> bool {
    let splits = |line: &str| SEPARATORS.iter().any(|&mark| splits_cleanly(line, mark));
    let is_hidden = |line: &str| unwrapped(line) != line && !splits(line) && splits(unwrapped(line));
    let hidden = sample.iter().filter(|line| is_hidden(line)).count();
    hidden > 0 && hidden > sample.iter().filter(|line| splits(line)).count()
}

/// Splits a line of headings that does not use the separator of the numbers below it.
pub(super) fn split_headings(line: &str, count: usize) -> Option<Vec<String>> {
    let fields = SEPARATORS.iter().map(|&mark| split(line, mark)).find(|fields| fields.len() == count)?;
    Some(fields.iter().map(|field| field.trim().to_owned()).collect())
}

/// Headings often stand in a comment. A row of numbers that is commented out stays out.
fn without_comment_mark(line: &str) -> &str {
    let rest = line.trim_start_matches(['#', '%', '!', '/']);
    let is_comment = rest.len() < line.len() && !line.starts_with("#N/A");
    let is_words =
        rest.trim_start_matches(' ').starts_with(|c: char| c.is_alphabetic() || "[(\"".contains(c));
    let first = line.split(SEPARATORS).next().unwrap_or(line);
    if is_comment && is_words && !(first.len() > 1 && first.ends_with(['!', '?'])) { rest } else { line }
}

/// Whether `separator` finds two numbers in the line and leaves no others joined together.
fn splits_cleanly(line: &str, separator: char) -> bool {
    let is_number = |field: &str| Cell::parse(field, Grouping::default()).number().is_some();
    let fields = split(line, separator);
    let (numbers, others): (Vec<_>, Vec<_>) = fields.iter().take(64).partition(|field| is_number(field));
    let is_joined = |field: &str| {
        let parts: Vec<_> = field.split(SEPARATORS).filter(|part| !part.is_empty()).take(64).collect();
        parts.len() > 1 && parts.into_iter().all(is_number)
    };
    numbers.len() >= 2 && !others.into_iter().any(|field| is_joined(field))
}

/// A logger's file may have only one column of numbers.
fn parts_time_from_number(line: &str, separator: char) -> bool {
    let fields = split(line, separator);
    fields.iter().any(|field| Stamp::parse(field).is_some())
        && fields.iter().any(|field| Cell::parse(field, Grouping::default()).number().is_some())
}

fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    if separator == ' ' {
        split_at_spaces(line)
    } else if line.contains('"') {
        split_quoted(line, separator)
    } else if separator == ',' && has_decimal_comma(line.trim_end_matches(',')) {
        vec![line.trim_end_matches(',').into()]
    } else {
        line.split(separator).map(Cow::Borrowed).collect()
    }
}

/// A setting such as `Area: 0,5 cm²`, typed above columns that commas part.
fn has_decimal_comma(line: &str) -> bool {
    let Some((before, after)) = line.split_once(',') else { return false };
    let Some((label, whole)) = before.split_once([':', '=']) else { return false };
    label.starts_with(char::is_alphabetic)
        && whole.trim_start().parse::<i64>().is_ok()
        && after.starts_with(|c: char| c.is_ascii_digit())
        && !after.contains(',')
}

/// Unlike a CSV parser's, a quote here ends with its line: the inch mark in a comment such as
/// `6" wafer` must not swallow the curve below it.
fn split_quoted(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    let (mut fields, mut field, mut quoted) = (Vec::new(), String::new(), false);
    let mut chars = line.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '"' if quoted && chars.next_if_eq(&'"').is_some() => field.push('"'),
            '"' if quoted || field.bytes().rev().all(|b| b == b' ') => quoted = !quoted,
            _ if c == separator && !quoted => fields.push(Cow::Owned(std::mem::take(&mut field))),
            _ => field.push(c),
        }
    }
    fields.push(Cow::Owned(field));
    fields
}

/// Spaces also occur inside headings and between a number and its unit; those are joined again.
fn split_at_spaces(line: &str) -> Vec<Cow<'_, str>> {
    let line = line.trim();
    if line.contains('"') {
        return split_quoted(line, ' ').into_iter().filter(|field| !field.is_empty()).collect();
    }
    let is_numeric = |word: &str| word.trim_start_matches(['+', '-', '.']).starts_with(char::is_numeric);
    let is_words = !line.split_whitespace().next().is_some_and(is_numeric);
    let (numbers, words) =
        line.split_whitespace().fold((0, 0), |(n, all), word| (n + usize::from(is_numeric(word)), all + 1));
    if is_words && 2 * numbers < words && (line.contains("  ") || line.contains('\t')) {
        let parts = line.split('\t').flat_map(|part| part.split("  ")).map(str::trim);
        return parts.filter(|part| !part.is_empty()).map(Cow::Borrowed).collect();
    }
    // In `Cell voltage (V) Cell current (A)`, each closing bracket ends a heading.
    let ends_at_brackets = is_words && line.ends_with([')', ']']) && line.matches([')', ']']).count() > 1;
    let mut fields: Vec<Cow<str>> = Vec::new();
    for word in line.split_whitespace() {
        match fields.last_mut() {
            Some(last)
                if (ends_at_brackets && !last.ends_with([')', ']']))
                    || (is_words && !is_numeric(word) && continues_heading(last, word))
                    || (!is_numeric(word) && is_numeric(last) && Measure::parse(word).is_some()) =>
            {
                last.to_mut().extend([" ", word]);
            }
            _ => fields.push(Cow::Borrowed(word)),
        }
    }
    fields
}

fn continues_heading(so_far: &str, word: &str) -> bool {
    let is_unit_in_brackets = so_far.starts_with(['(', '[']) && so_far.ends_with([')', ']']);
    (word.starts_with(['(', '[', '/']) && !is_unit_in_brackets)
        || so_far.ends_with('/')
        || word.eq_ignore_ascii_case("density")
}
