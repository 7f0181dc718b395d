//! Finds the top module, and the module or library cell behind each instance.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

use super::Library;
use super::flatten::{Target, Targets, check_nesting, flatten};
use super::syntax::{CUT_OUT_LOGIC, Instance, Module, Place};
use crate::input::InputError;
use crate::logic::{Function, Trit};
use crate::netlist::{Kind, Netlist, Port};

/// Parts of the names that common libraries and Yosys give to flip-flops and latches.
const SEQUENTIAL_NAMES: [&str; 9] =
    ["dff", "latch", "dlh_", "dll_", "tlat", "clkgate", "__df", "__dlx", "$_sr_"];
const CLOCK_PINS: [&str; 4] = ["ck", "clk", "clock", "cp"];
/// A module with more gates than this is no model of a single cell.
const MAX_MODEL_GATES: usize = 1000;

/// The module called `wanted`, or else the one that nothing instantiates.
pub fn find_top<'a>(
    path: &Path,
    modules: &'a [Module],
    wanted: Option<&str>,
    library: Library,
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
    let used: HashSet<&str> =
        modules.iter().flat_map(Module::instances).map(|(_, it)| it.of.as_str()).collect();
    // Models of cells, used or not, and empty declarations come last.
    let rank = |module: &Module| {
        let name: &str = &module.name;
        (used.contains(name), module.items.is_empty(), library(name) != Err(None))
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
    library: Library,
) -> Result<Targets<'a>, InputError> {
    let mut by_name: HashMap<&str, &Module> = HashMap::new();
    for module in modules {
        if by_name.insert(&module.name, module).is_some() {
            let cause = format!("module `{}` is defined twice", module.name);
            return Err(module.place.error(cause, "remove or rename one"));
        }
    }
    let mut linker = Linker {
        by_name,
        library,
        open: Vec::new(),
        targets: HashMap::new(),
        missing: BTreeMap::new(),
    };
    linker.visit(top)?;
    missing_cells(&linker.missing).map_or(Ok(linker.targets), Err)
}

/// A cell that cannot be used, at its first instance.
struct Missing<'a> {
    place: &'a Place,
    /// Why the library skipped it, if it is there at all.
    reason: Option<String>,
    looks_sequential: bool,
}

struct Linker<'a, 'l> {
    by_name: HashMap<&'a str, &'a Module>,
    library: Library<'l>,
    open: Vec<&'a str>,
    targets: Targets<'a>,
    missing: BTreeMap<&'a str, Missing<'a>>,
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
        }
        self.open.pop();
        Ok(())
    }

    fn resolve(&mut self, place: &'a Place, instance: &'a Instance) -> Result<(), InputError> {
        let name: &str = &instance.of;
        let declared = self.by_name.get(name).copied();
        let defined = declared.filter(|module| !module.items.is_empty());
        if let Some(module) = defined {
            check_nesting(self.open.len(), place)?;
            self.visit(module)?;
        }
        let cell =
            |kinds: Vec<Kind>| Target::Cell(kinds.into_iter().map(Rc::new).collect(), declared);
        let target = match ((self.library)(name), defined) {
            (Ok(kinds), None) => cell(kinds),
            (Ok(kinds), Some(module)) if self.is_model(module, &kinds) => cell(kinds),
            (_, Some(module)) => Target::Module(module),
            (Err(reason), None) => {
                let looks_sequential = looks_sequential(instance, reason.as_deref());
                self.missing.insert(name, Missing { place, reason, looks_sequential });
                return Ok(());
            }
        };
        self.targets.insert(name, target);
        Ok(())
    }

    /// Whether `module` has the cell's pins and ternary table, so that the cell hides no hazard.
    fn is_model(&self, module: &Module, kinds: &[Kind]) -> bool {
        if !self.missing.is_empty() {
            return false;
        }
        let Ok(model) = flatten(module, &self.targets, MAX_MODEL_GATES) else { return false };
        let is_wire = |port: &Port| port.range.is_none();
        model.inputs.len() <= Function::MAX_ARITY
            && model.inputs.iter().chain(&model.outputs).all(is_wire)
            && model
                .outputs
                .iter()
                .all(|port| kinds.iter().any(|kind| computes(&model, port, kind)))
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

fn looks_sequential(instance: &Instance, reason: Option<&str>) -> bool {
    let name = instance.of.to_ascii_lowercase();
    let mut pins = instance.connections.iter().filter_map(|connection| connection.pin.as_deref());
    reason.is_some_and(|reason| reason.to_ascii_lowercase().contains("sequential"))
        || SEQUENTIAL_NAMES.iter().any(|part| name.contains(part))
        || pins.any(|pin| CLOCK_PINS.iter().any(|clock| clock.eq_ignore_ascii_case(pin)))
}

fn missing_cells(missing: &BTreeMap<&str, Missing>) -> Option<InputError> {
    let first = missing.values().min_by_key(|it| (!it.looks_sequential, it.place.line))?;
    let list = |heading: &str, belongs: fn(&Missing) -> bool| {
        let members = missing.iter().filter(|(_, cell)| belongs(cell));
        let names: Vec<String> = members
            .map(|(name, cell)| match &cell.reason {
                Some(reason) => format!("{name} ({reason})"),
                None => name.to_string(),
            })
            .collect();
        (!names.is_empty()).then(|| format!("{heading}: {}", names.join(", ")))
    };
    let parts = [
        list("the circuit is sequential, as these look like flip-flops or latches", |it| {
            it.looks_sequential
        }),
        list("unknown cells", |it| it.reason.is_none()),
        list("unusable cells", |it| it.reason.is_some() && !it.looks_sequential),
    ];
    let cause = parts.into_iter().flatten().collect::<Vec<String>>().join("; ");
    let remedy = match first.looks_sequential {
        true => CUT_OUT_LOGIC,
        false => "pass a library that has them with --cells, or define them as modules",
    };
    Some(first.place.error(cause, remedy))
}
