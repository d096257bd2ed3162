//! One measured sweep, ready to be fitted.

use serde::{Deserialize, Serialize};

use super::metrics::{self, Metrics};
use super::options::{ReadOptions, given_units};
use super::signal::{despiked, noise};
use super::{clipping, sign};
use crate::error::{Error, Result};
use crate::math::least_squares::{Polynomial, extent, largest_magnitude, root_mean_square};
use crate::units::headings::{Dimension, Measure};

/// No reading comes near this, and its square is still far from overflow.
const LARGEST_READING: f64 = 1e30;

/// Ends the note on densities that were taken to be of 1 cm².
pub(super) const NO_AREA: &str = "since the file states no area; --area gives it";

/// A measured curve in V and A, by rising voltage, in the generator convention.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    pub(crate) file: String,
    pub(crate) name: String,
    /// Its place in the file, from 1.
    pub(crate) number: usize,
    pub(crate) voltage: Vec<f64>,
    pub(crate) current: Vec<f64>,
    pub(crate) area: Option<f64>,
    /// What the file states, in °C.
    pub(crate) temperature: Option<f64>,
    pub(crate) is_lit: bool,
    pub(crate) metrics: Metrics,
    pub(crate) notes: Vec<String>,
    #[serde(default)]
    pub(crate) warnings: Vec<String>,
}

impl Curve {
    /// A curve from volts and amperes in any order and of either sign. Points that are not finite, and
    /// those clipped at an instrument's compliance, are left out with a note.
    pub fn new(voltage: &[f64], current: &[f64]) -> Result<Self> {
        Self::with_options(voltage, current, &ReadOptions::default())
    }

    /// As [`new`](Self::new), with the units, area, convention or polarity that `options` give.
    pub fn with_options(voltage: &[f64], current: &[f64], options: &ReadOptions) -> Result<Self> {
        if voltage.len() != current.len() {
            let (voltages, currents) = (voltage.len(), current.len());
            return Err(Error::input(format!("there are {voltages} voltages but {currents} currents")));
        }
        let [volts, amperes] = given_units(options)?.map(|unit| {
            let per_area = |unit: &Measure| unit.dimension == Dimension::AmperePerCm2;
            unit.map_or(1.0, |unit| unit.scale) * unit.filter(per_area).and(options.area).unwrap_or(1.0)
        });
        let points = voltage.iter().zip(current).map(|(v, i)| (v * volts, i * amperes)).collect();
        Self::from_points(points, options.area, None, options).map_err(Error::input)
    }

    /// `compliance` is the current limit that the file states.
    pub(super) fn from_points(
        mut points: Vec<(f64, f64)>,
        area: Option<f64>,
        compliance: Option<f64>,
        options: &ReadOptions,
    ) -> Result<Self, String> {
        let mut notes = Vec::new();
        let count = points.len();
        points.retain(|point| point.0.abs() < LARGEST_READING && point.1.abs() < LARGEST_READING);
        if points.len() < count {
            notes.push(format!("left out {} of {count} points that hold no reading", count - points.len()));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut voltage, mut current): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        if voltage.chunk_by(|a, b| a == b).nth(2).is_none() {
            return Err("a curve needs readings at three different voltages or more".into());
        }
        if !options.keep_clipped {
            notes.extend(clipping::drop_dead_start(&mut voltage, &mut current));
        }
        notes.extend(sign::orient(&mut voltage, &mut current, options));
        if !options.keep_clipped {
            notes.extend(clipping::remove(&mut voltage, &mut current, compliance));
        }
        let is_lit = sign::is_lit(&voltage, &current);
        let metrics = metrics::of_readings(&voltage, &current, is_lit, &mut notes).with_area(area);
        let mut warnings = Vec::from_iter(sign::doubt_of_polarity(&voltage, &current, options));
        warnings.extend(if is_lit {
            metrics.isc.and_then(|isc| sign::doubt_of_light(isc, &current))
        } else {
            sign::doubt_of_darkness(&voltage, &current)
        });
        let (file, name) = Default::default();
        let mut curve = Self {
            file,
            name,
            number: 1,
            voltage,
            current,
            area,
            temperature: None,
            is_lit,
            metrics,
            notes,
            warnings,
        };
        if !curve.shows_a_junction() {
            curve.notes.push("the curve has no diode's knee, so it shows no working cell".into());
        }
        Ok(curve)
    }

