//! Devices: parameters in; currents, charges and their derivatives out.

pub(crate) mod param;

pub(crate) use param::{Amount, DeviceType, Domain, Given, Param, Remark};

/// Every device that a netlist can name.
pub(crate) static TYPES: &[&DeviceType] = &[];

/// An element with its values resolved at its own light and temperature.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Device {
    Resistor(f64),
    Capacitor(f64),
    Inductor(f64),
    VoltageSource(f64),
    CurrentSource(f64),
}
