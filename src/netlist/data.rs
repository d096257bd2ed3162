//! The data files that a netlist names. Each is read once, however many runs use it.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::source::{Checked, Fault, Span};
use crate::error::Result;

/// By path, column, and what the file was read as.
type Contents = BTreeMap<(PathBuf, usize, TypeId), Arc<dyn Any + Send + Sync>>;

#[derive(Debug, Default)]
pub(crate) struct DataFiles(Mutex<Contents>);

impl DataFiles {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `span` is where the netlist names the file.
    pub(crate) fn get<T: Any + Send + Sync>(
        &self,
        (path, column): (&Path, usize),
        span: Span,
        read: impl FnOnce() -> Result<T>,
    ) -> Checked<Arc<T>> {
        let key = (path.to_owned(), column, TypeId::of::<T>());
        if let Some(known) = self.contents().get(&key).and_then(|known| known.clone().downcast().ok()) {
            return Ok(known);
        }
        let content = Arc::new(read().map_err(|error| Fault::new(span, error.to_string()))?);
        self.contents().insert(key, content.clone());
        Ok(content)
    }

    pub(super) fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<PathBuf> = self.contents().keys().map(|(path, ..)| path.clone()).collect();
        paths.dedup();
        paths
    }
}
