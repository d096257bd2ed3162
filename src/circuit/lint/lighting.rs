//! How `light` is spread over the cells: its mean, and cells that get far more than the rest.

use std::collections::BTreeMap;

use super::Cells;
use super::areas::LIKE_GAPS;
use crate::circuit::eval::tape::Number;
use crate::devices::Junction;
use crate::netlist::source::Fault;
use crate::units::format::rounded;

/// Uneven optics change the light from one cell to the next brightest by less than this factor.
const LIGHT_STEP: f64 = 5.0;

#[derive(Clone, Copy)]
pub(crate) struct Lighting<'a> {
    pub cells: Cells<'a>,
    /// The suns of the conditions, and those on each part.
    pub overall: f64,
    pub suns: &'a [Number],
    pub registers: &'a [f64],
}

impl Lighting<'_> {
    fn part_suns(&self, part: u32) -> f64 {
        self.suns[part as usize].get(self.registers)
    }

    /// The subcells that take light, in the shade or not; with a port, those that it reaches.
    fn absorbers(&self, port: Option<[u32; 2]>) -> impl Iterator<Item = (u32, &Junction)> {
        let Cells { topology, devices, sizings } = self.cells;
        let reached = port.map(|port| topology.reached_from(port));
        (0..devices.len())
            .filter(move |part| {
                sizings[*part].takes_light && reached.as_ref().is_none_or(|reached| reached[*part])
            })
            .filter_map(|part| Some((part as u32, devices[part].junction()?)))
    }

    fn spread(&self, part: u32) -> f64 {
        self.cells.sizings[part as usize].spread
    }

    /// `suns` times `light`, averaged over the area of a port's front subcells: those of the highest gap.
    /// What a mesh's fingers shade still falls on the cell.
    pub(crate) fn mean_suns(&self, port: [u32; 2]) -> f64 {
        let cells: Vec<_> = self.absorbers(Some(port)).collect();
        let highest = cells.iter().map(|(_, junction)| junction.band_gap).fold(0.0, f64::max);
        let is_front = |gap: f64| gap == 0.0 || highest - gap <= LIKE_GAPS;
        let (mut light, mut area) = (0.0, 0.0);
        for (part, junction) in cells.into_iter().filter(|(_, junction)| is_front(junction.band_gap)) {
            light += junction.area * self.part_suns(part);
            area += junction.area * self.spread(part);
        }
        if area > 0.0 { light / area } else { self.overall }
    }

    /// A `light` that was meant in percent, or in suns.
    pub(crate) fn stray_light(&self, port: Option<[u32; 2]>) -> Option<Fault> {
        // The margin forgives the rounding in a mesh's profile.
        const ONE: std::ops::Range<f64> = 1.0 - 1e-9..1.0 + 1e-9;
        let light = |part: u32| self.part_suns(part) / (self.overall * self.spread(part));
        if !self.absorbers(None).any(|(part, _)| light(part) > ONE.end) {
            return None;
        }
        // The subcells of a stack are no neighbours: bias light tells them apart on purpose.
        let mut kinds: BTreeMap<i64, Vec<(f64, u32)>> = BTreeMap::new();
        for (part, junction) in self.absorbers(port).filter(|(part, _)| light(*part).is_normal()) {
            kinds
                .entry((junction.band_gap / LIKE_GAPS).round() as i64)
                .or_default()
                .push((light(part), part));
        }
        let (usual, (stray, part)) = kinds.into_values().find_map(|mut cells| {
            cells.sort_by(|a, b| a.0.total_cmp(&b.0));
            let median = (cells.len() - 1) / 2;
            cells.windows(2).enumerate().find_map(|(rank, pair)| {
                let (usual, stray) = (pair[0].0, pair[1].0);
                // A few dim cells are in the shade, unless they were only left at the default.
                let is_usual = rank >= median || (ONE.contains(&usual) && stray > 2.0 * LIGHT_STEP);
                (is_usual && stray > ONE.end && stray * ONE.end >= LIGHT_STEP * usual)
                    .then_some((usual, pair[1]))
            })
        })?;
        let (name, usual, stray) = (self.cells.topology.part_name(part), rounded(usual), rounded(stray));
        let message = format!("`{name}` has a `light` of {stray}, where its neighbours have {usual} or less");
        let cure = format!("`light` is a factor on `suns`; if you meant percent, write \"{stray} %\"");
        Some(self.cells.topology.fault_at(part, message).help(cure))
    }
}
