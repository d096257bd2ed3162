//! EQE and spectrum files: which columns hold them, and in what units.

use super::{EV_NM, Eqe, Share, ShareKind, Source, Spectrum, Table};
use crate::error::{Error, Result};
use crate::math::least_squares::{extent, median};
use crate::measured::sweeps;
use crate::tables::heading::Heading;
use crate::tables::{Block, Column, Pairs, Sheet, passed_over, unstored_formula};
use crate::units::constants::CHARGE;
use crate::units::format::rounded;
use crate::units::headings::{Dimension, Measure, Per};

const WAVELENGTH_STEMS: [&str; 6] = ["wavel", "lambda", "λ", "wellenl", "longueur", "波长"];
const WAVELENGTH_WORDS: [&str; 4] = ["wl", "wvl", "wvlgth", "wave"];
const ENERGY_WORDS: [&str; 4] = ["energy", "energie", "hv", "hν"];
const EQE_WORDS: [&str; 4] = ["eqe", "qe", "ipce", "external"];
const IRRADIANCE_STEMS: [&str; 4] = ["irradian", "spectr", "intensit", "flux"];
const RELATIVE_WORDS: [&str; 10] =
    ["counts", "cts", "cps", "au", "arb", "arbitrary", "rel", "relative", "normalized", "normalised"];
/// Columns that accompany a measurement but are not it.
const SIDE_STEMS: [&str; 11] =
    ["iqe", "internal", "reflect", "transm", "integr", "cumul", "err", "std", "phase", "time", "temp"];
/// No quantum efficiency is this high, so a column that exceeds it is in percent.
const LARGEST_FRACTION: f64 = 2.0;
/// A working cell's EQE peaks above this; a lock-in's signal seldom does.
const LEAST_PEAK: f64 = 0.1;
const SIGNAL_STEMS: [&str; 8] = ["signal", "raw", "ref", "monitor", "lock", "curr", "volt", "power"];
/// The sun's W/(m²·nm) is near 1 and its W/(m²·µm) near 1000.
const LARGEST_PER_NM: f64 = 200.0;
/// A table with nothing between these wavelengths in nm has the wrong unit.
const USEFUL_LIGHT: (f64, f64) = (200.0, 20_000.0);
/// Bare wavelengths that all lie above this could be in Å.
const LARGEST_FIRST_NM: f64 = 2000.0;

/// The eV of one cm⁻¹.
const WAVENUMBER: Measure = Measure::new(Dimension::ElectronVolt, EV_NM * 1e-7);

/// A column with all that its headings say.
struct Labelled<'a> {
    column: &'a Column,
    heading: Heading,
}

/// A column of values against wavelength.
struct Series<'a> {
    label: Labelled<'a>,
    /// Wavelength in nm, and the value as written.
    points: Vec<(f64, f64)>,
    /// The unit of the file's own axis.
    axis: Measure,
    /// How many columns there were to choose from.
    choices: usize,
    notes: Vec<String>,
}

pub(super) fn eqe(sheets: &[Sheet], file: &str, column: usize) -> Result<Eqe> {
    weighed_eqe(sheets, file, column).map_err(|error| unstored_formula(sheets).unwrap_or(error))
}

pub(super) fn spectrum(sheets: &[Sheet], file: &str) -> Result<Spectrum> {
    first_spectrum(sheets, file).map_err(|error| unstored_formula(sheets).unwrap_or(error))
}

