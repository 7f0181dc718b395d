//! Expands a subcircuit into transistors, resistors, capacitors and diodes with numeric values.

use super::binning::select_model;
use super::card::{Card, Fields};
use super::element::{Element, ElementKind, ElementValues, ExternalNet, Schematic};
use super::expression::ParameterScope;
use super::passive::{self, PassiveModel};
use super::source::{ElementLine, ModelCard, SpiceBlock, SpiceSource, Subcircuit};
use crate::input::InputError;
use crate::tech::label;
use crate::tech::names::{has_no_effect, near, rail_by_name, suggest};
use crate::tech::notes::{CellRemarks, few_names, ignore};
use crate::tech::skip::{Exclusion, SkipReason};
use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

/// No gate is this long, so a larger figure is in the unit of `.option scale`.
pub const MAX_LENGTH_M: f64 = 1e-3;
const MAX_HIERARCHY_DEPTH: usize = 16;
/// Of element cards, over all subcircuits of a source: twice the largest file.
const MAX_EXPANDED_BYTES: usize = 64 << 20;
/// Far more than any cell has. A subcircuit past it is a block, not a gate.
const MAX_EXTERNAL_NETS: usize = 64;

pub struct SubcircuitFlattener<'a> {
    pub source: &'a SpiceSource,
    pub scope: ParameterScope<'a>,
    /// Metres in the source's unit of length, if it says.
    pub scale: Option<f64>,
    /// `.option wnflag`, if any file sets it.
    pub wnflag: Option<f64>,
    /// The model files, whose parameters, global nets and subcircuits a cell may use.
    models: Option<&'a SubcircuitFlattener<'a>>,
    /// Subcircuits that stand for one transistor, and are left whole.
    pub wrappers: BTreeSet<String>,
    expanded_bytes: Cell<usize>,
}

/// The cards of one model, and where they are evaluated.
struct ModelDefinition<'a> {
    cards: &'a [ModelCard],
    scope: &'a ParameterScope<'a>,
    source: &'a SpiceSource,
}

impl<'a> ModelDefinition<'a> {
    /// The first card whose conditions hold.
    fn first_taken(&self) -> Result<Option<PassiveModel<'a>>, InputError> {
        for card in self.cards {
            if card.guard.holds(self.scope)? {
                return Ok(Some(PassiveModel { card, scope: self.scope }));
            }
        }
        Ok(None)
    }
}

/// One instance of a subcircuit, while it is being expanded.
struct SubcircuitInstance<'a> {
    /// The flattener of the source that defines it.
    home: &'a SubcircuitFlattener<'a>,
    block: &'a SpiceBlock,
    scope: &'a ParameterScope<'a>,
    caller: Option<&'a SubcircuitInstance<'a>>,
    copies: f64,
    depth: usize,
}

