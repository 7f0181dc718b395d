//! Chooses the skews and corners at which a finding is simulated, and ranks the results by harm.

use std::cmp::Ordering;

use super::simulate::{PulseResult, PulseSimulator, ReplayCircuit, ReplayPoint, Skew};
use crate::experiment::cutout::Cutout;
use crate::experiment::evidence::Evidence;
use crate::experiment::fo4::Fo4;
use crate::netlist::Net;

/// Skews in fan-out-of-four delays, each tried early and late. They end once one outlasts the whole path.
const SKEWS_FO4: [f64; 5] = [1.0, 3.0, 9.0, 27.0, 81.0];
const SKEW_GROWTH: f64 = 3.0;
/// Between registers alone, the skew is that of a clock tree, and this is far more than any has.
const MAX_CLOCK_SKEW_FO4: f64 = 9.0;
/// Of more than two sources, so many are skewed in turn.
const MAX_SKEWED: usize = 4;
/// How often the step is halved between a skew that upsets and the next that does not.
const HALVINGS: usize = 3;

/// The greater is the worse. Of two that get through, it is the one that needs less skew, or for a
/// runt the narrower.
pub fn by_harm(is_runt: bool, a: &PulseResult, b: &PulseResult) -> Ordering {
    let less_skew = || b.point.skew.late_s.abs().total_cmp(&a.point.skew.late_s.abs());
    let wider = || a.at_pin.width_s.total_cmp(&b.at_pin.width_s);
    let gates_passed = |it: &PulseResult| {
        it.trail.iter().filter(|&&place| it.passages[place].pulse.is_full()).count()
    };
    let swing_v = |it: &PulseResult| {
        it.trail.iter().map(|&place| it.passages[place].pulse.swing_v).sum::<f64>()
    };
    reach(a).cmp(&reach(b)).then_with(|| {
        let gets_through = a.upset_node.is_some() || a.at_pin.is_full();
        if !gets_through {
            gates_passed(a).cmp(&gates_passed(b)).then(swing_v(a).total_cmp(&swing_v(b)))
        } else if is_runt {
            wider().reverse()
        } else {
            less_skew().then_with(wider)
        }
    })
}

/// How far a pulse gets. The greater is the worse, and the fields count in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PulseReach {
    upsets: bool,
    arrives: bool,
    is_legal: bool,
}

fn reach(result: &PulseResult) -> PulseReach {
    PulseReach {
        upsets: result.upset_node.is_some(),
        arrives: result.arrives(),
        is_legal: result.is_legal,
    }
}

/// The skews to try, in rounds of growing size. The first round has no skew.
fn skews(cutout: &Cutout, fo4: Fo4) -> Vec<Vec<Skew>> {
    let sources: Vec<Net> = cutout.sources();
    let skewed = if sources.len() > 2 { MAX_SKEWED } else { sources.len() - 1 };
    let round = |late_s: f64| {
        let either_way = |&source: &Net| [late_s, -late_s].map(|late_s| Skew { source, late_s });
        sources.iter().take(skewed).flat_map(either_way).collect()
    };
    let all_s = SKEWS_FO4.iter().map(|skew_fo4| skew_fo4 * fo4.delay_s);
    let limit_s = if !cutout.has_free_edge() {
        MAX_CLOCK_SKEW_FO4 * fo4.delay_s
    } else if cutout.clocks_itself {
        cutout.transit_s(fo4) / 2.0
    } else {
        SKEW_GROWTH * cutout.transit_s(fo4)
    };
    let rounds = all_s.take_while(|late_s| *late_s <= limit_s).map(round);
    [vec![Skew { source: sources[0], late_s: 0.0 }]].into_iter().chain(rounds).collect()
}

/// Searches one finding's skews and corners for the pulse that does most harm.
pub struct SkewSearch<'a> {
    pub simulator: PulseSimulator<'a>,
    pub is_runt: bool,
    /// Without skews, all sources change at once.
    pub has_skews: bool,
    pub results: Vec<PulseResult>,
    pub evidence: &'a mut Evidence,
}

