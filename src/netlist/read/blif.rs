//! Parses the models of a BLIF file.

use std::collections::BTreeSet;
use std::path::Path;

use super::MAX_TOKENS;
use super::generic::{self, UNCLOCKED};
use super::syntax::{
    Expr, InstanceSyntax, Module, ModuleItem, ModulePort, Parameter, PlacedItem, PortConnection,
    VerilogOperator,
};
use crate::input::InputError;
use crate::logic::Trit;
use crate::netlist::write::BLIF_CELL_COMMENT;
use crate::netlist::{Direction, Kind, Place};

/// The cells that a cover may be without a comment that names one.
const PLAIN_GATES: [&str; 6] = ["AND2_X1", "OR2_X1", "NAND2_X1", "NOR2_X1", "XOR2_X1", "XNOR2_X1"];
/// Commands that only annotate, with names or with a timing model.
const IGNORED: &str = ".attr .param .blackbox .area .delay .wire_load_slope .wire \
    .input_arrival .default_input_arrival .output_required .default_output_required .input_drive \
    .default_input_drive .output_load .default_output_load .max_input_load .default_max_input_load";

/// A line, with its continuations and without comments.
struct BlifLine<'a> {
    place: Place,
    words: Vec<&'a str>,
    /// The cell that a comment just above names.
    cell: Option<&'a str>,
}

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    let lines = lines(path, text)?;
    let plain: Vec<Kind> = PLAIN_GATES.into_iter().filter_map(Kind::standard).collect();
    let mut modules: Vec<Module> = Vec::new();
    let mut is_open = false;
    let groups: Vec<&[BlifLine]> =
        lines.chunk_by(|_, next| !next.words[0].starts_with('.')).collect();
    for (at, group) in groups.iter().enumerate() {
        let line: &BlifLine = &group[0];
        let rows: &[BlifLine] = &group[1..];
        let command = line.words[0].to_ascii_lowercase();
        if !is_open || command == ".model" {
            let name: &str = match line.words.get(1) {
                Some(name) if command == ".model" => name,
                _ => "top",
            };
            modules.push(Module::new(name.into(), line.place.clone()));
        }
        is_open = command != ".end";
        let module = modules.last_mut().expect("a model is open");
        if command == ".names" {
            add_cover(module, line, rows, &plain)?;
            continue;
        }
        add_command(module, &command, line, &groups[at + 1..])?;
        if let Some(row) = rows.first() {
            let cause = format!("`{}` is neither a command nor in a cover", row.words[0]);
            return Err(row.place.error(cause, "end the line before with \\ if it goes on here"));
        }
    }
    modules.iter().try_for_each(Module::check_ports)?;
    Ok(modules)
}

fn lines<'a>(path: &Path, text: &'a str) -> Result<Vec<BlifLine<'a>>, InputError> {
    let mut lines: Vec<BlifLine> = Vec::new();
    let mut place = Place { file: path.into(), line: 0 };
    let mut cell = None;
    let mut continues = false;
    let mut tokens = 0;
    for physical in text.lines() {
        place.line += 1;
        let code = physical.split('#').next().unwrap_or("").trim_end();
        let words: Vec<&str> = code.strip_suffix('\\').unwrap_or(code).split_whitespace().collect();
        // Each symbol of a cover's row stands for a name.
        let is_row = !continues && !code.trim_start().starts_with('.');
        tokens += if is_row { code.len() } else { words.len() };
        if tokens > MAX_TOKENS {
            return Err(place.past_limit(MAX_TOKENS, "words and symbols"));
        }
        let is_part = continues || !words.is_empty();
        match lines.last_mut() {
            Some(line) if continues => line.words.extend(words),
            _ if is_part => lines.push(BlifLine { place: place.clone(), words, cell }),
            _ => {}
        }
        continues = is_part && code.ends_with('\\');
        cell = physical.trim().strip_prefix(BLIF_CELL_COMMENT).map(str::trim);
    }
    Ok(lines)
}

fn net(name: &str) -> Expr {
    Expr::Name(name.into())
}

/// What the `.param` lines at the start of `following` give the instance before them.
fn parameters(following: &[&[BlifLine]]) -> Vec<Parameter> {
    let mut parameters = Vec::new();
    for group in following {
        match (&*group[0].words[0].to_ascii_lowercase(), &group[0].words[1..]) {
            (".param", [name, digits]) => {
                let is_bits = digits.chars().all(|digit| "01x".contains(digit));
                parameters.push(Parameter {
                    name: (*name).into(),
                    value: is_bits.then(|| Expr::binary(digits)),
                });
            }
            (".param" | ".attr" | ".cname", _) => {}
            _ => break,
        }
    }
    parameters
}

