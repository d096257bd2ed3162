//! Figures of measured curves, and of a fit with its residuals.

use std::path::Path;

use crate::fit::Fit;
use crate::fit::contours::{Contours, LEVELS};
use crate::math::least_squares::{extent, largest_magnitude};
use crate::measured::Curve;
use crate::report::figure::{Axis, Color, Figure, Legend, Marker, Panel, Series, Stroke, Style};
use crate::report::{plots, spread};
use crate::units::Unit;
use crate::units::format::{quantity, typeset};

/// More markers than this only hide one another.
const MARKERS: usize = 2000;
/// Curves in one figure, and in its legend.
const CURVES: (usize, usize) = (200, 3 * Color::DISTINCT);

/// How a kind of curve is drawn.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Lit,
    /// The size of the current, over its decades.
    Dark,
    /// With the forward current positive.
    Tunnel,
}

impl View {
    fn of(curve: &Curve) -> Self {
        match curve.metrics.peak {
            _ if curve.is_lit => Self::Lit,
            Some(_) => Self::Tunnel,
            None => Self::Dark,
        }
    }

    fn axis(self, per_area: bool) -> Axis {
        let (name, unit) =
            if per_area { ("Current density", Unit::AmperePerCm2) } else { ("Current", Unit::Ampere) };
        if self == Self::Dark { Axis::new(format!("|{name}|"), unit).log() } else { Axis::new(name, unit) }
    }

    fn shown(self, current: f64) -> f64 {
        match self {
            Self::Lit => current,
            Self::Dark => current.abs(),
            Self::Tunnel => -current,
        }
    }

    fn series(self, points: impl IntoIterator<Item = (f64, f64)>, area: Option<f64>, style: Style) -> Series {
        Series::new(points.into_iter().map(|(v, i)| (v, self.shown(i) / area.unwrap_or(1.0))), style)
    }
}

pub(super) fn points(x: &[f64], y: &[f64]) -> Vec<(f64, f64)> {
    spread(&Vec::from_iter(x.iter().copied().zip(y.iter().copied())), MARKERS)
}

