//! `mpp`: the voltages at which several ports together deliver the most.
//!
//! The ports are held at trial voltages, and each state is the one reached from the dark. An even sample finds the
//! peaks, and Newton's method on differences of the power climbs them.

use std::sync::{Arc, Mutex, PoisonError};

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::margins::{self, Highest};
use super::rows::Rows;
use super::{Job, load, wiring};
use crate::circuit::{Circuit, MppPlan, Plan};
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::math::search::{self, Point, Rank};
use crate::progress::Progress;
use crate::results::{Label, MARGIN};
use crate::solver::{Bias, Currents, Mode, Solver, State, Wiring};
use crate::units::Unit;

/// A port is searched this share of its scale beyond 0 V and open circuit, since the others shift it.
const OVERREACH: f64 = 0.15;
/// A port's scale is its open-circuit voltage. That may be the difference of two, so it is at least this many volts, or the highest.
const LEAST_SCALE: f64 = 0.5;
/// The sample has so many voltages of each port for each junction, which may each make a peak, and at most so many points.
const SAMPLES_PER_JUNCTION: usize = 4;
const MOST_SAMPLES: usize = 4000;
const MOST_PEAKS: usize = 12;
/// Differences are taken over this share of the scale: their rounding and their truncation are then both near 1e-9.
const DIFFERENCE: f64 = 1e-5;
/// A step of this share is the last.
const CONVERGED: f64 = 1e-8;
const MOST_STEPS: usize = 60;
/// The rounding of a power, as a share of it.
const ROUNDING: f64 = 1e-13;
/// With less open-circuit voltage than this, the ports show only rounding.
const LEAST_VOC: f64 = 1e-13;

struct Loads<'a> {
    circuit: &'a Circuit,
    ports: &'a [[u32; 2]],
    /// Each port's voltage goes as a share of this.
    scales: Vec<f64>,
    /// The ports are its last held voltages.
    wiring: Wiring,
    solver: &'a mut Option<Solver>,
    progress: &'a Arc<Progress>,
    currents: Currents,
}

impl Loads<'_> {
    /// The state, and the current that each port delivers.
    fn solve(&mut self, volts: &[f64]) -> Result<(State, Vec<f64>)> {
        self.wiring
            .held_voltages
            .iter_mut()
            .rev()
            .zip(volts.iter().rev())
            .for_each(|(held, &volts)| held.1 = volts);
        let solver = load(self.solver, self.circuit, &self.wiring, self.progress)?;
        let mut state = solver.start(Bias::NONE, || format!("the port voltages {volts:?}"))?;
        solver.polish(&mut state, Mode::REST);
        let mut arriving = vec![0.0; self.circuit.topology().node_count];
        for (part, current) in
            self.circuit.topology().parts.iter().zip(solver.read(&state).currents(&mut self.currents))
        {
            arriving[part.nodes[0] as usize] -= current;
            arriving[part.nodes[1] as usize] += current;
        }
        // The ports form no loop, so one of them always has a node to itself, and takes all that arrives there.
        let (mut open, mut delivered) = (Vec::from_iter(0..self.ports.len()), vec![0.0; self.ports.len()]);
        while let Some((place, end)) =
            (0..open.len()).flat_map(|place| [(place, 0), (place, 1)]).find(|&(place, end)| {
                open.iter()
                    .filter(|&&other| self.ports[other].contains(&self.ports[open[place]][end]))
                    .count()
                    == 1
            })
        {
            let port = open.swap_remove(place);
            let current = arriving[self.ports[port][end] as usize];
            arriving[self.ports[port][1 - end] as usize] += current;
            delivered[port] = if end == 0 { current } else { -current };
        }
        Ok((state, delivered))
    }

    fn volts(&self, shares: &[f64]) -> Vec<f64> {
        shares.iter().zip(&self.scales).map(|(share, scale)| share * scale).collect()
    }

    /// Minus infinity where there is no solution.
    fn power(&mut self, shares: &[f64]) -> f64 {
        let volts = &self.volts(shares);
        self.progress
            .check()
            .and_then(|()| self.solve(volts))
            .map_or(f64::NEG_INFINITY, |(_, currents)| currents.iter().zip(volts).map(|(a, b)| a * b).sum())
    }

    /// The gradient, and minus the Hessian.
    fn slopes(&mut self, at: &[f64], power: f64, step: f64) -> (Mat<f64>, Mat<f64>) {
        let (mut gradient, mut bend) = (Mat::zeros(at.len(), 1), Mat::zeros(at.len(), at.len()));
        for a in 0..at.len() {
            for b in (0..=a).rev() {
                let moved = |by: f64| {
                    Vec::from_iter((0..at.len()).map(|k| at[k] + if k == a || k == b { by } else { 0.0 }))
                };
                let [above, below] = [step, -step].map(|by| self.power(&moved(by)));
                let along = (2.0 * power - above - below) / (step * step);
                if a == b {
                    (gradient[(a, 0)], bend[(a, a)]) = ((above - below) / (2.0 * step), along);
                } else {
                    bend[(a, b)] = 0.5 * (along - bend[(a, a)] - bend[(b, b)]);
                }
            }
        }
        (gradient, bend)
    }

    /// Damped as Levenberg's method is, so that no step is much longer than `reach`. Also returns whether it has converged.
    fn climb(&mut self, mut at: Vec<f64>, mut reach: f64) -> (f64, Vec<f64>, bool) {
        let mut power = self.power(&at);
        for _ in 0..MOST_STEPS {
            let (gradient, bend) = self.slopes(&at, power, DIFFERENCE);
            if !(gradient.is_all_finite() && bend.is_all_finite()) {
                break;
            }
            let damped = |damping: f64| {
                let matrix = Mat::from_fn(at.len(), at.len(), |a, b| {
                    bend[(a, b)] + if a == b { damping } else { 0.0 }
                });
                Some(matrix.llt(Side::Lower).ok()?.solve(&gradient))
            };
            loop {
                // The least damping keeps a port that carries nothing from making the matrix singular.
                let dampings = (0..40).map(|k| {
                    gradient.norm_max().max(f64::MIN_POSITIVE) / reach
                        * if k == 0 { 1e-6 } else { 4f64.powi(k - 2) }
                });
                let Some(step) = dampings.filter_map(damped).find(|step| step.norm_max() <= reach) else {
                    return (power, at, false);
                };
                let next = Vec::from_iter((0..at.len()).map(|k| at[k] + step[(k, 0)]));
                let (reached, length) = (self.power(&next), step.norm_max());
                if reached >= power - ROUNDING * power.abs() {
                    (power, at) = (reached, next);
                    if length <= CONVERGED {
                        return (power, at, true);
                    }
                    break;
                } else if length <= CONVERGED {
                    return (power, at, true);
                }
                reach = 0.25 * length;
            }
        }
        (power, at, false)
    }
}

