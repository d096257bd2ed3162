//! What `run` prints: a screen or two for people. The files have everything.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

use super::metrics::{Metrics, Statistics, key_cells, key_labels, run_name, sweep_points};
use super::spread;
use super::table::{Cell, Table, plain};
use crate::results::chart::SUMS;
use crate::results::{AnalysisKind, ElementPower, HeatBudget, Label, PowerBudget, Results, Run};
use crate::text::{counted, listed, one_line, starred};
use crate::units::Unit;
use crate::units::format::{Shown, quantity, short, significant};

/// Of more runs than the first number, the second are shown.
const MOST_RUNS: (usize, usize) = (60, 25);
/// Metrics side by side in a table of runs.
const MOST_COLUMNS: usize = 12;
/// Characters across a table of runs.
const WIDEST: usize = 120;
/// What such a table can best do without, first to last.
const DISPENSABLE: [&str; 10] = [
    "f_factor",
    "valley_voltage",
    "valley_current",
    "peak_voltage",
    "peak_current",
    "imp_down",
    "vmp_down",
    "imp",
    "vmp",
    "jsc",
];
/// What it keeps to the end, since the netlist asked for it.
const ASKED_FOR: [&str; 2] = ["tpv_efficiency", "pmax_down"];
/// Metrics of one run, one to a line.
const MOST_LINES: usize = 40;
/// Elements, junctions or jumps.
const MOST_ITEMS: usize = 12;

/// The tables of one analysis.
pub(crate) struct Summary<'a>(pub &'a Results);

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let results = self.0;
        let title = results.heading.as_ref().or(results.title.as_ref()).filter(|title| !title.is_empty());
        let title = title.map_or(String::new(), |title| format!(": {}", one_line(title)));
        writeln!(f, "{}{title}\n", one_line(&results.name))?;
        if results.is_partial() {
            writeln!(f, "Partial: {} of {}", results.runs.len(), counted(results.planned_runs, "run"))?;
        }
        optima(f, results)?;
        if let Some(totals) = results.by_point() {
            return self::totals(f, results, &totals);
        }
        let metrics = Metrics::of(results);
        match &results.runs[..] {
            [] => Ok(()),
            _ if metrics.defined().next().is_none() => {
                let rows = results.runs.iter().filter_map(|run| run.columns().next()).map(|c| c.1.len());
                let (runs, rows) = (counted(results.runs.len(), "run"), counted(rows.sum(), "row"));
                writeln!(f, "{runs}, {rows}; no metric is defined")
            }
            _ if results.draws.is_some() => draws(f, results, &metrics),
            [run]
                if results.swept.is_empty()
                    && results.kind != AnalysisKind::Op
                    && !results.kind.finds_power() =>
            {
                sums(f, run, &metrics)
            }
            [_] if results.swept.is_empty() => one_run(f, &metrics),
            _ => many_runs(f, results, &metrics),
        }?;
        match &results.runs[..] {
            [run] => {
                tunnel_junctions(f, run)?;
                jumps(f, run)?;
                run.budget().map_or(Ok(()), |budget| power_budget(f, budget))
            }
            _ => overdriven_runs(f, results),
        }
    }
}

fn optima(f: &mut Formatter<'_>, results: &Results) -> fmt::Result {
    let all = Vec::from_iter(results.optima());
    let Some((_, first)) = all.first() else { return Ok(()) };
    let extreme = if first.is_maximum { "highest" } else { "lowest" };
    let objective = Label::new(format!("{extreme} {}", first.objective.name), first.objective.unit);
    let paths = results.swept[..results.axes()].iter().chain(&results.study.optimized).cloned();
    let mut table = Table::new(paths.chain([objective]).chain(plain(["evaluations", "on a bound"])));
    for (run, optimum) in spread(&all, MOST_RUNS.1) {
        let numbers = optimum
            .found
            .iter()
            .chain([&optimum.value])
            .map(|&value| if value.fract() == 0.0 { Cell::Given(value) } else { value.into() });
        let bounds = (!optimum.on_bounds.is_empty()).then(|| optimum.on_bounds.join(", "));
        table.push(
            run.params()[..results.axes()]
                .iter()
                .map(Cell::from)
                .chain(numbers)
                .chain([optimum.evaluations.into(), bounds.into()]),
        );
    }
    writeln!(f, "{}", table.without_empty_columns())
}

