//! Monte Carlo draws as pure functions of the seed, the run and the place in the netlist, so that a
//! run depends on nothing that was drawn before it.

use crate::netlist::expr::Distribution;

/// Names a place in the flat circuit, or a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Site(u64);

impl Site {
    /// One step of SplitMix64 (Steele, Lea and Flood, 2014). The draws of a seed rest on it for good.
    pub(crate) fn and(self, number: u64) -> Self {
        let mut z = self.0.wrapping_add(number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    pub(crate) fn named(self, name: &str) -> Self {
        name.bytes().fold(self.and(name.len() as u64), |site, byte| site.and(byte.into()))
    }

    /// Strictly between 0 and 1.
    fn uniform(self) -> f64 {
        ((self.0 >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Box and Muller's transform.
    fn normal(self) -> f64 {
        (-2.0 * self.and(0).uniform().ln()).sqrt() * (std::f64::consts::TAU * self.and(1).uniform()).cos()
    }
}

/// What is wrong with a distribution's two values, if anything.
pub(crate) fn objection(distribution: Distribution, a: f64, b: f64) -> Option<&'static str> {
    match distribution {
        Distribution::Normal if b < 0.0 => Some("normal(mean, sigma) needs a sigma of 0 or more"),
        Distribution::Lognormal if a <= 0.0 || b < 0.0 => {
            Some("lognormal(median, sigma) needs a median above 0, and the sigma of its logarithm, 0 or more")
        }
        Distribution::Uniform if a > b => Some("uniform(low, high) needs the lower end first"),
        _ => None,
    }
}

/// Outside a Monte Carlo run, the median.
pub(crate) fn draw(distribution: Distribution, a: f64, b: f64, site: Site, run: Option<Site>) -> f64 {
    if objection(distribution, a, b).is_some() {
        return f64::NAN;
    }
    let source = run.map(|run| run.and(site.0));
    match distribution {
        Distribution::Normal => a + b * source.map_or(0.0, Site::normal),
        Distribution::Lognormal => a * (b * source.map_or(0.0, Site::normal)).exp(),
        Distribution::Uniform => a + (b - a) * source.map_or(0.5, Site::uniform),
    }
}
