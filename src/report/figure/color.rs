//! Colours that stay apart for colour-blind readers and in grey print.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Color(pub u8, pub u8, pub u8);

/// Okabe and Ito's palette, without its yellow, which is too faint for a line.
const DISTINCT: [Color; 7] = [
    Color(0x00, 0x72, 0xb2),
    Color(0xd5, 0x5e, 0x00),
    Color(0x00, 0x9e, 0x73),
    Color(0xcc, 0x79, 0xa7),
    Color(0xe6, 0x9f, 0x00),
    Color(0x56, 0xb4, 0xe9),
    Color(0x00, 0x00, 0x00),
];

/// Viridis (van der Walt and Smith, CC0) at equal steps.
const VIRIDIS: [Color; 9] = [
    Color(68, 1, 84),
    Color(71, 45, 123),
    Color(59, 82, 139),
    Color(44, 114, 142),
    Color(33, 145, 140),
    Color(40, 174, 128),
    Color(94, 201, 98),
    Color(173, 220, 48),
    Color(253, 231, 37),
];

impl Color {
    pub(crate) const INK: Self = Self(0x22, 0x22, 0x22);
    pub(crate) const GREY: Self = Self(0x77, 0x77, 0x77);
    pub(super) const ZERO_LINE: Self = Self(0xa8, 0xa8, 0xa8);
    pub(super) const GRID: Self = Self(0xe8, 0xe8, 0xe8);
    pub(super) const WHITE: Self = Self(0xff, 0xff, 0xff);
    /// How many colours `nth` has before it repeats.
    pub(crate) const DISTINCT: usize = DISTINCT.len();

    /// Beyond this share of `ramp`, a line is too faint on white.
    pub(crate) const LAST_FOR_LINES: f64 = 0.76;

    pub(crate) fn nth(place: usize) -> Self {
        DISTINCT[place % DISTINCT.len()]
    }

    /// From dark at 0 to light at 1.
    pub(crate) fn ramp(share: f64) -> Self {
        let place = share.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
        let below = (place as usize).min(VIRIDIS.len() - 2);
        VIRIDIS[below].toward(VIRIDIS[below + 1], place - below as f64)
    }

    /// Half way to white.
    pub(crate) fn pale(self) -> Self {
        self.toward(Self::WHITE, 0.55)
    }

    /// Whether white shows better on it than ink does.
    pub(super) fn is_dark(self) -> bool {
        0.3 * f64::from(self.0) + 0.59 * f64::from(self.1) + 0.11 * f64::from(self.2) < 120.0
    }

    pub(super) fn hex(self) -> String {
        format!("#{:02x}{:02x}{:02x}", self.0, self.1, self.2)
    }

    pub(super) fn toward(self, other: Self, share: f64) -> Self {
        let mix = |a: u8, b: u8| (f64::from(a) + share * (f64::from(b) - f64::from(a))).round() as u8;
        Self(mix(self.0, other.0), mix(self.1, other.1), mix(self.2, other.2))
    }

    pub(super) fn rgb(self) -> plotters::style::RGBColor {
        plotters::style::RGBColor(self.0, self.1, self.2)
    }
}
