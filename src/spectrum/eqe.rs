//! External quantum efficiency, and the light that a cell gives off by it (Rau's reciprocity, 2007).

use std::path::Path;

use super::planck::BlackBody;
use super::table::{Table, sum_over_pieces};
use super::{EV_NM, file};
use crate::error::Result;

/// Below this share of its peak, the edge of a measured EQE is noise.
const NOISE: f64 = 1e-3;
/// One that ends above this share lacks the tail that most of its light comes from.
const CUT_OFF: f64 = 0.05;
/// Above that share lies more than this of the emission, unless the Urbach energy is nearly kT.
const LEAST_FROM_EDGE: f64 = 0.2;
const ROOM_KELVIN: f64 = 300.0;

#[derive(Clone, Debug)]
pub(crate) struct Eqe {
    pub table: Table,
    /// What the reader assumed or left out.
    pub notes: Vec<String>,
    /// How many EQE columns its file has.
    pub choices: usize,
}

impl Eqe {
    /// The `column`-th EQE column of a file, counted from 1.
    pub(crate) fn read(path: &Path, column: usize) -> Result<Self> {
        file::eqe(&crate::tables::read(path)?, &path.display().to_string(), column)
    }

    fn peak(&self) -> f64 {
        self.table.0.iter().fold(0.0, |most, point| point.1.max(most))
    }

    /// Up to where its edge first falls into the noise.
    pub(crate) fn without_noise(&self) -> Table {
        let (points, floor) = (&self.table.0, NOISE * self.peak());
        let edge = points.iter().rposition(|point| point.1 >= 0.5 * self.peak()).unwrap_or(0);
        let Some(end) = (edge + 1..points.len()).find(|&place| points[place].1 < floor) else {
            return self.table.clone();
        };
        let ((x0, y0), (x1, y1)) = (points[end - 1], points[end]);
        Table(
            points[..end]
                .iter()
                .copied()
                .chain([(x0 + (x1 - x0) * (y0 - floor) / (y0 - y1), floor)])
                .collect(),
        )
    }

    /// Whether it ends high, or on a floor of noise that gives nearly all of its emission.
    pub(crate) fn lacks_edge(&self) -> bool {
        let (table, high) = (self.without_noise(), CUT_OFF * self.peak());
        let edge = table.0.iter().rposition(|point| point.1 > high).unwrap_or(0);
        let Some(body) = table.0.get(..edge + 2) else { return true };
        let has_floor = table.0.last().is_some_and(|last| last.1 > NOISE * self.peak());
        has_floor
            && Table(body.to_vec()).emission(ROOM_KELVIN) < LEAST_FROM_EDGE * table.emission(ROOM_KELVIN)
    }
}

impl Table {
    /// The radiative saturation current in A/cm² of a cell with this absorptance.
    pub(crate) fn emission(&self, kelvin: f64) -> f64 {
        let body = BlackBody { kelvin, dilution: 1.0 };
        // The diode law is Boltzmann's limit of Planck's.
        let boltzmann = |wavelength: f64| -(-body.thermal_wavelength() / wavelength).exp_m1();
        sum_over_pieces(&[self], |piece| {
            body.integral(piece.from, piece.to, |at| piece.at(at) * boltzmann(at) * at / EV_NM)
        })
    }
}
