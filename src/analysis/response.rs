//! A netlist's port current as a function of some of its values, for fitting.

use std::sync::Arc;

use super::iv;
use super::{load, wiring};
use crate::circuit::{Circuit, PlanKind, Trace};
use crate::devices::Domain;
use crate::error::{Error, Result};
use crate::measured::Metrics;
use crate::netlist::Document;
use crate::progress::Progress;
use crate::results::{AnalysisKind, Label, Setting};
use crate::solver::{Bias, Path, Solver, Tolerance, Tracer, Wiring};

/// The relative change of a value that shows how the circuit's equations depend on it.
const NUDGE: f64 = 1e-6;

pub(crate) struct Response {
    circuit: Circuit,
    wiring: Wiring,
    solver: Option<Solver>,
    start: Vec<f64>,
    area: Option<f64>,
    descending: bool,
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
        let curves = document.analyses.iter().filter(|spec| spec.kind == AnalysisKind::Iv);
        let name = match (analysis, &curves.map(|spec| spec.name.as_str()).collect::<Vec<_>>()[..]) {
            (Some(name), _) | (None, &[name]) => name,
            (None, []) => {
                return Err(Error::input(format!(
                    "{} has no `iv` analysis: add one, for its `port`",
                    document.name()
                )));
            }
            (None, names) => {
                let (file, names) = (document.name(), names.join(", "));
                return Err(Error::input(format!(
                    "{file} has several `iv` analyses: choose one of {names} with --analysis"
                )));
            }
        };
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
            circuit,
            progress: Arc::clone(progress),
        })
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

    /// Currents in the generator convention, at voltages in any order. The Jacobian has a row for each voltage.
    pub fn currents(
        &mut self,
        values: &[f64],
        voltages: &[f64],
        mut jacobian: Option<&mut [f64]>,
    ) -> Result<Vec<f64>> {
        for (k, &value) in values.iter().enumerate() {
            self.circuit.assign(k, &Setting::Number(value))?;
        }
        self.circuit.refresh()?;
        let varied = if jacobian.is_some() { values } else { &[] };
        let nudged: Vec<(Circuit, f64)> =
            varied.iter().enumerate().map(|(k, &value)| self.nudged(k, value)).collect::<Result<_>>()?;
        let mut order: Vec<usize> = (0..voltages.len()).collect();
        order.sort_by(|&a, &b| voltages[a].total_cmp(&voltages[b]));
        if self.descending {
            order.reverse();
        }
        let mut currents = vec![0.0; voltages.len()];
        let (Some(&first), Some(&last)) = (order.first(), order.last()) else { return Ok(currents) };
        let (first, span) = (voltages[first], (voltages[last] - voltages[first]).abs().max(1e-3));
        let (solver, bias) =
            (load(&mut self.solver, &self.circuit, &self.wiring, &self.progress)?, Bias::Voltage(first));
        let state = solver.start(bias, || bias.describe(first))?;
        let mut tracer = Tracer::new(solver, bias, state, first, span);
        for row in order {
            self.progress.check()?;
            tracer.go(voltages[row], Tolerance::TIGHT)?;
            currents[row] = -tracer.reading().port_current();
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
        Ok(currents)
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
