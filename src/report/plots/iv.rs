//! The curves of a port: current, power, and the logarithm of a dark current.

use super::family::{Facet, Family};
use super::{axis, place, trace};
use crate::report::figure::{Axis, Color, Figure, Marker, Panel, Series, Style, bounds};
use crate::results::{Label, Run};
use crate::units::Unit;
use crate::units::format::{quantity, typeset};

/// More markers of maximum power than this would hide the curves.
const MOST_MARKED: usize = 18;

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
    let single = family.single();
    let sign = if family.results.load_convention { -1.0 } else { 1.0 };
    let curves = Curves { view, label, sign };
    let runs: Vec<&Run> = family.runs().collect();
    let mut marks = family.marks();
    let marked = family.facets.iter().all(|facet| facet.members.len() <= MOST_MARKED);
    let peaks = [("", Marker::Dot), ("_down", Marker::Ring)].map(|(way, marker)| {
        let shown = marked && runs.iter().any(|run| curves.maximum_power(run, way).is_some());
        shown.then_some((way, marker))
    });
    for (way, marker) in peaks.into_iter().flatten() {
        let name = format!("maximum power{}", way.replace('_', ", "));
        let values =
            single.and_then(|run| run.metric(&format!("pmax{way}")).zip(run.metric(&format!("vmp{way}"))));
        let name = values.map_or(name.clone(), |(power, voltage)| {
            let name = if peaks[1].is_none() {
                &name
            } else if way.is_empty() {
                "Pmax up"
            } else {
                "Pmax down"
            };
            format!(
                "{name}: {} at {}",
                typeset(&quantity(power, Unit::Watt)),
                typeset(&quantity(voltage, Unit::Volt))
            )
        });
        marks.push((name, Style::markers(if single.is_some() { Color::INK } else { Color::GREY }, marker)));
    }
    let (inside, outside) = if single.is_some() { (marks, Vec::new()) } else { (Vec::new(), marks) };
    family.figure(1, outside, |_, facet| {
        let mut panel = Panel::new(Axis::new("Voltage", Unit::Volt).rooted(), curves.axis(facet));
        for &(run, style) in &facet.members {
            let Some(y) = place(run, &label.name) else { continue };
            let shape = if view == View::Logarithm { f64::abs } else { std::convert::identity };
            panel.extend(trace::lines(run, [0, y], style, single.is_some(), shape));
        }
        for (&(run, _), (way, marker)) in
            facet.members.iter().flat_map(|m| peaks.iter().flatten().map(move |p| (m, p)))
        {
            let color = if single.is_some() { Color::INK } else { family.key.color(run) };
            panel.add(Series::new(curves.maximum_power(run, way), Style::markers(color, *marker)));
        }
        panel.extend(inside.iter().map(|(name, style)| Series::new([], *style).label(name)));
        panel
    })
}

struct Curves<'a> {
    view: View,
    label: &'a Label,
    /// Of the current and the power where the port generates.
    sign: f64,
}

impl Curves<'_> {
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
    fn axis(&self, facet: &Facet) -> Axis {
        let runs = || facet.members.iter().map(|member| member.0);
        let values = || runs().filter_map(|run| run.column(&self.label.name)).flatten().copied();
        let (low, high) = bounds(values()).unwrap_or((0.0, 0.0));
        if self.view == View::Logarithm {
            return self.logarithmic_axis(facet);
        }
        let largest = |metric: &str| {
            let scale = |run| if self.view == View::Power { 1.0 } else { self.per_ampere(run) };
            bounds(runs().filter_map(|run| Some(run.metric(metric)?.abs() * scale(run)))).map(|range| range.1)
        };
        let (against, along) = match (self.view, largest("isc"), largest("peak_current")) {
            (View::Power, ..) => {
                largest("pmax").map_or((f64::MAX, f64::MAX), |power| (0.2 * power, 2.0 * power))
            }
            (_, Some(isc), _) => (0.25 * isc, 3.0 * isc),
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
    fn logarithmic_axis(&self, facet: &Facet) -> Axis {
        let columns = facet
            .members
            .iter()
            .filter_map(|(run, _)| run.column("voltage").zip(run.column(&self.label.name)));
        let rows = columns.flat_map(|(voltages, currents)| voltages.iter().zip(currents));
        let sizes =
            rows.filter(|(voltage, current)| voltage.abs() > 1e-9 && **current != 0.0).map(|row| row.1.abs());
        let name = if self.label.unit == Unit::Ampere { "|Current|" } else { "|Current density|" };
        let axis = Axis::new(name, self.label.unit).log();
        bounds(sizes).map_or(axis.clone(), |(low, high)| axis.range(low / 2.0, high * 2.0))
    }
}
