//! Writes a mesh out: its tiles, then its sheets, contacts and fingers.

use std::ops::Range;

use super::illumination;
use super::{Expander, Position, Values};
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::Number;
use crate::circuit::grid::Grid;
use crate::circuit::hierarchy::{NodeName, Role};
use crate::circuit::topology::{LayerLayout, LayerTile, MeshLayout};
use crate::devices::Remark;
use crate::limits;
use crate::netlist::element::{self, Element, Key, value_of};
use crate::netlist::keys;
use crate::netlist::missing;
use crate::netlist::path::ANY;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::units::format::rounded;

struct Fingers {
    count: usize,
    width: f64,
    resistance: Number,
    contact: Number,
    /// The width of metal in each column.
    metal: Vec<f64>,
}

impl Fingers {
    /// What keeps the current from reaching them through the `front` layer as it would in the real cell.
    fn doubt(&self, front: &Layer, span: Span) -> Option<Fault> {
        let (count, columns) = (self.count, self.metal.len());
        // With m columns to a finger, the share 1/m² of the sheet's loss is missed.
        if front.sheet.is_some() && columns < 3 * count {
            let message = format!(
                "with `nx` = {columns} and `fingers.count` = {count}, the loss in the sheet between the fingers is not resolved"
            );
            return Some(
                Fault::new(span, message).help("make `nx` an odd multiple of the count, 3 times or more"),
            );
        }
        let is_cut_up = front.sheet.is_none() && front.plane.first() != front.plane.last();
        (is_cut_up && self.metal.contains(&0.0)).then(|| {
            Fault::new(span, "the front layer has no `sheet`, so tiles between the fingers deliver nothing")
                .help("give it a sheet resistance, or `sheet = 0`")
        })
    }
}

/// What is the same for all tiles of a layer.
struct Layer {
    /// The node on its front side in each tile.
    plane: Vec<u32>,
    /// `None` if that plane does not conduct, or is one node.
    sheet: Option<Number>,
    profile: Option<Vec<f64>>,
}

/// The width of metal in each column. A finger no wider than a tile lies in the column of its centre.
fn metal_widths(grid: Grid, count: usize, width: f64) -> Vec<f64> {
    let (mut metal, dx) = (vec![0.0; grid.nx], grid.dx());
    for finger in 0..count {
        if width <= dx {
            metal[(2 * finger + 1) * grid.nx / (2 * count)] += width;
            continue;
        }
        let centre = (finger as f64 + 0.5) * grid.width / count as f64;
        for (column, share) in
            illumination::overlaps((centre - 0.5 * width) / dx..(centre + 0.5 * width) / dx, grid.nx)
        {
            metal[column] += share * dx;
        }
    }
    metal
}

