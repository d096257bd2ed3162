//! Quantities over the tiles of a mesh, at one bias.

use super::budget::Flow;
use crate::circuit::{Circuit, LayerLayout, LayerTile, MeshLayout};
use crate::results::{Label, Map};
use crate::solver::Reading;
use crate::units::Unit;

pub(super) fn of(circuit: &Circuit, reading: Reading, flows: &[Flow]) -> Vec<Map> {
    let layers =
        circuit.topology().meshes.iter().flat_map(|mesh| mesh.layers.iter().map(move |layer| (mesh, layer)));
    layers.flat_map(|(mesh, layer)| of_layer(circuit, reading, flows, mesh, layer)).collect()
}

fn of_layer(
    circuit: &Circuit,
    reading: Reading,
    flows: &[Flow],
    mesh: &MeshLayout,
    layer: &LayerLayout,
) -> Vec<Map> {
    let (parts, devices) = (&circuit.topology().parts, circuit.devices());
    let area = mesh.width * mesh.height / layer.tiles.len() as f64;
    let over_tiles = |value: &dyn Fn(&LayerTile) -> f64| layer.tiles.iter().map(value).collect::<Vec<f64>>();
    let subcell =
        |tile: &LayerTile| tile.parts.clone().find(|&part| parts[part as usize].kind.traits.sees_light);
    let is_lit = subcell(&layer.tiles[0]).is_some();
    let mut quantities = Vec::new();

    if is_lit {
        quantities.push((
            "light",
            Unit::One,
            over_tiles(&|tile| subcell(tile).map_or(0.0, |part| circuit.part_suns(part))),
        ));
    }
    let voltage = |tile: &LayerTile| match tile.parts.len() {
        1 if devices[tile.parts.start as usize].junction().is_some() => {
            reading.junction_voltage(tile.parts.start)
        }
        _ => reading.voltage(tile.nodes),
    };
    quantities.push(("voltage", Unit::Volt, over_tiles(&voltage)));
    // A cell's current is positive when it generates, and a tunnel junction's when it is forward.
    let sign = if is_lit { -1.0 } else { 1.0 };
    let current = |tile: &LayerTile| {
        let leaving = |part: u32| {
            let at_first = parts[part as usize].nodes.map(|node| f64::from(u8::from(node == tile.nodes[0])));
            (at_first[0] - at_first[1]) * flows[part as usize].current
        };
        sign * tile.parts.clone().map(leaving).sum::<f64>() / area + 0.0
    };
    quantities.push(("current_density", Unit::AmperePerCm2, over_tiles(&current)));

    // In reverse bias the photocurrent heats too.
    let heat = |part: u32| {
        let [generated, losses @ ..] = flows[part as usize].power.amounts();
        (losses.iter().sum::<f64>() - generated.min(0.0)) / area
    };
    let mut dissipation = over_tiles(&|tile| tile.parts.clone().map(heat).sum());
    for (index, part) in layer.sheet.clone().enumerate() {
        mesh.sheet_tiles(index).into_iter().for_each(|tile| dissipation[tile] += 0.5 * heat(part));
    }
    if std::ptr::eq(layer, &mesh.layers[0]) {
        for (index, part) in mesh.contacts.clone().enumerate().chain(mesh.fingers.clone().enumerate()) {
            dissipation[mesh.metal_tile(index)] += heat(part);
        }
    }
    quantities.push(("dissipation", Unit::WattPerCm2, dissipation));

    if layer.tiles[0].parts.clone().any(|part| devices[part as usize].falls()) {
        let past = |part: u32| {
            devices[part as usize]
                .junction()
                .is_some_and(|junction| junction.is_past_peak(reading.junction_voltage(part)))
        };
        quantities.push((
            "past_peak",
            Unit::One,
            over_tiles(&|tile| f64::from(u8::from(tile.parts.clone().any(past)))),
        ));
    }
    let map = |(name, unit, values)| Map {
        mesh: mesh.name.clone(),
        layer: layer.name.clone(),
        quantity: Label::new(name, unit),
        bias: reading.port_voltage(),
        nx: mesh.nx,
        ny: mesh.ny,
        width: mesh.width,
        height: mesh.height,
        values,
    };
    quantities.into_iter().map(map).collect()
}
