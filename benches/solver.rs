//! The solver alone, on one thread: no files, plots or start-up.

use criterion::{Criterion, criterion_group, criterion_main};
use mjsim::Netlist;

const CASES: [(&str, &str); 11] = [
    ("benches/netlists/mim_sweep.toml", "iv"),
    ("benches/netlists/cca_field.toml", "iv"),
    ("benches/netlists/mesh.toml", "iv"),
    ("benches/netlists/overdriven_string.toml", "iv"),
    ("benches/netlists/scattered_string.toml", "iv"),
    ("benches/netlists/hot_spot.toml", "iv"),
    ("benches/netlists/uniform_field.toml", "iv"),
    ("benches/netlists/oscillator.toml", "transient"),
    ("benches/netlists/shadow.toml", "transient"),
    ("netlists/triple_junction.toml", "iv"),
    ("netlists/hysteresis.toml", "full"),
];

fn solver(criterion: &mut Criterion) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut group = criterion.benchmark_group("solver");
    group.sample_size(10);
    for (file, analysis) in CASES {
        let netlist = Netlist::load(file).unwrap();
        group
            .bench_function(file, |bencher| bencher.iter(|| pool.install(|| netlist.run(analysis).unwrap())));
    }
}

criterion_group!(benches, solver);
criterion_main!(benches);
