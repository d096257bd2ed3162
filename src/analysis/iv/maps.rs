//! Quantities over the tiles of a mesh and the copies of an array, at one bias.

use std::collections::{HashSet, VecDeque};

use super::budget::Flow;
use crate::circuit::{ArrayLayout, Circuit, LayerLayout, LayerTile, MeshLayout};
use crate::results::{Label, Map};
use crate::solver::Reading;
use crate::units::Unit;

pub(super) fn of(circuit: &Circuit, reading: Reading, flows: &[Flow]) -> Vec<Map> {
    let layers =
        circuit.topology().meshes.iter().flat_map(|mesh| mesh.layers.iter().map(move |layer| (mesh, layer)));
    let arrays = circuit
        .topology()
        .arrays
        .iter()
        .filter(|array| flows[array.copies[0].parts.start as usize].is_reached);
    let arrays = arrays.flat_map(|array| of_array(circuit, reading, flows, array));
    layers.flat_map(|(mesh, layer)| of_layer(circuit, reading, flows, mesh, layer)).chain(arrays).collect()
}

fn of_array(circuit: &Circuit, reading: Reading, flows: &[Flow], array: &ArrayLayout) -> [Map; 4] {
    let (parts, (ny, nx)) = (&circuit.topology().parts, (array.rows, array.copies.len() / array.rows));
    let cells = |copy: &LayerTile| {
        copy.parts
            .clone()
            .filter(|&part| parts[part as usize].kind.traits.sees_light && !flows[part as usize].protects)
    };
    let light = |copy: &LayerTile| {
        cells(copy).map(|part| circuit.part_suns(part)).sum::<f64>() / cells(copy).count().max(1) as f64
    };
    let temperature = |copy: &LayerTile| {
        let of = |part| circuit.part_temperature(part);
        cells(copy).map(of).reduce(f64::max).unwrap_or_else(|| of(copy.parts.start))
    };
    let heat = |copy: &LayerTile| copy.parts.clone().map(|part| flows[part as usize].heat()).sum();
    let voltage = |copy: &LayerTile| voltage_across(copy, circuit, flows);
    type OfCopy<'a> = &'a dyn Fn(&LayerTile) -> f64;
    let quantities: [(&str, Unit, OfCopy); 4] = [
        ("light", Unit::One, &light),
        ("voltage", Unit::Volt, &voltage),
        ("dissipation", Unit::Watt, &heat),
        ("temperature", Unit::Celsius, &temperature),
    ];
    quantities.map(|(name, unit, value)| Map {
        mesh: array.name.clone(),
        layer: String::new(),
        quantity: Label::new(name, unit),
        bias: reading.port_voltage(),
        nx,
        ny,
        width: nx as f64,
        height: ny as f64,
        values: (0..nx * ny).map(|place| value(&array.copies[place % nx * ny + place / nx])).collect(),
    })
}

/// The solved circuit may have fewer nodes than this one, so the voltage is summed along the copy's parts.
fn voltage_across(copy: &LayerTile, circuit: &Circuit, flows: &[Flow]) -> f64 {
    let parts = &circuit.topology().parts;
    let drops = || copy.parts.clone().map(|part| (parts[part as usize].nodes, flows[part as usize].voltage));
    if let Some((_, drop)) = drops().find(|(nodes, _)| *nodes == copy.nodes) {
        return drop;
    }
    let mut steps = Vec::from_iter(drops().flat_map(|([a, b], drop)| [(b, a, drop), (a, b, -drop)]));
    steps.sort_by_key(|step| step.0);
    let (mut seen, mut waiting) = (HashSet::from([copy.nodes[1]]), VecDeque::from([(copy.nodes[1], 0.0)]));
    while let Some((node, level)) = waiting.pop_front() {
        if node == copy.nodes[0] {
            return level;
        }
        let onward =
            steps[steps.partition_point(|step| step.0 < node)..].iter().take_while(|step| step.0 == node);
        waiting.extend(onward.filter(|step| seen.insert(step.1)).map(|step| (step.1, level + step.2)));
    }
    0.0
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

    let heat = |part: u32| flows[part as usize].heat() / area;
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
    // A tile has one temperature, which is shown with its front layer.
    let is_heated = circuit.topology().bodies.member(layer.tiles[0].parts.start).is_some();
    if std::ptr::eq(layer, &mesh.layers[0]) && is_heated {
        quantities.push((
            "temperature",
            Unit::Celsius,
            over_tiles(&|tile| circuit.part_temperature(tile.parts.start)),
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
