//! Gate-level timing from the cell tables: the static bound, and a simulation of one transition.

use super::characterise::slew_of_ramp;
use super::tables::{CellTiming, TimingArc};
use crate::experiment::circuit::Circuit;
use crate::experiment::fo4::Fo4;
use crate::experiment::pattern::to_trits;
use crate::netlist::{Net, Netlist, Pin, Reader};
use crate::tech::Loads;

/// All inputs change at once from `before` to `after`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub before: Vec<bool>,
    pub after: Vec<bool>,
}

impl Transition {
    pub fn spell(&self, netlist: &Netlist) -> String {
        let spell = |bits: &[bool]| netlist.spell_input(&to_trits(bits));
        format!("{} to {}", spell(&self.before), spell(&self.after))
    }
}

/// A net passing half the supply, timed from the inputs doing so.
#[derive(Clone, Copy, Debug, Default)]
pub struct NetToggle {
    pub time_s: f64,
    pub slew_s: f64,
}

#[derive(Clone, Copy, Debug)]
struct PinToggle {
    toggle: NetToggle,
    pin: Pin,
}

/// What each net does in a transition. One value serves many, to spare allocations.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    pub before: Vec<bool>,
    toggles: Vec<NetToggle>,
    /// Where each net's toggles start, and at the end their count.
    starts: Vec<usize>,
    arriving: Vec<PinToggle>,
}

impl Activity {
    pub fn of(&self, net: Net) -> &[NetToggle] {
        &self.toggles[self.starts[net]..self.starts[net + 1]]
    }

    pub fn last_s(&self, net: Net) -> Option<f64> {
        self.of(net).last().map(|toggle| toggle.time_s)
    }

    pub fn after(&self, net: Net) -> bool {
        self.before[net] != (self.of(net).len() % 2 == 1)
    }
}

pub struct GateModel<'a> {
    pub circuit: &'a Circuit,
    /// The speed at which the cells were characterised.
    pub fo4: Fo4,
    pub cells: &'a [CellTiming],
    pub loads_f: Vec<f64>,
    /// For each kind, the arc for `pin << arity | row`.
    arcs: Vec<Vec<Option<&'a TimingArc>>>,
}

impl<'a> GateModel<'a> {
    pub fn new(
        circuit: &'a Circuit,
        loads: Loads,
        fo4: Fo4,
        cells: &'a [CellTiming],
    ) -> GateModel<'a> {
        let load = |net: Net| {
            let pins = circuit
                .pins(net)
                .map(|&Reader { gate, pin }| cells[circuit.netlist.gates[gate].kind].pins_f[pin]);
            circuit.wire_f(net, loads) + pins.sum::<f64>()
        };
        let index = |cell: &'a CellTiming| {
            let arity = cell.pins_f.len();
            let mut arcs = vec![None; arity << arity];
            for arc in &cell.arcs {
                arcs[arc.pin.index() << arity | arc.row] = Some(arc);
            }
            arcs
        };
        let loads_f: Vec<f64> = Net::first(circuit.netlist.net_count()).map(load).collect();
        GateModel { circuit, fo4, cells, loads_f, arcs: cells.iter().map(index).collect() }
    }

    /// Each net's latest arrival over all paths, whether or not an input can sensitise them.
    pub fn bounds_s(&self) -> Vec<f64> {
        let input = NetToggle { time_s: 0.0, slew_s: slew_of_ramp(self.fo4.edge_s()) };
        let mut latest = vec![[input; 2]; self.circuit.netlist.input_count()];
        for gate in &self.circuit.netlist.gates {
            let load_f = self.loads_f[latest.len()];
            let mut worst = [NetToggle::default(); 2];
            for (arc, rising) in
                self.cells[gate.kind].arcs.iter().flat_map(|arc| [(arc, false), (arc, true)])
            {
                let cause = latest[gate.inputs[arc.pin]][usize::from(rising != arc.inverts)];
                let effect = answer(arc, rising, cause, load_f);
                let worst = &mut worst[usize::from(rising)];
                *worst = NetToggle {
                    time_s: worst.time_s.max(effect.time_s),
                    slew_s: worst.slew_s.max(effect.slew_s),
                };
            }
            latest.push(worst);
        }
        latest.iter().map(|both| both[0].time_s.max(both[1].time_s)).collect()
    }

    /// Simulates a transition. A pulse shorter than `inertia` times its slew never forms.
    pub fn simulate(&self, transition: &Transition, inertia: f64, activity: &mut Activity) {
        let Activity { before, toggles, starts, arriving } = activity;
        before.clone_from(&transition.before);
        toggles.clear();
        starts.clear();
        starts.push(0);
        for (from, to) in transition.before.iter().zip(&transition.after) {
            if from != to {
                toggles.push(NetToggle { time_s: 0.0, slew_s: slew_of_ramp(self.fo4.edge_s()) });
            }
            starts.push(toggles.len());
        }
        for gate in &self.circuit.netlist.gates {
            let load_f = self.loads_f[before.len()];
            let first = toggles.len();
            let mut row = 0;
            arriving.clear();
            for (pin, &net) in Pin::first(gate.inputs.len()).zip(&gate.inputs) {
                row |= usize::from(before[net]) * pin.mask();
                arriving.extend(
                    toggles[starts[net]..starts[net + 1]]
                        .iter()
                        .map(|&toggle| PinToggle { toggle, pin }),
                );
            }
            let mut value = self.circuit.netlist.kinds[gate.kind].function.at(row);
            before.push(value);
            arriving.sort_by(|a, b| a.toggle.time_s.total_cmp(&b.toggle.time_s));
            for &PinToggle { toggle: cause, pin } in arriving.iter() {
                row ^= pin.mask();
                let Some(arc) =
                    self.arcs[gate.kind][pin.index() << gate.inputs.len() | row & !pin.mask()]
                else {
                    continue;
                };
                value = !value;
                let effect = answer(arc, value, cause, load_f);
                match toggles[first..].last() {
                    Some(last) if effect.time_s - last.time_s <= inertia * last.slew_s => {
                        toggles.pop();
                    }
                    _ => toggles.push(effect),
                }
            }
            starts.push(toggles.len());
        }
    }
}

fn answer(arc: &TimingArc, rising: bool, cause: NetToggle, load_f: f64) -> NetToggle {
    NetToggle {
        time_s: cause.time_s + arc.delay[usize::from(rising)].at(cause.slew_s, load_f),
        slew_s: arc.slew[usize::from(rising)].at(cause.slew_s, load_f),
    }
}
