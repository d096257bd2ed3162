//! The curves of a port: current, power, and the logarithm of a dark current.

use super::family::Family;
use super::names::axis;
use super::trace::{self, Member};
use crate::report::figure::{Axis, Color, Figure, Marker, Panel, Series, Style, bounds};
use crate::results::{Label, Results, Run};
use crate::units::Unit;
use crate::units::format::{quantity, typeset};

/// More markers of maximum power than this would hide the curves.
const MOST_MARKED: usize = 18;
/// Past Voc, a curve is shown down to this share of its Isc.
const TAIL: f64 = 0.25;
/// Measured points that generate less than this share of their largest value are of a dark curve.
const LEAST_LIT: f64 = 0.01;
/// The ending of the metrics of each way, and its marker.
const WAYS: [(&str, Marker); 2] = [("", Marker::Dot), ("_down", Marker::Ring)];

#[derive(Clone, Copy, PartialEq)]
enum View {
    Current,
    Power,
    Logarithm,
}

pub(super) fn figures(family: &Family) -> Vec<(&'static str, Figure)> {
    let current = family.label("current_density").or(family.label("current"));
    let (Some(current), Some(power)) = (current, family.label("power")) else { return Vec::new() };
    let mut figures = vec![("", figure(family, View::Current, current))];
    if family.runs().any(|run| run.metric("pmax").is_some()) {
        figures.push(("power", figure(family, View::Power, power)));
    }
    if family.runs().any(|run| run.metric("pmax").is_none()) {
        figures.push(("log", figure(family, View::Logarithm, current)));
    }
    figures
}

fn figure(family: &Family, view: View, label: &Label) -> Figure {
    let (curves, alone) = (Curves { view, ..Curves::new(family.results, label) }, family.single().is_some());
    let members = || family.facets.iter().flat_map(|facet| &facet.members);
    let is_marked = family.facets.iter().all(|facet| is_marked(&facet.members));
    let mut marks = family.marks();
    marks.extend(curves.marks(&Vec::from_iter(members().filter(|_| is_marked)), alone));
    let shape = |values: Vec<f64>| {
        values.into_iter().map(|y| if view == View::Logarithm { y.abs() } else { y }).collect()
    };
    let pick = |run: &Run| Some([trace::values(run, "voltage")?, shape(trace::values(run, &label.name)?)]);
    family.figure(1, marks, |_, facet| {
        let runs = Vec::from_iter(facet.members.iter().flat_map(|member| &member.runs).copied());
        let mut panel = Panel::new(Axis::new("Voltage", Unit::Volt).rooted(), curves.axis(&runs));
        panel.extend(facet.members.iter().flat_map(|member| member.lines(&pick, alone)));
        panel.extend(
            facet.members.iter().filter(|_| is_marked).flat_map(|member| curves.peaks(member, alone)),
        );
        panel
    })
}

pub(super) fn is_marked(members: &[Member]) -> bool {
    members.len() <= MOST_MARKED && members.iter().all(|member| member.runs.len() == 1)
}

/// The values of a measured curve that a plot must show: all, but for the tail of a lit one.
pub(super) fn measured_range(points: &[(f64, f64)], may_be_lit: bool) -> Option<(f64, f64)> {
    let (low, high) = bounds(points.iter().map(|point| point.1))?;
    let first = points.iter().filter(|point| point.0 > 0.0).min_by(|a, b| a.0.total_cmp(&b.0));
    Some(match first.filter(|_| may_be_lit).map(|point| point.1) {
        Some(start) if start > 0.0 && high > LEAST_LIT * -low => (low.max(-TAIL * high), high),
        Some(start) if start < 0.0 && -low > LEAST_LIT * high => (low, high.min(-TAIL * low)),
        _ => (low, high),
    })
}

/// The current, its density or the power, against the voltage.
pub(super) struct Curves<'a> {
    view: View,
    label: &'a Label,
    /// Of the current and the power where the port generates.
    sign: f64,
}

impl<'a> Curves<'a> {
    pub fn new(results: &Results, label: &'a Label) -> Self {
        let view = if label.unit == Unit::Watt { View::Power } else { View::Current };
        Self { view, label, sign: if results.load_convention { -1.0 } else { 1.0 } }
    }

    pub fn peaks(&self, member: &Member, alone: bool) -> [Series; 2] {
        let color = if alone { Color::INK } else { member.style.color };
        WAYS.map(|(way, marker)| {
            Series::new(self.maximum_power(member.run(), way), Style::markers(color, marker))
                .named(&member.name)
        })
    }