pub(super) fn run(job: Job, mpp: &MppPlan) -> Result<()> {
    let (circuit, mut wiring) = (&*job.circuit, wiring(job.plan));
    job.run.metrics = metrics(circuit, mpp, None);
    let solver = load(job.solver, circuit, &wiring, job.progress)?;
    let (open, can_fold) = (solver.start(Bias::NONE, || "open circuit".to_owned())?, solver.can_fold());
    let open = Vec::from_iter(mpp.ports.iter().map(|&port| solver.read(&open).voltage(port)));
    let scale = open.iter().fold(0.0, |most, volts| volts.abs().max(most));
    wiring.held_voltages.extend(mpp.ports.iter().map(|&port| (port, 0.0)));
    let mut loads = Loads {
        circuit,
        ports: &mpp.ports,
        scales: open.iter().map(|volts| volts.abs().max(scale.min(LEAST_SCALE))).collect(),
        wiring,
        solver: job.solver,
        progress: job.progress,
        currents: Currents::default(),
    };
    let volts = if scale < LEAST_VOC { vec![0.0; open.len()] } else { best(&mut loads, &open, can_fold)? };
    let (state, currents) = loads.solve(&volts)?;
    job.run.metrics = metrics(circuit, mpp, Some([&volts, &currents]));
    let shorted = can_fold.then(|| loads.solve(&vec![0.0; volts.len()])).transpose()?;
    let Some(solver) = job.solver else { return Ok(()) };
    let (reading, mut highest) = (solver.read(&state), Highest::default());
    highest.note(reading);
    shorted.iter().for_each(|shorted| highest.note(solver.read(&shorted.0)));
    job.run.tunnel_junctions = margins::of(
        circuit,
        shorted.as_ref().map_or(&[], |shorted| solver.read(&shorted.0).folding_voltages()),
        &highest,
    );
    if job.run.tunnel_junctions.iter().any(|junction| junction.passed_peak) {
        let doubt = "a tunnel junction can pass its peak, so the power may depend on the way there: this is the best of the states \
                     reached from the dark, and an `iv` with `trace = \"both\"` shows others";
        job.warnings.push(doubt.to_owned());
    }
    job.warnings.extend(super::iv::doubt_of_efficiency(job.run));
    let mut rows = Rows::new(Vec::new(), &job.plan.probes, None, 1);
    rows.read(&[], reading, circuit, 0.0);
    let outcome = rows.keep();
    rows.finish(job.run, job.warnings);
    job.run
        .metrics
        .extend(job.run.columns.iter().map(|(label, values)| (label.clone(), values.first().copied())));
    outcome
}

