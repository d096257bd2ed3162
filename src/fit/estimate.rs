//! A fitted value and its standard error.

use serde::{Deserialize, Deserializer, Serialize};

use crate::units::Unit;

/// One value of the fitted model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) unit: Unit,
    #[serde(deserialize_with = "null_as_infinite")]
    pub(crate) value: f64,
    pub(crate) std_error: Option<f64>,
    pub(crate) is_free: bool,
    pub(crate) is_at_bound: bool,
}

/// JSON writes a shunt that is fixed at infinity as null.
fn null_as_infinite<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    if deserializer.is_human_readable() {
        Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
    } else {
        f64::deserialize(deserializer)
    }
}

impl Parameter {
    /// Its key in a netlist, or its path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value, for one cell.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// `None` if it was held, sits on a bound, has no effect, or was not found by least squares.
    pub fn std_error(&self) -> Option<f64> {
        self.std_error
    }
}
