//! A page as PNG. It is drawn at twice its final size and averaged down, which smooths the edges.

use std::io;

use ab_glyph::{Font, ScaleFont};
use plotters::prelude::{BitMapBackend, Color as _, DrawingBackend};
use rayon::prelude::*;

use super::scene::{
    Anchor, FONT, HALF_X_HEIGHT, Image, PIXELS_PER_INCH, Page, Point, Shape, Text, font_scale, text_width,
};
use super::{Color, path};
use crate::limits;

const METRES_PER_INCH: f64 = 0.0254;

struct Canvas<'a> {
    backend: BitMapBackend<'a>,
    /// Its pixels for each of the scene's.
    scale: f64,
}

impl Canvas<'_> {
    fn pixel(&self, &(x, y): &Point) -> (i32, i32) {
        ((x * self.scale).round() as i32, (y * self.scale).round() as i32)
    }

    fn polygon(&mut self, points: &[Point], color: Color) -> io::Result<()> {
        let mut corners: Vec<_> = points.iter().map(|point| self.pixel(point)).collect();
        corners.dedup();
        self.backend.fill_polygon(corners, &color.rgb()).map_err(io::Error::other)
    }

    /// Row by row, since plotters paints some pixels of a polygon twice, which shows if it is translucent.
    fn wash(&mut self, points: &[Point], color: Color, opacity: f64) -> io::Result<()> {
        let corners: Vec<Point> = points.iter().map(|&(x, y)| (x * self.scale, y * self.scale)).collect();
        let Some((top, bottom)) = super::bounds(corners.iter().map(|corner| corner.1)) else { return Ok(()) };
        for row in top as i32..=bottom as i32 {
            let y = f64::from(row) + 0.5;
            let edges =
                corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(a, b)| (a.1 < y) != (b.1 < y));
            let mut crossings: Vec<i32> =
                edges.map(|(a, b)| (a.0 + (y - a.1) / (b.1 - a.1) * (b.0 - a.0)).round() as i32).collect();
            crossings.sort_unstable();
            let mut inside = crossings.as_chunks().0.iter().flat_map(|&[from, to]| from..to);
            inside.try_for_each(|column| self.dot((column, row), color, opacity))?;
        }
        Ok(())
    }

    fn disc(&mut self, centre: Point, radius: f64, color: Color) -> io::Result<()> {
        let ((x, y), radius) = (self.pixel(&centre), radius * self.scale);
        let reach = radius as i32;
        for (dx, dy) in (-reach..=reach).flat_map(|dx| (-reach..=reach).map(move |dy| (dx, dy))) {
            if f64::from(dx * dx + dy * dy) <= radius * radius {
                self.dot((x + dx, y + dy), color, 1.0)?;
            }
        }
        Ok(())
    }

    fn dot(&mut self, at: (i32, i32), color: Color, cover: f64) -> io::Result<()> {
        self.backend.draw_pixel(at, color.rgb().mix(cover).to_backend_color()).map_err(io::Error::other)
    }

    /// A strip for each segment and a disc at each corner; plotters' own wide lines spike at sharp turns.
    fn line(&mut self, points: &[Point], color: Color, width: f64) -> io::Result<()> {
        // A filled polygon includes the pixels on both of its edges.
        let half = (width - 1.0 / self.scale) / 2.0;
        for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (a, b) = (pair[0], pair[1]);
            let scale = half / path::distance(a, b);
            let (dx, dy) = ((a.1 - b.1) * scale, (b.0 - a.0) * scale);
            let strip =
                [(a.0 + dx, a.1 + dy), (b.0 + dx, b.1 + dy), (b.0 - dx, b.1 - dy), (a.0 - dx, a.1 - dy)];
            self.polygon(&strip, color)?;
        }
        points.iter().try_for_each(|&point| self.disc(point, half + 0.3 / self.scale, color))
    }

    /// Glyph by glyph, since plotters drops each letter's side bearing.
    fn text(&mut self, text: &Text) -> io::Result<()> {
        let font = FONT.as_scaled(font_scale(text.size * self.scale));
        let (x, y) = self.pixel(&text.at);
        let mut pen = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => -0.5,
            Anchor::End => -1.0,
        } * text_width(&text.text, text.size * self.scale) as f32;
        let mut dots = Vec::new();
        for letter in text.text.chars() {
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = ab_glyph::point(pen, (HALF_X_HEIGHT * text.size * self.scale).round() as f32);
            pen += font.h_advance(glyph.id);
            if let Some(outline) = font.outline_glyph(glyph) {
                let corner = outline.px_bounds().min;
                outline.draw(|i, j, cover| {
                    dots.push((corner.x as i32 + i as i32, corner.y as i32 + j as i32, cover))
                });
            }
        }
        dots.into_iter().filter(|dot| dot.2 > 0.0).try_for_each(|(along, down, cover)| {
            let at =
                if text.anchor == Anchor::Upright { (x + down, y - along) } else { (x + along, y + down) };
            self.dot(at, Color::INK, f64::from(cover.min(1.0)))
        })
    }

    fn image(&mut self, image: &Image) -> io::Result<()> {
        let area = image.area;
        let ((left, top), (right, bottom)) =
            (self.pixel(&(area.left, area.top)), self.pixel(&(area.right, area.bottom)));
        let (width, height) = ((right - left) as usize, (bottom - top) as usize);
        let pixels = image.resampled(width, height);
        self.backend
            .blit_bitmap((left, top), (width as u32, height as u32), &pixels)
            .map_err(io::Error::other)
    }
}

