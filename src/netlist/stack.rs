//! What a layer in a mesh's stack may be.

use super::element::{Body, Element, Key, Type, thermal_value};
use super::source::{Checked, Fault, Span};
use crate::devices::Amount;

pub(super) fn check_layer(layer: &Element, bodies: &[Body]) -> Checked<()> {
    let refuse = |cause: &str| Fault::new(layer.span, format!("`{}` cannot be a layer: {cause}", layer.name));
    if layer.kind.terminal_count(bodies) != 2 {
        return Err(refuse("it does not have two terminals"));
    }
    if layer.kind.area(bodies).is_none() {
        let help =
            "use a junction (`rs_area` gives a vertical resistance), or a subcircuit with a param `area`";
        return Err(refuse("it has no `area` to take a tile's").help(help));
    }
    if layer.values.iter().any(|(key, _)| [Key::SERIES, Key::PARALLEL].contains(key)) {
        return Err(refuse("it is an array"));
    }
    if thermal_value(&layer.values).is_some() {
        return Err(refuse("it has `thermal`").help("give that to the mesh, whose tiles are then the bodies"));
    }
    layer.values.iter().try_for_each(|(key, value)| {
        let span = if value.span.is_in_library() { layer.span } else { value.span };
        check_per_area(layer.kind, *key, span)
    })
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

pub(super) fn layer_area(name: &str, span: Span) -> Fault {
    Fault::new(span, format!("a layer's `{name}` is that of a tile"))
        .help("remove it; the mesh's `width` and `height` give the size")
}
