//! `mjsim models`.

use super::console;
use crate::error::Result;
use crate::report::catalog;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A device, a library entry or a type of analysis; without it, they are listed
    name: Option<String>,
}

pub(super) fn execute(args: &Args) -> Result<()> {
    console::print(args.name.as_deref().map_or_else(|| Ok(catalog::overview()), catalog::page)?)
}
