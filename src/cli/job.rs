//! What surrounds long work: the threads, and word of its progress.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressStyle};

use super::console;
pub(super) use super::signals::interruptible;
use crate::error::{Error, Result};
use crate::memory;
use crate::progress::Progress;
use crate::text::one_line;

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const STEPS: u64 = 1000;
/// A log gets its first line after the one time, and then waits twice as long for each, up to the other.
const LOG_PAUSES: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(600)];
/// With so many jumps in a mesh, work that has lasted this long may take minutes.
const MANY_JUMPS: u64 = 5;
const SLOW: Duration = Duration::from_secs(10);
const TOO_MANY_JUMPS: &str = "this mesh has many jumps, and locating each may take minutes: `jumps = \"rows\"` in the analysis is much faster";

#[derive(clap::Args)]
pub(super) struct ThreadArgs {
    /// Threads to work on; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl ThreadArgs {
    /// Starts rayon's global pool, with this thread as one of its workers.
    pub(super) fn start(&self) -> Result<()> {
        let threads = memory::affordable_threads(self.threads.unwrap_or(0).into());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.use_current_thread().build_global().map_err(|error| {
            Error::other(format!("cannot start the threads: {error}; ask for fewer with --threads"))
        })
    }
}

/// Does `work`. If it takes long, a terminal shows a bar, and a log gets a line now and then.
pub(super) fn with_bar<T>(name: &str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (running, ended) = mpsc::channel::<()>();
    let lasts = move |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    let watch = move || {
        if io::stderr().is_terminal() {
            draw_bar(name, progress, lasts);
        } else {
            log_lines(name, progress, lasts).for_each(console::note);
        }
    };
    std::thread::scope(|scope| {
        // Where no further thread may start, the work goes on unwatched.
        let _ = std::thread::Builder::new().spawn_scoped(scope, watch);
        let _running = running;
        work()
    })
}

/// `lasts` waits for a time, and tells whether the work still goes on.
fn draw_bar(name: &str, progress: &Progress, lasts: impl Fn(Duration) -> bool) {
    let start = Instant::now();
    if !lasts(PATIENCE) {
        return;
    }
    // The spinner turns through set-up and other work whose length is not known.
    let style = ProgressStyle::with_template("{prefix} {spinner} [{bar:20}] {wide_msg}");
    let style = style.expect("the template is fixed").progress_chars("=> ").tick_chars("|/-\\ ");
    let bar = ProgressBar::new(STEPS).with_style(style).with_prefix(one_line(name));
    let mut advice = Some(TOO_MANY_JUMPS);
    while lasts(REDRAW) {
        if let Some(advice) = advice.take_if(|_| is_slowed_by_jumps(progress, start.elapsed())) {
            bar.suspend(|| console::note(advice));
        }
        bar.set_message(standing(progress, start.elapsed()));
        bar.update(|state| state.set_pos((progress.fraction() * STEPS as f64) as u64));
    }
    bar.finish_and_clear();
}

fn log_lines(
    name: &str,
    progress: &Progress,
    lasts: impl Fn(Duration) -> bool,
) -> impl Iterator<Item = String> {
    let [first, longest] = LOG_PAUSES;
    let pauses = std::iter::successors(Some(first), move |&pause| Some(longest.min(2 * pause)));
    let (mut elapsed, mut advice) = (Duration::ZERO, Some(TOO_MANY_JUMPS));
    pauses.take_while(move |&pause| lasts(pause)).flat_map(move |pause| {
        elapsed += pause;
        let advice = advice.take_if(|_| is_slowed_by_jumps(progress, elapsed)).map(str::to_owned);
        [format!("{}: {}", one_line(name), standing(progress, elapsed))].into_iter().chain(advice)
    })
}

fn is_slowed_by_jumps(progress: &Progress, elapsed: Duration) -> bool {
    elapsed >= SLOW && progress.jumps() >= MANY_JUMPS
}

fn standing(progress: &Progress, elapsed: Duration) -> String {
    let (fraction, steps) = (progress.fraction(), progress.steps());
    let steps = if steps > 0 { format!(" (step {steps})") } else { String::new() };
    // Rounded down, so that 100 % means done.
    let done =
        format!("{:.1} %{steps} after {}", (fraction * 1000.0).floor() / 10.0, FormattedDuration(elapsed));
    match Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - fraction) / fraction) {
        Ok(left) if left.as_secs() > 0 => format!("{done}, about {} left", FormattedDuration(left)),
        _ => done,
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    fn log_of_a_job(seconds: u64, progress: &Progress) -> Vec<String> {
        let left = Cell::new(Duration::from_secs(seconds));
        let lasts = |pause| left.replace(left.get().saturating_sub(pause)) > pause;
        log_lines("iv", progress, lasts).collect()
    }

    #[test]
    fn a_log_gets_no_line_of_a_short_job_and_few_of_a_long_one() {
        let progress = Progress::default();
        assert!(log_of_a_job(9, &progress).is_empty());
        assert_eq!(log_of_a_job(11, &progress), ["iv: 0.0 % after 00:00:10"]);
        assert_eq!(log_of_a_job(3600, &progress).len(), 10);
        progress.begin(4);
        progress.meter().finish();
        assert_eq!(log_of_a_job(31, &progress)[1], "iv: 25.0 % after 00:00:30, about 00:01:30 left");
        progress.step().unwrap();
        assert!(log_of_a_job(11, &progress)[0].starts_with("iv: 25.0 % (step 1) after"));
        (0..MANY_JUMPS).for_each(|_| progress.count_jump());
        assert_eq!(log_of_a_job(3600, &progress).iter().filter(|line| line.contains("\"rows\"")).count(), 1);
    }
}
