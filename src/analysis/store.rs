//! The finished runs of an analysis, and the memory that they and the threads take.
//!
//! The sizes here are from the peak memory of strings and meshes of some 300,000 parts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::circuit::{Plan, PlanKind};
use crate::devices::Device;
use crate::memory::{self, NEGLIGIBLE, Room, block};
use crate::results::{Label, Record, Run, distinct, pack};

/// A solver with its factor and its states, for each part.
const NETWORK_BYTES: usize = 400;
/// A further thread needs this many times the usual, since tunnel junctions and rebuilt circuits take more.
const THREAD_CAUTION: usize = 2;
/// The tables and plots take this much while they are written: for each run, and for each column or metric of it.
const REPORT_BYTES: [usize; 2] = [400, 48];
/// A run without rows takes about this much to keep and to write.
const BARE_RUN_BYTES: usize = 300;
/// A thread hands its runs over in batches of this size, to spare the lock.
const BATCH_BYTES: usize = 100_000;
/// The room is measured again when one part in so many of it has been filled.
const LOOKS: usize = 8;

pub(super) const CURE: &str =
    "ask for fewer points, probes or runs, give a transient a `step`, or allow more memory";

/// What an analysis is expected to take. A transient without `step` takes more, which shows only as it runs.
pub(super) struct Needs {
    /// To solve one run.
    thread: usize,
    /// To keep and write all runs.
    results: usize,
    runs: usize,
}

impl Needs {
    /// `table` is the rows and the columns of each run.
    pub fn new(plan: &Plan, parts: usize, runs: usize, [rows, columns]: [usize; 2]) -> Self {
        let networks = if matches!(plan.kind, PlanKind::Op | PlanKind::Dc(_)) { 1 } else { 2 };
        let varies = runs > 1 || matches!(plan.kind, PlanKind::Dc(_) | PlanKind::Transient(_));
        let thread = parts * (networks * NETWORK_BYTES + usize::from(varies) * size_of::<Device>());
        let column = size_of::<(Label, Vec<f64>)>() + block(1) + block(rows * size_of::<f64>());
        let run = BARE_RUN_BYTES
            + usize::from(columns > 0) * REPORT_BYTES[0]
            + columns * (column + REPORT_BYTES[1]);
        Self { thread, results: runs.saturating_mul(run), runs }
    }

    /// How many of the `most` threads fit beside the results, or why not even one does.
    pub fn threads(&self, most: usize) -> Result<usize, String> {
        if let Some(lack) = memory::lack(self.results.saturating_add(self.thread)) {
            return Err(if self.results > self.thread {
                format!("the results need {lack}: {CURE}")
            } else {
                format!("solving this circuit needs {lack}: use fewer copies or tiles, or allow more memory")
            });
        }
        let need = |threads: usize| self.results + threads * THREAD_CAUTION * self.thread;
        let mut threads = most.min(self.runs).max(1);
        while threads > 1 && need(threads) > NEGLIGIBLE && need(threads) > Room::for_threads(threads).bytes {
            threads -= threads.div_ceil(8);
        }
        Ok(threads)
    }
}

/// Runs on their way to the store.
#[derive(Default)]
pub(super) struct Batch {
    records: Vec<Record>,
    /// Those that are packed.
    runs: Vec<Run>,
    /// With the index of their run.
    warnings: Vec<(usize, Vec<String>)>,
    bytes: usize,
    report_bytes: usize,
}

impl Batch {
    /// Returns whether it is time to hand the batch over.
    pub fn add(&mut self, run: Record, warnings: Vec<String>) -> bool {
        // A map's rows are written with four columns of places.
        let places: usize = run.maps.iter().map(|map| 2 * size_of_val(&map.values[..])).sum();
        let rows =
            usize::from(!run.columns.is_empty()) * REPORT_BYTES[0] + REPORT_BYTES[1] * run.columns.len();
        self.report_bytes += rows + 2 * size_of::<f64>() * run.metrics.len() + places;
        self.bytes += run.bytes() + warnings.iter().map(|warning| block(warning.len())).sum::<usize>();
        self.warnings.extend((!warnings.is_empty()).then_some((run.index, warnings)));
        self.records.push(run);
        self.bytes >= BATCH_BYTES
    }
}

/// Takes runs while there is room to write them out afterwards.
pub(super) struct Store {
    threads: usize,
    /// The runs, and at how many bytes of them the room is next measured.
    kept: Mutex<(Batch, usize)>,
    full: AtomicBool,
}

impl Store {
    pub fn new(runs: usize, threads: usize) -> Self {
        let all = Batch { runs: Vec::with_capacity(runs), ..Batch::default() };
        Self { threads, kept: Mutex::new((all, NEGLIGIBLE)), full: AtomicBool::new(false) }
    }

    pub fn is_full(&self) -> bool {
        self.full.load(Relaxed)
    }

    pub fn close(&self) {
        self.full.store(true, Relaxed);
    }

    pub fn take(&self, mut batch: Batch) {
        pack(&mut batch.records, &mut batch.runs);
        let (all, next_look) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        all.runs.append(&mut batch.runs);
        all.warnings.append(&mut batch.warnings);
        all.bytes += batch.bytes;
        all.report_bytes += batch.report_bytes;
        if all.bytes >= *next_look {
            // Each thread has about as much again under way.
            let spoken_for = all.report_bytes + self.threads * batch.bytes;
            match Room::for_threads(self.threads).bytes.checked_sub(spoken_for) {
                Some(spare) => *next_look = all.bytes + spare.min(LOOKS * all.bytes) / LOOKS,
                None => self.close(),
            }
        }
    }

    /// The runs and their warnings, in the order of the sweep.
    pub fn finish(self) -> (Vec<Run>, Vec<String>) {
        let (mut all, _) = self.kept.into_inner().unwrap_or_else(PoisonError::into_inner);
        all.runs.sort_unstable_by_key(|run| run.index);
        all.warnings.sort_unstable_by_key(|(index, _)| *index);
        (all.runs, distinct(all.warnings.into_iter().flat_map(|(_, warnings)| warnings)))
    }
}
