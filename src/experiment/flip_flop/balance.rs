//! Finds the set-up time at which a flip-flop cannot decide.
//!
//! That time is the balance. Near it, the speed at which the inner nodes drift apart is linear in the set-up time. So after a
//! few halvings, each secant step gains about two decades.

use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::spice::{Job, Trace};

/// A node is at rest within this share of the supply from where it ends.
const AT_REST: f64 = 0.1;
/// Two runs this share of the supply apart are still alike but for a linear term.
const LINEAR: f64 = 0.02;
/// Two runs hang together while they are between these shares of the supply apart.
const HANGING: [f64; 2] = [1e-4, 1e-2];
/// A loop hangs within this share of the supply from the middle.
const MIDDLE: f64 = 0.15;
/// In fan-out-of-four delays: how much longer than the longest so far a run is given, how much
/// longer it must hang for its step to count as progress, and the longest that any may take.
const SPARE_FO4: f64 = 6.0;
const PROGRESS_FO4: f64 = 0.3;
const LONGEST_FO4: f64 = 600.0;
/// Halving alone would reach the last digit in so many runs.
const MAX_RUNS: usize = 120;

/// Makes the deck in which the data changes `setup_s` before the clock, which ends at `stop_s`.
pub type BalanceDeck<'a> = &'a (dyn Fn(f64, f64) -> Job + Sync);

#[derive(Clone)]
pub struct SetupAttempt {
    pub setup_s: f64,
    /// Whether the new data won.
    pub captured: bool,
    /// When the last inner node came to rest.
    pub rest_s: f64,
    pub trace: Trace,
}

/// What is searched, and its scales.
#[derive(Clone, Copy)]
pub struct BalanceSearch<'a> {
    pub engine: &'a Engine<'a>,
    pub plan: BalanceDeck<'a>,
    /// The flip-flop's inner nodes, which the plan watches.
    pub nodes: &'a [String],
    pub vdd_v: f64,
    pub fo4_s: f64,
}

struct DecidingNode<'a> {
    node: &'a str,
    /// Where it ends if the data is missed, and if it is captured.
    ends_v: [f64; 2],
}

pub struct Balance<'a> {
    search: BalanceSearch<'a>,
    /// The nodes that tell the outcomes apart.
    deciding: Vec<DecidingNode<'a>>,
    pub attempts: Vec<SetupAttempt>,
    /// The closest attempts that missed and that captured.
    bracket: [usize; 2],
}

impl BalanceSearch<'_> {
    fn simulate(&self, setup_s: f64, stop_s: f64) -> Result<Trace, Doubt> {
        let plan = |_: &()| (self.plan)(setup_s, stop_s);
        Ok(self.engine.run("balance", &[()], plan, |_, _, trace| trace.clone()).remove(0)?)
    }

    fn doubt(&self, cause: &str, setup_s: f64, stop_s: f64) -> Doubt {
        Doubt::with_deck(cause, &(self.plan)(setup_s, stop_s))
    }
}

fn end_v(trace: &Trace, node: &str) -> f64 {
    trace.column(node)[trace.axis.len() - 1]
}

