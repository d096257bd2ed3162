//! Standard output and standard error. A reader that has gone away is not a failure.

use std::fmt::Display;
use std::io::{self, Write};

use crate::error::{Error, Result};

/// Lets `write` fill standard output.
pub(super) fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes `text` to standard output as it is, with no line break added.
pub(super) fn print(text: impl Display) -> Result<()> {
    stream(|out| write!(out, "{text}"))
}

fn remark(level: &str, message: impl Display) {
    let message = message.to_string();
    // A message that shows a line of the netlist comes with its level.
    let message = message.strip_prefix(&format!("{level}: ")).unwrap_or(&message).trim_end();
    let _ = io::stderr().write_all(format!("{level}: {message}\n").as_bytes());
}

pub(super) fn note(message: impl Display) {
    remark("note", message);
}

pub(super) fn warning(message: impl Display) {
    remark("warning", message);
}

pub(super) fn error(message: impl Display) {
    remark("error", message);
}

/// From now on, prints what the solver says of its steps.
pub(super) fn trace_solver() {
    struct Trace;
    impl log::Log for Trace {
        fn enabled(&self, about: &log::Metadata) -> bool {
            about.target().starts_with("mjsim")
        }

        fn log(&self, record: &log::Record) {
            if self.enabled(record.metadata()) {
                let _ = writeln!(std::io::stderr(), "{}", record.args());
            }
        }

        fn flush(&self) {}
    }
    if log::set_logger(&Trace).is_ok() {
        log::set_max_level(log::LevelFilter::Trace);
    }
}
