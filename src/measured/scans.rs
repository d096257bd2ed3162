//! Parts a column of voltages into its sweeps.

use std::ops::Range;

use crate::math::least_squares::extent;
use crate::tables::heading::Heading;
use crate::tables::{Block, Cell, Pairs};
use crate::units::headings::Measure;

/// The voltage must go back by this share of its range to count as a new sweep.
const TURN: f64 = 0.1;
/// Stretches shorter than this are misplaced rows, not sweeps.
const SHORTEST: usize = 5;
/// A voltage that moves by less than this share of its range shows only noise.
const AT_REST: f64 = 0.01;
const LABEL_WORDS: [&str; 16] = [
    "pixel",
    "scan",
    "sweep",
    "curve",
    "cell",
    "sample",
    "device",
    "suns",
    "id",
    "cycle",
    "run",
    "channel",
    "direction",
    "loop",
    "repeat",
    "module",
];

/// One sweep, as places in the pairs that it came from.
pub(super) struct Scan {
    /// Empty if it is the only one.
    pub name: String,
    pub points: Vec<usize>,
}

pub(super) fn split(block: &Block, pairs: &Pairs) -> Vec<Scan> {
    let mut scans = Vec::new();
    for (label, points) in groups(block, pairs) {
        let voltage: Vec<f64> = points.iter().map(|&k| pairs.x[k]).collect();
        let sweeps = sweeps(&voltage);
        let count = sweeps.len();
        let rises = |sweep: &[usize]| voltage[sweep[sweep.len().min(SHORTEST) - 1]] > voltage[sweep[0]];
        let is_there_and_back = count == 2 && rises(&sweeps[0]) != rises(&sweeps[1]);
        for (place, sweep) in sweeps.into_iter().enumerate() {
            let name = match count {
                1 => String::new(),
                _ if is_there_and_back => if rises(&sweep) { "forward" } else { "reverse" }.into(),
                _ => format!("scan {}", place + 1),
            };
            let name = format!("{label} {name}").trim().to_owned();
            scans.push(Scan { name, points: sweep.into_iter().map(|k| points[k]).collect() });
        }
    }
    scans
}

/// The points under each value of a column that labels whole curves; or all, under no label.
fn groups(block: &Block, pairs: &Pairs) -> Vec<(String, Vec<usize>)> {
    let span = |points: &[usize]| {
        let (low, high) = extent(points.iter().map(|&k| pairs.x[k]));
        high - low
    };
    let all: Vec<usize> = (0..pairs.x.len()).collect();
    let least_span = 0.5 * span(&all);
    let unit_before = |index: usize| block.columns.iter().find(|column| column.index + 1 == index)?.unit;
    let by_column = |index: usize| {
        let prefix = match block.sheet.cell(*pairs.rows.first()?, index) {
            // A unit that changes with the meter's range labels no curve.
            Cell::Text(text) if Measure::parse(text).is_some_and(|unit| unit_before(index) == Some(unit)) => {
                return None;
            }
            Cell::Text(_) => String::new(),
            _ => {
                let heading: Heading = block.columns.iter().find(|column| column.index == index)?.heading();
                heading.has_word(&LABEL_WORDS).then(|| format!("{} ", heading.name))?
            }
        };
        let mut places = std::collections::HashMap::new();
        let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
        for (k, &row) in pairs.rows.iter().enumerate() {
            let place = *places.entry(block.sheet.cell(row, index).label()?).or_insert_with_key(|label| {
                groups.push((format!("{prefix}{label}"), Vec::new()));
                groups.len() - 1
            });
            groups[place].1.push(k);
            if groups.len() * SHORTEST > pairs.rows.len() {
                return None;
            }
        }
        let is_curve =
            |(_, points): &(String, Vec<usize>)| points.len() >= SHORTEST && span(points) > least_span;
        (groups.len() > 1 && groups.iter().all(is_curve)).then_some(groups)
    };
    let width = block.sheet.row(block.rows.start).len().min(16);
    (0..width).find_map(by_column).unwrap_or_else(|| vec![(String::new(), all)])
}

