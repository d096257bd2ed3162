//! A probe of a netlist and the measured values that it is to match: what is asked, and what comes of it.

mod columns;
mod file;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::math::least_squares::{largest_magnitude, root_mean_square};
use crate::measured::ReadOptions;
use crate::results::Setting;
use crate::text::one_line;
use crate::units::{Convention, Unit};
use file::InFile;

#[derive(Clone, Debug)]
pub(crate) struct Match {
    pub(super) probe: String,
    /// What it was measured under. Without `suns` among these, that was the dark.
    pub(super) settings: Vec<(String, Setting)>,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    File(InFile),
    #[cfg_attr(not(feature = "python"), expect(dead_code, reason = "only Python gives arrays"))]
    Given(Points),
}

/// Readings in base units, in any order.
#[derive(Clone, Debug, Default)]
pub(super) struct Points {
    pub file: String,
    pub column: String,
    pub is_against_current: bool,
    /// How the port's current is counted, if that was said.
    pub convention: Option<Convention>,
    /// What the port's current density was multiplied by.
    pub area: Option<f64>,
    /// The port's voltage or current, and the probe's value.
    pub pairs: Vec<(f64, f64)>,
    pub notes: Vec<String>,
}

impl Match {
    /// `source` is `FILE:COLUMN`, and then any number of `,PATH=VALUE`. `against` is the port's column.
    pub(crate) fn in_file(
        probe: &str,
        source: &str,
        against: Option<&str>,
        reading: &ReadOptions,
    ) -> Result<Self> {
        let (mut rest, mut settings) = (source, Vec::new());
        // A heading may have a comma too, but no equals sign after it.
        while let Some((before, last)) = rest.rsplit_once(',')
            && let Some((path, value)) = last.split_once('=')
        {
            let number = value.trim().parse().ok().filter(|number: &f64| !number.is_nan());
            settings.insert(0, (path.trim().to_owned(), number.map_or(value.trim().into(), Setting::Number)));
            rest = before;
        }
        let parts = rest.rsplit_once(':').map(|(path, column)| (path.trim(), column.trim()));
        // The colon of `C:\el.csv` is part of the file's name.
        let is_whole = |(path, column): &(&str, &str)| {
            !path.is_empty() && !column.is_empty() && !column.starts_with('\\')
        };
        let Some((path, column)) = parts.filter(is_whole) else {
            return Err(Error::input(format!(
                "the match of {} needs a file and a column: write PROBE=FILE:COLUMN, as in \"vd(top)=el.csv:V1\"",
                one_line(probe)
            )));
        };
        let (against, reading) = (against.map(str::to_owned), reading.clone());
        let source = Source::File(InFile { path: path.into(), column: column.into(), against, reading });
        Ok(Self { probe: probe.trim().into(), settings, source })
    }

    /// `values` at each current or voltage of the `port`, all in base units.
    #[cfg(feature = "python")]
    pub(crate) fn of_points(
        probe: &str,
        is_against_current: bool,
        port: &[f64],
        values: &[f64],
        settings: Vec<(String, Setting)>,
    ) -> Result<Self> {
        if port.len() != values.len() {
            let kind = if is_against_current { "currents" } else { "voltages" };
            return Err(Error::input(format!(
                "{probe} has {} values but {} {kind}",
                values.len(),
                port.len()
            )));
        }
        let pairs = port.iter().copied().zip(values.iter().copied()).collect();
        let source = Source::Given(Points { is_against_current, pairs, ..Points::default() });
        Ok(Self { probe: probe.trim().into(), settings, source })
    }

    pub(crate) fn into_file(self) -> Option<PathBuf> {
        match self.source {
            Source::File(file) => Some(file.path),
            Source::Given(_) => None,
        }
    }

    /// `unit` is the probe's, and `area` that of the curves. The columns of `all` matches are not the port's.
    pub(super) fn points(&self, unit: Unit, area: Option<f64>, all: &[Self]) -> Result<Points> {
        match &self.source {
            Source::Given(points) => Ok(points.clone()),
            Source::File(own) => {
                let matched = all.iter().filter_map(|other| match &other.source {
                    Source::File(other) if other.path == own.path => Some(other.column.as_str()),
                    _ => None,
                });
                own.read(&self.probe, unit, area, &Vec::from_iter(matched))
            }
        }
    }
}

/// A probe as measured and as fitted, in base units and toward forward bias.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matched {
    pub probe: String,
    pub unit: Unit,
    /// Both are empty for arrays.
    pub file: String,
    pub column: String,
    pub is_against_current: bool,
    /// The port's voltage, or its current in the generator convention.
    pub port: Vec<f64>,
    /// Known if that current was given as a density.
    pub area: Option<f64>,
    pub measured: Vec<f64>,
    pub fitted: Vec<f64>,
    /// The fitted probe between the readings too, for drawing.
    pub line: Vec<(f64, f64)>,
    /// Whether every decade counted alike.
    pub is_relative: bool,
}

impl Matched {
    /// Measured less fitted.
    pub fn residuals(&self) -> Vec<f64> {
        self.measured.iter().zip(&self.fitted).map(|(measured, fitted)| measured - fitted).collect()
    }

    pub fn rmse(&self) -> f64 {
        root_mean_square(&self.residuals())
    }

    pub fn max_error(&self) -> f64 {
        largest_magnitude(&self.residuals())
    }

    pub fn place(&self) -> String {
        if self.file.is_empty() {
            "the given values".into()
        } else {
            format!("{}:{}", self.file, self.column)
        }
    }
}
