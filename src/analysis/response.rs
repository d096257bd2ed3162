//! A netlist's port current, or one of its probes, as a function of some of its values, for fitting.

use std::sync::Arc;

use super::iv;
use super::rows::Meters;
use super::{load, wiring};
use crate::circuit::{Circuit, Drive, PlanKind, Trace};
use crate::devices::Domain;
use crate::error::{Error, Result};
use crate::measured::Metrics;
use crate::netlist::analysis::Measure;
use crate::netlist::source::Span;
use crate::netlist::{Document, Retype};
use crate::progress::Progress;
use crate::results::{AnalysisKind, Label, Setting};
use crate::solver::{Bias, Path, Reading, Solver, Tolerance, Tracer, Wiring};
use crate::text::listed;
use crate::units::Unit;

/// The relative change of a value that shows how the circuit's equations depend on it.
const NUDGE: f64 = 1e-6;
/// The length of a trace, in volts or in amperes, if its biases are all but one and the same.
const LEAST_SPAN: (f64, f64) = (1e-3, 1e-15);

pub(crate) struct Response {
    circuit: Circuit,
    wiring: Wiring,
    solver: Option<Solver>,
    start: Vec<f64>,
    area: Option<f64>,
    descending: bool,
    /// What is forced at the port while the circuit's one probe is read; `None` if the port's current is.
    probed_at: Option<Drive>,
    progress: Arc<Progress>,
}

impl Response {
    /// `analysis` gives the port; without it, the netlist's only `iv` does.
    pub fn new(
        document: &Arc<Document>,
        overrides: &[(String, Setting)],
        analysis: Option<&str>,
        free: &[String],
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let name = analysis_name(document, analysis)?;
        let circuit = Circuit::new(document, Some(name), overrides, free)?;
        let plan = circuit.plan()?;
        let PlanKind::Iv(iv) = &plan.kind else {
            return Err(Error::input(format!("`{name}` is not an `iv` analysis, so it has no curve to fit")));
        };
        Ok(Self {
            start: (0..free.len()).map(|k| circuit.value(k)).collect::<Result<_>>()?,
            wiring: wiring(&plan),
            solver: None,
            area: iv.area,
            descending: iv.range.is_some_and(|(from, to)| from > to) != (iv.trace == Trace::Down),
            probed_at: None,
            circuit,
            progress: Arc::clone(progress),
        })
    }

    /// As `new`, but of `probe` at the port's voltage, with the probe's unit.
    pub fn of_probe(
        document: &Arc<Document>,
        overrides: &[(String, Setting)],
        analysis: Option<&str>,
        free: &[String],
        progress: &Arc<Progress>,
        probe: &str,
    ) -> Result<(Self, Unit)> {
        // A change of type reads the netlist anew, which would lose the probe. So the types come first.
        let mut own = document.as_set(overrides)?.swept(&[])?;
        let is_type = |setting: &&(String, Setting)| Retype::among(std::slice::from_ref(setting)).count() > 0;
        let overrides = Vec::from_iter(overrides.iter().filter(|setting| !is_type(setting)).cloned());
        let spec = own.read_probe(probe, Span::NONE).map_err(|fault| own.sources.error(fault))?;
        if spec.measure == Measure::Value {
            return Err(Error::input(format!(
                "`{probe}` does not follow the port; hold that value with --set"
            )));
        }
        let (name, unit) = (analysis_name(document, analysis)?, spec.measure.unit());
        if let Some(analysis) = own.analyses.iter_mut().find(|analysis| analysis.name == name) {
            analysis.probes = vec![spec];
        }
        let response = Self::new(&Arc::new(own), &overrides, Some(name), free, progress)?;
        let found = response.circuit.plan()?.probes;
        if found.len() != 1 {
            let names = listed(found.iter().map(|probe| &probe.label.name), 4);
            return Err(Error::input(format!(
                "`{probe}` is {} probes; match each alone: {names}",
                found.len()
            )));
        }
        Ok((response.driven_by(Drive::Voltage), unit))
    }

    /// Reads the probe at this kind of bias. A current is that into the port.
    pub fn driven_by(self, drive: Drive) -> Self {
        Self { probed_at: Some(drive), ..self }
    }

