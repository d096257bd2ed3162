//! Strings of bodies, each traced alone. Heat can fold a curve, but seldom does, so this is tried first.
//!
//! If no string has jumped, their rows are those of the whole, and show where the maximum power may lie.

use super::apart::record_strings;
use super::curve::{self, Port};
use super::metrics::{self, Summary};
use super::mpp::{ROW_BULGE, Sample, Search};
use crate::analysis::margins::Highest;
use crate::analysis::rows::Rows;
use crate::analysis::trace::Recorder;
use crate::circuit::{Circuit, Drive, IvPlan, Trace, independent_strings};
use crate::devices::Device;
use crate::solver::{Bias, Solver, Tolerance, Tracer};

/// A state is on the branch of the rows if it has their current, to this share of Isc.
const SAME_CURRENT: f64 = 1e-7;

/// `None`, with no rows, if the whole circuit must be traced; that also tells best what has failed.
pub(super) fn solve(
    solver: &mut Solver,
    circuit: &Circuit,
    recorder: &mut Recorder,
    iv: &IvPlan,
) -> Option<Summary> {
    let is_plain =
        (iv.drive, iv.trace) == (Drive::Voltage, Trace::Up) && iv.points > 1 && !recorder.rows.has_probes();
    let range = iv.range.filter(|&(from, to)| is_plain && from <= 0.0 && 0.0 < to && circuit.has_bodies())?;
    if circuit.devices().iter().any(Device::falls) {
        return None;
    }
    let strings = Some(independent_strings(circuit, iv.port)).filter(|strings| !strings.is_empty())?;
    let mut second = solver.fork();
    let (recorded, open_circuit) = rayon::join(
        || record_strings(solver, &strings, recorder, iv, &curve::marks(range, iv.points)),
        || metrics::open_circuit(&mut second),
    );
    solver.add_effort(second.take_effort());
    let summary = match (recorded, open_circuit) {
        (Some(Ok(())), Ok(Some(open)))
            if recorder.rows.is_uneventful()
                && !open.is_falling
                && (0.0..=range.1).contains(&open.voltage) =>
        {
            summarise(solver, &recorder.rows, Port::new(circuit, iv), open)
        }
        _ => None,
    };
    if summary.is_none() {
        recorder.rows = recorder.rows.blank();
    }
    summary
}

fn summarise(solver: &mut Solver, rows: &Rows, port: Port, open_circuit: Sample) -> Option<Summary> {
    let (volts, amperes) = (rows.column(0), |row: usize| -port.sign * rows.column(1)[row]);
    let highest = (0..volts.len()).map(|row| volts[row] * amperes(row)).fold(0.0, f64::max);
    let may_hold_peak = |&row: &usize| {
        volts[row + 1] > 0.0
            && volts[row + 1] * amperes(row).max(amperes(row + 1)) * (1.0 + ROW_BULGE) >= highest
    };
    let hopeful = || (0..volts.len() - 1).filter(may_hold_peak);
    let [first, last] = [hopeful().next()?, hopeful().next_back()? + 1];
    let before_zero = volts.partition_point(|volts| *volts <= 0.0) - 1;
    // Each is reached from the dark, and so may lie on another branch.
    let reach = |solver: &mut Solver, from: usize, target: f64| {
        let state = solver.start(Bias::Voltage(volts[from]), String::new).ok()?;
        let mut tracer = Tracer::new(solver, Bias::Voltage(0.0), state, volts[from], open_circuit.voltage);
        let start = Sample::of(&tracer);
        tracer.go(target, Tolerance::TIGHT).ok()?;
        let is_same = (start.current - amperes(from)).abs() <= SAME_CURRENT * amperes(before_zero).abs();
        is_same.then(|| [start, Sample::of(&tracer)])
    };
    let mut second = solver.fork();
    let (shorted, best) = rayon::join(
        || reach(&mut second, before_zero, 0.0),
        || {
            let [low, high] = reach(solver, first, volts[last])?;
            Search::between(solver, &low, &high).ok()
        },
    );
    solver.add_effort(second.take_effort());
    let ([_, short_circuit], best) = (shorted?, best?);
    let highest = Highest::default();
    Some(Summary {
        short_circuit,
        open_circuit,
        best,
        best_returning: None,
        outward: true,
        at_map_bias: None,
        highest,
    })
}