fn file_name(curve: &Curve) -> String {
    Path::new(&curve.file).file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn voltage_axis() -> Axis {
    Axis::new("Voltage", Unit::Volt)
}

/// As far to either side of zero.
pub(super) fn residual_axis(residuals: &[f64], unit: Unit) -> Axis {
    let largest = 1.05 * largest_magnitude(residuals);
    let decade = 10f64.powf(largest.log10().floor());
    let reach = [2.0, 4.0, 10.0].map(|round| round * decade).into_iter().find(|&reach| reach >= largest);
    let reach = reach.unwrap_or(1.0);
    Axis::new("Residual", unit).range(-reach, reach)
}

/// A panel for each kind of curve, with the maximum power points marked.
pub(crate) fn of_curves(all: &[Curve]) -> Figure {
    let curves = spread(&Vec::from_iter(all), CURVES.0);
    let per_area = curves.iter().all(|curve| curve.area.is_some());
    let is_one_file = curves.iter().all(|curve| curve.file == curves[0].file);
    let style = |k: usize| Style::line(Color::nth(k)).stroke(Stroke::nth(k / Color::DISTINCT));
    let panel = |view: View| {
        let own: Vec<_> = curves.iter().enumerate().filter(|(_, curve)| View::of(curve) == view).collect();
        let mut panel = Panel::new(voltage_axis(), view.axis(per_area));
        for (k, curve) in &own {
            let area = curve.area.filter(|_| per_area);
            panel.add(view.series(points(&curve.voltage, &curve.current), area, style(*k)));
            let best = curve.metrics.vmp.zip(curve.metrics.imp);
            panel.add(view.series(best, area, Style::markers(Color::nth(*k), Marker::Dot)));
        }
        (!own.is_empty()).then_some(panel)
    };
    let name = |curve: &Curve| match curves.iter().filter(|other| other.file == curve.file).count() {
        _ if is_one_file => curve.name.clone(),
        1 => file_name(curve),
        _ => format!("{}: {}", file_name(curve), curve.name),
    };
    let mut figure =
        Figure::new([View::Lit, View::Dark, View::Tunnel].into_iter().filter_map(panel).collect(), 2);
    if (2..=CURVES.1).contains(&curves.len()) {
        let entries = curves.iter().enumerate().map(|(k, curve)| (name(curve), style(k))).collect();
        figure = figure.legend(Legend { title: None, entries });
    } else if curves.len() < all.len() {
        figure = figure.caption(format!("{} of {} curves", curves.len(), all.len()));
    }
    figure.title(curves.first().filter(|_| is_one_file).map(|curve| file_name(curve)).unwrap_or_default())
}

/// The readings and the fitted curve, above the residuals.
pub(crate) fn of_fit(fit: &Fit) -> Figure {
    let (curve, view) = (&fit.curve, View::of(&fit.curve));
    let weight = if curve.voltage.len() + fit.excluded.len() > 150 { 0.5 } else { 0.9 };
    let marks = Style::markers(Color::nth(0), Marker::Ring).weight(weight);
    let mut current_axis = view.axis(curve.area.is_some());
    if view == View::Dark {
        // The fitted current passes through zero, which would stretch the axis without end.
        let readings = curve.current.iter().chain(fit.excluded.iter().map(|point| &point.1));
        let (low, high) = extent(readings.map(|i| i.abs() / curve.area.unwrap_or(1.0)).filter(|&i| i > 0.0));
        let floor = fit.relative_above.unwrap_or(0.0) / curve.area.unwrap_or(1.0);
        current_axis = current_axis.range(low.max(1e-3 * floor) / 2.0, 2.0 * high);
    }
    let mut upper = Panel::new(voltage_axis(), current_axis);
    if let Some((volts, amperes)) = fit.fitted.vmp.zip(fit.fitted.imp).filter(|_| view == View::Lit) {
        let (corner, power) =
            ((volts, amperes / curve.area.unwrap_or(1.0)), typeset(&quantity(volts * amperes, Unit::Watt)));
        upper.add(
            Series::rectangle((0.0, 0.0), corner, Style::area(Color::nth(4), 0.2))
                .label(format!("Pmax: {power}")),
        );
    }
    upper = upper
        .with(view.series(points(&curve.voltage, &curve.current), curve.area, marks).label("measured"))
        .with(view.series(fit.line.iter().copied(), curve.area, Style::line(Color::nth(1))).label("fitted"));
    if !fit.excluded.is_empty() {
        let grey = Style::markers(Color::GREY, Marker::Dot).weight(0.7 * weight);
        upper.add(view.series(spread(&fit.excluded, MARKERS), curve.area, grey).label("excluded"));
    }

    let (unit, area) = match (fit.relative_above, curve.area) {
        (Some(_), _) => (Unit::Fraction, 1.0),
        (None, Some(area)) => (Unit::AmperePerCm2, area),
        (None, None) => (Unit::Ampere, 1.0),
    };
    let residual = |(&measured, &fitted): (&f64, &f64)| {
        let sign = if view == View::Dark { fitted.signum() } else { view.shown(1.0) };
        sign * (measured - fitted) / fit.relative_above.map_or(area, |floor| measured.hypot(floor))
    };
    let residuals: Vec<f64> = curve.current.iter().zip(&fit.current).map(residual).collect();
    // Points with no residual leave a gap, and keep the two voltage axes alike.
    let gaps = spread(&fit.excluded, MARKERS).into_iter().map(|point| (point.0, f64::NAN));
    let lower = Panel::new(voltage_axis(), residual_axis(&residuals, unit))
        .with(Series::new(gaps, marks))
        .with(Series::new(points(&curve.voltage, &residuals), marks))
        .height(0.45);
    let title = [file_name(curve), curve.name.clone()].into_iter().filter(|part| !part.is_empty());
    let rmse = typeset(&quantity(fit.rmse, Unit::Ampere));
    let caption = format!(
        "Model: {}. RMSE {rmse}, R² {:.6}. Residual: measured less fitted.",
        fit.model_name(),
        fit.r2
    );
    Figure::new(vec![upper, lower], 1).title(Vec::from_iter(title).join(": ")).caption(caption)
}

/// A panel for each pair of parameters that has contours.
pub(crate) fn of_contours(fit: &Fit) -> Option<Figure> {
    let (best, line) =
        (Style::markers(Color::INK, Marker::Dot).weight(0.7), |level| Style::line(Color::nth(level)));
    let panel = |Contours { parameters, is_log, lines }: &Contours| {
        let [x, y] = [0, 1].map(|k| {
            let axis = Axis::new(parameters[k].name(), parameters[k].unit);
            if is_log[k] { axis.log() } else { axis }
        });
        let mut panel =
            Panel::new(x, y).with(Series::new([(parameters[0].value, parameters[1].value)], best));
        for (level, pieces) in lines.iter().enumerate() {
            panel.extend(pieces.iter().map(|piece| Series::new(piece.iter().copied(), line(level))));
        }
        panel
    };
    let levels = LEVELS
        .iter()
        .enumerate()
        .map(|(level, (chance, rise))| (format!("{chance} % (Δχ² = {rise:.1})"), line(level)));
    let legend =
        Legend { title: None, entries: [("best fit".to_owned(), best)].into_iter().chain(levels).collect() };
    let figure =
        Figure::new(fit.contours.iter().map(panel).collect(), plots::columns_for(fit.contours.len()));
    let caption = format!(
        "{}, {} model. The other parameters are fitted anew at each point.",
        file_name(&fit.curve),
        fit.model_name()
    );
    (!fit.contours.is_empty()).then(|| figure.legend(legend).caption(caption))
}
