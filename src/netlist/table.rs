//! An analysis's `table`: the values that each of its runs gives some paths.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::source::{Checked, Fault, Span};
use super::tree::{self, Entry, Item};
use super::value::{Slot, Value};
use super::{Document, files, keys};
use crate::spectrum::Spectra;
use crate::tables::frame::{Frame, Times, place_of};
use crate::tables::time::{DAY, HOUR};
use crate::text::counted;
use crate::units::format::rounded;

/// A step below this share of the commonest is more than a clock's jitter, so its rows overlap.
const SHORT_STEP: f64 = 0.75;

/// A table from the caller, in place of the netlist's file or values.
#[derive(Debug)]
pub(crate) struct GivenTable {
    pub frame: Arc<Frame>,
    pub duration: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct TableSpec {
    pub span: Span,
    /// Each with its column of the frame.
    pub paths: Vec<(String, usize)>,
    frame: Arc<Frame>,
    /// The rows of the frame that lack no value.
    pub kept: Vec<u32>,
    pub spectra: Option<Spectra>,
    /// Seconds since 1970 for each kept row, if there are dates.
    pub dates: Vec<i64>,
    pub duration: Option<Value>,
    /// A row in which the light is on, as far as the table tells.
    pub typical: usize,
    pub notes: Vec<String>,
    pub warnings: Vec<Fault>,
}

impl TableSpec {
    pub(crate) fn rows(&self) -> usize {
        self.kept.len()
    }

    /// One for each path.
    pub(crate) fn values(&self, row: usize) -> impl Iterator<Item = f64> {
        self.paths.iter().map(move |&(_, column)| self.frame.columns[column][self.kept[row] as usize])
    }

