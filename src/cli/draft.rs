//! A file is written as a hidden draft beside its place and then renamed, so it appears whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// The drafts that are being written, for `abandon_all`.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the drafts of a process that is about to end. No other is begun while the guard lives.
pub(super) fn abandon_all() -> impl Sized {
    let drafts = drafts();
    drafts.iter().for_each(|draft| drop(fs::remove_file(draft)));
    drafts
}

/// What to do if a file is there already.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Existing {
    Replace,
    /// Refuse, and say that `--force` replaces it.
    Keep,
}

/// A full disk or a kill leaves the old file as it was. The new one has its mode, and its links lead to it.
pub(super) fn write_file(
    path: &Path,
    existing: Existing,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = || {
        let old = fs::metadata(path).ok().filter(|_| existing == Existing::Replace);
        // A pipe or a device, such as /dev/stdout, has no contents to keep and must stay what it is.
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fill_file(&File::options().write(true).open(path)?, fill);
        }
        let target = if existing == Existing::Replace { link_target(path)? } else { path.to_owned() };
        let draft = begin_beside(&target, old.as_ref())?;
        let name = draft.path().to_owned();
        let outcome = fill_file(draft.as_file(), fill).and_then(|()| {
            // A network disk may report a full quota only now. A new file has nothing to lose and skips the wait.
            if old.is_some() {
                draft.as_file().sync_data()?;
            }
            match existing {
                Existing::Replace => Ok(draft.persist(&target).map(drop)?),
                Existing::Keep => Ok(draft.persist_noclobber(&target).map(drop)?),
            }
        });
        drafts().retain(|other| *other != name);
        outcome
    };
    write().map_err(|error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists if existing == Existing::Keep => {
            Error::input(format!("{} exists and is kept; move it away, or add --force", path.display()))
        }
        _ => Error::other(format!("cannot write {}: {error}", path.display())),
    })
}

fn fill_file(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    fill(&mut out)?;
    out.flush()
}

/// Where the symbolic links at `path` lead, even if no file is there yet.
fn link_target(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(link);
    }
    Err(io::Error::other("its symbolic links go round in a circle"))
}

fn begin_beside(target: &Path, old: Option<&Metadata>) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".mjsim-").suffix(".tmp");
    #[cfg(unix)]
    if old.is_none() {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut drafts = drafts();
    let draft = builder.tempfile_in(target.parent().unwrap_or(Path::new(".")))?;
    drafts.push(draft.path().to_owned());
    // Some disks keep no modes, and only root may give a file away. Neither is worth the result.
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let give = |owner| fchown(draft.as_file(), owner, Some(old.gid()));
            let _ = give(Some(old.uid())).or_else(|_| give(None));
        }
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    Ok(draft)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("iv.csv");
        fs::write(&path, "good").unwrap();
        let error = write_file(&path, Existing::Replace, |out| {
            out.write_all(&[b'x'; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().to_string().contains("iv.csv"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "good");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
