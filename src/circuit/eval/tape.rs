//! The numbers that follow a varied path, a draw, time or a body's temperature, as a straight list of operations.
//!
//! Building a circuit folds every constant and records the rest here, so that a new sweep point or
//! time costs only the arithmetic that depends on it.

use std::collections::{BTreeSet, HashMap};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::random::{self, Site};
use super::warmth::{Depths, Warmth};
use super::waveform::Waveform;
use crate::math::function::Function;
use crate::netlist::expr::Distribution;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Constant(f64),
    /// The result of the tape's n-th operation.
    Register(u32),
}

impl Number {
    pub(crate) const ONE: Self = Self::Constant(1.0);

    #[inline]
    pub(crate) fn get(self, registers: &[f64]) -> f64 {
        match self {
            Self::Constant(number) => number,
            Self::Register(index) => registers[index as usize],
        }
    }

    pub(crate) fn is_among(self, marked: &[bool]) -> bool {
        matches!(self, Self::Register(index) if marked[index as usize])
    }

    pub(crate) fn varies(self) -> bool {
        matches!(self, Self::Register(_))
    }

    fn identity(self) -> (bool, u64) {
        match self {
            Self::Constant(number) => (false, number.to_bits()),
            Self::Register(index) => (true, index.into()),
        }
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Input(usize),
    Apply(Function, Number, Number),
    Draw(Distribution, Number, Number, Site),
    Waveform(usize),
    /// One of the tape's calls.
    Call(usize),
    /// That of a body with this number and depth, which lies in an outermost one with this ambient.
    Temperature(u32, u8, Number),
}

/// A smooth function of several numbers that is too large for the tape's own operations, such as an integral.
pub(crate) trait Routine: std::fmt::Debug + Send + Sync {
    fn evaluate(&self, arguments: &[f64]) -> f64;
}

/// All that the numbers can depend on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    /// One for each varied path.
    pub values: Vec<f64>,
    pub run: Option<Site>,
    pub time: f64,
    /// In a table, light below zero is a sensor's at night, and counts as none.
    pub floors_light: bool,
    pub warmth: Warmth,
}

#[derive(Debug, Default)]
pub(crate) struct Tape {
    operations: Vec<Operation>,
    /// The operations that depend on time.
    timed: Vec<u32>,
    /// Those that depend on bodies' temperatures, and on which.
    heated: Vec<(u32, Depths)>,
    pub waveforms: Vec<Waveform>,
    calls: Vec<(Arc<dyn Routine>, Vec<Number>)>,
    /// Numbers that the structure rests on, and what they were.
    pins: Vec<(Number, f64)>,
    /// Numbers of which it matters only whether they are zero.
    zeros: Vec<(Number, bool)>,
}

impl Tape {
    #[inline]
    fn evaluate(&self, operation: Operation, registers: &[f64], inputs: &Inputs) -> f64 {
        match operation {
            Operation::Input(index) => inputs.values[index],
            Operation::Apply(function, a, b) => function.apply(a.get(registers), b.get(registers)),
            Operation::Draw(distribution, a, b, site) => {
                random::draw(distribution, a.get(registers), b.get(registers), site, inputs.run)
            }
            Operation::Waveform(index) => self.waveforms[index].at(inputs.time),
            Operation::Call(index) => {
                let (routine, arguments) = &self.calls[index];
                routine.evaluate(&Vec::from_iter(arguments.iter().map(|number| number.get(registers))))
            }
            Operation::Temperature(body, depth, ambient) => {
                inputs.warmth.temperature(body, depth, ambient.get(registers))
            }
        }
    }

    /// Follows new temperatures of the bodies at these depths.
    pub(crate) fn run_heated(&self, registers: &mut [f64], inputs: &Inputs, changed: Depths) {
        for &(index, _) in self.heated.iter().filter(|(_, depths)| depths.meets(changed)) {
            registers[index as usize] = self.evaluate(self.operations[index as usize], registers, inputs);
        }
    }