/// `totals` has a run for each.
fn totals(f: &mut Formatter<'_>, results: &Results, totals: &Results) -> fmt::Result {
    if let Some(table) = &results.study.table {
        let seconds = table.duration.unwrap_or_default();
        let duration = if seconds >= 3600.0 {
            format!("{} h", short(seconds / 3600.0, 6))
        } else {
            format!("{} s", short(seconds, 6))
        };
        writeln!(f, "Totals of {}, each of {duration}:", counted(table.places.len(), "row"))?;
    }
    let metrics = Metrics::of(totals);
    match totals.runs[..] {
        _ if totals.runs.iter().all(|run| run.metric("energy").is_none()) => {
            writeln!(f, "none, since rows have failed or are missing")
        }
        [_] if totals.swept.is_empty() => one_run(f, &metrics),
        _ => many_runs(f, totals, &metrics),
    }?;
    overdriven_runs(f, results)
}

/// Says so if only some were shown.
fn left_out(f: &mut Formatter<'_>, most: usize, all: usize, what: &str) -> fmt::Result {
    if all > most { writeln!(f, "({most} of {all} {what}; the CSV files have all)") } else { Ok(()) }
}

fn one_run(f: &mut Formatter<'_>, metrics: &Metrics) -> fmt::Result {
    let names = || metrics.defined().take(MOST_LINES).map(|(label, _)| one_line(&label.name));
    let width = names().map(|name| name.chars().count()).max().unwrap_or(0);
    for (name, (label, values)) in names().zip(metrics.defined()) {
        let shown = Shown::suiting(label.unit, values[0]);
        let value = significant(values[0] * shown.factor, 6);
        writeln!(f, "{}", format!("{name:width$}  {value:>10} {}", shown.symbol).trim_end())?;
    }
    left_out(f, MOST_LINES, metrics.defined().count(), "values")
}

/// What sums up each column.
fn sums(f: &mut Formatter<'_>, run: &Run, metrics: &Metrics) -> fmt::Result {
    let mut table = Table::of_text(&[&["column"][..], &SUMS].concat());
    let columns: Vec<_> =
        run.table().iter().skip(1).map(|column| &column.0).filter(|label| !label.is_flag()).collect();
    for label in columns.iter().take(MOST_LINES) {
        let value = |what: &str| {
            let name = format!("{what}_{}", label.name);
            metrics.defined().find(|metric| metric.0.name == name).map(|metric| metric.1[0])
        };
        let values = SUMS.map(value);
        let shown = Shown::suiting(
            label.unit,
            values.iter().flatten().fold(0.0, |most, value| value.abs().max(most)),
        );
        let cells = values.map(|value| value.map(|value| value * shown.factor).into());
        table.push([shown.heading(&label.name).into()].into_iter().chain(cells));
    }
    write!(f, "{}", table.without_empty_columns())?;
    left_out(f, MOST_LINES, columns.len(), "columns")
}

fn many_runs(f: &mut Formatter<'_>, results: &Results, metrics: &Metrics) -> fmt::Result {
    let most = if results.runs.len() > MOST_RUNS.0 { MOST_RUNS.1 } else { MOST_RUNS.0 };
    let runs = spread(&results.runs.iter().enumerate().collect::<Vec<_>>(), most);
    let mut shown: Vec<_> = metrics.defined().take(2 * MOST_COLUMNS).collect();
    loop {
        let labels = key_labels(results).into_iter().chain(shown.iter().map(|metric| metric.0.clone()));
        let mut table = Table::new(labels.chain([Label::new("note", Unit::One)]));
        for &(place, run) in &runs {
            let values = shown.iter().map(|metric| metric.1[place].into());
            let note = run.fault().map(|_| "failed").into();
            table.push(key_cells(results, run).into_iter().chain(values).chain([note]));
        }
        let table = table.without_empty_columns().to_string();
        if shown.len() <= 4 || table.lines().all(|line| line.chars().count() <= WIDEST) {
            write!(f, "{table}")?;
            left_out(f, most, results.runs.len(), "runs")?;
            return left_out(f, shown.len(), metrics.defined().count(), "metrics");
        }
        let spare =
            DISPENSABLE.iter().find_map(|name| shown.iter().position(|metric| metric.0.name == *name));
        let last = || shown.iter().rposition(|metric| !ASKED_FOR.contains(&metric.0.name.as_str()));
        shown.remove(spare.or_else(last).unwrap_or(0));
    }
}