    /// The free values as the netlist has them.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    pub fn label(&self, k: usize) -> Label {
        self.circuit.label(k)
    }

    pub fn domain(&self, k: usize) -> Domain {
        self.circuit.domain(k)
    }

    pub fn area(&self) -> Option<f64> {
        self.area
    }

    /// The figures of merit at the values that were given last.
    pub fn metrics(&mut self) -> Result<Metrics> {
        let PlanKind::Iv(plan) = self.circuit.plan()?.kind else { return Ok(Metrics::default()) };
        iv::merit(load(&mut self.solver, &self.circuit, &self.wiring, &self.progress)?, &self.circuit, &plan)
    }

    /// The probe, or else the current in the generator convention, at biases in any order. The Jacobian has a
    /// row for each bias.
    pub fn at(
        &mut self,
        values: &[f64],
        biases: &[f64],
        mut jacobian: Option<&mut [f64]>,
    ) -> Result<Vec<f64>> {
        for (k, &value) in values.iter().enumerate() {
            self.circuit.assign(k, &Setting::Number(value))?;
        }
        self.circuit.refresh()?;
        let varied = if jacobian.is_some() { values } else { &[] };
        let nudged: Vec<(Circuit, f64)> =
            varied.iter().enumerate().map(|(k, &value)| self.nudged(k, value)).collect::<Result<_>>()?;
        let mut order: Vec<usize> = (0..biases.len()).collect();
        order.sort_by(|&a, &b| biases[a].total_cmp(&biases[b]));
        if self.descending {
            order.reverse();
        }
        let mut found = vec![0.0; biases.len()];
        let (Some(&first), Some(&last)) = (order.first(), order.last()) else { return Ok(found) };
        let (first, span) = (biases[first], (biases[last] - biases[first]).abs());
        let (bias, span) = match self.probed_at {
            Some(Drive::Current) => (Bias::Current(first), span.max(LEAST_SPAN.1)),
            _ => (Bias::Voltage(first), span.max(LEAST_SPAN.0)),
        };
        let plan = self.probed_at.map(|_| self.circuit.plan()).transpose()?;
        let mut meters = plan.map(|plan| Meters::new(&plan.probes));
        let solver = load(&mut self.solver, &self.circuit, &self.wiring, &self.progress)?;
        let state = solver.start(bias, || bias.describe(first))?;
        let mut tracer = Tracer::new(solver, bias, state, first, span);
        for row in order {
            self.progress.check()?;
            tracer.go(biases[row], Tolerance::TIGHT)?;
            if let Some(meters) = &mut meters {
                let mut probe = |circuit| tracer.read_with(circuit, |reading| only(meters, reading, circuit));
                let slopes = jacobian.as_mut().map_or(&mut [][..], |rows| &mut rows[row * values.len()..]);
                for (slope, (circuit, _)) in slopes.iter_mut().zip(&nudged) {
                    *slope = probe(circuit)?;
                }
                // This comes last, to leave the solver with the circuit's own values.
                let base = probe(&self.circuit)?;
                slopes
                    .iter_mut()
                    .zip(&nudged)
                    .for_each(|(slope, (_, nudge))| *slope = (*slope - base) / nudge);
                found[row] = base;
                continue;
            }
            found[row] = -tracer.reading().port_current();
            if let Some(jacobian) = &mut jacobian {
                // Newton's step in the nudged circuit is the solution's change, and the factors are at hand.
                tracer.sharpen();
                let base = tracer.reading().port_current();
                for (slope, (circuit, nudge)) in jacobian[row * values.len()..].iter_mut().zip(&nudged) {
                    *slope = (base - tracer.current_with(circuit)?) / nudge;
                }
                tracer.current_with(&self.circuit)?;
            }
        }
        Ok(found)
    }

    /// The circuit with one value changed a little, in a direction that is allowed, and that change.
    fn nudged(&self, k: usize, value: f64) -> Result<(Circuit, f64)> {
        let by = |nudge: f64| {
            let mut circuit = self.circuit.clone();
            circuit.assign(k, &Setting::Number(value + nudge))?;
            circuit.refresh().map(|()| (circuit, nudge))
        };
        let size =
            [value, self.start[k], 1e-3].into_iter().find(|size| size.is_normal()).unwrap_or(1.0).abs();
        by(NUDGE * size).or_else(|_| by(-NUDGE * size))
    }
}

/// The value of the one probe.
fn only(meters: &mut Meters, reading: Reading, circuit: &Circuit) -> f64 {
    let mut values = Vec::with_capacity(1);
    meters.read(reading, circuit, &mut values);
    values[0]
}

/// `analysis`, or else the netlist's only `iv`.
fn analysis_name<'a>(document: &'a Document, analysis: Option<&'a str>) -> Result<&'a str> {
    let curves = document.analyses.iter().filter(|spec| spec.kind == AnalysisKind::Iv);
    let file = document.name();
    match (analysis, &curves.map(|spec| spec.name.as_str()).collect::<Vec<_>>()[..]) {
        (Some(name), _) | (None, &[name]) => Ok(name),
        (None, []) => Err(Error::input(format!("{file} has no `iv` analysis: add one, for its `port`"))),
        (None, names) => Err(Error::input(format!(
            "{file} has several `iv` analyses: choose one of {} with --analysis",
            names.join(", ")
        ))),
    }
}
