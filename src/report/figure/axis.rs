//! Axes: ranges that are never empty, round ticks, and the unit's prefix.

use serde_json::{Value, json};

use crate::results::chart::ChartAxis;
use crate::units::Unit;
use crate::units::format::{Shown, power_of_ten, short, typeset};

/// A spread below this share of the values is rounding, and is drawn as a constant.
const FLAT: f64 = 1e-9;
/// Beyond this, differences of values could overflow.
const LARGEST: f64 = 1e300;
/// Space around the data, as a share of their range.
const PADDING: f64 = 0.04;
/// Panels share a range if each fills this much of it.
const LEAST_SHARE: f64 = 0.2;

/// Axes of one unit share a prefix unless their sizes differ by more than this.
const SHARED_PREFIX: f64 = 1e3;

/// What an axis shows.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    name: String,
    unit: Unit,
    log: bool,
    pub(super) range: Option<(f64, f64)>,
    /// The user's, which win over any other range.
    limits: [Option<f64>; 2],
    /// The unit of its labels, if that is settled, and what is added before its factor.
    shown: Option<Shown>,
    offset: f64,
    /// The least range, as a share of the values.
    least_span: f64,
    with_zero: bool,
    tight: bool,
    rooted: bool,
    reversed: bool,
    whole: bool,
    categories: Vec<String>,
}

impl Axis {
    pub(crate) fn new(name: impl Into<String>, unit: Unit) -> Self {
        Self {
            name: name.into(),
            unit,
            log: false,
            range: None,
            limits: [None; 2],
            shown: None,
            offset: 0.0,
            least_span: 0.0,
            with_zero: false,
            tight: false,
            rooted: false,
            reversed: false,
            whole: false,
            categories: Vec::new(),
        }
    }

    /// With whatever the user has set.
    pub(crate) fn styled(mut self, style: &ChartAxis) -> Self {
        if let Some(log) = style.is_log.filter(|&log| log != self.log && self.categories.is_empty()) {
            (self.log, self.range) = (log, None);
        }
        let (name, shown) = (style.name.clone().unwrap_or(self.name), style.shown.clone().or(self.shown));
        Self { name, shown, offset: style.offset, limits: style.limits, ..self }
    }

    /// A change by less than this share of the values does not fill the axis.
    pub(crate) fn least_span(self, share: f64) -> Self {
        Self { least_span: share, ..self }
    }

    /// It counts, so no tick lies between whole numbers.
    pub(crate) fn whole(self) -> Self {
        Self { whole: true, ..self }
    }

    pub(crate) fn is_log(&self) -> bool {
        self.log
    }

