//! One bit of a sorter's register is driven metastable by its data. How wrong do the outputs get?

use std::ops::Range;

use super::balance::{Balance, BalanceSearch};
use super::register::{CLOCK, Clocking};
use super::registered::Registered;
use super::resolution::Resolution;
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::recording::{Recording, signals};
use crate::experiment::testbench::{Testbench, WatchedDeck, node};
use crate::experiment::timing::events::Transition;
use crate::logic::{Trit, gray, resolve};
use crate::netlist::{Code, GateId, Net};
use crate::spice::{Analysis, Job, Trace, Wave};
use crate::tech::Fidelity;

/// Seeded inputs for the logical model, and how many of the worst are tried on their slices.
const SAMPLES: usize = 2000;
const TRIED: usize = 8;
/// The bit is to hang for so many τ of the slave.
const HANG_TAUS: f64 = 10.0;
/// Each bracket that misses the balance is followed by one so many times wider.
const WIDENING: f64 = 30.0;
const BRACKETS: i32 = 7;

/// A count steps by one as the clock comes. In binary several bits change, and all but one in time.
#[derive(Clone, Debug)]
pub struct CountStep {
    code: Code,
    /// What the register takes in, with M for the bit that is late.
    pub input: Vec<Trit>,
    pub bit: Net,
    /// The value to which it changes.
    pub to: bool,
}

struct RatedStep {
    harm: f64,
    step: CountStep,
}

/// Times run from the clock's edge.
#[derive(Clone, Debug)]
pub struct Upset {
    pub recording: Recording,
    pub clock_v: Vec<f64>,
    /// From when to when the bit is between the bands, and how long before the clock its data came.
    pub hangs_s: Range<f64>,
    pub setup_s: f64,
    /// At each time, how many counts a sorted word may be from its final value: if what lies between
    /// the bands may be read either way, and if it is read against half the supply.
    pub errors: Vec<f64>,
    pub sharp_errors: Vec<f64>,
    pub deck: String,
}

pub fn greatest(errors: &[f64]) -> f64 {
    errors.iter().copied().fold(0.0, f64::max)
}

/// The least or the greatest count that a word resolves to. In Gray code too, an M frees the binary
/// digit at its place, whatever came before.
fn extreme(code: Code, word: &[Trit], greatest: bool) -> u128 {
    word.iter().fold(0, |count, trit| {
        let reflects = code == Code::Gray && count & 1 == 1;
        count << 1 | u128::from(trit.stable().map_or(greatest, |bit| bit != reflects))
    })
}

/// The most counts by which a resolution of one of the words of `seen` is off that of `right`.
fn error(code: Code, seen: &[Trit], right: &[Trit], bits: usize) -> f64 {
    let words = seen.chunks(bits).zip(right.chunks(bits));
    let off = words.flat_map(|(seen, right)| {
        [false, true].map(|end| extreme(code, seen, end).abs_diff(extreme(code, right, end)))
    });
    off.max().unwrap_or(0) as f64
}

impl CountStep {
    /// A binary count passes the middle of its range, with its leading bit late. The other is zero.
    pub fn carry(&self) -> CountStep {
        let bits = self.input.len() / 2;
        let input =
            [vec![Trit::Zero; bits], vec![Trit::M], vec![(!self.to).into(); bits - 1]].concat();
        CountStep { code: Code::Binary, input, bit: Net::new(bits), to: self.to }
    }

    fn transition(&self) -> Transition {
        let after: Vec<bool> =
            resolve(&self.input, |_| self.to).iter().map(|&it| it == Trit::One).collect();
        let mut before = after.clone();
        let first = self.bit.index();
        let end = if self.code == Code::Gray { first + 1 } else { after.len() };
        for bit in before[first..end].iter_mut() {
            *bit = !*bit;
        }
        Transition { before, after }
    }

    /// The words in order, once the bit has its new value.
    fn sorted(&self) -> Vec<Trit> {
        let after = resolve(&self.input, |_| self.to);
        let mut words: Vec<&[Trit]> = after.chunks(after.len() / 2).collect();
        words.sort_by_key(|word| extreme(self.code, word, false));
        words.concat()
    }

