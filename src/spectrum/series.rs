//! A spectrum for each row of a table.

use std::sync::Arc;

use super::file::to_irradiance;
use super::{Source, Spectrum, Table};
use crate::tables::frame::Frame;
use crate::tables::heading::Heading;
use crate::units::headings::{Dimension, Measure, Per};

/// Sunlight peaks at 2.2 W/(m²·nm), so a higher number is for each µm.
const BRIGHTEST_PER_NM: f64 = 5.0;
/// Bare wavelengths below this are in µm.
const LONGEST_MICROMETRES: f64 = 50.0;

#[derive(Debug)]
pub(crate) struct Spectra {
    frame: Arc<Frame>,
    /// By rising wavelength in nm: that, its column, and the factor to W/(cm²·nm).
    columns: Vec<(f64, usize, f64)>,
    /// What was assumed.
    pub note: Option<String>,
}

impl Spectra {
    /// The columns whose headings are wavelengths.
    pub(crate) fn new(frame: Arc<Frame>, unit: Option<&str>) -> Result<Self, String> {
        let mut wavelengths = Vec::from_iter(
            (0..).zip(&frame.headings).filter_map(|(column, heading)| Some((wavelength(heading)?, column))),
        );
        wavelengths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [_, .., (longest, last)] = wavelengths[..] else {
            return Err(
                "it has no two columns that are headed by a wavelength, as in `400` or `400 nm`".into()
            );
        };
        let is_whole = |unit: &Measure| {
            matches!(unit.dimension, Dimension::WattPerCm2(Some(_)) | Dimension::PhotonFlux(Some(_)))
        };
        let refuse =
            |text: &str| format!("\"{text}\" is no unit of spectral irradiance; write it like \"W/m2/nm\"");
        let given =
            unit.map(|text| Measure::parse(text).filter(is_whole).ok_or_else(|| refuse(text))).transpose()?;
        let stated = given.or(Heading::parse(&frame.headings[last]).unit.filter(is_whole));
        let largest = wavelengths
            .iter()
            .flat_map(|&(_, column)| &frame.columns[column])
            .fold(0.0, |most, value| value.max(most));
        let (width, name) = if largest > BRIGHTEST_PER_NM { (1e3, "µm") } else { (1.0, "nm") };
        let note = stated.is_none().then(|| {
            format!("the spectra were taken as W/(m²·{name}); `spectra_unit` says otherwise, or confirms it")
        });
        let unit = stated.unwrap_or(Measure::new(Dimension::WattPerCm2(Some(Per::Nanometre)), 1e-4 / width));
        let per = match unit.dimension {
            Dimension::WattPerCm2(Some(per)) | Dimension::PhotonFlux(Some(per)) => per,
            _ => Per::Nanometre,
        };
        let column = |(wavelength, column): (f64, usize)| {
            let nanometres = if longest < LONGEST_MICROMETRES { 1e3 * wavelength } else { wavelength };
            (nanometres, column, to_irradiance(nanometres, unit, per))
        };
        Ok(Self { columns: wavelengths.into_iter().map(column).collect(), frame, note })
    }

    pub(crate) fn has(&self, row: usize) -> bool {
        self.columns.iter().all(|&(_, column, _)| !self.frame.columns[column][row].is_nan())
    }

    /// Readings below zero are noise.
    pub(crate) fn of(&self, row: usize) -> Spectrum {
        let point = |&(nanometres, column, factor): &(f64, usize, f64)| {
            (nanometres, factor * self.frame.columns[column][row].max(0.0))
        };
        Spectrum::new(Source::Table(Table(self.columns.iter().map(point).collect())))
    }

    /// Their shortest and longest wavelength, and the share of AM1.5G's power outside those.
    pub(crate) fn coverage(&self) -> [f64; 3] {
        let (from, to) = (self.columns[0].0, self.columns[self.columns.len() - 1].0);
        let inside =
            |sun: Spectrum| sun.clone().times(Arc::new(Table::band(from, to, 1.0))).power() / sun.power();
        [from, to, Spectrum::builtin("am1.5g").map_or(0.0, |sun| 1.0 - inside(sun))]
    }
}

/// Such as `400`, `400 nm (W/m2/nm)` or `wl_0.4`.
fn wavelength(heading: &str) -> Option<f64> {
    let (prefix, rest) = heading.split_at(heading.find(|letter: char| letter.is_ascii_digit())?);
    let (digits, unit) = rest
        .split_at(rest.find(|letter: char| !letter.is_ascii_digit() && letter != '.').unwrap_or(rest.len()));
    let is_named = ["", "wl", "w", "e", "λ", "lambda", "wavelength"]
        .contains(&prefix.trim_end_matches([' ', '_', '=']).to_lowercase().as_str());
    let unit = unit.trim_start_matches([' ', '_']);
    let is_length =
        unit.is_empty() || ["nm", "um", "µm", "μm", "(", "["].iter().any(|start| unit.starts_with(start));
    digits.parse().ok().filter(|value| *value > 0.0 && is_named && is_length)
}