fn add_command(
    module: &mut Module,
    command: &str,
    line: &BlifLine,
    following: &[&[BlifLine]],
) -> Result<(), InputError> {
    let place = &line.place;
    match (command, &line.words[1..]) {
        (".model" | ".end", _) => {}
        (".clock", names) => {
            let clock =
                |name: &&str| ModulePort { name: name.to_string(), direction: Direction::Input };
            let clocks = names.iter().map(clock);
            let new: Vec<ModulePort> =
                clocks.filter(|clock| !module.ports.contains(clock)).collect();
            module.ports.extend(new);
        }
        (".inputs" | ".outputs", names) => {
            let direction =
                if command == ".outputs" { Direction::Output } else { Direction::Input };
            for &name in names {
                module.add_port(name, direction);
            }
        }
        (".cname", [name]) => {
            if let Some(PlacedItem { item: ModuleItem::Instance(instance), .. }) =
                module.items.last_mut()
            {
                instance.name = (*name).into();
            }
        }
        (".conn" | ".barbuf", [from, to]) => {
            module.add_item(place, ModuleItem::Assign { target: net(to), value: net(from) });
        }
        (".subckt" | ".gate", [of, pairs @ ..]) => {
            let instance = subcircuit(of, pairs, place)?;
            module.add_item(place, item(instance, &parameters(following), place)?);
        }
        (".latch", [data, output, control @ ..]) if control.len() <= 3 => {
            module.add_item(place, ModuleItem::Instance(latch(data, output, control, place)?));
        }
        _ if IGNORED.split(' ').any(|ignored| ignored == command) => {}
        _ => {
            let cause = format!("`{}` is unknown or incomplete", line.words[0]);
            let remedy = "use .model, .inputs, .outputs, .names, .latch, .subckt, .gate and .conn";
            return Err(place.error(cause, remedy));
        }
    }
    Ok(())
}

/// `pairs` are like `pin=net`.
fn subcircuit(of: &str, pairs: &[&str], place: &Place) -> Result<InstanceSyntax, InputError> {
    let mut connections = Vec::new();
    for pair in pairs {
        let Some((pin, name)) = pair.split_once('=') else {
            return Err(place.error(format!("`{pair}` is no connection"), "write it as pin=net"));
        };
        connections.push(PortConnection::named(pin, net(name)));
    }
    Ok(InstanceSyntax::new(of, format!("line{}", place.line), connections))
}

/// `control` may hold the type of the latch and its clock, and its initial value.
fn latch(
    data: &str,
    output: &str,
    control: &[&str],
    place: &Place,
) -> Result<InstanceSyntax, InputError> {
    let (cell, clock) = match control {
        [] | [_] | [_, "NIL", ..] => (UNCLOCKED, None),
        ["re", clock, ..] => ("$_DFF_P_", Some(("C", *clock))),
        ["fe", clock, ..] => ("$_DFF_N_", Some(("C", *clock))),
        ["ah", clock, ..] => ("$_DLATCH_P_", Some(("E", *clock))),
        ["al", clock, ..] => ("$_DLATCH_N_", Some(("E", *clock))),
        [other, ..] => {
            let cause = format!("`{other}` is no type of latch");
            return Err(place.error(cause, "use re, fe, ah or al"));
        }
    };
    let pins = [("D", data), ("Q", output)].into_iter().chain(clock);
    Ok(InstanceSyntax::register(cell, output, pins))
}

/// ABC adds the gates `_const0_` and `_const1_` to every library.
fn item(
    instance: InstanceSyntax,
    parameters: &[Parameter],
    place: &Place,
) -> Result<ModuleItem, InputError> {
    match (instance.of.as_str(), &instance.connections[..]) {
        (of @ ("_const0_" | "_const1_"), [PortConnection { value: Some(target), .. }]) => {
            Ok(ModuleItem::Assign {
                target: target.clone(),
                value: Expr::constant(of == "_const1_"),
            })
        }
        // On any other cell, a `.param` only annotates.
        (of, _) => {
            let parameters = if generic::is_known(of) { parameters } else { &[] };
            instance.into_item(parameters, place)
        }
    }
}

