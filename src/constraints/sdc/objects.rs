//! The ports, pins, cells and nets of a chip, as an SDC file names them.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt;

use super::names::{HierarchicalName, Index, NameMatches, PatternScope};
use super::segments::Segments;
use crate::constraints::point::Point;
use crate::netlist::{Chip, DeclaredPort, Direction, InstanceId, Purpose, Wire};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ObjectClass {
    Clock,
    Port,
    Pin,
    Cell,
    Net,
}

/// In Tcl it is a word such as `<pin:12>`, which holds nothing that a list or `lsearch` would
/// misread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object {
    pub class: ObjectClass,
    pub index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SdcCell {
    Leaf(InstanceId),
    /// An index into the chip's submodules.
    Module(usize),
}

/// Any object but a clock.
pub struct DesignObject {
    pub path: HierarchicalName,
    /// The cell itself, or that of a pin.
    pub cell: Option<SdcCell>,
    /// For all but a cell.
    pub connection: Option<PinConnection>,
}

#[derive(Clone, Copy)]
pub struct PinConnection {
    pub wire: Wire,
    pub point: Point,
    /// `None` for a net.
    pub direction: Option<Direction>,
}

pub struct SdcPin {
    pub name: String,
    pub connection: PinConnection,
}

struct ObjectTable {
    parts: Vec<DesignObject>,
    index: Index,
}

/// Each class is listed only once it is asked for, as most files name only ports.
pub struct Objects<'a> {
    chip: &'a Chip,
    ports: OnceCell<ObjectTable>,
    pins: OnceCell<ObjectTable>,
    cells: OnceCell<ObjectTable>,
    nets: OnceCell<ObjectTable>,
    segments: OnceCell<Segments>,
}

impl ObjectClass {
    const ALL: [ObjectClass; 5] = [
        ObjectClass::Clock,
        ObjectClass::Port,
        ObjectClass::Pin,
        ObjectClass::Cell,
        ObjectClass::Net,
    ];

    pub fn noun(self) -> &'static str {
        match self {
            ObjectClass::Clock => "clock",
            ObjectClass::Port => "port",
            ObjectClass::Pin => "pin",
            ObjectClass::Cell => "cell",
            ObjectClass::Net => "net",
        }
    }
}

impl Object {
    pub fn parse(word: &str) -> Option<Object> {
        let (noun, index) = word.strip_prefix('<')?.strip_suffix('>')?.split_once(':')?;
        let class = ObjectClass::ALL.into_iter().find(|class| class.noun() == noun)?;
        Some(Object { class, index: index.parse().ok()? })
    }

    /// Whether an object stands anywhere in `word`, as in `$cell/D`.
    pub fn is_within(word: &str) -> bool {
        ObjectClass::ALL.iter().any(|class| word.contains(&format!("<{}:", class.noun())))
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{}:{}>", self.class.noun(), self.index)
    }
}

