//! The state of reading an SDC file, and the objects that a word of it stands for.

use std::collections::{BTreeSet, HashMap};

use wildmatch::WildMatch;

use super::arguments::CommandRefusal;
use super::misses::Misses;
use super::model::{ClockId, ClockKind, Clocks, Sdc};
use super::names::PatternScope;
use super::objects::{Object, ObjectClass, Objects, PinConnection};
use crate::constraints::point::Point;
use crate::netlist::{Chip, InstanceId, Net, Place};

/// Bounds the time and the memory of queries, to some seconds and some hundred megabytes. A step
/// is a short pattern tried on one name.
pub const MAX_STEPS: usize = 400_000_000;
const STEPS_PER_OBJECT: usize = 40;
const PATTERN_BYTES_PER_STEP: usize = 32;
/// What stands for any object of a library. Only commands that change nothing can take it.
pub const LIBRARY_OBJECT: &str = "<library>";

pub struct SdcReader<'a> {
    pub chip: &'a Chip,
    pub objects: Objects<'a>,
    pub boundary: Boundary,
    pub sdc: Sdc,
    pub place: Place,
    pub steps: usize,
    pub remarks: SdcRemarks,
    pub misses: Misses,
}

/// Where paths start and end.
pub struct Boundary {
    pub sources: HashMap<InstanceId, Vec<Net>>,
    pub endpoints: HashMap<Point, usize>,
}

/// What the notes will list.
#[derive(Default)]
pub struct SdcRemarks {
    pub unmatched: BTreeSet<String>,
    pub unset_variables: BTreeSet<String>,
    pub invalid_ends: BTreeSet<String>,
    pub multicycle_paths: BTreeSet<String>,
    pub max_delays: BTreeSet<String>,
    pub resets: BTreeSet<String>,
    pub harmless_failures: BTreeSet<String>,
}

/// How to look names up.
#[derive(Clone, Copy)]
pub struct NameSearch {
    pub scope: PatternScope,
    /// Whether the file expects that a name may match nothing.
    pub is_quiet: bool,
}

impl Boundary {
    fn new(chip: &Chip) -> Boundary {
        let mut sources: HashMap<InstanceId, Vec<Net>> = HashMap::new();
        for (net, source) in Net::first(chip.sources.len()).zip(&chip.sources) {
            if let Some(instance) = source.instance {
                sources.entry(instance).or_default().push(net);
            }
        }
        Boundary { sources, endpoints: Point::on_endpoints(chip).into_iter().zip(0..).collect() }
    }
}

impl NameSearch {
    const PLAIN: NameSearch = NameSearch { scope: PatternScope::Top, is_quiet: false };
}

/// The words of a list, however deeply it nests. No name holds a blank.
pub fn words(list: &str) -> impl Iterator<Item = &str> {
    let words = list.split(|symbol: char| symbol.is_whitespace() || "{}\"".contains(symbol));
    words.filter(|word| !word.trim_matches('\\').is_empty())
}

impl<'a> SdcReader<'a> {
    pub fn new(chip: &'a Chip, place: Place) -> SdcReader<'a> {
        SdcReader {
            chip,
            objects: Objects::new(chip),
            boundary: Boundary::new(chip),
            sdc: Sdc::default(),
            place,
            steps: 0,
            remarks: SdcRemarks::default(),
            misses: Misses::default(),
        }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), CommandRefusal> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MAX_STEPS { Err("it takes too many steps".into()) } else { Ok(()) }
    }

    pub fn spend_on_objects(&mut self, count: usize) -> Result<(), CommandRefusal> {
        self.spend(count.saturating_mul(STEPS_PER_OBJECT))
    }

    /// The objects in `list`, which must be of these `classes`. A bare name is of the first class
    /// in which it matches.
    pub fn resolve(
        &mut self,
        list: &str,
        classes: &[ObjectClass],
    ) -> Result<Vec<Object>, CommandRefusal> {
        self.search(list, classes, NameSearch::PLAIN)
    }

    pub fn search(
        &mut self,
        list: &str,
        classes: &[ObjectClass],
        search: NameSearch,
    ) -> Result<Vec<Object>, CommandRefusal> {
        let mut objects = Vec::new();
        for word in words(list) {
            let found = match Object::parse(word).filter(|&object| self.exists(object)) {
                Some(object) if classes.contains(&object.class) => vec![object],
                Some(object) => {
                    let given = object.class.noun();
                    let wanted = classes[0].noun();
                    return Err(format!("a {given} stands where a {wanted} should"));
                }
                None if word == LIBRARY_OBJECT => {
                    return Err("objects of a library are not supported".into());
                }
                None if Object::is_within(word) => {
                    return Err(
                        "an object is used as its name; take that with get_full_name".into()
                    );
                }
                None => self.look_up(word, classes, search)?,
            };
            self.spend_on_objects(found.len().max(1))?;
            objects.extend(found);
        }
        Ok(objects)
    }

    fn exists(&self, object: Object) -> bool {
        match object.class {
            ObjectClass::Clock => object.index < self.sdc.clocks.len(),
            _ => self.objects.part(object).is_some(),
        }
    }

    fn look_up(
        &mut self,
        pattern: &str,
        classes: &[ObjectClass],
        search: NameSearch,
    ) -> Result<Vec<Object>, CommandRefusal> {
        for &class in classes {
            let mut matches = self.objects.find(class, pattern, search.scope);
            if class == ObjectClass::Clock {
                let wanted = WildMatch::new(&pattern.replace('\\', ""));
                let fitting =
                    self.live_clocks().filter(|&id| wanted.matches(&self.sdc.clocks[id].name));
                matches.positions = fitting.map(ClockId::index).collect();
                matches.tried = self.sdc.clocks.len();
            }
            self.spend(matches.tried.saturating_mul(1 + pattern.len() / PATTERN_BYTES_PER_STEP))?;
            if !matches.positions.is_empty() {
                let objects = matches.positions.into_iter().map(|index| Object { class, index });
                return Ok(objects.collect());
            }
        }
        if !search.is_quiet {
            self.miss(pattern.into());
        }
        Ok(Vec::new())
    }

    /// Records a name or a filter that should have matched.
    pub fn miss(&mut self, pattern: String) {
        self.remarks.unmatched.insert(pattern);
        self.misses.add();
    }

    pub fn live_clocks(&self) -> impl Iterator<Item = ClockId> {
        let clocks = &self.sdc.clocks;
        clocks.indices().filter(|&id| clocks[id].kind != ClockKind::Replaced)
    }

    pub fn clocks(&mut self, list: &str) -> Result<Clocks, CommandRefusal> {
        let objects = self.resolve(list, &[ObjectClass::Clock])?;
        Ok(objects.iter().map(|object| ClockId::new(object.index)).collect())
    }

    /// Ports, pins and nets.
    pub fn connections(&mut self, list: &str) -> Result<Vec<PinConnection>, CommandRefusal> {
        let objects =
            self.resolve(list, &[ObjectClass::Port, ObjectClass::Pin, ObjectClass::Net])?;
        Ok(objects.into_iter().filter_map(|object| self.objects.connection(object)).collect())
    }

    /// An empty list drops its constraint. That is refused if a wrong name may be the cause.
    pub fn accept_empty(&self, what: &str) -> Result<(), CommandRefusal> {
        if self.misses.may_have_emptied() {
            Err(format!("{what} matches nothing; if it need not, look it up with -quiet"))
        } else {
            Ok(())
        }
    }
}
