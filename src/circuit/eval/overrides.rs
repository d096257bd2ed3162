//! The values given by path, arranged so that each element finds its own at once.

use std::collections::HashMap;
use std::path::Path;

use super::tape::Inputs;
use crate::netlist::element::{self, Key};
use crate::netlist::path::{ANY, Target};
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::netlist::{Assignment, Document};
use crate::results::Setting;

/// A path that a sweep, a `dc` or a fit changes.
#[derive(Clone, Debug)]
pub(crate) struct Varied {
    pub path: String,
    pub span: Span,
    pub target: Target,
    /// `None` until it is assigned: the netlist's own value then stands.
    pub value: Option<Value>,
}

impl Varied {
    /// Returns whether the circuit must be written out anew.
    pub(crate) fn assign(
        &mut self,
        k: usize,
        setting: &Setting,
        document: &Document,
        inputs: &mut Inputs,
    ) -> Checked<bool> {
        let (slot, span) = (&self.target.slot, self.span);
        let was_number = matches!(self.value, Some(Value { form: Form::Input(_), .. }));
        if let (Setting::Number(number), false) = (setting, slot.is_named()) {
            let is_floored = inputs.floors_light
                && [Key::SUNS, Key::plain("irradiance")].contains(&self.target.key)
                && number.is_finite();
            inputs.values[k] = if is_floored { *number } else { slot.check(*number, span)? };
            self.value = Some(Value { span, form: Form::Input(k) });
            return Ok(!was_number);
        }
        let value =
            document.setting(setting, slot, &document.base_dir).map_err(|fault| Fault { span, ..fault })?;
        self.value = Some(Value { span, ..value });
        Ok(true)
    }
}

/// Where a value comes from; the later wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    File,
    Caller,
    Varied,
    /// It gives no value, and only asks for one.
    Probed,
}

/// A tree of hops with things hung on it. A cursor is the set of branches that match a place.
#[derive(Default)]
pub(crate) struct HopTree {
    branches: HashMap<(u32, u32), u32>,
    hung: HashMap<u32, Vec<u32>>,
}

pub(crate) type Cursor = Vec<u32>;

impl HopTree {
    pub(crate) fn hang(&mut self, hops: &[u32], thing: u32) {
        let branch = hops.iter().fold(0, |branch, hop| {
            let next = self.branches.len() as u32 + 1;
            *self.branches.entry((branch, *hop)).or_insert(next)
        });
        self.hung.entry(branch).or_default().push(thing);
    }

    pub(crate) fn root(&self) -> Cursor {
        if self.hung.is_empty() { Vec::new() } else { vec![0] }
    }

    pub(crate) fn step(&self, cursor: &[u32], hop: u32) -> Cursor {
        self.step_among(cursor, if hop == ANY { &[] } else { std::slice::from_ref(&hop) })
    }

    /// To a place that each of `hops` names, as `ANY` does too.
    pub(crate) fn step_among(&self, cursor: &[u32], hops: &[u32]) -> Cursor {
        let next = |branch| {
            hops.iter().chain(&[ANY]).filter_map(move |hop| self.branches.get(&(branch, *hop)).copied())
        };
        cursor.iter().copied().flat_map(next).collect()
    }

    pub(crate) fn at(&self, cursor: &[u32]) -> impl Iterator<Item = u32> {
        cursor.iter().filter_map(|branch| self.hung.get(branch)).flatten().copied()
    }
}

pub(crate) struct Settings {
    /// The weakest first.
    given: Vec<Assignment>,
    matched: Vec<bool>,
    pub tree: HopTree,
    /// For each of `given`, the varied path that it is.
    varied: Vec<Option<usize>>,
    /// Varied paths without a value, which only watch.
    watching: Vec<bool>,
}

impl Settings {
    pub(crate) fn new(
        document: &Document,
        overrides: &[(String, Setting)],
        varied: &[Varied],
        probed: &[Varied],
    ) -> Checked<Self> {
        let mut all: Vec<_> = document.set.iter().map(|set| (Origin::File, set.clone(), None)).collect();
        for (path, setting) in overrides {
            let target = document.target(path, Span::NONE)?;
            let value = document.setting(setting, &target.slot, Path::new(""));
            let value = value.map_err(|fault| {
                several_values(path, setting)
                    .unwrap_or_else(|| fault.help(format!("it was given to the path `{path}`")))
            })?;
            all.push((
                Origin::Caller,
                Assignment { path: path.clone(), span: Span::NONE, target, value },
                None,
            ));
        }
        for (k, Varied { path, span, target, value }) in varied.iter().chain(probed).cloned().enumerate() {
            let value = value.unwrap_or(Value { span, form: Form::Input(k) });
            all.push((
                if k < varied.len() { Origin::Varied } else { Origin::Probed },
                Assignment { path, span, target, value },
                Some(k),
            ));
        }
        all.sort_by_key(|(origin, set, _)| (*origin, set.target.specificity));
        refuse_clashes(&all)?;
        let mut tree = HopTree::default();
        (0..).zip(&all).for_each(|(index, (_, set, _))| tree.hang(&set.target.hops, index));
        Ok(Self {
            tree,
            matched: vec![false; all.len()],
            watching: all
                .iter()
                .map(|(.., k)| k.is_some_and(|k| varied.get(k).is_none_or(|varied| varied.value.is_none())))
                .collect(),
            varied: all.iter().map(|(.., k)| *k).collect(),
            given: all.into_iter().map(|(_, set, _)| set).collect(),
        })
    }

