//! How a device declares its parameters. Checks, help, schema and docs all come from these tables.

use std::path::Path;
use std::sync::Arc;

use super::{Device, Traits};
use crate::math::formula::Formula;
use crate::tables::cache::DataFiles;
use crate::units::Unit;

/// A kind of two-terminal device.
#[derive(Debug)]
pub(crate) struct DeviceType {
    pub name: &'static str,
    pub nodes: [&'static str; 2],
    pub summary: &'static str,
    pub traits: Traits,
    pub params: &'static [Param],
    /// Those that the circuit asks for by their roles, and that `build` never sees.
    pub circuit_params: &'static [Param],
    /// Turns values that lie in their ranges into a device. It runs for every copy at every
    /// sweep point and time step, so it should allocate little.
    pub(super) build: fn(&Given, &mut Vec<Remark>) -> Result<Device, Remark>,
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
    pub shape: Shape,
    pub role: Option<Role>,
    /// The keys inside, if it may be a table. One without a role has that of the whole.
    pub members: &'static [Param],
    /// The keys that say the same in another way. Giving this one displaces them.
    pub replaces: &'static [&'static str],
    pub meaning: &'static str,
}

/// What a netlist may write for a parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Number,
    /// A number or a waveform.
    Signal,
    /// Pairs of a voltage and a value in the parameter's unit.
    Points,
    File,
    /// Any name, or a number in its place.
    Text,
    /// An expression in the junction's voltage `v`.
    Formula,
    /// A whole number. It and the shapes below are for `circuit_params` alone.
    Count,
    /// A number, a file, or a table of its members, of which the first is the file.
    NumberOrFile,
    /// The name of a sibling that has this key too. A chain of such names must end.
    Sibling {
        if_circular: &'static str,
    },
    /// One table or a list of them. Each has two members: the name of a sibling that has this key too, and a number.
    Links,
}

/// What a parameter means to the code that writes a circuit out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Area,
    /// At one sun. An `eqe` displaces it, and fills in the half that is per area.
    Photocurrent,
    /// Where a flat `eqe` begins.
    BandGap,
    /// With `BandGap` and `Reference`, these make a `Gap`.
    GapSlope,
    Material,
    Reference,
    /// It needs `Derived::Emission`.
    Radiative,
    /// The diode is solved for from it. With an `eqe` that needs `Derived::RatedPhotocurrent`.
    OpenCircuit,
    /// The power of the sun that its photocurrent holds at.
    Irradiance,
    /// It implies amounts per area.
    Density,
    /// The quantum efficiency: a file, or a level above the gap.
    Eqe,
    /// Which of that file's columns holds it.
    EqeColumn,
    /// Whether it moves with the gap.
    EqeShift,
    /// The sibling that its light has passed.
    InFront,
    /// The siblings whose luminescence it receives, each with its fraction.
    Emitters,
}

/// What the circuit works out for a device from its EQE, in A/cm². Their values follow those of its parameters.
#[derive(Clone, Copy)]
pub(crate) enum Derived {
    /// The radiative saturation current at its temperature.
    Emission,
    /// At `t_ref`, under the netlist's own spectrum, with nothing in front.
    RatedPhotocurrent,
}

/// The value of a parameter that is more than a number.
#[derive(Clone, Debug)]
pub(crate) enum Detail {
    Points(Vec<[f64; 2]>),
    File(Arc<Path>),
    Text(Arc<str>),
    Formula(Formula),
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

/// From 0 to 1, both included.
pub(crate) const UP_TO_ONE: Domain = Domain::Within(0.0, 1.0 + f64::EPSILON);
/// A flag, which may also be written as 0 or 1.
pub(crate) const SWITCH: Domain = Domain::Choice(&["false", "true"]);

/// Whether a parameter is one of an absolute and per-area pair, and the other's name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Amount {
    Single,
    /// Absolute, with no twin, so the device cannot be cut into tiles.
    Whole,
    Absolute {
        per_area: &'static str,
    },
    PerArea {
        absolute: &'static str,
    },
}

/// The values of one element, in base units.
pub(crate) struct Given<'a> {
    /// One for each entry of the type's `params`, and perhaps for each `Derived`; NaN where it is not given.
    pub values: &'a [f64],
    /// With their places among the `params`.
    pub details: &'a [(usize, Detail)],
    pub files: &'a DataFiles,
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

impl PartialEq for DeviceType {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl DeviceType {
    pub fn circuit_param(&self, role: Role) -> Option<&'static Param> {
        self.circuit_params.iter().find(|param| param.role == Some(role))
    }
}

impl Domain {
    /// The upper bound of a `Within` as people would state it, and whether that is allowed.
    pub fn upper_end(bound: f64) -> (f64, bool) {
        let is_included = bound.next_down().fract() == 0.0;
        (if is_included { bound.next_down() } else { bound }, is_included)
    }
}

impl Remark {
    pub fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self { key, message: message.into() }
    }
}

impl Param {
    pub const fn new(name: &'static str, unit: Unit, domain: Domain, meaning: &'static str) -> Self {
        let (amount, shape) = (Amount::Single, Shape::Number);
        Self {
            name,
            unit,
            domain,
            default: None,
            required: false,
            amount,
            shape,
            role: None,
            members: &[],
            replaces: &[],
            meaning,
        }
    }

