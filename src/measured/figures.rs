//! Sets a reading against the Isc, Voc and fill factor that its file states.

use std::ops::Range;

use super::curve::Curve;
use super::stated::{Stated, Statement, Topic};
use crate::math::least_squares::largest_magnitude;
use crate::units::format::short;
use crate::units::headings::Dimension;

/// Instruments take their figures from the nearest points or from another sweep, so they may be off by this share.
const TOLERANCE: f64 = 0.08;
/// So many stated values are tried for a table.
const MOST_VALUES: usize = 4096;
/// A dark sweep's summary is made of noise, which does not give both a Voc in V and a fill factor above these.
const LIT_FIGURES: (f64, f64) = (0.2, 0.35);
/// An Isc below this share of the largest current is stray light on a dark sweep.
const FAINT: f64 = 0.01;
const TOPICS: [Topic; 3] = [Topic::ShortCircuit, Topic::OpenCircuit, Topic::FillFactor];

pub(super) fn agree(a: f64, b: f64) -> bool {
    (a / b).abs().ln().abs() < TOLERANCE
}

/// Whether they agree once one has another prefix.
pub(super) fn agree_in_digits(a: f64, b: f64) -> bool {
    [1e-6, 1e-3, 1.0, 1e3, 1e6].iter().any(|scale| agree(a * scale, b))
}

/// One stated result.
#[derive(Clone, Copy)]
pub(super) struct Figure<'a> {
    /// In the base unit, and positive.
    pub value: f64,
    pub statement: &'a Statement,
}

impl Figure<'_> {
    pub(super) fn is_density(self) -> bool {
        self.statement.unit.is_some_and(|unit| unit.dimension == Dimension::AmperePerCm2)
    }
}

/// The results that a file states around one table.
#[derive(Clone)]
pub(super) struct Figures<'a> {
    pub stated: &'a Stated,
    /// From the table before to the table after.
    pub rows: Range<usize>,
}

impl<'a> Figures<'a> {
    /// Zero is what instruments write for a result that they do not have.
    pub(super) fn of(&self, topic: Topic) -> impl Iterator<Item = Figure<'a>> + use<'a> {
        let figures = self.stated.within(topic, self.rows.clone()).iter().flat_map(move |statement| {
            statement.values.iter().map(move |&(_, value)| {
                let scale = match topic {
                    // A fraction is often headed as percent.
                    Topic::FillFactor if value.abs() > 1.5 => 0.01,
                    Topic::FillFactor => 1.0,
                    _ => statement.scale(),
                };
                Figure { value: value.abs() * scale, statement }
            })
        });
        figures.filter(|figure| figure.value > 0.0).take(MOST_VALUES)
    }

    /// How many of Isc, Voc and the fill factor a curve of unknown units has as they are stated.
    pub(super) fn met_by(&self, curve: &Curve) -> usize {
        TOPICS.iter().filter(|&&topic| self.meets(curve, topic)).count()
    }

    pub(super) fn all_met_by(&self, curve: &Curve) -> bool {
        self.met_by(curve) == TOPICS.len()
    }

    pub(super) fn meets(&self, curve: &Curve, topic: Topic) -> bool {
        let own = own_value(curve, topic, false);
        own.is_some_and(|own| self.of(topic).any(|figure| agree_in_digits(own, figure.value)))
    }

    /// A warning if the file sums up each of `count` curves, the one at `place` as lit, and this one has
    /// none of their Vocs. Sound neighbours would hide that from `contradiction`.
    pub(super) fn lone_contradiction(&self, curve: &Curve, place: usize, count: usize) -> Option<String> {
        let stated = |topic| self.of(topic).nth(place).filter(|_| self.of(topic).count() == count);
        let (own, voc, ff) = (curve.metrics.voc?, stated(Topic::OpenCircuit)?, stated(Topic::FillFactor)?);
        let is_lit = voc.value > LIT_FIGURES.0 && (LIT_FIGURES.1..1.0).contains(&ff.value);
        (is_lit && !self.meets(curve, Topic::OpenCircuit)).then(|| {
            let [own, stated] = [own, voc.value].map(|value| short(value, 4));
            format!(
                "the reading contradicts the file: Voc is {own} V as read, but the file states {stated} for this \
                 curve; check the columns and the order of the rows"
            )
        })
    }

    /// A warning if the table's `curves` all miss a figure. A summary may be of one sweep among
    /// several, or of the `neighbours`. `is_comparable` tells which currents can be set against the curves.
    pub(super) fn contradiction(
        &self,
        curves: &[&Curve],
        neighbours: &[&Curve],
        is_comparable: impl Fn(Figure) -> bool,
    ) -> Option<String> {
        let mut misses = Vec::new();
        for topic in TOPICS {
            let own = |curve: &Curve, figure: Figure| own_value(curve, topic, figure.is_density());
            let is_met = |curves: &[&Curve], figure: Figure| {
                let is_bare = figure.statement.is_bare && topic != Topic::FillFactor;
                let agree = if is_bare { agree_in_digits } else { agree };
                curves.iter().filter_map(|curve| own(curve, figure)).any(|own| agree(own, figure.value))
            };
            let figures =
                || self.of(topic).filter(|&figure| topic != Topic::ShortCircuit || is_comparable(figure));
            if figures().any(|figure| is_met(curves, figure)) {
                continue;
            }
            let miss = figures().filter(|&figure| !is_met(neighbours, figure)).find_map(|figure| {
                let own = curves.iter().find_map(|curve| own(curve, figure))?;
                let (name, scale, unit) = match topic {
                    Topic::ShortCircuit if figure.is_density() => ("Jsc", 1e3, "mA/cm²"),
                    Topic::ShortCircuit => ("Isc", 1.0, "A"),
                    Topic::OpenCircuit => ("Voc", 1.0, "V"),
                    _ => ("FF", 100.0, "%"),
                };
                let [own, stated] = [own, figure.value].map(|value| short(value * scale, 4));
                Some(format!("{name} is {own} {unit} as read, but the file states {stated}"))
            });
            misses.extend(miss);
        }
        let states = |topic, range: Range<f64>| self.of(topic).any(|figure| range.contains(&figure.value));
        let is_faint = |figure: Figure| {
            curves.iter().any(|curve| {
                let area = curve.area.filter(|_| figure.is_density()).unwrap_or(1.0);
                figure.value * area < FAINT * largest_magnitude(&curve.current)
            })
        };
        if !self.of(Topic::ShortCircuit).any(is_faint)
            && curves.iter().chain(neighbours).all(|curve| !curve.is_lit)
            && states(Topic::OpenCircuit, LIT_FIGURES.0..f64::INFINITY)
            && states(Topic::FillFactor, LIT_FIGURES.1..1.0)
        {
            misses.push("the curve is dark as read, but the file states a lit cell's Voc and FF".into());
        }
        let cure = "check the columns, the units and the area";
        (!misses.is_empty())
            .then(|| format!("the reading contradicts the file: {}; {cure}", misses.join("; ")))
    }
}

fn own_value(curve: &Curve, topic: Topic, per_area: bool) -> Option<f64> {
    match topic {
        Topic::ShortCircuit if per_area => curve.metrics.jsc,
        Topic::ShortCircuit => curve.metrics.isc,
        Topic::OpenCircuit => curve.metrics.voc,
        _ => curve.metrics.ff,
    }
}
