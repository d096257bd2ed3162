//! A page as SVG, with its text as text.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::{Color as _, DrawingBackend, FontTransform, IntoFont, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scene::{Anchor, Image, Page, Point, Shape};
use super::{Color, raster};

/// Plotters takes whole numbers, so a pixel is this many of its units.
const UNITS: f64 = 20.0;
/// Plotters divides the size of a font by this.
const FONT_FACTOR: f64 = 1.24;
const FONTS: &str = "DejaVu Sans, Verdana, Arial, sans-serif";
/// A map is enlarged to about this many pixels, since some viewers blur a small image whatever it asks.
const IMAGE_PIXELS: usize = 480;

fn units(length: f64) -> i32 {
    (length * UNITS).round() as i32
}

fn coordinates(&(x, y): &Point) -> (i32, i32) {
    (units(x), units(y))
}

fn image_element(image: &Image) -> io::Result<String> {
    let enlargement = |blocks: usize| if blocks == 1 { 1 } else { (IMAGE_PIXELS / blocks).max(1) };
    let (across, down) = (enlargement(image.nx), enlargement(image.ny()));
    let mut pixels = Vec::new();
    for row in image.colors.chunks(image.nx).flat_map(|row| std::iter::repeat_n(row, down)) {
        pixels
            .extend(row.iter().flat_map(|&Color(r, g, b)| std::iter::repeat_n([r, g, b], across)).flatten());
    }
    let png = raster::encode(&pixels, (image.nx * across) as u32, (image.ny() * down) as u32)?;
    let area = image.area;
    let [x, y, width, height] = [area.left, area.top, area.width(), area.height()].map(units);
    Ok(format!(
        "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
         style=\"image-rendering:pixelated\" xlink:href=\"data:image/png;base64,{}\"/>\n",
        BASE64_STANDARD.encode(png)
    ))
}

fn draw(backend: &mut SVGBackend, shape: &Shape) -> io::Result<()> {
    match shape {
        Shape::Line { points, color, width } => {
            backend.draw_path(points.iter().map(coordinates), &color.rgb().stroke_width(units(*width) as u32))
        }
        Shape::Polygon { points, color } => {
            backend.fill_polygon(points.iter().map(coordinates), &color.rgb())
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
    }
    .map_err(io::Error::other)
}

pub(super) fn render(page: &Page) -> io::Result<String> {
    let Page { scene, width, height } = page;
    let (across, down) = coordinates(&(f64::from(*width), f64::from(*height)));
    // Plotters' own opening tag can neither scale the drawing nor round the corners of lines.
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {across} {down}\" stroke-linejoin=\"round\" \
         stroke-linecap=\"round\">\n<rect width=\"{across}\" height=\"{down}\" fill=\"#FFFFFF\"/>\n"
    );
    for shape in &scene.shapes {
        if let Shape::Image(image) = shape {
            svg += &image_element(image)?;
        }
    }
    let mut drawn = String::new();
    let mut backend = SVGBackend::with_string(&mut drawn, (across as u32, down as u32));
    scene.shapes.iter().try_for_each(|shape| draw(&mut backend, shape))?;
    drop(backend);
    Ok(svg + drawn.split_once('\n').map_or("</svg>\n", |(_, body)| body))
}
