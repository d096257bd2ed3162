//! An Esaki tunnel junction: tunnelling, excess and thermal currents (Babar, Ali and Al-Ammar).

use super::Domain::{Above, Choice, NonNegative, OpenChoice, Positive};
use super::doping::{Bands, Doping, MATERIAL_NAMES, MATERIALS, Material};
use super::param::params;
use super::shared::{self, Activation, representable};
use super::{
    Capacitance, Device, DeviceType, Exponential, Given, Hump, Junction, Loss, Param, Remark, Role, Traits,
    Wiring,
};
use crate::math::Tangent;
use crate::math::roots::find_root;
use crate::units::Unit::{Ampere, One, PerCm3, PerVolt, Volt};
use crate::units::constants::thermal_voltage;

pub(super) static TYPE: DeviceType = DeviceType {
    name: "tunnel",
    nodes: ["p", "n"],
    summary: "An Esaki tunnel junction; in a cell it points against the subcells",
    traits: Traits {
        sees_light: false,
        feels_heat: true,
        may_fold: true,
        is_costly: true,
        wiring: Wiring::Interconnect,
        loss: Loss::Tunnel,
    },
    params: PARAMS,
    circuit_params: &[],
    build,
};

params! {
    AREA = shared::AREA;
    IP, JP = Param::new("ip", Ampere, Positive, "peak of the tunnelling current").paired("jp");
    VP = Param::new("vp", Volt, Positive, "voltage of that peak");
    IV, JV = Param::new("iv", Ampere, NonNegative, "excess current at vv").paired("jv");
    VV = Param::new("vv", Volt, NonNegative, "valley voltage");
    A2 = Param::new("a2", PerVolt, Positive, "growth rate of the excess current").or(5.0);
    IS, JS = Param::new("is", Ampere, NonNegative, "saturation current of the thermal term at t_ref").paired("js");
    VF = Param::new("vf", Volt, Positive, "voltage beyond the valley where the current is ip again, in place of is")
        .replaces(&["is", "js"]);
    RATIO = Param::new("ratio", One, Above(1.0), "ip over the valley current, in place of iv and vv")
        .replaces(&["iv", "jv"]);
    RS, RS_AREA = shared::RS;
    MATERIAL = Param::new("material", One, OpenChoice(MATERIAL_NAMES), "with a doping, fills in what is not given");
    LAW = Param::new("law", One, Choice(&["table", "kane"]), "how doping acts; table if not given");
    DOPING = Param::new("doping", PerCm3, Positive, "doping of both sides").role(Role::Density);
    NA = Param::new("na", PerCm3, Positive, "acceptor density").role(Role::Density);
    ND = Param::new("nd", PerCm3, Positive, "donor density");
    DOPING_REF = Param::new("doping_ref", PerCm3, Positive, "kane law: the doping at which jp was measured");
    PERMITTIVITY = Param::new("permittivity", One, Positive, "kane law: relative permittivity");
    MASS = Param::new("mass", One, Positive, "kane law: reduced mass of electron and light hole, in electron masses");
    T_REF = shared::T_REF;
    EG = shared::EG;
    DEG_DT = shared::DEG_DT;
    XTI = shared::XTI;
    CJ0, CJ0_AREA = shared::CJ0;
    PHI = Param::new("phi", Volt, Positive, "built-in voltage; vf, or else 0.8 V, if not given");
    GAMMA = shared::GAMMA;
}

/// The Kane law is trusted within this factor of its reference doping.
const KANE_REACH: f64 = 4.0;

