//! The JSON Schema of a netlist, from the tables that the checks come from.
//!
//! It is draft 7, the newest that TOML editors read. What a user's own model or subcircuit takes is left open.

use serde_json::{Map, Value, json};

use super::catalog::meaning;
use crate::devices::{self, Amount, Domain, Param, SWITCH, TYPES};
use crate::netlist::keys::{self, KeySpec, Shape};
use crate::netlist::library;
use crate::units::Unit;

pub(crate) fn schema() -> Value {
    let mut document = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": format!("mjsim netlist, format {}", keys::FORMAT),
    });
    merge(&mut document, table(keys::DOCUMENT, false));
    let mut definitions = json!({
        "axis": { "anyOf": [list(json!({})), table(keys::AXIS, false)] },
        // A dotted path without quotes is a table in a table.
        "sweep": named(json!({ "anyOf": [reference("axis"), reference("sweep")] })),
        "waveform": table(keys::WAVEFORMS, false),
        "element": typed(keys::ELEMENT),
        "model": typed(keys::MODEL),
        "layer": typed(keys::LAYER),
        "builtin": builtin(),
        "analysis": analysis(),
    });
    definitions["waveform"]["minProperties"] = 1.into();
    definitions["waveform"]["maxProperties"] = 1.into();
    for (name, keys) in builtin_types() {
        definitions[name] = keys;
    }
    let elements = json!({ "properties": { "elements": named(reference("builtin")) } });
    document["if"] = keeps_builtin_names();
    document["then"] = json!({ "properties": {
        "elements": named(reference("builtin")),
        "models": named(reference("builtin")),
        "subcircuits": named(elements),
    } });
    document["definitions"] = definitions;
    document
}

/// A user's type wins over the built-in one of its name, and an included file may hold such a type.
fn keeps_builtin_names() -> Value {
    let types = json!({ "propertyNames": { "not": { "pattern": spellings(&builtin_names()) } } });
    json!({ "not": { "required": ["include"] }, "properties": { "models": types, "subcircuits": types } })
}

fn merge(into: &mut Value, from: Value) {
    if let (Value::Object(into), Value::Object(from)) = (into, from) {
        into.extend(from);
    }
}

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn named(values: Value) -> Value {
    json!({ "type": "object", "additionalProperties": values })
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

/// `per_copy` says that the keys are an element's, which takes a list with a value for each copy.
fn properties<'a>(keys: impl IntoIterator<Item = &'a KeySpec>, per_copy: bool) -> Map<String, Value> {
    keys.into_iter().map(|spec| (spec.name.into(), key(spec, per_copy))).collect()
}

fn required<'a>(keys: impl IntoIterator<Item = &'a KeySpec>) -> Vec<&'a str> {
    keys.into_iter().filter(|spec| spec.required).map(|spec| spec.name).collect()
}

/// Keys such as `"fingers.count"`, which name a member of an inner table.
fn quoted_paths<'a>(tables: impl Iterator<Item = &'a str>) -> Map<String, Value> {
    tables.map(|name| (format!("^{name}[.]"), json!({}))).collect()
}

fn inner_tables(keys: &[KeySpec]) -> Map<String, Value> {
    quoted_paths(keys.iter().filter(|spec| !spec.members().is_empty()).map(|spec| spec.name))
}

fn object(properties: Map<String, Value>, paths: Map<String, Value>, required: Vec<&str>) -> Value {
    json!({
        "type": "object",
        "properties": properties,
        "patternProperties": paths,
        "required": required,
        "additionalProperties": false,
    })
}

fn table(keys: &[KeySpec], per_copy: bool) -> Value {
    object(properties(keys, per_copy), inner_tables(keys), required(keys))
}

/// A number in its range, or a text: a quantity, an expression, or a choice in any letter case.
fn scalar(domain: Domain) -> Value {
    let mut value = json!({ "type": ["number", "string"] });
    let limits = match domain {
        Domain::Any => json!({}),
        Domain::Positive => json!({ "exclusiveMinimum": 0 }),
        // JSON has no `inf`, and Taplo makes a null of it.
        Domain::PositiveOrInfinite => json!({ "type": ["number", "string", "null"], "exclusiveMinimum": 0 }),
        Domain::NonNegative => json!({ "minimum": 0 }),
        Domain::Negative => json!({ "exclusiveMaximum": 0 }),
        Domain::Above(least) => json!({ "exclusiveMinimum": least }),
        Domain::Within(least, limit) => json!({ "minimum": least, "exclusiveMaximum": limit }),
        Domain::Choice(names) => return any_case(names),
        Domain::OpenChoice(names) => return json!({ "anyOf": [{ "enum": names }, { "type": "string" }] }),
    };
    merge(&mut value, limits);
    value
}