impl<'a> Objects<'a> {
    pub fn new(chip: &'a Chip) -> Objects<'a> {
        Objects {
            chip,
            ports: OnceCell::new(),
            pins: OnceCell::new(),
            cells: OnceCell::new(),
            nets: OnceCell::new(),
            segments: OnceCell::new(),
        }
    }

    /// By index. Clocks are not the chip's, so there are none.
    pub fn parts(&self, class: ObjectClass) -> &[DesignObject] {
        self.table(class).map_or(&[], |table| &table.parts)
    }

    pub fn part(&self, object: Object) -> Option<&DesignObject> {
        self.parts(object.class).get(object.index)
    }

    pub fn connection(&self, object: Object) -> Option<PinConnection> {
        self.part(object)?.connection
    }

    pub fn segments(&self) -> &Segments {
        self.segments.get_or_init(|| Segments::new(self.chip))
    }

    /// The nets that a part is on, each by its head. The pin of a module is on two.
    pub fn nets_of(&self, part: &DesignObject) -> Vec<Wire> {
        let mut heads = Vec::new();
        if let Some(PinConnection { wire, .. }) = part.connection {
            heads.push(self.segments().head(wire));
            if matches!(part.cell, Some(SdcCell::Module(_))) {
                heads.extend(self.segments().head_outside(wire));
            }
        }
        heads
    }

    pub fn find(&self, class: ObjectClass, pattern: &str, scope: PatternScope) -> NameMatches {
        match self.table(class) {
            Some(table) => table.index.find(pattern, scope),
            None => NameMatches { positions: Vec::new(), tried: 0 },
        }
    }

    /// The leaf itself, or all those inside a module.
    pub fn leaves(&self, cell: SdcCell) -> Vec<InstanceId> {
        match cell {
            SdcCell::Leaf(instance) => vec![instance],
            SdcCell::Module(module) => {
                let prefix = format!("{}.", self.chip.submodules[module].name);
                let instances = &self.chip.instances;
                instances.indices().filter(|&id| instances[id].name.starts_with(&prefix)).collect()
            }
        }
    }

    /// All but its supply pins.
    pub fn pins_of(&self, cell: SdcCell) -> Vec<SdcPin> {
        let chip = self.chip;
        let mut pins = Vec::new();
        match cell {
            SdcCell::Leaf(id) => {
                let instance = &chip.instances[id];
                for (at, terminal) in instance.terminals.iter().enumerate() {
                    let name = terminal.name();
                    let direction = match terminal.purpose {
                        Purpose::Supply { .. } => continue,
                        Purpose::Inout => Direction::Inout,
                        Purpose::Output | Purpose::State { .. } => Direction::Output,
                        _ => Direction::Input,
                    };
                    let point = Point::on_terminal(chip, id, at);
                    let direction = Some(direction);
                    let connection = PinConnection { wire: terminal.wire, point, direction };
                    pins.push(SdcPin { name, connection });
                }
            }
            SdcCell::Module(module) => {
                for DeclaredPort { direction, port } in &chip.submodules[module].ports {
                    for (name, &wire) in port.bit_names().zip(&port.nets) {
                        let point = Point::on_wire(chip, wire);
                        let connection = PinConnection { wire, point, direction: Some(*direction) };
                        pins.push(SdcPin { name, connection });
                    }
                }
            }
        }
        pins
    }

    fn table(&self, class: ObjectClass) -> Option<&ObjectTable> {
        let index = |parts: Vec<DesignObject>| {
            let has_buses = class != ObjectClass::Cell;
            ObjectTable { index: Index::new(parts.iter().map(|part| &part.path), has_buses), parts }
        };
        Some(match class {
            ObjectClass::Clock => return None,
            ObjectClass::Port => self.ports.get_or_init(|| index(self.list_ports())),
            ObjectClass::Pin => self.pins.get_or_init(|| index(self.list_pins())),
            ObjectClass::Cell => self.cells.get_or_init(|| index(self.list_cells())),
            ObjectClass::Net => self.nets.get_or_init(|| index(self.list_nets())),
        })
    }

    fn module_names(&self) -> HashSet<&str> {
        self.chip.submodules.iter().map(|module| module.name.as_str()).collect()
    }

    fn list_ports(&self) -> Vec<DesignObject> {
        let mut parts = Vec::new();
        for DeclaredPort { direction, port } in &self.chip.ports {
            for (name, &wire) in port.bit_names().zip(&port.nets) {
                let point = match direction {
                    Direction::Output => Point::OutputPort(wire),
                    Direction::Input | Direction::Inout => Point::on_wire(self.chip, wire),
                };
                let connection = Some(PinConnection { wire, point, direction: Some(*direction) });
                parts.push(DesignObject {
                    path: HierarchicalName::new(&name, &HashSet::new()),
                    cell: None,
                    connection,
                });
            }
        }
        parts
    }

    fn list_cells(&self) -> Vec<DesignObject> {
        let module_names = self.module_names();
        let leaves = self.chip.instances.iter_enumerated();
        let leaves = leaves.map(|(id, instance)| (&instance.name, SdcCell::Leaf(id)));
        let modules = self.chip.submodules.iter().enumerate();
        let modules = modules.map(|(at, module)| (&module.name, SdcCell::Module(at)));
        let part = |(name, cell): (&String, SdcCell)| DesignObject {
            path: HierarchicalName::new(name, &module_names),
            cell: Some(cell),
            connection: None,
        };
        leaves.chain(modules).map(part).collect()
    }

    fn list_pins(&self) -> Vec<DesignObject> {
        let mut parts = Vec::new();
        for DesignObject { path, cell, .. } in self.parts(ObjectClass::Cell) {
            for SdcPin { name, connection } in cell.iter().flat_map(|&cell| self.pins_of(cell)) {
                let connection = Some(connection);
                parts.push(DesignObject { path: path.with_pin(&name), cell: *cell, connection });
            }
        }
        parts
    }

    fn list_nets(&self) -> Vec<DesignObject> {
        let module_names = self.module_names();
        let part = |(name, wire): (&str, Wire)| DesignObject {
            path: HierarchicalName::new(name, &module_names),
            cell: None,
            connection: Some(PinConnection {
                wire,
                point: Point::on_wire(self.chip, wire),
                direction: None,
            }),
        };
        self.chip.wire_names().map(part).collect()
    }
}
