//! The analyses of a netlist, with their names resolved and their values still unevaluated.

use std::sync::Arc;

use super::Document;
use super::element::{self, Key};
use super::keys::{self, KeySpec, Shape};
use super::optimize::OptimizeSpec;
use super::path::{Place, Target};
use super::source::{Checked, Fault, Span};
use super::table::TableSpec;
use super::tree::{self, Data, Entry, Item};
use super::value::{self, Slot, Takes, Value};
use crate::limits;
use crate::results::AnalysisKind;
use crate::units::Unit;

#[derive(Debug)]
pub(crate) struct AnalysisSpec {
    pub name: String,
    pub kind: AnalysisKind,
    pub title: Option<String>,
    /// The path that a `dc` steps.
    pub vary: Option<String>,
    pub span: Span,
    /// Where each of its keys is written.
    pub(super) key_spans: Vec<(String, Span)>,
    pub values: Vec<(Key, Value)>,
    pub port: Option<[Named; 2]>,
    /// Those of an `mpp` after its first.
    pub more_ports: Vec<[Named; 2]>,
    pub probes: Vec<ProbeSpec>,
    pub initial: Vec<(ProbeSpec, Value)>,
    /// The values of a `dc`, or the frequencies of an `ac`.
    pub axis: Option<Axis>,
    pub sweep: Vec<(String, Axis)>,
    pub table: Option<Arc<TableSpec>>,
    pub optimize: Option<OptimizeSpec>,
}

/// A path as written, and all that it names.
#[derive(Debug)]
pub(crate) struct Named {
    pub text: String,
    pub span: Span,
    pub places: Vec<Place>,
}

#[derive(Debug)]
pub(crate) struct ProbeSpec {
    pub text: String,
    pub measure: Measure,
    /// One element, one node or two nodes.
    pub arguments: Vec<Named>,
    /// What the one argument of `value` names.
    pub target: Option<Target>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    Voltage,
    Drop,
    Current,
    Power,
    Capacitance,
    Value,
    Temperature,
}

#[derive(Debug)]
pub(crate) struct Axis {
    pub span: Span,
    pub slot: Slot,
    pub spacing: Spacing,
}

#[derive(Debug)]
pub(crate) enum Spacing {
    /// Each value with its text, which stands in where it is more than a number.
    Listed(Vec<(Value, String)>),
    Range {
        from: Value,
        to: Value,
        points: Value,
        is_log: bool,
    },
}

impl Measure {
    const ALL: [Self; 7] = [
        Self::Voltage,
        Self::Drop,
        Self::Current,
        Self::Power,
        Self::Capacitance,
        Self::Value,
        Self::Temperature,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["v", "vd", "i", "p", "c", "value", "t"][self as usize]
    }

    pub(crate) fn unit(self) -> Unit {
        [Unit::Volt, Unit::Volt, Unit::Ampere, Unit::Watt, Unit::Farad, Unit::One, Unit::Celsius]
            [self as usize]
    }
}

impl AnalysisSpec {
    pub(crate) fn value(&self, name: &'static str) -> Option<&Value> {
        element::value_of(&self.values, Key::plain(name))
    }

