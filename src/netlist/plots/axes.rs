//! The name, the unit, the range and the scale that a plot gives an axis.

use super::units::{
    Conversion, is_dash, is_multiple, is_unit, number_along, split_at_slash, split_unit, typeset,
};
use super::{Binder, bare, pair};
use crate::netlist::query::Query;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::tree::Item;
use crate::results::chart::{ChartAxis, Term};
use crate::units::Unit;
use crate::units::format::{Shown, rounded};

/// A bare limit above this was meant as a percentage.
const LARGEST_FRACTION: f64 = 2.0;

impl Binder<'_> {
    /// `letter` is x, y or z.
    pub(super) fn axis(&mut self, letter: &str, mut terms: Vec<Term>) -> Checked<ChartAxis> {
        let [label_key, unit_key, limits_key, scale_key] =
            ["label", "unit", "lim", "scale"].map(|key| format!("{letter}{key}"));
        let Some(first) = terms.first().cloned() else { return Ok(ChartAxis::default()) };
        if terms.iter().any(|term| term.unit() != first.unit())
            && let Some(key) =
                [&label_key, &unit_key, &limits_key].into_iter().find(|key| self.get(key).is_some())
        {
            let fault = self.fault(key, format!("`{key}` cannot hold for quantities of different units"));
            return Err(
                fault.help(format!("name those of one unit in `{letter}`, and the others in another plot"))
            );
        }
        let (mut name, mut symbol) = (self.text(&label_key)?, self.text(&unit_key)?.map(str::trim));
        let is_plain = matches!(first.unit(), Unit::One | Unit::Fraction);
        let is_untold = terms.iter().any(|term| term.is_open);
        let is_own = |own: &str| {
            Conversion::new(own, None).is_some() || (is_untold && is_unit(own)) || (is_plain && is_dash(own))
        };
        // A label with a unit in it must not stand beside numbers in another.
        if let Some((rest, own)) = name.and_then(|name| {
            split_unit(name).filter(|parts| is_own(parts.1)).or_else(|| split_at_slash(name, first.unit()))
        }) {
            (name, symbol) = (Some(rest), symbol.filter(|symbol| !symbol.is_empty()).or(Some(own)));
        }
        // A bare param has no unit, but may stand for a quantity that has one.
        let hides_unit = first.unit() == Unit::One
            && terms.iter().all(|term| term.names != [term.label.name.clone()])
            && symbol.is_some_and(|text| Conversion::new(text, Some(Unit::One)).is_none());
        let is_open = is_untold || hides_unit;
        terms.iter_mut().for_each(|term| term.is_open = is_open);
        let convert = |text: &str| match is_open || text.is_empty() || (is_plain && is_dash(text)) {
            true => Some(Conversion::NONE),
            false => Conversion::new(text, Some(first.unit())),
        };
        let mismatch = |text: &str| {
            let key = if self.get(&unit_key).is_some() { &unit_key } else { &label_key };
            let fault = self.fault(key, format!("`{}` cannot be shown in `{text}`", first.label.name));
            match first.unit().symbol() {
                "" => fault.help("it is a plain number, which can be shown in %"),
                "A" if text.contains('/') => fault.help("for a density, plot `current_density` or `jsc`"),
                base => fault.help(format!("it is in {base}, which takes any prefix")),
            }
        };
        let conversion = symbol.map(|text| convert(text).ok_or_else(|| mismatch(text))).transpose()?;
        self.warnings.extend(symbol.filter(|_| is_open).and_then(|symbol| self.unconverted(&terms, symbol)));
        let is_log = match self.text(&scale_key)?.map(|scale| scale.trim().to_lowercase()).as_deref() {
            None => None,
            Some("linear") => Some(false),
            Some("log") => Some(true),
            Some(other) => {
                return Err(self
                    .fault(&scale_key, format!("`{scale_key}` cannot be `{other}`"))
                    .suggest(other, ["linear", "log"]));
            }
        };
        let offset = conversion.map_or(0.0, |conversion| conversion.offset);
        let shown =
            conversion.zip(symbol).map(|(own, symbol)| Shown { factor: own.factor, symbol: typeset(symbol) });
        let axis = ChartAxis { terms, name: name.map(str::to_owned), shown, offset, ..ChartAxis::default() };
        let limits = self.limits(&limits_key, &axis, conversion)?;
        if is_log == Some(true) && limits.into_iter().flatten().any(|limit| limit + offset <= 0.0) {
            let fault = self.fault(&limits_key, format!("a log axis cannot reach 0, as `{limits_key}` does"));
            return Err(fault.help("give limits above 0; abs(…) plots the size of a negative value"));
        }
        // Limits that reach zero rule out a log axis that nobody has asked for.
        let is_log = is_log.or(limits.into_iter().flatten().any(|limit| limit <= 0.0).then_some(false));
        Ok(ChartAxis { limits, is_log, ..axis })
    }

    /// A warning if an open axis names a unit such as mV, and nothing in an expression leads to it.
    fn unconverted(&self, terms: &[Term], symbol: &str) -> Option<String> {
        let is_scaled = |term: &Term| {
            let names = Vec::from_iter(term.names.iter().map(String::as_str));
            Query::parse(&term.label.name, Span::NONE, &names).is_ok_and(|query| query.has_power_of_ten())
        };
        let text = &terms.iter().find(|term| is_multiple(symbol) && !is_scaled(term))?.label.name;
        Some(format!(
            "the plot {} labels `{text}` as {symbol} without converting it, since its unit cannot be told; \
             put the factor, such as 1000, into the expression",
            self.spec.name
        ))
    }

    fn limits(
        &self,
        key: &str,
        axis: &ChartAxis,
        conversion: Option<Conversion>,
    ) -> Checked<[Option<f64>; 2]> {
        let Some(item) = self.get(key) else { return Ok([None; 2]) };
        let end = |item: &Item| {
            if item.as_text().is_some_and(|text| text.trim().eq_ignore_ascii_case("auto")) {
                return Ok(None);
            }
            let number = number_along(axis, item, key)?;
            match (bare(item), conversion) {
                (Some(_), Some(conversion)) => Ok(Some(conversion.to_base(number))),
                (Some(_), None) if axis.terms[0].unit() == Unit::Fraction && number > LARGEST_FRACTION => {
                    let fault = Fault::new(
                        item.span,
                        format!("a limit of {number} is {} %", rounded(100.0 * number)),
                    );
                    Err(fault.help(format!("write \"{number} %\", or add {}unit = \"%\"", &key[..1])))
                }
                _ => Ok(Some(number)),
            }
        };
        let [low, high] = pair(item, key, "[from, to]")?;
        let limits = [end(low)?, end(high)?];
        if limits[0].zip(limits[1]).is_some_and(|(low, high)| low >= high) {
            return Err(Fault::new(item.span, format!("`{key}` is empty")).help("give the lower end first"));
        }
        Ok(limits)
    }
}
