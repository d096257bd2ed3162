//! The single diode that passes through four figures, and has its maximum power at two of them.
//!
//! For a given exponential scale and series resistance, the three points fix the saturation current and the shunt
//! by a linear system. The slope at maximum power then fixes the resistance. If that or the shunt would be negative,
//! the scale is lowered until neither is.

use crate::devices::{Behavioural, Exponential, Expression, Junction, Law, Remark, SharedLaw};
use crate::math::Tangent;
use crate::math::roots::find_root;
use crate::units::format::rounded;

/// With more e-folds up to Voc, a saturation current would underflow.
const MOST_E_FOLDS: f64 = 600.0;
/// A scale that is too large is divided by this, until it is small enough or has been divided so often.
const LOWERING: (f64, usize) = (2.0, 60);
/// Of the series resistance and of the scale, as shares of their ranges.
const TOLERANCE: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub(super) struct Figures {
    pub voc: f64,
    pub isc: f64,
    pub vmp: f64,
    pub imp: f64,
}

impl Figures {
    /// A diode's curve is concave, so its tangent at maximum power lies above it, and that meets the axes at 2·Vmp and 2·Imp.
    pub fn check(self, when: &str) -> Result<(), Remark> {
        for (key, part, whole_key, whole, unit) in
            [("vmp", self.vmp, "voc", self.voc, "V"), ("imp", self.imp, "isc", self.isc, "A")]
        {
            if !(whole / 2.0 < part && part < whole) {
                let (part, whole) = (rounded(part), rounded(whole));
                let message = format!(
                    "{when}`{key}` is {part} {unit} and `{whole_key}` {whole} {unit}, which no cell has: `{key}` must lie \
                     between half of `{whole_key}` and all of it; check both, and their units"
                );
                return Err(Remark::new(key, message));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Trial {
    rs: f64,
    /// The diode's current at Voc.
    diode: f64,
    shunt: f64,
    /// The junction's conductance at maximum power over what that needs, less one.
    excess: f64,
}

fn trial(Figures { voc, isc, vmp, imp }: Figures, scale: f64, breakdown: Exponential, rs: f64) -> Trial {
    let (short, best) = (voc - isc * rs, voc - vmp - imp * rs);
    let below_voc = |gap: f64| breakdown.at(voc).value - breakdown.at(voc - gap).value;
    let (first, second) = (isc - below_voc(short), imp - below_voc(best));
    let [at_short, at_best] = [short, best].map(|gap| -(-gap / scale).exp_m1());
    let determinant = at_short * best - at_best * short;
    let (diode, shunt) =
        ((first * best - second * short) / determinant, (at_short * second - at_best * first) / determinant);
    let conductance = diode * (-best / scale).exp() / scale + shunt + breakdown.at(voc - best).slope;
    Trial { rs, diode, shunt, excess: conductance * (vmp - imp * rs) / imp - 1.0 }
}

/// The trial with the right slope, or with no resistance if that would be negative. Then how far it is from being allowed.
fn at_scale(figures: Figures, scale: f64, breakdown: Exponential) -> (Trial, f64) {
    let at = |rs| trial(figures, scale, breakdown, rs);
    let (none, most) = (at(0.0), (figures.voc - figures.vmp) / figures.imp);
    // Towards `most` the junction reaches Voc at maximum power, and its conductance has no bound.
    let short_of_most =
        (1..52).map(|halvings| most * (1.0 - 0.5f64.powi(halvings))).find(|&rs| at(rs).excess > 0.0);
    let found = match short_of_most {
        Some(top) if none.excess < 0.0 => at(find_root(|rs| at(rs).excess, 0.0, top, TOLERANCE * most)),
        _ => none,
    };
    (found, none.excess.max(-found.shunt * figures.voc / figures.isc))
}

/// `None` only if the breakdown leaves no room for a diode.
pub(super) fn through(figures: Figures, mut scale: f64, breakdown: Exponential) -> Option<Junction> {
    let (mut found, fault) = at_scale(figures, scale, breakdown);
    if fault > 0.0 {
        let fault = |scale| at_scale(figures, scale, breakdown).1;
        let low = (1..=LOWERING.1)
            .map(|times| scale / LOWERING.0.powi(times as i32))
            .find(|&low| fault(low) <= 0.0)?;
        scale = find_root(fault, low, LOWERING.0 * low, TOLERANCE * low);
        found = at_scale(figures, scale, breakdown).0;
    }
    let Trial { rs, diode, shunt, .. } = Some(found).filter(|found| found.diode > 0.0)?;
    // What is left of one on its bound is rounding.
    let unless_rounding = |value: f64, size: f64| if value < 1e3 * TOLERANCE * size { 0.0 } else { value };
    let (rs, shunt) =
        (unless_rounding(rs, figures.voc / figures.isc), unless_rounding(shunt, figures.isc / figures.voc));
    let mut junction = Junction { rs, shunt, ..Junction::default() };
    junction.exponentials[2] = breakdown;
    if figures.voc / scale < MOST_E_FOLDS {
        junction.exponentials[0] = Exponential::new(diode * (-figures.voc / scale).exp(), scale);
    } else {
        junction.law = Some(SharedLaw::new(SteepDiode { current: diode, at: figures.voc, scale }));
    }
    Some(Junction { photocurrent: junction.dark_current(figures.voc).value, ..junction })
}

/// The diode of an almost square curve, stated where it conducts.
#[derive(Debug, PartialEq)]
struct SteepDiode {
    current: f64,
    at: f64,
    scale: f64,
}

impl Law for SteepDiode {
    fn current(&self, u: f64) -> Tangent {
        let [here, at_rest] = [u, 0.0].map(|volts| self.current * ((volts - self.at) / self.scale).exp());
        Tangent { value: here - at_rest, slope: here / self.scale }
    }

    fn behavioural(&self) -> Option<Behavioural> {
        let current =
            Expression { text: "#*exp((U-#)/#)".into(), numbers: vec![self.current, self.at, self.scale] };
        Some(Behavioural { current, charge: None })
    }
}
