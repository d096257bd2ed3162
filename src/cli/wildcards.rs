//! Expands `*` and `?` in the names of files, which the shells of Windows leave to the program.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::ValueHint;

/// The arguments, with the files that match in place of each pattern. Only what `command` takes as a
/// file is a pattern, so a `*` in an expression stays.
pub(super) fn expand(command: clap::Command, arguments: Vec<OsString>) -> Vec<OsString> {
    let parsed = command.clone().ignore_errors(true).try_get_matches_from(&arguments);
    let Some((name, given)) = parsed.as_ref().ok().and_then(clap::ArgMatches::subcommand) else {
        return arguments;
    };
    let patterns: Vec<&OsStr> = (command.find_subcommand(name).into_iter())
        .flat_map(clap::Command::get_arguments)
        .filter(|argument| matches!(argument.get_value_hint(), ValueHint::FilePath | ValueHint::AnyPath))
        .flat_map(|argument| given.get_raw(argument.get_id().as_str()).into_iter().flatten())
        .filter(|word| word.to_string_lossy().contains(['*', '?']) && !Path::new(word).exists())
        .collect();
    let expanded = |word: OsString| {
        let pattern = word.to_str().filter(|_| patterns.contains(&word.as_os_str()));
        let files = pattern.map(matches).unwrap_or_default();
        if files.is_empty() { vec![word] } else { files.into_iter().map(OsString::from).collect() }
    };
    arguments.into_iter().flat_map(expanded).collect()
}

/// In the order of their names. Brackets are plain characters, as they are on Windows.
fn matches(pattern: &str) -> Vec<PathBuf> {
    let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
    let options = glob::MatchOptions { case_sensitive: !cfg!(windows), ..glob::MatchOptions::new() };
    let found = glob::glob_with(&pattern.replace('[', "[[]"), options).into_iter().flatten().flatten();
    let found = found.filter(|path| !is_hidden(path) || is_hidden(Path::new(pattern)));
    // A name that starts with a dash would be taken for a flag.
    let is_like_flag = |path: &Path| path.as_os_str().as_encoded_bytes().starts_with(b"-");
    found.map(|path| if is_like_flag(&path) { Path::new(".").join(path) } else { path }).collect()
}
