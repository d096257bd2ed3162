//! How to make again the devices whose values vary.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::tape::Number;
use crate::devices::{Detail, Device, DeviceType, Given, Param, Remark};
use crate::math::formula::{Formula, Term};
use crate::tables::cache::DataFiles;

/// No device has more parameters than this, with those that are `Derived`.
const MOST_PARAMS: usize = 36;

/// A device's values: the place of each among its type's parameters, and the number.
pub(crate) type Arguments = [(u8, Number)];

/// A `Detail` whose numbers may still vary.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Draft {
    /// Each point's two numbers, in a row.
    Points(Vec<Number>),
    File(Arc<Path>),
    Text(Arc<str>),
    Formula(Arc<[Term]>, Vec<Number>),
}

#[derive(Clone, Debug)]
pub(crate) enum Recipe {
    Build {
        kind: &'static DeviceType,
        arguments: Range<u32>,
        details: Box<[(usize, Draft)]>,
        suns: Number,
        temperature: Number,
    },
    /// The same as an earlier part.
    Copy(u32),
}

/// All that one device is built from.
#[derive(Clone, Copy)]
pub(crate) struct Order<'a> {
    pub kind: &'static DeviceType,
    pub arguments: &'a Arguments,
    pub details: &'a [(usize, Draft)],
    pub suns: Number,
    pub temperature: Number,
}

/// An `Order` that can be kept, to know an equal one by.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Likeness(&'static str, Vec<(u8, Number)>, Vec<(usize, Draft)>, [Number; 2]);

/// The first argument whose parameter is the one `wanted`.
pub(crate) fn argument(
    kind: &DeviceType,
    arguments: &Arguments,
    wanted: impl Fn(&Param) -> bool,
) -> Option<Number> {
    arguments
        .iter()
        .find(|(place, _)| kind.params.get(usize::from(*place)).is_some_and(&wanted))
        .map(|(_, number)| *number)
}

impl Draft {
    fn numbers(&self) -> &[Number] {
        if let Self::Points(numbers) | Self::Formula(_, numbers) = self { numbers } else { &[] }
    }

    fn detail(&self, registers: &[f64]) -> Detail {
        let numbers: Vec<f64> = self.numbers().iter().map(|number| number.get(registers)).collect();
        match self {
            Self::Points(_) => Detail::Points(numbers.as_chunks().0.to_vec()),
            Self::File(path) => Detail::File(Arc::clone(path)),
            Self::Text(text) => Detail::Text(Arc::clone(text)),
            Self::Formula(terms, _) => {
                Detail::Formula(Formula { terms: Arc::clone(terms), constants: numbers })
            }
        }
    }
}

impl Order<'_> {
    pub fn numbers(&self) -> impl Iterator<Item = Number> {
        let details = self.details.iter().flat_map(|(_, draft)| draft.numbers()).copied();
        self.arguments.iter().map(|(_, number)| *number).chain(details).chain([self.suns, self.temperature])
    }

    pub fn likeness(&self) -> Likeness {
        Likeness(
            self.kind.name,
            self.arguments.to_vec(),
            self.details.to_vec(),
            [self.suns, self.temperature],
        )
    }

    pub fn build(
        &self,
        registers: &[f64],
        files: &DataFiles,
        remarks: &mut Vec<Remark>,
    ) -> Result<Device, Remark> {
        let mut values = [f64::NAN; MOST_PARAMS];
        for (place, number) in self.arguments {
            values[usize::from(*place)] = number.get(registers);
        }
        let details: Vec<_> =
            self.details.iter().map(|(place, draft)| (*place, draft.detail(registers))).collect();
        let given = Given {
            values: &values,
            details: &details,
            files,
            suns: self.suns.get(registers),
            temperature: self.temperature.get(registers),
        };
        self.kind.make(&given, remarks)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_device_fits() {
        assert!(crate::devices::TYPES.iter().all(|kind| kind.params.len() + 2 <= super::MOST_PARAMS));
    }
}
