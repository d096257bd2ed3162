//! `mjsim export` and `mjsim schema`, which each write one text for another program.

use std::path::PathBuf;

use super::console;
use super::draft::{Existing, write_file};
use super::input::{self, NetlistArgs};
use crate::error::{Error, Result};
use crate::report::schema;
use crate::spice;
use crate::text::listed;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: NetlistArgs,
    /// Write a deck for ngspice; `ngspice -b` on it writes <analysis>.txt
    #[arg(long, required = true)]
    spice: bool,
    /// The analysis to export [default: the first]
    #[arg(long, value_name = "NAME")]
    analysis: Option<String>,
    /// Export only this run of the sweep, counted from 1 [default: all, one after the other]
    #[arg(long, value_name = "K")]
    run: Option<usize>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Args)]
pub(super) struct Destination {
    /// Write to this file, as UTF-8 [default: standard output]
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    out: Option<PathBuf>,
}

impl Destination {
    /// The file is never one of `inputs`.
    fn write(&self, text: &str, inputs: &[PathBuf]) -> Result<()> {
        let Some(path) = &self.out else { return console::print(text) };
        let refuse = |cause| Error::input(format!("{} {cause}; give --out another name", path.display()));
        if path.is_dir() {
            return Err(refuse("is a folder, not a file"));
        }
        let real = path.canonicalize().ok();
        if real.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == real) {
            return Err(refuse("is an input and is kept"));
        }
        if real.is_some() && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
            return Err(refuse("is a netlist and is kept"));
        }
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)
                .map_err(|error| Error::other(format!("cannot write {}: {error}", path.display())))?;
        }
        write_file(path, Existing::Replace, |out| out.write_all(text.as_bytes()))?;
        console::note(format!("wrote {}", path.display()));
        Ok(())
    }
}

pub(super) fn schema(destination: &Destination) -> Result<()> {
    destination.write(&format!("{:#}\n", schema::schema()), &[])
}

pub(super) fn execute(args: &Args) -> Result<()> {
    let netlist = args.input.load()?;
    let names = input::analyses(&netlist, args.analysis.as_slice())?;
    let (name, others) = names.split_first().ok_or_else(|| Error::input("there is no analysis"))?;
    if !others.is_empty() {
        console::note(format!("exporting {}; --analysis chooses {}", listed([name], 1), listed(others, 8)));
    }
    netlist.circuit(Some(name))?.warnings().iter().for_each(console::warning);
    let deck = spice::deck(&netlist, name, args.run, &Default::default())?;
    deck.lines().filter_map(|line| line.strip_prefix(spice::WARNING)).for_each(console::warning);
    args.destination.write(&deck, &netlist.document().files())
}
