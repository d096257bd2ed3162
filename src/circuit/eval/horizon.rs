//! How far a time step may reach before an expression of time does something that its stages would miss.
//!
//! No number of samples finds a short pulse. So each operation that can make one is bounded over the whole
//! step by interval arithmetic, and the step is shortened until that operation is smooth within it. One that
//! switches, such as `max`, has a corner, which is found by bisection.

use std::f64::consts::TAU;

use super::tape::{Inputs, Number, Operation, Tape};
use super::{random, waveform};
use crate::math::function::Function;
use crate::math::interval::Interval;

/// An exponential further than this from 1, as an exponent, has no more effect on a sum.
const SATURATED_EXPONENT: f64 = 50.0;
/// Powers up to this bend too gently to hide a pulse.
const GENTLE_POWER: f64 = 4.0;
/// At a pole or a zero no step is short enough, so the shortest is this share of the time.
const SHORTEST: f64 = 1e-13;
/// A corner takes about 100 ranges to find. Where two equal terms are compared, the search would never end.
const MOST_RANGES: usize = 1000;

/// What limits a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Horizon {
    pub length: f64,
    /// The last time before an expression steps or bends, if that is within `length`.
    pub corner: Option<f64>,
}

/// An operation on values that follow time.
#[derive(Clone, Copy, Debug)]
struct Watched {
    function: Function,
    arguments: [Number; 2],
}

pub(crate) struct Lookahead {
    watched: Vec<Watched>,
    /// The timed operations that those depend on, in order.
    needed: Vec<u32>,
    ranges: Vec<Interval>,
}

impl Watched {
    fn is_smooth(self, [a, b]: [Interval; 2]) -> bool {
        // Far out on its tail, an exponential may come half of the way in.
        let gentle = |exponent: Interval| {
            let distance = exponent.abs().low;
            distance > SATURATED_EXPONENT || exponent.width() <= (0.5 * distance).max(1.0)
        };
        let logarithm = |x: Interval| Interval::apply(Function::Ln, x.abs(), Interval::point(0.0));
        match self.function {
            _ if a.width() == 0.0 && b.width() == 0.0 => true,
            Function::Exp => gentle(a),
            Function::Tanh => gentle(Interval::apply(Function::Add, a, a)),
            Function::Sin | Function::Cos => a.width() <= 1.01 * TAU / waveform::STEPS_PER_PERIOD,
            Function::Divide => {
                b.width() == 0.0 || logarithm(b).low > SATURATED_EXPONENT || logarithm(b).width() <= 1.0
            }
            Function::Power if b.width() == 0.0 && (0.0..=GENTLE_POWER).contains(&b.low) => true,
            Function::Power if b.width() == 0.0 && (-GENTLE_POWER..0.0).contains(&b.low) => {
                logarithm(a).width() <= 1.0
            }
            Function::Power => gentle(Interval::apply(Function::Multiply, b, logarithm(a))),
            _ => true,
        }
    }

    /// The numbers of the pieces that a switching function is on.
    fn pieces(self, [a, b]: [Interval; 2]) -> Interval {
        Interval::pieces(self.function, a, b)
    }
}

impl Lookahead {
    pub(crate) fn new(tape: &Tape, registers: &[f64]) -> Self {
        let watch = |&index: &u32| match tape.operation(index) {
            Operation::Apply(function, a, b) => {
                let is_tame = matches!(
                    function,
                    Function::Add | Function::Subtract | Function::Multiply | Function::Negate
                ) || (function == Function::Divide && !tape.is_timed(b));
                (!is_tame).then_some(Watched { function, arguments: [a, b] })
            }
            _ => None,
        };
        let corners = tape.timed().iter().filter_map(|&index| root_of_square(tape, index));
        let corners = corners.map(|x| Watched { function: Function::Abs, arguments: [x, x] });
        let watched: Vec<Watched> = tape.timed().iter().filter_map(watch).chain(corners).collect();
        let needed = tape.timed_sources(watched.iter().flat_map(|watched| watched.arguments));
        let ranges = if watched.is_empty() { &[] } else { registers };
        Self { watched, needed, ranges: ranges.iter().copied().map(Interval::point).collect() }
    }

