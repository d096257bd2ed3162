//! Netlists in, flat circuits or messages out; no solver is involved.

mod cells;
mod diodes;
mod faults;
mod sizes;
mod slips;
mod values;
mod varying;
mod wiring;

use std::path::Path;
use std::sync::Arc;

use super::{Circuit, Sweep};
use crate::devices::Junction;
use crate::error::{ErrorKind, Result};
use crate::netlist::Document;
use crate::results::Setting;

#[test]
fn writing_out_stops_when_it_is_cancelled() {
    let text = "elements.r = { type = 'resistor', nodes = ['out', '0'], r = 1, series = 1000 }";
    let document = Arc::new(Document::parse(text, "test.toml", Path::new("")).unwrap());
    let progress = Arc::new(crate::Progress::default());
    let fault = || Circuit::watched(&document, None, &[], &[], &progress).err().map(|error| error.kind());
    assert_eq!(fault(), None);
    progress.cancel();
    assert_eq!(fault(), Some(ErrorKind::Interrupted));
}

/// With the netlist's first analysis, if it has one.
fn build_in(dir: &Path, text: &str, set: &[(&str, &str)], varied: &[&str]) -> Result<Circuit> {
    let document = Arc::new(Document::parse(text, "test.toml", dir)?);
    let set: Vec<_> =
        set.iter().map(|(path, text)| (path.to_string(), Setting::Text(text.to_string()))).collect();
    let analysis = document.analyses.first().map(|analysis| analysis.name.as_str());
    let sweep = analysis.map(|name| Sweep::new(&document, name, &set)).transpose()?.unwrap_or_default();
    let varied =
        sweep.axes.into_iter().map(|(path, _)| path).chain(varied.iter().map(|path| path.to_string()));
    Circuit::new(&document, analysis, &set, &varied.collect::<Vec<_>>())
}

fn varying(text: &str, varied: &[&str]) -> Circuit {
    build_in(Path::new(""), text, &[], varied).unwrap_or_else(|error| panic!("{error}"))
}

fn build(text: &str) -> Circuit {
    varying(text, &[])
}

/// Elements as "name type first second [keys]", parted by semicolons, under an `iv` between `out` and ground.
fn netlist(elements: &str) -> String {
    let line = |element: &str| {
        let words: Vec<&str> = element.trim().splitn(5, ' ').collect();
        let keys = words.get(4).copied().unwrap_or_default();
        format!(
            "elements.{} = {{ type = '{}', nodes = ['{}', '{}'], {keys} }}\n",
            words[0], words[1], words[2], words[3]
        )
    };
    elements.split(';').map(line).collect::<String>() + "analyses.iv = { type = 'iv', port = ['out', 0] }\n"
}

/// One cell, and an `iv` with further keys.
fn iv_with(keys: &str) -> String {
    netlist("c c3mj out 0").replace("port =", &format!("{keys}, port ="))
}

fn refusal(text: &str) -> String {
    let error = build_in(Path::new(""), text, &[], &[]).err().unwrap_or_else(|| panic!("accepted:\n{text}"));
    assert_eq!(error.kind(), ErrorKind::Input);
    error.to_string()
}

/// Each netlist is refused with all of its words, and the message shows a line of it.
fn assert_refused(cases: &[(&str, &[&str])]) {
    for (text, words) in cases {
        let message = refusal(text);
        for word in words.iter().chain(&["test.toml:"]) {
            assert!(message.contains(word), "no `{word}` in:\n{message}");
        }
    }
}

/// Each netlist gets one warning, with its line and these words.
fn assert_warned(cases: &[(String, &str)]) {
    for (text, words) in cases {
        let warnings = build(text).warnings();
        assert!(
            matches!(&warnings[..], [one] if one.contains(words) && one.starts_with("test.toml:")),
            "{text}\n{warnings:?}"
        );
    }
}

fn assert_sound(netlists: &[String]) {
    netlists.iter().for_each(|text| assert_eq!(build(text).warnings(), [""; 0], "{text}"));
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-12 * expected.abs(), "{found} is not {expected}");
}

impl Circuit {
    fn part(&self, name: &str) -> u32 {
        let mut parts = 0..self.devices().len() as u32;
        parts
            .find(|part| self.topology().part_name(*part) == name)
            .unwrap_or_else(|| panic!("no part {name}"))
    }

    fn junction(&self, name: &str) -> &Junction {
        self.devices()[self.part(name) as usize].junction().unwrap()
    }

    /// The one value of a resistor or a source.
    fn linear(&self, name: &str) -> f64 {
        let linear = self.devices()[self.part(name) as usize].linear().unwrap();
        linear.resistance + linear.voltage
    }

    fn ends(&self, name: &str) -> [String; 2] {
        self.topology().parts[self.part(name) as usize].nodes.map(|node| self.topology().node_name(node))
    }

    fn give(&mut self, k: usize, number: f64) -> Result<()> {
        self.assign(k, &Setting::Number(number)).and_then(|()| self.refresh())
    }
}
