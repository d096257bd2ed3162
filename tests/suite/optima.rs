//! `optimize`, against closed forms and dense grids.

use mjsim::Run;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, attempts, results, solve};
use crate::synthetic::Dice;

/// 2 V behind 3 Ω, and a load.
const DIVIDER: &str = "params = { r = 1, cost = '0.01 * r' }
    elements.v = { type = 'vsource', nodes = ['a', '0'], v = 2 }
    elements.inner = { type = 'resistor', nodes = ['a', 'out'], r = 3 }
    elements.load = { type = 'resistor', nodes = ['out', '0'], r = 'r' }\n";
const OP: &str = "type = 'op'; probes = ['p(load)', 'v(out)']";

fn best(keys: &str) -> Run {
    solve(DIVIDER, &format!("{OP}; optimize = {{ {keys} }}"))
}

#[test]
fn the_best_load_matches_the_source_at_each_point_of_a_sweep() {
    let search =
        "optimize = { maximize = 'p(load)', vary = { r = { from = '1 mohm', to = 1e3, scale = 'log' } } }";
    for (run, inner) in attempts(DIVIDER, &format!("{OP}; {search}; sweep = {{ 'inner.r' = [3, 70] }}"))
        .iter()
        .zip([3.0, 70.0])
    {
        assert_close(run.metric("r").unwrap(), inner, 1e-5);
        assert_close(run.column("p(load)").unwrap()[0], 1.0 / inner, 1e-10);
    }
}

#[test]
fn requirements_whole_numbers_and_failing_trials_bound_the_answer() {
    let found = |keys: &str| best(keys).metric("r").unwrap();
    // A resistance below zero fails.
    assert_near(
        found("minimize = 'r', require = 'v(out) >= 1.5', vary = { r = { from = -50, to = 50 } }"),
        9.0,
        1e-5,
    );
    assert_eq!(
        found(
            "minimize = 'r', require = ['v(out) > 1.51'], vary = { r = { from = 1, to = 900, integer = true } }"
        ),
        10.0
    );
    assert_near(
        found("maximize = 'v(out)', require = 'cost <= 0.2', vary = { r = { from = 1, to = 50 } }"),
        20.0,
        1e-5,
    );
}

#[test]
fn the_summary_tells_the_objective_the_effort_and_the_bounds() {
    let sandbox = |keys: &str| {
        Sandbox::with(&format!(
            "{DIVIDER}analyses.op = {{ type = 'op', optimize = {{ {keys}, vary = {{ r = {{ from = 1, to = 9 }} }} }} }}"
        ))
    };
    let rising = sandbox("maximize = 'v(out)'");
    let shown = rising.prints("run a.toml --out o");
    assert!(
        ["highest v(out)", "evaluations", "on a bound"].iter().all(|words| shown.contains(words)),
        "{shown}"
    );
    assert!(rising.path("o/op.optimum.svg").exists());
    assert_eq!(rising.json("run a.toml")["analyses"]["op"]["runs"][0]["params"]["r"], 9.0);
    let missed = sandbox("maximize = 'r', require = 'v(out) >= 1.8'").ends_with(3, "run a.toml --json").err;
    assert!(missed.contains("nearest miss is at r = 9") && missed.contains("`v(out)` is 1.5"), "{missed}");
    sandbox("maximize = 'v(aut)'").refuses("check a.toml", "v(out)");
    sandbox("maximize = 'r', require = 'r'").refuses("check a.toml", "compares nothing");
    rising.refuses("export --spice a.toml", "no `optimize`");
}

#[test]
fn over_a_table_a_requirement_holds_in_every_row() {
    let table = "table = { values = { 'v.v' = [1, 4, 2] }, duration = 3600 }";
    let search =
        "optimize = { maximize = 'energy', require = 'voc <= 3', vary = { r = { from = 1, to = 50 } } }";
    let results = results(DIVIDER, &format!("type = 'iv'; port = ['out', '0']; {table}; {search}"));
    assert_near(results.runs()[0].metric("r").unwrap(), 9.0, 1e-5);
    assert_close(results.totals().unwrap()[0].energy.unwrap(), 21.0 * 0.75 * 0.75 / (4.0 * 2.25), 1e-6);
}

/// Peaks of nearly equal height, then with a ridge, a cliff or a requirement, in one value and in two.
#[test]
fn a_hundred_random_problems_match_a_dense_grid() {
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let is_flat = seed % 2 == 0;
        let peaks = [(); 5].map(|()| {
            [(0.0, 1.0), (0.0, 1.0), (0.04, 0.25), (0.9, 1.0)].map(|(low, high)| dice.uniform(low, high))
        });
        let peaks = peaks.map(|[x, y, width, height]| [x, if is_flat { 0.5 } else { y }, width, height]);
        let ([a, b, c], kind) = ([(); 3].map(|()| dice.uniform(0.1, 0.9)), seed / 2 % 4);
        let [ridge, cliff] = [1, 2].map(|own| f64::from(u8::from(kind == own)));
        let (b, radius) = (if is_flat && kind == 3 { 0.5 } else { b }, if kind == 3 { 0.3 * c } else { 9.0 });
        let height = |x: f64, y: f64| {
            let peak = |[px, py, width, height]: [f64; 4]| {
                height * (-((x - px).powi(2) + (y - py).powi(2)) / (width * width)).exp()
            };
            peaks.map(peak).into_iter().fold(0.0, f64::max)
                - 5.0 * ridge * (y - b * x * x - a / 2.0).abs()
                - cliff * f64::from(u8::from(x + b * y > c))
        };
        let terms = peaks
            .map(|[x, y, width, height]| format!("{height} * exp(-((x - {x})^2 + (y - {y})^2) / {width}^2)"))
            .join(", ");
        let objective = format!(
            "max({terms}) - 5 * {ridge} * abs(y - {b} * x^2 - {a} / 2) - {cliff} * (x + {b} * y > {c})"
        );
        let vary = if is_flat { "" } else { ", y = { from = 0, to = 1 }" };
        let run = solve(
            &format!(
                "params = {{ x = 0.5, y = 0.5 }}\nelements.v = {{ type = 'vsource', nodes = ['out', '0'], v = '{objective}' }}"
            ),
            &format!(
                "type = 'op'; optimize = {{ maximize = 'v(out)', require = '(x - {a})^2 + (y - {b})^2 <= {radius}^2', vary = {{ x = {{ from = 0, to = 1 }}{vary} }} }}"
            ),
        );
        let [columns, rows] = if is_flat { [20_000, 0] } else { [300, 300] };
        let grid = (0..=columns).flat_map(|i| {
            (0..=rows).map(move |j| {
                (
                    f64::from(i) / f64::from(columns),
                    if is_flat { 0.5 } else { f64::from(j) / f64::from(rows) },
                )
            })
        });
        let on_grid = grid
            .filter(|(x, y)| (x - a).hypot(y - b) <= radius)
            .map(|(x, y)| height(x, y))
            .fold(f64::MIN, f64::max);
        let (x, y) = (run.metric("x").unwrap(), run.metric("y").unwrap_or(0.5));
        assert!(
            (x - a).hypot(y - b) <= radius + 1e-12 && run.column("v(out)").unwrap()[0] >= on_grid - 1e-6,
            "seed {seed}"
        );
    }
}
