//! What a type of device declares of itself. Code outside this folder asks these, and never which type it has.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    /// It is a cell, and is rebuilt when its light changes.
    pub sees_light: bool,
    /// It is rebuilt when its temperature changes.
    pub feels_heat: bool,
    /// With some values its current falls as its voltage rises.
    pub may_fold: bool,
    /// It is slow to build, so equal copies are built once.
    pub is_costly: bool,
    pub wiring: Wiring,
    pub loss: Loss,
}

/// What the checks of a circuit's wiring may take it for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wiring {
    /// It generates if it is lit, and is a diode if not.
    Cell,
    /// It belongs in series with cells, and points against them.
    Interconnect,
    /// It belongs across cells or after them, and conducts one way.
    Rectifier,
    /// It conducts both ways, by its resistance.
    Lead,
    OpenAtRest,
    ShortAtRest,
    FixesVoltage,
    FixesCurrent,
    /// It conducts by a law of its own, so no way round is wrong.
    Unknown,
}

/// Where the power budget puts what it takes in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Loss {
    /// Each term of its junction under its own heading.
    ByTerm,
    Tunnel,
    Bypass,
    /// A shunt if it lies across a cell or the port, and else in series.
    Ohmic,
    /// Generated if it delivers power, a tunnel loss if its current falls somewhere, and else as `Ohmic`.
    ByCurve,
    /// Generated, or taken as a load.
    Source,
    /// It takes in nothing at rest.
    None,
}

impl Traits {
    /// What claims nothing. A device whose current falls, and that does not say so, is refused.
    pub(super) const PLAIN: Self = Self {
        sees_light: false,
        feels_heat: false,
        may_fold: false,
        is_costly: false,
        wiring: Wiring::Unknown,
        loss: Loss::ByCurve,
    };
}

impl Wiring {
    pub fn is_source(self) -> bool {
        matches!(self, Self::FixesVoltage | Self::FixesCurrent)
    }
}
