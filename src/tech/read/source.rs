//! Sorts cards into parameters, models and subcircuits. Nothing is evaluated yet.

use super::card::{Card, Fields, Origin};
use super::expression::{Definitions, Scope};
use crate::input::InputError;
use crate::tech::model::Polarity;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

/// Larger than any standard-cell library.
const MAX_SUBCIRCUITS: usize = 5000;

const MODEL_TYPES: &str =
    "nmos pmos d r res c l npn pnp lpnp njf pjf nmf pmf sw csw vswitch urc ltra vdmos";
/// Cards of a test bench or of another tool, which change no device.
const IGNORED_CARDS: &str = ".end .title .temp .op .dc .ac .tran .noise .print .plot .probe .save \
    .meas .measure .ic .nodeset .width .prot .protect .unprot .unprotect .hdl";

#[derive(Debug)]
pub struct ModelCard {
    pub origin: Origin,
    /// As `nmos` or `d`.
    pub kind: String,
    pub assignments: Vec<(String, String)>,
}

/// What a file or a subcircuit defines for its elements.
#[derive(Debug, Default)]
pub struct Block {
    pub definitions: Definitions,
    /// By lower-case name and then bin: `nch.1` and `nch.2` are both under `nch`.
    pub models: BTreeMap<String, BTreeMap<String, ModelCard>>,
}

#[derive(Debug)]
pub struct Subcircuit {
    pub origin: Origin,
    pub name: String,
    pub ports: Vec<String>,
    pub block: Block,
    pub elements: Vec<(Rc<Card>, Fields)>,
    /// `*.EQN` and `*.PININFO` lines.
    pub annotations: Vec<Rc<Card>>,
}

#[derive(Debug, Default)]
pub struct Source {
    pub block: Block,
    /// In the order of the files.
    pub subcircuits: Vec<Subcircuit>,
    by_name: HashMap<String, usize>,
    pub globals: HashSet<String>,
    /// The expressions of `.option` cards.
    options: HashMap<String, (Origin, String)>,
}

impl Source {
    pub fn new(cards: &[Rc<Card>]) -> Result<Source, InputError> {
        let mut source: Source = Source::default();
        let mut open: Vec<Subcircuit> = Vec::new();
        for card in cards {
            source.take(card, &mut open)?;
            if source.subcircuits.len() + open.len() > MAX_SUBCIRCUITS {
                let cause: String = format!("more than {MAX_SUBCIRCUITS} subcircuits");
                return Err(card.origin.error(cause, "pass only the cells that you need"));
            }
        }
        if let Some(Subcircuit { origin, name, .. }) = open.pop() {
            return Err(origin.error(format!("subcircuit `{name}` never ends"), "add `.ends`"));
        }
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

    pub fn scope(&self) -> Scope<'_> {
        Scope::new(Some(&self.block.definitions), [], None)
    }

    pub fn option(&self, name: &str) -> Result<Option<f64>, InputError> {
        let option: Option<&(Origin, String)> = self.options.get(name);
        option.map(|(origin, text)| origin.evaluate(name, text, &self.scope())).transpose()
    }

