//! A netlist's file and those that it includes, gathered into one set of definitions.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::keys::{self, FORMAT};
use super::source::{self, Checked, Fault, Source, Sources, Span};
use super::tree::{self, Data, Entry};
use crate::limits;

/// The parsed files: each include before the file that names it, so the netlist itself is last.
#[derive(Debug, Default)]
pub(super) struct Files {
    pub tables: Vec<File>,
    /// The canonical paths of the includes that have been read, in the order of `tables`.
    pub included: Vec<PathBuf>,
    /// The canonical paths of the files being read.
    open: Vec<PathBuf>,
    bytes: u64,
}

#[derive(Debug)]
pub(super) struct File {
    pub entries: Vec<Entry>,
    /// The places of the files that it includes, directly or not.
    includes: HashSet<usize>,
}

/// Where a name written in a netlist leads. A path written on Windows works anywhere.
pub(super) fn locate(dir: &Path, name: &str, span: Span) -> Checked<PathBuf> {
    if name.contains(char::is_control) {
        let escapes =
            [("\n", "/n"), ("\t", "/t"), ("\r", "/r"), ("\u{8}", "/b"), ("\u{c}", "/f"), ("\u{1b}", "/e")];
        let meant =
            escapes.iter().fold(name.replace('\\', "/"), |name, (code, typed)| name.replace(code, typed));
        let fault = Fault::new(span, "a backslash between double quotes starts an escape");
        return Err(fault.help(format!("write \"{meant}\"")));
    }
    let written = dir.join(name);
    Ok(if name.contains('\\') && !written.exists() { dir.join(name.replace('\\', "/")) } else { written })
}

impl Files {
    pub(super) fn read(&mut self, source: Source, sources: &mut Sources) -> Checked<()> {
        self.bytes += source.text.len() as u64;
        if self.bytes > limits::NETLIST_BYTES {
            let limit = limits::NETLIST_BYTES / 1_000_000;
            let message = format!("{}: the netlist is larger than the limit of {limit} MB", source.name);
            return Err(Fault::new(Span::NONE, message).help("use arrays and subcircuits for what repeats"));
        }
        let (file, dir) = (sources.0.len(), source.dir.clone());
        sources.0.push(source);
        let entries = tree::parse_document(&sources.0[file].text, file as u32)?;
        check_format(&entries)?;
        tree::check_keys(&entries, &[keys::DOCUMENT], "netlist", Span::NONE).map_err(|fault| {
            let misplaced = |entry: &&Entry| {
                entry.span == fault.span && keys::find(keys::CONDITIONS, &entry.key).is_some()
            };
            match entries.iter().find(misplaced) {
                Some(entry) => {
                    Fault { help: vec![format!("put `{}` under [conditions]", entry.key)], ..fault }
                }
                None => fault,
            }
        })?;
        let mut includes = HashSet::new();
        for item in tree::get(&entries, "include").map_or(&[][..], |item| item.one_or_more()) {
            let place = self.include(&locate(&dir, item.text("include")?, item.span)?, item.span, sources)?;
            includes.extend(self.tables[place].includes.iter().copied().chain([place]));
        }
        self.tables.push(File { entries, includes });
        Ok(())
    }

    /// Marks the netlist's own file, so that including it is seen as a cycle.
    pub(super) fn starting_at(path: Option<&Path>) -> Self {
        Self { open: path.and_then(|path| path.canonicalize().ok()).into_iter().collect(), ..Self::default() }
    }

    /// Returns the file's place among the tables.
    fn include(&mut self, path: &Path, span: Span, sources: &mut Sources) -> Checked<usize> {
        let canonical = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if let Some(start) = self.open.iter().position(|open| *open == canonical) {
            let names =
                self.open[start..].iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy());
            let fault = Fault::new(span, format!("the includes form a cycle: {}", source::cycle(names)));
            return Err(fault.help("remove one of them"));
        }
        if let Some(place) = self.included.iter().position(|known| *known == canonical) {
            return Ok(place);
        }
        // The library and the netlist are sources too.
        if sources.0.len() - 2 >= limits::INCLUDES {
            return Err(Fault::new(
                span,
                format!("more than the limit of {} included files", limits::INCLUDES),
            ));
        }
        if self.open.len() > limits::NESTING {
            return Err(Fault::new(
                span,
                format!("includes are nested past the limit of {} levels", limits::NESTING),
            ));
        }
        let source = Source::load(path).map_err(|error| {
            Fault::new(span, error.to_string()).help("an include is relative to the file that names it")
        })?;
        self.open.push(canonical);
        self.read(source, sources)?;
        self.included.extend(self.open.pop());
        Ok(self.included.len() - 1)
    }

    /// The entries of some sections of all files, each with its section's name. A file's own names win
    /// over those that it includes, and the netlist's over all.
    pub(super) fn definitions(
        &self,
        sections: &[&'static str],
        sources: &Sources,
    ) -> Checked<Vec<(&'static str, &Entry)>> {
        let mut found: Vec<(&str, &Entry)> = Vec::new();
        let mut places: HashMap<&str, usize> = HashMap::new();
        for (number, file) in self.tables.iter().enumerate().rev() {
            for &section in sections {
                for entry in tree::section(&file.entries, section)? {
                    let Some(&owner) = places.get(entry.key.as_str()) else {
                        places.insert(&entry.key, number);
                        found.push((section, entry));
                        continue;
                    };
                    if !self.tables[owner].includes.contains(&number) {
                        let other = found.iter().find(|(_, known)| known.key == entry.key);
                        let place =
                            other.and_then(|(_, known)| sources.place(known.span)).unwrap_or_default();
                        let fault =
                            Fault::new(entry.span, format!("`{}` is also defined at {place}", entry.key));
                        return Err(fault.help("rename one of them"));
                    }
                }
            }
        }
        Ok(found)
    }
}

/// Comes before any other check, since a newer format may have keys that are unknown here.
fn check_format(entries: &[Entry]) -> Checked<()> {
    let Some(item) = tree::get(entries, "format") else { return Ok(()) };
    let number = match item.data {
        Data::Integer(number) => number as f64,
        Data::Float(number) => number,
        _ => item.as_text().and_then(|text| text.trim().parse().ok()).unwrap_or(f64::NAN),
    };
    if number > f64::from(FORMAT) {
        let fault = Fault::new(item.span, format!("format {number} needs a newer mjsim"));
        return Err(fault.help(format!("this version reads format {FORMAT}")));
    }
    if number >= 1.0 {
        Ok(())
    } else {
        Err(Fault::new(item.span, format!("`format` must be the number {FORMAT}")))
    }
}
