//! Figures: say what to draw, in base units, and get SVG, PNG or PDF.
//!
//! A `Figure` is laid out into a `scene` of plain shapes, which `vector` and `raster` hand to plotters'
//! backends. Ranges, ticks and clipping are done here because plotters' own charts hang on empty ranges,
//! clamp lines instead of clipping them and round them to whole pixels. Points that are not finite, or not
//! positive on a log axis, leave a gap.

mod axis;
mod color;
mod describe;
mod heat;
mod key;
mod layout;
mod panel;
mod path;
mod pdf;
mod raster;
mod scene;
mod shortcomings;
mod svg;
#[cfg(test)]
mod tests;
mod vector;

pub(crate) use axis::{Axis, bounds};
pub(crate) use color::Color;
pub(crate) use key::ColorBar;

use crate::results::chart::{Chart, DataSet, LegendPlace, Paper};
use heat::HeatMap;

const BAR_COLOR: Color = Color(0x7f, 0xb8, 0xd8);
/// Of a bar's place, this share stays free on each side.
const BAR_GAP: f64 = 0.04;

/// A file format for figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ImageFormat {
    Svg,
    Png,
    Pdf,
}

impl ImageFormat {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
            Self::Pdf => "pdf",
        }
    }
}

/// Panels in a grid, under one title and beside one key.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figure {
    /// That of the plot, if the user has asked for it.
    name: Option<String>,
    title: Option<String>,
    /// The first line of the small print: what it is of.
    source: Option<String>,
    caption: Option<String>,
    columns: usize,
    panels: Vec<Panel>,
    legend: Legend,
    legend_place: LegendPlace,
    color_bar: Option<ColorBar>,
    paper: Paper,
}

/// Names for styles of line and marker.
#[derive(Clone, Debug, Default)]
pub(crate) struct Legend {
    pub title: Option<String>,
    pub entries: Vec<(String, Style)>,
}

impl Figure {
    /// The panels fill rows of `columns`.
    pub(crate) fn new(panels: Vec<Panel>, columns: usize) -> Self {
        Self { columns: columns.clamp(1, panels.len().max(1)), panels, ..Self::default() }
    }

    pub(crate) fn title(mut self, title: impl Into<String>) -> Self {
        self.title = Some(title.into()).filter(|title| !title.is_empty());
        self
    }

    pub(crate) fn source(self, source: Option<String>) -> Self {
        Self { source, ..self }
    }

    /// Adds a sentence to the small print under the panels.
    pub(crate) fn caption(mut self, sentence: impl Into<String>) -> Self {
        let caption = format!("{} {}", self.caption.unwrap_or_default(), sentence.into());
        self.caption = Some(caption.trim().to_owned()).filter(|caption| !caption.is_empty());
        self
    }

    /// With the size, the axes and the legend that the user has set.
    pub(crate) fn styled(mut self, chart: &Chart) -> Self {
        for panel in &mut self.panels {
            (panel.x, panel.y) = (panel.x.clone().styled(&chart.x), panel.y.clone().styled(&chart.y));
            panel.equal_scales &= chart.x.limits == [None; 2] && chart.y.limits == [None; 2];
            panel.equal_scales &= !panel.x.is_log() && !panel.y.is_log();
            if let Some(heat) = &mut panel.heat {
                heat.quantity = heat.quantity.take().map(|axis| axis.styled(&chart.z));
            }
        }
        let figure =
            Self { name: Some(chart.name.clone()), paper: chart.paper, legend_place: chart.legend, ..self };
        chart.title.iter().fold(figure, |figure, title| figure.title(title))
    }

    /// A legend for all panels. A labelled `Series` goes into its own panel's legend.
    pub(crate) fn legend(mut self, legend: Legend) -> Self {
        self.legend = legend;
        self
    }

    pub(crate) fn color_bar(mut self, bar: ColorBar) -> Self {
        self.color_bar = Some(bar);
        self
    }

    fn with_shared_prefixes(&self) -> Self {
        let mut figure = self.clone();
        let (mut across, mut upright) = (Vec::new(), Vec::new());
        for panel in &mut figure.panels {
            let (x, y) = panel::scales(panel);
            let Panel { x: x_axis, y: y_axis, heat, .. } = panel;
            across.push((x_axis, x));
            let bar = heat.as_ref().and_then(HeatMap::bar).map(|bar| bar.scale);
            match heat.as_mut().and_then(|heat| heat.quantity.as_mut()).zip(bar) {
                Some(colored) => {
                    upright.push(colored);
                    across.push((y_axis, y));
                }
                None => upright.push((y_axis, y)),
            }
        }
        Axis::share_prefixes(&mut across);
        Axis::share_prefixes(&mut upright);
        figure
    }

