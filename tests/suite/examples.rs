//! The shipped netlists run cleanly, and show what their comments say.

use mjsim::{Netlist, Results, Run};

use crate::solving::assert_near;

fn shipped(name: &str, analysis: &str) -> Results {
    Netlist::load(format!("netlists/{name}.toml")).unwrap().run(analysis).unwrap()
}

fn each(runs: &[Run], metric: &str) -> Vec<f64> {
    runs.iter().map(|run| run.metric(metric).unwrap()).collect()
}

fn place_of_highest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap()
}

#[test]
fn every_run_converges_and_has_a_plot() {
    let files = std::fs::read_dir("netlists").unwrap().map(|entry| entry.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|ending| ending == "toml")) {
        let netlist = Netlist::load(&file).unwrap();
        for analysis in netlist.analyses() {
            let results = netlist.run(analysis).unwrap();
            assert!(results.runs().iter().all(|run| run.error().is_none()), "{file:?}");
            // These are unstable or too hot by design, and say so.
            let meant =
                [("oscillator.toml", "unstable"), ("cca_cooling.toml", "200 °C"), ("runaway.toml", "200 °C")];
            let meant = meant.into_iter().find(|(name, _)| file.ends_with(name));
            let are_meant = match (results.warnings(), meant) {
                ([warning], Some((_, says))) => warning.contains(says),
                (warnings, meant) => warnings.is_empty() && meant.is_none(),
            };
            assert!(are_meant, "{file:?}: {:?}", results.warnings());
            assert!(!results.plots().is_empty(), "{file:?}");
        }
    }
}

#[test]
fn tunnel_junctions_have_the_peaks_of_table_one() {
    for name in ["tunnel_gaas", "tunnel_ge"] {
        for (peak, printed) in
            each(shipped(name, "iv").runs(), "peak_current").into_iter().zip([5.0, 10.0, 20.0, 50.0, 100.0])
        {
            assert_near(1e3 * peak / printed, 1.0, 0.007);
        }
    }
}

#[test]
fn the_module_has_the_figures_of_danielson_and_depoy() {
    let results = shipped("mim", "light");
    let metric = |name| results.runs()[1].metric(name).unwrap();
    // They state no temperature; this is 25 °C.
    assert_near(metric("voc") / 25.0, 0.394, 0.001);
    assert_near(metric("ff"), 0.721, 0.002);
    assert_near(metric("pmax") / 25.0, 0.0726, 0.0003);
}

#[test]
fn the_best_finger_count_rises_with_concentration() {
    let efficiencies = each(shipped("fingers", "iv").runs(), "efficiency");
    let best: Vec<usize> = efficiencies.chunks(8).map(place_of_highest).collect();
    assert!(0 < best[0] && best[0] < best[1] && best[1] < best[2] && best[2] < 7, "{best:?}");
}

#[test]
fn on_a_poor_heat_sink_the_power_has_a_maximum() {
    let powers = each(shipped("cca_cooling", "iv").runs(), "pmax");
    let best: Vec<usize> = powers.chunks(35).map(place_of_highest).collect();
    assert!(best[0] == 34 && (25..33).contains(&best[1]), "{best:?}");
}
