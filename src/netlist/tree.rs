//! TOML as an owned tree in which every key and value knows its place.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::KeySpec;
use super::source::{Checked, Fault, Sources, Span};
use super::syntax_hints;

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub span: Span,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub(super) enum Data {
    /// A date is kept as text.
    Text(String),
    Integer(i64),
    Float(f64),
    Flag(bool),
    List(Vec<Item>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: String,
    /// Of the key.
    pub span: Span,
    pub item: Item,
}

pub(super) fn parse_document(text: &str, file: u32) -> Checked<Vec<Entry>> {
    match DeTable::parse(text) {
        Ok(table) => entries(table.into_inner(), file),
        Err(error) => Err(syntax_hints::explain(text, file, &error)),
    }
}

/// A list or an inline table that a caller gave as text.
pub(super) fn parse_value(text: &str) -> Checked<Item> {
    let invalid = |error: toml::de::Error| Fault::new(Span::NONE, format!("`{text}`: {}", error.message()));
    item(DeValue::parse(text).map_err(invalid)?, Span::NONE.file)
}

fn entries(table: DeTable, file: u32) -> Checked<Vec<Entry>> {
    let entry = |(key, value): (Spanned<std::borrow::Cow<str>>, _)| {
        let span = Span::new(file, key.span());
        Ok(Entry { key: key.into_inner().into_owned(), span, item: item(value, file)? })
    };
    table.into_iter().map(entry).collect()
}

// The TOML parser bounds the depth of this recursion.
fn item(value: Spanned<DeValue>, file: u32) -> Checked<Item> {
    let span = Span::new(file, value.span());
    let float = |text: &str| match text.parse::<f64>() {
        Ok(number) if number.is_finite() || text.contains("inf") || text.contains("nan") => {
            Ok(Data::Float(number))
        }
        _ => Err(Fault::new(span, "this number is too large to be finite")),
    };
    let data = match value.into_inner() {
        DeValue::String(text) => Data::Text(text.into_owned()),
        DeValue::Datetime(date) => Data::Text(date.to_string()),
        DeValue::Boolean(flag) => Data::Flag(flag),
        DeValue::Float(number) => float(number.as_str())?,
        DeValue::Integer(number) => match i64::from_str_radix(number.as_str(), number.radix()) {
            Ok(integer) => Data::Integer(integer),
            Err(_) => float(&number.to_string())?,
        },
        DeValue::Array(list) => {
            Data::List(list.into_iter().map(|value| item(value, file)).collect::<Checked<_>>()?)
        }
        DeValue::Table(table) => Data::Table(entries(table, file)?),
    };
    Ok(Item { span, data })
}

impl Item {
    /// "`key` must be `wanted`, not …".
    pub(super) fn mismatch(&self, key: &str, wanted: &str) -> Fault {
        let found = match self.data {
            Data::Text(_) => "a string",
            Data::Integer(_) | Data::Float(_) => "a number",
            Data::Flag(_) => "true or false",
            Data::List(_) => "a list",
            Data::Table(_) => "a table",
        };
        Fault::new(self.span, format!("`{key}` must be {wanted}, not {found}"))
    }

    pub(super) fn as_text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    pub(super) fn as_table(&self) -> Option<&[Entry]> {
        if let Data::Table(entries) = &self.data { Some(entries) } else { None }
    }

    pub(super) fn text(&self, key: &str) -> Checked<&str> {
        self.as_text().ok_or_else(|| self.mismatch(key, "a string"))
    }

    pub(super) fn table(&self, key: &str) -> Checked<&[Entry]> {
        self.as_table().ok_or_else(|| self.mismatch(key, "a table"))
    }

    pub(super) fn list(&self, key: &str) -> Checked<&[Item]> {
        if let Data::List(items) = &self.data { Ok(items) } else { Err(self.mismatch(key, "a list")) }
    }

    /// The items of a list, or else this one alone.
    pub(super) fn one_or_more(&self) -> &[Item] {
        if let Data::List(items) = &self.data { items } else { std::slice::from_ref(self) }
    }

    /// As TOML on one line.
    pub(super) fn inline(&self) -> String {
        let quoted = |text: &str| toml_edit::Value::from(text).to_string();
        match &self.data {
            Data::Text(text) => quoted(text),
            Data::Integer(number) => number.to_string(),
            Data::Float(number) => format!("{number:?}"),
            Data::Flag(flag) => flag.to_string(),
            Data::List(items) => {
                format!("[{}]", items.iter().map(Self::inline).collect::<Vec<_>>().join(", "))
            }
            Data::Table(table) => {
                let pair =
                    |entry: &Entry| format!("{} = {}", toml_edit::Key::new(&entry.key), entry.item.inline());
                format!("{{ {} }}", table.iter().map(pair).collect::<Vec<_>>().join(", "))
            }
        }
    }

    pub(super) fn node_name(&self) -> Checked<String> {
        match &self.data {
            Data::Text(name) if name.trim().is_empty() => Err(Fault::new(self.span, "a node needs a name")),
            Data::Text(name) => Ok(name.trim().to_owned()),
            Data::Integer(number) => Ok(number.to_string()),
            _ => Err(Fault::new(self.span, "a node's name must be a string or an integer")),
        }
    }
}

impl Sources {
    /// A string's content, or any other value as TOML.
    pub(super) fn written(&self, item: &Item) -> String {
        let in_file = || self.get(item.span)?.text.get(item.span.range());
        // A table under a heading of its own has only that heading for its span.
        let is_whole = |text: &&str| item.as_table().is_none() || text.starts_with('{');
        item.as_text().or_else(|| in_file().filter(is_whole)).map_or_else(|| item.inline(), str::to_owned)
    }
}

pub(super) fn get<'a>(table: &'a [Entry], key: &str) -> Option<&'a Item> {
    table.iter().find(|entry| entry.key == key).map(|entry| &entry.item)
}

