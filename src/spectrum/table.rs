//! Values against wavelength, and integrals of their products.

use super::EV_NM;

/// Three-point Gauss–Legendre on [−1, 1]. It is exact for a spectrum, a wavelength and three more straight lines.
const GAUSS: [(f64, f64); 3] =
    [(-0.774_596_669_241_483_4, 5.0 / 9.0), (0.0, 8.0 / 9.0), (0.774_596_669_241_483_4, 5.0 / 9.0)];

/// Values against rising wavelength in nm, joined by straight lines, and zero beyond. It has two points or more.
#[derive(Clone, Debug)]
pub(crate) struct Table(pub(super) Vec<(f64, f64)>);

impl Table {
    pub(crate) fn band(shortest: f64, longest: f64, value: f64) -> Self {
        Self(vec![(shortest, value), (longest.min(f64::MAX), value)])
    }

    pub(crate) fn constant(value: f64) -> Self {
        Self::band(0.0, f64::MAX, value)
    }

    /// `value` above `eg` eV, and zero below.
    pub(crate) fn above(eg: f64, value: f64) -> Self {
        Self::band(0.0, EV_NM / eg.max(0.0), value)
    }

    /// With the values of its ends beyond them.
    pub(super) fn held(mut self) -> Self {
        self.0.insert(0, (0.0, self.0[0].1));
        self.0.push((f64::MAX, self.0[self.0.len() - 1].1));
        self
    }

    /// One less it, at every wavelength. Noise in a measured EQE neither adds light nor takes more than all.
    pub(super) fn complement(&self) -> Self {
        let (first, last) = (self.0[0].0, self.0[self.0.len() - 1].0);
        let inside = self.0.iter().map(|&(at, value)| (at, 1.0 - value.clamp(0.0, 1.0)));
        Self(
            [(0.0, 1.0), (first, 1.0)]
                .into_iter()
                .chain(inside)
                .chain([(last, 1.0), (f64::MAX, 1.0)])
                .collect(),
        )
    }

    /// Moved up in photon energy by so many eV.
    pub(crate) fn shifted(&self, by: f64) -> Self {
        let moved = |&(at, value): &(f64, f64)| {
            if by == 0.0 { (at, value) } else { (EV_NM / (EV_NM / at + by).max(f64::MIN_POSITIVE), value) }
        };
        Self(self.0.iter().map(moved).map(|(at, value)| (at.min(f64::MAX), value)).collect())
    }
}

/// A range of wavelengths in which each of some tables is one straight line.
pub(super) struct Piece<'a> {
    pub from: f64,
    pub to: f64,
    /// What is left of each table, from that line on.
    rests: &'a [&'a [(f64, f64)]],
}

impl Piece<'_> {
    /// Their product.
    pub fn at(&self, wavelength: f64) -> f64 {
        let line = |rest: &&[(f64, f64)]| {
            rest[0].1 + (rest[1].1 - rest[0].1) * ((wavelength - rest[0].0) / (rest[1].0 - rest[0].0))
        };
        self.rests.iter().map(line).product()
    }

    pub fn gauss(&self, weight: impl Fn(f64) -> f64) -> f64 {
        let (middle, half) = (self.from.midpoint(self.to), (self.to - self.from) / 2.0);
        GAUSS
            .iter()
            .map(|(node, share)| half * share * self.at(middle + half * node) * weight(middle + half * node))
            .sum()
    }
}

/// Sums over the union of the tables' grids, where all are defined.
pub(super) fn sum_over_pieces(tables: &[&Table], integral: impl Fn(&Piece) -> f64) -> f64 {
    let mut rests = Vec::from_iter(tables.iter().map(|table| &table.0[..]));
    let (mut from, mut sum) = (rests.iter().map(|rest| rest[0].0).fold(0.0, f64::max), 0.0);
    while from < f64::MAX {
        for rest in &mut rests {
            while rest.len() > 1 && rest[1].0 <= from {
                *rest = &rest[1..];
            }
            if rest.len() < 2 {
                return sum;
            }
        }
        let to = rests.iter().map(|rest| rest[1].0).fold(f64::MAX, f64::min);
        sum += integral(&Piece { from, to, rests: &rests });
        from = to;
    }
    sum
}
