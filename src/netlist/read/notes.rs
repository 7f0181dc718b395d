//! What reading a netlist assumed or left out, in sentences.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use crate::netlist::{Body, Instance, InstanceId, Notes, Place};

/// Something that has no gates of its own, so that the reader had to choose them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumed {
    Operators,
    Conditional,
    Table,
    Cover,
}

#[derive(Default)]
pub struct NetlistRemarks {
    /// Where each first occurs.
    pub assumed: BTreeMap<Assumed, Place>,
    /// Cells connected by position, each with the order taken.
    pub positional: BTreeSet<String>,
    /// Cells that are in no library, and were taken as physical.
    pub unknown: BTreeSet<String>,
    /// Cells that were taken from a library, as their module in the file is more than gates.
    pub replaced: BTreeSet<String>,
    pub supplies: Vec<String>,
    /// For each cut, the nets of its loop.
    pub loops: Vec<String>,
}

impl Assumed {
    fn sentence(self, place: &Place) -> String {
        let (what, how) = match self {
            Assumed::Operators => ("Each operator or generic gate", "the gates that it spells"),
            Assumed::Conditional => (
                "Each `?:` or generic multiplexer",
                "a MUX2 cell that masks its select on equal data",
            ),
            Assumed::Table => ("Each look-up table", "a tree of MUX2 cells over its constants"),
            Assumed::Cover => {
                ("Each cover or look-up table of `.names`", "the AND-OR gates that its rows spell")
            }
        };
        format!(
            "{what} (first at {}) was taken as {how}. Synthesis or an FPGA may build it otherwise.",
            place.brief()
        )
    }
}

impl NetlistRemarks {
    pub fn to_notes(&self, instances: &IndexVec<InstanceId, Instance>) -> Notes {
        let mut notes = Notes::default();
        let has_cover = self.assumed.contains_key(&Assumed::Cover);
        for (&assumed, place) in &self.assumed {
            // A cover is read as operators, which need no second note.
            if !(has_cover && assumed == Assumed::Operators) {
                notes.say(assumed.sentence(place));
            }
        }
        let mut note = |what: &str, names: Vec<&String>| notes.list(what, names, "");
        let of = |body: Body| instances.iter().filter(move |it| it.master.body == body);
        note(
            "Pins connected by position were taken in this order",
            self.positional.iter().collect(),
        );

        let is_timed = |it: &&Instance| it.master.pins.iter().any(|pin| !pin.clocks.is_empty());
        note(
            "Black boxes were cut out. Their outputs are asynchronous sources and their inputs \
             endpoints, and no path through them was checked",
            of(Body::BlackBox).filter(|it| !is_timed(it)).map(|it| &it.name).collect(),
        );
        note(
            "Macros were cut out, and nothing inside them was checked. A pin is in the domain of \
             the clock that its Liberty arcs name, and any other is asynchronous",
            of(Body::BlackBox).filter(is_timed).map(|it| &it.name).collect(),
        );
        note(
            "Tri-state drivers were cut out, and neither contention nor a floating bus was checked. \
             A bus is asynchronous unless every path through it is timed",
            of(Body::TriState).map(|it| &it.name).collect(),
        );
        note(
            "Combinational loops were cut. The net at each cut is an asynchronous source, and \
             whether the loop oscillates or holds its value was not checked",
            self.loops.iter().collect(),
        );
        note(
            "The modules of these cells are more than gates, so the library's cells were taken",
            self.replaced.iter().collect(),
        );
        let masters: BTreeSet<&String> = of(Body::Physical).map(|it| &it.master.name).collect();
        let count = of(Body::Physical).count();
        let mut routine = Notes::default();
        routine.list("Supplies were taken as constants, and are never M", &self.supplies, "");
        routine.list(format!("Physical cells were left out, {count} in all"), masters, "");
        let unknown = "These are in no library, and were taken as physical by their names or pins";
        routine.list(unknown, &self.unknown, "");
        notes.append_as_routine(routine);
        notes
    }
}
