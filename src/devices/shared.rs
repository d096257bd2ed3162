//! Parameters and laws that several junction devices have.

use super::param::Key;
use super::{Domain, Exponential, Given, Param, Remark, Role};
use crate::units::Unit;
use crate::units::constants::{ZERO_CELSIUS, thermal_voltage};
use crate::units::format::{rounded, short};

pub(super) const AREA: Param =
    Param::new("area", Unit::Cm2, Domain::Positive, "scales every per-area amount").or(1.0).role(Role::Area);
/// For a device whose currents are in amperes.
pub(super) const AREA_OF_RS: Param = Param { meaning: "scales rs_area, and no current", ..AREA };
pub(super) const RS: Param =
    Param::new("rs", Unit::Ohm, Domain::NonNegative, "series resistance").paired("rs_area");
pub(super) const RSH: Param =
    Param::new("rsh", Unit::Ohm, Domain::PositiveOrInfinite, "shunt resistance").paired("rsh_area");
pub(super) const CJ0: Param =
    Param::new("cj0", Unit::Farad, Domain::NonNegative, "junction capacitance at 0 V").paired("cj0_area");
pub(super) const PHI: Param = Param::new("phi", Unit::Volt, Domain::Positive, "built-in voltage").or(1.0);
pub(super) const GAMMA: Param =
    Param::new("gamma", Unit::One, Domain::Within(0.0, 1.0), "grading exponent of the capacitance").or(0.5);
pub(super) const TT: Param =
    Param::new("tt", Unit::Second, Domain::NonNegative, "transit time: diffusion charge over diode current");
pub(super) const IB: Param =
    Param::new("ib", Unit::Ampere, Domain::NonNegative, "amplitude of exponential reverse breakdown")
        .paired("jb");
pub(super) const B: Param =
    Param::new("b", Unit::Volt, Domain::Positive, "reverse voltage over which that breakdown grows e-fold");
pub(super) const T_REF: Param =
    Param::new("t_ref", Unit::Celsius, Domain::Above(-ZERO_CELSIUS), "temperature at which the values hold")
        .or(25.0)
        .role(Role::Reference);
pub(super) const EG: Param =
    Param::new("eg", Unit::ElectronVolt, Domain::Positive, "band gap at t_ref").role(Role::BandGap);
pub(super) const DEG_DT: Param =
    Param::new("deg_dt", Unit::ElectronVoltPerKelvin, Domain::Any, "change of the band gap with temperature")
        .or(0.0)
        .role(Role::GapSlope);
pub(super) const XTI: Param =
    Param::new("xti", Unit::One, Domain::Any, "temperature exponent of the saturation currents").or(3.0);

/// From the keys `ib`, `jb` and `b`.
pub(super) fn breakdown(
    given: &Given,
    [ib, jb, b]: [Key; 3],
    area: f64,
    warnings: &mut Vec<Remark>,
) -> Result<Exponential, Remark> {
    match given.amount(ib, jb, area) {
        None => given.warn_of_idle(&[b], "`ib` or `jb`", warnings),
        Some(amperes) if amperes > 0.0 && given.explicit(b).is_none() => {
            return Err(Remark::new(
                given.name_of(ib, jb),
                "reverse breakdown also needs `b`, such as `b = 0.27`",
            ));
        }
        Some(amperes) => return Ok(Exponential::new(-amperes, -given.value(b))),
    }
    Ok(Exponential::default())
}

/// How a saturation current follows temperature.
pub(super) struct Activation {
    /// The key that gives `energy`, for messages.
    pub key: &'static str,
    pub energy: Option<f64>,
    pub slope: f64,
    pub exponent: f64,
    pub t_ref: f64,
}

impl Activation {
    pub fn energy_at(&self, celsius: f64) -> Option<f64> {
        self.energy.map(|energy| energy + self.slope * (celsius - self.t_ref))
    }

    pub fn is_at_reference(&self, celsius: f64) -> bool {
        // The margin forgives the rounding in "298.15 K".
        (celsius - self.t_ref).abs() < 1e-9
    }

    /// The saturation current at `celsius`, from its value at `t_ref`.
    pub fn scale(&self, current: f64, ideality: f64, celsius: f64) -> Result<f64, Remark> {
        let Self { key, t_ref, .. } = *self;
        if current == 0.0 || self.is_at_reference(celsius) {
            return Ok(current);
        }
        let (Some(reference), Some(here)) = (self.energy, self.energy_at(celsius)) else {
            let [celsius, t_ref] = [celsius, t_ref].map(|degrees| short(degrees, 13));
            let lumped = if key == "eg" {
                " (if it lumps several junctions in series, the sum of their gaps)"
            } else {
                ""
            };
            let message = format!(
                "this junction is at {celsius} °C, away from its t_ref of {t_ref} °C, but has no `{key}`, so its \
                 voltage would wrongly rise with heat; give `{key}` in eV{lumped}, or set `t_ref = {celsius}` if its \
                 values hold at that temperature and no `thermal` warms it"
            );
            return Err(Remark::new(key, message));
        };
        if here <= 0.0 {
            return Err(Remark::new(
                "deg_dt",
                format!("the band gap closes at {} °C; check `deg_dt` (eV/K)", rounded(celsius)),
            ));
        }
        let heating = (celsius + ZERO_CELSIUS) / (t_ref + ZERO_CELSIUS);
        let growth = self.exponent * heating.ln() + reference / thermal_voltage(t_ref)
            - here / thermal_voltage(celsius);
        representable(current * (growth / ideality).exp(), key, celsius)
    }
}

/// Refuses a saturation current whose exponential would leave the range of a double.
pub(super) fn representable(current: f64, key: &'static str, celsius: f64) -> Result<f64, Remark> {
    if (1e-280..1e100).contains(&current) {
        return Ok(current);
    }
    let celsius = rounded(celsius);
    let message = format!(
        "at {celsius} °C the saturation current leaves the range of 1e-280 to 1e100 A that can be computed; \
         check `{key}` and the temperature"
    );
    Err(Remark::new(key, message))
}

/// No junction has this Voc, so it is that of several in series.
pub(super) const MOST_VOLTS_PER_JUNCTION: f64 = 2.3;
