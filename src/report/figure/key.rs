//! Legends and colour bars, each drawn with its top left corner at the origin.

use super::axis::Scale;
use super::scene::{
    Anchor, Image, LEADING, NORMAL, Rect, SMALL, Scene, Shape, shortened, text_width, wrapped,
};
use super::{Axis, Color, Legend, Style, path};

pub(super) const TICK: f64 = 4.5;

const SAMPLE_LENGTH: f64 = 26.0;
const ROW_HEIGHT: f64 = 16.5;
/// Between a sample and its label.
const SPACE: f64 = 6.0;
pub(super) const WIDEST_LEGEND: f64 = 330.0;
const BAR_WIDTH: f64 = 14.0;
const BAR_STEPS: usize = 128;

/// Colours for the values of one quantity.
#[derive(Clone, Debug)]
pub(crate) struct ColorBar {
    pub(super) scale: Scale,
    /// The share of the ramp that it uses.
    reach: f64,
}

impl ColorBar {
    /// A bar for lines that spans `values`, unless the axis has its own range.
    pub(crate) fn new(axis: Axis, values: impl Iterator<Item = f64>) -> Self {
        Self { scale: axis.tight().scale(values), reach: Color::LAST_FOR_LINES }
    }

    /// As `new`, with the light colours too.
    pub(super) fn for_areas(axis: Axis, values: impl Iterator<Item = f64>) -> Self {
        Self { reach: 1.0, ..Self::new(axis, values) }
    }

    fn at(&self, share: f64) -> Color {
        Color::ramp(self.reach * share.clamp(0.0, 1.0))
    }

    pub(crate) fn color(&self, value: f64) -> Color {
        Some(self.scale.share(value))
            .filter(|share| share.is_finite())
            .map_or(Color::WHITE, |share| self.at(share))
    }

    /// Its colours from the top down.
    pub(super) fn colors(&self) -> Vec<Color> {
        (0..BAR_STEPS).rev().map(|k| self.at(k as f64 / (BAR_STEPS - 1) as f64)).collect()
    }

    pub(super) fn draw(&self, height: f64) -> Scene {
        let mut scene = Scene::default();
        let area = Rect::at((0.0, 0.0), (BAR_WIDTH, height));
        scene.shapes.push(Shape::Image(Image { area, nx: 1, colors: self.colors() }));
        scene.line(area.outline(), Color::INK, 1.0);
        let ticks = self.scale.upright_ticks(height, 34.0);
        for (share, label) in &ticks.major {
            let y = height * (1.0 - share);
            scene.line(vec![(BAR_WIDTH, y), (BAR_WIDTH + TICK, y)], Color::INK, 1.0);
            scene.text(label, (BAR_WIDTH + TICK + 3.0, y), SMALL, Anchor::Start);
        }
        let left = scene.bounds().right + 13.0;
        for (line, place) in wrapped(&ticks.heading, NORMAL, height + 20.0).iter().zip(0..) {
            scene.text(
                line,
                (left + f64::from(place) * NORMAL * LEADING, height / 2.0),
                NORMAL,
                Anchor::Upright,
            );
        }
        scene
    }
}

impl Legend {
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// In as many columns as it takes to be no taller than `tallest`, if they fit into `widest`.
    pub(super) fn draw(&self, widest: f64, tallest: f64) -> Scene {
        let mut scene = Scene::default();
        let mut top = ROW_HEIGHT / 2.0;
        if let Some(title) = self.title.as_ref().filter(|_| !self.is_empty()) {
            scene.text(&shortened(title, SMALL, widest), (0.0, top), SMALL, Anchor::Start);
            top += ROW_HEIGHT;
        }
        let room = widest.min(WIDEST_LEGEND) - SAMPLE_LENGTH - SPACE;
        let entries =
            Vec::from_iter(self.entries.iter().map(|(label, style)| (shortened(label, SMALL, room), *style)));
        let width = |column: &[(String, Style)]| {
            column.iter().map(|entry| text_width(&entry.0, SMALL)).fold(0.0, f64::max)
                + SAMPLE_LENGTH
                + 3.0 * SPACE
        };
        let fits = |rows: &usize| entries.chunks(*rows).map(width).sum::<f64>() - 2.0 * SPACE <= widest;
        let most = ((tallest - top) / ROW_HEIGHT + 0.5).max(1.0) as usize;
        let columns = entries.len().div_ceil(most).max(1);
        let rows = (entries.len().div_ceil(columns).max(1)..entries.len())
            .find(fits)
            .unwrap_or(entries.len().max(1));
        let mut left = 0.0;
        for column in entries.chunks(rows) {
            for ((label, style), row) in column.iter().zip(0..) {
                let y = top + f64::from(row) * ROW_HEIGHT;
                draw_sample(&mut scene, (left, y), *style);
                scene.text(label, (left + SAMPLE_LENGTH + SPACE, y), SMALL, Anchor::Start);
            }
            left += width(column);
        }
        scene
    }
}

fn draw_sample(scene: &mut Scene, (x, y): (f64, f64), style: Style) {
    let middle = (x + SAMPLE_LENGTH / 2.0, y);
    if let Some(opacity) = style.fill {
        let points = Rect::at((x, y - 5.0), (SAMPLE_LENGTH, 10.0)).outline();
        scene.shapes.push(Shape::Polygon { points, color: style.color, opacity });
    }
    path::draw_line(scene, vec![(x, y), (x + SAMPLE_LENGTH, y)], style);
    if let Some(color) = style.arrows {
        path::draw_arrowhead(scene, middle, (1.0, 0.0), color);
    }
    path::draw_marker(scene, middle, style);
}
