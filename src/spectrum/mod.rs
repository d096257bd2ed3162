//! Photocurrent from a quantum efficiency and a spectrum: jl = q ∫ EQE(λ)·φ(λ) dλ.

mod file;
mod planck;

use std::path::Path;
use std::sync::LazyLock;

use crate::error::Result;
use crate::units::constants::{CHARGE, LIGHT_SPEED, PLANCK};
use planck::BlackBody;

/// A photon's energy in eV times its wavelength in nm.
const EV_NM: f64 = PLANCK * LIGHT_SPEED / CHARGE * 1e9;
/// W/cm² of one sun, where no spectrum is named.
pub(crate) const ONE_SUN: f64 = 0.1;
/// W/cm² of AM0 by ASTM E490. Its table here stops at 4 µm, and holds 1.3 % less.
const SOLAR_CONSTANT: f64 = 0.13661;

/// The light that falls on a cell at one sun.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    source: Source,
    /// W/cm² in all, if the source is cut short.
    whole_power: Option<f64>,
    /// What the reader assumed or left out.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
enum Source {
    /// W/(cm²·nm).
    Table(Table),
    BlackBody(BlackBody),
}

/// External quantum efficiency against wavelength; zero outside its range.
#[derive(Clone, Debug)]
pub(crate) struct Eqe {
    table: Table,
    /// What the reader assumed or left out.
    pub notes: Vec<String>,
    /// How many EQE columns its file has.
    pub choices: usize,
}

/// Values against rising wavelength in nm, joined by straight lines. It has two points or more.
#[derive(Clone, Debug)]
struct Table(Vec<(f64, f64)>);

/// The columns of the ASTM G173-03 table, in the order of `Spectrum::BUILTIN`.
static REFERENCE: LazyLock<[Table; 3]> = LazyLock::new(|| {
    let rows = include_str!("astm-g173.csv").lines().filter(|line| !line.starts_with('#'));
    let rows: Vec<Vec<f64>> = rows.map(|row| row.split(',').flat_map(str::parse).collect()).collect();
    [2, 3, 1].map(|column| Table(rows.iter().map(|row| (row[0], row[column] * 1e-4)).collect()))
});

impl Spectrum {
    pub(crate) const BUILTIN: [&str; 3] = ["am1.5g", "am1.5d", "am0"];

    /// One of `BUILTIN`, in any letter case.
    pub(crate) fn builtin(name: &str) -> Option<Self> {
        let index = Self::BUILTIN.iter().position(|known| known.eq_ignore_ascii_case(name))?;
        let whole_power = (Self::BUILTIN[index] == "am0").then_some(SOLAR_CONSTANT);
        Some(Self { source: Source::Table(REFERENCE[index].clone()), whole_power, notes: Vec::new() })
    }

    /// The first spectrum in a file.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        file::spectrum(&crate::tables::read(path)?, &path.display().to_string())
    }

    /// A grey radiator that fills `view_factor` of the cell's hemisphere.
    pub(crate) fn blackbody(kelvin: f64, emissivity: f64, view_factor: f64) -> Self {
        let body = BlackBody { kelvin, dilution: emissivity * view_factor };
        Self { source: Source::BlackBody(body), whole_power: None, notes: Vec::new() }
    }

    /// W/cm².
    pub(crate) fn power(&self) -> f64 {
        self.whole_power.unwrap_or_else(|| self.power_above(0.0))
    }

    /// The W/cm² that photons above `eg` eV carry.
    pub(crate) fn power_above(&self, eg: f64) -> f64 {
        let edge = EV_NM / eg;
        match &self.source {
            Source::Table(table) => table.integral_with(&Table::flat(1.0, edge), |_| 1.0),
            Source::BlackBody(body) => body.integral(0.0, edge, |_| 1.0),
        }
    }
}

impl Eqe {
    /// The `column`-th EQE column of a file, counted from 1.
    pub(crate) fn read(path: &Path, column: usize) -> Result<Self> {
        file::eqe(&crate::tables::read(path)?, &path.display().to_string(), column)
    }

    /// `value` above `eg` eV, and zero below.
    pub(crate) fn flat(value: f64, eg: f64) -> Self {
        Self { table: Table::flat(value, EV_NM / eg), notes: Vec::new(), choices: 1 }
    }
}