    fn page(&self) -> scene::Page {
        if self.panels.len() > 1 {
            layout::compose(&self.with_shared_prefixes())
        } else {
            layout::compose(self)
        }
    }

    pub(crate) fn render(&self, format: ImageFormat) -> std::io::Result<Vec<u8>> {
        match format {
            ImageFormat::Svg => svg::render(&self.page()).map(String::into_bytes),
            ImageFormat::Png => raster::render(&self.page(), self.paper.dots_per_inch()),
            ImageFormat::Pdf => pdf::render(&self.page()),
        }
    }
}

/// One pair of axes and what is drawn in them.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    x: Axis,
    y: Axis,
    title: Option<String>,
    series: Vec<Series>,
    heat: Option<HeatMap>,
    height: f64,
    equal_scales: bool,
}

impl Panel {
    pub(crate) fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, title: None, series: Vec::new(), heat: None, height: 1.0, equal_scales: false }
    }

    /// How often `values` fall into bins of a round width.
    pub(crate) fn histogram(x: Axis, y: Axis, values: &[f64]) -> Self {
        let (low, high) = axis::bounds(values.iter().copied()).map_or((0.0, 1.0), axis::widened);
        let bins = (3.5 * (values.len() as f64).cbrt()).clamp(5.0, 60.0);
        let width = axis::round_step((high - low) / bins);
        let first = (low / width).floor();
        let bin = |value: f64| ((value / width).floor() - first) as usize;
        let mut counts = vec![0.0; bin(high) + 1];
        values.iter().filter(|value| value.is_finite()).for_each(|&value| counts[bin(value)] += 1.0);
        let centres = (0..counts.len()).map(|place| (first + place as f64 + 0.5) * width);
        Self::bars(x, y, centres.zip(counts), width)
    }

    /// A bar of this width from zero to each point.
    pub(crate) fn bars(x: Axis, y: Axis, points: impl Iterator<Item = (f64, f64)>, width: f64) -> Self {
        let half = (0.5 - BAR_GAP) * width;
        let bar = |(x, y): (f64, f64)| {
            Series::rectangle((x - half, 0.0), (x + half, y), Style::area(BAR_COLOR, 1.0))
        };
        Self { series: points.map(bar).collect(), ..Self::new(x, y.with_zero()) }
    }

    /// `values` in rows of `nx`, from the top row down as in a picture, between two corners. In place of
    /// a `quantity`, ones and zeros have the words for what a one means.
    pub(crate) fn picture(
        [x, y]: [Axis; 2],
        [from, to]: [(f64, f64); 2],
        (nx, values): (usize, Vec<f64>),
        quantity: Result<Axis, &str>,
    ) -> Self {
        let centres = |from: f64, to: f64, count: usize| {
            (0..count).map(|place| from + (to - from) * (place as f64 + 0.5) / count as f64).collect()
        };
        let (xs, ys) = (centres(from.0, to.0, nx), centres(from.1, to.1, values.len() / nx));
        let (flag, aspect) =
            (quantity.as_ref().err().copied().unwrap_or_default().into(), (to.1 - from.1) / (to.0 - from.0));
        let heat = HeatMap { xs, ys, values, quantity: quantity.ok(), flag, aspect: Some(aspect) };
        Self { heat: Some(heat), ..Self::new(x.range(from.0, to.0), y.range(from.1, to.1).reversed()) }
    }

    /// Colours and contours of `values`, in a row for each of `ys`. Both lists rise.
    pub(crate) fn surface([x, y, quantity]: [Axis; 3], [xs, ys, values]: [Vec<f64>; 3]) -> Self {
        let spanning = |axis: Axis, centres: &[f64]| {
            let (low, high) = heat::edges(centres, axis.is_log());
            // The outer cells must not reach a negative light or resistance.
            let floor = if centres[0] >= 0.0 && axis.has_true_zero() { 0.0 } else { f64::MIN };
            axis.range(low.max(floor), high)
        };
        let panel = Self::new(spanning(x, &xs), spanning(y, &ys));
        let heat = HeatMap { xs, ys, values, quantity: Some(quantity), flag: String::new(), aspect: None };
        Self { heat: Some(heat), ..panel }
    }

    fn entries(&self) -> impl Iterator<Item = (String, Style)> {
        self.series.iter().filter_map(|series| Some((series.label.clone()?, series.style)))
    }

    pub(crate) fn title(mut self, title: impl Into<String>) -> Self {
        self.title = Some(title.into());
        self
    }

    /// The height, as a share of the usual one.
    pub(crate) fn height(mut self, share: f64) -> Self {
        self.height = share;
        self
    }

    /// One unit is as long on both axes, so that circles are round.
    pub(crate) fn equal_scales(mut self) -> Self {
        self.equal_scales = true;
        self
    }

    /// Gives panels of the same quantities the same ranges, so that they can be compared by eye.
    pub(crate) fn share_ranges(panels: &mut [Self]) {
        if panels.len() < 2 {
            return;
        }
        let (x, y): (Vec<_>, Vec<_>) = panels.iter().map(panel::scales).unzip();
        let (x, y) = (axis::Scale::common(&x), axis::Scale::common(&y));
        for panel in panels {
            panel.x.range = x.or(panel.x.range);
            panel.y.range = y.or(panel.y.range);
        }
    }

    pub(crate) fn add(&mut self, series: Series) {
        self.series.push(series);
    }

    pub(crate) fn extend(&mut self, series: impl IntoIterator<Item = Series>) {
        self.series.extend(series);
    }

    pub(crate) fn with(mut self, series: Series) -> Self {
        self.add(series);
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stroke {
    Solid,
    Dashed,
    Dotted,
    LongDashed,
}

impl Stroke {
    pub(crate) fn nth(place: usize) -> Self {
        [Self::Solid, Self::Dashed, Self::Dotted, Self::LongDashed][place % 4]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marker {
    Dot,
    Ring,
    Square,
    Triangle,
    Diamond,
}

impl Marker {
    /// The open ones, for measured points.
    pub(crate) fn nth(place: usize) -> Self {
        [Self::Ring, Self::Square, Self::Triangle, Self::Diamond][place % 4]
    }
}

/// How a series looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub color: Color,
    stroke: Option<Stroke>,
    marker: Option<Marker>,
    /// A factor on the usual width of lines and size of markers.
    weight: f64,
    /// The colour of its arrowheads.
    arrows: Option<Color>,
    /// The opacity of the area that its points enclose.
    fill: Option<f64>,
}

impl Style {
    pub(crate) fn line(color: Color) -> Self {
        Self { color, stroke: Some(Stroke::Solid), marker: None, weight: 1.0, arrows: None, fill: None }
    }

    pub(crate) fn area(color: Color, opacity: f64) -> Self {
        Self { stroke: None, fill: Some(opacity), ..Self::line(color) }
    }

    /// A pale, broad line that still shows where a usual one is drawn on top of it.
    pub(crate) fn underlay(self) -> Self {
        Self { color: self.color.pale(), weight: 2.6 * self.weight, arrows: Some(self.color), ..self }
    }

    pub(crate) fn markers(color: Color, marker: Marker) -> Self {
        Self { stroke: None, ..Self::line(color).marker(marker) }
    }

    pub(crate) fn stroke(self, stroke: Stroke) -> Self {
        Self { stroke: Some(stroke), ..self }
    }

    pub(crate) fn marker(self, marker: Marker) -> Self {
        Self { marker: Some(marker), ..self }
    }

    pub(crate) fn colored(self, color: Color) -> Self {
        Self { color, ..self }
    }

    pub(crate) fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// Whether it is one of so many lines that they are drawn thin.
    pub(crate) fn is_thin(self) -> bool {
        self.weight < 0.6
    }

    /// Arrowheads along the line show the order of its points.
    pub(crate) fn arrows(self) -> Self {
        Self { arrows: Some(self.color), ..self }
    }
}

/// Points, joined or marked.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    points: Vec<(f64, f64)>,
    style: Style,
    label: Option<String>,
    /// What the report calls it under the pointer.
    name: Option<String>,
    /// A line across the panel at the x of its one point.
    vertical: bool,
    /// The user gave its points, and is told if none is in view.
    is_data: bool,
}

impl Series {
    pub(crate) fn new(points: impl IntoIterator<Item = (f64, f64)>, style: Style) -> Self {
        Self {
            points: points.into_iter().collect(),
            style,
            label: None,
            name: None,
            vertical: false,
            is_data: false,
        }
    }

    pub(crate) fn rectangle(from: (f64, f64), to: (f64, f64), style: Style) -> Self {
        Self::new([from, (from.0, to.1), to, (to.0, from.1), from], style)
    }

    pub(crate) fn named(self, name: &str) -> Self {
        Self { name: (!name.is_empty()).then(|| name.to_owned()), ..self }
    }

    pub(crate) fn data(set: &DataSet, style: Style) -> Self {
        Self { is_data: true, ..Self::new(set.points.iter().copied(), style).named(&set.label) }
    }

    pub(crate) fn of(x: &[f64], y: &[f64], style: Style) -> Self {
        Self::new(x.iter().copied().zip(y.iter().copied()), style)
    }

    pub(crate) fn vertical(x: f64, style: Style) -> Self {
        Self { vertical: true, ..Self::new([(x, f64::NAN)], style) }
    }

    /// Names the series in its panel's legend.
    pub(crate) fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }
}
