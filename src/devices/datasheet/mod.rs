//! A cell or a module from the four figures of its data sheet.

mod ageing;
mod diode;

use super::Domain::{Any, Choice, NonNegative, Positive};
use super::param::{Key, params};
use super::{
    Capacitance, Device, DeviceType, Given, Junction, Loss, Param, Remark, Role, Traits, Wiring, shared,
};
use crate::units::Unit::{Ampere, AmperePerKelvin, One, PerCm2, PerKelvin, Volt, VoltPerKelvin, WattPerCm2};
use crate::units::constants::thermal_voltage;
use crate::units::format::{rounded, short};
use diode::Figures;

pub(super) static TYPE: DeviceType = DeviceType {
    name: "datasheet",
    nodes: ["p", "n"],
    summary: "A cell or a module from its rated Voc, Isc, Vmp and Imp",
    traits: Traits {
        sees_light: true,
        feels_heat: true,
        is_costly: true,
        wiring: Wiring::Cell,
        loss: Loss::ByTerm,
        ..Traits::PLAIN
    },
    params: PARAMS,
    circuit_params: &[],
    build,
};

/// In the cold, linear coefficients take Imp past Isc. It is held at this share.
const HIGHEST_SHARE: f64 = 0.985;
/// No figure of a cell changes by this share for each kelvin, so the coefficient has the wrong unit.
const STEEPEST: f64 = 0.02;
/// Nor does Isc by this, ten times its usual rate.
const STEEPEST_ISC: f64 = 0.006;

params! {
    AREA = shared::AREA;
    VOC = Param::new("voc", Volt, Positive, "open-circuit voltage").required().role(Role::OpenCircuit);
    VMP = Param::new("vmp", Volt, Positive, "voltage at maximum power").required();
    ISC, JSC = Param::new("isc", Ampere, Positive, "short-circuit current").paired("jsc").role(Role::Photocurrent);
    IMP, JMP = Param::new("imp", Ampere, Positive, "current at maximum power").paired("jmp");
    CELLS = Param::new("cells", One, Positive, "junctions in series").or(1.0);
    N = Param::new("n", One, Positive, "ideality of each, unless the figures need a lower one").or(1.2);
    T_REF = shared::T_REF;
    RATED_SUNS = Param::new("rated_suns", One, Positive, "concentration at which the figures hold").or(1.0);
    RATED_IRRADIANCE = Param::new("rated_irradiance", WattPerCm2, Positive, "power of the sheet's one sun").role(Role::Irradiance);
    DVOC_DT = Param::new("dvoc_dt", VoltPerKelvin, Any, "change of Voc with temperature");
    TC_VOC = Param::new("tc_voc", PerKelvin, Any, "the same as a share of Voc").replaces(&["dvoc_dt"]);
    DISC_DT, DJSC_DT = Param::new("disc_dt", AmperePerKelvin, Any, "change of Isc with temperature").paired("djsc_dt");
    TC_ISC = Param::new("tc_isc", PerKelvin, Any, "the same as a share of Isc").replaces(&["disc_dt", "djsc_dt"]);
    DIMP_DT, DJMP_DT = Param::new("dimp_dt", AmperePerKelvin, Any, "change of Imp; without it, Imp keeps its share of Isc").paired("djmp_dt");
    DVMP_DT = Param::new("dvmp_dt", VoltPerKelvin, Any, "change of Vmp; without it, that of Voc");
    TC_PMAX = Param::new("tc_pmax", PerKelvin, Any, "change of the power as a share, which then sets Vmp").replaces(&["dvmp_dt"]);
    AGEING = Param::new("ageing", One, Choice(ageing::NAMES), "whose sheet tells how it ages");
    FLUENCE = Param::new("fluence", PerCm2, NonNegative, "1 MeV electrons that it has taken").or(0.0);
    IB, JB = shared::IB;
    B = shared::B;
    CJ0, CJ0_AREA = shared::CJ0;
    PHI = shared::PHI;
    GAMMA = shared::GAMMA;
    TT = shared::TT;
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (area, cells) = (given.value(AREA), given.value(CELLS));
    let figures = at_temperature(given, warnings)?;
    if figures.voc > shared::MOST_VOLTS_PER_JUNCTION * cells
        && given.explicit(CELLS).or(given.explicit(N)).is_none()
    {
        let message = "one junction has no such Voc: give the number in series as `cells`, or it is wrong in other light";
        warnings.push(Remark::new("voc", message));
    }
    let incident = given.explicit(RATED_IRRADIANCE).map(|sun| sun * given.value(RATED_SUNS) * area);
    if incident.is_some_and(|incident| figures.vmp * figures.imp > incident) {
        warnings.push(Remark::new(
            "rated_irradiance",
            "this sheet gives more power than falls on the cell; give its `area`",
        ));
    }
    let breakdown = shared::breakdown(given, [IB, JB, B], area, warnings)?;
    let scale = given.value(N) * cells * thermal_voltage(given.temperature);
    let Some(rated) = diode::through(figures, scale, breakdown) else {
        let message = "no diode has these figures with this breakdown, which takes too much in forward bias; lower `ib`";
        return Err(Remark::new(given.name_of(IB, JB), message));
    };
    let (light, cj0) =
        (given.suns / given.value(RATED_SUNS), given.amount(CJ0, CJ0_AREA, area).unwrap_or(0.0));
    Ok(Device::Junction(Junction {
        photocurrent: rated.photocurrent * light,
        shunt: rated.shunt * light.sqrt(),
        capacitance: Capacitance::depletion(cj0, given.value(PHI), given.value(GAMMA)),
        transit_time: given.value(TT),
        area,
        ..rated
    }))
}

