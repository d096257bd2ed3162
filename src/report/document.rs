//! The JSON document of `run --json`. It is written as it is made, one run at a time.

use std::io::{self, Write};

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::json::{self, List, Object};
use super::metrics::{Metrics, PERCENTILES, Statistics, draw, sweep_points};
use crate::results::study::{Optimum, Total};
use crate::results::{
    Effort, ElementPower, HeatBudget, Jump, Map, PowerBudget, Results, Run, Setting, TunnelMargin,
};
use crate::tables::time;

pub(crate) fn write(out: &mut dyn Write, analyses: &[Results]) -> io::Result<()> {
    let analyses: Object<_, _> = analyses.iter().map(|results| (&results.name, Analysis(results))).collect();
    json::write_document(out, "analyses", &analyses)
}

struct Analysis<'a>(&'a Results);

impl Serialize for Analysis<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let results = self.0;
        let runs: Vec<_> = results.runs.iter().map(|run| RunIn(results, run)).collect();
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("type", results.kind.name())?;
        object.serialize_entry("runs", &runs)?;
        if results.draws.is_some() {
            object.serialize_entry("statistics", &statistics(results))?;
        }
        if let Some(totals) = totals(results) {
            object.serialize_entry("totals", &totals)?;
        }
        if let Some(optima) = optima(results) {
            object.serialize_entry("optima", &optima)?;
        }
        if results.study.table.is_some() {
            object.serialize_entry("notes", &results.study.notes)?;
        }
        object.serialize_entry("partial", &results.is_partial())?;
        object.serialize_entry("warnings", &results.warnings)?;
        object.end()
    }
}

struct RunIn<'a>(&'a Results, &'a Run);

impl Serialize for RunIn<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(results, run) = *self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("params", &params(results, run))?;
        if let Some(draw) = draw(results, run) {
            object.serialize_entry("draw", &draw)?;
        }
        if let Some((row, date)) = results.row_of(run) {
            object.serialize_entry("row", &row)?;
            object.serialize_entry("timestamp", &date.map(time::written))?;
        }
        object.serialize_entry("metrics", &run.metrics().collect::<Object<_, _>>())?;
        object.serialize_entry("columns", &run.columns().collect::<Object<_, _>>())?;
        Details(run).add_to(&mut object)?;
        object.serialize_entry("error", &run.fault().map(|error| &error.1))?;
        object.end()
    }
}

fn params(results: &Results, run: &Run) -> Value {
    settings(results.settings(run, usize::MAX))
}

fn settings(all: Vec<(String, Setting)>) -> Value {
    let value = |setting: Setting| match setting {
        // JSON has no infinity, and `rsh` may be swept to it.
        Setting::Number(number) if number.is_infinite() => number.to_string().into(),
        Setting::Number(number) => Value::from(number),
        Setting::Text(text) => text.into(),
    };
    all.into_iter().map(|(path, setting)| (path, value(setting))).collect()
}

pub(crate) fn totals(results: &Results) -> Option<Value> {
    let total = |Total { params, rows, energy, incident_energy, efficiency, .. }| json!({ "params": settings(params), "rows": rows, "energy": energy, "incident_energy": incident_energy, "efficiency": efficiency });
    Some(results.totals()?.into_iter().map(total).collect())
}

pub(crate) fn optima(results: &Results) -> Option<Value> {
    let optimum = |(run, optimum): (&Run, &Optimum)| {
        let Optimum { objective, value, evaluations, on_bounds, .. } = optimum;
        let params = settings(results.settings(run, results.axes()));
        json!({ "params": params, "objective": objective.name, "value": value, "evaluations": evaluations, "on_bounds": on_bounds })
    };
    (!results.study.optimized.is_empty()).then(|| results.optima().map(optimum).collect())
}

/// What a run has besides its metrics and columns.
pub(crate) struct Details<'a>(pub &'a Run);

