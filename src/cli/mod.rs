//! The command line: the only place that prints, writes files or chooses an exit status.

mod check;
mod console;
mod data;
mod deliver;
mod draft;
mod export;
mod fit;
mod input;
mod inspect;
mod job;
mod merge;
mod models;
mod new;
mod output;
mod run;
mod shipped;
mod signals;
mod wildcards;

use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{ErrorKind, Result};

/// Circuit simulator for multi-junction solar and thermophotovoltaic cells and modules.
#[derive(Parser)]
#[command(name = "mjsim", bin_name = "mjsim", version, arg_required_else_help = true)]
#[command(after_help = "To start: `mjsim new` lists the examples, and `mjsim run` solves one.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a netlist: a table of metrics, CSV files and plots
    Run(run::Args),
    /// Validate a netlist without solving it, and say what circuit it is
    Check(input::NetlistArgs),
    /// Write an example netlist here to start from, or list them
    New(new::Args),
    /// Show devices, library entries and analyses, with their keys, units and defaults
    Models(models::Args),
    /// Show the curves in measured files, with their metrics and a plot
    Inspect(data::DataArgs),
    /// Fit a model of one cell, or values of a netlist, to measured curves
    Fit(Box<fit::Args>),
    /// Print a netlist as a deck for ngspice
    Export(export::Args),
    /// Join what `run --shard` wrote into the results of a single run
    Merge(merge::Args),
    /// Print the JSON Schema of a netlist, with which editors complete and check it
    Schema(export::Destination),
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    fn execute(self) -> Result<()> {
        match self {
            Self::Run(args) => run::execute(&args),
            Self::Check(args) => check::execute(&args),
            Self::New(args) => new::execute(&args),
            Self::Models(args) => models::execute(&args),
            Self::Inspect(args) => inspect::execute(&args),
            Self::Fit(args) => fit::execute(&args),
            Self::Export(args) => export::execute(&args),
            Self::Merge(args) => merge::execute(&args),
            Self::Schema(destination) => export::schema(&destination),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "mjsim", &mut script);
                console::stream(|out| out.write_all(&script))
            }
        }
    }
}

fn lacks_data(usage: &clap::Error) -> bool {
    let lacking = usage.get(clap::error::ContextKind::InvalidArg);
    usage.kind() == clap::error::ErrorKind::MissingRequiredArgument
        && lacking.is_some_and(|names| names.to_string().contains("<DATA>"))
}

/// Runs the `mjsim` command with these arguments, its own name first, and returns the exit status.
#[doc(hidden)]
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = wildcards::expand(Cli::command(), Vec::from_iter(arguments));
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(usage) if lacks_data(&usage) && arguments.iter().any(|word| word == "--free") => {
            console::error(format!("no data file was given. {}", fit::FREE_TAKES_ALL));
            return 2;
        }
        Err(usage) => {
            // Help goes the same way, and there is nowhere to report a failure to print it.
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    panic::set_hook(Box::new(|fault| {
        let place = fault.location().map_or(String::new(), |place| format!(" at {place}"));
        let what = fault.payload_as_str().unwrap_or("no reason given");
        console::error(format!("a bug in mjsim{place}: {what}; please report it, with the input"));
    }));
    signals::listen();
    let error = match panic::catch_unwind(AssertUnwindSafe(|| cli.command.execute())) {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => error,
        Err(_) => return 1,
    };
    console::error(&error);
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Convergence => 3,
        ErrorKind::Interrupted | ErrorKind::Other => 1,
    }
}
