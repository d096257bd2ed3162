//! The `[plots]` of a netlist. Their keys are checked when it is read, and their names once the analyses are planned.

mod axes;
mod curves;
mod data;
mod entry;
mod table;
mod terms;
mod units;

use std::path::Path;

use super::source::{Checked, Fault, Sources, Span};
use super::tree::{self, Data, Entry, Item};
use super::{Document, keys};
use crate::error::Result;
use crate::limits;
use crate::results::chart::{Chart, ChartKind, LegendPlace, Outline, Paper};
use crate::tables::cache::DataFiles;
use crate::units::Unit;
use crate::units::parse::parse_quantity;

const MM_PER_INCH: f64 = 25.4;
/// One frame with its labels needs about so many ems across and down.
const LEAST_EMS: [f64; 2] = [13.0, 9.0];
const LARGEST_MM: f64 = 2000.0;
/// Any other key makes it a figure of its own.
const KEYS_OF_STYLE: [&str; 6] = ["analysis", "title", "legend", "size", "font_size", "dpi"];

#[derive(Debug)]
pub(crate) struct PlotSpec {
    pub name: String,
    pub analyses: Vec<String>,
    span: Span,
    table: Vec<Entry>,
}

/// A plot's keys, beside the names that they may use.
struct Binder<'a> {
    spec: &'a PlotSpec,
    /// In the order of its `analyses`.
    outlines: &'a [Outline],
    dir: &'a Path,
    files: &'a DataFiles,
    warnings: Vec<String>,
}

impl Document {
    pub(super) fn read_plot(&self, Entry { key: name, span, item }: &Entry) -> Checked<PlotSpec> {
        let table =
            item.table(name).map_err(|fault| fault.help("each plot has a table of its own: [plots.NAME]"))?;
        tree::check_keys(table, &[keys::PLOT], name, *span)?;
        let known = Vec::from_iter(self.analyses.iter().map(|analysis| analysis.name.as_str()));
        let mut analyses = Vec::new();
        for item in tree::get(table, "analysis").map_or(&[][..], Item::one_or_more) {
            let wanted = item.text("analysis")?;
            if !known.contains(&wanted) {
                return Err(
                    Fault::new(item.span, format!("there is no analysis `{wanted}`")).suggest(wanted, &known)
                );
            }
            analyses.extend((!analyses.iter().any(|own| own == wanted)).then(|| wanted.to_owned()));
        }
        let replaces = known.contains(&name.as_str());
        match (&analyses[..], &known[..]) {
            ([], _) if replaces => analyses.push(name.clone()),
            ([], [only]) => analyses.push((*only).to_owned()),
            ([], _) => {
                return Err(tree::missing(name, "analysis", keys::PLOT[0].meaning, *span).suggest("", known));
            }
            _ if replaces && !analyses.contains(name) => {
                let message =
                    format!("this plot would replace that of the analysis `{name}`, which it does not show");
                return Err(Fault::new(*span, message).help("give it another name"));
            }
            _ => {}
        }
        Ok(PlotSpec { name: name.clone(), analyses, span: *span, table: table.to_vec() })
    }

    /// Also returns what speaks against the reading of its data.
    pub(crate) fn chart(&self, spec: &PlotSpec, outlines: &[Outline]) -> Result<(Chart, Vec<String>)> {
        let binder = Binder { spec, outlines, dir: &self.base_dir, files: &self.data, warnings: Vec::new() };
        binder.chart().map_err(|fault| self.sources.error(fault))
    }
}

/// As `Document::chart`, for keys that a caller gives as an inline table.
#[cfg_attr(not(feature = "python"), expect(dead_code))]
pub(crate) fn chart_of(name: &str, keys: &str, outlines: &[Outline]) -> Result<(Chart, Vec<String>)> {
    let chart = || {
        let table = tree::parse_value(keys)?.table(name)?.to_vec();
        tree::check_keys(&table, &[&keys::PLOT[1..]], name, Span::NONE)?;
        let analyses = outlines.iter().map(|outline| outline.name.clone()).collect();
        let spec = &PlotSpec { name: name.to_owned(), analyses, span: Span::NONE, table };
        Binder { spec, outlines, dir: Path::new(""), files: &DataFiles::default(), warnings: Vec::new() }
            .chart()
    };
    chart().map_err(|fault| Sources::default().error(fault))
}

/// A bare number, if it is one.
fn bare(item: &Item) -> Option<f64> {
    match item.data {
        Data::Integer(number) => Some(number as f64),
        Data::Float(number) => Some(number),
        _ => item.as_text()?.trim().parse().ok(),
    }
}

fn quantity(item: &Item, key: &str, unit: Unit) -> Checked<f64> {
    let parsed = || parse_quantity(item.text(key)?, unit).map_err(|why| Fault::new(item.span, why));
    let number = bare(item).map_or_else(parsed, Ok)?;
    if number.is_finite() {
        Ok(number)
    } else {
        Err(Fault::new(item.span, format!("`{key}` must be finite")))
    }
}

fn pair<'a>(item: &'a Item, key: &str, example: &str) -> Checked<&'a [Item; 2]> {
    let fault = || {
        Fault::new(item.span, format!("`{key}` takes two values")).help(format!("write {key} = {example}"))
    };
    item.one_or_more().try_into().map_err(|_| fault())
}