impl<'a> Balance<'a> {
    /// Starts from two set-up times, both at rest by `stop_s`. `None` if they end alike.
    pub fn new(
        search: BalanceSearch<'a>,
        setups_s: [f64; 2],
        stop_s: f64,
    ) -> Result<Option<Balance<'a>>, Doubt> {
        let traces = [search.simulate(setups_s[0], stop_s)?, search.simulate(setups_s[1], stop_s)?];
        let mut deciding: Vec<DecidingNode> = Vec::new();
        for node in search.nodes {
            let ends_v = traces.each_ref().map(|trace| end_v(trace, node));
            if (ends_v[0] - ends_v[1]).abs() > search.vdd_v / 2.0 {
                deciding.push(DecidingNode { node, ends_v });
            }
        }
        if deciding.is_empty() {
            return Ok(None);
        }
        let mut balance = Balance { search, deciding, attempts: Vec::new(), bracket: [0, 1] };
        for (setup_s, trace) in setups_s.into_iter().zip(traces) {
            balance.attempts.extend(balance.judge(setup_s, trace));
        }
        Ok(Some(balance))
    }

    /// `None` if the flip-flop is still undecided at the end.
    fn judge(&self, setup_s: f64, trace: Trace) -> Option<SetupAttempt> {
        let last_away = |captured: bool| {
            let rows = self.deciding.iter().filter_map(|DecidingNode { node, ends_v }| {
                let off_v = |volts: &f64| (volts - ends_v[usize::from(captured)]).abs();
                trace.column(node).iter().rposition(|it| off_v(it) > AT_REST * self.search.vdd_v)
            });
            rows.max().unwrap_or(0)
        };
        let captured = last_away(true) < last_away(false);
        let rest_s = *trace.axis.get(last_away(captured) + 1)?;
        Some(SetupAttempt { setup_s, captured, rest_s, trace })
    }

    /// Runs until the flip-flop has come to rest, and a little more for its output.
    pub fn attempt(&mut self, setup_s: f64, expected_s: f64) -> Result<&SetupAttempt, Doubt> {
        let fo4_s = self.search.fo4_s;
        let mut stop_s = ((expected_s / fo4_s).ceil() + SPARE_FO4) * fo4_s;
        loop {
            let attempt = self.judge(setup_s, self.search.simulate(setup_s, stop_s)?);
            match attempt.filter(|attempt| attempt.rest_s + 2.0 * fo4_s < stop_s) {
                Some(attempt) => {
                    self.attempts.push(attempt);
                    break;
                }
                None if stop_s < LONGEST_FO4 * fo4_s => stop_s *= 1.5,
                None => {
                    return Err(self.search.doubt(
                        "the flip-flop does not resolve",
                        setup_s,
                        stop_s,
                    ));
                }
            }
        }
        Ok(&self.attempts[self.attempts.len() - 1])
    }

    /// The closest attempts that missed and that captured.
    pub fn sides(&self) -> [&SetupAttempt; 2] {
        self.bracket.map(|index| &self.attempts[index])
    }

    /// The two attempts that hung longest, the longer first.
    fn longest(&self) -> [&SetupAttempt; 2] {
        let mut all: Vec<&SetupAttempt> = self.attempts.iter().collect();
        all.sort_by(|a, b| b.rest_s.total_cmp(&a.rest_s));
        [all[0], all[1]]
    }

    /// Goes on until the two sides are at most `width_s` apart, or an attempt hangs `until_s`.
    pub fn narrow(&mut self, width_s: f64, until_s: f64) -> Result<(), Doubt> {
        let mut progressed = until_s.is_finite();
        loop {
            let [low_s, high_s] = self.sides().map(|side| side.setup_s);
            let longest_s = self.longest()[0].rest_s;
            if high_s - low_s <= width_s || longest_s >= until_s {
                return Ok(());
            } else if self.attempts.len() > MAX_RUNS {
                return Err(self.search.doubt(
                    "no set-up time was found that makes the flip-flop metastable",
                    low_s,
                    longest_s,
                ));
            }
            // The least step is one that may close the bracket.
            let least_s = (0.9 * width_s).min((high_s - low_s) / 2.0);
            let secant_s = if progressed { self.secant(self.longest()) } else { None };
            let next_s = match secant_s {
                Some(at_s) if low_s - least_s < at_s && at_s < high_s + least_s => {
                    at_s.max(low_s + least_s).min(high_s - least_s)
                }
                _ => (low_s + high_s) / 2.0,
            };
            let &SetupAttempt { captured, rest_s, .. } = self.attempt(next_s, longest_s)?;
            progressed = !progressed || rest_s > longest_s + PROGRESS_FO4 * self.search.fo4_s;
            self.bracket[usize::from(captured)] = self.attempts.len() - 1;
        }
    }

    /// The best estimate of the balance.
    pub fn setup_s(&self) -> f64 {
        let [low_s, high_s] = self.sides().map(|side| side.setup_s);
        self.secant(self.sides()).map_or((low_s + high_s) / 2.0, |it| it.clamp(low_s, high_s))
    }

    /// A node of the loop that hangs: of those near the middle, the steadiest before the two sides
    /// part. Nodes behind the loop drift while it hangs, which would bend any time read from them.
    pub fn loop_node(&self) -> Option<&'a str> {
        let vdd_v = self.search.vdd_v;
        let pair = self.sides();
        let gaps_v = self.gaps_v(pair);
        let [early, late] =
            HANGING.map(|share| gaps_v.iter().position(|&gap_v| gap_v > share * vdd_v));
        let rows = early?..=late?;
        let unrest_v = |node: &str| {
            let volts = &pair[0].trace.column(node)[rows.clone()];
            let off_v = (volts[volts.len() - 1] - vdd_v / 2.0).abs();
            let moved_v = volts.iter().map(|it| (it - volts[0]).abs()).fold(0.0, f64::max);
            moved_v + (off_v - MIDDLE * vdd_v).max(0.0)
        };
        self.deciding.iter().map(|it| it.node).min_by(|a, b| unrest_v(a).total_cmp(&unrest_v(b)))
    }

    /// For each time step that two attempts share, how far apart their inner nodes are at most.
    fn gaps_v(&self, [a, b]: [&SetupAttempt; 2]) -> Vec<f64> {
        let shared = a.trace.axis.iter().zip(&b.trace.axis).take_while(|(a, b)| a == b).count();
        let mut gaps_v = vec![0.0_f64; shared];
        for node in self.search.nodes {
            let pairs = a.trace.column(node).iter().zip(b.trace.column(node));
            for (gap, (a, b)) in gaps_v.iter_mut().zip(pairs) {
                *gap = gap.max((a - b).abs());
            }
        }
        gaps_v
    }

    /// Where the nodes would not drift along the line on which two attempts part.
    fn secant(&self, pair: [&SetupAttempt; 2]) -> Option<f64> {
        let parted = self.gaps_v(pair).iter().position(|&it| it > LINEAR * self.search.vdd_v)?;
        let earlier = parted.checked_sub(2)?;
        let [first, second] = pair.map(|attempt| {
            let along = |node: &String| {
                let [a, b] = pair.map(|it| it.trace.column(node)[parted]);
                let volts = attempt.trace.column(node);
                (volts[parted] - volts[earlier]) * (b - a)
            };
            self.search.nodes.iter().map(along).sum::<f64>()
        });
        let share = first / (first - second);
        share.is_finite().then(|| pair[0].setup_s + share * (pair[1].setup_s - pair[0].setup_s))
    }
}
