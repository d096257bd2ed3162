//! A band gap against temperature.

use crate::units::constants::ZERO_CELSIUS;

pub(super) const MATERIALS: &[&str] = &["GaAs", "InP", "GaSb", "InAs", "Ge", "Si", "GaInP", "InGaAs"];

/// Varshni's Eg(0) in eV, α in eV/K and β in K: Vurgaftman's (III-V) and Levinshtein's (IV) values, as Solcore
/// tabulates them. The two alloys are straight lines through 1.917 and 0.737 eV at 300 K.
const VARSHNI: [[f64; 3]; 8] = [
    [1.519, 0.5405e-3, 204.0],
    [1.4236, 0.363e-3, 162.0],
    [0.812, 0.417e-3, 140.0],
    [0.417, 0.276e-3, 93.0],
    [0.742, 0.48e-3, 235.0],
    [1.17, 0.473e-3, 636.0],
    [1.917 + 300.0 * 0.461e-3, 0.461e-3, 0.0],
    [0.737 + 300.0 * 0.351e-3, 0.351e-3, 0.0],
];

/// As a device's keys give it. What is not given is NaN.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub eg: f64,
    pub deg_dt: f64,
    /// Its place among `MATERIALS`.
    pub material: f64,
    pub t_ref: f64,
}

impl Gap {
    fn of_material(self, celsius: f64) -> Option<f64> {
        let ([eg0, alpha, beta], kelvin) =
            (VARSHNI[(!self.material.is_nan()).then_some(self.material as usize)?], celsius + ZERO_CELSIUS);
        Some(eg0 - alpha * kelvin * kelvin / (kelvin + beta))
    }

    /// At `t_ref`.
    pub fn rated(self) -> Option<f64> {
        Some(self.eg).filter(|eg| !eg.is_nan()).or_else(|| self.of_material(self.t_ref))
    }

    /// Eg(T) − Eg(`t_ref`).
    pub fn shift(self, celsius: f64) -> f64 {
        match self.of_material(celsius).zip(self.of_material(self.t_ref)) {
            Some((here, rated)) => here - rated,
            None if self.deg_dt.is_nan() => 0.0,
            None => self.deg_dt * (celsius - self.t_ref),
        }
    }
}