pub(super) fn share(sheets: &[Sheet], file: &str, kind: ShareKind) -> Result<Share> {
    /// A share above this is no noise on 100 %.
    const MOST: f64 = 1.05;
    let (blocks, notes) = blocks(sheets, file)?;
    let kind_of = |heading: &Heading| {
        ShareKind::ALL.into_iter().find(|kind| kind.is_named(heading) || kind.is_lettered(heading))
    };
    let is_density =
        |heading: &Heading| heading.has_stem(&["absorban"]) || heading.has_word(&["od", "abs", "density"]);
    let wanted: [Wanted; 4] =
        [&|heading| kind.is_named(heading), &|heading| kind.is_lettered(heading), &is_density, &|heading| {
            kind_of(heading).is_some()
        }];
    let Series { label, mut points, choices, mut notes, .. } =
        series(&blocks, notes, file, 1, (&wanted, true))?;
    if !wanted[..2].iter().any(|is| is(&label.heading)) && wanted[2..].iter().any(|is| is(&label.heading)) {
        if kind != ShareKind::Transmittance || !is_density(&label.heading) {
            let (title, name) = (label.column.title(), kind.name());
            return Err(Error::input(format!(
                "{file}: it holds `{title}`, and no {name}; convert it, and head it `{name}`"
            )));
        }
        points.iter_mut().for_each(|point| point.1 = 10f64.powf(-point.1.max(0.0)));
    }
    let (largest, number) =
        (points.iter().fold(0.0, |most, point| point.1.max(most)), label.column.index + 1);
    let stated =
        label.heading.unit.filter(|unit| unit.dimension == Dimension::Fraction).map(|unit| unit.scale);
    let is_percent = label.heading.name.contains('%') || largest > LARGEST_FRACTION;
    let scale = stated.unwrap_or(if is_percent { 0.01 } else { 1.0 });
    if scale * largest > MOST {
        let largest = rounded(scale * largest);
        return Err(Error::input(format!(
            "{file}: column {number} reaches {largest}, but a share of the light is at most 1"
        )));
    }
    notes.extend(
        (choices > 1).then(|| format!("{file}: of {choices} columns the first was taken, column {number}")),
    );
    let table = Table(points.into_iter().map(|(at, value)| (at, (scale * value).clamp(0.0, 1.0))).collect());
    Ok(Share { table: table.held().into(), notes })
}

fn in_amperes_per_watt(heading: &Heading) -> bool {
    heading.unit.is_some_and(|unit| unit.dimension == Dimension::AmperePerWatt)
}

/// Where no heading names the EQE, the first column gives way to the only one that could be it.
fn weighed_eqe(sheets: &[Sheet], file: &str, column: usize) -> Result<Eqe> {
    /// So many other columns are tried.
    const TRIED: usize = 32;
    let (blocks, notes) = blocks(sheets, file)?;
    let wanted: [Wanted; 2] = [&|heading| heading.has_word(&EQE_WORDS), &in_amperes_per_watt];
    let read = |column: usize| series(&blocks, notes.clone(), file, column, (&wanted, false));
    let mut asked = read(column)?;
    let is_named = wanted.iter().any(|is| is(&asked.label.heading));
    // A lamp's monitor is recorded to divide the signal by, which is then still to be done.
    let is_monitor = |column: &Column| column.heading().has_stem(&["monitor"]);
    let is_undivided = blocks.iter().flat_map(|block| &block.columns).any(|other| {
        other.index == asked.label.column.index + 1 && is_monitor(other) && asked.label.heading.unit.is_none()
    });
    if is_named || (asked.could_be_eqe() && !is_undivided) {
        return efficiency(asked, file);
    }
    let others = (1..=asked.choices.min(TRIED)).filter_map(|other| Some((other, read(other).ok()?)));
    let mut others = Vec::from_iter(others.filter(|(_, other)| other.could_be_eqe()));
    others.retain(|(other, _)| *other != column);
    let doubt =
        format!("{file}: column {} looks like a raw signal, not an EQE", asked.label.column.index + 1);
    // A weak subcell is in the same unit as its neighbours, and is not headed as a signal.
    let is_signal = |other: &Series| {
        asked.label.is_signal()
            || is_undivided
            || (other.peak() > LARGEST_FRACTION && asked.peak() < LEAST_PEAK)
            || asked.peak() < 0.01 * LEAST_PEAK
    };
    if column == 1 && others.len() == 1 && is_signal(&others[0].1) {
        let (choice, mut other) = others.remove(0);
        let place = other.label.column.index + 1;
        other.notes.push(format!(
            "{doubt}, so column {place} was taken; `eqe = {{ file, column = {choice} }}` chooses it without this warning"
        ));
        return efficiency(Series { choices: 1, ..other }, file);
    }
    asked.notes.push(format!(
        "{doubt}; head it `EQE` if it is one, or choose another with `eqe = {{ file, column }}`"
    ));
    efficiency(asked, file)
}

