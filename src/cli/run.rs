//! `mjsim run`.

use std::sync::Arc;

use super::deliver::Delivery;
use super::input::{self, NetlistArgs};
use super::job::{self, ThreadArgs};
use super::output::OutputArgs;
use crate::api::RunOptions;
use crate::archive::shard::Shard;
use crate::error::Result;
use crate::limits;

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
    /// Solve only the K-th of N equal shares of the runs, and save it for `mjsim merge`
    #[arg(long, value_name = "K/N", value_parser = share, conflicts_with = "report")]
    shard: Option<(usize, usize)>,
    /// Print each step and iteration of the solver to standard error; best with --threads 1
    #[arg(long)]
    trace_solver: bool,
}

fn share(text: &str) -> Result<(usize, usize), String> {
    let numbers =
        text.split_once('/').and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
    let valid = numbers.filter(|&(number, count)| (1..=count).contains(&number) && count <= limits::RUNS);
    valid.ok_or_else(|| {
        format!("write it as K/N, such as 3/16, with K from 1 to N and N up to {}", limits::RUNS)
    })
}

pub(super) fn execute(args: &Args) -> Result<()> {
    args.threads.start()?;
    if args.trace_solver {
        super::console::trace_solver();
    }
    let netlist = args.input.load()?;
    let names = input::analyses(&netlist, &args.analysis)?;
    // A slip in the last analysis shows before the first has taken its time.
    if names.len() > 1 && args.analysis.is_empty() {
        netlist.check(&Arc::default())?;
    } else if names.len() > 1 {
        netlist.charts(None, &Arc::default())?;
    }
    let (folder, title) =
        (args.output.folder(&args.input.netlist)?, netlist.title().unwrap_or(netlist.document().name()));
    let mut delivery =
        Delivery::new(folder, &args.output, title, args.output.report.then(|| netlist.listing()));
    let progress = job::interruptible();
    let (number, count) = args.shard.unwrap_or((1, 1));
    let options = RunOptions::default().shard(number, count).progress(Arc::clone(&progress));
    let outcome = names.iter().try_for_each(|name| {
        progress.check()?;
        let results = job::with_bar(name, &progress, || netlist.run_with(name, &options))?;
        delivery.protect(netlist.document().files());
        match args.shard {
            Some(share) => delivery.add_shard(Shard::new(&netlist, share, results)),
            None => delivery.add(results),
        }
    });
    delivery.finish(outcome)
}
