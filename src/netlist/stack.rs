//! The layers of a mesh, and what a layer may be.

use super::element::{Body, Element, Key, Type, thermal_value};
use super::keys;
use super::params::Params;
use super::resolve::{Resolver, Role, add_element, link_siblings, new_element};
use super::source::{Checked, Fault, Span};
use super::tree::{self, Data, Item};
use crate::devices::Amount;

impl Resolver<'_> {
    /// Returns its place among the bodies.
    pub(super) fn stack(&mut self, item: &Item, locals: &mut Params) -> Checked<u32> {
        let (mut stack, mut siblings) = (Body::default(), Vec::new());
        for layer in item.list("stack")? {
            let table = layer.table("stack")?;
            let name = tree::require(table, &keys::LAYER[0], "layer", layer.span)?;
            let (name, span) = (name.text("name")?, name.span);
            let filled = self.fill(name, span, table, Role::Layer, locals)?;
            let flip = match tree::get(table, "flip") {
                None => false,
                Some(Item { data: Data::Flag(flip), .. }) => *flip,
                Some(other) => return Err(other.mismatch("flip", "true or false")),
            };
            let layer = Element { flip, ..new_element(name, span, filled, &mut siblings)? };
            self.check_layer(&layer)?;
            add_element(&mut stack, layer)?;
        }
        if stack.elements.is_empty() {
            return Err(Fault::new(item.span, "`stack` needs at least one layer"));
        }
        link_siblings(&mut stack, siblings)?;
        self.keep(stack, item.span)
    }

    fn check_layer(&self, layer: &Element) -> Checked<()> {
        let refuse =
            |cause: &str| Fault::new(layer.span, format!("`{}` cannot be a layer: {cause}", layer.name));
        if layer.kind.terminal_count(&self.bodies) != 2 {
            return Err(refuse("it does not have two terminals"));
        }
        if layer.kind.param("area", &self.bodies).is_none() {
            let help =
                "use a junction (`rs_area` gives a vertical resistance), or a subcircuit with a param `area`";
            return Err(refuse("it has no `area` to take a tile's").help(help));
        }
        if layer.values.iter().any(|(key, _)| [Key::SERIES, Key::PARALLEL].contains(key)) {
            return Err(refuse("it is an array"));
        }
        if thermal_value(&layer.values).is_some() {
            return Err(
                refuse("it has `thermal`").help("give that to the mesh, whose tiles are then the bodies")
            );
        }
        layer.values.iter().try_for_each(|(key, value)| {
            let span = if value.span.is_in_library() { layer.span } else { value.span };
            check_per_area(layer.kind, *key, span)
        })
    }
}

/// Refuses, in a layer, an amount that would be the same for a tile of any size.
pub(super) fn check_per_area(kind: Type, key: Key, span: Span) -> Checked<()> {
    let (Type::Device(device), Key::Param(index)) = (kind, key) else { return Ok(()) };
    let param = &device.params[index as usize];
    if param.amount == Amount::Whole {
        let fault = Fault::new(
            span,
            format!("`{}` is that of a whole device, but a layer is cut into tiles", param.name),
        );
        return Err(
            fault.help("put the device into a subcircuit with a param `area`, and scale its current by that")
        );
    }
    let Amount::Absolute { per_area } = param.amount else { return Ok(()) };
    let fault =
        Fault::new(span, format!("`{}` is an absolute amount, but a layer is cut into tiles", param.name));
    Err(fault.help(format!("give `{per_area}`, which is per area")))
}

pub(super) fn layer_area(span: Span) -> Fault {
    Fault::new(span, "a layer's `area` is that of a tile")
        .help("remove it; the mesh's `width` and `height` give the size")
}