impl<'a> SubcircuitFlattener<'a> {
    pub fn new(
        source: &'a SpiceSource,
        models: Option<&'a SubcircuitFlattener<'a>>,
    ) -> Result<SubcircuitFlattener<'a>, InputError> {
        let scale = source.option("scale")?;
        Ok(SubcircuitFlattener {
            source,
            scope: ParameterScope::new(
                Some(&source.block.definitions),
                [],
                models.map(|models| &models.scope),
            ),
            scale,
            wnflag: source.option("wnflag")?.or(models.and_then(|models| models.wnflag)),
            models,
            wrappers: BTreeSet::new(),
            expanded_bytes: Cell::new(0),
        })
    }

    /// Lengths stay in the source's own unit.
    pub fn flatten(
        &self,
        top: &Subcircuit,
        mut given: ElementValues,
    ) -> Result<Schematic, SkipReason> {
        let port = |(node, name): (usize, &String)| ExternalNet { name: name.to_lowercase(), node };
        let external: Vec<ExternalNet> = top.ports.iter().enumerate().map(port).collect();
        let ports: Vec<usize> = (0..external.len()).collect();
        let mut flat = Schematic { node_count: ports.len(), external, ..Schematic::default() };
        let copies = copies(top, &mut given);
        let scope = ParameterScope::new(Some(&top.block.definitions), given, Some(&self.scope));
        let instance = SubcircuitInstance {
            home: self,
            block: &top.block,
            scope: &scope,
            caller: None,
            copies,
            depth: 0,
        };
        self.expand(top, &ports, &instance, &mut flat)?;
        Ok(flat)
    }

    fn expand(
        &self,
        subcircuit: &Subcircuit,
        ports: &[usize],
        instance: &SubcircuitInstance<'_>,
        flat: &mut Schematic,
    ) -> Result<(), SkipReason> {
        if let Some(fault) = &subcircuit.fault {
            return Err(fault.clone().into());
        }
        flat.remarks.extend(remark_on_redefinitions(subcircuit));
        let names = subcircuit.ports.iter().map(|port| port.to_lowercase());
        let mut nets: HashMap<String, usize> = names.zip(ports.iter().copied()).collect();
        // In ngspice a global net hides a pin of its name, whatever the caller connects there.
        nets.retain(|net, _| instance.depth == 0 || !self.is_declared_global(net));
        for ElementLine { card, fields, guard } in &subcircuit.elements {
            self.check_size(card, flat)?;
            if !guard.holds(instance.scope)? {
                continue;
            }
            let ElementShape { kind, terminals } = shape(card, fields)?;
            let nodes: Vec<usize> = fields.words[..terminals]
                .iter()
                .map(|net| net.to_lowercase())
                .map(|net| *nets.entry(net).or_insert_with_key(|net| self.new_node(net, flat)))
                .collect();
            let device =
                fields.words.get(terminals).map_or(String::new(), |word| word.to_lowercase());
            let is_call = card.keyword.starts_with('x') && !self.wrappers.contains(&device);
            let mut homes = [instance.home].into_iter().chain(self.models);
            let inner = if is_call {
                homes.find_map(|home| Some((home, home.source.subcircuit(&device)?)))
            } else {
                None
            };
            let values = instance.values(card, fields, inner.is_some(), &mut flat.remarks)?;
            let unit_m = self.scale.or(self.models.and_then(|models| models.scale)).unwrap_or(1.0);
            let origin = card.origin.clone();
            let element =
                Element { origin, kind, nodes, device, values, unit_m, local_model: None };
            match inner {
                Some((home, inner)) => self.call(home, inner, element, instance, flat)?,
                None => {
                    let element =
                        self.complete(element, card, fields, instance, &mut flat.remarks)?;
                    flat.elements.push(element);
                }
            }
        }
        Ok(())
    }

    fn check_size(&self, card: &Card, flat: &Schematic) -> Result<(), SkipReason> {
        self.expanded_bytes.update(|bytes| bytes + card.bytes());
        if self.expanded_bytes.get() > MAX_EXPANDED_BYTES {
            let cause = format!("the hierarchy expands to over {} MiB", MAX_EXPANDED_BYTES >> 20);
            let error = card.origin.error(cause, "pass only the cells that you need");
            return Err(SkipReason::Fatal(error));
        } else if flat.external.len() > MAX_EXTERNAL_NETS {
            return Err(
                Exclusion::Unjudged.because(format!("it has over {MAX_EXTERNAL_NETS} pins"))
            );
        }
        Ok(())
    }

    fn is_declared_global(&self, net: &str) -> bool {
        matches!(net, "0" | "gnd")
            || self.source.globals.contains(net)
            || self.models.is_some_and(|models| models.is_declared_global(net))
    }

    fn new_node(&self, net: &str, flat: &mut Schematic) -> usize {
        // CDL declares a global net by the `!` at its end.
        if self.is_declared_global(net) || net.ends_with('!') {
            if let Some(known) = flat.external.iter().find(|known| known.name == net) {
                return known.node;
            }
            flat.external.push(ExternalNet { name: net.into(), node: flat.node_count });
        } else if rail_by_name(net).is_some() {
            flat.local_supplies.insert(net.into());
        }
        flat.names.insert(flat.node_count, net.into());
        flat.node_count += 1;
        flat.node_count - 1
    }

    fn call(
        &self,
        home: &SubcircuitFlattener<'_>,
        inner: &Subcircuit,
        call: Element,
        caller: &SubcircuitInstance<'_>,
        flat: &mut Schematic,
    ) -> Result<(), SkipReason> {
        let Element { origin, nodes, mut values, .. } = call;
        let name = &inner.name;
        let pins = inner.ports.len();
        if nodes.len() != pins {
            let cause = format!("`{name}` has {pins} pins, but gets {}", nodes.len());
            return Err(origin.error(cause, "connect each pin once").into());
        }
        if caller.depth == MAX_HIERARCHY_DEPTH {
            let cause =
                format!("`{name}` holds itself, or nests more than {MAX_HIERARCHY_DEPTH} deep");
            return Err(origin.error(cause, "flatten the hierarchy").into());
        }
        let copies = copies(inner, &mut values);
        let block = &inner.block;
        let outer = if std::ptr::eq(home, caller.home) { caller.scope } else { &home.scope };
        // CDL passes parameters that are declared nowhere, but none may hide a global one.
        let hides = |name: &&String| !block.definitions.declares(name) && home.scope.sees(name);
        if let Some(hiding) = values.keys().find(hides) {
            let cause =
                format!("`{name}` does not declare the parameter `{hiding}`, which is global");
            return Err(origin.error(cause, "add it to the `.subckt` line").into());
        }
        let scope = ParameterScope::new(Some(&block.definitions), values, Some(outer));
        let depth = caller.depth + 1;
        let instance =
            SubcircuitInstance { home, block, scope: &scope, caller: Some(caller), copies, depth };
        self.expand(inner, &nodes, &instance, flat)
    }

    /// Checks a primitive element, and adds what its card gives by position.
    fn complete(
        &self,
        mut element: Element,
        card: &Card,
        fields: &Fields,
        instance: &SubcircuitInstance<'_>,
        remarks: &mut CellRemarks,
    ) -> Result<Element, SkipReason> {
        let model = self.model(&element, instance);
        match element.kind {
            ElementKind::Transistor => self.check_transistor(&element, card, fields)?,
            ElementKind::Diode => {
                if let Some(text) = fields.words.get(3) {
                    let area =
                        card.origin.evaluate("area", &text.to_lowercase(), instance.scope)?;
                    element.values.insert("area".into(), area);
                }
            }
            ElementKind::Resistor | ElementKind::Capacitor => {
                let model = match model {
                    Some(model) => model.first_taken()?,
                    None => None,
                };
                passive::reduce(&mut element, fields, instance.scope, model, remarks)?;
                return Ok(element);
            }
        }
        if let Some(ModelDefinition { cards, scope, source }) = model {
            let is_scaled = self.scale.is_some() || element.values.get("l") > Some(&MAX_LENGTH_M);
            let metres = element.clone().scaled(if is_scaled { element.unit_m } else { 1.0 });
            element.local_model = Some(select_model(cards, &metres, scope, source, self.wnflag)?);
        }
        Ok(element)
    }

    /// The model that `element` names. A transistor's global one is left to the binding, which
    /// may replace it.
    fn model<'i>(
        &'i self,
        element: &Element,
        instance: &'i SubcircuitInstance<'i>,
    ) -> Option<ModelDefinition<'i>> {
        let mut around = std::iter::successors(Some(instance), |instance| instance.caller);
        let definition = |block: &'i SpiceBlock, scope, source| {
            Some(ModelDefinition { cards: block.models.get(&element.device)?, scope, source })
        };
        let local =
            around.find_map(|owner| definition(owner.block, owner.scope, owner.home.source));
        if local.is_some() || element.kind == ElementKind::Transistor {
            return local;
        }
        let mut homes = [instance.home].into_iter().chain(self.models);
        homes.find_map(|home| definition(&home.source.block, &home.scope, home.source))
    }

    fn check_transistor(
        &self,
        element: &Element,
        card: &Card,
        fields: &Fields,
    ) -> Result<(), InputError> {
        let Element { origin, nodes, device, values, .. } = element;
        let sized = ["w", "l"].iter().all(|name| values.get(*name) > Some(&0.0));
        let known = card.keyword.starts_with('m') || self.wrappers.contains(device);
        if values.contains_key("nfin") {
            Err(origin.finfet("`nfin`"))
        } else if nodes.len() != 4 || !(sized || known) {
            let sources = [self].into_iter().chain(self.models).map(|home| home.source);
            let names = sources.flat_map(|source| &source.subcircuits).map(|known| &*known.name);
            let cause = format!("`{device}` is no subcircuit or transistor of these pins");
            let remedy = suggest(&near(device, names), "define it, or include its file");
            Err(origin.error(cause, remedy))
        } else if let Some(word) =
            fields.words.iter().skip(5).find(|word| !word.eq_ignore_ascii_case("off"))
        {
            let cause = format!("`{word}` follows the transistor's four nodes and its model");
            Err(origin.error(cause, "write each parameter as `name=value`"))
        } else if !sized {
            Err(origin.error(
                "the transistor needs a positive W and L",
                "write them as in `W=415n L=45n`",
            ))
        } else {
            Ok(())
        }
    }
}

