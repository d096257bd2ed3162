//! An expression in one variable: its exact derivative, where it is finite, and where it falls.
//!
//! Derivatives are carried forward through each operation. The same rules on intervals bound the slope over a
//! whole range, so that no narrow pole or dip can hide between two samples.

use std::f64::consts::LN_10;
use std::ops::Range;

use super::Tangent;
use super::function::Function;
use super::interval::Interval;
use super::roots::find_root;

/// Nothing is looked for further from zero than this.
const REACH: f64 = 1e4;
/// A range is cut no finer than this share of its distance from zero, or than the next figure, to find a fall.
const FINEST_SHARE: f64 = 1.0 / 256.0;
const FINEST: f64 = 1e-5;
/// Where bounds overflow though values do not, the search for a pole ends after so many ranges.
const MOST_RANGES: usize = 4000;
/// A pole is located to this share of one and its place.
const POLE_PRECISION: f64 = 1e-15;
/// At a pole the value is this many times what it is the second figure away; at a gap such as 0/0 it is not.
const POLE_RISE: f64 = 10.0;
const BESIDE_POLE: f64 = 1e-9;
/// The domain ends this share short of a pole, so that rounding never passes for a value at it.
const SHORT_OF_POLE: f64 = 1e-12;
/// A fall by less than this share of the value is rounding.
const LEAST_DROP: f64 = 1e-12;
/// Formulas of up to so many terms are worked out without allocating.
const SHORT: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Variable,
    /// With its place among the constants.
    Constant(u32),
    /// Of two earlier terms.
    Apply(Function, u32, u32),
}

/// Its value is that of the last term.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Formula {
    pub terms: std::sync::Arc<[Term]>,
    pub constants: Vec<f64>,
}

/// Numbers, or ranges of them.
trait Arithmetic: Copy {
    fn of(number: f64) -> Self;
    fn with(self, function: Function, other: Self) -> Self;
    fn is_zero(self) -> bool;
    /// Whether the function may be undefined or infinite for these arguments.
    fn may_fail(_: Function, _: Self, _: Self) -> bool {
        false
    }
    /// The slope of a function that may step between these arguments, given that of its pieces.
    fn across_steps(self, _: Function, _: Self, _: Self) -> Self {
        self
    }
}

impl Arithmetic for f64 {
    fn of(number: f64) -> Self {
        number
    }

    fn with(self, function: Function, other: Self) -> Self {
        function.apply(self, other)
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }
}

impl Arithmetic for Interval {
    fn of(number: f64) -> Self {
        Self::point(number)
    }

    fn with(self, function: Function, other: Self) -> Self {
        Self::apply(function, self, other)
    }

    fn is_zero(self) -> bool {
        self == Self::point(0.0)
    }

    fn may_fail(function: Function, a: Self, b: Self) -> bool {
        match function {
            Function::Divide | Function::Mod => b.holds(0.0),
            Function::Ln | Function::Log10 => a.low <= 0.0,
            Function::Sqrt => a.low < 0.0,
            Function::Power => {
                (a.low < 0.0 && (b.width() > 0.0 || b.low.fract() != 0.0)) || (a.holds(0.0) && b.low < 0.0)
            }
            _ => false,
        }
    }

    fn across_steps(self, function: Function, a: Self, b: Self) -> Self {
        if Self::pieces(function, a, b).width() > 0.0 { Self::ALL } else { self }
    }
}

#[derive(Clone, Copy)]
struct Dual<T> {
    value: T,
    slope: T,
    may_fail: bool,
}

impl<T: Arithmetic> Dual<T> {
    fn constant(number: f64) -> Self {
        Self { value: T::of(number), slope: T::of(0.0), may_fail: false }
    }

    fn apply(function: Function, a: Self, b: Self) -> Self {
        use Function::*;
        let (value, one) = (a.value.with(function, b.value), T::of(1.0));
        // Nothing times an overflow is still nothing.
        let times = |x: T, y: T| if x.is_zero() || y.is_zero() { T::of(0.0) } else { x.with(Multiply, y) };
        let over = |x: T, y: T| if x.is_zero() { x } else { x.with(Divide, y) };
        let either = |is_first: T| is_first.with(When, a.slope).with(Add, is_first.with(Unless, b.slope));
        let slope = match function {
            _ if a.slope.is_zero() && b.slope.is_zero() => T::of(0.0),
            Add | Subtract | Negate => a.slope.with(function, b.slope),
            Multiply => times(a.slope, b.value).with(Add, times(a.value, b.slope)),
            Divide => over(a.slope.with(Subtract, times(value, b.slope)), b.value),
            Power => {
                let of_base = times(b.value, a.value.with(Power, b.value.with(Subtract, one)));
                let of_exponent =
                    if b.slope.is_zero() { b.slope } else { times(value, a.value.with(Ln, one)) };
                times(of_base, a.slope).with(Add, times(of_exponent, b.slope))
            }
            Min => either(a.value.with(Less, b.value)),
            Max => either(a.value.with(Greater, b.value)),
            Abs => times(a.slope, one.with(Subtract, times(T::of(2.0), a.value.with(Less, T::of(0.0))))),
            Exp => times(a.slope, value),
            Ln => over(a.slope, a.value),
            Log10 => over(a.slope, times(T::of(LN_10), a.value)),
            Sqrt => over(a.slope, times(T::of(2.0), value)),
            Sin => times(a.slope, a.value.with(Cos, one)),
            Cos => times(a.slope, a.value.with(Sin, one)).with(Negate, one),
            Tanh => times(a.slope, one.with(Subtract, value.with(Power, T::of(2.0)))),
            Mod => {
                let quotient = a.value.with(Divide, b.value).with(Floor, one);
                a.slope.with(Subtract, times(quotient, b.slope)).across_steps(function, a.value, b.value)
            }
            When | Unless => a.value.with(function, b.slope).across_steps(function, a.value, b.value),
            Less | LessOrEqual | Greater | GreaterOrEqual | Floor | Ceil | Round => {
                T::of(0.0).across_steps(function, a.value, b.value)
            }
        };
        let uses_second = !matches!(function, When | Unless) || !a.value.with(function, one).is_zero();
        let may_fail = a.may_fail || (b.may_fail && uses_second) || T::may_fail(function, a.value, b.value);
        Self { value, slope, may_fail }
    }
}

