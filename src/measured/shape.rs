//! How much two columns look like a cell's curve, whatever their units and signs.

use super::curve::Curve;
use super::metrics::Metrics;
use super::options::ReadOptions;
use super::scans::sweeps;
use super::signal::{despiked, noise};
use crate::math::least_squares::{extent, largest_magnitude};
use crate::tables::Column;

/// So many points, spread over a sweep, show its shape.
const SAMPLE_POINTS: usize = 400;
/// A column that moves by less than this share of its size is a steady reading, such as a temperature.
const STEADY: f64 = 0.02;
/// Readings that scatter by this share of their range do not follow the voltage.
const SCATTERED: f64 = 0.12;
/// A cell's current never climbs back by this share of its range, as its power does.
const CLIMB: f64 = 0.35;
/// An S shape comes near the first, and nothing passes the second.
const FILL_FACTORS: std::ops::Range<f64> = 0.1..0.96;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    /// The current is no function of the voltage that a device could have.
    NoCurve,
    /// A curve without a junction's knee: a dead pixel, a short, or a part of a sweep.
    Featureless,
    Cell,
}

impl Shape {
    pub(super) fn of(curve: &Curve) -> Self {
        let (voltage, smooth) = (&curve.voltage, despiked(&curve.current));
        let inner = if smooth.len() > 20 { &smooth[2..smooth.len() - 2] } else { &smooth[..] };
        let (low, high) = extent(smooth.iter().copied());
        let climb = |(least, most): (f64, f64), &i: &f64| (least.min(i), most.max(i - least));
        let climbs = inner.iter().fold((f64::INFINITY, 0.0), climb).1 > CLIMB * (high - low);
        let is_steady = voltage[voltage.len() - 1] - voltage[0] < STEADY * largest_magnitude(voltage);
        let is_scattered = voltage.len() > 8 && noise(voltage, &curve.current) > SCATTERED * (high - low);
        if is_steady || is_scattered || high == low || (climbs && !shows_tunnelling(curve, high)) {
            Self::NoCurve
        } else if curve.shows_a_junction()
            && high - low > STEADY * largest_magnitude(&smooth)
            && curve.metrics.ff.is_none_or(|ff| FILL_FACTORS.contains(&ff))
        {
            Self::Cell
        } else {
            Self::Featureless
        }
    }
}

/// A tunnel junction makes a current climb back: in the dark after a peak that it rose to, and in the
/// light after a dip below Isc. `highest` is the greatest current.
fn shows_tunnelling(curve: &Curve, highest: f64) -> bool {
    let Metrics { peak, isc, voc, .. } = curve.metrics;
    let first = curve.voltage.partition_point(|&v| v < 0.0);
    let rises = |(_, peak): (f64, f64)| curve.current.get(first).is_some_and(|i| i.abs() < 0.6 * peak);
    peak.is_some_and(rises) || (voc.is_some() && isc.is_some_and(|isc| isc > 0.8 * highest))
}

/// A column tried as the voltage: a sample of its longest sweep.
pub(super) struct Trial(Vec<(usize, f64)>);

impl Trial {
    pub(super) fn new(voltage: &Column) -> Self {
        let entries = Vec::from_iter(voltage.readings());
        let values = Vec::from_iter(entries.iter().map(|entry| entry.1));
        if values.is_empty() {
            return Self(Vec::new());
        }
        let sweep = sweeps(&values).into_iter().rev().max_by_key(Vec::len).unwrap_or_default();
        Self(sweep.iter().step_by(sweep.len() / SAMPLE_POINTS + 1).map(|&k| entries[k]).collect())
    }

    /// The numbers as written, in the order of the rows.
    pub(super) fn points(&self, current: &Column) -> Vec<(f64, f64)> {
        self.0.iter().filter_map(|&(row, v)| Some((v, current.reading(row)?))).collect()
    }

    /// The curve in the columns' own units.
    pub(super) fn curve(&self, current: &Column) -> Option<Curve> {
        Curve::from_points(self.points(current), None, None, &ReadOptions::default()).ok()
    }

    pub(super) fn shape(&self, current: &Column) -> Shape {
        self.curve(current).map_or(Shape::NoCurve, |curve| Shape::of(&curve))
    }
}
