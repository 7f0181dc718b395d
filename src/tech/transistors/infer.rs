//! Works out a cell's pins and functions from its transistors, or why it is no logic gate.

use super::pins::{self, Role};
use super::state::holds_state;
use super::switch::{Switch, SwitchLevel, SwitchNetwork};
use crate::logic::{Function, Trit, spell};
use crate::netlist::Kind;
use crate::tech::MAX_CELL_INPUTS;
use crate::tech::model::Polarity;
use crate::tech::read::{ElementKind, ParameterScope, Schematic, Subcircuit};
use crate::tech::skip::{Exclusion, SkipReason};

pub struct InferredLogic {
    /// For each external net of the schematic.
    pub roles: Vec<Role>,
    pub inputs: Vec<String>,
    pub outputs: Vec<Kind>,
}

const TIE: &str = "constant: it has no input";

fn unjudged<T>(reason: impl Into<String>) -> Result<T, SkipReason> {
    Err(Exclusion::Unjudged.because(reason))
}

/// Also tells `network` its rails and inputs.
pub fn behaviour(
    subcircuit: &Subcircuit,
    flat: &Schematic,
    hints: &[Option<Role>],
    network: &mut SwitchNetwork,
) -> Result<InferredLogic, SkipReason> {
    let nets: Vec<usize> = flat.external.iter().map(|&(_, node)| network.net_of[node]).collect();
    let roles = pins::roles(network, &nets, hints);
    let having =
        |role: Role| (0..roles.len()).filter(|&pin| roles[pin] == role).collect::<Vec<_>>();
    // A tie cell may wire its outputs straight to the rails.
    let wired = |pin: usize| {
        let rail = |high: &bool| having(Role::Rail(*high)).iter().any(|&it| nets[it] == nets[pin]);
        let high = [false, true].into_iter().find(rail).filter(|_| pin < subcircuit.ports.len())?;
        Some(constant(subcircuit, pin, high))
    };
    let ties: Option<Vec<Kind>> = having(Role::Output).into_iter().map(wired).collect();
    if let Some(ties) = ties.filter(|ties| !ties.is_empty() && !roles.contains(&Role::Input)) {
        return Err(Exclusion::Tie(ties).because(TIE));
    }
    for (pin, &role) in roles.iter().enumerate() {
        let name = subcircuit.ports.get(pin).unwrap_or(&flat.external[pin].0);
        match role {
            Role::Rail(high) => network.rails.push((nets[pin], high)),
            Role::Unused => {}
            _ if pin >= subcircuit.ports.len() => {
                return unjudged(format!("the global net {name} is no supply"));
            }
            _ if nets[..pin].contains(&nets[pin]) => {
                return unjudged(format!("{name} is shorted to another pin"));
            }
            Role::Output if hints[pin] == Some(Role::Input) => {
                return unjudged(format!(
                    "pass gate: the input {name} drives a channel, not only gates"
                ));
            }
            Role::Input => network.inputs.push(nets[pin]),
            Role::Output => {}
        }
    }
    let inputs: Vec<String> =
        having(Role::Input).iter().map(|&pin| subcircuit.ports[pin].clone()).collect();
    let output_nets: Vec<usize> = having(Role::Output).iter().map(|&pin| nets[pin]).collect();
    if output_nets.is_empty() {
        // An output that was left unconnected, or taken for a supply, looks much the same.
        let idle = having(Role::Unused).into_iter().find(|&pin| pin < subcircuit.ports.len());
        let odd = (0..nets.len()).find(|&pin| {
            matches!(roles[pin], Role::Rail(_)) && !matches!(hints[pin], Some(Role::Rail(_)))
        });
        return match idle.or(odd).filter(|_| !inputs.is_empty()) {
            Some(pin) => unjudged(format!("no output was found: is it {}?", flat.external[pin].0)),
            None => Err(Exclusion::Physical.because("filler: it has no output")),
        };
    } else if having(Role::Rail(true)).is_empty() || having(Role::Rail(false)).is_empty() {
        return unjudged("it lacks a supply or a ground");
    } else if holds_state(network, &output_nets) {
        return Err(Exclusion::Sequential.because("sequential: it holds state"));
    } else if inputs.is_empty() {
        let tie = |pin: usize| {
            let channels = || network.switches.iter().filter(|it| it.channel.contains(&nets[pin]));
            let high = channels().next()?.polarity == Polarity::P;
            let to_rail = |switch: &Switch| {
                (switch.polarity == Polarity::P) == high
                    && switch.channel.iter().any(|&end| network.rails.contains(&(end, high)))
            };
            let is_gate = network.switches.iter().any(|switch| switch.gate == nets[pin]);
            (channels().all(to_rail) && !is_gate).then(|| constant(subcircuit, pin, high))
        };
        let outputs: Option<Vec<Kind>> = having(Role::Output).into_iter().map(tie).collect();
        let rest = network.settle(&[]);
        let settled = |pin: usize| Some(constant(subcircuit, pin, rest[nets[pin]].value()?));
        return match outputs.or_else(|| having(Role::Output).into_iter().map(settled).collect()) {
            Some(outputs) => Err(Exclusion::Tie(outputs).because(TIE)),
            None => unjudged("it has no input, and its outputs do not settle"),
        };
    } else if inputs.len() > MAX_CELL_INPUTS {
        let count = inputs.len();
        return unjudged(format!("it has {count} inputs, and the limit is {MAX_CELL_INPUTS}"));
    }
    let rows: Vec<Vec<SwitchLevel>> =
        (0..1 << inputs.len()).map(|row| network.settle(&pattern(row, inputs.len()))).collect();
    let output = |pin: usize| -> Result<Kind, SkipReason> {
        let levels: Vec<SwitchLevel> = rows.iter().map(|row| row[nets[pin]]).collect();
        let name = &subcircuit.ports[pin];
        let function = function(subcircuit, &inputs, name, &levels)?;
        Ok(Kind::new(subcircuit.name.clone(), inputs.clone(), name.into(), function))
    };
    let outputs: Vec<Result<Kind, SkipReason>> =
        having(Role::Output).into_iter().map(output).collect();
    // A tri-state output excuses no other, whether broken or sound.
    let floats =
        |it: &Result<Kind, SkipReason>| matches!(it, Err(SkipReason::Skip(Exclusion::TriState, _)));
    if outputs.iter().any(floats) && !outputs.iter().all(floats) {
        return unjudged("only some of its outputs are tri-state");
    }
    Ok(InferredLogic { outputs: outputs.into_iter().collect::<Result<_, _>>()?, roles, inputs })
}