fn draws(f: &mut Formatter<'_>, results: &Results, metrics: &Metrics) -> fmt::Result {
    const MOST_POINTS: usize = 6;
    let points = sweep_points(results);
    let headings = ["metric", "draws", "mean", "std", "5 %", "median", "95 %"];
    let mut table =
        Table::new(results.swept.iter().cloned().chain(headings.map(|h| Label::new(h, Unit::One))));
    for point in spread(&points, MOST_POINTS) {
        for (label, values) in metrics.defined().take(MOST_COLUMNS) {
            let Some(all) = Statistics::of(&values[point.clone()]) else { continue };
            let shown = Shown::suiting(label.unit, all.mean);
            let numbers =
                [all.mean, all.deviation, all.percentile(5), all.percentile(50), all.percentile(95)];
            let key = results.runs[point.start].params().iter().map(Cell::from);
            let row = key.chain([shown.heading(&label.name).into(), all.count.into()]);
            table.push(row.chain(numbers.map(|number| (number * shown.factor).into())));
        }
    }
    write!(f, "{table}")?;
    left_out(f, MOST_POINTS, points.len(), "points of the sweep")?;
    left_out(f, MOST_COLUMNS, metrics.defined().count(), "metrics")
}

/// The junctions nearest to their peak, or furthest past it.
fn tunnel_junctions(f: &mut Formatter<'_>, run: &Run) -> fmt::Result {
    let mut junctions: Vec<_> = run.tunnel_junctions().iter().collect();
    if junctions.is_empty() {
        return Ok(());
    }
    if junctions.len() > MOST_ITEMS {
        junctions.sort_by(|a, b| b.margin.unwrap_or(0.0).total_cmp(&a.margin.unwrap_or(0.0)));
    }
    let mut table = Table::of_text(&["tunnel junction", "margin (current/peak at 0 V)", "passed its peak"]);
    for junction in junctions.iter().take(MOST_ITEMS) {
        let passed = if junction.passed_peak { "yes" } else { "no" };
        table.push([junction.name.as_str().into(), junction.margin.into(), passed.into()]);
    }
    write!(f, "\n{}", table.without_empty_columns())?;
    left_out(f, MOST_ITEMS, junctions.len(), "tunnel junctions")
}

fn jumps(f: &mut Formatter<'_>, run: &Run) -> fmt::Result {
    if !run.jumps().is_empty() {
        writeln!(f)?;
    }
    for jump in run.jumps().iter().take(MOST_ITEMS) {
        let sides = run.table().iter().zip(jump.before.iter().zip(&jump.after)).take(2);
        let changes = sides.map(|((label, _), (before, after))| {
            let (before, after) = (quantity(*before, label.unit), quantity(*after, label.unit));
            let change = if before == after { before } else { format!("{before} → {after}") };
            format!("{} {change}", one_line(&label.name))
        });
        let cause =
            if jump.junctions.is_empty() { "".into() } else { format!(" ({})", listed(&jump.junctions, 4)) };
        writeln!(f, "jump: {}{cause}", changes.collect::<Vec<_>>().join(", "))?;
    }
    left_out(f, MOST_ITEMS, run.jumps().len(), "jumps")
}

fn overdriven_runs(f: &mut Formatter<'_>, results: &Results) -> fmt::Result {
    let passed = |run: &Run| -> Vec<String> {
        run.tunnel_junctions().iter().filter(|each| each.passed_peak).map(|each| each.name.clone()).collect()
    };
    let mut runs = results.runs.iter().filter(|run| !passed(run).is_empty());
    let Some(first) = runs.next() else { return Ok(()) };
    let (count, all) = (runs.count() + 1, results.runs.len());
    let (name, junctions) = (run_name(results, first), listed(passed(first), 4));
    writeln!(f, "\nA tunnel junction passed its peak in {count} of {all} runs, first at {name}: {junctions}")
}

/// Copies that generate and lose alike are added up in one row.
fn with_copies_grouped(elements: &[ElementPower]) -> Vec<ElementPower> {
    /// Copies are alike if they agree to this share of their largest amount.
    const ALIKE: f64 = 1e-6;
    /// So many kinds of one element are told apart.
    const MOST_KINDS: usize = 64;
    let (mut groups, mut kinds) =
        (Vec::<(&ElementPower, usize)>::new(), HashMap::<String, Vec<usize>>::new());
    for element in elements {
        let (own, known) = (element.amounts(), kinds.entry(starred(&element.name)).or_default());
        let slack = ALIKE * own.iter().fold(0.0, |most, amount| amount.abs().max(most));
        match known
            .iter()
            .find(|&&group| groups[group].0.amounts().iter().zip(own).all(|(a, b)| (a - b).abs() <= slack))
        {
            Some(&group) => groups[group].1 += 1,
            None => {
                known.extend((known.len() < MOST_KINDS).then_some(groups.len()));
                groups.push((element, 1));
            }
        }
    }
    let sum = |(first, count): (&ElementPower, usize)| {
        let name = if count == 1 { first.name.clone() } else { format!("{count} like {}", first.name) };
        let [generated, recombination, series, sheet, shunt, tunnel, bypass, load] =
            first.amounts().map(|amount| count as f64 * amount);
        ElementPower { name, generated, recombination, series, sheet, shunt, tunnel, bypass, load }
    };
    groups.into_iter().map(sum).collect()
}