/// The four figures after ageing, each moved along a straight line.
fn at_temperature(given: &Given, warnings: &mut Vec<Remark>) -> Result<Figures, Remark> {
    let (area, warming) = (given.value(AREA), given.temperature - given.value(T_REF));
    let current = |absolute: Key, per_area: Key| {
        let message = || format!("a datasheet needs `{}` or `{}`", absolute.1.name, per_area.1.name);
        given.amount(absolute, per_area, area).ok_or_else(|| Remark::new("", message()))
    };
    let new = [given.value(VOC), current(ISC, JSC)?, given.value(VMP), current(IMP, JMP)?];
    let left = match (given.explicit(AGEING), given.value(FLUENCE)) {
        (_, 0.0) => [1.0; 8],
        (Some(sheet), fluence) => {
            ageing::remaining(sheet as usize, fluence).map_err(|why| Remark::new("fluence", why))?
        }
        (None, _) => {
            return Err(Remark::new(
                "fluence",
                "`fluence` needs `ageing`, the library cell whose factors it takes",
            ));
        }
    };
    let [voc, isc, vmp, imp] = [0, 1, 2, 3].map(|k| new[k] * left[k]);
    let rated = Figures { voc, isc, vmp, imp };
    rated.check("")?;

    let share = |key: Key, of: f64| given.explicit(key).map(|share| (key.1.name, share * of));
    let amperes = |absolute, per_area| {
        Some((given.name_of(absolute, per_area), given.amount(absolute, per_area, area)?))
    };
    let slopes = [
        share(DVOC_DT, left[4]).or(share(TC_VOC, new[0] * left[4])),
        amperes(DISC_DT, DJSC_DT).or(share(TC_ISC, new[1])).map(|(key, slope)| (key, slope * left[5])),
        share(DVMP_DT, left[6]),
        amperes(DIMP_DT, DJMP_DT).map(|(key, slope)| (key, slope * left[7])),
        share(TC_PMAX, vmp * imp),
    ];
    for (&(key, slope), figure) in slopes
        .iter()
        .zip([voc, isc, vmp, imp, vmp * imp])
        .filter_map(|(slope, of)| slope.as_ref().zip(Some(of)))
    {
        if (slope / figure).abs() > STEEPEST {
            let percent = short(100.0 * slope / figure, 3);
            let message = format!(
                "`{key}` comes to {percent} % for each kelvin; write its unit, as in \"-6.2 mV/K\" or \"-0.3 %/K\""
            );
            return Err(Remark::new(key, message));
        }
    }
    if let Some((key, _)) = slopes[1].filter(|slope| slope.1 > STEEPEST_ISC * isc) {
        warnings.push(Remark::new(
            key,
            format!("`{key}` is many times that of any cell; if it is in %/K or mA/K, write the unit"),
        ));
    }
    if let Some((key, _)) = [0, 2, 4].into_iter().filter_map(|k| slopes[k]).find(|slope| slope.1 > 0.0) {
        warnings.push(Remark::new(
            key,
            format!("`{key}` is positive, so the cell gains with heat; has it lost its minus sign?"),
        ));
    }
    // The margin forgives the rounding in "298.15 K".
    if warming.abs() < 1e-9 {
        return Ok(rated);
    }
    let celsius = rounded(given.temperature);
    let [Some(dvoc), disc, dvmp, dimp, dpmax] = slopes.map(|slope| Some(slope?.1 * warming)) else {
        let t_ref = rounded(given.value(T_REF));
        let message = format!(
            "this cell is at {celsius} °C, away from its t_ref of {t_ref} °C; give `dvoc_dt` or `tc_voc`"
        );
        return Err(Remark::new("t_ref", message));
    };
    let isc = rated.isc + disc.unwrap_or(0.0);
    let (mut imp, highest) = (
        dimp.map_or(rated.imp / rated.isc * isc, |change| imp + change),
        HIGHEST_SHARE.max(rated.imp / rated.isc) * isc,
    );
    if dimp.is_some() && imp > highest {
        let message = "at this temperature its coefficients take Imp too near to Isc, so Imp is held at its highest share";
        warnings.push(Remark::new(given.name_of(DIMP_DT, DJMP_DT), message));
        imp = highest;
    }
    let vmp = dpmax.map_or(vmp + dvmp.unwrap_or(dvoc), |change| (rated.vmp * rated.imp + change) / imp);
    let moved = Figures { voc: voc + dvoc, isc, vmp, imp };
    moved.check(&format!("at {celsius} °C, by its coefficients, ")).map(|()| moved)
}
