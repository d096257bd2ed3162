//! What an analysis returns. Every number is finite and in base units.
//!
//! Shards hold these types by their fields' names; see `stored` before changing one.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind};
use crate::memory::block;
use crate::units::Unit;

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
    pub(crate) runs: Vec<Run>,
    /// Likely slips in the netlist, each said once.
    pub(crate) warnings: Vec<String>,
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
        }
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

/// One combination of the swept values, solved.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Run {
    /// Its place among the planned runs, from 0.
    pub(crate) index: usize,
    pub(crate) params: Vec<Setting>,
    /// `None` where a metric is undefined.
    pub(crate) metrics: Vec<(Label, Option<f64>)>,
    /// All of one length. `direction` is 1 (up) or −1 (down); `stable` is 1 or 0.
    pub(crate) columns: Vec<(Label, Vec<f64>)>,
    pub(crate) solver: Effort,
    /// Why the run stopped; the rows up to there are kept.
    pub(crate) error: Option<(ErrorKind, String)>,
    pub(crate) jumps: Vec<Jump>,
    pub(crate) tunnel_junctions: Vec<TunnelMargin>,
    pub(crate) budget: Option<PowerBudget>,
    pub(crate) maps: Vec<Map>,
}

impl Run {
    /// Its place among all runs of the analysis, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The value of each of [`Results::swept`].
    pub fn params(&self) -> &[Setting] {
        &self.params
    }

    /// A metric such as `"voc"`; `None` if it is undefined for this run.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics().find(|metric| metric.0 == name)?.1
    }

    /// Every metric with its name.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.metrics.iter().map(|(label, value)| (label.name.as_str(), *value))
    }

    /// A column such as `"current"` or `"v(out)"`.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns().find(|column| column.0 == name).map(|column| column.1)
    }

    /// Every column with its name; all have one length.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.columns.iter().map(|(label, values)| (label.name.as_str(), values.as_slice()))
    }

    /// Why the run stopped early. The rows up to there are kept.
    pub fn error(&self) -> Option<Error> {
        self.error.as_ref().map(|(kind, message)| Error::new(*kind, message))
    }

    /// About how much memory it takes.
    pub(crate) fn bytes(&self) -> usize {
        fn list<T>(items: &Vec<T>, beside: impl Fn(&T) -> usize) -> usize {
            block(items.capacity() * size_of::<T>()) + items.iter().map(beside).sum::<usize>()
        }
        let (text, numbers) = (|text: &String| block(text.len()), |values: &Vec<f64>| list(values, |_| 0));
        size_of::<Self>()
            + list(&self.params, |_| 0)
            + list(&self.metrics, |(label, _)| text(&label.name))
            + list(&self.columns, |(label, values)| text(&label.name) + numbers(values))
            + list(&self.jumps, |jump| 2 * numbers(&jump.before) + list(&jump.junctions, text))
            + list(&self.tunnel_junctions, |junction| text(&junction.name))
            + list(&self.maps, |map| numbers(&map.values))
            + self.budget.as_ref().map_or(0, |budget| list(&budget.elements, |element| text(&element.name)))
            + self.error.as_ref().map_or(0, |(_, message)| text(message))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub iterations: u64,
    pub factorizations: u64,
}

impl Effort {
    pub(crate) fn add(&mut self, other: Self) {
        self.iterations += other.iterations;
        self.factorizations += other.factorizations;
    }
}

/// The end of a stable branch, and where the circuit landed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Jump {
    /// The jump lies between this row and the one before.
    pub row: usize,
    /// The value of every column just before the jump.
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// The tunnel junctions that switched.
    pub junctions: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TunnelMargin {
    pub name: String,
    /// Its current over its peak current at short circuit.
    pub margin: Option<f64>,
    /// It was beyond its peak somewhere on the trace.
    pub passed_peak: bool,
}

/// Where the power goes at one bias: `generated` = `delivered` + every loss and load, in watts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PowerBudget {
    pub voltage: f64,
    pub current: f64,
    /// Each photocurrent times its junction's voltage, and what sources supply.
    pub generated: f64,
    pub delivered: f64,
    /// One for each element that the port reaches; a mesh has one for each layer and one for its fingers.
    pub elements: Vec<ElementPower>,
    pub limiting_subcell: Option<String>,
    /// The reverse-biased cell that absorbs the most, and that power.
    pub hottest_reverse_cell: Option<(String, f64)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ElementPower {
    pub name: String,
    pub generated: f64,
    pub recombination: f64,
    pub series: f64,
    pub sheet: f64,
    pub shunt: f64,
    pub tunnel: f64,
    pub bypass: f64,
    /// What a source takes in.
    #[serde(default)]
    pub load: f64,
}

impl ElementPower {
    /// The names of `amounts`: what is generated, each loss, then what is taken as a load.
    pub(crate) const KINDS: [&str; 8] =
        ["generated", "recombination", "series", "sheet", "shunt", "tunnel", "bypass", "load"];

    pub(crate) fn amounts(&self) -> [f64; 8] {
        [
            self.generated,
            self.recombination,
            self.series,
            self.sheet,
            self.shunt,
            self.tunnel,
            self.bypass,
            self.load,
        ]
    }
}

/// One quantity over the tiles of a mesh layer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    pub mesh: String,
    pub layer: String,
    /// `light` (suns), `voltage`, `current_density`, `dissipation` or `past_peak` (1 or 0).
    pub quantity: Label,
    /// The port's voltage.
    pub bias: f64,
    pub nx: usize,
    pub ny: usize,
    pub width: f64,
    pub height: f64,
    /// Tile (i, j), counted from 0, is at `j * nx + i`.
    pub values: Vec<f64>,
}
