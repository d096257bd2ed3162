//! The netlist that a command works on.

use std::path::{Path, PathBuf};

use super::console;
use crate::api::Netlist;
use crate::error::{Error, Result};
use crate::results::Setting;

#[derive(clap::Args)]
pub(super) struct NetlistArgs {
    /// The netlist, a TOML file
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub netlist: PathBuf,
    /// Give a path a value, such as suns=500 or "string[4].cell.rs=20 mohm"; may be repeated
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignment)]
    set: Vec<(String, Setting)>,
    /// Add an axis to each analysis: suns=1,10,100, or from:to:points as in suns=1:1000:31:log; may be repeated
    #[arg(long, value_name = "PATH=VALUES", value_parser = axis)]
    sweep: Vec<(String, String)>,
}

impl NetlistArgs {
    pub(super) fn load(&self) -> Result<Netlist> {
        let mut netlist = load(&self.netlist)?;
        netlist.set_all(self.set.iter().cloned());
        netlist.sweep(&self.sweep)?;
        Ok(netlist)
    }
}

/// Loads a netlist, and says which code pages were guessed.
pub(super) fn load(path: &Path) -> Result<Netlist> {
    let netlist = Netlist::load(path)?;
    netlist.document().sources.guesses().for_each(console::note);
    Ok(netlist)
}

fn axis(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').map(|(path, values)| (path.trim().to_owned(), values.trim().to_owned()));
    parts
        .filter(|(path, values)| !path.is_empty() && !values.is_empty())
        .ok_or_else(|| "write it as PATH=a,b,c or PATH=from:to:points, such as suns=1,10,100".into())
}

/// Reads `PATH=VALUE`.
pub(super) fn assignment(text: &str) -> Result<(String, Setting), String> {
    let parts = text.split_once('=').map(|(path, value)| (path.trim(), value.trim()));
    match parts {
        Some((path, value)) if !path.is_empty() && !value.is_empty() => {
            // The Windows shell passes single quotes on, and people copy TOML's double ones.
            let bare = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
            let value = bare('"').or_else(|| bare('\'')).unwrap_or(value);
            let number = value.parse().ok().filter(|number: &f64| !number.is_nan());
            Ok((path.into(), number.map_or(value.into(), Setting::Number)))
        }
        _ => Err("write it as PATH=VALUE, such as suns=500".into()),
    }
}

/// The analyses named, or else all of them.
pub(super) fn analyses<'a>(netlist: &'a Netlist, named: &'a [String]) -> Result<Vec<&'a str>> {
    let mut names = Vec::new();
    for name in named {
        let name = netlist.document().analysis(name)?.name.as_str();
        if !names.contains(&name) {
            names.push(name);
        }
    }
    if names.is_empty() {
        names.extend(netlist.analyses());
    }
    if names.is_empty() {
        netlist.check(&Default::default())?;
        return Err(Error::input(format!(
            "{} has no analysis; add one, such as\n\n[analyses.iv]\ntype = \"iv\"\nport = [\"out\", \"0\"]",
            netlist.document().name()
        )));
    }
    Ok(names)
}
