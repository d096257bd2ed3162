//! Draws one panel, with the top left corner of its frame at the origin.

use std::collections::HashSet;

use rayon::prelude::*;

use super::axis::{Scale, Ticks};
use super::scene::{Anchor, Image, NORMAL, Point, Rect, SMALL, Scene, Shape, shortened, text_width};
use super::{Color, HeatMap, Legend, Panel, Series, path};

pub(super) const TICK: f64 = 4.5;
const BAR_COLOR: Color = Color(0x7f, 0xb8, 0xd8);

pub(super) fn draw_frame(scene: &mut Scene, area: Rect) {
    scene.line(area.outline(), Color::INK, 1.0);
}

/// A panel's frame and scales.
struct Frame {
    area: Rect,
    x: Scale,
    y: Scale,
}

/// Draws `panel` in a frame of about `usual` size.
pub(super) fn draw(panel: &Panel, usual: Point) -> (Scene, Rect) {
    let frame = Frame::fitting(panel, usual);
    let area = frame.area;
    let (x_ticks, y_ticks) = (frame.x_ticks(), frame.y.ticks((area.height() / 34.0).max(3.0) as usize));
    let mut scene = Scene::default();
    match &panel.heat {
        Some(heat) => draw_heat_map(&mut scene, heat, area),
        None => frame.draw_grid(&mut scene, &x_ticks, &y_ticks),
    }
    let data = frame.draw_data(panel);
    let entries = panel.series.iter().filter_map(|series| Some((series.label.clone()?, series.style)));
    let legend = Legend { title: None, entries: entries.collect() }.draw();
    let place = free_place(legend.bounds(), &data, area);
    frame.draw_axes(&mut scene, &x_ticks, &y_ticks);
    scene.place(data, (0.0, 0.0));
    if let Some(place) = place.filter(|_| !legend.shapes.is_empty()) {
        scene.polygon(place.grown(3.0).outline(), Color::WHITE);
    }
    scene.place(legend, place.map_or((area.right + 14.0, 0.0), |place| (place.left, place.top)));
    if let Some(title) = &panel.title {
        let title = shortened(title, NORMAL, area.width() + 60.0);
        scene.text(&title, (area.width() / 2.0, -14.0), NORMAL, Anchor::Middle);
    }
    (scene, area)
}

/// The ranges that a panel's own data call for.
pub(super) fn scales(panel: &Panel) -> (Scale, Scale) {
    let points = || panel.series.iter().flat_map(|series| &series.points);
    let edges = panel.bars.iter().flat_map(|bar| [bar.from, bar.to]);
    let x = panel.x.scale(points().map(|point| point.0).chain(edges));
    let in_view = points().filter(|point| (-1e-9..=1.0 + 1e-9).contains(&x.share(point.0)));
    let y = panel.y.scale(in_view.map(|point| point.1).chain(panel.bars.iter().map(|bar| bar.height)));
    (x, y)
}

impl Frame {
    fn fitting(panel: &Panel, (width, height): Point) -> Self {
        let size = match &panel.heat {
            Some(heat) if heat.aspect > 1.0 => (height / heat.aspect.min(3.0), height),
            Some(heat) => {
                let aspect = heat.aspect.max(0.25);
                let width = width.min(height / aspect);
                (width, width * aspect)
            }
            None => (width, height * panel.height),
        };
        let (mut x, mut y) = scales(panel);
        if panel.equal_scales {
            let per_pixel = (x.span() / size.0).max(y.span() / size.1);
            x.widen_to(per_pixel * size.0);
            y.widen_to(per_pixel * size.1);
        }
        Self { area: Rect::at((0.0, 0.0), size), x, y }
    }

    fn pixel(&self, (x, y): Point) -> Point {
        (self.x.share(x) * self.area.right, (1.0 - self.y.share(y)) * self.area.bottom)
    }

    /// As many ticks as leave room between their labels.
    fn x_ticks(&self) -> Ticks {
        let width = self.area.width();
        let apart = |ticks: &Ticks| {
            ticks.major.windows(2).all(|pair| {
                let labels = text_width(&pair[0].1, SMALL) + text_width(&pair[1].1, SMALL);
                (pair[1].0 - pair[0].0) * width >= labels / 2.0 + 12.0
            })
        };
        let mut fewer = (2..=(width / 46.0) as usize).rev().map(|most| self.x.ticks(most));
        fewer.find(apart).unwrap_or_else(|| self.x.ticks(1))
    }

    fn draw_grid(&self, scene: &mut Scene, x_ticks: &Ticks, y_ticks: &Ticks) {
        let Rect { right, bottom, .. } = self.area;
        let upright = |share: f64| vec![(share * right, 0.0), (share * right, bottom)];
        let level = |share: f64| vec![(0.0, (1.0 - share) * bottom), (right, (1.0 - share) * bottom)];
        x_ticks.major.iter().for_each(|(share, _)| scene.line(upright(*share), Color::GRID, 0.75));
        y_ticks.major.iter().for_each(|(share, _)| scene.line(level(*share), Color::GRID, 0.75));
        let zero = |ticks: &Ticks| ticks.major.iter().find(|(_, label)| label == "0").map(|tick| tick.0);
        for line in zero(x_ticks).map(upright).into_iter().chain(zero(y_ticks).map(level)) {
            scene.line(line, Color::ZERO_LINE, 0.75);
        }
    }

