//! `mjsim new`.

use std::fs;
use std::path::Path;

use super::console;
use super::output::{Existing, write_file};
use crate::error::Result;
use crate::report::table::Table;
use crate::shipped;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The example to write; without it, they are listed
    example: Option<String>,
    /// Replace a file of the same name
    #[arg(long, requires = "example")]
    force: bool,
}

pub(super) fn execute(args: &Args) -> Result<()> {
    let Some(name) = &args.example else {
        let mut table = Table::of_text(&["example", "title"]);
        shipped::examples().for_each(|example| table.push([example.name.into(), example.title().into()]));
        return console::print(format_args!("{table}\n`mjsim new EXAMPLE` writes EXAMPLE.toml here.\n"));
    };
    let example = shipped::example(name)?;
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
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