/// The entries under a key that holds a table; none if the key is absent.
pub(super) fn section<'a>(table: &'a [Entry], key: &str) -> Checked<&'a [Entry]> {
    get(table, key).map_or(Ok(&[]), |item| item.table(key))
}

pub(super) fn require<'a>(table: &'a [Entry], spec: &KeySpec, owner: &str, span: Span) -> Checked<&'a Item> {
    get(table, spec.name).ok_or_else(|| missing(owner, spec.name, spec.meaning, span))
}

pub(crate) fn missing(owner: &str, key: &str, meaning: &str, span: Span) -> Fault {
    Fault::new(span, format!("`{owner}` lacks `{key}`")).help(format!("add `{key} = …` ({meaning})"))
}

/// Refuses a key that the specs do not know, and the lack of one that they require.
pub(super) fn check_keys(table: &[Entry], specs: &[&[KeySpec]], owner: &str, span: Span) -> Checked<()> {
    let known = || specs.iter().copied().flatten();
    check_names(table, known().map(|spec| spec.name), owner)?;
    known().filter(|spec| spec.required).try_for_each(|spec| require(table, spec, owner, span).map(drop))
}

/// Refuses a key that is not `known`.
pub(super) fn check_names<'a>(
    table: &[Entry],
    known: impl Iterator<Item = &'a str> + Clone,
    owner: &str,
) -> Checked<()> {
    let Some(entry) = table.iter().find(|entry| known.clone().all(|name| name != entry.key)) else {
        return Ok(());
    };
    Err(Fault::new(entry.span, format!("`{owner}` has no key `{}`", entry.key)).suggest(&entry.key, known))
}

/// Visits every value under its dotted key, so that `a = { b = 1 }`, `a.b = 1` and `"a.b" = 1` are
/// alike. A table for which `is_value` holds is not entered.
pub(super) fn visit_dotted(
    key: &str,
    span: Span,
    item: &Item,
    is_value: fn(&[Entry]) -> bool,
    visit: &mut dyn FnMut(&str, Span, &Item) -> Checked<()>,
) -> Checked<()> {
    match item.as_table() {
        Some(table) if !table.is_empty() && !is_value(table) => table.iter().try_for_each(|entry| {
            visit_dotted(&format!("{key}.{}", entry.key), entry.span, &entry.item, is_value, visit)
        }),
        _ => visit(key, span, item),
    }
}
