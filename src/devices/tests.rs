use super::*;
use crate::math::Tangent;

/// A device of the named type from its keys, at one sun.
pub(crate) fn device(name: &str, keys: &[(&str, f64)], temperature: f64) -> Result<Device, Remark> {
    let kind = TYPES.iter().find(|kind| kind.name == name).unwrap();
    let mut values = vec![f64::NAN; kind.params.len()];
    for (key, value) in keys {
        values[kind.params.iter().position(|param| param.name == *key).unwrap()] = *value;
    }
    kind.make(
        &Given { values: &values, details: &[], files: &Default::default(), suns: 1.0, temperature },
        &mut Vec::new(),
    )
}

fn junction(name: &str, keys: &[(&str, f64)], temperature: f64) -> Junction {
    device(name, keys, temperature).unwrap().junction().unwrap().clone()
}

/// One of each device, with every term switched on.
pub(crate) fn junctions_with_every_term() -> Vec<Junction> {
    let cell =
        [("il", 0.03), ("i01", 1e-19), ("i02", 1e-11), ("rsh", 1e3), ("ib", 1e-5), ("b", 0.3), ("eg", 1.4)];
    let extras = [("bishop_a", 0.1), ("bishop_vbr", -2.5), ("cj0", 1e-8), ("gamma", 0.4), ("tt", 1e-8)];
    vec![
        junction("subcell", &[&cell[..], &extras[..]].concat(), 60.0),
        junction("schottky", &[("richardson", 79.2), ("barrier", 0.65), ("n", 1.2), ("cj0", 1e-9)], 25.0),
        junction("tunnel", &[("ip", 0.02), ("vp", 0.1), ("ratio", 12.0), ("vf", 1.1), ("cj0", 2e-11)], 25.0),
    ]
}

fn valley(junction: &Junction) -> f64 {
    let peak = junction.peak_voltage().unwrap();
    (0..100_000).map(|k| junction.current(peak + 1.5e-5 * f64::from(k)).value).fold(f64::INFINITY, f64::min)
}

#[test]
fn derivatives_agree_with_finite_differences() {
    for junction in junctions_with_every_term() {
        for law in [Junction::current, Junction::charge] {
            for u in (-150..130).map(|k| 0.01 * f64::from(k) + 0.003) {
                let Tangent { value, slope } = law(&junction, u);
                let difference = (law(&junction, u + 1e-6).value - law(&junction, u - 1e-6).value) / 2e-6;
                assert!(
                    (difference - slope).abs() < 1e-7 * slope.abs() + 1e-8 * value.abs(),
                    "{u}: {junction:?}"
                );
            }
        }
    }
}

#[test]
fn no_current_or_charge_at_zero_volts_in_the_dark() {
    for junction in junctions_with_every_term() {
        assert_eq!((junction.dark_current(0.0).value, junction.charge(0.0).value), (0.0, 0.0));
    }
}

#[test]
fn esaki_charge_is_the_integral_of_the_printed_capacitance() {
    let (phi, gamma) = (1.125, 0.5);
    let printed = |u: f64| {
        let e = (10.0 * (u - 0.8 * phi)).exp();
        (1.0 + gamma * u / phi + u * u + e / 0.2f64.powf(gamma)) / (1.0 + e)
    };
    let (mut simpson, h) = (0.0, 1e-3);
    for u in (0..2000).map(|k| h * f64::from(k)) {
        simpson += h / 6.0 * (printed(u) + 4.0 * printed(u + 0.5 * h) + printed(u + h));
        let Tangent { value: charge, slope: capacitance } = Capacitance::esaki(1.0, phi, gamma).at(u + h);
        assert!((charge - simpson).abs() < 1e-11 && (capacitance - printed(u + h)).abs() < 1e-13, "{u}");
    }
}

#[test]
fn vf_and_ratio_describe_the_real_curve_at_any_temperature() {
    for celsius in [-150.0, 25.0, 200.0] {
        let tunnel = junction("tunnel", &[("ip", 2.0), ("vp", 0.1), ("ratio", 12.0), ("vf", 1.1)], celsius);
        assert!((tunnel.current(1.1).value / 2.0 - 1.0).abs() < 1e-12);
        assert!((2.0 / valley(&tunnel) / 12.0 - 1.0).abs() < 1e-7);
    }
    for thermal in [0.0, 1e-15] {
        let tunnel = junction("tunnel", &[("ip", 2.0), ("vp", 0.05), ("ratio", 8.0), ("is", thermal)], 25.0);
        assert!((2.0 / valley(&tunnel) / 8.0 - 1.0).abs() < 1e-7);
    }
}

