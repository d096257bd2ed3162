//! Work without the GIL, on threads of our own, while the caller's thread listens for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};
use crate::memory;
use crate::progress::Progress;

const LISTEN_EVERY: Duration = Duration::from_millis(50);

/// The pool last used, with its process and the number of threads asked for. Rayon's global pool would
/// hang a child of `multiprocessing`, which inherits the pool but not its threads.
static POOL: Mutex<Option<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(None);

fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    let process = std::process::id();
    let mut kept = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    std::mem::forget(kept.take_if(|kept| kept.0 != process));
    if let Some((_, _, pool)) = kept.as_ref().filter(|kept| kept.1 == threads) {
        return Ok(Arc::clone(pool));
    }
    let built =
        ThreadPoolBuilder::new().num_threads(memory::affordable_threads(threads)).stack_size(8 << 20).build();
    let pool = Arc::new(built.map_err(|error| Error::other(format!("cannot start the threads: {error}")))?);
    *kept = Some((process, threads, Arc::clone(&pool)));
    Ok(pool)
}

/// Whatever may use rayon must go through here. Zero `threads` is one for each core.
pub(super) fn interruptibly<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Arc<Progress>) -> Result<T> + Send,
) -> PyResult<T> {
    let (pool, progress) = (pool(threads)?, Arc::new(Progress::default()));
    py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            let progress = &progress;
            scope.spawn(move |_| drop(sender.send(work(progress))));
            loop {
                match receiver.recv_timeout(LISTEN_EVERY) {
                    Ok(outcome) => return Ok(outcome?),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| progress.cancel())?;
                    }
                    // The work panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Error::other("the work stopped").into());
                    }
                }
            }
        })
    })
}
