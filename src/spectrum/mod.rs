//! Photocurrent from a quantum efficiency and a spectrum: jl = q ∫ EQE(λ)·φ(λ) dλ.

mod eqe;
mod file;
mod planck;
mod series;
mod table;

use std::path::Path;
use std::sync::{Arc, LazyLock};

pub(crate) use eqe::Eqe;
pub(crate) use series::Spectra;
pub(crate) use table::Table;

use crate::error::Result;
use crate::tables::heading::Heading;
use crate::units::constants::{CHARGE, LIGHT_SPEED, PLANCK};
use crate::units::headings::Dimension;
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
    /// What the source is multiplied by: an emissivity, a filter.
    factors: Vec<Arc<Table>>,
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
    /// A wavelength, and the W/cm² at it.
    Line(f64, f64),
}

/// A share of the light against wavelength, such as an emissivity, from a file.
pub(crate) struct Share {
    pub table: Arc<Table>,
    pub notes: Vec<String>,
}

impl Share {
    /// Beyond its ends it keeps their values.
    pub(crate) fn read(path: &Path, kind: ShareKind) -> Result<Self> {
        file::share(&crate::tables::read(path)?, &path.display().to_string(), kind)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ShareKind {
    Emissivity,
    Transmittance,
    Reflectance,
}

impl ShareKind {
    const ALL: [Self; 3] = [Self::Emissivity, Self::Transmittance, Self::Reflectance];

    pub(crate) fn name(self) -> &'static str {
        ["emissivity", "transmittance", "reflectance"][self as usize]
    }

    /// By Kirchhoff's law an absorptance is an emissivity.
    fn is_named(self, heading: &Heading) -> bool {
        heading
            .has_stem([&["emis", "emitt", "ε", "eps", "absorpt"][..], &["transm"], &["refl"]][self as usize])
    }

    /// `T (K)` is a temperature.
    fn is_lettered(self, heading: &Heading) -> bool {
        heading.has_word(&[&self.name()[..1]])
            && heading.unit.is_none_or(|unit| unit.dimension == Dimension::Fraction)
            && !heading.has_word(&["c", "k"])
    }
}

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
        Some(Self { whole_power, ..Self::new(Source::Table(REFERENCE[index].clone())) })
    }

    fn new(source: Source) -> Self {
        Self { source, factors: Vec::new(), whole_power: None, notes: Vec::new() }
    }

    /// The first spectrum in a file.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        file::spectrum(&crate::tables::read(path)?, &path.display().to_string())
    }

    /// A grey radiator that fills `view_factor` of the cell's hemisphere.
    pub(crate) fn blackbody(kelvin: f64, emissivity: f64, view_factor: f64) -> Self {
        Self::new(Source::BlackBody(BlackBody { kelvin, dilution: emissivity * view_factor }))
    }

    pub(crate) fn laser(nanometres: f64, irradiance: f64) -> Self {
        Self::new(Source::Line(nanometres, irradiance))
    }

    pub(crate) fn times(mut self, factor: Arc<Table>) -> Self {
        self.factors.push(factor);
        self
    }

    /// W/cm².
    pub(crate) fn power(&self) -> f64 {
        self.whole_power.unwrap_or_else(|| self.integral(&[], |_| 1.0))
    }

    /// The W/cm² that a cell takes in: all above `eg` eV, and what it does not reflect below.
    pub(crate) fn absorbed(&self, eg: f64, reflectance: &Table) -> f64 {
        let beyond = self.power() - self.integral(&[], |_| 1.0);
        let reflected = self.integral(&[&Table::band(EV_NM / eg, f64::MAX, 1.0), reflectance], |_| 1.0);
        self.power() - reflected - beyond * reflectance.0[reflectance.0.len() - 1].1
    }

    /// A/cm², of a cell behind others that each pass what they do not convert.
    pub(crate) fn photocurrent(&self, eqe: &Table, above: &[Table]) -> f64 {
        let passed = Vec::from_iter(above.iter().map(Table::complement));
        self.integral(&Vec::from_iter([eqe].into_iter().chain(&passed)), |wavelength| wavelength / EV_NM)
    }

    /// ∫ light·tables·weight dλ.
    fn integral(&self, tables: &[&Table], weight: impl Fn(f64) -> f64) -> f64 {
        let mut all = Vec::from_iter(self.factors.iter().map(Arc::as_ref).chain(tables.iter().copied()));
        match &self.source {
            Source::Table(table) => {
                all.push(table);
                table::sum_over_pieces(&all, |piece| piece.gauss(&weight))
            }
            Source::BlackBody(body) => table::sum_over_pieces(&all, |piece| {
                body.integral(piece.from, piece.to, |at| piece.at(at) * weight(at))
            }),
            &Source::Line(at, irradiance) => table::sum_over_pieces(&all, |piece| {
                if piece.from < at && at <= piece.to { irradiance * piece.at(at) * weight(at) } else { 0.0 }
            }),
        }
    }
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
        assert!(
            (Spectrum::builtin("am0").unwrap().absorbed(0.3, &Table::constant(1.0)) * 1e4 - 1347.93).abs()
                < 0.01
        );
        assert!(Spectrum::builtin("am2").is_none());
    }

    #[test]
    fn ideal_absorbers_reach_the_known_limits_under_am15g() {
        let sun = Spectrum::builtin("am1.5g").unwrap();
        for (eg, milliamps) in [(1.12, 43.8), (1.34, 35.0)] {
            let jl = sun.photocurrent(&Table::above(eg, 1.0), &[]) * 1e3;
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
            let jl = Spectrum::blackbody(kelvin, 1.0, 1.0).photocurrent(&Table::above(eg, 0.8), &[]);
            assert!((jl / (0.8 * CHARGE * photons * 1e-4) - 1.0).abs() < 1e-9, "{kelvin} K, {eg} eV");
        }
    }
}