/// The places of each sweep's points. Unsorted rows are one sweep.
pub(crate) fn sweeps(voltage: &[f64]) -> Vec<Vec<usize>> {
    let stretches = stretches(voltage);
    if stretches.len() * SHORTEST > voltage.len() || stretches.len() == 1 {
        return vec![(0..voltage.len()).collect()];
    }
    let (low, high) = extent(voltage.iter().copied());
    // Without its ends, so that a stray row does not count.
    let core = |points: &Range<usize>| {
        // A load may rest at open circuit, and then leap to where its sweep begins.
        let (from, to) = extent(voltage[points.start..points.end - 1].iter().copied());
        if points.len() >= SHORTEST && to - from < AT_REST * (high - low) {
            return (from, to);
        }
        extent(voltage[points.start + points.len() / 8..points.end - points.len() / 8].iter().copied())
    };
    let mut sweeps: Vec<(Vec<usize>, (f64, f64))> = Vec::new();
    for stretch in stretches {
        let (from, to) = core(&stretch);
        let is_minor = stretch.len() < SHORTEST || to - from < 0.15 * (high - low);
        // Such as 0 to 1 V and then 0 to −1 V, or the last leg of a loop that started in the middle.
        let is_apart =
            |(_, (a, b)): &(Vec<usize>, (f64, f64))| to <= *a || from >= *b || b - a < 0.15 * (high - low);
        let recent = sweeps.len().saturating_sub(2);
        let home = sweeps[recent..].iter().position(is_apart).map(|place| recent + place);
        match home.or(sweeps.len().checked_sub(1).filter(|_| is_minor)) {
            Some(home) => {
                let (points, (a, b)) = &mut sweeps[home];
                if stretch.len() >= SHORTEST {
                    (*a, *b) = (a.min(from), b.max(to));
                }
                points.extend(stretch);
            }
            None => {
                // A turning point that is written once belongs to both sweeps.
                let step = |k: usize| (voltage[k] - voltage[k - 1]).abs();
                let start = stretch.start;
                let is_shared = start > 1 && step(start) > 0.0 && step(start) < 2.0 * step(start - 1);
                let range = if stretch.len() < SHORTEST { (from, from) } else { (from, to) };
                sweeps.push(((start - usize::from(is_shared)..stretch.end).collect(), range));
            }
        }
    }
    sweeps.into_iter().map(|(points, _)| points).collect()
}

/// Cuts after each extreme from which the voltage clearly turns back.
fn stretches(voltage: &[f64]) -> Vec<Range<usize>> {
    let (low, high) = extent(voltage.iter().copied());
    let turn = TURN * (high - low);
    let mut stretches = Vec::new();
    let (mut start, mut extreme, mut direction, mut k) = (0, 0, 0.0, 1);
    while k < voltage.len() {
        let change = voltage[k] - voltage[extreme];
        if direction == 0.0 && change.abs() > turn {
            (direction, extreme) = (change.signum(), k);
        } else if change * direction > 0.0 {
            extreme = k;
        } else if change * direction < -turn {
            stretches.push(start..extreme + 1);
            (start, extreme, direction, k) = (extreme + 1, extreme + 1, 0.0, extreme + 1);
        }
        k += 1;
    }
    stretches.push(start..voltage.len());
    stretches
}

#[cfg(test)]
mod tests {
    use super::sweeps;

    fn lengths(legs: &[(i32, i32)]) -> Vec<usize> {
        let leg =
            |&(from, to): &(i32, i32)| (0..=(to - from).abs()).map(move |k| from + k * (to - from).signum());
        let voltage: Vec<f64> = legs.iter().flat_map(leg).map(f64::from).collect();
        sweeps(&voltage).iter().map(Vec::len).collect()
    }

    #[test]
    fn sweeps_are_parted_where_they_overlap_and_joined_where_they_do_not() {
        assert_eq!(lengths(&[(0, 40), (40, 0)]), [41, 41]);
        assert_eq!(lengths(&[(0, 40), (39, 0)]), [41, 41]);
        assert_eq!(lengths(&[(0, 40), (0, 40), (0, 40)]), [41, 41, 41]);
        assert_eq!(lengths(&[(0, 40), (-1, -20)]), [61]);
        assert_eq!(lengths(&[(0, 40), (39, -20), (-19, -1)]), [60, 61]);
        assert_eq!(lengths(&[(0, 20), (40, 40), (21, 39)]), [41]);
        assert_eq!(lengths(&[(30, 30), (0, 29), (31, 40)]), [41]);
    }
}
