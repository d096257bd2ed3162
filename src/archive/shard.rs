//! A share of an analysis's runs, saved so that it can be joined with the others.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::container::{self, Fault, fingerprint};
use crate::api::Netlist;
use crate::error::{Error, Result};
use crate::results::{Results, distinct};
use crate::text::{counted, listed};

const KIND: &str = "shard";
/// Of its file.
pub(crate) const EXTENSION: &str = "shard";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
    /// Tells the netlist, its files and its settings from others.
    origin: u64,
    /// Of mjsim, which may round otherwise in another release.
    version: String,
    /// Where the analysis stands among those of the netlist.
    pub place: usize,
    pub results: Results,
    /// The netlist, for the report.
    #[serde(default)]
    pub listing: Option<String>,
    /// The netlist's name, which heads the report if it has no title.
    #[serde(default)]
    pub source: Option<String>,
}

impl Shard {
    pub(crate) fn new(netlist: &Netlist, (number, count): (usize, usize), results: Results) -> Self {
        let document = netlist.document();
        let texts =
            [document.text().to_owned(), format!("{:?}{}", netlist.overrides(), document.further_axes())];
        // Contents count and places do not, since each machine may keep the files elsewhere.
        let files =
            document.files().into_iter().filter(|_| count > 1).filter_map(|file| std::fs::read(file).ok());
        let table =
            document.given_table().filter(|_| count > 1).map(|table| format!("{table:?}").into_bytes());
        let mut prints: Vec<u64> = texts
            .map(String::into_bytes)
            .into_iter()
            .chain(files)
            .chain(table)
            .map(|b| fingerprint(&b))
            .collect();
        prints.sort_unstable();
        prints.dedup();
        let origin = fingerprint(&prints.iter().flat_map(|print| print.to_le_bytes()).collect::<Vec<_>>());
        let place = netlist.analyses().position(|name| name == results.name).unwrap_or(0);
        Self {
            number,
            count,
            origin,
            version: env!("CARGO_PKG_VERSION").into(),
            place,
            results,
            listing: Some(netlist.listing()),
            source: Some(document.name().to_owned()),
        }
    }

    pub(crate) fn title(&self) -> &str {
        self.results.title.as_ref().or(self.source.as_ref()).unwrap_or(&self.results.name)
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        container::write(KIND, self, out)
    }

    /// `name` is for messages.
    pub(crate) fn read(bytes: &[u8], name: &str) -> Result<Self> {
        container::read(KIND, bytes).map_err(|fault| {
            Error::input(match fault {
                Fault::OfAnotherKind => format!("{name} is not from `mjsim run --shard`"),
                Fault::Newer => format!("{name} needs a newer mjsim"),
                Fault::Damaged => format!("{name} is cut off or damaged; copy it or run it again"),
            })
        })
    }

    /// Joins all shards of one analysis, in any order, into what one process would have given.
    pub(crate) fn merge(mut shards: Vec<Self>) -> Result<Self> {
        shards.sort_by_key(|shard| shard.number);
        Self::check_complete(&shards)?;
        let mut shards = shards.into_iter();
        let first = shards.next().ok_or_else(|| Error::input("there are no shards to merge"))?;
        let mut results = first.results;
        for Self { results: mut other, .. } in shards {
            results.runs.append(&mut other.runs);
            results.warnings.append(&mut other.warnings);
            results.study.notes.append(&mut other.study.notes);
            results.study.optima.append(&mut other.study.optima);
        }
        results.study.notes = distinct(results.study.notes);
        results.study.optima.sort_by_key(|optimum| optimum.point);
        results.warnings = distinct(results.warnings);
        results.runs.sort_by_key(|run| run.index);
        Ok(Self { number: 1, count: 1, results, ..first })
    }

    fn check_complete(sorted: &[Self]) -> Result<()> {
        let Some(first) = sorted.first() else { return Ok(()) };
        let refuse =
            |fault: String| Err(Error::input(format!("cannot merge {}: {fault}", first.results.name)));
        let name = |shard: &Self| format!("{}/{}", shard.number, shard.count);
        for (before, shard) in sorted.iter().zip(&sorted[1..]) {
            let (a, b) = (name(before), name(shard));
            if shard.count != before.count {
                return refuse(format!("shards {a} and {b} are of different splits; remove the older ones"));
            } else if shard.version != before.version {
                let (older, newer) = (&before.version, &shard.version);
                return refuse(format!(
                    "shards {a} and {b} are from mjsim {older} and {newer}; run one again"
                ));
            } else if (shard.origin, &shard.results.name) != (before.origin, &before.results.name) {
                return refuse(format!(
                    "shards {a} and {b} differ in their netlist, analysis, files or settings"
                ));
            } else if shard.number == before.number {
                return refuse(format!("shard {a} is given twice"));
            }
        }
        let done = |number: &usize| {
            sorted
                .binary_search_by_key(number, |shard| shard.number)
                .is_ok_and(|at| !sorted[at].results.interrupted)
        };
        let missing: Vec<String> =
            (1..=first.count).filter(|n| !done(n)).map(|n| format!("{n}/{}", first.count)).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let verb = if missing.len() == 1 { "is" } else { "are" };
        let state = if sorted.iter().any(|shard| shard.results.interrupted) {
            "missing or interrupted"
        } else {
            "missing"
        };
        refuse(format!("{} {verb} {state}: {}", counted(missing.len(), "shard"), listed(&missing, 40)))
    }
}
