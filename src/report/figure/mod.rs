//! Figures: say what to draw, in base units, and get SVG or PNG.
//!
//! A `Figure` is laid out into a `scene` of plain shapes, which `svg` and `raster` hand to plotters'
//! backends. Ranges, ticks and clipping are done here because plotters' own charts hang on empty ranges,
//! clamp lines instead of clipping them and round them to whole pixels. Points that are not finite, or not
//! positive on a log axis, leave a gap.

mod axis;
mod color;
mod key;
mod layout;
mod panel;
mod path;
mod raster;
mod scene;
mod svg;
#[cfg(test)]
mod tests;

pub(crate) use axis::{Axis, bounds};
pub(crate) use color::Color;
pub(crate) use key::ColorBar;

/// A file format for figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ImageFormat {
    Svg,
    Png,
}

impl ImageFormat {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
        }
    }
}

/// Panels in a grid, under one title and beside one key.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figure {
    title: Option<String>,
    caption: Option<String>,
    columns: usize,
    panels: Vec<Panel>,
    legend: Legend,
    color_bar: Option<ColorBar>,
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

    /// Small print under the panels.
    pub(crate) fn caption(mut self, caption: impl Into<String>) -> Self {
        self.caption = Some(caption.into()).filter(|caption| !caption.is_empty());
        self
    }

    /// A legend for all panels, to their right. A labelled `Series` goes into its own panel's legend.
    pub(crate) fn legend(mut self, legend: Legend) -> Self {
        self.legend = legend;
        self
    }

    pub(crate) fn color_bar(mut self, bar: ColorBar) -> Self {
        self.color_bar = Some(bar);
        self
    }

    pub(crate) fn render(&self, format: ImageFormat) -> std::io::Result<Vec<u8>> {
        let scene = layout::compose(self);
        match format {
            ImageFormat::Svg => svg::render(&scene).map(String::into_bytes),
            ImageFormat::Png => raster::render(&scene),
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
    bars: Vec<Bar>,
    heat: Option<HeatMap>,
    height: f64,
    equal_scales: bool,
}

#[derive(Clone, Copy, Debug)]
struct Bar {
    from: f64,
    to: f64,
    height: f64,
}

#[derive(Clone, Debug)]
struct HeatMap {
    nx: usize,
    values: Vec<f64>,
    bar: ColorBar,
    aspect: f64,
}

impl Panel {
    pub(crate) fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            title: None,
            series: Vec::new(),
            bars: Vec::new(),
            heat: None,
            height: 1.0,
            equal_scales: false,
        }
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
        let bar = |(place, height): (usize, f64)| {
            let from = (first + place as f64) * width;
            Bar { from, to: from + width, height }
        };
        Self { bars: counts.into_iter().enumerate().map(bar).collect(), ..Self::new(x, y.with_zero()) }
    }

    /// `values` in rows of `nx`, from the top row down as in a picture, over a rectangle of `size` (cm).
    pub(crate) fn heat_map(size: (f64, f64), nx: usize, values: Vec<f64>, quantity: Axis) -> Self {
        let along = |name, length| Axis::new(name, crate::units::Unit::Cm).range(0.0, length);
        let bar = ColorBar::for_areas(quantity, values.iter().copied());
        let heat = HeatMap { nx: nx.max(1), values, bar, aspect: size.1 / size.0 };
        Self { heat: Some(heat), ..Self::new(along("x", size.0), along("y", size.1).reversed()) }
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marker {
    Dot,
    Ring,
}

/// How a series looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    color: Color,
    stroke: Option<Stroke>,
    marker: Option<Marker>,
    /// A factor on the usual width of lines and size of markers.
    weight: f64,
    arrows: bool,
}

impl Style {
    pub(crate) fn line(color: Color) -> Self {
        Self { color, stroke: Some(Stroke::Solid), marker: None, weight: 1.0, arrows: false }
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

    pub(crate) fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// Whether it is one of so many lines that they are drawn thin.
    pub(crate) fn is_thin(self) -> bool {
        self.weight < 0.6
    }

    /// Arrowheads along the line show the order of its points.
    pub(crate) fn arrows(self) -> Self {
        Self { arrows: true, ..self }
    }
}

/// Points, joined or marked.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    points: Vec<(f64, f64)>,
    style: Style,
    label: Option<String>,
    /// A line across the panel at the x of its one point.
    vertical: bool,
}

impl Series {
    pub(crate) fn new(points: impl IntoIterator<Item = (f64, f64)>, style: Style) -> Self {
        Self { points: points.into_iter().collect(), style, label: None, vertical: false }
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