/// Says which definition holds, if later files define the name of `subcircuit` otherwise.
fn remark_on_redefinitions(subcircuit: &Subcircuit) -> Option<String> {
    if subcircuit.redefined_in.is_empty() {
        return None;
    }
    let name = &subcircuit.name;
    let used = label(&subcircuit.origin.file);
    let ignored = few_names(subcircuit.redefined_in.iter().map(|file| label(file)));
    Some(format!(
        "`{name}` is that of {used}, and the one of {ignored} is ignored; the order of --cells \
         and --model decides"
    ))
}

/// The multiplier among the `values` of a call. A subcircuit that declares `m` applies it itself.
fn copies(subcircuit: &Subcircuit, values: &mut ElementValues) -> f64 {
    if subcircuit.block.definitions.declares("m") { 1.0 } else { values.remove("m").unwrap_or(1.0) }
}

/// What a card describes.
struct ElementShape {
    kind: ElementKind,
    /// How many of its words are nodes.
    terminals: usize,
}

/// A call counts as a transistor until its subcircuit is found, because a wrapped device is defined
/// with the models.
fn shape(card: &Card, fields: &Fields) -> Result<ElementShape, SkipReason> {
    let words = fields.words.len();
    let (kind, terminals, least) = match card.keyword.chars().next() {
        Some('m') => (ElementKind::Transistor, 4, 5),
        Some('x') => (ElementKind::Transistor, words.saturating_sub(1), 1),
        Some('r') => (ElementKind::Resistor, 2, 2),
        Some('c') => (ElementKind::Capacitor, 2, 2),
        Some('d') => (ElementKind::Diode, 2, 3),
        Some('n') => return Err(card.origin.verilog_a(&format!("`{}`", card.keyword)).into()),
        _ => {
            let cause = format!("`{}` is not supported", card.keyword);
            return Err(SkipReason::from(card.origin.error(cause, "use only M, X, R, C and D")));
        }
    };
    if words < least {
        let cause = format!("`{}` lacks a node or its model", card.keyword);
        let remedy = format!("give {terminals} nodes, then the rest");
        return Err(card.origin.error(cause, remedy).into());
    }
    Ok(ElementShape { kind, terminals })
}

impl SubcircuitInstance<'_> {
    fn values(
        &self,
        card: &Card,
        fields: &Fields,
        is_call: bool,
        remarks: &mut CellRemarks,
    ) -> Result<ElementValues, InputError> {
        let mut values = ElementValues::new();
        for (name, text) in &fields.assignments {
            let text = text.strip_suffix(" off").unwrap_or(text);
            match card.origin.evaluate(name, text, self.scope) {
                Ok(value) => {
                    values.insert(name.clone(), value);
                }
                // As in `topography=normal`.
                Err(_)
                    if !is_call && card.keyword.starts_with(['m', 'x']) && has_no_effect(name) =>
                {
                    ignore(vec![name.clone()], remarks);
                }
                Err(error) => return Err(error),
            }
        }
        let copies = values.entry("m".into()).or_insert(1.0);
        *copies *= self.copies;
        if !(copies.is_finite() && *copies > 0.0) {
            return Err(card.origin.error("`m` must be positive", "give the number of copies"));
        }
        Ok(values)
    }
}