    pub(super) fn has_categories(&self) -> bool {
        !self.categories.is_empty()
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Whether a log scale loses this value, which no lower limit of the user's would have cut anyway.
    pub(super) fn loses(&self, value: f64) -> bool {
        self.log && self.limits[0].is_none() && value + self.offset <= 0.0
    }

    /// Whether a range about values of one sign should stop at zero.
    pub(super) fn has_true_zero(&self) -> bool {
        self.unit != Unit::Celsius && !self.has_categories()
    }

    /// With a range that holds the other's too. If either follows its data, so does the result.
    pub(crate) fn joined(self, other: &Self) -> Self {
        Self { range: self.range.zip(other.range).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))), ..self }
    }

    /// With its range widened to hold these values, and some space around them.
    pub(crate) fn covering(self, (least, most): (f64, f64)) -> Self {
        let widen = |(low, high): (f64, f64)| {
            let space = PADDING * (high.max(most) - low.min(least));
            (if least < low { least - space } else { low }, if most > high { most + space } else { high })
        };
        Self { range: self.range.map(widen), ..self }
    }

    /// Gives the linear axes of each unit one prefix, so that no panel has mW beside another's W.
    pub(super) fn share_prefixes(axes: &mut [(&mut Self, Scale)]) {
        let sizes: Vec<_> = axes.iter().map(|(axis, scale)| (axis.unit, scale.size())).collect();
        for (axis, scale) in axes.iter_mut().filter(|(axis, _)| !axis.log && axis.shown.is_none()) {
            let near = |other: &&(Unit, f64)| other.0 == axis.unit && other.1 <= SHARED_PREFIX * scale.size();
            let largest = sizes.iter().filter(near).map(|other| other.1).fold(0.0, f64::max);
            axis.shown = Some(Shown::suiting(axis.unit, largest));
        }
    }

    /// Names at 0, 1, 2 and so on.
    pub(crate) fn categories(name: impl Into<String>, categories: Vec<String>) -> Self {
        let axis = Self::new(name, Unit::One).range(-0.5, categories.len() as f64 - 0.5);
        Self { categories, ..axis }
    }

    pub(crate) fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Exactly this range, whatever the data.
    pub(crate) fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    pub(crate) fn with_zero(self) -> Self {
        Self { with_zero: true, ..self }
    }

    /// No space around the data.
    pub(crate) fn tight(self) -> Self {
        Self { tight: true, ..self }
    }

    /// No space before data that start at zero, or after data that end there.
    pub(crate) fn rooted(self) -> Self {
        Self { rooted: true, ..self }
    }

    /// From the top down, or from right to left. Not for a log axis.
    pub(super) fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    /// The coordinate that is spaced evenly; not finite for a value that cannot be drawn.
    fn coordinate(&self, value: f64) -> f64 {
        if value.abs() > LARGEST {
            f64::NAN
        } else if self.log {
            (value + self.offset).log10()
        } else {
            value
        }
    }

    fn value(&self, coordinate: f64) -> f64 {
        if self.log { 10f64.powf(coordinate) - self.offset } else { coordinate }
    }

    pub(super) fn scale(&self, data: impl Iterator<Item = f64>) -> Scale {
        let mut scale = self.scale_of(data);
        let limit = |end: Option<f64>| end.map(|end| self.coordinate(end)).filter(|end| end.is_finite());
        let (span, [low, high]) = (scale.span(), self.limits.map(limit));
        (scale.low, scale.high) = widened(match (low, high) {
            (Some(low), Some(high)) => (low, high),
            (Some(low), None) => (low, if scale.high > low { scale.high } else { low + span }),
            (None, Some(high)) => (if scale.low < high { scale.low } else { high - span }, high),
            (None, None) => return scale,
        });
        scale
    }

    fn scale_of(&self, data: impl Iterator<Item = f64>) -> Scale {
        let given = self.range.map(|(low, high)| (self.coordinate(low), self.coordinate(high)));
        if let Some(given) = given.filter(|(low, high)| low.is_finite() && high.is_finite() && low < high) {
            let (low, high) = widened(given);
            return Scale { axis: self.clone(), low, high };
        }
        let zero = (self.with_zero && !self.log).then_some(0.0);
        let found = bounds(data.map(|value| self.coordinate(value)).chain(zero)).unwrap_or((0.0, 1.0));
        let (low, high) = widened(found);
        let least = if self.log { 0.0 } else { self.least_span * low.abs().max(high.abs()) };
        let lacking = (least - (high - low)).max(0.0) / 2.0;
        let (low, high) = (low - lacking, high + lacking);
        let padding = if self.tight { 0.0 } else { PADDING * (high - low) };
        let padded =
            |end: f64, by: f64| if end == 0.0 && (zero.is_some() || self.rooted) { end } else { end + by };
        Scale { axis: self.clone(), low: padded(low, -padding), high: padded(high, padding) }
    }
}

/// The least and the greatest of the finite values.
pub(crate) fn bounds(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), v| (v.min(low), v.max(high)));
    (low <= high).then_some((low, high))
}

/// The range, opened up if it is a single value.
pub(super) fn widened((low, high): (f64, f64)) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    if size < 1.0 / LARGEST {
        (-1.0, 1.0)
    } else if high - low > FLAT * size {
        (low, high)
    } else {
        (low - 0.05 * size, high + 0.05 * size)
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|m| m * decade).find(|&s| s >= least * 0.999).unwrap_or(10.0 * decade)
}

/// An axis with its range settled.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    axis: Axis,
    low: f64,
    high: f64,
}

/// The marks along an axis, at shares of its length.
#[derive(Debug, Default)]
pub(super) struct Ticks {
    pub heading: String,
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
}

