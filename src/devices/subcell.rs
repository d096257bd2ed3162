//! A photovoltaic junction: two diodes, a photocurrent, a shunt and two laws of reverse breakdown.

use std::ops::Range;

use super::Domain::{Any, Negative, NonNegative, Positive};
use super::param::params;
use super::shared::{self, Activation};
use super::{
    Behavioural, Capacitance, Device, DeviceType, Exponential, Expression, Given, Junction, Law, Loss, Param,
    Remark, Role, SharedLaw, Traits, Wiring,
};
use crate::math::Tangent;
use crate::units::Unit::{Ampere, One, PerKelvin, Second, Volt};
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
    N1 = Param::new("n1", One, Positive, "ideality of the first diode").or(1.0);
    I02, J02 = Param::new("i02", Ampere, NonNegative, "saturation current of the second diode").paired("j02");
    N2 = Param::new("n2", One, Positive, "ideality of the second diode").or(2.0);
    RS, RS_AREA = shared::RS;
    RSH, RSH_AREA = shared::RSH;
    IB, JB = Param::new("ib", Ampere, NonNegative, "amplitude of exponential reverse breakdown").paired("jb");
    B = Param::new("b", Volt, Positive, "reverse voltage over which that breakdown grows e-fold");
    BISHOP_A = Param::new("bishop_a", One, NonNegative, "share of the shunt current that avalanches");
    BISHOP_VBR = Param::new("bishop_vbr", Volt, Negative, "avalanche breakdown voltage").or(-5.5);
    BISHOP_M = Param::new("bishop_m", One, Positive, "avalanche exponent").or(3.28);
    T_REF = shared::T_REF;
    EG = shared::EG;
    DEG_DT = shared::DEG_DT;
    XTI = shared::XTI;
    ALPHA = Param::new("alpha", PerKelvin, Any, "relative change of the photocurrent with temperature").or(0.0);
    CJ0, CJ0_AREA = shared::CJ0;
    PHI = shared::PHI;
    GAMMA = shared::GAMMA;
    TT = Param::new("tt", Second, NonNegative, "transit time: diffusion charge over diode current");
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (area, celsius) = (given.value(AREA), given.temperature);
    let amount = |absolute, per_area| given.amount(absolute, per_area, area).unwrap_or(0.0);
    let activation = Activation {
        key: "eg",
        energy: given.explicit(EG),
        slope: given.value(DEG_DT),
        exponent: given.value(XTI),
        t_ref: given.value(T_REF),
    };
    let diode = |current, ideality: f64| {
        Ok(Exponential::new(
            activation.scale(current, ideality, celsius)?,
            ideality * thermal_voltage(celsius),
        ))
    };

    let ib = amount(IB, JB);
    if ib > 0.0 && given.explicit(B).is_none() {
        return Err(Remark::new(
            given.name_of(IB, JB),
            "reverse breakdown also needs `b`, such as `b = 0.27`",
        ));
    }
    if given.amount(IB, JB, area).is_none() {
        given.warn_of_idle(&[B], "`ib` or `jb`", warnings);
    }
    if given.explicit(BISHOP_A).is_none() {
        given.warn_of_idle(&[BISHOP_VBR, BISHOP_M], "`bishop_a`", warnings);
    }
    if [JL, J01, J02, RS_AREA, RSH_AREA, JB, CJ0_AREA].into_iter().all(|key| given.explicit(key).is_none()) {
        given.warn_of_idle(&[AREA], "an amount per area, such as `jl`", warnings);
    }
    if amount(IL, JL) > 0.0 && [I01, J01, I02, J02].into_iter().all(|key| given.explicit(key).is_none()) {
        let message = "this subcell has no diode to limit its voltage; give it `i01` or `j01`";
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
    let junction = Junction {
        exponentials: [
            diode(amount(I01, J01), given.value(N1))?,
            diode(amount(I02, J02), given.value(N2))?,
            Exponential::new(-ib, -given.value(B)),
        ],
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
    if let Some(gap) = activation.energy.filter(|_| !activation.is_at_reference(celsius)) {
        let at_reference = |current, ideality| {
            Exponential::new(current, given.value(ideality) * thermal_voltage(activation.t_ref))
        };
        let exponentials =
            [at_reference(amount(I01, J01), N1), at_reference(amount(I02, J02), N2), Exponential::default()];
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

/// What avalanche adds to the shunt current: `conductance·U·(1 − U/vbr)^(−m)`.
#[derive(Debug, PartialEq)]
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