impl<'a> Expander<'a> {
    pub(crate) fn expand_mesh(
        &mut self,
        mesh: &Element,
        stack: u32,
        values: &[(Key, Value)],
        ends: [u32; 2],
        position: &Position,
    ) -> Checked<()> {
        let (body, context) = (&self.document.bodies[stack as usize], &position.context);
        let mut size = |name| self.required(mesh, values, Key::plain(name), context);
        let grid = Grid {
            width: size("width")?,
            height: size("height")?,
            nx: size("nx")?.round() as usize,
            ny: size("ny")?.round() as usize,
        };
        let tiles = grid.nx.saturating_mul(grid.ny);
        let sheets = body.elements.iter().filter(|layer| {
            value_of(&layer.values, Key::SHEET).is_some_and(|sheet| sheet.literal() != Some(0.0))
        });
        let links = tiles.saturating_mul(2).saturating_sub(grid.nx.saturating_add(grid.ny));
        let parts =
            tiles.saturating_mul(body.least_parts).saturating_add(links.saturating_mul(sheets.count()));
        self.make_room(parts, position, mesh.span)?;
        if !(grid.dx() * grid.dy()).is_normal() {
            return Err(Fault::new(mesh.span, "a tile's area is not a finite number above 0")
                .help("`width` and `height` are in cm"));
        }
        self.parts.reserve(parts + tiles / 2);

        let fingers = self.fingers(mesh, values, grid, context)?;
        let shared = self.profile(values, grid, context)?;
        let mut layers = Vec::new();
        for index in 0..body.elements.len() {
            let front = (index == 0 && fingers.is_none()).then_some(ends[0]);
            layers.push(self.layer(&body.elements[index], index as u32, front, grid, position)?);
        }
        let metal = fingers.as_ref().map_or(&[][..], |fingers| &fingers.metal);
        let mut layout = MeshLayout {
            name: self.hierarchy.name(context.instance),
            ends,
            nx: grid.nx,
            ny: grid.ny,
            width: grid.width,
            height: grid.height,
            parts: self.parts.count()..0,
            layers: body
                .elements
                .iter()
                .map(|layer| LayerLayout {
                    name: layer.name.clone(),
                    tiles: Vec::with_capacity(tiles),
                    sheet: 0..0,
                })
                .collect(),
            finger_columns: (0..metal.len()).filter(|column| metal[*column] > 0.0).collect(),
            contacts: 0..0,
            fingers: 0..0,
        };
        if let Some(fault) =
            fingers.as_ref().and_then(|fingers| fingers.doubt(&layers[0], body.elements[0].span))
        {
            self.suspects.remark(fault, context.instance);
        }

        let mut metal_nodes = vec![u32::MAX; tiles];
        for tile in 0..tiles {
            self.make_room(0, position, mesh.span)?;
            let covered = metal.get(tile % grid.nx).copied().unwrap_or(0.0);
            let mut here = self.enter_tile(position, [tile % grid.nx, tile / grid.nx], tiles);
            let (instance, patch) = (
                here.context.instance,
                illumination::Patch { at: [tile % grid.nx, tile / grid.nx], of: [grid.nx, grid.ny] },
            );
            let mapped = self.mapped_light(values, position.patch.inner(patch), context)?;
            (here.context.suns, here.patch) =
                (self.evaluator.recorder.scale(here.context.suns, mapped.unwrap_or(1.0)), patch);
            let lit = (1.0 - covered / grid.dx()).max(0.0);
            let light = |layer: &Layer| {
                lit * layer.profile.as_ref().or(shared.as_ref()).map_or(1.0, |profile| profile[tile])
            };
            let planes = layers.iter().map(|layer| layer.plane[tile]).chain([ends[1]]);
            let sides: Vec<(u32, f64)> = planes.zip(layers.iter().map(light).chain([0.0])).collect();
            let result = self.expand_tile(stack, &sides, grid, &mut here, &mut layout.layers);
            self.within(instance, result)?;
            if covered > 0.0 {
                metal_nodes[tile] = self.new_node(NodeName { instance, index: 0 });
                self.watch(&here, &metal_nodes[tile..=tile], 0..0)?;
            }
        }
        self.wire(&mut layout, grid, &layers, fingers.as_ref(), (&metal_nodes, ends[0]), context)
            .map_err(|remark| Fault::new(mesh.span, remark.message))?;
        layout.parts.end = self.parts.count();
        self.meshes.push(layout);
        self.make_room(0, position, mesh.span)
    }

    fn required(
        &mut self,
        mesh: &Element,
        values: &[(Key, Value)],
        key: Key,
        context: &Context,
    ) -> Checked<f64> {
        let Some(value) = value_of(values, key) else {
            let name = match key {
                Key::Fixed("", name) => name.to_owned(),
                Key::Fixed(outer, name) => format!("{outer}.{name}"),
                _ => String::new(),
            };
            return Err(missing(
                &mesh.name,
                &name,
                keys::find(keys::MESH, &name).map_or("", |spec| spec.meaning),
                mesh.span,
            ));
        };
        self.evaluator.fixed(value, context)
    }

