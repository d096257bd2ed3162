//! `mjsim check`.

use std::collections::HashSet;
use std::sync::Arc;

use super::console;
use super::input::NetlistArgs;
use crate::api::Netlist;
use crate::circuit::{Circuit, Sweep};
use crate::devices::TYPES;
use crate::error::Result;
use crate::report::table::{Cell, Table};
use crate::results::Label;
use crate::text::{counted, listed, one_line, starred};
use crate::units::Unit;
use crate::units::constants::thermal_voltage;

pub(super) fn execute(args: &NetlistArgs) -> Result<()> {
    let netlist = args.load()?;
    netlist.check(&Arc::default())?.iter().for_each(console::warning);
    let title = netlist.title().map_or(String::new(), |title| format!(": {}", one_line(title)));
    let circuit = contents(&netlist.circuit(netlist.analyses().next())?);
    console::print(format_args!(
        "{} is valid{title}\n\n{circuit}\n{}",
        netlist.document().name(),
        plans(&netlist)?
    ))
}

fn contents(circuit: &Circuit) -> String {
    let topology = circuit.topology();
    let counts =
        TYPES.iter().map(|of| (topology.parts.iter().filter(|part| part.kind == *of).count(), of.name));
    let kinds = counts.filter(|(count, _)| *count > 0).map(|(count, name)| format!("{count} × {name}"));
    let (nodes, devices) = (counted(topology.node_count, "node"), counted(topology.parts.len(), "device"));
    let mut text = format!("{nodes} and {devices}: {}\n", listed(kinds, TYPES.len()));
    if !topology.meshes.is_empty() {
        let meshes = topology.meshes.iter().map(|mesh| {
            format!(
                "{} ({} × {} tiles, {})",
                mesh.name,
                mesh.nx,
                mesh.ny,
                counted(mesh.layers.len(), "layer")
            )
        });
        text += &format!("meshes: {}\n", listed(meshes, 3));
    }
    if !topology.couplings.is_empty() {
        text += &format!("{}\n", counted(topology.couplings.len(), "luminescent coupling"));
    }
    let diodes = diodes(circuit);
    if diodes.is_empty() { text } else { format!("{text}\n{diodes}") }
}

/// What cells that are given by other figures have become: the first copy of each, as a subcell's keys.
fn diodes(circuit: &Circuit) -> Table {
    const MOST_ROWS: usize = 20;
    let (one, amperes, ohms) = (Unit::One, Unit::Ampere, Unit::Ohm);
    let labels = [
        ("diode of", one),
        ("suns", one),
        ("at", Unit::Celsius),
        ("il", amperes),
        ("i01", amperes),
        ("n1", one),
        ("rs", ohms),
        ("rsh", ohms),
    ];
    let (mut table, mut seen) =
        (Table::new(labels.map(|(name, unit)| Label::new(name, unit))), HashSet::new());
    let named = circuit.derived_cells().map(|part| (part, circuit.topology().part_name(part)));
    for (part, name) in named.filter(|(_, name)| seen.insert(starred(name))).take(MOST_ROWS) {
        let Some(junction) = circuit.devices()[part as usize].junction() else { continue };
        let (diode, celsius) = (junction.diodes().next(), circuit.part_temperature(part));
        let diode = [
            diode.map(|diode| diode.amplitude),
            diode.map(|diode| (diode.rate * thermal_voltage(celsius)).recip()),
        ];
        let conditions = [
            name.into(),
            Cell::Given(circuit.part_suns(part)),
            Cell::Given(celsius),
            junction.photocurrent.into(),
        ];
        table.push(
            conditions
                .into_iter()
                .chain(diode.map(Cell::from))
                .chain([junction.rs.into(), junction.shunt.recip().into()]),
        );
    }
    table
}

fn plans(netlist: &Netlist) -> Result<String> {
    let mut table = Table::of_text(&["analysis", "type", "runs", "over"]);
    for analysis in &netlist.document().analyses {
        let sweep = Sweep::new(netlist.document(), &analysis.name, netlist.overrides())?;
        let axes = sweep.axes.iter().map(|(path, values)| (path.as_str(), values.len()));
        let rows = sweep.table.as_ref().map(|table| ("rows", table.rows()));
        let axes: Vec<_> =
            axes.chain(sweep.monte_carlo.map(|study| ("draws", study.runs))).chain(rows).collect();
        let runs: usize = axes.iter().map(|axis| axis.1).product();
        let over =
            (!axes.is_empty()).then(|| listed(axes.iter().map(|(path, n)| format!("{path} ({n})")), 8));
        table.push([analysis.name.as_str().into(), analysis.kind.name().into(), runs.into(), over.into()]);
    }
    Ok(if table.is_empty() {
        "It has no analysis.\n".into()
    } else {
        table.without_empty_columns().to_string()
    })
}
