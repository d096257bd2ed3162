//! The axes of a sweep, evaluated.

use std::sync::Arc;

use crate::circuit::eval::evaluate::{Context, Evaluator};
use crate::circuit::eval::overrides::Settings;
use crate::circuit::eval::tape::Inputs;
use crate::error::Result;
use crate::limits;
use crate::netlist::analysis::{Axis, Spacing};
use crate::netlist::element::{Key, value_of};
use crate::netlist::optimize::BoundsSpec;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::table::TableSpec;
use crate::netlist::value::{Takes, Value};
use crate::netlist::{AnalysisSpec, Document};
use crate::results::{Label, Setting};
use crate::units::Unit;

/// The runs of one analysis.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sweep {
    /// Paths and their values, the fastest last. Quantities are already numbers in base units.
    pub axes: Vec<(String, Vec<Setting>)>,
    pub monte_carlo: Option<MonteCarlo>,
    /// Its rows vary fastest. It never goes with draws.
    pub table: Option<Arc<TableSpec>>,
    /// Of each row, in seconds.
    pub duration: Option<f64>,
    /// What is optimized at each point.
    pub free: Vec<Bounds>,
}

/// The range of an optimized path.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub path: String,
    pub ends: [f64; 2],
    pub is_log: bool,
    pub is_integer: bool,
}

impl Bounds {
    /// The value at a share of the range.
    pub(crate) fn at(&self, share: f64) -> f64 {
        let [from, to] = self.ends;
        let value = match share {
            0.0 => from,
            1.0 => to,
            _ if self.is_log => from * (to / from).powf(share),
            _ => from + share * (to - from),
        };
        if self.is_integer { value.round() } else { value }
    }

