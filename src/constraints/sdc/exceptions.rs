//! The commands that take paths out of timing: exceptions, disabled arcs and constants.

use std::collections::BTreeSet;

use super::arguments::{Arguments, CommandRefusal};
use super::model::{CaseAnalysis, ClockId, Clocks, Ends, FalsePath};
use super::objects::{Object, ObjectClass, SdcCell};
use super::reader::SdcReader;
use crate::constraints::point::Point;
use crate::netlist::{Direction, Net, Purpose};

const PATH_OPTIONS: &str = "-from= -rise_from= -fall_from= -through= -rise_through= -fall_through= \
    -to= -rise_to= -fall_to= -comment= -setup -hold -rise -fall -reset_path -ignore_clock_latency \
    -datapath_only -probe -quiet";
const END_CLASSES: [ObjectClass; 5] =
    [ObjectClass::Clock, ObjectClass::Port, ObjectClass::Pin, ObjectClass::Cell, ObjectClass::Net];

/// One side of an exception as it was written.
struct ExceptionSide<T> {
    ends: Option<Ends<T>>,
    /// What was named, but where no path starts or ends.
    invalid: Vec<Object>,
}

impl<T> ExceptionSide<T> {
    fn is_empty(&self) -> bool {
        self.ends.as_ref().is_some_and(|ends| ends.clocks.is_empty() && ends.members.is_empty())
    }
}

