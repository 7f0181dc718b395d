//! What an SDC file says of a chip.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use index_vec::IndexVec;

use crate::constraints::point::Point;
use crate::netlist::{Chip, Net, Notes, Place, Wire};

index_vec::define_index_type! {
    pub struct ClockId = u32;
}

pub type Clocks = BTreeSet<ClockId>;

#[derive(Clone, Debug)]
pub struct Clock {
    pub name: String,
    /// As written.
    pub period: Option<String>,
    /// Of a generated clock: its period over its master's, if its options tell.
    pub division: Option<f64>,
    /// Where it is defined.
    pub points: Vec<Point>,
    pub kind: ClockKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockKind {
    Primary,
    Virtual,
    Generated {
        source: Point,
        master: Option<ClockId>,
    },
    /// Later clocks took all its pins.
    Replaced,
}

/// Clocks of different groups are unrelated. A lone group is unrelated to all other clocks.
#[derive(Clone, Debug)]
pub struct ClockGroups {
    pub groups: Vec<Clocks>,
    /// Whether the groups are modes, of which one runs at a time.
    pub are_exclusive: bool,
}

/// One clock edge that a port's delay refers to.
#[derive(Clone, Copy, Debug)]
pub struct IoDelay {
    pub clock: ClockId,
    pub is_on_falling_edge: bool,
    /// Whether it has a maximum for rising data, and for falling data. Set-up needs both.
    pub bounds_rise: bool,
    pub bounds_fall: bool,
}

/// The start or the end of the paths of an exception.
#[derive(Clone, Debug)]
pub struct Ends<T> {
    pub clocks: Clocks,
    pub members: BTreeSet<T>,
}

/// Paths whose set-up is not timed against a clock.
#[derive(Clone, Debug, Default)]
pub struct FalsePath {
    /// Sources. `None` stands for all.
    pub from: Option<Ends<Net>>,
    /// A path passes one point of each set, in this order.
    pub through: Vec<BTreeSet<Point>>,
    /// Endpoints. `None` stands for all.
    pub to: Option<Ends<usize>>,
}

#[derive(Clone, Debug)]
pub struct CaseAnalysis {
    pub value: bool,
    pub place: Place,
}

/// A command that was not carried out.
#[derive(Clone, Debug)]
pub struct Unsupported {
    pub place: Place,
    pub command: String,
    pub cause: String,
}

/// Each limit is the tightest that the file sets on any object, in the library's units.
#[derive(Clone, Debug, Default)]
pub struct DesignRules {
    pub max_fanout: Option<f64>,
    pub max_capacitance: Option<f64>,
    pub max_transition: Option<f64>,
    /// Patterns of cells, without their library.
    pub dont_use: BTreeSet<String>,
}

/// The words of a file that may stand for objects. Only an edit needs them looked up.
#[derive(Clone, Debug, Default)]
pub struct Mentions {
    pub words: BTreeSet<String>,
    /// What `get_lib_cells` was last asked for.
    pub library_cells: Vec<String>,
    /// The patterns of `get_designs`.
    pub modules: Vec<String>,
    pub rules: DesignRules,
}

#[derive(Clone, Debug, Default)]
pub struct Sdc {
    pub clocks: IndexVec<ClockId, Clock>,
    /// Of its periods, if it states one.
    pub time_unit_s: Option<f64>,
    /// Whether it places the edges of some clock itself, so that they need not halve the period.
    pub has_waveforms: bool,
    pub clock_groups: Vec<ClockGroups>,
    pub input_delays: BTreeMap<Net, Vec<IoDelay>>,
    pub output_delays: BTreeMap<Wire, Vec<IoDelay>>,
    pub cases: BTreeMap<Point, CaseAnalysis>,
    pub false_paths: Vec<FalsePath>,
    /// Where `set_disable_timing` stops both data and clocks.
    pub disabled: BTreeSet<Point>,
    /// Each may have left a path untimed, so with one of them nothing can be proved.
    pub unsupported: Vec<Unsupported>,
    pub mentions: Mentions,
    pub notes: Notes,
}

impl Sdc {
    /// The clocks that are defined on each point.
    pub fn definitions(&self) -> BTreeMap<Point, Clocks> {
        let mut definitions: BTreeMap<Point, Clocks> = BTreeMap::new();
        for (id, clock) in self.clocks.iter_enumerated() {
            for &point in &clock.points {
                definitions.entry(point).or_default().insert(id);
            }
        }
        definitions
    }

    /// The clocks that a port is timed against. None if its set-up is never checked.
    pub fn delay_clocks(&self, delays: &[IoDelay]) -> Clocks {
        let live =
            || delays.iter().filter(|delay| self.clocks[delay.clock].kind != ClockKind::Replaced);
        if live().any(|delay| delay.bounds_rise) && live().any(|delay| delay.bounds_fall) {
            live().map(|delay| delay.clock).collect()
        } else {
            Clocks::new()
        }
    }

    /// For each clock: the master that it names, or else the clocks that reach its source.
    pub fn masters(&self, chip: &Chip) -> IndexVec<ClockId, Clocks> {
        let definitions = self.definitions();
        let masters = |(id, clock): (ClockId, &Clock)| match clock.kind {
            ClockKind::Generated { master: Some(master), .. } => Clocks::from([master]),
            ClockKind::Generated { source, master: None } => {
                clocks_reaching(chip, &definitions, source, id)
            }
            _ => Clocks::new(),
        };
        self.clocks.iter_enumerated().map(masters).collect()
    }
}

/// Those other than `own` that reach `start` through gates.
fn clocks_reaching(
    chip: &Chip,
    definitions: &BTreeMap<Point, Clocks>,
    start: Point,
    own: ClockId,
) -> Clocks {
    let mut found = Clocks::new();
    let mut seen: HashSet<Net> = HashSet::new();
    let mut ahead = vec![start];
    while let Some(point) = ahead.pop() {
        let mut defined = point.upstream(chip).filter_map(|point| definitions.get(&point));
        if let Some(clocks) = defined.find(|clocks| clocks.iter().any(|&clock| clock != own)) {
            found.extend(clocks.iter().filter(|&&clock| clock != own));
        } else if let Some(net) = point.net(chip).filter(|&net| seen.insert(net)) {
            let driver = chip.logic.driver(net);
            ahead.extend(driver.into_iter().flat_map(|gate| Point::on_gate(chip, gate)));
        }
    }
    found
}