    /// How many operations follow the bodies' temperatures, with those themselves.
    pub(crate) fn heated_count(&self) -> usize {
        self.heated.len()
    }

    /// Those of the bodies whose temperatures some of these numbers follow.
    pub(crate) fn depths(&self, numbers: impl IntoIterator<Item = Number>) -> Depths {
        let of = |number: Number| match number {
            Number::Register(index) => {
                self.heated.binary_search_by_key(&index, |pair| pair.0).ok().map(|place| self.heated[place].1)
            }
            Number::Constant(_) => None,
        };
        if self.heated.is_empty() {
            Depths::NONE
        } else {
            numbers.into_iter().filter_map(of).fold(Depths::NONE, Depths::and)
        }
    }

    pub(crate) fn run(&self, registers: &mut [f64], inputs: &Inputs) {
        for (index, operation) in self.operations.iter().enumerate() {
            registers[index] = self.evaluate(*operation, registers, inputs);
        }
    }

    /// Follows a new time, and marks the registers that it has changed.
    pub(crate) fn run_timed(&self, registers: &mut [f64], inputs: &Inputs, changed: &mut Vec<bool>) {
        changed.resize(registers.len(), false);
        for index in self.timed.iter().map(|&index| index as usize) {
            let operation = self.operations[index];
            let value = match operation {
                Operation::Apply(_, a, b) if !(a.is_among(changed) || b.is_among(changed)) => {
                    registers[index]
                }
                Operation::Call(call)
                    if !self.arguments(call).iter().any(|number| number.is_among(changed)) =>
                {
                    registers[index]
                }
                _ => self.evaluate(operation, registers, inputs),
            };
            changed[index] = std::mem::replace(&mut registers[index], value).to_bits() != value.to_bits();
        }
    }

    pub(crate) fn operation(&self, index: u32) -> Operation {
        self.operations[index as usize]
    }

    pub(crate) fn arguments(&self, call: usize) -> &[Number] {
        &self.calls[call].1
    }

    pub(crate) fn timed(&self) -> &[u32] {
        &self.timed
    }

    pub(crate) fn is_timed(&self, number: Number) -> bool {
        matches!(number, Number::Register(index) if self.timed.binary_search(&index).is_ok())
    }

    /// The timed operations that these numbers come from, in order.
    pub(crate) fn timed_sources(&self, numbers: impl IntoIterator<Item = Number>) -> Vec<u32> {
        let (mut pending, mut found): (Vec<Number>, _) = (numbers.into_iter().collect(), BTreeSet::new());
        while let Some(number) = pending.pop() {
            if let Number::Register(index) = number
                && self.is_timed(number)
                && found.insert(index)
            {
                match self.operation(index) {
                    Operation::Apply(_, a, b) | Operation::Draw(_, a, b, _) => pending.extend([a, b]),
                    Operation::Call(call) => pending.extend(self.arguments(call)),
                    Operation::Temperature(.., ambient) => pending.push(ambient),
                    Operation::Input(_) | Operation::Waveform(_) => {}
                }
            }
        }
        found.into_iter().collect()
    }

    /// Whether a circuit built now would have the same structure and plan.
    pub(crate) fn still_holds(&self, registers: &[f64]) -> bool {
        self.pins.iter().all(|(number, was)| number.get(registers) == *was)
            && self.zeros.iter().all(|(number, was)| (number.get(registers) == 0.0) == *was)
    }

    pub(crate) fn has_draws(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Draw(..)))
    }
}

/// Writes a tape, and evaluates it as it goes.
#[derive(Default)]
pub(crate) struct Recorder {
    pub tape: Tape,
    pub registers: Vec<f64>,
    inputs: Inputs,
    known: HashMap<Operation, u32>,
    /// By the routine's address, which the entry keeps from being used again.
    called: HashMap<CallKey, (Arc<dyn Routine>, Number)>,
}

type CallKey = (usize, Vec<Number>);

