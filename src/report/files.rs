//! Where a command's files go, and how they replace those of the run before.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::input::InputError;

/// What mcspice wrote in a folder, in the format of `sha256sum`.
const MANIFEST: &str = ".mcspice-files";
/// Its first line. A list that starts otherwise vouches for nothing.
const MANIFEST_HEAD: &str = "# mcspice files, format 1";

/// A folder for results and one for decks, both known to be writable.
pub struct Destination {
    results: PathBuf,
    decks: PathBuf,
    /// The path from `results` to `decks`.
    to_decks: PathBuf,
}

/// A saved deck. In JSON it is its path from the results folder.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct DeckLink {
    pub relative: String,
    /// The path from the working directory, for the terminal only.
    #[serde(skip)]
    pub shown: String,
}

struct OutputFile {
    name: String,
    content: Vec<u8>,
}

/// The files of one command, until they are saved together.
pub struct Bundle<'a> {
    destination: &'a Destination,
    results: Vec<OutputFile>,
    decks: Vec<OutputFile>,
}

/// What saving did, in lines for the user.
#[derive(Debug)]
pub struct SaveReport {
    pub place: String,
    /// One for each file that was in the way.
    pub moved: Vec<String>,
}

impl Destination {
    pub fn create(results: PathBuf, decks: PathBuf) -> Result<Destination, InputError> {
        let writable = |folder: &Path| {
            fs::create_dir_all(folder)
                .and_then(|()| tempfile::tempfile_in(folder))
                .and_then(|_| folder.canonicalize())
                .map_err(|error| unwritable(folder, &error))
        };
        let to_decks = relative_path(&writable(&results)?, &writable(&decks)?);
        Ok(Destination { results, decks, to_decks })
    }

    /// Where a file of the results will be.
    pub fn path(&self, name: &str) -> PathBuf {
        self.results.join(name)
    }
}

