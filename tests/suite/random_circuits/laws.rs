//! What must be true of any circuit's results.

use mjsim::{Netlist, Run};

use super::circuit::Circuit;

#[derive(Debug)]
pub enum Fault {
    NoConvergence(String),
    Wrong(String),
}

macro_rules! demand {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(Fault::Wrong(format!($($message)+)));
        }
    };
}

pub(super) use demand;

pub fn analysis(kind: &str, keys: &str) -> String {
    format!("\n[analyses.{kind}]\ntype = \"{kind}\"\nport = [\"out\", \"0\"]\n{keys}\n")
}

pub fn solve(netlist: &str, keys: &str) -> Result<Run, Fault> {
    solve_for("iv", netlist, keys)
}

fn solve_for(kind: &str, netlist: &str, keys: &str) -> Result<Run, Fault> {
    let results =
        Netlist::parse(&(netlist.to_owned() + &analysis(kind, keys))).and_then(|netlist| netlist.run(kind));
    let run = results.map_err(|error| Fault::Wrong(error.to_string()))?.runs()[0].clone();
    match run.error() {
        Some(error) => Err(Fault::NoConvergence(format!(
            "{error}\n{}",
            keys.lines().take(4).collect::<Vec<_>>().join("; ")
        ))),
        None => Ok(run),
    }
}

pub fn column<'a>(run: &'a Run, name: &str) -> &'a [f64] {
    run.column(name).unwrap()
}

pub fn check(circuit: &Circuit, trace: &str) -> Result<(), Fault> {
    let netlist = circuit.netlist(1, false);
    let plain = solve(&netlist, &format!("trace = \"{trace}\"\npoints = 101"))?;
    let (isc, voc) = (plain.metric("isc").unwrap_or(0.0), plain.metric("voc"));
    let to = voc.map_or(0.6 * circuit.gaps, |voc| 1.05 * voc);
    let range = format!("trace = \"{trace}\"\nfrom = -0.3\nto = {to:e}\npoints = 23");
    let probed = solve_and_check_rows(circuit, &netlist, &range)?;
    let Some(voc) = voc else {
        demand!(column(&probed, "power").iter().all(|&power| power <= 0.0), "power with nothing generated");
        return Ok(());
    };
    demand!(circuit.conditions.suns > 0.0, "a Voc in the dark");

    if trace != "full" {
        let forced =
            format!("trace = \"{trace}\"\ndrive = \"current\"\nfrom = 0\nto = {:e}\npoints = 7", 0.95 * isc);
        solve_and_check_rows(circuit, &netlist, &forced)?;
    }

    let pmax = plain.metric("pmax").unwrap().max(plain.metric("pmax_down").unwrap_or(0.0));
    // A full trace may also pass stable points that no sweep reaches.
    if trace != "full" {
        let highest = column(&plain, "power").iter().copied().fold(0.0, f64::max);
        demand!(highest <= pmax * (1.0 + 1e-6), "pmax {pmax} is below a row's {highest}");
        // The highest point may be where a jump lands, between two rows.
        demand!(
            circuit.has_tunnels() || pmax <= highest + 0.011 * voc * isc,
            "pmax {pmax} is far above every row's {highest}"
        );
    }
    let disguised = solve(&circuit.netlist(1, true), &range)?;
    // A curve that folds may be on another branch at 0 V if it comes from reverse bias.
    let alike = if circuit.has_tunnels() { &probed } else { &plain };
    for (name, value) in alike.metrics().filter(|(name, _)| ["isc", "voc", "pmax"].contains(name)) {
        let (value, other) = (value.unwrap(), disguised.metric(name).unwrap_or(f64::NAN));
        demand!((other / value - 1.0).abs() < 1e-9, "{name} is {value}, but {other} when reordered");
    }
    if trace != "full" {
        for ((one, other), volts) in column(&probed, "current")
            .iter()
            .zip(column(&disguised, "current"))
            .zip(column(&probed, "voltage"))
        {
            demand!(
                (one - other).abs() <= 1e-6 * (one.abs() + isc),
                "{one} A at {volts} V, but {other} A when reordered"
            );
        }
    }
    // Tunnel junctions in series switch one at a time, so a string of them is not a scaled cell.
    if !circuit.has_tunnels() {
        let string = solve(&circuit.netlist(3, false), "points = 2")?;
        for (name, factor) in [("isc", 1.0), ("voc", 3.0), ("pmax", 3.0), ("vmp", 3.0), ("imp", 1.0)] {
            let ratio = string.metric(name).unwrap_or(f64::NAN) / plain.metric(name).unwrap();
            let tolerance = if name.ends_with("mp") { 1e-8 } else { 1e-9 };
            demand!(
                (ratio / factor - 1.0).abs() < tolerance,
                "three in series have {ratio} times the {name}"
            );
        }
        let [vmp, imp] = ["vmp", "imp"].map(|name| plain.metric(name).unwrap());
        let small_signal = solve_for("ac", &netlist, &format!("bias = {vmp:e}\nfrequencies = [1]"))?;
        let matched = column(&small_signal, "z_real")[0] * imp / vmp;
        demand!((matched - 1.0).abs() < 1e-6, "the impedance at maximum power is {matched} times vmp/imp");
    }
    Ok(())
}

