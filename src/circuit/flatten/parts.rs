//! The parts of the flat circuit, with what is needed to build them again.

use crate::circuit::eval::rebuild::Recipe;
use crate::circuit::eval::tape::Number;
use crate::circuit::lint::areas::Sizing;
use crate::circuit::topology::Part;
use crate::devices::{Device, Remark};

/// The parts written out so far.
#[derive(Default)]
pub(crate) struct Parts {
    pub list: Vec<Part>,
    pub devices: Vec<Device>,
    /// The light on each.
    pub suns: Vec<Number>,
    pub temperatures: Vec<Number>,
    pub sizings: Vec<Sizing>,
    /// For the parts that vary.
    pub recipes: Vec<(u32, Recipe)>,
    pub arguments: Vec<(u8, Number)>,
    /// The parts that follow time.
    pub timed: Vec<u32>,
    /// For each number of theirs that does, the place of the part's recipe.
    pub timed_numbers: Vec<(Number, u32)>,
    /// The parts that follow a body's temperature, and the places of their recipes.
    pub heated: Vec<u32>,
    pub heated_recipes: Vec<u32>,
    /// The warnings of the parts that vary.
    pub remarks: Vec<(u32, Remark)>,
    pub scratch: Vec<(u8, Number)>,
}

impl Parts {
    pub(crate) fn count(&self) -> u32 {
        self.list.len() as u32
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        self.list.reserve(more);
        self.devices.reserve(more);
        self.suns.reserve(more);
        self.temperatures.reserve(more);
        self.sizings.reserve(more);
    }
}
