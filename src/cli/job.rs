//! What surrounds long work: the threads, Ctrl-C and the progress bar.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::text::one_line;

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const STEPS: u64 = 1000;

#[derive(clap::Args)]
pub(super) struct ThreadArgs {
    /// Threads to work on; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl ThreadArgs {
    /// Starts rayon's global pool, with this thread as one of its workers.
    pub(super) fn start(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        pool.use_current_thread().build_global().map_err(|error| {
            Error::other(format!("cannot start the threads: {error}; ask for fewer with --threads"))
        })
    }
}

/// A `Progress` that the first Ctrl-C, or a scheduler's SIGTERM, cancels. The second ends the process.
pub(super) fn interruptible() -> Arc<Progress> {
    let progress = Arc::new(Progress::default());
    let watched = Arc::clone(&progress);
    // Without a handler the signal ends the process, and files are still whole.
    let _ = ctrlc::set_handler(move || {
        if watched.check().is_err() {
            std::process::exit(1);
        }
        watched.cancel();
        console::note("stopping; Ctrl-C again quits without saving");
    });
    progress
}

/// Does `work`, with a bar on a terminal if it takes long.
pub(super) fn with_bar<T>(name: &str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, ended) = mpsc::channel::<()>();
    let lasts = move |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if !lasts(PATIENCE) {
                return;
            }
            let style =
                ProgressStyle::with_template("{msg} [{bar:32}] {percent:>3} %  {elapsed}, {eta} left");
            let style = style.expect("the template is fixed").progress_chars("=> ");
            let bar = ProgressBar::new(STEPS).with_style(style).with_message(one_line(name));
            while lasts(REDRAW) {
                bar.set_position((progress.fraction() * STEPS as f64) as u64);
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
