//! Lines of a deck with their numbers kept apart, so that runs can be compared and can share them.

use std::collections::HashMap;

/// Where a number goes. Names in a deck are plain letters and digits, so none holds it.
const SLOT: char = '#';

#[derive(Default)]
pub(super) struct Cards {
    pub template: String,
    pub numbers: Vec<f64>,
}

impl Cards {
    /// Adds a line that has a `#` for each of `numbers`.
    pub(super) fn add(&mut self, line: impl AsRef<str>, numbers: &[f64]) {
        debug_assert_eq!(line.as_ref().matches(SLOT).count(), numbers.len());
        self.template += line.as_ref();
        self.template.push('\n');
        self.numbers.extend(numbers);
    }
}

pub(super) fn number(value: f64) -> String {
    zmij::Buffer::new().format(value + 0.0).trim_end_matches(".0").into()
}

/// The numbers that differ between runs. Those that always agree with each other are one param.
pub(super) struct Params<'a> {
    runs: &'a [Vec<f64>],
    values: Vec<Vec<f64>>,
    places: HashMap<Vec<u64>, usize>,
}

impl<'a> Params<'a> {
    pub(super) fn of(runs: &'a [Vec<f64>]) -> Self {
        Self { runs, values: Vec::new(), places: HashMap::new() }
    }

    /// The text with a number or a param in each slot.
    pub(super) fn fill(&mut self, template: &str) -> String {
        let mut pieces = template.split(SLOT);
        let mut text = String::from(pieces.next().unwrap_or_default());
        for (slot, piece) in pieces.enumerate() {
            let values: Vec<f64> = self.runs.iter().map(|run| run[slot]).collect();
            if values.iter().all(|&value| value == values[0]) {
                text += &number(values[0]);
            } else {
                let bits = values.iter().map(|value| value.to_bits()).collect();
                let place = *self.places.entry(bits).or_insert_with(|| {
                    self.values.push(values);
                    self.values.len()
                });
                text += &format!("{{p{place}}}");
            }
            text += piece;
        }
        text
    }

    /// Each param's name, with its value in each run.
    pub(super) fn all(&self) -> impl Iterator<Item = (String, &[f64])> {
        (1..).zip(&self.values).map(|(place, values)| (format!("p{place}"), values.as_slice()))
    }
}
