//! A page as SVG, with its text as text.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::SVGBackend;

use super::raster;
use super::scene::{Image, PIXELS_PER_MM, Page};
use super::vector::{self, coordinates, units};
use crate::units::format::short;

/// An image as a PNG file within a URL.
pub(super) fn data_url(image: &Image) -> io::Result<String> {
    let (pixels, size) = image.enlarged();
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(raster::encode(&pixels, size, None)?)))
}

pub(super) fn render(page: &Page) -> io::Result<String> {
    let (across, down) = coordinates(&page.size);
    let [width, height] = [page.size.0, page.size.1].map(|length| match length * page.zoom {
        pixels if page.is_sized => format!("{}mm", short(pixels / PIXELS_PER_MM, 6)),
        pixels => short(pixels, 6),
    });
    // Plotters' own opening tag can neither scale the drawing nor round the corners of lines.
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {across} {down}\" stroke-linejoin=\"round\" \
         stroke-linecap=\"round\">\n<rect width=\"{across}\" height=\"{down}\" fill=\"#FFFFFF\"/>\n"
    );
    for image @ Image { area, .. } in page.images() {
        let [x, y, width, height] = [area.left, area.top, area.width(), area.height()].map(units);
        svg += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             xlink:href=\"{}\"/>\n",
            data_url(image)?
        );
    }
    let mut drawn = String::new();
    vector::draw(&mut SVGBackend::with_string(&mut drawn, (across as u32, down as u32)), &page.scene)?;
    Ok(svg + drawn.split_once('\n').map_or("</svg>\n", |(_, body)| body))
}
