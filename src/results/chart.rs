//! A figure that the netlist asks for, with its names checked and its measured data read.

use serde::{Deserialize, Serialize};

use super::{AnalysisKind, Label, Results};
use crate::units::Unit;
use crate::units::format::Shown;

/// What sums up a column, in a `dc`, an `ac` or a transient. Only a transient has the last two.
pub(crate) const SUMS: [&str; 5] = ["min", "max", "last", "mean", "rms"];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Chart {
    pub name: String,
    /// Their order is that of the lines.
    pub analyses: Vec<String>,
    pub kind: ChartKind,
    pub x: ChartAxis,
    pub y: ChartAxis,
    pub z: ChartAxis,
    pub title: Option<String>,
    pub labels: Vec<String>,
    pub legend: LegendPlace,
    pub paper: Paper,
    pub data: Vec<DataSet>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum ChartKind {
    /// The analysis's first figure, restyled.
    #[default]
    Usual,
    /// A line for each run, through its rows.
    Rows,
    /// A point for each run.
    Runs,
    /// A colour for each run.
    Map,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ChartAxis {
    pub terms: Vec<Term>,
    /// Without its unit.
    pub name: Option<String>,
    pub shown: Option<Shown>,
    /// Added before the factor of `shown`, between °C and K.
    pub offset: f64,
    /// In base units.
    pub limits: [Option<f64>; 2],
    pub is_log: Option<bool>,
}

/// A column, a metric, a swept path, or an expression of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Term {
    pub label: Label,
    /// Those in its text.
    pub names: Vec<String>,
    /// The analyses that have them all.
    pub analyses: Vec<String>,
    /// Its unit cannot be told, so one that the user names converts nothing.
    #[serde(default)]
    pub is_open: bool,
}

/// Measured points, in base units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DataSet {
    pub label: String,
    /// Its place among the terms of y.
    pub term: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum LegendPlace {
    /// Where it covers no data.
    #[default]
    Best,
    Corner {
        is_upper: bool,
        is_left: bool,
    },
    Outside,
    None,
}

/// How a figure is printed.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Paper {
    pub millimetres: Option<[f64; 2]>,
    /// Of the axes' labels.
    pub points: Option<f64>,
    pub dpi: Option<f64>,
}

impl Paper {
    /// Journals ask for 7 to 9 pt. A figure of free size is rather read on a screen.
    pub(crate) fn font_points(self) -> f64 {
        self.points.unwrap_or(if self.millimetres.is_some() { 8.0 } else { 10.0 })
    }

    /// Journals ask for 300 dpi, and a sharp screen has 192.
    pub(crate) fn dots_per_inch(self) -> f64 {
        self.dpi.unwrap_or(if self.millimetres.is_some() { 300.0 } else { 192.0 })
    }
}

/// The names that an analysis has, or will have once it is solved.
#[derive(Clone, Debug)]
pub(crate) struct Outline {
    pub name: String,
    pub kind: AnalysisKind,
    pub columns: Vec<Label>,
    pub metrics: Vec<Label>,
    /// With the number of values of each.
    pub swept: Vec<(Label, usize)>,
    pub constants: Vec<Label>,
    pub area: Option<f64>,
    pub load_convention: bool,
}

impl Chart {
    /// An `op` has no rows, even beside an analysis that is drawn through its own.
    pub(crate) fn has_point_for_each_run(&self, kind: AnalysisKind) -> bool {
        self.kind == ChartKind::Runs || kind == AnalysisKind::Op
    }
}

impl Label {
    /// Whether a column marks its rows and measures nothing.
    pub(crate) fn is_flag(&self) -> bool {
        matches!(self.name.as_str(), "direction" | "stable")
    }

    /// Such as `max_v(out)`.
    pub(crate) fn summed(&self, how: &str) -> Self {
        Self::new(format!("{how}_{}", self.name), self.unit)
    }
}

impl Chart {
    /// Whether it shows nothing but swept paths, constants and metrics that these results have.
    pub(crate) fn reads_only(&self, results: &Results) -> bool {
        let metrics =
            results.runs.first().into_iter().flat_map(|run| run.labelled_metrics().map(|metric| metric.0));
        let known = Vec::from_iter(
            metrics.chain(&results.swept).chain(results.constants.iter().map(|constant| &constant.0)),
        );
        let mut names =
            [&self.x, &self.y, &self.z].into_iter().flat_map(|axis| &axis.terms).flat_map(|term| &term.names);
        self.kind != ChartKind::Usual && names.all(|name| known.iter().any(|label| label.name == *name))
    }
}

impl Term {
    pub(crate) fn unit(&self) -> Unit {
        self.label.unit
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.label.name == name
    }
}