    fn take(&mut self, card: &Rc<Card>, open: &mut Vec<Subcircuit>) -> Result<(), InputError> {
        let fail = |cause: String, remedy: &str| Err(card.origin.error(cause, remedy));
        let block: &mut Block = open.last_mut().map_or(&mut self.block, |inner| &mut inner.block);
        match card.keyword.as_str() {
            ".model" => block.add_model(card)?,
            ".param" | ".params" | ".parameter" | ".parameters" | ".func" => block.define(card),
            ".subckt" | ".macro" => open.push(Subcircuit::new(card)?),
            ".ends" | ".eom" => match open.pop() {
                Some(subcircuit) => self.add_subcircuit(subcircuit)?,
                None => return fail("`.ends` closes no subcircuit".into(), "delete it"),
            },
            ".option" | ".options" | ".opt" => {
                for (name, text) in card.fields().assignments {
                    // Options without a value may follow, as in `scale=1u post`.
                    let bare: bool = !text.starts_with(['{', '\'']);
                    let first: Option<&str> = text.split_whitespace().next().filter(|_| bare);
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
            keyword if IGNORED_CARDS.split_whitespace().any(|known| known == keyword) => {}
            keyword => match open.last_mut() {
                Some(inner) if keyword.starts_with('*') => inner.annotations.push(card.clone()),
                // An unknown card spoils only the subcircuit that holds it.
                Some(inner) => inner.elements.push((card.clone(), card.fields())),
                None if keyword.starts_with('.') => {
                    return fail(format!("`{keyword}` is not supported"), "remove the card");
                }
                // A title, or an element of a test bench.
                None => {}
            },
        }
        Ok(())
    }

    fn add_subcircuit(&mut self, new: Subcircuit) -> Result<(), InputError> {
        let name: String = new.name.to_lowercase();
        if let Some(old) = self.subcircuit(&name) {
            return redefinition(&new.name, &old.origin, &new.origin);
        }
        self.by_name.insert(name, self.subcircuits.len());
        self.subcircuits.push(new);
        Ok(())
    }
}

/// Only a file that is included twice may define a name twice.
fn redefinition(name: &str, old: &Origin, new: &Origin) -> Result<(), InputError> {
    let same_file = || old.file.canonicalize().ok() == new.file.canonicalize().ok();
    if old.line == new.line && same_file() {
        return Ok(());
    }
    Err(new.error(format!("`{name}` is already defined at {old}"), "keep one of the two"))
}

impl Origin {
    /// The value of the assignment `name=text` on the card that starts here.
    pub fn evaluate(&self, name: &str, text: &str, scope: &Scope<'_>) -> Result<f64, InputError> {
        scope.evaluate(text).map_err(|why| {
            let remedy: &str = "correct the value, or pass the file that defines its parameters";
            self.error(format!("cannot evaluate `{name}`: {why}"), remedy)
        })
    }
}

impl Block {
    /// The polarity of the model of this lower-case name, if it is a transistor's.
    pub fn polarity(&self, model: &str) -> Option<Polarity> {
        Polarity::of_kind(&self.models.get(model)?.values().next()?.kind)
    }

    fn define(&mut self, card: &Card) {
        let assignments: Vec<(String, String)> = card.fields().assignments;
        // `.func` needs no `=`.
        if let ([], Some((head, body))) = (&assignments[..], card.rest.split_once(')')) {
            self.definitions.define(&head.to_lowercase(), body.to_lowercase());
        }
        for (head, expression) in assignments {
            self.definitions.define(&head, expression);
        }
    }

    fn add_model(&mut self, card: &Card) -> Result<(), InputError> {
        let Fields { words, assignments }: Fields = card.fields();
        let origin: Origin = card.origin.clone();
        let [name, kind]: [String; 2] = words.try_into().map_err(|_| {
            origin.error("malformed `.model` card", "write `.model NAME TYPE name=value ...`")
        })?;
        let (name, kind): (String, String) = (name.to_lowercase(), kind.to_lowercase());
        if !MODEL_TYPES.split(' ').any(|known| known == kind) {
            let cause: String = format!("model `{name}` has the invalid type `{kind}`");
            return Err(origin.error(cause, "a transistor's type is `nmos` or `pmos`"));
        }
        let binned: Option<(&str, &str)> =
            name.rsplit_once('.').filter(|(_, bin)| bin.parse::<u32>().is_ok());
        let (family, bin): (&str, &str) = binned.unwrap_or((&name, ""));
        let bins: &mut BTreeMap<String, ModelCard> = self.models.entry(family.into()).or_default();
        if let Some(old) = bins.get(bin) {
            return redefinition(&name, &old.origin, &origin);
        }
        bins.insert(bin.into(), ModelCard { origin, kind, assignments });
        Ok(())
    }
}

impl Subcircuit {
    fn new(card: &Card) -> Result<Subcircuit, InputError> {
        let origin: Origin = card.origin.clone();
        let mut ports: Vec<String> = card.fields().words;
        if ports.is_empty() {
            return Err(origin.error("the subcircuit has no name", "write `.subckt NAME PINS...`"));
        }
        let name: String = ports.remove(0);
        let mut seen: HashSet<String> = HashSet::new();
        if let Some(port) = ports.iter().find(|port| !seen.insert(port.to_lowercase())) {
            return Err(
                origin.error(format!("`{name}` lists the pin `{port}` twice"), "rename one")
            );
        }
        let mut block: Block = Block::default();
        for (parameter, default) in card.fields().assignments {
            block.definitions.define(&parameter, default);
        }
        Ok(Subcircuit { origin, name, ports, block, elements: Vec::new(), annotations: Vec::new() })
    }
}
