//! One run. Its swept values and its metrics lie in columns that it shares with its neighbours, so a run
//! without rows takes little more memory than its numbers.

use std::fmt;
use std::sync::Arc;

use serde::de::{SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::chart::SUMS;
use super::{AnalysisKind, Effort, Jump, Label, Map, PowerBudget, Setting, TunnelMargin};
use crate::error::{Error, ErrorKind};
use crate::memory::block;

/// So many stored runs are read before they are packed.
const READ_AT_ONCE: usize = 1024;

/// A run as it is filled in, and as it is stored.
#[derive(Default, Deserialize)]
#[serde(rename = "Run")]
pub(crate) struct Record {
    /// Its place among the planned runs, from 0.
    pub index: usize,
    pub params: Vec<Setting>,
    /// `None` where a metric is undefined.
    pub metrics: Vec<(Label, Option<f64>)>,
    /// All of one length. `direction` is 1 (up) or −1 (down); `stable` is 1 or 0.
    pub columns: Vec<(Label, Vec<f64>)>,
    pub solver: Effort,
    /// Why the run stopped; the rows up to there are kept.
    pub error: Option<(ErrorKind, String)>,
    pub jumps: Vec<Jump>,
    pub tunnel_junctions: Vec<TunnelMargin>,
    pub budget: Option<PowerBudget>,
    pub maps: Vec<Map>,
}

/// The numbers of some runs that have the same metrics.
struct Block {
    /// Run after run, `paths` for each.
    params: Vec<Setting>,
    paths: usize,
    /// NaN where a metric is undefined.
    metrics: Vec<(Label, Vec<f64>)>,
    efforts: Vec<Effort>,
}

/// What a run without rows seldom has.
#[derive(Clone, Debug, Default)]
struct Extras {
    columns: Vec<(Label, Vec<f64>)>,
    error: Option<(ErrorKind, String)>,
    jumps: Vec<Jump>,
    tunnel_junctions: Vec<TunnelMargin>,
    budget: Option<Box<PowerBudget>>,
    maps: Vec<Map>,
}

/// One combination of the swept values, solved.
#[derive(Clone, Deserialize)]
#[serde(from = "Record")]
pub struct Run {
    pub(crate) index: usize,
    block: Arc<Block>,
    row: usize,
    extras: Option<Box<Extras>>,
}

impl Record {
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics.iter().find(|metric| metric.0.name == name)?.1
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|column| column.0.name == name).map(|column| &column.1[..])
    }

    fn fits(&self, first: &Self) -> bool {
        self.params.len() == first.params.len()
            && self.metrics.iter().map(|metric| &metric.0).eq(first.metrics.iter().map(|metric| &metric.0))
    }

    fn take_extras(&mut self) -> Option<Box<Extras>> {
        let Self { columns, error, jumps, tunnel_junctions, budget, maps, .. } = std::mem::take(self);
        let items = columns.len() + jumps.len() + tunnel_junctions.len() + maps.len();
        let is_bare = items == 0 && error.is_none() && budget.is_none();
        let budget = budget.map(Box::new);
        (!is_bare).then(|| Box::new(Extras { columns, error, jumps, tunnel_junctions, budget, maps }))
    }

    /// About how much memory it takes as a `Run`.
    pub fn bytes(&self) -> usize {
        fn list<T>(items: &Vec<T>, beside: impl Fn(&T) -> usize) -> usize {
            block(items.capacity() * size_of::<T>()) + items.iter().map(beside).sum::<usize>()
        }
        let (text, numbers) = (|text: &String| block(text.len()), |values: &Vec<f64>| list(values, |_| 0));
        let extras = list(&self.columns, |(label, values)| text(&label.name) + numbers(values))
            + list(&self.jumps, |jump| 2 * numbers(&jump.before) + list(&jump.junctions, text))
            + list(&self.tunnel_junctions, |junction| text(&junction.name))
            + list(&self.maps, |map| numbers(&map.values))
            + self.budget.as_ref().map_or(0, |budget| list(&budget.elements, |element| text(&element.name)))
            + self.error.as_ref().map_or(0, |(_, message)| text(message));
        let own = size_of_val(&self.params[..]) + size_of::<f64>() * self.metrics.len() + size_of::<Effort>();
        size_of::<Run>() + own + if extras > 0 { size_of::<Extras>() + extras } else { 0 }
    }
}

/// Moves the records to the end of `runs`.
pub(crate) fn pack(records: &mut Vec<Record>, runs: &mut Vec<Run>) {
    for alike in records.chunk_by_mut(|a, b| b.fits(a)) {
        let column = |(place, (label, _)): (usize, &(Label, _))| {
            (label.clone(), alike.iter().map(|record| record.metrics[place].1.unwrap_or(f64::NAN)).collect())
        };
        let (metrics, paths) =
            (alike[0].metrics.iter().enumerate().map(column).collect(), alike[0].params.len());
        let mut params = Vec::with_capacity(paths * alike.len());
        alike.iter_mut().for_each(|record| params.append(&mut record.params));
        let efforts = alike.iter().map(|record| record.solver).collect();
        let block = Arc::new(Block { params, paths, metrics, efforts });
        runs.extend(alike.iter_mut().enumerate().map(|(row, record)| Run {
            index: record.index,
            block: Arc::clone(&block),
            row,
            extras: record.take_extras(),
        }));
    }
    records.clear();
}