/// The values that a datasheet prints, given or implied by the doping.
struct Sheet {
    ip: Option<f64>,
    vp: Option<f64>,
    vf: Option<f64>,
    ratio: Option<f64>,
    cj0: Option<f64>,
    eg: Option<f64>,
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (area, celsius, a2) = (given.value(AREA), given.temperature, given.value(A2));
    let (is, iv) = (given.amount(IS, JS, area), given.amount(IV, JV, area));
    if is.is_some() && given.explicit(VF).is_some() {
        return Err(Remark::new("vf", "`vf` stands in for `is`; give only one of them"));
    }
    if iv.is_some() && given.explicit(RATIO).is_some() {
        return Err(Remark::new("ratio", "`ratio` stands in for `iv` and `vv`; give only one of them"));
    }
    if iv.is_some_and(|iv| iv > 0.0) && given.explicit(VV).is_none() {
        return Err(Remark::new(
            given.name_of(IV, JV),
            "the excess current also needs `vv`, the valley voltage",
        ));
    }
    if iv.is_none() {
        given.warn_of_idle(&[VV], "`iv` or `jv`", warnings);
    }
    let sheet = data_sheet(given, warnings)?;
    let (Some(ip), Some(vp)) = (sheet.ip, sheet.vp) else {
        let key = if sheet.ip.is_none() { "ip" } else { "vp" };
        return Err(Remark::new(
            key,
            "a tunnel junction needs `ip` (or `jp`) and `vp`, or a `material` and `doping`",
        ));
    };
    let activation = Activation {
        key: "eg",
        energy: sheet.eg,
        slope: given.value(DEG_DT),
        exponent: given.value(XTI),
        t_ref: given.value(T_REF),
    };
    let terms = Terms {
        hump: Hump { ip, vp },
        a2,
        vt: thermal_voltage(celsius),
        vf: sheet.vf.filter(|_| is.is_none()),
        is: activation.scale(is.unwrap_or(0.0), 1.0, celsius)?,
    };
    if let Some(vf) = terms.vf {
        if vf <= vp {
            return Err(Remark::new("vf", format!("`vf` is {vf:.4} V but must lie above `vp`, {vp:.4} V")));
        }
        representable(ip * (-vf / terms.vt).exp(), "vf", celsius)?;
    }
    let excess = match (iv, sheet.ratio) {
        (Some(iv), _) => iv * (-a2 * given.value(VV)).exp(),
        (None, Some(ratio)) => terms.excess_for_valley(ip / ratio)?,
        (None, None) => 0.0,
    };
    let thermal = terms.thermal_amplitude(excess);
    if thermal < 0.0 {
        return Err(Remark::new(
            "vf",
            "the excess current alone passes `ip` before `vf`; lower `vf`, `iv` or `a2`",
        ));
    }
    let phi = given.explicit(PHI).or(sheet.vf).unwrap_or(0.8);
    Ok(Device::Junction(Junction {
        exponentials: [
            Exponential::new(thermal, terms.vt),
            Exponential::new(excess, 1.0 / a2),
            Exponential::default(),
        ],
        hump: Some(terms.hump),
        rs: given.amount(RS, RS_AREA, area).unwrap_or(0.0),
        capacitance: Capacitance::esaki(sheet.cj0.unwrap_or(0.0), phi, given.value(GAMMA)),
        area,
        ..Junction::default()
    }))
}

fn data_sheet(given: &Given, warnings: &mut Vec<Remark>) -> Result<Sheet, Remark> {
    let area = given.value(AREA);
    let material = given.explicit(MATERIAL).and_then(|index| MATERIALS.get(index as usize));
    let mut sheet = Sheet {
        ip: given.amount(IP, JP, area),
        vp: given.explicit(VP),
        vf: given.explicit(VF),
        ratio: given.explicit(RATIO),
        cj0: given.amount(CJ0, CJ0_AREA, area),
        eg: given.explicit(EG).or(material.map(|material| material.bands.gap)),
    };
    let kane = given.value(LAW) == 1.0;
    if !kane {
        given.warn_of_idle(&[DOPING_REF, PERMITTIVITY, MASS], "`law = \"kane\"`", warnings);
    }
    let both = given.explicit(DOPING);
    let doping = match (given.explicit(NA).or(both), given.explicit(ND).or(both)) {
        (Some(na), Some(nd)) => Doping { na, nd },
        (None, None) if !kane && given.explicit(MATERIAL).is_none() => return Ok(sheet),
        _ => return Err(Remark::new("doping", "give `doping`, or both `na` and `nd`")),
    };
    if [DOPING, NA, ND].iter().all(|&key| given.explicit(key).is_some()) {
        return Err(Remark::new(
            "doping",
            "`doping` has no effect beside `na` and `nd`; give one or the other",
        ));
    }
    if kane {
        apply_kane(&mut sheet, given, material, doping, warnings)?;
    } else {
        let message =
            "the doping table knows `material = \"GaAs\"` and `\"Ge\"`; for others use `law = \"kane\"`";
        let material = material.ok_or_else(|| Remark::new("material", message))?;
        let [jp, vp, cj0] = material.look_up(doping)?;
        sheet.ip.get_or_insert(jp * area);
        sheet.vp.get_or_insert(vp);
        sheet.cj0.get_or_insert(cj0 * area);
        sheet.vf.get_or_insert_with(|| material.forward_voltage(doping, given.temperature));
    }
    sheet.ratio.get_or_insert(material.unwrap_or(&MATERIALS[0]).ratio);
    Ok(sheet)
}