pub(super) fn render(page: &Page, dpi: f64) -> io::Result<Vec<u8>> {
    let scale = page.zoom * dpi / PIXELS_PER_INCH;
    let [width, height] = [page.size.0, page.size.1].map(|length| (length * scale).round().max(1.0) as u32);
    if f64::from(width) * f64::from(height) > limits::FIGURE_PIXELS {
        let limit = limits::FIGURE_PIXELS;
        return Err(io::Error::other(format!(
            "a PNG may have {limit} pixels, not {width} × {height}; lower `dpi`"
        )));
    }
    let row = 3 * width as usize;
    let mut large = vec![u8::MAX; 4 * row * height as usize];
    let backend = BitMapBackend::with_buffer(&mut large, (2 * width, 2 * height));
    let mut canvas = Canvas { backend, scale: 2.0 * scale };
    page.images().try_for_each(|image| canvas.image(image))?;
    for shape in &page.scene.shapes {
        match shape {
            Shape::Line { points, color, width } => canvas.line(points, *color, *width),
            Shape::Polygon { points, color, opacity: 1.0 } => canvas.polygon(points, *color),
            Shape::Polygon { points, color, opacity } => canvas.wash(points, *color, *opacity),
            Shape::Disc { centre, radius, color } => canvas.disc(*centre, *radius, *color),
            Shape::Text(text) => canvas.text(text),
            Shape::Image(_) => Ok(()),
        }?;
    }
    drop(canvas);
    let mut pixels = vec![0; row * height as usize];
    pixels.par_chunks_mut(row).zip(large.par_chunks(4 * row)).for_each(|(averaged, two_rows)| {
        for (place, channel) in averaged.iter_mut().enumerate() {
            let first = 2 * place - place % 3;
            let samples = [first, first + 3, first + 2 * row, first + 2 * row + 3];
            *channel = (samples.iter().map(|&at| u16::from(two_rows[at])).sum::<u16>() / 4) as u8;
        }
    });
    encode(&pixels, [width, height], Some(dpi))
}

/// RGB pixels as a PNG file.
pub(super) fn encode(pixels: &[u8], [width, height]: [u32; 2], dpi: Option<f64>) -> io::Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let per_metre = dpi.map(|dpi| (dpi / METRES_PER_INCH).round() as u32);
    encoder.set_pixel_dims(per_metre.map(|dots| png::PixelDimensions {
        xppu: dots,
        yppu: dots,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(file)
}