    fn draw_axes(&self, scene: &mut Scene, x_ticks: &Ticks, y_ticks: &Ticks) {
        let Rect { right, bottom, .. } = self.area;
        draw_frame(scene, self.area);
        let marks = |ticks: &Ticks| -> Vec<(f64, f64)> {
            let minor = ticks.minor.iter().map(|&share| (share, TICK / 2.0));
            ticks.major.iter().map(|tick| (tick.0, TICK)).chain(minor).collect()
        };
        for (share, length) in marks(x_ticks) {
            scene.line(vec![(share * right, bottom), (share * right, bottom + length)], Color::INK, 0.75);
        }
        for (share, length) in marks(y_ticks) {
            let y = (1.0 - share) * bottom;
            scene.line(vec![(-length, y), (0.0, y)], Color::INK, 0.75);
        }
        for (share, label) in &x_ticks.major {
            scene.text(label, (share * right, bottom + TICK + 11.0), SMALL, Anchor::Middle);
        }
        for (share, label) in &y_ticks.major {
            scene.text(label, (-TICK - 3.0, (1.0 - share) * bottom), SMALL, Anchor::End);
        }
        let widest = y_ticks.major.iter().map(|(_, label)| text_width(label, SMALL)).fold(22.0, f64::max);
        let heading = shortened(&x_ticks.heading, NORMAL, right + 40.0);
        scene.text(&heading, (right / 2.0, bottom + TICK + 32.0), NORMAL, Anchor::Middle);
        let heading = shortened(&y_ticks.heading, NORMAL, bottom + 50.0);
        scene.text(&heading, (-TICK - widest - 18.0, bottom / 2.0), NORMAL, Anchor::Upright);
    }

    fn draw_data(&self, panel: &Panel) -> Scene {
        let mut scene = Scene::default();
        for bar in panel.bars.iter().filter(|bar| bar.height > 0.0) {
            let ((left, top), (right, _)) = (self.pixel((bar.from, bar.height)), self.pixel((bar.to, 0.0)));
            let bar = Rect { left: left + 0.4, top, right: right - 0.4, bottom: self.area.bottom - 0.5 };
            scene.polygon(bar.outline(), BAR_COLOR);
        }
        let drawn: Vec<Scene> = panel.series.par_iter().map(|series| self.draw_series(series)).collect();
        drawn.into_iter().for_each(|series| scene.place(series, (0.0, 0.0)));
        scene
    }

    fn draw_series(&self, series: &Series) -> Scene {
        let mut scene = Scene::default();
        // A line along the frame must not be lost to rounding.
        let area = self.area.grown(0.01);
        let pixels = || series.points.iter().map(|&point| self.pixel(point));
        let pieces = match series.style.stroke {
            None => Vec::new(),
            Some(_) if series.vertical => {
                path::visible(pixels().flat_map(|(x, _)| [(x, area.bottom), (x, 0.0)]), area)
            }
            Some(_) => path::visible(pixels(), area),
        };
        pieces.into_iter().for_each(|piece| path::draw_line(&mut scene, piece, series.style));
        if series.style.marker.is_some() {
            // One marker hides any other within a pixel or two.
            let mut taken = HashSet::new();
            for point in pixels().filter(|&point| area.contains(point)) {
                if taken.insert(((point.0 / 2.0) as i32, (point.1 / 2.0) as i32)) {
                    path::draw_marker(&mut scene, point, series.style);
                }
            }
        }
        scene
    }
}

fn draw_heat_map(scene: &mut Scene, heat: &HeatMap, area: Rect) {
    let rows = heat.values.chunks_exact(heat.nx);
    let colors: Vec<Color> = rows.flatten().map(|&value| heat.bar.color(value)).collect();
    if !colors.is_empty() {
        scene.shapes.push(Shape::Image(Image { area, nx: heat.nx, colors }));
    }
    scene.place(heat.bar.draw(area.height()), (area.right + 14.0, 0.0));
}

/// A place inside `area` where a legend of this size covers none of the data.
fn free_place(legend: Rect, data: &Scene, area: Rect) -> Option<Rect> {
    let room = area.grown(-10.0);
    let spare = (room.width() - legend.width(), room.height() - legend.height());
    let covers = |place: Rect, shape: &Shape| match shape {
        Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
            points.windows(2).any(|pair| path::clip_segment(pair[0], pair[1], place).is_some())
        }
        Shape::Disc { centre, .. } => place.contains(*centre),
        Shape::Text(_) | Shape::Image(_) => false,
    };
    [
        (1.0, 0.0),
        (0.0, 0.0),
        (0.0, 1.0),
        (1.0, 1.0),
        (0.0, 0.8),
        (0.0, 0.5),
        (1.0, 0.5),
        (0.5, 1.0),
        (0.5, 0.0),
    ]
    .into_iter()
    .filter(|_| spare.0 >= 0.0 && spare.1 >= 0.0)
    .map(|(x, y)| (room.left + x * spare.0, room.top + y * spare.1))
    .map(|corner| Rect::at(corner, (legend.width(), legend.height())))
    .find(|place| !data.shapes.iter().any(|shape| covers(place.grown(7.0), shape)))
}
