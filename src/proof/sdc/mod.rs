//! Reads clocks and constants from an SDC file, as data. What is not understood is listed.

mod objects;
mod tcl;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::input::{InputError, read_text};
use crate::netlist::{Chip, Place, Wire};
use objects::{Interpreter, Puzzle, Spot, text};
use tcl::{Command, Part};

/// Commands that say nothing on which signals are asynchronous.
const IRRELEVANT: &str = "current_design puts echo set_units set_hierarchy_separator set_load \
    set_drive set_driving_cell set_input_transition set_fanout_load set_resistance \
    set_clock_transition set_clock_uncertainty set_clock_latency set_propagated_clock \
    set_clock_gating_check set_ideal_network set_timing_derate set_operating_conditions \
    set_wire_load_model set_wire_load_mode set_max_transition set_max_fanout set_max_capacitance \
    set_min_capacitance set_max_area set_multicycle_path set_dont_touch set_dont_use group_path";
const DELAY_OPTIONS: &str = "-clock= -reference_pin= -clock_fall -level_sensitive -rise -fall -max \
    -min -add_delay -network_latency_included -source_latency_included";

#[derive(Clone, Debug)]
pub struct Clock {
    pub name: String,
    /// None for a virtual clock.
    pub wires: Vec<Wire>,
    /// What a generated clock comes from.
    pub source: Option<Wire>,
    /// The clock that it names or that is defined there, if any.
    master: Option<usize>,
}

/// Clocks of different groups are unrelated. A lone group is unrelated to all other clocks.
pub type Groups = Vec<BTreeSet<usize>>;

#[derive(Clone, Debug, Default)]
pub struct Sdc {
    pub clocks: Vec<Clock>,
    pub groups: Vec<Groups>,
    /// Pairs of sets of clocks with a false path between them.
    pub false_paths: Vec<Groups>,
    /// Sources from which all paths are false.
    pub untimed: BTreeSet<Wire>,
    /// The clocks that each port's delay refers to.
    pub input_clocks: BTreeMap<Wire, BTreeSet<usize>>,
    pub output_clocks: BTreeMap<Wire, BTreeSet<usize>>,
    pub cases: Vec<Case>,
    /// One line for each command that was not understood.
    pub puzzles: Vec<String>,
    /// Whether one of those may have set clocks apart.
    pub is_doubtful: bool,
}

/// A `set_case_analysis`.
#[derive(Clone, Debug)]
pub struct Case {
    pub wire: Wire,
    /// Whether it is set on one load of the wire, and not on its driver.
    pub is_load: bool,
    pub value: bool,
    pub place: Place,
}

impl Sdc {
    pub fn read(path: &Path, chip: &Chip) -> Result<Sdc, InputError> {
        let (source, mut place) = (read_text(path)?, Place { file: path.into(), line: 1 });
        let (mut sdc, mut tcl) = (Sdc::default(), Interpreter::new(chip));
        let mut understood = 0;
        for command in tcl::parse(&source, place.clone())? {
            place.line = command.line;
            let name = text(&tcl.value(&command.words[0])).unwrap_or("?").to_string();
            match sdc.obey(&name, &command, &mut tcl, chip, &place) {
                Ok(()) => understood += 1,
                Err(puzzle) => {
                    sdc.puzzles.push(format!("{}: `{name}`: {puzzle}", place.brief()));
                    forget(&command, &mut tcl);
                    sdc.is_doubtful |= may_separate(&name, &command);
                }
            }
        }
        if let Some(first) = sdc.puzzles.first().filter(|_| understood == 0) {
            let cause = format!("no command in it is understood; the first is at {first}");
            return Err(
                InputError::new(cause, "pass constraints as `write_sdc` writes them").in_file(path)
            );
        }
        Ok(Sdc { clocks: tcl.clocks, ..sdc })
    }

