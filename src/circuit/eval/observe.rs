//! The numbers that paths turn out to name, as the circuit is written out.

use super::tape::Number;

/// A number, and the instance that has it.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub instance: u32,
    pub number: Number,
}

/// For each varied path its first, which a fit starts from. Then for each probed path all.
pub(crate) struct Observations {
    seen: Vec<Vec<Observation>>,
    varied: usize,
}

impl Observations {
    pub fn new(varied: usize, probed: usize) -> Self {
        Self { seen: vec![Vec::new(); varied + probed], varied }
    }

    pub fn wants(&self, path: usize, instance: u32) -> bool {
        self.seen[path].last().is_none_or(|last| path >= self.varied && last.instance != instance)
    }

    pub fn note(&mut self, path: usize, instance: u32, number: Option<Number>) {
        if let Some(number) = number.filter(|_| self.wants(path, instance)) {
            self.seen[path].push(Observation { instance, number });
        }
    }

    pub fn first(&self, path: usize) -> Option<Number> {
        self.seen[path].first().map(|first| first.number)
    }

    pub fn probed(&self) -> &[Vec<Observation>] {
        &self.seen[self.varied..]
    }
}
