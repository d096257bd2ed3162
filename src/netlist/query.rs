//! Expressions of results: of columns, metrics and swept paths.

use std::cell::RefCell;

use super::expr::{self, Name, Step};
use super::source::{Checked, Fault, Span};
use crate::math::function::{Function, Numbers};
use crate::units::Unit;
use crate::units::parse::same_dimension;

/// The first times the second gives the third.
const PRODUCTS: [[Unit; 3]; 8] = {
    use Unit::*;
    [
        [Volt, Ampere, Watt],
        [Volt, AmperePerCm2, WattPerCm2],
        [Ohm, Ampere, Volt],
        [OhmCm2, AmperePerCm2, Volt],
        [AmperePerCm2, Cm2, Ampere],
        [WattPerCm2, Cm2, Watt],
        [Ohm, Cm2, OhmCm2],
        [FaradPerCm2, Cm2, Farad],
    ]
};

#[derive(Clone, Debug)]
pub(crate) struct Query {
    steps: Vec<Step>,
    /// What it reads, each once.
    pub names: Vec<String>,
}

impl Query {
    pub(crate) fn parse(text: &str, span: Span, known: &[&str]) -> Checked<Self> {
        let names = RefCell::new(Vec::<String>::new());
        let unknown =
            |name: &str| Fault::new(span, format!("there is no result `{name}`")).suggest(name, known);
        let bind = |name: &str| {
            if !known.contains(&name) {
                return if name == "pi" {
                    Ok(Step::Number(std::f64::consts::PI))
                } else {
                    Err(unknown(name))
                };
            }
            let mut names = names.borrow_mut();
            let place = names.iter().position(|own| own == name).unwrap_or(names.len());
            if place == names.len() {
                names.push(name.to_owned());
            }
            Ok(Step::Name(Name::Global(place as u32)))
        };
        let is_one_name =
            !text.contains(['+', '-', '*', '/', '^', '<', '>']) && text.matches('(').count() <= 1;
        let steps = expr::parse_among(text, span, known, &bind).map_err(|fault| {
            let is_probe = fault.message.starts_with("there is no function")
                && fault.help.iter().all(|help| !help.contains("mean"));
            match (is_one_name, is_probe) {
                (true, true) => unknown(text.trim()).help("a probe must be among the analysis's `probes`"),
                (true, false) if text.contains(['.', '[']) && !text.contains('(') => unknown(text.trim()),
                _ => fault,
            }
        })?;
        if steps.iter().any(|step| matches!(step, Step::Draw(_))) {
            return Err(Fault::new(span, format!("`{text}` cannot hold a random draw")));
        }
        Ok(Self { steps, names: names.into_inner() })
    }

    /// Whether it is nothing but one name.
    pub(crate) fn is_name(&self) -> bool {
        matches!(self.steps[..], [Step::Name(_)])
    }

    /// Whether it holds a number such as 100 or 1e-3, as a change of unit does.
    pub(crate) fn has_power_of_ten(&self) -> bool {
        let is_one = |decades: f64| decades.abs() > 0.5 && (decades - decades.round()).abs() < 1e-9;
        self.steps.iter().any(|step| matches!(step, Step::Number(number) if is_one(number.abs().log10())))
    }

    /// `value` gives that of each of `names`. The result is not a number where one of those is not.
    pub(crate) fn evaluate(&self, value: impl Fn(usize) -> f64) -> f64 {
        let mut stack: Vec<f64> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            let first = stack.len() - step.operands();
            let result = match step {
                Step::Name(Name::Global(place)) => value(place as usize),
                _ if step != Step::If && stack[first..].iter().any(|operand| operand.is_nan()) => f64::NAN,
                _ => step.combine(&mut Numbers, &stack[first..]).unwrap_or(f64::NAN),
            };
            stack.truncate(first);
            stack.push(result);
        }
        stack[0]
    }

    /// `None` where it cannot be told. A bare factor may be meant to change the unit, so it hides that.
    pub(crate) fn unit(&self, units: &[Unit]) -> Option<Unit> {
        use Function::*;
        let mut stack: Vec<Option<Unit>> = Vec::new();
        for &step in &self.steps {
            let first = stack.len() - step.operands();
            let product = |matches: &dyn Fn([Unit; 3]) -> Option<Unit>| {
                PRODUCTS.into_iter().flat_map(|[a, b, c]| [[a, b, c], [b, a, c]]).find_map(matches)
            };
            let unit = match (step, &stack[first..]) {
                (Step::Name(Name::Global(place)), _) => Some(units[place as usize]),
                (Step::Apply(Negate | Abs), &[unit]) => unit,
                (Step::Apply(Add | Subtract | Min | Max), &[a, b]) | (Step::If, &[_, a, b]) => {
                    a.or(b).filter(|_| a.zip(b).is_none_or(|(a, b)| a == b))
                }
                (Step::Apply(Divide), &[Some(a), Some(b)]) if same_dimension(a, b) => Some(Unit::One),
                (Step::Apply(Multiply | Divide), &[unit, Some(Unit::One | Unit::Fraction)])
                | (Step::Apply(Multiply), &[Some(Unit::One | Unit::Fraction), unit]) => unit,
                (Step::Apply(Multiply), &[Some(a), Some(b)]) => {
                    product(&|[x, y, z]| ([x, y] == [a, b]).then_some(z))
                }
                (Step::Apply(Divide), &[Some(a), Some(b)]) => {
                    product(&|[x, y, z]| ([z, y] == [a, b]).then_some(x))
                }
                _ => None,
            };
            // Arithmetic moves a temperature's zero, so the result is on neither scale.
            let keeps_zero = matches!(step, Step::Name(_) | Step::If | Step::Apply(Min | Max));
            stack.truncate(first);
            stack.push(unit.filter(|unit| keeps_zero || !matches!(unit, Unit::Celsius | Unit::Kelvin)));
        }
        stack[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_with_brackets_stand_whole_and_units_follow() {
        let known = ["v(a)", "v(a,b)", "i(s[2].d)", "cell.rs", "cell"];
        let parse = |text| Query::parse(text, Span::NONE, &known);
        let query = parse("abs(v(a, b)) * -i(s[2].d)").unwrap();
        assert_eq!(query.names, ["v(a,b)", "i(s[2].d)"]);
        assert_eq!(query.evaluate(|place| [-2.0, 3.0][place]), -6.0);
        assert_eq!(query.unit(&[Unit::Volt, Unit::Ampere]), Some(Unit::Watt));
        assert_eq!(parse("1000 * cell.rs").unwrap().unit(&[Unit::Ohm]), None);
        for unit in [Unit::Celsius, Unit::Kelvin] {
            for text in ["cell + 273.15", "25 - cell", "cell - cell", "-cell"] {
                assert_eq!(parse(text).unwrap().unit(&[unit]), None, "{text}");
            }
            assert_eq!(parse("max(cell, 25)").unwrap().unit(&[unit]), Some(unit));
        }
        assert!(parse("max(v(a), 1) > 0").unwrap().evaluate(|_| f64::NAN).is_nan());
        assert_eq!(parse("cell.rz").unwrap_err().help, ["did you mean `cell.rs`?"]);
    }
}
