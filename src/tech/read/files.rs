//! Follows `.include` and `.lib` from file to file.

use super::card::{Card, CardOrigin, cards};
use crate::input::{InputError, read_text};
use crate::tech::model::Polarity;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Foundry kits nest about five deep.
const MAX_INCLUDE_DEPTH: usize = 16;
/// Limits on the whole expansion, which repeated includes could otherwise blow up.
const MAX_INCLUDES: usize = 4096;
const MAX_TOTAL_BYTES: usize = 128 << 20;
/// In one file. Foundry kits have a few hundred.
const MAX_SECTIONS: usize = 2000;
const INCLUDES: [&str; 4] = [".include", ".inc", ".incl", ".lib"];

/// One file's cards, and its `.lib NAME` ... `.endl` sections.
pub struct SpiceFile {
    pub path: Rc<Path>,
    bytes: usize,
    outside: Vec<Rc<Card>>,
    inside: Vec<Rc<Card>>,
    sections: Vec<Section>,
}

struct Section {
    /// In lower case.
    name: String,
    header: CardOrigin,
    /// Its part of [`SpiceFile::inside`].
    cards: Range<usize>,
    /// As in ngspice, one that has no `.endl` is a fault only if it is asked for.
    is_ended: bool,
}

impl SpiceFile {
    pub fn read(path: &Path) -> Result<SpiceFile, InputError> {
        SpiceFile::parse(path, &read_text(path)?)
    }

    pub fn parse(path: &Path, text: &str) -> Result<SpiceFile, InputError> {
        let path: Rc<Path> = path.into();
        let mut outside: Vec<Rc<Card>> = Vec::new();
        let mut inside: Vec<Rc<Card>> = Vec::new();
        let mut sections: Vec<Section> = Vec::new();
        for card in cards(text, &path)? {
            let open = sections.last_mut().filter(|section| !section.is_ended);
            if card.keyword == ".lib" && card.arguments().len() == 1 {
                if sections.len() == MAX_SECTIONS {
                    let cause = format!("more than {MAX_SECTIONS} sections");
                    return Err(card.origin.error(cause, "keep the corners that you need"));
                }
                sections.push(Section {
                    name: card.arguments()[0].to_lowercase(),
                    header: card.origin,
                    cards: inside.len()..inside.len(),
                    is_ended: false,
                });
            } else if card.keyword == ".endl" {
                let stray = || card.origin.error("`.endl` closes no section", "delete it");
                open.ok_or_else(stray)?.is_ended = true;
            } else if let Some(section) = open {
                inside.push(Rc::new(card));
                section.cards.end = inside.len();
            } else {
                outside.push(Rc::new(card));
            }
        }
        Ok(SpiceFile { path, bytes: text.len(), outside, inside, sections })
    }

    /// The sections that a user may choose: those that no other section calls. A file that
    /// calls one of its own from outside has made the choice itself.
    pub fn corners(&self) -> Vec<String> {
        let own_calls = |cards: &[Rc<Card>]| -> HashSet<String> {
            let calls = cards.iter().filter(|card| card.keyword == ".lib");
            calls
                .map(|card| card.arguments())
                .filter(|call| call.len() == 2)
                .filter(|call| Path::new(call[0]).file_name() == self.path.file_name())
                .map(|call| call[1].to_lowercase())
                .collect()
        };
        if !own_calls(&self.outside).is_empty() {
            return Vec::new();
        }
        let helpers = own_calls(&self.inside);
        let names = self.sections.iter().map(|section| section.name.clone());
        names.filter(|name| !helpers.contains(name)).collect()
    }

    fn section(&self, name: &str) -> Option<&[Rc<Card>]> {
        let found = self.sections.iter().find(|section| section.name == name);
        found.map(|section| &self.inside[section.cards.clone()])
    }

    /// As [`SpiceFile::section`], for one that is to be obeyed.
    fn whole_section(&self, name: &str) -> Result<Option<&[Rc<Card>]>, InputError> {
        match self.sections.iter().find(|section| section.name == name) {
            Some(section) if !section.is_ended => {
                let remedy = "close it with `.endl`, or call one as `.lib FILE SECTION`";
                Err(section.header.error("this `.lib` section never ends", remedy))
            }
            _ => Ok(self.section(name)),
        }
    }
}

/// What an `.include` or a `.lib` card names.
#[derive(PartialEq, Eq, Hash)]
struct IncludeTarget {
    /// Canonical, so that each file has one.
    path: PathBuf,
    section: Option<String>,
}

/// Gathers cards in reading order, with every include replaced by what it names.
#[derive(Default)]
pub struct Loader {
    pub cards: Vec<Rc<Card>>,
    files: HashMap<PathBuf, Rc<SpiceFile>>,
    /// The files and sections that are being expanded.
    stack: Vec<IncludeTarget>,
    /// Whether each file or section that was searched holds an NMOS, and a PMOS.
    searched: HashMap<IncludeTarget, [bool; 2]>,
    includes: usize,
    bytes: usize,
}

impl Loader {
    /// Adds what `file` holds outside its sections, and one of its [`SpiceFile::corners`].
    pub fn add(&mut self, file: &SpiceFile, corner: Option<&str>) -> Result<(), InputError> {
        self.expand(&file.outside)?;
        let Some(corner) = corner else { return Ok(()) };
        self.expand(file.whole_section(corner)?.unwrap_or_default())
    }

