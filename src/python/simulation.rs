//! Netlists and their results.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use super::work::interruptibly;
use super::{Plot, Value, settings};
use crate::RunOptions;
use crate::archive::shard::Shard;
use crate::error::Error;
use crate::netlist::plots::chart_of;
use crate::netlist::table::GivenTable;
use crate::report::html::Report;
use crate::report::summary::Summary;
use crate::report::{document, metrics, plots};
use crate::results::Run;
use crate::spice;
use crate::tables::frame::{Frame, Times};

#[pyclass(frozen, module = "mjsim._native")]
pub(super) struct Netlist(pub crate::Netlist);

/// The text, its name in messages, the folder of the files that it names, and the values set.
type Source = (String, String, PathBuf, Vec<(String, Value)>);

#[pymethods]
impl Netlist {
    #[new]
    fn new(
        py: Python<'_>,
        text: &str,
        name: &str,
        folder: PathBuf,
        set: Vec<(String, Value)>,
    ) -> PyResult<Self> {
        let mut netlist = py.detach(|| crate::Netlist::parse_in(text, name, &folder))?;
        netlist.set_all(settings(set));
        Ok(Self(netlist))
    }

    fn __getnewargs__(&self) -> Source {
        let document = self.0.document();
        let set = self.0.overrides().iter().map(|(path, setting)| (path.clone(), setting.into())).collect();
        (document.text().into(), document.name().into(), document.base_dir.clone(), set)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| crate::Netlist::load(path))?))
    }

    fn with_settings(&self, set: Vec<(String, Value)>) -> Self {
        let mut netlist = self.0.clone();
        netlist.set_all(settings(set));
        Self(netlist)
    }

    /// `times` are seconds since 1970.
    fn with_table(
        &self,
        py: Python<'_>,
        columns: Vec<(String, PyReadonlyArray1<'_, f64>)>,
        times: Option<PyReadonlyArray1<'_, f64>>,
        duration: Option<f64>,
    ) -> PyResult<Self> {
        let times = times.map(|times| Times { seconds: times.as_array().to_vec(), has_dates: true });
        let (headings, columns) =
            columns.into_iter().map(|(heading, values)| (heading, values.as_array().to_vec())).unzip();
        let frame = Frame { headings, columns, times, doubts: Vec::new() };
        if frame
            .columns
            .iter()
            .chain(frame.times.iter().map(|times| &times.seconds))
            .any(|column| column.len() != frame.rows())
        {
            return Err(Error::input(
                "the table's columns differ in length; give each one value for every row",
            )
            .into());
        }
        Ok(Self(py.detach(|| self.0.with_table(GivenTable { frame: Arc::new(frame), duration }))?))
    }

    fn title(&self) -> Option<&str> {
        self.0.title()
    }

    fn analyses(&self) -> Vec<&str> {
        self.0.analyses().collect()
    }

    fn check(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        interruptibly(py, 0, |progress| self.0.check(progress))
    }

    fn run(
        &self,
        py: Python<'_>,
        analysis: &str,
        shard: (usize, usize),
        threads: usize,
    ) -> PyResult<Results> {
        interruptibly(py, threads, |progress| {
            let options = RunOptions::default().shard(shard.0, shard.1).progress(Arc::clone(progress));
            Ok(Results(Shard::new(&self.0, shard, self.0.run_with(analysis, &options)?)))
        })
    }

    fn spice(&self, py: Python<'_>, analysis: &str, run: Option<usize>) -> PyResult<String> {
        interruptibly(py, 0, |progress| spice::deck(&self.0, analysis, run, progress))
    }
}

#[pyclass(frozen, module = "mjsim._native")]
pub(super) struct Results(Shard);

impl Results {
    /// The fields of the package's `Run`. What is not a plain number or a column comes as JSON.
    fn fields<'py>(&self, py: Python<'py>, run: &Run) -> PyResult<Bound<'py, PyDict>> {
        let results = &self.0.results;
        let fields = PyDict::new(py);
        fields.set_item("index", run.index)?;
        fields.set_item("draw", metrics::draw(results, run))?;
        fields.set_item("row", results.row_of(run).map(|row| row.0))?;
        let params = results
            .settings(run, usize::MAX)
            .into_iter()
            .map(|(path, setting)| (path, Value::from(&setting)));
        fields.set_item("params", params.collect::<Vec<_>>())?;
        fields.set_item("metrics", run.metrics().collect::<Vec<_>>())?;
        let columns = run.columns().map(|(name, values)| (name, PyArray1::from_slice(py, values)));
        fields.set_item("columns", columns.collect::<Vec<_>>())?;
        fields.set_item("error", run.fault().map(|error| &error.1))?;
        fields.set_item(
            "details",
            serde_json::to_string(&document::Details(run)).map_err(std::io::Error::from)?,
        )?;
        Ok(fields)
    }
}

