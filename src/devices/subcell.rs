//! A photovoltaic junction: two diodes, a photocurrent, a shunt and two laws of reverse breakdown.

use std::ops::Range;

use super::Domain::{Any, Choice, Negative, NonNegative, Positive, Within};
use super::gap::{Gap, MATERIALS};
use super::param::params;
use super::shared::{self, Activation};
use super::{
    Behavioural, Capacitance, Derived, Device, DeviceType, Exponential, Expression, Given, Junction, Law,
    Loss, Param, Remark, Role, SharedLaw, Traits, Wiring, optics,
};
use crate::math::Tangent;
use crate::math::roots::find_root;
use crate::units::Unit::{Ampere, One, PerKelvin, Volt};
use crate::units::constants::thermal_voltage;
use crate::units::format::rounded;

pub(super) static TYPE: DeviceType = DeviceType {
    name: "subcell",
    nodes: ["p", "n"],
    summary: "A photovoltaic junction: two diodes, photocurrent, resistances and reverse breakdown",
    traits: Traits {
        sees_light: true,
        feels_heat: true,
        wiring: Wiring::Cell,
        loss: Loss::ByTerm,
        ..Traits::PLAIN
    },
    params: PARAMS,
    circuit_params: &[optics::EQE, optics::EQE_SHIFT, optics::BEHIND, optics::COUPLING],
    build,
};

/// A junction with no photocurrent has no Voc. It is taken for several in series if it drops this many
/// times its gap at this many A/cm², which leaves room for a leak with a high ideality.
const DARK_GAPS: f64 = 2.0;
const DARK_CURRENT_DENSITY: f64 = 1e-3;