impl Series<'_> {
    fn peak(&self) -> f64 {
        self.points.iter().fold(0.0, |most, point| point.1.max(most))
    }

    /// As a fraction or as percent.
    fn could_be_eqe(&self) -> bool {
        (LEAST_PEAK..100.0 * LARGEST_FRACTION).contains(&self.peak()) && !self.label.is_signal()
    }
}

fn efficiency(series: Series, file: &str) -> Result<Eqe> {
    let Series { label, mut points, mut notes, choices, .. } = series;
    let largest = points.iter().fold(0.0, |most, point| point.1.max(most));
    let (unit, is_response) = (label.heading.unit, in_amperes_per_watt(&label.heading));
    if !is_response && label.is_no_efficiency() {
        return Err(Error::input(format!(
            "{file}: column {} is \"{}\", which is no quantum efficiency; head it `EQE`, `EQE (%)` or `SR (A/W)`",
            label.column.index + 1,
            label.column.title()
        )));
    }
    let scale = match unit {
        Some(unit) if is_response || unit.dimension == Dimension::Fraction => unit.scale,
        _ if label.heading.name.contains('%') => 0.01,
        _ if largest > LARGEST_FRACTION => {
            notes.push(format!("{file}: the EQE reaches {largest:.1}, so it was taken as percent"));
            0.01
        }
        _ => 1.0,
    };
    for (wavelength, value) in &mut points {
        *value *= if is_response { scale * EV_NM / *wavelength } else { scale };
    }
    let highest = points.iter().fold(0.0, |most, point| point.1.max(most));
    if highest <= 0.0 || highest > LARGEST_FRACTION {
        return Err(Error::input(format!(
            "{file}: column {} peaks at {highest:.3} as a fraction, which is no quantum efficiency; \
             choose another with `eqe = {{ file, column }}`, or head it `EQE` or `EQE (%)`",
            label.column.index + 1
        )));
    }
    if scale == 0.01 && largest <= 1.0 {
        notes.push(format!("{file}: the EQE is headed as percent but stays below 1 %; is it a fraction?"));
    }
    Ok(Eqe { table: Table(points), notes, choices })
}

/// The factor to W/(cm²·nm) at a wavelength, from power or photons in `unit` for each `per`.
pub(super) fn to_irradiance(nanometres: f64, unit: Measure, per: Per) -> f64 {
    let energy = EV_NM / nanometres;
    let joules = if matches!(unit.dimension, Dimension::PhotonFlux(_)) { energy * CHARGE } else { 1.0 };
    unit.scale * joules * if per == Per::ElectronVolt { energy / nanometres } else { 1.0 }
}