impl SkewSearch<'_> {
    fn simulate(&mut self, points: &[ReplayPoint]) {
        self.results.extend(self.evidence.admit_all(self.simulator.simulate(points)));
        self.results.sort_by(|a, b| by_harm(self.is_runt, b, a));
    }

    /// Whether the register is upset, or where that cannot be told, the pulse arrives.
    fn is_confirmed(&self) -> bool {
        self.results.first().is_some_and(|worst| {
            match self.simulator.circuits[worst.point.circuit].receiver {
                Ok(_) => worst.upset_node.is_some(),
                Err(_) => worst.arrives(),
            }
        })
    }

    /// Halfway from the worst point of the first corner to the nearest skew that does less harm.
    fn nearer(&self) -> Option<ReplayPoint> {
        let worst = self.results.iter().find(|result| result.point.corner == 0)?;
        let ReplayPoint { circuit, corner, skew } = worst.point;
        let is_milder = |it: &&PulseResult| {
            let other = it.point.skew;
            it.point.circuit == circuit
                && it.point.corner == corner
                && (other.source == skew.source || other.late_s == 0.0)
                && (self.is_runt || other.late_s.abs() < skew.late_s.abs())
                && reach(it) < reach(worst)
                && !it.is_legal
        };
        let milder_s = self.results.iter().filter(is_milder).map(|it| it.point.skew.late_s);
        let gap_s = |late_s: &f64| (late_s - skew.late_s).abs();
        let nearest_s = milder_s.min_by(|a, b| gap_s(a).total_cmp(&gap_s(b)))?;
        let skew = Skew { late_s: (nearest_s + skew.late_s) / 2.0, ..skew };
        Some(ReplayPoint { skew, ..worst.point })
    }

    /// Whether further skews would tell nothing new. A runt needs one that is too narrow as well.
    fn has_answer(&self) -> bool {
        self.is_confirmed() && (!self.is_runt || self.nearer().is_some())
    }

    /// At the first corner. Returns the points that it simulated.
    fn search(&mut self, is_exhaustive: bool) -> Vec<ReplayPoint> {
        let PulseSimulator { circuits, fo4, .. } = self.simulator;
        let mut all = Vec::new();
        for (circuit, ReplayCircuit { cutout, is_reversed, .. }) in circuits.iter().enumerate() {
            for (round, skews) in skews(cutout, fo4).into_iter().enumerate() {
                let is_optional = *is_reversed || round > 0 && !is_exhaustive;
                if is_optional && self.has_answer() || round > 0 && !self.has_skews {
                    break;
                }
                let point = |skew: Skew| ReplayPoint { circuit, corner: 0, skew };
                let points: Vec<ReplayPoint> = skews.into_iter().map(point).collect();
                self.simulate(&points);
                all.extend(points);
            }
        }
        all
    }

    /// Unless `is_exhaustive`, the other corners get only the worst skew of each transition, and
    /// once harm is done, only that of the worst.
    pub fn run(&mut self, is_exhaustive: bool) {
        let mut points = self.search(is_exhaustive);
        if !is_exhaustive {
            let worst_of =
                |circuit: usize| self.results.iter().find(|it| it.point.circuit == circuit);
            points = (0..self.simulator.circuits.len())
                .filter_map(|it| Some(worst_of(it)?.point))
                .collect();
            if self.is_confirmed() {
                points = vec![self.results[0].point];
            }
        }
        let at = |corner: usize| points.iter().map(move |&point| ReplayPoint { corner, ..point });
        let others: Vec<ReplayPoint> = (1..self.simulator.corners.len()).flat_map(at).collect();
        self.simulate(&others);
        for _ in 0..HALVINGS {
            self.simulate(self.nearer().as_slice());
        }
    }
}
