//! The CSV files of an analysis. Each starts with the columns that tell the runs apart.

use std::io::{self, Write};

use super::csv::{self, Block};
use super::metrics::{Metrics, PERCENTILES, Statistics, Union, key_cells, key_labels, sweep_points};
use super::table::{Cell, plain, push_cells, write_rows};
use crate::results::{ElementPower, Label, Map, Results, Run};
use crate::units::Unit;

type Writer = fn(&Results, &mut dyn Write) -> io::Result<()>;

/// The endings of the files that `results` has something to put in, each with what writes it.
pub(crate) fn sheets(results: &Results) -> Vec<(&'static str, Writer)> {
    let any = |has: fn(&Run) -> bool| results.runs.iter().any(has);
    let all: [(bool, &str, Writer); 9] = [
        (true, "csv", rows),
        (true, "metrics.csv", metrics),
        (results.totalled_duration().is_some(), "totals.csv", |results, out| {
            results.by_point().map_or(Ok(()), |totals| metrics(&totals, out))
        }),
        (results.draws.is_some(), "statistics.csv", statistics),
        (any(|run| !run.jumps().is_empty()), "jumps.csv", jumps),
        (any(|run| !run.tunnel_junctions().is_empty()), "tunnel.csv", tunnel_junctions),
        (any(|run| run.budget().is_some()), "budget.csv", budget),
        (any(|run| run.maps().iter().any(|map| !map.is_of_array())), "maps.csv", |results, out| {
            maps(results, out, false)
        }),
        (any(|run| run.maps().iter().any(Map::is_of_array)), "array-maps.csv", |results, out| {
            maps(results, out, true)
        }),
    ];
    all.into_iter().filter(|sheet| sheet.0).map(|(_, ending, writer)| (ending, writer)).collect()
}

/// A block whose columns stand where `union` has their labels.
fn block<'a>(
    prefix: &[Cell],
    union: &mut Union,
    labelled: impl Iterator<Item = (&'a Label, &'a [f64])>,
) -> Block<'a> {
    let mut block = Block { prefix: Vec::new(), columns: Vec::new() };
    push_cells(&mut block.prefix, prefix);
    for (likely, (label, values)) in labelled.enumerate() {
        let place = union.place(label, likely);
        block.columns.resize(union.labels.len(), &[]);
        block.columns[place] = values;
    }
    block
}

fn write_blocks(out: &mut dyn Write, keys: &[Label], union: &Union, blocks: &mut [Block]) -> io::Result<()> {
    blocks.iter_mut().for_each(|block| block.columns.resize(union.labels.len(), &[]));
    csv::write_header(out, keys.iter().chain(&union.labels))?;
    csv::write_blocks(out, blocks)
}

/// One row for each point of each run.
pub(super) fn rows(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let mut union = Union::default();
    let mut blocks = Vec::new();
    for run in results.runs.iter().filter(|run| !run.table().is_empty()) {
        let columns = run.table().iter().map(|(label, values)| (label, values.as_slice()));
        blocks.push(block(&key_cells(results, run), &mut union, columns));
    }
    write_blocks(out, &key_labels(results), &union, &mut blocks)
}

/// One row for each run. If any failed, a last column says why.
fn metrics(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let metrics = Metrics::of(results);
    let failures = results.runs.iter().any(|run| run.fault().is_some());
    let mut labels = [key_labels(results), metrics.labels].concat();
    labels.extend(plain(["error"]).into_iter().filter(|_| failures));
    let row = |(place, run): (usize, &Run)| {
        let mut cells = key_cells(results, run);
        cells.extend(metrics.columns.iter().map(|column| Cell::from(column[place])));
        cells.extend(failures.then(|| run.fault().map(|error| crate::text::one_line(&error.1)).into()));
        cells
    };
    write_rows(out, &labels, results.runs.iter().enumerate().map(row))
}

/// One row for each metric at each point of the sweep.
fn statistics(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let metrics = Metrics::of(results);
    let mut labels = [&results.swept[..], &plain(["metric", "unit", "count", "mean", "std"])].concat();
    labels.extend(PERCENTILES.map(|percent| Label::new(format!("p{percent}"), Unit::One)));
    let mut rows = Vec::new();
    for point in sweep_points(results) {
        for (label, values) in metrics.defined() {
            let Some(spread) = Statistics::of(&values[point.clone()]) else { continue };
            let mut cells: Vec<Cell> = results.runs[point.start].params().iter().map(Cell::from).collect();
            cells.extend([label.name.as_str().into(), csv::ascii_symbol(label.unit).into()]);
            cells.extend([spread.count.into(), spread.mean.into(), spread.deviation.into()]);
            cells.extend(PERCENTILES.map(|percent| spread.percentile(percent).into()));
            rows.push(cells);
        }
    }
    write_rows(out, &labels, rows)
}

