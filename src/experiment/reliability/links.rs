//! The synchronisers of a chip, each with its paths from stage to stage and its rates.

use std::collections::BTreeMap;

use super::hop::{Hop, clock_tap};
use crate::cdc::{self, Labels};
use crate::constraints::{Constraints, Launch, Timing};
use crate::experiment::cutout::wiring::Wiring;
use crate::netlist::{Chip, Net};

/// What is known of the rates beyond the constraints.
#[derive(Clone, Debug, Default)]
pub struct GivenRates {
    /// They override the constraints.
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
    /// The clock that a flow's configuration names.
    pub port_clock: Option<PortClock>,
    /// For an SDC file that states none.
    pub time_unit_s: f64,
}

#[derive(Clone, Debug)]
pub struct PortClock {
    pub port: String,
    pub clock_hz: f64,
}

/// One synchroniser.
#[derive(Clone, Debug)]
pub struct ChipLink {
    /// The name of its first stage.
    pub name: String,
    pub stages: usize,
    pub sources: Vec<String>,
    /// The paths between its stages, or why it cannot be measured.
    pub hops: Result<Vec<Hop>, String>,
    /// `None` where nothing gives it.
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
}

struct RateFinder<'a> {
    chip: &'a Chip,
    timing: Timing<'a>,
    given: &'a GivenRates,
}

impl RateFinder<'_> {
    /// The frequency of the fastest clock that launches a source.
    fn clock_hz(&self, source: Net) -> Option<f64> {
        let Launch::Clocked(domain) = self.timing.launches[source] else { return None };
        let constrained = || Some(1.0 / self.timing.period_s(domain, self.given.time_unit_s)?);
        let configured = || {
            let PortClock { port, clock_hz } = self.given.port_clock.as_ref()?;
            let tap = clock_tap(self.chip, self.chip.sources[source].instance?)?;
            (self.chip.net_name(tap.net) == *port).then_some(*clock_hz)
        };
        self.given.clock_hz.or_else(constrained).or_else(configured)
    }

    /// A change in every cycle of each domain among the sources, and two if the source is a clock.
    fn data_hz(&self, sources: &[Net]) -> Option<f64> {
        let clocks = self.timing.clock_nets();
        let mut by_domain: BTreeMap<Launch, f64> = BTreeMap::new();
        for &source in sources {
            let edges = if clocks.contains(&source) { 2.0 } else { 1.0 };
            let known_hz = by_domain.entry(self.timing.launches[source]).or_default();
            *known_hz = known_hz.max(edges * self.clock_hz(source)?);
        }
        by_domain.into_values().reduce(|a, b| a + b)
    }
}

pub fn links(
    wiring: &Wiring,
    constraints: &Constraints,
    synchronisers: &[cdc::Synchroniser],
    given: &GivenRates,
) -> Vec<ChipLink> {
    let chip = wiring.chip;
    let rates = RateFinder { chip, timing: Timing::new(chip, constraints), given };
    let labels = Labels::new(chip);
    let link = |cdc::Synchroniser { stages, sources, .. }: &cdc::Synchroniser| {
        let clocks_hz: Option<Vec<f64>> = stages.iter().map(|&it| rates.clock_hz(it)).collect();
        let stated_hz = clocks_hz.and_then(|all| all.into_iter().reduce(f64::max));
        let hops = match stages.len() {
            ..2 => Err("it has only one stage".into()),
            _ => stages.windows(2).map(|pair| Hop::new(wiring, pair[0], pair[1])).collect(),
        };
        ChipLink {
            name: labels.name(stages[0]).into(),
            stages: stages.len(),
            sources: sources.iter().map(|&source| labels.name(source).into()).collect(),
            hops,
            clock_hz: given.clock_hz.or(stated_hz),
            data_hz: given.data_hz.or_else(|| rates.data_hz(sources)),
        }
    };
    synchronisers.iter().map(link).collect()
}
