//! Probes, resolved to nodes and parts.

use crate::results::Label;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub label: Label,
    pub kind: ProbeKind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ProbeKind {
    /// The first node less the second.
    Voltage(u32, u32),
    /// The sum of these parts' currents, each with its sign.
    Current(Vec<(u32, f64)>),
    /// The voltage between the nodes times such a sum.
    Power([u32; 2], Vec<(u32, f64)>),
}