/// A/cm².
pub(crate) fn photocurrent(eqe: &Eqe, spectrum: &Spectrum) -> f64 {
    let amperes_per_watt = |wavelength: f64| wavelength / EV_NM;
    match &spectrum.source {
        Source::Table(table) => table.integral_with(&eqe.table, amperes_per_watt),
        Source::BlackBody(body) => (eqe.table.0.windows(2))
            .map(|ends| body.integral(ends[0].0, ends[1].0, |at| between(ends, at) * amperes_per_watt(at)))
            .sum(),
    }
}

impl Table {
    fn flat(value: f64, edge: f64) -> Self {
        Self(vec![(0.0, value), (edge.min(f64::MAX), value)])
    }

    /// ∫ self·other·weight dλ where both are defined. On the union of the grids the integrand is
    /// a cubic if `weight` is linear, so Simpson's rule is exact.
    fn integral_with(&self, other: &Self, weight: impl Fn(f64) -> f64) -> f64 {
        let (mut ours, mut theirs) = (self.0.windows(2).peekable(), other.0.windows(2).peekable());
        let mut sum = 0.0;
        while let (Some(&a), Some(&b)) = (ours.peek(), theirs.peek()) {
            let (from, to) = (a[0].0.max(b[0].0), a[1].0.min(b[1].0));
            if from < to {
                let at = |wavelength| between(a, wavelength) * between(b, wavelength) * weight(wavelength);
                sum += (to - from) * (at(from) + 4.0 * at(from.midpoint(to)) + at(to)) / 6.0;
            }
            if a[1].0 < b[1].0 {
                ours.next()
            } else {
                theirs.next()
            };
        }
        sum
    }
}

fn between(ends: &[(f64, f64)], at: f64) -> f64 {
    let ((x0, y0), (x1, y1)) = (ends[0], ends[1]);
    y0 + (y1 - y0) * ((at - x0) / (x1 - x0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reference_spectra_carry_their_published_power() {
        for (name, watts) in [("AM1.5G", 1000.37), ("am1.5d", 900.14), ("am0", 1366.1)] {
            let power = Spectrum::builtin(name).unwrap().power() * 1e4;
            assert!((power - watts).abs() < 0.01, "{name}: {power}");
        }
        // What lies beyond the table is below every gap.
        assert!((Spectrum::builtin("am0").unwrap().power_above(0.3) * 1e4 - 1347.93).abs() < 0.01);
        assert!(Spectrum::builtin("am2").is_none());
    }

    #[test]
    fn ideal_absorbers_reach_the_known_limits_under_am15g() {
        let sun = Spectrum::builtin("am1.5g").unwrap();
        for (eg, milliamps) in [(1.12, 43.8), (1.34, 35.0)] {
            let jl = photocurrent(&Eqe::flat(1.0, eg), &sun) * 1e3;
            assert!((jl - milliamps).abs() < 0.1, "{eg} eV: {jl}");
        }
    }

    #[test]
    fn a_black_body_follows_stefan_and_boltzmann() {
        for kelvin in [300.0_f64, 1312.0, 5800.0] {
            let expected = 0.45 * 5.670_374_419e-12 * kelvin.powi(4);
            assert!((Spectrum::blackbody(kelvin, 0.9, 0.5).power() / expected - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_black_body_matches_the_series_for_its_photons() {
        use crate::units::constants::BOLTZMANN;
        for (kelvin, eg) in [(1312.0, 0.6), (300.0, 2.0), (5800.0, 0.3)] {
            let (kt, x) = (BOLTZMANN * kelvin, eg * CHARGE / (BOLTZMANN * kelvin));
            let term = |n: f64| (-n * x).exp() * (x * x / n + 2.0 * x / (n * n) + 2.0 / n.powi(3));
            let photons = std::f64::consts::TAU * kt.powi(3) / (PLANCK.powi(3) * LIGHT_SPEED.powi(2))
                * (1..200).map(|n| term(n.into())).sum::<f64>();
            let jl = photocurrent(&Eqe::flat(0.8, eg), &Spectrum::blackbody(kelvin, 1.0, 1.0));
            assert!((jl / (0.8 * CHARGE * photons * 1e-4) - 1.0).abs() < 1e-9, "{kelvin} K, {eg} eV");
        }
    }
}
