//! The operations of expressions. Each takes one value or two; those with more are built from these.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// The remainder, with the divisor's sign.
    Mod,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// The second value if the first is not zero, and else zero, even where the second is not a number.
    When,
    Unless,
    Negate,
    Exp,
    Ln,
    Log10,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tanh,
    Floor,
    Ceil,
    Round,
}

impl Function {
    pub fn takes_two(self) -> bool {
        use Function::*;
        self.compares()
            || matches!(self, Add | Subtract | Multiply | Divide | Power | Min | Max | Mod | When | Unless)
    }

    pub fn compares(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual)
    }

    /// Whether it is constant between its steps.
    pub fn is_stepped(self) -> bool {
        self.compares() || matches!(self, Self::Floor | Self::Ceil | Self::Round)
    }

    /// A function of one value ignores `b`.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| f64::from(u8::from(holds));
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Mod if a % b * b < 0.0 => a % b + b,
            Self::Mod => a % b,
            Self::Negate => -a,
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tanh => a.tanh(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            // The rest would hide a fault further in.
            _ if a.is_nan() => f64::NAN,
            Self::When if a != 0.0 => b,
            Self::Unless if a == 0.0 => b,
            Self::When | Self::Unless => 0.0,
            _ if b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::GreaterOrEqual => truth(a >= b),
        }
    }
}

/// Where expressions are worked out, or written down for later.
pub(crate) trait Algebra {
    type Value: Copy;

    fn constant(&mut self, number: f64) -> Self::Value;
    fn apply(&mut self, function: Function, a: Self::Value, b: Self::Value) -> Self::Value;

    fn choose(&mut self, test: Self::Value, yes: Self::Value, no: Self::Value) -> Self::Value {
        let (yes, no) = (self.apply(Function::When, test, yes), self.apply(Function::Unless, test, no));
        self.apply(Function::Add, yes, no)
    }

    /// Straight lines through one point or more, with the ends held. Not a number if the points are out of order.
    fn interpolate(&mut self, x: Self::Value, points: &[[Self::Value; 2]]) -> Self::Value {
        use Function::*;
        let (one, mut result) = (self.constant(1.0), points[points.len() - 1][1]);
        let mut is_sorted = one;
        for pair in points.windows(2).rev() {
            let ([x1, y1], [x2, y2]) = (pair[0], pair[1]);
            let (past, width) = (self.apply(Subtract, x, x1), self.apply(Subtract, x2, x1));
            let share = self.apply(Divide, past, width);
            let rest = self.apply(Subtract, one, share);
            let (left, right) = (self.apply(Multiply, rest, y1), self.apply(Multiply, share, y2));
            let (line, is_within) = (self.apply(Add, left, right), self.apply(LessOrEqual, x, x2));
            result = self.choose(is_within, line, result);
            let rises = self.apply(LessOrEqual, x1, x2);
            is_sorted = self.apply(Multiply, is_sorted, rises);
        }
        let (is_before, undefined) = (self.apply(LessOrEqual, x, points[0][0]), self.constant(f64::NAN));
        result = self.choose(is_before, points[0][1], result);
        self.choose(is_sorted, result, undefined)
    }
}

/// Plain numbers.
pub(crate) struct Numbers;

impl Algebra for Numbers {
    type Value = f64;

    fn constant(&mut self, number: f64) -> f64 {
        number
    }

    fn apply(&mut self, function: Function, a: f64, b: f64) -> f64 {
        function.apply(a, b)
    }
}
