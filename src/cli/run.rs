//! `mjsim run`.

use std::sync::Arc;

use super::deliver::Delivery;
use super::input::{self, NetlistArgs};
use super::job::{self, ThreadArgs};
use super::output::OutputArgs;
use crate::api::RunOptions;
use crate::error::Result;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: NetlistArgs,
    /// Run only this analysis; may be repeated [default: all]
    #[arg(long, value_name = "NAME")]
    analysis: Vec<String>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    threads: ThreadArgs,
}

pub(super) fn execute(args: &Args) -> Result<()> {
    args.threads.start()?;
    let netlist = args.input.load()?;
    let names = input::analyses(&netlist, &args.analysis)?;
    // A slip in the last analysis shows before the first has taken its time.
    if names.len() > 1 && args.analysis.is_empty() {
        netlist.check()?;
    }
    let mut delivery = Delivery::new(args.output.folder(&args.input.netlist)?, args.output.json);
    let progress = job::interruptible();
    let options = RunOptions::default().progress(Arc::clone(&progress));
    let outcome = names.iter().try_for_each(|name| {
        progress.check()?;
        let results = job::with_bar(name, &progress, || netlist.run_with(name, &options))?;
        delivery.protect(netlist.document().files());
        delivery.add(results)
    });
    delivery.finish(outcome)
}
