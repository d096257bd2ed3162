//! The data files that a netlist names. Each is read once, however many runs use it.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::Result;

/// By path, the part of the file, and what it was read as.
type Contents = BTreeMap<(PathBuf, String, TypeId), Arc<dyn Any + Send + Sync>>;

#[derive(Debug, Default)]
pub(crate) struct DataFiles(Mutex<Contents>);

impl DataFiles {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `part` tells a file's columns or curves apart.
    pub(crate) fn get<T: Any + Send + Sync>(
        &self,
        path: &Path,
        part: &str,
        read: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let key = (path.to_owned(), part.to_owned(), TypeId::of::<T>());
        if let Some(known) = self.contents().get(&key).and_then(|known| known.clone().downcast().ok()) {
            return Ok(known);
        }
        let content = Arc::new(read()?);
        self.contents().insert(key, content.clone());
        Ok(content)
    }

    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<PathBuf> = self.contents().keys().map(|(path, ..)| path.clone()).collect();
        paths.dedup();
        paths
    }
}
