//! The name, the unit, the range and the scale that a plot gives an axis.

use super::{Binder, bare, pair, quantity};
use crate::netlist::source::{Checked, Fault};
use crate::netlist::tree::Item;
use crate::results::chart::{ChartAxis, Term};
use crate::units::Unit;
use crate::units::format::{Shown, rounded};
use crate::units::parse::{Reading, read_among};

/// A bare limit above this was meant as a percentage.
const LARGEST_FRACTION: f64 = 2.0;

/// A unit that a user has named, as `shown = (base + offset) · factor`.
#[derive(Clone, Copy)]
pub(super) struct Conversion {
    pub unit: Unit,
    factor: f64,
    offset: f64,
}

impl Conversion {
    /// `None` if `text` is no unit, or one of another dimension than `unit`.
    pub fn new(text: &str, unit: Option<Unit>) -> Option<Self> {
        let read = |number: u8| match read_among(
            &format!("{number} {}", text.trim().trim_start_matches('1')),
            |_| false,
        ) {
            Reading::Quantity(quantity) => Some(quantity),
            _ => None,
        };
        let unit = unit.or_else(|| read(1)?.unit())?;
        let (zero, one) = (read(0)?.value_in(unit)?, read(1)?.value_in(unit)?);
        Some(Self { unit, factor: if zero == 0.0 { one.recip() } else { 1.0 }, offset: -zero })
    }

    pub fn to_base(self, shown: f64) -> f64 {
        shown / self.factor - self.offset
    }
}

/// "Name (unit)", "Name [unit]" or "Name / unit".
pub(super) fn split_unit(label: &str) -> Option<(&str, &str)> {
    let label = label.trim();
    let bracketed = |[open, close]: [char; 2]| label.strip_suffix(close)?.rsplit_once(open);
    let (name, unit) =
        bracketed(['(', ')']).or_else(|| bracketed(['[', ']'])).or_else(|| label.split_once(" / "))?;
    Some((name.trim(), unit.trim()))
}

fn typeset(unit: &str) -> String {
    let pairs = [
        ("^", ""),
        ("m-2", "m⁻²"),
        ("m-3", "m⁻³"),
        ("m2", "m²"),
        ("m3", "m³"),
        ("ohm", "Ω"),
        ("Ohm", "Ω"),
        ("*", "·"),
        ("degC", "°C"),
    ];
    let unit =
        pairs.into_iter().fold(unit.trim().to_owned(), |unit, (typed, printed)| unit.replace(typed, printed));
    match unit.strip_prefix('u') {
        Some(rest) => format!("µ{rest}"),
        None if unit == "C" => "°C".into(),
        None => unit,
    }
}

impl Binder<'_> {
    /// `letter` is x, y or z.
    pub(super) fn axis(&self, letter: &str, mut terms: Vec<Term>) -> Checked<ChartAxis> {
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
        // An expression whose unit cannot be told has the one that is named.
        let is_open =
            first.unit() == Unit::One && terms.iter().all(|term| term.names != [term.label.name.clone()]);
        let convert = |text: &str| Conversion::new(text, Some(first.unit()).filter(|_| !is_open));
        let mut name = self.text(&label_key)?;
        let mut symbol = self.text(&unit_key)?;
        // A label with a unit in it must not stand beside numbers in another.
        if let Some((rest, own)) =
            name.and_then(split_unit).filter(|(_, own)| Conversion::new(own, None).is_some())
            && !(is_open && symbol.is_none())
        {
            (name, symbol) = (Some(rest), symbol.or(Some(own)));
        }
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
        let unit = conversion.map_or(first.unit(), |conversion| conversion.unit);
        terms.iter_mut().filter(|_| is_open).for_each(|term| term.label.unit = unit);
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
        let limits = self.limits(&limits_key, unit, conversion)?;
        if is_log == Some(true) && limits.into_iter().flatten().any(|limit| limit + offset <= 0.0) {
            let fault = self.fault(&limits_key, format!("a log axis cannot reach 0, as `{limits_key}` does"));
            return Err(fault.help("give limits above 0; abs(…) plots the size of a negative value"));
        }
        let shown =
            conversion.zip(symbol).map(|(own, symbol)| Shown { factor: own.factor, symbol: typeset(symbol) });
        // Limits that reach zero rule out a log axis that nobody has asked for.
        let is_log = is_log.or(limits.into_iter().flatten().any(|limit| limit <= 0.0).then_some(false));
        Ok(ChartAxis { terms, name: name.map(str::to_owned), shown, offset, limits, is_log })
    }

    fn limits(&self, key: &str, unit: Unit, conversion: Option<Conversion>) -> Checked<[Option<f64>; 2]> {
        let Some(item) = self.get(key) else { return Ok([None; 2]) };
        let end = |item: &Item| {
            if item.as_text().is_some_and(|text| text.trim().eq_ignore_ascii_case("auto")) {
                return Ok(None);
            }
            let number = quantity(item, key, unit)?;
            match (bare(item), conversion) {
                (Some(_), Some(conversion)) => Ok(Some(conversion.to_base(number))),
                (Some(_), None) if unit == Unit::Fraction && number > LARGEST_FRACTION => {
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