    /// The typical row, then those in which a value is at its lowest or its highest.
    pub(crate) fn extremes(&self) -> Vec<usize> {
        let mut rows = vec![self.typical];
        for &(_, column) in &self.paths {
            let order = |a: &usize, b: &usize| {
                let [a, b] = [a, b].map(|&row| self.frame.columns[column][self.kept[row] as usize]);
                a.total_cmp(&b)
            };
            let ends = [(0..self.rows()).min_by(order), (0..self.rows()).max_by(order)];
            rows.extend(Vec::from_iter(ends.into_iter().flatten().filter(|row| !rows.contains(row))));
        }
        rows
    }
}

fn never(_: &[Entry]) -> bool {
    false
}

impl Document {
    /// `keys` are those of the netlist's `table`; there are none if only the caller has one.
    pub(super) fn read_table(&self, keys: &[Entry], span: Span) -> Checked<TableSpec> {
        tree::check_keys(keys, &[keys::TABLE], "table", span)?;
        let text = |key: &str| tree::get(keys, key).map(|item| item.text(key)).transpose();
        let locate = |key: &str| -> Checked<Option<(PathBuf, Span)>> {
            tree::get(keys, key)
                .map(|item| {
                    Ok((files::locate(self.sources.dir(item.span), item.text(key)?, item.span)?, item.span))
                })
                .transpose()
        };
        let read = |(path, span): &(PathBuf, Span), wanted: &[&str], time: Option<&str>| {
            self.read_data(path, &format!("{wanted:?} {time:?}"), *span, || Frame::read(path, wanted, time))
        };
        let mut mapped = Vec::new();
        for Entry { key, span, item } in tree::section(keys, "columns")? {
            tree::visit_dotted(key, *span, item, never, &mut |path, span, item| {
                mapped.push((path.trim().to_owned(), span, item.text(path)?.to_owned()));
                Ok(())
            })?;
        }
        let wanted = Vec::from_iter(mapped.iter().map(|(.., heading)| heading.as_str()));
        let (given, time, spectra_file) = (self.edits.table.as_ref(), text("time")?, locate("spectra")?);
        let frame = match (given, tree::get(keys, "file").and(tree::get(keys, "values"))) {
            (Some(given), _) => Some(Arc::clone(&given.frame)),
            (None, Some(values)) => {
                return Err(
                    Fault::new(values.span, "a table has either `file` or `values`").help("keep one of them")
                );
            }
            (None, None) => match (tree::get(keys, "values"), locate("file")?) {
                (Some(values), _) => Some(Arc::new(self.listed(values)?)),
                // The heading of the time may be that of the spectra's file.
                (_, Some(file)) => Some(read(&file, &wanted, time).or_else(|fault| {
                    if spectra_file.is_some() { read(&file, &wanted, None) } else { Err(fault) }
                })?),
                _ => None,
            },
        };
        let has_times = frame.as_ref().is_some_and(|frame| frame.times.is_some());
        let light =
            spectra_file.as_ref().map(|file| read(file, &[], time.filter(|_| !has_times))).transpose()?;
        let (unit, refuse) = (text("spectra_unit")?, |why: String| Fault::new(span, why));
        let spectra = light
            .clone()
            .map(|light| Spectra::new(light, unit).map_err(|why| refuse(format!("`spectra`: {why}"))))
            .transpose()?;
        let Some(source) = frame.clone().or(light.clone()) else {
            return Err(refuse("this table has no rows".into()).help("give it `file`, `values` or `spectra`"));
        };
        if let Some(light) = light.as_ref().filter(|light| !are_paired(light, &source)) {
            let message = format!(
                "the table has {} rows and its spectra {}, which are not of the same times",
                source.rows(),
                light.rows()
            );
            return Err(refuse(message).help("give each row its spectrum, in the same order"));
        }
        if mapped.is_empty() {
            mapped.extend(
                frame
                    .iter()
                    .flat_map(|frame| &frame.headings)
                    .map(|heading| (heading.trim().to_owned(), span, heading.clone())),
            );
        }
        let path = |(path, span, heading): (String, Span, String)| {
            let target = self.target(&path, span).map_err(|fault| {
                fault.help(
                    "each heading is taken as a path, unless `columns = { path = \"heading\" }` chooses",
                )
            })?;
            if target.slot.is_named() {
                return Err(Fault::new(span, format!("`{path}` is no number, so a table cannot give it"))
                    .help("put it in a `sweep`"));
            }
            Ok((path, place_of(&source.headings, &heading).map_err(|why| Fault::new(span, why))?))
        };
        let paths = mapped.into_iter().map(path).collect::<Checked<Vec<_>>>()?;
        let times = source.times.as_ref().or(light.as_ref().and_then(|light| light.times.as_ref()));
        if time.is_some() && times.is_none() && given.is_none() {
            return Err(refuse("`time` names a column of a file, and this table has none".into())
                .help("give `duration`"));
        }
        let is_whole = |&row: &usize| {
            paths.iter().all(|&(_, column)| !source.columns[column][row].is_nan())
                && spectra.as_ref().is_none_or(|spectra| spectra.has(row))
                && times.is_none_or(|times| !times.seconds[row].is_nan())
        };
        let kept = Vec::from_iter((0..source.rows()).filter(is_whole).map(|row| row as u32));
        if kept.is_empty() {
            return Err(refuse("no row of this table has all its values".into())
                .help("check that its columns hold numbers"));
        }
        let lacking = source.rows() - kept.len();
        let lacking = (lacking > 0).then(|| {
            format!(
                "a value is missing in {} of {}, which the results leave out",
                counted(lacking, "row"),
                source.rows()
            )
        });
        let slot = Slot::of_key("duration", &keys::TABLE[4]);
        let stated =
            tree::get(keys, "duration").map(|item| self.scope(item.span).value(item, &slot)).transpose()?;
        let given =
            given.and_then(|given| given.duration).map(|seconds| slot.check(seconds, span)).transpose()?;
        let (step, overlap) =
            times.filter(|_| stated.is_none() && given.is_none()).and_then(commonest_step).unzip();
        let overlap = overlap.zip(step).filter(|(count, _)| *count > 0).map(|(count, step)| {
            let message = format!("each row is taken to last {} s, but in {} the time moves on by less, so the totals count it twice", rounded(step), counted(count, "row"));
            refuse(message).help("resample the table to even steps, or give `duration`")
        });
        let mut table = TableSpec {
            span,
            dates: times.filter(|times| times.has_dates).map_or(Vec::new(), |times| {
                kept.iter().map(|&row| times.seconds[row as usize].round() as i64).collect()
            }),
            duration: given.or(step).map(|seconds| Value::number(span, seconds)).or(stated),
            notes: lacking
                .into_iter()
                .chain(spectra.as_ref().and_then(|spectra| spectra.note.clone()))
                .collect(),
            warnings: frame
                .iter()
                .chain(&light)
                .flat_map(|frame| frame.doubts.iter().cloned().map(refuse))
                .chain(overlap)
                .collect(),
            typical: 0,
            frame: Arc::clone(&source),
            paths,
            kept,
            spectra,
        };
        let brightness = |row: usize| match &table.spectra {
            Some(spectra) => spectra.of(table.kept[row] as usize).power(),
            None => table.values(row).sum(),
        };
        let brightest =
            (0..table.rows()).map(|row| (brightness(row), row)).max_by(|a, b| a.0.total_cmp(&b.0));
        table.typical = brightest.map_or(0, |(_, row)| row);
        Ok(table)
    }

