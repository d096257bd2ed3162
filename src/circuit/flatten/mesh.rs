//! Writes a mesh out: its tiles, and then their wiring.

use std::borrow::Cow;

use super::illumination;
use super::thermal::Extent;
use super::wiring::{Layer, Resistivity, Tiles};
use super::{Expander, Position, Values};
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::Number;
use crate::circuit::grid::Grid;
use crate::circuit::hierarchy::{NodeName, Role};
use crate::circuit::topology::{LayerLayout, LayerTile, MeshLayout};
use crate::netlist::element::{self, Element, Key, thermal_value, value_of};
use crate::netlist::keys;
use crate::netlist::missing;
use crate::netlist::path::ANY;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};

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
        let (mut layers, thermal) = (Vec::new(), thermal_value(values).map(|value| value.span));
        for index in 0..body.elements.len() {
            let front = (index == 0 && fingers.is_none()).then_some(ends[0]);
            layers.push(self.layer(
                &body.elements[index],
                index as u32,
                front,
                (grid, thermal.is_some()),
                position,
            )?);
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

        let (mut metal_nodes, mut bodies) = (vec![u32::MAX; tiles], Vec::new());
        let extent = Extent { area: Some(Number::Constant(grid.width * grid.height)), pieces: tiles };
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
            let start = self.parts.count();
            let result = self.expand_tile(stack, &sides, (grid, thermal), &mut here, &mut layout.layers);
            self.within(instance, result)?;
            if thermal.is_some() {
                let mut own = Cow::Borrowed(values);
                for (key, value) in self.values(&[], &here.settings).0.iter() {
                    element::displace(own.to_mut(), *key, value.clone(), None);
                }
                self.close_body(&own, extent, &here.context)?;
                bodies.extend(here.context.bodies.map(|[body, _]| body));
            }
            self.watch(&here, &[], start..self.parts.count())?;
            if covered > 0.0 {
                metal_nodes[tile] = self.new_node(NodeName { instance, index: 0 });
                self.watch(&here, &metal_nodes[tile..=tile], 0..0)?;
            }
        }
        let tiles = Tiles { grid, metal: &metal_nodes, bodies: &bodies, context, span: mesh.span };
        self.wire(&mut layout, &tiles, &layers, fingers.as_ref())?;
        if let Some(sheet) = value_of(values, Key::thermal("sheet")) {
            self.link_tiles(&layout, &tiles, sheet)?;
        }
        layout.parts.end = self.parts.count();
        self.meshes.push(layout);
        self.make_room(0, position, mesh.span)
    }

    pub(super) fn required(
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
        (grid, is_heated): (Grid, bool),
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
        let sheet = given.map(|sheet| self.resistivity(sheet, is_heated, &context)).transpose()?;
        let is_ideal =
            matches!(sheet, Some(Resistivity::Even(sheet)) if self.evaluator.recorder.is_zero(sheet));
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

    /// `sides` has each layer's front node and share of light, then the back node. With the place of a `thermal`, the tile is a body.
    fn expand_tile(
        &mut self,
        stack: u32,
        sides: &[(u32, f64)],
        (grid, thermal): (Grid, Option<Span>),
        position: &mut Position,
        layouts: &mut [LayerLayout],
    ) -> Checked<()> {
        let (body, above) = (&self.document.bodies[stack as usize], position.context);
        let (values, varied) = self.values(&[], &position.settings);
        if let Some(span) = thermal {
            self.open_body(&values, span, &mut position.context)?;
        } else if let Some(own) = thermal_value(&values) {
            return Err(Fault::new(own.span, "a tile is a body only if its mesh has `thermal`")
                .help("give the mesh one"));
        } else {
            self.evaluator.descend(&values, &mut position.context)?;
            self.suspect_temperature(&values, &position.context);
        }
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
        if let Some(area) = layer.kind.area(&self.document.bodies) {
            element::displace(
                values.to_mut(),
                Key::Param(area),
                Value::number(layer.span, grid.dx() * grid.dy()),
                None,
            );
        }
        (values, varied)
    }
}
