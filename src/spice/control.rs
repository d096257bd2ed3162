//! The analysis: what drives the circuit, the options, and the commands that solve it and write the rows.

use std::cell::OnceCell;
use std::fmt::Write;

use super::cards::{Cards, number};
use super::first_point::first_voltages;
use super::leak::Leak;
use super::names::Names;
use crate::api::{Netlist, RunOptions};
use crate::circuit::{Circuit, Drive, IvPlan, Plan, PlanKind, ProbeKind, Trace, TransientPlan};
use crate::devices::Device;
use crate::error::Result;
use crate::results::Results;
use crate::units::Convention;

/// ngspice's defaults add a conductance to each diode and raise saturation currents to 1e-28 A.
const EXACT: &str = ".options temp=27 tnom=27 epsmin=1e-300 gmin=# vntol=#";

/// Says why not, if the analysis has no counterpart.
pub(super) fn exportable(plan: &Plan) -> Result<(), String> {
    match &plan.kind {
        PlanKind::Dc(_) => {
            Err("only op, iv and transient are exported, not dc; an op with a sweep is".into())
        }
        PlanKind::Iv(iv) if iv.points == 0 => {
            Err("SPICE gives only rows, and this `iv` has none; give it `points`".into())
        }
        PlanKind::Mpp(_) => Err("only op, iv and transient are exported, not mpp".into()),
        PlanKind::Ac(_) => Err("only op, iv and transient are exported, not ac".into()),
        PlanKind::Iv(iv) if iv.trace == Trace::Full => {
            Err("SPICE cannot follow a curve through its folds, as trace = \"full\" does; use \"both\""
                .into())
        }
        _ => match plan
            .probes
            .iter()
            .find(|probe| matches!(probe.kind, ProbeKind::Capacitance(_) | ProbeKind::Value(_)))
        {
            Some(probe) => Err(format!("SPICE has no probe for `{}`; remove it", probe.label.name)),
            None => Ok(()),
        },
    }
}

/// The options, the source on an `iv`'s port, and what holds a transient's initial voltages.
pub(super) fn write_drive(
    cards: &mut Cards,
    circuit: &Circuit,
    plan: &Plan,
    names: &Names,
    photocurrent: f64,
) {
    let Leak { gmin, vntol, .. } = Leak::of(circuit, plan);
    cards.add(EXACT, &[gmin, vntol]);
    let PlanKind::Transient(transient) = &plan.kind else {
        // ngspice's rows are off by about reltol. Tighter than this, its own rounding keeps it from converging.
        let abstol = (1e-8 * photocurrent).clamp(1e-12, 1e-10);
        cards.add(format!(".options reltol=1e-7 abstol={abstol:.0e} itl1=500 itl2=200"), &[]);
        if let PlanKind::Iv(iv) = &plan.kind {
            let [plus, minus] = iv.port.map(|node| names.node(node));
            let line = match (iv.drive, iv.convention) {
                (Drive::Voltage, _) => format!("vport {plus} {minus} 0"),
                (Drive::Current, Convention::Generator) => format!("iport {plus} {minus} 0"),
                (Drive::Current, Convention::Load) => format!("iport {minus} {plus} 0"),
            };
            cards.add(line, &[]);
        }
        return;
    };
    cards.add(".options reltol=# trtol=1 chgtol=1e-16 itl1=500 itl4=100", &[transient.reltol]);
    for (place, (probe, value)) in (1..).zip(&transient.initial) {
        let ProbeKind::Voltage(plus, minus) = probe.kind else { continue };
        match [names.node(plus), names.node(minus)] {
            [plus, "0"] => cards.add(format!(".ic v({plus})=#"), &[*value]),
            [plus, minus] => {
                cards.add(
                    format!("bv{place} {plus} {minus} i=time>0 ? 0 : 1e7*(v({plus},{minus})-(#))"),
                    &[*value],
                );
            }
        }
    }
}

/// A tunnel junction gives the circuit several solutions, so ngspice is told near which one to start.
pub(super) fn write_guess(cards: &mut Cards, circuit: &Circuit, plan: &Plan, names: &Names) {
    let is_held = matches!(&plan.kind, PlanKind::Transient(transient) if !transient.initial.is_empty());
    if is_held || !circuit.devices().iter().any(Device::falls) {
        return;
    }
    // Where mjsim finds no solution, the deck is the more useful.
    let voltages = first_voltages(circuit, plan).unwrap_or_else(|_| vec![0.0; circuit.topology().node_count]);
    for (node, voltage) in (0..).zip(voltages).filter(|(node, _)| *node != plan.reference) {
        cards.add(format!(".nodeset v({})=#", names.node(node)), &[(voltage * 1e6).round() / 1e6]);
    }
}

/// Where an `iv` without a range ends. It is solved for when first asked for.
pub(super) struct OpenCircuit<'a> {
    netlist: &'a Netlist,
    analysis: &'a str,
    /// The one run that is exported, from 1, and the count of all.
    only: Option<(usize, usize)>,
    results: OnceCell<Result<Results>>,
}