impl Recorder {
    pub(crate) fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    pub(crate) fn new(inputs: Inputs) -> Self {
        Self { inputs, ..Self::default() }
    }

    pub(crate) fn record(&mut self, operation: Operation) -> Number {
        let is_timed = match operation {
            Operation::Input(_) => false,
            Operation::Apply(_, a, b) | Operation::Draw(_, a, b, _) => self.is_timed(a) || self.is_timed(b),
            Operation::Waveform(_) => true,
            Operation::Call(call) => self.tape.arguments(call).iter().any(|number| self.is_timed(*number)),
            Operation::Temperature(.., ambient) => self.is_timed(ambient),
        };
        let depths = match operation {
            Operation::Input(_) | Operation::Waveform(_) => Depths::NONE,
            Operation::Apply(_, a, b) | Operation::Draw(_, a, b, _) => self.tape.depths([a, b]),
            Operation::Call(call) => self.tape.depths(self.tape.arguments(call).iter().copied()),
            Operation::Temperature(_, depth, _) => Depths::only(depth),
        };
        let next = self.registers.len() as u32;
        let index = *self.known.entry(operation).or_insert(next);
        if index == next {
            self.registers.push(self.tape.evaluate(operation, &self.registers, &self.inputs));
            self.tape.operations.push(operation);
            self.tape.timed.extend(is_timed.then_some(index));
            self.tape.heated.extend(depths.any().then_some((index, depths)));
        }
        Number::Register(index)
    }

    pub(crate) fn apply(&mut self, function: Function, a: Number, b: Number) -> Number {
        match (function, a, b) {
            (_, Number::Constant(a), Number::Constant(b)) => Number::Constant(function.apply(a, b)),
            (Function::Multiply, Number::Constant(1.0), other)
            | (Function::Multiply, other, Number::Constant(1.0)) => other,
            _ => self.record(Operation::Apply(function, a, b)),
        }
    }

    /// Each routine is worked out once for each set of arguments.
    pub(crate) fn call(&mut self, routine: Arc<dyn Routine>, arguments: Vec<Number>) -> Number {
        let key = (Arc::as_ptr(&routine).addr(), arguments);
        if let Some((_, known)) = self.called.get(&key) {
            return *known;
        }
        let number = if key.1.iter().any(|number| number.varies()) {
            self.tape.calls.push((Arc::clone(&routine), key.1.clone()));
            self.record(Operation::Call(self.tape.calls.len() - 1))
        } else {
            Number::Constant(routine.evaluate(&Vec::from_iter(key.1.iter().map(|number| self.now(*number)))))
        };
        self.called.insert(key, (routine, number));
        number
    }

    pub(crate) fn scale(&mut self, number: Number, factor: f64) -> Number {
        self.apply(Function::Multiply, number, Number::Constant(factor))
    }

    pub(crate) fn waveform(&mut self, waveform: Waveform) -> Number {
        if self.tape.waveforms.last() != Some(&waveform) {
            self.tape.waveforms.push(waveform);
        }
        self.record(Operation::Waveform(self.tape.waveforms.len() - 1))
    }

    pub(crate) fn now(&self, number: Number) -> f64 {
        number.get(&self.registers)
    }

    pub(crate) fn is_timed(&self, number: Number) -> bool {
        self.tape.is_timed(number)
    }

    /// The value at time zero. If it changes, the circuit is built anew.
    pub(crate) fn pin(&mut self, number: Number) -> f64 {
        let now = self.now(number);
        if number.varies() && self.tape.pins.last() != Some(&(number, now)) {
            self.tape.pins.push((number, now));
        }
        now
    }

    /// As `pin`, for this answer alone.
    pub(crate) fn is_zero(&mut self, number: Number) -> bool {
        let is_steady = !self.is_timed(number) && !self.tape.depths([number]).any();
        let is_zero = self.now(number) == 0.0 && is_steady;
        if number.varies() && is_steady {
            self.tape.zeros.push((number, is_zero));
        }
        is_zero
    }
}