    fn fingers(
        &mut self,
        mesh: &Element,
        values: &[(Key, Value)],
        grid: Grid,
        context: &Context,
    ) -> Checked<Option<Fingers>> {
        let Some((_, any)) = values.iter().find(|(key, _)| matches!(key, Key::Fixed("fingers", _))) else {
            return Ok(None);
        };
        let count = self.required(mesh, values, Key::Fixed("fingers", "count"), context)?.round();
        let width = self.required(mesh, values, Key::Fixed("fingers", "width"), context)?;
        if count * width > grid.width * (1.0 + 1e-12) {
            let message = format!(
                "{count} fingers of {} cm are wider than the cell, {} cm",
                rounded(width),
                rounded(grid.width)
            );
            return Err(
                Fault::new(any.span, message).help("a bare width is in cm; write a thin one as \"6 um\"")
            );
        }
        if count > limits::PARTS as f64 {
            return Err(Fault::new(any.span, format!("more than the limit of {} fingers", limits::PARTS)));
        }
        let mut number = |name| {
            value_of(values, Key::Fixed("fingers", name))
                .map_or(Ok(Number::Constant(0.0)), |value| self.evaluator.number(value, context))
        };
        Ok(Some(Fingers {
            count: count as usize,
            width,
            resistance: number("resistance")?,
            contact: number("contact")?,
            metal: metal_widths(grid, count as usize, width),
        }))
    }

    fn profile(
        &mut self,
        values: &[(Key, Value)],
        grid: Grid,
        context: &Context,
    ) -> Checked<Option<Vec<f64>>> {
        if let Some(sigma) = value_of(values, Key::SIGMA) {
            return Ok(Some(illumination::gaussian(self.evaluator.fixed(sigma, context)?, grid)));
        }
        let Some(file) = value_of(values, Key::MAP) else { return Ok(None) };
        let Value { form: Form::File(path), span } = self.evaluator.entry(file, context)? else {
            return Ok(None);
        };
        let map = self.document.read_data(path, "", *span, || illumination::Map::read(path))?;
        illumination::scaled(map.resample([grid.nx, grid.ny]), 1.0, *span).map(Some)
    }

    /// `front` is the one node of its front plane, if that is already settled.
    fn layer(
        &mut self,
        layer: &'a Element,
        index: u32,
        front: Option<u32>,
        grid: Grid,
        position: &Position,
    ) -> Checked<Layer> {
        let all =
            [ANY, ANY, index + 1, ANY].into_iter().fold(position.clone(), |at, hop| self.step(&at, hop));
        let context = Context { site: position.context.site.named(&layer.name), ..position.context };
        let (values, varied) = self.values(&layer.values, &all.settings);
        let whole: Vec<_> =
            varied.into_iter().filter(|(_, key)| [Key::SHEET, Key::SIGMA].contains(key)).collect();
        self.observe(&values, &whole, &context, &context)?;
        let given = value_of(&values, Key::SHEET);
        let sheet = given.map(|sheet| self.evaluator.number(sheet, &context)).transpose()?;
        let is_ideal = sheet.is_some_and(|sheet| self.evaluator.recorder.is_zero(sheet));
        if let (Some(given), Some(_), false) = (given, front, is_ideal) {
            let fault = Fault::new(
                given.span,
                "without `fingers` the front is an ideal contact, so this `sheet` has no effect",
            );
            self.suspects.remark(fault, context.instance);
        }
        let single = front.or_else(|| is_ideal.then(|| self.new_node(NodeName::UNNAMED)));
        Ok(Layer {
            plane: (0..grid.tiles())
                .map(|_| single.unwrap_or_else(|| self.new_node(NodeName::UNNAMED)))
                .collect(),
            sheet: sheet.filter(|_| single.is_none()),
            profile: self.profile(&values, grid, &context)?,
        })
    }

    fn enter_tile(&mut self, position: &Position, place: [usize; 2], tiles: usize) -> Position {
        let [i, j] = place.map(|index| index as u32 + 1);
        let mut here = self.step(&self.step(position, i), j);
        here.context.instance = self.hierarchy.add(position.context.instance, Role::Tile([i, j]));
        here.context.site = position.context.site.and(i.into()).and(j.into());
        here.repeats = if place == [0, 0] { position.repeats * tiles } else { 1 };
        here
    }

