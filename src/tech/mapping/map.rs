//! Replaces each gate by a library cell. No logic is restructured, because that changes hazards.

use crate::input::InputError;
use crate::logic::Function;
use crate::netlist::{ByGate, Gate, Kind, Net, Netlist, Port};
use crate::tech::MAX_CELL_INPUTS;
use crate::tech::cell::Cell;
use crate::tech::library::Library;

/// A cell's output, and for each of its pins the pin of the gate that it takes over.
type CellMatch<'a> = (&'a Kind, Vec<usize>);

pub fn map(library: &Library, netlist: &Netlist) -> Result<Netlist, InputError> {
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
    if !missing.is_empty() {
        let cause = format!("{} has no usable cell for {}", library.label, missing.join(", "));
        let unread = library
            .first_unread()
            .map(|it| format!("; {} could not be read ({})", it.name, it.reason));
        let remedy = "add or repair these cells, or choose other --cells";
        return Err(InputError::new(cause + &unread.unwrap_or_default(), remedy));
    }
    let mut mapped = Netlist { kinds: Vec::new(), gates: ByGate::new(), ..netlist.clone() };
    let input_count = netlist.input_count();
    let mut new_net: Vec<Net> = Net::first(input_count).collect();
    for gate in &netlist.gates {
        let mut nets: Vec<Net> = gate.inputs.iter().map(|&net| new_net[net]).collect();
        let chain = &chains[gate.kind];
        for (stage, &(kind, ref order)) in chain.iter().enumerate() {
            let kinds = &mut mapped.kinds;
            let kind = kinds.iter().position(|known| known == kind).unwrap_or_else(|| {
                kinds.push(kind.clone());
                kinds.len() - 1
            });
            let inputs: Vec<Net> = order.iter().map(|&pin| nets[pin]).collect();
            let name = gate.name.clone().filter(|_| stage + 1 == chain.len());
            nets = vec![Net::new(input_count + mapped.gates.len())];
            mapped.gates.push(Gate { kind, inputs, name, ..*gate });
        }
        new_net.push(nets[0]);
    }
    for Port { nets, .. } in &mut mapped.outputs {
        nets.iter_mut().for_each(|net| *net = new_net[*net]);
    }
    Ok(mapped)
}

/// The cell for `kind`, or one for its complement and then an inverter; else what is missing.
fn chain<'a>(library: &'a Library, kind: &'a Kind) -> Result<Vec<CellMatch<'a>>, String> {
    if kind.pins.is_empty() {
        return Ok(vec![(kind, Vec::new())]);
    } else if kind.pins.len() > MAX_CELL_INPUTS {
        return Err(format!("{} (over {MAX_CELL_INPUTS} inputs are not simulated)", kind.name));
    }
    if let Some(found) = library.cell(&kind.name).and_then(|cell| namesake(cell, kind)) {
        return Ok(vec![found]);
    }
    // Another cell in its place would hide that the one asked for is broken.
    if let Some(skipped) = library.skipped(&kind.name) {
        return Err(format!("{} (skipped as {})", kind.name, skipped.reason));
    }
    let suffix = kind.name.rsplit_once("_X").and_then(|(_, size)| size.parse().ok());
    let strength = f64::from(suffix.unwrap_or(1).max(1));
    let complement = Function::new(kind.pins.len(), |x| !kind.function.value(x.iter().copied()));
    let among = |cells: Vec<&'a Cell>| {
        let unit = library.inverter().or(library.cells.first())?.drive;
        let find = |function: Function, strength: f64| nearest(&cells, function, unit * strength);
        find(kind.function, strength).map(|direct| vec![direct]).or_else(|| {
            // As in a two-stage cell, the first stage is half the second.
            let first = find(complement, (strength / 2.0).max(1.0))?;
            Some(vec![first, find(Function::new(1, |x| !x[0]), strength)?])
        })
    };
    let among_those = |test: fn(&&Cell) -> bool| among(library.cells.iter().filter(test).collect());
    among_those(|cell| !cell.is_special_purpose)
        .or_else(|| among_those(|cell| !cell.is_barred))
        .ok_or_else(|| {
            let barred = among_those(|_| true).into_iter().flatten();
            let mut barred =
                barred.filter_map(|(found, _)| library.cell(&found.name).filter(|it| it.is_barred));
            match barred.next() {
                Some(Cell { name, disagreement: Some(how), .. }) => {
                    format!("{} (in {name}, {how})", kind.name)
                }
                Some(cell) => format!("{} ({} is `dont_use`)", kind.name, cell.name),
                None => kind.name.clone(),
            }
        })
}

/// The output of `cell` that computes `kind`, with pins matched by name where that works.
fn namesake<'a>(cell: &'a Cell, kind: &Kind) -> Option<CellMatch<'a>> {
    let matches = cell.outputs.iter().flat_map(|output| {
        let orders = output.function.orders_computing(kind.function);
        orders.into_iter().map(move |order| (output, order))
    });
    let renamed_pins = |(output, order): &CellMatch| {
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
    Some((&cell.outputs[0], order))
}
