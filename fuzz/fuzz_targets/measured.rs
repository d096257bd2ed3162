#![no_main]

use mjsim::{FitOptions, Method, Model, ReadOptions, fit, parse_curves};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(curves) = parse_curves(bytes, "fuzz", &ReadOptions::default()) else { return };
    for curve in &curves {
        assert!(curve.voltage().is_sorted() && curve.voltage().len() == curve.current().len());
        let metrics = curve.metrics().iter().filter_map(|metric| metric.1);
        assert!(curve.current().iter().copied().chain(metrics).all(f64::is_finite));
    }
    let model = [Model::Single, Model::Double, Model::Tpv, Model::Tunnel][bytes.len() % 4];
    let method = if bytes.len() % 8 == 2 { Method::Trivet } else { Method::Lm };
    let options = FitOptions::default().method(method).robust(bytes.len().is_multiple_of(7));
    if let Ok(fit) = fit(&curves[0], model, &options) {
        let values = fit.parameters().iter().map(|parameter| parameter.value());
        let metrics = fit.metrics().iter().filter_map(|metric| metric.1);
        assert!(values.chain(metrics).chain([fit.rmse(), fit.r2()]).all(f64::is_finite));
    }
});