impl<'a> Binder<'a> {
    fn get(&self, key: &str) -> Option<&'a Item> {
        tree::get(&self.spec.table, key)
    }

    fn text(&self, key: &str) -> Checked<Option<&'a str>> {
        self.get(key).map(|item| item.text(key)).transpose()
    }

    fn fault(&self, key: &str, message: impl Into<String>) -> Fault {
        Fault::new(self.get(key).map_or(self.spec.span, |item| item.span), message)
    }

    fn chart(mut self) -> Checked<(Chart, Vec<String>)> {
        let labels = self.get("labels").map_or(&[][..], Item::one_or_more).iter();
        let mut chart = Chart {
            name: self.spec.name.clone(),
            analyses: self.spec.analyses.clone(),
            title: self.text("title")?.map(str::to_owned),
            labels: labels.map(|item| item.text("labels").map(str::to_owned)).collect::<Checked<_>>()?,
            legend: self.legend()?,
            paper: self.paper()?,
            ..Chart::default()
        };
        if self.outlines.len() > 1
            || self.spec.table.iter().any(|entry| !KEYS_OF_STYLE.contains(&entry.key.as_str()))
        {
            let (kind, [x, y, z]) = self.terms()?;
            (chart.kind, chart.x, chart.y, chart.z) =
                (kind, self.axis("x", x)?, self.axis("y", y)?, self.axis("z", z)?);
            self.check_labels(&chart)?;
            for item in self.get("data").map_or(&[][..], Item::one_or_more) {
                let sets = self.data(item, &chart)?;
                chart.data.extend(sets);
            }
        }
        if chart.kind != ChartKind::Map
            && let Some(entry) = self.spec.table.iter().find(|entry| entry.key.starts_with('z'))
        {
            return Err(Fault::new(entry.span, format!("`{}` has no effect without `z`", entry.key)));
        }
        Ok((chart, self.warnings))
    }

    fn legend(&self) -> Checked<LegendPlace> {
        let given = self.text("legend")?.unwrap_or("best");
        let name = given
            .trim()
            .to_lowercase()
            .replace(['-', '_'], " ")
            .replace("top", "upper")
            .replace("bottom", "lower");
        Ok(match name.as_str() {
            "best" => LegendPlace::Best,
            "outside" => LegendPlace::Outside,
            "none" => LegendPlace::None,
            _ if keys::LEGENDS.contains(&name.as_str()) => {
                LegendPlace::Corner { is_upper: name.starts_with("upper"), is_left: name.ends_with("left") }
            }
            _ => {
                return Err(self
                    .fault("legend", format!("`legend` cannot be `{given}`"))
                    .suggest(&name, keys::LEGENDS));
            }
        })
    }

    /// A number from `least` to `most`, perhaps with its `unit` after it.
    fn within(&self, key: &str, unit: &str, [least, most]: [f64; 2]) -> Checked<Option<f64>> {
        let Some(item) = self.get(key) else { return Ok(None) };
        let number = bare(item).or_else(|| item.as_text()?.trim().strip_suffix(unit)?.trim().parse().ok());
        let fault = || self.fault(key, format!("`{key}` must be from {least} to {most} {unit}"));
        number.filter(|number| (least..=most).contains(number)).map(Some).ok_or_else(fault)
    }

    fn paper(&self) -> Checked<Paper> {
        let millimetres = |item: &Item| {
            let inches = || item.as_text()?.trim().strip_suffix("in")?.trim().parse::<f64>().ok();
            let known = bare(item).or_else(|| Some(MM_PER_INCH * inches()?));
            known.map_or_else(|| Ok(10.0 * quantity(item, "size", Unit::Cm)?), Ok)
        };
        let size = self.get("size").map(|item| pair(item, "size", "[\"85 mm\", \"60 mm\"]")).transpose()?;
        let paper = Paper {
            millimetres: size
                .map(|[width, height]| Ok::<_, Fault>([millimetres(width)?, millimetres(height)?]))
                .transpose()?,
            points: self.within("font_size", "pt", [4.0, 72.0])?,
            dpi: self.within("dpi", "dpi", [30.0, 2400.0])?,
        };
        let Some([width, height]) = paper.millimetres else { return Ok(paper) };
        let least = LEAST_EMS.map(|ems| (ems * paper.font_points() * MM_PER_INCH / 72.0).ceil());
        if !((least[0]..=LARGEST_MM).contains(&width) && (least[1]..=LARGEST_MM).contains(&height)) {
            let message = format!(
                "with type of {} pt, `size` must be from {} × {} mm to {LARGEST_MM} × {LARGEST_MM} mm",
                paper.font_points(),
                least[0],
                least[1]
            );
            return Err(self
                .fault("size", message)
                .help("a bare number is in mm; inches are written as \"3.5 in\""));
        }
        if width * height * (paper.dots_per_inch() / MM_PER_INCH).powi(2) > limits::FIGURE_PIXELS {
            let message =
                format!("a PNG of this size would be past the limit of {} pixels", limits::FIGURE_PIXELS);
            return Err(self.fault("dpi", message).help("lower `dpi`; SVG and PDF are sharp at any size"));
        }
        Ok(paper)
    }
}
