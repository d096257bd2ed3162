//! The base units in which every number is held, and how units are read and written.

pub(crate) mod constants;
pub(crate) mod format;
pub(crate) mod headings;
pub(crate) mod parse;
mod symbols;

use serde::{Deserialize, Serialize};

use crate::text::choice::choice;

choice! {
    /// Which way a current is counted.
    pub enum Convention as "convention" {
        /// The photocurrent is positive
        Generator = "generator",
        /// A diode's forward current is positive
        Load = "load",
    }
}

/// The unit of a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Unit {
    One,
    /// Dimensionless, and shown to people in percent.
    Fraction,
    Volt,
    PerVolt,
    Ampere,
    AmperePerCm2,
    Ohm,
    OhmCm2,
    OhmPerCm,
    OhmPerSquare,
    Farad,
    FaradPerCm2,
    Henry,
    Second,
    Hertz,
    Watt,
    WattPerCm2,
    ElectronVolt,
    ElectronVoltPerKelvin,
    Celsius,
    Kelvin,
    PerKelvin,
    Cm,
    Cm2,
    PerCm3,
    Richardson,
    /// Of light. Every other length is in cm.
    Nanometre,
    PerCm2,
    VoltPerKelvin,
    /// Only results have it.
    WattHour,
    AmperePerKelvin,
    AmperePerCm2Kelvin,
    KelvinPerWatt,
    KelvinCm2PerWatt,
    JoulePerKelvin,
    JoulePerCm2Kelvin,
}

impl Unit {
    /// The symbol as printed; empty without a dimension.
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::One | Self::Fraction => "",
            Self::Volt => "V",
            Self::PerVolt => "1/V",
            Self::Ampere => "A",
            Self::AmperePerCm2 => "A/cm²",
            Self::Ohm => "Ω",
            Self::OhmCm2 => "Ω·cm²",
            Self::OhmPerCm => "Ω/cm",
            Self::OhmPerSquare => "Ω/□",
            Self::Farad => "F",
            Self::FaradPerCm2 => "F/cm²",
            Self::Henry => "H",
            Self::Second => "s",
            Self::Hertz => "Hz",
            Self::Watt => "W",
            Self::WattPerCm2 => "W/cm²",
            Self::ElectronVolt => "eV",
            Self::ElectronVoltPerKelvin => "eV/K",
            Self::Celsius => "°C",
            Self::Kelvin => "K",
            Self::PerKelvin => "1/K",
            Self::Cm => "cm",
            Self::Cm2 => "cm²",
            Self::PerCm3 => "cm⁻³",
            Self::Richardson => "A/(cm²·K²)",
            Self::Nanometre => "nm",
            Self::PerCm2 => "cm⁻²",
            Self::VoltPerKelvin => "V/K",
            Self::WattHour => "Wh",
            Self::AmperePerKelvin => "A/K",
            Self::AmperePerCm2Kelvin => "A/(cm²·K)",
            Self::KelvinPerWatt => "K/W",
            Self::KelvinCm2PerWatt => "K·cm²/W",
            Self::JoulePerKelvin => "J/K",
            Self::JoulePerCm2Kelvin => "J/(cm²·K)",
        }
    }
}
