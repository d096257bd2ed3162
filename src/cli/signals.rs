//! Ctrl-C, a scheduler's SIGTERM and a hang-up: each stops the work, so that what is finished can be written.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::{console, draft};
use crate::progress::Progress;

/// `timeout` signals a process and then its group. Nobody presses Ctrl-C twice within this time.
const ECHO: Duration = Duration::from_millis(50);

/// Of a command that has something to save.
static WORK: OnceLock<Arc<Progress>> = OnceLock::new();
static STOPPED_AT: OnceLock<Instant> = OnceLock::new();

/// From now on a signal cancels this `Progress`, where before it ended the process.
pub(super) fn interruptible() -> Arc<Progress> {
    Arc::clone(WORK.get_or_init(Arc::default))
}

/// Only Ctrl-C can insist: a closed terminal sends its hang-up twice, and schedulers repeat SIGTERM.
fn receive(is_ctrl_c: bool, end_as_usual: impl FnOnce()) {
    let Some(work) = WORK.get() else {
        let _no_drafts = draft::abandon_all();
        return end_as_usual();
    };
    match STOPPED_AT.get() {
        None => {
            STOPPED_AT.get_or_init(Instant::now);
            work.cancel();
            console::note("stopping; Ctrl-C again quits without saving");
        }
        Some(first) if is_ctrl_c && first.elapsed() > ECHO => {
            let _no_drafts = draft::abandon_all();
            std::process::exit(1);
        }
        Some(_) => {}
    }
}

/// A signal that the process was started to ignore, as by `nohup`, stays ignored.
#[cfg(unix)]
pub(super) fn listen() {
    use std::io::{IsTerminal, stderr, stdout};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_heeded = move |&signal: &i32| match mask {
        Some(ignored) => ignored & (1 << (signal - 1)) == 0,
        // Only Linux tells. Elsewhere, `nohup` shows in that it leaves no output on a terminal.
        None => signal != SIGHUP || stdout().is_terminal() || stderr().is_terminal(),
    };
    // The handlers are set only once there is a thread to act on them. Without them a signal ends the process.
    let Ok(mut signals) = Signals::new([0; 0]) else { return };
    let handle = signals.handle();
    let listener = std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            receive(signal == SIGINT, || drop(emulate_default_handler(signal)));
        }
    });
    if listener.is_ok() {
        for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_heeded) {
            let _ = handle.add_signal(signal);
        }
    }
}

#[cfg(not(unix))]
pub(super) fn listen() {
    // Without a handler Ctrl-C ends the process, and files are still whole.
    let _ = ctrlc::set_handler(|| receive(true, || std::process::exit(1)));
}
