//! Measured curves and their fits.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::simulation::Netlist;
use super::work::interruptibly;
use super::{Plot, Value, settings};
use crate::archive::container;
use crate::error::{Error, Result};
use crate::fit::Match;
use crate::report::measured::{document, matches, plots, tables};
use crate::{FitOptions, Progress, ReadOptions};

fn pickled(value: &impl Serialize) -> PyResult<(Vec<u8>,)> {
    let mut bytes = Vec::new();
    container::write("pickle", value, &mut bytes)?;
    Ok((bytes,))
}

fn unpickled<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    Ok(container::read("pickle", bytes)
        .map_err(|_| Error::input("the pickle is damaged, or needs a newer mjsim"))?)
}

/// The keywords of `read_curves`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Reading {
    area: Option<f64>,
    voltage_column: Option<String>,
    current_column: Option<String>,
    voltage_unit: Option<String>,
    current_unit: Option<String>,
    convention: Option<String>,
    polarity: Option<String>,
    keep_clipped: bool,
}

impl Reading {
    fn options(self) -> Result<ReadOptions> {
        Ok(ReadOptions {
            area: self.area,
            voltage_column: self.voltage_column,
            current_column: self.current_column,
            voltage_unit: self.voltage_unit,
            current_unit: self.current_unit,
            convention: self.convention.map(|name| name.parse()).transpose()?,
            polarity: self.polarity.map(|name| name.parse()).transpose()?,
            keep_clipped: self.keep_clipped,
        })
    }
}

#[pyclass(frozen, module = "mjsim._native")]
pub(super) struct Curve(crate::Curve);

#[pymethods]
impl Curve {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        pickled(&self.0)
    }

    #[staticmethod]
    fn of(
        voltage: PyReadonlyArray1<f64>,
        current: PyReadonlyArray1<f64>,
        reading: Reading,
    ) -> PyResult<Self> {
        Ok(Self(crate::Curve::with_options(voltage.as_slice()?, current.as_slice()?, &reading.options()?)?))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, reading: Reading) -> PyResult<Vec<Self>> {
        let curves = interruptibly(py, 0, |_| crate::read_curves(path, &reading.options()?))?;
        Ok(curves.into_iter().map(Self).collect())
    }

    /// The file, the name, the area and the notes.
    fn about(&self) -> (&str, &str, Option<f64>, Vec<String>) {
        (self.0.file(), self.0.name(), self.0.area(), self.0.notes().to_vec())
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn points<'py>(&self, py: Python<'py>) -> [Bound<'py, PyArray1<f64>>; 2] {
        [self.0.voltage(), self.0.current()].map(|values| PyArray1::from_slice(py, values))
    }

    fn metrics(&self) -> Vec<(&'static str, Option<f64>)> {
        self.0.metrics().iter().collect()
    }

    fn plot(&self) -> Plot {
        Plot(crate::Plot::new("", plots::of_curves(std::slice::from_ref(&self.0))))
    }
}

/// The keywords of `fit` and `fit_circuit`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Fitting {
    method: String,
    temperature: Option<f64>,
    cells: usize,
    fix: Vec<(String, f64)>,
    free: Vec<String>,
    sigma: Option<f64>,
    weight: Option<String>,
    robust: bool,
    exclude: Vec<(f64, f64)>,
    reverse: Option<Py<Curve>>,
    analysis: Option<String>,
    contours: Vec<String>,
    match_weight: f64,
}

impl Fitting {
    fn options(&self, progress: &Arc<Progress>) -> Result<FitOptions> {
        let usual = FitOptions::default().progress(Arc::clone(progress));
        let mut options = usual.method(self.method.parse()?).cells(self.cells).robust(self.robust);
        options = self.temperature.into_iter().fold(options, FitOptions::temperature);
        options = self.fix.iter().fold(options, |options, (name, value)| options.fix(name, *value));
        options = self.free.iter().fold(options, FitOptions::free);
        options = self.exclude.iter().fold(options, |options, &(from, to)| options.exclude(from, to));
        options = self.sigma.into_iter().fold(options, FitOptions::sigma);
        options = self.reverse.iter().fold(options, |options, curve| options.reverse(curve.get().0.clone()));
        options = self.analysis.iter().fold(options, FitOptions::analysis);
        options = options.match_weight(self.match_weight);
        if !self.contours.is_empty() {
            options = options.contours(&Vec::from_iter(self.contours.iter().map(String::as_str)))?;
        }
        self.weight.iter().try_fold(options, |options, weight| Ok(options.weight(weight.parse()?)))
    }
}

/// What a probe is matched to.
#[derive(FromPyObject)]
enum Source {
    /// `FILE:COLUMN`, and the port's column.
    File(String, Option<String>),
    /// Whether the port's values are currents, those values, the probe's, and the settings.
    Points(bool, Vec<f64>, Vec<f64>, Vec<(String, Value)>),
}

impl Source {
    fn of(self, probe: &str) -> Result<Match> {
        match self {
            Self::File(text, against) => {
                Match::in_file(probe, &text, against.as_deref(), &ReadOptions::default())
            }
            Self::Points(is_current, port, values, set) => {
                Match::of_points(probe, is_current, &port, &values, settings(set))
            }
        }
    }
}

#[pyclass(frozen, module = "mjsim._native")]
pub(super) struct Fit(crate::Fit);

/// A curve with the settings that it was measured under.
type Measurement = (Py<Curve>, Vec<(String, Value)>);

#[pymethods]
impl Fit {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        pickled(&self.0)
    }

    #[staticmethod]
    fn of_model(py: Python<'_>, curve: &Curve, model: &str, fitting: Fitting) -> PyResult<Self> {
        interruptibly(py, 0, |progress| crate::fit(&curve.0, model.parse()?, &fitting.options(progress)?))
            .map(Self)
    }

    #[staticmethod]
    fn of_circuit(
        py: Python<'_>,
        netlist: &Netlist,
        curves: Vec<Measurement>,
        fitting: Fitting,
        matches: Vec<(String, Source)>,
    ) -> PyResult<Vec<Self>> {
        let matches: Vec<Match> =
            matches.into_iter().map(|(probe, source)| source.of(&probe)).collect::<Result<_>>()?;
        let curves: Vec<_> =
            curves.into_iter().map(|(curve, set)| (curve.get().0.clone(), settings(set))).collect();
        let fits = interruptibly(py, 0, |progress| {
            let options = matches.iter().cloned().fold(fitting.options(progress)?, FitOptions::matching);
            crate::fit_circuit(&netlist.0, &curves, &options)
        })?;
        Ok(fits.into_iter().map(Self).collect())
    }

    /// The document of `mjsim fit --json`.
    fn json(&self) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        document::write_fits(&mut bytes, std::slice::from_ref(&self.0), &[])?;
        Ok(bytes)
    }

    fn curve(&self) -> Curve {
        Curve(self.0.curve().clone())
    }

    fn current<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.current())
    }

    fn netlist(&self, eg: Option<f64>) -> PyResult<String> {
        Ok(self.0.netlist(eg)?)
    }

    fn summary(&self) -> String {
        tables::in_detail(std::slice::from_ref(&self.0))
    }

    fn plots(&self) -> Vec<Plot> {
        let contours = plots::of_contours(&self.0).map(|figure| crate::Plot::new("contours", figure));
        let matches = matches::figure(&self.0.matches).map(|figure| crate::Plot::new("matches", figure));
        [crate::Plot::new("", plots::of_fit(&self.0))]
            .into_iter()
            .chain(contours)
            .chain(matches)
            .map(Plot)
            .collect()
    }
}
