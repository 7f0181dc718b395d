//! Works out a cell's functions from its transistors, or why it is no logic gate.

use super::pins::{ExternalPin, Role, having};
use super::row_pattern;
use super::state::holds_state;
use super::switch::{RailNet, Switch, SwitchLevel, SwitchNetwork};
use crate::logic::{Function, spell};
use crate::netlist::Kind;
use crate::tech::MAX_CELL_INPUTS;
use crate::tech::model::Polarity;
use crate::tech::read::{Element, ElementKind, ParameterScope, Schematic, Subcircuit};
use crate::tech::skip::{Exclusion, SkipReason};

pub struct InferredLogic {
    pub inputs: Vec<String>,
    pub outputs: Vec<Kind>,
}

impl InferredLogic {
    /// For a cell that holds state. Its outputs get a constant in place of a function.
    pub fn without_function(cell: &str, pins: &[ExternalPin]) -> InferredLogic {
        let outputs = having(pins, Role::Output).map(|pin| constant(cell, &pin.name, false));
        InferredLogic { inputs: input_names(pins), outputs: outputs.collect() }
    }
}

fn input_names(pins: &[ExternalPin]) -> Vec<String> {
    having(pins, Role::Input).map(|pin| pin.name.clone()).collect()
}

fn constant(cell: &str, output: &str, high: bool) -> Kind {
    Kind::new(cell.into(), Vec::new(), output.into(), Function::new(0, |_| high))
}

fn unjudged(reason: impl Into<String>) -> SkipReason {
    Exclusion::Unjudged.because(reason)
}

fn tie_cell(outputs: Vec<Kind>) -> SkipReason {
    Exclusion::Tie(outputs).because("constant: it has no input")
}

/// The function of each output. It also tells `network` its rails and inputs.
pub fn infer_logic(
    subcircuit: &Subcircuit,
    pins: &[ExternalPin],
    network: &mut SwitchNetwork,
) -> Result<InferredLogic, SkipReason> {
    if let Some(ties) = outputs_wired_to_rails(&subcircuit.name, pins) {
        return Err(tie_cell(ties));
    }
    connect(pins, network)?;
    let inputs = input_names(pins);
    let output_nets: Vec<usize> = having(pins, Role::Output).map(|pin| pin.net).collect();
    let has_rail = |high: bool| having(pins, Role::Rail(high)).next().is_some();
    if output_nets.is_empty() {
        return Err(without_outputs(pins));
    }
    if !has_rail(true) || !has_rail(false) {
        return Err(unjudged("it lacks a supply or a ground"));
    }
    if holds_state(network, &output_nets) {
        return Err(Exclusion::Sequential.because("sequential: it holds state"));
    }
    if inputs.is_empty() {
        return Err(without_inputs(&subcircuit.name, pins, network));
    }
    if inputs.len() > MAX_CELL_INPUTS {
        let count = inputs.len();
        return Err(unjudged(format!("it has {count} inputs, and the limit is {MAX_CELL_INPUTS}")));
    }
    let outputs = output_functions(subcircuit, pins, &inputs, network)?;
    Ok(InferredLogic { inputs, outputs })
}

/// The outputs of a tie cell that wires them straight to the rails.
fn outputs_wired_to_rails(cell: &str, pins: &[ExternalPin]) -> Option<Vec<Kind>> {
    let mut ties = Vec::new();
    for output in having(pins, Role::Output) {
        let is_on_rail =
            |&high: &bool| having(pins, Role::Rail(high)).any(|rail| rail.net == output.net);
        let high = [false, true].into_iter().find(is_on_rail)?;
        if !output.is_port {
            return None;
        }
        ties.push(constant(cell, &output.name, high));
    }
    let has_input = having(pins, Role::Input).next().is_some();
    if has_input || ties.is_empty() { None } else { Some(ties) }
}

/// Tells `network` its rails and inputs, unless a pin is connected as none of a logic gate is.
fn connect(pins: &[ExternalPin], network: &mut SwitchNetwork) -> Result<(), SkipReason> {
    for (place, pin) in pins.iter().enumerate() {
        let name = &pin.name;
        match pin.role {
            Role::Rail(high) => network.rails.push(RailNet { net: pin.net, high }),
            Role::Unused => {}
            _ if !pin.is_port => {
                return Err(unjudged(format!("the global net {name} is no supply")));
            }
            _ if pins[..place].iter().any(|earlier| earlier.net == pin.net) => {
                return Err(unjudged(format!("{name} is shorted to another pin")));
            }
            Role::Output if pin.hint == Some(Role::Input) => {
                let reason =
                    format!("pass gate: the input {name} drives a channel, not only gates");
                return Err(unjudged(reason));
            }
            Role::Input => network.inputs.push(pin.net),
            Role::Output => {}
        }
    }
    Ok(())
}

