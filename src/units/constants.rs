//! Physical constants: the exact SI values, and CODATA 2018 for the measured ones.

/// Elementary charge, C.
pub(crate) const CHARGE: f64 = 1.602_176_634e-19;
/// Boltzmann constant, J/K.
pub(crate) const BOLTZMANN: f64 = 1.380_649e-23;
/// Planck constant, J·s.
pub(crate) const PLANCK: f64 = 6.626_070_15e-34;
/// Speed of light, m/s.
pub(crate) const LIGHT_SPEED: f64 = 299_792_458.0;
/// Electron mass, kg.
pub(crate) const ELECTRON_MASS: f64 = 9.109_383_701_5e-31;
/// Vacuum permittivity, F/m.
pub(crate) const VACUUM_PERMITTIVITY: f64 = 8.854_187_812_8e-12;
/// Stefan–Boltzmann constant, W/(cm²·K⁴).
pub(crate) const STEFAN_BOLTZMANN: f64 = 5.670_374_419_184_429e-12;
pub(crate) const NM_PER_CM: f64 = 1e7;
/// 0 °C in kelvin.
pub(crate) const ZERO_CELSIUS: f64 = 273.15;

/// kT/q in volts.
pub(crate) fn thermal_voltage(celsius: f64) -> f64 {
    BOLTZMANN * (celsius + ZERO_CELSIUS) / CHARGE
}
