//! Equal devices in series and in parallel, as one device at rest.

use super::{Device, Exponential, Junction, Linear};

impl Device {
    /// A number that equal devices share, and others seldom do. `None` if copies of it cannot be taken as one.
    pub fn digest(&self) -> Option<u64> {
        let mix = |digest: u64, value: f64| {
            (digest.rotate_left(23) ^ value.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        match self {
            Self::Linear(Linear { resistance, .. }) => resistance.is_normal().then(|| resistance.to_bits()),
            Self::Junction(junction) if junction.law.is_some() || junction.hump.is_some() => None,
            Self::Junction(Junction { exponentials, shunt, terminal_shunt, photocurrent, rs, .. }) => {
                let terms = exponentials.iter().flat_map(|term| [term.amplitude, term.rate]);
                Some(terms.chain([*shunt, *terminal_shunt, *photocurrent, *rs]).fold(0, mix))
            }
        }
    }

    /// So many copies in series, and so many such strings in parallel. For more than one it must have a digest.
    pub fn array(&self, series: u32, parallel: u32) -> Self {
        let (volts, amperes) = (f64::from(series), f64::from(parallel));
        match self {
            Self::Linear(linear) => {
                Self::Linear(Linear { resistance: linear.resistance * volts / amperes, ..*linear })
            }
            Self::Junction(junction) => Self::Junction(Junction {
                exponentials: junction
                    .exponentials
                    .map(|term| Exponential { amplitude: term.amplitude * amperes, rate: term.rate / volts }),
                shunt: junction.shunt * amperes / volts,
                terminal_shunt: junction.terminal_shunt * amperes / volts,
                photocurrent: junction.photocurrent * amperes,
                rs: junction.rs * volts / amperes,
                area: junction.area * amperes / volts,
                ..junction.clone()
            }),
        }
    }
}