/// A filler, unless it has inputs and its output may have been left open or taken for a supply.
fn without_outputs(pins: &[ExternalPin]) -> SkipReason {
    let open = having(pins, Role::Unused).find(|pin| pin.is_port);
    let unnamed_rail =
        pins.iter().find(|pin| pin.role.is_rail() && !pin.hint.is_some_and(Role::is_rail));
    let has_input = having(pins, Role::Input).next().is_some();
    match open.or(unnamed_rail) {
        Some(pin) if has_input => {
            unjudged(format!("no output was found: is it {}?", pin.name.to_lowercase()))
        }
        _ => Exclusion::Physical.because("filler: it has no output"),
    }
}

/// A tie cell, if its connections or else simulation give each output a level.
fn without_inputs(cell: &str, pins: &[ExternalPin], network: &SwitchNetwork) -> SkipReason {
    let ties = |level_of: &dyn Fn(usize) -> Option<bool>| -> Option<Vec<Kind>> {
        let tie = |pin: &ExternalPin| Some(constant(cell, &pin.name, level_of(pin.net)?));
        having(pins, Role::Output).map(tie).collect()
    };
    let settled = network.settle(&[]);
    let by_connections = ties(&|net| only_rail(network, net));
    match by_connections.or_else(|| ties(&|net| settled[net].value())) {
        Some(outputs) => tie_cell(outputs),
        None => unjudged("it has no input, and its outputs do not settle"),
    }
}

/// The rail to which every channel on `net` leads, if the net is on nothing else.
fn only_rail(network: &SwitchNetwork, net: usize) -> Option<bool> {
    let high = network.channels_at(net).next()?.polarity == Polarity::P;
    let is_rail = |&end: &usize| network.rails.contains(&RailNet { net: end, high });
    let leads_to_rail = |switch: &Switch| {
        switch.polarity == Polarity::pulling_to(high) && switch.channel.iter().any(is_rail)
    };
    let is_tied = network.channels_at(net).all(leads_to_rail) && !network.is_gate(net);
    is_tied.then_some(high)
}

/// Simulates every row of the truth table.
fn output_functions(
    subcircuit: &Subcircuit,
    pins: &[ExternalPin],
    inputs: &[String],
    network: &SwitchNetwork,
) -> Result<Vec<Kind>, SkipReason> {
    let settle = |row: usize| network.settle(&row_pattern(row, inputs.len()));
    let rows: Vec<Vec<SwitchLevel>> = (0..1 << inputs.len()).map(settle).collect();
    let output = |pin: &ExternalPin| -> Result<Kind, SkipReason> {
        let levels: Vec<SwitchLevel> = rows.iter().map(|row| row[pin.net]).collect();
        let function = function(subcircuit, inputs, &pin.name, &levels)?;
        Ok(Kind::new(subcircuit.name.clone(), inputs.to_vec(), pin.name.clone(), function))
    };
    let outputs: Vec<Result<Kind, SkipReason>> = having(pins, Role::Output).map(output).collect();
    // A tri-state output excuses no other, whether broken or sound.
    let floats = |output: &Result<Kind, SkipReason>| {
        matches!(output, Err(SkipReason::Skip(Exclusion::TriState, _)))
    };
    if outputs.iter().any(floats) && !outputs.iter().all(floats) {
        return Err(unjudged("only some of its outputs are tri-state"));
    }
    outputs.into_iter().collect()
}

/// What a subcircuit without transistors is. Resistors from its pins to the rails make it a tie.
pub fn without_transistors(
    subcircuit: &Subcircuit,
    flat: &Schematic,
    hints: &[Option<Role>],
) -> SkipReason {
    let is_signal = |&pin: &usize| !hints[pin].is_some_and(Role::is_rail);
    let signals: Vec<usize> = (0..subcircuit.ports.len()).filter(is_signal).collect();
    let tie = |&pin: &usize| {
        let high = rail_behind_resistors(flat, hints, pin)?;
        Some(constant(&subcircuit.name, &subcircuit.ports[pin], high))
    };
    match signals.iter().map(tie).collect::<Option<Vec<Kind>>>() {
        Some(ties) if !ties.is_empty() => tie_cell(ties),
        _ if signals.len() > 1 || hints.contains(&Some(Role::Output)) => {
            unjudged("it has signal pins, but no transistors")
        }
        _ => Exclusion::Physical.because("filler: it has no transistors"),
    }
}

/// The rail to which every resistor on `node` leads, if there is one.
fn rail_behind_resistors(flat: &Schematic, hints: &[Option<Role>], node: usize) -> Option<bool> {
    let is_attached =
        |element: &&Element| element.kind == ElementKind::Resistor && element.nodes.contains(&node);
    let far_role = |resistor: &Element| {
        let far = resistor.nodes[usize::from(resistor.nodes[0] == node)];
        hints[flat.external.iter().position(|net| net.node == far)?]
    };
    let mut ends = flat.elements.iter().filter(is_attached).map(far_role);
    let first = ends.next()?;
    let Some(Role::Rail(high)) = first else { return None };
    ends.all(|end| end == first).then_some(high)
}

