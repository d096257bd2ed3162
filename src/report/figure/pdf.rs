//! A page as PDF: a backend for plotters, and the letters of the built-in font that it has used.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::io;

use ab_glyph::{Font, GlyphId};
use pdf_writer::types::{CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use subsetter::GlyphRemapper;

use super::scene::{FONT, HALF_X_HEIGHT, PIXELS_PER_POINT, Page, text_width};
use super::vector::{self, FONT_FACTOR, UNITS, coordinates, units};

const FONT_KEY: Name = Name(b"F");
/// Six capitals and a plus mark a subset.
const FONT_NAME: Name = Name(b"MJSIMA+DejaVuSans");
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// A Bézier curve is a quarter circle if its handles are this share of the radius.
const HANDLE: f32 = 0.552_285;

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

struct Backend {
    size: (u32, u32),
    content: Content,
    glyphs: GlyphRemapper,
    /// By the number that each glyph has in the subset.
    letters: BTreeMap<u16, char>,
    /// In percent.
    opacities: BTreeSet<u8>,
}

fn levels(color: BackendColor) -> [f32; 3] {
    <[u8; 3]>::from(color.rgb).map(|level| f32::from(level) / 255.0)
}

fn opacity_key(percent: u8) -> String {
    format!("O{percent}")
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec_zlib(bytes, 6)
}

impl Backend {
    fn trace(&mut self, points: impl IntoIterator<Item = BackendCoord>) {
        for (place, (x, y)) in points.into_iter().enumerate() {
            let draw = if place == 0 { Content::move_to } else { Content::line_to };
            draw(&mut self.content, x as f32, y as f32);
        }
    }

    fn set_fill(&mut self, color: BackendColor) {
        let [r, g, b] = levels(color);
        self.content.set_fill_rgb(r, g, b);
    }
}

impl DrawingBackend for Backend {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, color: BackendColor) -> Drawn {
        self.fill_polygon([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)], &color)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let [r, g, b] = levels(style.color());
        self.content.set_stroke_rgb(r, g, b).set_line_width(style.stroke_width() as f32);
        self.trace(path);
        self.content.stroke();
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Drawn {
        let percent = (100.0 * style.color().alpha).round() as u8;
        self.content.save_state();
        if percent < 100 {
            self.opacities.insert(percent);
            self.content.set_parameters(Name(opacity_key(percent).as_bytes()));
        }
        self.set_fill(style.color());
        self.trace(corners);
        self.content.fill_nonzero().restore_state();
        Ok(())
    }

    /// Scenes have only filled ones.
    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        _: bool,
    ) -> Drawn {
        let (x, y, r) = (x as f32, y as f32, radius as f32);
        self.set_fill(style.color());
        self.content.move_to(x + r, y);
        for (c, s) in [(r, 0.0), (0.0, r), (-r, 0.0), (0.0, -r)] {
            let (first, second) = ((c - HANDLE * s, s + HANDLE * c), (HANDLE * c - s, HANDLE * s + c));
            self.content.cubic_to(x + first.0, y + first.1, x + second.0, y + second.1, x - s, y + c);
        }
        self.content.fill_nonzero();
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Drawn {
        let size = style.size() / FONT_FACTOR;
        let before = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        };
        let (x, y) = (x as f32, y as f32);
        let (back, down) = ((before * text_width(text, size)) as f32, (HALF_X_HEIGHT * size) as f32);
        let matrix = match style.transform() {
            FontTransform::Rotate270 => [0.0, -1.0, -1.0, 0.0, x + down, y + back],
            _ => [1.0, 0.0, 0.0, -1.0, x - back, y + down],
        };
        let mut codes = Vec::new();
        for letter in text.chars() {
            let code = self.glyphs.remap(FONT.glyph_id(letter).0);
            self.letters.insert(code, if code == 0 { char::REPLACEMENT_CHARACTER } else { letter });
            codes.extend(code.to_be_bytes());
        }
        self.set_fill(style.color());
        self.content.begin_text().set_font(FONT_KEY, size as f32).set_text_matrix(matrix);
        self.content.show(Str(&codes)).end_text();
        Ok(())
    }
}

