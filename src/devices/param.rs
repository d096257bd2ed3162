//! How a device declares its parameters. Checks, help, schema and docs all come from these tables.

use super::{Device, Kind};
use crate::unit::Unit;

/// A kind of two-terminal device.
#[derive(Debug)]
pub(crate) struct DeviceType {
    pub name: &'static str,
    pub kind: Kind,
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

impl Remark {
    pub fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self { key, message: message.into() }
    }
}

impl Param {
    pub const fn new(name: &'static str, unit: Unit, domain: Domain, meaning: &'static str) -> Self {
        Self { name, unit, domain, default: None, required: false, amount: Amount::Single, meaning }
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
            _ => Unit::FaradPerCm2,
        };
        let amount = Amount::PerArea { absolute: self.name };
        Self { amount, ..Self::new(per_area, unit, self.domain, self.meaning) }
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
