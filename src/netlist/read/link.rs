//! Finds the top module, and the module or library cell behind each instance.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use super::flatten::{Target, Targets, check_nesting, flatten};
use super::instance::PreparedMaster;
use super::syntax::{InstanceSyntax, Module, ModulePort, unexpected_parameters};
use super::{CellLookup, generic};
use crate::input::InputError;
use crate::logic::{Function, Trit};
use crate::netlist::{Body, Direction, Kind, Master, Netlist, Place, Port, Purpose};

/// A module with more gates than this is no model of a single cell.
const MAX_MODEL_GATES: usize = 1000;
/// The module that Vivado adds to a netlist for simulators.
const VIVADO_GLOBALS: &str = "glbl";

/// One module of each name. An empty one yields to a definition in another file, and to an equal one.
pub fn distinct(modules: Vec<Module>) -> Result<Vec<Module>, InputError> {
    let mut kept: Vec<Module> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::new();
    for module in modules {
        let Some(known) = places.get(&module.name).map(|&at| &mut kept[at]) else {
            places.insert(module.name.clone(), kept.len());
            kept.push(module);
            continue;
        };
        let is_clash = match (known.is_stub(), module.is_stub()) {
            (true, true) => known.ports != module.ports,
            (false, false) => known.unread.is_none() || module.unread.is_none(),
            _ => known.place.file == module.place.file,
        };
        if is_clash {
            let cause =
                format!("module `{}` is defined twice, first at {}", module.name, known.place);
            return Err(module.place.error(
                cause,
                "remove or rename one; beside a flow's directory, \
                --netlist adds modules and replaces none",
            ));
        }
        // A declaration that can be read is of more use than contents that cannot.
        if module.unread.is_none() && known.items.is_empty() {
            *known = module;
        }
    }
    Ok(kept)
}

/// The module called `wanted`, or else the one that nothing instantiates.
pub fn find_top<'a>(
    path: &Path,
    modules: &'a [Module],
    wanted: Option<&str>,
    library: CellLookup,
) -> Result<&'a Module, InputError> {
    let refuse = |cause: String, choices: Vec<&Module>| {
        let names: Vec<&str> = choices.iter().map(|module| module.name.as_str()).collect();
        InputError::new(cause, format!("choose with --top among {}", names.join(", ")))
            .in_file(path)
    };
    if let Some(name) = wanted {
        let found = modules.iter().find(|module| module.name == name);
        return found.ok_or_else(|| {
            refuse(format!("no module is called `{name}`"), modules.iter().collect())
        });
    }
    let mut used: HashSet<&str> =
        modules.iter().flat_map(Module::instances).map(|(_, it)| it.of.as_str()).collect();
    let is_cell = |module: &Module| {
        let is_primitive = module.unread.as_ref().is_some_and(|unread| unread.is_primitive);
        library(&module.name) != Err(None) || generic::is_known(&module.name) || is_primitive
    };
    // The gates inside a design that cannot be read must not be taken for the design.
    for module in modules.iter().filter(|module| module.name != VIVADO_GLOBALS) {
        if let Some(unread) = &module.unread
            && !is_cell(module)
        {
            used.extend(
                unread.mentions.iter().filter(|name| **name != module.name).map(String::as_str),
            );
        }
    }
    // Models of cells, used or not, and empty declarations come last.
    let rank = |module: &Module| {
        let name: &str = &module.name;
        (name == VIVADO_GLOBALS, used.contains(name), module.is_stub(), is_cell(module))
    };
    let best = modules.iter().map(rank).min();
    let candidates: Vec<&Module> = modules.iter().filter(|it| Some(rank(it)) == best).collect();
    // Modules that are all in use form a cycle, which linking any of them may report.
    match candidates[..] {
        [only] => Ok(only),
        [first, ..] if used.contains(first.name.as_str()) => Ok(first),
        _ => Err(refuse("several modules could be the top one".into(), candidates)),
    }
}

