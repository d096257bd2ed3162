//! What a user can tell the reader, in place of what it would work out.

use crate::error::{Error, Result};
use crate::text::choice::choice;
use crate::units::Convention;
use crate::units::headings::{Dimension, Measure};

choice! {
    /// Which way round the device was connected.
    pub enum Polarity as "polarity" {
        /// Forward bias is a positive voltage
        Normal = "normal",
        /// The leads were swapped, so forward bias is a negative voltage
        Reversed = "reversed",
    }
}

/// How to read measured curves. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The area in cm² that current densities are multiplied by; else the file's own, or 1.
    pub area: Option<f64>,
    /// The voltage's column: its heading, or its number from 1.
    pub voltage_column: Option<String>,
    /// The current's column: its heading, or its number from 1.
    pub current_column: Option<String>,
    /// The unit of the voltages, such as `mV`.
    pub voltage_unit: Option<String>,
    /// The unit of the currents, such as `uA` or `mA/cm2`.
    pub current_unit: Option<String>,
    /// Which way the file counts its current.
    pub convention: Option<Convention>,
    /// Which way round the device was connected.
    pub polarity: Option<Polarity>,
    /// Keeps readings that seem to be clipped at the instrument's compliance.
    pub keep_clipped: bool,
}

impl ReadOptions {
    /// Refuses what is wrong whatever the file.
    pub(crate) fn check(&self) -> Result<()> {
        given_units(self).map(drop)
    }
}

/// Checks the options, and returns the units that they give for the voltage and the current.
pub(super) fn given_units(options: &ReadOptions) -> Result<[Option<Measure>; 2]> {
    if let Some(area) = options.area.filter(|area| !(*area > 0.0 && area.is_finite())) {
        return Err(Error::input(format!("the area must be a positive number of cm², not {area}")));
    }
    let parse = |text: &Option<String>, fits: fn(Dimension) -> bool, advice: &str| {
        let Some(text) = text else { return Ok(None) };
        let unit = Measure::parse(text).filter(|unit| fits(unit.dimension));
        unit.map(Some).ok_or_else(|| Error::input(format!("\"{text}\" is no unit of {advice}")))
    };
    Ok([
        parse(&options.voltage_unit, is_voltage, "voltage; --voltage-unit takes V, mV or uV")?,
        parse(
            &options.current_unit,
            is_current,
            "current; --current-unit takes A, mA, uA, A/cm2, mA/cm2 and so on",
        )?,
    ])
}

pub(super) fn is_voltage(dimension: Dimension) -> bool {
    dimension == Dimension::Volt
}

pub(super) fn is_current(dimension: Dimension) -> bool {
    matches!(dimension, Dimension::Ampere | Dimension::AmperePerCm2)
}
