//! Heat maps of a mesh: a row for each layer and a column for each quantity.

use super::names;
use crate::report::figure::{Axis, Figure, Panel};
use crate::report::metrics::run_name;
use crate::report::spread;
use crate::results::{Map, Results, Run};
use crate::text::listed;
use crate::units::Unit;
use crate::units::format::quantity;

const MOST_FIGURES: usize = 6;
const MOST_LAYERS: usize = 12;
/// A smaller change than this share does not take all the colours.
const LEAST_SPAN: f64 = 1e-3;

/// Each mesh of each run, with its number from 1.
fn meshes(results: &Results) -> Vec<(usize, (&Run, &[Map]))> {
    let meshes = results
        .runs
        .iter()
        .flat_map(|run| run.maps().chunk_by(|a, b| a.mesh == b.mesh).map(move |maps| (run, maps)));
    (1..).zip(meshes).collect()
}

/// Explains the gaps in the figures' numbers, if there are any.
pub(crate) fn undrawn_maps(results: &Results) -> Option<String> {
    let count = meshes(results).len();
    let drawn = spread(&Vec::from_iter(1..=count), MOST_FIGURES);
    let drawn = listed(drawn.iter().map(usize::to_string), MOST_FIGURES);
    (count > MOST_FIGURES).then(|| {
        format!(
            "{MOST_FIGURES} of {count} sets of maps are drawn, numbers {drawn}; the CSV file of maps has all"
        )
    })
}

/// One figure for each mesh of each run, numbered if there are several.
pub(super) fn figures(results: &Results) -> Vec<(String, Figure)> {
    let meshes = meshes(results);
    let named = |(number, (run, maps))| {
        let part = if meshes.len() == 1 { "maps".into() } else { format!("maps-{number}") };
        (part, figure(&run_name(results, run), maps))
    };
    spread(&meshes, MOST_FIGURES).into_iter().map(named).collect()
}

fn figure(run: &str, maps: &[Map]) -> Figure {
    let layers: Vec<&[Map]> = maps.chunk_by(|a, b| a.layer == b.layer).collect();
    let panel = |map: &Map| {
        let quantity = match map.quantity.name.as_str() {
            "past_peak" => Err("Past its peak"),
            "light" => Ok(Axis::new("Light (suns)", Unit::One).least_span(LEAST_SPAN)),
            _ => Ok(names::axis(&map.quantity).least_span(LEAST_SPAN)),
        };
        let (axes, corners) =
            (["x", "y"].map(|name| Axis::new(name, Unit::Cm)), [(0.0, 0.0), (map.width, map.height)]);
        Panel::picture(axes, corners, (map.nx, map.values.clone()), quantity).title(&map.layer)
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
    let rows: Vec<Vec<Panel>> = layers.iter().take(MOST_LAYERS).map(row).collect();
    let columns = if rows.len() == 1 { 2 } else { rows.iter().map(Vec::len).max().unwrap_or(1) };
    let bias = quantity(maps[0].bias, Unit::Volt);
    let mut caption = format!("{} at {bias}{}{run}.", maps[0].mesh, if run.is_empty() { "" } else { "; " });
    if rows.len() < layers.len() {
        caption += &format!(" {} of {} layers are drawn.", rows.len(), layers.len());
    }
    Figure::new(rows.concat(), columns).caption(caption)
}
