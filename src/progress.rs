//! How far a job has come, and the way to stop it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{Error, Result};

/// As fine as the tenths of a percent that are shown.
const TICKS_PER_RUN: u64 = 1024;

/// Steps are counted for up to so many runs. Among more, the share that is done moves by itself.
const FEW_RUNS: u64 = 16;

/// Shared between a running analysis and the thread that watches it.
#[derive(Debug, Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
    steps: AtomicU64,
    jumps: AtomicU64,
    cancelled: AtomicBool,
}

impl Progress {
    /// The share of the present analysis that is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// Asks the analysis to stop. It returns the runs that are finished.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// As `check`, for a step along a curve. How many a curve with folds will take is not known.
    pub(crate) fn step(&self) -> Result<()> {
        if self.total.load(Relaxed) <= FEW_RUNS * TICKS_PER_RUN {
            self.steps.fetch_add(1, Relaxed);
        }
        self.check()
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    /// A jump in a mesh has been located, which `jumps = "rows"` would have spared.
    pub(crate) fn count_jump(&self) {
        self.jumps.fetch_add(1, Relaxed);
    }

    pub(crate) fn jumps(&self) -> u64 {
        self.jumps.load(Relaxed)
    }

    pub(crate) fn begin(&self, runs: usize) {
        self.jumps.store(0, Relaxed);
        self.steps.store(0, Relaxed);
        self.done.store(0, Relaxed);
        self.total.store(runs as u64 * TICKS_PER_RUN, Relaxed);
    }

    pub(crate) fn meter(&self) -> Meter<'_> {
        let stride = (self.total.load(Relaxed) / TICKS_PER_RUN).max(1);
        Meter { progress: self, ticks: 0, full: TICKS_PER_RUN, stride, at: 0.0, retraced: 0.0, done: 0.0 }
    }
}

/// One run's share of the progress.
pub(crate) struct Meter<'a> {
    progress: &'a Progress,
    /// Those that it has shown, and those that it may.
    ticks: u64,
    full: u64,
    stride: u64,
    /// The latest place, and how far the run has gone backwards in all.
    at: f64,
    retraced: f64,
    done: f64,
}

impl Meter<'_> {
    /// Hands what is left of it to so many tasks.
    pub fn split(&mut self, tasks: usize) -> Vec<Self> {
        let (left, tasks) = (self.full - std::mem::replace(&mut self.ticks, self.full), tasks as u64);
        let full = |task: u64| left * (task + 1) / tasks - left * task / tasks;
        (0..tasks)
            .map(|task| Self { ticks: 0, full: full(task), at: 0.0, retraced: 0.0, done: 0.0, ..*self })
            .collect()
    }

    /// The run is at this share of its way. A curve that folds goes back and forth, and each move counts:
    /// as much way back is taken to lie ahead as lies behind.
    pub fn reach(&mut self, fraction: f64) {
        let fraction = fraction.clamp(0.0, 1.0);
        let moved = (fraction - self.at).abs();
        if moved > 0.0 {
            self.retraced += (self.at - fraction).max(0.0);
            let ahead = 1.0 - fraction + 2.0 * self.retraced;
            self.done += (1.0 - self.done) * moved / (moved + ahead);
            self.at = fraction;
            self.show((self.done * self.full as f64).round() as u64);
        }
    }

    pub fn finish(mut self) {
        self.show(self.full);
    }

    fn show(&mut self, ticks: u64) {
        // Among many runs a tick is too little to see, and threads would contend for the counter.
        if ticks >= (self.ticks + self.stride).min(self.full) {
            self.progress.done.fetch_add(ticks - self.ticks, Relaxed);
            self.ticks = ticks;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(places: impl Iterator<Item = f64>) -> Vec<f64> {
        let progress = Progress::default();
        progress.begin(1);
        let mut meter = progress.meter();
        let show = |place| {
            meter.reach(place);
            progress.fraction()
        };
        places.map(show).collect()
    }

    #[test]
    fn a_straight_way_shows_as_it_is() {
        assert_eq!(shown([0.0, 0.25, 0.5, 1.0].into_iter()), [0.0, 0.25, 0.5, 1.0]);
    }

    #[test]
    fn a_curve_that_folds_twenty_times_moves_on_with_every_fold() {
        let shown = shown([0.8, 0.3].into_iter().cycle().take(20));
        assert!(shown.is_sorted_by(|a, b| a < b) && shown[19] < 1.0, "{shown:?}");
    }
}
