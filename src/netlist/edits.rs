//! Changes from outside that alter what a netlist's names mean: an element's `type`, and further axes.
//!
//! Keys, probes and ports are all bound to types when a netlist is read. So it is read again, from its tables.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::Document;
use super::source::{Checked, Fault, Span};
use super::table::GivenTable;
use super::tree::{Data, Entry, Item};
use crate::error::Result;
use crate::results::Setting;

/// Another type for an element.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Retype {
    /// The names that lead to it.
    pub(super) element: Vec<String>,
    name: String,
    span: Span,
}

#[derive(Debug, Default)]
pub(super) struct Edits {
    /// The later wins.
    pub retypes: Vec<Retype>,
    /// For every analysis.
    pub axes: Vec<Entry>,
    pub table: Option<Arc<GivenTable>>,
    /// This document with further types, each read once.
    variants: Mutex<HashMap<Vec<Retype>, Arc<Document>>>,
}

impl Retype {
    /// `None` unless the path is that of an element's type.
    pub(crate) fn new(path: &str, name: &str, span: Span) -> Option<Self> {
        let names = path.trim().strip_suffix(".type")?.split('.');
        let element = names.map(|name| name.split('[').next().unwrap_or(name).trim().to_owned()).collect();
        Some(Self { element, name: name.trim_matches(['"', '\'', ' ']).to_owned(), span })
    }

    /// Those among a caller's settings.
    pub(crate) fn among(settings: &[(String, Setting)]) -> impl Iterator<Item = Self> {
        settings.iter().filter_map(|(path, setting)| match setting {
            Setting::Text(name) => Self::new(path, name, Span::NONE),
            Setting::Number(number) => Self::new(path, &number.to_string(), Span::NONE),
        })
    }

    pub(super) fn item(&self) -> Item {
        Item { span: self.span, data: Data::Text(self.name.clone()) }
    }
}

impl Document {
    fn edited(&self, edits: Edits) -> Checked<Self> {
        let (files, data) = (Arc::clone(&self.files), Arc::clone(&self.data));
        let (base_dir, sources, read_from) =
            (self.base_dir.clone(), self.sources.clone(), self.read_from.clone());
        let mut document = Self { base_dir, sources, files, data, read_from, edits, ..Self::default() };
        document.resolve().map(|()| document)
    }

    /// Itself, if there are no further types.
    pub(crate) fn retyped(self: &Arc<Self>, retypes: impl Iterator<Item = Retype>) -> Checked<Arc<Self>> {
        let retypes: Vec<Retype> = retypes.collect();
        if retypes.is_empty() {
            return Ok(Arc::clone(self));
        }
        let mut variants = self.edits.variants.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = variants.get(&retypes) {
            return Ok(Arc::clone(known));
        }
        let edits = Edits {
            retypes: [&self.edits.retypes[..], &retypes].concat(),
            axes: self.edits.axes.clone(),
            table: self.edits.table.clone(),
            ..Edits::default()
        };
        let variant = self.edited(edits).map_err(|fault| {
            let set = retypes
                .iter()
                .map(|retype| format!("{}.type = \"{}\"", retype.element.join("."), retype.name));
            fault.help(format!("this is with {}", set.collect::<Vec<_>>().join(", ")))
        })?;
        Ok(Arc::clone(variants.entry(retypes).or_insert(Arc::new(variant))))
    }

    /// With the types that a caller has set.
    pub(crate) fn as_set(self: &Arc<Self>, overrides: &[(String, Setting)]) -> Result<Arc<Self>> {
        self.retyped(Retype::among(overrides)).map_err(|fault| self.sources.error(fault))
    }

    /// With further axes in every analysis. Each is a path, and `a,b,c` or `from:to:points[:log]`.
    pub(crate) fn swept(&self, axes: &[(String, String)]) -> Result<Self> {
        let entry = |(path, text): &(String, String)| {
            Ok(Entry { key: path.clone(), span: Span::NONE, item: axis(text)? })
        };
        let edited = axes.iter().map(entry).collect::<Checked<_>>().and_then(|axes| {
            let edits = Edits { retypes: self.edits.retypes.clone(), axes, ..Edits::default() };
            self.edited(edits).map_err(|fault| fault.help("it was given with --sweep"))
        });
        edited.map_err(|fault| self.sources.error(fault))
    }

    /// With this table in every analysis.
    #[cfg(feature = "python")]
    pub(crate) fn with_table(&self, table: GivenTable) -> Result<Self> {
        let (retypes, axes) = (self.edits.retypes.clone(), self.edits.axes.clone());
        self.edited(Edits { retypes, axes, table: Some(Arc::new(table)), ..Edits::default() })
            .map_err(|fault| self.sources.error(fault))
    }

    pub(crate) fn given_table(&self) -> Option<&GivenTable> {
        self.edits.table.as_deref()
    }

    /// The further axes as text; empty without any.
    pub(crate) fn further_axes(&self) -> String {
        self.edits.axes.iter().map(|axis| format!("{} = {}\n", axis.key, axis.item.inline())).collect()
    }
}

fn axis(text: &str) -> Checked<Item> {
    let item = |data| Item { span: Span::NONE, data };
    let value = |word: &str| {
        let word = word.trim().trim_matches(['"', '\'']);
        item(word.parse().map_or_else(|_| Data::Text(word.to_owned()), Data::Float))
    };
    let mut depth = 0;
    let text = text.strip_prefix('[').and_then(|list| list.strip_suffix(']')).unwrap_or(text);
    let listed = text.split(|letter| {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        letter == ',' && depth == 0
    });
    let (listed, range): (Vec<&str>, Vec<&str>) = (listed.collect(), text.split(':').collect());
    let is_range = listed.len() == 1 && range.len() > 1 && !range[1].starts_with(['\\', '/']);
    if (is_range && !(3..=4).contains(&range.len())) || listed.iter().any(|word| word.trim().is_empty()) {
        return Err(Fault::new(Span::NONE, format!("`{text}` is no axis"))
            .help("write a,b,c or from:to:points, or from:to:points:log"));
    }
    let member =
        |(key, word): (&str, &str)| Entry { key: key.to_owned(), span: Span::NONE, item: value(word) };
    Ok(item(if is_range {
        Data::Table(["from", "to", "points", "scale"].into_iter().zip(range).map(member).collect())
    } else {
        Data::List(listed.into_iter().map(value).collect())
    }))
}
