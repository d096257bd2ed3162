//! Hands results over: files, tables or JSON, what went wrong, and the exit status.

use std::collections::HashSet;
use std::path::PathBuf;

use super::console;
use super::output::Folder;
use crate::archive::shard::Shard;
use crate::error::{Error, ErrorKind, Result};
use crate::memory;
use crate::report::metrics::failure;
use crate::report::summary::Summary;
use crate::report::{document, plots, sheets};
use crate::results::{Results, Run};
use crate::text::{counted, one_line};

/// Failed runs of one analysis whose messages are printed.
const MOST_FAILURES: usize = 3;

/// Plots draw at most about so many runs, and take up to so many times the memory of those.
const DRAWN_RUNS: usize = 1100;
const DRAWING_FACTOR: usize = 3;

pub(super) struct Delivery {
    folder: Option<Folder>,
    /// The analyses of the JSON document, if one is wanted.
    document: Option<Vec<Results>>,
    shown: usize,
    warned: HashSet<String>,
    /// What the command ends with, if not with success.
    shortfall: Option<Error>,
}

impl Delivery {
    pub(super) fn new(folder: Option<Folder>, json: bool) -> Self {
        Self { folder, document: json.then(Vec::new), shown: 0, warned: HashSet::new(), shortfall: None }
    }

    pub(super) fn protect(&mut self, inputs: Vec<PathBuf>) {
        self.folder = self.folder.take().map(|folder| folder.protecting(inputs));
    }

    /// The table is shown even if the files cannot be written, and the other way round.
    pub(super) fn add(&mut self, results: Results) -> Result<()> {
        self.remark_on(&results);
        let written = self.folder.as_mut().map_or(Ok(()), |folder| write_files(folder, &results));
        self.show(results).and(written)
    }

    /// A shard gets one file of its own, so that all of them can share a folder.
    pub(super) fn add_shard(&mut self, shard: Shard) -> Result<()> {
        self.remark_on(&shard.results);
        let ending = format!("{}-of-{}.{}", shard.number, shard.count, super::merge::EXTENSION);
        let name = &shard.results.name;
        let folder =
            self.folder.as_mut().filter(|folder| !(shard.results.interrupted && folder.has(name, &ending)));
        let written = folder.map_or(Ok(()), |folder| folder.write(name, &ending, |out| shard.write(out)));
        self.show(shard.results).and(written)
    }

    fn show(&mut self, results: Results) -> Result<()> {
        match &mut self.document {
            Some(analyses) => analyses.push(results),
            None => {
                let gap = if self.shown > 0 { "\n" } else { "" };
                self.shown += 1;
                console::print(format_args!("{gap}{}", Summary(&results)))?;
            }
        }
        Ok(())
    }

    /// Prints the warnings and the failures, and keeps them in mind for the exit status.
    fn remark_on(&mut self, results: &Results) {
        for warning in &results.warnings {
            if self.warned.insert(warning.clone()) {
                console::warning(warning);
            }
        }
        let name = one_line(&results.name);
        let errors = results.runs.iter().filter_map(|run| failure(results, run));
        let failures: Vec<Error> = errors.filter(|error| error.kind() != ErrorKind::Interrupted).collect();
        failures.iter().take(MOST_FAILURES).for_each(console::error);
        let planned = counted(results.planned_runs, "run");
        if results.interrupted {
            let finished = results.runs.iter().filter(|run| run.fault().is_none()).count();
            let is_cramped = results.warnings.iter().any(|warning| warning.starts_with(memory::RAN_SHORT));
            let cause = if is_cramped { memory::RAN_SHORT } else { "interrupted" };
            let message = format!("{cause}: the result of {name} is partial, with {finished} of {planned}");
            self.shortfall = Some(Error::new(ErrorKind::Interrupted, message));
        } else if let Some(worst) = failures.iter().min_by_key(|error| error.kind() != ErrorKind::Input) {
            let message = format!("{name}: {} of {planned} failed; what was solved is kept", failures.len());
            if let Some(earlier) = self.shortfall.replace(Error::new(worst.kind(), message)) {
                console::error(earlier);
            }
        }
    }

    /// `outcome` is how the work ended; what was added before a failure is still handed over.
    pub(super) fn finish(self, outcome: Result<()>) -> Result<()> {
        if let Some(analyses) = self.document.filter(|analyses| !analyses.is_empty()) {
            console::stream(|out| document::write(out, &analyses))?;
        }
        self.folder.inspect(Folder::announce);
        match (outcome, self.shortfall) {
            (Err(error), Some(shortfall)) if error.kind() != shortfall.kind() => {
                console::error(shortfall);
                Err(error)
            }
            (_, Some(shortfall)) => Err(shortfall),
            (outcome, None) => outcome,
        }
    }
}

fn write_files(folder: &mut Folder, results: &Results) -> Result<()> {
    if results.runs.is_empty() {
        return Ok(());
    }
    // An earlier result is worth more than a part of this one.
    let aside = results.interrupted && folder.has(&results.name, "csv");
    let mark = if aside { "partial." } else { "" };
    for (ending, write) in sheets::sheets(results) {
        folder.write(&results.name, &format!("{mark}{ending}"), |out| write(results, out))?;
    }
    if folder.wants_plots() && has_room_for_plots(results) {
        for (part, figure) in plots::figures(results) {
            folder.plot(&results.name, format!("{mark}{part}").trim_end_matches('.'), &figure)?;
        }
        plots::undrawn_maps(results).into_iter().for_each(console::note);
    }
    if !aside {
        folder.mention_leftovers(&results.name);
    }
    Ok(())
}

fn has_room_for_plots(results: &Results) -> bool {
    let drawn = results.runs.iter().step_by(results.runs.len().div_ceil(DRAWN_RUNS));
    let lack = memory::lack(DRAWING_FACTOR * drawn.map(Run::bytes).sum::<usize>());
    let name = one_line(&results.name);
    lack.inspect(|lack| console::warning(format!("{name} gets no plots: they need {lack}"))).is_none()
}