    /// The legend's entries for `peaks`.
    pub fn marks(&self, members: &[&Member], alone: bool) -> Vec<(String, Style)> {
        let first = |way| {
            members.iter().map(|member| member.run()).find(|run| self.maximum_power(run, way).is_some())
        };
        let mark = |(way, marker): (&'static str, Marker)| {
            let value = |name: &str, unit| {
                Some(typeset(&quantity(first(way)?.metric(&format!("{name}{way}"))?, unit)))
            };
            let name = if way.is_empty() && first("_down").is_some() {
                "Pmax, up".into()
            } else {
                format!("Pmax{}", way.replace('_', ", "))
            };
            let values = format!("{name}: {} at {}", value("pmax", Unit::Watt)?, value("vmp", Unit::Volt)?);
            Some(if alone {
                (values, Style::markers(Color::INK, marker))
            } else {
                (name, Style::markers(Color::GREY, marker))
            })
        };
        WAYS.into_iter().filter_map(mark).collect()
    }

    /// What a current in amperes is multiplied by to be drawn.
    fn per_ampere(&self, run: &Run) -> f64 {
        let pairs = run.column(&self.label.name).zip(run.column("current"));
        let ratio = pairs.and_then(|(drawn, amperes)| {
            drawn.iter().zip(amperes).map(|(a, b)| a / b).find(|r| r.is_normal())
        });
        ratio.unwrap_or(1.0)
    }

    /// The point to mark, if the rows reach it and it is not just the upward one again.
    fn maximum_power(&self, run: &Run, way: &str) -> Option<(f64, f64)> {
        let metric = |name: &str| run.metric(&format!("{name}{way}"));
        let (voltage, power) = (metric("vmp")?, metric("pmax")?);
        let (low, high) = bounds(run.column("voltage")?.iter().copied())?;
        let repeated = !way.is_empty() && (power / run.metric("pmax")? - 1.0).abs() < 1e-6;
        let height = match self.view {
            _ if repeated || !(low..=high).contains(&voltage) => return None,
            View::Current => power / voltage * self.per_ampere(run),
            View::Power => power,
            View::Logarithm => return None,
        };
        Some((voltage, self.sign * height))
    }

    /// Exponential tails are cut off, so that they do not flatten the part of the curve that matters.
    pub fn axis(&self, all: &[&Run]) -> Axis {
        let runs = || all.iter().copied();
        let values = || runs().filter_map(|run| run.column(&self.label.name)).flatten().copied();
        let (low, high) = bounds(values()).unwrap_or((0.0, 0.0));
        if self.view == View::Logarithm {
            return self.logarithmic_axis(all);
        }
        let largest = |metric: &str| {
            let scale = |run| if self.view == View::Power { 1.0 } else { self.per_ampere(run) };
            bounds(runs().filter_map(|run| Some(run.metric(metric)?.abs() * scale(run)))).map(|range| range.1)
        };
        let (against, along) = match (self.view, largest("isc"), largest("peak_current")) {
            (View::Power, ..) => {
                largest("pmax").map_or((f64::MAX, f64::MAX), |power| (0.2 * power, 2.0 * power))
            }
            (_, Some(isc), _) => (TAIL * isc, 3.0 * isc),
            (_, None, Some(peak)) => (1.4 * peak, 0.7 * peak),
            _ => (f64::MAX, f64::MAX),
        };
        let generating = runs().find_map(|run| run.metric("voc")).map_or(1.0, f64::signum);
        let upright = self.sign * if self.view == View::Power { 1.0 } else { generating } > 0.0;
        let (floor, ceiling) = if upright { (-against, along) } else { (-along, against) };
        let (bottom, top) = (low.max(floor), high.min(ceiling));
        if bottom >= top {
            return axis(self.label);
        }
        let span = top - bottom;
        // A curve that ends at Voc ends on the frame, whatever the rounding there.
        let edge = |end: f64, cut: bool, outward: f64| match end {
            _ if end * outward < 1e-4 * span => 0.0,
            _ if cut => end,
            _ => end + 0.06 * outward * end.abs().max(span),
        };
        axis(self.label).range(edge(bottom, low < floor, -1.0), edge(top, high > ceiling, 1.0))
    }

    /// The current at 0 V is rounding, and does not set the range.
    fn logarithmic_axis(&self, runs: &[&Run]) -> Axis {
        let columns = runs.iter().filter_map(|run| run.column("voltage").zip(run.column(&self.label.name)));
        let rows = columns.flat_map(|(voltages, currents)| voltages.iter().zip(currents));
        let sizes =
            rows.filter(|(voltage, current)| voltage.abs() > 1e-9 && **current != 0.0).map(|row| row.1.abs());
        let name = if self.label.unit == Unit::Ampere { "|Current|" } else { "|Current density|" };
        let axis = Axis::new(name, self.label.unit).log();
        bounds(sizes).map_or(axis.clone(), |(low, high)| axis.range(low / 2.0, high * 2.0))
    }
}
