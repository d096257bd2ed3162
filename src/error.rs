//! The one error type.

/// What went wrong, as far as a caller can act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A netlist, a data file or the call is wrong.
    Input,
    /// The solver or a fit found no answer.
    Convergence,
    /// The caller asked to stop.
    Interrupted,
    /// Anything else, such as a full disk.
    Other,
}

/// A failure with its whole message: where, why, and what to change.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    is_runaway: bool,
}

/// The result of anything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), is_runaway: false }
    }

    /// A body has no stable temperature.
    pub(crate) fn runaway(message: impl Into<String>) -> Self {
        Self { is_runaway: true, ..Self::convergence(message) }
    }

    pub(crate) fn is_runaway(&self) -> bool {
        self.is_runaway
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn convergence(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Convergence, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    pub(crate) fn other(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Other, message)
    }
}
