//! What a user can tell the reader, in place of what it would work out.

use crate::text::choice::choice;
use crate::units::Convention;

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
    pub(crate) fn check(&self) -> crate::error::Result<()> {
        super::scaling::given_units(self).map(drop)
    }
}
