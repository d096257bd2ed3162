//! An analysis with its numbers evaluated and its names resolved.

pub(super) mod axes;
pub(super) mod probe;

use std::sync::Arc;

use super::eval::evaluate::{Context, Evaluator};
use super::eval::light::Sources;
use super::suspects::Suspects;
use crate::devices::Wiring;
use crate::limits;
use crate::math::union_find::UnionFind;
use crate::netlist::AnalysisSpec;
use crate::netlist::analysis::{Measure, Named, ProbeSpec};
use crate::netlist::keys;
use crate::netlist::source::{Checked, Fault};
use crate::results::AnalysisKind;
use crate::spectrum::{ShareKind, Table};
use crate::units::Convention;
use axes::axis_numbers;
use probe::{Probe, ProbeKind, Prober};

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The node at 0 V: ground, or without one the second node of the port.
    pub reference: u32,
    /// For `op`, `dc` and `transient` without probes, every top-level node.
    pub probes: Arc<[Probe]>,
    /// `jumps = "rows"`.
    pub gathers_jumps: bool,
    pub kind: PlanKind,
}

impl Plan {
    pub(crate) fn port(&self) -> Option<[u32; 2]> {
        match &self.kind {
            PlanKind::Iv(IvPlan { port, .. }) | PlanKind::Ac(AcPlan { port, .. }) => Some(*port),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum PlanKind {
    Op,
    Dc(DcPlan),
    Iv(IvPlan),
    Mpp(MppPlan),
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
    pub subgap_reflectance: Option<Arc<Table>>,
    pub map_bias: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct MppPlan {
    pub ports: Vec<[u32; 2]>,
    /// A wire to the reference for each part of the circuit that only a port reaches. None carries a current.
    pub anchors: Vec<[u32; 2]>,
    /// `area`, if not given.
    pub aperture: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct TransientPlan {
    pub stop: f64,
    pub step: Option<f64>,
    /// Where the means begin.
    pub settle: f64,
    /// Infinite if not given.
    pub max_step: f64,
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
pub(crate) enum Trace {
    Up,
    Down,
    Both,
    Full,
}

/// Evaluates an analysis's keys. Any that follows a varied path is pinned.
pub(crate) struct Planner<'a, 'b> {
    pub analysis: &'a AnalysisSpec,
    pub evaluator: &'a mut Evaluator<'b>,
    pub context: &'a Context,
    pub prober: Prober<'a>,
    pub suspects: &'a mut Suspects,
}

impl Planner<'_, '_> {
    pub(crate) fn plan(mut self) -> Checked<Plan> {
        let analysis = self.analysis;
        let ports = analysis.ports().map(|port| self.port(port)).collect::<Checked<Vec<_>>>()?;
        let port = ports.first().copied();
        let reference = self.prober.topology.ground.or(port.map(|port| port[1])).ok_or_else(|| {
            Fault::new(analysis.span, "this circuit has no ground, so its voltages are undefined")
                .help("name one of its nodes \"0\"")
        })?;
        self.prober.reference = Some(reference);
        let mut probes = Vec::new();
        let mut values = self.prober.values.iter().enumerate();
        for spec in &analysis.probes {
            probes.extend(match spec.target.as_ref().and_then(|target| Some((target, values.next()?))) {
                Some((target, seen)) => self.prober.keys(spec, target, seen)?,
                None => self.prober.probes(spec, reference)?,
            });
            if probes.len() > limits::PROBES {
                return Err(crate::netlist::path::too_many_probes(analysis.span_of("probes")));
            }
        }
        let mut names = std::collections::HashSet::new();
        probes.retain(|probe| names.insert(probe.label.name.clone()));
        if probes.is_empty() && port.is_none() {
            probes = self.prober.top_level_voltages(reference);
        }
        let port = port.unwrap_or_default();
        let kind = match analysis.kind {
            AnalysisKind::Op => PlanKind::Op,
            AnalysisKind::Dc => PlanKind::Dc(DcPlan { values: self.axis()?, trace: self.trace()? }),
            AnalysisKind::Iv => PlanKind::Iv(self.iv(port)?),
            AnalysisKind::Mpp => PlanKind::Mpp(self.mpp(ports, reference)?),
            AnalysisKind::Transient => PlanKind::Transient(self.transient(reference)?),
            AnalysisKind::Ac => {
                PlanKind::Ac(AcPlan { port, bias: self.or_default("bias")?, frequencies: self.axis()? })
            }
        };
        Ok(Plan { reference, probes: probes.into(), gathers_jumps: self.or_default("jumps")? == 1.0, kind })
    }

    fn port(&self, [plus, minus]: &[Named; 2]) -> Checked<[u32; 2]> {
        let port = [self.prober.node(plus)?, self.prober.node(minus)?];
        if port[0] == port[1] {
            return Err(Fault::new(minus.span, "both ends of the port are the same node")
                .help("write port = [plus, minus]"));
        }
        Ok(port)
    }

    fn number(&mut self, name: &'static str) -> Checked<Option<f64>> {
        let Some(value) = self.analysis.value(name) else { return Ok(None) };
        let number = self.evaluator.number(value, self.context)?;
        Ok(Some(self.evaluator.recorder.pin(number)))
    }

    /// A choice's default is its first name, which has the index 0.
    fn or_default(&mut self, name: &'static str) -> Checked<f64> {
        let own = keys::ANALYSES.iter().find(|kind| kind.kind == self.analysis.kind);
        let default = own.and_then(|kind| keys::find(kind.keys, name)?.default.parse().ok());
        Ok(self.number(name)?.or(default).unwrap_or(0.0))
    }

    fn axis(&mut self) -> Checked<Vec<f64>> {
        self.analysis
            .axis
            .as_ref()
            .map_or(Ok(Vec::new()), |axis| axis_numbers(axis, self.evaluator, self.context))
    }

    fn trace(&mut self) -> Checked<Trace> {
        Ok([Trace::Up, Trace::Down, Trace::Both, Trace::Full][self.or_default("trace")? as usize])
    }

    fn check_rows(&self, rows: f64, key: &str) -> Checked<()> {
        if rows <= limits::ROWS as f64 {
            return Ok(());
        }
        let message = format!("`{key}` asks for {rows:.3e} rows, past the limit of {}", limits::ROWS);
        Err(Fault::new(self.analysis.span_of(key), message)
            .help("ask for fewer; the accuracy does not depend on them"))
    }

    fn iv(&mut self, port: [u32; 2]) -> Checked<IvPlan> {
        let has_rows = self.analysis.table.is_none() || self.analysis.value("points").is_some();
        let (points, area) =
            (if has_rows { self.or_default("points")?.round() } else { 0.0 }, self.number("area")?);
        self.check_rows(points, "points")?;
        let range = self.number("from")?.zip(self.number("to")?);
        if points == 1.0 && range.is_none_or(|(from, to)| from != to) {
            let fault =
                Fault::new(self.analysis.span_of("points"), "`points` must be 2 or more, to hold both ends");
            return Err(
                fault.help("for one row, give `from` and `to` the same value; for the metrics alone, give 0")
            );
        }
        Ok(IvPlan {
            port,
            range,
            points: points as usize,
            drive: [Drive::Voltage, Drive::Current][self.or_default("drive")? as usize],
            convention: [Convention::Generator, Convention::Load][self.or_default("convention")? as usize],
            trace: self.trace()?,
            area,
            aperture: self.number("aperture")?.or(area),
            subgap_reflectance: self.reflectance()?,
            map_bias: self.number("map_bias")?,
        })
    }

    fn mpp(&mut self, ports: Vec<[u32; 2]>, reference: u32) -> Checked<MppPlan> {
        let mut islands = UnionFind::new(self.prober.topology.node_count);
        self.prober.topology.parts.iter().for_each(|part| _ = islands.join(part.nodes));
        let mut anchors = Vec::new();
        for &port @ [_, minus] in &ports {
            if islands.are_joined(port) && islands.join([minus, reference]) {
                anchors.push([minus, reference]);
            }
        }
        Ok(MppPlan { ports, anchors, aperture: self.number("aperture")?.or(self.number("area")?) })
    }

    fn reflectance(&mut self) -> Checked<Option<Arc<Table>>> {
        let Some(value) = self.analysis.value("subgap_reflectance") else { return Ok(None) };
        let document = &self.prober.topology.hierarchy.document;
        let (table, notes) = Sources { document, evaluator: self.evaluator, context: self.context }
            .share(value, ShareKind::Reflectance)?;
        self.suspects.notes(&notes, value.span);
        Ok(Some(table))
    }

    fn transient(&mut self, reference: u32) -> Checked<TransientPlan> {
        let (stop, step) = (self.or_default("stop")?, self.number("step")?);
        if step.is_some_and(|step| step > stop * (1.0 + 1e-12)) {
            let fault = Fault::new(self.analysis.span_of("step"), "`step` is longer than `stop`");
            return Err(fault.help("both are in seconds; shorten `step`, or leave it out"));
        }
        self.check_rows(step.map_or(0.0, |step| stop / step), "step")?;
        let mut initial = Vec::new();
        for (spec, value) in &self.analysis.initial {
            let number = self.evaluator.number(value, self.context)?;
            let level = self.evaluator.recorder.pin(number);
            if !matches!(spec.measure, Measure::Voltage | Measure::Drop | Measure::Current) {
                return Err(cannot_be_held(spec));
            }
            for mut probe in self.prober.probes(spec, reference)? {
                let sign = match &mut probe.kind {
                    ProbeKind::Voltage(a, b) if a != b => 1.0,
                    ProbeKind::Current(parts)
                        if parts.len() == 1
                            && self.prober.topology.parts[parts[0].0 as usize].kind.traits.wiring
                                == Wiring::ShortAtRest =>
                    {
                        std::mem::replace(&mut parts[0].1, 1.0)
                    }
                    _ => return Err(cannot_be_held(spec)),
                };
                initial.push((probe, sign * level));
            }
        }
        let max_step = self.number("max_step")?.unwrap_or(f64::INFINITY);
        let settle = self.or_default("settle")?;
        if settle >= stop {
            let fault = Fault::new(self.analysis.span_of("settle"), "`settle` leaves no time before `stop`");
            return Err(fault.help("the means are taken from `settle` to `stop`; shorten it"));
        }
        Ok(TransientPlan { stop, step, settle, max_step, reltol: self.or_default("reltol")?, initial })
    }
}

fn cannot_be_held(spec: &ProbeSpec) -> Fault {
    Fault::new(spec.arguments[0].span, format!("`{}` cannot be given an initial value", spec.text))
        .help("only a voltage between two nodes and an inductor's current can")
}
