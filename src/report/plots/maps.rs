//! Heat maps of a mesh, with a row for each layer and a column for each quantity; and of an array.

use super::names;
use crate::report::figure::{Axis, Figure, Panel, bounds};
use crate::report::metrics::run_name;
use crate::report::spread;
use crate::results::{Map, Results, Run};
use crate::text::listed;
use crate::units::Unit;
use crate::units::format::quantity;

/// Whether they are of arrays, and their part of a file's name.
const KINDS: [(bool, &str); 2] = [(false, "maps"), (true, "array-maps")];
const MOST_FIGURES: usize = 6;
const MOST_LAYERS: usize = 12;
/// A smaller change than this share does not take all the colours.
const LEAST_SPAN: f64 = 1e-3;

/// Each mesh of each run, or each array whose copies differ, with its number from 1. Among draws, copies always differ by chance.
fn sets(results: &Results, of_arrays: bool) -> Vec<(usize, (&Run, &[Map]))> {
    let is_same = |a: &Map, b: &Map| (&a.mesh, a.is_of_array()) == (&b.mesh, b.is_of_array());
    let sets = results.runs.iter().flat_map(|run| run.maps().chunk_by(is_same).map(move |maps| (run, maps)));
    let numbered = (1..).zip(sets.filter(|(_, maps)| maps[0].is_of_array() == of_arrays));
    numbered
        .filter(|(_, (_, maps))| !of_arrays || (results.draws.is_none() && maps.iter().any(varies)))
        .collect()
}

fn varies(map: &Map) -> bool {
    bounds(map.values.iter().copied())
        .is_some_and(|(low, high)| high - low > LEAST_SPAN * low.abs().max(high.abs()))
}

/// Explains the gaps in the figures' numbers, if there are any.
pub(crate) fn undrawn_maps(results: &Results) -> Vec<String> {
    let note = |(of_arrays, name)| {
        let sets = sets(results, of_arrays);
        let drawn = listed(spread(&sets, MOST_FIGURES).iter().map(|set| set.0.to_string()), MOST_FIGURES);
        let count = Some(sets.len()).filter(|count| *count > MOST_FIGURES)?;
        Some(format!(
            "{MOST_FIGURES} of {count} sets of {name} are drawn, numbers {drawn}; the CSV file of {name} has all"
        ))
    };
    KINDS.into_iter().filter_map(note).collect()
}

/// One figure for each set, numbered if there are several.
pub(super) fn figures(results: &Results) -> Vec<(String, Figure)> {
    let mut figures = Vec::new();
    for (of_arrays, name) in KINDS {
        let (sets, draw): (_, fn(&str, &[Map]) -> Figure) =
            (sets(results, of_arrays), if of_arrays { of_array } else { figure });
        figures.extend(spread(&sets, MOST_FIGURES).into_iter().map(|(number, (run, maps))| {
            let part = if sets.len() == 1 && number == 1 { name.into() } else { format!("{name}-{number}") };
            (part, draw(&run_name(results, run), maps))
        }));
    }
    figures
}

fn caption(run: &str, map: &Map) -> String {
    format!(
        "{} at {}{}{run}.",
        map.mesh,
        quantity(map.bias, Unit::Volt),
        if run.is_empty() { "" } else { "; " }
    )
}

/// A map over rows and columns, or bars along a single string.
fn of_array(run: &str, maps: &[Map]) -> Figure {
    let panel = |map: &Map| {
        let quantity = if map.quantity.name == "light" {
            Axis::new("Light (suns)", Unit::One)
        } else {
            names::axis(&map.quantity)
        };
        let [column, row] = ["Column", "Row"].map(|name| Axis::new(name, Unit::One).whole());
        match (map.nx, map.ny) {
            (1, _) | (_, 1) => Panel::bars(
                if map.nx == 1 { row } else { column },
                quantity,
                (1..).map(f64::from).zip(map.values.clone()),
                1.0,
            ),
            _ => Panel::picture(
                [column, row],
                [(0.5, 0.5), (map.width + 0.5, map.height + 0.5)],
                (map.nx, map.values.clone()),
                Ok(quantity),
            ),
        }
    };
    let panels = Vec::from_iter(maps.iter().filter(|map| varies(map)).map(panel));
    let columns = super::columns_for(panels.len());
    Figure::new(panels, columns).caption(caption(run, &maps[0]))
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
    let mut caption = caption(run, &maps[0]);
    if rows.len() < layers.len() {
        caption += &format!(" {} of {} layers are drawn.", rows.len(), layers.len());
    }
    Figure::new(rows.concat(), columns).caption(caption)
}
