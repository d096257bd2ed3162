//! The linear parts and sources, which have one value each.

use super::Domain::{Any, NonNegative};
use super::{Device, DeviceType, Loss, Param, Shape, Traits, Wiring};
use crate::units::Unit::{Ampere, Farad, Henry, Ohm, Volt};

/// A branch that carries `current + v/resistance + capacitance·dv/dt`; or, with no resistance, one that drops
/// `voltage + inductance·di/dt`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Linear {
    pub resistance: f64,
    pub current: f64,
    pub voltage: f64,
    pub capacitance: Option<f64>,
    pub inductance: Option<f64>,
}

const WIRE: Linear =
    Linear { resistance: 0.0, current: 0.0, voltage: 0.0, capacitance: None, inductance: None };
const OPEN: Linear = Linear { resistance: f64::INFINITY, ..WIRE };

macro_rules! one_value {
    ($constant:ident, $name:literal, $summary:literal, $wiring:ident, $loss:ident, $param:expr, |$value:ident| $linear:expr) => {
        pub(crate) static $constant: DeviceType = DeviceType {
            name: $name,
            nodes: ["p", "n"],
            summary: $summary,
            traits: Traits { wiring: Wiring::$wiring, loss: Loss::$loss, ..Traits::PLAIN },
            params: &[$param.required()],
            circuit_params: &[],
            build: |given, _| {
                let $value = given.values[0];
                Ok(Device::Linear($linear))
            },
        };
    };
}

one_value!(
    RESISTOR,
    "resistor",
    "A resistor",
    Lead,
    Ohmic,
    Param::new("r", Ohm, NonNegative, "resistance; 0 is a wire"),
    |resistance| Linear { resistance, ..WIRE }
);
one_value!(
    CAPACITOR,
    "capacitor",
    "A capacitor",
    OpenAtRest,
    None,
    Param::new("c", Farad, NonNegative, "capacitance"),
    |farads| Linear { capacitance: Some(farads), ..OPEN }
);
one_value!(
    INDUCTOR,
    "inductor",
    "An inductor",
    ShortAtRest,
    None,
    Param::new("l", Henry, NonNegative, "inductance"),
    |henries| Linear { inductance: Some(henries), ..WIRE }
);
one_value!(
    VOLTAGE_SOURCE,
    "vsource",
    "A voltage source",
    FixesVoltage,
    Source,
    Param::new("v", Volt, Any, "first node minus second").shaped(Shape::Signal),
    |voltage| Linear { voltage, ..WIRE }
);
one_value!(
    CURRENT_SOURCE,
    "isource",
    "A current source",
    FixesCurrent,
    Source,
    Param::new("i", Ampere, Any, "through it, from first node to second").shaped(Shape::Signal),
    |current| Linear { current, ..OPEN }
);
