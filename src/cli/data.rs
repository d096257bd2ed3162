//! The measured files that a command works on, and how it reports on many curves at once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use rayon::prelude::*;

use super::console;
use super::job::ThreadArgs;
use super::output::{Folder, OutputArgs};
use crate::error::{Error, ErrorKind, Result};
use crate::measured::{Curve, Polarity, ReadOptions, choose_curve, read_curves};
use crate::progress::Progress;
use crate::report::html::{Report, Section};
use crate::report::table::Table;
use crate::text::choice::Choice;
use crate::text::{counted, listed, one_line};
use crate::units::Convention;
use crate::units::Unit;
use crate::units::parse::parse_quantity;

#[derive(clap::Args)]
pub(super) struct DataArgs {
    /// Measured curves, as text or a workbook
    #[arg(required = true, value_name = "DATA", value_hint = clap::ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// Take this curve of each file, by its name or its number from 1; may be repeated [default: all]
    #[arg(long, value_name = "NAME|NUMBER")]
    curve: Vec<String>,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub threads: ThreadArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reading")]
struct ReadArgs {
    /// Area that current densities are multiplied by, in cm² or as "25 mm2" [default: the file's own, else 1]
    #[arg(long, value_name = "CM2", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| parse_quantity(text, Unit::Cm2))]
    area: Option<f64>,
    /// The voltage's column: its heading, or its number from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    voltage_column: Option<String>,
    /// The current's column: its heading, or its number from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    current_column: Option<String>,
    /// Unit of the voltages, such as V or mV
    #[arg(long, value_name = "UNIT")]
    voltage_unit: Option<String>,
    /// Unit of the currents, such as A, mA, uA or mA/cm2
    #[arg(long, value_name = "UNIT")]
    current_unit: Option<String>,
    /// Which way the file counts its current
    #[arg(long, ignore_case = true, value_parser = one_of::<Convention>())]
    convention: Option<Convention>,
    /// Which way round the device was connected
    #[arg(long, ignore_case = true, value_parser = one_of::<Polarity>())]
    polarity: Option<Polarity>,
    /// Keep readings that seem to be clipped at the instrument's compliance
    #[arg(long)]
    keep_clipped: bool,
}

/// Lets help and completion list the values.
pub(super) fn one_of<T: Choice + FromStr<Err = Error> + Send + Sync>() -> impl TypedValueParser<Value = T> {
    let values = T::ALL.iter().map(|&(name, meaning)| PossibleValue::new(name).help(meaning.trim()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<T>())
}

impl DataArgs {
    pub(super) fn reading(&self) -> ReadOptions {
        let given = self.reading.clone();
        ReadOptions {
            area: given.area,
            voltage_column: given.voltage_column,
            current_column: given.current_column,
            voltage_unit: given.voltage_unit,
            current_unit: given.current_unit,
            convention: given.convention,
            polarity: given.polarity,
            keep_clipped: given.keep_clipped,
        }
    }

    /// The results of several files go to `results/<command>`.
    pub(super) fn folder(&self, command: &str) -> Result<Option<Folder>> {
        let namesake = if let [only] = &self.files[..] { only } else { Path::new(command) };
        Ok(self.output.folder(namesake)?.map(|folder| folder.protecting(&self.files)))
    }

    pub(super) fn report(
        &self,
        folder: &mut Folder,
        netlist: Option<String>,
        section: Section,
    ) -> Result<()> {
        let mut report =
            Report::new(&listed(self.files.iter().map(|file| file.display().to_string()), 3), netlist);
        let table = section.table.map(Table::without_empty_columns);
        report
            .add(Section { table, ..section })
            .map_err(|error| Error::other(format!("cannot make the report: {error}")))?;
        folder.report(&report)
    }

    /// The chosen curves, in the order of the files, and why a file gave none.
    pub(super) fn read(&self, progress: &Progress) -> Result<(Vec<Curve>, Vec<Error>)> {
        let reading = self.reading();
        reading.check()?;
        let (curves, errors) = each(&self.files, progress, |file| self.choose(read_curves(file, &reading)?));
        Ok((curves.into_iter().flatten().collect(), errors))
    }

    fn choose(&self, curves: Vec<Curve>) -> Result<Vec<Curve>> {
        if self.curve.is_empty() {
            return Ok(curves);
        }
        self.curve.iter().map(|wanted| choose_curve(&curves, wanted).cloned()).collect()
    }
}

/// Works on the items in parallel. One that fails does not stop the rest; those after a Ctrl-C are left out.
pub(super) fn each<T: Sync, R: Send>(
    items: &[T],
    progress: &Progress,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> (Vec<R>, Vec<Error>) {
    progress.begin(items.len());
    let attempt = |item| {
        let outcome = progress.check().is_ok().then(|| work(item));
        progress.meter().reach(1.0);
        outcome
    };
    items.par_iter().filter_map(attempt).partition_map(|outcome| match outcome {
        Ok(done) => rayon::iter::Either::Left(done),
        Err(error) => rayon::iter::Either::Right(error),
    })
}

/// Says each remark once, with the curves that it is about unless it is about all.
pub(super) fn remark<'a>(remarks: impl ExactSizeIterator<Item = (&'a Curve, &'a [String])>, say: fn(String)) {
    let (all, mut order, mut about) = (remarks.len(), Vec::new(), HashMap::<&String, Vec<&Curve>>::new());
    for (curve, texts) in remarks {
        for text in texts {
            let curves = about.entry(text).or_default();
            order.extend(curves.is_empty().then_some(text));
            curves.push(curve);
        }
    }
    for text in order {
        say(one_line(&match &about[text][..] {
            curves if curves.len() >= all => text.clone(),
            [curve] => format!("{}: {text}", curve.place()),
            [first, others @ ..] => {
                format!("{} and {}: {text}", first.place(), counted(others.len(), "other"))
            }
            [] => continue,
        }));
    }
}

/// Each remark after its curve's place, and then the errors.
pub(super) fn placed<'a>(
    remarks: impl Iterator<Item = (&'a Curve, &'a [String])>,
    errors: &[Error],
) -> Vec<String> {
    let placed =
        remarks.flat_map(|(curve, texts)| texts.iter().map(|text| format!("{}: {text}", curve.place())));
    placed.chain(errors.iter().map(Error::to_string)).collect()
}

/// Reports what failed, and returns the error that decides the exit status.
pub(super) fn conclude(mut errors: Vec<Error>, done: usize, progress: &Progress) -> Result<()> {
    if errors.len() == 1 && done == 0 {
        return Err(errors.remove(0));
    }
    errors.iter().for_each(console::error);
    let kept = counted(done, "curve");
    if progress.check().is_err() {
        return Err(Error::new(
            ErrorKind::Interrupted,
            format!("interrupted; the result is partial, with {kept}"),
        ));
    }
    let worst = errors.iter().find(|error| error.kind() == ErrorKind::Input).or(errors.first());
    let summary = format!("{} of the files or curves failed; the result has {kept}", errors.len());
    worst.map_or(Ok(()), |worst| Err(Error::new(worst.kind(), summary)))
}
