//! The metrics of one lit diode at the port, with no network: its curve is explicit in the junction's voltage (Bishop, 1988).

use crate::circuit::Circuit;
use crate::math::roots::find_root;

/// With more than this times Voc across `rs`, the current is lost in the rounding of the diode's.
const MOST_SERIES_DROP: f64 = 100.0;
/// With fewer e-folds up to Voc, the cell is all but dark.
const FEWEST_E_FOLDS: f64 = 1e-3;

/// Isc, Voc, Imp and Vmp. `None` for any other circuit.
pub(super) fn figures(circuit: &Circuit, port: [u32; 2]) -> Option<[f64; 4]> {
    let ([device], [part]) = (circuit.devices(), &circuit.topology().parts[..]) else { return None };
    let junction = device
        .junction()
        .filter(|_| part.nodes == port && circuit.topology().couplings.is_empty() && !circuit.has_bodies())?;
    let ([diode, others @ ..], light, rs) = (junction.exponentials, junction.photocurrent, junction.rs);
    let is_plain = junction.law.is_none() && junction.hump.is_none() && junction.terminal_shunt == 0.0;
    if !(is_plain && others.iter().all(|term| term.amplitude == 0.0) && diode.amplitude > 0.0 && light > 0.0)
    {
        return None;
    }
    // The current that it delivers, and its conductance.
    let at = |u: f64| {
        let growth = diode.amplitude * (diode.rate * u).exp_m1();
        (light - growth - junction.shunt * u, diode.rate * (growth + diode.amplitude) + junction.shunt)
    };
    let bound = (1.0 + 1e-9) * ((light / diode.amplitude).ln_1p() / diode.rate).min(light / junction.shunt);
    if !(bound.is_finite() && bound * diode.rate > FEWEST_E_FOLDS && light * rs < MOST_SERIES_DROP * bound) {
        return None;
    }
    let root =
        |f: &dyn Fn(f64) -> f64, low: f64, high: f64| find_root(f, low, high, 4.0 * f64::EPSILON * high);
    let voc = root(&|u| at(u).0, 0.0, bound);
    let shorted =
        if rs > 0.0 { root(&|u| rs * at(u).0 - u, 0.0, voc.min((1.0 + 1e-9) * light * rs)) } else { 0.0 };
    let power_slope = |u: f64| {
        let (current, conductance) = at(u);
        current + conductance * (2.0 * current * rs - u)
    };
    let best = root(&power_slope, shorted, voc);
    let imp = at(best).0;
    Some([at(shorted).0, voc, imp, best - imp * rs])
        .filter(|all| all.iter().all(|value| value.is_normal() && *value > 0.0))
}
