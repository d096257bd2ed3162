//! Plain shapes in CSS pixels, with y downwards: what layout makes and the backends draw.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScale, ScaleFont};

use super::Color;
use crate::text::one_line;

pub(super) type Point = (f64, f64);

pub(super) const PIXELS_PER_INCH: f64 = 96.0;
pub(super) const PIXELS_PER_POINT: f64 = PIXELS_PER_INCH / 72.0;
pub(super) const PIXELS_PER_MM: f64 = PIXELS_PER_INCH / 25.4;

/// Sizes of text, as the em in pixels. For another size of type the whole page is zoomed.
pub(super) const SMALL: f64 = 9.0 * PIXELS_PER_POINT;
pub(super) const NORMAL: f64 = 10.0 * PIXELS_PER_POINT;
pub(super) const LARGE: f64 = 11.0 * PIXELS_PER_POINT;
/// From the middle of the small letters to the baseline, in ems.
pub(super) const HALF_X_HEIGHT: f64 = 0.28;
/// The height of a line of text over its size.
pub(super) const LEADING: f64 = 1.4;

pub(super) static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

pub(super) fn font_scale(size: f64) -> PxScale {
    PxScale::from(size as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0))
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let font = FONT.as_scaled(font_scale(size));
    // A viewer draws what this font lacks in another, often a full em wide.
    let advance = |c| match font.glyph_id(c) {
        ab_glyph::GlyphId(0) => size,
        glyph => f64::from(font.h_advance(glyph)),
    };
    text.chars().map(advance).sum()
}

/// `text` on one line, with its middle cut out if it is wider than `width`.
pub(super) fn shortened(text: &str, size: f64, width: f64) -> String {
    let text = one_line(text);
    if text_width(&text, size) <= width {
        return text;
    }
    let letters: Vec<char> = text.chars().collect();
    let keeping = |kept: usize| -> String {
        letters[..kept].iter().chain(&['…']).chain(&letters[letters.len() - kept..]).collect()
    };
    let mut shorter = (0..=(letters.len() / 2).min(100)).rev().map(keeping);
    shorter.find(|text| text_width(text, size) <= width).unwrap_or_default()
}