    /// `sides` has each layer's front node and share of light, then the back node.
    fn expand_tile(
        &mut self,
        stack: u32,
        sides: &[(u32, f64)],
        grid: Grid,
        position: &mut Position,
        layouts: &mut [LayerLayout],
    ) -> Checked<()> {
        let (body, above) = (&self.document.bodies[stack as usize], position.context);
        let (values, varied) = self.values(&[], &position.settings);
        self.evaluator.descend(&values, &mut position.context)?;
        self.suspect_temperature(&values, &position.context);
        self.observe(&values, &varied, &above, &position.context)?;
        let (mut starts, waiting) = (vec![self.parts.count()], self.receivers.len());
        for (index, layer) in body.elements.iter().enumerate() {
            let [(front, light), (back, _)] = [sides[index], sides[index + 1]];
            let nodes = if layer.flip { [back, front] } else { [front, back] };
            let whole = self.enter(position, stack, index as u32);
            let mut here = self.step(&whole, ANY);
            here.context.suns = self.evaluator.recorder.scale(here.context.suns, light);
            here.context.spread *= light;
            let values = self.layer_values(layer, &here, grid);
            let result = self.expand_copy(layer, values, &nodes, here);
            self.within(whole.context.instance, result)?;
            let parts = starts[index]..self.parts.count();
            starts.push(parts.end);
            self.watch(&whole, &nodes, parts.clone())?;
            layouts[index].tiles.push(LayerTile { parts, nodes });
        }
        self.couple(body, &starts, waiting)
    }

    fn layer_values(&mut self, layer: &'a Element, position: &Position, grid: Grid) -> Values<'a> {
        let (mut values, varied) = self.values(&layer.values, &position.settings);
        if let Some(area) = layer.kind.param("area", &self.document.bodies) {
            element::displace(
                values.to_mut(),
                Key::Param(area),
                Value::number(layer.span, grid.dx() * grid.dy()),
                None,
            );
        }
        (values, varied)
    }

    fn wire(
        &mut self,
        layout: &mut MeshLayout,
        grid: Grid,
        layers: &[Layer],
        fingers: Option<&Fingers>,
        (metal_nodes, terminal): (&[u32], u32),
        context: &Context,
    ) -> Result<(), Remark> {
        let (dx, dy) = (grid.dx(), grid.dy());
        let mut resistors =
            |count: usize, each: &dyn Fn(usize) -> (Number, f64, [u32; 2])| -> Result<Range<u32>, _> {
                let start = self.parts.count();
                for (number, factor, nodes) in (0..count).map(each) {
                    let resistance = self.evaluator.recorder.scale(number, factor);
                    self.add_resistor(resistance, nodes, context)?;
                }
                Ok(start..self.parts.count())
            };
        let (along_x, along_y) = ((grid.nx - 1) * grid.ny, grid.nx * (grid.ny - 1));
        for (index, layer) in layers.iter().enumerate() {
            let Some(sheet) = layer.sheet else { continue };
            let link = |n| {
                (
                    sheet,
                    if n < along_x { dx / dy } else { dy / dx },
                    layout.sheet_tiles(n).map(|tile| layer.plane[tile]),
                )
            };
            layout.layers[index].sheet = resistors(along_x + along_y, &link)?;
        }
        let Some(Fingers { width, resistance, contact, metal, .. }) = fingers else { return Ok(()) };
        let count = layout.finger_columns.len() * grid.ny;
        layout.contacts = resistors(count, &|n| {
            let tile = layout.metal_tile(n);
            (*contact, 1.0 / (metal[tile % grid.nx] * dy), [metal_nodes[tile], layers[0].plane[tile]])
        })?;
        layout.fingers = resistors(count, &|n| {
            let tile = layout.metal_tile(n);
            let (length, from) =
                if tile < grid.nx { (0.5 * dy, terminal) } else { (dy, metal_nodes[tile - grid.nx]) };
            (*resistance, length * width / metal[tile % grid.nx], [from, metal_nodes[tile]])
        })?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn widths(nx: usize, count: usize, width: f64) -> Vec<f64> {
        metal_widths(Grid { nx, ny: 1, width: 1.0, height: 1.0 }, count, width)
            .iter()
            .map(|width| (width * 1e9).round() / 1e9)
            .collect()
    }

    #[test]
    fn narrow_fingers_add_up_in_their_columns_and_wide_ones_spread() {
        assert_eq!(widths(4, 2, 0.01), [0.0, 0.01, 0.0, 0.01]);
        assert_eq!(widths(2, 6, 0.01), [0.03, 0.03]);
        assert_eq!(widths(5, 1, 0.3), [0.0, 0.05, 0.2, 0.05, 0.0]);
        assert_eq!(widths(10, 1, 0.4), [0.0, 0.0, 0.0, 0.1, 0.1, 0.1, 0.1, 0.0, 0.0, 0.0]);
    }
}