/// The function with this value in each row of its truth table.
fn tabulate(arity: usize, rows: &[bool]) -> Function {
    let row = |bits: &[bool]| bits.iter().rfold(0, |row, &bit| 2 * row + usize::from(bit));
    Function::new(arity, |bits| rows[row(bits)])
}

/// The function of an output that has these `levels`, one for each row of its truth table.
fn function(
    subcircuit: &Subcircuit,
    inputs: &[String],
    output: &str,
    levels: &[SwitchLevel],
) -> Result<Function, SkipReason> {
    let Some(undriven_row) = levels.iter().position(|level| level.value().is_none()) else {
        if levels.iter().all(|&level| level == levels[0]) {
            return Err(unjudged(format!("constant: {output} never changes")));
        }
        let rows: Vec<bool> =
            levels.iter().map(|&level| level == SwitchLevel::Driven(true)).collect();
        return Ok(tabulate(inputs.len(), &rows));
    };
    // A multiplexer that lost a branch floats too. It is told from a tri-state driver in that its
    // declared function depends on the would-be enable, or that it ignores another input.
    let claimed = declared(subcircuit, inputs, output);
    let rows = || 0..levels.len();
    let is_claimed_data = |pin: usize| {
        claimed
            .is_some_and(|claimed| rows().any(|row| claimed.at(row) != claimed.at(row ^ 1 << pin)))
    };
    let matters = |pin: usize| rows().any(|row| levels[row] != levels[row ^ 1 << pin]);
    if let Some(DisablingLevel { pin, value }) = disabling_level(inputs.len(), levels)
        && !is_claimed_data(pin)
        && (0..inputs.len()).all(matters)
    {
        let reason = format!("tri-state: {output} floats when {} is {value}", inputs[pin]);
        return Err(Exclusion::TriState.because(reason));
    }
    // A broken cell keeps the function that it claims, so that it is simulated and seen to fail.
    claimed.ok_or_else(|| {
        let fault = match levels[undriven_row] {
            SwitchLevel::Floating => "floats",
            SwitchLevel::Fighting => "is pulled both ways",
            _ => "is undefined",
        };
        let values = spell(&row_pattern(undriven_row, inputs.len()));
        let pins = inputs.join(" ");
        unjudged(format!("broken or not static CMOS: {output} {fault} when {pins} = {values}"))
    })
}

/// The level of an enable pin at which an output floats.
struct DisablingLevel {
    pin: usize,
    value: usize,
}

/// `None` unless the output is otherwise driven to both rails, and never undefined.
fn disabling_level(arity: usize, levels: &[SwitchLevel]) -> Option<DisablingLevel> {
    let has = |level: SwitchLevel| levels.contains(&level);
    let reaches_both_rails = has(SwitchLevel::Driven(false)) && has(SwitchLevel::Driven(true));
    if !reaches_both_rails || has(SwitchLevel::Fighting) || has(SwitchLevel::Unknown) {
        return None;
    }
    let mut candidates =
        (0..arity).flat_map(|pin| [0, 1].map(|value| DisablingLevel { pin, value }));
    candidates.find(|&DisablingLevel { pin, value }| {
        (0..levels.len()).all(|row| row >> pin & 1 != value || levels[row] == SwitchLevel::Floating)
    })
}

/// The function that a line such as `*.EQN ZN=!(A * B);S=A ^ B` gives for `output`.
fn declared(subcircuit: &Subcircuit, inputs: &[String], output: &str) -> Option<Function> {
    let lines = subcircuit.annotations.iter().filter(|card| card.keyword == "*.eqn");
    let mut equations =
        lines.flat_map(|card| card.rest.split(';')).filter_map(|text| text.split_once('='));
    let (_, formula): (&str, &str) =
        equations.find(|(pin, _)| pin.trim().eq_ignore_ascii_case(output))?;
    // With C's operators in place of these three, it is a SPICE expression.
    let formula = formula.to_lowercase().replace('*', "&&").replace('+', "||").replace('^', "!=");
    let value = |row: usize| -> Option<bool> {
        let pins = inputs.iter().enumerate();
        let given = pins.map(|(pin, name)| (name.to_lowercase(), (row >> pin & 1) as f64));
        Some(ParameterScope::new(None, given, None).evaluate(&formula).ok()? != 0.0)
    };
    let rows: Vec<bool> = (0..1 << inputs.len()).map(value).collect::<Option<_>>()?;
    Some(tabulate(inputs.len(), &rows))
}