fn first_spectrum(sheets: &[Sheet], file: &str) -> Result<Spectrum> {
    let (blocks, notes) = blocks(sheets, file)?;
    let is_light =
        |unit: Measure| matches!(unit.dimension, Dimension::WattPerCm2(_) | Dimension::PhotonFlux(_));
    let is_wanted =
        |heading: &Heading| heading.has_stem(&IRRADIANCE_STEMS) || heading.unit.is_some_and(is_light);
    let Series { label, mut points, axis, choices, mut notes } =
        series(&blocks, notes, file, 1, (&[&is_wanted], false))?;
    if choices > 1 {
        let (number, name) = (label.column.index + 1, &label.heading.name);
        let name = if name.is_empty() { String::new() } else { format!(" \"{name}\"") };
        notes.push(format!("{file}: of {choices} spectra the first was taken, column {number}{name}"));
    }
    if axis == WAVENUMBER {
        return Err(Error::input(format!(
            "{file}: a spectrum against wavenumber is not read; give it for each nm, µm or eV"
        )));
    }
    let largest = points.iter().fold(0.0, |most, point| point.1.max(most));
    let stated = label.heading.unit.filter(|&unit| is_light(unit));
    // Among several spectra, `(1)` is the first one's number.
    let is_unit = |text: &&String| {
        text.contains(['/', '.'])
            || Heading::parse(text).has_word(&RELATIVE_WORDS)
            || (*text == "1" && choices == 1)
    };
    if let Some(unknown) = label.heading.unknown_unit.as_ref().filter(is_unit) {
        return Err(Error::input(format!(
            "{file}: \"{unknown}\" is no unit of spectral irradiance; head the column like `(W/m2/nm)`"
        )));
    }
    let unit = stated.unwrap_or(Measure::new(Dimension::WattPerCm2(None), 1e-4));
    let (per, scale) = match unit.dimension {
        Dimension::WattPerCm2(Some(per)) | Dimension::PhotonFlux(Some(per)) => (per, unit.scale),
        _ => {
            let (per, width, name) = match axis.dimension {
                Dimension::ElectronVolt => (Per::ElectronVolt, 1.0, "eV"),
                _ if axis.scale == 1e3 && (stated.is_some() || largest > LARGEST_PER_NM / 40.0) => {
                    (Per::Nanometre, 1e3, "µm")
                }
                _ if stated.is_none() && largest > LARGEST_PER_NM => (Per::Nanometre, 1e3, "µm"),
                _ => (Per::Nanometre, 1.0, "nm"),
            };
            let taken = if stated.is_some() { format!("per {name}") } else { format!("W/(m²·{name})") };
            notes.push(format!("{file}: the irradiance has no full unit and was taken as {taken}"));
            (per, unit.scale / width)
        }
    };
    for (wavelength, value) in &mut points {
        *value *= to_irradiance(*wavelength, Measure { scale, ..unit }, per);
    }
    let spectrum = Spectrum { notes, ..Spectrum::new(Source::Table(Table(points))) };
    if !(spectrum.power() > 0.0 && spectrum.power().is_finite()) {
        return Err(Error::input(format!("{file}: column {} holds no light", label.column.index + 1)));
    }
    Ok(spectrum)
}

/// The blocks that name a wavelength or an energy, or failing that the longest; and notes on the others.
fn blocks<'a>(sheets: &'a [Sheet], file: &str) -> Result<(Vec<Block<'a>>, Vec<String>)> {
    let is_named = |block: &Block| block.columns.iter().any(|column| Labelled::new(column).is_axis());
    let mut blocks: Vec<Block> = sheets.iter().flat_map(Sheet::blocks).collect();
    let place = |block: &Block| (block.sheet.name.clone(), block.rows.start);
    let longest = blocks.iter().max_by_key(|block| block.rows.len()).map(place);
    let longest = longest.filter(|_| !blocks.iter().any(is_named));
    let is_taken = |block: &Block| longest.as_ref().map_or_else(|| is_named(block), |at| *at == place(block));
    let by_sheet = blocks.chunk_by(|a, b| a.sheet.name == b.sheet.name);
    let notes = by_sheet.flat_map(|own| passed_over(own, is_taken)).map(|note| format!("{file}: {note}"));
    let notes = notes.chain(unstored_formula(sheets).map(|why| why.to_string())).collect();
    blocks.retain(is_taken);
    if blocks.is_empty() {
        return Err(Error::input(format!(
            "{file}: found no table with a wavelength and a value in each row"
        )));
    }
    blocks.iter().try_for_each(Block::check_commas)?;
    Ok((blocks, notes))
}

type Wanted<'a> = &'a dyn Fn(&Heading) -> bool;

