//! The built-in models and subcircuits.

use std::path::PathBuf;
use std::sync::LazyLock;

use super::resolve::Definition;
use super::source::{Source, Sources};
use super::tree::{self, Item};

const TEXT: &str = concat!(
    include_str!("library/spectrolab.toml"),
    include_str!("library/tpv.toml"),
    include_str!("library/space.toml"),
    include_str!("library/generic.toml"),
);

static TABLE: LazyLock<Vec<tree::Entry>> =
    LazyLock::new(|| tree::parse_document(TEXT, 0).expect("the library is valid TOML"));

/// What `mjsim models` shows of a library entry.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: String,
    pub description: String,
    /// The type that a model builds on; `None` for a subcircuit.
    pub base: Option<String>,
    pub nodes: Vec<String>,
    /// A model's values or a subcircuit's params, as written.
    pub values: Vec<(String, String)>,
    /// A subcircuit's elements, as written.
    pub elements: Vec<(String, String)>,
}

/// The sources that every document starts with.
pub(super) fn sources() -> Sources {
    Sources(vec![Source::new("built-in library".into(), TEXT.into(), PathBuf::new())])
}

pub(super) fn definitions() -> Vec<Definition<'static>> {
    let section = |name, is_model| {
        tree::section(&TABLE, name)
            .unwrap_or_default()
            .iter()
            .map(move |entry| Definition { entry, is_model })
    };
    section("models", true).chain(section("subcircuits", false)).collect()
}

pub(crate) fn entries() -> Vec<Entry> {
    let written = |table: &[tree::Entry]| {
        let shown = table.iter().filter(|entry| !matches!(entry.key.as_str(), "type" | "description"));
        shown.map(|entry| (entry.key.clone(), TEXT[entry.item.span.range()].to_owned())).collect()
    };
    let describe = |Definition { entry, is_model }| {
        let table = entry.item.as_table().unwrap_or_default();
        let text = |key| tree::get(table, key).and_then(Item::as_text).map(str::to_owned);
        let section = |key| tree::section(table, key).unwrap_or_default();
        let base = text("type");
        let nodes = match crate::devices::TYPES.iter().find(|device| Some(device.name) == base.as_deref()) {
            Some(device) => device.nodes.map(str::to_owned).into(),
            None => tree::get(table, "ports")
                .into_iter()
                .flat_map(Item::one_or_more)
                .flat_map(Item::node_name)
                .collect(),
        };
        Entry {
            name: entry.key.clone(),
            description: text("description").unwrap_or_default(),
            base,
            nodes,
            values: written(if is_model { table } else { section("params") }),
            elements: written(section("elements")),
        }
    };
    definitions().into_iter().map(describe).collect()
}