fn best(loads: &mut Loads, open: &[f64], can_fold: bool) -> Result<Vec<f64>> {
    let open = Vec::from_iter(open.iter().zip(&loads.scales).map(|(volts, scale)| volts / scale));
    let scaled = |shares: &[f64]| {
        let on_port =
            |(open, share): (&f64, &f64)| open.min(0.0) - OVERREACH + share * (open.abs() + 2.0 * OVERREACH);
        Vec::from_iter(open.iter().zip(shares).map(on_port))
    };
    let rank = |loads: &mut Loads, shares: &[f64]| match loads.power(&scaled(shares)) {
        f64::NEG_INFINITY => Rank::FAILED,
        power => Rank { miss: 0.0, cost: -power },
    };
    let (axes, junctions) =
        (vec![None; open.len()], loads.circuit.devices().iter().filter_map(Device::junction).count());
    let count = (SAMPLES_PER_JUNCTION * junctions.max(2)).saturating_pow(open.len() as u32).min(MOST_SAMPLES);
    let (places, spacing) = search::sample(&axes, count);
    let points = places.into_iter().map(|at| Point { rank: rank(loads, &at), at }).collect();
    let climb = |peak: Point| loads.climb(scaled(&peak.at), spacing[0]);
    let mut peaks = Vec::from_iter(search::basins(points, &spacing).into_iter().take(MOST_PEAKS).map(climb));
    // A jump may put the best point on a cliff, where there is no slope to follow.
    if can_fold || peaks.iter().any(|peak| !peak.2) {
        let shared = Mutex::new(&mut *loads);
        let rank = |shares: &[f64]| rank(&mut shared.lock().unwrap_or_else(PoisonError::into_inner), shares);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .map_err(|error| Error::other(error.to_string()))?;
        let mut found = pool.install(|| search::best(&axes, &rank, |_| {}));
        // A simplex creeps along a cliff, while one port alone does not.
        for port in (0..open.len()).cycle().take(2 * open.len()) {
            let moved = |share: &[f64]| [&found.at[..port], share, &found.at[port + 1..]].concat();
            let along = pool.install(|| search::best(&[None], &|share| rank(&moved(share)), |_| {}));
            if along.rank < found.rank {
                found = Point { at: moved(&along.at), ..along };
            }
        }
        let (power, at, _) = loads.climb(scaled(&found.at), DIFFERENCE);
        peaks.push((power, at, true));
    }
    loads.progress.check()?;
    let highest =
        peaks.into_iter().filter(|peak| peak.2 && peak.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0));
    highest
        .map(|peak| loads.volts(&peak.1))
        .ok_or_else(|| Error::convergence("no voltages of the ports have a solution"))
}

/// `found` has the voltages and the currents.
fn metrics(circuit: &Circuit, mpp: &MppPlan, found: Option<[&[f64]; 2]>) -> Vec<(Label, Option<f64>)> {
    let of_port =
        |k: usize| found.map(|[volts, amperes]| [volts[k], amperes[k] + 0.0, volts[k] * amperes[k] + 0.0]);
    let pmax: Option<f64> = (0..mpp.ports.len()).map(|k| Some(of_port(k)?[2])).sum();
    let incident = mpp.aperture.map(|aperture| circuit.incident_power(aperture));
    let efficiency =
        pmax.zip(incident).map(|(pmax, incident)| pmax / incident).filter(|share| share.is_finite());
    let own = |k: usize| {
        let names =
            [("vmp", Unit::Volt), ("imp", Unit::Ampere), ("pmax", Unit::Watt)].into_iter().enumerate();
        names.map(move |(place, (name, unit))| {
            (Label::new(format!("{name}_{}", k + 1), unit), of_port(k).map(|values| values[place]))
        })
    };
    let whole =
        [(Label::new("pmax", Unit::Watt), pmax), (Label::new("efficiency", Unit::Fraction), efficiency)];
    whole.into_iter().chain((0..mpp.ports.len()).flat_map(own)).collect()
}

/// The metrics that `run` gives.
pub(super) fn labels(circuit: &Circuit, plan: &Plan, mpp: &MppPlan) -> Vec<Label> {
    let margin = circuit.devices().iter().any(Device::falls).then(|| Label::new(MARGIN, Unit::One));
    let probes = plan.probes.iter().map(|probe| probe.label.clone());
    metrics(circuit, mpp, None).into_iter().map(|metric| metric.0).chain(probes).chain(margin).collect()
}