/// What each instance under `top` refers to. All unusable cells come in one error.
pub fn link<'a>(
    modules: &'a [Module],
    top: &'a Module,
    library: CellLookup,
) -> Result<Targets<'a>, InputError> {
    if let Some(unread) = &top.unread {
        return Err(unread.fault.clone());
    }
    let mut linker = Linker {
        by_name: modules.iter().map(|module| (&*module.name, module)).collect(),
        library,
        open: Vec::new(),
        targets: HashMap::new(),
        missing: BTreeMap::new(),
    };
    linker.visit(top)?;
    missing_cells(&linker.missing).map_or(Ok(linker.targets), Err)
}

/// A cell that cannot be used, at its first instance.
struct MissingCell<'a> {
    place: &'a Place,
    /// Why the library skipped it, if it is there at all.
    reason: Option<String>,
}

struct Linker<'a, 'l> {
    by_name: HashMap<&'a str, &'a Module>,
    library: CellLookup<'l>,
    open: Vec<&'a str>,
    targets: Targets<'a>,
    missing: BTreeMap<&'a str, MissingCell<'a>>,
}

impl<'a> Linker<'a, '_> {
    fn visit(&mut self, module: &'a Module) -> Result<(), InputError> {
        self.open.push(&module.name);
        for (place, instance) in module.instances() {
            let name: &str = &instance.of;
            if self.open.contains(&name) {
                let cause = format!("module `{name}` contains itself");
                return Err(place.error(cause, "unroll the recursion"));
            }
            if !self.targets.contains_key(name) && !self.missing.contains_key(name) {
                self.resolve(place, instance)?;
            }
            self.check(place, instance)?;
        }
        self.open.pop();
        Ok(())
    }

    /// Refuses an instance whose meaning depends on something that was not read.
    fn check(&self, place: &Place, instance: &InstanceSyntax) -> Result<(), InputError> {
        let declared = self.by_name.get(&*instance.of);
        if let Some(unread) = declared.and_then(|module| module.unread.as_ref())
            && instance.connections.iter().any(|connection| connection.pin.is_none())
        {
            return Err(unread.fault.clone());
        }
        let is_harmless = |name: &String| match self.targets.get(&*instance.of) {
            Some(Target::Module(module)) => module.parameters.contains(name),
            Some(Target::Cell(cell)) => {
                cell.master.body == Body::BlackBox || generic::is_known(&instance.of)
            }
            None => true,
        };
        if instance.parameters.iter().all(is_harmless) {
            Ok(())
        } else {
            Err(unexpected_parameters(&instance.of, place))
        }
    }

    fn resolve(
        &mut self,
        place: &'a Place,
        instance: &'a InstanceSyntax,
    ) -> Result<(), InputError> {
        let name: &str = &instance.of;
        let written = self.by_name.get(name).copied();
        let declared = written.filter(|module| module.unread.is_none());
        let defined = declared.filter(|module| !module.items.is_empty());
        if let Some(module) = defined {
            check_nesting(self.open.len(), place)?;
            self.visit(module)?;
        }
        let cell = |master: Master| Target::Cell(PreparedMaster::new(master, declared));
        // A module with other ports only shares the name of a generic cell.
        let fits = |master: &Master| {
            let mut ports = declared.iter().flat_map(|module| &module.ports);
            ports
                .all(|port| master.pins.iter().any(|pin| pin.name.eq_ignore_ascii_case(&port.name)))
        };
        let known =
            (self.library)(name).or_else(|reason| generic::master(name).filter(fits).ok_or(reason));
        if let Some(unread) = written.and_then(|module| module.unread.as_ref()) {
            let master = known.map_err(|_| unread.fault.clone())?;
            let cell = PreparedMaster { replaces_model: true, ..PreparedMaster::new(master, None) };
            self.targets.insert(name, Target::Cell(cell));
            return Ok(());
        }
        let target = match (known, defined) {
            (Ok(master), None) => cell(master),
            (Ok(master), Some(module)) if self.is_model(module, &master) => cell(master),
            (_, Some(module)) => Target::Module(module),
            (Err(reason), None) => {
                if reason.is_none()
                    && let Some(master) = physical(instance, declared)
                {
                    Target::Cell(PreparedMaster {
                        is_guessed: true,
                        ..PreparedMaster::new(master, declared)
                    })
                } else if let Some(module) = declared {
                    cell(black_box(module))
                } else {
                    self.missing.insert(name, MissingCell { place, reason });
                    return Ok(());
                }
            }
        };
        self.targets.insert(name, target);
        Ok(())
    }

    /// Whether `module` has the cell's pins and ternary table, so that the cell hides no hazard.
    fn is_model(&self, module: &Module, master: &Master) -> bool {
        let Body::Logic(kinds) = &master.body else { return false };
        if !self.missing.is_empty() {
            return false;
        }
        let Ok(chip) = flatten(module, &self.targets, MAX_MODEL_GATES) else { return false };
        let model = &chip.logic;
        let is_wire = |port: &Port| port.range.is_none();
        !chip.is_cut()
            && model.inputs.len() <= Function::MAX_ARITY
            && model.inputs.iter().chain(&model.outputs).all(is_wire)
            && model.outputs.iter().all(|port| kinds.iter().any(|kind| computes(model, port, kind)))
    }
}

