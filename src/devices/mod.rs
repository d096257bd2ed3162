//! Devices: parameters in; currents, charges and their derivatives out.
//!
//! Current flows through a device from its first node to its second.

mod charge;
mod doping;
mod junction;
mod linear;
pub(crate) mod param;
mod schottky;
mod shared;
mod subcell;
#[cfg(test)]
pub(crate) mod tests;
mod tunnel;

pub(crate) use charge::Capacitance;
pub(crate) use junction::{Bishop, Exponential, Hump, Junction};
pub(crate) use param::{Amount, DeviceType, Domain, Given, Param, Remark};

/// Every device that a netlist can name.
pub(crate) static TYPES: &[&DeviceType] = &[
    &subcell::TYPE,
    &tunnel::TYPE,
    &schottky::TYPE,
    &linear::resistor::TYPE,
    &linear::capacitor::TYPE,
    &linear::inductor::TYPE,
    &linear::vsource::TYPE,
    &linear::isource::TYPE,
];

/// An element with its values resolved at its own light and temperature.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Device {
    Resistor(f64),
    Capacitor(f64),
    Inductor(f64),
    VoltageSource(f64),
    CurrentSource(f64),
    Subcell(Junction),
    Tunnel(Junction),
    Schottky(Junction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Resistor,
    Capacitor,
    Inductor,
    VoltageSource,
    CurrentSource,
    Subcell,
    Tunnel,
    Schottky,
}

impl Device {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Resistor(_) => Kind::Resistor,
            Self::Capacitor(_) => Kind::Capacitor,
            Self::Inductor(_) => Kind::Inductor,
            Self::VoltageSource(_) => Kind::VoltageSource,
            Self::CurrentSource(_) => Kind::CurrentSource,
            Self::Subcell(_) => Kind::Subcell,
            Self::Tunnel(_) => Kind::Tunnel,
            Self::Schottky(_) => Kind::Schottky,
        }
    }

    pub fn junction(&self) -> Option<&Junction> {
        match self {
            Self::Subcell(junction) | Self::Tunnel(junction) | Self::Schottky(junction) => Some(junction),
            _ => None,
        }
    }
}
