//! Analyses: a flat circuit and its plan in, runs out.

mod ac;
mod budget;
mod curve;
mod dc;
mod first_point;
mod hysteresis;
mod iv;
mod maps;
mod metrics;
mod power;
mod response;
mod rows;
mod store;
mod survey;
mod sweep;
mod trace;
mod transient;
mod tunnels;

use std::sync::Arc;

pub(crate) use first_point::first_voltages;
pub(crate) use response::Response;
pub(crate) use sweep::{Runs, check, run};

use crate::circuit::{Circuit, Plan, PlanKind};
use crate::error::Result;
use crate::progress::{Meter, Progress};
use crate::results::Run;
use crate::solver::{Network, Wiring};

/// One run to be solved.
struct Job<'a, 'm> {
    circuit: &'a mut Circuit,
    plan: &'a Plan,
    /// Kept from run to run, for its layout and its buffers.
    network: &'a mut Option<Network>,
    progress: &'a Arc<Progress>,
    meter: &'a mut Meter<'m>,
    planned_runs: usize,
    run: &'a mut Run,
    warnings: &'a mut Vec<String>,
}

/// How the circuit is connected at rest.
fn wiring(plan: &Plan) -> Wiring {
    let port = match &plan.kind {
        PlanKind::Iv(iv) => Some(iv.port),
        PlanKind::Ac(ac) => Some(ac.port),
        _ => None,
    };
    Wiring { port, reference: plan.reference, ..Wiring::default() }
}

/// The network in `slot`, made or reloaded for the circuit's present values.
fn load<'a>(
    slot: &'a mut Option<Network>,
    circuit: &Circuit,
    wiring: &Wiring,
    progress: &Arc<Progress>,
) -> Result<&'a mut Network> {
    Ok(match slot {
        Some(network) => {
            network.reload(circuit, wiring)?;
            network
        }
        None => slot.insert(Network::new(circuit, wiring, progress)?),
    })
}
