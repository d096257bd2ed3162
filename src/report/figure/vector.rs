//! Hands a scene to a vector backend of plotters.

use std::io;

use plotters::prelude::{Color as _, DrawingBackend, FontTransform, IntoFont};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Color;
use super::scene::{Anchor, Point, Scene, Shape};

/// Plotters takes whole numbers, so a pixel is this many of its units.
pub(super) const UNITS: f64 = 20.0;
/// Plotters' size of a font is this many ems.
pub(super) const FONT_FACTOR: f64 = 1.24;
const FONTS: &str = "DejaVu Sans, Verdana, Arial, sans-serif";

pub(super) fn units(length: f64) -> i32 {
    (length * UNITS).round() as i32
}

pub(super) fn coordinates(&(x, y): &Point) -> (i32, i32) {
    (units(x), units(y))
}

/// All but its images, which each format embeds in its own way.
pub(super) fn draw(backend: &mut impl DrawingBackend, scene: &Scene) -> io::Result<()> {
    let draw = |shape: &Shape| match shape {
        Shape::Line { points, color, width } => {
            backend.draw_path(points.iter().map(coordinates), &color.rgb().stroke_width(units(*width) as u32))
        }
        Shape::Polygon { points, color, opacity } => {
            backend.fill_polygon(points.iter().map(coordinates), &color.rgb().mix(*opacity))
        }
        Shape::Disc { centre, radius, color } => {
            backend.draw_circle(coordinates(centre), units(*radius) as u32, &color.rgb(), true)
        }
        Shape::Text(text) => {
            let (side, turn) = match text.anchor {
                Anchor::Start => (HPos::Left, FontTransform::None),
                Anchor::Middle => (HPos::Center, FontTransform::None),
                Anchor::End => (HPos::Right, FontTransform::None),
                Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
            };
            let font = (FONTS, text.size * UNITS * FONT_FACTOR).into_font().transform(turn);
            let style = font.color(&Color::INK.rgb()).pos(Pos::new(side, VPos::Center));
            backend.draw_text(&text.text, &style, coordinates(&text.at))
        }
        Shape::Image(_) => Ok(()),
    };
    scene.shapes.iter().try_for_each(draw).map_err(|error| io::Error::other(error.to_string()))
}
