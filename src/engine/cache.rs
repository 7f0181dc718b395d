//! Finished simulations on disk, named by the hash of all that decides them.
//!
//! An entry is a checksum followed by the trace. It appears by an atomic rename, so runs can share
//! a cache, and one that fails its checksum is simply a miss.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, TempDir};

use crate::input::InputError;
use crate::spice::{Job, Trace};

/// Names the layout of entries and the way in which workers carry out a job. Changing either needs
/// a new version; entries of other versions are left alone.
const VERSION: &str = "v1";

#[derive(Clone)]
pub struct Cache {
    root: Option<PathBuf>,
    simulator: String,
    _scratch: Option<Arc<TempDir>>,
}

impl Cache {
    pub fn off() -> Cache {
        Cache { root: None, simulator: String::new(), _scratch: None }
    }

    pub fn open(root: &Path, simulator: &str) -> Result<Cache, InputError> {
        let writable = || -> io::Result<PathBuf> {
            std::fs::create_dir_all(root.join(VERSION))?;
            NamedTempFile::new_in(root.join(VERSION))?;
            std::path::absolute(root)
        };
        let root: PathBuf = writable().map_err(|error| unwritable(root, &error))?;
        Ok(Cache { root: Some(root), simulator: simulator.into(), _scratch: None })
    }

    /// An empty cache inside `parent`, deleted after use.
    pub fn scratch(parent: &Path, simulator: &str) -> Result<Cache, InputError> {
        let made: io::Result<TempDir> =
            std::fs::create_dir_all(parent).and_then(|()| TempDir::new_in(parent));
        let scratch: Arc<TempDir> = Arc::new(made.map_err(|error| unwritable(parent, &error))?);
        Ok(Cache { _scratch: Some(scratch.clone()), ..Cache::open(scratch.path(), simulator)? })
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    pub fn simulator(&self) -> &str {
        &self.simulator
    }

    pub fn key(&self, job: &Job) -> String {
        let content: Vec<u8> =
            postcard::to_stdvec(&(&self.simulator, job)).expect("jobs are plain data");
        Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn path(&self, key: &str) -> Option<PathBuf> {
        Some(self.root.as_ref()?.join(VERSION).join(&key[..2]).join(&key[2..]))
    }

    pub fn load(&self, key: &str) -> Option<Trace> {
        let bytes: Vec<u8> = std::fs::read(self.path(key)?).ok()?;
        let (sum, body): (&[u8], &[u8]) = bytes.split_at_checked(Sha256::output_size())?;
        (sum == checksum(key, body)).then(|| postcard::from_bytes(body).ok())?
    }

    /// A full disk costs only the chance to reuse this result, so it is no error.
    pub fn store(&self, key: &str, trace: &Trace) {
        let Some(path) = self.path(key) else { return };
        let write = || -> io::Result<()> {
            let folder: PathBuf = path.with_file_name("");
            std::fs::create_dir_all(&folder)?;
            let body: Vec<u8> = postcard::to_stdvec(trace).map_err(io::Error::other)?;
            let mut file: NamedTempFile = NamedTempFile::new_in(folder)?;
            file.write_all(&[checksum(key, &body), body].concat())?;
            Ok(file.persist(&path).map(drop)?)
        };
        let _ = write();
    }
}

/// Covers the key too, so that an entry under the wrong name is a miss.
fn checksum(key: &str, body: &[u8]) -> Vec<u8> {
    Sha256::new().chain_update(key).chain_update(body).finalize().to_vec()
}

fn unwritable(root: &Path, error: &io::Error) -> InputError {
    InputError::new(
        format!("cannot write the cache: {error}"),
        "choose another --cache-dir, or pass --no-cache",
    )
    .in_file(root)
}
