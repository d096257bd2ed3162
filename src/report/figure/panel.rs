//! Draws one panel, with the top left corner of its frame at the origin.

use std::collections::HashSet;

use rayon::prelude::*;

use super::axis::{Scale, Ticks};
use super::key::{TICK, WIDEST_LEGEND};
use super::scene::{
    Anchor, LEADING, NORMAL, Point, Rect, SMALL, Scene, Shape, shortened, text_width, wrapped,
};
use super::{Color, Legend, Panel, Series, path};
use crate::results::chart::LegendPlace;

/// Between a frame and a key beside it.
pub(super) const KEY_GAP: f64 = 12.0;
/// Around a legend's entries within its box, and around that box.
const LEGEND_PADDING: f64 = 5.0;

/// A panel's frame and scales.
struct Frame {
    area: Rect,
    x: Scale,
    y: Scale,
}

pub(super) struct Drawn {
    pub scene: Scene,
    pub frame: Rect,
    /// Its legend, if that found no room in the frame.
    pub outside: Option<Legend>,
}

/// Draws `panel` in a frame of about `usual` size.
pub(super) fn draw(panel: &Panel, usual: Point, legend: Legend, place: LegendPlace) -> Drawn {
    let frame = Frame::fitting(panel, usual);
    let area = frame.area;
    let (x_ticks, y_ticks) = (frame.x_ticks(), frame.y.upright_ticks(area.height(), 30.0));
    let mut scene = Scene::default();
    match &panel.heat {
        Some(heat) => {
            scene.shapes.push(Shape::Image(heat.image(area, &frame.x, &frame.y)));
            heat.draw_contours(&mut scene, area, &frame.x, &frame.y);
            let flags = || heat.legend().draw(WIDEST_LEGEND, f64::MAX);
            scene.place(
                heat.bar().map_or_else(flags, |bar| bar.draw(area.height())),
                (area.right + KEY_GAP, 0.0),
            );
        }
        None => frame.draw_grid(&mut scene, &x_ticks, &y_ticks),
    }
    let data = frame.draw_data(panel);
    let is_wanted = !legend.is_empty() && place != LegendPlace::None;
    let boxed = is_wanted.then(|| boxed_legend(&legend, place, &data, area)).flatten();
    scene.place(data, (0.0, 0.0));
    frame.draw_axes(&mut scene, &x_ticks, &y_ticks);
    let outside = (is_wanted && boxed.is_none()).then_some(legend);
    scene.place(boxed.unwrap_or_default(), (0.0, 0.0));
    if let Some(title) = &panel.title {
        let title = shortened(title, NORMAL, area.width() + 10.0);
        scene.text(&title, (area.width() / 2.0, -16.0), NORMAL, Anchor::Middle);
    }
    Drawn { scene, frame: area, outside }
}

/// The ranges that a panel's own data call for.
pub(super) fn scales(panel: &Panel) -> (Scale, Scale) {
    let points = || panel.series.iter().flat_map(|series| &series.points);
    let x = panel.x.scale(points().map(|point| point.0));
    let in_view = points().filter(|point| (-1e-9..=1.0 + 1e-9).contains(&x.share(point.0)));
    let y = panel.y.scale(in_view.map(|point| point.1));
    (x, y)
}