fn apply_kane(
    sheet: &mut Sheet,
    given: &Given,
    material: Option<&Material>,
    doping: Doping,
    warnings: &mut Vec<Remark>,
) -> Result<(), Remark> {
    let known = material.map(|material| material.bands);
    let permittivity = given.explicit(PERMITTIVITY).or(known.map(|bands| bands.permittivity));
    let mass = given.explicit(MASS).or(known.map(|bands| bands.mass));
    let (Some(gap), Some(permittivity), Some(mass)) = (sheet.eg, permittivity, mass) else {
        let message =
            "the kane law needs `material = \"GaAs\"` or `\"Ge\"`, or all of `eg`, `permittivity` and `mass`";
        return Err(Remark::new("material", message));
    };
    let (Some(ip), Some(_), Some(reference)) = (sheet.ip, sheet.vp, given.explicit(DOPING_REF)) else {
        return Err(Remark::new(
            "law",
            "the kane law scales a measured junction: give its `jp`, `vp` and `doping_ref`",
        ));
    };
    if (2.0 * doping.reduced() / reference).ln().abs() > KANE_REACH.ln() {
        let message = format!(
            "the doping is more than a factor of {KANE_REACH} from `doping_ref`; the kane law gives only a trend there"
        );
        warnings.push(Remark::new("doping", message));
    }
    let bands = Bands { gap, permittivity, mass };
    let scaled = ip * (bands.opacity(Doping { na: reference, nd: reference }) - bands.opacity(doping)).exp();
    if !(1e-100..1e100).contains(&scaled) {
        return Err(Remark::new(
            "doping",
            "the doping is too far from `doping_ref` to scale; both are in cm⁻³",
        ));
    }
    sheet.ip = Some(scaled);
    sheet.cj0.get_or_insert(bands.capacitance(doping) * given.value(AREA));
    sheet.vf.get_or_insert(0.8 * gap);
    Ok(())
}

/// The curve before its two amplitudes are known.
struct Terms {
    hump: Hump,
    a2: f64,
    vt: f64,
    vf: Option<f64>,
    /// The thermal amplitude where `vf` does not decide it.
    is: f64,
}

impl Terms {
    fn thermal_amplitude(&self, excess: f64) -> f64 {
        self.vf.map_or(self.is, |vf| {
            (self.hump.ip - self.hump.at(vf).value - excess * (self.a2 * vf).exp_m1())
                / (vf / self.vt).exp_m1()
        })
    }

    /// The current is `base(U) + excess·gain(U)`, as the thermal amplitude is linear in the excess one.
    /// It just touches `valley` when `excess` is the greatest `(valley − base)/gain`.
    fn excess_for_valley(&self, valley: f64) -> Result<f64, Remark> {
        if self.vf.is_some() && self.a2 * self.vt >= 1.0 {
            let message = format!(
                "`a2` must be below 1/Vt, here {:.1} /V, or the excess current cannot raise the valley to `ratio`",
                self.vt.recip()
            );
            return Err(Remark::new("a2", message));
        }
        let Hump { ip, vp } = self.hump;
        let thermal = self.thermal_amplitude(0.0);
        let displaced = self.vf.map_or(0.0, |vf| (self.a2 * vf).exp_m1() / (vf / self.vt).exp_m1());
        let needed = |u: f64| {
            let (hump, diode) = (self.hump.at(u), Exponential::new(1.0, self.vt).at(u.min(700.0 * self.vt)));
            let excess = Exponential { amplitude: 1.0, rate: self.a2 }.at(u);
            let gap = Tangent { value: valley, slope: 0.0 } + hump.scaled(-1.0) + diode.scaled(-thermal);
            let gain = excess + diode.scaled(-displaced);
            // Only the sign of this slope is right.
            Tangent { value: gap.value / gain.value, slope: gap.slope - gap.value * gain.slope / gain.value }
        };
        let end = match self.vf {
            Some(vf) => vf - 1e-3 * (vf - vp),
            None if thermal > 0.0 => self.vt * (ip / thermal).ln_1p(),
            None => f64::INFINITY,
        };
        let end = end.min(60.0 * vp).min(300.0 / self.a2);
        if end <= vp || needed(vp).slope <= 0.0 || needed(end).slope >= 0.0 {
            return Ok(0.0);
        }
        let at = find_root(|u| needed(u).slope, vp, end, 1e-9 * vp);
        let excess = needed(at).value.max(0.0);
        if self.thermal_amplitude(excess) < 0.0 {
            let message = "no valley that shallow fits below `vf`; raise `ratio`, or lower `vf` or `a2`";
            return Err(Remark::new("ratio", message));
        }
        Ok(excess)
    }
}