    /// The swept paths, those of the table, `spectrum` if that has spectra, the optimized ones, and the one that a `dc` steps.
    pub(crate) fn varied_paths(&self) -> Vec<String> {
        let of_table = self.table.iter().flat_map(|table| {
            table
                .paths
                .iter()
                .map(|(path, _)| path.as_str())
                .chain(table.spectra.as_ref().map(|_| "spectrum"))
        });
        let optimized =
            self.optimize.iter().flat_map(|optimize| &optimize.vary).map(|bounds| bounds.path.as_str());
        let swept = self.sweep.iter().map(|(path, _)| path.as_str());
        swept.chain(of_table).chain(optimized).chain(self.vary.as_deref()).map(str::to_owned).collect()
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = &[Named; 2]> {
        self.port.iter().chain(&self.more_ports)
    }

    /// A study gives each run's values itself, so nothing else may.
    fn check_study(&self) -> Checked<()> {
        let Some(key) = self.optimize.as_ref().map(|_| "optimize").or(self.table.as_ref().map(|_| "table"))
        else {
            return Ok(());
        };
        if self.value("runs").is_some() {
            let fault =
                Fault::new(self.span_of("monte_carlo"), format!("`monte_carlo` cannot go with `{key}`"));
            return Err(fault.help("give it an analysis of its own"));
        }
        let paths = self.varied_paths();
        match (1..paths.len()).find(|&k| paths[..k].contains(&paths[k])) {
            Some(k) => Err(Fault::new(self.span_of(key), format!("`{}` is varied twice", paths[k]))
                .help("leave it to one of `sweep`, `table` and `optimize`")),
            None => Ok(()),
        }
    }

    /// Every node and element that its port, its probes and its initial values name.
    pub(crate) fn named(&self) -> impl Iterator<Item = &Named> {
        let probes = self.probes.iter().chain(self.initial.iter().map(|(probe, _)| probe));
        self.ports().flatten().chain(probes.flat_map(|probe| &probe.arguments))
    }

    /// Where a key is written, or else the analysis's name.
    pub(crate) fn span_of(&self, key: &str) -> Span {
        self.key_spans.iter().find(|(known, _)| known == key).map_or(self.span, |(_, span)| *span)
    }
}

fn is_axis(table: &[Entry]) -> bool {
    table.iter().any(|entry| {
        let is_list_or_table = matches!(entry.item.data, Data::List(_) | Data::Table(_));
        !is_list_or_table && keys::find(keys::AXIS, &entry.key).is_some()
    })
}

impl Document {
    pub(super) fn read_analysis(&self, Entry { key: name, span, item }: &Entry) -> Checked<AnalysisSpec> {
        let table = item
            .table(name)
            .map_err(|fault| fault.help("each analysis has a table of its own: [analyses.NAME]"))?;
        let type_item = tree::require(table, &keys::ANALYSIS[0], name, *span)?;
        let type_name = type_item.text("type")?.trim();
        let Some(kind) = keys::ANALYSES.iter().find(|kind| kind.name.eq_ignore_ascii_case(type_name)) else {
            let fault = Fault::new(type_item.span, format!("there is no analysis of type `{type_name}`"));
            return Err(fault.help("the types are op, dc, iv, mpp, transient and ac"));
        };
        if let (AnalysisKind::Iv, Some(step)) = (kind.kind, tree::get(table, "step")) {
            let fault = Fault::new(step.span, "an `iv` has no `step`");
            return Err(fault.help("give the number of rows as `points`"));
        }
        tree::check_keys(table, &[keys::ANALYSIS, kind.keys], name, *span)?;
        let mut analysis = AnalysisSpec {
            name: name.clone(),
            kind: kind.kind,
            title: None,
            vary: None,
            span: *span,
            key_spans: table.iter().map(|entry| (entry.key.clone(), entry.span)).collect(),
            values: Vec::new(),
            port: None,
            more_ports: Vec::new(),
            table: None,
            optimize: None,
            probes: Vec::new(),
            initial: Vec::new(),
            axis: None,
            sweep: Vec::new(),
        };
        for spec in keys::ANALYSIS.iter().chain(kind.keys) {
            if let Some(item) = tree::get(table, spec.name) {
                self.read_analysis_key(&mut analysis, spec, item, table)?;
            }
        }
        for Entry { key: path, item, .. } in &self.edits.axes {
            analysis.sweep.retain(|(own, _)| own != path);
            analysis.sweep.push((path.clone(), self.read_axis(item, self.target(path, Span::NONE)?.slot)?));
        }
        if analysis.table.is_none() && self.given_table().is_some() {
            analysis.table = Some(Arc::new(self.read_table(&[], Span::NONE)?));
        }
        analysis.check_study()?;
        if let (Some(given), None) | (None, Some(given)) = (analysis.value("from"), analysis.value("to")) {
            let fault = Fault::new(given.span, "`from` and `to` go together");
            return Err(fault.help("give both, or neither to cover 0 V to Voc"));
        }
        Ok(analysis)
    }

