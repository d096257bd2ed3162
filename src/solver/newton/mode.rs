//! The conditions of one solve. They are passed to it, and none outlasts it.

use crate::math::index::Per;
use crate::solver::network::Lane;

/// What is forced at the port: its voltage, or the current into its first node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bias {
    Voltage(f64),
    Current(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mode<'a> {
    pub(in crate::solver) bias: Bias,
    /// Scales the light and the sources, to raise them from zero.
    pub(in crate::solver) level: f64,
    pub(in crate::solver) implicit: Option<Implicit<'a>>,
    pub(in crate::solver) damping: Option<Damping<'a>>,
    /// Keeps the bodies' temperatures as they are.
    pub(in crate::solver) holds_heat: bool,
}

/// A stage of a time step, in which each store's rate of change is `alpha·(value − history)`.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Implicit<'a> {
    pub alpha: f64,
    pub history: &'a [f64],
}

/// A conductance per area that pulls each junction to its anchor, as a capacitance does in a time step.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Damping<'a> {
    pub conductance: f64,
    /// The same for bodies, in multiples of their own conductance.
    pub of_bodies: f64,
    pub anchors: &'a Per<Lane, f64>,
}

impl Bias {
    /// For a circuit without a port.
    pub const NONE: Self = Self::Voltage(0.0);

    pub fn value(self) -> f64 {
        let (Self::Voltage(value) | Self::Current(value)) = self;
        value
    }

    pub fn with(self, value: f64) -> Self {
        match self {
            Self::Voltage(_) => Self::Voltage(value),
            Self::Current(_) => Self::Current(value),
        }
    }
}

impl<'a> Mode<'a> {
    /// At rest, without a port.
    pub const REST: Self = Self::at(Bias::NONE);

    /// At rest, with this at the port.
    pub const fn at(bias: Bias) -> Self {
        Self { bias, level: 1.0, implicit: None, damping: None, holds_heat: false }
    }

    pub(super) fn damped(self, conductance: f64, of_bodies: f64, anchors: &'a Per<Lane, f64>) -> Self {
        Self { damping: Some(Damping { conductance, of_bodies, anchors }), ..self }
    }

    pub(super) fn is_at_rest(self) -> bool {
        self.implicit.is_none() && self.damping.is_none()
    }

    pub(super) fn alpha(self) -> f64 {
        self.implicit.map_or(0.0, |implicit| implicit.alpha)
    }
}
