//! Heat maps of a mesh: a row for each layer and a column for each quantity.

use super::axis;
use crate::number::quantity;
use crate::report::figure::{Figure, Panel};
use crate::report::metrics::run_name;
use crate::report::spread;
use crate::results::{Map, Results, Run};
use crate::unit::Unit;

const MOST_FIGURES: usize = 6;
const MOST_LAYERS: usize = 12;

/// One figure for each mesh of each run, numbered if there are several.
pub(super) fn figures(results: &Results) -> Vec<(String, Figure)> {
    let meshes = results
        .runs
        .iter()
        .flat_map(|run| run.maps.chunk_by(|a, b| a.mesh == b.mesh).map(move |maps| (run, maps)));
    let meshes: Vec<(usize, (&Run, &[Map]))> = (1..).zip(meshes).collect();
    let named = |(number, (run, maps))| {
        let part = if meshes.len() == 1 { "maps".into() } else { format!("maps-{number}") };
        (part, figure(&run_name(results, run), maps))
    };
    spread(&meshes, MOST_FIGURES).into_iter().map(named).collect()
}

fn figure(run: &str, maps: &[Map]) -> Figure {
    let layers: Vec<&[Map]> = maps.chunk_by(|a, b| a.layer == b.layer).take(MOST_LAYERS).collect();
    let panel = |map: &Map| {
        let scale = axis(&map.quantity);
        let scale = if map.quantity.name == "past_peak" { scale.range(0.0, 1.0) } else { scale };
        Panel::heat_map((map.width, map.height), map.nx, map.values.clone(), scale).title(&map.layer)
    };
    // A layer without light, such as a tunnel junction, shows `past_peak` in its place.
    let row = |layer: &&[Map]| {
        let mut maps: Vec<&Map> = layer.iter().collect();
        if let Some(place) = maps.iter().position(|map| map.quantity.name == "past_peak") {
            let flags = maps.remove(place);
            maps.retain(|map| map.quantity.name != "light");
            maps.insert(0, flags);
        }
        maps.into_iter().map(panel).collect::<Vec<_>>()
    };
    let rows: Vec<Vec<Panel>> = layers.iter().map(row).collect();
    let columns = if rows.len() == 1 { 2 } else { rows.iter().map(Vec::len).max().unwrap_or(1) };
    let bias = quantity(maps[0].bias, Unit::Volt);
    let caption = format!("{} at {bias}{}{run}.", maps[0].mesh, if run.is_empty() { "" } else { "; " });
    Figure::new(rows.concat(), columns).caption(caption)
}