fn solve_and_check_rows(circuit: &Circuit, netlist: &str, keys: &str) -> Result<Run, Fault> {
    let probes =
        (0..circuit.parts.len()).map(|part| format!("\"i(all[1].e{part})\", \"vd(all[1].e{part})\", "));
    let run = solve(netlist, &format!("{keys}\nprobes = [{}]", probes.collect::<String>()))?;
    if circuit.mesh.is_none() {
        (0..column(&run, "voltage").len()).try_for_each(|row| obeys_laws(circuit, &run, row))?;
    }
    Ok(run)
}

/// Each part's law, and the balance of current and of power, in one row.
fn obeys_laws(circuit: &Circuit, run: &Run, row: usize) -> Result<(), Fault> {
    let (volts, port) = (column(run, "voltage")[row], column(run, "current")[row]);
    let read = |part: usize| ["i", "vd"].map(|probe| column(run, &format!("{probe}(all[1].e{part})"))[row]);
    let inner = |index: usize| {
        let ([current, voltage], part) = (read(index), &circuit.parts[index]);
        let current = current - part.terminal_shunt() * voltage;
        (current, voltage - current * part.rs())
    };
    let largest = (0..circuit.parts.len()).map(|part| read(part)[0].abs()).fold(0.0, f64::max);
    // The current through a microohm is known to the square of the rounding error, about 1e-25 A.
    let noise = 1e-13 * (largest + 0.02 * circuit.conditions.suns) + 1e-24;
    let (mut leaving, mut power, mut gross) = (vec![0.0; circuit.nodes], volts * port, 0.0);
    (leaving[1], leaving[0]) = (port, -port);
    for (index, part) in circuit.parts.iter().enumerate() {
        let ([terminal, voltage], (current, u)) = (read(index), inner(index));
        leaving[part.nodes[0]] += terminal;
        leaving[part.nodes[1]] -= terminal;
        power += terminal * voltage;
        gross += (terminal * voltage).abs();
        let coupled = part.coupling.map_or(0.0, |(from, fraction)| {
            fraction * circuit.parts[from].emission(inner(from).1, circuit.conditions.celsius)
        });
        // The law holds if it does for some junction voltage within a nanovolt.
        let slack = 1e-9 + noise * part.rs();
        let laws = [-slack, 0.0, slack].map(|shift| part.current(u + shift, circuit.conditions) - coupled);
        let (least, most) = (
            laws.into_iter().fold(f64::INFINITY, f64::min),
            laws.into_iter().fold(f64::NEG_INFINITY, f64::max),
        );
        let allowed = noise + 1e-9 * current.abs() + 1e-6 * coupled.abs();
        demand!(
            (least - allowed..=most + allowed).contains(&current),
            "e{index} at {volts} V: {current} A, but its law gives {}",
            laws[1]
        );
    }
    let worst = leaving.iter().fold(0.0f64, |worst, leaving| worst.max(leaving.abs()));
    demand!(worst <= 1e-9 * largest + noise, "{worst} A is lost at {volts} V");
    demand!(power.abs() <= 1e-9 * gross + noise * circuit.gaps, "{power} W is lost at {volts} V");
    Ok(())
}