    fn obey(
        &mut self,
        name: &str,
        command: &Command,
        tcl: &mut Interpreter,
        chip: &Chip,
        place: &Place,
    ) -> Result<(), Puzzle> {
        match (name, &command.words[1..]) {
            ("set", [variable, value]) => {
                tcl.variables.insert(text(&tcl.value(variable))?.into(), tcl.value(value));
            }
            ("create_clock" | "create_generated_clock", _) => {
                create_clock(name, command, tcl, chip)?
            }
            ("set_clock_groups", _) => {
                let known = "-group= -name= -comment= -asynchronous -logically_exclusive -physically_exclusive -exclusive -allow_paths";
                let given = tcl.arguments(command, known)?;
                let groups =
                    given.all("-group").map(|group| tcl.clocks(group).map(BTreeSet::from_iter));
                self.groups.push(groups.collect::<Result<_, _>>()?);
            }
            ("set_input_delay" | "set_output_delay", _) => {
                let given = tcl.arguments(command, DELAY_OPTIONS)?;
                let clocks = tcl.clocks(given.get("-clock").ok_or("it names no clock")?)?;
                let [_, ports] = &given.others[..] else {
                    return Err("it needs a delay and ports".into());
                };
                let delays = if name == "set_input_delay" {
                    &mut self.input_clocks
                } else {
                    &mut self.output_clocks
                };
                for wire in tcl.wires(ports)?.into_iter().filter(|_| !clocks.is_empty()) {
                    delays.entry(wire).or_default().extend(&clocks);
                }
            }
            ("set_case_analysis", [value, wires]) => {
                let value = match text(&tcl.value(value))? {
                    "0" | "zero" => false,
                    "1" | "one" => true,
                    _ => return Err("only 0 and 1 are constants".into()),
                };
                let spots = tcl.spots(&tcl.value(wires))?.into_iter();
                self.cases.extend(spots.map(|Spot { wire, is_load, .. }| Case {
                    wire,
                    is_load,
                    value,
                    place: place.clone(),
                }));
            }
            ("set_false_path", _) => {
                let given = tcl.arguments(command, "-from= -to= -comment= -setup -hold")?;
                let from = given
                    .get("-from")
                    .ok_or("only -from ports, and -from and -to clocks, are read")?;
                match (given.get("-to"), tcl.clocks(from)) {
                    (Some(to), Ok(from)) => self.false_paths.push(vec![
                        from.into_iter().collect(),
                        tcl.clocks(to)?.into_iter().collect(),
                    ]),
                    (None, Ok(from)) => {
                        self.false_paths.extend(from.into_iter().map(|clock| vec![[clock].into()]))
                    }
                    (_, Err(_)) => {
                        for spot in tcl.spots(from)? {
                            self.untimed.extend(
                                launched(chip, spot)
                                    .ok_or("it starts at no port and no register")?,
                            );
                        }
                    }
                }
            }
            _ if IRRELEVANT.split(' ').any(|known| known == name) => {}
            _ => return Err("this command is not read".into()),
        }
        Ok(())
    }

    /// Whether the constraints set two clocks apart.
    pub fn separates(&self, a: usize, b: usize) -> bool {
        let apart = |groups: &Groups| match &groups[..] {
            [lone] => lone.contains(&a) != lone.contains(&b),
            _ => groups.iter().enumerate().any(|(at, group)| {
                group.contains(&a)
                    && groups
                        .iter()
                        .enumerate()
                        .any(|(other, group)| other != at && group.contains(&b))
            }),
        };
        a != b && (self.is_doubtful || self.groups.iter().chain(&self.false_paths).any(apart))
    }
}

fn create_clock(
    name: &str,
    command: &Command,
    tcl: &mut Interpreter,
    chip: &Chip,
) -> Result<(), Puzzle> {
    let known = "-name= -period= -waveform= -comment= -add -source= -master_clock= -divide_by= \
        -multiply_by= -duty_cycle= -edges= -edge_shift= -invert -preinvert -combinational";
    let given = tcl.arguments(command, known)?;
    let wires =
        given.others.iter().map(|value| tcl.wires(value)).collect::<Result<Vec<_>, _>>()?.concat();
    let source = match given.get("-source") {
        None if name == "create_clock" => None,
        source => Some(
            *tcl.wires(source.ok_or("it has no -source")?)?
                .first()
                .ok_or("its -source is empty")?,
        ),
    };
    let name = match given.get("-name") {
        Some(name) => text(name)?.to_string(),
        None => chip.wires[*wires.first().ok_or("it has neither a name nor a port")?].name.clone(),
    };
    let net = |wire: &Wire| chip.wires[*wire].net;
    let at_source = tcl.clocks.iter().position(|clock| {
        clock.wires.iter().any(|wire| Some(net(wire)) == source.as_ref().map(net))
    });
    let master = match given.get("-master_clock") {
        Some(master) => tcl.clocks(master)?.first().copied(),
        None => at_source,
    };
    let clock = Clock { name, wires, source, master };
    match tcl.clocks.iter_mut().find(|known| known.name == clock.name) {
        Some(known) => *known = clock,
        None => tcl.clocks.push(clock),
    }
    Ok(())
}

/// The sources that a path from a port, or from any pin of a register, starts at.
fn launched(chip: &Chip, spot: Spot) -> Option<Vec<Wire>> {
    let Some(instance) = spot.instance.map(|it| &chip.instances[it]) else {
        return chip.wires[spot.wire]
            .net
            .is_none_or(|net| chip.logic.driver(net).is_none())
            .then(|| vec![spot.wire]);
    };
    let outputs = instance.terminals.iter().filter(|it| it.purpose.is_output());
    instance.is_register().then(|| outputs.map(|it| it.wire).collect())
}

/// Whether a command is, holds or may read in one that sets clocks apart.
fn may_separate(name: &str, command: &Command) -> bool {
    let holds = |part: &Part| matches!(part, Part::Text(text) if text.contains("set_clock_groups") || text.contains("set_false_path"));
    ["source", "read_sdc"].contains(&name) || command.words.iter().flatten().any(holds)
}

/// A command that is not run, such as an `if`, may have changed any variable that it mentions.
fn forget(command: &Command, tcl: &mut Interpreter) {
    for part in command.words.iter().flatten() {
        let Part::Text(text) = part else { continue };
        for name in text.split(|it: char| it.is_whitespace() || "{};".contains(it)) {
            if let Some(value) = tcl.variables.get_mut(name) {
                *value = Err(format!("`${name}` may have been changed"));
            }
        }
    }
}
