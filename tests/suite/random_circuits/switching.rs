//! Random circuits whose tunnel junctions switch: every metric against dense rows, or against the laws.

use std::fmt::Write;

use mjsim::Run;

use super::laws::{Fault, column, demand, solve};
use super::part::{Conditions, Part, chance, count};
use crate::synthetic::{Dice, bisect};

const ROWS: usize = 401;

/// Strings in parallel, some with a dark cell that loads the others, so that open circuit can be bistable.
fn strings(dice: &mut Dice) -> String {
    let mut netlist = "[conditions]\nsuns = 1000\n[elements]\n".to_owned();
    let (series, mut set) = (count(dice, 1, 3), "[set]\n".to_owned());
    for string in 0..count(dice, 1, 3) {
        let rs = dice.log_uniform(3e-3, 0.2);
        let keys = format!("type = 'triple_junction', series = {series}, rs_area = {rs}");
        writeln!(netlist, "s{string} = {{ nodes = ['out', '0'], {keys} }}").unwrap();
        for cell in (1..=series).map(|cell| format!("s{string}[{cell}]")) {
            let jp = dice.uniform(2.0, 16.0);
            if string > 0 && chance(dice, 0.4) {
                let shunt = dice.log_uniform(1e-3, 1.0);
                writeln!(set, "'{cell}.light' = 0\n'{cell}.top.rsh_area' = {shunt}").unwrap();
            } else if chance(dice, 0.7) {
                let tie = if chance(dice, 0.4) { 1.0 + dice.log_uniform(1e-6, 1e-2) } else { 10.0 };
                writeln!(set, "'{cell}.tj1.jp' = {jp}\n'{cell}.tj2.jp' = {}", jp * tie).unwrap();
            }
        }
    }
    netlist + &set
}

/// The rows of one direction, as voltage and current.
fn rows(run: &Run, direction: Option<f64>) -> Vec<[f64; 2]> {
    let (volts, amperes) = (column(run, "voltage"), column(run, "current"));
    let is_wanted = |row: &usize| direction.is_none_or(|sign| column(run, "direction")[*row] == sign);
    (0..volts.len()).filter(is_wanted).map(|row| [volts[row], amperes[row]]).collect()
}

fn highest_power(rows: &[[f64; 2]]) -> f64 {
    rows.iter().map(|[volts, amperes]| volts * amperes).fold(0.0, f64::max)
}

/// Whether a point lies between two rows that follow each other, give or take the steps beside them.
fn is_on(rows: &[[f64; 2]], point: [f64; 2], drive: usize) -> bool {
    let other = 1 - drive;
    (1..rows.len()).any(|row| {
        let near = &rows[row.saturating_sub(2)..rows.len().min(row + 2)];
        let (least, most) =
            near.iter().fold((f64::MAX, f64::MIN), |(a, b), row| (a.min(row[other]), b.max(row[other])));
        let slack = 2.0 * (most - least) + 1e-6;
        (rows[row - 1][drive] - point[drive]) * (rows[row][drive] - point[drive]) <= 1e-15
            && (least - slack..=most + slack).contains(&point[other])
    })
}

