//! Sorts cards into parameters, models and subcircuits. Nothing is evaluated yet.

use super::card::{Card, CardOrigin, Fields};
use super::condition::{Branches, Guard};
use super::expression::{Definitions, ParameterScope};
use crate::input::InputError;
use crate::tech::model::Polarity;
use crate::tech::names::among;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

/// Larger than any standard-cell library.
const MAX_SUBCIRCUITS: usize = 5000;

/// Cards that say nothing about a circuit or its simulation.
const IDLE_CARDS: &str = ".end .title .width .prot .protect .unprot .unprotect .hdl";
const BENCH_CARDS: &str =
    ".temp .op .dc .ac .tran .noise .print .plot .probe .save .meas .measure .ic .nodeset";
const DEFINITIONS: &str = ".param .params .parameter .parameters .func";
/// With [`DEFINITIONS`], the cards that ngspice obeys even in a branch that is not taken.
const UNCONDITIONAL: &str = ".subckt .macro .option .options .opt .global";
const OBEYED_OPTIONS: [&str; 4] = ["scale", "scalm", "tnom", "wnflag"];

#[derive(Debug)]
pub struct ModelCard {
    pub origin: CardOrigin,
    pub name: String,
    /// Whether the name ends in a number, as `nch.1` does.
    pub is_bin: bool,
    /// As `nmos` or `d`.
    pub kind: String,
    pub assignments: Vec<(String, String)>,
    pub guard: Guard,
}

/// An element of a subcircuit.
#[derive(Debug)]
pub struct ElementLine {
    pub card: Rc<Card>,
    pub fields: Fields,
    pub guard: Guard,
}

/// What a file or a subcircuit defines for its elements.
#[derive(Debug, Default)]
pub struct SpiceBlock {
    pub definitions: Definitions,
    /// By lower-case name, in the order of the files: `nch.1` and `nch.2` are both under `nch`.
    pub models: BTreeMap<String, Vec<ModelCard>>,
    /// For each full name that is defined outside conditionals, its place in its family.
    places: HashMap<String, usize>,
    branches: Branches,
}

#[derive(Debug)]
pub struct Subcircuit {
    pub origin: CardOrigin,
    pub name: String,
    pub ports: Vec<String>,
    pub block: SpiceBlock,
    pub elements: Vec<ElementLine>,
    /// `*.EQN` and `*.PININFO` lines.
    pub annotations: Vec<Rc<Card>>,
    /// The first thing wrong with it, which matters only to those that use it.
    pub fault: Option<InputError>,
    /// The later files that define its name otherwise.
    pub redefined_in: Vec<Rc<Path>>,
}

/// An expression, and where it stands.
#[derive(Debug)]
struct StatedValue {
    origin: CardOrigin,
    text: String,
}

#[derive(Debug, Default)]
pub struct SpiceSource {
    pub block: SpiceBlock,
    /// In the order of the files.
    pub subcircuits: Vec<Subcircuit>,
    by_name: HashMap<String, usize>,
    pub globals: HashSet<String>,
    /// The expressions of `.option` cards.
    options: HashMap<String, StatedValue>,
    /// What is not obeyed, as notes call it, and the first file that has it.
    pub ignored: BTreeMap<String, Rc<Path>>,
    /// The global parameters that different files give different values.
    pub conflicting_parameters: BTreeSet<String>,
    /// The latest definition of each global parameter.
    defined: HashMap<String, StatedValue>,
}

