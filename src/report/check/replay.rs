//! The value of every net along a trace, for its VCD file and its waveform.

use super::names::DisplayNames;
use crate::cdc::ResetTrace;
use crate::experiment::causes::{Cause, Review};
use crate::logic::{Lanes, Rails, Trit};
use crate::netlist::Net;

/// How many moments one evaluation takes.
const LANES: usize = u64::BITS as usize;

/// The parts of a step, in order.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// The ports have changed.
    Ports,
    /// So have the registers that they trigger.
    Registers,
    /// Any pulse is over.
    Settled,
}

/// A row of a waveform.
pub struct WaveformRow {
    pub name: String,
    pub net: Net,
}

pub struct TraceView<'a> {
    pub trace: &'a ResetTrace,
    /// Those that explain the finding.
    pub shown: Vec<WaveformRow>,
    /// For each group of moments, two to a step, the value of every net.
    values: Vec<Vec<Rails<u64>>>,
    pulsing: Option<Net>,
}

impl Phase {
    pub const ALL: [Phase; 3] = [Phase::Ports, Phase::Registers, Phase::Settled];
}

impl<'a> TraceView<'a> {
    pub fn of(review: &Review, cause: &'a Cause) -> Option<TraceView<'a>> {
        let trace = cause.trace()?;
        let names = DisplayNames::of(review);
        let chip = names.chip;
        let mut moments: Vec<Vec<Trit>> = Vec::new();
        for step in &trace.steps {
            let mut settled: Vec<Trit> =
                (0..chip.sources.len()).map(|at| step.values[at].into()).collect();
            for &register in &step.hanging {
                settled[register] = Trit::M;
            }
            let before = moments.last().unwrap_or(&settled);
            let early = |at: usize| {
                if chip.sources[at].instance.is_some() { before[at] } else { settled[at] }
            };
            moments.push((0..settled.len()).map(early).collect());
            moments.push(settled);
        }
        let evaluate =
            |group: &[Vec<Trit>]| chip.logic.evaluate_in(&mut Lanes, &Rails::pack(group));
        let endpoint = &chip.endpoints[cause.endpoints[0]];
        let signal = |&net: &Net| match chip.logic.driver(net) {
            Some(_) if net == endpoint.net => WaveformRow { name: endpoint.name.clone(), net },
            _ => WaveformRow { name: names.net(net), net },
        };
        let mut shown = trace.shown.clone();
        if !shown.contains(&endpoint.net) {
            shown.push(endpoint.net);
        }
        Some(TraceView {
            trace,
            shown: shown.iter().map(signal).collect(),
            values: moments.chunks(LANES).map(evaluate).collect(),
            pulsing: trace.has_pulse.then_some(endpoint.net),
        })
    }

    /// Whether [`TraceView::value`] may differ between moments. For most nets of a chip it does not.
    pub fn may_change(&self, net: Net) -> bool {
        let first = self.values[0][net];
        let is_uniform =
            [first.may_be_zero, first.may_be_one].iter().all(|it| [0, u64::MAX].contains(it));
        self.pulsing == Some(net)
            || !is_uniform
            || self.values.iter().any(|group| group[net] != first)
    }

    /// M for a register that hangs, for what that leaves open, and for the pulse.
    pub fn value(&self, net: Net, step: usize, phase: Phase) -> Trit {
        if self.pulsing == Some(net) && step == self.trace.critical && phase == Phase::Registers {
            return Trit::M;
        }
        let moment = 2 * step + usize::from(phase != Phase::Ports);
        self.values[moment / LANES][net].lane(moment % LANES)
    }
}
