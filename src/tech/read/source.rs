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
    pub rivals: Vec<Rc<Path>>,
}

#[derive(Debug, Default)]
pub struct SpiceSource {
    pub block: SpiceBlock,
    /// In the order of the files.
    pub subcircuits: Vec<Subcircuit>,
    by_name: HashMap<String, usize>,
    pub globals: HashSet<String>,
    /// The expressions of `.option` cards.
    options: HashMap<String, (CardOrigin, String)>,
    /// What is not obeyed, as notes call it, and the first file that has it.
    pub ignored: BTreeMap<String, Rc<Path>>,
    /// The global parameters that different files give different values.
    pub contested: BTreeSet<String>,
    /// The latest definition of each global parameter.
    defined: HashMap<String, (CardOrigin, String)>,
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
        if let Some((origin, _)) = source.options.get("scalm")
            && source.option("scalm")? != Some(1.0)
        {
            return Err(origin.error("`scalm` is not supported", "write the models in metres"));
        }
        if let Some((origin, _)) = source.options.get("scale")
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
        option.map(|(origin, text)| origin.evaluate(name, text, &self.scope())).transpose()
    }

    fn take(&mut self, card: &Rc<Card>, open: &mut Vec<Subcircuit>) -> Result<(), InputError> {
        let fail = |cause: String, remedy: &str| Err(card.origin.error(cause, remedy));
        let block = open.last_mut().map_or(&mut self.block, |inner| &mut inner.block);
        let keyword = card.keyword.as_str();
        let guard = block.branches.guard.clone();
        if guard.is_conditional() && (among(DEFINITIONS, keyword) || among(UNCONDITIONAL, keyword))
        {
            let cause = format!("ngspice obeys `{keyword}` whether or not its `.if` holds");
            let error =
                card.origin.error(cause, "move it out; a `.param` can choose with `c ? a : b`");
            let Some(inner) = open.last_mut() else { return Err(error) };
            inner.fault.get_or_insert(error);
        }
        let block = open.last_mut().map_or(&mut self.block, |inner| &mut inner.block);
        match keyword {
            ".model" => block.add_model(card)?,
            _ if Branches::KEYWORDS.contains(&keyword) => block.branches.take(card)?,
            _ if among(DEFINITIONS, keyword) => {
                block.define(card);
                if open.is_empty() {
                    self.watch(card);
                }
            }
            ".subckt" | ".macro" => open.push(Subcircuit::new(card)?),
            ".ends" | ".eom" => match open.pop() {
                Some(subcircuit) => self.add_subcircuit(subcircuit),
                None => return fail("`.ends` closes no subcircuit".into(), "delete it"),
            },
            ".option" | ".options" | ".opt" => {
                for (name, text) in card.fields().assignments {
                    // Options without a value may follow, as in `scale=1u post`.
                    let bare = !text.starts_with(['{', '\'']);
                    let first = text.split_whitespace().next().filter(|_| bare);
                    if !OBEYED_OPTIONS.contains(&name.as_str()) {
                        self.ignore(format!("`.option {name}`"), card);
                    }
                    self.options.insert(name, (card.origin.clone(), first.unwrap_or(&text).into()));
                }
            }
            ".global" | "*.global" => {
                let names = card.rest.split_whitespace().filter_map(|net| net.split(':').next());
                self.globals.extend(names.map(str::to_lowercase));
            }
            "simulator" if card.rest.to_lowercase().contains("spectre") => {
                return fail("this is Spectre syntax".into(), "pass the kit's SPICE files");
            }
            _ if among(IDLE_CARDS, keyword) => {}
            _ if among(BENCH_CARDS, keyword) => self.ignore(format!("`{keyword}`"), card),
            _ => match open.last_mut() {
                Some(inner) if keyword.starts_with('*') => inner.annotations.push(card.clone()),
                // An unknown card spoils only the subcircuit that holds it.
                Some(inner) => inner.elements.push(ElementLine {
                    card: card.clone(),
                    fields: card.fields(),
                    guard,
                }),
                None if keyword.starts_with('.') => {
                    return fail(format!("`{keyword}` is not supported"), "remove the card");
                }
                // A title, or a comment.
                None if card.origin.line == 1 || keyword.starts_with('*') => {}
                None => self.ignore("elements outside subcircuits".into(), card),
            },
        }
        Ok(())
    }

    fn ignore(&mut self, what: String, card: &Card) {
        self.ignored.entry(what).or_insert_with(|| card.origin.file.clone());
    }

    fn watch(&mut self, card: &Card) {
        for (name, text) in card.fields().assignments {
            let old = self.defined.insert(name.clone(), (card.origin.clone(), text.clone()));
            if old.is_some_and(|old| old.0.file != card.origin.file && old.1 != text) {
                self.contested.insert(name);
            }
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
                old.rivals.push(new.origin.file);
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
        let family = binned.map_or(&*name, |it| it.0);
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
            rivals: Vec::new(),
        })
    }

    /// Whether both have the same pins, parameters and elements, and nothing else.
    fn reads_like(&self, other: &Subcircuit) -> bool {
        let is_plain = |it: &Subcircuit| {
            let is_conditional = it.elements.iter().any(|line| line.guard.is_conditional());
            it.block.models.is_empty() && it.fault.is_none() && !is_conditional
        };
        let lines = self.elements.iter().map(|line| (&line.card.keyword, &line.fields));
        is_plain(self)
            && is_plain(other)
            && (&self.ports, &self.block.definitions) == (&other.ports, &other.block.definitions)
            && lines.eq(other.elements.iter().map(|line| (&line.card.keyword, &line.fields)))
    }
}