/// What a subcircuit without transistors is. Resistors from its pins to the rails make it a tie.
pub fn passive(subcircuit: &Subcircuit, flat: &Schematic, hints: &[Option<Role>]) -> SkipReason {
    let signals: Vec<usize> = (0..subcircuit.ports.len())
        .filter(|&pin| !matches!(hints[pin], Some(Role::Rail(_))))
        .collect();
    let tie = |&pin: &usize| {
        let resistors =
            flat.elements.iter().filter(|element| element.part == ElementKind::Resistor);
        let mut ends = resistors.filter(|it| it.nodes.contains(&pin)).map(|resistor| {
            let far = resistor.nodes[usize::from(resistor.nodes[0] == pin)];
            hints[flat.external.iter().position(|&(_, node)| node == far)?]
        });
        let first = ends.next()?;
        let Some(Role::Rail(high)) = first else { return None };
        ends.all(|end| end == first).then(|| constant(subcircuit, pin, high))
    };
    match signals.iter().map(tie).collect::<Option<Vec<Kind>>>() {
        Some(ties) if !ties.is_empty() => Exclusion::Tie(ties).because(TIE),
        _ if signals.len() > 1 || hints.contains(&Some(Role::Output)) => {
            Exclusion::Unjudged.because("it has signal pins, but no transistors")
        }
        _ => Exclusion::Physical.because("filler: it has no transistors"),
    }
}