/// The rows of a `.names`: where the output has `value`. An M stands for `-`.
struct Cover {
    cubes: Vec<Vec<Trit>>,
    value: bool,
}

impl Cover {
    fn parse(rows: &[BlifLine], inputs: usize) -> Result<Cover, InputError> {
        let mut cover = Cover { cubes: Vec::new(), value: true };
        for row in rows {
            let CoverRow { cube, value } = parse_row(&row.words, inputs).ok_or_else(|| {
                let remedy = format!("write {inputs} of 0, 1 and -, then the output 0 or 1");
                row.place.error("this row does not fit its cover", remedy)
            })?;
            if !cover.cubes.is_empty() && value != cover.value {
                return Err(row.place.error("the cover mixes outputs 0 and 1", "list only one"));
            }
            cover.cubes.push(cube);
            cover.value = value;
        }
        Ok(cover)
    }

    /// Whether the rows are all prime implicants of `kind`. Their AND-OR then is its closure.
    fn is_exactly(&self, kind: &Kind) -> bool {
        let primes = kind.function.primes(self.value);
        primes.len() == self.cubes.len()
            && BTreeSet::from_iter(&primes) == BTreeSet::from_iter(&self.cubes)
    }
}

struct CoverRow {
    cube: Vec<Trit>,
    value: bool,
}

fn parse_row(words: &[&str], inputs: usize) -> Option<CoverRow> {
    let (&output, cube): (&&str, &[&str]) = words.split_last()?;
    let literal = |symbol: char| Some(Trit::ALL["01-".find(symbol)?]);
    let cube: Vec<Trit> = cube.concat().chars().map(literal).collect::<Option<_>>()?;
    let is_valid = cube.len() == inputs && matches!(output, "0" | "1");
    is_valid.then_some(CoverRow { cube, value: output == "1" })
}

fn add_cover(
    module: &mut Module,
    line: &BlifLine,
    rows: &[BlifLine],
    plain: &[Kind],
) -> Result<(), InputError> {
    let Some((output, inputs)) = line.words[1..].split_last() else {
        return Err(line.place.error("`.names` names no net", "list the inputs, then the output"));
    };
    let cover = Cover::parse(rows, inputs.len())?;
    // Yosys copies each bit of a regrouped port onto itself.
    if inputs == [*output] && cover.value && cover.cubes == [[Trit::One]] {
        return Ok(());
    }
    if inputs.len() > 1 && line.cell.is_none() {
        module.cover.get_or_insert_with(|| line.place.clone());
    }
    let mut assign = |name: &str, value: Expr| {
        module.add_item(&line.place, ModuleItem::Assign { target: net(name), value });
    };
    let named = line.cell.and_then(Kind::standard);
    let fits = |kind: &&Kind| kind.pins.len() == inputs.len() && cover.is_exactly(kind);
    if let Some(kind) = named.iter().chain(plain).find(fits) {
        assign(output, Expr::Gate(kind.name.clone(), inputs.iter().copied().map(net).collect()));
        return Ok(());
    }
    // The rows share one inverter for each input. No name in the file can hold a `#`.
    let inverse = |pin: usize| format!("{output}#{pin}");
    let is_shared: Vec<bool> = (0..inputs.len())
        .map(|pin| cover.cubes.iter().filter(|cube| cube[pin] == Trit::Zero).count() > 1)
        .collect();
    for pin in (0..inputs.len()).filter(|&pin| is_shared[pin]) {
        assign(&inverse(pin), net(inputs[pin]).inverted());
    }
    let product = |cube: &Vec<Trit>| {
        let literals = cube.iter().enumerate().filter_map(|(pin, trit)| match trit {
            Trit::One => Some(net(inputs[pin])),
            Trit::Zero if is_shared[pin] => Some(Expr::Name(inverse(pin))),
            Trit::Zero => Some(net(inputs[pin]).inverted()),
            Trit::M => None,
        });
        let literals: Vec<Expr> = literals.collect();
        if literals.is_empty() {
            Expr::constant(true)
        } else {
            VerilogOperator::AND.tree(literals, false)
        }
    };
    let products: Vec<Expr> = cover.cubes.iter().map(product).collect();
    if products.is_empty() {
        assign(output, Expr::constant(false));
    } else {
        assign(output, VerilogOperator::OR.tree(products, !cover.value));
    }
    Ok(())
}
