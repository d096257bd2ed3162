//! An analysis's `optimize`: what is to be best, what must hold, and what may vary.

use super::source::{Checked, Fault, Span};
use super::tree::{self, Data, Entry, Item};
use super::value::{Slot, Takes, Value};
use super::{Document, keys};
use crate::math::search::MOST_DIMENSIONS;

#[derive(Debug)]
pub(crate) struct OptimizeSpec {
    pub objective: (String, Span),
    pub is_maximum: bool,
    pub requirements: Vec<(String, Span)>,
    pub vary: Vec<BoundsSpec>,
}

#[derive(Debug)]
pub(crate) struct BoundsSpec {
    pub path: String,
    pub span: Span,
    pub ends: [Value; 2],
    pub is_log: bool,
    pub is_integer: bool,
}

fn has_bounds(table: &[Entry]) -> bool {
    table.iter().any(|entry| !matches!(entry.item.data, Data::Table(_)))
}

impl Document {
    pub(super) fn read_optimize(&self, item: &Item) -> Checked<OptimizeSpec> {
        let table = item.table("optimize")?;
        tree::check_keys(table, &[keys::OPTIMIZE], "optimize", item.span)?;
        let (objective, is_maximum) = match (tree::get(table, "maximize"), tree::get(table, "minimize")) {
            (Some(objective), None) => (objective, true),
            (None, Some(objective)) => (objective, false),
            _ => {
                return Err(Fault::new(item.span, "`optimize` has either `maximize` or `minimize`")
                    .help("write maximize = \"pmax\""));
            }
        };
        let text =
            |item: &Item| Ok((item.text("an objective or a requirement")?.trim().to_owned(), item.span));
        let mut vary = Vec::new();
        for Entry { key, span, item } in tree::section(table, "vary")? {
            tree::visit_dotted(key, *span, item, has_bounds, &mut |path, span, item| {
                vary.push(self.read_bounds(path.trim(), span, item)?);
                Ok(())
            })?;
        }
        if !(1..=MOST_DIMENSIONS).contains(&vary.len()) {
            let message = format!(
                "`vary` has {} paths, and takes from 1 to the limit of {MOST_DIMENSIONS}",
                vary.len()
            );
            return Err(Fault::new(item.span, message).help("write vary = { path = { from = …, to = … } }"));
        }
        let requirements = tree::get(table, "require")
            .map_or(&[][..], Item::one_or_more)
            .iter()
            .map(text)
            .collect::<Checked<_>>()?;
        Ok(OptimizeSpec { objective: text(objective)?, is_maximum, requirements, vary })
    }

    fn read_bounds(&self, path: &str, span: Span, item: &Item) -> Checked<BoundsSpec> {
        let (slot, scope) = (self.target(path, span)?.slot, self.scope(item.span));
        if slot.is_named() {
            return Err(Fault::new(span, format!("`{path}` is no number, so it cannot be searched"))
                .help("put it in a `sweep`"));
        }
        let table = item.table(path).map_err(|fault| fault.help("write { from = …, to = … }"))?;
        tree::check_keys(table, &[keys::BOUNDS], path, item.span)?;
        // A trial outside the key's range only fails.
        let any = Slot { domain: None, takes: Takes::Number, ..slot.clone() };
        let end = |k: usize| scope.value(tree::require(table, &keys::BOUNDS[k], path, item.span)?, &any);
        let scale = tree::get(table, "scale")
            .map(|scale| scope.value(scale, &Slot::of_key("scale", &keys::BOUNDS[2])))
            .transpose()?;
        let is_integer = match tree::get(table, "integer") {
            None => false,
            Some(Item { data: Data::Flag(flag), .. }) => *flag,
            Some(other) => return Err(other.mismatch("integer", "true or false")),
        };
        Ok(BoundsSpec {
            path: path.to_owned(),
            span,
            ends: [end(0)?, end(1)?],
            is_log: scale.and_then(|scale| scale.literal()) == Some(1.0),
            is_integer: is_integer || slot.takes == Takes::Count,
        })
    }
}
