//! What a fit returns.

use serde::{Deserialize, Serialize};

use super::contours::Contours;
use super::estimate::Parameter;
use super::matches::Matched;
use super::options::{FitOptions, Method, Model};
use super::weights::Readings;
use crate::measured::{Curve, Metrics};

/// A model fitted to one curve. Numbers are in base units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fit {
    pub(crate) curve: Curve,
    /// `None` for a netlist.
    pub(crate) model: Option<Model>,
    pub(crate) method: Method,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) current: Vec<f64>,
    /// The readings that were left out of `curve`.
    #[serde(default)]
    pub(crate) excluded: Vec<(f64, f64)>,
    /// The fitted curve at close voltages, for drawing.
    pub(crate) line: Vec<(f64, f64)>,
    /// Where errors were relative, the current below which they were not.
    pub(crate) relative_above: Option<f64>,
    pub(crate) cells: usize,
    pub(crate) temperature: f64,
    pub(crate) rmse: f64,
    pub(crate) r2: f64,
    pub(crate) chi2: Option<f64>,
    pub(crate) fitted: Metrics,
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: Vec<String>,
    #[serde(default)]
    pub(crate) contours: Vec<Contours>,
    /// The probes that were fitted too. The fits of one netlist all have the same.
    #[serde(default)]
    pub(crate) matches: Vec<Matched>,
}

impl Fit {
    /// Sets `current`, the model's at the curve's voltages, against the curve.
    pub(super) fn new(
        curve: &Curve,
        readings: &Readings,
        current: Vec<f64>,
        free: usize,
        options: &FitOptions,
    ) -> Self {
        let count = current.len() as f64;
        let squares: f64 = current.iter().zip(&curve.current).map(|(a, b)| (a - b).powi(2)).sum();
        let mean = curve.current.iter().sum::<f64>() / count;
        let spread: f64 = curve.current.iter().map(|current| (current - mean).powi(2)).sum();
        Self {
            curve: curve.clone(),
            model: None,
            method: options.method,
            parameters: Vec::new(),
            current,
            excluded: Vec::new(),
            line: Vec::new(),
            relative_above: readings.is_relative.then_some(readings.scale),
            cells: options.cells,
            temperature: options.celsius(),
            rmse: (squares / count).sqrt(),
            r2: 1.0 - squares / spread,
            chi2: options.sigma.map(|sigma| squares / sigma.powi(2) / (count - free as f64).max(1.0)),
            fitted: Metrics::default(),
            warnings: curve.warnings.clone(),
            notes: Vec::new(),
            contours: Vec::new(),
            matches: Vec::new(),
        }
    }

    /// The measured curve less any excluded points, with the metrics of all its points.
    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// The model; `None` if a netlist was fitted.
    pub fn model(&self) -> Option<Model> {
        self.model
    }

    pub(crate) fn model_name(&self) -> String {
        self.model.map_or("circuit".into(), |model| model.to_string())
    }

    /// How the values were found.
    pub fn method(&self) -> Method {
        self.method
    }

    /// All of the model's parameters, held ones too; of a netlist, the free paths.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The value of one parameter.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.parameters.iter().find(|parameter| parameter.name == name).map(Parameter::value)
    }

    /// The model's current at each of the curve's voltages.
    pub fn current(&self) -> &[f64] {
        &self.current
    }

    /// The root mean square of the current's error over all fitted points, however they were weighed.
    pub fn rmse(&self) -> f64 {
        self.rmse
    }

    /// The share of the current's variance that the model explains.
    pub fn r2(&self) -> f64 {
        self.r2
    }

    /// χ² for each degree of freedom, if the noise was given.
    pub fn chi2(&self) -> Option<f64> {
        self.chi2
    }

    /// The figures of merit of the model, for the whole device.
    pub fn metrics(&self) -> &Metrics {
        &self.fitted
    }

    /// Reasons to doubt the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What was assumed or left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
