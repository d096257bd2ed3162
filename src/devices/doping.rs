//! What a tunnel junction's doping implies: by Babar's Table I, or by Kane's two-band tunnelling.

use std::f64::consts::PI;

use super::Remark;
use crate::units::constants::{
    CHARGE, ELECTRON_MASS, PLANCK, VACUUM_PERMITTIVITY, ZERO_CELSIUS, thermal_voltage,
};

pub(super) const MATERIAL_NAMES: &[&str] = &["GaAs", "Ge"];

pub(super) struct Material {
    name: &'static str,
    pub bands: Bands,
    /// Peak current over valley current.
    pub ratio: f64,
    /// Intrinsic density at 300 K, cm⁻³, chosen to reproduce the table's forward voltages.
    intrinsic: f64,
    /// Doping (cm⁻³), jp (A/cm²), vp (V) and cj0 (F/cm²).
    table: [[f64; 4]; 5],
}

#[derive(Clone, Copy)]
pub(super) struct Bands {
    /// eV.
    pub gap: f64,
    pub permittivity: f64,
    /// The reduced mass of electron and light hole, in electron masses.
    pub mass: f64,
}

pub(super) static MATERIALS: [Material; 2] = [
    Material {
        name: MATERIAL_NAMES[0],
        bands: Bands { gap: 1.42, permittivity: 12.9, mass: 0.0356 },
        ratio: 12.0,
        intrinsic: 1.855e6,
        table: [
            [1.23e15, 0.005, 0.135, 3e-12],
            // 115 mV breaks the trend and is probably a misprint; it is kept as printed.
            [3.23e15, 0.010, 0.115, 8e-12],
            [5.22e15, 0.020, 0.175, 20e-12],
            [8.45e15, 0.050, 0.195, 50e-12],
            [1.37e16, 0.100, 0.205, 100e-12],
        ],
    },
    Material {
        name: MATERIAL_NAMES[1],
        bands: Bands { gap: 0.66, permittivity: 16.2, mass: 0.028 },
        ratio: 6.0,
        intrinsic: 1.98e13,
        table: [
            [2.14e17, 0.005, 0.070, 3e-12],
            [3.15e17, 0.010, 0.080, 8e-12],
            [6.80e17, 0.020, 0.090, 20e-12],
            [1.10e18, 0.050, 0.100, 50e-12],
            [1.33e18, 0.100, 0.110, 100e-12],
        ],
    },
];

/// Acceptor and donor densities, cm⁻³.
#[derive(Clone, Copy)]
pub(super) struct Doping {
    pub na: f64,
    pub nd: f64,
}

impl Doping {
    pub fn mean(self) -> f64 {
        self.na.sqrt() * self.nd.sqrt()
    }

    /// na·nd/(na + nd), which the lighter side decides.
    pub fn reduced(self) -> f64 {
        1.0 / (1.0 / self.na + 1.0 / self.nd)
    }
}

impl Material {
    /// jp, vp and cj0 per area, interpolated in the table.
    pub fn look_up(&self, doping: Doping) -> Result<[f64; 3], Remark> {
        let (density, lowest, highest) = (doping.mean(), self.table[0][0], self.table[4][0]);
        // The margin admits the ends of a logarithmic sweep.
        if density < lowest * (1.0 - 1e-9) || density > highest * (1.0 + 1e-9) {
            let message = format!(
                "a doping of {density:.3e} cm⁻³ is outside the table for {}, {lowest:e} to {highest:e} cm⁻³; for \
                 real dopings use `law = \"kane\"` with the `jp` and `vp` measured at `doping_ref`",
                self.name
            );
            return Err(Remark::new("doping", message));
        }
        let upper = self.table[1..4].partition_point(|row| row[0] < density) + 1;
        let (a, b) = (self.table[upper - 1], self.table[upper]);
        let t = (density / a[0]).ln() / (b[0] / a[0]).ln();
        Ok([a[1] * (b[1] / a[1]).powf(t), a[2] + t * (b[2] - a[2]), a[3] * (b[3] / a[3]).powf(t)])
    }

    /// Vt·ln(na·nd/ni²).
    pub fn forward_voltage(&self, doping: Doping, celsius: f64) -> f64 {
        let (vt, vt_300) = (thermal_voltage(celsius), thermal_voltage(300.0 - ZERO_CELSIUS));
        let ln_ni =
            self.intrinsic.ln() + 1.5 * (vt / vt_300).ln() + 0.5 * self.bands.gap * (1.0 / vt_300 - 1.0 / vt);
        2.0 * vt * (doping.mean().ln() - ln_ni)
    }
}

impl Bands {
    /// The depletion width in metres, with the band gap as the built-in voltage.
    fn width(self, doping: Doping) -> f64 {
        let reduced = 1e6 * doping.reduced();
        (2.0 * self.permittivity * VACUUM_PERMITTIVITY * self.gap / (CHARGE * reduced)).sqrt()
    }

    /// F/cm².
    pub fn capacitance(self, doping: Doping) -> f64 {
        1e-4 * self.permittivity * VACUUM_PERMITTIVITY / self.width(doping)
    }

    /// The peak current goes as exp(−this).
    pub fn opacity(self, doping: Doping) -> f64 {
        let (gap, field, hbar) = (self.gap * CHARGE, self.gap / self.width(doping), PLANCK / (2.0 * PI));
        PI * (self.mass * ELECTRON_MASS).sqrt() * gap * gap.sqrt() / (2.0 * CHARGE * hbar * field)
    }
}