impl SpiceSource {
    pub fn new(cards: &[Rc<Card>]) -> Result<SpiceSource, InputError> {
        let mut source = SpiceSource::default();
        let mut open = Vec::new();
        for card in cards {
            if let Err(error) = source.take(card, &mut open) {
                let Some(inner) = open.last_mut() else { return Err(error) };
                inner.fault.get_or_insert(error);
            }
            if source.subcircuits.len() + open.len() > MAX_SUBCIRCUITS {
                let cause = format!("more than {MAX_SUBCIRCUITS} subcircuits");
                return Err(card.origin.error(cause, "pass only the cells that you need"));
            }
        }
        if let Some(Subcircuit { origin, name, .. }) = open.pop() {
            return Err(origin.error(format!("subcircuit `{name}` never ends"), "add `.ends`"));
        }
        source.block.branches.close()?;
        source.drop_untaken_models()?;
        if let Some(StatedValue { origin, .. }) = source.options.get("scalm")
            && source.option("scalm")? != Some(1.0)
        {
            return Err(origin.error("`scalm` is not supported", "write the models in metres"));
        }
        if let Some(StatedValue { origin, .. }) = source.options.get("scale")
            && source.option("scale")? <= Some(0.0)
        {
            return Err(origin.error("`scale` must be positive", "for microns, write `scale=1u`"));
        }
        Ok(source)
    }

    /// The subcircuit of this lower-case name.
    pub fn subcircuit(&self, name: &str) -> Option<&Subcircuit> {
        self.by_name.get(name).map(|&index| &self.subcircuits[index])
    }

    /// Where the subcircuit or model of this lower-case name is defined.
    pub fn origin_of(&self, device: &str) -> Option<&CardOrigin> {
        let model = || Some(&self.block.models.get(device)?.first()?.origin);
        self.subcircuit(device).map(|subcircuit| &subcircuit.origin).or_else(model)
    }

