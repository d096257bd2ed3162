//! An entry of a plot's `data`, as it is written.

use std::path::Path;

use super::bare;
use crate::error::Error;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::tree::{self, Entry, Item};

/// One entry of `data` that names a file.
pub(super) struct Source<'a> {
    pub table: &'a [Entry],
    pub path: &'a Path,
    pub span: Span,
    pub label: String,
}

impl Source<'_> {
    pub fn text(&self, key: &str) -> Checked<Option<String>> {
        let name = |item: &Item| item.as_text().map(str::to_owned).or_else(|| Some(bare(item)?.to_string()));
        tree::get(self.table, key)
            .map(|item| name(item).ok_or_else(|| item.mismatch(key, "a name")))
            .transpose()
    }

    pub fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.span, format!("{}: {message}", self.path.display()))
    }

    pub fn unread(&self, error: &Error) -> Fault {
        Fault::new(self.span, error.to_string())
    }
}

/// Keys that would be passed over are a slip.
pub(super) fn refuse_keys(table: &[Entry], keys: &[&str], when: &str) -> Checked<()> {
    match table.iter().find(|entry| keys.contains(&entry.key.as_str())) {
        Some(entry) => Err(Fault::new(entry.span, format!("`{}` has no effect {when}", entry.key))),
        None => Ok(()),
    }
}