    fn read_analysis_key(
        &self,
        analysis: &mut AnalysisSpec,
        spec: &'static KeySpec,
        item: &Item,
        table: &[Entry],
    ) -> Checked<()> {
        let (scope, mut slot) = (self.scope(item.span), Slot::of_key(spec.name, spec));
        match (spec.name, spec.shape) {
            ("type", _) => {}
            ("title", _) => analysis.title = Some(item.text("title")?.to_owned()),
            ("table", _) => {
                analysis.table = Some(Arc::new(self.read_table(item.table("table")?, item.span)?))
            }
            ("optimize", _) => analysis.optimize = Some(self.read_optimize(item)?),
            (_, Shape::Ports) => {
                let ports = item.list("ports")?;
                if !(1..=limits::PORTS).contains(&ports.len())
                    || ports.iter().any(|port| port.list("").is_err())
                {
                    let message =
                        format!("`ports` takes from 1 to the limit of {} pairs of nodes", limits::PORTS);
                    return Err(
                        Fault::new(item.span, message).help("write ports = [[plus, minus], [plus, minus]]")
                    );
                }
                analysis.port = Some(self.read_port(&ports[0])?);
                analysis.more_ports =
                    ports[1..].iter().map(|port| self.read_port(port)).collect::<Checked<_>>()?;
            }
            ("vary", _) => analysis.vary = Some(item.text("vary")?.trim().to_owned()),
            ("values", _) => {
                let (path, span) = (analysis.vary.as_deref().unwrap_or_default(), analysis.span_of("vary"));
                let Target { slot, .. } = self.target(path, span)?;
                if slot.is_named() || slot.takes == Takes::Count {
                    let fault = Fault::new(
                        span,
                        format!("`{path}` cannot change smoothly, so a `dc` cannot step it"),
                    );
                    return Err(fault.help("put it in a `sweep`"));
                }
                analysis.axis = Some(self.read_axis(item, Slot { takes: Takes::Number, ..slot })?);
            }
            (_, Shape::Axis) => analysis.axis = Some(self.read_axis(item, slot)?),
            (_, Shape::Nodes) => analysis.port = Some(self.read_port(item)?),
            (_, Shape::Texts) => {
                for item in item.one_or_more() {
                    analysis.probes.push(self.read_probe(item.text("probes")?, item.span)?);
                }
            }
            (_, Shape::Named) => {
                for entry in item.table(spec.name)? {
                    let probe = self.read_probe(&entry.key, entry.span)?;
                    let slot =
                        Slot { name: entry.key.clone(), unit: Some(probe.measure.unit()), ..slot.clone() };
                    analysis.initial.push((probe, scope.value(&entry.item, &slot)?));
                }
            }
            (_, Shape::Sweep) => {
                for table in item.one_or_more() {
                    for entry in table.table("sweep")? {
                        tree::visit_dotted(
                            &entry.key,
                            entry.span,
                            &entry.item,
                            is_axis,
                            &mut |path, span, item| {
                                let axis = self.read_axis(item, self.target(path, span)?.slot)?;
                                analysis.sweep.push((path.trim().to_owned(), Axis { span, ..axis }));
                                Ok(())
                            },
                        )?;
                    }
                }
            }
            (_, Shape::Table(members)) => {
                let table = item.table(spec.name)?;
                tree::check_keys(table, &[members], spec.name, item.span)?;
                for (member, item) in
                    members.iter().filter_map(|member| Some((member, tree::get(table, member.name)?)))
                {
                    analysis.values.push((
                        Key::plain(member.name),
                        scope.value(item, &Slot::of_key(member.name, member))?,
                    ));
                }
            }
            _ => {
                let drive = tree::get(table, "drive").and_then(Item::as_text).unwrap_or_default();
                if matches!(spec.name, "from" | "to") && drive.trim().eq_ignore_ascii_case("current") {
                    slot.unit = Some(Unit::Ampere);
                }
                analysis.values.push((Key::plain(spec.name), scope.value(item, &slot)?));
            }
        }
        Ok(())
    }

