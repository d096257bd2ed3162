//! One value of a netlist, checked against what its key takes.

use std::path::Path;
use std::sync::Arc;

use super::expr::Step;
use super::keys::{self, KeySpec, Shape};
use super::source::{Checked, Fault, Span};
use super::tree::Entry;
use crate::devices::{self, Domain};
use crate::units::Unit;
use crate::units::format::{rounded, short};

#[derive(Clone, Debug)]
pub(crate) struct Value {
    pub span: Span,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// In base units; a choice is its index.
    Number(f64),
    /// A number that was written with its unit, so that no slip of units is suspected.
    Quantity(f64),
    Formula(Arc<Formula>),
    /// One value for each copy in an array.
    List(Arc<[Value]>),
    Waveform(Arc<WaveformSpec>),
    File(Arc<Path>),
    /// Each point's two values, in a row.
    Points(Arc<[Value]>),
    Text(Arc<str>),
    /// One of the built-in spectra.
    Spectrum(&'static str),
    /// That of a table's row.
    Light(Arc<crate::spectrum::Spectrum>),
    /// The number that the caller assigns to its n-th varied path.
    Input(usize),
}

#[derive(Debug)]
pub(crate) struct Formula {
    pub steps: Vec<Step>,
    pub slot: Slot,
}

#[derive(Debug)]
pub(crate) struct WaveformSpec {
    pub shape: WaveformShape,
    pub slot: Slot,
}

#[derive(Debug)]
pub(crate) enum WaveformShape {
    Pwl(Vec<[Value; 2]>),
    /// In the order of `keys::PULSE`.
    Pulse(Vec<Option<Value>>),
    /// In the order of `keys::SINE`.
    Sine(Vec<Option<Value>>),
}

/// What a key takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Slot {
    pub name: String,
    /// `None` for a param whose unit nothing tells.
    pub unit: Option<Unit>,
    /// `None` for a param, which is checked where it is used.
    pub domain: Option<Domain>,
    pub takes: Takes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Takes {
    Number,
    Count,
    /// A number or a waveform.
    Signal,
    File,
    NumberOrFile,
    Spectrum,
    Points,
    Text,
    /// An expression in `v`.
    Formula,
}

impl Value {
    pub(crate) fn number(span: Span, number: f64) -> Self {
        Self { span, form: Form::Number(number) }
    }

    /// Those of its expression; none if it is no expression.
    pub(crate) fn steps(&self) -> &[Step] {
        if let Form::Formula(formula) = &self.form { &formula.steps } else { &[] }
    }

    /// The same, but it may come out as any number.
    pub(crate) fn unchecked(&self) -> Self {
        let Form::Formula(formula) = &self.form else { return self.clone() };
        let slot = Slot { domain: Some(Domain::Any), ..formula.slot.clone() };
        Self {
            span: self.span,
            form: Form::Formula(Arc::new(Formula { steps: formula.steps.clone(), slot })),
        }
    }

    /// The number, if it needs no evaluation.
    pub(crate) fn literal(&self) -> Option<f64> {
        if let Form::Number(number) | Form::Quantity(number) = self.form { Some(number) } else { None }
    }
}

impl Slot {
    pub(crate) fn of_key(name: &str, spec: &KeySpec) -> Self {
        let takes = match spec.shape {
            Shape::Count => Takes::Count,
            Shape::Signal | Shape::SignalOrTable(_) => Takes::Signal,
            Shape::Text => Takes::File,
            Shape::ValueOrTable(_) if spec.name == "spectrum" => Takes::Spectrum,
            Shape::ValueOrTable(_) => Takes::NumberOrFile,
            _ => Takes::Number,
        };
        Self { name: name.to_owned(), unit: Some(spec.unit), domain: Some(spec.domain), takes }
    }

    pub(crate) fn of_device(param: &devices::Param) -> Self {
        let takes = match param.shape {
            devices::Shape::Number => Takes::Number,
            devices::Shape::Signal => Takes::Signal,
            devices::Shape::Points => Takes::Points,
            devices::Shape::File => Takes::File,
            devices::Shape::Text | devices::Shape::Sibling { .. } | devices::Shape::Links => Takes::Text,
            devices::Shape::Count => Takes::Count,
            devices::Shape::NumberOrFile => Takes::NumberOrFile,
            devices::Shape::Formula => Takes::Formula,
        };
        Self { name: param.name.to_owned(), unit: Some(param.unit), domain: Some(param.domain), takes }
    }

