//! Values: from a netlist's expressions to numbers, and again cheaply when a sweep or time moves on.

pub(crate) mod evaluate;
pub(crate) mod horizon;
pub(crate) mod light;
pub(crate) mod observe;
pub(crate) mod overrides;
pub(crate) mod random;
pub(crate) mod rebuild;
pub(crate) mod tape;
pub(crate) mod warmth;
pub(crate) mod waveform;