fn constant(subcircuit: &Subcircuit, pin: usize, high: bool) -> Kind {
    let level = Function::new(0, |_| high);
    Kind::new(subcircuit.name.clone(), Vec::new(), subcircuit.ports[pin].clone(), level)
}

fn pattern(row: usize, arity: usize) -> Vec<Trit> {
    (0..arity).map(|pin| Trit::from(row >> pin & 1 == 1)).collect()
}

/// The row of a truth table that has these inputs.
pub fn row(bits: impl DoubleEndedIterator<Item = bool>) -> usize {
    bits.rfold(0, |row, bit| 2 * row + usize::from(bit))
}

fn tabulate(arity: usize, rows: &[bool]) -> Function {
    Function::new(arity, |bits| rows[row(bits.iter().copied())])
}

/// The function of an output that has these `levels`, one for each row of its truth table.
fn function(
    subcircuit: &Subcircuit,
    inputs: &[String],
    output: &str,
    levels: &[SwitchLevel],
) -> Result<Function, SkipReason> {
    let Some(row) = levels.iter().position(|level| level.value().is_none()) else {
        if levels.iter().all(|&level| level == levels[0]) {
            return unjudged(format!("constant: {output} never changes"));
        }
        let rows: Vec<bool> =
            levels.iter().map(|&level| level == SwitchLevel::Driven(true)).collect();
        return Ok(tabulate(inputs.len(), &rows));
    };
    // A multiplexer that lost a branch floats too, but it claims to follow that pin, or ignores another.
    let claimed = declared(subcircuit, inputs, output);
    let is_enable = |&(pin, _): &(usize, usize)| {
        claimed.is_none_or(|it| (0..levels.len()).all(|row| it.at(row) == it.at(row ^ 1 << pin)))
    };
    let matters = |pin: usize| (0..levels.len()).any(|row| levels[row] != levels[row ^ 1 << pin]);
    let enable = enable(inputs.len(), levels).filter(is_enable);
    if let Some((pin, value)) = enable.filter(|_| (0..inputs.len()).all(matters)) {
        let reason = format!("tri-state: {output} floats when {} is {value}", inputs[pin]);
        return Err(Exclusion::TriState.because(reason));
    }
    // A broken cell keeps the function that it claims, so that simulation fails it in the open.
    claimed.ok_or_else(|| {
        let fault = match levels[row] {
            SwitchLevel::Floating => "floats",
            SwitchLevel::Fighting => "is pulled both ways",
            _ => "is undefined",
        };
        let values = spell(&pattern(row, inputs.len()));
        let pins = inputs.join(" ");
        Exclusion::Unjudged
            .because(format!("broken or not static CMOS: {output} {fault} when {pins} = {values}"))
    })
}

/// The pin and value that float an output, if it is otherwise driven both ways.
fn enable(arity: usize, levels: &[SwitchLevel]) -> Option<(usize, usize)> {
    let both_ways = [false, true].iter().all(|&high| levels.contains(&SwitchLevel::Driven(high)));
    let is_clean =
        !levels.iter().any(|level| matches!(level, SwitchLevel::Fighting | SwitchLevel::Unknown));
    let mut settings =
        (0..arity).flat_map(|pin| [(pin, 0), (pin, 1)]).filter(|_| both_ways && is_clean);
    settings.find(|&(pin, value)| {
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
    let formula = formula.to_lowercase().replace('*', "&&").replace('+', "||").replace('^', "!=");
    let value = |row: usize| -> Option<bool> {
        let pins = inputs.iter().enumerate();
        let given = pins.map(|(pin, name)| (name.to_lowercase(), (row >> pin & 1) as f64));
        Some(ParameterScope::new(None, given, None).evaluate(&formula).ok()? != 0.0)
    };
    let rows: Vec<bool> = (0..1 << inputs.len()).map(value).collect::<Option<_>>()?;
    Some(tabulate(inputs.len(), &rows))
}
