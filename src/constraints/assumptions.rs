//! What the user says of a chip by name, and the nets that it means.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::constants::Constants;
use super::lookup::SourceLookup;
use super::point::Point;
use super::sdc::{DesignRules, NamedObjects, Sdc};
use super::tcl::TclLimits;
use crate::input::InputError;
use crate::logic::Encoding;
use crate::netlist::{BufferRoot, ByGate, Chip, Directory, Net, Notes, Requirement, Word};

/// No bound on how many sources are M at once.
pub const ALL: usize = usize::MAX;

#[derive(Clone, Debug)]
pub struct Assumptions {
    pub sdc: Option<PathBuf>,
    /// All that `$::env()` holds for the SDC file.
    pub environment: BTreeMap<String, String>,
    /// The patterns of `--async`.
    pub asynchronous: Vec<String>,
    /// Each pattern of `--tie`, with its value.
    pub ties: Vec<(String, bool)>,
    /// Each bus of `--code`, with its code.
    pub codes: Vec<(String, Encoding)>,
    /// The most sources that are M at once.
    pub max_m: usize,
}

/// The assumptions and the SDC file, on the nets of one chip. The command line overrides the file.
pub struct Constraints {
    pub(super) sdc: Sdc,
    /// For each source.
    pub ties: Vec<Option<bool>>,
    /// The constants of the SDC file that tie no source.
    pub(super) held: BTreeMap<Point, bool>,
    /// The sources of `--async`.
    pub asynchronous: BTreeSet<Net>,
    /// The codes that are assumed of sources, and those that are required of outputs.
    pub words: Vec<Word>,
    pub required: Vec<Requirement>,
    pub notes: Notes,
}

impl Default for Assumptions {
    fn default() -> Assumptions {
        Assumptions {
            sdc: None,
            environment: BTreeMap::new(),
            asynchronous: Vec::new(),
            ties: Vec::new(),
            codes: Vec::new(),
            max_m: 1,
        }
    }
}

/// How many pins each net feeds.
fn loads(chip: &Chip) -> Vec<usize> {
    let mut loads = vec![0; chip.logic.net_count()];
    let pins = chip.logic.gates.iter().flat_map(|gate| gate.inputs.iter().copied());
    for net in pins.chain(chip.endpoints.iter().map(|endpoint| endpoint.net)) {
        loads[net] += 1;
    }
    loads
}

impl Constraints {
    pub fn new(chip: &Chip, assumptions: &Assumptions) -> Result<Constraints, InputError> {
        let sdc = match &assumptions.sdc {
            Some(path) => Sdc::read(path, chip, &assumptions.environment, TclLimits::default())?,
            None => Sdc::default(),
        };
        let mut constraints = Constraints {
            sdc,
            ties: vec![None; chip.sources.len()],
            held: BTreeMap::new(),
            asynchronous: BTreeSet::new(),
            words: Vec::new(),
            required: Vec::new(),
            notes: Notes::default(),
        };
        let names = SourceLookup::new(chip);
        constraints.apply_case_analysis(chip);
        let given = constraints.apply_ties(&names, &assumptions.ties)?;
        constraints.apply_asynchronous(&names, &assumptions.asynchronous, &given)?;
        for (name, encoding) in &assumptions.codes {
            constraints.apply_code(&names, name, *encoding)?;
        }
        constraints.describe(chip);
        Ok(constraints)
    }

    /// Whether every command of the SDC file that may leave a path untimed was carried out.
    pub fn are_complete(&self) -> bool {
        self.sdc.unsupported.is_empty()
    }

    pub fn named_objects(&self, chip: &Chip) -> NamedObjects {
        self.sdc.mentions.look_up(chip)
    }

    /// For each gate, the inputs that the constants leave a path from. `None` if nothing is held.
    pub fn live_inputs(&self, chip: &Chip) -> Option<ByGate<Vec<Net>>> {
        if self.held.is_empty() && self.ties.iter().all(Option::is_none) {
            return None;
        }
        let constants = Constants::new(chip, &self.ties, &self.held);
        let live =
            |gate| constants.live_pins(gate).into_iter().filter_map(|it| it.net(chip)).collect();
        Some(chip.logic.gates.indices().map(live).collect())
    }

    pub fn design_rules(&self) -> &DesignRules {
        &self.sdc.mentions.rules
    }

    /// Whether every clock is high for half its period, as far as the SDC file says.
    pub fn are_clocks_symmetric(&self) -> bool {
        !self.sdc.has_waveforms
    }

    /// A constant only propagates forward. So it ties the source behind its pin only if nothing
    /// branches off between the two.
    fn apply_case_analysis(&mut self, chip: &Chip) {
        let loads = loads(chip);
        let mut inner = Vec::new();
        for (&point, case) in &self.sdc.cases {
            let Some(net) = point.net(chip) else { continue };
            let before = point.upstream_through_buffers(chip).skip(1);
            let is_sole_load = before.filter_map(|it| it.net(chip)).all(|net| loads[net] == 1);
            match chip.logic.source_behind(net) {
                Some(source) if is_sole_load => {
                    self.ties[source.net] = Some(case.value != source.is_inverted)
                }
                _ => {
                    self.held.insert(point, case.value);
                    inner.push(format!("{} ({})", point.name(chip), case.place.brief()));
                }
            }
        }
        self.notes.list(
            "The set_case_analysis on these pins selects clocks, but glitches are sought as if \
             they could change",
            inner,
            "To rule those out, tie the port or register that drives the pin.",
        );
    }

