//! Bounds on the solver's work, about a tenth above what it takes, so that no change slows it unseen.

use crate::sandbox::Sandbox;

/// A netlist, the flags for it, and the most iterations and factorisations over all its runs.
const BOUNDS: [(&str, &str, [u64; 2]); 16] = [
    ("netlists/c3mj.toml", "", [20_500, 20_500]),
    ("netlists/triple_junction.toml", "", [380, 380]),
    ("netlists/cca_string.toml", "", [1_040, 780]),
    ("netlists/mim_dark_junction.toml", "", [540, 330]),
    ("netlists/fingers.toml", "", [9_600, 6_100]),
    ("netlists/hysteresis.toml", "", [5_900, 5_000]),
    ("netlists/tunnel_doping.toml", "", [36_000, 29_000]),
    ("netlists/flash.toml", "", [4_300, 3_300]),
    ("netlists/oscillator.toml", "", [6_300, 5_100]),
    ("netlists/impedance.toml", "", [18, 350]),
    ("benches/netlists/shadow.toml", "", [60_000, 60_000]),
    ("benches/netlists/cca_field.toml", "", [78_000, 78_000]),
    ("benches/netlists/uniform_field.toml", " --set field.series=10 --set field.parallel=40", [750, 750]),
    ("benches/netlists/mesh.toml", " --set tiles=20", [260, 120]),
    ("benches/netlists/hot_spot.toml", "", [4_100, 3_500]),
    ("benches/netlists/scattered_string.toml", " --set cells=20", [13_000, 12_000]),
];

#[test]
fn typical_circuits_take_no_more_work_than_they_did() {
    let excess = |&(file, flags, most): &(&str, &str, [u64; 2])| {
        let netlist = std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let document = Sandbox::with(&netlist).json(&format!("run a.toml{flags}"));
        let runs = document["analyses"]
            .as_object()
            .unwrap()
            .values()
            .flat_map(|one| one["runs"].as_array().unwrap());
        let total = |name| runs.clone().map(|run| run["solver"][name].as_u64().unwrap()).sum::<u64>();
        let taken = ["iterations", "factorizations"].map(total);
        (taken[0] > most[0] || taken[1] > most[1]).then(|| format!("{file}: {taken:?}, past {most:?}\n"))
    };
    let excesses: String = BOUNDS.iter().filter_map(excess).collect();
    assert!(excesses.is_empty(), "{excesses}");
}