    /// Lays what is set at a cursor over an element's own values. Also returns the varied paths there.
    pub(crate) fn apply(&mut self, cursor: &[u32], values: &mut Vec<(Key, Value)>) -> Vec<(usize, Key)> {
        let mut here: Vec<usize> = self.tree.at(cursor).map(|index| index as usize).collect();
        here.sort_unstable();
        let mut varied = Vec::new();
        for index in here {
            let Assignment { target, value, .. } = &self.given[index];
            self.matched[index] = true;
            varied.extend(self.varied[index].map(|k| (k, target.key)));
            if !self.watching[index] {
                element::displace(values, target.key, value.clone(), target.kind);
            }
        }
        varied
    }

    pub(crate) fn unmatched(&self) -> Option<&Assignment> {
        self.matched.iter().position(|matched| !matched).map(|index| &self.given[index])
    }
}

/// Explains a refused value such as `1,10,100`, which was meant as a sweep.
fn several_values(path: &str, setting: &Setting) -> Option<Fault> {
    let Setting::Text(text) = setting else { return None };
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let mut values: Vec<&str> =
        text.split([',', ';']).map(str::trim).filter(|value| !value.is_empty()).collect();
    if text.split_whitespace().all(is_number) {
        values = text.split_whitespace().collect();
    }
    if values.len() < 2 || text.contains(['(', '[', '{']) {
        return None;
    }
    let quoted = |value: &&str| if is_number(value) { value.to_string() } else { format!("{value:?}") };
    let list = values.iter().map(quoted).collect::<Vec<_>>().join(", ");
    let key = if path.chars().all(|letter| letter.is_ascii_alphanumeric()) {
        path.to_owned()
    } else {
        format!("{path:?}")
    };
    let mut fault =
        Fault::new(Span::NONE, format!("`{path}` is set to one value, but `{text}` reads as several"));
    let digits = |value: &str| value.bytes().take_while(u8::is_ascii_digit).count();
    if !text.contains(';') && !text.contains(", ") && text.contains(',') {
        if values[1..].iter().all(|value| digits(value) == 3) {
            fault = fault
                .help(format!("thousands take no comma: if it is one number, write \"{}\"", values.concat()));
        }
        if values.len() == 2 && is_number(values[0]) && digits(values[1]) > 0 && !text.contains('.') {
            fault = fault.help(format!(
                "a decimal comma is not allowed: if it is one number, write \"{}\"",
                values.join(".")
            ));
        }
    }
    // Such as the 000 of 1,000, which no one writes as a value.
    if values.iter().any(|value| value.starts_with('0') && digits(value) > 1) {
        return Some(fault);
    }
    Some(fault.help(format!(
        "to try each, use --sweep in place of --set, or add `sweep = {{ {key} = [{list}] }}` to the analysis"
    )))
}

/// Two paths of one origin may not give the same element rival keys, nor may two varied paths be one.
fn refuse_clashes(all: &[(Origin, Assignment, Option<usize>)]) -> Checked<()> {
    let mut seen: HashMap<(u8, &[u32]), Vec<&Assignment>> = HashMap::new();
    for (origin, set, _) in all.iter().filter(|(origin, ..)| *origin != Origin::Probed) {
        let Target { key, kind, hops, .. } = &set.target;
        if *origin != Origin::Varied && kind.is_none() && matches!(key, Key::Param(_)) {
            continue;
        }
        let beside = seen.entry((*origin as u8, hops)).or_default();
        for other in beside.iter() {
            if other.target.key.rivals(*key, *kind) {
                return Err(element::both_given(&other.path, &set.path, set.span));
            }
            if other.target.key == *key && *origin == Origin::Varied {
                return Err(
                    Fault::new(set.span, format!("`{}` is varied twice", set.path)).help("keep only one")
                );
            }
        }
        beside.push(set);
    }
    Ok(())
}
