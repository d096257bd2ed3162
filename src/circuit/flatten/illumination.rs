//! How light is spread over a mesh or an array: one factor for each tile or copy.

use std::collections::HashMap;
use std::io::Cursor;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::Expander;
use crate::circuit::eval::evaluate::Context;
use crate::circuit::grid::Grid;
use crate::error::{Error, Result};
use crate::netlist::element::{Key, value_of};
use crate::netlist::missing;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::{limits, tables, text};

/// A picture of the light that covers the whole mesh. Its first row lies at the first row of tiles.
pub(crate) struct Map {
    columns: usize,
    /// Row after row; none is negative.
    values: Vec<f64>,
}

/// One of the equal rectangles that a map is cut into: its column and its row from 0, and how many there are.
#[derive(Clone, Copy)]
pub(crate) struct Patch {
    pub at: [usize; 2],
    pub of: [usize; 2],
}

/// By a map's file and its cut: the light on each patch, and their mean.
pub(crate) type Resampled = HashMap<(Arc<Path>, [usize; 2]), (Vec<f64>, f64)>;

impl Patch {
    pub const WHOLE: Self = Self { at: [0; 2], of: [1; 2] };

    /// A patch of this patch.
    pub fn inner(self, part: Self) -> Self {
        Self {
            at: [0, 1].map(|k| self.at[k] * part.of[k] + part.at[k]),
            of: [0, 1].map(|k| self.of[k] * part.of[k]),
        }
    }
}

impl Expander<'_> {
    /// The factor that `light = { map }` gives a patch, if there is a map.
    pub(super) fn mapped_light(
        &mut self,
        values: &[(Key, Value)],
        patch: Patch,
        context: &Context,
    ) -> Checked<Option<f64>> {
        let (file, mean) = (value_of(values, Key::LIGHT_MAP), value_of(values, Key::LIGHT_MEAN));
        let Some(Value { form: Form::File(path), span }) =
            file.map(|file| self.evaluator.entry(file, context)).transpose()?
        else {
            return mean.map_or(Ok(None), |mean| Err(missing("light", "map", "a CSV or PNG map", mean.span)));
        };
        let key = (Arc::clone(path), patch.of);
        if !self.maps.contains_key(&key) {
            let map = self.document.read_data(path, "", *span, || Map::read(path))?;
            if let (None, full @ (100.0 | 255.0)) = (mean, map.values.iter().copied().fold(0.0, f64::max)) {
                let fault = Fault::new(
                    *span,
                    format!("this map is taken as it stands, so it gives up to {full} times the light"),
                );
                self.suspects.remark(fault.help("divide it, or scale it with `mean`"), context.instance);
            }
            let lights = map.resample(patch.of);
            let own_mean = lights.iter().sum::<f64>() / lights.len() as f64;
            self.maps.insert(key.clone(), (lights, own_mean));
        }
        let mean = mean.map(|mean| self.evaluator.fixed(mean, context)).transpose()?;
        let (lights, own_mean) = &self.maps[&key];
        let factor = mean.map_or(Ok(1.0), |mean| factor_for(mean, *own_mean, *span))?;
        Ok(Some(factor * lights[patch.at[1] * patch.of[0] + patch.at[0]]))
    }
}

fn factor_for(mean: f64, own_mean: f64, span: Span) -> Checked<f64> {
    let fault = || Fault::new(span, "the map is dark everywhere, so it cannot be scaled to a mean");
    Some(mean / own_mean).filter(|factor| factor.is_finite()).ok_or_else(fault)
}

/// `span` is that of the map's name.
pub(super) fn scaled(lights: Vec<f64>, mean: f64, span: Span) -> Checked<Vec<f64>> {
    let factor = factor_for(mean, lights.iter().sum::<f64>() / lights.len() as f64, span)?;
    Ok(lights.into_iter().map(|light| factor * light).collect())
}

fn normalized(mut values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value /= mean);
    values
}

pub(crate) fn gaussian(sigma: f64, grid: Grid) -> Vec<f64> {
    // Measured from the nearest centre, so that a spot far smaller than a tile does not underflow.
    let along = |count: usize, step: f64| -> Vec<f64> {
        let square = |index: usize| ((index as f64 + 0.5 - 0.5 * count as f64) * step).powi(2);
        (0..count).map(|index| (-0.5 * (square(index) - square(count / 2)) / sigma / sigma).exp()).collect()
    };
    let (x, y) = (along(grid.nx, grid.dx()), along(grid.ny, grid.dy()));
    normalized(y.iter().flat_map(|y| x.iter().map(move |x| x * y)).collect())
}

/// The unit cells, of `count`, that a stretch covers, and how much of each. Slivers of rounding are left out.
pub(crate) fn overlaps(stretch: Range<f64>, count: usize) -> impl Iterator<Item = (usize, f64)> {
    let Range { start, end } = stretch;
    let cells = start as usize..(end.ceil() as usize).min(count);
    let shares = cells.map(move |cell| (cell, end.min(cell as f64 + 1.0) - start.max(cell as f64)));
    shares.filter(move |(_, share)| *share > 1e-9 * (end - start).min(1.0))
}

