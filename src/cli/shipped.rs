//! The example netlists that come with the program.

use crate::error::{Error, Result};

/// Every file of `netlists/`, by name.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/shipped.rs"));

pub(crate) struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

pub(crate) fn examples() -> impl Iterator<Item = Example> {
    FILES.iter().filter_map(|(file, bytes)| {
        Some(Example { name: file.strip_suffix(".toml")?, text: str::from_utf8(bytes).ok()? })
    })
}

/// `name` may be in any letter case, with `-` for `_`, and with `.toml`.
pub(crate) fn example(name: &str) -> Result<Example> {
    let plain = |name: &str| name.to_lowercase().trim_end_matches(".toml").replace('-', "_");
    examples().find(|example| plain(example.name) == plain(name)).ok_or_else(|| {
        let names: Vec<&str> = examples().map(|example| example.name).collect();
        Error::input(format!("there is no example `{name}`; there are {}", names.join(", ")))
    })
}

impl Example {
    pub(crate) fn title(&self) -> Option<String> {
        Some(self.text.parse::<toml::Table>().ok()?.get("title")?.as_str()?.into())
    }

    /// The other shipped files that it reads, such as a light map.
    pub(crate) fn companions(&self) -> impl Iterator<Item = (&'static str, &'static [u8])> {
        FILES.iter().copied().filter(|(file, _)| self.text.contains(&format!("\"{file}\"")))
    }
}
