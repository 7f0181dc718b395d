//! Works out a cell's pins and functions from its transistors, or why it is no logic gate.

use super::model::Polarity;
use super::pins::{self, Role};
use super::read::{Schematic, Scope, Subcircuit};
use super::switch::{Level, Network};
use crate::logic::{Function, Trit, spell};
use crate::netlist::Kind;

/// Without inputs it is a tie cell, each output of which has transistors to one rail only.
pub struct Behaviour {
    /// For each external net of the schematic.
    pub roles: Vec<Role>,
    pub inputs: Vec<String>,
    pub outputs: Vec<Kind>,
}

const SEQUENTIAL: &str = "sequential: it holds state";

/// Also tells `network` its rails and inputs.
pub fn behaviour(
    subcircuit: &Subcircuit,
    flat: &Schematic,
    hints: &[Option<Role>],
    network: &mut Network,
) -> Result<Behaviour, String> {
    let nets: Vec<usize> = flat.external.iter().map(|&(_, node)| network.net_of[node]).collect();
    let roles: Vec<Role> = pins::roles(network, &nets, hints);
    let having =
        |role: Role| (0..roles.len()).filter(|&pin| roles[pin] == role).collect::<Vec<_>>();
    for (pin, &role) in roles.iter().enumerate() {
        let name: &str = subcircuit.ports.get(pin).unwrap_or(&flat.external[pin].0);
        match role {
            Role::Rail(high) => network.rails.push((nets[pin], high)),
            Role::Unused => {}
            _ if pin >= subcircuit.ports.len() => {
                return Err(format!("the global net {name} is no supply"));
            }
            _ if nets[..pin].contains(&nets[pin]) => {
                return Err(format!("{name} is shorted to another pin"));
            }
            Role::Output if hints[pin] == Some(Role::Input) => {
                return Err(format!(
                    "pass gate: the input {name} drives a channel, not only gates"
                ));
            }
            Role::Input => network.inputs.push(nets[pin]),
            Role::Output => {}
        }
    }
    let inputs: Vec<String> =
        having(Role::Input).iter().map(|&pin| subcircuit.ports[pin].clone()).collect();
    if having(Role::Output).is_empty() {
        return Err("filler: it has no output".into());
    } else if having(Role::Rail(true)).is_empty() || having(Role::Rail(false)).is_empty() {
        return Err("it lacks a supply or a ground".into());
    } else if inputs.is_empty() {
        let tie = |pin: usize| -> Option<Kind> {
            let mut channels = network.switches.iter().filter(|it| it.channel.contains(&nets[pin]));
            let polarity: Polarity = channels.next()?.polarity;
            let level: Function = Function::new(0, |_| polarity == Polarity::P);
            channels.all(|it| it.polarity == polarity).then(|| {
                Kind::new(subcircuit.name.clone(), Vec::new(), subcircuit.ports[pin].clone(), level)
            })
        };
        let outputs: Option<Vec<Kind>> = having(Role::Output).into_iter().map(tie).collect();
        return Ok(Behaviour { outputs: outputs.unwrap_or_default(), roles, inputs });
    } else if inputs.len() > Function::MAX_ARITY {
        let wide: String =
            format!("it has {} inputs, and the limit is {}", inputs.len(), Function::MAX_ARITY);
        return Err(if network.has_feedback() { SEQUENTIAL.into() } else { wide });
    }
    let rows: Vec<Vec<Level>> =
        (0..1 << inputs.len()).map(|row| network.settle(&pattern(row, inputs.len()))).collect();
    let output = |pin: usize| -> Result<Kind, String> {
        let levels: Vec<Level> = rows.iter().map(|row| row[nets[pin]]).collect();
        let name: &str = &subcircuit.ports[pin];
        let function: Function = function(subcircuit, network, &inputs, name, &levels)?;
        Ok(Kind::new(subcircuit.name.clone(), inputs.clone(), name.into(), function))
    };
    let outputs: Vec<Kind> =
        having(Role::Output).into_iter().map(output).collect::<Result<_, _>>()?;
    Ok(Behaviour { roles, inputs, outputs })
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
    network: &Network,
    inputs: &[String],
    output: &str,
    levels: &[Level],
) -> Result<Function, String> {
    let Some(row) = levels.iter().position(|level| level.value().is_none()) else {
        if levels.iter().all(|&level| level == levels[0]) {
            return Err(format!("constant: {output} never changes"));
        }
        let rows: Vec<bool> = levels.iter().map(|&level| level == Level::Driven(true)).collect();
        return Ok(tabulate(inputs.len(), &rows));
    };
    if network.has_feedback() {
        return Err(SEQUENTIAL.into());
    }
    if let Some((pin, value)) = enable(inputs.len(), levels) {
        return Err(format!("tri-state: {output} floats when {} is {value}", inputs[pin]));
    }
    // A broken cell keeps the function that it claims, so that simulation fails it in the open.
    declared(subcircuit, inputs, output).ok_or_else(|| {
        let fault: &str = match levels[row] {
            Level::Floating => "floats",
            Level::Fighting => "is pulled both ways",
            _ => "is undefined",
        };
        let values: String = spell(&pattern(row, inputs.len()));
        format!("broken or not static CMOS: {output} {fault} when {} = {values}", inputs.join(" "))
    })
}

/// The pin and value that float an output, if it is otherwise driven both ways.
fn enable(arity: usize, levels: &[Level]) -> Option<(usize, usize)> {
    let both_ways: bool = [false, true].iter().all(|&high| levels.contains(&Level::Driven(high)));
    let mut settings = (0..arity).flat_map(|pin| [(pin, 0), (pin, 1)]).filter(|_| both_ways);
    settings.find(|&(pin, value)| {
        (0..levels.len()).all(|row| row >> pin & 1 != value || levels[row] == Level::Floating)
    })
}

/// The function that a line such as `*.EQN ZN=!(A * B);S=A ^ B` gives for `output`.
fn declared(subcircuit: &Subcircuit, inputs: &[String], output: &str) -> Option<Function> {
    let lines = subcircuit.annotations.iter().filter(|card| card.keyword == "*.eqn");
    let mut equations =
        lines.flat_map(|card| card.rest.split(';')).filter_map(|text| text.split_once('='));
    let (_, formula): (&str, &str) =
        equations.find(|(pin, _)| pin.trim().eq_ignore_ascii_case(output))?;
    let formula: String =
        formula.to_lowercase().replace('*', "&&").replace('+', "||").replace('^', "!=");
    let value = |row: usize| -> Option<bool> {
        let pins = inputs.iter().enumerate();
        let given = pins.map(|(pin, name)| (name.to_lowercase(), (row >> pin & 1) as f64));
        Some(Scope::new(None, given, None).evaluate(&formula).ok()? != 0.0)
    };
    let rows: Vec<bool> = (0..1 << inputs.len()).map(value).collect::<Option<_>>()?;
    Some(tabulate(inputs.len(), &rows))
}