impl<'a> OpenCircuit<'a> {
    pub(super) fn new(netlist: &'a Netlist, analysis: &'a str, only: Option<(usize, usize)>) -> Self {
        Self { netlist, analysis, only, results: OnceCell::new() }
    }

    pub(super) fn voltage(&self, run: usize) -> Result<Option<f64>> {
        let (number, count) = self.only.unwrap_or((1, 1));
        let solve = || self.netlist.run_with(self.analysis, &RunOptions::default().shard(number, count));
        let results = self.results.get_or_init(solve).as_ref().map_err(Clone::clone)?;
        Ok(results.runs[run / count].metric("voc"))
    }
}

/// Solves run number `run`, from 0, and adds its rows to `file`; or says why it cannot.
pub(super) fn commands(
    plan: &Plan,
    names: &Names,
    run: usize,
    file: &str,
    voc: impl FnOnce() -> Result<Option<f64>>,
) -> Result<Result<String, String>> {
    let mut columns: Vec<String> = plan.probes.iter().map(|probe| expression(&probe.kind, names)).collect();
    let solves = match &plan.kind {
        PlanKind::Iv(iv) => {
            let range = match iv.range {
                None if iv.drive == Drive::Voltage => voc()?.map(|voc| (0.0, voc)),
                range => range,
            };
            let Some(range) = range else { return Ok(Err("it needs `from` and `to`".into())) };
            columns.insert(0, response(iv, names));
            sweeps(iv, range)
        }
        PlanKind::Transient(transient) => vec![time_steps(transient)],
        _ => vec![("op".into(), format!("let run={}\nsetscale run\n", run + 1), "run")],
    };
    let mut text = String::new();
    for (solve, after, scale) in solves {
        let _ = write!(text, "{solve}\nif $sim_status\nquit 1\nend\n{after}");
        // A column that is a constant still needs a value in each row.
        for (place, column) in (1..).zip(&columns) {
            let column = if column.contains('(') { column.clone() } else { format!("0*{scale}") };
            let _ = writeln!(text, "let c{place}={column}");
        }
        let all: String = (1..=columns.len()).map(|place| format!(" c{place}")).collect();
        // Unless they are named, ngspice resamples every vector, and warns of its own constant "0".
        if matches!(&plan.kind, PlanKind::Transient(transient) if transient.step.is_some()) {
            let _ = writeln!(text, "linearize{all}");
        }
        let _ = write!(text, "wrdata {file}{all}\nset appendwrite\ndestroy all\n");
    }
    Ok(Ok(text))
}

/// A command that solves, those that follow it, and the name of the rows' first column.
type Solve = (String, String, &'static str);

fn response(iv: &IvPlan, names: &Names) -> String {
    match (iv.drive, iv.convention) {
        (Drive::Voltage, Convention::Generator) => "i(vport)".into(),
        (Drive::Voltage, Convention::Load) => "-i(vport)".into(),
        (Drive::Current, _) => names.voltage(iv.port),
    }
}

fn sweeps(iv: &IvPlan, (from, to): (f64, f64)) -> Vec<Solve> {
    let ways: &[(f64, f64)] = match iv.trace {
        Trace::Down => &[(to, from)],
        Trace::Both => &[(from, to), (to, from)],
        Trace::Up | Trace::Full => &[(from, to)],
    };
    let source = if iv.drive == Drive::Voltage { "vport" } else { "iport" };
    let sweep = |&(from, to): &(f64, f64)| {
        let steps = if from == to { 0.0 } else { (iv.points - 1) as f64 };
        let step = if steps > 0.0 { (to - from) / steps } else { 1.0 };
        // ngspice adds up its steps, and would miss an end that rounding puts just too near.
        let [from, to, step] = [from, from + step * (steps + 0.01), step].map(number);
        (format!("dc {source} {from} {to} {step}"), String::new(), "c1")
    };
    ways.iter().map(sweep).collect()
}

fn time_steps(transient: &TransientPlan) -> Solve {
    const FEWEST_STEPS: f64 = 1000.0;
    let longest =
        transient.step.unwrap_or(f64::MAX).min(transient.stop / FEWEST_STEPS).min(transient.max_step);
    let [step, stop, longest] = [transient.step.unwrap_or(longest), transient.stop, longest].map(number);
    (format!("tran {step} {stop} 0 {longest}"), String::new(), "time")
}

fn expression(probe: &ProbeKind, names: &Names) -> String {
    let current = |parts: &[(u32, f64)]| {
        let term = |&(part, sign): &(u32, f64)| {
            format!("{}i(va_{})", if sign < 0.0 { '-' } else { '+' }, names.part(part))
        };
        format!("0{}", parts.iter().map(term).collect::<String>())
    };
    match probe {
        ProbeKind::Voltage(plus, minus) => names.voltage([*plus, *minus]),
        ProbeKind::Current(parts) => current(parts),
        ProbeKind::Capacitance(_) | ProbeKind::Value(_) | ProbeKind::Temperature(_) => {
            unreachable!("such an analysis is refused")
        }
        ProbeKind::Power(_, parts) if parts.is_empty() => "0".into(),
        ProbeKind::Power(nodes, parts) => format!("{}*({})", names.voltage(*nodes), current(parts)),
    }
}
