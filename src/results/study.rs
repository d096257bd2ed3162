//! What a table and a search add to the results of an analysis.

use serde::{Deserialize, Serialize};

use super::{AnalysisKind, Label, Record, Results, Run, Setting, pack};
use crate::units::Unit;

/// The metric of a table's row that is the power of its light.
pub(crate) const INCIDENT: &str = "incident_power";
/// The values of a `Total`, in the order of `Total::values`.
pub(crate) const TOTALS: [(&str, Unit); 3] =
    [("energy", Unit::WattHour), ("incident_energy", Unit::WattHour), ("efficiency", Unit::Fraction)];
const SECONDS_PER_HOUR: f64 = 3600.0;

/// The totals that no run has.
pub(crate) fn energies() -> impl Iterator<Item = Label> {
    TOTALS[..2].iter().map(|&(name, unit)| Label::new(name, unit))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Study {
    pub table: Option<TableRows>,
    /// The paths that were optimized. Their values are the first metrics of each run.
    pub optimized: Vec<Label>,
    pub optima: Vec<Optimum>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

/// The rows of a table, which vary fastest among the runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TableRows {
    /// So many of the swept paths, the last, are its columns.
    pub paths: usize,
    /// The place of each in its source, from 0.
    pub places: Vec<u32>,
    /// Seconds since 1970, if it has dates.
    pub dates: Vec<i64>,
    /// Of each row, in seconds.
    pub duration: Option<f64>,
}

/// How the search at one point of the sweep has ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Optimum {
    pub point: usize,
    pub objective: Label,
    pub is_maximum: bool,
    pub value: f64,
    /// One for each optimized path.
    pub found: Vec<f64>,
    pub evaluations: usize,
    pub on_bounds: Vec<String>,
    /// For each path, if any: the objective along it, with the others at the optimum.
    pub slices: Vec<Slice>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Slice {
    pub is_log: bool,
    /// A value, the objective there, and whether that meets the requirements. Failed trials are left out.
    pub trials: Vec<(f64, f64, bool)>,
}

/// The sums over a table's rows at one point of the sweep. There is no energy while a row has failed or is missing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Total {
    /// The swept and the optimized paths, each with its value.
    pub params: Vec<(String, Setting)>,
    /// The rows that were solved.
    pub rows: usize,
    /// At maximum power, in Wh.
    pub energy: Option<f64>,
    /// The light on the aperture, in Wh.
    pub incident_energy: Option<f64>,
    /// The one over the other.
    pub efficiency: Option<f64>,
}

impl Total {
    /// Of the maximum power and the incident power of each row.
    pub(crate) fn of(powers: impl Iterator<Item = [Option<f64>; 2]>, duration: f64) -> Self {
        let add = |(sums, rows): ([Option<f64>; 2], usize), row: [Option<f64>; 2]| {
            ([0, 1].map(|k| Some(sums[k]? + row[k]?)), rows + usize::from(row[0].is_some()))
        };
        let (sums, rows) = powers.fold(([Some(0.0); 2], 0), add);
        let [energy, incident_energy] = sums.map(|sum| Some(sum? * duration / SECONDS_PER_HOUR));
        let efficiency = energy
            .zip(incident_energy)
            .map(|(energy, incident)| energy / incident)
            .filter(|share| share.is_finite());
        Self { params: Vec::new(), rows, energy, incident_energy, efficiency }
    }

    pub(crate) fn values(&self) -> [Option<f64>; 3] {
        [self.energy, self.incident_energy, self.efficiency]
    }
}

impl Results {
    /// How many of the swept paths are those of the sweep, and not of the table.
    pub(crate) fn axes(&self) -> usize {
        self.swept.len() - self.study.table.as_ref().map_or(0, |table| table.paths)
    }

    /// The number of a run's row in its table, from 1, and its date.
    pub(crate) fn row_of(&self, run: &Run) -> Option<(usize, Option<i64>)> {
        let table = self.study.table.as_ref()?;
        let row = run.index % table.places.len();
        Some((table.places[row] as usize + 1, table.dates.get(row).copied()))
    }

    /// The first `swept` paths and the optimized ones, each with its value in a run.
    pub(crate) fn settings(&self, run: &Run, swept: usize) -> Vec<(String, Setting)> {
        let found = self
            .study
            .optimized
            .iter()
            .zip(run.metrics())
            .filter_map(|(label, (_, value))| Some((label, value?.into())));
        self.swept
            .iter()
            .zip(run.params().iter().cloned())
            .take(swept)
            .chain(found)
            .map(|(label, value)| (label.name.clone(), value))
            .collect()
    }

    /// 1 without a table.
    fn table_rows(&self) -> usize {
        self.study.table.as_ref().map_or(1, |table| table.places.len())
    }

    /// The seconds of each row, if there are totals.
    pub(crate) fn totalled_duration(&self) -> Option<f64> {
        self.study.table.as_ref()?.duration.filter(|_| self.kind.finds_power())
    }

    /// The runs of a table at each point of the sweep.
    pub(crate) fn tables(&self) -> impl Iterator<Item = &[Run]> {
        let rows = self.table_rows();
        self.runs.chunk_by(move |a, b| a.index / rows == b.index / rows)
    }

    /// Each with the first run at its point.
    pub(crate) fn optima(&self) -> impl Iterator<Item = (&Run, &Optimum)> {
        let rows = self.table_rows();
        let first = move |optimum: &Optimum| {
            self.runs.binary_search_by_key(&(optimum.point * rows), |run| run.index).ok()
        };
        self.study.optima.iter().filter_map(move |optimum| Some((&self.runs[first(optimum)?], optimum)))
    }

    /// One for each point of the sweep, if an `iv` or an `mpp` has a table whose rows have a duration.
    pub fn totals(&self) -> Option<Vec<Total>> {
        let duration = self.totalled_duration()?;
        let total = |runs: &[Run]| {
            let powers = runs
                .iter()
                .map(|run| ["pmax", INCIDENT].map(|name| run.metric(name).filter(|_| run.fault().is_none())));
            let missing = (runs.len() < self.table_rows()).then_some([None; 2]);
            Total {
                params: self.settings(&runs[0], self.axes()),
                ..Total::of(powers.chain(missing), duration)
            }
        };
        Some(self.tables().map(total).collect())
    }

    /// The totals as results of their own, with one run for each, so that they are printed and drawn as a sweep is.
    pub(crate) fn by_point(&self) -> Option<Self> {
        let record = |(index, (total, runs)): (usize, (Total, &[Run]))| {
            let found = runs[0]
                .labelled_metrics()
                .take(self.study.optimized.len())
                .map(|(label, value)| (label.clone(), value));
            let sums = TOTALS.map(|(name, unit)| Label::new(name, unit)).into_iter().zip(total.values());
            Record {
                index,
                params: runs[0].params()[..self.axes()].to_vec(),
                metrics: found.chain(sums).collect(),
                ..Record::default()
            }
        };
        let (mut records, mut runs) = (
            Vec::from_iter(self.totals()?.into_iter().zip(self.tables()).enumerate().map(record)),
            Vec::new(),
        );
        pack(&mut records, &mut runs);
        Some(Self {
            name: self.name.clone(),
            kind: AnalysisKind::Op,
            title: self.title.clone(),
            swept: self.swept[..self.axes()].to_vec(),
            planned_runs: runs.len(),
            runs,
            warnings: Vec::new(),
            heading: self.heading.clone(),
            constants: self.constants.clone(),
            charts: Vec::new(),
            study: Study::default(),
            ..*self
        })
    }
}
