//! Analyses: a flat circuit and its plan in, runs out.

mod ac;
mod dc;
mod heat_checks;
mod iv;
mod loads;
mod margins;
mod means;
mod optimize;
mod outline;
mod response;
mod rows;
mod runs;
mod store;
mod sweep;
mod table;
mod trace;
mod transient;

use std::sync::Arc;

pub(crate) use iv::first_bias;
pub(crate) use outline::outline;
pub(crate) use response::Response;
pub(crate) use runs::Runs;
pub(crate) use sweep::{check, run};

use crate::circuit::{Circuit, Plan, PlanKind};
use crate::error::Result;
use crate::progress::{Meter, Progress};
use crate::results::Record;
use crate::solver::{Solver, Wiring};

/// One run to be solved.
struct Job<'a, 'm> {
    circuit: &'a mut Circuit,
    plan: &'a Plan,
    /// Kept from run to run, for its layout and its buffers.
    solver: &'a mut Option<Solver>,
    progress: &'a Arc<Progress>,
    meter: &'a mut Meter<'m>,
    planned_runs: usize,
    run: &'a mut Record,
    warnings: &'a mut Vec<String>,
}

/// How the circuit is connected at rest.
pub(crate) fn wiring(plan: &Plan) -> Wiring {
    let port = match &plan.kind {
        PlanKind::Iv(iv) => Some(iv.port),
        PlanKind::Ac(ac) => Some(ac.port),
        _ => None,
    };
    let held_voltages = match &plan.kind {
        PlanKind::Mpp(mpp) => mpp.anchors.iter().map(|&nodes| (nodes, 0.0)).collect(),
        _ => Vec::new(),
    };
    Wiring {
        port,
        reference: plan.reference,
        gathers_jumps: plan.gathers_jumps,
        held_voltages,
        ..Wiring::default()
    }
}

/// The solver in `slot`, made or reloaded for the circuit's present values.
fn load<'a>(
    slot: &'a mut Option<Solver>,
    circuit: &Circuit,
    wiring: &Wiring,
    progress: &Arc<Progress>,
) -> Result<&'a mut Solver> {
    Ok(match slot {
        Some(solver) => {
            solver.reload(circuit, wiring)?;
            solver
        }
        None => slot.insert(Solver::new(circuit, wiring, progress)?),
    })
}