    /// The [`SpiceFile::corners`] of a model file. Where its transistors come from its sections,
    /// one that lacks them belongs to other devices, and is left out.
    pub fn process_corners(&mut self, file: &SpiceFile) -> Vec<String> {
        let corners = file.corners();
        if corners.len() <= 1 || self.search(&file.outside, 0) != [false; 2] {
            return corners;
        }
        let mut polarity_counts = Vec::new();
        for name in &corners {
            let [has_nmos, has_pmos] = self.search(file.section(name).unwrap_or_default(), 0);
            polarity_counts.push(usize::from(has_nmos) + usize::from(has_pmos));
        }
        let most = polarity_counts.iter().copied().max();
        let counted = corners.into_iter().zip(polarity_counts);
        counted.filter(|&(_, count)| Some(count) == most).map(|(name, _)| name).collect()
    }

    /// Whether `cards` or their includes define an NMOS, and a PMOS. An include that cannot be read
    /// counts as having both, so that its fault shows when it is loaded.
    fn search(&mut self, cards: &[Rc<Card>], depth: usize) -> [bool; 2] {
        let mut held = [false; 2];
        for card in cards {
            if card.keyword == ".model" {
                let kind = card.rest.split([' ', '\t', '(']).filter(|word| !word.is_empty()).nth(1);
                if let Some(polarity) = Polarity::of_kind(&kind.unwrap_or("").to_lowercase()) {
                    held[polarity as usize] = true;
                }
            } else if INCLUDES.contains(&card.keyword.as_str()) {
                let inner = self.search_include(card, depth).unwrap_or([true; 2]);
                held = [held[0] || inner[0], held[1] || inner[1]];
            }
            if held == [true; 2] {
                break;
            }
        }
        held
    }

    fn search_include(&mut self, card: &Card, depth: usize) -> Option<[bool; 2]> {
        let arguments = card.arguments();
        let path = card.origin.file.parent()?.join(arguments.first()?);
        let section = arguments.get(1).map(|name| name.to_lowercase());
        let target = IncludeTarget { path: canonical_file(&path)?, section };
        if let Some(&held) = self.searched.get(&target) {
            return Some(held);
        } else if depth == MAX_INCLUDE_DEPTH || self.bytes > MAX_TOTAL_BYTES {
            return None;
        }
        let file = self.open(&path, target.path.clone()).ok()?;
        let cards = match &target.section {
            Some(name) => file.section(name)?,
            None => &file.outside,
        };
        let held = self.search(cards, depth + 1);
        self.searched.insert(target, held);
        Some(held)
    }

    fn expand(&mut self, cards: &[Rc<Card>]) -> Result<(), InputError> {
        for card in cards {
            self.bytes += card.bytes();
            if self.bytes > MAX_TOTAL_BYTES || self.includes > MAX_INCLUDES {
                let mib = MAX_TOTAL_BYTES >> 20;
                let cause = format!("more than {MAX_INCLUDES} includes or {mib} MiB in all");
                return Err(card.origin.error(cause, "include only the devices that you need"));
            }
            if INCLUDES.contains(&card.keyword.as_str()) {
                self.include(card)?;
            } else {
                self.cards.push(card.clone());
            }
        }
        Ok(())
    }

    fn include(&mut self, card: &Card) -> Result<(), InputError> {
        let fail = |cause: String, remedy: &str| card.origin.error(cause, remedy);
        let (name, section) = match (card.keyword == ".lib", &card.arguments()[..]) {
            (false, &[name]) => (name, None),
            (true, &[name, section]) => (name, Some(section.to_lowercase())),
            _ => {
                let cause = "expected `.include FILE` or `.lib FILE SECTION`";
                return Err(fail(cause.into(), "quote a path that has spaces"));
            }
        };
        let path = card.origin.file.parent().unwrap_or(Path::new("")).join(name);
        let Some(identity) = canonical_file(&path) else {
            let cause = format!("the included file {} is missing", path.display());
            return Err(fail(cause, "give its path from the folder of the including file"));
        };
        let target = IncludeTarget { path: identity.clone(), section: section.clone() };
        if self.stack.contains(&target) {
            return Err(fail(format!("circular include of `{name}`"), "remove this line"));
        }
        if self.stack.len() == MAX_INCLUDE_DEPTH {
            let cause = format!("includes nest more than {MAX_INCLUDE_DEPTH} deep");
            return Err(fail(cause, "include the inner files directly"));
        }
        let file = self.open(&path, identity)?;
        let cards = match &section {
            None => &file.outside,
            Some(section) => file.whole_section(section)?.ok_or_else(|| {
                let known: Vec<&str> = file.sections.iter().map(|section| &*section.name).collect();
                let remedy = format!("its sections are: {}", known.join(", "));
                fail(format!("`{name}` has no section `{section}`"), &remedy)
            })?,
        };
        self.includes += 1;
        self.stack.push(target);
        self.expand(cards)?;
        self.stack.pop();
        Ok(())
    }

    fn open(&mut self, path: &Path, identity: PathBuf) -> Result<Rc<SpiceFile>, InputError> {
        if let Some(file) = self.files.get(&identity) {
            return Ok(file.clone());
        }
        let file = Rc::new(SpiceFile::read(path)?);
        self.bytes += file.bytes;
        self.files.insert(identity, file.clone());
        Ok(file)
    }
}

fn canonical_file(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok().filter(|path| path.is_file())
}