impl SdcReader<'_> {
    pub fn set_false_path(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, PATH_OPTIONS)?;
        let [] = given.exactly("its objects after -from, -through and -to")?;
        if given.includes("-setup", "-hold") { self.add_false_path(&given) } else { Ok(()) }
    }

    /// A limit that leaves the clocks out is how a crossing is constrained.
    pub fn set_max_delay(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, PATH_OPTIONS)?;
        let [_] = given.exactly("one delay")?;
        if given.has("-ignore_clock_latency") || given.has("-datapath_only") {
            self.add_false_path(&given)?;
        } else {
            self.remarks.max_delays.insert(self.place.brief());
        }
        self.set_min_delay(words)
    }

    /// It changes no set-up check, unless it cuts paths in two.
    pub fn set_min_delay(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, PATH_OPTIONS)?;
        let invalid = [self.from(&given)?.invalid, self.to(&given)?.invalid].concat();
        match invalid.iter().find(|object| object.class == ObjectClass::Pin) {
            Some(&pin) => Err(format!("it cuts the paths at `{}`", self.full_name(pin))),
            None => Ok(()),
        }
    }

    /// One edge alone counts as both: a source that is untimed when it rises is asynchronous.
    fn add_false_path(&mut self, given: &Arguments) -> Result<(), CommandRefusal> {
        let from = self.from(given)?;
        let to = self.to(given)?;
        let mut through = Vec::new();
        for list in given.with_edges("through") {
            through.push(self.through(list)?);
        }
        self.check_ends(&from, "start")?;
        if from.is_empty() {
            return self.accept_empty("its -from");
        }
        self.check_ends(&to, "end")?;
        if to.is_empty() {
            return self.accept_empty("its -to");
        }
        if through.iter().any(BTreeSet::is_empty) {
            return self.accept_empty("a -through");
        }
        self.sdc.false_paths.push(FalsePath { from: from.ends, through, to: to.ends });
        Ok(())
    }

    /// Notes the objects of a side at which no path can `verb`, and refuses a side that has no
    /// others.
    fn check_ends<T>(&mut self, side: &ExceptionSide<T>, verb: &str) -> Result<(), CommandRefusal> {
        let names: Vec<String> =
            side.invalid.iter().map(|&object| self.full_name(object)).collect();
        if side.is_empty()
            && let Some(name) = names.first()
        {
            return Err(format!("no path can {verb} at `{name}`"));
        }
        self.remarks.invalid_ends.extend(names);
        Ok(())
    }

    fn full_name(&self, object: Object) -> String {
        self.objects.part(object).map(|part| part.path.full_name()).unwrap_or_default()
    }

    /// `members` gives what an object stands for, or `None` if it cannot stand on this side.
    fn side<T: Ord>(
        &mut self,
        lists: &[&str],
        members: impl Fn(&Self, Object) -> Option<Vec<T>>,
    ) -> Result<ExceptionSide<T>, CommandRefusal> {
        let mut ends = Ends { clocks: Clocks::new(), members: BTreeSet::new() };
        let mut invalid = Vec::new();
        for object in self.resolve(&lists.join(" "), &END_CLASSES)? {
            let cell = self.objects.part(object).and_then(|part| part.cell);
            if matches!(cell, Some(SdcCell::Module(_))) {
                self.spend(self.chip.instances.len())?;
            }
            if object.class == ObjectClass::Clock {
                ends.clocks.insert(ClockId::new(object.index));
            } else if let Some(members) = members(self, object) {
                self.spend_on_objects(members.len())?;
                ends.members.extend(members);
            } else {
                invalid.push(object);
            }
        }
        let ends = if lists.is_empty() { None } else { Some(ends) };
        Ok(ExceptionSide { ends, invalid })
    }

    fn from(&mut self, given: &Arguments) -> Result<ExceptionSide<Net>, CommandRefusal> {
        self.side(&given.with_edges("from"), Self::sources)
    }

    fn to(&mut self, given: &Arguments) -> Result<ExceptionSide<usize>, CommandRefusal> {
        self.side(&given.with_edges("to"), Self::endpoints)
    }

    /// The sources that a path from the object starts at. Any pin of a register stands for it.
    fn sources(&self, object: Object) -> Option<Vec<Net>> {
        let part = self.objects.part(object)?;
        let of_cell = |cell: SdcCell| -> Vec<Net> {
            let leaves = self.objects.leaves(cell).into_iter();
            leaves.flat_map(|leaf| self.boundary.sources.get(&leaf)).flatten().copied().collect()
        };
        let net = part.connection.and_then(|connection| connection.point.net(self.chip));
        let source = net.filter(|&net| self.chip.logic.driver(net).is_none());
        let is_output = part.connection.is_some_and(|it| it.direction == Some(Direction::Output));
        let sources = match (part.cell, source) {
            (Some(SdcCell::Leaf(_)), Some(source)) if is_output => vec![source],
            (Some(SdcCell::Module(_)), _) if object.class == ObjectClass::Pin => Vec::new(),
            (Some(cell), _) => of_cell(cell),
            (None, _) if is_output => Vec::new(),
            // An input that feeds nothing starts no path, and is no mistake.
            (None, None) if object.class == ObjectClass::Port => return Some(Vec::new()),
            (None, source) => Vec::from_iter(source),
        };
        if sources.is_empty() { None } else { Some(sources) }
    }

    fn endpoints(&self, object: Object) -> Option<Vec<usize>> {
        let part = self.objects.part(object)?;
        let points: Vec<Point> = match (object.class, part.connection) {
            (ObjectClass::Port, Some(port)) => vec![Point::OutputPort(port.wire)],
            (_, Some(connection)) => vec![connection.point],
            (_, None) => {
                let leaves = self.objects.leaves(part.cell?).into_iter();
                let pins = leaves.flat_map(|leaf| self.objects.pins_of(SdcCell::Leaf(leaf)));
                pins.map(|pin| pin.connection.point).collect()
            }
        };
        let found = points.iter().filter_map(|point| self.boundary.endpoints.get(point));
        let endpoints: Vec<usize> = found.copied().collect();
        // What drives a shared `inout` must withstand any source, with or without an exception.
        let is_inout = object.class == ObjectClass::Port
            && part.connection.is_some_and(|port| port.direction == Some(Direction::Inout));
        if endpoints.is_empty() && !is_inout { None } else { Some(endpoints) }
    }

    fn through(&mut self, list: &str) -> Result<BTreeSet<Point>, CommandRefusal> {
        let mut points = BTreeSet::new();
        let classes = [ObjectClass::Port, ObjectClass::Pin, ObjectClass::Cell, ObjectClass::Net];
        for object in self.resolve(list, &classes)? {
            let part = self.objects.part(object).expect("it is no clock");
            match (part.connection, part.cell) {
                (Some(net), _) if object.class == ObjectClass::Net => {
                    let head = self.objects.segments().head(net.wire);
                    points.insert(Point::on_wire(self.chip, head));
                }
                (Some(connection), _) => points.extend([connection.point]),
                (None, cell) => {
                    let pins = cell.into_iter().flat_map(|cell| self.objects.pins_of(cell));
                    points.extend(pins.map(|pin| pin.connection.point));
                }
            }
        }
        let launched: Vec<Point> =
            points.iter().flat_map(|&point| self.launched_at(point)).collect();
        points.extend(launched);
        Ok(points)
    }

    /// A path begins at the clock pin of its register, or at the data pin of a latch that is open.
    /// So what holds there holds for the outputs.
    fn launched_at(&self, point: Point) -> Vec<Point> {
        let Point::Pin { instance, terminal } = point else { return Vec::new() };
        let cell = &self.chip.instances[instance];
        let purpose = cell.terminals[terminal].purpose;
        let is_start =
            purpose == Purpose::Clock || purpose == Purpose::Data && cell.master.is_latch;
        if !is_start {
            return Vec::new();
        }
        let sources = self.boundary.sources.get(&instance);
        sources.into_iter().flatten().copied().map(Point::Driver).collect()
    }

    /// An arc is taken as its whole input pin, which leaves more untimed and never less.
    pub fn set_disable_timing(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let given = Arguments::parse(words, "-from= -to=")?;
        let [list] = given.exactly("one list of objects")?;
        let arc_pin = given.get("-from").or(given.get("-to"));
        let mut points = Vec::new();
        for object in
            self.resolve(list, &[ObjectClass::Port, ObjectClass::Cell, ObjectClass::Pin])?
        {
            let part = self.objects.part(object).expect("it is no clock");
            points.extend(part.connection.map(|connection| connection.point));
            if let (ObjectClass::Cell, Some(cell)) = (object.class, part.cell) {
                let pins = self.objects.pins_of(cell).into_iter();
                let wanted = pins.filter(|pin| arc_pin.is_none_or(|name| name == pin.name));
                let before = points.len();
                points.extend(wanted.map(|pin| pin.connection.point));
                if let Some(pin) = arc_pin
                    && points.len() == before
                {
                    return Err(format!("`{}` has no pin `{pin}`", self.full_name(object)));
                }
            }
        }
        if points.is_empty() {
            return self.accept_empty("its list");
        }
        self.sdc.disabled.extend(points);
        Ok(())
    }

    pub fn set_case_analysis(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        match Arguments::parse(words, "")?.exactly("a value and ports or pins")? {
            ["0" | "zero", list] => self.hold(list, false),
            ["1" | "one", list] => self.hold(list, true),
            _ => Err("only 0 and 1 are constants".into()),
        }
    }

    pub fn hold(&mut self, list: &str, value: bool) -> Result<(), CommandRefusal> {
        for target in self.connections(list)? {
            self.sdc.cases.insert(target.point, CaseAnalysis { value, place: self.place.clone() });
        }
        Ok(())
    }

    pub fn unset_case_analysis(&mut self, words: &[String]) -> Result<(), CommandRefusal> {
        let [list] = Arguments::parse(words, "")?.exactly("ports or pins")?;
        let targets = self.connections(list)?;
        for target in &targets {
            self.sdc.cases.remove(&target.point);
        }
        if targets.is_empty() { self.accept_empty("its list") } else { Ok(()) }
    }
}
