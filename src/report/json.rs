//! The envelope of every JSON document, and objects that are written without being built.

use std::io::{self, Write};

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// The version of the output's layout.
pub(crate) const FORMAT: u32 = 1;

/// Writes `{"format": 1, key: body}` and a line break. Numbers that are not finite become `null`.
pub(crate) fn write_document(out: &mut dyn Write, key: &str, body: &impl Serialize) -> io::Result<()> {
    let mut serializer = serde_json::Serializer::new(io::BufWriter::with_capacity(1 << 16, out));
    let mut document = serializer.serialize_map(None)?;
    document.serialize_entry("format", &FORMAT)?;
    document.serialize_entry(key, body)?;
    document.end()?;
    let mut out = serializer.into_inner();
    out.write_all(b"\n")?;
    out.flush()
}

/// Pairs of key and value as a JSON object, in their order.
pub(crate) struct Object<K, V>(pub Vec<(K, V)>);

impl<K, V> FromIterator<(K, V)> for Object<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl<K: Serialize, V: Serialize> Serialize for Object<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// Items as a JSON array. Each becomes a `Value` only while it is written, since that takes many times its size.
pub(crate) struct List<'a, T, F>(pub &'a [T], pub F);

impl<T, F: Fn(&T) -> serde_json::Value> Serialize for List<'_, T, F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(&self.1))
    }
}

/// A number to the seven digits that a figure needs; `null` if it is not finite.
pub(crate) fn brief(number: f64) -> serde_json::Value {
    format!("{number:.6e}").parse::<f64>().unwrap_or(number).into()
}
