//! Expressions, parsed once into postfix steps with their names bound.

use super::source::{Checked, Fault, Span};
use crate::limits;
use crate::math::function::{Algebra, Function, Numbers};
use crate::units::parse::{number_length, plain};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Number(f64),
    Name(Name),
    /// Takes one value, or two, from the stack.
    Apply(Function),
    If,
    /// Takes a place, and so many points.
    Interpolate(usize),
    /// Takes two values.
    Draw(Distribution),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Name {
    /// A param of the document.
    Global(u32),
    /// A param of the enclosing subcircuit.
    Local(u32),
    Suns,
    Temperature,
    Index,
    Row,
    Column,
    ThermalVoltage,
    Time,
    /// That of a junction, in its formula.
    Voltage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Distribution {
    Normal,
    Lognormal,
    Uniform,
}

const CALLS: &[(&str, Step)] = &[
    ("exp", Step::Apply(Function::Exp)),
    ("ln", Step::Apply(Function::Ln)),
    ("log10", Step::Apply(Function::Log10)),
    ("sqrt", Step::Apply(Function::Sqrt)),
    ("abs", Step::Apply(Function::Abs)),
    ("sin", Step::Apply(Function::Sin)),
    ("cos", Step::Apply(Function::Cos)),
    ("tanh", Step::Apply(Function::Tanh)),
    ("floor", Step::Apply(Function::Floor)),
    ("ceil", Step::Apply(Function::Ceil)),
    ("round", Step::Apply(Function::Round)),
    ("mod", Step::Apply(Function::Mod)),
    ("if", Step::If),
    ("interp", Step::Interpolate(0)),
    ("min", Step::Apply(Function::Min)),
    ("max", Step::Apply(Function::Max)),
    ("normal", Step::Draw(Distribution::Normal)),
    ("lognormal", Step::Draw(Distribution::Lognormal)),
    ("uniform", Step::Draw(Distribution::Uniform)),
];

const COMPARISONS: [(&str, Function); 4] = [
    ("<=", Function::LessOrEqual),
    (">=", Function::GreaterOrEqual),
    ("<", Function::Less),
    (">", Function::Greater),
];

impl Step {
    /// How many values it takes from the stack.
    pub(crate) fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Name(_) => 0,
            Self::Apply(function) => 1 + usize::from(function.takes_two()),
            Self::Draw(_) => 2,
            Self::If => 3,
            Self::Interpolate(points) => 1 + 2 * points,
        }
    }

    /// `None` for a name and a draw, which only their place can give a value.
    pub(crate) fn combine<A: Algebra>(self, algebra: &mut A, operands: &[A::Value]) -> Option<A::Value> {
        Some(match self {
            Self::Number(number) => algebra.constant(number),
            Self::Apply(function) => {
                let second = operands.get(1).copied().unwrap_or_else(|| algebra.constant(1.0));
                algebra.apply(function, operands[0], second)
            }
            Self::If => algebra.choose(operands[0], operands[1], operands[2]),
            Self::Interpolate(_) => algebra.interpolate(operands[0], operands[1..].as_chunks().0),
            Self::Name(_) | Self::Draw(_) => return None,
        })
    }
}

pub(super) fn is_identifier(text: &str) -> bool {
    !text.is_empty() && identifier_length(text) == text.len()
}

fn identifier_length(text: &str) -> usize {
    // Beyond ASCII, anything but a space may be part of a name: scripts join letters with marks.
    let inside = |letter: char| {
        letter.is_ascii_alphanumeric() || letter == '_' || !(letter.is_ascii() || letter.is_whitespace())
    };
    if text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        text.find(|letter| !inside(letter)).unwrap_or(text.len())
    } else {
        0
    }
}

/// `bind` says what a name stands for.
pub(super) fn parse(text: &str, span: Span, bind: &dyn Fn(&str) -> Checked<Step>) -> Checked<Vec<Step>> {
    parse_among(text, span, &[], bind)
}