#[test]
fn doping_table_reproduces_the_printed_forward_voltages() {
    let gaas = [(1.23e15, 1.050), (3.23e15, 1.100), (5.22e15, 1.125), (8.45e15, 1.150), (1.37e16, 1.175)];
    let ge = [(2.14e17, 0.480), (3.15e17, 0.500), (6.8e17, 0.540), (1.1e18, 0.565), (1.33e18, 0.575)];
    for (material, rows, last_ratio) in [(0.0, gaas, 11.04), (1.0, ge, 5.73)] {
        let tunnels = rows.map(|row| junction("tunnel", &[("material", material), ("doping", row.0)], 26.85));
        for (tunnel, (_, vf)) in tunnels.iter().zip(rows) {
            let ip = tunnel.hump.unwrap().ip;
            assert!(tunnel.current(vf - 4e-4).value < ip && ip < tunnel.current(vf + 4e-4).value);
        }
        assert!((0.1 / valley(&tunnels[4]) - last_ratio).abs() < 0.006);
    }
}

#[test]
fn kane_law_keeps_its_reference_and_follows_the_inverse_root_of_doping() {
    let peak = |doping| {
        let keys = [
            ("material", 0.0),
            ("law", 1.0),
            ("jp", 25.0),
            ("vp", 0.1),
            ("doping_ref", 3e19),
            ("doping", doping),
        ];
        junction("tunnel", &keys, 25.0).hump.unwrap().ip
    };
    assert!((peak(3e19) - 25.0).abs() < 1e-12);
    // Four times the doping halves the exponent, and a quarter doubles it.
    assert!(((25.0 / peak(7.5e18)).ln() / (peak(1.2e20) / 25.0).ln() - 2.0).abs() < 1e-12);
}

#[test]
fn a_direct_schottky_current_follows_the_same_temperature_law() {
    let physical =
        |celsius| junction("schottky", &[("richardson", 79.2), ("barrier", 0.65)], celsius).exponentials[0];
    let direct = junction("schottky", &[("is", physical(25.0).amplitude), ("barrier", 0.65)], 90.0);
    assert!((direct.exponentials[0].amplitude / physical(90.0).amplitude - 1.0).abs() < 1e-12);
}

#[test]
fn incomplete_or_contradictory_keys_are_named() {
    let fault = |name, keys: &[(&str, f64)], celsius| device(name, keys, celsius).unwrap_err().key;
    assert_eq!(fault("subcell", &[("i01", 1e-12)], 80.0), "eg");
    assert_eq!(fault("subcell", &[("ib", 1e-5)], 25.0), "ib");
    assert_eq!(fault("subcell", &[("i01", 1e-20), ("eg", 1.4)], -270.0), "eg");
    assert_eq!(fault("schottky", &[("barrier", 0.6)], 25.0), "is");
    assert_eq!(fault("tunnel", &[("ip", 1.0)], 25.0), "vp");
    assert_eq!(fault("tunnel", &[("ip", 1.0), ("vp", 0.1), ("vf", 1.0), ("is", 1e-9)], 25.0), "vf");
    assert_eq!(fault("tunnel", &[("material", 0.0), ("doping", 3e19)], 25.0), "doping");
    assert_eq!(
        fault("tunnel", &[("ip", 1.0), ("vp", 0.1), ("vf", 1.1), ("ratio", 12.0), ("a2", 50.0)], 25.0),
        "a2"
    );
}

#[test]
fn parameters_are_declared_as_the_parser_reads_them() {
    for kind in TYPES {
        for param in kind.params {
            let is_for_circuit = matches!(
                param.shape,
                Shape::Count | Shape::NumberOrFile | Shape::Sibling { .. } | Shape::Links
            );
            assert!(!is_for_circuit && param.members.is_empty(), "{}.{}", kind.name, param.name);
        }
        for param in kind.circuit_params {
            let first_with_role = param.role.and_then(|role| kind.circuit_param(role));
            assert_eq!(first_with_role.map(|first| first.name), Some(param.name), "{}", kind.name);
            let shapes = Vec::from_iter(param.members.iter().map(|member| member.shape));
            match param.shape {
                Shape::Links => assert_eq!(shapes, [Shape::Text, Shape::Number]),
                Shape::NumberOrFile => assert_eq!(shapes.first(), Some(&Shape::File)),
                _ => assert_eq!(shapes, []),
            }
            for replaced in param.replaces {
                assert!(kind.params.iter().any(|own| own.name == *replaced), "{}.{replaced}", kind.name);
            }
        }
    }
}
