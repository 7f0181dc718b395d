//! The technology mapper: it replaces each gate by a cell of the library at hand. No logic is
//! restructured, because that changes hazards.

use crate::input::InputError;
use crate::logic::Function;
use crate::netlist::{ByGate, Gate, Kind, Net, Netlist};
use crate::tech::MAX_CELL_INPUTS;
use crate::tech::cell::Cell;
use crate::tech::library::Library;

/// A cell that computes a gate's function.
#[derive(Clone)]
struct CellMatch<'a> {
    output: &'a Kind,
    /// For each pin of the cell, the pin of the gate that it takes over.
    order: Vec<usize>,
}

/// The cells for one gate: one, or one for its complement and then an inverter.
type CellChain<'a> = Vec<CellMatch<'a>>;

pub fn map(library: &Library, netlist: &Netlist) -> Result<Netlist, InputError> {
    let chains = chains(library, netlist)?;
    let mut mapped = Netlist { kinds: Vec::new(), gates: ByGate::new(), ..netlist.clone() };
    let input_count = netlist.input_count();
    let mut new_net: Vec<Net> = Net::first(input_count).collect();
    for gate in &netlist.gates {
        let mut nets: Vec<Net> = gate.inputs.iter().map(|&net| new_net[net]).collect();
        let chain = &chains[gate.kind];
        for (stage, cell) in chain.iter().enumerate() {
            let kind = index_of(&mut mapped.kinds, cell.output);
            let inputs: Vec<Net> = cell.order.iter().map(|&pin| nets[pin]).collect();
            let name = if stage + 1 == chain.len() { gate.name.clone() } else { None };
            nets = vec![Net::new(input_count + mapped.gates.len())];
            mapped.gates.push(Gate { kind, inputs, name, ..*gate });
        }
        new_net.push(nets[0]);
    }
    for net in mapped.outputs.iter_mut().flat_map(|port| &mut port.nets) {
        *net = new_net[*net];
    }
    Ok(mapped)
}

/// The place of `kind` among `kinds`, to which it is added if it is new.
fn index_of(kinds: &mut Vec<Kind>, kind: &Kind) -> usize {
    kinds.iter().position(|known| known == kind).unwrap_or_else(|| {
        kinds.push(kind.clone());
        kinds.len() - 1
    })
}

/// A chain for each kind of `netlist` that a gate uses, or one error that names all missing cells.
fn chains<'a>(
    library: &'a Library,
    netlist: &'a Netlist,
) -> Result<Vec<CellChain<'a>>, InputError> {
    let mut chains = vec![Vec::new(); netlist.kinds.len()];
    let mut missing = Vec::new();
    for (index, kind) in netlist.kinds.iter().enumerate() {
        if netlist.gates.iter().any(|gate| gate.kind == index) {
            match chain(library, kind) {
                Ok(chain) => chains[index] = chain,
                Err(name) => missing.push(name),
            }
        }
    }
    if missing.is_empty() {
        return Ok(chains);
    }
    let mut cause = format!("{} has no usable cell for {}", library.label, missing.join(", "));
    if let Some(unread) = library.first_unread() {
        cause += &format!("; {} could not be read ({})", unread.name, unread.reason);
    }
    Err(InputError::new(cause, "add or repair these cells, or choose other --cells"))
}

/// The error names `kind`, with the reason if a cell for it is there but cannot be used.
fn chain<'a>(library: &'a Library, kind: &'a Kind) -> Result<CellChain<'a>, String> {
    if kind.pins.is_empty() {
        return Ok(vec![CellMatch { output: kind, order: Vec::new() }]);
    }
    if kind.pins.len() > MAX_CELL_INPUTS {
        return Err(format!("{} (over {MAX_CELL_INPUTS} inputs are not simulated)", kind.name));
    }
    if let Some(found) = library.cell(&kind.name).and_then(|cell| match_by_pin_names(cell, kind)) {
        return Ok(vec![found]);
    }
    // Another cell in its place would hide that the one asked for is broken.
    if let Some(skipped) = library.skipped(&kind.name) {
        return Err(format!("{} (skipped as {})", kind.name, skipped.reason));
    }
    chain_by_function(library, kind, |cell| !cell.is_special_purpose)
        .or_else(|| chain_by_function(library, kind, |cell| !cell.is_barred))
        .ok_or_else(|| describe_missing(library, kind))
}

/// A chain of `allowed` cells, of about the strength that a name such as `NAND2_X4` asks for.
fn chain_by_function<'a>(
    library: &'a Library,
    kind: &Kind,
    allowed: fn(&Cell) -> bool,
) -> Option<CellChain<'a>> {
    let cells: Vec<&Cell> = library.cells.iter().filter(|cell| allowed(cell)).collect();
    let suffix = kind.name.rsplit_once("_X").and_then(|(_, size)| size.parse().ok());
    let strength = f64::from(suffix.unwrap_or(1).max(1));
    let unit = library.inverter().or(library.cells.first())?.drive;
    if let Some(direct) = nearest(&cells, kind.function, unit * strength) {
        return Some(vec![direct]);
    }
    let complement = Function::new(kind.pins.len(), |x| !kind.function.value(x.iter().copied()));
    // As in a two-stage cell, the first stage is half the second.
    let first = nearest(&cells, complement, unit * (strength / 2.0).max(1.0))?;
    let inverter = nearest(&cells, Function::new(1, |x| !x[0]), unit * strength)?;
    Some(vec![first, inverter])
}

/// The name of `kind`, and why the cell that would compute it is barred, if there is one.
fn describe_missing(library: &Library, kind: &Kind) -> String {
    let chain = chain_by_function(library, kind, |_| true).unwrap_or_default();
    let mut cells = chain.iter().filter_map(|found| library.cell(&found.output.name));
    match cells.find(|cell| cell.is_barred) {
        Some(Cell { name, disagreement: Some(how), .. }) => {
            format!("{} (in {name}, {how})", kind.name)
        }
        Some(cell) => format!("{} ({} is `dont_use`)", kind.name, cell.name),
        None => kind.name.clone(),
    }
}

/// The output of `cell` that computes `kind`, with pins matched by name where that works.
fn match_by_pin_names<'a>(cell: &'a Cell, kind: &Kind) -> Option<CellMatch<'a>> {
    let matches = cell.outputs.iter().flat_map(|output| {
        let orders = output.function.orders_computing(kind.function);
        orders.into_iter().map(move |order| CellMatch { output, order })
    });
    let renamed_pins = |CellMatch { output, order }: &CellMatch| {
        let inputs = output.pins.iter().zip(order.iter().map(|&pin| &kind.pins[pin]));
        let pins = inputs.chain([(&output.output, &kind.output)]);
        pins.filter(|(own, wanted)| !own.eq_ignore_ascii_case(wanted)).count()
    };
    matches.min_by_key(renamed_pins)
}

/// The smallest single-output cell for `function` among those nearest to `drive`, counted in
/// doublings.
fn nearest<'a>(cells: &[&'a Cell], function: Function, drive: f64) -> Option<CellMatch<'a>> {
    let fitting = cells.iter().filter_map(|&cell| match &cell.outputs[..] {
        [only] => Some((cell, only.function.orders_computing(function).into_iter().next()?)),
        _ => None,
    });
    let (cell, order) = fitting.min_by_key(|(cell, _)| {
        let doublings = (cell.drive / drive).log2().abs();
        // The bits of a float that is not negative are in its order.
        [doublings.round(), cell.area_um2, doublings].map(f64::to_bits)
    })?;
    Some(CellMatch { output: &cell.outputs[0], order })
}
