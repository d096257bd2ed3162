//! Fits of synthetic curves. `benches/fit_peer.py` times SciPy over pvlib on the first.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use mjsim::{Curve, FitOptions, Model, ReadOptions, fit, parse_curves};

fn only_curve(bytes: &[u8]) -> Curve {
    parse_curves(bytes, "synthetic", &ReadOptions::default()).unwrap().remove(0)
}

fn fits(criterion: &mut Criterion) {
    let options = FitOptions::default();
    for (name, model, curve) in [
        ("single, 100 points", Model::Single, only_curve(include_bytes!("synthetic-module.csv"))),
        ("double, 171 points", Model::Double, only_curve(include_bytes!("../examples/synthetic-cell.csv"))),
    ] {
        let options = options.clone().cells(if model == Model::Single { 60 } else { 1 });
        // From bare arrays to parameters, errors, metrics and warnings.
        let whole_job = || fit(&Curve::new(black_box(curve.voltage()), curve.current())?, model, &options);
        criterion.bench_function(name, |bencher| bencher.iter(|| whole_job().unwrap()));
    }
}

criterion_group!(benches, fits);
criterion_main!(benches);
