//! Random circuits, checked against the laws that they must obey.
//!
//! The long run is `cargo test --release --test suite many_random_circuits -- --ignored --nocapture`.
//! `SEEDS=from..to` chooses its circuits, and `KEEP=folder` saves every netlist there.

mod circuit;
mod laws;
mod part;
mod switching;

use std::ops::Range;
use std::path::PathBuf;

use circuit::Circuit;
use laws::Fault;
use rayon::prelude::*;

use crate::synthetic::seeds;

fn faults(seeds: Range<u64>) -> Vec<(u64, Fault)> {
    let keep = std::env::var_os("KEEP").map(PathBuf::from);
    let check = |seed: u64| {
        let circuit = Circuit::new(seed);
        // The folds of a full trace double with each junction that passes its peak.
        let last = if circuit.peaks_at_risk().len() <= 5 { "full" } else { "both" };
        let trace = ["up", "down", "both", last][seed as usize % 4];
        if let Some(folder) = &keep {
            let netlist = circuit.netlist(1, false)
                + &laws::analysis("iv", &format!("trace = \"{trace}\"\npoints = 101"));
            std::fs::write(folder.join(format!("{seed}.toml")), netlist).unwrap();
        }
        laws::check(&circuit, trace).err().map(|fault| (seed, fault))
    };
    seeds.into_par_iter().filter_map(check).collect()
}

#[test]
fn random_circuits_obey_their_laws() {
    let faults = faults(0..400);
    assert!(faults.is_empty(), "{faults:#?}");
}

/// In turn: coupled junctions whose conductances underflow; equal cells that share a voltage by rounding
/// alone; a jump at a branch point; mirrored branches that meet; marks beside a fold; a closed loop;
/// two folds at once; ties in several strings at once, twice; inner currents of a blocked string; an
/// iterate microvolts from an avalanche's pole; a forced current that only coupling at full light can
/// carry, twice; inner currents again; a step that ends on the mirrored side of a valley; coupled strings
/// that only stars solve well, twice; a dark mesh likewise; a branch point that the fastest junction has no
/// part in, twice; the place of a tied valley; a best point where mirrored branches meet; a lurch while two
/// strings tip; ties that lead into loops.
#[test]
fn circuits_that_once_failed_obey_their_laws() {
    let faults: Vec<_> = [
        783, 1423, 702, 1219, 548, 3054, 4671, 8839, 16131, 29186, 39429, 69334, 79410, 89365, 94429, 97940,
        1778, 2572, 39349, 15271, 84703, 82609, 7188, 94755, 30754, 24203,
    ]
    .into_iter()
    .flat_map(|seed| faults(seed..seed + 1))
    .collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

fn assert_all_hold(seeds: Range<u64>, check: fn(u64) -> Result<(), Fault>) {
    let describe = |seed: u64| {
        let (Fault::Wrong(message) | Fault::NoConvergence(message)) = check(seed).err()?;
        Some(format!("{seed}: {message}\n"))
    };
    let faults: Vec<String> = seeds.into_par_iter().filter_map(describe).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.concat());
}

#[test]
fn metrics_lie_on_the_rows_of_their_own_direction() {
    assert_all_hold(seeds(0..150), switching::check_metrics);
}

#[test]
fn of_peaks_that_nearly_tie_the_lowest_makes_the_first_turns() {
    assert_all_hold(seeds(0..150), switching::check_near_tie);
}

#[test]
#[ignore = "takes minutes"]
fn many_random_circuits_obey_their_laws() {
    let seeds = seeds(0..100_000);
    let (count, faults) = (seeds.clone().count(), faults(seeds));
    let mut wrong = 0;
    for (seed, fault) in &faults {
        let (Fault::Wrong(message) | Fault::NoConvergence(message)) = fault;
        println!("{seed}: {}", message.replace('\n', " | "));
        wrong += usize::from(matches!(fault, Fault::Wrong(_)));
    }
    println!("{count} circuits: {wrong} wrong, {} not converged", faults.len() - wrong);
    assert!(wrong == 0 && faults.len() * 10_000 <= count);
}