    /// Outputs that `trace` does not hold are taken as right.
    fn errors(&self, bench: &Testbench, trace: &Trace, read: impl Fn(f64) -> Trit) -> Vec<f64> {
        let right = self.sorted();
        let nodes = bench.circuit.outputs.iter().map(|&net| node(net));
        let columns: Vec<_> =
            nodes.map(|it| trace.names.contains(&it).then(|| trace.column(&it))).collect();
        let at = |row: usize| {
            let seen =
                columns.iter().zip(&right).map(|(it, &right)| it.map_or(right, |it| read(it[row])));
            error(self.code, &seen.collect::<Vec<Trit>>(), &right, right.len() / 2)
        };
        (0..trace.axis.len()).map(at).collect()
    }

    /// How far an output that must be stable moves from its rail.
    fn dip_v(&self, bench: &Testbench, trace: &Trace) -> f64 {
        let demanded = bench.circuit.demanded(&self.input);
        let mut dip_v: f64 = 0.0;
        for &net in bench.circuit.outputs.iter().filter(|&&net| trace.names.contains(&node(net))) {
            let Some(value) = demanded[net].stable() else { continue };
            for &volts in trace.column(&node(net)) {
                dip_v = dip_v.max(bench.conditions().deviation_v(volts, value));
            }
        }
        dip_v
    }

    /// The step that harms this sorter most, of `also` and a few that its logic suggests. Each is
    /// tried on its slice, with the recorded output of a hanging flip-flop, which ends at `to`.
    pub fn worst(
        engine: &Engine,
        bench: &Testbench,
        hanging: &Wave,
        also: Option<&CountStep>,
        seed: u64,
    ) -> Result<CountStep, Doubt> {
        let circuit = bench.circuit;
        let vdd_v = bench.conditions().vdd_v;
        let to = hanging.at(hanging.end_s()) > vdd_v / 2.0;
        let mut steps = CountStep::suggested(bench, to, seed);
        steps.extend(also.cloned());
        let wave =
            Wave::new(hanging.simplified(1e-3 * vdd_v).pairs().filter(|&(time_s, _)| time_s > 0.0));
        let plan = |step: &CountStep| {
            let gates = circuit.slice(&circuit.netlist.evaluate(&step.input));
            let rest = circuit.resolved(&step.input, |_| !to);
            let mut deck = bench.wire(&gates, &rest, &[step.bit], Fidelity::Tuned, None);
            deck.replay(&node(step.bit), &wave);
            let nets = gates.iter().map(|&gate| circuit.netlist.net_of(gate));
            let watch = nets.filter(|net| circuit.outputs.contains(net)).chain([step.bit]);
            deck.finish(
                Analysis::Transient(bench.fo4.timebase(wave.end_s())),
                watch.map(node).collect(),
            )
        };
        let harm = |step: &CountStep, _: &Job, trace: &Trace| {
            let sharp = step.errors(bench, trace, |volts| (volts > vdd_v / 2.0).into());
            let loose = step.errors(bench, trace, |volts| banded(bench, volts));
            // Among equal errors, the one that comes closest to a greater.
            greatest(&sharp) + greatest(&loose) + step.dip_v(bench, trace) / vdd_v
        };
        let harms: Vec<f64> =
            engine.run("steps", &steps, plan, harm).into_iter().collect::<Result<_, _>>()?;
        let worst = (0..steps.len()).rev().max_by(|&a, &b| harms[a].total_cmp(&harms[b]));
        Ok(steps.swap_remove(worst.expect("some are always suggested")))
    }

