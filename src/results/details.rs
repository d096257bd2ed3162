//! What a run has besides its rows and its metrics.

use serde::{Deserialize, Serialize};

use super::Label;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub iterations: u64,
    pub factorizations: u64,
}

impl Effort {
    pub(crate) fn add(&mut self, other: Self) {
        self.iterations += other.iterations;
        self.factorizations += other.factorizations;
    }
}

/// The end of a stable branch, and where the circuit landed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Jump {
    /// The jump lies between this row and the one before.
    pub row: usize,
    /// The value of every column just before the jump.
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// The tunnel junctions that switched; if none did, the bodies.
    pub junctions: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TunnelMargin {
    pub name: String,
    /// Its current over its peak current at short circuit.
    pub margin: Option<f64>,
    /// It was beyond its peak somewhere on the trace.
    pub passed_peak: bool,
}

/// Where the power goes at one bias: `generated` = `delivered` + every loss and load, in watts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PowerBudget {
    pub voltage: f64,
    pub current: f64,
    /// Each photocurrent times its junction's voltage, and what sources supply.
    pub generated: f64,
    pub delivered: f64,
    /// One for each element that the port reaches; a mesh has one for each layer and one for its fingers.
    pub elements: Vec<ElementPower>,
    pub limiting_subcell: Option<String>,
    /// The reverse-biased cell that absorbs the most, and that power.
    pub hottest_reverse_cell: Option<(String, f64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heat: Option<HeatBudget>,
}

/// Of all bodies together: `absorbed` + `electrical` = `conducted` + `radiated`, in watts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct HeatBudget {
    /// Light.
    pub absorbed: f64,
    /// What their parts take in; negative while they generate.
    pub electrical: f64,
    /// To the ambient.
    pub conducted: f64,
    pub radiated: f64,
    /// Its name, and its °C.
    pub hottest_body: (String, f64),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ElementPower {
    pub name: String,
    pub generated: f64,
    pub recombination: f64,
    pub series: f64,
    pub sheet: f64,
    pub shunt: f64,
    pub tunnel: f64,
    pub bypass: f64,
    /// What a source takes in.
    #[serde(default)]
    pub load: f64,
}

impl ElementPower {
    /// The names of `amounts`: what is generated, each loss, then what is taken as a load.
    pub(crate) const KINDS: [&str; 8] =
        ["generated", "recombination", "series", "sheet", "shunt", "tunnel", "bypass", "load"];

    pub(crate) fn amounts(&self) -> [f64; 8] {
        [
            self.generated,
            self.recombination,
            self.series,
            self.sheet,
            self.shunt,
            self.tunnel,
            self.bypass,
            self.load,
        ]
    }
}

/// One quantity over the tiles of a mesh layer, or over the copies of an array, whose `layer` is empty.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    pub mesh: String,
    pub layer: String,
    /// `light` (suns), `voltage`, `current_density`, `dissipation`, `temperature` or `past_peak` (1 or 0).
    pub quantity: Label,
    /// The port's voltage.
    pub bias: f64,
    pub nx: usize,
    pub ny: usize,
    pub width: f64,
    pub height: f64,
    /// Tile (i, j), counted from 0, is at `j * nx + i`.
    pub values: Vec<f64>,
}

impl Map {
    pub(crate) fn is_of_array(&self) -> bool {
        self.layer.is_empty()
    }
}
