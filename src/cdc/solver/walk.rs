//! Random runs from reset, which reach most of what can be reached.

use fastrand::Rng;
use fixedbitset::FixedBitSet;

use super::aig::{InputKind, SequentialCone};
use super::simulator::{AigSimulator, InputSequence, broadcast};

/// A reset rests in the released state: it is asserted again in one frame of 2 to this power.
const RESET_RARITY: usize = 6;

/// 64 runs that follow one prefix, and then diverge.
pub struct RandomWalk {
    prefix: InputSequence,
    /// The inputs of the cone, and their values in each frame after the prefix.
    inputs: Vec<usize>,
    frames: Vec<Vec<u64>>,
    input_count: usize,
    /// For each output of the cone.
    pub hits: Vec<Option<Hit>>,
}

/// Where an output first held.
#[derive(Clone, Copy)]
pub struct Hit {
    frame: usize,
    lane: u32,
}

/// The lanes in which a port changes often, and those in which it hardly does.
struct ToggleRate {
    fast: u64,
    slow: u64,
    /// Those in which it keeps the level that the prefix left it at.
    frozen: u64,
}

/// After a prefix, each quarter of the lanes frees one port in 2 to this power. An address that
/// took the model checker to find then mostly stays.
const UNFREEZE_RARITIES: [usize; 4] = [0, 2, 3, 4];

fn frozen_lanes(rng: &mut Rng) -> u64 {
    let quarters = UNFREEZE_RARITIES.iter().enumerate();
    quarters.map(|(quarter, &rarity)| !rare(rng, rarity) & 0xffff << (16 * quarter)).sum()
}

/// Each bit is 1 with a chance of 1 in 2 to this `power`.
fn rare(rng: &mut Rng, power: usize) -> u64 {
    (0..power).fold(u64::MAX, |word, _| word & rng.u64(..))
}

fn next_value(rng: &mut Rng, kind: InputKind, rate: &ToggleRate, before: u64) -> u64 {
    match kind {
        InputKind::Choice => rng.u64(..),
        InputKind::Clock => before ^ (!rare(rng, 2) & (!rate.slow | rare(rng, 2))),
        InputKind::Level => {
            let seldom = rare(rng, 2) & (!rate.slow | rare(rng, 3));
            before ^ (rng.u64(..) & (rate.fast | seldom) & !rate.frozen)
        }
        InputKind::Release => before & !rare(rng, RESET_RARITY) | !before & rng.u64(..),
    }
}

impl RandomWalk {
    pub fn new(
        cone: &SequentialCone,
        kinds: &[InputKind],
        prefix: InputSequence,
        length: usize,
        rng: &mut Rng,
    ) -> RandomWalk {
        let mut simulator = AigSimulator::new(cone);
        let mut hits: Vec<Option<Hit>> = vec![None; cone.outputs.len()];
        let mut watch = |simulator: &AigSimulator, frame: usize| {
            for (output, hit) in hits.iter_mut().enumerate().filter(|(_, hit)| hit.is_none()) {
                let lanes = simulator.output(output);
                if lanes != 0 {
                    *hit = Some(Hit { frame, lane: lanes.trailing_zeros() });
                }
            }
        };
        for (frame, values) in prefix.iter().enumerate() {
            simulator.step(|input| broadcast(values[input]));
            watch(&simulator, frame);
        }
        let rate = |_| {
            let frozen = if prefix.is_empty() { 0 } else { frozen_lanes(rng) };
            ToggleRate { fast: rng.u64(..), slow: rare(rng, 2), frozen }
        };
        let rates: Vec<ToggleRate> = cone.inputs.iter().map(rate).collect();
        let start = |&input: &usize| match (prefix.last(), kinds[input]) {
            (Some(last), _) => broadcast(last[input]),
            (None, InputKind::Release) => 0,
            (None, _) => rng.u64(..),
        };
        let mut words: Vec<u64> = cone.inputs.iter().map(start).collect();
        let mut frames = Vec::new();
        for frame in prefix.len()..prefix.len() + length {
            for ((word, &input), rate) in words.iter_mut().zip(&cone.inputs).zip(&rates) {
                *word = next_value(rng, kinds[input], rate, *word);
            }
            let mut given = words.iter().copied();
            simulator.step(|_| given.next().expect("there is a word for each input"));
            watch(&simulator, frame);
            frames.push(words.clone());
        }
        RandomWalk { prefix, inputs: cone.inputs.clone(), frames, input_count: kinds.len(), hits }
    }

    /// The run that ends in `hit`.
    pub fn stimulus(&self, hit: Hit) -> InputSequence {
        let in_lane = |words: &Vec<u64>| {
            let mut values = FixedBitSet::with_capacity(self.input_count);
            let pairs = self.inputs.iter().zip(words);
            values.extend(pairs.filter(|(_, word)| *word >> hit.lane & 1 == 1).map(|(&at, _)| at));
            values
        };
        let frames = self.prefix.iter().cloned().chain(self.frames.iter().map(in_lane));
        frames.take(hit.frame + 1).collect()
    }
}
