//! `mjsim check`.

use std::sync::Arc;

use super::console;
use super::input::NetlistArgs;
use crate::api::Netlist;
use crate::circuit::{Circuit, Sweep};
use crate::devices::TYPES;
use crate::error::Result;
use crate::report::table::Table;
use crate::text::{counted, listed, one_line};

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
    text
}

fn plans(netlist: &Netlist) -> Result<String> {
    let mut table = Table::of_text(&["analysis", "type", "runs", "over"]);
    for analysis in &netlist.document().analyses {
        let sweep = Sweep::new(netlist.document(), &analysis.name, netlist.overrides())?;
        let axes = sweep.axes.iter().map(|(path, values)| (path.as_str(), values.len()));
        let axes: Vec<_> = axes.chain(sweep.monte_carlo.map(|study| ("draws", study.runs))).collect();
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
