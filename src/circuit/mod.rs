//! Document and settings → flat circuit.

mod hierarchy;
mod plan;
mod probe;
mod topology;

use std::sync::Arc;

pub(crate) use plan::{AcPlan, Convention, DcPlan, Drive, IvPlan, Plan, PlanKind, Trace, TransientPlan};
pub(crate) use probe::{Probe, ProbeKind};
pub(crate) use topology::{Coupling, LayerLayout, LayerTile, MeshLayout, Part, Topology};

use crate::devices::{Device, Domain};
use crate::error::Result;
use crate::netlist::Document;
use crate::results::{Label, Setting};

/// The runs of one analysis.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sweep {
    /// Paths and their values, the fastest last. Quantities are already numbers in base units.
    pub axes: Vec<(String, Vec<Setting>)>,
    pub monte_carlo: Option<MonteCarlo>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MonteCarlo {
    pub runs: usize,
    pub seed: u64,
}

impl Sweep {
    /// Evaluates the axes, and refuses more runs than the limit.
    pub(crate) fn new(_document: &Arc<Document>, _analysis: &str, _overrides: &[(String, Setting)]) -> Result<Self> { todo!() }
}

#[derive(Clone)]
pub(crate) struct Circuit;

impl Circuit {
    /// A varied path that the analysis sweeps or steps starts at its first value.
    pub(crate) fn new(_document: &Arc<Document>, _analysis: Option<&str>, _overrides: &[(String, Setting)], _varied: &[String]) -> Result<Self> { todo!() }
    pub(crate) fn label(&self, _k: usize) -> Label { todo!() }
    pub(crate) fn value(&self, _k: usize) -> Result<f64> { todo!() }
    pub(crate) fn domain(&self, _k: usize) -> Domain { todo!() }
    pub(crate) fn assign(&mut self, _k: usize, _setting: &Setting) -> Result<()> { todo!() }
    pub(crate) fn set_draw(&mut self, _run: u64) { todo!() }
    pub(crate) fn refresh(&mut self) -> Result<()> { todo!() }
    pub(crate) fn set_time(&mut self, _time: f64) -> Result<()> { todo!() }
    pub(crate) fn timed_parts(&self) -> &[u32] { todo!() }
    pub(crate) fn next_corner(&self, _after: f64) -> Option<f64> { todo!() }
    pub(crate) fn shortest_period(&self) -> Option<f64> { todo!() }
    pub(crate) fn topology(&self) -> &Arc<Topology> { todo!() }
    pub(crate) fn devices(&self) -> &[Device] { todo!() }
    pub(crate) fn fractions(&self) -> &[f64] { todo!() }
    pub(crate) fn part_suns(&self, _part: u32) -> f64 { todo!() }
    pub(crate) fn part_temperature(&self, _part: u32) -> f64 { todo!() }
    pub(crate) fn suns(&self) -> f64 { todo!() }
    pub(crate) fn temperature(&self) -> f64 { todo!() }
    pub(crate) fn irradiance(&self) -> f64 { todo!() }
    /// Each is one line, "file:line: what", with no "warning:" in front.
    pub(crate) fn warnings(&self) -> Vec<String> { todo!() }
    pub(crate) fn plan(&self) -> Result<Plan> { todo!() }
}
