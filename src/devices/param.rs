//! How a device declares its parameters. Checks, help, schema and docs all come from these tables.

use super::Device;
use crate::unit::Unit;

/// A kind of two-terminal device.
#[derive(Debug)]
pub(crate) struct DeviceType {
    pub name: &'static str,
    pub nodes: [&'static str; 2],
    pub summary: &'static str,
    pub params: &'static [Param],
    /// Turns values that lie in their ranges into a device. It runs for every copy at every
    /// sweep point and time step, so it allocates only to report a fault or a warning.
    pub build: fn(&Given, &mut Vec<Remark>) -> Result<Device, Remark>,
}

#[derive(Debug)]
pub(crate) struct Param {
    pub name: &'static str,
    pub unit: Unit,
    pub domain: Domain,
    /// What `build` takes when the key is not given.
    pub default: Option<f64>,
    pub required: bool,
    pub amount: Amount,
    pub meaning: &'static str,
}

/// The values that a parameter may take. Numbers are finite unless said otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    Any,
    Positive,
    NonNegative,
    Negative,
    PositiveOrInfinite,
    Above(f64),
    /// From the first bound up to, but not including, the second.
    Within(f64, f64),
    /// A name in any letter case; `build` gets its index.
    Choice(&'static [&'static str]),
    /// As `Choice`, but any other name is passed on as the list's length.
    OpenChoice(&'static [&'static str]),
}

/// Whether a parameter is one of an absolute and per-area pair, and the other's name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Amount {
    Single,
    Absolute { per_area: &'static str },
    PerArea { absolute: &'static str },
}

/// The values of one element, in base units.
pub(crate) struct Given<'a> {
    /// One for each entry of the type's `params`; NaN where the key is not given.
    pub values: &'a [f64],
    /// The conditions' suns times every `light` above and on the element.
    pub suns: f64,
    /// °C.
    pub temperature: f64,
}

/// A fault or a warning, with the key that it is about.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remark {
    pub key: &'static str,
    pub message: String,
}
