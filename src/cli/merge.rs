//! `mjsim merge`.

use std::fs;
use std::path::{Path, PathBuf};

use super::deliver::Delivery;
use super::output::OutputArgs;
use crate::archive::shard::{EXTENSION, Shard};
use crate::error::{Error, Result};
use crate::memory;

/// Reading a shard of many short runs takes up to this many times its size.
const READING_FACTOR: usize = 6;

#[derive(clap::Args)]
#[command(mut_arg("out", |out| out.help("Folder for the files [default: that of the first shard]")))]
pub(super) struct Args {
    /// The files that `mjsim run --shard` wrote, or folders that hold them
    #[arg(required = true, value_hint = clap::ValueHint::AnyPath)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn execute(args: &Args) -> Result<()> {
    let files = args.shards.iter().map(|path| files_at(path)).collect::<Result<Vec<_>>>()?.concat();
    let beside = || files[0].parent().filter(|parent| parent.is_dir()).unwrap_or(Path::new(".")).to_owned();
    let place = args.output.out.clone().or_else(|| args.output.wants_files().then(beside));
    let folder = place.map(|place| args.output.folder_at(place)).transpose()?;
    let mut analyses: Vec<Vec<Shard>> = Vec::new();
    for file in &files {
        let length = fs::metadata(file).map_or(0, |about| about.len() as usize);
        if let Some(lack) = memory::lack(length.saturating_mul(READING_FACTOR)) {
            return Err(Error::input(format!(
                "reading {} needs {lack}: merge with more memory",
                file.display()
            )));
        }
        let bytes = fs::read(file).map_err(|error| unreadable(file, &error))?;
        let shard = Shard::read(&bytes, &file.display().to_string())?;
        match analyses.iter_mut().find(|shards| shards[0].results.name == shard.results.name) {
            Some(shards) => shards.push(shard),
            None => analyses.push(vec![shard]),
        }
    }
    analyses.sort_by_key(|shards| shards[0].place);
    let merged = analyses.into_iter().map(Shard::merge).collect::<Result<Vec<_>>>()?;
    let mut delivery = Delivery::new(folder, &args.output, merged[0].title(), merged[0].listing.clone());
    delivery.protect(files);
    let outcome = merged.into_iter().try_for_each(|whole| delivery.add(whole.results));
    delivery.finish(outcome)
}

fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    Error::input(format!("cannot read {}: {error}", path.display()))
}

fn files_at(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries =
        fs::read_dir(path).map_err(|error| unreadable(path, &error))?.flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> =
        entries.filter(|file| file.extension().is_some_and(|e| e == EXTENSION)).collect();
    if files.is_empty() {
        return Err(Error::input(format!(
            "{} holds no .{EXTENSION} file from `mjsim run --shard`",
            path.display()
        )));
    }
    files.sort();
    Ok(files)
}
