//! Rows along a path, in each of the ways that `trace` can name.

use super::margins::Highest;
use super::rows::Rows;
use crate::circuit::{Circuit, Trace};
use crate::error::{ErrorKind, Result};
use crate::progress::Meter;
use crate::results::Jump;
use crate::solver::{Event, FULL_ATTEMPTS, Path, Reading, Tolerance, Tracer, Visit};

/// Rows are added until the curve is this close to the line between two, as a share of the plot.
const SAG: f64 = 1e-4;
const MOST_HALVINGS: usize = 8;

/// A path that gives a table its first columns.
pub(super) trait Axis: Path {
    fn columns(&self, at: f64, reading: Reading, values: &mut Vec<f64>);

    /// With its values at the latest place.
    fn circuit(&self) -> &Circuit;
}

/// Sees each point of a pass once, and has places of its own at which the tracer must land.
pub(super) trait Observer<P> {
    /// The first such place after `from` and up to `to`.
    fn next_stop(&self, from: f64, to: f64) -> Option<f64>;
    fn observe(&mut self, tracer: &Tracer<P>, event: &Event);
}

type Observing<'a, 'b, P> = Option<&'a mut (dyn Observer<P> + 'b)>;

/// The name of the column that a trace adds.
pub(super) fn flag(trace: Trace) -> Option<&'static str> {
    match trace {
        Trace::Up | Trace::Down => None,
        Trace::Both => Some("direction"),
        Trace::Full => Some("stable"),
    }
}

/// One way through the marks.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    flag: f64,
    /// Where it starts in the run's progress, and how much of that it is.
    start: f64,
    share: f64,
}

impl Pass {
    const UP: Self = Self { flag: 1.0, start: 0.0, share: 1.0 };

    pub fn all(trace: Trace) -> &'static [Self] {
        match trace {
            Trace::Up | Trace::Full => &[Self::UP],
            Trace::Down => &[Self { flag: -1.0, ..Self::UP }],
            Trace::Both => &[Self { share: 0.5, ..Self::UP }, Self { flag: -1.0, start: 0.5, share: 0.5 }],
        }
    }
}

pub(super) struct Recorder<'a, 'm> {
    pub rows: Rows,
    pub highest: Highest,
    /// The Voc and Isc of a curve that gets more rows where it bends.
    pub frame: Option<[f64; 2]>,
    pub meter: &'a mut Meter<'m>,
    own: Vec<f64>,
}

impl<'a, 'm> Recorder<'a, 'm> {
    pub fn new(rows: Rows, meter: &'a mut Meter<'m>) -> Self {
        Self { rows, highest: Highest::default(), frame: None, meter, own: Vec::new() }
    }

    /// `marks` run from the axis's start to its end. The tracer is at the last of them for `Down`, else the first.
    pub fn record<P: Axis>(&mut self, tracer: &mut Tracer<P>, marks: &[f64], trace: Trace) -> Result<()> {
        if trace == Trace::Full && tracer.solver().can_fold() && marks[0] != marks[marks.len() - 1] {
            return self.follow(tracer, marks);
        }
        Pass::all(trace).iter().try_for_each(|&pass| {
            if pass.flag > 0.0 {
                self.pass(tracer, marks.iter().copied(), pass, None)
            } else {
                self.pass(tracer, marks.iter().rev().copied(), pass, None)
            }
        })
    }

    fn read<P: Axis>(&mut self, tracer: &mut Tracer<P>, flag: f64) {
        if self.rows.reads_currents() {
            tracer.polish();
        }
        self.own.clear();
        tracer.path().columns(tracer.at(), tracer.reading(), &mut self.own);
        self.rows.read(&self.own, tracer.reading(), tracer.path().circuit(), flag);
    }

    pub fn pass<P: Axis>(
        &mut self,
        tracer: &mut Tracer<P>,
        marks: impl ExactSizeIterator<Item = f64>,
        Pass { flag, start, share }: Pass,
        mut observer: Observing<P>,
    ) -> Result<()> {
        let count = marks.len() as f64;
        for (index, mark) in marks.enumerate() {
            let observer = observer.as_deref_mut();
            match self.frame.filter(|_| index > 0) {
                Some(frame) => {
                    self.approach_smoothly(tracer, (mark, flag), frame, MOST_HALVINGS, observer)?
                }
                None => self.approach(tracer, (mark, flag), observer)?,
            }
            self.read(tracer, flag);
            self.rows.keep()?;
            self.meter.reach(start + share * (index + 1) as f64 / count);
        }
        Ok(())
    }

    fn approach<P: Axis>(
        &mut self,
        tracer: &mut Tracer<P>,
        (mark, flag): (f64, f64),
        mut observer: Observing<P>,
    ) -> Result<()> {
        let (mut before, mut gathered) = (Vec::new(), Vec::new());
        loop {
            let stop = observer.as_ref().and_then(|observer| observer.next_stop(tracer.at(), mark));
            let tolerance =
                if stop.is_some() || self.rows.has_probes() { Tolerance::TIGHT } else { Tolerance::ROW };
            let event = tracer.advance(stop.unwrap_or(mark), tolerance)?;
            self.highest.note(tracer.reading());
            if let Some(observer) = &mut observer {
                observer.observe(tracer, &event);
            }
            match event {
                Event::Arrived if tracer.at() == mark => break,
                Event::Arrived | Event::Moved => before.clear(),
                Event::Fold => {
                    self.read(tracer, flag);
                    before.clone_from(&self.rows.values);
                }
                Event::Jumped(parts) if !tracer.solver().gathers_jumps() => {
                    self.note_jump(tracer, flag, std::mem::take(&mut before), &parts);
                }
                Event::Jumped(parts) | Event::Leapt(parts) => gathered.extend(parts),
            }
        }
        if !gathered.is_empty() {
            gathered.sort_unstable();
            gathered.dedup();
            self.note_jump(tracer, flag, self.rows.last(), &gathered);
        }
        Ok(())
    }

