//! `mjsim export`.

use super::console;
use super::input::{self, NetlistArgs};
use crate::error::{Error, Result};
use crate::report::{listed, spice};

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
}

pub(super) fn execute(args: &Args) -> Result<()> {
    let netlist = args.input.load()?;
    let names = input::analyses(&netlist, args.analysis.as_slice())?;
    let (name, others) = names.split_first().ok_or_else(|| Error::input("there is no analysis"))?;
    if !others.is_empty() {
        console::note(format!("exporting {}; --analysis chooses {}", listed([name], 1), listed(others, 8)));
    }
    netlist.circuit(Some(name))?.warnings().iter().for_each(console::warning);
    console::print(spice::deck(&netlist, name, args.run, &Default::default())?)
}
