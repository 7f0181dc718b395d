//! The commands that find objects, and those that read their properties.

use std::collections::HashSet;

use super::arguments::{Arguments, CommandRefusal};
use super::filter::Filter;
use super::model::{ClockId, Clocks};
use super::names::PatternScope;
use super::objects::{DesignObject, Object, ObjectClass, Objects, SdcCell};
use super::reader::{NameSearch, SdcReader};
use crate::netlist::{Body, Direction, Purpose, Wire};

const ANY_CLASS: [ObjectClass; 5] =
    [ObjectClass::Port, ObjectClass::Clock, ObjectClass::Pin, ObjectClass::Cell, ObjectClass::Net];

fn collection(objects: impl IntoIterator<Item = Object>) -> String {
    let mut seen = HashSet::new();
    let distinct = objects.into_iter().filter(|&object| seen.insert(object));
    distinct.map(|object| object.to_string()).collect::<Vec<_>>().join(" ")
}

fn clock_object(id: ClockId) -> Object {
    Object { class: ObjectClass::Clock, index: id.index() }
}

impl SdcReader<'_> {
    /// `get_ports` and its like.
    pub fn get(&mut self, class: ObjectClass, words: &[String]) -> Result<String, CommandRefusal> {
        let known = "-quiet -hierarchical -filter= -of_objects= -include_generated_clocks";
        let given = Arguments::parse(words, known)?;
        let scope =
            if given.has("-hierarchical") { PatternScope::AnyLevel } else { PatternScope::Top };
        let search = NameSearch { scope, is_quiet: given.has("-quiet") };
        let patterns = match given.operands[..] {
            [] => "*".to_string(),
            _ => given.operands.join(" "),
        };
        // Where a hierarchy was flattened, the pin of a module lives on as the net inside it.
        let is_exact = !patterns.contains(['*', '?']);
        let classes = if class == ObjectClass::Pin && is_exact {
            &[ObjectClass::Pin, ObjectClass::Net][..]
        } else {
            &[class]
        };
        let mut objects = match given.get("-of_objects") {
            Some(_) if !given.operands.is_empty() => {
                return Err("it takes either patterns or -of_objects".into());
            }
            Some(owners) => self.connected(class, owners)?,
            None => self.search(&patterns, classes, search)?,
        };
        if class == ObjectClass::Clock && given.has("-include_generated_clocks") {
            objects = self.with_generated_clocks(&objects)?;
        }
        if let Some(filter) = given.get("-filter") {
            objects = self.filtered(objects, filter)?;
            if objects.is_empty() && !search.is_quiet {
                self.miss(format!("-filter {{{filter}}}"));
            }
        }
        Ok(collection(objects))
    }

    /// All those of the class that are `wanted`.
    fn select(
        &mut self,
        class: ObjectClass,
        wanted: impl Fn(&Objects, &DesignObject) -> bool,
    ) -> Result<Vec<Object>, CommandRefusal> {
        let parts = self.objects.parts(class);
        let indices = (0..parts.len()).filter(|&index| wanted(&self.objects, &parts[index]));
        let objects: Vec<Object> = indices.map(|index| Object { class, index }).collect();
        self.spend(parts.len())?;
        self.spend_on_objects(objects.len())?;
        Ok(objects)
    }

    /// The objects of `class` that belong to `owners`, or are connected to them.
    fn connected(
        &mut self,
        class: ObjectClass,
        owners: &str,
    ) -> Result<Vec<Object>, CommandRefusal> {
        let owners = self.resolve(
            owners,
            &[ObjectClass::Cell, ObjectClass::Pin, ObjectClass::Port, ObjectClass::Net],
        )?;
        let mut cells: HashSet<SdcCell> = HashSet::new();
        let mut wires: HashSet<Wire> = HashSet::new();
        for owner in owners {
            let part = self.objects.part(owner).expect("it is no clock");
            match (class, owner.class) {
                (ObjectClass::Pin, ObjectClass::Cell) | (ObjectClass::Cell, ObjectClass::Pin) => {
                    cells.extend(part.cell)
                }
                (ObjectClass::Pin | ObjectClass::Port, ObjectClass::Net)
                | (ObjectClass::Net, ObjectClass::Pin | ObjectClass::Port) => {
                    wires.extend(self.objects.nets_of(part))
                }
                (_, other) => {
                    let wanted = class.noun();
                    let given = other.noun();
                    return Err(format!("the {wanted}s of a {given} are not supported"));
                }
            }
        }
        self.select(class, |objects, part| {
            part.cell.is_some_and(|cell| cells.contains(&cell))
                || !wires.is_empty() && objects.nets_of(part).iter().any(|net| wires.contains(net))
        })
    }

    fn with_generated_clocks(&mut self, clocks: &[Object]) -> Result<Vec<Object>, CommandRefusal> {
        self.spend_on_objects(self.sdc.clocks.len())?;
        let masters = self.sdc.masters(self.chip);
        let mut family: Clocks = clocks.iter().map(|clock| ClockId::new(clock.index)).collect();
        let mut ahead: Vec<ClockId> = family.iter().copied().collect();
        while let Some(master) = ahead.pop() {
            for clock in self.live_clocks() {
                if masters[clock].contains(&master) && family.insert(clock) {
                    ahead.push(clock);
                }
            }
        }
        Ok(family.into_iter().map(clock_object).collect())
    }

    fn filtered(
        &mut self,
        objects: Vec<Object>,
        filter: &str,
    ) -> Result<Vec<Object>, CommandRefusal> {
        let filter = Filter::parse(filter)?;
        self.spend(objects.len().saturating_mul(filter.test_count()))?;
        let mut kept = Vec::new();
        for object in objects {
            if filter.admits(|name| self.property(object, name))? {
                kept.push(object);
            }
        }
        Ok(kept)
    }

    /// `all_inputs` or `all_outputs`.
    pub fn all_ports(
        &mut self,
        direction: Direction,
        words: &[String],
    ) -> Result<String, CommandRefusal> {
        let given = Arguments::parse(words, "-no_clocks")?;
        let [] = given.exactly("no operands")?;
        let mut clock_points = self.sdc.definitions();
        if !given.has("-no_clocks") {
            clock_points.clear();
        }
        let ports = self.select(ObjectClass::Port, |_, part| {
            part.connection.is_some_and(|port| {
                [Some(direction), Some(Direction::Inout)].contains(&port.direction)
                    && !clock_points.contains_key(&port.point)
            })
        })?;
        Ok(collection(ports))
    }

    pub fn all_clocks(&mut self) -> Result<String, CommandRefusal> {
        self.spend_on_objects(self.sdc.clocks.len())?;
        Ok(collection(self.live_clocks().map(clock_object)))
    }

    pub fn all_registers(&mut self, words: &[String]) -> Result<String, CommandRefusal> {
        let known = "-cells -data_pins -clock_pins -async_pins -output_pins -level_sensitive \
            -edge_triggered";
        let given = Arguments::parse(words, known)?;
        let chip = self.chip;
        let register = |part: &DesignObject| {
            let Some(SdcCell::Leaf(id)) = part.cell else { return None };
            let master = &chip.instances[id].master;
            let is_wanted = if master.is_latch {
                given.includes("-level_sensitive", "-edge_triggered")
            } else {
                given.includes("-edge_triggered", "-level_sensitive")
            };
            if master.body == Body::Register && is_wanted { Some(master) } else { None }
        };
        if !given.options.iter().any(|(option, _)| option.ends_with("_pins")) {
            let cells = self.select(ObjectClass::Cell, |_, cell| register(cell).is_some())?;
            return Ok(collection(cells));
        }
        let pins = self.select(ObjectClass::Pin, |_, part| {
            let mut pins = register(part).into_iter().flat_map(|master| &master.pins);
            let pin = pins.find(|pin| pin.name == part.path.local_name());
            pin.is_some_and(|pin| match pin.purpose {
                Purpose::Data => given.has("-data_pins"),
                Purpose::Clock => given.has("-clock_pins"),
                Purpose::Reset => given.has("-async_pins"),
                _ => given.has("-output_pins"),
            })
        })?;
        Ok(collection(pins))
    }

    pub fn add_to_collection(&mut self, words: &[String]) -> Result<String, CommandRefusal> {
        let [base, added] = Arguments::parse(words, "-unique")?.exactly("two collections")?;
        let base = self.resolve(base, &ANY_CLASS)?;
        let added = self.resolve_like(&base, added)?;
        Ok(collection([base, added].concat()))
    }

    pub fn remove_from_collection(&mut self, words: &[String]) -> Result<String, CommandRefusal> {
        let [base, removed] = Arguments::parse(words, "")?.exactly("two collections")?;
        let base = self.resolve(base, &ANY_CLASS)?;
        let removed: HashSet<Object> = self.resolve_like(&base, removed)?.into_iter().collect();
        Ok(collection(base.into_iter().filter(|object| !removed.contains(object))))
    }

    /// Bare names are first of the class that `base` holds.
    fn resolve_like(&mut self, base: &[Object], list: &str) -> Result<Vec<Object>, CommandRefusal> {
        let mut classes = ANY_CLASS;
        classes.sort_by_key(|&class| base.first().is_none_or(|first| first.class != class));
        self.resolve(list, &classes)
    }

    pub fn filter_collection(&mut self, words: &[String]) -> Result<String, CommandRefusal> {
        let given = Arguments::parse(words, "-quiet")?;
        let [base, filter] = given.exactly("a collection and a filter")?;
        let base = self.resolve(base, &ANY_CLASS)?;
        let should_match = !base.is_empty() && !given.has("-quiet");
        let kept = self.filtered(base, filter)?;
        if kept.is_empty() && should_match {
            self.miss(format!("-filter {{{filter}}}"));
        }
        Ok(collection(kept))
    }

    pub fn get_property(&mut self, words: &[String]) -> Result<String, CommandRefusal> {
        let given = Arguments::parse(words, "-quiet")?;
        match given.exactly("an object and a property")? {
            // Vivado takes the property first.
            [name, objects] if Object::is_within(objects) => self.properties(objects, name),
            [objects, name] => self.properties(objects, name),
        }
    }

    /// One word for each object.
    pub fn properties(&mut self, objects: &str, name: &str) -> Result<String, CommandRefusal> {
        let objects = self.resolve(objects, &ANY_CLASS)?;
        let values = objects.into_iter().map(|object| self.property(object, name));
        Ok(values.collect::<Result<Vec<_>, _>>()?.join(" "))
    }

    fn property(&self, object: Object, name: &str) -> Result<String, CommandRefusal> {
        if object.class == ObjectClass::Pin && name == "name" {
            let cause = "tools disagree on whether a pin's `name` is its whole path; use \
                `full_name` or `lib_pin_name`";
            return Err(cause.into());
        }
        let value = match self.objects.part(object) {
            Some(part) => self.part_property(object.class, part, name),
            None => {
                let clock = &self.sdc.clocks[ClockId::new(object.index)];
                match name.to_ascii_lowercase().as_str() {
                    "name" | "full_name" => Some(clock.name.clone()),
                    "period" => clock.period.clone(),
                    _ => None,
                }
            }
        };
        let noun = object.class.noun();
        value.ok_or_else(|| format!("the property `{name}` of a {noun} is not supported"))
    }

    fn part_property(&self, class: ObjectClass, part: &DesignObject, name: &str) -> Option<String> {
        let leaf = match part.cell {
            Some(SdcCell::Leaf(id)) => Some(&self.chip.instances[id]),
            _ => None,
        };
        let flag = |value: bool| u8::from(value).to_string();
        // Vivado's `NAME` is the whole path.
        let name = if name == "NAME" { "full_name".into() } else { name.to_ascii_lowercase() };
        Some(match (name.as_str(), class) {
            ("full_name", _) => part.path.full_name(),
            ("name", _) | ("lib_pin_name" | "ref_pin_name", ObjectClass::Pin) => {
                part.path.local_name().into()
            }
            ("direction" | "port_direction" | "pin_direction", _) => {
                match part.connection?.direction? {
                    Direction::Input => "input".into(),
                    Direction::Output => "output".into(),
                    Direction::Inout => "inout".into(),
                }
            }
            ("ref_name", ObjectClass::Cell) => match part.cell? {
                SdcCell::Leaf(id) => self.chip.instances[id].master.name.clone(),
                SdcCell::Module(at) => self.chip.submodules[at].module.clone(),
            },
            ("is_sequential", ObjectClass::Cell) => flag(leaf.is_some_and(|it| it.is_register())),
            ("is_hierarchical", ObjectClass::Cell | ObjectClass::Pin) => flag(leaf.is_none()),
            _ => return None,
        })
    }
}
