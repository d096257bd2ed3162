//! The linear parts and sources, which have one value each.

macro_rules! one_value {
    ($name:ident, $variant:ident, $summary:literal, $key:literal, $unit:ident, $domain:ident, $meaning:literal) => {
        pub(super) mod $name {
            use crate::devices::{Device, DeviceType, Domain, Kind, Param};
            use crate::unit::Unit;

            pub(in crate::devices) static TYPE: DeviceType = DeviceType {
                name: stringify!($name),
                kind: Kind::$variant,
                nodes: ["p", "n"],
                summary: $summary,
                params: &[Param::new($key, Unit::$unit, Domain::$domain, $meaning).required()],
                build: |given, _| Ok(Device::$variant(given.values[0])),
            };
        }
    };
}

one_value!(resistor, Resistor, "A resistor", "r", Ohm, NonNegative, "resistance; 0 is a wire");
one_value!(capacitor, Capacitor, "A capacitor", "c", Farad, NonNegative, "capacitance");
one_value!(inductor, Inductor, "An inductor", "l", Henry, NonNegative, "inductance");
one_value!(vsource, VoltageSource, "A voltage source", "v", Volt, Any, "first node minus second");
one_value!(
    isource,
    CurrentSource,
    "A current source",
    "i",
    Ampere,
    Any,
    "through it, from first node to second"
);