/// The `number`-th column, from 1, of the first kind in `wanted` that the file has, or else of all that could be meant.
/// A reflectance or a transmittance counts only if a share of the light is wanted.
fn series<'a>(
    blocks: &'a [Block],
    mut notes: Vec<String>,
    file: &str,
    number: usize,
    (wanted, is_share): (&[Wanted], bool),
) -> Result<Series<'a>> {
    let mut candidates = Vec::new();
    for block in blocks {
        let labels = || {
            block.columns.iter().map(Labelled::new).filter(|label| {
                !label.column.is_counter() || label.column.entries.len() < 3 || label.is_axis()
            })
        };
        let mut axes: Vec<&Column> = labels().filter(Labelled::is_axis).map(|label| label.column).collect();
        if axes.is_empty() {
            axes.extend(labels().next().map(|label| label.column));
        }
        for label in labels().filter(|label| axes.iter().all(|axis| axis.index != label.column.index)) {
            let axis = axes.iter().rfind(|axis| axis.index < label.column.index).unwrap_or(&axes[0]);
            if (!label.heading.has_stem(&SIDE_STEMS)
                || (is_share && wanted.iter().any(|is| is(&label.heading))))
                && 2 * label.column.entries.len() >= axis.entries.len().min(40)
            {
                candidates.push((block, *axis, label));
            }
        }
    }
    if let Some(is_wanted) =
        wanted.iter().find(|is| candidates.iter().any(|(_, _, label)| is(&label.heading)))
    {
        candidates.retain(|(_, _, label)| is_wanted(&label.heading));
    }
    let count = candidates.len();
    let Some((block, axis, label)) = number.checked_sub(1).and_then(|k| candidates.into_iter().nth(k)) else {
        return Err(Error::input(format!(
            "{file}: column {number} was asked for, but the file has {count} besides the wavelength, counted from 1"
        )));
    };
    let pairs = block.pairs(axis, label.column);
    notes.extend(pairs.notes.iter().map(|note| format!("{file}: {note}")));
    check_rows(&pairs, axis).map_err(|(k, why)| block.sheet.error(pairs.rows[k], why))?;
    let unit = Labelled::new(axis)
        .axis_unit(&mut notes, file)
        .map_err(|why| block.sheet.error(block.rows.start, why))?;
    let nanometres = |x: f64| {
        if unit.dimension == Dimension::ElectronVolt { EV_NM / (x * unit.scale) } else { x * unit.scale }
    };
    let mut points: Vec<_> = pairs.x.into_iter().map(nanometres).zip(pairs.y).collect();
    if points.first().map(|point| point.0) > points.last().map(|point| point.0) {
        points.reverse();
    }
    // A stable sort keeps a step that is written as two rows at one wavelength.
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if points.len() < 2 || points[0].0 == points[points.len() - 1].0 {
        return Err(block.sheet.error(block.rows.start, "at least two different wavelengths are needed"));
    }
    let (shortest, longest) = (points[0].0, points[points.len() - 1].0);
    if longest < USEFUL_LIGHT.0 || shortest > USEFUL_LIGHT.1 {
        let (from, to, number) = (rounded(shortest), rounded(longest), axis.index + 1);
        let message = format!(
            "column {number} spans {from} to {to} nm, which no cell converts; check the unit in its heading"
        );
        return Err(block.sheet.error(block.rows.start, message));
    }
    Ok(Series { label, points, axis: unit, choices: count, notes })
}