params! {
    AREA = shared::AREA;
    IL, JL = Param::new("il", Ampere, NonNegative, "photocurrent at one sun").paired("jl").role(Role::Photocurrent);
    I01, J01 = Param::new("i01", Ampere, NonNegative, "saturation current of the first diode").paired("j01");
    VOC = Param::new("voc", Volt, Positive, "in place of i01: its Voc at one sun and t_ref").replaces(&["i01", "j01", "ere"]).role(Role::OpenCircuit);
    ERE = Param::new("ere", One, Within(1e-30, 1.0 + f64::EPSILON), "in place of i01: external radiative efficiency").replaces(&["i01", "j01"]).role(Role::Radiative);
    N1 = Param::new("n1", One, Positive, "ideality of the first diode").or(1.0);
    I02, J02 = Param::new("i02", Ampere, NonNegative, "saturation current of the second diode").paired("j02");
    N2 = Param::new("n2", One, Positive, "ideality of the second diode").or(2.0);
    RS, RS_AREA = shared::RS;
    RSH, RSH_AREA = shared::RSH;
    IB, JB = shared::IB;
    B = shared::B;
    BISHOP_A = Param::new("bishop_a", One, NonNegative, "share of the shunt current that avalanches");
    BISHOP_VBR = Param::new("bishop_vbr", Volt, Negative, "avalanche breakdown voltage").or(-5.5);
    BISHOP_M = Param::new("bishop_m", One, Positive, "avalanche exponent").or(3.28);
    T_REF = shared::T_REF;
    EG = shared::EG;
    DEG_DT = shared::DEG_DT;
    MATERIAL = Param::new("material", One, Choice(MATERIALS), "gives the band gap against temperature").replaces(&["deg_dt"]).role(Role::Material);
    XTI = shared::XTI;
    ALPHA = Param::new("alpha", PerKelvin, Any, "relative change of the photocurrent with temperature").or(0.0);
    CJ0, CJ0_AREA = shared::CJ0;
    PHI = shared::PHI;
    GAMMA = shared::GAMMA;
    TT = shared::TT;
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (area, celsius) = (given.value(AREA), given.temperature);
    let amount = |absolute, per_area| given.amount(absolute, per_area, area).unwrap_or(0.0);
    let ([eg, deg_dt, material], t_ref) =
        ([EG, DEG_DT, MATERIAL].map(|key| given.values[key.0]), given.value(T_REF));
    let gap = Gap { eg, deg_dt, material, t_ref };
    // Only the gaps at the two temperatures count, so a straight line through them stands for any curve.
    let slope = if material.is_nan() || celsius == t_ref {
        given.value(DEG_DT)
    } else {
        gap.shift(celsius) / (celsius - t_ref)
    };
    let activation = Activation { key: "eg", energy: gap.rated(), slope, exponent: given.value(XTI), t_ref };
    let diode = |current, ideality: f64| {
        Ok(Exponential::new(
            activation.scale(current, ideality, celsius)?,
            ideality * thermal_voltage(celsius),
        ))
    };

    let breakdown = shared::breakdown(given, [IB, JB, B], area, warnings)?;
    if given.explicit(BISHOP_A).is_none() {
        given.warn_of_idle(&[BISHOP_VBR, BISHOP_M], "`bishop_a`", warnings);
    }
    if [JL, J01, J02, RS_AREA, RSH_AREA, JB, CJ0_AREA, ERE]
        .into_iter()
        .all(|key| given.explicit(key).is_none())
    {
        given.warn_of_idle(&[AREA], "an amount per area, such as `jl`", warnings);
    }
    if amount(IL, JL) > 0.0
        && [I01, J01, I02, J02, VOC, ERE].into_iter().all(|key| given.explicit(key).is_none())
    {
        let message = "this subcell has no diode to limit its voltage; give it `voc`, `ere`, `i01` or `j01`";
        warnings.push(Remark::new(given.name_of(IL, JL), message));
    }
    let warming = 1.0 + given.value(ALPHA) * (celsius - activation.t_ref);
    if warming < 0.0 {
        let celsius = rounded(celsius);
        let message = format!("`alpha` makes the photocurrent negative at {celsius} °C; 0.05 %/K is 0.0005");
        return Err(Remark::new("alpha", message));
    }
    let shunt = given.amount(RSH, RSH_AREA, area).map_or(0.0, f64::recip);
    let bishop = Bishop {
        conductance: shunt * given.value(BISHOP_A),
        vbr: given.value(BISHOP_VBR),
        m: given.value(BISHOP_M),
    };
    if given.value(BISHOP_A) > 0.0 && shunt == 0.0 {
        warnings.push(Remark::new(
            "bishop_a",
            "Bishop breakdown multiplies the shunt current, so it needs `rsh`",
        ));
    }
    let at_reference =
        |current, ideality| Exponential::new(current, given.value(ideality) * thermal_voltage(t_ref));
    let i01 = match given.explicit(VOC) {
        None => amount(I01, J01),
        Some(voc) => {
            if voc > shared::MOST_VOLTS_PER_JUNCTION && gap.rated().or(given.explicit(N1)).is_none() {
                let message = "one junction has no such Voc: give the sum of their idealities as `n1`, or use a `datasheet`";
                warnings.push(Remark::new("voc", message));
            }
            let exponentials = [Exponential::default(), at_reference(amount(I02, J02), N2), breakdown];
            let photocurrent = given
                .derived(PARAMS, Derived::RatedPhotocurrent)
                .map_or(amount(IL, JL), |density| density * area);
            let law = (bishop.conductance > 0.0).then(|| SharedLaw::new(bishop.clone()));
            let rest = Junction { exponentials, law, shunt, photocurrent, ..Junction::default() };
            saturation_for(
                voc,
                &rest,
                at_reference(1.0, N1),
                gap.rated().filter(|_| given.value(N1) <= 2.0),
                warnings,
            )?
        }
    };
    let first = match given.explicit(ERE) {
        None => diode(i01, given.value(N1))?,
        Some(_) if given.value(N1) != 1.0 => {
            return Err(Remark::new(
                "n1",
                "`ere` gives a diode with `n1` = 1; put any other recombination into `i02`",
            ));
        }
        Some(ere) => {
            let emitted = area * given.derived(PARAMS, Derived::Emission).unwrap_or(0.0);
            Exponential::new(shared::representable(emitted / ere, "ere", celsius)?, thermal_voltage(celsius))
        }
    };
    let junction = Junction {
        exponentials: [first, diode(amount(I02, J02), given.value(N2))?, breakdown],
        law: (bishop.conductance > 0.0).then(|| SharedLaw::new(bishop)),
        shunt,
        photocurrent: amount(IL, JL) * given.suns * warming,
        rs: amount(RS, RS_AREA),
        capacitance: Capacitance::depletion(amount(CJ0, CJ0_AREA), given.value(PHI), given.value(GAMMA)),
        transit_time: given.value(TT),
        area,
        band_gap: activation.energy_at(celsius).unwrap_or(0.0),
        ..Junction::default()
    };
    if let Some(gap) =
        activation.energy.filter(|_| !activation.is_at_reference(celsius) && given.explicit(ERE).is_none())
    {
        let exponentials =
            [at_reference(i01, N1), at_reference(amount(I02, J02), N2), Exponential::default()];
        let rated = Junction { exponentials, shunt, ..Junction::default() };
        let light = amount(IL, JL) * if given.suns > 0.0 { given.suns } else { 1.0 };
        let (current, most) =
            if light > 0.0 { (light, gap) } else { (DARK_CURRENT_DENSITY * area, DARK_GAPS * gap) };
        if rated.diodes().next().is_some() && rated.voltage_for(current) > most {
            let message = "this junction's voltage is above its `eg`, so it wrongly rises with heat; if it lumps \
                           several junctions in series, `eg` is the sum of their gaps, and `deg_dt` and `xti` are \
                           sums too (60 silicon cells: `eg = \"60 * 1.12\"`, `xti = 180`); if not, check its \
                           saturation current and ideality";
            warnings.push(Remark::new("eg", message));
        }
    }
    Ok(Device::Junction(junction))
}

