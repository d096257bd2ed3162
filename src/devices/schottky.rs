//! A Schottky diode by thermionic emission, as in Spectrolab's application note 0902.

use super::Domain::{NonNegative, Positive};
use super::param::params;
use super::shared::{self, Activation, representable};
use super::{
    Capacitance, Device, DeviceType, Exponential, Given, Junction, Loss, Param, Remark, Traits, Wiring,
};
use crate::units::Unit::{Ampere, ElectronVolt, One, Richardson};
use crate::units::constants::{ZERO_CELSIUS, thermal_voltage};

pub(super) static TYPE: DeviceType = DeviceType {
    name: "schottky",
    nodes: ["anode", "cathode"],
    summary: "A Schottky bypass diode",
    traits: Traits { feels_heat: true, wiring: Wiring::Rectifier, loss: Loss::Bypass, ..Traits::PLAIN },
    params: PARAMS,
    circuit_params: &[],
    build,
};

params! {
    AREA = shared::AREA;
    RICHARDSON = Param::new("richardson", Richardson, Positive, "effective Richardson constant").replaces(&["is", "js"]);
    BARRIER = Param::new("barrier", ElectronVolt, Positive, "barrier height");
    IS, JS = Param::new("is", Ampere, NonNegative, "saturation current at t_ref, in place of richardson").paired("js");
    N = Param::new("n", One, Positive, "ideality").or(1.0);
    RS, RS_AREA = shared::RS;
    RSH, RSH_AREA = shared::RSH;
    T_REF = shared::T_REF;
    CJ0, CJ0_AREA = shared::CJ0;
    PHI = shared::PHI;
    GAMMA = shared::GAMMA;
}

fn build(given: &Given, _: &mut Vec<Remark>) -> Result<Device, Remark> {
    let (area, celsius) = (given.value(AREA), given.temperature);
    let (vt, barrier) = (thermal_voltage(celsius), given.explicit(BARRIER));
    let saturation = match (given.amount(IS, JS, area), given.explicit(RICHARDSON), barrier) {
        (Some(current), ..) => Activation {
            key: "barrier",
            energy: barrier,
            slope: 0.0,
            exponent: 2.0,
            t_ref: given.value(T_REF),
        }
        .scale(current, 1.0, celsius)?,
        (None, Some(richardson), Some(barrier)) => {
            let current = area * richardson * (celsius + ZERO_CELSIUS).powi(2) * (-barrier / vt).exp();
            representable(current, "barrier", celsius)?
        }
        _ => {
            return Err(Remark::new(
                "is",
                "a schottky needs either `is`, or both `richardson` and `barrier`",
            ));
        }
    };
    let cj0 = given.amount(CJ0, CJ0_AREA, area).unwrap_or(0.0);
    let mut junction = Junction {
        terminal_shunt: given.amount(RSH, RSH_AREA, area).map_or(0.0, f64::recip),
        rs: given.amount(RS, RS_AREA, area).unwrap_or(0.0),
        capacitance: Capacitance::depletion(cj0, given.value(PHI), given.value(GAMMA)),
        area,
        ..Junction::default()
    };
    junction.exponentials[0] = Exponential::new(saturation, given.value(N) * vt);
    Ok(Device::Junction(junction))
}