impl Formula {
    fn evaluate<T: Arithmetic>(&self, x: T) -> Dual<T> {
        let (mut short, mut long) = ([Dual::constant(0.0); SHORT], Vec::new());
        let results = if self.terms.len() <= SHORT {
            &mut short[..]
        } else {
            long.resize(self.terms.len(), Dual::constant(0.0));
            &mut long[..]
        };
        for (index, &term) in self.terms.iter().enumerate() {
            results[index] = match term {
                Term::Variable => Dual { value: x, slope: T::of(1.0), may_fail: false },
                Term::Constant(place) => Dual::constant(self.constants[place as usize]),
                Term::Apply(function, a, b) => {
                    Dual::apply(function, results[a as usize], results[b as usize])
                }
            };
        }
        results[self.terms.len() - 1]
    }

    /// Where the derivative is infinite, as that of a root is at zero, a short secant stands in.
    pub fn at(&self, x: f64) -> Tangent {
        let Dual { value, slope, .. } = self.evaluate(x);
        if slope.is_finite() || !value.is_finite() {
            return Tangent { value, slope };
        }
        let secant = |step: f64| (self.evaluate(x + step).value - value) / step;
        let step = 1e-12 * (1.0 + x.abs());
        Tangent {
            value,
            slope: [step, -step].map(secant).into_iter().find(|slope| slope.is_finite()).unwrap_or(0.0),
        }
    }

    /// The range around zero that has no pole and no gap.
    pub fn domain(&self) -> Range<f64> {
        self.edge(-1.0)..self.edge(1.0)
    }

    fn edge(&self, side: f64) -> f64 {
        let size = |distance: f64| self.evaluate(side * distance).value.abs();
        let is_pole = |at: f64| size(at) > POLE_RISE * size(at * (1.0 - BESIDE_POLE));
        let mut pending = vec![(0.0, REACH)];
        for _ in 0..MOST_RANGES {
            let Some((near, far)) = pending.pop() else { break };
            let bounds = self.evaluate(Interval::around([side * near, side * far]));
            if !bounds.may_fail && size(far).is_finite() {
                continue;
            }
            if far - near > POLE_PRECISION * (1.0 + far) {
                pending.extend([(near.midpoint(far), far), (near, near.midpoint(far))]);
            } else if near > 0.0 && is_pole(near) {
                return side * near * (1.0 - SHORT_OF_POLE);
            } else if !size(far).is_finite() {
                return side * near;
            }
        }
        side * f64::INFINITY
    }

    /// The ranges within `domain` over which it falls, in ascending order.
    pub fn falls(&self, domain: Range<f64>) -> Vec<Range<f64>> {
        let inside = |edge: f64| edge.clamp(-REACH, REACH) * (1.0 - BESIDE_POLE);
        let (mut pending, mut falls) =
            (vec![0.0..inside(domain.end), inside(domain.start)..0.0], Vec::<Range<f64>>::new());
        while let Some(Range { start, end }) = pending.pop() {
            let slope = self.evaluate(Interval { low: start, high: end }).slope;
            let is_fine = end - start <= FINEST.max(FINEST_SHARE * start.abs().min(end.abs()));
            let fall = match slope {
                _ if slope.low >= 0.0 => None,
                _ if slope.high < 0.0 => Some(start..end),
                _ if is_fine => self.fall_within(start..end),
                _ => {
                    pending.extend([start.midpoint(end)..end, start..start.midpoint(end)]);
                    continue;
                }
            };
            match (fall, falls.last_mut()) {
                (Some(fall), Some(last)) if last.end == fall.start => last.end = fall.end,
                (fall, _) => falls.extend(fall),
            }
        }
        falls.retain(|fall| self.drops(fall));
        falls
    }

    fn drops(&self, range: &Range<f64>) -> bool {
        let top = self.at(range.start).value;
        top - self.at(range.end).value > LEAST_DROP * top.abs()
    }

    /// For a range that is too short to hold more than one turn, or one step.
    fn fall_within(&self, Range { start, end }: Range<f64>) -> Option<Range<f64>> {
        let turn = || {
            find_root(|x| if self.at(x).slope < 0.0 { -1.0 } else { 1.0 }, start, end, 1e-9 * (end - start))
        };
        match [start, end].map(|x| self.at(x).slope < 0.0) {
            [true, true] => Some(start..end),
            [true, false] => Some(start..turn()),
            [false, true] => Some(turn()..end),
            [false, false] => Some(start..end).filter(|range| self.drops(range)),
        }
    }
}
