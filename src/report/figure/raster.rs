//! A page as PNG. It is drawn at twice its final size and averaged down, which smooths the edges.

use std::io;

use ab_glyph::{Font, ScaleFont};
use plotters::prelude::{BitMapBackend, Color as _, DrawingBackend};
use rayon::prelude::*;

use super::scene::{Anchor, FONT, Image, Page, Point, Shape, Text, font_scale, text_width};
use super::{Color, path};

/// Pixels of the file for each pixel of the page.
const SHARPNESS: u32 = 2;
const SCALE: f64 = 2.0 * SHARPNESS as f64;
/// From the middle of the small letters to the baseline, in ems.
const HALF_X_HEIGHT: f64 = 0.3;

fn pixel(&(x, y): &Point) -> (i32, i32) {
    ((x * SCALE).round() as i32, (y * SCALE).round() as i32)
}

struct Canvas<'a>(BitMapBackend<'a>);

impl Canvas<'_> {
    fn polygon(&mut self, points: &[Point], color: Color) -> io::Result<()> {
        let mut corners: Vec<_> = points.iter().map(pixel).collect();
        corners.dedup();
        self.0.fill_polygon(corners, &color.rgb()).map_err(io::Error::other)
    }

    fn disc(&mut self, centre: Point, radius: f64, color: Color) -> io::Result<()> {
        let ((x, y), radius) = (pixel(&centre), radius * SCALE);
        let reach = radius as i32;
        for (dx, dy) in (-reach..=reach).flat_map(|dx| (-reach..=reach).map(move |dy| (dx, dy))) {
            if f64::from(dx * dx + dy * dy) <= radius * radius {
                self.dot((x + dx, y + dy), color, 1.0)?;
            }
        }
        Ok(())
    }

    fn dot(&mut self, at: (i32, i32), color: Color, cover: f64) -> io::Result<()> {
        self.0.draw_pixel(at, color.rgb().mix(cover).to_backend_color()).map_err(io::Error::other)
    }

    /// A strip for each segment and a disc at each corner; plotters' own wide lines spike at sharp turns.
    fn line(&mut self, points: &[Point], color: Color, width: f64) -> io::Result<()> {
        // A filled polygon includes the pixels on both of its edges.
        let half = (width - 1.0 / SCALE) / 2.0;
        for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (a, b) = (pair[0], pair[1]);
            let scale = half / path::distance(a, b);
            let (dx, dy) = ((a.1 - b.1) * scale, (b.0 - a.0) * scale);
            let strip =
                [(a.0 + dx, a.1 + dy), (b.0 + dx, b.1 + dy), (b.0 - dx, b.1 - dy), (a.0 - dx, a.1 - dy)];
            self.polygon(&strip, color)?;
        }
        points.iter().try_for_each(|&point| self.disc(point, half + 0.3 / SCALE, color))
    }

    /// Glyph by glyph, since plotters drops each letter's side bearing.
    fn text(&mut self, text: &Text) -> io::Result<()> {
        let font = FONT.as_scaled(font_scale(text.size * SCALE));
        let (x, y) = pixel(&text.at);
        let mut pen = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => -0.5,
            Anchor::End => -1.0,
        } * text_width(&text.text, text.size * SCALE) as f32;
        let mut dots = Vec::new();
        for letter in text.text.chars() {
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = ab_glyph::point(pen, (HALF_X_HEIGHT * text.size * SCALE).round() as f32);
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
            (pixel(&(area.left, area.top)), pixel(&(area.right, area.bottom)));
        let (width, height) = ((right - left) as usize, (bottom - top) as usize);
        let mut pixels = Vec::with_capacity(3 * width * height);
        for row in (0..height).map(|y| &image.colors[y * image.ny() / height * image.nx..]) {
            pixels.extend((0..width).map(|x| row[x * image.nx / width]).flat_map(|Color(r, g, b)| [r, g, b]));
        }
        self.0.blit_bitmap((left, top), (width as u32, height as u32), &pixels).map_err(io::Error::other)
    }
}

pub(super) fn render(page: &Page) -> io::Result<Vec<u8>> {
    let (width, height) = (page.width * SHARPNESS, page.height * SHARPNESS);
    let row = 3 * width as usize;
    let mut large = vec![u8::MAX; 4 * row * height as usize];
    let mut canvas = Canvas(BitMapBackend::with_buffer(&mut large, (2 * width, 2 * height)));
    for shape in &page.scene.shapes {
        match shape {
            Shape::Line { points, color, width } => canvas.line(points, *color, *width),
            Shape::Polygon { points, color } => canvas.polygon(points, *color),
            Shape::Disc { centre, radius, color } => canvas.disc(*centre, *radius, *color),
            Shape::Text(text) => canvas.text(text),
            Shape::Image(image) => canvas.image(image),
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
    encode(&pixels, width, height)
}

/// RGB pixels as a PNG file.
pub(super) fn encode(pixels: &[u8], width: u32, height: u32) -> io::Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(file)
}