/// Editors complete from the `enum`; the pattern lets the other spellings through.
fn any_case(names: &[&str]) -> Value {
    json!({ "anyOf": [{ "enum": names }, { "type": "string", "pattern": spellings(names) }] })
}

/// A pattern for these names in any letter case, and with spaces around them.
fn spellings(names: &[impl AsRef<str>]) -> String {
    let letter = |c: char| format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase());
    let names: Vec<String> = names.iter().map(|name| name.as_ref().chars().map(letter).collect()).collect();
    format!("^ *({}) *$", names.join("|"))
}

fn described(mut choices: Vec<Value>, per_copy: bool, meaning: &str, unit: Unit, default: &str) -> Value {
    if per_copy {
        choices.push(list(json!({ "anyOf": choices })));
    }
    let unit = if unit.symbol().is_empty() { String::new() } else { format!(" ({})", unit.symbol()) };
    let mut value = if choices.len() == 1 { choices.remove(0) } else { json!({ "anyOf": choices }) };
    value["description"] = format!("{meaning}{unit}").into();
    if !default.is_empty() {
        value["default"] = serde_json::from_str(default).unwrap_or_else(|_| default.into());
    }
    value
}

fn key(spec: &KeySpec, per_copy: bool) -> Value {
    let (number, text) = (scalar(spec.domain), json!({ "type": "string" }));
    // A model, `[set]` or a quoted path may give what an inner table lacks.
    let part = |keys| {
        let mut part = table(keys, per_copy);
        if per_copy || spec.name == "spectrum" {
            part["required"] = json!([]);
        }
        part
    };
    let choices = match spec.shape {
        Shape::Number => vec![number],
        Shape::Count => vec![json!({ "allOf": [number], "multipleOf": 1 })],
        Shape::Signal => vec![number, reference("waveform")],
        Shape::Flag => vec![json!({ "type": "boolean" })],
        Shape::Switch => vec![json!({ "type": "boolean" }), number],
        Shape::SignalOrTable(keys) => vec![number, reference("waveform"), part(keys)],
        Shape::ValueOrTable([]) => vec![number],
        Shape::Text => vec![text],
        Shape::Texts => vec![list(text.clone()), text],
        Shape::Pair => vec![json!({ "type": "array", "items": number, "minItems": 2, "maxItems": 2 })],
        Shape::Name => vec![json!({ "type": ["string", "integer"] })],
        Shape::Nodes => vec![list(json!({ "type": ["string", "integer"] }))],
        Shape::Ports => vec![list(list(json!({ "type": ["string", "integer"] })))],
        Shape::Axis => vec![json!({ "allOf": [reference("axis")] })],
        Shape::Points => vec![list(json!({ "type": "array", "minItems": 2, "maxItems": 2 }))],
        Shape::Table(keys) => vec![part(keys)],
        Shape::Tables(keys) => vec![table(keys, per_copy), list(table(keys, per_copy))],
        Shape::ValueOrTable(keys) => vec![number, part(keys)],
        Shape::Sweep => vec![list(reference("sweep")), reference("sweep")],
        Shape::Stack => vec![list(json!({ "allOf": [reference("layer"), reference("builtin")] }))],
        Shape::Named => vec![named(match spec.name {
            "columns" => json!({ "type": ["string", "object"] }),
            "values" => json!({ "type": ["array", "object"] }),
            "vary" => json!({ "anyOf": [table(keys::BOUNDS, false), { "type": "object" }] }),
            "elements" => reference("element"),
            "models" => reference("model"),
            "analyses" => reference("analysis"),
            "plots" => table(keys::PLOT, false),
            "subcircuits" => table(keys::SUBCIRCUIT, false),
            _ => json!({}),
        })],
    };
    let per_copy = per_copy && spec.holds_value();
    described(choices, per_copy, spec.meaning, spec.unit, spec.default)
}

