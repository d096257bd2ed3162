//! What a user can ask of a fit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::matches::Match;
use crate::error::{Error, Result};
use crate::measured::Curve;
use crate::progress::Progress;
use crate::text::choice::choice;
use crate::units::constants::ZERO_CELSIUS;

choice! {
    /// An equivalent circuit of one cell.
    #[derive(Serialize, Deserialize)]
    pub enum Model as "model" {
        /// One diode: il, i01, n1, rs, rsh
        Single = "single",
        /// Two diodes, of ideality 1 and 2: il, i01, i02, rs, rsh
        Double = "double",
        /// Two diodes, and the breakdown ib, b where there is reverse data
        Tpv = "tpv",
        /// A tunnel diode: ip, vp, iv, a2, is
        Tunnel = "tunnel",
    }
}

choice! {
    /// How the best values are searched for.
    #[derive(Serialize, Deserialize)]
    pub enum Method as "method" {
        /// Least squares by Levenberg–Marquardt
        Lm = "lm",
        /// Least squares by the simplex, as Polman et al. did
        Simplex = "simplex",
        /// Danielson and Depoy's eight steps, with no least squares
        Trivet = "trivet",
    }
}

choice! {
    /// What an error in the current is measured against.
    pub enum Weight as "weight" {
        /// Every ampere counts alike (the default for lit curves)
        Uniform = "uniform",
        /// Every decade above the noise counts alike (the default for dark curves)
        Relative = "relative",
    }
}

/// How to fit. The default is least squares on one cell at 25 °C.
#[derive(Clone, Debug)]
pub struct FitOptions {
    pub(super) method: Method,
    pub(super) temperature: Option<f64>,
    pub(super) cells: usize,
    pub(super) fixed: Vec<(String, f64)>,
    pub(super) free: Vec<String>,
    pub(super) sigma: Option<f64>,
    pub(super) weight: Option<Weight>,
    pub(super) robust: bool,
    pub(super) excluded: Vec<(f64, f64)>,
    pub(super) reverse: Option<Curve>,
    pub(super) analysis: Option<String>,
    pub(super) contours: Vec<[String; 2]>,
    pub(super) matches: Vec<Match>,
    pub(super) match_weight: f64,
    pub(super) progress: Arc<Progress>,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            method: Method::Lm,
            temperature: None,
            cells: 1,
            fixed: Vec::new(),
            free: Vec::new(),
            sigma: None,
            weight: None,
            robust: false,
            excluded: Vec::new(),
            reverse: None,
            analysis: None,
            contours: Vec::new(),
            matches: Vec::new(),
            match_weight: 1.0,
            progress: Arc::default(),
        }
    }
}

impl FitOptions {
    /// How to search.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The cell's temperature during the measurement, in °C.
    #[must_use]
    pub fn temperature(self, celsius: f64) -> Self {
        Self { temperature: Some(celsius), ..self }
    }

    /// The device is so many equal cells in series; the parameters are those of one.
    #[must_use]
    pub fn cells(self, cells: usize) -> Self {
        Self { cells, ..self }
    }

    /// Holds a parameter at a value in its base unit.
    #[must_use]
    pub fn fix(mut self, name: impl Into<String>, value: f64) -> Self {
        self.fixed.push((name.into(), value));
        self
    }

    /// Fits a parameter that the model holds by default, or a path of a netlist.
    #[must_use]
    pub fn free(mut self, name: impl Into<String>) -> Self {
        self.free.push(name.into());
        self
    }

    /// The standard deviation of one reading in A, which χ² needs.
    #[must_use]
    pub fn sigma(self, amperes: f64) -> Self {
        Self { sigma: Some(amperes), ..self }
    }

    /// Weighs errors this way, whether the curve is lit or dark.
    #[must_use]
    pub fn weight(self, weight: Weight) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// Gives outliers little weight.
    #[must_use]
    pub fn robust(self, robust: bool) -> Self {
        Self { robust, ..self }
    }

    /// Leaves out the points between two voltages of the whole device, both included. Either may be infinite,
    /// and each call adds a range.
    #[must_use]
    pub fn exclude(mut self, from: f64, to: f64) -> Self {
        self.excluded.push(if from > to { (to, from) } else { (from, to) });
        self
    }

    /// A second curve, dark or lit, that gives the reverse part of a [`Model::Tpv`] fit.
    #[must_use]
    pub fn reverse(self, curve: Curve) -> Self {
        Self { reverse: Some(curve), ..self }
    }

    /// The `iv` analysis whose port was measured, if the netlist has several.
    #[must_use]
    pub fn analysis(self, name: impl Into<String>) -> Self {
        Self { analysis: Some(name.into()), ..self }
    }

    /// The fit stops with an error when `progress` is cancelled.
    #[must_use]
    pub fn progress(self, progress: Arc<Progress>) -> Self {
        Self { progress, ..self }
    }

    /// Asks for the χ² contours of each pair of these parameters.
    pub(crate) fn contours(mut self, names: &[&str]) -> Result<Self> {
        if names.len() < 2 || (1..names.len()).any(|k| names[..k].contains(&names[k])) {
            return Err(Error::input("contours need two different parameters or more, as in rs,i01"));
        }
        let pairs = (1..names.len())
            .flat_map(|k| names[..k].iter().map(move |first| [(*first).into(), names[k].into()]));
        self.contours.extend(pairs);
        Ok(self)
    }

    /// Fits a probe of the netlist to measured values, together with the curves.
    pub(crate) fn matching(mut self, wanted: Match) -> Self {
        self.matches.push(wanted);
        self
    }

    /// Each matched value counts as so many readings.
    pub(crate) fn match_weight(self, match_weight: f64) -> Self {
        Self { match_weight, ..self }
    }

    pub(super) fn celsius(&self) -> f64 {
        self.temperature.unwrap_or(25.0)
    }

    /// Refuses what is wrong whatever is fitted.
    pub(super) fn check_ranges(&self) -> Result<()> {
        let celsius = self.celsius();
        let fault = if !(celsius > -ZERO_CELSIUS && celsius < 2000.0) {
            format!("the temperature must lie between −273.15 and 2000 °C, not at {celsius}")
        } else if self.cells == 0 {
            "the number of cells in series must be 1 or more".into()
        } else if let Some(sigma) = self.sigma.filter(|sigma| !(1e-100..1e100).contains(sigma)) {
            format!("sigma, the noise of one reading, must be a positive number of amperes, not {sigma}")
        } else if self.excluded.iter().any(|(from, to)| from.is_nan() || to.is_nan()) {
            "a range to exclude needs two voltages, and one of them is not a number".into()
        } else {
            return Ok(());
        };
        Err(Error::input(fault))
    }
}
