//! Interval arithmetic: the range of a function, given the ranges of its arguments.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::function::Function;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The least that holds the values. Those that are not numbers are left out.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |known: Self, value: f64| Self { low: known.low.min(value), high: known.high.max(value) };
        values.into_iter().fold(Self::point(f64::NAN), widen)
    }

    /// For a function that is monotone in each argument.
    pub fn of_corners(a: Self, b: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::around([a.low, a.high].into_iter().flat_map(|a| [function(a, b.low), function(a, b.high)]))
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn abs(self) -> Self {
        Self::around([self.low.abs(), self.high.abs()].into_iter().chain(self.holds(0.0).then_some(0.0)))
    }

    pub fn sin(self) -> Self {
        let reaches = |angle: f64| ((self.high - angle) / TAU).floor() >= ((self.low - angle) / TAU).ceil();
        let crests = [1.0, -1.0].into_iter().filter(|sign| reaches(sign * FRAC_PI_2));
        Self::around(crests.chain([self.low.sin(), self.high.sin()]))
    }

    /// How often `b` goes into `a`.
    pub fn quotients(a: Self, b: Self) -> Self {
        Self::of_corners(a, b, |a, b| ((a - Function::Mod.apply(a, b)) / b).round())
    }

    /// The numbers of the pieces that a function with steps or corners is on.
    pub fn pieces(function: Function, a: Self, b: Self) -> Self {
        let is_above = |a: f64, b: f64| f64::from(u8::from(a > b));
        match function {
            Function::Min | Function::Max => Self::of_corners(a, b, is_above),
            Function::Abs => Self::of_corners(a, Self::point(0.0), is_above),
            Function::When | Function::Unless => Self::of_corners(a.abs(), Self::point(0.0), is_above),
            Function::Mod => Self::quotients(a, b),
            _ if function.is_stepped() => Self::apply(function, a, b),
            _ => Self::point(0.0),
        }
    }

    /// A function of one value ignores `b`.
    pub fn apply(function: Function, a: Self, b: Self) -> Self {
        let corners = Self::of_corners(a, b, |a, b| function.apply(a, b));
        match function {
            _ if a.width() == 0.0 && b.width() == 0.0 => corners,
            Function::Divide if b.holds(0.0) => Self::ALL,
            Function::Power if a.holds(0.0) && b.low < 0.0 => Self::ALL,
            Function::Power | Function::Ln | Function::Log10 | Function::Sqrt if a.holds(0.0) => {
                Self::around([corners.low, corners.high, function.apply(0.0, b.low)])
            }
            Function::Mod if b.holds(0.0) || Self::quotients(a, b).width() != 0.0 => {
                Self::around([0.0, b.low, b.high])
            }
            Function::When | Function::Unless if a.holds(0.0) && a.width() > 0.0 => {
                Self::around([0.0, b.low, b.high])
            }
            Function::Abs => a.abs(),
            Function::Sin => a.sin(),
            Function::Cos => Self { low: a.low + FRAC_PI_2, high: a.high + FRAC_PI_2 }.sin(),
            _ => corners,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_every_value_within_it() {
        use Function::*;
        let ranges = [(-7.0, -2.0), (-1.5, 2.0), (0.0, 0.5), (1.0, 1.7), (2.0, 2.0), (3.0, 12.0)]
            .map(|(low, high)| Interval { low, high });
        let samples =
            |range: Interval| (0..=20).map(move |k| range.low + range.width() * f64::from(k) / 20.0);
        for function in
            [Add, Subtract, Multiply, Divide, Power, Min, Max, Negate, Exp, Ln, Sqrt, Abs, Sin, Cos]
                .into_iter()
                .chain([Mod, Less, GreaterOrEqual, When, Unless, Tanh, Floor, Ceil, Round])
        {
            for (a, b) in ranges.into_iter().flat_map(|a| ranges.map(|b| (a, b))) {
                // A negative base has powers only at whole numbers, which a range of exponents passes over.
                if function == Power && a.low < 0.0 && b.width() > 0.0 {
                    continue;
                }
                let range = Interval::apply(function, a, b);
                for value in samples(a).flat_map(|x| samples(b).map(move |y| function.apply(x, y))) {
                    let slack = 1e-12 * (1.0 + value.abs());
                    let is_held = range.low - slack <= value && value <= range.high + slack;
                    assert!(is_held || !value.is_finite(), "{function:?} of {a:?}, {b:?}: {value}");
                }
            }
        }
    }
}
