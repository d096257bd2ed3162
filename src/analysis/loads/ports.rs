//! Brings the circuit to given voltages of its ports: from the dark, or from a state that is known.

use std::sync::Arc;

use crate::analysis::load;
use crate::circuit::Circuit;
use crate::error::Result;
use crate::math::least_squares::largest_magnitude;
use crate::math::search::Rank;
use crate::progress::Progress;
use crate::solver::{Bias, Currents, Event, Mode, Reading, Solver, State, Tolerance, Tracer, Wiring};

/// A port's scale is its open-circuit voltage. That may be the difference of two, so it is at least this many volts, or the highest.
const LEAST_SCALE: f64 = 0.5;

/// A stable state, with each port's voltage and the current that it delivers.
#[derive(Clone)]
pub(super) struct Loaded {
    pub volts: Vec<f64>,
    pub currents: Vec<f64>,
    pub state: State,
    /// That which `state` was solved in.
    wiring: Wiring,
    /// The voltage at that wiring's own port.
    drive: f64,
}

impl Loaded {
    pub fn power(&self) -> f64 {
        self.volts.iter().zip(&self.currents).map(|(volts, amperes)| volts * amperes).sum()
    }

    pub fn rank(&self) -> Rank {
        Rank { miss: 0.0, cost: -self.power() }
    }
}

pub(super) struct Ports<'a> {
    pub circuit: &'a Circuit,
    /// The range of each port's voltage over which things happen.
    pub scales: Vec<f64>,
    pub can_fold: bool,
    pub progress: &'a Arc<Progress>,
    nodes: &'a [[u32; 2]],
    /// With every port open.
    wiring: Wiring,
    solver: &'a mut Option<Solver>,
    currents: Currents,
}

impl<'a> Ports<'a> {
    /// Also returns the open circuit.
    pub fn open(
        circuit: &'a Circuit,
        nodes: &'a [[u32; 2]],
        wiring: Wiring,
        slot: &'a mut Option<Solver>,
        progress: &'a Arc<Progress>,
    ) -> Result<(Self, Loaded)> {
        let solver = load(slot, circuit, &wiring, progress)?;
        let (state, can_fold) = (solver.start(Bias::NONE, || "open circuit".to_owned())?, solver.can_fold());
        let volts = Vec::from_iter(nodes.iter().map(|&port| solver.read(&state).voltage(port)));
        let highest = largest_magnitude(&volts);
        let scales = volts.iter().map(|volts| volts.abs().max(highest.min(LEAST_SCALE))).collect();
        let open =
            Loaded { volts, currents: vec![0.0; nodes.len()], state, wiring: wiring.clone(), drive: 0.0 };
        let currents = Currents::default();
        Ok((Self { circuit, scales, can_fold, progress, nodes, wiring, solver: slot, currents }, open))
    }

    /// One port may be the solver's own, so that a tracer can drive it. The others are held.
    fn wired(&self, volts: &[f64], driven: Option<usize>) -> Wiring {
        let mut wiring = Wiring { port: driven.map(|port| self.nodes[port]), ..self.wiring.clone() };
        let held = (0..volts.len()).filter(|&port| Some(port) != driven);
        wiring.held_voltages.extend(held.map(|port| (self.nodes[port], volts[port])));
        wiring
    }

    /// The state that is reached from the dark.
    pub fn light_up(&mut self, volts: &[f64]) -> Result<Loaded> {
        self.progress.check()?;
        let wiring = self.wired(volts, None);
        let solver = load(self.solver, self.circuit, &wiring, self.progress)?;
        let mut state = solver.start(Bias::NONE, || format!("the port voltages {volts:?}"))?;
        solver.polish(&mut state, Mode::REST);
        let currents = delivered(self.circuit, self.nodes, solver.read(&state), &mut self.currents);
        Ok(Loaded { volts: volts.to_vec(), currents, state, wiring, drive: 0.0 })
    }

    /// The state that is reached by moving one port after the other.
    pub fn go(&mut self, from: &Loaded, volts: &[f64]) -> Result<Loaded> {
        // Then there is one solution, and the way to it does not matter.
        if !self.can_fold {
            return self.light_up(volts);
        }
        let mut reached = from.clone();
        for port in (0..volts.len()).filter(|&port| volts[port] != from.volts[port]) {
            let start = reached.clone();
            self.sweep(&start, port, [volts[port]], |event, loaded| {
                if event == Event::Arrived {
                    reached = loaded;
                }
            })?;
        }
        Ok(reached)
    }

    /// Takes one port through `marks`, as an `iv` does. `visit` sees the end of every step.
    pub fn sweep(
        &mut self,
        from: &Loaded,
        port: usize,
        marks: impl IntoIterator<Item = f64>,
        mut visit: impl FnMut(Event, Loaded),
    ) -> Result<()> {
        let (wiring, mut state) = (self.wired(&from.volts, Some(port)), from.state.clone());
        let solver = load(self.solver, self.circuit, &from.wiring, self.progress)?;
        solver.rewire(self.circuit, &wiring, &mut state)?;
        let mut tracer = Tracer::new(solver, Bias::Voltage(0.0), state, from.volts[port], self.scales[port]);
        for mark in marks {
            let mut has_arrived = false;
            while !has_arrived {
                let event = tracer.advance(mark, Tolerance::TIGHT)?;
                has_arrived = event == Event::Arrived;
                tracer.polish();
                let (mut volts, drive) = (from.volts.clone(), tracer.at());
                volts[port] = drive;
                let currents = delivered(self.circuit, self.nodes, tracer.reading(), &mut self.currents);
                visit(
                    event,
                    Loaded { volts, currents, state: tracer.state().clone(), wiring: wiring.clone(), drive },
                );
            }
        }
        Ok(())
    }

    /// Returns the solver to a state, so that it can be read.
    pub fn revisit(self, loaded: &mut Loaded) -> Result<&'a Solver> {
        let solver = load(self.solver, self.circuit, &loaded.wiring, self.progress)?;
        solver.revisit(&mut loaded.state, Some(loaded.drive));
        Ok(solver)
    }
}

/// The current that each port delivers.
fn delivered(circuit: &Circuit, ports: &[[u32; 2]], reading: Reading, currents: &mut Currents) -> Vec<f64> {
    let mut arriving = vec![0.0; circuit.topology().node_count];
    for (part, current) in circuit.topology().parts.iter().zip(reading.currents(currents)) {
        arriving[part.nodes[0] as usize] -= current;
        arriving[part.nodes[1] as usize] += current;
    }
    // The ports form no loop, so one of them always has a node to itself, and takes all that arrives there.
    let (mut open, mut delivered) = (Vec::from_iter(0..ports.len()), vec![0.0; ports.len()]);
    while let Some((place, end)) =
        (0..open.len()).flat_map(|place| [(place, 0), (place, 1)]).find(|&(place, end)| {
            open.iter().filter(|&&other| ports[other].contains(&ports[open[place]][end])).count() == 1
        })
    {
        let port = open.swap_remove(place);
        let current = arriving[ports[port][end] as usize];
        arriving[ports[port][1 - end] as usize] += current;
        delivered[port] = if end == 0 { current } else { -current };
    }
    delivered
}
