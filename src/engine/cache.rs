//! Finished simulations on disk, named by the hash of all that decides them.
//!
//! An entry is a checksum, the trace, and ngspice's warnings if there were any. It appears by an
//! atomic rename, so runs can share a cache, and one that fails its checksum is simply a miss.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, TempDir};

use super::warning::Warnings;
use super::{Solution, eviction};
use crate::input::InputError;
use crate::spice::Job;

/// Names the layout of entries and the way in which workers carry out a job. A change that makes
/// old entries wrong needs a new version; entries of other versions are left alone.
const VERSION: &str = "v1";

const GROUP_READS: u32 = 0o040;
const GROUP_WRITES: u32 = 0o020;
/// The group's rights to a folder, and the bit by which its content joins that group.
const GROUP_OWNS: u32 = 0o2070;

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
            fs::create_dir_all(root.join(VERSION))?;
            share(root, &root.join(VERSION), GROUP_OWNS);
            NamedTempFile::new_in(root.join(VERSION))?;
            std::path::absolute(root)
        };
        let root = writable().map_err(|error| unwritable(root, &error))?;
        Ok(Cache { root: Some(root), simulator: simulator.into(), _scratch: None })
    }

    /// An empty cache inside `parent`, deleted after use.
    pub fn scratch(parent: &Path, simulator: &str) -> Result<Cache, InputError> {
        let made = fs::create_dir_all(parent).and_then(|()| TempDir::new_in(parent));
        let scratch = Arc::new(made.map_err(|error| unwritable(parent, &error))?);
        Ok(Cache { _scratch: Some(scratch.clone()), ..Cache::open(scratch.path(), simulator)? })
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    pub fn simulator(&self) -> &str {
        &self.simulator
    }

    pub fn key(&self, job: &Job) -> String {
        let content = postcard::to_stdvec(&(&self.simulator, job)).expect("jobs are plain data");
        Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn path(&self, key: &str) -> Option<PathBuf> {
        Some(self.root.as_ref()?.join(VERSION).join(&key[..2]).join(&key[2..]))
    }

    pub fn load(&self, key: &str) -> Option<Solution> {
        let path = self.path(key)?;
        let bytes = fs::read(&path).ok()?;
        // Eviction goes by this time. Another user's entry keeps that of its own last use.
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        let (sum, body) = bytes.split_at_checked(Sha256::output_size())?;
        if sum != checksum(key, body) {
            return None;
        }
        let (trace, rest) = postcard::take_from_bytes(body).ok()?;
        let warnings =
            if rest.is_empty() { Warnings::new() } else { postcard::from_bytes(rest).ok()? };
        Some(Solution { trace, warnings })
    }

    pub fn trim(&self, limit_bytes: u64) {
        if let Some(root) = &self.root {
            eviction::trim(&root.join(VERSION), limit_bytes);
        }
    }

    /// A full disk costs only the chance to reuse this result, so it is no error.
    pub fn store(&self, key: &str, solution: &Solution) {
        let (Some(root), Some(path)) = (self.root(), self.path(key)) else { return };
        let write = || -> io::Result<()> {
            let folder = path.with_file_name("");
            fs::create_dir_all(&folder)?;
            share(root, &folder, GROUP_OWNS);
            let mut body = postcard::to_stdvec(&solution.trace).map_err(io::Error::other)?;
            if !solution.warnings.is_empty() {
                body = postcard::to_extend(&solution.warnings, body).map_err(io::Error::other)?;
            }
            // As for any new file, the umask decides. A temporary one would be private.
            let mut file = tempfile::Builder::new()
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(folder)?;
            share(root, file.path(), GROUP_READS);
            file.write_all(&[checksum(key, &body), body].concat())?;
            Ok(file.persist(&path).map(drop)?)
        };
        let _ = write();
    }
}

/// A cache that its group may write is meant for sharing, so `path` gets those of the root's
/// `rights` that the umask withheld. That fails on another user's folder, which has them already.
fn share(root: &Path, path: &Path, rights: u32) {
    if let (Ok(root), Ok(own)) = (fs::metadata(root), fs::metadata(path))
        && root.mode() & GROUP_WRITES != 0
        && root.mode() & rights & !own.mode() != 0
    {
        let _ =
            fs::set_permissions(path, Permissions::from_mode(own.mode() | root.mode() & rights));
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