impl From<Record> for Run {
    fn from(record: Record) -> Self {
        let mut runs = Vec::new();
        pack(&mut vec![record], &mut runs);
        runs.swap_remove(0)
    }
}

impl Default for Run {
    fn default() -> Self {
        Record::default().into()
    }
}

impl Run {
    /// Its place among all runs of the analysis, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The value of each of [`Results::swept`](crate::Results::swept).
    pub fn params(&self) -> &[Setting] {
        &self.block.params[self.row * self.block.paths..][..self.block.paths]
    }

    /// A metric such as `"voc"`; `None` if it is undefined for this run.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics().find(|metric| metric.0 == name)?.1
    }

    /// Every metric with its name.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.labelled_metrics().map(|(label, value)| (label.name.as_str(), value))
    }

    /// A column such as `"current"` or `"v(out)"`.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns().find(|column| column.0 == name).map(|column| column.1)
    }

    /// Every column with its name; all have one length.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.table().iter().map(|(label, values)| (label.name.as_str(), values.as_slice()))
    }

    /// Why the run stopped early. The rows up to there are kept.
    pub fn error(&self) -> Option<Error> {
        self.fault().map(|(kind, message)| Error::new(*kind, message))
    }

    pub(crate) fn labelled_metrics(&self) -> impl Iterator<Item = (&Label, Option<f64>)> {
        let defined = |values: &[f64]| Some(values[self.row]).filter(|value| !value.is_nan());
        self.block.metrics.iter().map(move |(label, values)| (label, defined(values)))
    }

    /// What sums up the columns of an analysis that finds no power.
    pub(crate) fn column_metrics(&self, kind: AnalysisKind) -> Vec<(Label, Option<f64>)> {
        if self.fault().is_some() || kind.finds_power() {
            return Vec::new();
        }
        if kind == AnalysisKind::Op {
            return self
                .table()
                .iter()
                .map(|(label, values)| (label.clone(), values.first().copied()))
                .collect();
        }
        let measured = self.table().iter().skip(1).filter(|(label, _)| !label.is_flag());
        let extremes = |(label, values): &(Label, Vec<f64>)| {
            let [low, high] = [f64::min, f64::max].map(|further| values.iter().copied().reduce(further));
            SUMS.map(|how| label.summed(how)).into_iter().zip([low, high, values.last().copied()])
        };
        measured.flat_map(extremes).collect()
    }

    pub(crate) fn effort(&self) -> Effort {
        self.block.efforts[self.row]
    }

    pub(crate) fn table(&self) -> &[(Label, Vec<f64>)] {
        self.extras.as_ref().map_or(&[], |extras| &extras.columns)
    }

    pub(crate) fn row_count(&self) -> usize {
        self.table().first().map_or(0, |column| column.1.len())
    }

    pub(crate) fn fault(&self) -> Option<&(ErrorKind, String)> {
        self.extras.as_ref()?.error.as_ref()
    }

    pub(crate) fn jumps(&self) -> &[Jump] {
        self.extras.as_ref().map_or(&[], |extras| &extras.jumps)
    }

    pub(crate) fn tunnel_junctions(&self) -> &[TunnelMargin] {
        self.extras.as_ref().map_or(&[], |extras| &extras.tunnel_junctions)
    }

    pub(crate) fn margin(&self) -> Option<f64> {
        self.tunnel_junctions().iter().filter_map(|junction| junction.margin).reduce(f64::max)
    }

    pub(crate) fn budget(&self) -> Option<&PowerBudget> {
        self.extras.as_ref()?.budget.as_deref()
    }

    pub(crate) fn maps(&self) -> &[Map] {
        self.extras.as_ref().map_or(&[], |extras| &extras.maps)
    }

    /// Of its rows and its maps.
    pub(crate) fn bytes(&self) -> usize {
        let maps: usize = self.maps().iter().map(|map| map.values.len()).sum();
        size_of::<f64>() * (self.table().len() * self.row_count() + maps)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut run = f.debug_struct("Run");
        run.field("index", &self.index).field("params", &self.params());
        run.field("metrics", &Vec::from_iter(self.metrics())).field("extras", &self.extras).finish()
    }
}

/// As a `Record`.
impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut run = serializer.serialize_struct("Run", 10)?;
        run.serialize_field("index", &self.index)?;
        run.serialize_field("params", self.params())?;
        run.serialize_field("metrics", &Vec::from_iter(self.labelled_metrics()))?;
        run.serialize_field("columns", self.table())?;
        run.serialize_field("solver", &self.effort())?;
        run.serialize_field("error", &self.fault())?;
        run.serialize_field("jumps", self.jumps())?;
        run.serialize_field("tunnel_junctions", self.tunnel_junctions())?;
        run.serialize_field("budget", &self.budget())?;
        run.serialize_field("maps", self.maps())?;
        run.end()
    }
}

pub(super) fn read_packed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Run>, D::Error> {
    struct Packer;

    impl<'de> Visitor<'de> for Packer {
        type Value = Vec<Run>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of runs")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<Run>, A::Error> {
            let (mut records, mut runs) = (Vec::new(), Vec::new());
            while let Some(record) = list.next_element()? {
                records.push(record);
                if records.len() == READ_AT_ONCE {
                    pack(&mut records, &mut runs);
                }
            }
            pack(&mut records, &mut runs);
            Ok(runs)
        }
    }

    deserializer.deserialize_seq(Packer)
}
