//! Decks for ngspice: the flat circuit, with every value resolved at its own light and temperature.
//!
//! The runs of a sweep share one circuit. Numbers that differ between them become params, which the
//! control section alters before each run.

mod cards;
mod control;
mod first_point;
mod leak;
mod names;
mod parts;
mod waves;

use std::fmt::Write;
use std::sync::Arc;

use crate::analysis::Runs;
use crate::api::Netlist;
use crate::circuit::Sweep;
use crate::error::{Error, Result};
use crate::limits;
use crate::progress::Progress;
use crate::report::file_stem;
use crate::text::one_line;
use cards::{Cards, number};
use names::Names;
use parts::Survey;

/// A deck's own warnings are comments that begin so.
pub(crate) const WARNING: &str = "* warning: ";
const COARSE_LEAK: &str = "ngspice needs a `gmin` here that may leak more than 1e-5 of the photocurrent: for a closer \
                           match give the cells an `rsh`, or raise the smallest resistance";

/// The deck of one analysis, or of its run `only`, counted from 1.
pub(crate) fn deck(
    netlist: &Netlist,
    analysis: &str,
    only: Option<usize>,
    progress: &Arc<Progress>,
) -> Result<String> {
    let refuse = |reason: String| Error::input(format!("cannot export {}: {reason}", one_line(analysis)));
    let sweep = Sweep::new(netlist.document(), analysis, netlist.overrides())?;
    if !sweep.free.is_empty() {
        return Err(refuse(
            "SPICE has no `optimize`; set the values that were found, and leave it out".into(),
        ));
    }
    let mut runs = Runs::new(netlist.document(), analysis, netlist.overrides(), &sweep, progress)?;
    let count = runs.count();
    let chosen = match only {
        None => 0..count,
        Some(run) if (1..=count).contains(&run) => run - 1..run,
        Some(run) => return Err(refuse(format!("there is no run {run}; they go from 1 to {count}"))),
    };
    if runs.circuit.has_bodies() {
        return Err(refuse(
            "the export has no `thermal`; leave it out, and give each part its `temperature`".into(),
        ));
    }
    control::exportable(&runs.select(chosen.start)?).map_err(refuse)?;
    let mut survey = Survey::default();
    for run in chosen.clone() {
        runs.select(run)?;
        survey.add(runs.circuit.devices());
    }
    let file = format!("{}.txt", file_stem(analysis));
    let open_circuit = control::OpenCircuit::new(netlist, analysis, only.map(|run| (run, count)));
    let (mut template, mut numbers, mut commands) = (None, Vec::new(), Vec::new());
    let mut is_coarse = false;
    for run in chosen.clone() {
        let (plan, circuit) = (runs.select(run)?, &mut runs.circuit);
        is_coarse |= leak::Leak::of(circuit, &plan).is_coarse;
        let names = Names::new(circuit.topology(), plan.reference);
        let mut cards = Cards::default();
        let waves = waves::sample(circuit, &plan)?.map_err(refuse)?;
        parts::write(&mut cards, circuit, &plan, &names, &survey, &waves).map_err(refuse)?;
        control::write_drive(&mut cards, circuit, &plan, &names, survey.photocurrent.unwrap_or(0.0));
        control::write_guess(&mut cards, circuit, &plan, &names);
        if *template.get_or_insert_with(|| cards.template.clone()) != cards.template {
            let (first, other) = (chosen.start + 1, run + 1);
            let cure = format!("export one at a time, with --run 1 to --run {count}");
            return Err(refuse(format!(
                "runs {first} and {other} need different SPICE elements, as when a count changes or a value \
                 becomes zero or infinite; {cure}"
            )));
        }
        if cards.numbers.len() * chosen.len() > limits::DECK_NUMBERS {
            let limit = limits::DECK_NUMBERS;
            return Err(refuse(format!(
                "its runs hold more than the limit of {limit} numbers; choose one with --run"
            )));
        }
        numbers.push(cards.numbers);
        commands.push(
            control::commands(&plan, &names, run, &file, || open_circuit.voltage(run))?.map_err(refuse)?,
        );
    }
    // Two backslashes at its end would join the title to the next line.
    let title = one_line(netlist.title().unwrap_or(analysis)).replace('\\', "/");
    let title: String = title.chars().take(200).collect();
    let warning = if is_coarse { format!("{WARNING}{COARSE_LEAK}\n") } else { String::new() };
    Ok(assemble(&title, &(warning + &template.unwrap_or_default()), &numbers, &commands))
}

fn assemble(title: &str, template: &str, numbers: &[Vec<f64>], commands: &[String]) -> String {
    let mut params = cards::Params::of(numbers);
    let circuit = params.fill(template);
    // The words in front keep a title from being read as a command.
    let mut deck = format!("mjsim export: {title}\n");
    deck += "* Values are resolved at each element's own light and temperature, so leave temp as it is.\n";
    for (name, values) in params.all() {
        let _ = writeln!(deck, ".param {name}={}", number(values[0]));
    }
    deck += &circuit;
    deck += ".control\nset wr_singlescale numdgt=15\n";
    for (run, commands) in commands.iter().enumerate() {
        if run > 0 {
            for (name, values) in params.all().filter(|(_, values)| values[run] != values[run - 1]) {
                let _ = writeln!(deck, "alterparam {name}={}", number(values[run]));
            }
            deck += "reset\n";
        }
        deck += commands;
    }
    deck + "quit\n.endc\n.end\n"
}