    fn read_axis(&self, item: &Item, slot: Slot) -> Checked<Axis> {
        let scope = self.scope(item.span);
        let spacing = match &item.data {
            Data::List(items) if items.is_empty() => {
                return Err(Fault::new(
                    item.span,
                    format!("the list of values for `{}` is empty", slot.name),
                ));
            }
            Data::List(items) => {
                let listed =
                    |item: &Item| Ok((scope.value_or_list(item, &slot)?, self.sources.written(item)));
                Spacing::Listed(items.iter().map(listed).collect::<Checked<_>>()?)
            }
            Data::Table(table) if !slot.is_named() && !value::is_waveform(table) => {
                tree::check_keys(table, &[keys::AXIS], "axis", item.span)?;
                let end = Slot {
                    takes: if slot.takes == Takes::Count { Takes::Count } else { Takes::Number },
                    ..slot.clone()
                };
                let member = |index: usize, slot: Option<&Slot>| {
                    let spec = &keys::AXIS[index];
                    let own = Slot::of_key(spec.name, spec);
                    let item = tree::get(table, spec.name);
                    item.map_or(Ok(Value::number(Span::NONE, 0.0)), |item| {
                        scope.value(item, slot.unwrap_or(&own))
                    })
                };
                let is_log = member(3, None)?.literal() == Some(1.0);
                Spacing::Range {
                    from: member(0, Some(&end))?,
                    to: member(1, Some(&end))?,
                    points: member(2, None)?,
                    is_log,
                }
            }
            _ => {
                let fault = item.mismatch(&slot.name, "a list of values, or { from, to, points }");
                return Err(fault.help("put even a single value in brackets"));
            }
        };
        Ok(Axis { span: item.span, slot, spacing })
    }

    fn named_node(&self, text: &str, span: Span) -> Checked<Named> {
        Ok(Named { text: text.to_owned(), span, places: self.node_places(text, span)? })
    }

    fn read_port(&self, item: &Item) -> Checked<[Named; 2]> {
        let [plus, minus] = item.list("port")? else {
            return Err(Fault::new(item.span, "`port` takes two nodes").help("write port = [plus, minus]"));
        };
        Ok([
            self.named_node(&plus.node_name()?, plus.span)?,
            self.named_node(&minus.node_name()?, minus.span)?,
        ])
    }

    pub(crate) fn read_probe(&self, text: &str, span: Span) -> Checked<ProbeSpec> {
        let text = text.trim();
        let call = text.strip_suffix(')').and_then(|call| call.split_once('(')).and_then(|(name, inside)| {
            Some((
                Measure::ALL.into_iter().find(|measure| measure.name().eq_ignore_ascii_case(name.trim()))?,
                inside.trim(),
            ))
        });
        let Some((measure, inside)) = call else {
            let fault = Fault::new(span, format!("`{text}` is not a probe"));
            return Err(fault.help(
                "write v(node), v(a,b), vd(element), i(element), p(element), c(junction), t(body) or value(path)",
            ));
        };
        if measure == Measure::Value {
            let target = self.target(inside, span)?;
            if target.slot.is_named() {
                return Err(Fault::new(span, format!("`{inside}` is no number, so it cannot be a column")));
            }
            let arguments = vec![Named { text: inside.to_owned(), span, places: Vec::new() }];
            return Ok(ProbeSpec { text: text.to_owned(), measure, arguments, target: Some(target) });
        }
        let mut depth = 0;
        let separates = |letter: char| {
            depth += i32::from(letter == '[') - i32::from(letter == ']');
            letter == ',' && depth == 0
        };
        let arguments = match (measure, inside.split_once(separates)) {
            (Measure::Voltage, Some((a, b))) if self.top().node(inside).is_none() => {
                vec![self.named_node(a.trim(), span)?, self.named_node(b.trim(), span)?]
            }
            (Measure::Voltage, _) => vec![self.named_node(inside, span)?],
            (Measure::Temperature, _) => {
                vec![Named { text: inside.to_owned(), span, places: self.body_places(inside, span)? }]
            }
            _ => vec![Named { text: inside.to_owned(), span, places: self.element_places(inside, span)? }],
        };
        Ok(ProbeSpec { text: text.to_owned(), measure, arguments, target: None })
    }
}