/// What `unit`, a diode of 1 A, is multiplied by to take all that `rest` leaves at `voc`.
fn saturation_for(
    voc: f64,
    rest: &Junction,
    unit: Exponential,
    gap: Option<f64>,
    warnings: &mut Vec<Remark>,
) -> Result<f64, Remark> {
    if rest.photocurrent <= 0.0 {
        return Err(Remark::new(
            "voc",
            "`voc` needs a photocurrent at `t_ref`: give `jl` or `il`, or an `eqe` that takes in some of the spectrum",
        ));
    }
    let left = -rest.current(voc).value;
    if left <= 0.0 {
        let most = rounded(find_root(|u| rest.current(u).value.min(f64::MAX), 0.0, voc, 1e-9));
        let message = format!(
            "its second diode and its shunt alone hold Voc to {most} V; lower `voc` or `i02`, or raise `rsh`"
        );
        return Err(Remark::new("voc", message));
    }
    if let Some(gap) = gap.filter(|gap| voc >= *gap) {
        warnings.push(Remark::new(
            "voc",
            format!("`voc` is above the gap of {} eV, which no single junction reaches", rounded(gap)),
        ));
    }
    Some(left / unit.at(voc).value).filter(|amperes| *amperes > 1e-280).ok_or_else(|| {
        Remark::new(
            "voc",
            "`voc` is too high for one junction; for several in series, `n1` is the sum of their idealities",
        )
    })
}

/// What avalanche adds to the shunt current: `conductance·U·(1 − U/vbr)^(−m)`.
#[derive(Clone, Debug, PartialEq)]
struct Bishop {
    conductance: f64,
    vbr: f64,
    m: f64,
}

impl Law for Bishop {
    fn current(&self, u: f64) -> Tangent {
        let room = 1.0 - u / self.vbr;
        let gain = self.conductance * room.powf(-self.m);
        Tangent { value: u * gain, slope: gain * (1.0 + self.m * u / (self.vbr * room)) }
    }

    fn domain(&self) -> Range<f64> {
        self.vbr..f64::INFINITY
    }

    /// Just short of the pole it goes on along a steep line, on which ngspice's iteration comes back.
    fn behavioural(&self) -> Option<Behavioural> {
        let Self { conductance, vbr, m } = *self;
        let edge = 1e-10f64.powf(1.0 / m).max(1e-9);
        let current = Expression {
            text: "#*U*pow(max(1+U/#,#),-#)*(1+#*max(#-U/#,0))".into(),
            numbers: vec![conductance, -vbr, edge, m, m / edge, edge - 1.0, -vbr],
        };
        Some(Behavioural { current, charge: None })
    }
}