    /// The steps that the ternary model gets most wrong, and then those whose M spreads furthest. The
    /// other word is often close, as then the comparison turns on the step.
    fn suggested(bench: &Testbench, to: bool, seed: u64) -> Vec<CountStep> {
        let circuit = bench.circuit;
        let mut rng = fastrand::Rng::with_seed(seed);
        let bits = circuit.netlist.input_count() / 2;
        let mut rated: Vec<RatedStep> = Vec::new();
        for _ in 0..SAMPLES {
            // The step from this count changes the bit at `place`, from the right.
            let place = rng.usize(..bits);
            let count = (rng.u128(..1 << (bits - place - 1)) << (place + 1)) + (1 << place) - 1;
            let other = if rng.bool() { count + rng.u128(..2) } else { rng.u128(..1 << bits) };
            let mut words = [2 * count + 1, 2 * other].map(|rank| gray::valid_string(bits, rank));
            words.rotate_left(rng.usize(..2));
            let input = words.concat();
            let bit = Net::new(input.iter().position(|&it| it == Trit::M).expect("an odd rank"));
            let values = circuit.netlist.evaluate(&input);
            let seen: Vec<Trit> = circuit.outputs.iter().map(|&net| values[net]).collect();
            let step = CountStep { code: Code::Gray, input, bit, to };
            let spread = values.iter().filter(|&&it| it == Trit::M).count() as f64;
            let counts = error(Code::Gray, &seen, &step.sorted(), bits);
            rated.push(RatedStep { harm: counts + spread / values.len() as f64, step });
        }
        rated.sort_by(|a, b| b.harm.total_cmp(&a.harm).then(a.step.input.cmp(&b.step.input)));
        rated.dedup_by(|a, b| a.step.input == b.step.input);
        rated.into_iter().take(TRIED).map(|it| it.step).collect()
    }
}

fn banded(bench: &Testbench, volts: f64) -> Trit {
    let conditions = bench.conditions();
    if conditions.between_bands(volts) { Trit::M } else { (volts > conditions.vdd_v / 2.0).into() }
}

/// The search for a set-up time that makes the bit hang in this very circuit.
struct HangSearch<'a> {
    engine: &'a Engine<'a>,
    registered: Registered<'a>,
    step: &'a CountStep,
    clocking: Clocking,
    /// Until when the flip-flop is to hang, in the deck's time, and the offset that does it.
    until_s: f64,
    offset_s: f64,
}

impl<'a> HangSearch<'a> {
    fn wire(&self, gates: &[GateId]) -> WatchedDeck<'a> {
        self.registered.wire(gates, &self.step.transition(), Some(self.step.bit), self.clocking)
    }

    fn job(&self, gates: &[GateId], setup_s: f64, stop_s: f64) -> Job {
        let Registered { register, bench } = self.registered;
        let step = self.step;
        let WatchedDeck { mut deck, watch: inner_nodes } = self.wire(gates);
        register.change(&mut deck, register.shows(step.to), self.clocking.edge_s - setup_s);
        let nets = gates.iter().map(|&gate| bench.circuit.netlist.net_of(gate));
        let outputs = nets.filter(|net| bench.circuit.outputs.contains(net)).chain([step.bit]);
        let watch = outputs.map(node).chain([CLOCK.into()]).chain(inner_nodes).collect();
        register.finish(deck, stop_s, watch)
    }

    /// From brackets around `near_s`, the first of which reaches `reach_s` either way.
    fn balance(&self, gates: &[GateId], near_s: f64, reach_s: f64) -> Result<f64, Doubt> {
        let Registered { register, bench } = self.registered;
        let plan = |setup_s, stop_s| self.job(gates, setup_s, stop_s);
        let fo4_s = bench.fo4.delay_s;
        let vdd_v = bench.conditions().vdd_v;
        let nodes = self.wire(gates).watch;
        let search =
            BalanceSearch { engine: self.engine, plan: &plan, nodes: &nodes, vdd_v, fo4_s };
        for widened in 0..BRACKETS {
            let reach_s = (reach_s * WIDENING.powi(widened)).min(self.clocking.edge_s - fo4_s);
            let stop_s = self.until_s + register.delay_s();
            if let Some(mut balance) =
                Balance::new(search, [near_s - reach_s, near_s + reach_s], stop_s)?
            {
                balance.narrow(self.offset_s, self.until_s)?;
                return Ok(balance.setup_s());
            }
        }
        Err(Doubt::new("no set-up time makes the register's bit hang"))
    }
}

