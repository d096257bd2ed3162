//! An analysis with its numbers evaluated and its names resolved.

use std::sync::Arc;

use super::probe::Probe;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The node at 0 V: ground, or without one the second node of the port.
    pub reference: u32,
    /// For `op`, `dc` and `transient` without probes, every top-level node.
    pub probes: Arc<[Probe]>,
    pub kind: PlanKind,
}

#[derive(Clone, Debug)]
pub(crate) enum PlanKind {
    Op,
    Dc(DcPlan),
    Iv(IvPlan),
    Transient(TransientPlan),
    Ac(AcPlan),
}

/// The path to step is `AnalysisSpec::vary`.
#[derive(Clone, Debug)]
pub(crate) struct DcPlan {
    pub values: Vec<f64>,
    pub trace: Trace,
}

#[derive(Clone, Debug)]
pub(crate) struct IvPlan {
    /// Plus, then minus.
    pub port: [u32; 2],
    /// `from` and `to`, in volts or amperes as the drive has it.
    pub range: Option<(f64, f64)>,
    pub points: usize,
    pub drive: Drive,
    pub convention: Convention,
    pub trace: Trace,
    pub area: Option<f64>,
    /// `area`, if not given.
    pub aperture: Option<f64>,
    pub subgap_reflectance: Option<f64>,
    pub map_bias: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct TransientPlan {
    pub stop: f64,
    pub step: Option<f64>,
    pub reltol: f64,
    /// Each probe is a voltage, or the current of one inductor with the sign +1.
    pub initial: Vec<(Probe, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct AcPlan {
    pub port: [u32; 2],
    pub bias: f64,
    pub frequencies: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Drive {
    Voltage,
    Current,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Convention {
    Generator,
    Load,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trace {
    Up,
    Down,
    Both,
    Full,
}