/// `text` broken between words into at most three lines of `width`.
pub(super) fn wrapped(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let full = lines.len() == 3;
        match lines.last_mut() {
            Some(line) if full || text_width(&format!("{line} {word}"), size) <= width => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| shortened(line, size, width)).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub(super) fn at((left, top): Point, (width, height): Point) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub(super) fn width(self) -> f64 {
        self.right - self.left
    }

    pub(super) fn height(self) -> f64 {
        self.bottom - self.top
    }

    pub(super) fn grown(self, by: f64) -> Self {
        Self { left: self.left - by, top: self.top - by, right: self.right + by, bottom: self.bottom + by }
    }

    pub(super) fn contains(self, (x, y): Point) -> bool {
        (self.left..=self.right).contains(&x) && (self.top..=self.bottom).contains(&y)
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    pub(super) fn meets(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }

    /// The corners, and the first again.
    pub(super) fn outline(self) -> Vec<Point> {
        let Self { left, top, right, bottom } = self;
        vec![(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    }
}

/// Which part of a text lies at its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that runs upwards.
    Upright,
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub text: String,
    /// Half way up its small letters.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
}

impl Text {
    pub(super) fn bounds(&self) -> Rect {
        let ((x, y), width, height) = (self.at, text_width(&self.text, self.size), 1.2 * self.size);
        match self.anchor {
            Anchor::Start => Rect::at((x, y - height / 2.0), (width, height)),
            Anchor::Middle => Rect::at((x - width / 2.0, y - height / 2.0), (width, height)),
            Anchor::End => Rect::at((x - width, y - height / 2.0), (width, height)),
            Anchor::Upright => Rect::at((x - height / 2.0, y - width / 2.0), (height, width)),
        }
    }
}

/// Blocks of colour in rows of `nx`, from the top row down. It lies under every other shape.
#[derive(Clone, Debug)]
pub(super) struct Image {
    pub area: Rect,
    pub nx: usize,
    pub colors: Vec<Color>,
}

impl Image {
    pub(super) fn ny(&self) -> usize {
        self.colors.len() / self.nx
    }

    /// RGB pixels, each the mean of the blocks that it covers. Picking one block would turn stripes into moiré.
    pub(super) fn resampled(&self, width: usize, height: usize) -> Vec<u8> {
        let cover = |pixels: usize, blocks: usize| -> Vec<Vec<(usize, f64)>> {
            let step = blocks as f64 / pixels as f64;
            let shares = |pixel: usize| {
                let (from, to) = (pixel as f64 * step, (pixel + 1) as f64 * step);
                let share =
                    |block: usize| (block, (to.min(block as f64 + 1.0) - from.max(block as f64)) / step);
                (from as usize..blocks.min(to.ceil() as usize)).map(share).collect()
            };
            (0..pixels).map(shares).collect()
        };
        let (across, down) = (cover(width, self.nx), cover(height, self.ny()));
        let mut pixels = Vec::with_capacity(3 * width * height);
        for (rows, columns) in down.iter().flat_map(|rows| across.iter().map(move |columns| (rows, columns)))
        {
            let mut sum = [0.5; 3];
            for ((row, tall), (column, wide)) in rows.iter().flat_map(|a| columns.iter().map(move |b| (a, b)))
            {
                let Color(r, g, b) = self.colors[row * self.nx + column];
                sum.iter_mut().zip([r, g, b]).for_each(|(sum, level)| *sum += tall * wide * f64::from(level));
            }
            pixels.extend(sum.map(|level| level as u8));
        }
        pixels
    }

    /// For a vector file, with its width and height. Viewers smooth it, which then blurs only the blocks' edges.
    pub(super) fn enlarged(&self) -> (Vec<u8>, [u32; 2]) {
        const PIXELS: usize = 720;
        let [width, height] = [self.nx, self.ny()]
            .map(|blocks| if blocks == 1 { 1 } else { blocks * (PIXELS / blocks).max(1) });
        (self.resampled(width, height), [width as u32, height as u32])
    }
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Line { points: Vec<Point>, color: Color, width: f64 },
    Polygon { points: Vec<Point>, color: Color, opacity: f64 },
    Disc { centre: Point, radius: f64, color: Color },
    Text(Text),
    Image(Image),
}

/// Shapes in the order in which they are drawn.
#[derive(Clone, Debug, Default)]
pub(super) struct Scene {
    pub shapes: Vec<Shape>,
}

impl Scene {
    pub(super) fn line(&mut self, points: Vec<Point>, color: Color, width: f64) {
        self.shapes.push(Shape::Line { points, color, width });
    }

    pub(super) fn polygon(&mut self, points: Vec<Point>, color: Color) {
        self.shapes.push(Shape::Polygon { points, color, opacity: 1.0 });
    }

    pub(super) fn disc(&mut self, centre: Point, radius: f64, color: Color) {
        self.shapes.push(Shape::Disc { centre, radius, color });
    }

    pub(super) fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        self.shapes.push(Shape::Text(Text { text: one_line(text), at, size, anchor }));
    }

    /// Adds `other`, moved by `(dx, dy)`.
    pub(super) fn place(&mut self, mut other: Scene, (dx, dy): Point) {
        let shift = |point: &mut Point| *point = (point.0 + dx, point.1 + dy);
        for shape in &mut other.shapes {
            match shape {
                Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
                    points.iter_mut().for_each(shift)
                }
                Shape::Disc { centre: at, .. } | Shape::Text(Text { at, .. }) => shift(at),
                Shape::Image(Image { area, .. }) => {
                    *area = Rect::at((area.left + dx, area.top + dy), (area.width(), area.height()));
                }
            }
        }
        self.shapes.append(&mut other.shapes);
    }

    /// The least rectangle around every shape and the origin.
    pub(super) fn bounds(&self) -> Rect {
        let dot = |point: Point| Rect::at(point, (0.0, 0.0));
        self.shapes.iter().fold(dot((0.0, 0.0)), |all, shape| match shape {
            Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
                points.iter().fold(all, |all, &point| all.union(dot(point)))
            }
            Shape::Disc { centre, radius, .. } => all.union(dot(*centre).grown(*radius)),
            Shape::Text(text) => all.union(text.bounds()),
            Shape::Image(image) => all.union(image.area),
        })
    }
}

/// A finished scene, whose top left corner is the origin.
pub(super) struct Page {
    pub scene: Scene,
    /// In the scene's pixels.
    pub size: Point,
    /// CSS pixels on paper for each of those.
    pub zoom: f64,
    /// Its size was given, in mm.
    pub is_sized: bool,
}

impl Page {
    pub(super) fn images(&self) -> impl Iterator<Item = &Image> {
        self.scene
            .shapes
            .iter()
            .filter_map(|shape| if let Shape::Image(image) = shape { Some(image) } else { None })
    }
}
