//! The JSON Schema of a netlist, from the tables that the checks come from.
//!
//! It is draft 7, the newest that TOML editors read. What a user's own model or subcircuit takes is left open.

use serde_json::{Map, Value, json};

use super::catalog::meaning;
use crate::devices::{Amount, Domain, Param, TYPES};
use crate::netlist::keys::{self, KeySpec, Shape};
use crate::netlist::library;
use crate::unit::Unit;

pub(crate) fn schema() -> Value {
    let mut document = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": format!("mjsim netlist, format {}", keys::FORMAT),
    });
    merge(&mut document, table(keys::DOCUMENT, false));
    let mut definitions = json!({
        "axis": { "anyOf": [{ "type": "array", "items": { "type": ["number", "string"] } }, table(keys::AXIS, false)] },
        "waveform": table(keys::WAVEFORMS, false),
        "element": typed(keys::ELEMENT),
        "model": typed(keys::MODEL),
        "layer": typed(keys::LAYER),
        "analysis": analysis(),
    });
    definitions["waveform"]["minProperties"] = 1.into();
    definitions["waveform"]["maxProperties"] = 1.into();
    for (name, keys) in builtin_types() {
        definitions[name] = keys;
    }
    document["definitions"] = definitions;
    document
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

fn table(keys: &[KeySpec], per_copy: bool) -> Value {
    json!({
        "type": "object",
        "properties": properties(keys, per_copy),
        "required": required(keys),
        "additionalProperties": false,
    })
}

/// A number in its range, or a text: a quantity, an expression, or a choice in any letter case.
fn scalar(number: &str, domain: Domain) -> Value {
    let mut value = json!({ "type": [number, "string"] });
    let limits = match domain {
        Domain::Any => json!({}),
        Domain::Positive | Domain::PositiveOrInfinite => json!({ "exclusiveMinimum": 0 }),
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
    let letter = |c: char| format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase());
    let spellings: Vec<String> = names.iter().map(|name| name.chars().map(letter).collect()).collect();
    json!({ "anyOf": [{ "enum": names }, { "type": "string", "pattern": format!("^({})$", spellings.join("|")) }] })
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
    let (number, text) = (scalar("number", spec.domain), json!({ "type": "string" }));
    let axes = named(reference("axis"));
    let choices = match spec.shape {
        Shape::Number => vec![number],
        Shape::Count => vec![scalar("integer", spec.domain)],
        Shape::Signal => vec![number, reference("waveform")],
        Shape::Flag => vec![json!({ "type": "boolean" })],
        Shape::Text => vec![text],
        Shape::Texts => vec![list(text.clone()), text],
        Shape::Nodes => vec![list(json!({ "type": ["string", "integer"] }))],
        Shape::Axis => vec![json!({ "allOf": [reference("axis")] })],
        Shape::Points => vec![list(json!({ "type": "array", "minItems": 2, "maxItems": 2 }))],
        Shape::Table(keys) => vec![table(keys, per_copy)],
        Shape::Tables(keys) => vec![table(keys, per_copy), list(table(keys, per_copy))],
        Shape::ValueOrTable(keys) => vec![number, table(keys, per_copy)],
        Shape::Sweep => vec![list(axes.clone()), axes],
        Shape::Stack => vec![list(reference("layer"))],
        Shape::Named => vec![named(match spec.name {
            "elements" => reference("element"),
            "models" => reference("model"),
            "analyses" => reference("analysis"),
            "subcircuits" => table(keys::SUBCIRCUIT, false),
            _ => json!({}),
        })],
    };
    let per_copy = per_copy && matches!(spec.shape, Shape::Number | Shape::Signal | Shape::ValueOrTable(_));
    described(choices, per_copy, spec.meaning, spec.unit, spec.default)
}

fn param(param: &Param, timed: bool) -> (String, Value) {
    let choices = [scalar("number", param.domain)].into_iter().chain(timed.then(|| reference("waveform")));
    let default = param.default.map_or(String::new(), |default| default.to_string());
    (param.name.into(), described(choices.collect(), true, &meaning(param), param.unit, &default))
}

/// What each device takes. None of its keys is required, since `[set]` or an element may give it.
fn builtin_types() -> Vec<(&'static str, Value)> {
    let closed = |mut own: Map<String, Value>| {
        for spec in [keys::ELEMENT, keys::MODEL, keys::LAYER].into_iter().flatten() {
            own.entry(spec.name).or_insert(json!({}));
        }
        json!({ "properties": own, "additionalProperties": false })
    };
    let devices = TYPES.iter().map(|device| {
        let timed = device.name.ends_with("source");
        let mut own: Map<_, _> = device.params.iter().map(|each| param(each, timed)).collect();
        own.extend(properties(keys::SUBCELL.iter().filter(|_| device.name == "subcell"), true));
        let pairs = device.params.iter().filter_map(|param| match param.amount {
            Amount::Absolute { per_area } => Some((param.name, json!({ "not": { "required": [per_area] } }))),
            _ => None,
        });
        let mut keys = closed(own);
        keys["dependencies"] = pairs.collect();
        (device.name, keys)
    });
    devices.chain([("mesh", closed(properties(keys::MESH, true)))]).collect()
}

fn when_type(names: Value, then: Value) -> Value {
    json!({ "if": { "properties": { "type": names }, "required": ["type"] }, "then": then })
}

/// A table with these keys, and those of the device that its `type` names.
fn typed(common: &[KeySpec]) -> Value {
    let entries = library::entries();
    let devices = || TYPES.iter().map(|device| device.name).chain(["mesh"]);
    let cases = devices().map(|device| {
        let built_on = entries.iter().filter(|entry| entry.base.as_deref() == Some(device));
        let names: Vec<&str> =
            [device].into_iter().chain(built_on.map(|entry| entry.name.as_str())).collect();
        when_type(json!({ "enum": names }), reference(device))
    });
    let cases: Vec<Value> = cases.collect();
    let mut names: Vec<&str> = devices().collect();
    names.extend(entries.iter().map(|entry| entry.name.as_str()));
    let mut own = properties(common, true);
    own["type"]["anyOf"] = json!([{ "enum": names }, { "type": "string" }]);
    json!({ "type": "object", "properties": own, "required": required(common), "allOf": cases })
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
