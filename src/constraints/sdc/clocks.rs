//! The commands that define clocks, relate them, and time ports against them.

use super::arguments::{Arguments, CommandRefusal};
use super::model::{Clock, ClockGroups, ClockId, ClockKind, Clocks, IoDelay};
use super::objects::PinConnection;
use super::reader::SdcReader;
use crate::constraints::point::Point;
use crate::netlist::Direction;
use crate::tech::liberty::time_unit_s;

/// The memory for their relations grows with the square of their number.
const MAX_CLOCKS: usize = 2000;
const DELAY_OPTIONS: &str = "-clock= -reference_pin= -clock_fall -level_sensitive -rise -fall -max \
    -min -add_delay -network_latency_included -source_latency_included";

/// The period of a generated clock over its master's.
fn division(given: &Arguments) -> Option<f64> {
    let number = |text: &str| text.trim().parse::<f64>().ok();
    if let Some(edges) = given.get("-edges") {
        let edges: Vec<f64> = edges.split_whitespace().map(number).collect::<Option<_>>()?;
        // A master has two edges in a period. With more than three, the cycles are uneven.
        let cycles = edges.windows(3).step_by(2).map(|cycle| (cycle[2] - cycle[0]) / 2.0);
        return cycles.reduce(f64::min);
    }
    let factor = |option: &str| given.get(option).map_or(Some(1.0), number);
    Some(factor("-divide_by")? / factor("-multiply_by")?)
}