pub(super) fn render(page: &Page) -> io::Result<Vec<u8>> {
    let (across, down) = coordinates(&page.size);
    let [width, height] =
        [page.size.0, page.size.1].map(|length| (length * page.zoom / PIXELS_PER_POINT) as f32);
    let (mut content, unit) = (Content::new(), (page.zoom / PIXELS_PER_POINT / UNITS) as f32);
    content.transform([unit, 0.0, 0.0, -unit, 0.0, height]);
    content.set_line_cap(LineCapStyle::RoundCap).set_line_join(LineJoinStyle::RoundJoin);

    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let [catalog, pages, sheet, stream] = [(); 4].map(|()| next.bump());
    let mut images = Vec::new();
    for image in page.images() {
        let (key, id, area) = (format!("I{}", images.len()), next.bump(), image.area);
        let (pixels, [columns, rows]) = image.enlarged();
        let pixels = deflated(&pixels);
        let mut object = pdf.image_xobject(id, &pixels);
        object.filter(Filter::FlateDecode);
        object.width(columns as i32).height(rows as i32).bits_per_component(8).color_space().device_rgb();
        let [x, y, wide, tall] =
            [area.left, area.bottom, area.width(), area.height()].map(|at| units(at) as f32);
        content
            .save_state()
            .transform([wide, 0.0, 0.0, -tall, x, y])
            .x_object(Name(key.as_bytes()))
            .restore_state();
        images.push((key, id));
    }
    let (glyphs, letters, opacities) = (GlyphRemapper::new(), BTreeMap::new(), BTreeSet::new());
    let mut backend = Backend { size: (across as u32, down as u32), content, glyphs, letters, opacities };
    vector::draw(&mut backend, &page.scene)?;
    let font = embed_font(&mut pdf, &mut next, &backend)?;
    let mut states = Vec::new();
    for &percent in &backend.opacities {
        let id = next.bump();
        pdf.ext_graphics(id).non_stroking_alpha(f32::from(percent) / 100.0);
        states.push((opacity_key(percent), id));
    }
    pdf.stream(stream, &deflated(&backend.content.finish())).filter(Filter::FlateDecode);
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([sheet]).count(1);
    let mut writer = pdf.page(sheet);
    writer.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(stream);
    let mut resources = writer.resources();
    resources.fonts().pair(FONT_KEY, font);
    resources.x_objects().pairs(images.iter().map(|(key, id)| (Name(key.as_bytes()), *id)));
    resources.ext_g_states().pairs(states.iter().map(|(key, id)| (Name(key.as_bytes()), *id)));
    resources.finish();
    writer.finish();
    Ok(pdf.finish())
}

/// With a map back to Unicode, so that the text can be searched and copied.
fn embed_font(pdf: &mut Pdf, next: &mut Ref, backend: &Backend) -> io::Result<Ref> {
    let [font, glyphs, descriptor, file, unicode] = [(); 5].map(|()| next.bump());
    let thousandths = |length: f32| 1000.0 * length / FONT.units_per_em().unwrap_or(2048.0);
    let [ascent, descent] = [FONT.ascent_unscaled(), FONT.descent_unscaled()].map(thousandths);
    let mut writer = pdf.type0_font(font);
    writer
        .base_font(FONT_NAME)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(unicode);
    writer.finish();
    let mut writer = pdf.cid_font(glyphs);
    writer.subtype(CidFontType::Type2).base_font(FONT_NAME).system_info(IDENTITY).font_descriptor(descriptor);
    let widths =
        backend.glyphs.remapped_gids().map(|glyph| thousandths(FONT.h_advance_unscaled(GlyphId(glyph))));
    writer.cid_to_gid_map_predefined(Name(b"Identity")).widths().consecutive(0, widths);
    writer.finish();
    // The box, the capitals' height and the stems only guide a viewer that replaces the font.
    let mut writer = pdf.font_descriptor(descriptor);
    writer.name(FONT_NAME).flags(FontFlags::SYMBOLIC).bbox(Rect::new(-100.0, descent, 1100.0, ascent));
    writer.italic_angle(0.0).ascent(ascent).descent(descent).cap_height(730.0).stem_v(90.0).font_file2(file);
    writer.finish();
    let subset = subsetter::subset(dejavu::sans::regular(), 0, &backend.glyphs)
        .map_err(|error| io::Error::other(error.to_string()))?;
    pdf.stream(file, &deflated(&subset))
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), subset.len() as i32);
    let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
    backend.letters.iter().for_each(|(&code, &letter)| map.pair(code, letter));
    pdf.cmap(unicode, &map.finish());
    Ok(font)
}
