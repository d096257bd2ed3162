//! Random ladders of diodes, resistors, inductors and capacitors, against an integration that shares no code
//! with the product, and against passivity.
//!
//! `SEEDS=from..to` chooses other circuits.

use std::f64::consts::TAU;
use std::fmt::Write;

use rayon::prelude::*;

use crate::solving::solve;
use crate::synthetic::{Dice, VT, seeds};

/// The source has a period of 1 s.
const STOP: f64 = 6.0;
const ROWS: usize = 300;
const REFERENCE_STEPS: usize = 100 * ROWS;

#[derive(Clone, Copy, Debug)]
enum Link {
    Resistor(f64),
    /// With the sign of the direction in which it conducts.
    Diode {
        is: f64,
        rs: f64,
        sign: f64,
    },
    Inductor {
        henries: f64,
        ohms: f64,
    },
}

/// A link from the node before, and a capacitor and a resistor to ground.
#[derive(Clone, Copy, Debug)]
struct Rung {
    link: Link,
    farads: f64,
    ohms: f64,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Sine,
    Trapezoid,
    /// These are written as expressions of time.
    Bell {
        centre: f64,
        width: f64,
    },
    ClippedSine(f64),
}

#[derive(Debug)]
struct Ladder {
    amplitude: f64,
    shape: Shape,
    rungs: Vec<Rung>,
}

impl Ladder {
    fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let shape = match seed % 5 {
            0 => Shape::Trapezoid,
            1 => Shape::Bell { centre: dice.uniform(0.5, 5.0), width: dice.log_uniform(0.02, 0.1) },
            2 => Shape::ClippedSine(dice.uniform(0.0, 0.98)),
            _ => Shape::Sine,
        };
        let rung = |place: u64| {
            let farads = dice.log_uniform(1e-5, 1e-2);
            let link = match if place == 0 { dice.uniform(0.0, 1.2) } else { dice.uniform(0.0, 3.0) } {
                ..1.0 => {
                    let sign = if place > 0 && dice.uniform(0.0, 1.0) < 0.2 { -1.0 } else { 1.0 };
                    Link::Diode {
                        is: dice.log_uniform(1e-15, 1e-9),
                        rs: dice.log_uniform(1e-6, 0.1) / farads,
                        sign,
                    }
                }
                ..2.0 => Link::Resistor(dice.log_uniform(1e-4, 1.0) / farads),
                _ => {
                    let omega = dice.log_uniform(1.0, 15.0);
                    Link::Inductor {
                        henries: 1.0 / (omega * omega * farads),
                        ohms: dice.log_uniform(0.3, 3.0) / (omega * farads),
                    }
                }
            };
            Rung { link, farads, ohms: dice.log_uniform(0.3, 3e3) / farads }
        };
        let rungs = (0..1 + seed / 5 % 3).map(rung).collect();
        Self { amplitude: dice.log_uniform(2.0, 500.0), shape, rungs }
    }

    fn source(&self, time: f64) -> f64 {
        self.amplitude
            * match self.shape {
                Shape::Sine => (TAU * time).sin(),
                Shape::Trapezoid => (time.fract() / 0.1).min((0.5 - time.fract()) / 0.2).clamp(0.0, 1.0),
                Shape::Bell { centre, width } => (-((time - centre) / width).powi(2)).exp(),
                Shape::ClippedSine(level) => ((TAU * time).sin() - level).max(0.0) / (1.0 - level),
            }
    }

    fn netlist(&self) -> String {
        let high = self.amplitude;
        let source = match self.shape {
            Shape::Sine => format!("{{ sine = {{ amplitude = {high}, frequency = 1 }} }}"),
            Shape::Trapezoid => {
                format!("{{ pulse = {{ high = {high}, rise = 0.1, width = 0.2, fall = 0.2, period = 1 }} }}")
            }
            Shape::Bell { centre, width } => format!("'{high} * exp(-((t - {centre}) / {width})^2)'"),
            Shape::ClippedSine(level) => {
                format!("'{high} * max(sin(2 * pi * t) - {level}, 0) / (1 - {level})'")
            }
        };
        let mut text = "[params]\nt = { pwl = [[0, 0], [10, 10]] }\n[elements]\n".to_owned();
        let mut add = |name: String, kind: &str, [a, b]: [&str; 2], keys: String| {
            writeln!(text, "{name} = {{ type = '{kind}', nodes = ['{a}', '{b}'], {keys} }}").unwrap();
        };
        add("v".into(), "vsource", ["n0", "0"], format!("v = {source}"));
        for (k, rung) in self.rungs.iter().enumerate() {
            let (from, to, inner) = (&format!("n{k}"), &format!("n{}", k + 1), &format!("m{k}"));
            match rung.link {
                Link::Resistor(ohms) => {
                    add(format!("link{k}"), "resistor", [from, to], format!("r = {ohms:e}"))
                }
                Link::Diode { is, rs, sign } => {
                    let nodes: [&str; 2] = if sign > 0.0 { [from, to] } else { [to, from] };
                    add(format!("link{k}"), "schottky", nodes, format!("is = {is:e}, rs = {rs:e}"));
                }
                Link::Inductor { henries, ohms } => {
                    add(format!("link{k}"), "inductor", [from, inner], format!("l = {henries:e}"));
                    add(format!("loss{k}"), "resistor", [inner, to], format!("r = {ohms:e}"));
                }
            }
            add(format!("c{k}"), "capacitor", [to, "0"], format!("c = {:e}", rung.farads));
            add(format!("r{k}"), "resistor", [to, "0"], format!("r = {:e}", rung.ohms));
        }
        text
    }

    /// Each rung's voltage at each row, by the second-order backward differentiation formula.
    fn reference(&self) -> Vec<Vec<f64>> {
        let (count, h) = (self.rungs.len(), STOP / REFERENCE_STEPS as f64);
        // Each rung's voltage and its link's current, now and a step ago.
        let (mut now, mut before) = (vec![[0.0; 2]; count], vec![[0.0; 2]; count]);
        let mut rows = vec![vec![0.0; count]];
        for step in 1..=REFERENCE_STEPS {
            let past = |k: usize, of: usize| (4.0 * now[k][of] - before[k][of]) / 3.0;
            let (mut next, alpha) = (now.clone(), 1.5 / h);
            for iteration in 0.. {
                // From the far end, what lies behind each node is a conductance and a current.
                let (mut behind, mut links) = ((0.0, 0.0), [(0.0, 0.0); 3]);
                for (k, rung) in self.rungs.iter().enumerate().rev() {
                    let across =
                        if k == 0 { self.source(step as f64 * h) } else { next[k - 1][0] } - next[k][0];
                    let (current, slope) = match rung.link {
                        Link::Resistor(ohms) => (across / ohms, 1.0 / ohms),
                        Link::Diode { is, rs, sign } => {
                            let (current, slope) = diode(is, rs, sign * across);
                            (sign * current, slope)
                        }
                        Link::Inductor { henries, ohms } => {
                            let slope = 1.0 / (alpha * henries + ohms);
                            (slope * (across + alpha * henries * past(k, 1)), slope)
                        }
                    };
                    next[k][1] = current;
                    let load = alpha * rung.farads + 1.0 / rung.ohms + behind.0;
                    let drawn =
                        alpha * rung.farads * (next[k][0] - past(k, 0)) + next[k][0] / rung.ohms + behind.1;
                    links[k] = ((current - drawn) / (slope + load), slope / (slope + load));
                    behind = (load * links[k].1, drawn + load * links[k].0);
                }
                let (mut change, mut largest) = (0.0, 0.0f64);
                for (node, (own, share)) in next.iter_mut().zip(links) {
                    change = own + share * change;
                    node[0] += change;
                    largest = largest.max(change.abs());
                }
                if largest < 1e-11 * self.amplitude {
                    break;
                }
                assert!(iteration < 200, "the reference has not converged: {self:?}");
            }
            before = std::mem::replace(&mut now, next);
            if step % (REFERENCE_STEPS / ROWS) == 0 {
                rows.push(now.iter().map(|rung| rung[0]).collect());
            }
        }
        rows
    }
}