/// The place of a point that would falsify the integral, and why.
fn check_rows(pairs: &Pairs, axis: &Column) -> Result<(), (usize, String)> {
    if let Some(k) = pairs.x.iter().position(|&x| x <= 0.0) {
        return Err((k, format!("{} in column {} is no wavelength or energy", pairs.x[k], axis.index + 1)));
    }
    if let Some(k) = pairs.x.windows(2).position(|pair| (pair[0] / pair[1]).log10().abs() > 2.5) {
        let (from, to) = (pairs.x[k], pairs.x[k + 1]);
        let cure = "write it in one unit, with no thousands mark";
        return Err((k + 1, format!("the wavelength jumps from {from} to {to}; {cure}")));
    }
    if let Some(second) = sweeps(&pairs.x).get(1) {
        let cure = "give each curve a column or a file of its own";
        return Err((second[0], format!("a second scan of the same wavelengths starts here; {cure}")));
    }
    let highest = extent(pairs.y.iter().copied()).1;
    match pairs.y.iter().position(|&y| highest > 0.0 && y < -0.5 * highest) {
        Some(k) => {
            Err((k, format!("{} is too far below zero to be noise; leave a missing value empty", pairs.y[k])))
        }
        None => Ok(()),
    }
}

impl<'a> Labelled<'a> {
    fn new(column: &'a Column) -> Self {
        Self { column, heading: column.heading() }
    }

    fn stated_axis_unit(&self) -> Option<Measure> {
        let stated = self
            .heading
            .unit
            .filter(|unit| matches!(unit.dimension, Dimension::Nanometre | Dimension::ElectronVolt));
        stated.or(self.is_wavenumber().then_some(WAVENUMBER))
    }

    /// An absorption coefficient is in cm⁻¹ too, so the unit counts only with a symbol or with no name.
    fn is_wavenumber(&self) -> bool {
        let whole = String::from_iter(self.column.headings.iter().map(|heading| heading.1.as_str()));
        let whole = whole
            .to_lowercase()
            .replace('⁻', "-")
            .replace('¹', "1")
            .replace([' ', '^', '(', ')', '[', ']'], "");
        let name = ["cm-1", "1/cm", "/cm"].iter().find_map(|unit| whole.strip_suffix(unit));
        ["wavenumber", "wellenzahl"].iter().any(|name| whole.contains(name))
            || name.is_some_and(|name| {
                ["", "x", "k", "ν", "nu", "frequency"].contains(&name.trim_end_matches(['/', '_', ',']))
            })
    }

    fn is_wavelength(&self) -> bool {
        self.heading.has_stem(&WAVELENGTH_STEMS) || self.heading.has_word(&WAVELENGTH_WORDS)
    }

    fn is_axis(&self) -> bool {
        let is_named = self.is_wavelength() || self.heading.has_word(&ENERGY_WORDS);
        // `Irradiance per nm` ends in a length too.
        let is_value = self.heading.has_word(&EQE_WORDS) || self.heading.has_stem(&IRRADIANCE_STEMS);
        (self.stated_axis_unit().is_some() || (is_named && self.heading.unit.is_none())) && !is_value
    }

    /// Such as the cell's raw current, or a response that could be in A/W as well as relative.
    fn is_no_efficiency(&self) -> bool {
        let is_other = match self.heading.unit {
            // The end of `Cell A` is no unit.
            Some(unit) => unit.dimension != Dimension::Fraction && self.column.title().contains(['(', '[']),
            None => self.heading.has_stem(&["respons"]) || self.heading.has_word(&["sr"]),
        };
        is_other && !self.heading.has_word(&EQE_WORDS)
    }

    fn is_signal(&self) -> bool {
        self.is_no_efficiency() || self.heading.has_stem(&SIGNAL_STEMS)
    }

    /// Whether these are the energies of a monochromator that steps by whole nanometres.
    fn is_even_in_reciprocal(&self) -> bool {
        let nanometres = Vec::from_iter(self.column.values().map(|energy| EV_NM / energy));
        let steps = || nanometres.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let (usual, (shortest, longest)) = (median(steps()), extent(nanometres.iter().copied()));
        let is_near = |step: f64, other: f64| (step / other - 1.0).abs() < 0.02;
        longest > 1.5 * shortest
            && is_near(usual, usual.round())
            && 10 * steps().filter(|&step| is_near(step, usual)).count() > 9 * nanometres.len()
    }

