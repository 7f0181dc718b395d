//! Keeps the cache within its size, by removing the entries that were used longest ago.
//!
//! It takes no lock. An entry that another run loses at any moment is just a miss to that run.

use std::fs::{self, DirEntry};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A full cache is cut to this share of its limit, so that the next entry does not fill it again.
const KEPT: f64 = 0.9;
/// The unit of `st_blocks`.
const BLOCK_BYTES: u64 = 512;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CachedFile {
    used: SystemTime,
    path: PathBuf,
    bytes: u64,
}

/// What in `folder` has a name of so many hexadecimal digits. Nothing else there is ours.
fn named(folder: &Path, digits: usize) -> impl Iterator<Item = DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter(move |entry| {
        let name = entry.file_name();
        name.len() == digits && name.as_encoded_bytes().iter().all(u8::is_ascii_hexdigit)
    })
}

pub fn trim(folder: &Path, limit_bytes: u64) {
    let entry = |file: DirEntry| {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(CachedFile {
            used: metadata.modified().ok()?,
            path: file.path(),
            bytes: metadata.blocks() * BLOCK_BYTES,
        })
    };
    // The path of an entry is its key of 64 digits, split after the second.
    let files = named(folder, 2).flat_map(|shard| named(&shard.path(), 62));
    let mut entries: Vec<CachedFile> = files.filter_map(entry).collect();
    let mut total_bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();
    if total_bytes <= limit_bytes {
        return;
    }
    entries.sort();
    for entry in entries {
        if total_bytes as f64 <= KEPT * limit_bytes as f64 {
            break;
        }
        // If that fails, another run was first, or the entry is another user's to remove.
        let _ = fs::remove_file(&entry.path);
        total_bytes -= entry.bytes;
    }
}