/// A device's parameter, or a `member` of it.
fn param(whole: &Param, member: Option<&Param>) -> (String, Value) {
    let own = member.unwrap_or(whole);
    let (number, text) = (scalar(own.domain), json!({ "type": "string" }));
    let members = |required| {
        object(own.members.iter().map(|member| param(own, Some(member))).collect(), Map::new(), required)
    };
    let choices = match own.shape {
        devices::Shape::Number if own.domain == SWITCH => vec![json!({ "type": "boolean" }), number],
        devices::Shape::Text if !whole.holds_value(member) => vec![text],
        devices::Shape::Number | devices::Shape::Text | devices::Shape::Formula => vec![number],
        devices::Shape::Count => vec![json!({ "allOf": [number], "multipleOf": 1 })],
        devices::Shape::Signal => vec![number, reference("waveform")],
        devices::Shape::Points => {
            vec![list(json!({ "type": "array", "items": number, "minItems": 2, "maxItems": 2 }))]
        }
        devices::Shape::File | devices::Shape::Sibling { .. } => vec![text],
        // A model, `[set]` or a quoted path may give what the table lacks.
        devices::Shape::NumberOrFile => vec![number, members(Vec::new())],
        devices::Shape::Links => {
            let link = members(own.members.iter().map(|member| member.name).collect());
            vec![link.clone(), list(link)]
        }
    };
    let default = own.default.map_or(String::new(), |default| default.to_string());
    (own.name.into(), described(choices, whole.holds_value(member), &meaning(own), own.unit, &default))
}

/// What each device takes. None of its keys is required, since `[set]` or an element may give it.
fn builtin_types() -> Vec<(&'static str, Value)> {
    let closed = |mut own: Map<String, Value>, paths: Map<String, Value>| {
        for spec in [keys::ELEMENT, keys::MODEL, keys::LAYER].into_iter().flatten() {
            own.entry(spec.name).or_insert(json!({}));
        }
        json!({ "properties": own, "patternProperties": paths, "additionalProperties": false })
    };
    let devices = TYPES.iter().map(|device| {
        let all = || device.params.iter().chain(device.circuit_params);
        let own = all().map(|whole| param(whole, None)).collect();
        let tables = all().filter(|param| !param.members.is_empty()).map(|param| param.name);
        let pairs = device.params.iter().filter_map(|param| match param.amount {
            Amount::Absolute { per_area } => Some((param.name, json!({ "not": { "required": [per_area] } }))),
            _ => None,
        });
        let mut keys = closed(own, quoted_paths(tables));
        keys["dependencies"] = pairs.collect();
        (device.name, keys)
    });
    devices.chain([("mesh", closed(properties(keys::MESH, true), inner_tables(keys::MESH)))]).collect()
}

fn when_type(names: Value, then: Value) -> Value {
    json!({ "if": { "properties": { "type": names }, "required": ["type"] }, "then": then })
}

fn devices() -> impl Iterator<Item = &'static str> {
    TYPES.iter().map(|device| device.name).chain(["mesh"])
}

fn builtin_names() -> Vec<String> {
    devices().map(String::from).chain(library::entries().into_iter().map(|entry| entry.name)).collect()
}

/// A table with the keys of the device that its `type` names.
fn builtin() -> Value {
    let entries = library::entries();
    let cases = devices().map(|device| {
        let built_on = entries.iter().filter(|entry| entry.base.as_deref() == Some(device));
        let names: Vec<&str> =
            [device].into_iter().chain(built_on.map(|entry| entry.name.as_str())).collect();
        when_type(json!({ "enum": names }), reference(device))
    });
    json!({ "allOf": cases.collect::<Vec<_>>() })
}

/// A table with these keys, and any others.
fn typed(common: &[KeySpec]) -> Value {
    let mut own = properties(common, true);
    own["type"]["anyOf"] = json!([{ "enum": builtin_names() }, { "type": "string" }]);
    json!({ "type": "object", "properties": own, "required": required(common) })
}

fn analysis() -> Value {
    let cases = keys::ANALYSES.iter().map(|analysis| {
        let mut keys = table(analysis.keys, false);
        merge(&mut keys["properties"], keys::ANALYSIS.iter().map(|spec| (spec.name, json!({}))).collect());
        when_type(any_case(&[analysis.name]), keys)
    });
    let mut own = properties(keys::ANALYSIS, false);
    merge(
        &mut own["type"],
        any_case(&keys::ANALYSES.iter().map(|analysis| analysis.name).collect::<Vec<_>>()),
    );
    json!({ "type": "object", "properties": own, "required": ["type"], "allOf": cases.collect::<Vec<_>>() })
}