impl<'a> Bundle<'a> {
    pub fn new(destination: &'a Destination) -> Bundle<'a> {
        Bundle { destination, results: Vec::new(), decks: Vec::new() }
    }

    pub fn add(&mut self, name: impl Into<String>, content: impl Into<Vec<u8>>) {
        self.results.push(OutputFile { name: name.into(), content: content.into() });
    }

    /// Saves `STEM.sp`, or if that is taken `STEM-2.sp` and so on.
    pub fn deck(&mut self, stem: &str, text: &str) -> DeckLink {
        let plain = |symbol: char| {
            if symbol.is_ascii_alphanumeric() || "-.".contains(symbol) { symbol } else { '_' }
        };
        let stem: String = stem.chars().take(150).map(plain).collect();
        let mut name = format!("{stem}.sp");
        let mut number: usize = 1;
        // Some file systems ignore case.
        while self.decks.iter().any(|known| known.name.eq_ignore_ascii_case(&name)) {
            number += 1;
            name = format!("{stem}-{number}.sp");
        }
        let within = |folder: &Path| folder.join(&name).display().to_string();
        let link = DeckLink {
            relative: within(&self.destination.to_decks),
            shown: within(&self.destination.decks),
        };
        self.decks.push(OutputFile { name, content: text.into() });
        link
    }

    pub fn save(self) -> Result<SaveReport, InputError> {
        let Destination { results, decks, .. } = self.destination;
        let mut moved = Vec::new();
        replace(decks, &self.decks, &mut moved)
            .and_then(|()| replace(results, &self.results, &mut moved))
            .map_err(|error| {
                let remedy = [std::slice::from_ref(&error.remedy), &moved].concat().join("\n");
                InputError { remedy, ..error }
            })?;
        let mut place = format!("Report: {}", results.join("report.html").display());
        if !self.decks.is_empty() {
            place += &format!("   Decks: {}", decks.display());
        }
        Ok(SaveReport { place, moved })
    }
}

fn unwritable(path: &Path, error: &io::Error) -> InputError {
    InputError::new(format!("cannot write here: {error}"), "choose a writable folder with --out")
        .in_file(path)
}

/// The relative path between two canonical ones.
fn relative_path(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}

pub fn digest(content: &[u8]) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The content of a plain file. A link is the user's, wherever it leads.
fn plain_content(path: &Path) -> Option<Vec<u8>> {
    if !fs::symlink_metadata(path).ok()?.is_file() {
        return None;
    }
    fs::read(path).ok()
}

/// Removes what the last run wrote and nobody has changed since, then writes `files`.
fn replace(folder: &Path, files: &[OutputFile], moved: &mut Vec<String>) -> Result<(), InputError> {
    remove_own(folder)?;
    let mut list = format!("{MANIFEST_HEAD}\n");
    for file in files {
        list += &format!("{}  {}\n", digest(&file.content), file.name);
    }
    let manifest = OutputFile { name: MANIFEST.into(), content: list.into() };
    // The list goes first, so that it also covers a run that is cut short.
    for OutputFile { name, content } in [&manifest].into_iter().chain(files) {
        let path = folder.join(name);
        let in_the_way = fs::symlink_metadata(&path).is_ok_and(|found| !found.is_dir());
        if in_the_way && plain_content(&path).as_ref() != Some(content) {
            let kept = move_aside(&path).map_err(|error| unwritable(&path, &error))?;
            moved.push(format!(
                "note: {} was not as mcspice left it, so it was moved to {}",
                path.display(),
                kept.display()
            ));
        }
        fs::write(&path, content).map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

/// Removes the files that are as the folder's list describes them, and then the list.
fn remove_own(folder: &Path) -> Result<(), InputError> {
    let listed = plain_content(&folder.join(MANIFEST)).unwrap_or_default();
    let listed = String::from_utf8_lossy(&listed);
    let mut lines = listed.lines();
    if lines.next() != Some(MANIFEST_HEAD) {
        return Ok(());
    }
    let unchanged = lines.filter_map(|line| line.split_once("  ")).filter(|(sum, name)| {
        !name.contains('/')
            && plain_content(&folder.join(name)).is_some_and(|content| digest(&content) == *sum)
    });
    for path in unchanged.map(|(_, name)| name).chain([MANIFEST]).map(|name| folder.join(name)) {
        if let Err(error) = fs::remove_file(&path)
            && error.kind() != ErrorKind::NotFound
        {
            return Err(unwritable(&path, &error));
        }
    }
    Ok(())
}

/// Renames `a.sp` to `a.kept.sp`, or if that is taken to `a.kept-2.sp` and so on.
fn move_aside(path: &Path) -> io::Result<PathBuf> {
    let ending = path.extension().map(|it| format!(".{}", it.display())).unwrap_or_default();
    let mut kept = path.with_extension(format!("kept{ending}"));
    let mut number = 1;
    while fs::symlink_metadata(&kept).is_ok() {
        number += 1;
        kept = path.with_extension(format!("kept-{number}{ending}"));
    }
    fs::rename(path, &kept).map(|()| kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn destination(root: &Path, results: &str, decks: &str) -> Destination {
        Destination::create(root.join(results), root.join(decks)).unwrap()
    }

    #[test]
    fn links_lead_from_the_results_to_the_deck() {
        let root = tempfile::tempdir().unwrap();
        for (results, decks, relative) in [
            ("results/a", "decks/a", "../../decks/a/delay.sp"),
            ("my out", "my out/decks", "decks/delay.sp"),
        ] {
            let destination = destination(root.path(), results, decks);
            let mut bundle = Bundle::new(&destination);
            assert_eq!(bundle.deck("delay", "text").relative, relative);
            bundle.save().unwrap();
            assert_eq!(fs::read(root.path().join(results).join(relative)).unwrap(), b"text");
        }
    }

    #[test]
    fn decks_get_plain_and_distinct_names() {
        let root = tempfile::tempdir().unwrap();
        let destination = destination(root.path(), "a", "a/decks");
        let mut bundle = Bundle::new(&destination);
        let names = ["w-x/y $", "W-X?Y!!", "w-x_y__"].map(|stem| bundle.deck(stem, "").relative);
        assert_eq!(names, ["decks/w-x_y__.sp", "decks/W-X_Y__-2.sp", "decks/w-x_y__-3.sp"]);
    }

    #[test]
    fn only_its_own_unchanged_files_are_removed() {
        let root = tempfile::tempdir().unwrap();
        let destination = destination(root.path(), "a", "a/decks");
        let at = |name| root.path().join(name);
        let mut first = Bundle::new(&destination);
        first.deck("witness", "old");
        first.deck("edited", "old");
        first.add("witness.svg", "old");
        first.save().unwrap();
        for name in ["a/decks/edited.sp", "a/decks/mine.sp", "outside"] {
            fs::write(at(name), "mine").unwrap();
        }
        let manifest = at("a").join(MANIFEST);
        let listed = fs::read_to_string(&manifest).unwrap();
        fs::write(&manifest, format!("{listed}{}  ../outside\n", digest(b"mine"))).unwrap();
        Bundle::new(&destination).save().unwrap();
        assert!(!at("a/decks/witness.sp").exists() && !at("a/witness.svg").exists());
        assert!(["a/decks/edited.sp", "a/decks/mine.sp", "outside"].iter().all(|n| at(n).exists()));
    }

    fn save_page(destination: &Destination, content: &str) -> Vec<String> {
        let mut bundle = Bundle::new(destination);
        bundle.add("report.html", content);
        bundle.save().unwrap().moved
    }

    #[test]
    fn a_file_in_the_way_is_moved_aside_each_time() {
        let root = tempfile::tempdir().unwrap();
        let destination = destination(root.path(), "a", "b");
        let at = |name| root.path().join("a").join(name);
        for kept in ["report.kept.html", "report.kept-2.html"] {
            fs::write(at("report.html"), kept).unwrap();
            assert!(save_page(&destination, "new")[0].contains(kept));
        }
        assert_eq!(save_page(&destination, "newer"), [""; 0]);
        for kept in ["report.kept.html", "report.kept-2.html"] {
            assert_eq!(fs::read_to_string(at(kept)).unwrap(), kept);
        }
        assert_eq!(fs::read(at("report.html")).unwrap(), b"newer");
    }

    #[test]
    fn nothing_is_written_through_a_link() {
        let root = tempfile::tempdir().unwrap();
        let destination = destination(root.path(), "a", "b");
        std::os::unix::fs::symlink("../elsewhere", root.path().join("a/report.html")).unwrap();
        assert_eq!(save_page(&destination, "new").len(), 1);
        assert!(!root.path().join("elsewhere").exists());
        assert!(root.path().join("a/report.kept.html").is_symlink());
    }

    #[test]
    fn a_list_of_another_format_is_kept_and_not_acted_on() {
        let root = tempfile::tempdir().unwrap();
        let destination = destination(root.path(), "a", "b");
        let at = |name| root.path().join("a").join(name);
        save_page(&destination, "old");
        let later = fs::read_to_string(at(MANIFEST)).unwrap().replace("format 1", "format 12");
        fs::write(at(MANIFEST), &later).unwrap();
        assert_eq!(save_page(&destination, "new").len(), 2);
        assert_eq!(fs::read(at("report.kept.html")).unwrap(), b"old");
        assert_eq!(fs::read_to_string(at(".mcspice-files.kept")).unwrap(), later);
    }

    #[test]
    fn what_cannot_be_written_is_refused_by_name() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("file"), "").unwrap();
        let error = Destination::create(root.path().into(), root.path().join("file/decks"));
        assert!(error.err().unwrap().to_string().contains("file/decks: cannot write here"));
        let destination = destination(root.path(), "a", "b");
        fs::create_dir(root.path().join("a/summary.json")).unwrap();
        let mut bundle = Bundle::new(&destination);
        bundle.add("summary.json", "{}");
        assert!(bundle.save().unwrap_err().to_string().contains("summary.json: cannot write here"));
    }
}
