//! Writes an array out: strings of copies, side by side and perhaps tied together.

use super::{Expander, Position};
use crate::circuit::eval::evaluate::Context;
use crate::circuit::hierarchy::{NodeName, Role};
use crate::circuit::topology::{ArrayLayout, LayerTile};
use crate::netlist::element::{Element, Key, value_of};
use crate::netlist::path::{ANY, place_hop};
use crate::netlist::source::{Checked, Fault};

impl<'a> Expander<'a> {
    /// Its rows and its columns, if it is an array. `all` is the position of all its copies.
    pub(super) fn shape_of(&mut self, element: &'a Element, all: &Position) -> Checked<Option<[usize; 2]>> {
        let (values, _) = self.values(&element.values, &all.settings);
        let [series, parallel] = [Key::SERIES, Key::PARALLEL].map(|key| value_of(&values, key));
        if series.or(parallel).is_none() {
            return Ok(None);
        }
        let mut count = |value: Option<_>| value.map_or(Ok(1), |value| self.count(value, &all.context));
        Ok(Some([count(series)?, count(parallel)?]))
    }

    /// `index` counts from 1, string after string. The instance is still that of the whole.
    pub(super) fn position_of_copy(
        &self,
        whole: &Position,
        [rows, columns]: [usize; 2],
        index: u32,
    ) -> Position {
        let [row, column] = [(index - 1) % rows as u32 + 1, (index - 1) / rows as u32 + 1];
        let by_place =
            [[row, column], [row, ANY], [ANY, column]].map(|place| place_hop(place).unwrap_or(u32::MAX));
        let hops = [index, by_place[0], by_place[1], by_place[2]];
        let (copies, site) = ((rows * columns) as u32, whole.context.site.and(index.into()));
        Position {
            context: Context { index, copies, place: [row, column], site, ..whole.context },
            settings: self.settings.tree.step_among(&whole.settings, &hops),
            watchers: self.watchers.tree.step_among(&whole.watchers, &hops),
            repeats: if index == 1 { whole.repeats * rows * columns } else { 1 },
            patch: super::illumination::Patch {
                at: [column as usize - 1, row as usize - 1],
                of: [columns, rows],
            },
        }
    }

    /// The first two `terminals` are the ends of each string, and all copies share any others.
    pub(super) fn expand_array(
        &mut self,
        element: &'a Element,
        terminals: &[u32],
        [rows, columns]: [usize; 2],
        position: &Position,
    ) -> Checked<()> {
        if terminals.len() < 2 {
            return Err(Fault::new(
                element.span,
                "only an element with two terminals or more can be an array",
            ));
        }
        let copies = rows.saturating_mul(columns);
        self.make_room(
            copies.saturating_mul(element.kind.least_parts(&self.document.bodies)),
            position,
            element.span,
        )?;
        let (values, _) = self.values(&element.values, &self.step(position, ANY).settings);
        let is_tied =
            value_of(&values, Key::TIES).map_or(Ok(0), |ties| self.count(ties, &position.context))? == 1;
        let whole = position.context.instance;
        self.hierarchy.shapes.insert(whole, [rows, columns]);
        let (place, mut layout) = (self.arrays.len(), Vec::with_capacity(copies));
        let mut nodes = terminals.to_vec();
        for index in 0..copies {
            self.make_room(0, position, element.span)?;
            let row = index % rows;
            nodes[0] = if row == 0 { terminals[0] } else { nodes[1] };
            nodes[1] = match layout.get(row).filter(|_| is_tied) {
                _ if row + 1 == rows => terminals[1],
                Some(LayerTile { nodes: beside, .. }) => beside[1],
                None => self.new_node(NodeName::UNNAMED),
            };
            let (start, mut here) =
                (self.parts.count(), self.position_of_copy(position, [rows, columns], index as u32 + 1));
            let instance = self.hierarchy.add(whole, Role::Copy(index as u32 + 1));
            here.context.instance = instance;
            let values = self.values(&element.values, &here.settings);
            let result = self.expand_copy(element, values, &nodes, here);
            self.within(instance, result)?;
            layout.push(LayerTile { parts: start..self.parts.count(), nodes: [nodes[0], nodes[1]] });
        }
        let is_cell = |part: u32| self.parts.sizings[part as usize].takes_light;
        if copies > 1 && layout[0].parts.clone().any(is_cell) {
            self.arrays.insert(place, ArrayLayout { name: self.hierarchy.name(whole), rows, copies: layout });
        }
        Ok(())
    }
}