    fn axis_unit(&self, notes: &mut Vec<String>, file: &str) -> Result<Measure, String> {
        if let Some(unit) = self.stated_axis_unit() {
            return Ok(unit);
        }
        let (least, largest) = extent(self.column.values().filter(|&value| value > 0.0));
        let (dimension, scale, name) = if self.heading.has_word(&ENERGY_WORDS) {
            (Dimension::ElectronVolt, 1.0, "eV")
        } else if least >= LARGEST_FIRST_NM {
            return Err(format!(
                "column {} starts at {least}, which could be nm, Å or cm⁻¹; head it `Wavelength (nm)`, \
                 `Wavelength (angstrom)` or `Wavenumber`",
                self.column.index + 1
            ));
        } else if largest > 100.0 {
            return Ok(Measure::new(Dimension::Nanometre, 1.0));
        } else if largest < 1e-3 {
            (Dimension::Nanometre, 1e9, "m")
        } else if self.is_wavelength() {
            (Dimension::Nanometre, 1e3, "µm")
        } else if self.is_even_in_reciprocal() {
            (Dimension::ElectronVolt, 1.0, "eV, since its steps are even in nm")
        } else {
            return Err(format!(
                "column {} runs up to {largest}, which could be µm or eV; put a heading above it, \
                 `Wavelength (um)` or `Energy (eV)`",
                self.column.index + 1
            ));
        };
        notes.push(format!("{file}: column {} has no unit and was taken as {name}", self.column.index + 1));
        Ok(Measure::new(dimension, scale))
    }
}

#[cfg(test)]
mod tests {
    fn photocurrent(eqe: &Eqe, spectrum: &Spectrum) -> f64 {
        spectrum.photocurrent(&eqe.table, &[])
    }

    use super::*;
    use crate::tables::parse;

    /// A table with one row for each nm from 400 to 900.
    fn file(head: &str, row: impl Fn(f64) -> String) -> Vec<Sheet> {
        let rows: Vec<String> = (400..=900).map(|nm| row(nm.into())).collect();
        parse(format!("{head}\n{}", rows.join("\n")).as_bytes(), "f").unwrap()
    }

    /// An EQE of 0.8 under 1 W/(m²·nm), both from 400 to 900 nm.
    const EXPECTED: f64 = 0.8 * 1e-4 * (900.0 * 900.0 - 400.0 * 400.0) / 2.0 / EV_NM;

    #[test]
    fn every_spelling_of_an_eqe_gives_the_same_current() {
        let light = spectrum(&file("nm,W/m2/nm", |nm| format!("{nm},1")), "f").unwrap();
        for (column, sheets) in [
            (2, file("", |nm| format!("{nm},0.1,0.8"))),
            (1, file("", |nm| format!("{nm} 80"))),
            (1, file("", |nm| format!("{} 0.8", EV_NM / nm))),
            (1, file("Wellenlänge;EQE\nµm;%", |nm| format!("{};80", nm / 1e3).replace('.', ","))),
            (1, file("Cell 7\nEnergy\tIQE\tEQE", |nm| format!("{}\t0.9\t0.8", EV_NM / nm))),
            (1, file("EQE (%),Wavelength (nm)", |nm| format!("80,{}", 1300.0 - nm))),
            (1, file("wl,SR (A/W)", |nm| format!("{nm},{}", 0.8 * nm / EV_NM))),
            (1, file("wl,I (A),SR (A/W)", |nm| format!("{nm},1e-6,{}", 0.8 * nm / EV_NM))),
            (1, file("Wavelength (?m),Cell A", |nm| format!("{},0.8", nm / 1e3))),
            (1, file("nm,EQE", |nm| format!("{nm},{}", if nm == 500.0 { "80%" } else { "0.8" }))),
            (
                1,
                file("nm,EQE", |nm| {
                    format!("{nm},0.8{}", if nm == 500.0 { "\n# new\n# grating" } else { "" })
                }),
            ),
            (1, file("nm,EQE", |nm| if nm == 500.0 { "ERR,ERR".into() } else { format!("{nm},0.8") })),
            (2, file("nm,top,nm,bottom", |nm| format!("{},0.3,{nm},0.8", nm - 100.0))),
        ] {
            let jl = photocurrent(&eqe(&sheets, "f", column).unwrap(), &light);
            assert!((jl / EXPECTED - 1.0).abs() < 1e-9, "{:?}", sheets[0].row(0));
        }
    }