    /// The file that it was read from; empty if none.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// Its name within the file, where no other curve has the same.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Volts, rising.
    pub fn voltage(&self) -> &[f64] {
        &self.voltage
    }

    /// Amperes; a photocurrent is positive.
    pub fn current(&self) -> &[f64] {
        &self.current
    }

    /// The area in cm², if it was given or the file states it.
    pub fn area(&self) -> Option<f64> {
        self.area
    }

    /// The figures of merit, read off the points.
    pub fn metrics(&self) -> &Metrics {
        &self.metrics
    }

    /// The columns, units and sign that were taken, and what was assumed or left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Why the reading may be wrong: it contradicts the file's own figures, or is not like a cell's curve.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether both axes were turned, as for swapped leads.
    pub(crate) fn is_mirrored(&self) -> bool {
        self.notes.iter().any(|note| note == sign::MIRRORED)
    }

    /// Whether its file has densities and no area, so that 1 cm² was taken.
    pub(crate) fn lacks_area(&self) -> bool {
        self.notes.iter().any(|note| note.ends_with(NO_AREA))
    }

    /// Whether the curve bends as a junction makes it, unlike that of an open contact or a short.
    pub(crate) fn shows_a_junction(&self) -> bool {
        let (voltage, current) = (&self.voltage, despiked(&self.current));
        let line = Polynomial::fit(voltage, &current, 1);
        let bends: Vec<f64> = voltage.iter().zip(&current).map(|(&v, i)| i - line.at(v)).collect();
        let (low, high) = extent(current.iter().copied());
        // A leak with the meter's offset looks lit, but has a straight line's fill factor.
        let is_leak = self.metrics.ff.is_some_and(|ff| (ff - 0.25).abs() < 0.025);
        let least = if is_leak { 0.1 } else { 0.01 } * (high - low);
        let conducts =
            current[0] - current[current.len() - 1] > 0.3 * (high - low) || self.metrics.peak.is_some();
        conducts && root_mean_square(&bends) > least.max(1.5 * noise(voltage, &self.current))
    }

    /// The size against which errors in the current are judged.
    pub(crate) fn typical_current(&self) -> f64 {
        let photocurrent = self.metrics.isc.or(self.is_lit.then(|| self.current[0].abs()));
        photocurrent.filter(|&current| current > 0.0).unwrap_or_else(|| largest_magnitude(&self.current))
    }

    /// The file and the curve, for messages.
    pub(crate) fn place(&self) -> String {
        if self.file.is_empty() {
            "the curve".into()
        } else {
            format!("{}, curve \"{}\"", self.file, self.name)
        }
    }
}

/// Each with its number, for a message.
pub(crate) fn curve_names(curves: &[Curve]) -> String {
    crate::text::listed(curves.iter().map(|curve| format!("{} \"{}\"", curve.number, curve.name)), 12)
}

/// By its name, its number from 1, or a part of its name that no other has.
pub(crate) fn choose_curve<'a>(curves: &'a [Curve], wanted: &str) -> Result<&'a Curve> {
    let (by_number, lower) = (|curve: &&Curve| wanted.parse() == Ok(curve.number), wanted.to_lowercase());
    let named = curves.iter().find(|curve| curve.name.to_lowercase() == lower);
    let partly = Vec::from_iter(curves.iter().filter(|curve| curve.name.to_lowercase().contains(&lower)));
    let only = partly.first().copied().filter(|_| partly.len() == 1 && wanted.parse::<usize>().is_err());
    named.or_else(|| curves.iter().find(by_number)).or(only).ok_or_else(|| {
        Error::input(format!("{} has no curve \"{wanted}\"; it has {}", curves[0].file, curve_names(curves)))
    })
}