impl Scale {
    /// For an upright axis of so many pixels: a label for each `spacing`, and none on top of another.
    pub(super) fn upright_ticks(&self, length: f64, spacing: f64) -> Ticks {
        let mut ticks = self.ticks((length / spacing).max(2.0) as usize);
        ticks.major.dedup_by(|next, kept| {
            (next.0 - kept.0).abs() * length < super::scene::SMALL * super::scene::LEADING
        });
        ticks
    }

    pub(super) fn has_categories(&self) -> bool {
        self.axis.has_categories()
    }

    /// Where `value` lies: 0 at the low end and 1 at the high end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let share = (self.axis.coordinate(value) - self.low) / self.span();
        if self.axis.reversed { 1.0 - share } else { share }
    }

    pub(super) fn span(&self) -> f64 {
        self.high - self.low
    }

    /// The value that lies at a share of its length.
    pub(super) fn value_at(&self, share: f64) -> f64 {
        self.axis.value(self.low + self.span() * if self.axis.reversed { 1.0 - share } else { share })
    }

    /// Of the numbers on a linear axis. Padding that just passes 1000 does not call for the next prefix.
    fn size(&self) -> f64 {
        if self.axis.log { 0.0 } else { self.low.abs().max(self.high.abs()) / (1.0 + 2.0 * PADDING) }
    }

    fn shown(&self) -> Shown {
        self.axis.shown.clone().unwrap_or_else(|| Shown::suiting(self.axis.unit, self.size()))
    }

    /// What a browser needs to draw it.
    pub(super) fn describe(&self) -> Value {
        let (axis, shown) = (&self.axis, self.shown());
        json!({
            "name": axis.name, "symbol": shown.symbol, "factor": shown.factor, "offset": axis.offset,
            "log": axis.log, "range": [self.value_at(0.0), self.value_at(1.0)], "names": axis.categories,
        })
    }

    /// Widens the range upwards if it starts at zero, and else about its middle.
    pub(super) fn widen_to(&mut self, span: f64) {
        if self.low != 0.0 {
            self.low -= (span - self.span()) / 2.0;
        }
        self.high = self.low + span;
    }

    /// The range that covers all of `scales`, unless one of them would be too small a part of it to read.
    pub(super) fn common(scales: &[Self]) -> Option<(f64, f64)> {
        let (low, high) = bounds(scales.iter().flat_map(|scale| [scale.low, scale.high]))?;
        let axis = &scales[0].axis;
        let suits = |scale: &Self| scale.axis.log == axis.log && scale.span() >= LEAST_SHARE * (high - low);
        scales.iter().all(suits).then(|| (axis.value(low), axis.value(high)))
    }

    /// Ticks with at most about `most` intervals between labels, or more if a scale could not be read off them.
    pub(super) fn ticks(&self, most: usize) -> Ticks {
        let most = most.max(1);
        let mut finer = (most..most + 10).map(|most| self.ticks_within(most as f64));
        finer.find(|ticks| ticks.major.len() >= 2).unwrap_or_else(|| self.ticks_within(most as f64))
    }

    fn ticks_within(&self, most: f64) -> Ticks {
        let mut ticks = if !self.axis.categories.is_empty() {
            self.category_ticks(most)
        } else if !self.axis.log {
            self.even_ticks(self.low, self.high, most)
        } else if self.span() < 0.8 {
            self.even_ticks(self.axis.value(self.low), self.axis.value(self.high), most)
        } else {
            self.decade_ticks(most)
        };
        let inside = |share: f64| (-1e-6..=1.0 + 1e-6).contains(&share);
        ticks.major.retain(|(share, _)| inside(*share));
        ticks.minor.retain(|share| inside(*share));
        ticks
    }

    fn category_ticks(&self, most: f64) -> Ticks {
        let names = self.axis.categories.iter().enumerate();
        let every = (self.axis.categories.len() as f64 / most).ceil() as usize;
        let major = names.step_by(every).map(|(k, name)| (self.share(k as f64), name.clone())).collect();
        Ticks { heading: self.axis.name.clone(), major, minor: Vec::new() }
    }

    fn even_ticks(&self, low: f64, high: f64, most: f64) -> Ticks {
        let (low, high) = (low + self.axis.offset, high + self.axis.offset);
        let size = low.abs().max(high.abs());
        let suiting = || Shown::suiting(self.axis.unit, size / (1.0 + 2.0 * PADDING));
        let mut shown = self.axis.shown.clone().unwrap_or_else(suiting);
        let exponent = (size * shown.factor).log10().floor() as i32;
        if !(-3..5).contains(&exponent) {
            shown.factor /= 10f64.powi(exponent);
            shown.symbol = format!("{} {}", power_of_ten(exponent), shown.symbol).trim_end().into();
        }
        let step =
            round_step((high - low) * shown.factor / most).max(if self.axis.whole { 1.0 } else { 0.0 });
        let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
        let multiples =
            (low * shown.factor / step).floor() as i64..=(high * shown.factor / step).ceil() as i64;
        let tick = |multiple: i64| {
            let value = multiple as f64 * step;
            let label = if multiple == 0 { "0".into() } else { typeset(&format!("{value:.decimals$}")) };
            (self.share(value / shown.factor - self.axis.offset), label)
        };
        let major = multiples.take(100).map(tick).collect();
        Ticks { heading: shown.heading(&self.axis.name), major, minor: Vec::new() }
    }

    fn decade_ticks(&self, most: f64) -> Ticks {
        let shown = self.shown();
        let shift = shown.factor.log10();
        let (first, last) = ((self.low + shift).floor() as i32, (self.high + shift).ceil() as i32);
        let every = match (self.span() / most).ceil() {
            decades if decades <= 3.0 => decades as i32,
            decades => round_step(decades) as i32,
        };
        let labelled: &[i32] = if self.span() * 3.3 <= most && self.span() < 2.5 { &[1, 2, 5] } else { &[1] };
        let plain = first >= -3 && last <= 5;
        let mut ticks = Ticks { heading: shown.heading(&self.axis.name), ..Ticks::default() };
        for decade in first..=last {
            for digit in 1..10 {
                let share = (f64::from(decade) + f64::from(digit).log10() - shift - self.low) / self.span();
                if decade % every == 0 && labelled.contains(&digit) {
                    let label = if plain {
                        short(f64::from(digit) * 10f64.powi(decade), 3)
                    } else {
                        typeset(&format!("{digit}e{decade}"))
                    };
                    ticks.major.push((share, label));
                } else if every == 1 || (digit == 1 && every <= 5) {
                    ticks.minor.push(share);
                }
            }
        }
        ticks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, data: &[f64]) -> (String, Vec<String>) {
        let ticks = axis.scale(data.iter().copied()).ticks(6);
        (ticks.heading, ticks.major.into_iter().map(|(_, label)| label).collect())
    }

    #[test]
    fn small_ranges_get_a_prefix_and_distinct_labels() {
        let (heading, labels) = labels(Axis::new("I", Unit::Ampere), &[1.00e-7, 1.02e-7]);
        assert_eq!(heading, "I (nA)");
        assert_eq!(labels, ["100.0", "100.5", "101.0", "101.5", "102.0"]);
    }

    #[test]
    fn units_without_prefixes_get_a_power_of_ten() {
        assert_eq!(labels(Axis::new("N", Unit::PerCm3), &[1e19, 9e19]).0, "N (10¹⁹ cm⁻³)");
    }

    #[test]
    fn every_axis_has_two_labels() {
        for (start, step, most) in
            (1..40).flat_map(|a| (1..60).flat_map(move |b| (1..5).map(move |m| (a, b, m))))
        {
            let (low, high) = (f64::from(start), f64::from(start) * 1.13f64.powi(step));
            let axis = || Axis::new("I", Unit::Ampere);
            for axis in [axis().range(low, high), axis().range(-high, high), axis().log().range(low, high)] {
                assert!(axis.scale(std::iter::empty()).ticks(most).major.len() >= 2, "{axis:?}, {most}");
            }
        }
    }

    #[test]
    fn log_ticks_reach_saturation_currents() {
        let (_, labels) = labels(Axis::new("I", Unit::Ampere).log(), &[1e-35, 0.0, -1.0, 10.0]);
        assert_eq!(labels, ["10⁻³⁰", "10⁻²⁰", "10⁻¹⁰", "10⁰"]);
    }
}
