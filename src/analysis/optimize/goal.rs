//! The objective and the requirements of a search, as expressions of what a trial gives.

use crate::math::search::Rank;
use crate::netlist::optimize::OptimizeSpec;
use crate::netlist::query::Query;
use crate::netlist::source::{Checked, Fault, Span};
use crate::results::Label;
use crate::units::Unit;
use crate::units::format::short;

/// An expression, with the place of each of its names among those of the goal.
struct Term {
    text: String,
    query: Query,
    places: Vec<usize>,
}

struct Requirement {
    text: String,
    sides: [Term; 2],
    /// Whether the first side must be the greater, and whether it may equal the other.
    is_greater: bool,
    may_equal: bool,
}

pub(super) struct Goal {
    objective: Term,
    pub is_maximum: bool,
    requirements: Vec<Requirement>,
    /// All that they read, each once.
    pub names: Vec<String>,
}

impl Term {
    fn new(text: &str, span: Span, known: &[&str], names: &mut Vec<String>) -> Checked<Self> {
        let query = Query::parse(text.trim(), span, known)?;
        let mut place = |name: &String| {
            names.iter().position(|own| own == name).unwrap_or_else(|| {
                names.push(name.clone());
                names.len() - 1
            })
        };
        Ok(Self { text: text.trim().to_owned(), places: query.names.iter().map(&mut place).collect(), query })
    }

    fn value(&self, values: &[f64]) -> f64 {
        self.query.evaluate(|name| values[self.places[name]])
    }
}

impl Requirement {
    fn new((text, span): &(String, Span), known: &[&str], names: &mut Vec<String>) -> Checked<Self> {
        let mut depth = 0;
        let at = text.find(|letter| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            depth == 0 && matches!(letter, '<' | '>')
        });
        let Some((first, rest)) = at.map(|at| text.split_at(at)) else {
            return Err(Fault::new(*span, format!("`{text}` compares nothing"))
                .help("use <, <=, > or >=, as in \"efficiency >= 0.37\""));
        };
        Query::parse(text, *span, known).map_err(|fault| {
            let is_chain = rest[1..].contains(['<', '>']) && fault.help.iter().any(|help| help.contains('<'));
            if is_chain {
                Fault::new(*span, "comparisons do not chain").help("write a requirement for each")
            } else {
                fault
            }
        })?;
        let second = rest[1..].strip_prefix('=');
        let sides = [
            Term::new(first, *span, known, names)?,
            Term::new(second.unwrap_or(&rest[1..]), *span, known, names)?,
        ];
        Ok(Self { text: text.clone(), sides, is_greater: rest.starts_with('>'), may_equal: second.is_some() })
    }

    /// 0 if it holds. It is relative, so that requirements of different units can be added.
    fn miss(&self, values: &[f64]) -> f64 {
        let [a, b] = self.sides.each_ref().map(|side| side.value(values));
        let (lack, size) = (if self.is_greater { b - a } else { a - b }, a.abs().min(b.abs()));
        match lack {
            _ if lack.is_nan() => f64::INFINITY,
            _ if lack < 0.0 || (lack == 0.0 && self.may_equal) => 0.0,
            _ => (lack / if size > 0.0 { size } else { 1.0 }).clamp(f64::MIN_POSITIVE, f64::MAX),
        }
    }
}

impl Goal {
    pub fn new(spec: &OptimizeSpec, known: &[&str]) -> Checked<Self> {
        let mut names = Vec::new();
        let objective = Term::new(&spec.objective.0, spec.objective.1, known, &mut names)?;
        let requirements = spec
            .requirements
            .iter()
            .map(|text| Requirement::new(text, known, &mut names))
            .collect::<Checked<_>>()?;
        Ok(Self { objective, is_maximum: spec.is_maximum, requirements, names })
    }

    /// `units` has one for each name.
    pub fn label(&self, units: &[Unit]) -> Label {
        let Term { text, query, places } = &self.objective;
        Label::new(
            text,
            query.unit(&Vec::from_iter(places.iter().map(|&place| units[place]))).unwrap_or(Unit::One),
        )
    }

    /// The objective that a cost stands for, or the reverse.
    pub fn signed(&self, value: f64) -> f64 {
        if self.is_maximum { -value } else { value }
    }

    /// Each row has a value for each name. The worst row counts.
    pub fn rank(&self, rows: &[Vec<f64>]) -> Rank {
        let worst = |value: &dyn Fn(&[f64]) -> f64| {
            rows.iter()
                .map(|row| value(row))
                .map(|value| if value.is_nan() { f64::INFINITY } else { value })
                .fold(f64::MIN, f64::max)
        };
        let miss: f64 = self
            .requirements
            .iter()
            .map(|requirement| worst(&|row| requirement.miss(row)))
            .fold(0.0, |sum, miss| sum + miss);
        let cost = worst(&|row| self.signed(self.objective.value(row)));
        if miss.is_finite() && cost.abs() < f64::MAX { Rank { miss, cost } } else { Rank::FAILED }
    }

    /// Each requirement that is missed, with what it came to; or else what has no value.
    pub fn shortfall(&self, rows: &[Vec<f64>]) -> String {
        let missed = |requirement: &Requirement| {
            let row = rows
                .iter()
                .max_by(|a, b| requirement.miss(a).total_cmp(&requirement.miss(b)))
                .filter(|row| requirement.miss(row) > 0.0)?;
            let side = |side: &Term| match side.value(row) {
                value if value.is_nan() => format!("`{}` has no value", side.text),
                value => format!("`{}` is {}", side.text, short(value, 6)),
            };
            let sides =
                Vec::from_iter(requirement.sides.iter().filter(|side| !side.places.is_empty()).map(side));
            Some(format!("{}, against `{}`", sides.join(" and "), requirement.text))
        };
        let all = Vec::from_iter(self.requirements.iter().filter_map(missed));
        if all.is_empty() { format!("`{}` has no value", self.objective.text) } else { all.join("; ") }
    }
}