pub fn check_metrics(seed: u64) -> Result<(), Fault> {
    let dice = &mut Dice::new(seed);
    let netlist = strings(dice);
    let plain = solve(&netlist, "points = 2")?;
    let [isc, voc] = ["isc", "voc"].map(|name| plain.metric(name).unwrap());
    let trace = ["both", "both", "up", "down"][count(dice, 0, 3)];
    let (drive, scale) = if chance(dice, 0.2) { (1, isc) } else { (0, voc) };
    let (mut ends, is_whole) = match count(dice, 0, 3) {
        0 => (None, true),
        1 => (Some([dice.uniform(0.0, 0.8), dice.uniform(0.8, 1.0)]), false),
        _ => (Some([-0.1, if drive == 0 { 1.3 } else { 1.0 }]), drive == 0),
    };
    if chance(dice, 0.2) {
        ends.iter_mut().for_each(|ends| ends.reverse());
    }
    let range =
        ends.map(|[from, to]| format!("from = {}\nto = {}", from * scale, to * scale)).unwrap_or_default();
    let keys = format!("trace = '{trace}'\ndrive = '{}'\n{range}", ["voltage", "current"][drive]);
    let run = solve(&netlist, &format!("{keys}\npoints = {ROWS}"))?;
    let coarse = solve(&netlist, &format!("{keys}\npoints = 2"))?;
    let metric = |name: &str| run.metric(name).unwrap_or(f64::NAN);
    let context = format!("{netlist}{keys}");

    for (name, value) in
        run.metrics().filter(|(name, _)| !name.starts_with("peak") && !name.starts_with("valley"))
    {
        let is_same = value.zip(coarse.metric(name)).is_none_or(|(a, b)| (a / b - 1.0).abs() < 1e-6);
        demand!(is_same, "{name} is {value:?}, but {:?} with two rows\n{context}", coarse.metric(name));
    }
    let ways: &[_] = if trace == "both" { &[("", Some(1.0)), ("_down", Some(-1.0))] } else { &[("", None)] };
    for &(suffix, direction) in ways {
        let rows = rows(&run, direction);
        let [pmax, vmp, imp] = ["pmax", "vmp", "imp"].map(|name| metric(&format!("{name}{suffix}")));
        let highest = highest_power(&rows);
        demand!(highest <= pmax * (1.0 + 1e-6), "pmax{suffix} {pmax} is below a row's {highest}\n{context}");
        let mut points = vec![("the best point", [vmp, imp])];
        if suffix.is_empty() {
            points.push(("voc", [metric("voc"), 0.0]));
            points.extend((drive == 0).then_some(("isc", [0.0, metric("isc")])));
        }
        let covers = |at: f64| (rows[0][drive] - at) * (rows[rows.len() - 1][drive] - at) < 0.0;
        for (name, point) in points.into_iter().filter(|(_, point)| is_whole || covers(point[drive])) {
            demand!(is_on(&rows, point, drive), "{name}{suffix} at {point:?} is off the rows\n{context}");
        }
        let step = 1.5 * voc * isc / (ROWS - 1) as f64;
        if is_whole && pmax > highest + step {
            // Beside a jump the power can be steep, so only closer rows come as near to it.
            let closer = solve(&netlist, &format!("{keys}\npoints = {}", 30 * ROWS))?;
            let highest = highest_power(&self::rows(&closer, direction));
            demand!(pmax <= highest + step, "pmax{suffix} {pmax} is far above {highest}\n{context}");
        }
    }
    Ok(())
}

/// A cell whose two or three tunnel junctions have nearly the same peak current. In series, the one with
/// the lowest peak alone makes the first turns.
pub fn check_near_tie(seed: u64) -> Result<(), Fault> {
    let dice = &mut Dice::new(seed);
    let conditions = Conditions { suns: 1000.0, celsius: 25.0 };
    let turns = |part: &Part| {
        let (vp, current) = (part.get("vp").unwrap(), |u: f64| part.current(u, conditions));
        let slope = |u: f64| current(u + 1e-6) - current(u - 1e-6);
        [bisect(|u| -slope(u), 0.5 * vp, 2.0 * vp), bisect(slope, 2.0 * vp, 1.3)].map(current)
    };
    let jp = dice.uniform(2.0, 9.0);
    let mut tunnels = vec![Part::tunnel(dice, jp)];
    for _ in 0..count(dice, 1, 2) {
        let mut other = if chance(dice, 0.3) { tunnels[0].clone() } else { Part::tunnel(dice, jp) };
        let gap = dice.log_uniform(1e-7, 3e-2) * if chance(dice, 0.5) { 1.0 } else { -1.0 };
        let factor = turns(&tunnels[0])[0] * (1.0 + gap) / turns(&other)[0];
        other.values.iter_mut().filter(|value| value.0.starts_with('j')).for_each(|value| value.1 *= factor);
        tunnels.push(other);
    }
    let mut netlist = "[conditions]\nsuns = 1000\n[elements]\n".to_owned();
    for (k, tunnel) in tunnels.iter().enumerate() {
        let above = if k == 0 { "out".to_owned() } else { format!("b{}", k - 1) };
        let keys = "type = 'subcell', jl = 0.014, j01 = 1e-24, rsh_area = 1e4";
        writeln!(netlist, "c{k} = {{ nodes = ['{above}', 'a{k}'], {keys} }}").unwrap();
        writeln!(netlist, "t{k} = {{ nodes = ['b{k}', 'a{k}'], {} }}", tunnel.keys()).unwrap();
    }
    let keys = format!("type = 'subcell', jl = 0.02, j01 = 1e-18, rs_area = {}", dice.log_uniform(1e-3, 0.1));
    writeln!(netlist, "last = {{ nodes = ['b{}', '0'], {keys} }}", tunnels.len() - 1).unwrap();
    let run = solve(&netlist, &format!("trace = '{}'", ["up", "both", "full"][count(dice, 0, 2)]))?;
    let expected = tunnels.iter().map(turns).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
    for (name, expected) in ["peak_current", "valley_current"].into_iter().zip(expected) {
        let found = run.metric(name).unwrap_or(f64::NAN);
        demand!((found / expected - 1.0).abs() < 1e-8, "{name} is {found}, not {expected}\n{netlist}");
    }
    Ok(())
}