impl SdcReader<'_> {
    /// Of the units, only that of time matters here.
    pub fn set_units(&mut self, words: &[String]) {
        let is_time = |word: &str| word.len() > 1 && "-time".starts_with(word);
        if let Some(pair) = words.windows(2).find(|pair| is_time(&pair[0])) {
            self.sdc.time_unit_s = time_unit_s(&pair[1]);
        }
    }

    pub fn create_clock(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, "-name= -period= -waveform= -comment= -add")?;
        let kind = if given.operands.is_empty() { ClockKind::Virtual } else { ClockKind::Primary };
        self.define(&given, kind)
    }

    pub fn create_generated_clock(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let known = "-name= -comment= -add -source= -master_clock= -divide_by= -multiply_by= \
            -duty_cycle= -edges= -edge_shift= -invert -preinvert -combinational";
        let given = Arguments::parse(words, known)?;
        let sources = self.connections(given.get("-source").ok_or("it has no -source")?)?;
        let source = sources.first().ok_or("its -source matches nothing")?.point;
        let master = given.get("-master_clock").map(|list| self.one_clock(list)).transpose()?;
        self.define(&given, ClockKind::Generated { source, master })
    }

    fn one_clock(&mut self, list: &str) -> Result<ClockId, CommandRefusal> {
        match Vec::from_iter(self.clocks(list)?)[..] {
            [clock] => Ok(clock),
            [] => Err("its clock is not defined".into()),
            _ => Err("it takes one clock, and is given several".into()),
        }
    }

    fn define(&mut self, given: &Arguments, kind: ClockKind) -> Result<(), CommandRefusal> {
        let chip = self.chip;
        let shapes = ["-waveform", "-duty_cycle", "-edges", "-edge_shift"];
        self.sdc.has_waveforms |= shapes.iter().any(|option| given.get(option).is_some());
        let targets = self.connections(&given.operands.join(" "))?;
        if targets.is_empty() && kind != ClockKind::Virtual {
            return self.accept_empty("its port or pin");
        }
        let name = match (given.get("-name"), targets.first()) {
            (Some(name), _) => name.to_string(),
            (None, Some(first)) => self.default_name(first),
            (None, None) => return Err("it has neither a name nor a port".into()),
        };
        // A clock on a net is on its driver.
        let point = |target: &PinConnection| match target.direction {
            Some(_) => target.point,
            None => Point::on_wire(chip, chip.wires[target.wire].root),
        };
        let mut points: Vec<Point> = targets.iter().map(point).collect();
        points.sort_unstable();
        self.spend(self.sdc.clocks.iter().map(|clock| 1 + clock.points.len()).sum())?;
        if !given.has("-add") {
            self.remove_clocks_on(&points);
        }
        let period = given.get("-period").map(Into::into);
        let clock = Clock { name, period, division: division(given), points, kind };
        match self.sdc.clocks.position(|known| known.name == clock.name) {
            Some(known) => self.sdc.clocks[known] = clock,
            None if self.sdc.clocks.len() == MAX_CLOCKS => {
                return Err(format!("it exceeds the limit of {MAX_CLOCKS} clocks"));
            }
            None => {
                self.sdc.clocks.push(clock);
            }
        }
        Ok(())
    }

    /// `points` are in order.
    fn remove_clocks_on(&mut self, points: &[Point]) {
        for clock in &mut self.sdc.clocks {
            clock.points.retain(|point| points.binary_search(point).is_err());
            if clock.points.is_empty() && clock.kind != ClockKind::Virtual {
                clock.kind = ClockKind::Replaced;
            }
        }
    }

    /// A clock without `-name` is called after its port or pin.
    fn default_name(&self, target: &PinConnection) -> String {
        let is_output_pin =
            matches!(target.point, Point::Driver(_)) && target.direction == Some(Direction::Output);
        if is_output_pin {
            for instance in &self.chip.instances {
                let mut outputs = instance.terminals.iter().filter(|pin| pin.purpose.is_output());
                if let Some(pin) = outputs.find(|pin| pin.wire == target.wire) {
                    return format!("{}/{}", instance.name, pin.name());
                }
            }
        }
        target.point.name(self.chip)
    }

    pub fn set_clock_groups(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let known = "-group= -name= -comment= -asynchronous -logically_exclusive \
            -physically_exclusive -exclusive -allow_paths";
        let given = Arguments::parse(words, known)?;
        let [] = given.exactly("its clocks after -group")?;
        let mut groups: Vec<Clocks> = Vec::new();
        for list in given.all("-group") {
            groups.push(self.clocks(list)?);
        }
        let has_empty_group = groups.iter().any(Clocks::is_empty);
        groups.retain(|group| !group.is_empty());
        let are_exclusive = given.options.iter().any(|(option, _)| option.ends_with("exclusive"));
        self.sdc.clock_groups.push(ClockGroups { groups, are_exclusive });
        if has_empty_group { self.accept_empty("a -group") } else { Ok(()) }
    }

    /// `set_input_delay` or `set_output_delay`.
    pub fn set_delay(
        &mut self,
        direction: Direction,
        words: &[String],
    ) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, DELAY_OPTIONS)?;
        let [_, ports] = given.exactly("a delay and ports")?;
        let clock = given.get("-clock").map(|list| self.one_clock(list)).transpose()?;
        let is_on_falling_edge = given.has("-clock_fall");
        let is_same_edge = |delay: &IoDelay| {
            Some(delay.clock) == clock && delay.is_on_falling_edge == is_on_falling_edge
        };
        let has_maximum = given.includes("-max", "-min");
        let new = clock.map(|clock| IoDelay {
            clock,
            is_on_falling_edge,
            bounds_rise: has_maximum && given.includes("-rise", "-fall"),
            bounds_fall: has_maximum && given.includes("-fall", "-rise"),
        });
        self.change_delays(direction, ports, |delays| {
            if !given.has("-add_delay") {
                delays.retain(is_same_edge);
            }
            match (delays.iter_mut().find(|delay| is_same_edge(delay)), new) {
                (Some(known), Some(new)) => {
                    known.bounds_rise |= new.bounds_rise;
                    known.bounds_fall |= new.bounds_fall;
                }
                _ => delays.extend(new),
            }
        })
    }

    /// `unset_input_delay` or `unset_output_delay`.
    pub fn unset_delay(
        &mut self,
        direction: Direction,
        words: &[String],
    ) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, "-clock= -clock_fall -rise -fall -max -min")?;
        let [ports] = given.exactly("ports")?;
        let clock = given.get("-clock").map(|list| self.one_clock(list)).transpose()?;
        self.change_delays(direction, ports, |delays| {
            if given.includes("-max", "-min") {
                delays.retain(|delay| clock.is_some_and(|clock| clock != delay.clock));
            }
        })
    }

    fn change_delays(
        &mut self,
        direction: Direction,
        ports: &str,
        change: impl Fn(&mut Vec<IoDelay>),
    ) -> Result<(), CommandRefusal> {
        let chip = self.chip;
        for target in self.connections(ports)? {
            if direction == Direction::Output {
                change(self.sdc.output_delays.entry(target.wire).or_default());
                continue;
            }
            let Some(net) = target.point.net(chip) else { continue };
            let is_from_outside = chip.sources.get(net.index()).is_some_and(|source| {
                source.instance.is_none_or(|owner| !chip.instances[owner].is_register())
            });
            match target.point {
                Point::OutputPort(_) => {}
                _ if is_from_outside => change(self.sdc.input_delays.entry(net).or_default()),
                // A supply, or an `inout` that the logic drives.
                _ if chip.ports.iter().any(|it| it.port.nets.contains(&target.wire)) => {}
                point => {
                    return Err(format!("`{}` is inside the logic", point.name(chip)));
                }
            }
        }
        Ok(())
    }
}