    /// One that is more than a number.
    pub const fn detail(name: &'static str, shape: Shape, unit: Unit, meaning: &'static str) -> Self {
        Self { shape, amount: Amount::Whole, ..Self::new(name, unit, Domain::Any, meaning) }
    }

    pub const fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    pub const fn members(self, members: &'static [Self]) -> Self {
        Self { members, ..self }
    }

    /// Whether a path can name it, or this `member` of it. The names of siblings are fixed once they are read.
    pub fn holds_value(&self, member: Option<&Self>) -> bool {
        match self.shape {
            Shape::Sibling { .. } => false,
            Shape::Links => member.is_some_and(|member| member.shape == Shape::Number),
            _ => true,
        }
    }

    pub const fn role(self, role: Role) -> Self {
        Self { role: Some(role), ..self }
    }

    pub const fn replaces(self, replaces: &'static [&'static str]) -> Self {
        Self { replaces, ..self }
    }

    /// Whether giving this key displaces `other`.
    pub fn displaces(&self, other: &Self) -> bool {
        self.amount == Amount::Absolute { per_area: other.name } || self.replaces.contains(&other.name)
    }

    pub fn is_per_area(&self) -> bool {
        matches!(self.amount, Amount::PerArea { .. })
    }

    pub const fn or(mut self, default: f64) -> Self {
        self.default = Some(default);
        self
    }

    pub const fn required(mut self) -> Self {
        self.required = true;
        self
    }

    /// The absolute half of a pair.
    pub const fn paired(mut self, per_area: &'static str) -> Self {
        self.amount = Amount::Absolute { per_area };
        self
    }

    /// The per-area half of the pair that `self` begins.
    pub const fn per_area(&self) -> Self {
        let Amount::Absolute { per_area } = self.amount else { panic!("not the absolute half of a pair") };
        let unit = match self.unit {
            Unit::Ampere => Unit::AmperePerCm2,
            Unit::Ohm => Unit::OhmCm2,
            Unit::AmperePerKelvin => Unit::AmperePerCm2Kelvin,
            _ => Unit::FaradPerCm2,
        };
        let amount = Amount::PerArea { absolute: self.name };
        Self { amount, role: self.role, ..Self::new(per_area, unit, self.domain, self.meaning) }
    }
}

/// A parameter with its place in its device's table.
#[derive(Clone, Copy)]
pub(super) struct Key(pub usize, pub &'static Param);

/// Declares `PARAMS` and a `Key` for each entry. `A, B = …` declares an absolute amount and its per-area twin.
macro_rules! params {
    ($($key:ident $(, $twin:ident)? = $param:expr;)*) => {
        static PARAMS: &[Param] = &[$($param, $({ let _ = stringify!($twin); $param.per_area() },)?)*];
        params!(@keys 0; $($key $($twin)?)*);
    };
    (@keys $index:expr; $key:ident $($rest:ident)*) => {
        static $key: $crate::devices::param::Key = $crate::devices::param::Key($index, &PARAMS[$index]);
        params!(@keys $index + 1; $($rest)*);
    };
    (@keys $index:expr;) => {};
}
pub(super) use params;

impl Given<'_> {
    /// The value if the netlist gives one.
    pub(super) fn explicit(&self, key: Key) -> Option<f64> {
        Some(self.values[key.0]).filter(|value| !value.is_nan())
    }

    /// `params` are those of the device.
    pub(super) fn derived(&self, params: &[Param], which: Derived) -> Option<f64> {
        self.values.get(params.len() + which as usize).copied().filter(|value| !value.is_nan())
    }

    pub(super) fn detail(&self, key: Key) -> Option<&Detail> {
        self.details.iter().find(|(place, _)| *place == key.0).map(|(_, detail)| detail)
    }

    /// The value or its default; zero, for an absent term, with neither.
    pub(super) fn value(&self, key: Key) -> f64 {
        self.explicit(key).or(key.1.default).unwrap_or(0.0)
    }

    /// The absolute amount from whichever half of a pair is given.
    pub(super) fn amount(&self, absolute: Key, per_area: Key, area: f64) -> Option<f64> {
        let scaled = |value| if per_area.1.unit == Unit::OhmCm2 { value / area } else { value * area };
        self.explicit(absolute).or_else(|| self.explicit(per_area).map(scaled))
    }

    /// Warns of each of `keys` that is given, although the term that it shapes is absent.
    pub(super) fn warn_of_idle(&self, keys: &[Key], lacking: &str, warnings: &mut Vec<Remark>) {
        for Key(_, Param { name, .. }) in keys.iter().filter(|key| self.explicit(**key).is_some()) {
            warnings.push(Remark::new(name, format!("`{name}` has no effect without {lacking}")));
        }
    }

    /// The name under which a pair was given, for messages.
    pub(super) fn name_of(&self, absolute: Key, per_area: Key) -> &'static str {
        if self.explicit(per_area).is_some() { per_area.1.name } else { absolute.1.name }
    }
}
