//! `mjsim new`.

use std::fs;
use std::path::Path;

use super::console;
use super::output::{Existing, write_file};
use super::shipped;
use crate::error::Result;
use crate::report::table::Table;

/// The curve that the page on fitting starts from.
const CURVE_FILE: &str = "synthetic-cell.csv";
const CURVE: &[u8] = include_bytes!("../../examples/synthetic-cell.csv");

#[derive(clap::Args)]
pub(super) struct Args {
    /// The example to write, or synthetic-cell.csv for a curve to fit; without it, they are listed
    example: Option<String>,
    /// Replace a file of the same name
    #[arg(long, requires = "example")]
    force: bool,
}

pub(super) fn execute(args: &Args) -> Result<()> {
    let Some(name) = &args.example else {
        let mut table = Table::of_text(&["example", "title"]);
        shipped::examples().for_each(|example| table.push([example.name.into(), example.title().into()]));
        return console::print(format_args!(
            "{table}\n`mjsim new EXAMPLE` writes EXAMPLE.toml here, and `mjsim new {CURVE_FILE}` a curve to fit.\n"
        ));
    };
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    if name.to_lowercase().replace('_', "-").trim_end_matches(".csv") == CURVE_FILE.trim_end_matches(".csv") {
        write_file(Path::new(CURVE_FILE), existing, |out| out.write_all(CURVE))?;
        return console::print(format_args!(
            "Wrote {CURVE_FILE}. To fit it: mjsim fit {CURVE_FILE} --model double\n"
        ));
    }
    let example = shipped::example(name)?;
    // Two examples may read the same file.
    for (file, bytes) in example.companions() {
        if !fs::read(file).is_ok_and(|there| there == bytes) {
            write_file(Path::new(file), existing, |out| out.write_all(bytes))?;
        }
    }
    let file = format!("{}.toml", example.name);
    write_file(Path::new(&file), existing, |out| out.write_all(example.text.as_bytes()))?;
    console::print(format_args!("Wrote {file}. To solve it: mjsim run {file}\n"))
}
