//! Legends and colour bars, each drawn with its top left corner at the origin.

use super::axis::Scale;
use super::panel::{TICK, draw_frame};
use super::scene::{Anchor, Image, NORMAL, Rect, SMALL, Scene, Shape, shortened};
use super::{Axis, Color, Legend, path};

const SAMPLE_LENGTH: f64 = 26.0;
const ROW_HEIGHT: f64 = 18.0;
const WIDEST_LABEL: f64 = 300.0;
const BAR_WIDTH: f64 = 14.0;
const BAR_STEPS: usize = 128;

/// Colours for the values of one quantity.
#[derive(Clone, Debug)]
pub(crate) struct ColorBar {
    scale: Scale,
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

    pub(super) fn draw(&self, height: f64) -> Scene {
        let mut scene = Scene::default();
        let area = Rect::at((0.0, 0.0), (BAR_WIDTH, height));
        let colors = (0..BAR_STEPS).rev().map(|k| self.at(k as f64 / (BAR_STEPS - 1) as f64)).collect();
        scene.shapes.push(Shape::Image(Image { area, nx: 1, colors }));
        draw_frame(&mut scene, area);
        let ticks = self.scale.ticks((height / 38.0) as usize);
        for (share, label) in &ticks.major {
            let y = height * (1.0 - share);
            scene.line(vec![(BAR_WIDTH, y), (BAR_WIDTH + TICK, y)], Color::INK, 1.0);
            scene.text(label, (BAR_WIDTH + TICK + 3.0, y), SMALL, Anchor::Start);
        }
        let heading = shortened(&ticks.heading, NORMAL, height + 40.0);
        scene.text(&heading, (scene.bounds().right + 15.0, height / 2.0), NORMAL, Anchor::Upright);
        scene
    }
}

impl Legend {
    pub(super) fn draw(&self) -> Scene {
        let mut scene = Scene::default();
        let mut y = ROW_HEIGHT / 2.0;
        if let Some(title) = &self.title {
            scene.text(&shortened(title, SMALL, WIDEST_LABEL), (0.0, y), SMALL, Anchor::Start);
            y += ROW_HEIGHT;
        }
        for (label, style) in &self.entries {
            path::draw_line(&mut scene, vec![(0.0, y), (SAMPLE_LENGTH, y)], *style);
            path::draw_marker(&mut scene, (SAMPLE_LENGTH / 2.0, y), *style);
            let label = shortened(label, SMALL, WIDEST_LABEL);
            scene.text(&label, (SAMPLE_LENGTH + 7.0, y), SMALL, Anchor::Start);
            y += ROW_HEIGHT;
        }
        scene
    }
}