impl Map {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let refuse = |cause: &str| Error::input(format!("{}: {cause}", path.display()));
        let bytes = text::read_bytes(path, limits::MAP_BYTES)?;
        let map = if bytes.starts_with(b"\x89PNG") {
            decode_png(&bytes).map_err(|cause| refuse(&cause))?
        } else {
            let rows = tables::read_grid(path)?;
            Self { columns: rows[0].len(), values: rows.concat() }
        };
        if let Some(at) = map.values.iter().position(|value| !(value.is_finite() && *value >= 0.0)) {
            let (row, column) = (at / map.columns + 1, at % map.columns + 1);
            return Err(refuse(&format!(
                "the light in row {row}, column {column} of the map is {}; it must be 0 or more",
                map.values[at]
            )));
        }
        Ok(map)
    }

    /// Each tile gets the mean of the map over its own area.
    pub(crate) fn resample(&self, [nx, ny]: [usize; 2]) -> Vec<f64> {
        let cover = |tiles: usize, pixels: usize| -> Vec<Vec<(usize, f64)>> {
            let edge = |tile: usize| tile as f64 * pixels as f64 / tiles as f64;
            (0..tiles).map(|tile| overlaps(edge(tile)..edge(tile + 1), pixels).collect()).collect()
        };
        let (x, y) = (cover(nx, self.columns), cover(ny, self.values.len() / self.columns));
        let tiles_per_pixel = (nx * ny) as f64 / self.values.len() as f64;
        let tile = |columns: &[(usize, f64)], rows: &[(usize, f64)]| -> f64 {
            let row_sum = |row: usize| {
                columns
                    .iter()
                    .map(|(column, share)| share * self.values[row * self.columns + column])
                    .sum::<f64>()
            };
            rows.iter().map(|(row, share)| share * tiles_per_pixel * row_sum(*row)).sum()
        };
        y.iter().flat_map(|rows| x.iter().map(|columns| tile(columns, rows))).collect()
    }
}

/// A photograph of a spot has one hue at every brightness, while a colour scale passes through several.
fn is_false_colour(pixels: impl Iterator<Item = [f64; 3]> + Clone) -> bool {
    /// Below this share of the brightest pixel, hue is noise.
    const DIM: f64 = 0.1;
    /// A pixel has another hue if a colour's share of it is this far from that colour's share of the picture.
    const OTHER_HUE: f64 = 0.2;
    /// So many in a thousand may be a camera's faulty pixels.
    const FAULTY: usize = 2;
    let sum = |pixel: &[f64; 3]| pixel.iter().sum::<f64>();
    let least = DIM * pixels.clone().map(|pixel| sum(&pixel)).fold(0.0, f64::max);
    let bright = pixels.filter(|pixel| sum(pixel) > least);
    let total = bright.clone().fold([0.0; 3], |total, pixel| [0, 1, 2].map(|k| total[k] + pixel[k]));
    let is_other =
        |pixel: &[f64; 3]| (0..3).any(|k| (pixel[k] / sum(pixel) - total[k] / sum(&total)).abs() > OTHER_HUE);
    1000 * bright.clone().filter(is_other).count() > FAULTY * bright.count()
}

/// A pixel's light is its grey level, or the mean of its colours, as stored, with white at 1; transparency is dark.
fn decode_png(bytes: &[u8]) -> Result<Map, String> {
    let broken = |error: png::DecodingError| format!("this PNG cannot be read: {error}");
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(broken)?;
    let (columns, rows) = (reader.info().width as usize, reader.info().height as usize);
    let size = reader.output_buffer_size().filter(|_| columns.saturating_mul(rows) <= limits::MAP_PIXELS);
    let mut buffer =
        vec![
            0;
            size.ok_or_else(|| format!("the map has more than the limit of {} pixels", limits::MAP_PIXELS))?
        ];
    let frame = reader.next_frame(&mut buffer).map_err(broken)?;
    let (channels, depth) = (frame.color_type.samples(), frame.bit_depth as usize / 8);
    let colours = if channels < 3 { 1 } else { 3 };
    let level = |sample: &[u8]| sample.iter().fold(0.0, |sum, byte| 256.0 * sum + f64::from(*byte));
    let pixels = || buffer[..frame.buffer_size()].chunks(channels * depth);
    let colour = |pixel: &[u8]| [0, 1, 2].map(|k| level(&pixel[k * depth..][..depth]));
    if colours == 3 && is_false_colour(pixels().map(colour)) {
        return Err(
            "this picture is in false colour, whose brightness is not the light; save the map in grey, \
                    or its numbers as CSV"
                .into(),
        );
    }
    let light = |pixel: &[u8]| {
        let mut samples = pixel.chunks(depth).map(|sample| level(sample) / level(&[u8::MAX; 2][..depth]));
        samples.by_ref().take(colours).sum::<f64>() / colours as f64 * samples.next().unwrap_or(1.0)
    };
    Ok(Map { columns: frame.width as usize, values: pixels().map(light).collect() })
}