    fn listed(&self, values: &Item) -> Checked<Frame> {
        let mut frame = Frame::default();
        for Entry { key, span, item } in values.table("values")? {
            tree::visit_dotted(key, *span, item, never, &mut |path, span, item| {
                let slot = Slot { domain: None, ..self.target(path, span)?.slot };
                let number = |item: &Item| match item.data {
                    tree::Data::Float(number) => Ok(number),
                    _ => self
                        .scope(item.span)
                        .value(item, &slot)?
                        .literal()
                        .ok_or_else(|| item.mismatch(path, "a number or a quantity")),
                };
                let column: Vec<f64> = item.list(path)?.iter().map(number).collect::<Checked<_>>()?;
                if let Some(first) = frame.headings.first().filter(|_| column.len() != frame.rows()) {
                    let message = format!(
                        "`{path}` has {}, and `{first}` has {}",
                        counted(column.len(), "value"),
                        frame.rows()
                    );
                    return Err(Fault::new(item.span, message)
                        .help("give each path one for every row; a `sweep` makes all combinations"));
                }
                frame.headings.push(path.to_owned());
                frame.columns.push(column);
                Ok(())
            })?;
        }
        Ok(frame)
    }
}

/// The two clocks may be of different zones.
fn are_paired(one: &Frame, other: &Frame) -> bool {
    let run_together = |(a, b): (&Times, &Times)| {
        let lags = || a.seconds.iter().zip(&b.seconds).map(|(a, b)| a - b).filter(|lag| !lag.is_nan());
        let are_near = !(a.has_dates && b.has_dates) || lags().all(|lag| lag.abs() < DAY as f64);
        are_near && lags().zip(lags().skip(1)).all(|(a, b)| (a - b).abs() <= HOUR as f64)
    };
    one.rows() == other.rows() && one.times.as_ref().zip(other.times.as_ref()).is_none_or(run_together)
}

/// With the number of steps that are much shorter. Of equally common ones, it is the shortest.
fn commonest_step(times: &Times) -> Option<(f64, usize)> {
    let mut counts = BTreeMap::new();
    for pair in times.seconds.windows(2).filter(|pair| !(pair[1] - pair[0]).is_nan()) {
        *counts.entry((1e3 * (pair[1] - pair[0]).abs()).round() as u64).or_insert(0) += 1;
    }
    let (&milliseconds, _) = counts.range(1..).rev().max_by_key(|(_, count)| **count)?;
    let short: usize =
        counts.range(..(SHORT_STEP * milliseconds as f64) as u64).map(|(_, count)| count).sum();
    // The end of summer time repeats an hour, so a day of rows may have one, and each thousand more another.
    Some((milliseconds as f64 / 1e3, if short > (times.seconds.len() + 976) / 1000 { short } else { 0 }))
}
