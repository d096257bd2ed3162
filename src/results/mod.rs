//! What an analysis returns. Every number is finite and in base units.
//!
//! Shards hold these types by their fields' names; see `archive/container.rs` before changing one.

pub(crate) mod chart;
mod details;
mod run;
pub(crate) mod study;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

pub(crate) use details::{Effort, ElementPower, HeatBudget, Jump, Map, PowerBudget, TunnelMargin};
pub use run::Run;
pub(crate) use run::{Record, pack};
pub use study::Total;

use crate::units::Unit;

/// What expressions call the highest margin of any tunnel junction.
pub(crate) const MARGIN: &str = "margin";

/// All runs of one analysis.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Results {
    pub(crate) name: String,
    pub(crate) kind: AnalysisKind,
    /// The netlist's title.
    pub(crate) title: Option<String>,
    /// The swept paths, the fastest last; each run has one value for each.
    pub(crate) swept: Vec<Label>,
    /// Monte Carlo draws at each point of the sweep; they vary fastest of all.
    pub(crate) draws: Option<usize>,
    /// How many runs the whole analysis has. `runs` has fewer in a shard or after an interruption.
    pub(crate) planned_runs: usize,
    pub(crate) interrupted: bool,
    /// The current of an `iv` is positive into the port.
    pub(crate) load_convention: bool,
    #[serde(deserialize_with = "run::read_packed")]
    pub(crate) runs: Vec<Run>,
    /// Likely slips in the netlist, each said once.
    pub(crate) warnings: Vec<String>,
    /// The analysis's own `title`.
    #[serde(default)]
    pub(crate) heading: Option<String>,
    /// The params and conditions that are the same in every run.
    #[serde(default)]
    pub(crate) constants: Vec<(Label, f64)>,
    /// Those of the netlist's plots that show this analysis.
    #[serde(default)]
    pub(crate) charts: Vec<chart::Chart>,
    #[serde(default)]
    pub(crate) study: study::Study,
}

impl Results {
    /// The name of the analysis.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The swept paths, in the order of [`Run::params`].
    pub fn swept(&self) -> impl Iterator<Item = &str> {
        self.swept.iter().map(|label| label.name.as_str())
    }

    /// The runs in the order of the sweep, failed ones included.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Likely slips in the netlist.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether runs are missing, because this is a shard or the work was interrupted.
    pub fn is_partial(&self) -> bool {
        self.interrupted || self.runs.len() < self.planned_runs
    }
}

/// Each warning once, where it first stands.
pub(crate) fn distinct(warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    warnings.into_iter().filter(|warning| seen.insert(warning.clone())).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AnalysisKind {
    Op,
    Dc,
    Iv,
    Transient,
    Ac,
    Mpp,
}

impl AnalysisKind {
    /// Its `type` in a netlist.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Op => "op",
            Self::Dc => "dc",
            Self::Iv => "iv",
            Self::Transient => "transient",
            Self::Ac => "ac",
            Self::Mpp => "mpp",
        }
    }

    /// Whether it has a `pmax`. The others are summed up by their columns.
    pub(crate) fn finds_power(self) -> bool {
        matches!(self, Self::Iv | Self::Mpp)
    }
}

/// A name with the unit of its numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Label {
    pub name: String,
    pub unit: Unit,
}

impl Label {
    pub(crate) fn new(name: impl Into<String>, unit: Unit) -> Self {
        Self { name: name.into(), unit }
    }
}

/// A value given to a path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Setting {
    /// A number in the path's base unit.
    Number(f64),
    /// A quantity, an expression or a choice, as it would stand in a netlist.
    Text(String),
}

impl From<f64> for Setting {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Setting {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Setting {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}
