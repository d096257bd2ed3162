//! The temperatures of the bodies, as inputs of the tape.

/// Many models fail in an ambient below this many °C, such as that of space, and few bodies end there. So while the
/// light is raised from nothing, such an ambient is lowered from the next figure.
const DEEP_COLD: f64 = -100.0;
const ROOM: f64 = 25.0;
/// Until it is solved for, a body is so many kelvin warm. A model that holds at one temperature only fails at once.
const FIRST_RISE: f64 = 1.0;

/// A set of levels at which bodies lie in each other. The outermost are at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Depths(u8);

/// Where the bodies stand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warmth {
    /// Each body's kelvin above the ambient of the outermost body that it lies in; empty before a solve.
    pub rises: Vec<f64>,
    /// How far the light has been raised, from 0 to 1.
    pub level: f64,
    /// So many kelvin more for the bodies at one depth, to find a derivative.
    pub nudge: Option<(u8, f64)>,
}

impl Depths {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u8::MAX);
    pub const COUNT: u8 = u8::BITS as u8;

    pub fn only(depth: u8) -> Self {
        Self(1 << depth)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn any(self) -> bool {
        self != Self::NONE
    }

    pub fn each(self) -> impl Iterator<Item = u8> {
        (0..Self::COUNT).filter(move |&depth| self.meets(Self::only(depth)))
    }
}

impl Warmth {
    /// That from which rises count, at the present level.
    pub fn ambient(&self, ambient: f64) -> f64 {
        if ambient < DEEP_COLD && self.level < 1.0 { ROOM + self.level * (ambient - ROOM) } else { ambient }
    }

    pub fn temperature(&self, body: u32, depth: u8, ambient: f64) -> f64 {
        let nudge = self.nudge.filter(|nudge| nudge.0 == depth).map_or(0.0, |nudge| nudge.1);
        self.ambient(ambient) + self.rises.get(body as usize).unwrap_or(&FIRST_RISE) + nudge
    }
}