    pub fn scope(&self) -> ParameterScope<'_> {
        ParameterScope::new(Some(&self.block.definitions), [], None)
    }

    pub fn option(&self, name: &str) -> Result<Option<f64>, InputError> {
        let option = self.options.get(name);
        option
            .map(|StatedValue { origin, text }| origin.evaluate(name, text, &self.scope()))
            .transpose()
    }

    /// Files `card` where it belongs. `open` are the subcircuits around it, the innermost last.
    fn take(&mut self, card: &Rc<Card>, open: &mut Vec<Subcircuit>) -> Result<(), InputError> {
        let keyword = card.keyword.as_str();
        let is_conditional = self.innermost(open).branches.guard.is_conditional();
        if is_conditional && (among(DEFINITIONS, keyword) || among(UNCONDITIONAL, keyword)) {
            let cause = format!("ngspice obeys `{keyword}` whether or not its `.if` holds");
            let error =
                card.origin.error(cause, "move it out; a `.param` can choose with `c ? a : b`");
            let Some(inner) = open.last_mut() else { return Err(error) };
            inner.fault.get_or_insert(error);
        }
        match keyword {
            ".model" => self.innermost(open).add_model(card)?,
            _ if Branches::KEYWORDS.contains(&keyword) => {
                self.innermost(open).branches.take(card)?
            }
            _ if among(DEFINITIONS, keyword) => {
                self.innermost(open).define(card);
                if open.is_empty() {
                    self.note_global_parameters(card);
                }
            }
            ".subckt" | ".macro" => open.push(Subcircuit::new(card)?),
            ".ends" | ".eom" => {
                let stray = || card.origin.error("`.ends` closes no subcircuit", "delete it");
                self.add_subcircuit(open.pop().ok_or_else(stray)?);
            }
            ".option" | ".options" | ".opt" => self.add_options(card),
            ".global" | "*.global" => {
                let names = card.rest.split_whitespace().filter_map(|net| net.split(':').next());
                self.globals.extend(names.map(str::to_lowercase));
            }
            "simulator" if card.rest.to_lowercase().contains("spectre") => {
                return Err(card
                    .origin
                    .error("this is Spectre syntax", "pass the kit's SPICE files"));
            }
            _ if among(IDLE_CARDS, keyword) => {}
            _ if among(BENCH_CARDS, keyword) => self.ignore(format!("`{keyword}`"), card),
            _ => match open.last_mut() {
                Some(inner) => inner.add_line(card),
                None => self.take_loose_line(card)?,
            },
        }
        Ok(())
    }

    /// The block of the innermost `open` subcircuit, or else the global one.
    fn innermost<'a>(&'a mut self, open: &'a mut [Subcircuit]) -> &'a mut SpiceBlock {
        open.last_mut().map_or(&mut self.block, |inner| &mut inner.block)
    }

    fn add_options(&mut self, card: &Card) {
        for (name, mut text) in card.fields().assignments {
            // Options without a value may follow, as in `scale=1u post`.
            if !text.starts_with(['{', '\''])
                && let Some(first) = text.split_whitespace().next()
            {
                text = first.into();
            }
            if !OBEYED_OPTIONS.contains(&name.as_str()) {
                self.ignore(format!("`.option {name}`"), card);
            }
            self.options.insert(name, StatedValue { origin: card.origin.clone(), text });
        }
    }

    /// A card outside all subcircuits that defines nothing.
    fn take_loose_line(&mut self, card: &Card) -> Result<(), InputError> {
        let keyword = &card.keyword;
        if keyword.starts_with('.') {
            return Err(card
                .origin
                .error(format!("`{keyword}` is not supported"), "remove the card"));
        }
        let is_title_or_comment = card.origin.line == 1 || keyword.starts_with('*');
        if !is_title_or_comment {
            self.ignore("elements outside subcircuits".into(), card);
        }
        Ok(())
    }

    fn ignore(&mut self, what: String, card: &Card) {
        self.ignored.entry(what).or_insert_with(|| card.origin.file.clone());
    }

    /// Records the definitions on `card`, and which of them contradict another file's.
    fn note_global_parameters(&mut self, card: &Card) {
        for (name, text) in card.fields().assignments {
            if let Some(old) = self.defined.get(&name)
                && old.origin.file != card.origin.file
                && old.text != text
            {
                self.conflicting_parameters.insert(name.clone());
            }
            self.defined.insert(name, StatedValue { origin: card.origin.clone(), text });
        }
    }

    fn drop_untaken_models(&mut self) -> Result<(), InputError> {
        let scope = ParameterScope::new(Some(&self.block.definitions), [], None);
        for cards in self.block.models.values_mut() {
            for card in std::mem::take(cards) {
                if card.guard.holds(&scope)? {
                    cards.push(card);
                }
            }
        }
        self.block.models.retain(|_, cards| !cards.is_empty());
        Ok(())
    }

    /// As in ngspice, the first definition holds. Within one file, a different one is a mistake.
    fn add_subcircuit(&mut self, mut new: Subcircuit) {
        new.fault = new.fault.take().or(new.block.branches.close().err());
        match self.by_name.get(&new.name.to_lowercase()) {
            Some(&index) => {
                let old = &mut self.subcircuits[index];
                if old.origin.is_same(&new.origin) || old.reads_like(&new) {
                    return;
                } else if old.origin.file == new.origin.file {
                    old.fault.get_or_insert(redefinition(&new.name, &old.origin, &new.origin));
                }
                old.redefined_in.push(new.origin.file);
            }
            None => {
                self.by_name.insert(new.name.to_lowercase(), self.subcircuits.len());
                self.subcircuits.push(new);
            }
        }
    }
}

fn redefinition(name: &str, old: &CardOrigin, new: &CardOrigin) -> InputError {
    new.error(format!("`{name}` is already defined at {old}"), "keep one of the two")
}

impl CardOrigin {
    /// The value of the assignment `name=text` on the card that starts here.
    pub fn evaluate(
        &self,
        name: &str,
        text: &str,
        scope: &ParameterScope<'_>,
    ) -> Result<f64, InputError> {
        scope.evaluate(text).map_err(|why| {
            let remedy = "correct the value, or pass the file that defines its parameters";
            self.error(format!("cannot evaluate `{name}`: {why}"), remedy)
        })
    }
}

