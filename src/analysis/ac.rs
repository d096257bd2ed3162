//! `ac`: the port's impedance against frequency, at one bias.

use std::f64::consts::TAU;

use super::rows::Rows;
use super::{Job, load, wiring};
use crate::circuit::AcPlan;
use crate::error::Result;
use crate::results::Label;
use crate::solver::{Bias, Mode, Path, SmallSignal, Solver, Wiring};
use crate::units::Unit;

pub(super) fn columns() -> Vec<Label> {
    let own = [
        ("frequency", Unit::Hertz),
        ("z_real", Unit::Ohm),
        ("z_imag", Unit::Ohm),
        ("capacitance", Unit::Farad),
    ];
    own.map(|(name, unit)| Label::new(name, unit)).to_vec()
}

pub(super) fn run(job: Job, ac: &AcPlan) -> Result<()> {
    let mut rows = Rows::new(columns(), &job.plan.probes, None, ac.frequencies.len());
    let mut at_rest = wiring(job.plan);
    let dynamic = Solver::new(job.circuit, &Wiring { dynamic: true, ..at_rest.clone() }, job.progress)?;
    // An inductor across the port holds it at 0 V by itself.
    if ac.bias == 0.0 && load(job.solver, job.circuit, &at_rest, job.progress).is_err() {
        at_rest.port = None;
    }
    let (solver, bias) = (load(job.solver, job.circuit, &at_rest, job.progress)?, Bias::Voltage(ac.bias));
    let outcome = solver.start(bias, || bias.describe(ac.bias)).and_then(|mut state| {
        solver.polish(&mut state, Mode::at(bias));
        let mut linearised = SmallSignal::new(dynamic, solver.read(&state));
        for (index, &frequency) in ac.frequencies.iter().enumerate() {
            job.progress.check()?;
            let admittance = linearised.admittance(TAU * frequency);
            let impedance = admittance.finv();
            rows.read(
                &[frequency, impedance.re, impedance.im, admittance.im / (TAU * frequency)],
                solver.read(&state),
                job.circuit,
                0.0,
            );
            rows.keep()?;
            job.run.solver.factorizations += 1;
            job.meter.reach((index + 1) as f64 / ac.frequencies.len() as f64);
        }
        Ok(())
    });
    rows.finish(job.run, job.warnings);
    outcome
}
