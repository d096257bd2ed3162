//! The command line: the only place that prints, writes files or chooses an exit status.

mod console;
mod deliver;
mod input;
mod job;
mod output;
mod run;

use std::ffi::OsString;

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
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    fn execute(self) -> Result<()> {
        match self {
            Self::Run(args) => run::execute(&args),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "mjsim", &mut script);
                console::stream(|out| out.write_all(&script))
            }
        }
    }
}

/// Runs the `mjsim` command with these arguments, its own name first, and returns the exit status.
#[doc(hidden)]
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            // Help goes the same way, and there is nowhere to report a failure to print it.
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let Err(error) = cli.command.execute() else { return 0 };
    console::error(&error);
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Convergence => 3,
        ErrorKind::Interrupted | ErrorKind::Other => 1,
    }
}