/// The current and slope of a diode behind a resistance, by Wright's omega function.
fn diode(is: f64, rs: f64, volts: f64) -> (f64, f64) {
    let z = (is * rs / VT).ln() + (volts + is * rs) / VT;
    let mut log = if z > 1.0 { z.ln() } else { z };
    for _ in 0..8 {
        log -= (log.exp() + log - z) / (log.exp() + 1.0);
    }
    (VT / rs * log.exp() - is, log.exp() / (rs * (1.0 + log.exp())))
}

fn fault(seed: u64) -> Option<String> {
    let ladder = Ladder::new(seed);
    let (netlist, nodes) = (ladder.netlist(), 1..=ladder.rungs.len());
    let even = solve(&netlist, &format!("type = 'transient'; stop = {STOP}; step = {}", STOP / ROWS as f64));
    for (row, expected) in ladder.reference().into_iter().enumerate() {
        for (node, expected) in nodes.clone().zip(expected) {
            let found = even.column(&format!("v(n{node})")).unwrap()[row];
            // Each step may be off by the default `reltol` of 1e-4, and a few of them add up.
            if (found - expected).abs() > 5e-4 * ladder.amplitude {
                return Some(format!(
                    "{seed}: v(n{node}) in row {row} is {found}, not {expected}\n{netlist}"
                ));
            }
        }
    }
    let run =
        solve(&netlist, &format!("type = 'transient'; stop = {STOP}; probes = ['v(*)', 'i(*)', 'p(v)']"));
    let column = |name: String| run.column(&name).unwrap();
    let (time, power) = (column("time".into()), column("p(v)".into()));
    let can_ring = ladder.rungs.iter().any(|rung| matches!(rung.link, Link::Inductor { .. }));
    let (mut delivered, scale) = (0.0, ladder.amplitude.powi(2) * ladder.rungs[0].farads);
    for row in 1..time.len() {
        delivered -= power[row].midpoint(power[row - 1]) * (time[row] - time[row - 1]);
        let mut stored = 0.0;
        for (k, rung) in ladder.rungs.iter().enumerate() {
            let volts = column(format!("v(n{})", k + 1))[row];
            if !can_ring && volts.abs() > ladder.amplitude * (1.0 + 1e-4) {
                return Some(format!("{seed}: {volts} V is above the source\n{netlist}"));
            }
            stored += 0.5 * rung.farads * volts * volts;
            if let Link::Inductor { henries, .. } = rung.link {
                stored += 0.5 * henries * column(format!("i(link{k})"))[row].powi(2);
            }
        }
        // The rows are straight to 1e-3 of each column's range, which is all that the integral can know.
        if stored > 1.01 * delivered + 1e-3 * scale {
            return Some(format!("{seed}: {stored} J are stored of {delivered} J\n{netlist}"));
        }
    }
    None
}

#[test]
fn random_transients_match_an_independent_integration_and_are_passive() {
    let faults: Vec<String> = seeds(0..60).into_par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{} faults: {}", faults.len(), faults.join("\n"));
}
