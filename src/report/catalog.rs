//! The devices, library entries and analyses with their keys, as text.

use super::table::{Cell, Table};
use crate::devices::{Amount, DeviceType, Domain, Param, TYPES, UP_TO_ONE};
use crate::error::{Error, Result};
use crate::netlist::keys::{self, KeySpec};
use crate::netlist::library::{self, Entry};
use crate::units::format::short;

const HEADINGS: [&str; 5] = ["key", "unit", "default", "range", "meaning"];

pub(crate) fn overview() -> String {
    let mut devices = Table::of_text(&["device", "nodes", ""]);
    let all = TYPES.iter().map(|device| (device.name, device.nodes, device.summary));
    for (name, nodes, summary) in all.chain([("mesh", keys::MESH_NODES, keys::MESH_SUMMARY)]) {
        devices.push([name.into(), nodes.join(", ").into(), summary.into()]);
    }
    let mut entries = Table::of_text(&["library", "nodes", ""]);
    for entry in library::entries() {
        entries.push([entry.name.into(), entry.nodes.join(", ").into(), entry.description.into()]);
    }
    let mut analyses = Table::of_text(&["analysis", ""]);
    keys::ANALYSES.iter().for_each(|analysis| analyses.push([analysis.name.into(), analysis.summary.into()]));
    format!(
        "{devices}\n{entries}\n{analyses}\n`mjsim models NAME` shows the keys of one, and `mjsim models plots` those of a figure.\n"
    )
}

pub(crate) fn page(name: &str) -> Result<String> {
    let wanted = name.to_lowercase();
    let entries = library::entries();
    if let Some(device) = TYPES.iter().find(|device| device.name == wanted) {
        Ok(heading(device.name, &device.nodes, device.summary) + &device_keys(device))
    } else if wanted == "mesh" {
        let (own, layer) = (key_table(&[keys::MESH, keys::ELEMENT]), key_table(&[keys::LAYER]));
        let heading = heading("mesh", &keys::MESH_NODES, keys::MESH_SUMMARY);
        Ok(format!("{heading}{own}\nEach layer of the stack takes the keys of its type, and:\n{layer}"))
    } else if wanted == "plots" {
        Ok(format!("[plots.NAME]: a figure of your own\n\n{}", key_table(&[keys::PLOT])))
    } else if let Some(entry) = entries.iter().find(|entry| entry.name == wanted) {
        Ok(library_page(entry))
    } else if let Some(analysis) = keys::ANALYSES.iter().find(|analysis| analysis.name == wanted) {
        Ok(format!("{wanted}: {}\n\n{}", analysis.summary, key_table(&[analysis.keys, keys::ANALYSIS])))
    } else {
        let names = TYPES.iter().map(|device| device.name).chain(["mesh"]);
        let names = names.chain(entries.iter().map(|entry| entry.name.as_str()));
        let nearest =
            names.min_by_key(|known| strsim::damerau_levenshtein(known, &wanted)).unwrap_or_default();
        Err(Error::input(format!(
            "there is no type `{name}`; the nearest is `{nearest}`, and `mjsim models` lists all"
        )))
    }
}

fn heading(name: &str, nodes: &[impl AsRef<str>], summary: &str) -> String {
    format!("{name} [{}]: {summary}\n\n", crate::text::listed(nodes, usize::MAX))
}

fn library_page(entry: &Entry) -> String {
    let lines = |pairs: &[(String, String)]| -> String {
        pairs.iter().map(|(key, value)| format!("  {key} = {value}\n")).collect()
    };
    let mut text = heading(&entry.name, &entry.nodes, &entry.description);
    match &entry.base {
        Some(base) => {
            text += &format!("A `{base}` with these values, in the units below:\n{}", lines(&entry.values));
            let device = TYPES.iter().find(|device| device.name == base);
            text += &device.map_or(String::new(), |device| format!("\n{}", device_keys(device)));
        }
        None => {
            if !entry.values.is_empty() {
                text += &format!("Params, which an element overrides as keys:\n{}\n", lines(&entry.values));
            }
            text += &format!("Elements:\n{}", lines(&entry.elements));
        }
    }
    text
}

fn device_keys(device: &DeviceType) -> String {
    let mut table = Table::of_text(&HEADINGS);
    push_params(&mut table, "", device.params);
    push_params(&mut table, "", device.circuit_params);
    push_keys(&mut table, "", keys::ELEMENT);
    table.to_string()
}

fn push_params(table: &mut Table, prefix: &str, params: &[Param]) {
    for param in params {
        let name = format!("{prefix}{}", param.name);
        let default =
            if param.required { Some("required".into()) } else { param.default.map(|d| short(d, 8)) };
        let cells =
            [name.as_str().into(), param.unit.symbol().into(), default.into(), range(param.domain).into()];
        table.push(cells.into_iter().chain([Cell::from(meaning(param))]));
        push_params(table, &format!("{name}."), param.members);
    }
}

pub(super) fn meaning(param: &Param) -> String {
    match param.amount {
        Amount::PerArea { absolute } => format!("per area, in place of {absolute}"),
        _ => param.meaning.into(),
    }
}

fn key_table(groups: &[&[KeySpec]]) -> Table {
    let mut table = Table::of_text(&HEADINGS);
    groups.iter().for_each(|keys| push_keys(&mut table, "", keys));
    table
}

fn push_keys(table: &mut Table, prefix: &str, keys: &[KeySpec]) {
    for key in keys.iter().filter(|key| key.name != "type") {
        let (name, default) =
            (format!("{prefix}{}", key.name), if key.required { "required" } else { key.default });
        table.push([&name, key.unit.symbol(), default, &range(key.domain), key.meaning].map(Cell::from));
        push_keys(table, &format!("{name}."), key.members());
    }
}

fn range(domain: Domain) -> String {
    match domain {
        Domain::Any => String::new(),
        Domain::Positive => "> 0".into(),
        Domain::NonNegative => "≥ 0".into(),
        Domain::Negative => "< 0".into(),
        Domain::PositiveOrInfinite => "> 0, or inf".into(),
        Domain::Above(least) => format!("> {}", short(least, 8)),
        UP_TO_ONE => "0 to 1".into(),
        Domain::Within(least, limit) => {
            let (limit, is_included) = Domain::upper_end(limit);
            format!("{} to {}{}", short(least, 8), if is_included { "" } else { "< " }, short(limit, 8))
        }
        Domain::Choice(names) => names.join("|"),
        Domain::OpenChoice(names) => format!("{}|…", names.join("|")),
    }
}
