//! What joins the tiles of a mesh: sheets, contacts and fingers, and the paths of heat.

use super::{Expander, illumination};
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::Number;
use crate::circuit::grid::Grid;
use crate::circuit::topology::MeshLayout;
use crate::limits;
use crate::netlist::element::{Element, Key, thermal_value, value_of};
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::Value;
use crate::units::format::rounded;

/// What the resistors of one kind are multiples of.
pub(super) enum Resistivity {
    Even(Number),
    /// It follows the temperatures of the tiles.
    Heated(Value, Context),
}

/// The tiles of a mesh, once they are written out.
pub(super) struct Tiles<'a> {
    pub grid: Grid,
    /// For each its node on the metal, if it has any.
    pub metal: &'a [u32],
    /// For each its body; empty if they are none.
    pub bodies: &'a [u32],
    pub context: &'a Context,
    pub span: Span,
}

pub(super) struct Fingers {
    count: usize,
    width: f64,
    resistance: Resistivity,
    contact: Resistivity,
    /// The width of metal in each column.
    pub metal: Vec<f64>,
}

impl Fingers {
    /// What keeps the current from reaching them through the `front` layer as it would in the real cell.
    pub fn doubt(&self, front: &Layer, span: Span) -> Option<Fault> {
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
pub(super) struct Layer {
    /// The node on its front side in each tile.
    pub plane: Vec<u32>,
    /// `None` if that plane does not conduct, or is one node.
    pub sheet: Option<Resistivity>,
    pub profile: Option<Vec<f64>>,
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

impl Expander<'_> {
    /// `is_heated` says that the tiles are bodies.
    pub(super) fn resistivity(
        &mut self,
        value: &Value,
        is_heated: bool,
        context: &Context,
    ) -> Checked<Resistivity> {
        if is_heated && self.evaluator.rests_on(value, &[Key::TEMPERATURE]) {
            return Ok(Resistivity::Heated(value.clone(), *context));
        }
        self.evaluator.number(value, context).map(Resistivity::Even)
    }

    pub(super) fn fingers(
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
        let is_heated = thermal_value(values).is_some();
        let mut number = |name| {
            value_of(values, Key::Fixed("fingers", name))
                .map_or(Ok(Resistivity::Even(Number::Constant(0.0))), |value| {
                    self.resistivity(value, is_heated, context)
                })
        };
        Ok(Some(Fingers {
            count: count as usize,
            width,
            resistance: number("resistance")?,
            contact: number("contact")?,
            metal: metal_widths(grid, count as usize, width),
        }))
    }

    /// `factor` times a resistivity, half in each of two tiles.
    fn resistance(
        &mut self,
        tiles: &Tiles,
        of: &Resistivity,
        factor: f64,
        ends: [usize; 2],
    ) -> Checked<Number> {
        let number = match of {
            Resistivity::Even(number) => *number,
            Resistivity::Heated(value, context) => {
                self.between_bodies(value, ends.map(|tile| tiles.bodies[tile]), context)?
            }
        };
        Ok(self.evaluator.recorder.scale(number, factor))
    }

    fn add_wire(
        &mut self,
        tiles: &Tiles,
        (of, factor): (&Resistivity, f64),
        ends: [usize; 2],
        nodes: [u32; 2],
    ) -> Checked<()> {
        let resistance = self.resistance(tiles, of, factor, ends)?;
        let own = (!tiles.bodies.is_empty()).then(|| ends.map(|tile| tiles.bodies[tile]));
        let context = Context { bodies: own.or(tiles.context.bodies), ..*tiles.context };
        self.add_resistor(resistance, nodes, &context)
            .map_err(|remark| Fault::new(tiles.span, remark.message))
    }

    pub(super) fn wire(
        &mut self,
        layout: &mut MeshLayout,
        tiles: &Tiles,
        layers: &[Layer],
        fingers: Option<&Fingers>,
    ) -> Checked<()> {
        for (index, layer) in layers.iter().enumerate() {
            let (Some(sheet), start) = (&layer.sheet, self.parts.count()) else { continue };
            for (ends, squares) in neighbours(layout, tiles.grid) {
                self.add_wire(tiles, (sheet, squares), ends, ends.map(|tile| layer.plane[tile]))?;
            }
            layout.layers[index].sheet = start..self.parts.count();
        }
        let Some(Fingers { width, resistance, contact, metal, .. }) = fingers else { return Ok(()) };
        let (Grid { nx, ny, .. }, dy, start) = (tiles.grid, tiles.grid.dy(), self.parts.count());
        let covered = Vec::from_iter((0..layout.finger_columns.len() * ny).map(|n| layout.metal_tile(n)));
        for &tile in &covered {
            let nodes = [tiles.metal[tile], layers[0].plane[tile]];
            self.add_wire(tiles, (contact, 1.0 / (metal[tile % nx] * dy)), [tile; 2], nodes)?;
        }
        layout.contacts = start..self.parts.count();
        for &tile in &covered {
            let (length, before, from) = if tile < nx {
                (0.5 * dy, tile, layout.ends[0])
            } else {
                (dy, tile - nx, tiles.metal[tile - nx])
            };
            let factor = length * width / metal[tile % nx];
            self.add_wire(tiles, (resistance, factor), [before, tile], [from, tiles.metal[tile]])?;
        }
        layout.fingers = layout.contacts.end..self.parts.count();
        Ok(())
    }

    /// Lets the tiles conduct heat to their neighbours.
    pub(super) fn link_tiles(&mut self, layout: &MeshLayout, tiles: &Tiles, sheet: &Value) -> Checked<()> {
        let sheet = self.resistivity(sheet, true, tiles.context)?;
        for (ends, squares) in neighbours(layout, tiles.grid) {
            let resistance = self.resistance(tiles, &sheet, squares, ends)?;
            self.add_link(ends.map(|tile| tiles.bodies[tile]), resistance);
        }
        Ok(())
    }
}

/// Each two tiles that touch, and the squares between their centres.
fn neighbours(layout: &MeshLayout, grid: Grid) -> impl Iterator<Item = ([usize; 2], f64)> {
    let (along_x, along_y, dx, dy) = ((grid.nx - 1) * grid.ny, grid.nx * (grid.ny - 1), grid.dx(), grid.dy());
    (0..along_x + along_y).map(move |n| (layout.sheet_tiles(n), if n < along_x { dx / dy } else { dy / dx }))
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