impl SpiceBlock {
    /// The polarity of the model of this lower-case name, if it is a transistor's.
    pub fn polarity(&self, model: &str) -> Option<Polarity> {
        Polarity::of_kind(&self.models.get(model)?.first()?.kind)
    }

    fn define(&mut self, card: &Card) {
        let assignments = card.fields().assignments;
        // `.func` needs no `=`.
        if let ([], Some((head, body))) = (&assignments[..], card.rest.split_once(')')) {
            self.definitions.define(&head.to_lowercase(), body.to_lowercase());
        }
        for (head, expression) in assignments {
            self.definitions.define(&head, expression);
        }
    }

    fn add_model(&mut self, card: &Card) -> Result<(), InputError> {
        let Fields { words, assignments } = card.fields();
        let origin = card.origin.clone();
        let [name, kind]: [String; 2] = words.try_into().map_err(|_| {
            origin.error("malformed `.model` card", "write `.model NAME TYPE name=value ...`")
        })?;
        let name = name.to_lowercase();
        let kind = kind.to_lowercase();
        let binned = name.rsplit_once('.').filter(|(_, bin)| bin.parse::<u32>().is_ok());
        let family = binned.map_or(&*name, |(family, _)| family);
        let is_bin = binned.is_some();
        let cards = self.models.entry(family.into()).or_default();
        let guard = self.branches.guard.clone();
        if !guard.is_conditional() {
            if let Some(old) = self.places.get(&name).map(|&place| &cards[place]) {
                let is_copy = old.kind == kind && old.assignments == assignments;
                return if is_copy {
                    Ok(())
                } else {
                    Err(redefinition(&name, &old.origin, &origin))
                };
            }
            self.places.insert(name.clone(), cards.len());
        }
        cards.push(ModelCard { origin, name, is_bin, kind, assignments, guard });
        Ok(())
    }
}

impl Subcircuit {
    fn new(card: &Card) -> Result<Subcircuit, InputError> {
        let origin = card.origin.clone();
        let mut ports = card.fields().words;
        if ports.is_empty() {
            return Err(origin.error("the subcircuit has no name", "write `.subckt NAME PINS...`"));
        }
        let name = ports.remove(0);
        let mut seen = HashSet::new();
        let twice = ports.iter().find(|port| !seen.insert(port.to_lowercase()));
        let fault = twice.map(|port| {
            origin.error(format!("`{name}` lists the pin `{port}` twice"), "rename one")
        });
        let mut block = SpiceBlock::default();
        for (parameter, default) in card.fields().assignments {
            block.definitions.define(&parameter, default);
        }
        Ok(Subcircuit {
            origin,
            name,
            ports,
            block,
            elements: Vec::new(),
            annotations: Vec::new(),
            fault,
            redefined_in: Vec::new(),
        })
    }

    /// An unknown card counts as an element, so that it spoils only the subcircuit that holds it.
    fn add_line(&mut self, card: &Rc<Card>) {
        if card.keyword.starts_with('*') {
            self.annotations.push(card.clone());
        } else {
            let guard = self.block.branches.guard.clone();
            self.elements.push(ElementLine { card: card.clone(), fields: card.fields(), guard });
        }
    }

    /// Whether both have the same pins, parameters and elements, and nothing else.
    fn reads_like(&self, other: &Subcircuit) -> bool {
        let is_plain = |subcircuit: &Subcircuit| {
            let is_conditional = subcircuit.elements.iter().any(|line| line.guard.is_conditional());
            subcircuit.block.models.is_empty() && subcircuit.fault.is_none() && !is_conditional
        };
        let lines = self.elements.iter().map(|line| (&line.card.keyword, &line.fields));
        is_plain(self)
            && is_plain(other)
            && self.ports == other.ports
            && self.block.definitions == other.block.definitions
            && lines.eq(other.elements.iter().map(|line| (&line.card.keyword, &line.fields)))
    }
}
