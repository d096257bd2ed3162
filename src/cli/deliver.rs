//! Hands results over: files, tables or JSON, what went wrong, and the exit status.

use std::collections::HashSet;
use std::path::PathBuf;

use super::console;
use super::output::{Folder, OutputArgs};
use crate::archive::shard::{EXTENSION, Shard};
use crate::error::{Error, ErrorKind, Result};
use crate::memory;
use crate::report::figure::Figure;
use crate::report::html::{Report, Section};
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
    /// Whether the JSON document takes the place of the tables.
    is_json: bool,
    report: Option<Report>,
    /// The analyses that the document needs, or a plot of several.
    held: Vec<Results>,
    /// The plots of several analyses, which end the report.
    joint: Vec<(String, Figure)>,
    /// Those whose files have replaced any earlier ones.
    replaced: Vec<String>,
    shown: usize,
    warned: HashSet<String>,
    /// What the command ends with, if not with success.
    shortfall: Option<Error>,
}

impl Delivery {
    /// `title` and `netlist` are for the report.
    pub(super) fn new(
        folder: Option<Folder>,
        output: &OutputArgs,
        title: &str,
        netlist: Option<String>,
    ) -> Self {
        let report = output.report.then(|| Report::new(title, netlist));
        let (held, joint, replaced, warned) = Default::default();
        Self {
            folder,
            is_json: output.json,
            report,
            held,
            joint,
            replaced,
            shown: 0,
            warned,
            shortfall: None,
        }
    }

    pub(super) fn protect(&mut self, inputs: Vec<PathBuf>) {
        self.folder = self.folder.take().map(|folder| folder.protecting(inputs));
    }

    /// The table is shown even if the files cannot be written, and the other way round.
    pub(super) fn add(&mut self, results: Results) -> Result<()> {
        self.remark_on(&results);
        let written = self.write_files(&results);
        self.show(results).and(written)
    }

    fn write_files(&mut self, results: &Results) -> Result<()> {
        let Some(folder) = self.folder.as_mut().filter(|_| !results.runs.is_empty()) else { return Ok(()) };
        // An earlier result is worth more than a part of this one.
        let aside = results.interrupted && folder.has(&results.name, "csv");
        let mark = if aside { "partial." } else { "" };
        for (ending, write) in sheets::sheets(results) {
            folder.write(&results.name, &format!("{mark}{ending}"), |out| write(results, out))?;
        }
        self.replaced.extend((!aside).then(|| results.name.clone()));
        let mut own = Vec::new();
        if (folder.wants_plots() || self.report.is_some()) && has_room_for_plots(results) {
            for chart in &results.charts {
                let find =
                    |name: &String| self.held.iter().chain([results]).find(|known| known.name == *name);
                let Some(all) = chart.analyses.iter().map(find).collect::<Option<Vec<_>>>() else { continue };
                let figure = plots::custom::figure(chart, &all);
                figure.warnings().into_iter().for_each(console::warning);
                folder.plot(&chart.name, mark.trim_end_matches('.'), &figure)?;
                if all.len() > 1 { &mut self.joint } else { &mut own }.push((chart.name.clone(), figure));
            }
            for (part, figure) in plots::figures(results) {
                folder.plot(&results.name, format!("{mark}{part}").trim_end_matches('.'), &figure)?;
                own.push((format!("{}.{part}", results.name).trim_end_matches('.').to_owned(), figure));
            }
            plots::undrawn_maps(results).into_iter().for_each(console::note);
        }
        let Some(report) = &mut self.report else { return Ok(()) };
        report.add_results(results, &own).map_err(unreported)
    }

    /// A shard gets one file of its own, so that all of them can share a folder.
    pub(super) fn add_shard(&mut self, shard: Shard) -> Result<()> {
        self.remark_on(&shard.results);
        let ending = format!("{}-of-{}.{EXTENSION}", shard.number, shard.count);
        let name = &shard.results.name;
        let folder =
            self.folder.as_mut().filter(|folder| !(shard.results.interrupted && folder.has(name, &ending)));
        let written = folder.map_or(Ok(()), |folder| folder.write(name, &ending, |out| shard.write(out)));
        self.show(Results { charts: Vec::new(), ..shard.results }).and(written)
    }

    fn show(&mut self, results: Results) -> Result<()> {
        if !self.is_json {
            let gap = if self.shown > 0 { "\n" } else { "" };
            self.shown += 1;
            console::print(format_args!("{gap}{}", Summary(&results)))?;
        }
        if self.is_json || results.charts.iter().any(|chart| chart.analyses.len() > 1) {
            self.held.push(results);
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
        results.study.notes.iter().for_each(|note| console::note(format!("{name}: {note}")));
        let errors = results.runs.iter().filter_map(|run| failure(results, run));
        let failures: Vec<Error> = errors.filter(|error| error.kind() != ErrorKind::Interrupted).collect();
        // A search that has failed does so in every row of its table.
        let shown = if results.study.table.is_some() && !results.study.optimized.is_empty() {
            1
        } else {
            MOST_FAILURES
        };
        failures.iter().take(shown).for_each(console::error);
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
    pub(super) fn finish(mut self, mut outcome: Result<()>) -> Result<()> {
        if let Some(folder) = &mut self.folder {
            let report = self.report.filter(|report| !report.is_empty());
            outcome = outcome.and(report.map_or(Ok(()), |mut report| {
                if !self.joint.is_empty() {
                    let together = Section { name: "Together", figures: &self.joint, ..Section::default() };
                    report.add(together).map_err(unreported)?;
                }
                folder.report(&report)
            }));
            self.replaced.iter().for_each(|name| folder.mention_leftovers(name));
            let charts =
                self.held.iter().flat_map(|results| &results.charts).filter(|_| folder.wants_plots());
            let lacking = charts.filter_map(|chart| {
                let name =
                    chart.analyses.iter().find(|name| self.held.iter().all(|known| known.name != **name))?;
                Some(one_line(&format!("the plot {} is not drawn, as it needs {name} too", chart.name)))
            });
            crate::results::distinct(lacking).into_iter().for_each(console::note);
        }
        if self.is_json && !self.held.is_empty() {
            console::stream(|out| document::write(out, &self.held))?;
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

fn unreported(error: std::io::Error) -> Error {
    Error::other(format!("cannot make the report: {error}"))
}

fn has_room_for_plots(results: &Results) -> bool {
    let drawn = results.runs.iter().step_by(results.runs.len().div_ceil(DRAWN_RUNS));
    let lack = memory::lack(DRAWING_FACTOR * drawn.map(Run::bytes).sum::<usize>());
    let name = one_line(&results.name);
    lack.inspect(|lack| console::warning(format!("{name} gets no plots: they need {lack}"))).is_none()
}
