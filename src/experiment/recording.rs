//! Waveforms kept for plots.

use super::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::Net;
use crate::spice::Trace;

#[derive(Clone, Debug)]
pub struct RecordedSignal {
    pub name: String,
    /// What the logical model demands of it. After a transition: its final value.
    pub demanded: Trit,
    pub volts: Vec<f64>,
}

/// Signals over time, or in a DC sweep over the voltage of the first stimulus.
#[derive(Clone, Debug)]
pub struct Recording {
    /// The circuit's input, as text.
    pub input: String,
    pub time_s: Option<Vec<f64>>,
    pub stimuli: Vec<RecordedSignal>,
    pub outputs: Vec<RecordedSignal>,
    /// Other nets of interest: one that leaves its band, or those along a slow path.
    pub inner: Vec<RecordedSignal>,
}

/// Those of `nets` that the trace holds.
pub fn signals(
    bench: &Testbench,
    trace: &Trace,
    nets: &[Net],
    demanded: &[Trit],
) -> Vec<RecordedSignal> {
    let held = nets.iter().filter(|&&net| trace.names.contains(&node(net)));
    held.map(|&net| RecordedSignal {
        name: bench.circuit.netlist.net_name(net),
        demanded: demanded[net],
        volts: trace.column(&node(net)).to_vec(),
    })
    .collect()
}