    /// Returns the sources that it tied.
    fn apply_ties(
        &mut self,
        names: &SourceLookup,
        ties: &[(String, bool)],
    ) -> Result<BTreeSet<Net>, InputError> {
        let mut given = BTreeSet::new();
        for (name, value) in ties {
            for BufferRoot { net: source, is_inverted } in names.require("--tie", name)? {
                let tie = Some(*value != is_inverted);
                if !given.insert(source) && self.ties[source] != tie {
                    let name = &names.chip.sources[source].name;
                    let cause = format!("--tie sets `{name}` to both 0 and 1");
                    return Err(InputError::new(cause, "give it one value"));
                }
                self.ties[source] = tie;
            }
        }
        Ok(given)
    }

    /// A `--tie` may make exceptions to a pattern, but not undo it.
    fn apply_asynchronous(
        &mut self,
        names: &SourceLookup,
        patterns: &[String],
        tied: &BTreeSet<Net>,
    ) -> Result<(), InputError> {
        let mut freed = Vec::new();
        for pattern in patterns {
            let named = names.require_by_any_alias("--async", pattern)?;
            let sources = named.into_iter().map(|source| source.net);
            let free: Vec<Net> = sources.filter(|source| !tied.contains(source)).collect();
            if free.is_empty() {
                let cause = format!("--async {pattern}: --tie holds all that it names");
                return Err(InputError::new(cause, "leave out one of the two"));
            }
            for source in free {
                if self.ties[source].take().is_some() {
                    freed.push(&names.chip.sources[source].name);
                }
                self.asynchronous.insert(source);
            }
        }
        self.notes.list("--async overrides the set_case_analysis on these", freed, "");
        Ok(())
    }

    /// A code is required of an output port, and assumed of anything else.
    fn apply_code(
        &mut self,
        names: &SourceLookup,
        name: &str,
        encoding: Encoding,
    ) -> Result<(), InputError> {
        let chip = names.chip;
        let refuse = |cause: &str, remedy: &str| {
            Err(InputError::new(format!("--code {name}: {cause}"), remedy))
        };
        let endpoints = chip.endpoints.iter().enumerate();
        let ports = endpoints.filter(|(_, endpoint)| endpoint.instance.is_none());
        let outputs = Directory::new(ports.map(|(at, endpoint)| (&endpoint.name, at))).word(name);
        let nets: Option<Vec<Net>> = if outputs.is_empty() {
            let uninverted =
                |net: Net| chip.logic.source_behind(net).filter(|found| !found.is_inverted);
            names.nets().word(name).into_iter().map(|net| Some(uninverted(net)?.net)).collect()
        } else {
            Some(outputs.iter().map(|&at| chip.endpoints[at].net).collect())
        };
        let Some(nets) = nets.filter(|nets| !nets.is_empty()) else {
            return refuse(
                "no port or bus of registers is called so",
                "give the name of a bus that has no gaps, without an index",
            );
        };
        if nets.len() > encoding.max_bits() {
            return refuse(
                &format!("it has {} bits, and the limit is {}", nets.len(), encoding.max_bits()),
                "name a narrower bus",
            );
        }
        let word = Word { name: name.into(), encoding, nets };
        if !outputs.is_empty() {
            self.required.push(Requirement { word, outputs });
            return Ok(());
        }
        self.words.push(word);
        let mut taken = BTreeSet::new();
        if !self.words.iter().flat_map(|word| &word.nets).all(|net| taken.insert(net)) {
            return refuse("one of its sources has two codes", "give each source at most one code");
        }
        Ok(())
    }

    fn describe(&mut self, chip: &Chip) {
        self.notes.list(
            "Nothing can be proved, as these commands may leave paths untimed and were not \
             carried out",
            self.sdc.unsupported.iter().map(ToString::to_string),
            "Correct them, or pass what your timing tool's write_sdc makes of the file.",
        );
        self.notes.append(&self.sdc.notes);
        let mut ties = Vec::new();
        for (source, &tie) in chip.sources.iter().zip(&self.ties) {
            if let Some(value) = tie {
                ties.push(format!("{} = {}", source.name, u8::from(value)));
            }
        }
        self.notes.list("Tied", ties, "");
        for Word { name, encoding, nets } in &self.words {
            let [first, last] = [0, nets.len() - 1].map(|at| &chip.sources[nets[at]].name);
            self.notes.say(format!(
                "{name}, from {first} down to {last}, is assumed to be a {encoding} word, or \
                 between two neighbouring ones."
            ));
        }
        let named = self.asynchronous.iter().map(|&net| &chip.sources[net].name);
        self.notes.list("Named as asynchronous", named, "");
    }
}