    /// The tracer is where the jump has led.
    fn note_jump<P: Axis>(&mut self, tracer: &mut Tracer<P>, flag: f64, before: Vec<f64>, parts: &[u32]) {
        self.read(tracer, flag);
        let (after, topology) = (self.rows.values.clone(), tracer.path().circuit().topology());
        let junctions = parts.iter().map(|&part| topology.part_name(part)).collect();
        if before.len() == after.len() && before.iter().chain(&after).all(|value| value.is_finite()) {
            self.rows.jumps.push(Jump { row: self.rows.count(), before, after, junctions });
        }
    }

    /// As `approach`, with rows on the way if the curve bends.
    fn approach_smoothly<P: Axis>(
        &mut self,
        tracer: &mut Tracer<P>,
        (mark, flag): (f64, f64),
        frame: [f64; 2],
        halvings: usize,
        observer: Observing<P>,
    ) -> Result<()> {
        let place = |reading: Reading| {
            let angle = (reading.port_conductance() * (frame[0] / frame[1]).abs()).atan();
            [reading.port_voltage() / frame[0], reading.port_current() / frame[1], angle]
        };
        let (state, at, from, jumps) =
            (tracer.state().clone(), tracer.at(), place(tracer.reading()), self.rows.jumps.len());
        self.approach(tracer, (mark, flag), observer)?;
        let to = place(tracer.reading());
        let sag = (to[0] - from[0]).hypot(to[1] - from[1]) * (to[2] - from[2]).abs() / 8.0;
        if sag > SAG && halvings > 0 && self.rows.jumps.len() == jumps {
            tracer.restore(&state, at);
            tracer.go(at, Tolerance::ROW)?;
            self.approach_smoothly(tracer, (0.5 * (at + mark), flag), frame, halvings - 1, None)?;
            self.read(tracer, flag);
            self.rows.keep()?;
            self.approach_smoothly(tracer, (mark, flag), frame, halvings - 1, None)?;
        }
        Ok(())
    }

    /// The curve through the first mark may be a loop that never reaches the last, as when one of two
    /// identical junctions has switched. Then the curve through the last mark is taken.
    fn follow<P: Axis>(&mut self, tracer: &mut Tracer<P>, marks: &[f64]) -> Result<()> {
        let (start, mut attempt) = (tracer.state().clone(), 0);
        loop {
            let backwards = attempt % 2 == 1;
            let mut ends = [marks[0], marks[marks.len() - 1]];
            if backwards {
                ends.reverse();
            }
            let outcome = self.follow_from(tracer, marks, ends, attempt);
            if backwards {
                self.rows.reverse();
            }
            attempt += 1;
            match outcome {
                Ok(true) => return Ok(()),
                Err(error) if error.kind() != ErrorKind::Convergence || error.is_runaway() => {
                    return Err(error);
                }
                outcome if attempt == FULL_ATTEMPTS => return outcome.map(drop),
                _ => {}
            }
            tracer.restore(&start, marks[0]);
            // A curve that has turned back because a body runs away has no other end, and its rows stand.
            if tracer.solver().has_bodies() {
                let swept = tracer.go(marks[marks.len() - 1], Tolerance::ROW);
                swept.or_else(|error| if error.is_runaway() { Err(error) } else { Ok(()) })?;
                tracer.restore(&start, marks[0]);
            }
            self.rows.clear();
        }
    }

    /// Returns whether the far end was reached. A curve that leaves the range may fold back into it, so it
    /// is followed as far again beyond.
    fn follow_from<P: Axis>(
        &mut self,
        tracer: &mut Tracer<P>,
        marks: &[f64],
        [first, last]: [f64; 2],
        attempt: usize,
    ) -> Result<bool> {
        let mut ascending = marks.to_vec();
        ascending.sort_by(f64::total_cmp);
        tracer.go(first, Tolerance::TIGHT)?;
        self.pass(tracer, [first].into_iter(), Pass { share: 0.0, ..Pass::UP }, None)?;
        let (mut beyond, mut reached) = (false, false);
        let outcome = tracer.follow((last - first).signum(), &ascending, attempt, |tracer, visit| {
            let Visit { stable, marked, curved } = visit;
            let share = (tracer.at() - first) / (last - first);
            if (marked || curved) && (0.0..=1.0).contains(&share) {
                self.highest.note(tracer.reading());
                self.read(tracer, f64::from(u8::from(stable)));
                self.rows.keep()?;
                self.meter.reach(share);
            }
            beyond = share >= 1.0;
            reached |= beyond;
            Ok((-1.0..2.0).contains(&share) && !(beyond && self.frame.is_some()))
        });
        match outcome {
            // An unstable branch may lead there, which is the end of this curve and no runaway.
            Err(error) if error.is_runaway() => Ok(reached),
            Err(error) if !beyond || error.kind() != ErrorKind::Convergence => Err(error),
            _ => Ok(reached),
        }
    }
}