fn computes(model: &Netlist, output: &Port, kind: &Kind) -> bool {
    let input = |pin: &String| model.inputs.iter().position(|it| it.name.eq_ignore_ascii_case(pin));
    let Some(pins) = kind.pins.iter().map(input).collect::<Option<Vec<usize>>>() else {
        return false;
    };
    output.name.eq_ignore_ascii_case(&kind.output)
        && Function::new(model.inputs.len(), |_| false).patterns().all(|input| {
            let pattern: Vec<Trit> = pins.iter().map(|&at| input[at]).collect();
            model.evaluate(&input)[output.nets[0]] == kind.function.closure(&pattern)
        })
}

/// A cell that is in no library has no logic if it has only supplies, or a diode's name and one
/// more pin. Should that pin be an output, its net is left undriven, which is refused.
fn physical(instance: &InstanceSyntax, declared: Option<&Module>) -> Option<Master> {
    let ports = declared.iter().flat_map(|module| &module.ports);
    let mut signals: Vec<&str> = match declared {
        Some(_) => ports.clone().map(|port| &*port.name).collect(),
        None => instance.connections.iter().map(|it| it.pin.as_deref()).collect::<Option<_>>()?,
    };
    signals.retain(|pin| Purpose::supply(pin).is_none());
    let has_output = ports.clone().any(|port| port.direction == Direction::Output);
    if has_output || !Master::is_physical(&instance.of, signals.len()) {
        return None;
    }
    let pins = signals.iter().map(|&pin| (pin, Purpose::Input));
    Some(Master::new(&instance.of, Body::Physical, pins))
}

fn black_box(module: &Module) -> Master {
    let pins = module.ports.iter().map(|ModulePort { name, direction }| match direction {
        Direction::Output => (name, Purpose::Output),
        Direction::Input => (name, Purpose::supply(name).unwrap_or(Purpose::Input)),
        Direction::Inout => (name, Purpose::supply(name).unwrap_or(Purpose::Inout)),
    });
    Master::new(&module.name, Body::BlackBox, pins)
}

fn missing_cells(missing: &BTreeMap<&str, MissingCell>) -> Option<InputError> {
    let first = missing.values().min_by_key(|it| it.place.line)?;
    let mut unknown = Vec::new();
    let mut unusable = Vec::new();
    for (name, cell) in missing {
        match &cell.reason {
            Some(reason) => unusable.push(format!("{name} ({reason})")),
            None => unknown.push(name.to_string()),
        }
    }
    let mut causes = Vec::new();
    let mut remedies = Vec::new();
    if !unknown.is_empty() {
        causes.push(format!("unknown cells: {}", unknown.join(", ")));
        remedies.push("pass their library with --liberty, --cells or --pdk");
    }
    if !unusable.is_empty() {
        causes.push(format!("unusable cells: {}", unusable.join(", ")));
        remedies.push("fix them in their library, where a macro needs `is_macro_cell : true`");
    }
    let remedy = format!(
        "{}, or define them as modules; an empty module is a black box",
        remedies.join(", ")
    );
    Some(first.place.error(causes.join("; "), remedy))
}