/// Writes the rows that `rows_of` makes of each run, behind that run's key.
fn write_keyed<'a, I: IntoIterator<Item = Vec<Cell>>>(
    results: &'a Results,
    out: &mut dyn Write,
    labels: &[Label],
    rows_of: impl Fn(&'a Run) -> I,
) -> io::Result<()> {
    let keyed = |run: &'a Run| {
        let key = key_cells(results, run);
        rows_of(run).into_iter().map(move |mut row| {
            row.splice(..0, key.iter().cloned());
            row
        })
    };
    write_rows(out, &[&key_labels(results), labels].concat(), results.runs.iter().flat_map(keyed))
}

/// The first two columns (voltage and current in an `iv`) on both sides of each jump.
fn jumps(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let columns = results.runs.iter().filter(|run| !run.jumps().is_empty()).flat_map(|run| run.table());
    let sides = |(label, _): &(Label, Vec<f64>)| {
        ["before", "after"].map(|side| Label::new(format!("{}_{side}", label.name), label.unit))
    };
    let labels: Vec<Label> = columns.take(2).flat_map(sides).chain(plain(["junctions"])).collect();
    write_keyed(results, out, &labels, |run| {
        run.jumps().iter().map(|jump| {
            let sides = jump.before.iter().zip(&jump.after).take(2).flat_map(|(a, b)| [*a, *b]);
            sides.map(Cell::from).chain([jump.junctions.join(" ").into()]).collect()
        })
    })
}

fn tunnel_junctions(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    write_keyed(results, out, &plain(["junction", "margin", "passed_peak"]), |run| {
        run.tunnel_junctions().iter().map(|junction| {
            let passed = usize::from(junction.passed_peak);
            vec![junction.name.as_str().into(), junction.margin.into(), passed.into()]
        })
    })
}

/// One row for each element; what the rows of a run generate less what they lose is delivered.
fn budget(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let amounts = ElementPower::KINDS.map(|kind| Label::new(kind, Unit::Watt));
    write_keyed(results, out, &[&plain(["element"])[..], &amounts].concat(), |run| {
        run.budget().into_iter().flat_map(|budget| &budget.elements).map(|element| {
            [element.name.as_str().into()].into_iter().chain(element.amounts().map(Cell::from)).collect()
        })
    })
}

/// One row for each tile of each layer, with the place of its centre; or for each copy of each array.
fn maps(results: &Results, out: &mut dyn Write, of_arrays: bool) -> io::Result<()> {
    let same_layer = |a: &Map, b: &Map| (&a.mesh, &a.layer) == (&b.mesh, &b.layer);
    let places = match of_arrays {
        true => plain(["column", "row"]).to_vec(),
        false => [("i", Unit::One), ("j", Unit::One), ("x", Unit::Cm), ("y", Unit::Cm)]
            .map(|(name, unit)| Label::new(name, unit))
            .to_vec(),
    };
    let layers = || {
        let all =
            results.runs.iter().flat_map(|run| run.maps().chunk_by(same_layer).map(move |maps| (run, maps)));
        all.filter(|(_, maps)| maps[0].is_of_array() == of_arrays)
    };
    let tiles: Vec<[Vec<f64>; 4]> = layers().map(|(_, maps)| tile_places(&maps[0])).collect();
    let mut union = Union::default();
    let mut blocks = Vec::new();
    for ((run, maps), tiles) in layers().zip(&tiles) {
        let mut prefix = key_cells(results, run);
        let layer = (!of_arrays).then(|| maps[0].layer.as_str().into());
        prefix.extend([maps[0].mesh.as_str().into()].into_iter().chain(layer).chain([maps[0].bias.into()]));
        let values = maps.iter().map(|map| (&map.quantity, map.values.as_slice()));
        blocks.push(block(
            &prefix,
            &mut union,
            places.iter().zip(tiles.iter().map(Vec::as_slice)).chain(values),
        ));
    }
    let names: &[Label] = if of_arrays { &plain(["array"]) } else { &plain(["mesh", "layer"]) };
    let keys = [&key_labels(results)[..], names, &[Label::new("bias", Unit::Volt)]].concat();
    write_blocks(out, &keys, &union, &mut blocks)
}

fn tile_places(map: &Map) -> [Vec<f64>; 4] {
    let i: Vec<f64> = (0..map.values.len()).map(|tile| (tile % map.nx + 1) as f64).collect();
    let j: Vec<f64> = (0..map.values.len()).map(|tile| (tile / map.nx + 1) as f64).collect();
    let centres = |numbers: &[f64], pitch: f64| numbers.iter().map(|number| (number - 0.5) * pitch).collect();
    let (x, y) = (centres(&i, map.width / map.nx as f64), centres(&j, map.height / map.ny as f64));
    [i, j, x, y]
}