impl Upset {
    /// `slave` is the measurement of the flip-flop alone, and `delay_s` that of the sorter.
    pub fn run(
        engine: &Engine,
        registered: Registered,
        step: &CountStep,
        slave: &Resolution,
        delay_s: f64,
    ) -> Result<Upset, Doubt> {
        let Registered { register, bench } = registered;
        let clocking = slave.clocking;
        let circuit = bench.circuit;
        let conditions = bench.conditions();
        let hang_s =
            clocking.width_s.unwrap_or(0.0) + register.delay_s() + HANG_TAUS * slave.tau_s();
        let offset_s = slave.sides[1].fit.offset_s(hang_s);
        let until_s = clocking.edge_s + hang_s;
        let search = HangSearch { engine, registered, step, clocking, until_s, offset_s };
        // The gates near the flip-flop all but decide the balance, and are far cheaper to simulate.
        let readers: Vec<GateId> = circuit.readers[step.bit].iter().map(|it| it.gate).collect();
        let near = circuit.with_drivers(&circuit.with_readers(&readers), |_| true);
        let near_s = search.balance(&near, slave.setup_s, 1e-3 * bench.fo4.delay_s)?;
        let gates = circuit.cells();
        let balance_s = search.balance(&gates, near_s, WIDENING.powi(2) * offset_s)?;
        let setup_s = balance_s + offset_s;
        let plan =
            |_: &()| search.job(&gates, setup_s, until_s + register.delay_s() + 1.3 * delay_s);
        let keep = |_: &(), job: &Job, trace: &Trace| (job.clone(), trace.clone());
        let (job, trace) = engine.run("upset", &[()], plan, keep).remove(0)?;

        let input = circuit.netlist.spell_input(&step.input);
        let mut notes = bench.notes(format!("A bit of the register hangs on {input}"), &gates);
        notes.push(
            "The balance holds for these time steps and this version of ngspice only.".into(),
        );
        let deck = job.standalone(&notes, None);
        let bit = trace.wave(&node(step.bit));
        let leaves_s = bit.crossings(conditions.edge_v(!step.to)).next();
        let arrives_s = bit.crossings(conditions.edge_v(step.to)).next_back();
        let errors = step.errors(&bench, &trace, |volts| banded(&bench, volts));
        let long_enough_s = until_s - HANG_TAUS * slave.tau_s() / 2.0;
        let arrives_late_s = arrives_s.filter(|&at_s| at_s > long_enough_s);
        let ends_right = errors.last() == Some(&0.0);
        let (Some(from_s), Some(to_s), true) = (leaves_s, arrives_late_s, ends_right) else {
            let cause = "the register's bit does not hang and then leave the outputs right".into();
            return Err(Doubt { cause, deck: Some(deck) });
        };
        let demanded = circuit.demanded(&step.input);
        let recording = Recording {
            input,
            time_s: Some(trace.axis.iter().map(|time_s| time_s - clocking.edge_s).collect()),
            stimuli: signals(&bench, &trace, &[step.bit], &demanded),
            outputs: signals(&bench, &trace, &circuit.outputs, &demanded),
            inner: Vec::new(),
        };
        Ok(Upset {
            recording,
            clock_v: trace.column(CLOCK).to_vec(),
            hangs_s: from_s - clocking.edge_s..to_s - clocking.edge_s,
            setup_s,
            sharp_errors: step.errors(&bench, &trace, |it| (it > conditions.vdd_v / 2.0).into()),
            errors,
            deck,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::trits;

    #[test]
    fn errors_are_counted_over_all_resolutions() {
        // 0100 is 7, 1100 is 8, 0000 is 0 and 1000 is 15.
        for (seen, counts) in [("0100", 0.0), ("M100", 1.0), ("0M00", 7.0), ("MM00", 8.0)] {
            assert_eq!(error(Code::Gray, &trits(seen), &trits("0100"), 4), counts, "{seen}");
        }
        assert_eq!(error(Code::Binary, &trits("M000"), &trits("1000"), 4), 8.0);
    }
}