#[pymethods]
impl Results {
    #[new]
    fn new(bytes: &[u8], name: &str) -> PyResult<Self> {
        Ok(Self(Shard::read(bytes, name)?))
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>, &'static str)> {
        let mut bytes = Vec::new();
        self.0.write(&mut bytes)?;
        Ok((bytes, "the pickle"))
    }

    #[staticmethod]
    fn merge(shards: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        Ok(Self(Shard::merge(shards.iter().map(|shard| shard.0.clone()).collect())?))
    }

    fn name(&self) -> &str {
        self.0.results.name()
    }

    fn is_partial(&self) -> bool {
        self.0.results.is_partial()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.results.warnings.clone()
    }

    /// How many runs there are, and the errors of those that failed.
    fn failures(&self, py: Python<'_>) -> (usize, Vec<Py<PyAny>>) {
        let results = &self.0.results;
        let errors = results.runs.iter().filter_map(|run| metrics::failure(results, run));
        (results.runs.len(), errors.map(|error| PyErr::from(error).into_value(py).into_any()).collect())
    }

    fn runs<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.0.results.runs.iter().map(|run| self.fields(py, run)).collect()
    }

    fn metrics<'py>(&self, py: Python<'py>) -> Vec<(String, Bound<'py, PyArray1<f64>>)> {
        let metrics::Metrics { labels, columns } = metrics::Metrics::of(&self.0.results);
        labels
            .into_iter()
            .zip(columns)
            .map(|(label, values)| (label.name, PyArray1::from_vec(py, values)))
            .collect()
    }

    fn notes(&self) -> Vec<String> {
        self.0.results.study.notes.clone()
    }

    fn totals(&self) -> Option<String> {
        document::totals(&self.0.results).map(|totals| totals.to_string())
    }

    fn optima(&self) -> Option<String> {
        document::optima(&self.0.results).map(|optima| optima.to_string())
    }

    fn statistics(&self) -> Option<String> {
        self.0.results.draws.map(|_| document::statistics(&self.0.results).to_string())
    }

    fn summary(&self) -> String {
        Summary(&self.0.results).to_string()
    }

    fn csv<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut bytes = Vec::new();
        interruptibly(py, 0, |_| {
            self.0.results.write_csv(&mut bytes).map_err(|e| Error::other(e.to_string()))
        })?;
        Ok(PyBytes::new(py, &bytes))
    }

    fn plots(&self) -> Vec<Plot> {
        self.0.results.plots().into_iter().map(Plot).collect()
    }

    /// With the keys of a plot as an inline table, or without any the netlist's plot of that name. Also returns the warnings.
    #[staticmethod]
    fn plot(
        py: Python<'_>,
        all: Vec<Py<Self>>,
        name: &str,
        keys: Option<&str>,
    ) -> PyResult<(Plot, Vec<String>)> {
        interruptibly(py, 0, |_| {
            let mut all = Vec::from_iter(all.iter().map(|own| Cow::Borrowed(&own.get().0.results)));
            let (chart, warnings) = match keys {
                Some(keys) => {
                    // Results of one analysis under several settings are told apart by a number.
                    if (1..all.len()).any(|k| all[..k].iter().any(|other| other.name == all[k].name)) {
                        (1..)
                            .zip(&mut all)
                            .for_each(|(number, own)| own.to_mut().name += &format!(" {number}"));
                    }
                    chart_of(name, keys, &Vec::from_iter(all.iter().map(|results| results.outline())))?
                }
                None => {
                    let chart =
                        all.iter().flat_map(|results| &results.charts).find(|chart| chart.name == name);
                    (
                        chart
                            .ok_or_else(|| {
                                Error::input(format!("the netlist has no plot `{name}` of these analyses"))
                            })?
                            .clone(),
                        Vec::new(),
                    )
                }
            };
            let find = |name: &String| {
                let found = all.iter().find(|results| results.name == *name).map(Cow::as_ref);
                found.ok_or_else(|| Error::input(format!("this plot also needs the result of `{name}`")))
            };
            let shown = chart.analyses.iter().map(find).collect::<Result<Vec<_>, _>>()?;
            Ok((Plot(crate::Plot::new(name, plots::custom::figure(&chart, &shown))), warnings))
        })
    }

    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let (Shard { results, listing, .. }, mut bytes) = (&self.0, Vec::new());
        interruptibly(py, 0, |_| {
            let mut report = Report::new(self.0.title(), listing.clone());
            let written =
                report.add_results(results, &plots::all(results)).and_then(|()| report.write(&mut bytes));
            written.map_err(|error| Error::other(error.to_string()))
        })?;
        Ok(PyBytes::new(py, &bytes))
    }
}