/// The elements that lose the most, the rest in one row, and the total.
fn power_budget(f: &mut Formatter<'_>, budget: &PowerBudget) -> fmt::Result {
    let loss = |element: &ElementPower| element.amounts()[1..].iter().sum::<f64>() - element.load;
    let total = |elements: &[&ElementPower]| {
        elements.iter().fold([0.0; 8], |sum, each| std::array::from_fn(|k| sum[k] + each.amounts()[k]))
    };
    let grouped = with_copies_grouped(&budget.elements);
    let mut elements: Vec<_> = grouped.iter().collect();
    if elements.len() > MOST_ITEMS {
        // A reverse-biased cell's photocurrent heats it too. Single precision leaves equals in their order.
        let heat =
            |element: &ElementPower| (loss(element) + element.load - element.generated.min(0.0)) as f32;
        elements.sort_by(|a, b| heat(b).total_cmp(&heat(a)));
    }
    let (shown, rest) = elements.split_at(elements.len().min(MOST_ITEMS));
    let lost: f64 = budget.elements.iter().map(loss).sum();
    let unit = Shown::suiting(Unit::Watt, budget.generated.abs().max(lost));
    let mut table = Table::of_text(&[&[unit.heading("power").as_str()][..], &ElementPower::KINDS].concat());
    let whole_digits = (budget.generated.abs().max(lost) * unit.factor).log10().floor().clamp(0.0, 2.0);
    let decimals = 5 - whole_digits as usize;
    let mut push = |name: String, amounts: [f64; 8]| {
        let cells = amounts
            .map(|amount| (amount != 0.0).then_some(Cell::Fixed(amount * unit.factor, decimals)).into());
        table.push([name.into()].into_iter().chain(cells));
    };
    shown.iter().for_each(|element| push(element.name.clone(), element.amounts()));
    if !rest.is_empty() {
        push(counted(rest.len(), "other"), total(rest));
    }
    if elements.len() > 1 {
        push("total".into(), total(&elements));
    }
    let watts = |power| quantity(power, Unit::Watt);
    let (voltage, current) = (quantity(budget.voltage, Unit::Volt), quantity(budget.current, Unit::Ampere));
    let (generated, delivered, lost) = (watts(budget.generated), watts(budget.delivered), watts(lost));
    let load: f64 = budget.elements.iter().map(|element| element.load).sum();
    let loads = if load > 0.0 { format!(" + {} to loads", watts(load)) } else { String::new() };
    writeln!(
        f,
        "\nAt {voltage} and {current}: {generated} generated = {delivered} delivered{loads} + {lost} lost"
    )?;
    write!(f, "{}", table.without_empty_columns())?;
    if let Some(name) = &budget.limiting_subcell {
        writeln!(f, "limiting subcell: {}", one_line(name))?;
    }
    if let Some((name, power)) = &budget.hottest_reverse_cell {
        writeln!(f, "hottest reverse-biased cell: {} ({})", one_line(name), watts(*power))?;
    }
    budget.heat.as_ref().map_or(Ok(()), |heat| heat_budget(f, heat))
}

fn heat_budget(f: &mut Formatter<'_>, heat: &HeatBudget) -> fmt::Result {
    let side = |terms: &[(f64, &str)]| {
        let present = terms.iter().filter(|term| term.0 > 0.0 || (term.0 < 0.0 && term.1 != ELECTRICITY));
        let words =
            Vec::from_iter(present.map(|(watts, what)| format!("{} {what}", quantity(*watts, Unit::Watt))));
        if words.is_empty() { "0 W".to_owned() } else { words.join(" + ") }
    };
    const ELECTRICITY: &str = "of electricity";
    let taken = side(&[(heat.absorbed, "of light absorbed"), (heat.electrical, ELECTRICITY)]);
    let given =
        side(&[(-heat.electrical, ELECTRICITY), (heat.conducted, "conducted"), (heat.radiated, "radiated")]);
    let (name, celsius) = &heat.hottest_body;
    writeln!(f, "In the bodies: {taken} = {given}")?;
    writeln!(f, "hottest body: {} ({})", one_line(name), quantity(*celsius, Unit::Celsius))
}