    /// Whether its values are texts rather than numbers.
    pub(crate) fn is_named(&self) -> bool {
        matches!(self.takes, Takes::File | Takes::Spectrum | Takes::Points | Takes::Text | Takes::Formula)
            || matches!(self.domain, Some(Domain::Choice(_) | Domain::OpenChoice(_)))
    }

    pub(crate) fn allows(&self, number: f64) -> bool {
        let is_whole = || (number - number.round()).abs() <= 1e-9;
        let inside = match self.domain {
            None => return !number.is_nan(),
            Some(Domain::PositiveOrInfinite) => return number > 0.0,
            Some(Domain::Positive) if self.takes == Takes::Count => number > 0.5,
            Some(Domain::Positive) => number > 0.0,
            Some(Domain::NonNegative) => number >= 0.0,
            Some(Domain::Negative) => number < 0.0,
            Some(Domain::Above(bound)) => number > bound,
            Some(Domain::Within(low, high)) => (low..high).contains(&number),
            Some(Domain::Any | Domain::Choice(_) | Domain::OpenChoice(_)) => true,
        };
        inside && number.is_finite() && (self.takes != Takes::Count || is_whole())
    }

    pub(crate) fn check(&self, number: f64, span: Span) -> Checked<f64> {
        if self.allows(number) {
            return Ok(number);
        }
        let unit = self.unit.map_or("", Unit::symbol);
        let shown = |number: f64| format!("{} {unit}", short(number, 12)).trim_end().to_owned();
        let wanted = match self.domain {
            _ if number.is_nan() => {
                let fault = Fault::new(span, format!("`{}` is not a number", self.name));
                return Err(
                    fault.help("give a finite value; look for 0/0, or a root or logarithm of a negative")
                );
            }
            Some(Domain::PositiveOrInfinite) => "above 0 (or inf, for none)".to_owned(),
            _ if number.is_infinite() => "finite".to_owned(),
            Some(Domain::Positive) if self.takes == Takes::Count => "a whole number from 1 up".to_owned(),
            _ if self.takes == Takes::Count => "a whole number from 0 up".to_owned(),
            Some(Domain::Positive) => "above 0".to_owned(),
            Some(Domain::Negative) => "below 0".to_owned(),
            Some(Domain::Above(bound)) => format!("above {}", shown(bound)),
            Some(devices::UP_TO_ONE) => "from 0 to 1 (write a percentage as \"80 %\")".to_owned(),
            Some(Domain::Within(low, high)) => {
                let (high, is_included) = Domain::upper_end(high);
                format!(
                    "at least {} and {} {}",
                    rounded(low),
                    if is_included { "at most" } else { "below" },
                    shown(high)
                )
            }
            _ => "0 or more".to_owned(),
        };
        Err(Fault::new(span, format!("`{}` is {}, but must be {wanted}", self.name, shown(number))))
    }

    pub(super) fn unit_mismatch(&self, what: String, span: Span) -> Fault {
        let fault = Fault::new(span, format!("{what} has the wrong unit for `{}`", self.name));
        match self.unit.map_or("", Unit::symbol) {
            _ if self.takes == Takes::Formula => {
                fault.help("write an expression in `v`, such as \"2e-3 * v\"")
            }
            "" => fault.help("give a plain number"),
            symbol => fault.help(format!("give it in {symbol}, with any prefix")),
        }
    }
}

pub(super) fn is_waveform(table: &[Entry]) -> bool {
    table.iter().any(|entry| keys::WAVEFORMS.iter().any(|spec| spec.name == entry.key))
}

impl WaveformSpec {
    pub(crate) fn values(&self) -> impl Iterator<Item = &Value> {
        let (points, members): (&[[Value; 2]], &[Option<Value>]) = match &self.shape {
            WaveformShape::Pwl(points) => (points, &[]),
            WaveformShape::Pulse(members) | WaveformShape::Sine(members) => (&[], members),
        };
        points.iter().flatten().chain(members.iter().flatten())
    }
}
