//! How far a job has come, and the way to stop it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{Error, Result};

const TICKS_PER_RUN: u64 = 128;

/// Shared between a running analysis and the thread that watches it.
#[derive(Debug, Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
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

    pub(crate) fn begin(&self, runs: usize) {
        self.done.store(0, Relaxed);
        self.total.store(runs as u64 * TICKS_PER_RUN, Relaxed);
    }

    pub(crate) fn meter(&self) -> Meter<'_> {
        Meter { progress: self, ticks: 0 }
    }
}

/// One run's share of the progress.
pub(crate) struct Meter<'a> {
    progress: &'a Progress,
    ticks: u64,
}

impl Meter<'_> {
    pub fn reach(&mut self, fraction: f64) {
        let ticks = ((fraction * TICKS_PER_RUN as f64) as u64).min(TICKS_PER_RUN);
        if ticks > self.ticks {
            self.progress.done.fetch_add(ticks - self.ticks, Relaxed);
            self.ticks = ticks;
        }
    }
}