impl Frame {
    fn fitting(panel: &Panel, (width, height): Point) -> Self {
        let size = match panel.heat.as_ref().and_then(|heat| heat.aspect) {
            Some(aspect) => {
                let aspect = aspect.clamp(0.25, 3.0);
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
        let are_apart = |a: &(f64, String), b: &(f64, String)| {
            (b.0 - a.0) * width >= (text_width(&a.1, SMALL) + text_width(&b.1, SMALL)) / 2.0 + 12.0
        };
        let apart = |ticks: &Ticks| ticks.major.windows(2).all(|pair| are_apart(&pair[0], &pair[1]));
        let mut fewer = (2..=(width / 46.0) as usize).rev().map(|most| self.x.ticks(most));
        let mut ticks = fewer.find(apart).unwrap_or_else(|| self.x.ticks(1));
        ticks.major.dedup_by(|next, kept| !are_apart(kept, next));
        ticks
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
        scene.line(self.area.outline(), Color::INK, 1.0);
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
            scene.text(label, (share * right, bottom + TICK + 10.5), SMALL, Anchor::Middle);
        }
        for (share, label) in &y_ticks.major {
            scene.text(label, (-TICK - 3.0, (1.0 - share) * bottom), SMALL, Anchor::End);
        }
        let widest = y_ticks.major.iter().map(|(_, label)| text_width(label, SMALL)).fold(16.0, f64::max);
        let offsets = || (0..).map(|line| f64::from(line) * NORMAL * LEADING);
        for (line, down) in wrapped(&x_ticks.heading, NORMAL, right + 20.0).iter().zip(offsets()) {
            scene.text(line, (right / 2.0, bottom + TICK + 28.0 + down), NORMAL, Anchor::Middle);
        }
        for (line, out) in wrapped(&y_ticks.heading, NORMAL, bottom + 20.0).iter().rev().zip(offsets()) {
            scene.text(line, (-TICK - widest - 16.0 - out, bottom / 2.0), NORMAL, Anchor::Upright);
        }
    }

    fn draw_data(&self, panel: &Panel) -> Scene {
        let (mut scene, mut arrowheads, mut taken) = (Scene::default(), Scene::default(), Vec::new());
        let drawn: Vec<_> = panel.series.par_iter().map(|series| self.draw_series(series)).collect();
        for ((own, pieces), series) in drawn.into_iter().zip(&panel.series) {
            scene.place(own, (0.0, 0.0));
            for (piece, color) in pieces.iter().zip(series.style.arrows.into_iter().cycle()) {
                path::draw_arrowheads(&mut arrowheads, piece, color, &mut taken);
            }
        }
        scene.place(arrowheads, (0.0, 0.0));
        scene
    }

    /// Also returns the visible pieces of its line.
    fn draw_series(&self, series: &Series) -> (Scene, Vec<Vec<Point>>) {
        let mut scene = Scene::default();
        // A line along the frame must not be lost to rounding.
        let area = self.area.grown(0.01);
        let pixels = || series.points.iter().map(|&point| self.pixel(point));
        if let Some(opacity) = series.style.fill {
            let points = path::clip_polygon(pixels().filter(|(x, y)| (x + y).is_finite()).collect(), area);
            scene.shapes.extend((points.len() > 2).then_some(Shape::Polygon {
                points,
                color: series.style.color,
                opacity,
            }));
        }
        let pieces = match series.style.stroke {
            None => Vec::new(),
            Some(_) if series.vertical => {
                path::visible(pixels().flat_map(|(x, _)| [(x, area.bottom), (x, 0.0)]), area)
            }
            Some(_) => path::visible(pixels(), area),
        };
        pieces.iter().for_each(|piece| path::draw_line(&mut scene, piece.clone(), series.style));
        if series.style.marker.is_some() {
            // One marker hides any other within a pixel or two.
            let mut taken = HashSet::new();
            for point in pixels().filter(|&point| area.contains(point)) {
                if taken.insert(((point.0 / 2.0) as i32, (point.1 / 2.0) as i32)) {
                    path::draw_marker(&mut scene, point, series.style);
                }
            }
        }
        (scene, pieces)
    }
}

/// The legend at its place within `area`, if there is one. Its box tells its samples from data.
fn boxed_legend(legend: &Legend, place: LegendPlace, data: &Scene, area: Rect) -> Option<Scene> {
    /// As shares of the room beside and above it.
    const PLACES: [Point; 10] = [
        (1.0, 0.0),
        (0.0, 0.0),
        (0.0, 1.0),
        (1.0, 1.0),
        (0.0, 0.75),
        (0.0, 0.5),
        (1.0, 0.5),
        (0.5, 1.0),
        (0.5, 0.0),
        (0.3, 0.75),
    ];
    let room = area.grown(-2.0 * LEGEND_PADDING - 1.0);
    let entries = legend.draw(room.width().max(WIDEST_LEGEND), room.height());
    let size = entries.bounds();
    let spare = (room.width() - size.width(), room.height() - size.height());
    let at = |(x, y): Point| {
        Rect::at((room.left + x * spare.0, room.top + y * spare.1), (size.width(), size.height()))
    };
    let covers = |place: Rect, shape: &Shape| match shape {
        Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
            points.windows(2).any(|pair| path::clip_segment(pair[0], pair[1], place).is_some())
        }
        Shape::Disc { centre, radius, .. } => place.grown(*radius).contains(*centre),
        Shape::Text(_) | Shape::Image(_) => false,
    };
    let is_free =
        |place: &Rect| !data.shapes.iter().any(|shape| covers(place.grown(LEGEND_PADDING + 2.0), shape));
    let place = match place {
        _ if spare.0 < 0.0 || spare.1 < 0.0 => return None,
        LegendPlace::Best => PLACES.map(at).into_iter().find(is_free)?,
        LegendPlace::Corner { is_upper, is_left } => at((f64::from(!is_left), f64::from(!is_upper))),
        LegendPlace::Outside | LegendPlace::None => return None,
    };
    let mut scene = Scene::default();
    scene.polygon(place.grown(LEGEND_PADDING).outline(), Color::WHITE);
    scene.line(place.grown(LEGEND_PADDING).outline(), Color::ZERO_LINE, 0.75);
    scene.place(entries, (place.left - size.left, place.top - size.top));
    Some(scene)
}