    /// The horizon at `now`, at most `length` away. No waveform may have a corner before that.
    pub(crate) fn horizon(&mut self, tape: &Tape, inputs: &Inputs, now: f64, mut length: f64) -> Horizon {
        if self.watched.is_empty() {
            return Horizon { length, corner: None };
        }
        // Beside a corner, rounding may switch back and forth.
        let from = now + (8.0 * f64::EPSILON * now).max(f64::EPSILON * length);
        let shortest = SHORTEST * now.max(length);
        loop {
            let during = Interval { low: from, high: from.max(now + length) };
            bound(tape, inputs, &self.needed, during, &mut self.ranges);
            if length < shortest
                || self.watched.iter().all(|watched| watched.is_smooth(read(watched, &self.ranges)))
            {
                break;
            }
            length *= 0.5;
        }
        let may_switch = |watched: &&Watched| watched.pieces(read(watched, &self.ranges)).width() > 0.0;
        let (mut to, mut corner) = (now + length, None);
        for watched in self.watched.iter().filter(may_switch).copied().collect::<Vec<_>>() {
            let sources = tape.timed_sources(watched.arguments);
            let pieces = |during: Interval| {
                bound(tape, inputs, &sources, during, &mut self.ranges);
                watched.pieces(read(&watched, &self.ranges))
            };
            if let Some(time) = last_on_first_piece(pieces, Interval { low: from, high: to }) {
                (to, corner) = (time, Some(time));
            }
        }
        Horizon { length, corner }
    }
}

/// The x of an operation such as `sqrt(x^2)` or `(x*x + c)^0.5`, which bends where `abs(x)` does.
fn root_of_square(tape: &Tape, index: u32) -> Option<Number> {
    let mut inner = match tape.operation(index) {
        Operation::Apply(Function::Sqrt, a, _) => a,
        Operation::Apply(Function::Power, a, Number::Constant(power)) if power.fract() != 0.0 => a,
        _ => return None,
    };
    loop {
        let Number::Register(index) = inner else { return None };
        inner = match tape.operation(index) {
            Operation::Apply(Function::Power, x, Number::Constant(power)) if power % 2.0 == 0.0 => {
                return Some(x);
            }
            Operation::Apply(Function::Multiply, x, y) if x == y => return Some(x),
            Operation::Apply(Function::Add | Function::Multiply | Function::Divide, a, b)
                if !tape.is_timed(b) =>
            {
                a
            }
            Operation::Apply(Function::Add | Function::Multiply, a, b) if !tape.is_timed(a) => b,
            _ => return None,
        };
    }
}

fn range_of(number: Number, ranges: &[Interval]) -> Interval {
    match number {
        Number::Constant(value) => Interval::point(value),
        Number::Register(index) => ranges[index as usize],
    }
}

fn read(watched: &Watched, ranges: &[Interval]) -> [Interval; 2] {
    watched.arguments.map(|number| range_of(number, ranges))
}

/// Works out the ranges of these operations over a stretch of time.
fn bound(tape: &Tape, inputs: &Inputs, operations: &[u32], during: Interval, ranges: &mut [Interval]) {
    for &index in operations {
        ranges[index as usize] = match tape.operation(index) {
            Operation::Waveform(waveform) => tape.waveforms[waveform].range(during),
            Operation::Apply(function, a, b) => {
                Interval::apply(function, range_of(a, ranges), range_of(b, ranges))
            }
            Operation::Draw(distribution, a, b, site) => {
                let draw = |a, b| random::draw(distribution, a, b, site, inputs.run);
                Interval::of_corners(range_of(a, ranges), range_of(b, ranges), draw)
            }
            Operation::Temperature(body, depth, ambient) => {
                let ambient = range_of(ambient, ranges);
                Interval::of_corners(ambient, ambient, |ambient, _| {
                    inputs.warmth.temperature(body, depth, ambient)
                })
            }
            // What a routine gives goes to devices, never into a formula.
            Operation::Input(_) | Operation::Call(_) => continue,
        };
    }
}

/// The last time before the first change of piece.
fn last_on_first_piece(mut pieces: impl FnMut(Interval) -> Interval, during: Interval) -> Option<f64> {
    let first = pieces(Interval::point(during.low));
    let mut pending = vec![during];
    for _ in 0..MOST_RANGES {
        let Interval { low, high } = pending.pop()?;
        let middle = low.midpoint(high);
        if low < middle && middle < high {
            if pieces(Interval { low, high }) != first {
                pending.extend([Interval { low: middle, high }, Interval { low, high: middle }]);
            }
        } else if pieces(Interval::point(high)) != first {
            return Some(low);
        }
    }
    None
}
