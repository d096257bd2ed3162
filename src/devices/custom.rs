//! A device given by a formula for its current, and perhaps one for its charge.

use std::ops::Range;

use super::param::{Key, params};
use super::{
    Behavioural, Detail, Device, DeviceType, Expression, Fall, Given, Junction, Law, Param, Remark, Shape,
    SharedLaw, Traits, shared,
};
use crate::math::Tangent;
use crate::math::formula::{Formula, Term};
use crate::math::function::Function;
use crate::units::Unit::{Ampere, One};

pub(super) static TYPE: DeviceType = DeviceType {
    name: "custom",
    nodes: ["p", "n"],
    summary: "Any law, as a formula in its voltage v",
    traits: Traits { may_fold: true, is_costly: true, ..Traits::PLAIN },
    params: PARAMS,
    circuit_params: &[],
    build,
};

params! {
    CURRENT = Param::detail("current", Shape::Formula, Ampere, "from p to n, as an expression in v, the voltage behind rs")
        .required();
    CHARGE = Param::detail("charge", Shape::Formula, One, "the charge on p in coulombs, as an expression in v");
    AREA = shared::AREA_OF_RS;
    RS, RS_AREA = shared::RS;
}

/// Terms that are used twice are written twice, so an expression for SPICE could grow without bound.
const LONGEST_EXPRESSION: usize = 1_000_000;

#[derive(Debug, PartialEq)]
struct Custom {
    current: Formula,
    charge: Option<Formula>,
    /// The formula's current at 0 V.
    offset: f64,
    domain: Range<f64>,
    falls: Vec<Fall>,
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (Some(current), charge) = (formula(given, CURRENT)?, formula(given, CHARGE)?) else {
        return Err(Remark::new("current", "a custom device needs `current`, an expression in `v`"));
    };
    if charge.as_ref().is_some_and(|charge| charge.at(0.0).slope < 0.0) {
        return Err(Remark::new(
            "charge",
            "`charge` falls as `v` rises, which is a negative capacitance; turn its sign",
        ));
    }
    if charge
        .as_ref()
        .is_some_and(|charge| !charge.terms.contains(&Term::Variable) && charge.at(0.0).value != 0.0)
    {
        let message =
            "`charge` does not depend on `v`, so it gives no capacitance; a capacitance c is \"c * v\"";
        warnings.push(Remark::new("charge", message));
    }
    let (own, other) =
        (current.domain(), charge.as_ref().map_or(f64::NEG_INFINITY..f64::INFINITY, Formula::domain));
    let domain = own.start.max(other.start)..own.end.min(other.end);
    let falls: Vec<Fall> = current
        .falls(domain.clone())
        .into_iter()
        .map(|fall| Fall::new(|u| current.at(u).value, fall))
        .collect();
    let (offset, area) = (current.at(0.0).value, given.value(AREA));
    let turns_negative = |fall: &Fall| current.at(fall.to).value < -offset;
    if offset > 0.0 && matches!(&falls[..], [only] if turns_negative(only) && current.at(only.to).slope < 0.0)
    {
        let message =
            "`current` only falls, as a cell's output does; it counts from p to n, so turn its sign";
        warnings.push(Remark::new("current", message));
    }
    Ok(Device::Junction(Junction {
        law: Some(SharedLaw::new(Custom { current, charge, offset, domain, falls })),
        photocurrent: 0.0 - offset,
        rs: given.amount(RS, RS_AREA, area).unwrap_or(0.0),
        area,
        ..Junction::default()
    }))
}

fn formula(given: &Given, key: Key) -> Result<Option<Formula>, Remark> {
    let Some(Detail::Formula(formula)) = given.detail(key) else { return Ok(None) };
    if formula.at(0.0).value.is_finite() {
        return Ok(Some(formula.clone()));
    }
    let name = key.1.name;
    let message = format!(
        "`{name}` is not finite at 0 V, where every solution starts; give it a value there with `if` or `max`"
    );
    Err(Remark::new(name, message))
}

impl Law for Custom {
    fn current(&self, u: f64) -> Tangent {
        self.current.at(u) + Tangent { value: -self.offset, slope: 0.0 }
    }

    fn charge(&self, u: f64) -> Option<Tangent> {
        self.charge.as_ref().map(|charge| charge.at(u))
    }

    fn domain(&self) -> Range<f64> {
        self.domain.clone()
    }

    fn falls(&self) -> &[Fall] {
        &self.falls
    }

    fn behavioural(&self) -> Option<Behavioural> {
        let written = |formula: &Formula, offset: f64| {
            let mut out = Expression::default();
            write_term(formula, formula.terms.len() as u32 - 1, &mut out)?;
            out.add("-(#)", &[offset]);
            Some(out)
        };
        let charge = self.charge.as_ref().map_or(Some(None), |charge| written(charge, 0.0).map(Some))?;
        Some(Behavioural { current: written(&self.current, self.offset)?, charge })
    }
}

/// `A` and `B` stand for the arguments.
fn pattern(function: Function) -> &'static str {
    match function {
        Function::Add => "(A+B)",
        Function::Subtract => "(A-B)",
        Function::Multiply => "(A*B)",
        Function::Divide => "(A/B)",
        // ngspice takes the power of the base's magnitude.
        Function::Power => "(pow(A,B)*(A<0 ? cos(3.141592653589793*B) : 1))",
        Function::Min => "min(A,B)",
        Function::Max => "max(A,B)",
        Function::Mod => "(A-B*floor(A/B))",
        Function::Less => "(A<B ? 1 : 0)",
        Function::LessOrEqual => "(A<=B ? 1 : 0)",
        Function::Greater => "(A>B ? 1 : 0)",
        Function::GreaterOrEqual => "(A>=B ? 1 : 0)",
        Function::When => "(A!=0 ? B : 0)",
        Function::Unless => "(A!=0 ? 0 : B)",
        Function::Negate => "(-A)",
        Function::Exp => "exp(A)",
        Function::Ln => "ln(A)",
        Function::Log10 => "log10(A)",
        Function::Sqrt => "sqrt(A)",
        Function::Abs => "abs(A)",
        Function::Sin => "sin(A)",
        Function::Cos => "cos(A)",
        Function::Tanh => "tanh(A)",
        Function::Floor => "floor(A)",
        Function::Ceil => "ceil(A)",
        Function::Round => "(sgn(A)*floor(abs(A)+0.5))",
    }
}

fn write_term(formula: &Formula, term: u32, out: &mut Expression) -> Option<()> {
    let mut pending = vec![Err(term)];
    while let Some(next) = pending.pop() {
        match next.map_err(|term| formula.terms[term as usize]) {
            Ok(letter) => out.text.push(letter),
            Err(Term::Variable) => out.add("U", &[]),
            Err(Term::Constant(place)) => {
                out.add("(#)", &[Some(formula.constants[place as usize]).filter(|x| x.is_finite())?])
            }
            Err(Term::Apply(function, a, b)) => {
                pending.extend(pattern(function).chars().rev().map(|letter| match letter {
                    'A' => Err(a),
                    'B' => Err(b),
                    _ => Ok(letter),
                }))
            }
        }
        (out.text.len() < LONGEST_EXPRESSION).then_some(())?;
    }
    Some(())
}
