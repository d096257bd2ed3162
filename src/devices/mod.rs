//! Devices: parameters in; currents, charges and their derivatives out.
//!
//! Current flows through a device from its first node to its second.

mod array;
mod arrhenius;
mod charge;
mod custom;
mod datasheet;
mod doping;
mod gap;
mod junction;
mod law;
mod linear;
mod optics;
pub(crate) mod param;
mod schottky;
mod shared;
mod subcell;
mod tabulated;
#[cfg(test)]
pub(crate) mod tests;
mod traits;
mod tunnel;

use std::borrow::Cow;

pub(crate) use arrhenius::{Arrhenius, Warming};
pub(crate) use charge::Capacitance;
pub(crate) use gap::Gap;
pub(crate) use junction::{Exponential, Hump, Junction};
pub(crate) use law::{Behavioural, Expression, Fall, Law, SharedLaw};
pub(crate) use linear::{Linear, RESISTOR};
pub(crate) use param::{
    Amount, Derived, Detail, DeviceType, Domain, Given, Param, Remark, Role, SWITCH, Shape, UP_TO_ONE,
};
pub(crate) use traits::{Loss, Traits, Wiring};

/// Every device that a netlist can name.
pub(crate) static TYPES: &[&DeviceType] = &[
    &subcell::TYPE,
    &datasheet::TYPE,
    &tunnel::TYPE,
    &schottky::TYPE,
    &tabulated::TYPE,
    &custom::TYPE,
    &linear::RESISTOR,
    &linear::CAPACITOR,
    &linear::INDUCTOR,
    &linear::VOLTAGE_SOURCE,
    &linear::CURRENT_SOURCE,
];

/// An element with its values resolved at its own light and temperature.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Device {
    Linear(Linear),
    Junction(Junction),
}

impl Device {
    pub fn junction(&self) -> Option<&Junction> {
        if let Self::Junction(junction) = self { Some(junction) } else { None }
    }

    pub fn linear(&self) -> Option<&Linear> {
        if let Self::Linear(linear) = self { Some(linear) } else { None }
    }

    /// A resistor or a current source is a junction with a shunt and a photocurrent alone, and no area.
    pub fn as_junction(&self) -> Cow<'_, Junction> {
        match self {
            Self::Junction(junction) => Cow::Borrowed(junction),
            Self::Linear(Linear { resistance, current, .. }) => Cow::Owned(Junction {
                shunt: resistance.recip(),
                photocurrent: -current,
                ..Junction::default()
            }),
        }
    }

    /// What it drives at 0 V, out of its first node; zero if it is linear.
    pub fn photocurrent(&self) -> f64 {
        self.junction().map_or(0.0, |junction| junction.photocurrent)
    }

    /// Whether its current falls anywhere.
    pub fn falls(&self) -> bool {
        self.junction().is_some_and(Junction::falls)
    }
}

impl DeviceType {
    /// Builds a device, and checks what holds for all.
    pub fn make(&self, given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
        let device = (self.build)(given, warnings)?;
        let is_finite = match &device {
            Device::Linear(linear) => self.traits.wiring != Wiring::Lead || linear.resistance.is_finite(),
            Device::Junction(junction) => junction.is_finite(),
        };
        if !is_finite {
            return Err(Remark::new("", "its values together are too large to be finite; check their units"));
        }
        if !self.traits.may_fold && device.falls() {
            return Err(Remark::new(
                "",
                format!("the current of a {} may not fall as its voltage rises", self.name),
            ));
        }
        Ok(device)
    }
}