    #[test]
    fn a_thousands_mark_that_reads_as_a_decimal_is_refused() {
        let sheets = parse(b"990;0.5\n995;0.4\n1.000;0.3\n", "f").unwrap();
        assert!(eqe(&sheets, "f", 1).unwrap_err().to_string().contains("line 3: the wavelength jumps"));
    }

    #[test]
    fn every_spelling_of_a_spectrum_gives_the_same_current() {
        for sheets in [
            file("", |nm| format!("{nm},1")),
            file("Wavelength (um),Irradiance (W m-2 um-1)", |nm| format!("{},1000", nm / 1e3)),
            file("Wavelength (um),Irradiance", |nm| format!("{},1000", nm / 1e3)),
            file("nm\tmW/cm²/nm", |nm| format!("{nm}\t0.1")),
            file("E (eV),S (W/m2/eV)", |nm| format!("{},{}", EV_NM / nm, nm * nm / EV_NM)),
            file("nm,photons/cm2/s/nm", |nm| format!("{nm},{:e}", 1e-4 * nm / EV_NM / CHARGE)),
        ] {
            let jl = spectrum(&sheets, "f").unwrap().photocurrent(&Table::above(1.0, 0.8), &[]);
            assert!((jl / EXPECTED - 1.0).abs() < 1e-9, "{:?}", sheets[0].row(0));
        }
    }

    #[test]
    fn what_would_give_a_plausible_wrong_current_is_refused() {
        for (sheets, words) in [
            (file("Wavelength,EQE", |nm| format!("{nm}0,0.8")), "could be nm, Å"),
            (file("Wavelength (nm),EQE", |nm| format!("{},0.8", nm / 1e3)), "check the unit"),
            (file("nm,Spectral response", |nm| format!("{nm},0.5")), "no quantum efficiency"),
            (file("nm,Current (uA)", |nm| format!("{nm},0.5")), "no quantum efficiency"),
            (file("nm,EQE", |nm| format!("{nm},{}", if nm == 500.0 { -9.99 } else { 0.8 })), "line 102"),
            (file("nm,EQE", |nm| format!("{},0.8", 400.0 + nm % 250.0)), "a second scan"),
        ] {
            let message = eqe(&sheets, "f", 1).unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        }
    }

    #[test]
    fn what_is_left_out_is_noted() {
        let several = file("nm,Etr W/m2/nm,Global W/m2/nm", |nm| format!("{nm},2,1"));
        assert!(spectrum(&several, "f").unwrap().notes[0].contains("column 2 \"Etr\""));
        let split =
            file("nm,EQE", |nm| format!("{nm},0.8{}", if nm == 800.0 { "\npaused,resumed" } else { "" }));
        assert!(eqe(&split, "f", 1).unwrap().notes[0].contains("passed over 100 rows from line 404"));
    }

    #[test]
    fn refuses_what_is_ambiguous_or_absent() {
        let message = |result: Result<Eqe>| result.unwrap_err().to_string();
        let bare = file("", |nm| format!("{},0.8", nm / 1e3));
        assert!(message(eqe(&bare, "f", 1)).contains("µm or eV"));
        assert!(message(eqe(&file("", |nm| format!("{nm},0.8")), "f", 2)).contains("has 1"));
        let relative = file("nm,Intensity (a.u.)", |nm| format!("{nm},1"));
        assert!(spectrum(&relative, "f").unwrap_err().to_string().contains("a.u."));
    }
}
