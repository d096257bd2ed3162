//! Areas and photocurrents that do not fit together. Each gives a plausible curve that is wrong.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Cells;
use crate::circuit::eval::rebuild::Arguments;
use crate::circuit::eval::rebuild::argument;
use crate::devices::{DeviceType, Junction, Param, Role};
use crate::netlist::element::{Element, Key, value_of};
use crate::netlist::source::{Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::units::format::rounded;

/// Busbars and margins leave a cell's area within this factor of its junction's.
const AREA_SLACK: f64 = 1.5;
/// Cells side by side differ in their gaps by less than this many eV, from scatter or temperature.
pub(crate) const LIKE_GAPS: f64 = 0.1;

/// How a device's keys give its size and its light.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sizing {
    /// It has amounts per area, and leaves `area` at its default.
    lacks_area: bool,
    is_lit_per_area: bool,
    /// Its `eqe` is flat, and it lies behind no other subcell.
    has_flat_eqe: bool,
    /// Its diode is worked out from other figures.
    pub is_derived: bool,
    /// It is a cell, even in the shade, and no mere diode.
    pub takes_light: bool,
    /// As in its `Context`.
    pub spread: f64,
}

impl Sizing {
    /// Whether its values mean the default `area`. An absolute photocurrent says nothing of a cell's size.
    pub(crate) fn implies_area(&self) -> bool {
        self.lacks_area && (self.is_lit_per_area || !self.takes_light)
    }

    pub(crate) fn new(
        kind: &DeviceType,
        arguments: &Arguments,
        values: &[(Key, Value)],
        element: &Element,
        spread: f64,
    ) -> Self {
        let has = |wanted: fn(&Param) -> bool| argument(kind, arguments, wanted).is_some();
        Self {
            lacks_area: has(|param| {
                param.is_per_area() || matches!(param.role, Some(Role::Density | Role::Radiative))
            }) && !has(|param| param.role == Some(Role::Area)),
            is_lit_per_area: has(|param| param.role == Some(Role::Photocurrent) && param.is_per_area()),
            is_derived: has(|param| matches!(param.role, Some(Role::OpenCircuit | Role::Radiative))),
            has_flat_eqe: element.named(Role::InFront).next().is_none()
                && value_of(values, Key::Role(Role::Eqe))
                    .is_some_and(|eqe| !matches!(eqe.form, Form::File(_))),
            takes_light: has(|param| param.role == Some(Role::Photocurrent)),
            spread,
        }
    }
}

impl<'a> Cells<'a> {
    fn junction(self, part: u32) -> Option<(u32, &'a Junction, Sizing)> {
        Some((part, self.devices[part as usize].junction()?, self.sizings[part as usize]))
    }

    /// The same for all copies and tiles of what is written once.
    fn origin(self, part: u32) -> u64 {
        let (hierarchy, mut hasher) = (&self.topology.hierarchy, DefaultHasher::new());
        hierarchy.elements(hierarchy.owner(part)).for_each(|element| element.span.hash(&mut hasher));
        hasher.finish()
    }

    /// Among parts in series: one that was left at 1 cm², and one with another area.
    pub(crate) fn unlike_areas(self, parts: impl Iterator<Item = u32> + Clone) -> Option<[u32; 2]> {
        let junctions = parts.filter_map(|part| self.junction(part));
        let (left, ..) = junctions.clone().find(|(.., sizing)| sizing.lacks_area)?;
        let is_unlike = |area: f64| area.max(area.recip()) > AREA_SLACK;
        Some([left, junctions.clone().find(|(_, junction, _)| is_unlike(junction.area))?.0])
    }

    /// Among parts in series: the lower and the upper of two subcells whose flat EQEs overlap.
    pub(crate) fn overlapping_eqes(self, parts: impl Iterator<Item = u32> + Clone) -> Option<[u32; 2]> {
        let flat = parts.filter_map(|part| self.junction(part)).filter(|(.., sizing)| sizing.has_flat_eqe);
        let gaps = flat.map(|(part, junction, _)| (part, junction.band_gap));
        let lower = gaps.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let upper = gaps.max_by(|a, b| a.1.total_cmp(&b.1))?;
        (upper.1 - lower.1 > LIKE_GAPS && self.origin(lower.0) != self.origin(upper.0))
            .then_some([lower.0, upper.0])
    }

    /// Copies of one subcell lie side by side, and all subcells together cover no less than the lit area.
    pub(crate) fn misfit(self, port: [u32; 2], area: f64, span: Span) -> Option<Fault> {
        let (mut covered, mut total) = (HashMap::new(), 0.0);
        let reached = (0..).zip(self.topology.reached_from(port)).filter_map(|(part, is)| is.then_some(part));
        for (part, junction, sizing) in reached.filter_map(|part| self.junction(part)) {
            if sizing.is_lit_per_area {
                *covered.entry(self.origin(part)).or_insert(0.0) += junction.area;
                total += junction.area;
            } else if junction.photocurrent > 0.0 {
                total = f64::INFINITY;
            }
        }
        let least = covered.into_values().reduce(f64::max)?;
        (area * AREA_SLACK < least || area > total * AREA_SLACK).then(|| {
            let (area, least) = (rounded(area), rounded(least));
            let message =
                format!("the efficiency is taken over `area`, {area} cm², but the cells cover {least} cm²");
            Fault::new(span, message).help("correct `area`, or give the lit area as `aperture`")
        })
    }
}
