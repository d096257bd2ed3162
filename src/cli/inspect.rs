//! `mjsim inspect`: the curves in measured files, with their metrics and a plot.

use super::data::{self, DataArgs};
use super::{console, job};
use crate::error::Result;
use crate::report::html::Section;
use crate::report::measured::{document, plots, tables};

pub(super) fn execute(args: &DataArgs) -> Result<()> {
    args.threads.start()?;
    let (folder, progress) = (args.folder("inspect")?, job::interruptible());
    let (curves, errors) = job::with_bar("reading", &progress, || args.read(&progress))?;
    data::remark(curves.iter().map(|curve| (curve, curve.notes())), console::note);
    data::remark(curves.iter().map(|curve| (curve, curve.warnings())), console::warning);
    let table = tables::of_curves(&curves);
    if args.output.json {
        console::stream(|out| document::write_curves(out, &curves, &errors))?;
    } else if !curves.is_empty() {
        console::print(table.clone().without_empty_columns())?;
    }
    if let Some(mut folder) = folder.filter(|_| !curves.is_empty()) {
        folder.write("curves", "csv", |out| {
            tables::write_points(out, curves.iter().map(|curve| (curve, None)))
        })?;
        folder.write("curves", "metrics.csv", |out| table.write_csv(out))?;
        let figures = &[("curves".to_owned(), plots::of_curves(&curves))];
        folder.plot("curves", "", &figures[0].1)?;
        if args.output.report {
            let warnings = data::placed(curves.iter().map(|curve| (curve, curve.warnings())), &errors);
            let section =
                Section { name: "curves", warnings, table: Some(table), figures, ..Section::default() };
            args.report(&mut folder, None, section)?;
        }
        folder.announce();
    }
    data::conclude(errors, curves.len(), &progress)
}