    pub(crate) fn share_of(&self, value: f64) -> f64 {
        let [from, to] = self.ends;
        if self.is_log { (value / from).ln() / (to / from).ln() } else { (value - from) / (to - from) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MonteCarlo {
    pub runs: usize,
    pub seed: u64,
}

impl Sweep {
    /// Evaluates the axes, and refuses more runs than the limit.
    pub(crate) fn new(
        document: &Arc<Document>,
        analysis: &str,
        overrides: &[(String, Setting)],
    ) -> Result<Self> {
        let document = &document.as_set(overrides)?;
        Self::evaluate(document, document.analysis(analysis)?, overrides, usize::MAX)
            .map_err(|fault| document.sources.error(fault))
    }

    /// The combinations of the axes.
    pub(crate) fn points(&self) -> usize {
        self.axes.iter().map(|axis| axis.1.len()).product()
    }

    /// The draws or the rows at each.
    pub(crate) fn runs_per_point(&self) -> usize {
        self.monte_carlo
            .map(|monte_carlo| monte_carlo.runs)
            .or(self.table.as_ref().map(|table| table.rows()))
            .unwrap_or(1)
    }

    /// How many paths each run has a value of: the swept ones and the table's.
    pub(crate) fn named(&self) -> usize {
        self.axes.len() + self.table.as_ref().map_or(0, |table| table.paths.len())
    }

    /// The places of the optimized paths among the varied ones. That of a `dc` follows them.
    pub(crate) fn free_places(&self) -> std::ops::Range<usize> {
        let first =
            self.named() + usize::from(self.table.as_ref().is_some_and(|table| table.spectra.is_some()));
        first..first + self.free.len()
    }

    /// Keeps at most `keep` values of each axis.
    pub(crate) fn evaluate(
        document: &Document,
        analysis: &AnalysisSpec,
        overrides: &[(String, Setting)],
        keep: usize,
    ) -> Checked<Self> {
        if analysis.sweep.is_empty()
            && analysis.value("runs").is_none()
            && analysis.table.is_none()
            && analysis.optimize.is_none()
        {
            return Ok(Self::default());
        }
        let mut varied = analysis.varied_paths();
        varied.truncate(varied.len() - analysis.vary.iter().len());
        let mut top = TopLevel::new(document, overrides, varied.iter().map(String::as_str))?;
        let mut count = |value: Option<&Value>| {
            value.map(|value| top.evaluator.fixed(value, &top.context).map(f64::round)).transpose()
        };
        let (draws, seed) = (count(analysis.value("runs"))?, count(analysis.value("seed"))?);
        let mut runs = draws.or(analysis.table.as_ref().map(|table| table.rows() as f64)).unwrap_or(1.0);
        for (_, axis) in &analysis.sweep {
            runs *= match &axis.spacing {
                Spacing::Listed(values) => values.len() as f64,
                Spacing::Range { points, .. } => count(Some(points))?.unwrap_or(1.0),
            };
        }
        if runs > limits::RUNS as f64 {
            let key = if !analysis.sweep.is_empty() {
                "sweep"
            } else if draws.is_some() {
                "monte_carlo"
            } else {
                "table"
            };
            let message = format!("this analysis has {runs:.3e} runs, past the limit of {}", limits::RUNS);
            return Err(Fault::new(analysis.span_of(key), message).help("use fewer points, or split it"));
        }
        let duration = analysis
            .table
            .as_ref()
            .and_then(|table| table.duration.as_ref())
            .map(|value| top.constant(value))
            .transpose()?;
        let free = analysis
            .optimize
            .iter()
            .flat_map(|optimize| &optimize.vary)
            .map(|bounds| top.bounds(bounds))
            .collect::<Checked<_>>()?;
        let axis = |(path, axis): &(String, Axis)| Ok((path.clone(), top.settings(axis, keep)?));
        Ok(Self {
            table: analysis.table.clone(),
            duration,
            free,
            axes: analysis.sweep.iter().map(axis).collect::<Checked<_>>()?,
            monte_carlo: draws
                .map(|runs| MonteCarlo { runs: runs as usize, seed: seed.unwrap_or(0.0) as u64 }),
        })
    }
}

/// The params and conditions as set, before anything is varied.
struct TopLevel<'a> {
    evaluator: Evaluator<'a>,
    context: Context,
    /// Those among them that will be.
    varied: Vec<Key>,
    conditions: Vec<(Key, Value)>,
}

impl<'a> TopLevel<'a> {
    fn new<'p>(
        document: &'a Document,
        overrides: &[(String, Setting)],
        paths: impl IntoIterator<Item = &'p str>,
    ) -> Checked<Self> {
        let (mut settings, mut given) =
            (Settings::new(document, overrides, &[], &[])?, document.conditions.clone());
        settings.apply(&settings.tree.root(), &mut given);
        let mut evaluator = Evaluator::new(document, &given, Inputs::default());
        let context = evaluator.conditions(&given)?;
        let targets = paths.into_iter().flat_map(|path| document.target(path, Span::NONE));
        let varied = targets.filter(|target| target.hops.is_empty()).map(|target| target.key).collect();
        Ok(Self { evaluator, context, varied, conditions: given })
    }

    fn constant(&mut self, value: &Value) -> Checked<f64> {
        if self.evaluator.rests_on(value, &self.varied) {
            return Err(Fault::new(value.span, "this depends on a value that the analysis varies")
                .help("give it one number for all runs"));
        }
        self.evaluator.fixed(value, &self.context)
    }

    fn bounds(&mut self, spec: &BoundsSpec) -> Checked<Bounds> {
        let [from, to] = [self.constant(&spec.ends[0])?, self.constant(&spec.ends[1])?];
        let [from, to] = if spec.is_integer {
            [from.min(to).ceil(), from.max(to).floor()]
        } else {
            [from.min(to), from.max(to)]
        };
        let refuse = |why: &str, cure: &str| {
            Err(Fault::new(spec.span, format!("the range of `{}` {why}", spec.path)).help(cure))
        };
        if !(from < to && (to - from).is_finite()) {
            return refuse("is empty or endless", "give `from` and `to` two finite values");
        } else if spec.is_log && from * to <= 0.0 {
            return refuse("reaches 0, which a log scale cannot", "give `from` and `to` the same sign");
        } else if spec.is_integer && to - from > limits::WHOLE_VALUES as f64 {
            return refuse(
                &format!("is past the limit of {} whole numbers", limits::WHOLE_VALUES),
                "narrow it",
            );
        }
        Ok(Bounds {
            path: spec.path.clone(),
            ends: [from, to],
            is_log: spec.is_log,
            is_integer: spec.is_integer,
        })
    }

    fn numbers(&mut self, axis: &Axis) -> Checked<Vec<f64>> {
        let values = match &axis.spacing {
            Spacing::Listed(values) => values.iter().map(|(value, _)| value).collect(),
            Spacing::Range { from, to, points, .. } => vec![from, to, points],
        };
        if let Some(value) = values.into_iter().find(|value| self.evaluator.rests_on(value, &self.varied)) {
            let fault = Fault::new(value.span, "this axis depends on a value that the analysis varies");
            return Err(fault.help("vary a new param, and write the other value as an expression of it"));
        }
        axis_numbers(axis, &mut self.evaluator, &self.context)
    }

    /// What is more than one finite number goes as text, to be evaluated in each run.
    fn settings(&mut self, axis: &Axis, keep: usize) -> Checked<Vec<Setting>> {
        let Spacing::Listed(values) = &axis.spacing else {
            return Ok(self.numbers(axis)?.into_iter().take(keep).map(Setting::Number).collect());
        };
        let setting = |(value, text): &(Value, String)| {
            let is_text = axis.slot.is_named() || self.evaluator.rests_on(value, &self.varied);
            let number = if is_text { None } else { self.evaluator.plain_number(value, &self.context)? };
            Ok(number
                .filter(|number| number.is_finite())
                .map_or_else(|| Setting::Text(text.clone()), Setting::Number))
        };
        values.iter().take(keep).map(setting).collect()
    }
}

/// The params and conditions that are one number in all runs of an analysis.
pub(crate) fn constants(
    document: &Arc<Document>,
    analysis: &str,
    overrides: &[(String, Setting)],
) -> Result<Vec<(Label, f64)>> {
    let document = &document.as_set(overrides)?;
    let paths = document.analysis(analysis)?.varied_paths();
    let top = TopLevel::new(document, overrides, paths.iter().map(String::as_str));
    let TopLevel { mut evaluator, context, varied, conditions } =
        top.map_err(|fault| document.sources.error(fault))?;
    let mut constants = Vec::new();
    for (name, unit, number) in
        [("suns", Unit::One, context.suns), ("temperature", Unit::Celsius, context.temperature)]
    {
        let follows =
            value_of(&conditions, Key::plain(name)).is_some_and(|value| evaluator.rests_on(value, &varied));
        let is_constant = !(follows || varied.contains(&Key::plain(name)) || number.varies());
        constants.extend(is_constant.then(|| (Label::new(name, unit), evaluator.recorder.now(number))));
    }
    for index in 0..document.params.len() {
        let (param, value) = (&document.params[index], evaluator.constant_param(index, &varied, &context));
        let label = Label::new(&param.name, param.unit.unwrap_or(Unit::One));
        constants.extend(value.filter(|value| value.is_finite()).map(|value| (label, value)));
    }
    Ok(constants)
}

/// Where the analysis varies a path, and the first value that it gives it.
pub(crate) fn first_value(
    document: &Document,
    (analysis, sweep): (&AnalysisSpec, &Sweep),
    overrides: &[(String, Setting)],
    path: &str,
) -> Checked<Option<(Span, Setting)>> {
    if let Some(place) = analysis.sweep.iter().position(|(swept, _)| swept == path) {
        return Ok(Some((analysis.sweep[place].1.span, sweep.axes[place].1[0].clone())));
    }
    if let Some(table) = &analysis.table
        && let Some((_, value)) =
            table.paths.iter().zip(table.values(table.typical)).find(|(own, _)| own.0 == path)
    {
        return Ok(Some((table.span, Setting::Number(value))));
    }
    let Some(axis) = analysis.axis.as_ref().filter(|_| analysis.vary.as_deref() == Some(path)) else {
        return Ok(None);
    };
    Ok(Some((axis.span, Setting::Number(TopLevel::new(document, overrides, [path])?.numbers(axis)?[0]))))
}

pub(crate) fn axis_numbers(axis: &Axis, evaluator: &mut Evaluator, context: &Context) -> Checked<Vec<f64>> {
    let mut number = |value: &Value| {
        let number = evaluator.number(value, context)?;
        Some(evaluator.recorder.pin(number))
            .filter(|number| number.is_finite())
            .ok_or_else(|| Fault::new(value.span, "this value must be finite"))
    };
    let (from, to, points, is_log) = match &axis.spacing {
        Spacing::Listed(values) => return values.iter().map(|(value, _)| number(value)).collect(),
        Spacing::Range { from, to, points, is_log } => {
            (number(from)?, number(to)?, number(points)?.round(), *is_log)
        }
    };
    if points > limits::ROWS as f64 {
        return Err(Fault::new(
            axis.span,
            format!("this axis has {points:.3e} points, past the limit of {}", limits::ROWS),
        ));
    }
    if is_log && (from == 0.0 || to == 0.0 || (from < 0.0) != (to < 0.0)) {
        return Err(Fault::new(axis.span, "a log axis cannot reach or cross 0")
            .help("give `from` and `to` the same sign, or list the values"));
    }
    let last = points as usize - 1;
    let value = |index: usize| {
        let share = index as f64 / last as f64;
        let exact = match index {
            0 => return axis.slot.check(from, axis.span),
            _ if index == last => return axis.slot.check(to, axis.span),
            _ if is_log => {
                from.signum() * 10f64.powf((1.0 - share) * from.abs().log10() + share * to.abs().log10())
            }
            _ => (1.0 - share) * from + share * to,
        };
        let value = tidy(exact, if is_log { exact.abs() } else { from.abs().max(to.abs()) });
        axis.slot
            .check(if axis.slot.takes == Takes::Count && is_log { value.round() } else { value }, axis.span)
    };
    (0..=last).map(value).collect()
}

/// Takes a short decimal where the number is one but for rounding, so that 0.3 prints as 0.3.
fn tidy(number: f64, scale: f64) -> f64 {
    let power = 11 - scale.log10().floor().clamp(-300.0, 300.0) as i32;
    let digits = (number * 10f64.powi(power / 2) * 10f64.powi(power - power / 2)).round();
    let short = format!("{digits}e{}", -power).parse().unwrap_or(number) + 0.0;
    if (short - number).abs() <= 1e-14 * scale { short } else { number }
}