/// As `parse`, where `known` are names that may have dots and brackets, such as `i(cell.top)`.
pub(super) fn parse_among(
    text: &str,
    span: Span,
    known: &[&str],
    bind: &dyn Fn(&str) -> Checked<Step>,
) -> Checked<Vec<Step>> {
    if text.len() > limits::EXPRESSION_BYTES {
        let message =
            format!("this expression is longer than the limit of {} bytes", limits::EXPRESSION_BYTES);
        return Err(Fault::new(span, message).help("split it into params"));
    }
    let text = plain(text);
    let mut parser = Parser { text: &text, rest: &text, span, known, bind, steps: Vec::new(), depth: 0 };
    parser.comparison()?;
    if parser.rest.trim().is_empty() { Ok(parser.steps) } else { Err(parser.unexpected("an operator")) }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    span: Span,
    known: &'a [&'a str],
    bind: &'a dyn Fn(&str) -> Checked<Step>,
    steps: Vec<Step>,
    depth: usize,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        let rest = self.rest.trim();
        let place = if rest.is_empty() { "at its end".to_owned() } else { format!("before `{rest}`") };
        let fault = Fault::new(self.span, format!("`{}` needs {wanted} {place}", self.text));
        let read = self.text[..self.text.len() - self.rest.len()].trim_end();
        let digit = |letter: char| letter.is_ascii_digit();
        if rest.starts_with(['=', '≤', '≥', '≠']) || rest.starts_with("!=") {
            fault.help("the comparisons are <, <=, > and >=; for equality write abs(a - b) < 1e-9")
        } else if !read.ends_with(digit) {
            fault
        } else if rest.strip_prefix(',').is_some_and(|after| after.starts_with(digit)) {
            fault.help(format!("a decimal comma is not allowed: write \"{read}.{}\"", &rest[1..]))
        } else if rest.starts_with(char::is_alphabetic) {
            fault.help("numbers in an expression are in base units; a quantity with a unit can be a param")
        } else {
            fault
        }
    }

    fn chain(
        &mut self,
        operators: [(&str, Function); 2],
        operand: fn(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        operand(self)?;
        while let Some((_, function)) = operators.into_iter().find(|(token, _)| self.eat(token)) {
            operand(self)?;
            self.steps.push(Step::Apply(function));
        }
        Ok(())
    }

    fn comparison(&mut self) -> Checked<()> {
        self.sum()?;
        let Some((_, function)) = COMPARISONS.into_iter().find(|(token, _)| self.eat(token)) else {
            return Ok(());
        };
        self.sum()?;
        self.steps.push(Step::Apply(function));
        if self.rest.trim_start().starts_with(['<', '>']) {
            let fault = Fault::new(self.span, format!("`{}` chains two comparisons", self.text));
            return Err(fault.help("multiply them, as in (a < x) * (x < b)"));
        }
        Ok(())
    }

    fn sum(&mut self) -> Checked<()> {
        self.chain([("+", Function::Add), ("-", Function::Subtract)], Self::product)
    }

    fn product(&mut self) -> Checked<()> {
        self.chain([("*", Function::Multiply), ("/", Function::Divide)], Self::signed_power)
    }

    /// Every recursion passes through here.
    fn signed_power(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > limits::EXPRESSION_DEPTH {
            let message =
                format!("this expression is nested past the limit of {} levels", limits::EXPRESSION_DEPTH);
            return Err(Fault::new(self.span, message).help("split it into params"));
        }
        if self.eat("-") {
            self.signed_power()?;
            self.steps.push(Step::Apply(Function::Negate));
        } else if self.eat("+") {
            self.signed_power()?;
        } else {
            self.atom()?;
            if self.eat("^") || self.eat("**") {
                self.signed_power()?;
                self.steps.push(Step::Apply(Function::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn close(&mut self) -> Checked<()> {
        if self.eat(")") { Ok(()) } else { Err(self.unexpected("a closing bracket")) }
    }

    fn atom(&mut self) -> Checked<()> {
        if self.eat("(") {
            self.comparison()?;
            return self.close();
        }
        let matches = self.known.iter().filter_map(|name| Some((after_name(self.rest, name)?, name)));
        if let Some((rest, name)) = matches.min_by_key(|(rest, _)| rest.len()) {
            self.rest = rest;
            self.steps.push((self.bind)(name)?);
            return Ok(());
        }
        let (digits, rest) = self.rest.split_at(number_length(self.rest));
        if let Ok(number) = digits.parse() {
            self.rest = rest;
            self.steps.push(Step::Number(number));
            return Ok(());
        }
        let (name, rest) = self.rest.split_at(identifier_length(self.rest));
        if name.is_empty() {
            return Err(self.unexpected("a number or a name"));
        }
        self.rest = rest;
        if self.eat("(") {
            return self.call(name);
        }
        self.steps.push((self.bind)(name)?);
        Ok(())
    }

    fn call(&mut self, name: &str) -> Checked<()> {
        let Some(&(_, step)) = CALLS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
            let fault = Fault::new(self.span, format!("there is no function `{name}`"));
            return Err(match name {
                "log" => fault.help("write `ln` or `log10`"),
                _ => fault.suggest(name, CALLS.iter().map(|(known, _)| known)),
            });
        };
        let mut given = 0;
        while given == 0 || self.eat(",") {
            self.comparison()?;
            given += 1;
        }
        self.close()?;
        let (fits, wanted) = match step {
            Step::Apply(Function::Min | Function::Max) => (given >= 2, "two or more values"),
            Step::Apply(function) if !function.takes_two() => (given == 1, "one value"),
            Step::If => (given == 3, "three values: a test, and one for yes and for no"),
            Step::Interpolate(_) => {
                (given >= 3 && given % 2 == 1, "an odd number of values: x, x1, y1, x2, y2 and so on")
            }
            _ => (given == 2, "two values"),
        };
        if !fits {
            return Err(Fault::new(self.span, format!("`{name}` takes {wanted}, not {given}")));
        }
        match step {
            Step::Interpolate(_) => self.steps.push(Step::Interpolate(given / 2)),
            Step::Apply(Function::Min | Function::Max) => {
                self.steps.extend(std::iter::repeat_n(step, given - 1))
            }
            _ => self.steps.push(step),
        }
        Ok(())
    }
}

/// What follows `name` at the start of `text`, if it stands there whole. Spaces do not count.
fn after_name<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let name = plain(name);
    let mut letters = name.chars().filter(|letter| !letter.is_whitespace());
    let rest = letters.try_fold(text, |rest, letter| rest.trim_start().strip_prefix(letter))?;
    (!rest.starts_with(|next: char| next.is_alphanumeric() || "_.[(".contains(next))).then_some(rest)
}

/// The value of steps that name nothing, draw nothing and have no points to check.
pub(super) fn constant(steps: &[Step]) -> Option<f64> {
    let mut stack = Vec::new();
    for step in steps.iter().map(|step| Some(step).filter(|step| !matches!(step, Step::Interpolate(_)))) {
        let first = stack.len().checked_sub(step?.operands())?;
        let value = step?.combine(&mut Numbers, &stack[first..])?;
        stack.truncate(first);
        stack.push(value);
    }
    stack.pop()
}