impl Details<'_> {
    fn add_to<M: SerializeMap>(&self, object: &mut M) -> Result<(), M::Error> {
        let run = self.0;
        let margin = |junction: &TunnelMargin| json!({ "name": junction.name, "margin": junction.margin, "passed_peak": junction.passed_peak });
        if !run.jumps().is_empty() {
            object.serialize_entry("jumps", &List(run.jumps(), |each: &Jump| jump(run, each)))?;
        }
        if !run.tunnel_junctions().is_empty() {
            object.serialize_entry("tunnel_junctions", &List(run.tunnel_junctions(), margin))?;
        }
        if let Some(budget) = run.budget() {
            object.serialize_entry("budget", &Budget(budget))?;
        }
        if !run.maps().is_empty() {
            object.serialize_entry("maps", &List(run.maps(), map))?;
        }
        let Effort { iterations, factorizations } = run.effort();
        object
            .serialize_entry("solver", &json!({ "iterations": iterations, "factorizations": factorizations }))
    }
}

impl Serialize for Details<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        self.add_to(&mut object)?;
        object.end()
    }
}

fn jump(run: &Run, jump: &Jump) -> Value {
    let side =
        |values: &[f64]| -> Value { run.columns().map(|column| column.0).zip(values.to_vec()).collect() };
    json!({ "row": jump.row, "before": side(&jump.before), "after": side(&jump.after), "junctions": jump.junctions })
}

struct Budget<'a>(&'a PowerBudget);

impl Serialize for Budget<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let budget = self.0;
        let element = |element: &ElementPower| -> Value {
            let amounts = ElementPower::KINDS.into_iter().zip(element.amounts().map(Value::from));
            [("name", element.name.as_str().into())].into_iter().chain(amounts).collect()
        };
        let hottest = budget.hottest_reverse_cell.as_ref();
        let hottest = hottest.map(|(name, power)| json!({ "name": name, "power": power }));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("voltage", &budget.voltage)?;
        object.serialize_entry("current", &budget.current)?;
        object.serialize_entry("generated", &budget.generated)?;
        object.serialize_entry("delivered", &budget.delivered)?;
        object.serialize_entry("elements", &List(&budget.elements, element))?;
        object.serialize_entry("limiting_subcell", &budget.limiting_subcell)?;
        object.serialize_entry("hottest_reverse_cell", &hottest)?;
        if let Some(HeatBudget { absorbed, electrical, conducted, radiated, hottest_body: (name, celsius) }) =
            &budget.heat
        {
            let heat = json!({
                "absorbed": absorbed, "electrical": electrical, "conducted": conducted, "radiated": radiated,
                "hottest_body": { "name": name, "temperature": celsius },
            });
            object.serialize_entry("heat", &heat)?;
        }
        object.end()
    }
}

fn map(map: &Map) -> Value {
    json!({
        "mesh": map.mesh,
        "layer": map.layer,
        "quantity": map.quantity.name,
        "bias": map.bias,
        "width": map.width,
        "height": map.height,
        "values": map.values.chunks(map.nx).collect::<Vec<_>>(),
    })
}

/// The spread of each metric over the draws, at each point of the sweep.
pub(crate) fn statistics(results: &Results) -> Value {
    let metrics = Metrics::of(results);
    let summed_up = |spread: Statistics| {
        let mut object = json!({ "count": spread.count, "mean": spread.mean, "std": spread.deviation });
        for percent in PERCENTILES {
            object[format!("p{percent}")] = spread.percentile(percent).into();
        }
        object
    };
    let at = |point: std::ops::Range<usize>| {
        let spreads = metrics.defined().map(|(label, values)| {
            (label.name.as_str(), Statistics::of(&values[point.clone()]).map(summed_up))
        });
        json!({ "params": params(results, &results.runs[point.start]), "metrics": spreads.collect::<Value>() })
    };
    sweep_points(results).into_iter().map(at).collect()
}
